"""Path following, on problems whose surface of solutions is known."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import minimize

from pivotflow.solver import Model
from pivotflow.solver.compiler.system import System
from pivotflow.solver.numerics.gauges import Gauges, target_for
from pivotflow.solver.numerics.model_problem import ModelProblem
from pivotflow.solver.numerics.monitor import Monitor
from pivotflow.solver.numerics.path import follow_path, nearest_within
from pivotflow.solver.result import Status
from pivotflow.solver.symbolic.variables import indices_of


def path_to(equation, control, result, wanted):
    store = control.node.store
    plant = ModelProblem(System(store, [equation]), np.arange(1), store.unknowns())
    target = target_for(store, int(indices_of(result)), "==", wanted)
    return follow_path(plant, Gauges(store, np.ravel(indices_of(control)), [target]), Monitor())


def test_a_path_goes_round_the_turning_points_of_its_control():
    model = Model()
    u, y = model.variable("u", guess=-6), model.variable("y", guess=-2)
    end = path_to(model.require(y**3 - y == u), u, y, 2.0)
    assert end.status is Status.CONVERGED and (u.value, y.value) == approx((6, 2), rel=1e-3)


def test_a_path_closes_the_equations_on_its_way():
    model = Model()
    u, y = model.variable("u", guess=1), model.variable("y", guess=40)
    end = path_to(model.require(y == np.exp(u)), u, y, 100.0)
    assert end.offset_left == approx(0, abs=1e-4) and u.value == approx(np.log(100), rel=1e-3)


def test_a_purity_is_found_from_one_that_is_far_too_high():
    model = Model()
    stages = model.variable("stages", guess=27, lower=0)
    purity = model.variable("purity", guess=1 - np.exp(-27), lower=0, upper=1)
    end = path_to(model.require(purity == 1 - np.exp(-stages)), stages, purity, 0.99)
    assert end.status is Status.CONVERGED and stages.value == approx(np.log(100), rel=1e-3)


@pytest.mark.parametrize("upper, nearest", [(np.inf, 1.0), (0.5, 0.75)])
def test_a_target_out_of_reach_ends_at_the_nearest_solution(upper, nearest):
    model = Model()
    u, y = model.variable("u", guess=0.2, upper=upper), model.variable("y", guess=0.36)
    end = path_to(model.require(y == u * (2 - u)), u, y, 3.0)
    assert end.status is Status.INFEASIBLE and 0 < end.progress < 1
    assert y.value == approx(nearest, rel=1e-2) and u.value <= upper


@settings(max_examples=30, deadline=None, derandomize=True)
@given(seed=st.integers(0, 10**6), radius=st.sampled_from([0.1, 1.0, 10.0]))
def test_the_predictor_is_as_near_as_slsqp_finds(seed, radius):
    random = np.random.default_rng(seed)
    matrix, wanted = random.normal(size=(4, 2)), random.normal(size=4)

    def miss(step):
        return np.linalg.norm(matrix @ step - wanted)

    inside = {"type": "ineq", "fun": lambda step: radius**2 - step @ step}
    step = nearest_within(matrix, wanted, wanted, radius)
    assert np.linalg.norm(step) <= radius
    gain = miss(np.zeros(2)) - minimize(miss, np.zeros(2), constraints=inside).fun
    assert miss(np.zeros(2)) - miss(step) >= 0.8 * gain
