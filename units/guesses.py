"""Starting values that several units share, for their `guess`."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..flowsheet import Stream


def start_pressure(unit: Any) -> None:
    """Start the `P` of a unit with one `inlet` from its `pressure_drop`, if that is specified."""
    if unit.pressure_drop.fixed:
        unit.start(unit.P, unit.inlet.P.value - unit.pressure_drop.value)


def start_flows(unit: Any, outlet: Stream, amounts: np.ndarray) -> None:
    """Start an outlet from its moles per mole of the unit's `inlet`. An empty one keeps its composition."""
    amounts = np.maximum(amounts, 0)
    unit.start(outlet.F, unit.inlet.F.value * amounts.sum())
    if amounts.any():
        unit.start(outlet.z, amounts / amounts.sum())
