"""Chemical formulas: counting their atoms, weighing them, and writing them in a standard order."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from functools import cache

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
    heads = [text[:n].capitalize() for n in (1, 2) if n <= len(text)]
    for head in [head for head in heads if head in _atomic_masses()] if text[0].isalpha() else text[:1]:
        yield from (head + tail for tail in capitalizations(text[len(head) :]))


def hill_formula(atoms: Mapping[str, float]) -> str:
    """Carbon, then hydrogen, then the rest by alphabet; all by alphabet if there is no carbon."""
    first = ("C", "H") if "C" in atoms else ()
    order = sorted(atoms, key=lambda symbol: (symbol not in first, symbol))
    return "".join(symbol + ("" if atoms[symbol] == 1 else f"{atoms[symbol]:g}") for symbol in order)


def weigh(atoms: Mapping[str, float]) -> float:
    """The molar mass in kg/mol."""
    return sum(count * _atomic_masses()[symbol] for symbol, count in atoms.items())


@cache
def _atomic_masses() -> dict[str, float]:
    from chemicals.elements import molecular_weight, periodic_table

    symbols = [*(element.symbol for element in periodic_table), "D", "T"]
    return {symbol: molecular_weight({symbol: 1}) / 1e3 for symbol in symbols}
