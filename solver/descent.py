"""The attempts at an optimum: an infeasible path first, and then the slower but surer ways."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from . import sqp
from .conflicts import LeastViolation, describe_conflict
from .model_problem import ModelProblem
from .monitor import Monitor, Outcome, Status

if TYPE_CHECKING:
    from .model import Model

GIVEN_UP = (Status.INFEASIBLE, Status.STALLED)
RESUMPTIONS = 4  # times that a lost path goes on from a simulation at its latest decisions


def best_outcome(
    model: Model,
    problem: ModelProblem,
    column_of: np.ndarray,
    decisions: np.ndarray,
    method: str | sqp.Replay,
    monitor: Monitor,
) -> Outcome:
    """Optimize from the model's start, and from a second one if the model offers it. That counts as one iteration."""
    simulate = model._find_start(problem, decisions, monitor)
    start = problem.store.value[problem.unknowns]
    first = _descend(problem, column_of, method, monitor, simulate)
    if not first.converged and first.status not in GIVEN_UP:
        return first
    problem.write(first.point.x)
    simulate = model._find_other_start(problem, decisions, monitor, start, not first.converged)
    if simulate is None:
        return first
    second = _descend(problem, column_of, method, monitor.aside(100), simulate)
    if not second.converged:  # having seen more, it knows better how near the limits can get
        return second if second.explanation and first.explanation else first
    value = problem.objective(second.point.x)
    if first.converged and value >= problem.objective(first.point.x) - 1e-7 * abs(value):
        return first
    monitor.record(second.point, value, 1.0, 1.0)
    return second


def _descend(
    problem: ModelProblem,
    column_of: np.ndarray,
    method: str | sqp.Replay,
    monitor: Monitor,
    simulate: Callable[[], None] | None,
) -> Outcome:
    """Optimize from the store's values. `simulate`, if there is one, solves the equations at given decisions."""

    def run() -> Outcome:
        problem.refresh()
        return sqp.minimize(problem, column_of, sqp.method_named(method), monitor)

    settle, start = problem._settle, problem.store.value[problem.unknowns]
    problem.can_simulate = simulate is not None
    try:
        outcome = run()
        for _ in range(RESUMPTIONS):
            if not simulate or outcome.status not in GIVEN_UP or not _is_lost(outcome):
                break
            problem.write(outcome.point.x)
            simulate()
            if np.isnan(problem.store.value[problem.unknowns]).any():
                break
            outcome = run()
        if simulate and outcome.status in GIVEN_UP:
            problem._settle = simulate  # from here on, every trial point is a converged simulation
            problem.write(start)
            outcome = run()
        if outcome.status in GIVEN_UP and not outcome.point.is_feasible(1e-7) and len(problem.slack_rows):
            problem.write(start)
            nearest = LeastViolation(problem, problem.slack_rows)
            relaxed = nearest.run(monitor)
            if relaxed.status is Status.INFEASIBLE:
                relaxed.explanation = describe_conflict(nearest, relaxed, problem, monitor)
                return relaxed
            if relaxed.converged:
                outcome = run()
                outcome.status = Status.STALLED if outcome.status is Status.INFEASIBLE else outcome.status
        if simulate and outcome.status in GIVEN_UP and not outcome.point.is_feasible(1e-7):
            # A bound on a computed variable is in the way, and only restoration can tell how.
            problem._settle, problem.can_simulate = settle, False
            problem.write(start)
            outcome = run()
        return outcome
    finally:
        problem._settle, problem.can_simulate = settle, False


def _is_lost(outcome: Outcome) -> bool:
    """Whether the equations themselves are off, and not just the limits."""
    return bool(np.delete(outcome.point.unsatisfied(1e-6), outcome.point.problem.slack_rows).any())
