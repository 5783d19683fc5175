"""Causes of failure that several units share, for their `explain`. Each is None if it does not apply."""

from __future__ import annotations

from ..flowsheet import Stream
from ..solver import Variable


def excessive_drop(drop: Variable, inlet: Stream) -> str | None:
    """A specified pressure `drop` that leaves the `inlet` no pressure."""
    if drop.fixed and drop.value >= inlet.P.value:
        return (
            f"{drop.name} is {drop.value / 1e5:.6g} bar, but {inlet.name} arrives at only "
            f"{inlet.P.value / 1e5:.6g} bar. Lower the drop, or raise the pressure upstream."
        )
    return None


def duty_without_flow(name: str, duty: Variable, inlet: Stream) -> str | None:
    """A specified `duty` on the unit called `name`, whose `inlet` is empty."""
    if duty.fixed and duty.value != 0 and inlet.F.value == 0:
        return f"Nothing flows through {name}, so it cannot take a duty. Specify T instead."
    return None
