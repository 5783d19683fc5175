"""Causes of failure that several units share, for their `explain`."""

from __future__ import annotations

from ..flowsheet import Stream
from ..solver import Variable


def excessive_drop(drop: Variable, inlet: Stream) -> str | None:
    """A specified pressure drop that leaves no pressure."""
    if drop.fixed and drop.value >= inlet.P.value:
        return (
            f"{drop.name} is {drop.value / 1e5:.6g} bar, but {inlet.name} arrives at only "
            f"{inlet.P.value / 1e5:.6g} bar. Lower the drop, or raise the pressure upstream."
        )
    return None


def duty_without_flow(name: str, duty: Variable, inlet: Stream) -> str | None:
    if duty.fixed and duty.value and not inlet.F.value:
        return f"Nothing flows through {name}, so it cannot take a duty. Specify T instead."
    return None
