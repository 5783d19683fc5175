"""The pressure rules that several units share: where inlets join, and what the audit says of a rise."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..flowsheet import Equations, Finding, Stream
from ..solver import Variable

TIE = 1e-4  # Pa; inlet pressures that differ by less count as equal
SLIGHT_RISE = 1 + 1e-6  # a ratio of pressures up to which a rise is rounding


def below_lowest_inlet(P: Variable, drop: Variable, inlets: Sequence[Stream], margins: Sequence[Any]) -> Equations:
    """P is the lowest inlet pressure less the `drop`.

    The `margins` are variables with a kink at -TIE: how far each inlet but one lies above the lowest before it.
    """
    # A tie goes to the fresh feed. Otherwise a recycle with no pressure change would set its own pressure.
    fresh = [inlet for inlet in inlets if inlet.comes_from_feed]
    recycled = [inlet for inlet in inlets if not inlet.comes_from_feed]
    first, *others = fresh + recycled
    # A closed loop has no feed. There a tie goes to the first inlet whose pressure is specified.
    preferred = first if fresh else next((inlet for inlet in recycled if inlet.P.fixed), first)
    lowest = first.P
    for inlet, margin in zip(others, margins):
        yield f"pressure of {inlet.name}", margin == inlet.P - lowest
        threshold = TIE if inlet is preferred else -TIE
        lowest = lowest + np.where(margin < threshold, margin, 0.0)
    yield "pressure", P == lowest - drop


def rise_above_lowest_inlet(name: str, P: float, inlets: Sequence[Stream]) -> Iterator[Finding]:
    """A rise above every inlet is not particular to joining them, so it is left to the flowsheet's own audit."""
    pressures = [inlet.P.value for inlet in inlets if inlet.F.value > 0]
    if pressures and min(pressures) * SLIGHT_RISE < P <= max(pressures) * SLIGHT_RISE:
        yield Finding.pressure_rise(name, min(pressures), P)


def rises_along(name: str, inlets: Sequence[Stream], outlets: Sequence[Stream]) -> Iterator[Finding]:
    """For streams that pass through a unit apart, each from an inlet to the outlet in the same place."""
    for inlet, outlet in zip(inlets, outlets):
        if outlet.P.value > inlet.P.value * SLIGHT_RISE:
            yield Finding.pressure_rise(name, inlet.P.value, outlet.P.value)
