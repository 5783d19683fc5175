"""First guesses for a unit's streams, before its equations are solved."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .properties import flash
from .properties.equilibrium import clipped
from .states import StateTable
from .stream import Stream
from .unit import Unit

STATE = ("z", "T", "P", "h", "vapor_fraction", "ln_K", "regime")


def blend(streams: Sequence[Stream]) -> dict[str, np.ndarray]:
    """Roughly the mixture of some streams."""
    if len(streams) == 1:
        return {key: variable.value for key, variable in streams[0]._variables.items()}
    flows = np.array([stream.F.value for stream in streams])
    weights = flows / flows.sum() if flows.sum() > 0 else np.full(len(flows), 1 / len(flows))
    mixed = {key: weights @ np.array([stream._variables[key].value for stream in streams]) for key in ("z", "T")}
    return {**mixed, "F": flows.sum(), "P": np.min([stream.P.value for stream in streams])}


def guess_streams(unit: Unit, table: StateTable) -> None:
    """Start each stream as its source or as the mixed inlets, let the unit improve on that, and flash them."""
    inlets, outlets = unit._inlets, unit._outlets
    paired = len(inlets) == len(outlets)
    for stream in unit._streams:
        sources = [stream._source] if stream._source else inlets
        if paired and not stream._source and stream in outlets:
            sources = [inlets[outlets.index(stream)]]
        values = blend(sources) if sources else {}
        if values and stream in outlets and not paired:
            values["F"] = values["F"] / len(outlets)
        for key in stream._own:
            if key in values:
                unit.start(stream._variables[key], values[key])
    unit.guess()
    centre_open_ranges(unit)
    # A copy needs no flash. Nor would one do: T and P don't tell how much of a pure fluid has boiled.
    copied = len(inlets) == 1 and all(_same_state(stream, stream._source or inlets[0]) for stream in table.streams)
    if table.streams and not copied:
        table.equilibrate()
    for stream in unit._streams:
        if stream._phase and stream._source:
            source = StateTable(table.package, table.store, [stream._source]).read()
            phase = flash.phases(table.package, source)[stream._phase == "vapor"]
            share = abs((stream._phase == "liquid") - clipped(source.theta[0]))
            for variable, value in (
                (stream.F, share * stream._source.F.value),
                (stream.z, phase.x[0]),
                (stream.h, phase.enthalpy[0]),
            ):
                unit.start(variable, value)


def _same_state(a: Stream, b: Stream) -> bool:
    return all(np.array_equal(a._variables[key].value, b._variables[key].value) for key in STATE if key in a._variables)


def centre_open_ranges(unit: Unit) -> None:
    """A variable that the user has boxed in, and whose guess falls outside the box, starts in the middle."""
    store = unit._host._store
    indices = unit._host._variables_of(unit)
    value, lower, upper = store.value[indices], store.lower[indices], store.upper[indices]
    boxed = (lower > store.declared_lower[indices]) & (upper < store.declared_upper[indices])
    boxed &= ((value <= lower) | (value >= upper)) & ~store.fixed[indices] & ~store.guessed[indices]
    store.value[indices[boxed]] = (lower[boxed] + upper[boxed]) / 2
