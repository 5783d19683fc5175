"""The data files of `chemicals` and `thermo`, and the constants in them.

A row is found by searching a file's bytes. That takes about a millisecond, where parsing the tables
into data frames, as those packages do, takes most of a second.
"""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from ...solver.cache import Shelf
from .correlations import T_REFERENCE

WATER = "7732-18-5"
#: What has been looked up, screened and fitted before.
LOOKED_UP = Shelf("components", __file__, "chemicals", "thermo", "numpy")


@cache
def data_file(path: str) -> Path:
    """Locate "package/folder/file" without importing the package."""
    package, _, rest = path.partition("/")
    spec = find_spec(package)
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError(f"Component data come from the {package!r} package, which is not installed.")
    return Path(spec.origin).parent / rest


@cache
def read_bytes(path: str) -> bytes:
    return data_file(path).read_bytes()


@cache
def read_json(path: str) -> Any:
    return json.loads(data_file(path).read_bytes())


class Table(NamedTuple):
    """A tab-separated table of `chemicals`, with a CAS number first on each line."""

    source: str
    path: str
    dashes: bool = True  # the larger tables write CAS numbers without them

    def row(self, cas: str | None) -> dict[str, float]:
        """The numbers in a compound's row by column, without the blanks; empty if it has no row."""
        if cas is None:
            return {}
        text = read_bytes(f"chemicals/{self.path}")
        key = cas if self.dashes else cas.replace("-", "")
        line_break = text.find(f"\n{key}\t".encode())
        if line_break < 0:
            return {}
        header = line_at(text, 0).split("\t")[1:]
        cells = line_at(text, line_break + 1).split("\t")[1:]
        return {column: float(cell) for column, cell in zip(header, cells) if _is_number(cell)}


def line_at(text: bytes, position: int) -> str:
    start = text.rfind(b"\n", 0, position) + 1
    end = text.find(b"\n", position)
    line = text[start:end] if end >= 0 else text[start:]
    return line.decode().rstrip("\r")


def _is_number(cell: str) -> bool:
    try:
        return abs(float(cell)) < float("inf")
    except ValueError:
        return False


class _TrcEntropies(Table):
    """TRC's heat capacities come with the constant of integration that gives the absolute entropy."""

    def row(self, cas: str | None) -> dict[str, float]:
        row = super().row(cas)
        if not row.get("a1") or row["Tmin"] > T_REFERENCE:  # three rows lack the terms that the integral needs
            return {}
        from chemicals.heat_capacity import TRCCp_integral_over_T

        coefficients = [*(row[f"a{k}"] for k in range(8)), row["J"]]
        return {"S0g": TRCCp_integral_over_T(T_REFERENCE, *coefficients)}


class _TriplePoints(Table):
    """A triple point stands in for the melting point."""

    def row(self, cas: str | None) -> dict[str, float]:
        row = super().row(cas)
        return {"Tm": row["Tt"]} if "Tt" in row else {}


TRC = Table("TRC", "Heat Capacity/TRC Thermodynamics of Organic Compounds in the Gas State.tsv")
HEOS = Table("REFPROP", "Misc/heos_constants.tsv")
WEBBOOK = Table("NIST WebBook", "Misc/webbook_constants.tsv", dashes=False)
JOBACK = Table("Joback estimate", "Misc/joback_predictions.tsv", dashes=False)
CRC_STANDARD = Table("CRC", "Heat Capacity/CRC Standard Thermodynamic Properties of Chemical Substances.tsv")
COMMON_CHEMISTRY = Table("CAS Common Chemistry", "Misc/common_chemistry_data.tsv", dashes=False)
CRC_ORGANIC = Table("CRC", "Misc/Physical Constants of Organic Compounds.csv")
_CRC_INORGANIC = Table("CRC", "Misc/Physical Constants of Inorganic Compounds.csv")
_PSRK = Table("PSRK", "Critical Properties/Appendix to PSRK Revision 4.tsv")
_PASSUT = Table("Passut and Danner", "Critical Properties/PassutDanner1973.tsv")
_YAWS_CRITICAL = Table("Yaws", "Critical Properties/Yaws Collection.tsv")
_YAWS_FORMATION = Table("Yaws", "Reactions/Yaws Hf S0 (g).tsv")
JANAF = Table("JANAF", "Reactions/JANAF_1998.tsv")
_CRITICAL = (
    HEOS,
    Table("IUPAC", "Critical Properties/IUPACOrganicCriticalProps.tsv"),
    Table("Mathews", "Critical Properties/Mathews1972InorganicCriticalProps.tsv"),
    Table("CRC", "Critical Properties/CRCCriticalOrganics.tsv"),
    _PSRK,
    _PASSUT,
    WEBBOOK,
    Table("Pina-Martinez", "Critical Properties/DIPPRPinaMartines.tsv"),
    _YAWS_CRITICAL,
    JOBACK,
    Table("Wilson-Jasperson estimate", "Critical Properties/wilson_jasperson_Tc_Pc_predictions.tsv", dashes=False),
)

# The order of `chemicals` itself, by column, less TRC's Hfg, which is not the value at 298 K.
_TABLES = {
    "Tc": _CRITICAL,
    "Pc": _CRITICAL,
    "omega": (
        HEOS,
        _PSRK,
        _PASSUT,
        _YAWS_CRITICAL,
        Table("vapour-pressure estimate", "Critical Properties/omega_Psat_Tc_predictions.tsv", dashes=False),
    ),
    "Tb": (
        HEOS,
        CRC_ORGANIC,
        _CRC_INORGANIC,
        COMMON_CHEMISTRY,
        WEBBOOK,
        Table("Yaws", "Phase Change/Yaws Boiling Points.tsv"),
        Table("Wikidata", "Misc/wikidata_properties.tsv", dashes=False),
        JOBACK,
    ),
    "Tm": (
        _TriplePoints(*HEOS),
        CRC_ORGANIC,
        _CRC_INORGANIC,
        WEBBOOK,
        Table("Open Notebook", "Phase Change/OpenNotebook Melting Points.tsv"),
        COMMON_CHEMISTRY,
    ),
    "Hfus": (Table("CRC", "Phase Change/CRC Handbook Heat of Fusion.tsv"), WEBBOOK),
    "Hfg": (
        Table("ATcT", "Reactions/ATcT 1.112 (g).tsv"),
        CRC_STANDARD,
        Table("API", "Reactions/API TDB Albahri Hf (g).tsv"),
        WEBBOOK,
        JANAF,
        _YAWS_FORMATION,
        JOBACK,
    ),
    # Yaws strays from the others more often than TRC, by 5 J/(mol K) for butane.
    "S0g": (CRC_STANDARD, WEBBOOK, JANAF, _TrcEntropies(*TRC), _YAWS_FORMATION),
    **dict.fromkeys(("Hfl", "S0l", "Hfs", "S0s"), (CRC_STANDARD, WEBBOOK)),
}
_SIGNED = ("omega", "Hfg", "Hfl", "Hfs")


class Datum(NamedTuple):
    value: float
    source: str
    doubt: str = ""  # what speaks against it


def is_estimate(source: str) -> bool:
    return source.endswith("estimate")


def tabulated(cas: str | None, column: str) -> Iterator[Datum]:
    """A constant from each table that has it, best first."""
    for table in _TABLES[column]:
        value = table.row(cas).get(column)
        if value is not None and (value > 0 or column in _SIGNED):
            yield Datum(value, table.source)


def look_up(cas: str | None, column: str) -> Datum | None:
    """A constant from the first table that has it, unchecked."""
    return next(tabulated(cas, column), None)


def condensed_phase(cas: str | None) -> str:
    """The suffix of the columns that describe a non-volatile compound: "s" for a solid, else "l"."""
    return "s" if look_up(cas, "Hfs") else "l"


def entropy_of_elements(atoms: Mapping[str, float]) -> float | None:
    """The absolute entropy of the elements that form a compound, in their standard states."""
    from chemicals.elements import homonuclear_elements, periodic_table

    total = 0.0
    for symbol, count in atoms.items():
        if symbol not in periodic_table or (element := periodic_table[symbol]).S0 is None:
            return None
        total += count * element.S0 / (2 if element.number in homonuclear_elements else 1)
    return total
