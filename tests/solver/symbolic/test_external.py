"""Plain Python functions in equations, against SciPy and closed forms."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from fluids import friction_factor
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import brentq

from pivotflow.solver import ConvergenceError, InputError, Model, external


@pytest.mark.parametrize("by_keyword", [False, True])
def test_a_pipe_is_sized_with_the_friction_factor_of_fluids(by_keyword):
    def drop(D, friction):
        velocity = 0.01 / (np.pi / 4 * D**2)
        Re, eD = 1e6 * velocity * D, 4.5e-5 / D
        f = friction(eD=eD, Re=Re, Method="Colebrook") if by_keyword else friction(Re, eD)
        return f * 100 / D * 500 * velocity**2

    model = Model()
    D = model.variable("D", guess=0.05, lower=1e-3)
    model.require(drop(D, external(friction_factor)) == 2e4)
    model.solve()
    assert D.value == approx(brentq(lambda D: drop(D, friction_factor) - 2e4, 0.01, 1), rel=1e-8)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(a=st.sampled_from([0.0, 1e-14, -1e-7]) | st.floats(-3, 3), b=st.floats(1e-6, 50), exact=st.booleans())
def test_slopes_match_those_of_the_same_formula(a, b, exact):
    def gradient(a, b):
        return math.exp(a) * math.log(b), math.exp(a) / b

    function = external(lambda a, b: math.exp(a) * math.log(b), gradient if exact else None)
    model = Model()
    x, y = model.variable("x", 2), model.variable("y")
    x.fix([a, b])
    model.require(y == function(x[0], x[1]))
    model.solve()
    assert model.sensitivity(y, x).to_numpy()[0] == approx(gradient(a, b), rel=1e-6, abs=1e-9)


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_it_is_elementwise_and_passes_whole_numbers_on(method):
    series = external(lambda x, centre, terms: sum((x - centre) ** (2 * k) for k in range(1, terms)))
    model = Model()
    x = model.variable("x", 3)
    model.minimize(series(x, np.array([0.0, 1.5, 2.0]), 3).sum(), method)
    assert x.value == approx([0, 1.5, 2], abs=1e-5)


def test_a_step_out_of_the_domain_is_shortened():
    model = Model()
    x = model.variable("x", guess=10)
    model.require(external(math.log)(x) == -3)
    model.solve()
    assert x.value == approx(math.exp(-3))
    x.value = -1
    with pytest.raises(ConvergenceError, match=r"log\(-1\)"):
        model.solve()


def test_it_goes_to_the_workers_of_a_sweep_but_not_into_an_nl_file(tmp_path):
    model = Model()
    x, y = model.variable("x"), model.variable("y")
    x.fix(3)
    model.require(external(math.lgamma)(y + 2) == x)
    with ThreadPoolExecutor(1) as executor:
        table = model.sweep({"x": [math.log(6), math.log(24)]}, ["y"], executor)
    assert table["y"].to_numpy() == approx([2, 3])
    with pytest.raises(InputError, match="lgamma"):
        model.write_nl(tmp_path / "model.nl")


@pytest.mark.parametrize(
    "make, words",
    [
        (lambda: external(3), "a function to call"),
        (lambda: external(lambda a, b: (a, b)), "must return one number"),
        (lambda: external(lambda a, b: a * b, lambda a, b: b), "must return 2 numbers"),
    ],
)
def test_mistakes(make, words):
    model = Model()
    x = model.variable("x")
    with pytest.raises(InputError, match=words):
        model.require(make()(x, 2.0) == 3)
        model.solve()
