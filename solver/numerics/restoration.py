"""Restoration: Levenberg-Marquardt on the scaled residuals, within the bounds.

It needs no nonsingular Jacobian, so both Newton and the SQP fall back on it.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..result import Status
from .lu import KLU, SuperLU, sparse_lu
from .monitor import Monitor, Outcome
from .problem import Point, Problem, Sparsity

# All of these are empirical.
MOST_ITERATIONS = 150
FIRST_DAMPING = 1e-3
LEAST_DAMPING = 1e-12
MOST_TRIALS = 14  # in one iteration, each with ten times the damping
# A step is judged by the fall in the squared residuals, as a share of the fall that was predicted.
ACCEPTABLE, FAIR, GOOD = 1e-3, 0.2, 0.7
# The rows' weights follow their sizes only loosely and only at first, so that in the end one function is minimized.
REWEIGHING_DRIFT = 3  # in the logarithm of a row's size
REWEIGHING_ITERATIONS = 60
# The search has reached a minimum when each of two steps, or ten together, gain less than these shares.
NO_GAIN, SLOW_GAIN = 1e-8, 2e-3
MOST_BENDS = 3
MOST_PINNINGS = 4  # rounds of pinning variables to their bounds, in one step
LONGEST_STEP = 10.0  # in scaled variables


def restore(
    problem: Problem, x: np.ndarray, monitor: Monitor, good_enough: Callable[[Point], bool] = Point.is_feasible
) -> Outcome:
    """Reduce the residuals until they are good enough. INFEASIBLE means a local minimum of their norm."""
    point = Point(problem, x)
    if np.isinf(point.infeasibility):
        return Outcome(Status.UNDEFINED, point)
    sizes = point.row_size
    damping = FIRST_DAMPING
    gains: list[float] = []  # of each step, as a share of the cost before it
    for _ in range(MOST_ITERATIONS):
        if good_enough(point):
            return Outcome(Status.CONVERGED, point)
        monitor.check(point)
        if len(gains) < REWEIGHING_ITERATIONS and (abs(np.log(point.row_size / sizes)) > REWEIGHING_DRIFT).any():
            sizes = point.row_size
        cost = float(np.sum((point.residuals / sizes) ** 2))
        for _ in range(MOST_TRIALS):
            # Damping that fades with the residuals lets the last steps be Newton's.
            x, predicted, gain = _trial(point, sizes, damping * min(cost**0.5, 1.0))
            if predicted > 0 and gain > ACCEPTABLE * predicted:
                damping = _next_damping(damping, gain, predicted)
                break
            damping *= 10
        else:
            return Outcome(Status.INFEASIBLE, point)
        size = point.distance(x)
        point = Point(problem, x)
        monitor.record(point, None, size, 1.0)
        gains.append(gain / cost)
        if max(gains[-2:]) < NO_GAIN or (len(gains) >= 10 and sum(gains[-10:]) < SLOW_GAIN):
            return Outcome(Status.INFEASIBLE, point)
    return Outcome(Status.CONVERGED if good_enough(point) else Status.STALLED, point)


def _next_damping(damping: float, gain: float, predicted: float) -> float:
    if gain > GOOD * predicted:
        damping *= 0.1
    elif not gain > FAIR * predicted:
        damping *= 3
    return max(damping, LEAST_DAMPING)


def _trial(point: Point, sizes: np.ndarray, damping: float) -> tuple[np.ndarray, float, float]:
    """A point to try, with the predicted and the actual fall in the squared residuals.

    A step that falls short is bent by what the linearization missed, or it would only creep along a curved valley.
    """
    problem = point.problem
    cost = np.sum((point.residuals / sizes) ** 2)
    entries = point.scaled_entries * (point.row_size / sizes)[point.sparsity.rows]
    offset = point.residuals  # the constant term of the linearization
    best = point.x
    predicted = 0.0
    gain = -np.inf
    for bends in range(MOST_BENDS + 1):
        x = problem.moved(point.x, _step(point, entries, offset / sizes, damping), gently=False)
        if not bends:
            predicted = float(cost - np.sum(((point.residuals + point.times(x - point.x)) / sizes) ** 2))
        x = problem.settle(x)
        x, residuals = problem.with_best_slacks(x, problem.residuals(x))
        fall = float(cost - np.sum((residuals / sizes) ** 2))
        if not fall > gain:
            break
        best, gain = x, fall
        offset = residuals - point.times(x - point.x)
        if gain > GOOD * predicted or predicted <= 0:
            break
    return best, predicted, gain


def _augmented_system(sparsity: Sparsity) -> tuple[KLU | SuperLU, np.ndarray]:
    """An LU for [[dI, Jᵀ], [J, -dI]], which keeps the conditioning of J, unlike JᵀJ.

    Also returns the order in which it takes the entries of J, of Jᵀ and of the diagonal, laid end to end.
    """
    if "augmented" not in sparsity.memo:
        m, n = sparsity.shape
        diagonal = np.arange(m + n)
        rows = np.concatenate([sparsity.rows + n, sparsity.columns, diagonal])
        columns = np.concatenate([sparsity.columns, sparsity.rows + n, diagonal])
        order = np.lexsort((rows, columns))
        layout = Sparsity(rows[order], columns[order], (m + n, m + n))
        sparsity.memo["augmented"] = sparse_lu(layout.pointers, layout.rows), order
    return sparsity.memo["augmented"]


def _step(point: Point, entries: np.ndarray, residuals: np.ndarray, damping: float) -> np.ndarray:
    """Minimize |r + Jp|² + damping |p|², pinning each variable that would cross a bound to that bound."""
    problem = point.problem
    m, n = point.sparsity.shape
    rows, columns = point.sparsity.rows, point.sparsity.columns
    lu, order = _augmented_system(point.sparsity)
    reach = np.minimum(problem.stride, LONGEST_STEP)
    low = np.maximum((problem.lower - point.x) / point.scale, -reach)
    high = np.minimum((problem.upper - point.x) / point.scale, reach)
    slope = np.bincount(columns, entries * residuals[rows], n)
    pinned = ((low == 0) & (slope > 0)) | ((high == 0) & (slope < 0))
    root = max(damping, 1e-20) ** 0.5
    step: np.ndarray = np.zeros(n)
    for _ in range(MOST_PINNINGS):
        free = np.where(pinned[columns], 0.0, entries)
        if not lu.factor(np.concatenate([free, free, np.full(n, root), np.full(m, -root)])[order]) > 0:
            break
        remaining = residuals + np.bincount(rows, entries * (step * pinned)[columns], m)
        wanted = np.where(pinned, step, lu.solve(np.concatenate([np.zeros(n), -remaining]))[:n])
        step = np.clip(np.nan_to_num(wanted), low, high)
        if (step == wanted).all():
            break
        pinned |= step != wanted
    return step * point.scale
