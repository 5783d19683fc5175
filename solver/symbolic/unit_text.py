"""Reading a unit of measure in engineers' spellings. Pint is imported only for a unit that is not in the cache."""

from __future__ import annotations

import re
import unicodedata
from functools import cache, lru_cache
from typing import Any, NamedTuple

from ..cache import Shelf
from ..errors import InputError

_SCALES = Shelf("units", __file__, "pint")

# Spellings that Pint lacks or reads as something else (C is its coulomb), matched in any case.
_TEMPERATURES = {
    spelling: unit
    for unit, spellings in {
        "degC": "c degc celsius degree_celsius centigrade",
        "degF": "f degf fahrenheit degree_fahrenheit",
    }.items()
    for spelling in spellings.split()
}
_GAUGES = {"barg": "bar", "mbarg": "mbar", "psig": "psi", "kpag": "kPa", "mpag": "MPa", "atmg": "atm", "atg": "at"}
# Before these, the trade writes M for a thousand and MM for a million, where SI's M is a million.
_CUSTOMARY = {
    **{unit.lower(): unit for unit in ("lb", "lbmol", "Btu", "scf", "kcal", "normal_m", "standard_m")},
    **dict.fromkeys(("lbs", "lbm"), "lb"),
    **dict.fromkeys(("gal", "gallon", "gallons"), "gallon"),
    **dict.fromkeys(("bbl", "bbls", "barrel", "barrels"), "oil_barrel"),  # 42 gallons; Pint's barrel has 31.5
    **{rate: rate for rate in ("scfm", "scfh", "scfd", "bph", "bpd", "gpm", "gph", "gpd", "pph")},
    **dict.fromkeys(("bpsd", "bopd"), "bpd"),
}
_SPELLINGS = {
    **{unit.lower(): unit for unit in ("K", "Pa", "kPa", "bar", "psi", "atm", "torr", "mmHg", "W", "kW", "kJ")},
    **{unit.lower(): unit for unit in ("kg", "mol", "kmol", "hr", "kelvin")},
    **{spelling: f"delta_{unit}" for spelling, unit in _TEMPERATURES.items()},
    **_GAUGES,
    **_CUSTOMARY,
    **{f"k{spelling}": f"kilo{unit}" for spelling, unit in _CUSTOMARY.items() if unit != "kcal"},
    **{f"mm{spelling}": f"mega{unit}" for spelling, unit in _CUSTOMARY.items() if unit != "kcal"},
    "mmkcal": "Gcal",
    "ata": "at",
    "hp": "hp",
    "kwh": "kWh",
    "y": "year",
    "te": "tonne",
    "cfm": "cubic_feet_a_minute",  # Pint's is a hundredth of a fermi
    "acfm": "cubic_feet_a_minute",
    "cfh": "cubic_feet_an_hour",
    "lpm": "liters_a_minute",
    "mtpd": "tonnes_a_day",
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
    "kt": "kilotonne",
    **{f"{length}_water": f"{length}H2O" for length in ("in", "ft", "mm", "cm")},
}
_WRITTEN = {"normal_m": "Nm3", "standard_m": "Sm3"}  # as they were before `_REWRITES`
_AMBIGUOUS = {
    **{
        f"m{spelling}": "k{0} for a thousand, or MM{0} for a million".format(_WRITTEN.get(spelling, spelling))
        for spelling in _CUSTOMARY
    },
    **{f"{prefix}ton{s}": "t for the metric tonne, or short_ton" for prefix in ("", "k", "m", "mm") for s in ("", "s")},
    **dict.fromkeys(("tph", "tpd", "tpy", "tpa", "mtpa"), "t/h, t/d or t/yr for metric tonnes, or short_ton/d"),
    **dict.fromkeys(("mcf", "mcfd", "mmcf", "mmcfd"), "kscf or MMscf for standard cubic feet, or ft3 for actual ones"),
    **dict.fromkeys(("slpm", "slm", "sccm"), "NL/min for litres at 0 °C, or Sm3/h for cubic metres at 15 °C"),
    "mt": "t for the metric tonne",
    "mbtu": "kBtu for a thousand Btu, or MMBtu for a million",
}
_WEIGHTS = {"kg/cm^2": "at", "lb/in^2": "psi", "lbs/in^2": "psi"}
_DEFINITIONS = (
    "lbmol = pound / gram * mole",
    "normal_m = atm * meter ** 3 / (molar_gas_constant * 273.15 * kelvin)",
    "normal_l = normal_m / 1000",
    "standard_m = atm * meter ** 3 / (molar_gas_constant * 288.15 * kelvin)",  # 15 °C, as in ISO 13443
    "scf = atm * foot ** 3 / (molar_gas_constant * 519.67 * degR)",
    *(f"scf{letter} = scf / {time}" for letter, time in zip("mhd", ("minute", "hour", "day"))),
    *(f"gp{letter} = gallon / {time}" for letter, time in zip("mhd", ("minute", "hour", "day"))),
    "bph = oil_barrel / hour",
    "bpd = oil_barrel / day",
    "pph = pound / hour",
    "cubic_feet_a_minute = foot ** 3 / minute",
    "cubic_feet_an_hour = foot ** 3 / hour",
    "liters_a_minute = liter / minute",
    "tonnes_a_day = tonne / day",
    "ppb = 1e-9",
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
    (r"(?i)^kgf?/cm\^?2 ?\(?(?:(g)(?:auge)?|a(?:bs)?)\)?$", r"at\1"),  # kg/cm2(g); `at` is the technical atmosphere
    (r"\b([kKM]|MM)?N[mM]\^?3", r"\1normal_m"),
    (r"\bnm\^?3(?= ?/)|(?<=/)nm\^?3", "normal_m"),  # no flow is in cubic nanometres
    (r"\bN[lL]\b", "normal_l"),
    (r"\b([kKM]|MM)?[Ss][mM]\^?3", r"\1standard_m"),
    (r"\bM(?=\^?3/)", "m"),  # M3/H, in capitals, where Pint would see molar, henry, debye and tesla
    (r"/H$", "/h"),
    (r"/D$", "/d"),
    (r"^T/", "t/"),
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
    dimension: dict[str, float]  # the powers of Pint's base dimensions, such as "[mass]"
    only_difference: bool = False


@lru_cache(maxsize=1024)
def read_unit(text: str, literally: bool = False) -> Scale:
    """Parse a unit. Only a temperature or gauge pressure that stands alone has an offset.

    kg/cm2 and lb/in2 are pressures, unless they are read `literally`.
    """
    return Scale(*_SCALES.recall([text, literally], lambda: _parsed(text, literally)))


def _parsed(text: str, literally: bool) -> Scale:
    registry = _registry()
    plain = _normalize(text)
    if not literally:
        plain = _WEIGHTS.get(plain.lower(), plain)
    if cubed := re.search(r"\b(?:[kM]|MM)(ft(?=\^3)|m(?=\^3/))", plain):
        raise InputError(f"Its prefix may count the {cubed[1]}3, or be cubed with them. Give it in {cubed[1]}3.")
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
    return Scale(factor, offset, dict(units.dimensionality), bool(re.fullmatch(r"delta_\w+", plain)))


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
        typed = re.sub("|".join(_WRITTEN), lambda name: _WRITTEN[name[0]], match[0])
        raise InputError(f"{typed!r} has more than one meaning. Write {_AMBIGUOUS[folded]}.")
    return _SPELLINGS.get(folded, match[0])


@cache
def _registry() -> Any:
    import pint

    registry = pint.UnitRegistry()
    for definition in _DEFINITIONS:
        registry.define(definition)
    return registry
