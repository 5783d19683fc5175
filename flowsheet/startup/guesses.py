"""First guesses for a unit's streams, before its equations are solved."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..network.stream import Stream, state_table
from ..network.unit import PlacedUnit, flashed_streams
from ..thermo import flash
from ..thermo.extended_fraction import clipped
from ..thermo.state_table import StateTable

STATE = ("z", "T", "P", "h", "vapor_fraction", "ln_K", "regime")


def blend(streams: Sequence[Stream]) -> dict[str, np.ndarray]:
    """Roughly the mixture of some streams."""
    if len(streams) == 1:
        return {key: variable.value for key, variable in streams[0].record.variables.items()}
    flows = np.array([stream.F.value for stream in streams])
    weights = flows / flows.sum() if flows.sum() > 0 else np.full(len(flows), 1 / len(flows))
    mixed = {key: weights @ np.array([stream.record.variables[key].value for stream in streams]) for key in ("z", "T")}
    return {**mixed, "F": flows.sum(), "P": np.min([stream.P.value for stream in streams])}


def guess_streams(unit: PlacedUnit, table: StateTable) -> None:
    """Start each stream as its source or as the mixed inlets, let the unit improve on that, and flash them."""
    inlets, outlets = unit.inlets, unit.outlets
    paired = len(inlets) == len(outlets)
    for stream in unit.streams:
        sources = [stream.record.source] if stream.record.source else inlets
        if paired and not stream.record.source and stream in outlets:
            sources = [inlets[outlets.index(stream)]]
        values = blend(sources) if sources else {}
        if values and stream in outlets and not paired:
            values["F"] = values["F"] / len(outlets)
        for key in stream.record.own:
            if key in values:
                unit.definition.start(stream.record.variables[key], values[key])
    unit.definition.guess()
    centre_open_ranges(unit)
    # A copy needs no flash. Nor would one do: T and P don't tell how much of a pure fluid has boiled.
    copied = len(inlets) == 1 and all(
        _same_state(stream, stream.record.source or inlets[0]) for stream in flashed_streams([unit])
    )
    if table.size and not copied:
        table.equilibrate()
    for stream in unit.streams:
        if stream.record.phase and stream.record.source:
            source = state_table(table.store, unit.equilibrium, [stream.record.source]).read()
            phase = flash.phases(table.package, source)[stream.record.phase == "vapor"]
            share = abs((stream.record.phase == "liquid") - clipped(source.theta[0]))
            for variable, value in (
                (stream.F, share * stream.record.source.F.value),
                (stream.z, phase.x[0]),
                (stream.h, phase.enthalpy[0]),
            ):
                unit.definition.start(variable, value)


def _same_state(a: Stream, b: Stream) -> bool:
    return all(
        np.array_equal(a.record.variables[key].value, b.record.variables[key].value)
        for key in STATE
        if key in a.record.variables
    )


def centre_open_ranges(unit: PlacedUnit) -> None:
    """A variable that the user has boxed in, and whose guess falls outside the box, starts in the middle."""
    store = unit.store
    indices = unit.own_indices()
    value, lower, upper = store.value[indices], store.lower[indices], store.upper[indices]
    boxed = (lower > store.declared_lower[indices]) & (upper < store.declared_upper[indices])
    boxed &= ((value <= lower) | (value >= upper)) & ~store.fixed[indices] & ~store.guessed[indices]
    store.value[indices[boxed]] = (lower[boxed] + upper[boxed]) / 2
