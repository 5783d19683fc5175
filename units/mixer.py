"""Joining streams."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..flowsheet import Equations, Finding, Inlets, Outlet, Unit, Var
from ..solver import Expression, Variable
from .explanations import excessive_drop
from .keywords import Quantity
from .pressures import TIE, below_lowest_inlet, rise_above_lowest_inlet


class Mixer(Unit):
    """Mixes any number of inlets adiabatically.

    Specify nothing, and the outlet is at the lowest inlet pressure. Or specify `P` or `pressure_drop`.

    Parameters
    ----------
    name : str
        The unit's name in the flowsheet.
    P : Quantity, optional
        The outlet's pressure, in Pa.
    pressure_drop : Quantity, optional
        The lowest inlet pressure less the outlet's, in Pa.
    **specifications
        Values for the variables that a subclass adds.

    Attributes
    ----------
    inlets : list of Stream
        The streams to mix.
    outlet : Stream
        Their mixture.
    P, pressure_drop : Variable
        As above, whether specified or computed.

    Examples
    --------
    >>> from pivotflow.flowsheet import Flowsheet, Ideal
    >>> fs = Flowsheet(Ideal(["argon"]))
    >>> cold = fs.feed("cold", {"argon": 3}, T=300, P="2 bar")
    >>> hot = fs.feed("hot", {"argon": 1}, T=400, P="1 bar")
    >>> mixer = fs.add(Mixer("M1"), cold, hot)
    >>> result = fs.solve()
    >>> print(f"{mixer.outlet.T:.0f} K and {mixer.P:.0f} Pa")
    325 K and 100000 Pa
    """

    diagram_symbol = "mixer"
    is_simple = True
    inlets = Inlets()
    outlet = Outlet()
    pressure_drop = Var("Pa", difference=True, default=0.0, unless="P")
    P = Var("Pa", same_as="outlet.P")
    built_keywords = ()

    margins: Variable
    """With several inlets: how far each but the first lies above the lowest pressure before it, in Pa."""

    def __init__(
        self,
        name: str,
        *,
        P: Quantity | None = None,
        pressure_drop: Quantity | None = None,
        **specifications: Any,
    ) -> None:
        super().__init__(name, P=P, pressure_drop=pressure_drop, **specifications)

    def build(self) -> None:
        if len(self.inlets) > 1:
            margins = Var("Pa", 0.0, shape=len(self.inlets) - 1, difference=True, internal=True, kinks=[-TIE])
            self.margins = self.declare("inlet_margins", margins)

    def equations(self) -> Equations:
        yield "material balance", self.outlet.flows == sum(inlet.flows for inlet in self.inlets)
        yield "energy balance", self.outlet.H == sum(inlet.H for inlet in self.inlets)
        margins = [self.margins[k] for k in range(len(self.inlets) - 1)]
        yield from below_lowest_inlet(self.P, self.pressure_drop, self.inlets, margins)

    def holdups(self) -> Iterator[tuple[str, Expression]]:
        yield "material balance", self.outlet.flows
        yield "energy balance", self.outlet.H

    def energy_input(self) -> float:
        return 0.0

    def audit(self) -> Iterator[Finding]:
        return rise_above_lowest_inlet(self.name, self.P.value, self.inlets)

    def explain(self) -> str | None:
        return excessive_drop(self.pressure_drop, *self.inlets)
