"""Turn a grid or table of cases into a table of results."""

from __future__ import annotations

import sys
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import closing, contextmanager, suppress
from itertools import islice, product
from math import prod
from operator import length_hint
from typing import Any

import numpy as np
from pandas import DataFrame, concat

from .. import sqp
from ..errors import InputError, listing
from ..runs.equations import EquationSet
from ..symbolic.expressions import Expression
from ..symbolic.store import Store
from ..symbolic.variables import Variable, checked_value, indices_of
from .selection import Lookup, computed, named_outputs, refuse_repeats, specification
from .study import DaskClient, Row, Study, Task, check_executor, run_on

MOST_CASES = 1_000_000
MOST_RESULTS = 100_000_000  # cases times outputs: 800 MB
_NOTES = ["status", "reason", "warnings"]
_INTERRUPTED = Row("interrupted", "The sweep was interrupted before this case finished.")


def sweep(
    equations: EquationSet,
    find: Lookup,
    cases: Any,
    outputs: Any,
    executor: Executor | DaskClient | None,
    task: Task,
) -> DataFrame:
    check_executor(executor)
    sqp.method_named(task.method)
    if not isinstance(cases, Mapping):
        from .case_tables import read_cases

        if read := read_cases(cases, equations.store, find):
            return read.shown_in(sweep(equations, find, read.cases, outputs, executor, task))
    keys, axes, count = _layout(cases)
    store = equations.store
    with store.draft():  # never committed, so the model stays as it was
        equations.prepare()
        varied = _varied(store, find, keys)
        titles = [key if isinstance(key, str) else _title(store, variable) for key, variable in zip(keys, varied)]
        names, expressions = named_outputs(store, find, computed(store) if outputs is None else outputs)
        columns = [*titles, *names, *_NOTES]
        if task.goal:
            columns.append("objective")
        _refuse_repeated_columns(columns)
        _refuse_large_table(count, len(names))
        choices = _choices(axes, is_grid=not isinstance(cases, DataFrame))

        readings = [[_read(variable, value) for value in axis] for variable, axis in zip(varied, axes)]
        valid, rows = _sort_cases(readings, choices)
        if valid:
            study = Study(equations, varied, _spans(readings), expressions, task)
            run_cases(study, valid, executor, rows)

    given = DataFrame({title: [axis[c[k]] for c in choices] for k, (title, axis) in enumerate(zip(titles, axes))})
    table = _table(given, names, [rows.get(k, _INTERRUPTED) for k in range(len(choices))], task.goal is not None)
    return table.set_axis(cases.index) if isinstance(cases, DataFrame) else table


def _layout(cases: Any) -> tuple[list[Any], list[list[Any]], int]:
    """What is varied, the values given for each, and the number of cases."""
    if not isinstance(cases, Mapping | DataFrame) or not len(cases.keys()):
        raise InputError(
            "sweep takes a grid such as {'H101.T': [500, 550]}, or a DataFrame or a file with a column per path."
        )
    keys = [key for key, _ in cases.items()]
    axes = [_values(key, values) for key, values in cases.items()]
    count = len(cases) if isinstance(cases, DataFrame) else prod(map(len, axes))
    if count > MOST_CASES:
        raise InputError(
            f"The grid has {count:,} cases, one for every combination, and the limit is {MOST_CASES:,}. "
            "To vary the values together, pass a DataFrame with a row per case."
        )
    return keys, axes, count


def _values(key: Any, values: Any) -> list[Any]:
    """As a list, which is never made longer than a sweep can be. An iterator may have no end."""
    if isinstance(values, str | Mapping | Expression):
        return [values]
    try:
        is_too_long = length_hint(values) > MOST_CASES
        listed = [] if is_too_long else list(islice(values, MOST_CASES + 1))
    except TypeError:  # one number
        return [values]
    except OverflowError:  # a range too long for len()
        is_too_long, listed = True, []
    if is_too_long or len(listed) > MOST_CASES:
        raise InputError(
            f"{getattr(key, 'name', key)} is given more than {MOST_CASES:,} values, which is the limit for the cases "
            "of a sweep. Take longer steps, or sweep in parts."
        )
    return listed


def _refuse_large_table(cases: int, outputs: int) -> None:
    if cases * outputs > MOST_RESULTS:
        raise InputError(
            f"The table would have {cases:,} cases of {outputs:,} outputs, and the limit is {MOST_RESULTS:,} numbers. "
            "Name fewer with outputs=, or sweep in parts."
        )


def _choices(axes: list[list[Any]], is_grid: bool) -> list[tuple[int, ...]]:
    """For every case, the positions of its values."""
    positions = [range(len(axis)) for axis in axes]
    return list(product(*positions) if is_grid else zip(*positions))


def _varied(store: Store, find: Lookup, keys: list[Any]) -> list[Variable]:
    varied = [specification(store, find, key) for key in keys]
    refuse_repeats(store, np.concatenate([np.ravel(indices_of(variable)) for variable in varied]))
    for variable in varied:
        variable.fix()  # or a default, such as a pressure drop of zero, would be put back
    return varied


def _title(store: Store, variable: Variable) -> str:
    indices = np.ravel(indices_of(variable)).tolist()
    whole = len(indices) == store.group_of(indices[0]).indices.size
    return variable.name if whole else listing(map(store.name, indices), most=2)


def _refuse_repeated_columns(columns: list[str]) -> None:
    if repeated := [repr(name) for name, count in Counter(columns).items() if count > 1]:
        raise InputError(f"The table would have two columns named {listing(repeated)}. Use outputs={{'name': ...}}.")


def _read(variable: Variable, value: Any) -> np.ndarray | str:
    """A value in SI, or why it is refused."""
    try:
        return checked_value(variable, value)
    except InputError as error:
        return str(error)


def _sort_cases(
    readings: list[list[np.ndarray | str]], choices: list[tuple[int, ...]]
) -> tuple[dict[int, list[np.ndarray]], dict[int, Row]]:
    """By the number of the case: the values of those that can run, and the finished rows of those that cannot."""
    valid, refused = {}, {}
    for number, choice in enumerate(choices):
        values = [axis[k] for axis, k in zip(readings, choice)]
        if faults := [value for value in values if isinstance(value, str)]:
            refused[number] = Row("invalid", "\n".join(faults))
        else:
            valid[number] = values
    return valid, refused


def _spans(readings: list[list[np.ndarray | str]]) -> np.ndarray:
    """The range of each varied element, which scales distances between cases. Infinite if it does not vary."""
    numbers = [[value for value in axis if not isinstance(value, str)] for axis in readings]
    spans = np.hstack([np.ptp(axis, 0).ravel() for axis in numbers])
    return np.where(spans > 0, spans, np.inf)


def run_cases(
    study: Study, cases: dict[int, list[np.ndarray]], executor: Executor | DaskClient | None, rows: dict[int, Row]
) -> None:
    """Fill in the rows, as far as Ctrl-C allows."""
    here = ({number: study.run(values)} for number, values in cases.items())
    batches = here if executor is None else run_on(executor, study, cases)
    with suppress(KeyboardInterrupt), closing(batches), _progress(len(cases)) as advance:
        for batch in batches:
            rows |= batch
            advance(len(batch))


@contextmanager
def _progress(total: int) -> Iterator[Callable[[int], None]]:
    if not (sys.stderr and sys.stderr.isatty()) and "ipykernel" not in sys.modules:
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    # Jupyter shows a line that is rewritten with carriage returns, whereas rich's own display there needs widgets.
    console = Console(stderr=True, force_jupyter=False, force_terminal=True)
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with Progress(*columns, console=console, redirect_stdout=False, redirect_stderr=False) as bar:
        task = bar.add_task("Cases", total=total)
        yield lambda count: bar.advance(task, count)


def _table(given: DataFrame, names: list[str], rows: list[Row], optimized: bool) -> DataFrame:
    outputs = np.full((len(rows), len(names)), np.nan)
    for k, row in enumerate(rows):
        outputs[k] = np.nan if row.outputs is None else row.outputs
    found = dict.fromkeys(["objective"] if optimized else [])
    found |= dict.fromkeys(name for row in rows for name in row.optimum)
    extra = [name for name in found if name not in {*names, *_NOTES}]
    optima = DataFrame({name: [row.optimum.get(name, np.nan) for row in rows] for name in extra})
    notes = DataFrame({name: [getattr(row, name) for row in rows] for name in _NOTES})
    return concat([given, optima, DataFrame(dict(zip(names, outputs.T))), notes], axis=1)
