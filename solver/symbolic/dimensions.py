"""The dimensions of SI units, and the unit that has a given dimension. It spares everyday models the import of Pint."""

from __future__ import annotations

import re
from fractions import Fraction
from functools import lru_cache
from math import isclose
from typing import Any, NamedTuple

from ..errors import InputError, warn
from .unit_text import read_unit


class Dimension(NamedTuple):
    """The power of each base unit. The fields have Pint's names."""

    mass: Fraction | int = 0
    length: Fraction | int = 0
    substance: Fraction | int = 0
    time: Fraction | int = 0
    temperature: Fraction | int = 0
    current: Fraction | int = 0

    def times(self, other: Dimension, power: float | Fraction = 1) -> Dimension:
        """The dimension of a product with `other` raised to `power`."""
        exact = Fraction(power).limit_denominator(1000)  # so that a cube root, cubed, has whole powers again
        return Dimension(*(mine + theirs * exact for mine, theirs in zip(self, other)))


NUMBER = Dimension()
_BASE_UNITS = ("kg", "m", "mol", "s", "K", "A")  # in the order of the fields
_DERIVED_UNITS = {
    "J": Dimension(mass=1, length=2, time=-2),
    "W": Dimension(mass=1, length=2, time=-3),
    "Pa": Dimension(mass=1, length=-1, time=-2),
}
_UNITS = {unit: Dimension(**{field: 1}) for unit, field in zip(_BASE_UNITS, Dimension._fields)} | _DERIVED_UNITS
_FACTOR = rf"([*/])({'|'.join(_UNITS)})(?:\^(\d+(?:\.\d+)?))?(?=[*/]|$)"


@lru_cache(maxsize=1024)
def dimension_of(unit: str) -> Dimension | None:
    """None if the unit is not SI, such as "kW", or no unit at all, such as "$"."""
    factors = unit.removeprefix("1") if unit.startswith("1/") or not unit else f"*{unit}"
    if re.fullmatch(f"(?:{_FACTOR})*", factors):
        dimension = NUMBER
        for operator, name, power in re.findall(_FACTOR, factors):
            dimension = dimension.times(_UNITS[name], float(power or 1) * (1 if operator == "*" else -1))
        return dimension
    try:
        scale = read_unit(unit)
    except InputError:
        return None
    return from_pint(scale.dimension) if isclose(scale.factor, 1) and not scale.offset else None


def from_pint(dimensionality: Any) -> Dimension | None:
    """None if it has a base that no process model needs, such as luminosity."""
    powers = {name.strip("[]"): Fraction(power).limit_denominator(1000) for name, power in dimensionality.items()}
    return Dimension(**powers) if set(powers) <= set(Dimension._fields) else None


@lru_cache(maxsize=1024)
def unit_of(dimension: Dimension) -> str:
    """The shortest way to write its SI unit, such as "J/mol/K"."""
    ways: list[dict[str, Fraction | int]] = [dict(zip(_BASE_UNITS, dimension))]
    for name, derived in _DERIVED_UNITS.items():
        ways.append({name: 1, **dict(zip(_BASE_UNITS, dimension.times(derived, -1)))})
    powers = min(ways, key=lambda way: sum(map(abs, way.values())))
    written = {name: name if abs(p) == 1 else f"{name}^{abs(float(p)):.8g}" for name, p in powers.items()}
    above = "*".join(written[name] for name, power in powers.items() if power > 0)
    below = [written[name] for name, power in powers.items() if power < 0]
    return "/".join([above or "1", *below]) if below else above


def warn_unless_si(unit: str | None, name: str) -> None:
    """A variable may be held in another unit, but equations see only its number."""
    if not unit or dimension_of(unit) is not None:
        return
    try:
        dimension = from_pint(read_unit(unit).dimension)
    except InputError:  # a label, such as "$/h"
        return
    if dimension is not None:
        warn(
            f"{name} is declared in {unit}, which is not SI. Its value is held in {unit}, and equations do not convert "
            f"it where it meets other variables. Declare it in {unit_of(dimension)!r}, and type values with a unit."
        )
