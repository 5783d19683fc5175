"""Read what users pass to the phase diagrams, and refuse what will not do."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ....solver.errors import InputError, listing
from ....solver.symbolic.quantities import to_si
from ...thermo.package import PropertyPackage
from .boiling import COLDEST, HIGHEST, HOTTEST

_UNITS = {"T": "K", "P": "Pa", "x": "", "y": ""}
_RANGES = {"T": (COLDEST, HOTTEST), "P": (1e-3, HIGHEST)}


def check_package(package: object) -> None:
    if not isinstance(package, PropertyPackage):
        raise InputError(
            f"A phase diagram takes a property package first, such as NRTL(['ethanol', 'water']) or fs.properties, "
            f"but got {type(package).__name__}."
        )
    if not package.has_phases:
        raise InputError(f"{type(package).__name__} has no phases to draw. Use Ideal, NRTL or PengRobinson, say.")


def positions_of(package: PropertyPackage, names: Any, count: int) -> list[int]:
    """Of the components named, or of all if the package has just that many."""
    check_package(package)
    known = package.components.names
    if names is None:
        names = known
    names = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    if len(names) != count:
        way_out = f"Name {count} of {listing(known, most=20)}." if len(known) >= count else "Add more to the package."
        raise InputError(f"This diagram is of {count} components, but got {len(names)}. {way_out}")
    positions = [package.components.index(name) for name in names]
    if len(set(positions)) < count:
        raise InputError(
            f"The components of a diagram must differ, but they are {listing(known[k] for k in positions)}."
        )
    return positions


def condition(value: Any, key: str, name: str | None = None) -> float:
    """One temperature or pressure, by its `key`, in SI."""
    name, unit, (low, high) = name or key, _UNITS[key], _RANGES[key]
    number = to_si(value, unit, name)
    if number.shape or not low <= number <= high:
        raise InputError(
            f"{name} must be one value between {low:g} and {high:g} {unit}, but is {value!r}. "
            f"Plain numbers are in {unit}."
        )
    return float(number)


def measured_columns(measured: Any, needed: Sequence[str], one_of: Sequence[str] = ()) -> dict[str, np.ndarray]:
    """Columns of a DataFrame or a dict, in SI."""
    if measured is None:
        return {}
    keys = [key for key in (*needed, *one_of) if hasattr(measured, "keys") and key in measured]
    if not set(needed) <= set(keys) or (one_of and not set(one_of) & set(keys)):
        wanted = listing(needed) + (f", and {listing(one_of, 'or')}" if one_of else "")
        raise InputError(f"measured must be a dict or a DataFrame with the columns {wanted}.")
    columns = {key: np.ravel(to_si(measured[key], _UNITS[key], f"measured[{key!r}]")) for key in keys}
    if len({len(values) for values in columns.values()}) > 1:
        raise InputError(f"The columns {listing(keys)} of measured must be of one length.")
    if any(((values < 0) | (values > 1)).any() for key, values in columns.items() if key in "xy"):
        raise InputError("The x and y of measured are mole fractions, between 0 and 1. Divide percentages by 100.")
    return columns


def measured_compositions(measured: Any) -> np.ndarray | None:
    """Rows of three amounts, scaled to sum to one."""
    if measured is None:
        return None
    rows = np.atleast_2d(to_si(measured.to_numpy() if hasattr(measured, "to_numpy") else measured, "", "measured"))
    if rows.ndim != 2 or rows.shape[1] != 3 or not ((rows >= 0).all() and rows.sum(axis=1).all()):
        raise InputError("measured must have a row of three mole fractions for each point, none of them negative.")
    return rows / rows.sum(axis=1, keepdims=True)
