"""Reconcile one set of readings, and leave the model at the reconciled state."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from pandas import DataFrame

from ..errors import ConvergenceError, listing
from ..numerics.monitor import Monitor
from ..runs.equations import EquationSet
from ..studies.selection import Lookup
from ..symbolic.variables import indices_of
from .estimate import Estimate
from .reading_sets import Request, reading_set
from .readings import Meter, missing_readings
from .reconciler import Adjusted, Reconciler, Suspect, computed_variables, measured_specifications, ranked, release
from .reconciliation import Reconciliation


def reconcile(equations: EquationSet, find: Lookup, request: Request, monitor: Monitor) -> Estimate:
    """Leaves the reconciled values in the store's open state. What was specified still is, at its new value."""
    store = equations.store
    equations.prepare()
    meters, readings, sigmas = reading_set(store, find, request)
    specifications = measured_specifications(store, meters)
    for variable in specifications:
        variable.fix()  # or a default, such as a pressure drop of zero, would be put back afterward
    with store.draft("fixed", "changed_at", "user_names", "guessed"):
        release(equations, specifications)
        others = computed_variables(store, meters)
        reconciler = Reconciler(equations, meters, [others])
        try:
            found, suspects = reconciler.run(readings, sigmas, monitor)
        except ConvergenceError as error:
            raise type(error)(f"The readings could not be reconciled.\n{error}", error.result) from None

    names, count = [item.name for item in meters], len(meters)
    indices = indices_of(others).tolist()
    other_names = [store.name(index) for index in indices]
    measures = {name: store.group_of(index).measure for name, index in zip(other_names, indices)}
    units = {name: measure.unit or "" for name, measure in measures.items()}
    measures |= {item.name: item.measure for item in meters}
    units |= {item.name: item.expression.unit for item in meters}
    values, std = found.values[:count], found.std[:count]
    is_read = ~np.isnan(readings)
    nonredundant = [name for name, is_alone in zip(names, is_read & np.isnan(found.tests)) if is_alone]
    unobservable = [name for name, spread in zip(names + other_names, found.std) if np.isnan(spread)]
    notes = [*_of_suspects(meters, readings, suspects), *_of_gaps(names, found, is_read, nonredundant, unobservable)]
    result = Reconciliation(
        table=DataFrame(
            {"measured": readings, "sigma": sigmas, "value": values, "std": std, "test": found.tests}, names
        ),
        estimates=DataFrame({"value": found.values[count:], "std": found.std[count:]}, other_names),
        units=units,
        chi_square=found.chi_square,
        redundancy=found.redundancy,
        passed=found.passed,
        suspects=[names[k] for k in ranked(suspects)],
        nonredundant=nonredundant,
        unobservable=unobservable,
        missing=int((~is_read).sum()),
        warnings=[str(warning) for warning in found.answer.warnings],
        notes=notes,
        _differences={name for name, measure in measures.items() if measure.difference},
    )
    as_simulated = replace(found.answer.result, objective=None, decisions={}, active_limits=[])
    return Estimate(result, store.value[: store.size].copy(), found.unknown, as_simulated)


def _of_suspects(meters: list[Meter], readings: np.ndarray, suspects: list[Suspect]) -> Iterator[str]:
    for (first, *others), estimate in suspects:
        name, unit = meters[first].name, meters[first].expression.unit
        if others:
            names = listing(meters[k].name for k in (first, *others))
            yield f"One of {names} is suspect, and the readings cannot show which."
        elif np.isnan(estimate):
            yield f"{name} is suspect. Without it the readings could not be reconciled, so the search ends there."
        else:
            reads, implied = (f"{value:.6g} {unit}".rstrip() for value in (readings[first], estimate))
            yield f"{name} is suspect: it reads {reads}, and the other meters imply {implied}."
    if suspects:
        yield "The values still rest on all the readings. Leave out one that is faulty, and reconcile again."


def _of_gaps(
    names: list[str], found: Adjusted, is_read: np.ndarray, nonredundant: list[str], unobservable: list[str]
) -> Iterator[str]:
    if missing := [name for name, present in zip(names, is_read) if not present]:
        yield f"{missing_readings(len(missing))}: {listing(missing)}."
    if nonredundant:
        yield f"With no redundancy, so neither adjusted nor checked: {listing(nonredundant)}."
    if unobservable:
        yield f"Unobservable, as the readings do not determine them: {listing(unobservable)}."
    if pinned := [name for name, present, spread in zip(names, is_read, found.std) if present and spread == 0]:
        yield (
            f"No adjustment near this state can move {listing(pinned)}. "
            "Specifications without a reading count as exact; if one is not, give it a reading or free it."
        )
    if found.bounds:
        yield f"The readings would take {listing(found.bounds)} beyond a bound, which counts as one more equation."
