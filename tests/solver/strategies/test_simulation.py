"""A root that leaves a later equation without a solution gives way to another."""

import numpy as np
import pytest
from pytest import approx

from pivotflow.solver import ConvergenceError, Model


def test_each_of_many_roots_is_chosen_by_its_own_bound():
    model = Model()
    x = model.variable("x", 6, guess=-1)
    y = model.variable("y", 6, lower=[0, -9, 0, 0, -9, 0])
    model.require(x**2 == 9)
    model.require(y == x + 1)
    assert model.solve().route[-1] == "other roots"
    assert x.value == approx([3, -3, 3, 3, -3, 3])


def test_a_root_two_blocks_back_is_chosen_by_a_domain():
    model = Model()
    x, shifted, logarithm = (model.variable(name, guess=0.8) for name in ("x", "shifted", "logarithm"))
    model.require((x - 1) * (x - 4) * (x - 9) == 0)
    model.require(shifted == x - 5)
    model.require(logarithm == np.log(shifted))
    model.solve()
    assert logarithm.value == approx(np.log(4))


def test_the_first_failure_is_reported_where_no_root_will_do():
    model = Model()
    x = model.variable("x", guess=-1)
    model.require(x**2 == 9)
    model.require(model.variable("y", guess=6, lower=5) == x, name="copy")
    with pytest.raises(ConvergenceError, match="copy") as caught:
        model.solve()
    assert caught.value.result.value(x) == approx(-3) and x.value == -1
