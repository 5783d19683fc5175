"""Pseudo-transient continuation: let a system with holdups run toward its steady state.

Implicit Euler steps on g(x) + d(holdup)/dt = 0 stay well conditioned where Newton's step is enormous, as when a
composition front has to travel down a long column. The steps lengthen until they are Newton's.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..compiler.program import Program, finite
from ..result import Status
from .model_problem import ModelProblem
from .monitor import Halt, Monitor, Outcome
from .newton import newton
from .problem import Point, Problem, Sparsity

MOST_FAILURES = 5  # of time steps; a run that succeeds seldom has more than one. Empirical


class _TimeStep(Problem):
    """g(x) + rate (holdup(x) - before), where the holdups belong to the system rows `rows`."""

    def __init__(self, steady: ModelProblem, holdups: Program, rows: np.ndarray) -> None:
        self._steady, self._holdups, self.settle = steady, holdups, steady.settle
        for name in ("lower", "upper", "nominal", "stride", "slack_rows"):
            setattr(self, name, getattr(steady, name))
        m, sparsity = len(steady.rows), steady.sparsity
        self._present = np.isin(rows, steady.rows)
        self._rows = np.searchsorted(steady.rows, rows)
        keys = steady.column_of[holdups.variables[holdups.columns]] * m + self._rows[holdups.rows]
        pattern = sparsity.columns * m + sparsity.rows
        self._taken = np.isin(keys, pattern) & self._present[holdups.rows]
        self._places = np.searchsorted(pattern, keys[self._taken])
        self.rate, self.before = 1.0, holdups.values()

    def _accumulated(self, residuals: np.ndarray, holdups: np.ndarray) -> np.ndarray:
        residuals[self._rows[self._present]] += self.rate * (holdups - self.before)[self._present]
        return residuals

    def residuals(self, x: np.ndarray) -> np.ndarray:
        return self._accumulated(self._steady.residuals(x), self._holdups.values())

    def jacobian(self, x: np.ndarray) -> tuple[np.ndarray, Sparsity, np.ndarray]:
        residuals, sparsity, entries = self._steady.jacobian(x)
        holdups, slopes = self._holdups.linearize()
        entries[self._places] += self.rate * finite(slopes[self._taken])
        return self._accumulated(residuals, holdups), sparsity, entries


def relax(
    problem: ModelProblem, holdups: Program, rows: np.ndarray, x: np.ndarray, monitor: Monitor, offset: Any = 0.0
) -> Outcome:
    """Time is in residence times: each holdup is about as large as the terms of its equation."""
    step, failures, hopeful = _TimeStep(problem, holdups, rows), 0, 1e-3
    point = Point(problem, x, offset)
    for _ in range(70):
        problem.write(point.x)
        step.before, count = holdups.values(), len(monitor.history)
        error = abs(point.residuals / point.row_size).max()
        try:
            attempt = newton(
                step,
                point.x,
                monitor,
                offset,
                tolerance=float(np.clip(0.1 * error, 1e-12, 1e-3)),
                iterations=7,
                least_length=0.2,
            )
        except Halt as halt:
            raise Halt(halt.outcome.status, point) from None
        if attempt.converged:
            point = Point(problem, attempt.point.x, offset)
            step.rate /= {0: 8, 1: 5, 2: 3, 3: 2}.get(len(monitor.history) - count, 1.3)
        else:
            step.rate, failures = 4 * step.rate, failures + 1
        if attempt.converged and (step.rate < hopeful or error < 1e-9):
            outcome = newton(problem, point.x, monitor, offset, iterations=8, least_length=0.2)
            if outcome.converged:
                return outcome
            hopeful = step.rate / 30
        if failures > MOST_FAILURES or not 1e-8 < step.rate < 100:
            break
    return Outcome(Status.STALLED, point)
