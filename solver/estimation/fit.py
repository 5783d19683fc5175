"""Estimate a model's parameters from a table of experiments."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..diagnostics.specifications import describe_faults
from ..errors import ConvergenceError, InputError, SpecificationError, listing
from ..numerics.monitor import Monitor
from ..result import Result
from ..runs.equations import EquationSet
from ..runs.run import simulate
from ..studies.selection import Lookup, listed, refuse_repeats, specification
from ..symbolic.store import Store
from ..symbolic.variables import indices_of
from ..tables import Table, read_table
from .descent import Regression
from .estimate import Estimate
from .experiments import Experiments
from .fit_summary import Data, summarize
from .losses import loss_named
from .readings import (
    columns_of,
    expected_columns,
    meters_of,
    settings_of,
    sigmas_of,
    units_in,
)
from .regress import BlockedError, regress

MOST_NUMBERS = 2e8  # rows times variables times parameters: 1.6 GB for each copy that a fit holds


class Request(NamedTuple):
    """The arguments of `Model.fit`."""

    data: Any
    parameters: Any
    inputs: Any
    measured: Any
    sigma: Any
    bounds: Any
    loss: str
    max_iterations: int


def fit(equations: EquationSet, find: Lookup, request: Request, monitor: Monitor) -> Estimate:
    """Leaves the estimates in the store's open state, and the model solved with them if it can be."""
    store = equations.store
    loss = loss_named(request.loss)
    equations.prepare()
    parameters = _parameters(store, find, request.parameters)
    lower, upper = _bounds(store, find, parameters, request.bounds)
    meters = meters_of(store, find, request.measured)
    table = read_table(request.data, expected_columns(request.measured, request.inputs))
    _check_size(table, store, parameters)
    readings = columns_of(table, meters)
    sigmas, notes = np.ones_like(readings), []
    if request.sigma is not None:
        sigmas, notes = sigmas_of(table, meters, readings, request.sigma)

    with store.draft():  # the inputs, and the solutions for them, are not to stay
        settings = settings_of(table, store, find, request.inputs)
        if both := [store.name(index) for index in np.intersect1d(parameters, settings.indices).tolist()]:
            raise InputError(f"{listing(both)} is both a parameter and an input. Make it one or the other.")
        _check_square(equations)
        data = Data(
            table.labels,
            meters,
            [units_in(table, item.name, item.measure)[0] for item in meters],
            settings,
            request.sigma is not None,
        )
        _check_usable(data, readings)
        start = store.value[parameters] = np.clip(store.value[parameters], lower, upper)
        names = [store.user_name(index) for index in parameters.tolist()]
        sizes = np.where(start == 0, store.nominal[parameters], abs(start))
        regression = Regression(names, readings, sigmas, lower, upper, sizes)
        experiments = Experiments(equations, parameters, settings, meters, ~np.isnan(readings), monitor)
        trial = experiments.start()
        if trial is None or not trial.is_solved.any():
            raise ConvergenceError(_no_start(data, regression.described(start), experiments.reasons))
        try:
            regressed = regress(experiments, regression, trial, loss, data.has_sigma, request.max_iterations)
        except BlockedError as error:
            values = regression.described(error.parameters)
            raise ConvergenceError(_stuck(data, values, error.rows.tolist(), experiments.reasons)) from None

    store.value[parameters] = regressed.trial.parameters
    result, doubts = _solve_own_case(equations)
    doubts += equations.guide.doubts_about(parameters)
    units = [store.group_of(index).measure.unit or "" for index in parameters.tolist()]
    found = summarize(regression, regressed, data, experiments.reasons, units, notes, doubts)
    return Estimate(found, store.value[: store.size].copy(), np.zeros(0, dtype=int), result)


def _parameters(store: Store, find: Lookup, items: Any) -> np.ndarray:
    if isinstance(items, Mapping):
        raise InputError("parameters= is a list. Give each its start with fix(value), and its bounds with bounds=.")
    variables = [specification(store, find, item) for item in listed(items)]
    if not variables:
        raise InputError("parameters= is empty. Name at least one fixed variable, such as ['E1.UA'].")
    for variable in variables:
        variable.fix()  # or a default, such as a pressure drop of zero, would be put back
    indices = np.concatenate([np.ravel(indices_of(variable)) for variable in variables])
    refuse_repeats(store, indices)
    return indices


def _bounds(store: Store, find: Lookup, parameters: np.ndarray, bounds: Any) -> tuple[np.ndarray, np.ndarray]:
    """The variables' own, or as `free` would set those that are given."""
    if not isinstance(bounds, Mapping | None):
        raise InputError("bounds= takes a dict by parameter, such as {'k': (0, None), 'C1.efficiency': (0.5, 1)}.")
    with store.draft():
        for item, pair in (bounds or {}).items():
            variable = specification(store, find, item)
            if not np.isin(indices_of(variable), parameters).all():
                raise InputError(f"bounds= has {variable.name}, which is not among the parameters.")
            if not isinstance(pair, tuple | list) or len(pair) != 2:
                raise InputError(f"The bounds of {variable.name} are (lower, upper), with None for none; not {pair!r}.")
            variable.free(*pair)
            variable.fix()
        least, most = np.array([store.group_of(index).fixable for index in parameters.tolist()]).T
        lower, upper = np.maximum(store.lower[parameters], least), np.minimum(store.upper[parameters], most)
    for index in parameters[lower >= upper].tolist():
        raise InputError(f"The bounds of {store.name(index)} leave it no room. Widen them, or do not fit it.")
    return lower, upper


def _check_size(table: Table, store: Store, parameters: np.ndarray) -> None:
    if not len(table):
        raise InputError("The data have no rows. Give a row for each experiment.")
    numbers = len(table) * store.size * (len(parameters) + 1)
    if numbers > MOST_NUMBERS:
        raise InputError(
            f"{len(table):,} rows of {store.size:,} variables and their derivatives take {numbers:,} numbers, and the "
            f"limit is {MOST_NUMBERS:,.0f}. Average or thin out the rows, or fit a part of the plant."
        )


def _check_square(equations: EquationSet) -> None:
    problem = equations.problem(limits=False)
    if faults := describe_faults(problem, problem.pivots(), equations.guide):
        raise SpecificationError(f"A fit simulates each row, so the model must be specified as for solve().\n{faults}")


def _check_usable(data: Data, readings: np.ndarray) -> None:
    has_reading = ~np.isnan(readings).all(axis=1)
    if not has_reading.any():
        raise InputError(f"There is nothing to fit: {listing(repr(m.name) for m in data.meters)} has no readings.")
    rows = np.flatnonzero(has_reading).tolist()
    if all(row in data.settings.faults for row in rows):
        raise InputError(f"No row can be used. In row {data.labels[rows[0]]}: {data.settings.faults[rows[0]]}")


def _no_start(data: Data, values: str, reasons: dict[int, str]) -> str:
    return (
        f"The fit cannot start: at {values}, the model could not be solved for {data.named(reasons)}, "
        "which is all that was tried. Start from other values, and check the units of the inputs."
        f"{_first_reason(data, reasons, reasons)}"
    )


def _stuck(data: Data, values: str, rows: list[int], reasons: dict[int, str]) -> str:
    return (
        f"The fit is stuck at {values}: the readings lead on to values at which the model "
        f"could not be solved for {data.named(rows)}. Bound the parameters, start elsewhere, or check those readings."
        f"{_first_reason(data, rows, reasons)}"
    )


def _first_reason(data: Data, rows: Iterable[int], reasons: dict[int, str]) -> str:
    """A further line of a message, if any of the rows has a reason."""
    return next((f"\nRow {data.labels[row]}: {reasons[row]}" for row in rows if row in reasons), "")


def _solve_own_case(equations: EquationSet) -> tuple[Result | None, list[str]]:
    """At the model's own specifications, which may be mere placeholders. So a failure does not undo the fit."""
    with equations.store.draft() as draft:
        try:
            answer = simulate(equations, Monitor())
        except ConvergenceError as error:
            reason = str(error).partition("\n")[0]
            return None, [f"The model keeps the estimates, but could not be solved at its own specifications. {reason}"]
        draft.commit()
    return answer.result, []
