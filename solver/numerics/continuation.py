"""Reach an answer that Newton cannot, through a row of nearby problems."""

from __future__ import annotations

import numpy as np

from ..result import Status
from .monitor import Monitor, Outcome
from .newton import newton
from .problem import TOLERANCE, Point, Problem


def continuation(problem: Problem, x: np.ndarray, monitor: Monitor) -> Outcome:
    """Follow g(x) = (1 - t) g(start) from t = 0 to 1.

    If the start solves an easier problem, this moves just the specifications that differ, a little at a time.
    """
    start = problem.residuals(x)
    done, stride, failures = 0.0, 0.1, 0
    outcome = Outcome(Status.STALLED, Point(problem, x))
    for _ in range(60):
        goal = 1.0 if done + stride > 1 - 1e-9 else done + stride
        before = len(monitor.history)
        attempt = newton(problem, x, monitor, (1 - goal) * start, TOLERANCE if goal == 1 else 1e-6, 10, 0.2)
        if attempt.converged and goal == 1:
            return attempt
        if attempt.converged:
            x, done = attempt.point.x, goal
            stride *= 2.5 if len(monitor.history) - before <= 4 else 1.2
            outcome = Outcome(Status.STALLED, Point(problem, x))
        else:
            stride, failures = (goal - done) / 4, failures + 1
            if stride < 1e-3 * (1 - done) or failures > 10:
                break
    return outcome
