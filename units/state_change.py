"""What heaters and drums share: the same flows in a new state."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..flowsheet import Equations, Inlet, Stream, Unit, Var
from ..solver import Expression
from .explanations import unfit_inlet
from .guesses import start_pressure
from .heat_load import HeatLoad
from .keywords import Quantity

# For the starting point only, and empirical.
GAS_RATIO = 0.4  # a component whose critical temperature is below this share of the heaviest's stays a gas
MAIN_COMPONENT = 0.01  # the mole fraction above which one counts as that heaviest
SEARCHED_TEMPERATURES = np.geomspace(15, 1200, 100)  # K

SET_PRESSURE = [{"vapor_fraction", "T"}, {"vapor_fraction", "duty"}]  # keywords that leave the pressure to be computed


class StateChange(Unit):
    """Takes the inlet's flows to a new state."""

    inlet = Inlet()
    pressure_drop = Var("Pa", difference=True, default=0.0, unless="P", unless_keywords=SET_PRESSURE)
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

    def heat_loads(self) -> Iterator[HeatLoad]:
        yield "", self.duty, self.inlet, self._result

    def guess(self) -> None:
        start_pressure(self)

    def explain(self) -> str | None:
        if cause := unfit_inlet(self):
            return cause
        duty_sets_state = self.duty.fixed and not self.T.fixed and not self.vapor_fraction.fixed
        if duty_sets_state and self.duty.value != 0:
            return (
                f"{self.name}.duty comes to {self.duty.value / self.inlet.F.value:.4g} J per mole of its inlet, and no "
                "temperature was found that gives that. Check the duty's size, sign and unit (W), or specify T instead."
            )
        if self.duty.fixed and self.T.fixed and not (self.P.fixed or self.pressure_drop.fixed):
            return (
                f"{self.name} is given both T and a duty, which leaves only its pressure to change, and none was found "
                f"at which {self.duty.value:.6g} W takes its inlet from {self.inlet.T.value:.5g} to "
                f"{self.T.value:.5g} K. Specify P, and only one of T and duty."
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
