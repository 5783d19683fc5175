"""What follows from the user's specifications: those that hold by default, and the sizes of flows and duties."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...solver.symbolic.constraints import Tie
from ...solver.symbolic.store import Store
from ...solver.symbolic.variables import Variable, indices_of
from .feed import Feed
from .unit import PlacedUnit

# The size below which an extensive variable counts as small, per mol/s of the largest feed.
_PER_FLOW = {"mol/s": 1e-2, "W": 1e2, "W/K": 1.0, "kg/s": 1e-3}


class _Default(NamedTuple):
    indices: np.ndarray
    value: Any
    rivals: np.ndarray  # specifying or freeing one of these withdraws it
    stand_ins: list[list[np.ndarray]]  # sets of variables that, all specified, may take its place


class Defaults:
    """Of some units, which are all that the store holds. It lasts until a variable is added or merged."""

    def __init__(self, units: Sequence[PlacedUnit], store: Store, usual_flow: Variable, ties: Sequence[Tie]) -> None:
        self._store = store
        self._usual_flow = indices_of(usual_flow)
        self._defaults = [default for unit in units for default in _defaults_of(unit)]
        self._is_tied = np.isin(np.arange(store.size), [tie.index for tie in ties])
        feeds = [unit for unit in units if isinstance(unit.definition, Feed)]
        self._feeds = [np.ravel(feed.variables.get("flows", feed.outlets[0].F).node.data) for feed in feeds]
        sizes = store.per_variable([_PER_FLOW.get(group.measure.unit or "", 0.0) for group in store.groups])
        self._extensive = np.flatnonzero(sizes)
        self._sizes = sizes[self._extensive]
        self._flows = self._extensive[self._sizes == _PER_FLOW["mol/s"]]
        self._in_force: list[_Default] = []
        self._settled_flags = b"", b""  # the store's, when those were chosen
        self._may_change = True  # even with the same flags, as the choice has counted the equations

    def apply(self, excess_equations: Callable[[], int]) -> None:
        """`excess_equations` counts those that have no free variable of their own, as the specifications are now."""
        store = self._store
        if self._may_change or self._flags() != self._settled_flags:
            self._in_force = self._settle(excess_equations)
            self._settled_flags = self._flags()
        for default in self._in_force:
            store.value[default.indices] = default.value
        self._scale_by_largest_feed()

    def _flags(self) -> tuple[bytes, bytes]:
        return self._store.fixed.tobytes(), self._store.changed_at.tobytes()

    def _settle(self, excess_equations: Callable[[], int]) -> list[_Default]:
        """Fix the variables of those that hold, and return them."""
        store = self._store
        in_force = []
        for default in self._defaults:
            if store.changed_at[default.indices].any() or self._is_tied[default.indices].any():
                continue
            rivals = default.rivals
            holds = not (store.fixed[rivals] | (store.changed_at[rivals] > 0) | self._is_tied[rivals]).any()
            store.fixed[default.indices] = holds
            if holds:
                in_force.append(default)
        replaceable = [default for default in in_force if self._has_stand_in(default)]
        self._give_way(replaceable, excess_equations)
        self._may_change = bool(replaceable)
        return [default for default in in_force if store.fixed[default.indices].all()]

    def _has_stand_in(self, default: _Default) -> bool:
        def is_specified(indices: np.ndarray) -> bool:
            return bool((self._store.fixed[indices] | self._is_tied[indices]).all())

        return any(all(map(is_specified, variables)) for variables in default.stand_ins)

    def _give_way(self, defaults: list[_Default], excess_equations: Callable[[], int]) -> None:
        """Withdraw those that are one specification too many. The user may have freed something else instead."""
        excess = excess_equations() if defaults else 0
        for default in defaults:
            if not excess:
                return
            self._store.fixed[default.indices] = False
            remaining = excess_equations()
            self._store.fixed[default.indices] = remaining == excess
            excess = remaining

    def _scale_by_largest_feed(self) -> None:
        """So that the plant's size does not matter. A closed loop has no feed, but may have a given flow."""
        store = self._store
        largest_feed = max((store.value[indices].sum() for indices in self._feeds), default=0.0)
        largest_given = store.value[self._flows[store.fixed[self._flows]]].max(initial=0)
        flow = largest_feed or largest_given or 1.0
        store.value[self._usual_flow] = flow
        store.nominal[self._extensive] = self._sizes * flow


def _defaults_of(unit: PlacedUnit) -> Iterator[_Default]:
    for key, var in unit.declared.items():
        if var.default is None or key in unit.specifications or set(unit.specifications) in var.unless_keywords:
            continue
        rivals = indices_of(unit.variables[var.unless]) if var.unless else np.zeros(0, dtype=int)
        sets = [keys for keys in var.unless_keywords if keys and keys <= unit.variables.keys()]
        stand_ins = [[indices_of(unit.variables[name]) for name in keys] for keys in sets]
        yield _Default(indices_of(unit.variables[key]), var.default, rivals, stand_ins)
