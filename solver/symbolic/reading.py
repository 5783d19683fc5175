"""Reading a typed quantity for a variable, or beside an expression. What has two meanings is refused, or warned of."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError, warn
from . import primitives as op
from .dimensions import Dimension, from_pint, unit_of
from .measures import UNKNOWN, Basis, Measure, computed, each_element, is_absolute
from .quantities import is_typed, scales_in, to_si

CONSTANT_NAME = "a constant in an equation"
_NO_OFFSET = "Give it in K, or in Pa or bar, which read the same either way."


def read(value: Any, measure: Measure, name: str) -> np.ndarray:
    """Convert numbers, text or Pint quantities to the unit of a measure."""
    if not is_typed(value):
        return to_si(value, measure.unit, name)
    if measure.varies:
        return _read_each(value, measure, name)
    if measure.basis is Basis.MIXED and scales_in(value, name):
        raise InputError(
            f"{name}: {_shown(value)} cannot be converted, as the expression beside it mixes units. "
            "Check its terms, or give a plain number."
        )
    if measure.basis is Basis.ASSUMED and _needs_hidden_unit(value, measure, name):
        warn(
            f"{_shown(value)} stands beside an expression whose variables come to {measure.unit or 'a pure number'}. "
            "It is read in SI, as if the other factors held the missing units. If they do, give them as text, as in "
            'flow * "75 J/mol/K", or give a plain number here.'
        )
        # Without a temperature or pressure among the variables, nothing tells which kind the result is.
        measure = computed(None, measure.levels or np.nan, None, Basis.DECLARED) if measure.unit else UNKNOWN
    if measure.level is not None and measure.level != 0 and measure.difference and has_offset(value, name):
        raise InputError(
            f"{name}: {_shown(value)} may be a point on its scale or a difference, and the expression beside it "
            f"does not tell which. {_NO_OFFSET}"
        )
    mass = measure.molar_mass
    mass = float(mass) if mass is not None and np.isfinite(mass) else None
    return to_si(value, measure.unit, name, difference=measure.difference, molar_mass=mass)


def _read_each(value: Any, measure: Measure, name: str) -> np.ndarray:
    items = items_of(value)
    arrays = (items, measure.molar_mass, measure.level, measure.elements)
    try:
        shape = np.broadcast_shapes(*(np.shape(array) for array in arrays))  # pyright: ignore
    except ValueError:
        raise InputError(
            f"{name} was given {_shown(value)}, whose shape does not fit. Give a value for each."
        ) from None
    pairs = zip(np.broadcast_to(items, shape).flat, each_element(measure, shape).flat)
    return np.array([read(item, element, name) for item, element in pairs]).reshape(shape)


def items_of(value: Any) -> np.ndarray:
    """The single numbers, texts and quantities in a value, as an array of objects. NumPy would strip Pint's units."""
    if not isinstance(value, list | tuple) and np.ndim(getattr(value, "magnitude", value)) == 0:
        single = np.empty((), dtype=object)
        single[()] = value
        return single
    rows = [items_of(part) for part in value]
    if len({row.shape for row in rows}) > 1:
        raise InputError(f"The rows of {value!r} differ in length.")
    return np.stack(rows) if rows else np.empty(0, dtype=object)


def has_offset(value: Any, name: str = CONSTANT_NAME) -> bool:
    """Whether it is in °C, barg or another unit whose zero is not that of SI."""
    return any(scale.offset for scale in scales_in(value, name))


def is_volume_flow(value: Any, name: str) -> bool:
    """Whether any of it is in m3/h or the like."""
    return Dimension() in _misses(value, Dimension(length=3, time=-1), name)


def _misses(value: Any, dimension: Dimension, name: str) -> list[Dimension | None]:
    """What each unit in a value has beyond a dimension."""
    given = (from_pint(scale.dimension) for scale in scales_in(value, name))
    return [None if item is None else item.times(dimension, -1) for item in given]


def _needs_hidden_unit(value: Any, measure: Measure, name: str) -> bool:
    """Whether the value's dimension differs from the measure's by more than a molar mass."""
    if measure.dimension is None:
        return False
    near = (Dimension(), Dimension(mass=1, substance=-1), Dimension(mass=-1, substance=1))
    return any(miss not in near for miss in _misses(value, measure.dimension, name))


def may_be_read_as(value: Any, measure: Measure) -> bool:
    """Whether a typed value is the same kind of quantity as the measure."""
    return measure.dimension is not None and not _needs_hidden_unit(value, measure, CONSTANT_NAME)


def read_alone(value: Any, difference: bool = False) -> tuple[np.ndarray, Measure]:
    """A typed value in SI, with the measure that its own unit gives it."""
    numbers = to_si(value, None, CONSTANT_NAME, difference=difference)
    dimensions = {from_pint(scale.dimension) for scale in scales_in(value, CONSTANT_NAME)}
    if len(dimensions) != 1 or (dimension := dimensions.pop()) is None:
        return numbers, UNKNOWN
    unit = unit_of(dimension)
    if unit not in ("K", "Pa") or has_offset(value):
        return numbers, Measure(unit, difference)
    return numbers, computed(unit, np.nan, None, Basis.DECLARED)


def read_operand(value: Any, primitive: op.Primitive, is_first: bool, beside: Measure) -> tuple[np.ndarray, Measure]:
    """The numbers and the measure of a typed operand, whose other operand has the measure `beside`."""
    if primitive in (op.ADD, op.SUBTRACT):
        return _read_term(value, primitive is op.SUBTRACT, is_first, beside)
    if primitive in (op.MAXIMUM, op.MINIMUM, op.AT_MOST, op.UFUNCS[np.arctan2]):
        return read(value, beside, CONSTANT_NAME), UNKNOWN
    if not has_offset(value):
        return read_alone(value)
    if primitive is op.DIVIDE and (beside.unit is None or may_be_read_as(value, beside)):  # a ratio, as in T / "25 °C"
        return read(value, beside, CONSTANT_NAME), read_alone(value, beside.difference)[1]
    raise InputError(f"As a factor, {_shown(value)} may be a point on its scale or a difference. {_NO_OFFSET}")


def _read_term(value: Any, subtracts: bool, is_first: bool, beside: Measure) -> tuple[np.ndarray, Measure]:
    """A term of a sum. It needs a measure of its own only where the text says which kind it is."""
    as_difference = beside.as_difference
    if not has_offset(value):
        is_step = any(scale.only_difference for scale in scales_in(value, CONSTANT_NAME))
        return read(value, as_difference, CONSTANT_NAME), Measure(beside.unit, True) if is_step else UNKNOWN
    if beside.unit is None:
        if not subtracts:
            warn(f"{_shown(value)} is added as a point on its scale, and not as a difference. {_NO_OFFSET}")
        return read(value, replace(beside, difference=False, level=None), CONSTANT_NAME), UNKNOWN
    beside_absolute = np.all(is_absolute(beside.levels, beside.unit))
    if beside_absolute and not subtracts:  # T + "10 °C"
        return read(value, as_difference, CONSTANT_NAME), Measure(beside.unit, True)
    if (beside_absolute and is_first) or (np.all(beside.levels == -1) and not subtracts):  # "100 °C" - T
        return read(value, replace(beside, difference=False, level=None), CONSTANT_NAME), Measure(beside.unit)
    numbers = read(value, as_difference, CONSTANT_NAME)
    if subtracts and not is_first and not np.any(beside.levels):  # a difference less a difference
        return numbers, Measure(beside.unit, True)
    warn(f"In this sum {_shown(value)} is read as a difference, and not as a point on its scale. {_NO_OFFSET}")
    return numbers, computed(beside.unit, np.nan, None, Basis.DECLARED)


def _shown(value: Any) -> str:
    return f"'{value}'" if hasattr(value, "to_base_units") else repr(value)
