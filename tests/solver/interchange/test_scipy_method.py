"""`reduced_sqp` keeps SciPy's conventions."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import (
    BFGS,
    Bounds,
    LinearConstraint,
    NonlinearConstraint,
    OptimizeWarning,
    minimize,
    rosen,
    rosen_der,
    rosen_hess,
    rosen_hess_prod,
)
from scipy.sparse import coo_matrix, csr_array

from pivotflow.solver import reduced_sqp


def solve(function, x0, **keywords):
    return minimize(function, x0, method=reduced_sqp, **keywords)


@pytest.mark.parametrize(
    "derivatives",
    [
        {},
        {"jac": "3-point"},
        {"jac": rosen_der},
        {"jac": rosen_der, "hess": rosen_hess},
        {"jac": rosen_der, "hess": lambda x: csr_array(rosen_hess(x))},
        {"jac": rosen_der, "hess": BFGS()},
        {"jac": rosen_der, "hessp": rosen_hess_prod},
    ],
)
def test_every_form_of_derivative(derivatives):
    result = solve(rosen, [1.3, 0.7, 0.8, 1.9], **derivatives)
    assert result.success and result.status == 0 and result.x == approx(np.ones(4), abs=1e-5)
    assert result.nfev >= result.nit > 0 and result.jac.shape == (4,)


def test_jac_true_and_args():
    constraint = {"type": "ineq", "fun": lambda x, cap: cap - x[0], "jac": lambda x, cap: [-1, 0], "args": (1,)}
    result = solve(lambda x, a: ((x - a) @ (x - a), 2 * (x - a)), [0, 0], args=(3,), jac=True, constraints=constraint)
    assert result.x == approx([1, 3]) and result.multipliers[0] == approx([4])


@pytest.mark.parametrize("form", [None, np.array, csr_array, coo_matrix])
def test_hs71_stays_inside_its_bounds(form):
    seen = []

    def objective(x):
        seen.append(x)
        return x[0] * x[3] * x[:3].sum() + x[2]

    def both(x):
        seen.append(x)
        return [x.prod(), x @ x]

    jacobian = (lambda x: form(np.array([x.prod() / x, 2 * x]))) if form else "2-point"
    constraints = [NonlinearConstraint(both, [25, 40], [np.inf, 40], jacobian), LinearConstraint(np.ones(4), ub=20)]
    result = solve(objective, [0, 5, 6, 1], bounds=Bounds(1, 5), constraints=constraints)
    assert result.success and result.fun == approx(17.0140173) and result.maxcv < 1e-8
    assert np.min(seen) >= 1 and np.max(seen) <= 5


def test_equal_bounds_and_open_ones():
    result = solve(rosen, [0, 0, 0], bounds=[(None, 2), (1, 1), (0, None)])
    assert result.success and result.x[1] == 1 and abs(result.x) == approx([1, 1, 1], abs=1e-2)
    result = solve(rosen, [0, 0], bounds=[(2, 2), (4, 4)], constraints=LinearConstraint([1, 1], 0, 7))
    assert result.success and result.fun == 1
    assert solve(rosen, [0, 0], bounds=[(2, 2), (4, 4)], constraints=LinearConstraint([1, 1], 0, 5)).status == 2


def test_more_equations_than_variables():
    times = np.linspace(0, 1, 6)
    fit = {"type": "eq", "fun": lambda x: x[0] * np.exp(x[1] * times) - 2 * np.exp(-times)}
    result = solve(lambda x: 0.0, [1, 0], constraints=fit)
    assert result.success and result.x == approx([2, -1])
    assert solve(lambda x: 0.0, [1, 0], constraints=[fit, {"type": "eq", "fun": lambda x: x[0] - 3}]).status == 2


def test_a_jacobian_whose_pattern_grows():
    circle = NonlinearConstraint(lambda x: x @ x, 2, 2, lambda x: csr_array(2 * x[None]))
    assert solve(np.sum, [0, 0], constraints=circle).x == approx([-1, -1], abs=1e-6)


def test_bfgs_does_not_take_a_short_step_for_an_optimum():
    """The valley's walls are so steep that BFGS soon proposes next to nothing along it."""

    def valley(x):
        return x[0] + 1e6 * (x @ x - 1) ** 2, [1, 0] + 4e6 * (x @ x - 1) * x

    result = solve(valley, [-1.1, 0.1], jac=True)
    assert result.success and result.x == approx([-1, 0], abs=1e-4)


def test_a_saddle_is_left_without_second_derivatives():
    result = solve(lambda x: x[0] ** 2 + (x[1] ** 2 - 1) ** 2, [1, 0])
    assert result.success and result.fun == approx(0, abs=1e-12)


def test_traces_under_a_logarithm():
    """A chemical equilibrium whose amounts span nine orders of magnitude."""
    energies = np.linspace(0, 20, 8)
    result = solve(
        lambda x: (x @ (energies + np.log(x)), energies + np.log(x) + 1),
        np.full(8, 0.1),
        jac=True,
        bounds=Bounds(1e-12, np.inf),
        constraints=LinearConstraint(np.ones(8), 1, 1),
    )
    assert result.success and result.fun == approx(-np.log(np.exp(-energies).sum()), rel=1e-6)


def test_a_domain_error_at_a_trial_point_is_survived():
    assert solve(lambda x: x[0] - math.log(x[0]), [30]).x == approx([1], abs=1e-6)


def test_callbacks():
    points, values = [], []
    result = solve(rosen, [-1.2, 1], callback=points.append)
    assert len(points) == result.nit and points[-1] == approx(result.x)

    def stop_at_three(intermediate_result):
        values.append(intermediate_result.fun)
        if len(values) == 3:
            raise StopIteration

    result = solve(rosen, [-1.2, 1], callback=stop_at_three)
    assert (result.success, result.status, result.nit, result.fun) == (False, 99, 3, values[-1])


def test_failures_are_reported_and_not_raised():
    assert solve(rosen, [-1.2, 1], options={"maxiter": 2}).status == 1
    assert solve(rosen, [0, 0], bounds=[(0, 1)] * 2, constraints=LinearConstraint([1, 1], 3)).status == 2
    assert solve(lambda x: -x[0], [0]).status == 3
    assert solve(lambda x: np.nan, [0]).status == 5
    assert solve(rosen, [-1.2, 1], options={"time_limit": 0}).status == 6


def test_options(capsys):
    loose, tight = (
        solve(lambda x: (x[0] - 0.1) ** 4, [0.7], jac=lambda x: 4 * (x - 0.1) ** 3, tol=tol) for tol in (1e-3, 1e-6)
    )
    assert loose.success and tight.success and abs(tight.x[0] - 0.1) < 1e-4 < abs(loose.x[0] - 0.1)
    with pytest.warns(OptimizeWarning, match="colour"):
        solve(rosen, [1, 1], options={"colour": 1, "disp": True})
    assert "successfully" in capsys.readouterr().out


@pytest.mark.parametrize(
    "mistake",
    [{"bounds": [(1, 0)] * 2}, {"bounds": [(0, 1)] * 3}, {"constraints": {"type": "less"}}, {"jac": lambda x: [1]}],
)
def test_mistakes_are_value_errors(mistake):
    with pytest.raises(ValueError):
        solve(rosen, [0, 0], **mistake)


def distance(x):
    return ((x - 2) ** 2).sum()


@pytest.mark.parametrize("kind", [np.array, csr_array])
def test_a_transposed_jacobian_is_refused(kind):
    A = np.array([[1.0, 2], [1, 0], [0, 3]])
    with pytest.raises(ValueError, match="Transpose it"):
        solve(distance, [0, 0], constraints=NonlinearConstraint(lambda x: A @ x, -np.inf, 1, jac=lambda x: kind(A.T)))


def test_bounds_and_constraints_may_be_any_iterable():
    limits = {k: {"type": "ineq", "fun": lambda x, k=k: 1 - x[k]} for k in (0, 1)}
    for keywords in (
        {"bounds": zip([0, 0], [1, 1])},
        {"bounds": [(np.zeros(1), np.ones(1)), (None, 1)]},
        {"constraints": iter(limits.values())},
        {"constraints": limits.values(), "bounds": []},
        {"constraints": np.array(list(limits.values()))},
    ):
        assert solve(distance, [0.5, 0.5], **keywords).x == approx([1, 1])


def test_a_domain_error_is_known_by_its_type():
    def log(value):
        if value <= 0:
            raise ValueError("expected a positive input")
        return math.log(value)

    assert solve(lambda x: x[0] - log(x[0]), [30]).x == approx([1], abs=1e-6)
    stuck = solve(lambda x: x[0] + 0 * log(x[0]), [30], options={"maxiter": 5})
    assert not stuck.success and "expected a positive input" in stuck.message


def test_a_complex_root_counts_as_undefined():
    assert solve(lambda x: x[0] - 2 * float(x[0]) ** 0.5, [30]).x == approx([1], abs=1e-6)
