"""Limits and equations on a min, max or abs, with optima on their corners."""

import numpy as np
import pytest
from pytest import approx

from pivotflow.solver import InfeasibleError, Model

both_methods = pytest.mark.parametrize("method", ["auto", "paper"])
TARGET = np.array([0.0, 1.0, 5.0])


def posed(way, guess=(9, 4, 3)):
    """The nearest point to TARGET whose least element is `floor`, or more: (2, 2, 5), at a price of 4 + 2."""
    model = Model()
    x = model.variable("x", 3, guess=guess)
    floor = model.variable("floor")
    floor.fix(2)
    if way == "limit":
        model.require(x.min() >= floor, name="least")
    elif way == "mirrored":
        model.require(floor <= -0.5 * np.maximum(-2 * x[0], (-2 * x[1:]).max()), name="least")
    elif way == "equation":
        model.require(x.min() == floor)
    else:
        least = model.variable("least")
        model.require(least == x.min())
        if way == "bound":
            least.free(2)
        else:
            model.require(least >= floor, name="least")
    return model, x, floor, ((x - TARGET) ** 2).sum()


@both_methods
@pytest.mark.parametrize("guess", [(9, 4, 3), (0, 0, 0), (2, 2, 2), (-5, 7, -6)])
@pytest.mark.parametrize("way", ["limit", "mirrored", "equation", "bound", "limit on a variable"])
def test_an_optimum_on_a_tie(way, guess, method):
    model, x, _, distance = posed(way, guess)
    result = model.minimize(distance, method)
    assert x.value == approx([2, 2, 5], abs=1e-5) and x.value.min() == approx(2, abs=1e-9)
    if way == "equation":
        assert result.active_limits == []
    else:
        [limit] = result.active_limits
        assert limit.name == "least" and limit.value == approx(2) and abs(limit.shadow_price) == approx(6, rel=1e-4)


@pytest.mark.parametrize("way", ["limit", "equation", "limit on a variable"])
def test_sensitivities_follow_every_tied_piece(way):
    model, x, floor, distance = posed(way)
    model.minimize(distance)
    assert model.sensitivity([x, distance], [floor]).to_numpy().ravel() == approx([1, 1, 0, 6], abs=1e-6)


@both_methods
def test_an_equation_holds_where_a_limit_would_be_slack(method):
    model = Model()
    x = model.variable("x", 2, guess=[2, 6])
    model.require(x.min() == 2)
    model.minimize(((x - 4) ** 2).sum(), method)
    assert np.sort(x.value) == approx([2, 4], abs=1e-5)


@both_methods
def test_the_least_of_curved_pieces_is_maximized(method):
    model = Model()
    x = model.variable("x", guess=0.1, lower=0, upper=3)
    least = model.variable("least")
    model.require(least == np.minimum(x**2, 6 - x))
    assert model.maximize(least, method).objective == approx(4)


def test_each_element_of_an_array_limit_has_its_own_price():
    model = Model()
    x = model.variable("x", (2, 2), guess=0)
    model.require(x.max(axis=1) <= [1, 2], name="cap")
    limits = model.maximize((x * [[1, 2], [3, 4]]).sum()).active_limits
    assert {limit.name: limit.shadow_price for limit in limits} == approx({"cap[0]": 3, "cap[1]": 7})
    assert model.analyze().equations == 2


def test_a_range_and_an_absolute_value():
    model = Model()
    x = model.variable("x", 4, guess=0)
    model.require(x.max() - x.min() <= 1)
    model.require(abs(x.sum()) <= 2)
    model.minimize(((x - [-3, -3, -7, -7]) ** 2).sum())
    assert x.value == approx([0, 0, -1, -1], abs=1e-7)


def test_a_limit_that_any_one_piece_meets_stays_whole():
    model = Model()
    x = model.variable("x", 2, guess=[1, 4])
    model.require(x.min() <= 2)
    model.minimize(((x - [3, 5]) ** 2).sum())
    assert x.value == approx([2, 5])


def test_a_disabled_limit_takes_its_pieces_with_it():
    model = Model()
    x = model.variable("x", 2)
    model.require(x.min() >= 2).disable()
    assert model.minimize(x @ x).objective == approx(0, abs=1e-12)


def test_a_limit_is_named_once_when_it_is_broken_or_cannot_be_met():
    model = Model()
    x = model.variable("x", 3, upper=1)
    model.require(x.min() >= 2, name="least")
    with pytest.raises(InfeasibleError, match=r"^No point was found that meets 'least'"):
        model.minimize(x @ x)
    model.require(x == 0.5)
    assert model.solve().broken_limits == ["least is 0.5, but must be >= 2"]
