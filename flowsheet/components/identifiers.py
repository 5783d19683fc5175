"""Searching the lists of compounds in `chemicals` by CAS number, formula or name."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from .database import line_at, read_bytes

_FOLDER = "chemicals/Identifiers/"
# Where lists overlap, the earlier one is the better curated. The last is ten times the size of the rest.
_COMMON = ("Inorganic db.tsv", "chemical identifiers example user db.tsv", "chemical identifiers pubchem small.tsv")
_RARE = ("chemical identifiers pubchem large.tsv",)


class Compound(NamedTuple):
    cas: str
    formula: str
    smiles: str
    name: str
    systematic_name: str

    @property
    def industrial(self) -> bool:
        """Whether it is among the 2,300 or so compounds of the DIPPR list."""
        return self.cas in _industrial()


def search(text: str, field: str, *, rare: bool = False) -> list[Compound]:
    """The compounds whose "cas", "formula" or "smiles" is `text`, or which have it as a "name", in any case."""
    columns = {"cas": slice(1, 2), "formula": slice(2, 3), "smiles": slice(4, 5), "name": slice(7, None)}[field]
    fold = str.lower if field == "name" else str
    found: dict[str, Compound] = {}
    for cells in _rows_with(text, _RARE if rare else _COMMON):
        if fold(text) in map(fold, cells[columns]):
            found.setdefault(cells[1], _compound(cells))
    return list(found.values())


def element(text: str) -> Compound | None:
    """The element with this symbol, name in lower case or CAS number, unless it forms molecules like N2."""
    return _elements().get(text)


@cache
def _elements() -> dict[str, Compound]:
    from chemicals.elements import homonuclear_elements, periodic_table

    return {
        key: Compound(entry.CAS, entry.symbol, entry.smiles, entry.name.lower(), entry.name.lower())
        for entry in periodic_table
        if entry.number not in homonuclear_elements
        for key in (entry.symbol, entry.name.lower(), entry.CAS)
    }


@cache
def common_compounds() -> list[Compound]:
    """Every compound outside the list of rare ones, industrial compounds first."""
    found: dict[str, Compound] = {}
    for file in _COMMON:
        for line in read_bytes(_FOLDER + file).decode().split("\n"):
            if len(cells := line.rstrip("\r").split("\t", 9)) > 8:
                found.setdefault(cells[1], _compound(cells))
    return sorted(found.values(), key=lambda compound: not compound.industrial)


def _compound(cells: list[str]) -> Compound:
    return Compound(
        cas=cells[1], formula=cells[2], smiles=cells[4], name=cells[8] or cells[7], systematic_name=cells[7]
    )


def _rows_with(text: str, files: tuple[str, ...]) -> Iterator[list[str]]:
    needle = b"\t" + text.encode(errors="replace").lower()
    for file in files:
        folded = _folded(file)
        position = -1
        while (position := folded.find(needle, position + 1)) >= 0:
            end = position + len(needle)
            if folded[end : end + 1] in b"\t\r\n":
                yield line_at(read_bytes(_FOLDER + file), position).split("\t")


@cache
def _folded(file: str) -> bytes:
    return read_bytes(_FOLDER + file).lower()


@cache
def _industrial() -> frozenset[str]:
    return frozenset(read_bytes(_FOLDER + "dippr_2014.csv").decode().split())
