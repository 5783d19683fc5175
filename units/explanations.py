"""Causes of failure that several units share, for their `explain`. None means that one does not apply."""

from __future__ import annotations

from typing import Any

from ..flowsheet import Stream
from ..solver import Variable


def excessive_drop(drop: Variable, *inlets: Stream) -> str | None:
    """A specified pressure `drop` that leaves the lowest of the `inlets` no pressure."""
    inlet = min(inlets, key=lambda inlet: inlet.P.value)
    if drop.fixed and drop.value >= inlet.P.value:
        return (
            f"{drop.name} is {drop.value / 1e5:.6g} bar, but {inlet.name} arrives at only "
            f"{inlet.P.value / 1e5:.6g} bar. Lower the drop, or raise the pressure upstream."
        )
    return None


def duty_without_flow(name: str) -> str:
    return f"Nothing flows through {name}, so it cannot take a duty. Specify T instead."


def unfit_inlet(unit: Any) -> str | None:
    """A unit's one `inlet` has too little pressure for its `pressure_drop`, or no flow for its `duty`."""
    if cause := excessive_drop(unit.pressure_drop, unit.inlet):
        return cause
    if unit.duty.fixed and unit.duty.value != 0 and unit.inlet.F.value == 0:
        return duty_without_flow(unit.name)
    return None
