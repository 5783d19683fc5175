"""Successive substitution on the logarithms of equilibrium ratios, for many states at once."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...solver.compiler.formulas import row_by_row
from ...solver.symbolic.primitives import Numeric

# Where no reason is given, a value is empirical.
LARGEST_LN_K = 200  # products of a few such K still fit a float
TINY = 1e-300  # keeps a divisor or a logarithm off zero
SLOW = 11  # substitutions after which Newton's method is the cheaper way on
SETTLED = 1e-6  # the last change in ln K
SETTLED_IF_SLOW = 1e-9  # a slow row is much farther off than its step

#: From some rows and their ln K: the change that a substitution would make, and which rows to give up.
Mismatch = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray | bool]]


def limited(ln_K: Numeric) -> Numeric:
    return np.minimum(np.maximum(ln_K, -LARGEST_LN_K), LARGEST_LN_K)


def converge(mismatch: Mismatch, ln_K: np.ndarray, z: np.ndarray, iterations: int, newton: bool = True) -> np.ndarray:
    """Change `ln_K` in place, and return each row's last change. Only the places where `z` is positive count.

    Every third step is accelerated: at first by extrapolation, and then, for the few rows still left, by Newton.
    """
    errors = np.zeros(len(ln_K))
    rows = np.arange(len(ln_K))  # those that have not settled
    values, counts, previous = ln_K, z > 0, ln_K
    for count in range(iterations):
        slow = count >= SLOW and newton
        step, given_up = mismatch(rows, values)
        present = step * counts
        error = abs(present).max(axis=1)
        if count % 3 == 2 and slow:
            step = _newton_step(mismatch, rows, values, z[rows], step)
        elif count % 3 == 2:
            step *= _extrapolation(present, previous, error)[0][:, None]
        values, previous = values + step, present
        left = ((error > (SETTLED_IF_SLOW if slow else SETTLED)) & np.logical_not(given_up)).nonzero()[0]
        if len(left) < len(rows) or count == iterations - 1:
            ln_K[rows], errors[rows] = values, error
            if not len(left):
                break
            rows, values, counts, previous = [array.take(left, axis=0) for array in (rows, values, counts, previous)]
    return errors


@row_by_row
def _extrapolation(step: Numeric, previous: Numeric, size: Numeric) -> tuple[Numeric]:
    """The factor that takes a step to the end of its geometric series, along the dominant eigenvector.

    It lengthens a step at most twentyfold, and by at most 0.5 in ln K.
    """
    rate = (step * previous).sum(axis=1) / ((previous**2).sum(axis=1) + TINY)
    boost = 1 / (1 - np.minimum(np.maximum(rate, -5), 0.95))
    return (np.where(rate < 1, np.minimum(boost, 1 + 0.5 / (size + TINY)), 1),)


def _newton_step(mismatch: Mismatch, rows: np.ndarray, ln_K: np.ndarray, z: np.ndarray, step: np.ndarray) -> np.ndarray:
    """Newton's step, for near a critical point, where substitution would take thousands of steps."""
    n, count = ln_K.shape
    nudge = 1e-7  # for forward differences, each on a copy of its state
    copies = np.repeat(np.arange(n), count)
    moved = ln_K[copies] + nudge * np.tile(np.eye(count), (n, 1))
    slopes = (step[copies] - mismatch(rows[copies], moved)[0]) / nudge
    jacobian = np.nan_to_num(slopes).reshape(n, count, count).transpose(0, 2, 1) + 1e-8 * np.eye(count)
    extra = np.linalg.solve(jacobian, step[..., None])[..., 0] - step
    # Newton is drawn to saddles as well, so go the way that substitution goes, and at most halfway to K = 1.
    way = np.where((z * (extra + step) * step).sum(axis=1) < 0, -1, 1)
    reach = np.minimum(abs(ln_K * (z > 0)).max(axis=1), 2) / 2
    return step + extra * (way * np.minimum(1, reach / (abs(extra).max(axis=1) + TINY)))[:, None]
