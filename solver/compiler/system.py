"""Constraints as the rows of one program."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..symbolic.constraints import Constraint, is_in_force
from ..symbolic.store import Store, element_name
from .copying import terms_of
from .program import Program


class System:
    """Constraints compiled into one program. Each row is the left side minus the right.

    `signs` has 0 for the row of an equation, 1 where the row must not be negative, and -1 for not positive.
    """

    def __init__(self, store: Store, constraints: Sequence[Constraint]) -> None:
        self.store = store
        self.constraints = list(constraints)
        self.program = Program(store, [terms_of(constraint, store) for constraint in constraints])
        self._sizes = np.array([constraint.size for constraint in constraints], dtype=int)
        self._ends = np.cumsum(self._sizes)
        signs = {"==": 0, ">=": 1, "<=": -1}
        self.signs = self.per_row([signs[constraint.sense] for constraint in constraints]).astype(int)

    def per_row(self, values: Sequence[Any]) -> np.ndarray:
        """Spread one value per constraint over its rows."""
        return np.repeat(values, self._sizes)

    def enabled(self) -> np.ndarray:
        return np.fromiter(map(is_in_force, self.constraints), bool).repeat(self._sizes)

    def rows_of(self, constraint: Constraint) -> np.ndarray:
        k = self.constraints.index(constraint)
        return np.arange(self._ends[k] - self._sizes[k], self._ends[k])

    def constraint_at(self, row: int) -> Constraint:
        return self.locate(row)[0]

    def locate(self, row: int) -> tuple[Constraint, int]:
        """The constraint that a row belongs to, and the row's position in it."""
        k = int(np.searchsorted(self._ends, row, side="right"))
        return self.constraints[k], int(row - self._ends[k] + self._sizes[k])

    def row_name(self, row: int) -> str:
        constraint, position = self.locate(row)
        return element_name(constraint.path, constraint.residual.shape, constraint.residual.node.labels, position)
