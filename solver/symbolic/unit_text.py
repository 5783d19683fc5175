"""Reading a unit of measure in engineers' spellings. Pint is imported on first use."""

from __future__ import annotations

import re
import unicodedata
from functools import cache, lru_cache
from typing import Any, NamedTuple

from ..errors import InputError

# Spellings that Pint lacks or reads as something else (C is its coulomb), matched in any case.
_TEMPERATURES = {
    spelling: unit
    for unit, spellings in {
        "degC": "c degc celsius degree_celsius centigrade",
        "degF": "f degf fahrenheit degree_fahrenheit",
    }.items()
    for spelling in spellings.split()
}
_GAUGES = {"barg": "bar", "mbarg": "mbar", "psig": "psi", "kpag": "kPa", "mpag": "MPa", "atmg": "atm"}
_SPELLINGS = {
    **{unit.lower(): unit for unit in ("K", "Pa", "kPa", "bar", "psi", "atm", "torr", "mmHg", "W", "kW", "kJ")},
    **{unit.lower(): unit for unit in ("kg", "lb", "mol", "kmol", "lbmol", "hr", "Btu", "MMBtu", "kelvin", "scf")},
    **{spelling: f"delta_{unit}" for spelling, unit in _TEMPERATURES.items()},
    **_GAUGES,
    "bara": "bar",
    "psia": "psi",
    "kpaa": "kPa",
    "mpaa": "MPa",
    "degk": "K",
    "r": "degR",
    "degr": "degR",
    "kgmol": "kmol",
    "kgmole": "kmol",
    "gmol": "mol",
    "lbmole": "lbmol",
    "lbm": "lb",
    "mmscfd": "MMscfd",
    "kt": "kilotonne",
    **{f"{length}_water": f"{length}H2O" for length in ("in", "ft", "mm", "cm")},
}
_AMBIGUOUS = {
    "ton": "t for the metric tonne, or short_ton",
    "tons": "t for the metric tonne, or short_ton",
    "mt": "t for the metric tonne",
    "mbtu": "kBtu for a thousand Btu, or MMBtu for a million",
    "mscf": "kscf for a thousand standard cubic feet, or MMscfd for a million a day",
}
_DEFINITIONS = (
    "lbmol = pound / gram * mole",
    "MMBtu = 1e6 * Btu",
    "normal_m = atm * meter ** 3 / (molar_gas_constant * 273.15 * kelvin)",
    "scf = atm * foot ** 3 / (molar_gas_constant * 519.67 * degR)",
    "MMscfd = 1e6 * scf / day",
)

_NAME = r"[^\W\d]+"
_POWER = r"\^-?\d{1,2}(?:\.\d+)?"
_FACTOR = rf"{_NAME}(?:{_POWER})?"
# Pint evaluates arithmetic, so numbers may reach it only as single, small exponents.
_GRAMMAR = re.compile(rf"(?:1(?=/))?(?:(?:[^\W\d]|\))(?:{_POWER})?|[ */(])*")
# No real unit comes near these. They bound the work that Pint can be given.
_LONGEST_TEXT = 120
_HIGHEST_POWER = 12

# Patterns and their replacements, applied in order.
_REWRITES = (
    (r"(?i)(?:°|\bdeg(?:rees?)?\b)\s*(c|f|k|r|celsius|fahrenheit|kelvin)\b", r" \1"),  # °C, deg F
    (r"(?i)^(bar|psi|[km]pa)(?: | ?\()([ag])(?:bs|auge)?\)?$", r"\1\2"),  # bar(g), psi abs
    (r"\b(in|ft|mm|cm) ?H\^?2O", r"\1_water"),  # the 2 is no power
    (r"(?i)\b(lb|kg)[- ]mol", r"\1mol"),  # lb-mol is no product
    (r"^(?:mole? ?)?%$", "percent"),
    (r"\s*(?:\*\*|\^)\s*", "^"),
    (r"\^\((-?[\d.]+)\)", r"^\1"),  # s^(-1)
    (r"\bNm\^?3", "normal_m"),
    (r"(?<=[^\W\d])(-?\d)", r"^\1"),  # m3, s-1
    (r"(?<=\d)(?=[^\W\d])|[·⋅]|(?<=[^\W\d])[.-](?=[^\W\d])|(?<=\d)[.-](?=[^\W\d])", " "),  # m2K, mol·K, mol-K
    (r"\s*([*/])\s*", r"\1"),
    (r"\s+", " "),
    (r"^/", "1/"),
    (rf"/({_FACTOR}(?: {_FACTOR})+)", r"/(\1)"),  # W/m2 K means W/(m2 K)
)


class Scale(NamedTuple):
    """A unit: a number x in it is `factor * x + offset` in SI base units."""

    factor: float
    offset: float
    dimension: Any
    only_difference: bool = False


@lru_cache(maxsize=1024)
def read_unit(text: str) -> Scale:
    """Parse a unit. Only a temperature or gauge pressure that stands alone has an offset."""
    registry = _registry()
    plain = _normalize(text)
    unknown = InputError(f"{text!r} is not a known unit.")
    if len(plain) > _LONGEST_TEXT or not _GRAMMAR.fullmatch(plain):
        raise unknown
    expression = re.sub(_NAME, _respell, plain)
    try:
        units = registry.parse_units(expression)
        one = registry.Quantity(1.0, units)
        if any(abs(power) > _HIGHEST_POWER for _, power in one.unit_items()):
            raise unknown
        factor = float(one.to_base_units().magnitude)
    except Exception:  # Pint's parser fails with many types, from AssertionError to TokenError
        raise unknown from None
    offset = 0.0
    if plain.lower() in _TEMPERATURES:
        offset = registry.Quantity(0.0, _TEMPERATURES[plain.lower()]).m_as("K")
    elif plain.lower() in _GAUGES:
        offset = registry.Quantity(1.0, "atm").m_as("Pa")
    return Scale(factor, offset, units.dimensionality, bool(re.fullmatch(r"delta_\w+", plain)))


def _normalize(text: str) -> str:
    """Reduce the many ways to write degrees, powers and products to one."""
    text = re.sub("[⁻⁰¹²³⁴-⁹]+", r"^\g<0>", text.replace("º", "°").replace("˚", "°"))
    text = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-").strip()
    for pattern, replacement in _REWRITES:
        text = re.sub(pattern, replacement, text)
    return text.strip()


def _respell(match: re.Match[str]) -> str:
    folded = match[0].lower()
    if folded in _AMBIGUOUS:
        raise InputError(f"{match[0]!r} has more than one meaning. Write {_AMBIGUOUS[folded]}.")
    return _SPELLINGS.get(folded, match[0])


@cache
def _registry() -> Any:
    import pint

    registry = pint.UnitRegistry()
    for definition in _DEFINITIONS:
        registry.define(definition)
    return registry
