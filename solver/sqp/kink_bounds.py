"""Optimize across the values at which equations change branch, such as a bubble point.

Steps cross such a kink freely until one makes the line search cut back, or the iterates cross back over it. From
then on the kink is a bound, so the problem is smooth.

At an optimum on a kink the other side is tried, and the optimum stands only if that side
offers nothing better.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..numerics.problem import Problem

# Scaled distances from a kink; empirical.
NEAR = 1e-6  # a point this near sits on it
CLEAR = 1e-10  # a bound this far away leaves no doubt of the side
Steers = Callable[[np.ndarray], np.ndarray]  # which of some variables the decisions can move


class KinkBounds:
    """The problem's bounds, tightened at the kinks that have given trouble."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        pairs = [(column, value) for column, values in problem.kinks.items() for value in values]
        self._columns = np.array([column for column, _ in pairs], dtype=int)
        self._values = np.array([value for _, value in pairs])
        self._bounding = np.zeros(len(pairs), dtype=bool)
        self._crossings = np.zeros(len(pairs), dtype=int)
        self._lifted_at: np.ndarray | None = None

    def _offsets(self, x: np.ndarray) -> np.ndarray:
        return (x[self._columns] - self._values) / self._problem.nominal[self._columns]

    def _between(self, x: np.ndarray, other: np.ndarray) -> np.ndarray:
        before, after = self._offsets(x), self._offsets(other)
        return ((before >= 0) != (after >= 0)) & (abs(before - after) > NEAR)

    def follow(self, x: np.ndarray, onward: np.ndarray) -> None:
        """Note a move of the iterate, and make bounds of the kinks that it has crossed before."""
        if len(self._columns):
            crossed = self._between(x, onward)
            self._crossings += crossed
            self._bounding |= crossed & (self._crossings > 1)

    def bounds(self, x: np.ndarray, steers: Steers) -> tuple[np.ndarray, np.ndarray]:
        lower, upper = self._problem.lower, self._problem.upper
        if self._bounding.any():
            bounding = self._bounding & steers(self._columns)
            is_above = self._offsets(x) >= 0
            margin = CLEAR * self._problem.nominal[self._columns]
            floors = np.minimum(self._values + margin, x[self._columns])
            ceilings = np.maximum(self._values - margin, x[self._columns])
            lower, upper = lower.copy(), upper.copy()
            np.maximum.at(lower, self._columns[bounding & is_above], floors[bounding & is_above])
            np.minimum.at(upper, self._columns[bounding & ~is_above], ceilings[bounding & ~is_above])
        return lower, upper

    def bound_crossed(self, x: np.ndarray, target: np.ndarray) -> bool:
        """Make bounds of the kinks between two points, and say whether there were new ones."""
        if x is self._lifted_at:  # they have just proved to be in the way
            return False
        crossed = self._between(x, target) & ~self._bounding
        self._bounding |= crossed
        return bool(crossed.any())

    def lift(self, x: np.ndarray) -> bool:
        """Remove all bounds at kinks, and say whether there were any."""
        had = bool(self._bounding.any())
        self._bounding[:] = False
        if had:
            self._lifted_at = x
        return had

    def other_side(self, x: np.ndarray, steers: Steers | None = None) -> np.ndarray | None:
        """x moved just across the kinks that it sits on, which become bounds. None if it sits on none."""
        offsets = self._offsets(x)
        across = self._values - np.where(offsets >= 0, CLEAR, -CLEAR) * self._problem.nominal[self._columns]
        on = abs(offsets) < NEAR
        on &= (across >= self._problem.lower[self._columns]) & (across <= self._problem.upper[self._columns])
        if steers:
            on &= steers(self._columns)
        if not on.any():
            return None
        self._bounding = on
        x = x.copy()
        x[self._columns[on]] = across[on]
        return x
