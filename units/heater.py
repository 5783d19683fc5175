"""Heating, cooling and flashing."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..flowsheet import Inlet, Internal, Outlet, Stream, Unit, Var
from ..flowsheet.unit import Equations
from ..solver import Expression
from .explanations import duty_without_flow, excessive_drop


class _StateChange(Unit):
    """Takes the inlet's flows to a new state."""

    inlet = Inlet()
    pressure_drop = Var("Pa", difference=True, default=0.0, unless="P")
    duty = Var("W", 0.0, result=True)
    _sets_pressure: tuple[set[str], ...] = ({"vapor_fraction", "T"}, {"vapor_fraction", "duty"})
    T: Any
    P: Any
    vapor_fraction: Any

    def __init__(self, name: str, **specifications: Any) -> None:
        super().__init__(name, **specifications)
        self._pressure_follows = {
            key for key, value in specifications.items() if value is not None
        } in self._sets_pressure

    @property
    def _result(self) -> Stream:
        raise NotImplementedError

    def equations(self) -> Equations:
        if self._pressure_follows:
            self.pressure_drop.free()
        yield "energy balance", self.duty == self.inlet.F * (self._result.h - self.inlet.h)
        yield "pressure", self.P == self.inlet.P - self.pressure_drop

    def guess(self) -> None:
        if self.pressure_drop.fixed:
            self.start(self.P, self.inlet.P.value - self.pressure_drop.value)

    def explain(self) -> str | None:
        if cause := excessive_drop(self.pressure_drop, self.inlet) or duty_without_flow(
            self.name, self.duty, self.inlet
        ):
            return cause
        if self.duty.fixed and not (self.T.fixed or self.vapor_fraction.fixed) and self.duty.value:
            return (
                f"{self.name}.duty comes to {self.duty.value / self.inlet.F.value:.4g} J per mole of its inlet, and no "
                "temperature gives that. Check the duty's size, sign and unit (W), or specify T instead."
            )
        return None


class Heater(_StateChange):
    """Heats or cools a stream, through a change of phase if need be.

    Specify one of `T`, `duty` and `vapor_fraction`, and `P` or `pressure_drop` (zero by default).
    With `vapor_fraction` and one of the other two, the pressure is computed.
    """

    outlet = Outlet(flows_of="inlet")
    T = Var("K", same_as="outlet.T")
    P = Var("Pa", same_as="outlet.P")
    vapor_fraction = Var(same_as="outlet.vapor_fraction")

    @property
    def _result(self) -> Stream:
        return self.outlet

    def assumptions(self, attempt: int) -> Iterator[tuple[Expression, Any]]:
        yield self.pressure_drop, 0.0
        if attempt == 1 and self.properties.has_phases:
            yield self.vapor_fraction, 0.5
        yield self.T, self.inlet.T.value * (1.4 if attempt else 1.0) + 1


class Flash(_StateChange):
    """A drum in which vapour and liquid reach equilibrium and part. Either outlet may be empty.

    Specify one of `T`, `duty` and `vapor_fraction`, and `P` or `pressure_drop` (zero by default).
    With two of the three and no pressure, the pressure is computed.
    """

    mixture = Internal(flows_of="inlet")
    vapor = Outlet(vapor_of="mixture")
    liquid = Outlet(liquid_of="mixture")
    T = Var("K", same_as="mixture.T")
    P = Var("Pa", same_as="mixture.P")
    vapor_fraction = Var(same_as="mixture.vapor_fraction")
    _sets_pressure = (*_StateChange._sets_pressure, {"T", "duty"})

    @property
    def _result(self) -> Stream:
        return self.mixture

    def assumptions(self, attempt: int) -> Iterator[tuple[Expression, Any]]:
        yield self.vapor_fraction, (0.5, 0.7, 0.15)[attempt % 3]
        yield self.pressure_drop, 0.0
