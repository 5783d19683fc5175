"""Finite slopes at the edge of a domain, such as that of x**0.6 or x*log(x) at zero."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..compiler.program import finite
from .problem import Problem

INSIDE = 1e-12  # of a variable's scale: far below any tolerance, and still well above rounding
STEEP = 1e6  # stands in for an infinite slope that cannot be measured nearby either; empirical


def finite_slopes(
    problem: Problem,
    x: np.ndarray,
    slopes: np.ndarray,
    columns: np.ndarray,
    slopes_at: Callable[[np.ndarray], np.ndarray],
) -> np.ndarray:
    """`slopes`, by the variables `columns`, with those that are infinite at x taken from just beside it.

    No fixed number could stand in for them: it would lose against a linear term in large enough units.
    On a bound, NaN may be an infinite slope times zero, as in sqrt(x * y), so it is treated alike.
    The problem's `steep_columns` gain those with an infinite slope.
    """
    if np.isfinite(slopes).all():
        return slopes
    problem.steep_columns |= set(columns[np.isinf(slopes)].tolist())
    on_bound = (x <= problem.lower) | (x >= problem.upper)
    inward = np.where(problem.upper - x >= x - problem.lower, INSIDE, -INSIDE) * problem.scale(x)
    for shift in (inward, -inward):  # a domain may end where there is no bound
        wanted = np.isinf(slopes) | (np.isnan(slopes) & on_bound[columns])
        if not wanted.any():
            break
        near = x.copy()
        near[columns[wanted]] += shift[columns[wanted]]
        found = slopes_at(np.clip(near, problem.lower, problem.upper))
        slopes = np.where(wanted & np.isfinite(found), found, slopes)
    return finite(slopes, STEEP)
