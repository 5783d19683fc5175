"""The continuous stirred tank."""

from __future__ import annotations

import numpy as np

from ..flowsheet import Var
from ..flowsheet.unit import Equations
from .kinetics import KineticReactor

START_UP = 50.0  # residence times


class CSTR(KineticReactor):
    """A well-mixed tank that is full of its outlet. `rates(state)` gives mol/(m³ s) for each of the `reactions`.

    Specify `volume`, one of `T` and `duty`, and `P` or `pressure_drop` (zero by default). `extent` is in mol/s.
    Of several steady states, a cold solve finds the one that the tank reaches if it starts full of feed.
    """

    built_keywords = ("extent",)

    def build(self) -> None:
        super().build()
        self._amounts = self.declare("amounts", Var("", 0.0, shape="components", internal=True))
        self._advance = self.declare("extent_per_mole", Var("", 0.0, shape=len(self._matrix), internal=True))

    def equations(self) -> Equations:
        rates = self._rates(self._amounts, self.T, self.P, lambda _: self.outlet.molar_volume)
        yield "rate", self._advance == self._space_time * rates
        yield "stoichiometry", self._amounts == self.inlet.z + self._advance @ self._matrix
        yield from self._outlet_equations(self._amounts, self._advance)

    def _start_from(self, vapor_fraction: float) -> np.ndarray:
        fed, space_time, enthalpy = self.inlet.z.value, self._space_time.value, self._enthalpy_wanted()
        T, P = self.T.value, self.P.value

        def slopes(_: float, amounts: np.ndarray) -> np.ndarray:
            nonlocal T
            if enthalpy is not None:
                T = self._temperature(amounts, P, vapor_fraction, enthalpy, T)
            return fed - amounts + space_time * self._gains(amounts, T, P, vapor_fraction)

        amounts = self._integrate(slopes, START_UP)[1][-1]
        self.start(self.T, T)
        self.start(self._amounts, amounts)
        self.start(self._advance, self._advance_to(amounts))
        return amounts
