"""Which columns of a table mean what in a model, and how exact their readings are."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from pandas import Series

from ..errors import InputError, counted, listing, suggestion
from ..studies.selection import Lookup, listed, refuse_repeats, specification
from ..symbolic.expressions import Expression
from ..symbolic.measures import Measure
from ..symbolic.quantities import is_typed
from ..symbolic.reading import read
from ..symbolic.store import Store
from ..symbolic.variables import Variable, checked_value, indices_of, underlying
from ..tables import Table
from ..tables.spellings import respelled

_PERCENT = re.compile(r"\s*([\d.]+(?:e-?\d+)?)\s*%\s*(of (?:the )?reading)?\s*", re.I)
_STARTS_WITH_NUMBER = re.compile(r"\s*[-+]?\.?\d")


class Meter(NamedTuple):
    """What was read, by the user's name for it."""

    name: str
    expression: Expression

    @property
    def measure(self) -> Measure:
        return self.expression.node.measure

    @property
    def variable(self) -> Variable | None:
        """None if it reads a formula."""
        found = underlying(self.expression)
        return found if isinstance(found, Variable) else None


class Settings(NamedTuple):
    """The specifications that a table gives, with a row of `values` for each of its rows."""

    indices: np.ndarray  # in the store
    values: np.ndarray
    faults: dict[int, str]  # by row, why it cannot be used


def by_column(items: Any, keyword: str) -> dict[str, Any]:
    """A dict by column. In a list of paths, each is also the name of its column."""
    if items is None:
        return {}
    if isinstance(items, Mapping):
        return {str(column): item for column, item in items.items()}
    paths = [item.name if isinstance(item, Variable) else item for item in listed(items)]
    if not all(isinstance(path, str) for path in paths):
        raise InputError(f"{keyword}= takes a dict from the names of columns to paths, such as {{'T': 'R1.T'}}.")
    return dict(zip(paths, listed(items)))


def expected_columns(measured: Any, inputs: Any, sigma: Any = None) -> list[str]:
    """Their names help to find the table in a file."""
    by_sigma = map(str, sigma.keys()) if isinstance(sigma, Mapping | Series) and measured is None else ()
    return [*by_column(measured, "measured"), *by_column(inputs, "inputs"), *by_sigma]


def units_in(table: Table, name: str, measure: Measure) -> list[str]:
    """Those that a column's numbers are written in, by its header or cell by cell. "" stands for none."""
    numbers, units = table.written(name, measure)
    return list(dict.fromkeys(map(respelled, dict.fromkeys(units[~np.isnan(numbers)].tolist())))) or [""]


def meter(store: Store, find: Lookup, name: str, item: Any) -> Meter:
    """`item` is a scalar expression or its path."""
    expression = find(item) if isinstance(item, str) else item
    if not isinstance(expression, Expression) or expression.node.store is not store:
        raise InputError(
            f"What {name!r} measures is not a variable or expression of this model. "
            "Pass one, such as drum.vapor.F, or its path; not its .value."
        )
    if expression.size != 1:
        raise InputError(
            f"A reading is one number, but what {name!r} measures has shape {expression.shape}. "
            "Name one element, as in 'feed.z[benzene]'."
        )
    return Meter(name, expression[(0,) * expression.ndim] if expression.shape else expression)


def meters_of(store: Store, find: Lookup, measured: Any) -> list[Meter]:
    meters = [meter(store, find, *item) for item in by_column(measured, "measured").items()]
    if not meters:
        raise InputError("measured= is empty. Name each column and what it measures, as in {'FI101': 'feed.F'}.")
    return meters


def missing_readings(count: int) -> str:
    return f"{counted(count, 'reading')} {'is' if count == 1 else 'are'} missing"


def columns_of(table: Table, meters: list[Meter]) -> np.ndarray:
    """A column of readings in SI for each meter, with NaN for those that are missing."""
    readings = np.array([table.column(item.name, item.measure) for item in meters]).reshape(-1, len(table)).T
    for row, k in np.argwhere(np.isinf(readings))[:1]:
        raise InputError(f"{meters[k].name!r} is infinite in row {table.labels[row]}. Leave a missing reading empty.")
    return readings


def settings_of(table: Table, store: Store, find: Lookup, inputs: Any) -> Settings:
    """It fixes the inputs for good, so that no default is put back in their place."""
    variables = {column: specification(store, find, item) for column, item in by_column(inputs, "inputs").items()}
    values = columns_of(table, [meter(store, find, *item) for item in variables.items()])
    indices = np.array([np.ravel(indices_of(variable))[0] for variable in variables.values()], dtype=int)
    refuse_repeats(store, indices)
    faults: dict[int, str] = {}
    for (name, variable), column in zip(variables.items(), values.T):
        variable.fix()
        faults = _faults_in(name, variable, column) | faults
    return Settings(indices, values, dict(sorted(faults.items())))


def _faults_in(name: str, variable: Variable, column: np.ndarray) -> dict[int, str]:
    """The rows whose value is missing, or one that `fix` would refuse."""

    def refusal(value: float) -> str:
        try:
            checked_value(variable, value)
        except InputError as error:
            return str(error)
        return ""

    is_missing = np.isnan(column)
    faults = dict.fromkeys(np.flatnonzero(is_missing).tolist(), f"The input {name!r} has no reading.")
    rows = np.flatnonzero(~is_missing)
    if len(rows) and (refusal(column[rows].min()) or refusal(column[rows].max())):
        faults |= {row: reason for row in rows.tolist() if (reason := refusal(column[row]))}
    return faults


def sigmas_of(table: Table, meters: list[Meter], readings: np.ndarray, sigma: Any) -> tuple[np.ndarray, list[str]]:
    """The standard deviation of each reading in SI, and notes on how plain numbers were understood."""
    sigmas, in_own_units = np.empty_like(readings), []
    for k, (item, given) in enumerate(zip(meters, _sigma_for_each(meters, sigma))):
        unit, *other_units = units_in(table, item.name, item.measure)
        if isinstance(given, str) and not _STARTS_WITH_NUMBER.match(given):  # the name of another column
            found = table.column(given, item.measure, difference=True)
            is_plain = units_in(table, given, item.measure) == [""]
        else:
            found = sigma_in_si(given, item, readings[:, k], unit)
            is_plain = not is_typed(given)
        if found.shape not in ((), (len(table),)):
            raise InputError(f"The sigma of {item.name!r} has {found.size} values, but there are {len(table)} rows.")
        if is_plain and other_units:
            raise InputError(f"{item.name!r} is written in {listing([unit, *other_units])}, so give its sigma a unit.")
        factor = float(read(f"1 {unit}", item.measure.as_difference, item.name)) if is_plain and unit else 1.0
        if not np.isclose(factor, 1):
            in_own_units.append(f"{item.name!r} in {unit}")
        sigmas[:, k] = found * factor
        for row in np.flatnonzero(~np.isnan(readings[:, k]) & ~((sigmas[:, k] > 0) & (sigmas[:, k] < np.inf)))[:1]:
            place = f" in row {table.labels[row]}" if found.shape else ""
            raise InputError(not_a_sigma(item.name + place, sigmas[row, k]))
    notes = [f"A plain sigma is in its column's unit: that of {listing(in_own_units)}."] if in_own_units else []
    return sigmas, notes


def _sigma_for_each(meters: list[Meter], sigma: Any) -> list[Any]:
    is_by_name = isinstance(sigma, Series) and all(isinstance(key, str) for key in sigma.index)
    if not isinstance(sigma, Mapping) and not is_by_name:
        return [sigma] * len(meters)
    names = [item.name for item in meters]
    given = {str(name): value for name, value in sigma.items()}
    for name in given.keys() - set(names):
        raise InputError(f"sigma= has {name!r}, which is not among the measured columns.{suggestion(name, names)}")
    if lacking := [repr(name) for name in names if name not in given]:
        raise InputError(f"sigma= has nothing for {listing(lacking)}. Give a standard deviation for every column.")
    return [given[name] for name in names]


def sigma_in_si(sigma: Any, item: Meter, readings: np.ndarray, unit: str = "") -> np.ndarray:
    """A percentage is a share of the reading, unless the reading is itself a fraction and the text does not say so."""
    if isinstance(sigma, str) and (percent := _PERCENT.fullmatch(sigma)):
        is_fraction = item.measure.unit == "" or "%" in unit
        if percent[2] or not is_fraction:
            return np.asarray(float(read(percent[1], Measure(""), item.name)) / 100 * abs(readings))
    if np.ndim(getattr(sigma, "magnitude", sigma)) and not is_typed(sigma):  # may have gaps where the readings do
        return np.array(sigma, dtype=float)
    return read(sigma, item.measure.as_difference, f"The sigma of {item.name}")


def not_a_sigma(name: str, value: float) -> str:
    return (
        f"The sigma of {name} is {value:g}, but a standard deviation is a finite number above zero. "
        "Give a small one for an exact meter; a percentage of a reading of zero is zero."
    )
