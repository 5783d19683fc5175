"""What an expression measures, which decides how a quantity that is typed for it is read."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np

from .dimensions import Dimension, dimension_of

Numbers = np.ndarray | float  # one for all elements, or an array that broadcasts to the expression's shape


class Basis(IntEnum):
    """What the unit of an expression rests on, from the surest to the least sure."""

    DECLARED = 0  # variables and properties, and sums and selections of them
    DERIVED = 1  # products and functions of those
    ASSUMED = 2  # with a factor that may hide a unit, as the 4184 in 4184 * flow * rise does
    MIXED = 3  # terms in different units, so that no text can be read for it


@dataclass(frozen=True, eq=False)
class Measure:
    """The unit of an expression, or None if that is not known, and what else it takes to read text for it.

    `level` tells a temperature or pressure from a difference. It is how far the value moves if the zero of the scale
    moves by one: 1 for T and for (T1 + T2) / 2, 0 for T1 - T2, and 2 for T1 + T2. It is infinite where it is positive
    but varies, as for ratio * T, and NaN where it is not known. A declaration leaves it out, and gives `difference`.
    """

    unit: str | None = None
    difference: bool = False  # of temperatures or pressures, so it takes no offset
    molar_mass: Numbers | None = None  # lets a mass stand for an amount; NaN for an element that has none
    _: KW_ONLY
    level: Numbers | None = None
    basis: Basis = Basis.DECLARED
    may_hide_unit: bool = False  # it was declared with none, but may be a coefficient that has one
    elements: np.ndarray | None = None  # the measure of each, if their units differ

    @property
    def dimension(self) -> Dimension | None:
        return None if self.unit is None else dimension_of(self.unit)

    @property
    def as_difference(self) -> Measure:
        """For a step or a standard deviation, to which °C and barg add no offset."""
        return replace(self, difference=True, level=None)

    @property
    def levels(self) -> Numbers:
        """`level`, also for a declaration."""
        if self.level is not None:
            return self.level
        may_have_offset = self.dimension in (None, dimension_of("K"), dimension_of("Pa"))
        return float(may_have_offset and not self.difference)

    @cached_property
    def varies(self) -> bool:
        """Whether its elements are read differently."""
        return any(isinstance(part, np.ndarray) for part in (self.molar_mass, self.level, self.elements))

    @property
    def common(self) -> Measure:
        """What holds for all its elements."""
        level = np.nan if isinstance(self.levels, np.ndarray) else self.levels
        return computed(
            self.unit, level, None if isinstance(self.molar_mass, np.ndarray) else self.molar_mass, self.basis
        )

    @property
    def as_operand(self) -> Measure:
        """Text for a variable with no unit must have none, but a formula may use that variable as a coefficient."""
        return replace(self, basis=Basis.ASSUMED) if self.may_hide_unit else self

    def rearranged(self, shape: tuple[int, ...], how: Any) -> Measure:
        """The measure of the elements that the function `how` selects from an array of this shape."""
        if not self.varies:
            return self
        if self.elements is not None:
            return of_elements(np.asarray(how(np.broadcast_to(self.elements, shape))))
        masses = None if self.molar_mass is None else how(np.broadcast_to(self.molar_mass, shape))
        masses = masses if masses is None or np.ndim(masses) else float(masses)
        if self.level is None:
            return replace(self, molar_mass=masses)
        return computed(self.unit, how(np.broadcast_to(self.level, shape)), masses, self.basis)


UNKNOWN = Measure()
MIXED = Measure(basis=Basis.MIXED)
# A temperature with a margin, such as 1.1 * T, is still a temperature. Twice one, or the sum of two, is not.
_LEAST_LEVEL, _MOST_LEVEL = 0.5, 2.0


def computed(unit: str | None, level: Numbers, molar_mass: Numbers | None, basis: Basis) -> Measure:
    level = _simplest(np.round(level, 9))  # thirds must add up to one
    masses = None if molar_mass is None else _simplest(molar_mass)
    return Measure(unit, not np.all(is_absolute(level, unit)), masses, level=level, basis=basis)


def is_absolute(level: Numbers, unit: str | None) -> Any:
    """Whether a level is that of a temperature or a pressure. Any multiple of a pressure is one."""
    return (level > _LEAST_LEVEL) & ((level < _MOST_LEVEL) | np.isinf(level) | (unit == "Pa"))


def of_elements(elements: np.ndarray) -> Measure:
    """The measure of an array, from an array of the measures of its elements."""
    first = elements.flat[0] if elements.size else UNKNOWN
    if all(element is first for element in elements.flat):
        return first
    return Measure(basis=Basis.MIXED, elements=elements)


def each_element(measure: Measure, shape: tuple[int, ...]) -> np.ndarray:
    """The reverse of `of_elements`."""
    elements = np.empty(shape, dtype=object)
    for position in np.ndindex(shape):
        elements[position] = measure.rearranged(shape, lambda array, at=position: array[at])
    return elements


def _simplest(numbers: Numbers) -> Numbers:
    """One number, if all are alike."""
    array = np.asarray(numbers, dtype=float)
    first = float(array.flat[0]) if array.size else np.nan
    return first if np.array_equal(array, np.full(array.shape, first), equal_nan=True) else array
