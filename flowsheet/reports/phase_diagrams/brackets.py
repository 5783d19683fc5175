"""Narrow many brackets at once. A package takes little longer for many states than for one, so rounds are wide."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np


def narrowed(
    is_past: Callable[[np.ndarray], np.ndarray],
    before: np.ndarray,
    past: np.ndarray,
    spacing: Callable[..., np.ndarray],
    points: int,
    rounds: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Close in on the first place from `before` toward `past` at which `is_past` holds. The ends are not tested.

    It is given a row of `points` for each bracket, laid out by a `spacing` such as np.linspace.
    """
    rows = np.arange(len(before))
    for _ in range(rounds):
        grid = spacing(before, past, points + 2).T
        first = np.column_stack([is_past(grid[:, 1:-1]), np.ones(len(rows))]).argmax(axis=1)
        before, past = grid[rows, first], grid[rows, first + 1]
    return before, past
