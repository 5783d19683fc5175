"""Whether a solution at which the Jacobian is singular is one of many."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .basis import null_vectors
from .model_problem import model_problem_of
from .monitor import Monitor, Outcome
from .newton import newton

# All are empirical. Lengths are in scaled variables, along a direction whose largest element is 1.
MOVES = 1e-6  # a smaller element of a direction is rounding
MOST_DIRECTIONS = 3
PROBE = 1e-2  # the usual length of a step away from the solution
AT_BOUND = 1e-7  # less room than this is none
PROBE_ITERATIONS = 15
STAYS_AWAY = 0.3  # the share of the step that must remain after Newton, for a solution to count as another


def is_unique(outcome: Outcome, immaterial: Callable[[], np.ndarray], monitor: Monitor) -> bool:
    """Where the Jacobian is singular, see whether there are other solutions nearby that differ in what matters.

    `immaterial` gives the store indices of the variables that do not matter, once the store holds the solution.
    """
    if not len(outcome.undetermined):
        return True
    point = outcome.point
    problem = model_problem_of(point)
    problem.write(point.x)
    matters = ~np.isin(problem.unknowns, immaterial())
    directions = null_vectors(point)[1]
    directions /= abs(directions).max(axis=0)
    relevant = [d for d in directions.T if abs(d[matters]).max(initial=0) > MOVES]
    unique = True
    for direction in [sign * direction for direction in relevant[:MOST_DIRECTIONS] for sign in (1, -1)]:
        # The other solutions may all lie between bounds that are closer than the usual step.
        room = np.where(direction > 0, problem.upper - point.x, point.x - problem.lower) / abs(direction * point.scale)
        limiting = matters & (abs(direction) > MOVES) & (room > AT_BOUND)
        step = direction * room[limiting].min(initial=PROBE)
        start = problem.moved(point.x, step * point.scale, gently=False)
        other = newton(problem, start, monitor.aside(), iterations=PROBE_ITERATIONS)
        distance = abs((other.point.x - point.x) / point.scale)[matters].max()
        if other.converged and distance > STAYS_AWAY * abs(step[matters]).max():
            unique = False
    problem.write(point.x)
    return unique
