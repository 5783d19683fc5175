"""Keywords that are given another variable or an expression, as in `Valve("V1", P=column.P)`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ...solver.errors import InputError
from ...solver.symbolic.constraints import Tie
from ...solver.symbolic.expressions import Expression
from ...solver.symbolic.measures import Basis
from ...solver.symbolic.store import Store
from ...solver.symbolic.variables import Variable, by_position, indices_of

_PLAIN_UNITS = ("K", "Pa", "W", "W/K", "mol/s", "kg/s")  # each has one spelling, so two that differ are a mistake


def holds_expression(value: Any) -> bool:
    """Whether a keyword's value is an expression, or a list or dict with one in it."""
    if isinstance(value, Mapping):
        return any(map(holds_expression, value.values()))
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.dtype == object and value.ndim):
        return any(map(holds_expression, value))
    return isinstance(value, Expression)


def elements(variable: Variable, value: Any) -> Iterator[tuple[Variable, Any]]:
    """Each entry along a variable's first axis, with its part of a keyword's value."""
    labels = variable.node.labels
    if isinstance(value, Expression) and not value.shape:
        parts = [value] * len(variable)
    elif isinstance(value, Mapping) and labels is not None and variable.ndim == 1:
        given = by_position(labels, value, variable.name)
        parts = [given.get(k, 0.0) for k in range(len(variable))]
    elif not isinstance(value, Mapping) and variable.shape and len(value) == len(variable):
        parts = list(value)
    else:
        wanted = f"one value or {len(variable)}" if variable.shape else "one value"
        raise InputError(f"{variable.name} takes {wanted}, but was given {len(value)}. Pick one, as in other[0].")
    return zip(variable, parts)


def new_tie(store: Store, variable: Variable, other: Expression) -> Tie:
    """Release a scalar variable from any earlier specification, and make it follow another expression."""
    if other.node.store not in (store, None):
        raise InputError(f"{variable.name} was given a variable of another flowsheet. Pass its .value instead.")
    # A product is let through, as its numbers may hold the missing units.
    is_declared = other.node.measure.basis is Basis.DECLARED
    if is_declared and variable.unit != other.unit and variable.unit in _PLAIN_UNITS and other.unit in _PLAIN_UNITS:
        raise InputError(f"{variable.name} is in {variable.unit}, but was given something in {other.unit}.")
    variable.free()
    store.changed_at[indices_of(variable)] = 0  # only the user's later changes end the tie
    tie = Tie(store, variable, other)
    _start(store, tie)
    return tie


def update_ties(store: Store, ties: Sequence[Tie]) -> None:
    """A tie holds until the user fixes or frees its variable, or the keyword of an outer unit overrules it."""
    latest = {tie.index: tie for tie in ties}
    for tie in ties:
        if store.fixed[tie.index] or store.changed_at[tie.index] or latest[tie.index] is not tie:
            tie.disable()
            continue
        tie.enable()
        if store.group_of(tie.index).owner not in store.solved:
            _start(store, tie)


def _start(store: Store, tie: Tie) -> None:
    value, index = tie.relation.right.value, tie.index
    if np.isfinite(value):
        store.value[index] = np.clip(value, store.lower[index], store.upper[index])
