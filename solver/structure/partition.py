"""The coarse Dulmage-Mendelsohn partition."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .matching import alternating_paths, inverted
from .pattern import SparsePattern


class Partition(NamedTuple):
    """The part with too many equations and the part with too few. The rest is square.

    The rows of the first and the columns of the second are ordered by distance from an unmatched one.
    """

    over_rows: np.ndarray
    over_columns: np.ndarray
    under_rows: np.ndarray
    under_columns: np.ndarray


def dulmage_mendelsohn(pattern: SparsePattern, column_of: np.ndarray) -> Partition:
    """Partition a pattern, given any maximum matching of it."""
    row_of = inverted(column_of, pattern.shape[1])
    over_rows, _ = alternating_paths(pattern.transposed(), column_of, np.flatnonzero(column_of < 0))
    under_columns, _ = alternating_paths(pattern, row_of, np.flatnonzero(row_of < 0))
    over_columns = column_of[over_rows]
    under_rows = row_of[under_columns]
    return Partition(over_rows, over_columns[over_columns >= 0], under_rows[under_rows >= 0], under_columns)


def columns_that_follow(pattern: SparsePattern, column_of: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The columns of a square system that would move if some of its rows did, given a perfect matching."""
    sources = column_of[rows]
    reached, _ = alternating_paths(pattern, inverted(column_of, pattern.shape[1]), sources[sources >= 0])
    return reached
