"""Restoration: Levenberg-Marquardt on the scaled residuals, within the bounds.

It needs no nonsingular Jacobian, so both Newton and the SQP fall back on it.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from scipy.sparse import csc_array

from ..result import Status
from .lu import sparse_lu
from .monitor import Monitor, Outcome
from .problem import Point, Problem


def restore(
    problem: Problem, x: np.ndarray, monitor: Monitor, good_enough: Callable[[Point], bool] = Point.is_feasible
) -> Outcome:
    """Reduce the residuals until they are good enough. INFEASIBLE means a local minimum of their norm."""
    point = Point(problem, x)
    if np.isinf(point.infeasibility):
        return Outcome(Status.UNDEFINED, point)
    sizes, damping, recent = point.row_size, 1e-3, []
    for _ in range(150):
        if good_enough(point):
            return Outcome(Status.CONVERGED, point)
        monitor.check(point)
        if not recent or (len(recent) < 60 and (abs(np.log(point.row_size / sizes)) > 3).any()):
            sizes = point.row_size
        cost = float(np.sum((point.residuals / sizes) ** 2))
        for _ in range(14):
            x, predicted, gain = _trial(point, sizes, damping * min(cost**0.5, 1.0))
            if predicted > 0 and gain > 1e-3 * predicted:
                damping = max(damping * (0.1 if gain > 0.7 * predicted else 1 if gain > 0.2 * predicted else 3), 1e-12)
                break
            damping *= 10
        else:
            return Outcome(Status.INFEASIBLE, point)
        size = point.distance(x)
        point = Point(problem, x)
        monitor.record(point, None, size, 1.0)
        recent.append(gain / cost)
        if max(recent[-2:]) < 1e-8 or (len(recent) >= 10 and sum(recent[-10:]) < 2e-3):
            return Outcome(Status.INFEASIBLE, point)
    return Outcome(Status.CONVERGED if good_enough(point) else Status.STALLED, point)


def _trial(point: Point, sizes: np.ndarray, damping: float) -> tuple[np.ndarray, float, float]:
    """A point to try, with the predicted and the actual fall in the squared residuals.

    A step that falls short is bent by what the linearization missed, or it would only creep along a curved valley.
    """
    problem, cost = point.problem, np.sum((point.residuals / sizes) ** 2)
    entries = point.scaled_entries * (point.row_size / sizes)[point.sparsity.rows]
    offset, best, predicted, gain = point.residuals, point.x, 0.0, -np.inf
    for bends in range(4):
        x = problem.moved(point.x, _step(point, entries, offset / sizes, damping), gently=False)
        if not bends:
            predicted = float(cost - np.sum(((point.residuals + point.times(x - point.x)) / sizes) ** 2))
        x = problem.settle(x)
        x, residuals = problem.with_best_slacks(x, problem.residuals(x))
        fall = float(cost - np.sum((residuals / sizes) ** 2))
        if not fall > gain:
            break
        best, gain, offset = x, fall, residuals - point.times(x - point.x)
        if gain > 0.7 * predicted or predicted <= 0:
            break
    return best, predicted, gain


def _step(point: Point, entries: np.ndarray, residuals: np.ndarray, damping: float) -> np.ndarray:
    """Minimize |r + Jp|² + damping |p|², pinning each variable that would cross a bound to that bound."""
    problem, (m, n), rows, columns = point.problem, point.sparsity.shape, point.sparsity.rows, point.sparsity.columns
    if "augmented" not in point.sparsity.memo:  # [[dI, Jᵀ], [J, -dI]] keeps the conditioning of J, unlike JᵀJ
        where = (
            np.concatenate([rows + n, columns, np.arange(m + n)]),
            np.concatenate([columns, rows + n, np.arange(m + n)]),
        )
        layout = csc_array((np.arange(len(where[0])) + 1, where), (m + n, m + n))
        point.sparsity.memo["augmented"] = sparse_lu(layout.indptr, layout.indices), layout.data - 1
    lu, order = cast("tuple[Any, Any]", point.sparsity.memo["augmented"])
    low, high = (problem.lower - point.x) / point.scale, (problem.upper - point.x) / point.scale
    reach = np.minimum(problem.stride, 10.0)
    low, high = np.maximum(low, -reach), np.minimum(high, reach)
    slope = np.bincount(columns, entries * residuals[rows], n)
    pinned = ((low == 0) & (slope > 0)) | ((high == 0) & (slope < 0))
    root = max(damping, 1e-20) ** 0.5
    step: np.ndarray = np.zeros(n)
    for _ in range(4):
        free = np.where(pinned[columns], 0.0, entries)
        if not lu.factor(np.concatenate([free, free, np.full(n, root), np.full(m, -root)])[order]) > 0:
            break
        left = residuals + np.bincount(rows, entries * (step * pinned)[columns], m)
        wanted = np.where(pinned, step, lu.solve(np.concatenate([np.zeros(n), -left]))[:n])
        step = np.clip(np.nan_to_num(wanted), low, high)
        if (step == wanted).all():
            break
        pinned |= step != wanted
    return step * point.scale
