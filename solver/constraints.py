"""Named blocks of equations or limits, and the rows that they make together."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .errors import InputError
from .expressions import Expression, Relation
from .lowering import Terms, lower
from .program import Program
from .store import Store, element_name


class Constraint:
    """An equation or limit, scalar or array, as `require` returns it."""

    def __init__(self, store: Store, relation: Any, name: str, owner: str = "") -> None:
        if not isinstance(relation, Relation):
            got = f"{relation}, as neither side holds a variable" if isinstance(relation, bool | np.bool_) else ""
            raise InputError(
                f"'{name}' must be a comparison such as a == b, a <= b or a >= b, but it is "
                f"{got or 'of type ' + type(relation).__name__}."
            )
        if relation.sense in ("<", ">"):
            raise InputError(f"'{name}' uses {relation.sense}, but a limit can be reached. Write {relation.sense}=.")
        self.name = name
        self._owner, self._relation, self._enabled = owner, relation, True
        self._residual: Expression = relation.left - relation.right
        if self._residual._store not in (store, None):
            raise InputError(f"'{name}' uses the variables of another model. Require it of that model.")
        self._created = store.clock = store.clock + 1

    @property
    def enabled(self) -> bool:
        return self._enabled

    def disable(self) -> None:
        """Switch it off, until `enable`."""
        self._enabled = False

    def enable(self) -> None:
        self._enabled = True

    @cached_property
    def _terms(self) -> Terms:
        return lower(self._residual)

    @property
    def _unit(self) -> str:
        return self._relation.left.unit

    def _sides(self, position: int) -> tuple[float, float]:
        """The present values of one row's left and right sides."""
        left, right = np.broadcast_arrays(self._relation.left.value, self._relation.right.value)
        return float(left.flat[position]), float(right.flat[position])

    def _shortfall(self, position: int) -> str:
        """One row's present state, as in "0.71, but must be >= 0.99"."""
        left, right = self._sides(position)
        digits = next((n for n in range(5, 16) if f"{left:.{n}g}" != f"{right:.{n}g}"), 6)
        found, wanted = (f"{side:.{digits}g} {self._unit}".rstrip() for side in (left, right))
        return f"{found}, but must be {self._relation.sense.replace('==', '')} {wanted}".replace("  ", " ")

    @property
    def _path(self) -> str:
        return f"{self._owner}: {self.name}" if self._owner else self.name

    def _row_name(self, position: int) -> str:
        return element_name(self._path, self._residual.shape, self._residual._labels, position)

    def __repr__(self) -> str:
        kind = "equation" if self._relation.sense == "==" else "limit"
        return f"<{kind} {self.name!r}{'' if self._enabled else ', disabled'}>"


class System:
    """Constraints compiled into one program. Each row is the left side minus the right."""

    def __init__(self, store: Store, constraints: Sequence[Constraint]) -> None:
        self.store, self.constraints = store, list(constraints)
        self.program = Program(store, [constraint._terms for constraint in constraints])
        self._sizes = np.array([constraint._residual.size for constraint in constraints], dtype=int)
        self._ends = np.cumsum(self._sizes)
        signs = {"==": 0, ">=": 1, "<=": -1}
        self.signs = self.per_row([signs[constraint._relation.sense] for constraint in constraints]).astype(int)

    def per_row(self, values: Sequence[Any]) -> np.ndarray:
        """Spread one value per constraint over its rows."""
        return np.repeat(values, self._sizes)

    def enabled(self) -> np.ndarray:
        return self.per_row([constraint._enabled for constraint in self.constraints]).astype(bool)

    def locate(self, row: int) -> tuple[Constraint, int]:
        """The constraint that a row belongs to, and the row's position in it."""
        k = int(np.searchsorted(self._ends, row, side="right"))
        return self.constraints[k], int(row - self._ends[k] + self._sizes[k])

    def row_name(self, row: int) -> str:
        constraint, position = self.locate(row)
        return constraint._row_name(position)
