"""Binary parameters: as given, or else from the ChemSep tables that come with `thermo`."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import combinations, permutations
from typing import Any, NamedTuple

import numpy as np

from ...solver.errors import InputError, listing
from ...solver.symbolic.quantities import Quantities, Quantity, to_si
from .components import Components
from .database import read_json

_FOLDER = "thermo/Interaction Parameters/ChemSep/"

PairValues = Quantities | Mapping[Any, Quantity]  # one number for all pairs, a matrix, or {(a, b): value}


class _Parameter(NamedTuple):
    unit: str
    symmetric: bool
    file: str
    column: str


_PARAMETERS = {
    "kij": _Parameter("", True, "pr.json", "kij"),
    "b": _Parameter("K", False, "nrtl.json", "bij"),
    "alpha": _Parameter("", True, "nrtl.json", "alphaij"),
}


def interaction_matrix(components: Components, kij: PairValues | None = None) -> np.ndarray:
    """The symmetric kij of a cubic equation of state.

    `kij` is a number for all pairs, a matrix, or {(a, b): value}. Pairs that it leaves open come
    from the Peng-Robinson table, or are zero if they aren't in it.
    """
    matrix = _given(components, kij, "kij")
    if (np.abs(matrix) >= 1).any():
        raise InputError(f"kij must lie between -1 and 1, but one is {np.nanmax(np.abs(matrix)):g} in size.")
    return np.nan_to_num(_completed(matrix, components, "kij"))


def nrtl_parameters(
    components: Components, b: PairValues | None = None, alpha: PairValues | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """NRTL's b, in K, with τ = b/T, and its symmetric α.

    Each is a number for all pairs, a matrix, or {(i, j): value}. Pairs left open come from the table.
    """
    b = _given(components, b, "b")
    alpha = _given(components, alpha, "alpha")
    names = components.names
    one_sided = np.argwhere(np.isnan(b) & ~np.isnan(b.T))
    if len(one_sided):
        i, j = one_sided[0]
        raise InputError(
            f"NRTL's b is given for {(names[j], names[i])} but not for {(names[i], names[j])}. "
            "The two are fitted together, so give both."
        )
    dissolves = np.array([component.condensable for component in components])
    b[np.isnan(b) & ~np.outer(dissolves, dissolves)] = 0.0
    b = _completed(b, components, "b")
    alpha = _completed(alpha, components, "alpha")
    alpha[np.isnan(alpha) & (b == 0) & (b.T == 0)] = 0.0  # α has no effect on an ideal pair

    for keyword, matrix in (("b", b), ("alpha", alpha)):
        if pairs := [(names[i], names[j]) for i, j in np.argwhere(np.triu(np.isnan(matrix + matrix.T)))]:
            first = pairs[0]
            example = f"alpha={{{first}: 0.3}}"
            if keyword == "b":
                example = (
                    f"b={{{first}: ..., {first[::-1]}: ...}} in K and {example}; b = 0 both ways makes a pair ideal"
                )
            raise InputError(
                f"The NRTL table has no {keyword} for {listing(' / '.join(pair) for pair in pairs)}. Give {example}."
            )
    return b, alpha


def pair_sources(components: Components, **parameters: PairValues | None) -> dict[str, dict[str, str]]:
    """Where each pair's value comes from, by keyword and pair, given what the user passed for each keyword."""
    sources = {}
    for keyword, values in parameters.items():
        given = _given(components, values, keyword)
        known = _completed(given.copy(), components, keyword)
        labels = np.where(np.isnan(known), "assumed zero", np.where(np.isnan(given), "ChemSep", "given"))
        sources[keyword] = {
            f"{first} / {second}": str(labels[i, j])
            for (i, first), (j, second) in combinations(enumerate(components.names), 2)
        }
    return sources


def _given(components: Components, values: PairValues | None, keyword: str) -> np.ndarray:
    """What the user gave, as a matrix with a zero diagonal and NaN for the pairs left open."""
    parameter = _PARAMETERS[keyword]
    unit, symmetric = parameter.unit, parameter.symmetric
    size = len(components)
    matrix = np.full((size, size), np.nan)
    if isinstance(values, Mapping):
        for pair, value in values.items():
            if not isinstance(pair, tuple) or len(pair) != 2:
                raise InputError(f'The keys of {keyword} are pairs such as ("ethanol", "water"), not {pair!r}.')
            i, j = map(components.index, pair)
            number = _finite(value, unit, f"{keyword}[{pair}]")
            if i == j or number.ndim:
                raise InputError(f"{keyword}[{pair}] must be one number, for two different components.")
            if not np.isnan(matrix[i, j]) and matrix[i, j] != number:
                raise InputError(f"{keyword} is given twice for {pair}, as {matrix[i, j]:g} and {number:g}.")
            matrix[i, j] = number
            if symmetric:
                matrix[j, i] = number
    elif values is not None:
        numbers = _finite(values, unit, keyword)
        if numbers.ndim:
            _check_matrix(numbers, components, keyword, symmetric)
        matrix[:] = numbers
    np.fill_diagonal(matrix, 0.0)
    return matrix


def _check_matrix(matrix: np.ndarray, components: Components, keyword: str, symmetric: bool) -> None:
    size, names = len(components), components.names
    if matrix.shape != (size, size):
        raise InputError(f"{keyword} must be {size} × {size}, for {listing(names)}, but its shape is {matrix.shape}.")
    if keyword != "alpha" and matrix.diagonal().any():
        raise InputError(f"The diagonal of {keyword} must be zero: a component has no parameter with itself.")
    if symmetric:
        unequal = np.argwhere(~np.isclose(matrix, matrix.T, rtol=1e-9, atol=1e-12))
        if len(unequal):
            i, j = unequal[0]
            raise InputError(
                f"{keyword} must be symmetric, but for {names[i]} and {names[j]} it has "
                f"{matrix[i, j]:g} and {matrix[j, i]:g}."
            )


def _finite(value: Quantities, unit: str, name: str) -> np.ndarray:
    numbers = to_si(value, unit, name, difference=True)
    if not np.isfinite(numbers).all():
        raise InputError(f"{name} must be finite.")
    return numbers


def _completed(matrix: np.ndarray, components: Components, keyword: str) -> np.ndarray:
    """Fill the open pairs that the table has. It is read only if there are any."""
    parameter = _PARAMETERS[keyword]
    for (i, first), (j, second) in permutations(enumerate(components), 2):
        if np.isnan(matrix[i, j]) and first.cas and second.cas:
            table = read_json(_FOLDER + parameter.file)
            entry = table["data"].get(f"{first.cas} {second.cas}")
            if entry is None and table["metadata"]["symmetric"]:
                entry = table["data"].get(f"{second.cas} {first.cas}")
            matrix[i, j] = entry[parameter.column] if entry else np.nan
    return matrix
