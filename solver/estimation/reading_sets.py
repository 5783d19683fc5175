"""One set of readings to reconcile: a dict of pairs, a table with a row per meter, or one row of a history."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from pandas import Series

from ..errors import InputError, listing, warn
from ..studies.selection import Lookup, is_path
from ..symbolic.quantities import is_typed, scales_in
from ..symbolic.reading import read
from ..symbolic.store import Store
from ..symbolic.variables import underlying
from ..tables import Table, read_table
from ..tables.cells import is_missing
from ..tables.spellings import respelled
from .readings import (
    Meter,
    by_column,
    columns_of,
    expected_columns,
    meter,
    meters_of,
    not_a_sigma,
    sigma_in_si,
    sigmas_of,
)

_FORM = "{'feed.F': ('36 kmol/h', '0.4 kmol/h'), 'F1.T': (368.2, 0.1)}"
# What a table with a row per meter may call its columns, the likeliest first.
_PATH = ("path", "variable", "name", "tag", "meter")
_READING = ("reading", "measured", "measurement", "value")
_SIGMA = ("sigma", "σ", "std", "sd", "standard deviation")
_UNIT = ("unit", "units")


class Request(NamedTuple):
    """The arguments of `Model.reconcile`."""

    data: Any
    measured: Any
    sigma: Any
    inputs: Any
    outputs: Any
    executor: Any
    max_iterations: int
    time_limit: float | None

    @property
    def is_one_set(self) -> bool:
        if any(item is not None for item in (self.inputs, self.outputs, self.executor)):
            return False
        if self.sigma is None:
            return self.measured is None
        return isinstance(self.data, Mapping | Series) and all(_is_scalar(value) for _, value in self.data.items())

    def read(self) -> Table:
        """The table of a history, with a column per meter."""
        data = {name: [value] for name, value in self.data.items()} if self.is_one_set else self.data
        return read_table(data, expected_columns(self.measured, self.inputs, self.sigma))

    def meters(self, table: Table, store: Store, find: Lookup) -> list[Meter]:
        """Without `measured`, the columns are named by their paths: all, or those that `sigma` names."""
        measured = self.measured
        if measured is None and isinstance(self.sigma, Mapping | Series):
            measured = list(self.sigma.keys())
        elif measured is None:
            names = [name for name in table.names if name not in by_column(self.inputs, "inputs")]
            measured = [name for name in names if table.has_numbers(name) or is_path(find, name)]
        return meters_of(store, find, measured)


class ReadingSet(NamedTuple):
    """In SI, with NaN for a missing reading."""

    meters: list[Meter]
    readings: np.ndarray
    sigmas: np.ndarray


def reading_set(store: Store, find: Lookup, request: Request) -> ReadingSet:
    if request.sigma is not None:
        table = request.read()
        meters = request.meters(table, store, find)
        readings = columns_of(table, meters)
        found = ReadingSet(meters, readings[0], sigmas_of(table, meters, readings, request.sigma)[0][0])
    elif isinstance(request.data, Mapping | Series) and not _has_columns(request.data.keys()):
        found = _from_pairs(store, find, request.data.items())
    else:
        found = _from_pairs(store, find, _rows_of_meters(store, find, request.data))
    if np.isnan(found.readings).all():
        raise InputError(f"There are no readings to reconcile. Give them with their sigmas, as in {_FORM}.")
    return found


def _is_scalar(value: Any) -> bool:
    return not isinstance(value, list | tuple) and not np.ndim(getattr(value, "magnitude", value))


def _has_columns(keys: Iterable[Any]) -> bool:
    """Whether a dict is a table with a row per meter."""
    return {"path", "reading", "sigma"} <= {key for key in keys if isinstance(key, str)}


def _rows_of_meters(store: Store, find: Lookup, data: Any) -> list[tuple[str, tuple[float, Any]]]:
    """Each path with its reading in SI and its sigma, which is in the unit of the reading unless it has its own."""
    table = read_table(data, (*_PATH, *_READING, *_SIGMA))
    path, reading, sigma, unit = (
        next((name for name in names if name in table), None) for names in (_PATH, _READING, _SIGMA, _UNIT)
    )
    paths = table.text(path) if path else list(table.rows)
    if not reading or not sigma or not all(isinstance(name, str) for name in paths):
        raise InputError(
            f"A table with a row per meter has the columns path, reading and sigma, but {table.origin} has "
            f"{listing(map(repr, table.names))}. For one with a row per time stamp and a column per meter, give sigma=."
        )
    units = table.text(unit) if unit else [""] * len(table)
    reading_units = table.written(reading)[1]
    spreads, spread_units = table.written(sigma)
    pairs = []
    for row, name in enumerate(paths):
        measure = meter(store, find, name, name).measure
        value = table.value(reading, row, measure, unit=units[row])
        spread_unit = respelled(spread_units[row] or units[row] or reading_units[row])
        pairs.append((name, (value, f"{float(spreads[row])!r} {spread_unit}")))
    return pairs


def _from_pairs(store: Store, find: Lookup, items: Iterable[tuple[Any, Any]]) -> ReadingSet:
    meters, pairs = {}, []
    for number, (key, pair) in enumerate(items, 1):
        name = key if isinstance(key, str) else getattr(underlying(key), "name", f"reading {number}")
        name = f"{name} #{number}" if name in meters else name
        if not isinstance(pair, tuple | list | np.ndarray) or len(pair) != 2 or not all(map(_is_scalar, pair)):
            raise InputError(
                f"{name} needs (reading, sigma), as in {_FORM}, but has {pair!r:.60}. "
                "For a table of many time stamps, give sigma=."
            )
        meters[name] = meter(store, find, name, key)
        pairs.append(_in_si(meters[name], *pair))
    readings, sigmas = np.array(pairs).reshape(-1, 2).T
    return ReadingSet(list(meters.values()), readings, sigmas)


def _in_si(item: Meter, reading: Any, sigma: Any) -> tuple[float, float]:
    if is_missing(getattr(reading, "magnitude", reading)):
        return np.nan, np.nan
    value = read(reading, item.measure, f"The reading of {item.name}")
    if np.isinf(value):
        raise InputError(f"The reading of {item.name} is infinite. Give None for one that is missing.")
    spread = float(sigma_in_si(sigma, item, value, "%" if "%" in str(reading) else ""))
    if not 0 < spread < np.inf:
        raise InputError(not_a_sigma(item.name, spread))
    if not is_typed(sigma) and any(not np.isclose(scale.factor, 1) for scale in scales_in(reading, item.name)):
        warn(f"The reading of {item.name} is {reading!s}, but its sigma has no unit and is taken in SI. Give it one.")
    return float(value), spread
