"""Whether a solution at which the Jacobian is singular is one of many."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .basis import null_vectors
from .model_problem import model_problem_of
from .monitor import Monitor, Outcome
from .newton import newton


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
    relevant = [d for d in directions.T if abs(d[matters]).max(initial=0) > 1e-6]
    unique = True
    for direction in [sign * direction for direction in relevant[:3] for sign in (1, -1)]:
        # The other solutions may all lie between bounds that are closer than the usual step.
        room = np.where(direction > 0, problem.upper - point.x, point.x - problem.lower) / abs(direction * point.scale)
        step = direction * room[matters & (abs(direction) > 1e-6) & (room > 1e-7)].min(initial=1e-2)
        other = newton(
            problem, problem.moved(point.x, step * point.scale, gently=False), monitor.aside(), iterations=15
        )
        distance = abs((other.point.x - point.x) / point.scale)[matters].max()
        unique &= not (other.converged and distance > 0.3 * abs(step[matters]).max())
    problem.write(point.x)
    return unique
