"""Problems with an infinite slope on a bound, built round an optimum that is known beforehand."""

from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import minimize

from pivotflow.flowsheet import Flowsheet, Ideal
from pivotflow.solver import Model, reduced_sqp
from pivotflow.units import Splitter

both_methods = pytest.mark.parametrize("method", ["auto", "paper"])

# Convex functions that fall with an infinite slope from zero, and their derivatives.
SHAPES = {
    "power 0.6": (lambda d: -(d**0.6), lambda d: -0.6 * d**-0.4),
    "power 0.9": (lambda d: -(d**0.9), lambda d: -0.9 * d**-0.1),
    "sqrt": (lambda d: -np.sqrt(d), lambda d: -0.5 / np.sqrt(d)),
    "cbrt": (lambda d: -np.cbrt(d), lambda d: -(d ** (-2 / 3)) / 3),
    "entropy": (lambda d: d * np.log(d), lambda d: np.log(d) + 1),
}


class Term(NamedTuple):
    """A function of a variable's distance from one of its bounds, in a box that is ten `size` wide."""

    shape: str
    best: float  # the optimal distance. At zero the term is a concave cost instead, which rises all the way.
    start: float
    from_upper: bool
    size: float

    def distance(self, x):
        return 10 - x / self.size if self.from_upper else x / self.size

    def place(self, distance):
        return self.size * (10 - distance if self.from_upper else distance)

    def curved(self, distance):
        return SHAPES[self.shape][0](distance) if self.best else distance**0.6

    def straight(self, distance):
        return -SHAPES[self.shape][1](self.best) * distance if self.best else -0.1 * distance


TERMS = st.builds(
    Term,
    st.sampled_from(list(SHAPES)),
    st.sampled_from([2.0, 0.0, 0.01, 0.3, 8.0]),
    st.sampled_from([0.0, 1e-20, 1e-9, 1.0, 9.0, 10.0]),
    st.booleans(),
    st.sampled_from([1.0, 2.0**-14, 2.0**17]),
)
WEIGHTS = st.sampled_from([1.0, 1e-8, 1e9])
FORMS = ["in the objective", "in an equation", "on a pivoted variable"]


def distances_found(terms, weight, form, method):
    model = Model()
    cost, distances, decisions = 0, [], []
    for k, term in enumerate(terms):
        x = model.variable(f"x{k}", guess=term.place(term.start), lower=0, upper=10 * term.size)
        distances.append(term.distance(x))
        decisions.append(x)
        curved = weight * term.curved(term.distance(x))
        if form == "in an equation":
            y = model.variable(f"y{k}", guess=weight)
            model.require(y == curved)
            curved = y
        elif form == "on a pivoted variable":
            decisions[k] = model.variable(f"u{k}", guess=term.start + 1)
            model.require(decisions[k] == term.distance(x) + 1)
        cost = cost + curved + weight * term.straight(term.distance(x))
    model.minimize(cost, method, decisions)
    return [distance.value for distance in distances]


def distances_by_scipy(terms, weight, with_gradient):
    def cost(x):
        distances = [term.distance(value) for term, value in zip(terms, x)]
        return weight * sum(term.curved(d) + term.straight(d) for term, d in zip(terms, distances))

    def slope(term, x):
        d = term.distance(x)
        curved = SHAPES[term.shape][1](d) if term.best else 0.6 * d**-0.4
        return weight * (curved + term.straight(1.0)) / term.size * (-1 if term.from_upper else 1)

    result = minimize(
        cost,
        [term.place(term.start) for term in terms],
        jac=(lambda x: [slope(term, value) for term, value in zip(terms, x)]) if with_gradient else None,
        bounds=[(0, 10 * term.size) for term in terms],
        method=reduced_sqp,
    )
    assert result.success
    return [term.distance(value) for term, value in zip(terms, result.x)]


def known(terms):
    return approx([term.best for term in terms], rel=1e-3, abs=1e-7)


@both_methods
@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(terms=st.lists(TERMS, min_size=1, max_size=3), weight=WEIGHTS, form=st.sampled_from(FORMS))
def test_a_model_reaches_the_known_optimum(terms, weight, form, method):
    assert distances_found(terms, weight, form, method) == known(terms)


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(terms=st.lists(TERMS, min_size=1, max_size=3), weight=WEIGHTS, with_gradient=st.booleans())
def test_scipy_reaches_the_known_optimum(terms, weight, with_gradient):
    assert distances_by_scipy(terms, weight, with_gradient) == known(terms)


@both_methods
@pytest.mark.parametrize("guess", [0, 1e-9, 1, 10, 20])
@pytest.mark.parametrize("price", [0.7, 50])
def test_a_profit_with_diminishing_returns(method, guess, price):
    model = Model()
    x = model.variable("x", guess=guess, lower=0, upper=20)
    model.maximize(x**0.8 - price * x, method)
    assert x.value == approx((0.8 / price) ** 5, rel=1e-3)


@both_methods
def test_a_product_of_powers_leaves_the_origin(method):
    model = Model()
    x = model.variable("x", 2, guess=0, lower=0)
    model.require(x[0] + 2 * x[1] <= 7)
    model.maximize(x[0] ** 0.3 * x[1] ** 0.4, method)
    assert x.value == approx([3, 2], rel=1e-4)  # the budget is shared as the exponents are


@both_methods
@pytest.mark.parametrize("fraction", [0, 0.9, 1])
def test_a_split_between_two_power_laws(method, fraction):
    fs = Flowsheet(Ideal(["argon"]))
    splitter = fs.add(Splitter("S1", fractions=[fraction]), fs.feed("gas", [5], T=300, P=1e5))
    splitter.fractions.free(0, 1)
    first, second = (outlet.F for outlet in splitter.outlets)
    fs.maximize(np.sqrt(first) + 2 * np.sqrt(second), method)
    assert first.value == approx(1, rel=1e-4)  # the flows go as the squares of the weights


@both_methods
def test_economies_of_scale_empty_a_branch(method):
    fs = Flowsheet(Ideal(["argon"]))
    splitter = fs.add(Splitter("S1", fractions=[0.3]), fs.feed("gas", [5], T=300, P=1e5))
    splitter.fractions.free(0, 1)
    first, second = (outlet.F for outlet in splitter.outlets)
    assert fs.minimize(2 * first**0.6 + second**0.6, method).objective == approx(5**0.6)
