"""Binary parameters: as given, or else from the ChemSep tables that come with `thermo`."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from itertools import combinations, permutations
from typing import Any, NamedTuple

import numpy as np

from ...solver.errors import InputError, listing
from ...solver.symbolic.quantities import Quantities, Quantity, to_si
from .component import Component
from .components import Components
from .database import read_json
from .pair_verdicts import DOUBTFUL, MISLABELLED, REPLACED

_FOLDER = "thermo/Interaction Parameters/ChemSep/"

PairValues = Quantities | Mapping[Any, Quantity]  # one number for all pairs, a matrix, or {(a, b): value}


class _Parameter(NamedTuple):
    unit: str
    symmetric: bool
    column: str


_PARAMETERS = {
    "kij": _Parameter("", True, "kij"),
    "a": _Parameter("", False, "aij"),
    "b": _Parameter("K", False, "bij"),
    "alpha": _Parameter("", True, "alphaij"),
}
_FILES = {"kij": "pr.json", "NRTL": "nrtl.json", "UNIQUAC": "uniquac.json", "Wilson": "wilson.json"}


def interaction_matrix(components: Components, kij: PairValues | None = None) -> np.ndarray:
    """The symmetric kij of a cubic equation of state.

    `kij` is a number for all pairs, a matrix, or {(a, b): value}. Pairs that it leaves open come
    from the Peng-Robinson table, or are zero if they aren't in it.
    """
    matrix = given_matrix(components, kij, "kij")
    if (np.abs(matrix) >= 1).any():
        raise InputError(f"kij must lie between -1 and 1, but one is {np.nanmax(np.abs(matrix)):g} in size.")
    return np.nan_to_num(_completed(matrix, components, "kij"))


def given_both_ways(components: Components, values: PairValues | None, keyword: str, model: str) -> np.ndarray:
    """As `given_matrix`, for a parameter that a pair has in both directions or not at all."""
    matrix, names = given_matrix(components, values, keyword), components.names
    one_sided = np.argwhere(np.isnan(matrix) & ~np.isnan(matrix.T))
    if len(one_sided):
        i, j = one_sided[0]
        raise InputError(
            f"{model}'s {keyword} is given for {(names[j], names[i])} but not for {(names[i], names[j])}. "
            "The two are fitted together, so give both."
        )
    return matrix


def pair_sources(components: Components, **parameters: PairValues | None) -> dict[str, dict[str, str]]:
    """Where a cubic's values come from, by keyword and pair, given what the user passed for each keyword."""
    sources = {}
    for keyword, values in parameters.items():
        given = given_matrix(components, values, keyword)
        known = _completed(given.copy(), components, keyword)
        sources[keyword] = {}
        for (i, first), (j, second) in combinations(enumerate(components), 2):
            if not np.isnan(given[i, j]):
                label = "given"
            elif np.isnan(known[i, j]):
                label = "assumed zero"
            elif _key(first, second) in REPLACED.get(keyword, {}):
                label = "ChemSep, from its neighbours"
            else:
                label = "ChemSep, doubtful" if pair_doubt(keyword, first, second) else "ChemSep"
            sources[keyword][f"{first.name} / {second.name}"] = label
    return sources


def given_matrix(components: Components, values: PairValues | None, keyword: str) -> np.ndarray:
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
    for (i, first), (j, second) in permutations(enumerate(components), 2):
        if np.isnan(matrix[i, j]):
            matrix[i, j] = tabulated_pair(keyword, first, second, keyword)
    return matrix


def tabulated_pair(keyword: str, first: Component, second: Component, model: str) -> float:
    """A parameter from the table of "kij" or of an activity model, as `pair_verdicts` corrects it. NaN if none."""
    if not (first.cas and second.cas):
        return np.nan
    if (better := REPLACED.get(keyword, {}).get(_key(first, second))) is not None:
        return better
    table = read_json(_FOLDER + _FILES[model])
    listed_as = MISLABELLED.get(_FILES[model], {})
    if first.cas in listed_as.values() or second.cas in listed_as.values():
        return np.nan
    one, other = (listed_as.get(cas, cas) for cas in (first.cas, second.cas))
    entry = table["data"].get(f"{one} {other}")
    if entry is None and table["metadata"]["symmetric"]:
        entry = table["data"].get(f"{other} {one}")
    return entry.get(_PARAMETERS[keyword].column, 0.0) if entry else np.nan  # only Wilson's rows have an a


@lru_cache(maxsize=4096)
def pair_doubt(model: str, first: Component, second: Component) -> str:
    """What speaks against the table's value for a pair. Empty if nothing does."""
    return next((doubt for doubt, pairs in DOUBTFUL.get(model, {}).items() if _key(first, second) in pairs), "")


def _key(first: Component, second: Component) -> str:
    return " ".join(sorted([first.cas or "", second.cas or ""]))
