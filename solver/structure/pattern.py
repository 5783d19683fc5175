"""Where a sparse matrix has entries. These are plain arrays, so that a small model needs nothing of SciPy."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(eq=False)
class SparsePattern:
    """The entries are sorted by column, and then by row."""

    rows: np.ndarray
    columns: np.ndarray
    shape: tuple[int, int]

    @cached_property
    def pointers(self) -> np.ndarray:
        """Where each column's entries start, and where the last one's end."""
        return np.bincount(self.columns + 1, minlength=self.shape[1] + 1).cumsum()

    def transposed(self) -> SparsePattern:
        order = np.argsort(self.rows, kind="stable")
        return SparsePattern(self.columns[order], self.rows[order], (self.shape[1], self.shape[0]))

    def without_rows(self, rows: np.ndarray) -> SparsePattern:
        numbers = _renumbered(self.shape[0], rows)[self.rows]
        return SparsePattern(
            numbers[numbers >= 0], self.columns[numbers >= 0], (self.shape[0] - len(rows), self.shape[1])
        )

    def without_columns(self, columns: np.ndarray) -> SparsePattern:
        numbers = _renumbered(self.shape[1], columns)[self.columns]
        return SparsePattern(
            self.rows[numbers >= 0], numbers[numbers >= 0], (self.shape[0], self.shape[1] - len(columns))
        )

    def dense(self, entries: np.ndarray) -> np.ndarray:
        matrix = np.zeros(self.shape)
        matrix[self.rows, self.columns] = entries
        return matrix


def _renumbered(count: int, dropped: np.ndarray) -> np.ndarray:
    """Each number's place once some are gone, and -1 for those."""
    is_kept = np.ones(count, dtype=bool)
    is_kept[dropped] = False
    return np.where(is_kept, is_kept.cumsum() - 1, -1)
