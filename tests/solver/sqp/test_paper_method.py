"""The 1982 report's algorithm on the report's small problem."""

import numpy as np
import pytest
from pytest import approx

from pivotflow.solver import Model
from pivotflow.solver.sqp import Replay

# a, b, RMS of g, Φ. The printed table has 0.3910 for a in row 3 and -0.3345 for Φ in row 5.
TABLE_2 = [
    (0.250000, 0.750000, 0.0988, -0.500000),
    (0.541667, 0.625000, 0.0757, -0.416667),
    (0.390071, 0.710106, 0.0232, -0.373818),
    (0.394692, 0.717027, 5.4e-5, -0.330160),
    (0.330849, 0.749827, 3.9e-3, -0.333451),
    (0.378022, 0.724822, 2.2e-3, -0.334583),
    (0.381512, 0.723842, 9.6e-6, -0.330514),
    (0.380745, 0.724246, 5.7e-7, -0.330501),
    (0.380277, 0.724492, 2.1e-7, -0.330501),
    (0.380278, 0.724492, 7.6e-13, -0.330500),
]


def small_problem():
    model = Model()
    a, b, c = (model.variable(name, guess=guess, lower=0, upper=1) for name, guess in zip("abc", (0, 1, 1)))
    phi = model.variable("phi", guess=0)
    g = np.stack([a * b + b * c - 1, phi - a**2 - b**2 + c])
    model.require(g == 0)
    return model, a, b, c, phi, g


def test_prescribed_step_lengths_give_every_row_of_table_2():
    model, a, b, c, phi, g = small_problem()
    rows = []
    replay = Replay([0.25], lambda: rows.append((a.value, b.value, np.sqrt(np.mean(g.value**2)), phi.value)))
    model.minimize(phi, method=replay, decisions=[b, c])
    found, printed = np.array(rows), np.array(TABLE_2)
    assert found[:, [0, 1, 3]] == approx(printed[:, [0, 1, 3]], abs=5.1e-7)
    assert found[:, 2] == approx(printed[:, 2], rel=0.025)


def test_halving_takes_half_a_step_and_then_full_ones():
    model, a, b, c, phi, _ = small_problem()
    result = model.minimize(phi, method="paper", decisions=[b, c])
    assert [line.step_length for line in result.history] == [0.5] + [1] * (result.iterations - 1)
    assert result.iterations <= 9
    assert [a.value, b.value, c.value, phi.value] == approx([0.3802775691, 0.7244919590, 1, -0.3305003718], abs=1e-6)


@pytest.mark.parametrize("method", ["paper", "auto"])
def test_an_active_bound_on_a_pivoted_variable(method):
    """The nearest point to (2, 2, 1) in a ball, whose squared radius is pivoted. Only π carries its curvature."""
    model = Model()
    u = model.variable("u", 3, guess=[0.1, 0.6, 0.3])
    square = model.variable("square", guess=0.5, upper=1)
    model.require(square == (u**2).sum())
    result = model.minimize(((u - [2, 2, 1]) ** 2).sum(), method=method, decisions=[u])
    assert u.value == approx(np.array([2, 2, 1]) / 3, abs=1e-6)
    assert [(limit.name, limit.sense) for limit in result.active_limits] == [("square", "<=")]
    assert result.active_limits[0].shadow_price == approx(-2, rel=1e-5)
    assert result.iterations <= 12


def test_residuals_whose_effects_cancel_do_not_make_it_creep():
    model = Model()
    u, sold, bought = (model.variable(name, guess=0) for name in ("u", "sold", "bought"))
    model.require(sold == 100 * u**2)
    model.require(bought == 100 * u**2)
    result = model.minimize((u - 2) ** 2 + bought - sold, method="paper", decisions=[u])
    assert u.value == approx(2) and result.iterations <= 5


def test_a_steep_start_does_not_loosen_the_stopping_test():
    model = Model()
    x = model.variable("x", guess=20)
    model.minimize(np.exp(x) - 2 * x, method="paper")
    assert x.value == approx(np.log(2), abs=1e-6)
