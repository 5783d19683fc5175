"""Machines that exchange work with a stream."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..flowsheet import Finding, Inlet, Internal, Outlet, Unit, Var
from ..flowsheet.unit import Equations
from ..solver import Expression


class _Machine(Unit):
    inlet = Inlet()
    outlet = Outlet(flows_of="inlet")
    efficiency = Var("", 0.75, 1e-3, 1)
    P = Var("Pa", same_as="outlet.P")
    work = Var("W", 0.0, result=True)
    _usual_ratio = 2.0

    def _head(self) -> Expression:
        """The reversible work per mole."""
        raise NotImplementedError

    def equations(self) -> Equations:
        rise = self.outlet.h - self.inlet.h
        if self._usual_ratio > 1:
            yield "efficiency", self.efficiency * rise == self._head()
        else:
            yield "efficiency", rise == self.efficiency * self._head()
        yield "energy balance", self.work == self.inlet.F * rise

    def guess(self) -> None:
        self.start(self.P, self._usual_ratio * self.inlet.P.value)

    def assumptions(self, attempt: int) -> Iterator[tuple[Expression, Any]]:
        yield self.efficiency, 0.75
        yield self.P, self.inlet.P.value * self._usual_ratio ** (1 + attempt)

    def audit(self) -> Iterator[Finding]:
        change = self.P.value / self.inlet.P.value - 1
        if self.inlet.F.value > 0 and change * (self._usual_ratio - 1) < -1e-6:
            way, remedy = ("falls", "a Valve or Expander") if change < 0 else ("rises", "a Compressor or Pump")
            pressures = f"{self.inlet.P.value / 1e5:.6g} to {self.P.value / 1e5:.6g} bar"
            yield Finding(self.name, f"the pressure {way} from {pressures}, which it cannot do. Use {remedy}.")

    def explain(self) -> str | None:
        if not self.work.fixed:
            return None
        if not self.inlet.F.value:
            return f"Nothing flows through {self.name}, so it cannot exchange work. Specify P and efficiency instead."
        unknown = "efficiency between 0 and 1" if self.P.fixed else "outlet pressure"
        return (
            f"{self.name}.work comes to {self.work.value / self.inlet.F.value:.4g} J per mole of its inlet, and no "
            f"{unknown} gives that. Check its size, sign and unit (W, positive inward), or specify P and efficiency."
        )


class _GasMachine(_Machine):
    isentropic = Internal(flows_of="inlet")

    def _head(self) -> Expression:
        return self.isentropic.h - self.inlet.h

    def equations(self) -> Equations:
        yield "isentropic pressure", self.isentropic.P == self.P
        yield "constant entropy", self.isentropic.s == self.inlet.s
        yield from super().equations()

    def guess(self) -> None:
        super().guess()
        self.start(self.isentropic.P, self.P.value)
        T = self.inlet.T.value * (self.P.value / self.inlet.P.value) ** (0.2 * self.inlet.vapor_fraction.value)
        self.start(self.isentropic.T, T)
        self.start(self.outlet.T, T)


class Compressor(_GasMachine):
    """An adiabatic compressor. Specify two of `P`, isentropic `efficiency` and `work`."""

    def audit(self) -> Iterator[Finding]:
        yield from super().audit()
        liquid = 1 - self.inlet.vapor_fraction.value
        if liquid > 1e-4 and self.inlet.F.value > 0:
            message = f"{100 * liquid:.3g} % of its inlet is liquid. Put a Flash or Heater before it, or use a Pump."
            yield Finding(self.name, message)


class Expander(_GasMachine):
    """An adiabatic turbine. Specify two of `P`, isentropic `efficiency` and `work`, which is negative."""

    _usual_ratio = 0.5


class Pump(_Machine):
    """Pumps an incompressible liquid; all its work ends in the stream. Specify two of `P`, `efficiency` and `work`."""

    def _head(self) -> Expression:
        return self.inlet.molar_volume * (self.P - self.inlet.P)

    def audit(self) -> Iterator[Finding]:
        yield from super().audit()
        vapor = self.inlet.vapor_fraction.value
        if vapor > 1e-4 and self.inlet.F.value > 0:
            yield Finding(self.name, f"{100 * vapor:.3g} % of its inlet is vapour. Cool it first, or use a Compressor.")
