"""Heating, cooling and flashing."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..flowsheet import Equations, Inlet, Internal, Outlet, Stream, Unit, Var
from ..solver import Expression
from .explanations import duty_without_flow, excessive_drop
from .keywords import Quantity

# For the starting point only, and empirical.
FLASH_VAPOR_FRACTIONS = (0.5, 0.7, 0.15)  # each attempt takes the next
RETRY_TEMPERATURE_RATIO = 1.4  # of a heater's outlet to its inlet

_SET_PRESSURE = [{"vapor_fraction", "T"}, {"vapor_fraction", "duty"}]  # keywords that leave the pressure to be computed


class _StateChange(Unit):
    """Takes the inlet's flows to a new state."""

    inlet = Inlet()
    pressure_drop = Var("Pa", difference=True, default=0.0, unless="P", unless_keywords=_SET_PRESSURE)
    duty = Var("W", 0.0, result=True)
    # Each subclass ties these to its own stream.
    T: Var
    P: Var
    vapor_fraction: Var

    def __init__(
        self,
        name: str,
        *,
        T: Quantity | None = None,
        duty: Quantity | None = None,
        vapor_fraction: Quantity | None = None,
        P: Quantity | None = None,
        pressure_drop: Quantity | None = None,
        **specifications: Any,
    ) -> None:
        specifications |= {"T": T, "duty": duty, "vapor_fraction": vapor_fraction}
        specifications |= {"P": P, "pressure_drop": pressure_drop}
        super().__init__(name, **specifications)

    @property
    def _result(self) -> Stream:
        """The stream that is in the new state."""
        raise NotImplementedError

    def equations(self) -> Equations:
        yield "energy balance", self.duty == self.inlet.F * (self._result.h - self.inlet.h)
        yield "pressure", self.P == self.inlet.P - self.pressure_drop

    def guess(self) -> None:
        if self.pressure_drop.fixed:
            self.start(self.P, self.inlet.P.value - self.pressure_drop.value)

    def explain(self) -> str | None:
        if cause := excessive_drop(self.pressure_drop, self.inlet):
            return cause
        if cause := duty_without_flow(self.name, self.duty, self.inlet):
            return cause
        duty_sets_state = self.duty.fixed and not self.T.fixed and not self.vapor_fraction.fixed
        if duty_sets_state and self.duty.value != 0:
            return (
                f"{self.name}.duty comes to {self.duty.value / self.inlet.F.value:.4g} J per mole of its inlet, and no "
                "temperature gives that. Check the duty's size, sign and unit (W), or specify T instead."
            )
        return None


class Heater(_StateChange):
    """Heats or cools a stream, through a change of phase if need be.

    Specify one of `T`, `duty` and `vapor_fraction`, and `P` or `pressure_drop` (zero by default).
    With `vapor_fraction` and one of the other two, the pressure is computed.

    Parameters
    ----------
    name : str
        The unit's name in the flowsheet.
    T : Quantity, optional
        The outlet's temperature, in K.
    duty : Quantity, optional
        The heat added, in W. It is negative for cooling.
    vapor_fraction : Quantity, optional
        The vapour's share of the moles that leave: 0 is the bubble point, and 1 the dew point.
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
    T, duty, vapor_fraction, P, pressure_drop : Variable
        As above, whether specified or computed.

    Examples
    --------
    >>> from pivotflow.flowsheet import Flowsheet, Ideal
    >>> fs = Flowsheet(Ideal(["water"]))
    >>> water = fs.feed("water", {"water": 1}, T="25 °C", P="1 atm")
    >>> boiler = fs.add(Heater("H1", vapor_fraction=1), water)
    >>> result = fs.solve()
    >>> print(f"{boiler.duty.value / 1e3:.0f} kW, to {boiler.T:.0f} K")
    47 kW, to 373 K
    """

    diagram_symbol = "heater"
    outlet = Outlet(flows_of="inlet")
    T = Var("K", same_as="outlet.T")
    P = Var("Pa", same_as="outlet.P")
    vapor_fraction = Var(same_as="outlet.vapor_fraction")

    @property
    def _result(self) -> Stream:
        return self.outlet

    def assumptions(self, attempt: int) -> Iterator[tuple[Expression, float]]:
        yield self.pressure_drop, 0.0
        if attempt == 1 and self.properties.has_phases:
            yield self.vapor_fraction, 0.5
        ratio = 1.0 if attempt == 0 else RETRY_TEMPERATURE_RATIO
        yield self.T, self.inlet.T.value * ratio + 1


class Flash(_StateChange):
    """A drum in which vapour and liquid reach equilibrium and part. Either outlet may be empty.

    Specify one of `T`, `duty` and `vapor_fraction`, and `P` or `pressure_drop` (zero by default).
    With two of the three and no pressure, the pressure is computed.

    Parameters
    ----------
    name : str
        The unit's name in the flowsheet.
    T : Quantity, optional
        The drum's temperature, in K.
    duty : Quantity, optional
        The heat added, in W. It is negative for cooling.
    vapor_fraction : Quantity, optional
        The vapour's share of the moles that leave: 0 is the bubble point, and 1 the dew point.
    P : Quantity, optional
        The drum's pressure, in Pa.
    pressure_drop : Quantity, optional
        The inlet's pressure less the drum's, in Pa.
    **specifications
        Values for the variables that a subclass adds.

    Attributes
    ----------
    inlet, vapor, liquid : Stream
        The ports.
    mixture : Stream
        Both phases together, before they part.
    T, duty, vapor_fraction, P, pressure_drop : Variable
        As above, whether specified or computed.

    Examples
    --------
    >>> from pivotflow.flowsheet import Flowsheet, Ideal
    >>> fs = Flowsheet(Ideal(["benzene", "toluene"]))
    >>> feed = fs.feed("feed", {"benzene": 5, "toluene": 5}, T="25 °C", P="1 atm")
    >>> drum = fs.add(Flash("F1", vapor_fraction=0.5), feed)
    >>> result = fs.solve()
    >>> print(f"{drum.vapor.z['benzene']:.0%} benzene in the vapour, at {drum.T:.0f} K")
    61% benzene in the vapour, at 369 K
    """

    diagram_symbol = "drum"
    mixture = Internal(flows_of="inlet")
    vapor = Outlet(vapor_of="mixture")
    liquid = Outlet(liquid_of="mixture")
    T = Var("K", same_as="mixture.T")
    P = Var("Pa", same_as="mixture.P")
    vapor_fraction = Var(same_as="mixture.vapor_fraction")
    pressure_drop = Var("Pa", difference=True, default=0.0, unless="P", unless_keywords=[*_SET_PRESSURE, {"T", "duty"}])

    @property
    def _result(self) -> Stream:
        return self.mixture

    def assumptions(self, attempt: int) -> Iterator[tuple[Expression, float]]:
        yield self.vapor_fraction, FLASH_VAPOR_FRACTIONS[attempt % len(FLASH_VAPOR_FRACTIONS)]
        yield self.pressure_drop, 0.0
