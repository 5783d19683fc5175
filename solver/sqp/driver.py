"""One optimization: the size limit, a run from the given start, and a second run where that start may be to blame."""

from __future__ import annotations

import numpy as np

from ..errors import InputError
from ..numerics.monitor import Halt, Monitor, Outcome
from ..numerics.problem import Problem
from ..result import Status
from .loop import Run
from .methods import Method
from .starts import interior, may_start_again

OPTIMALITY = 1e-8  # half the digits, as the objective's error goes with its square
MOST_DECISIONS = 3_000
MOST_ENTRIES = 100_000_000  # of the dense null space: decisions times variables
WARM = 0.1  # a start within this scaled distance of its answer was no arbitrary guess; empirical
ON_BOUND = 1e-8  # a scaled distance
SPARE_ITERATIONS = 50  # for a second run, besides twice those of the first; empirical


def check_size(equations: int, variables: int) -> None:
    decisions = variables - equations
    if decisions > MOST_DECISIONS or decisions * variables > MOST_ENTRIES:
        raise InputError(
            f"This problem has {decisions:,} decisions and {equations:,} equations. The reduced SQP is for few "
            f"decisions: its limits are {MOST_DECISIONS:,} decisions, and {MOST_ENTRIES:,} for decisions times "
            "variables. Fix more variables, or export the model with write_nl for a full-space solver such as Ipopt."
        )


def minimize(
    problem: Problem, column_of: np.ndarray, method: Method, monitor: Monitor, tolerance: float = OPTIMALITY
) -> Outcome:
    """Optimize from `problem.start`. `column_of` is a matching, which proposes the pivoted variables."""
    artificial = len(problem.start) + np.arange(len(column_of))  # for the rows that the matching leaves out
    columns = np.where(column_of >= 0, column_of, artificial)
    run = Run(problem, columns, method, monitor, tolerance)
    first = run.finish(problem.start)
    if not method.afresh or not may_start_again(problem, method.tuning) or not _may_be_trapped(run, first):
        return first
    inside = interior(problem, problem.start)
    if np.array_equal(inside, problem.start):
        return first
    monitor.announce("interior start")
    aside = monitor.aside(SPARE_ITERATIONS + 2 * len(monitor.history))
    again = Run(problem, columns, method.afresh(), aside, tolerance)
    again.best_objective = run.best_objective if first.converged else np.inf
    second = again.finish(inside)
    if not second.converged:
        return first
    try:
        monitor.record(second.point, again.best_objective, second.point.distance(first.point.x), 1.0)
    except Halt as halt:
        return halt.outcome
    return second


def _may_be_trapped(run: Run, outcome: Outcome) -> bool:
    """Whether the run failed, saw no slope at all, or went from a cold start to a bound of a nonconvex problem.

    An active-set method tends to stay on the first bounds that it meets, where an interior one looks around first.
    """
    if not outcome.converged:
        return outcome.status in (Status.STALLED, Status.INFEASIBLE, Status.UNDEFINED)
    point, problem = outcome.point, run.problem
    if not run.monitor.history:
        return not problem.gradient(point.x)[1].any()
    on_bound = np.minimum(point.x - problem.lower, problem.upper - point.x) <= ON_BOUND * point.scale
    on_bound[problem.corners.slacks] = False  # some piece of a corner always binds
    was_cold = point.distance(problem.start) > WARM
    return bool(run.method.proposal.met_negative_curvature and on_bound.any() and was_cold)
