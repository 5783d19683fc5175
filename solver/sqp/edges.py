"""Keep the iterates from falling back onto a bound at which the slope is infinite.

The tangent of x**0.6 promises too little loss on the way to zero, and at zero far too much gain on the way back. Steps
can swing between the two for ever. So once a variable has left such a bound, it returns only geometrically.
"""

from __future__ import annotations

import numpy as np

from ..numerics.problem import Point, Problem

# Empirical.
KEPT = 0.05  # of the distance to the bound, by each step
LANDING = 1e-5  # the scaled distance from which a step may land on it again


class EdgeBounds:
    """Moving bounds, for the variables that have left a bound with an infinite slope."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._left_lower = np.zeros(len(problem.lower), dtype=bool)
        self._left_upper = np.zeros(len(problem.lower), dtype=bool)

    def follow(self, x: np.ndarray, onward: np.ndarray) -> None:
        """Note a move of the iterate."""
        problem = self._problem
        for column in problem.steep_columns:
            self._left_lower[column] |= x[column] == problem.lower[column] < onward[column]
            self._left_upper[column] |= x[column] == problem.upper[column] > onward[column]

    def tightened(self, point: Point, lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        problem = self._problem
        if not problem.steep_columns:
            return lower, upper
        below = point.x - problem.lower
        above = problem.upper - point.x
        raised = self._left_lower & (below > LANDING * point.scale)
        lowered = self._left_upper & (above > LANDING * point.scale)
        lower = np.where(raised, np.maximum(lower, problem.lower + KEPT * below), lower)
        upper = np.where(lowered, np.minimum(upper, problem.upper - KEPT * above), upper)
        return lower, upper

    def lift(self) -> bool:
        """Remove these bounds, and say whether there were any."""
        had = bool(self._left_lower.any() or self._left_upper.any())
        self._left_lower[:] = False
        self._left_upper[:] = False
        return had
