"""Exact zeros for the components that a plant never has."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .feed import Feed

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
