"""Heating, cooling and flashing."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..flowsheet import Equations, Inlet, Internal, Outlet, Stream, Unit, Var
from ..solver import Expression
from .explanations import duty_without_flow, excessive_drop
from .keywords import Quantity

# For the starting point only, and empirical.
FLASH_VAPOR_FRACTIONS = (0.5, 0.7, 0.15)  # each attempt takes the next
HEATER_TEMPERATURE_RATIOS = (1.0, 1.4, 1.4, 0.9, 0.8)  # of the outlet to the inlet, if no phase change is assumed
HEATER_PHASE_CHANGES = (0.15, 0.5)  # the shares that attempts 1 and 3 boil or condense
GAS_RATIO = 0.4  # a component whose critical temperature is below this share of the heaviest's stays a gas
MAIN_COMPONENT = 0.01  # the mole fraction above which one counts as that heaviest
SEARCHED_TEMPERATURES = np.geomspace(15, 1200, 100)  # K
HEATER_REACH = (0.78, 1.4)  # the ratios within which a given duty is followed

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
                "temperature was found that gives that. Check the duty's size, sign and unit (W), or specify T instead."
            )
        return None

    def _partly_boiled(self, share: float) -> tuple[Expression, float]:
        """An assumption that leaves that share of all that can condense in the vapour.

        Beside a gas it is a temperature, since a vapour fraction below the gas's share might take liquid hydrogen.
        """
        z = self.inlet.z.value
        Tc = np.array([component.Tc or np.nan for component in self.components])
        gas = float(z[Tc < GAS_RATIO * np.nanmax(Tc[z > MAIN_COMPONENT], initial=0.0)].sum())
        if gas < MAIN_COMPONENT:
            return self.vapor_fraction, share
        vapor = gas + share * (1 - gas)
        P = np.full(len(SEARCHED_TEMPERATURES), self.P.value)
        K = np.exp(np.clip(self.properties.estimate_ln_K(SEARCHED_TEMPERATURES, P), -50, 50))
        rachford_rice = (K - 1) / (1 + vapor * (K - 1)) @ z
        return self.T, float(np.interp(0, rachford_rice, SEARCHED_TEMPERATURES))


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
    assumption_sets = len(HEATER_TEMPERATURE_RATIOS)
    outlet = Outlet(flows_of="inlet")
    T = Var("K", same_as="outlet.T")
    P = Var("Pa", same_as="outlet.P")
    vapor_fraction = Var(same_as="outlet.vapor_fraction")

    @property
    def _result(self) -> Stream:
        return self.outlet

    def assumptions(self, attempt: int) -> Iterator[tuple[Expression, float]]:
        yield self.pressure_drop, 0.0
        T, is_vapor = self.inlet.T.value, self.inlet.vapor_fraction.value > 0.5
        if attempt == 0 and self.duty.fixed and self.inlet.F.value > 0:
            yield self.T, self._temperature_toward(self.duty.value / self.inlet.F.value)
        elif attempt in (1, 3) and self.properties.has_phases:
            changed = HEATER_PHASE_CHANGES[attempt // 2]
            yield self._partly_boiled(1 - changed if is_vapor else changed)
        yield self.T, T * HEATER_TEMPERATURE_RATIOS[attempt % self.assumption_sets] + 1

    def _temperature_toward(self, heat: float) -> float:
        """Where a heat per mole leads, but not far: the duty may be meant for a recycle that has yet to grow."""
        T = self.inlet.T.value * np.linspace(*HEATER_REACH, 21)
        return float(np.interp(self.inlet.h.value + heat, self.inlet.enthalpy_at(T, self.P.value), T))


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
        yield self._partly_boiled(FLASH_VAPOR_FRACTIONS[attempt % len(FLASH_VAPOR_FRACTIONS)])
        yield self.pressure_drop, 0.0
