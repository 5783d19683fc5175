"""The continuous stirred tank."""

from __future__ import annotations

import numpy as np

from ...flowsheet import Equations, Var
from .kinetics import KineticReactor

START_UP = 50.0  # residence times over which the tank's start-up is followed, for its starting point


class CSTR(KineticReactor):
    """A well-mixed tank that is full of its outlet.

    Specify `volume`, one of `T` and `duty`, and `P` or `pressure_drop` (zero by default).
    Of several steady states, a cold solve finds the one that the tank reaches if it starts full of feed.

    Parameters
    ----------
    name : str
        The unit's name in the flowsheet.
    reactions : Reaction or list of Reaction
        Each is text such as "N2 + 3 H2 -> 2 NH3", or {component: coefficient}.
    rates : callable
        A function of a `ReactingState`. It returns the rate in mol/(m³ s), or a list with one for each reaction.
    volume : Quantity, optional
        The reacting volume, in m³.
    extent : Quantity or list of Quantity, optional
        How far each reaction goes, in mol/s. It is usually a result.
    T : Quantity, optional
        The outlet's temperature, in K.
    duty : Quantity, optional
        The heat added, in W. Zero is adiabatic, as the enthalpies include the heat of reaction.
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
    volume, extent, T, duty, P, pressure_drop : Variable
        As above, whether specified or computed.

    Examples
    --------
    >>> from pivotflow.flowsheet import Flowsheet, Ideal
    >>> fs = Flowsheet(Ideal(["butane", "isobutane"]))
    >>> gas = fs.feed("gas", {"butane": 1}, T=400, P="1 bar")
    >>> def rates(state):
    ...     return 2.0 * state.z["butane"]
    >>> tank = fs.add(CSTR("R1", "butane -> isobutane", rates, volume="500 L", T=400), gas)
    >>> result = fs.solve()
    >>> print(f"{tank.outlet.z['isobutane']:.1%} is converted")
    50.0% is converted
    """

    diagram_symbol = "stirred tank"
    built_keywords = ("extent",)

    def build(self) -> None:
        super().build()
        self._amounts = self.declare("amounts", Var("", 0.0, shape="components", internal=True))
        per_reaction = Var("", 0.0, shape=len(self._matrix), internal=True)
        self._extent_per_mole = self.declare("extent_per_mole", per_reaction)

    def equations(self) -> Equations:
        rates = self._rates(self._amounts, self.T, self.P, lambda _: self.outlet.molar_volume)
        yield "rate", self._extent_per_mole == self._space_time * rates
        yield "stoichiometry", self._amounts == self.inlet.z + self._extent_per_mole @ self._matrix
        yield from self._outlet_equations(self._amounts, self._extent_per_mole)

    def _start_from(self, vapor_fraction: float) -> np.ndarray:
        fed = self.inlet.z.value
        space_time = self._space_time.value
        enthalpy = self._enthalpy_wanted()
        T = self.T.value
        P = self.P.value

        def slopes(_time: float, amounts: np.ndarray) -> np.ndarray:
            nonlocal T
            if enthalpy is not None:
                T = self._temperature(amounts, P, vapor_fraction, enthalpy, T)
            return fed - amounts + space_time * self._gains(amounts, T, P, vapor_fraction)

        _, history = self._integrate(slopes, START_UP)
        amounts = history[-1]
        self.start(self.T, T)
        self.start(self._amounts, amounts)
        self.start(self._extent_per_mole, self._extents_to(amounts))
        return amounts
