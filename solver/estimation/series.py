"""Reconcile every row of a table, here or on an executor's workers."""

from __future__ import annotations

from typing import cast

import numpy as np
from pandas import DataFrame

from ..errors import InputError, SpecificationError
from ..numerics.monitor import Monitor
from ..runs.equations import EquationSet
from ..studies.selection import Lookup, named_outputs
from ..studies.study import Row, Study, check_executor
from ..studies.sweep import MOST_RESULTS, run_cases
from ..symbolic.expressions import Expression
from .reading_sets import Request
from .readings import Meter, columns_of, settings_of, sigmas_of
from .reconciler import Reconciler, computed_variables, measured_specifications, ranked, release

_INTERRUPTED = Row("interrupted", "The reconciliation was interrupted before this row finished.")


class _Series:
    """Reconciles rows, each from the model's own state. So no row depends on which others a worker was given."""

    def __init__(
        self,
        equations: EquationSet,
        meters: list[Meter],
        outputs: list[Expression],
        inputs: np.ndarray,
        request: Request,
    ) -> None:
        self.equations = equations
        self._inputs = inputs
        self._reconciler = Reconciler(equations, meters, outputs)
        self._limits = request.max_iterations, request.time_limit

    def run(self, values: list[np.ndarray]) -> Row:
        """The row's outputs are the values, their deviations, the tests, the suspects' ranks and the global test."""
        readings, sigmas, settings = values
        store, monitor = self.equations.store, Monitor(*self._limits)
        try:
            with store.draft(), np.errstate(all="ignore"):
                store.value[self._inputs] = settings
                found, eliminated = self._reconciler.run(readings, sigmas, monitor)
        except SpecificationError:  # no value can mend that
            raise
        except Exception as error:  # a unit's own code may fail at some values, too
            return Row.of_failure(error)
        suspects = ranked(eliminated)
        ranks = np.full(len(readings), np.nan)
        ranks[suspects] = np.arange(len(suspects))
        overall = [found.chi_square, found.redundancy, found.passed]
        outputs = np.concatenate([found.values, found.std, found.tests, ranks, overall])
        return Row(str(found.answer.result.status), "", "\n".join(map(str, found.answer.warnings)), outputs)


def reconcile_rows(equations: EquationSet, find: Lookup, request: Request) -> DataFrame:
    executor = request.executor
    check_executor(executor)
    if request.sigma is None:
        raise InputError("A table of time stamps needs sigma=, the standard deviation of each column's readings.")
    store, table = equations.store, request.read()
    if not len(table):
        raise InputError("The data have no rows. Give a row for each time stamp.")
    with store.draft():  # never committed, so the model stays as it was
        equations.prepare()
        settings = settings_of(table, store, find, request.inputs)
        meters = request.meters(table, store, find)
        readings = columns_of(table, meters)
        sigmas, _ = sigmas_of(table, meters, readings, request.sigma)
        release(equations, measured_specifications(store, meters))
        if not store.fixed[settings.indices].all():
            raise InputError(
                "A variable is both measured and an input. An input is exact, so make it one or the other."
            )
        wanted = computed_variables(store, meters) if request.outputs is None else request.outputs
        output_names, outputs = named_outputs(store, find, wanted)
        names = [item.name for item in meters]
        _check_columns([*names, *output_names], len(table))

        rows = {row: Row("invalid", reason) for row, reason in settings.faults.items()}
        rows |= {
            row: Row("invalid", "It has no readings.")
            for row in np.flatnonzero(np.isnan(readings).all(axis=1)).tolist()
        }
        cases = {k: [readings[k], sigmas[k], settings.values[k]] for k in range(len(table)) if k not in rows}
        series = _Series(equations, meters, outputs, settings.indices, request)
        run_cases(cast(Study, series), cases, executor, rows)  # a sweep needs only its `equations` and `run`

    missing = np.isnan(readings).sum(axis=1) + np.isnan(settings.values).sum(axis=1)
    found = _table(names, output_names, [rows.get(k, _INTERRUPTED) for k in range(len(table))], missing)
    return found.set_axis(table.labels)


_OVERALL = ["chi_square", "redundancy", "passed", "suspects", "unobservable", "missing", "status", "reason", "warnings"]


def _check_columns(names: list[str], rows: int) -> None:
    columns = [*names, *_OVERALL]
    if len(set(columns)) < len(columns):
        repeated = next(name for name in names if columns.count(name) > 1)
        raise InputError(f"The table would have two columns named {repeated!r}. Use outputs={{'name': ...}}.")
    if 3 * len(names) * rows > MOST_RESULTS:
        raise InputError(
            f"The table would have {rows:,} rows of {len(names):,} quantities with their deviations, and the limit is "
            f"{MOST_RESULTS:,} numbers. Name fewer with outputs=, or reconcile in parts."
        )


def _table(meters: list[str], outputs: list[str], rows: list[Row], missing: np.ndarray) -> DataFrame:
    names = meters + outputs
    cuts = np.cumsum([len(names), len(names), len(meters), len(meters)])
    numbers = np.array([np.full(cuts[-1] + 3, np.nan) if row.outputs is None else row.outputs for row in rows])
    values, std, tests, ranks, overall = np.split(numbers, cuts, axis=1)
    chi_square, redundancy, passed = overall.T
    is_unobservable = np.isnan(std) & ~np.isnan(chi_square)[:, None]
    columns = {
        **dict(zip(names, values.T)),
        **{f"std({name})": column for name, column in zip(names, std.T)},
        **{f"test({name})": column for name, column in zip(meters, tests.T)},
        "chi_square": chi_square,
        "redundancy": redundancy,
        "passed": passed == 1,
        "suspects": [[meters[k] for k in np.argsort(row) if not np.isnan(row[k])] for row in ranks],
        "unobservable": [[names[k] for k in np.flatnonzero(row)] for row in is_unobservable],
        "missing": missing,
        **{name: [getattr(row, name) for row in rows] for name in ("status", "reason", "warnings")},
    }
    return DataFrame(columns)
