"""Throttling."""

from __future__ import annotations

from ..flowsheet import Inlet, Outlet, Unit, Var
from ..flowsheet.unit import Equations
from .explanations import excessive_drop


class Valve(Unit):
    """Lets the pressure down at constant enthalpy. Specify `P` or `pressure_drop` (zero by default)."""

    inlet = Inlet()
    outlet = Outlet(flows_of="inlet")
    P = Var("Pa", same_as="outlet.P")
    pressure_drop = Var("Pa", difference=True, default=0.0, unless="P")

    def equations(self) -> Equations:
        yield "energy balance", self.outlet.h == self.inlet.h
        yield "pressure", self.P == self.inlet.P - self.pressure_drop

    def guess(self) -> None:
        # A given outlet temperature is also met by compressing a liquid, so come to it from a low pressure.
        low = self.inlet.P.value / 10
        self.start(self.P, self.inlet.P.value - self.pressure_drop.value if self.pressure_drop.fixed else low)

    def energy_input(self) -> float:
        return 0.0

    def explain(self) -> str | None:
        return excessive_drop(self.pressure_drop, self.inlet)
