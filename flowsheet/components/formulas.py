"""Chemical formulas: counting their atoms, weighing them, and writing them in a standard order."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from functools import cache

from .database import LOOKED_UP

_VALENCES = {"C": 4, "N": 3, "O": 2, "S": 2}
_TOKEN = re.compile(r"([A-Z][a-z]?|[()])(\d+(?:\.\d+)?)?")


def count_atoms(formula: str) -> dict[str, float]:
    """The atoms in a formula such as "CH3(CH2)2OH" or "CH1.8O0.5"; empty if the text isn't one."""
    if not re.fullmatch(f"(?:{_TOKEN.pattern})+", formula):
        return {}
    groups: list[Counter[str]] = [Counter()]
    for symbol, digits in _TOKEN.findall(formula):
        count = float(digits) if "." in digits else int(digits or 1)
        if symbol == "(" and not digits:
            groups.append(Counter())
        elif symbol == ")" and len(groups) > 1:
            inner = groups.pop()
            groups[-1].update({element: n * count for element, n in inner.items()})
        elif symbol in _atomic_masses() and count:
            groups[-1].update({symbol: count})
        else:
            return {}
    return dict(groups[0]) if len(groups) == 1 else {}


def capitalizations(text: str) -> Iterator[str]:
    """The ways to read text as element symbols, whatever its case: "co" gives CO and Co."""
    if not text:
        yield ""
        return
    if text[0].isalpha():
        starts = [text[:n].capitalize() for n in (1, 2) if n <= len(text)]
        heads = [symbol for symbol in starts if symbol in _atomic_masses()]
    else:
        heads = [text[0]]
    for head in heads:
        yield from (head + tail for tail in capitalizations(text[len(head) :]))


def hill_formula(atoms: Mapping[str, float]) -> str:
    """Carbon, then hydrogen, then the rest by alphabet; all by alphabet if there is no carbon."""
    first = ("C", "H") if "C" in atoms else ()
    order = sorted(atoms, key=lambda symbol: (symbol not in first, symbol))
    return "".join(symbol + ("" if atoms[symbol] == 1 else f"{atoms[symbol]:g}") for symbol in order)


def fits_structure(condensed: str, smiles: str) -> bool:
    """Whether a structure has the groups that a condensed formula shows, such as the CH3 and OH of CH3COOH."""
    while (expanded := re.sub(r"\(([^()]*)\)(\d?)", lambda m: m[1] * int(m[2] or 1), condensed)) != condensed:
        condensed = expanded
    condensed = re.sub(r"^(H\d?)([A-Z][a-z]?)", r"\2\1", condensed)  # HOCH2CH2OH starts with an OH
    condensed = condensed.replace("HH", "H2")
    shown = Counter(
        (symbol, int(count or 1) if hydrogen else 0)
        for symbol, several, hydrogen, count in re.findall(r"([A-Z][a-z]?)(\d*)(H(\d*))?", condensed)
        if symbol in _VALENCES and not several
    )
    return shown <= _groups(smiles)


def _groups(smiles: str) -> Counter[tuple[str, int]]:
    """Each atom of a SMILES string with its number of hydrogens, which fill what its bonds leave."""
    symbols: list[str] = []
    bonds: list[int] = []
    branches: list[int] = []  # the last entry is the atom that the next one bonds to
    order = 1
    for token in re.findall(r"\[.*?\]|Cl|Br|[^/\\]", smiles):
        if token in "=#":
            order = 2 if token == "=" else 3
        elif token == "(":
            branches.append(branches[-1])
        elif token == ")":
            branches.pop()
        else:
            if branches:
                bonds[branches[-1]] += order
            if not token.isdigit():
                symbols.append(token[1] if token.startswith(("[C@", "[N+", "[O-")) else token)
                used = order if branches else 0
                if token.startswith("[O-"):  # its charge takes the place of a hydrogen
                    used += 1
                bonds.append(used)
                branches[-1:] = [len(symbols) - 1]
            order = 1
    return Counter((symbol, max(_VALENCES.get(symbol, 0) - used, 0)) for symbol, used in zip(symbols, bonds))


def weigh(atoms: Mapping[str, float]) -> float:
    """The molar mass in kg/mol."""
    return sum(count * _atomic_masses()[symbol] for symbol, count in atoms.items())


@cache
def _atomic_masses() -> dict[str, float]:
    return LOOKED_UP.recall("atomic masses", _read_atomic_masses)


def _read_atomic_masses() -> dict[str, float]:
    from chemicals.elements import molecular_weight, periodic_table

    symbols = [*(element.symbol for element in periodic_table), "D", "T"]
    return {symbol: molecular_weight({symbol: 1}) / 1e3 for symbol in symbols}
