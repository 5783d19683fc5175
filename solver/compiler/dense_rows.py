"""The chain rule for dense rows, such as those of a heat integration."""

import numpy as np

from .index_arrays import numbered, ranges


class DenseRows:
    """Rows that read many intermediates of the same variables. For them the chain rule is a product of matrices.

    As index arrays it would take memory in proportion to the rows, the intermediates and the variables all at once.
    """

    def __init__(
        self, rows: np.ndarray, slots: np.ndarray, partials: np.ndarray, pointers: np.ndarray, columns: np.ndarray
    ) -> None:
        self.partials = partials
        rows, self._row = numbered(rows[partials])
        slots, self._slot = numbered(slots[partials])
        counts = pointers[slots + 1] - pointers[slots]
        self._entries = ranges(pointers[slots], counts)
        variables, variable = numbered(columns[self._entries])
        self._places = np.arange(len(slots)).repeat(counts), variable
        self._sizes = len(rows), len(slots), len(variables)
        self.memory = len(rows) * (len(slots) + len(variables))
        self._labels = rows, variables

    def plan(self) -> tuple[np.ndarray, np.ndarray]:
        """The rows and the columns of its entries."""
        self._nonzero = np.nonzero(self._product(np.ones(len(self.partials)), np.ones(len(self._entries))))
        return self._labels[0][self._nonzero[0]], self._labels[1][self._nonzero[1]]

    def entries(self, partials: np.ndarray, gradients: np.ndarray) -> np.ndarray:
        return self._product(partials.take(self.partials), gradients.take(self._entries))[self._nonzero]

    def write(self, out: np.ndarray, places: np.ndarray, partials: np.ndarray, gradients: np.ndarray) -> None:
        out[places] = self.entries(partials, gradients)

    def _product(self, partials: np.ndarray, gradients: np.ndarray) -> np.ndarray:
        from scipy.sparse import csr_array

        count = self._sizes[0] * self._sizes[1]
        by_slots = np.bincount(self._row * self._sizes[1] + self._slot, partials, count).reshape(self._sizes[:2])
        return by_slots @ csr_array((gradients, self._places), self._sizes[1:])
