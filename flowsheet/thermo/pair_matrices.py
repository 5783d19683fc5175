"""A package's binary parameters, and how a flowsheet's variables come to stand for some of them.

A package is never changed, since flowsheets may share it. A flowsheet that makes a parameter a variable gets a copy
of its own, whose matrices read the variables' present values. That serves all that is computed in numbers. Expressions
hold each matrix as a placeholder, into which the variable is put.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ...solver.memo import Memo
from ...solver.symbolic.store import Store


@dataclass
class PairMatrix:
    """Declares, in a package's class, an attribute that holds a value for each ordered pair of components.

    `size` is a change in an element that matters, in its `unit`. Formulas read the matrix through `Fluid.pairs`.
    """

    unit: str
    size: float
    is_symmetric: bool = False

    def __set_name__(self, _: type, keyword: str) -> None:
        self.keyword = keyword

    def __get__(self, package: Any, _: type | None = None) -> Any:
        """An ordinary package's own attribute hides this. It is reached only in a flowsheet's copy."""
        if package is None:
            return self
        if package.live_pairs is None:
            raise AttributeError(self.keyword)
        return package.live_pairs.matrix(self.keyword)


class LiveElement(NamedTuple):
    """The `variable`, given by its index in the store, stands for some `places` in a matrix."""

    keyword: str
    places: list[tuple[int, ...]]
    variable: int


@dataclass
class LivePairs:
    """What makes a package the copy that one flowsheet has of an `original`."""

    original: Any
    store: Store
    elements: list[LiveElement] = field(default_factory=list)
    memo: Memo = field(default_factory=Memo)

    def matrix(self, keyword: str) -> np.ndarray:
        matrix = np.array(getattr(self.original, keyword))
        for element in self.elements:
            if element.keyword == keyword:
                for place in element.places:
                    matrix[place] = self.store.value[element.variable]
        matrix.flags.writeable = False  # a change to it would be lost
        return matrix

    def levels(self) -> np.ndarray:
        """The variables' values, on scales in which equal moves matter about equally."""
        indices = [element.variable for element in self.elements]
        return self.store.value[indices] / self.store.nominal[indices]

    def changed(self) -> list[LiveElement]:
        """The elements whose values are no longer the original's."""
        value = self.store.value
        return [e for e in self.elements if value[e.variable] != getattr(self.original, e.keyword)[e.places[0]]]


def pair_matrices(kind: type) -> dict[str, PairMatrix]:
    """Those that a package's class declares, by keyword."""
    classes = reversed(kind.__mro__)
    return {name: item for each in classes for name, item in vars(each).items() if isinstance(item, PairMatrix)}
