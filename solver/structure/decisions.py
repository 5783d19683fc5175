"""The choice of decisions: the variables that a matching leaves over."""

from __future__ import annotations

import numpy as np

from .matching import inverted, matching_that_avoids
from .pattern import SparsePattern

MOST_NATURAL = 500  # candidates that the user has not freed; each may cost a search of the pattern


def likely_decisions(spare: int, changed_at: np.ndarray, is_boxed: np.ndarray, ranks: np.ndarray) -> np.ndarray:
    """The columns to leave unmatched if possible, best first, when `spare` of them must be.

    First come those that the user freed, with both bounds before without and the latest first. If they are too few,
    the natural specifications follow, which have rank 0.
    """
    untouched = changed_at == 0
    best_first = np.lexsort((-changed_at, ~is_boxed, untouched))  # the last key counts most
    freed = best_first[: np.count_nonzero(changed_at)]
    if len(freed) >= spare or not ranks.any():
        return freed
    return np.concatenate([freed, np.flatnonzero((ranks == 0) & untouched)[:MOST_NATURAL]])


def pivoted_columns(pattern: SparsePattern, slack_rows: np.ndarray, avoided: np.ndarray) -> np.ndarray:
    """The column matched to each row, or -1. The last columns are slacks, and each takes its own row."""
    rows, columns = pattern.shape
    equations = np.delete(np.arange(rows), slack_rows)
    column_of = np.empty(rows, dtype=int)
    column_of[slack_rows] = np.arange(columns - len(slack_rows), columns)
    column_of[equations] = matching_that_avoids(
        pattern.without_rows(slack_rows) if len(slack_rows) else pattern, avoided
    )
    return column_of


def unmatched_columns(column_of: np.ndarray, columns: int) -> np.ndarray:
    return np.flatnonzero(inverted(column_of, columns) < 0)
