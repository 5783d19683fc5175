"""Numbers with units, as people type them, turned into the plain numbers held inside."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any, Protocol

import numpy as np

from ..errors import InputError
from .dimensions import Dimension, dimension_of, from_pint
from .unit_text import Scale, read_unit

_NUMBER = re.compile(r"([-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|inf(?:inity)?\b|nan\b))\s*(.*)", re.I | re.S)


class PintQuantity(Protocol):
    """A quantity of any Pint registry. Naming Pint's own class would import Pint."""

    def to_base_units(self) -> object: ...


Quantity = float | np.number | str | PintQuantity  # as a user types it: a number in SI, text such as "2 bar", or Pint's
Quantities = Quantity | np.ndarray | Sequence["Quantities"]


@dataclass
class _Target:
    """What a quantity is read for. The fields are the arguments of `to_si`."""

    unit: str | None
    name: str
    difference: bool
    molar_mass: float | None


def to_si(
    value: Any, unit: str | None, name: str, *, difference: bool = False, molar_mass: float | None = None
) -> np.ndarray:
    """Convert a number, text, a Pint quantity or a list of them to a float array in `unit`.

    A plain number is taken to be in `unit` already, and `unit=None` stands for SI base units.
    `difference` marks a temperature or pressure difference, which takes no offset. `molar_mass`,
    in kg/mol, lets a mass stand for an amount. `name` says in messages what was being set.
    """
    if isinstance(value, str):
        result = _from_text(value, _Target(unit, name, difference, molar_mass))
    elif hasattr(value, "to_base_units"):
        result = _from_quantity(value, _Target(unit, name, difference, molar_mass))
    elif isinstance(value, list | tuple):
        parts = [to_si(part, unit, name, difference=difference, molar_mass=molar_mass) for part in value]
        if len({part.shape for part in parts}) > 1:
            raise InputError(f"{name}: the rows of {value!r} differ in length.")
        result = parts
    elif isinstance(value, Real | Decimal) and not isinstance(value, bool):
        result = float(value)
    elif isinstance(value, range) or hasattr(value, "dtype"):
        result = np.asarray(value)
        if result.dtype.kind not in "iuf":
            return to_si(result.tolist(), unit, name, difference=difference, molar_mass=molar_mass)
    else:
        example = f', or text such as "1.5 {unit}"' if unit else ""
        raise InputError(f"{name} must be a number{example}, not {value!r}.")
    result = np.array(result, dtype=float)
    if np.isnan(result).any():
        raise InputError(f"{name} must be a number, not NaN.")
    return result


def is_typed(value: Any) -> bool:
    """Whether it is text or a Pint quantity, or a list with one in it."""
    if isinstance(value, str) or hasattr(value, "to_base_units"):
        return True
    return any(map(is_typed, _parts(value)))


def scales_in(value: Any, name: str) -> list[Scale]:
    """The units that a value was typed with."""
    if isinstance(value, str):
        scale = _parse(value, _Target(None, name, False, None))[1]
        return [scale] if scale else []
    if hasattr(value, "to_base_units"):
        return [_scale_of(value)]
    return [scale for part in _parts(value) for scale in scales_in(part, name)]


def _parts(value: Any) -> Sequence[Any]:
    """The items of a list, or of an array that holds more than numbers."""
    if isinstance(value, list | tuple):
        return value
    return np.ravel(value).tolist() if getattr(getattr(value, "dtype", None), "kind", "f") in "OU" else ()


def from_si(value: Any, unit: str, wanted: str, *, difference: bool = False) -> np.ndarray:
    """Express numbers held in `unit` in the unit `wanted`."""
    value = np.array(value, dtype=float)
    if wanted == unit:
        return value
    held, shown = read_unit(unit), read_unit(wanted)
    if held.dimension != shown.dimension:
        raise InputError(f"A value in {unit or 'no unit'} can't be shown in {wanted!r}.")
    offset = 0.0 if difference else held.offset - shown.offset
    return np.asarray((value * held.factor + offset) / shown.factor)


def _from_text(text: str, target: _Target) -> float | np.ndarray:
    number, given = _parse(text, target)
    return _convert(number, given, repr(text), target) if given else number


def _parse(text: str, target: _Target) -> tuple[float, Scale | None]:
    name = target.name
    plain = " ".join(text.replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-").split())
    if re.search(r"\d[,'’]\s?\d|^[-+]?,\d|\d \d{3}", plain):
        raise InputError(
            f"{name}: {text!r} can be read in two ways. Write a point for decimals, and no comma "
            "or space between thousands: 1.5 or 1500."
        )
    match = _NUMBER.fullmatch(plain)
    if not match:
        raise InputError(f'{name}: {text!r} is not a number with a unit, such as "1.5 {target.unit or "%"}".')
    number, unit = match.groups()
    if not unit:
        return float(number), None
    try:
        return float(number), read_unit(unit, literally=_is_mass_per_area(target.unit))
    except InputError as error:
        raise InputError(f"{name}: can't read {text!r}. {error}") from None


def _is_mass_per_area(unit: str | None) -> bool:
    return unit is not None and dimension_of(unit) == Dimension(mass=1, length=-2)


def _from_quantity(quantity: Any, target: _Target) -> float | np.ndarray:
    return _convert(to_si(quantity.magnitude, None, target.name), _scale_of(quantity), f"'{quantity}'", target)


def _scale_of(quantity: Any) -> Scale:
    # The quantity's own registry reduces it to base units, since it may define units that ours lacks.
    zero, one = (type(quantity)(number, quantity.units).to_base_units() for number in (0.0, 1.0))
    base = read_unit(format(one.units, "D"))
    return Scale(
        factor=(one.magnitude - zero.magnitude) * base.factor,
        offset=zero.magnitude * base.factor,
        dimension=base.dimension,
        only_difference=base.dimension == {"[temperature]": 1} and "delta_" in format(quantity.units, "D"),
    )


def _convert(number: float | np.ndarray, given: Scale, typed: str, target: _Target) -> float | np.ndarray:
    base = number * given.factor + (0.0 if target.difference else given.offset)
    if target.unit is None:
        return base
    held = read_unit(target.unit)
    if given.dimension != held.dimension:
        base = base / _mass_per_amount(given, held, typed, target)
    if given.only_difference and not (target.difference or held.only_difference):
        raise InputError(f"{target.name} is a temperature, but {typed} is a temperature difference. Give K, °C or °F.")
    return (base - (0.0 if target.difference else held.offset)) / held.factor


def _mass_per_amount(given: Scale, held: Scale, typed: str, target: _Target) -> float:
    """The molar mass or its inverse, where that is all that parts two units, as it does kg/h and mol/s."""
    unit, name = target.unit, target.name
    found, wanted, molar = (from_pint(scale.dimension) for scale in (given, held, read_unit("kg/mol")))
    power = next((n for n in (1, -1) if wanted and molar and found == wanted.times(molar, n)), None)
    if power is None:
        expected = f"{unit} or another unit of the same kind" if unit else "a plain number or a percentage"
        if unit == "mol/s" and given.dimension == read_unit("m^3/s").dimension:
            expected += ", such as Nm3/h; or, for a stream, require(stream.volume_flow == …)"
        raise InputError(f"{name}: {typed} has the wrong dimension. Give {expected}.")
    if target.molar_mass is None or not target.molar_mass > 0:
        advice = f"Give {unit} or another unit of the same kind"
        if unit == "mol/s":
            advice += "; or, for a stream, require(stream.mass_flow == …)"
        raise InputError(f"{name}: converting {typed} to {unit} takes a molar mass, and none is known here. {advice}.")
    return target.molar_mass**power
