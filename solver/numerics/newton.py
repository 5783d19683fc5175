"""Damped Newton for square systems."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..result import Status
from .basis import Basis
from .monitor import Monitor, Outcome
from .problem import TOLERANCE, Point, Problem, length_of

NEARLY_THERE = 1e-3  # scaled; after a whole step this short, there is nothing new to settle. Empirical
PATIENCE = 8  # iterations without a new best residual


def defined_start(problem: Problem, x: np.ndarray, objective: bool = False) -> np.ndarray | None:
    """x, or a point just inside the bounds if a function is undefined on them. None if that is no help."""

    def is_defined(at: np.ndarray) -> bool:
        return bool(np.isfinite(problem.residuals(at).sum() + (problem.objective(at) if objective else 0)))

    if is_defined(x):
        return x
    push = 1e-2 * np.minimum(problem.scale(x), problem.upper - problem.lower)
    inside = np.clip(x, problem.lower + push, problem.upper - push)
    uneven = np.clip(inside + push * np.linspace(0.3, 0.9, len(x)), problem.lower, problem.upper)
    return next(filter(is_defined, (inside, uneven)), None)


def newton(
    problem: Problem,
    x: np.ndarray,
    monitor: Monitor,
    offset: Any = 0.0,
    tolerance: float = TOLERANCE,
    iterations: int = 100,
    least_length: float = 0.0,
    most_repairs: float = np.inf,
) -> Outcome:
    """Solve g(x) = offset within the bounds.

    Where the Jacobian is singular, the undetermined variables stay put, and the outcome lists them.
    A caller that can pose an easier problem sets `least_length` and `most_repairs`, to hear of a failure sooner.
    """
    point = Point(problem, x, offset)
    if np.isinf(point.infeasibility):
        start = defined_start(problem, x)
        if start is None:
            return Outcome(Status.UNDEFINED, point)
        point = Point(problem, start, offset)
    every, basis = point.sparsity.every_column, None
    best, since_best, earlier = point, 0, point.residuals
    shortest, crawls = np.inf, 0
    for _ in range(iterations):
        if point.is_feasible(tolerance):
            if basis is None or len(basis.decisions):
                basis = Basis(point, every)
            if len(basis.decisions):
                return Outcome(Status.CONVERGED, point, basis.decisions)
            return Outcome(Status.CONVERGED, _polished(point, basis, offset) if tolerance == TOLERANCE else point)
        monitor.check(point)
        basis = Basis(point, every, most_repairs)
        step = basis.solve(point.residuals)
        size = float(abs(step / point.scale).max())
        found = _damped(point, basis, step, offset, max(point.infeasibility, point.norm(earlier)), least_length)
        if found is None:
            break
        earlier, (point, length) = point.residuals, found
        monitor.record(point, None, size, length)
        since_best += 1
        if point.infeasibility < 0.9 * point.norm(best.residuals):
            best, since_best = point, 0
        elif size < 0.5 * shortest:
            since_best = 0
        shortest = min(shortest, size)
        crawls = crawls + 1 if length < 0.02 else 0
        if since_best > PATIENCE or crawls > 3:
            break
    if point.is_feasible(tolerance):
        return Outcome(Status.CONVERGED, point, Basis(point, every).decisions)
    return Outcome(Status.STALLED, best if point.norm(best.residuals) < point.infeasibility else point)


def _damped(
    point: Point, basis: Basis, step: np.ndarray, offset: Any, ceiling: float, least_length: float
) -> tuple[Point, float] | None:
    """Shorten a step until it lowers the residual, or the next Newton step (Deuflhard's natural test)."""
    problem, size = point.problem, length_of(step / point.scale)
    if not 0 < size < np.inf:
        return None
    reach = problem.stride * point.scale
    length = 1.0
    while length >= least_length and length * max(size, 1) > 1e-4:
        x = problem.moved(point.x, (length * step).clip(-reach, reach), gently=True)
        if length < 1 or point.distance(x) > NEARLY_THERE:
            x = problem.settle(x)
        trial = Point(problem, x, offset) if length == 1 else None
        residuals = trial.residuals if trial else problem.residuals(x) - offset
        norm = point.norm(residuals)
        if norm <= (1 - 1e-4 * length) * ceiling or (
            norm < 1e3 * ceiling and length_of(basis.solve(residuals) / point.scale) <= (1 - length / 4) * size
        ):
            return trial or Point(problem, x, offset), length
        length = min(length * (0.5 if length > 0.1 else 0.25), 10 / float(abs(step / point.scale).max()))
    return None


def _polished(point: Point, basis: Basis, offset: Any) -> Point:
    """One more step with the factors at hand, which takes the error from the tolerance down to rounding."""
    if point.infeasibility < 1e-15:
        return point
    x = point.problem.moved(point.x, basis.solve(point.residuals), gently=False)
    polished = point.nudged(x, point.problem.jacobian(x)[0] - offset)  # `residuals` would need tapes of its own
    return polished if polished.infeasibility <= point.infeasibility and polished.is_feasible() else point
