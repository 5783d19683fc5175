"""The reduced SQP as a `method=` of `scipy.optimize.minimize`."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import sqp
from ..errors import InputError
from ..numerics.monitor import Monitor
from ..numerics.problem import Point
from ..result import Iteration, Status
from ..structure import pivoted_columns

if TYPE_CHECKING:
    from scipy.optimize import Bounds, OptimizeResult

    from .scipy_problem import Function

MAX_ITERATIONS = 1000
TIGHTEST_TOLERANCE = 1e-11  # empirical: rounding keeps a tighter one from being met
REPORTS = {
    Status.CONVERGED: (0, "Optimization terminated successfully."),
    Status.ITERATION_LIMIT: (1, "Iteration limit reached."),
    Status.INFEASIBLE: (2, "The constraints appear to be infeasible."),
    Status.UNBOUNDED: (3, "The objective is unbounded."),
    Status.STALLED: (4, "Stalled at a point that could not be shown to be optimal."),
    Status.UNDEFINED: (5, "The objective or a constraint is NaN or infinite where the search has to start."),
    Status.TIME_LIMIT: (6, "Time limit reached."),
    Status.STOPPED: (99, "`callback` raised `StopIteration`."),
}


def reduced_sqp(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    jac: Callable[..., Any] | None = None,
    hess: Callable[..., Any] | None = None,
    hessp: Callable[..., Any] | None = None,
    bounds: Bounds | Iterable[tuple[float | None, float | None]] | None = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    tol: float | None = None,
    maxiter: int | None = None,
    time_limit: float | None = None,
    disp: bool = False,
    **unknown: Any,
) -> OptimizeResult:
    """Minimize by the reduced SQP: `scipy.optimize.minimize(fun, x0, method=reduced_sqp, …)`.

    Second derivatives are used if the objective and every nonlinear constraint have them, and damped BFGS
    otherwise. Missing first derivatives are estimated by differences. No function is called outside the bounds.

    Parameters
    ----------
    fun, x0, args
        The objective `fun(x, *args)`, its starting point, and its further arguments. The units are your own.
    jac, hess, hessp
        The objective's gradient, and its Hessian or the product of that with a vector, as SciPy defines them.
    bounds
        A `Bounds`, or a pair (lower, upper) for each variable, with None for no bound.
    constraints
        A `LinearConstraint`, a `NonlinearConstraint`, one of SciPy's dicts, or any iterable of these.
    callback
        Called after each iteration, as `callback(x)` or `callback(intermediate_result)`. It may raise `StopIteration`.
    tol
        The scaled optimality tolerance: 1e-8 by default, and 1e-11 at the tightest.
    maxiter, time_limit, disp
        These go in `options`: the most iterations, 1000 by default; the most seconds; and whether to print the outcome.

    Returns
    -------
    OptimizeResult
        SciPy's fields, with `maxcv` the largest violation and `multipliers` an array per constraint.
    """
    from scipy.optimize import OptimizeResult, OptimizeWarning

    from .scipy_problem import SciPyProblem, as_functions

    if unknown:
        warnings.warn(f"Unknown solver options: {', '.join(unknown)}", OptimizeWarning, stacklevel=3)
    x0 = np.array(x0, dtype=float).ravel()
    if not np.isfinite(x0).all():
        raise InputError("x0 holds NaN or infinity. Start from finite values.")
    objective = _objective(fun, jac, hess, hessp, args if isinstance(args, tuple) else (args,))
    with np.errstate(all="ignore"):
        problem = SciPyProblem(objective, as_functions(constraints), x0, bounds)
        sqp.check_size(len(problem.residuals(problem.start)), len(problem.start))

        def report(point: Point, line: Iteration) -> bool:
            assert callback
            x = problem.expanded(point.x)
            try:
                if _takes_result(callback):
                    callback(intermediate_result=OptimizeResult(x=x, fun=line.objective, nit=line.number))
                else:
                    callback(x)
            except StopIteration:
                return True
            return False

        monitor = Monitor(MAX_ITERATIONS if maxiter is None else maxiter, time_limit, report if callback else None)
        sparsity = problem.jacobian(problem.start)[1]
        column_of = pivoted_columns(sparsity, problem.slack_rows, avoided=np.zeros(0, dtype=int))
        method = sqp.method_named("auto", problem.has_curvature)
        if tol is None:
            outcome = sqp.minimize(problem, column_of, method, monitor)
        else:
            outcome = sqp.minimize(problem, column_of, method, monitor, max(tol, TIGHTEST_TOLERANCE))
        x = outcome.point.x
        violation = abs(problem.with_best_slacks(x, problem.residuals(x))[1]).max(initial=0)
        gradient = np.ravel(problem.derivatives(objective, x))
    status, message = REPORTS[outcome.status]
    errors = [function.error for function in (objective, *problem.constraints) if function.error]
    if status and errors:  # it may have been a fault in the function, and not the edge of its domain
        message += f" A function counted as undefined where it raised {errors[0]}"
    result = OptimizeResult(x=problem.expanded(x), fun=problem.objective(x), jac=gradient, maxcv=float(violation))
    result.update(success=status == 0, status=status, message=message, nit=len(monitor.history))
    result.update(nfev=objective.calls, njev=objective.jacobian_calls)
    result["multipliers"] = None if outcome.multipliers is None else problem.split(-outcome.multipliers)
    if disp:
        print(f"{message} Objective {result.fun:.10g} after {result.nit} iterations.")
    return result


def _objective(fun: object, jac: object, hess: object, hessp: object, args: tuple[Any, ...]) -> Function:
    """The objective in the form of a constraint, whose Hessian also takes weights."""
    from scipy.sparse.linalg import LinearOperator

    from .scipy_problem import Function, with_args

    hessian, product = with_args(hess, args), with_args(hessp, args)

    def second(x: np.ndarray, _: Any) -> Any:
        if hessian:
            return hessian(x)
        return LinearOperator((len(x),) * 2, lambda v: product(x, v.ravel()))  # pyright: ignore

    return Function(with_args(fun, args), with_args(jac, args), second if hessian or product else None)


def _takes_result(callback: Callable[..., Any]) -> bool:
    try:
        return set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except (TypeError, ValueError):
        return False
