"""Points to start from, or to start again from, where the given one will not do."""

from __future__ import annotations

import numpy as np

from ..numerics.monitor import Monitor, Outcome
from ..numerics.problem import Point, Problem
from ..numerics.restoration import restore
from ..result import Status
from .tuning import Tuning

SMALL = 1000  # variables; past this, trying more starts costs too much

# Empirical.
RESTORED = 0.01  # the share of the residuals that the first restoration may leave; each later one, this share of that
SPREADS = 0.01, 0.3, 0.3, 1.0, 1.0, 3.0  # of other starts: below one round the failure, and otherwise round the start
ALL_BUT_FEASIBLE = 1e-7  # scaled residuals that are no evidence of infeasibility


def may_start_again(problem: Problem, tuning: Tuning) -> bool:
    return tuning.restarts and len(problem.start) <= SMALL


def interior(problem: Problem, x: np.ndarray) -> np.ndarray:
    """x moved well inside the bounds, where an interior-point method would take it."""
    room = 0.5 * np.minimum(problem.upper - problem.lower, np.maximum(abs(x), 1.0))
    room[problem.first_slack :] = 0
    return np.clip(x, problem.lower + room, np.maximum(problem.upper - room, problem.lower))


def nearer_feasible(point: Point, monitor: Monitor, attempt: int, may_restart: bool) -> Outcome:
    """Cut the residuals, the further the more attempts there have been.

    A minimum of the residuals may be only local, so a small problem is tried from other points too.
    """
    problem = point.problem
    share = RESTORED**attempt

    def good_enough(other: Point) -> bool:
        return other.infeasibility < share * min(other.norm(point.residuals), 1.0) or other.is_feasible()

    first = outcome = restore(problem, point.x, monitor.aside(), good_enough)
    random = np.random.default_rng(attempt)
    for spread in SPREADS if may_restart else ():
        if outcome.converged:
            break
        centre = first.point.x if spread < 1 else problem.start
        x = problem.moved(centre, spread * problem.scale(centre) * random.normal(size=len(centre)), gently=True)
        outcome = restore(problem, x, monitor.aside(), good_enough)
    if outcome.converged:
        return outcome
    return Outcome(Status.STALLED, first.point) if first.point.is_feasible(ALL_BUT_FEASIBLE) else first
