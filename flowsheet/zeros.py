"""What is exactly zero in a solved plant: components that it never has, and streams that are empty."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..solver.store import INTERNAL
from .feed import Feed
from .unit import Unit

if TYPE_CHECKING:
    from .flowsheet import Flowsheet

ROUNDING = 1e-17


def clear_absent_components(flowsheet: Flowsheet) -> None:
    """A component that is not fed, and nowhere exceeds rounding, is only noise from the factorization."""
    store, components = flowsheet._store, flowsheet.components

    def layout() -> tuple[np.ndarray, np.ndarray]:
        blocks = [b for b in store.blocks if b.labels is components and b.measure.unit == "" and b.physical]
        fractions = [block.indices.reshape(-1, len(components)) for block in blocks if store.upper[block.start] <= 1]
        feeds = [unit.outlet.z._indices for unit in flowsheet._order if isinstance(unit, Feed)]
        return store.alias[np.concatenate(fractions)], np.array(feeds, dtype=int).reshape(-1, len(components))

    if flowsheet.streams:
        fractions, fed = flowsheet._cached("fractions", flowsheet._layout, layout)
        absent = (store.value[fractions] < ROUNDING).all(axis=0) & (store.value[fed] < ROUNDING**2).all(axis=0)
        store.value[fractions[:, absent]] = 0.0


def immaterial_variables(flowsheet: Flowsheet) -> np.ndarray:
    """The state of an empty stream, the inner variables of its unit, and helper variables."""
    store, least = flowsheet._store, 1e-12 * flowsheet._flow_scale
    streams = [stream for unit in flowsheet._order for stream in unit._streams]
    idle = [
        unit for unit in flowsheet._order if any(stream.F.value <= least for stream in unit._inlets + unit._streams)
    ]
    free = np.zeros(store.size, dtype=bool)
    for unit in idle:
        free[flowsheet._variables_of(unit)] = True
    free |= store.ranks() == INTERNAL
    for empty in (True, False):
        for stream in streams:
            if (stream.F.value <= least) == empty:
                free[np.concatenate([np.ravel(stream._variables[key]._indices) for key in ("z", "T", "P")])] = empty
                free[stream._theta._indices] = empty or not 0 < stream._theta.value < 1
                free[stream.F._indices] = False
    return np.flatnonzero(free)


def deciders_of_empty_streams(flowsheet: Flowsheet, decisions: np.ndarray) -> set[Unit]:
    """The units with a decision that have an all but empty outlet, or that feed a unit which has one.

    Where a product is empty, such as the vapour of a cold flash, no derivative says that it could appear.
    """
    deciding = {flowsheet._store.block(index).owner for index in decisions.tolist()}
    found = set()
    for unit in flowsheet.units:
        nearby = [u for u in (unit, *(inlet._root._producer for inlet in unit._inlets)) if u and u.name in deciding]
        least = 1e-3 * sum(inlet.F.value for inlet in unit._inlets)
        if nearby and any(outlet.F.value <= least for outlet in unit._outlets):
            found.add(nearby[0])
    return found
