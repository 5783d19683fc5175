"""What is exactly zero in a solved plant: components that it never has, and streams that are empty."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...solver.symbolic.store import INTERNAL, Store
from ...solver.symbolic.variables import indices_of
from ..components.components import Components
from ..network.component_union import ABSENT, positions_in
from ..network.feed import Feed
from ..network.stream import Stream
from ..network.topology import producer_of
from ..network.translation import translated_streams
from ..network.unit import PlacedUnit

ROUNDING = 1e-17  # of a mole fraction
EMPTY = 1e-12  # of the plant's usual flow
NEARLY_EMPTY = 1e-3  # of a unit's inflow


class AbsentComponents:
    """A component that is not fed, and nowhere exceeds rounding, is only noise from the factorization.

    Each package is judged apart. So is what only the new package of a translated stream has.
    """

    def __init__(self, units: Sequence[PlacedUnit], store: Store) -> None:
        self._store = store
        lists = dict.fromkeys(stream.properties.components for unit in units for stream in unit.streams)
        self._parts = [_AbsentFromList(units, store, components) for components in lists]
        self._new = [
            indices_of(stream.z)[positions_in(source.properties.components, stream.properties.components) == ABSENT]
            for stream in translated_streams(units)
            if (source := stream.record.source)
        ]

    def clear(self) -> None:
        for indices in self._new:
            self._store.value[indices] = 0.0
        for part in self._parts:
            part.clear()


class _AbsentFromList:
    def __init__(self, units: Sequence[PlacedUnit], store: Store, components: Components) -> None:
        self._store = store
        fractions = [
            group.indices.ravel()
            for group in store.groups
            if group.labels is components and group.measure.unit == "" and group.physical
            if store.upper[group.start] <= 1
        ]
        fed = [unit.outlets[0] for unit in units if isinstance(unit.definition, Feed)]
        feeds = [indices_of(stream.z) for stream in fed if stream.properties.components is components]
        self._fractions = store.alias[np.concatenate([np.zeros(0, dtype=int), *fractions])].reshape(-1, len(components))
        self._fed = np.array(feeds, dtype=int).reshape(-1, len(components))

    def clear(self) -> None:
        value = self._store.value
        absent = (value.take(self._fractions) < ROUNDING).all(axis=0)
        if absent.any():
            value[self._fractions[:, absent & (value[self._fed] < ROUNDING**2).all(axis=0)]] = 0.0


def is_meant_to_be_empty(stream: Stream) -> bool:
    """Whether its flow is specified, or it is the first bubble or drop of a mixture that is held saturated."""
    source = stream.record.source
    if stream.F.fixed or not stream.record.phase or not source:
        return bool(stream.F.fixed)
    extended = source.record.variables["vapor_fraction"]  # a path may hold it past its ends
    return bool(extended.fixed and 0 <= extended.value <= 1)


def immaterial_variables(units: Sequence[PlacedUnit], store: Store, usual_flow: float) -> np.ndarray:
    """The state of an empty stream, the inner variables of its unit, and helper variables."""

    def is_empty(stream: Stream) -> bool:
        return stream.F.value <= EMPTY * usual_flow

    immaterial = store.ranks() == INTERNAL
    for unit in units:
        if any(map(is_empty, unit.inlets + unit.streams)):
            immaterial[unit.own_indices()] = True
    # Streams share variables, and one that flows has the last word on them.
    for stream in sorted((stream for unit in units for stream in unit.streams), key=is_empty, reverse=True):
        for variable in (stream.z, stream.T, stream.P):
            immaterial[indices_of(variable)] = is_empty(stream)
        immaterial[indices_of(stream.vapor_fraction)] = is_empty(stream) or not 0 < stream.record.theta.value < 1
        immaterial[indices_of(stream.F)] = False
    return np.flatnonzero(immaterial)


def deciders_of_empty_streams(units: Sequence[PlacedUnit], store: Store, decisions: np.ndarray) -> set[str]:
    """The units with a decision that have an all but empty outlet, or that feed a unit which has one.

    Where a product is empty, such as the vapour of a cold flash, no derivative says that it could appear.
    """
    deciding = {store.group_of(index).owner for index in decisions.tolist()}
    found = set()
    for unit in units:
        nearby = [name for name in (unit.name, *map(producer_of, unit.inlets)) if name in deciding]
        least = NEARLY_EMPTY * sum(inlet.F.value for inlet in unit.inlets)
        if nearby and not isinstance(unit.definition, Feed) and any(out.F.value <= least for out in _products(unit)):
            found.add(nearby[0])
    return found


def _products(unit: PlacedUnit) -> list[Stream]:
    """Its outlets, but for the vent of a decanter, which is meant to be empty."""
    has_layers = any(stream.record.portion == "heavy" for stream in unit.outlets)
    return [stream for stream in unit.outlets if not (has_layers and stream.record.portion == "vapor")]
