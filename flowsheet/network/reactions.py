"""Reading a reaction, and checking that it balances."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...solver.errors import InputError, listing
from ...solver.symbolic.quantities import Quantity, to_si
from ..components.components import Components

_ARROW = re.compile(r"<[-=]+>|[-=]+>|=+|[→⟶⇌⇄↔⇒⇔]")
_COEFFICIENT = re.compile(r"(\d+\.?\d*|\.\d+)(?:\s*/\s*([1-9]\d*))?\s*[*·×]?\s*(.+)")
# Coefficients typed to four figures, such as 0.3333, pass. Molar masses are often rounded further.
_ATOM_TOLERANCE = 1e-4
_MASS_TOLERANCE = 1e-3


def stoichiometry(reaction: str | Mapping[Any, Quantity], components: Components, owner: str = "") -> np.ndarray:
    """The coefficient of each component in a reaction, negative for reactants.

    Parameters
    ----------
    reaction
        Text such as "N2 + 3 H2 -> 2 NH3", or {name: coefficient}. It must balance in atoms, or else in mass.
    components
        Those of a unit or a package.
    owner
        The name of the unit, for messages.
    """
    place = f"{owner}: " if owner else ""
    coefficients = np.zeros(len(components))
    try:
        for position, coefficient in _terms(reaction, components):
            coefficients[position] += coefficient
        if not (coefficients.min() < 0 < coefficients.max()):
            raise InputError("It must consume at least one component and make another.")
    except InputError as error:
        raise InputError(f"{place}can't read the reaction {reaction!r}. {error}") from None
    if imbalance := _imbalance(coefficients, components):
        raise InputError(f"{place}the reaction {reaction!r} does not balance: {imbalance}. Check its coefficients.")
    return coefficients


def _terms(reaction: object, components: Components) -> list[tuple[int, float]]:
    if isinstance(reaction, Mapping):
        terms = [(components.index(name), to_si(n, "", f"The coefficient of {name}")) for name, n in reaction.items()]
        if any(number.ndim or not np.isfinite(number) for _, number in terms):
            raise InputError("Each coefficient must be one finite number.")
        return [(position, float(number)) for position, number in terms]
    sides = _ARROW.split(reaction) if isinstance(reaction, str) else []
    if len(sides) != 2:
        raise InputError('Write it with one arrow, as in "N2 + 3 H2 -> 2 NH3".')
    reactants, products = ([_term(text, components) for text in _split(side, components)] for side in sides)
    return [(position, -coefficient) for position, coefficient in reactants] + products


def _split(side: str, components: Components) -> list[str]:
    """Split at plus signs, except those inside a name such as "C7+" or "(+)-limonene"."""
    names = sorted((name for name in components.names if "+" in name), key=len, reverse=True)
    pieces = "|".join([*(rf"{re.escape(name)}(?=\s*(?:\+|$))" for name in names), r"\(\+\)", "[^+]"])
    terms = [term.strip() for term in re.findall(rf"((?:{pieces})*)\+", side + "+", flags=re.I)]
    if not all(terms):
        raise InputError("A component is missing beside an arrow or a plus sign.")
    return terms


def _term(text: str, components: Components) -> tuple[int, float]:
    match = _COEFFICIENT.fullmatch(text.replace("½", "1/2 "))
    # The digits of "1-butene", "1,3-butadiene" and "64-17-5" belong to the name.
    if text in components.names or not match or re.match(r"\d+[-,]|\d+$", text):
        return components.index(text), 1.0
    coefficient = float(match[1]) / float(match[2] or 1)
    if not coefficient:
        raise InputError(f"The coefficient in {text!r} is zero.")
    return components.index(match[3]), coefficient


def _imbalance(coefficients: np.ndarray, components: Components) -> str:
    """What differs between the two sides: atoms if all are known, else mass if that is."""
    involved = np.flatnonzero(coefficients)
    sides = np.maximum(np.outer(coefficients[involved], [-1, 1]), 0)
    if all(components[i].atoms for i in involved.tolist()):
        return listing(
            f"{element} has {left:g} on the left and {right:g} on the right"
            for element, (left, right) in zip(components.elements, components.atoms[:, involved] @ sides)
            if abs(left - right) > _ATOM_TOLERANCE * max(left, right)
        )
    left, right = 1e3 * components.molar_mass[involved] @ sides
    if abs(left - right) > _MASS_TOLERANCE * max(left, right):  # never true of NaN, the mass of a mere label
        return f"its mass is {left:.6g} g on the left and {right:.6g} g on the right"
    return ""
