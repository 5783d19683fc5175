"""Joining streams."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..flowsheet import Finding, Inlets, Outlet, Unit, Var
from ..flowsheet.unit import Equations
from ..solver import Expression

TIE = 1e-4  # Pa


class Mixer(Unit):
    """Mixes any number of inlets adiabatically.

    Specify nothing, and the outlet is at the lowest inlet pressure. Or specify `P` or `pressure_drop`.
    """

    inlets = Inlets()
    outlet = Outlet()
    pressure_drop = Var("Pa", difference=True, default=0.0, unless="P")
    P = Var("Pa", same_as="outlet.P")
    built_keywords = ()

    def build(self) -> None:
        if len(self.inlets) > 1:
            margins = Var("Pa", 0.0, shape=len(self.inlets) - 1, difference=True, internal=True, kinks=[-TIE])
            self.margins = self.declare("inlet_margins", margins)

    def equations(self) -> Equations:
        yield "material balance", self.outlet.flows == sum(inlet.flows for inlet in self.inlets)
        yield "energy balance", self.outlet.H == sum(inlet.H for inlet in self.inlets)
        # A tie goes to the fresh feed. Otherwise a recycle with no pressure change would set its own pressure.
        first, *others = sorted(self.inlets, key=lambda inlet: not inlet.comes_from_feed)
        lowest = first.P
        for k, inlet in enumerate(others):
            yield f"pressure of {inlet.name}", self.margins[k] == inlet.P - lowest
            lowest = lowest + np.where(self.margins[k] < -TIE, self.margins[k], 0.0)
        yield "pressure", self.P == lowest - self.pressure_drop

    def holdups(self) -> Iterator[tuple[str, Expression]]:
        yield "material balance", self.outlet.flows
        yield "energy balance", self.outlet.H

    def energy_input(self) -> float:
        return 0.0

    def audit(self) -> Iterator[Finding]:
        pressures = [inlet.P.value for inlet in self.inlets if inlet.F.value > 0]
        if pressures and min(pressures) * (1 + 1e-6) < self.P.value <= max(pressures) * (1 + 1e-6):
            yield Finding.pressure_rise(self.name, min(pressures), self.P.value)
