"""Throttling."""

from __future__ import annotations

from typing import Any

from ..flowsheet import Equations, Inlet, Outlet, Unit, Var
from .explanations import excessive_drop
from .guesses import start_pressure
from .keywords import Quantity


class Valve(Unit):
    """Lets the pressure down at constant enthalpy.

    Specify `P` or `pressure_drop`. With neither, the drop is zero.

    Parameters
    ----------
    name : str
        The unit's name in the flowsheet.
    P : Quantity, optional
        The outlet's pressure, in Pa.
    pressure_drop : Quantity, optional
        The inlet's pressure less the outlet's, in Pa.
    **specifications
        Values for the variables that a subclass adds.

    Attributes
    ----------
    inlet, outlet : Stream
        The ports.
    P, pressure_drop : Variable
        As above, whether specified or computed.

    Examples
    --------
    >>> from pivotflow.flowsheet import Flowsheet, PengRobinson
    >>> fs = Flowsheet(PengRobinson(["propane"]))
    >>> liquid = fs.feed("liquid", {"propane": 1}, T="25 °C", P="12 bar")
    >>> valve = fs.add(Valve("V1", P="1 atm"), liquid)
    >>> result = fs.solve()
    >>> print(f"{valve.outlet.vapor_fraction:.0%} boils off, at {valve.outlet.T:.0f} K")
    39% boils off, at 231 K
    """

    diagram_symbol = "valve"
    is_simple = True
    inlet = Inlet()
    outlet = Outlet(flows_of="inlet")
    P = Var("Pa", same_as="outlet.P")
    pressure_drop = Var("Pa", difference=True, default=0.0, unless="P")

    def __init__(
        self,
        name: str,
        *,
        P: Quantity | None = None,
        pressure_drop: Quantity | None = None,
        **specifications: Any,
    ) -> None:
        super().__init__(name, P=P, pressure_drop=pressure_drop, **specifications)

    def equations(self) -> Equations:
        yield "energy balance", self.outlet.h == self.inlet.h
        yield "pressure", self.P == self.inlet.P - self.pressure_drop

    def guess(self) -> None:
        start_pressure(self)
        if not self.pressure_drop.fixed:
            # A given outlet temperature is also met by compressing a liquid, so come to it from a low pressure.
            self.start(self.P, self.inlet.P.value / 10)

    def energy_input(self) -> float:
        return 0.0

    def explain(self) -> str | None:
        return excessive_drop(self.pressure_drop, self.inlet)
