"""Numbers with units, as people type them, turned into the plain numbers held inside."""

from __future__ import annotations

import re
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from ..errors import InputError
from .unit_text import Scale, read_unit

_NUMBER = re.compile(r"([-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|inf(?:inity)?\b|nan\b))\s*(.*)", re.I | re.S)


def to_si(
    value: Any, unit: str | None, name: str, *, difference: bool = False, molar_mass: float | None = None
) -> np.ndarray:
    """Convert a number, text, a Pint quantity or a list of them to a float array in `unit`.

    A plain number is taken to be in `unit` already, and `unit=None` stands for SI base units.
    `difference` marks a temperature or pressure difference, which takes no offset. `molar_mass`,
    in kg/mol, lets a mass stand for an amount. `name` says in messages what was being set.
    """
    if isinstance(value, str):
        result = _from_text(value, unit, name, difference, molar_mass)
    elif hasattr(value, "to_base_units"):
        result = _from_quantity(value, unit, name, difference, molar_mass)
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


def from_si(value: Any, unit: str, wanted: str, *, difference: bool = False) -> np.ndarray:
    """Express numbers held in `unit` in the unit `wanted`."""
    value = np.array(value, dtype=float)
    if wanted == unit:
        return value
    held, shown = read_unit(unit), read_unit(wanted)
    if held.dimension != shown.dimension:
        raise InputError(f"A value in {unit or 'no unit'} can't be shown in {wanted!r}.")
    return np.asarray((value * held.factor + (0.0 if difference else held.offset - shown.offset)) / shown.factor)


def _from_text(text: str, unit: str | None, name: str, difference: bool, molar_mass: float | None) -> Any:
    plain = " ".join(text.replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-").split())
    if re.search(r"\d[,'’]\s?\d|^[-+]?,\d|\d \d{3}", plain):
        raise InputError(
            f"{name}: {text!r} can be read in two ways. Write a point for decimals, and no comma "
            "or space between thousands: 1.5 or 1500."
        )
    match = _NUMBER.fullmatch(plain)
    if not match:
        raise InputError(f'{name}: {text!r} is not a number with a unit, such as "1.5 {unit or "%"}".')
    if not match[2]:
        return float(match[1])
    try:
        given = read_unit(match[2])
    except InputError as error:
        raise InputError(f"{name}: can't read {text!r}. {error}") from None
    return _convert(float(match[1]), given, repr(text), unit, name, difference, molar_mass)


def _from_quantity(quantity: Any, unit: str | None, name: str, difference: bool, molar_mass: float | None) -> Any:
    # The quantity's own registry reduces it to base units, since it may define units that ours lacks.
    zero, one = (type(quantity)(number, quantity.units).to_base_units() for number in (0.0, 1.0))
    base = read_unit(format(one.units, "D"))
    given = Scale(
        factor=(one.magnitude - zero.magnitude) * base.factor,
        offset=zero.magnitude * base.factor,
        dimension=base.dimension,
        only_difference=base.dimension == {"[temperature]": 1} and "delta_" in format(quantity.units, "D"),
    )
    return _convert(to_si(quantity.magnitude, None, name), given, f"'{quantity}'", unit, name, difference, molar_mass)


def _convert(
    number: Any, given: Scale, typed: str, unit: str | None, name: str, difference: bool, molar_mass: float | None
) -> Any:
    base = number * given.factor + (0.0 if difference else given.offset)
    if unit is None:
        return base
    held = read_unit(unit)
    if given.dimension != held.dimension:
        power = next((n for n in (1, -1) if given.dimension == held.dimension * read_unit("kg/mol").dimension ** n), 0)
        if not power:
            expected = f"{unit} or another unit of the same kind" if unit else "a plain number or a percentage"
            raise InputError(f"{name}: {typed} has the wrong dimension. Give {expected}.")
        if molar_mass is None or not molar_mass > 0:
            raise InputError(
                f"{name}: converting {typed} to {unit} takes a molar mass, and none is known here. "
                f"Give {unit} or another unit of the same kind"
                + ("; or, for a stream, require(stream.mass_flow == …)." if unit == "mol/s" else ".")
            )
        base = base / molar_mass**power
    if given.only_difference and not (difference or held.only_difference):
        raise InputError(f"{name} is a temperature, but {typed} is a temperature difference. Give K, °C or °F.")
    return (base - (0.0 if difference else held.offset)) / held.factor
