"""The cases of a sweep from a file, or from a DataFrame whose headers carry units."""

from __future__ import annotations

import re
from collections import defaultdict
from os import PathLike
from typing import Any, NamedTuple

import numpy as np
from pandas import DataFrame, Series, concat

from ..errors import InputError
from ..symbolic.store import Store
from ..tables import Table, folded, read_table
from .selection import Lookup, is_path, specification

_COUNTER = re.compile(r"(?i)(?:case|run|test|scenario|sample|row|index|id|no|nr|#)(?:[ _]?(?:no|nr|number|id|#))?\.?")
_UNNAMED = re.compile(r"Unnamed: \d+")  # what pandas calls a saved index


class CaseTable(NamedTuple):
    cases: DataFrame  # a column per path, in SI
    written: DataFrame  # as the user gave them, with the columns of remarks

    def shown_in(self, results: DataFrame) -> DataFrame:
        """The results, led by the user's own columns in place of those in SI."""
        found = results.iloc[:, self.cases.shape[1] :].reset_index(drop=True)
        own = self.written.loc[:, ~self.written.columns.isin(found.columns)]
        return concat([own, found], axis=1).set_axis(results.index)


def read_cases(source: Any, store: Store, find: Lookup) -> CaseTable | None:
    """None for what is no table, and for a DataFrame of plain paths, which need no reading."""
    is_frame = isinstance(source, DataFrame)
    if is_frame and all(not isinstance(key, str | tuple) or is_path(find, key) for key in source.columns):
        return None
    if not is_frame and not isinstance(source, str | PathLike):
        return None
    paths = _Paths(store, find)
    table = read_table(source, lambda name: paths.named(name) is not None)
    cases, written = [], []
    for k, header in enumerate(table.headers):
        key = source.columns[k] if is_frame else header.text
        if is_frame and not isinstance(key, tuple) and (not isinstance(key, str) or is_path(find, key)):
            cases.append((key, source.iloc[len(source) - len(table) :, k].tolist()))  # may hold lists and dicts
            written.append((getattr(key, "name", key), cases[-1][1]))
            continue
        path = paths.named(header.text) or paths.named(header.name)
        path = path or next(filter(None, map(paths.named, header.aliases)), None)
        if path is None and _is_remark(table, k):
            if header.name != table.labels.name or is_frame:
                written.append((header.text, table.cells[k]))
            continue
        path = path or header.name
        measure = specification(store, find, path).node.measure
        if measure.varies:
            raise InputError(f"{path} has several elements. In {table.origin}, give each a column of its own.")
        cases.append((path, table.column(header.text, measure)))
        written.append(_as_written(table, header.text))
    if not cases:
        raise InputError(f"No column of {table.origin} is named by the path of a variable, such as 'H101.T (°C)'.")
    index = table.rows if is_frame else table.labels
    return CaseTable(_frame(cases).set_axis(index), _frame(written))


class _Paths:
    """Finds a path, and the name of a specification whatever its letter case."""

    def __init__(self, store: Store, find: Lookup) -> None:
        self._find = find
        self._by_folded = defaultdict(list)
        for index in np.flatnonzero(store.fixed).tolist():
            self._by_folded[folded(store.name(index))].append(store.name(index))

    def named(self, name: str) -> str | None:
        if is_path(self._find, name):
            return name
        alike = self._by_folded.get(folded(name), [])
        return alike[0] if len(alike) == 1 else None


def _is_remark(table: Table, position: int) -> bool:
    """Whether it holds labels, times or notes. Any other column that is no path is a mistake, not to be passed over."""
    header = table.headers[position]
    if _COUNTER.fullmatch(header.name) or _UNNAMED.fullmatch(header.name) or header.name == table.labels.name:
        return True
    has_arrays = any(isinstance(cell, list | tuple | dict | np.ndarray) for cell in table.cells[position])
    return not (has_arrays or re.search(r"\w[.\[]\w", header.name) or table.has_numbers(header.text))


def _as_written(table: Table, name: str) -> tuple[str, Any]:
    """A title that has the unit, and the numbers in it."""
    numbers, units = table.written(name)
    unit = table.unit(name)
    if all(own == unit for own in units):
        return name if name.endswith((unit, f"{unit})", f"{unit}]")) else f"{name} ({unit})", numbers
    return name, [f"{number:.15g} {own}".strip() for number, own in zip(numbers, units)]


def _frame(columns: list[tuple[Any, Any]]) -> DataFrame:
    """Built by position, so that a name that is given twice stays, and is refused."""
    frame = DataFrame({k: Series(values) for k, (_, values) in enumerate(columns)})
    return frame.set_axis(Series([key for key, _ in columns], dtype=object), axis=1).rename_axis(columns=None)
