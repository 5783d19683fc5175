"""What the reactors whose outlet is at chemical equilibrium share."""

from __future__ import annotations

from typing import Any, cast

import numpy as np

from ...flowsheet import Equations, Var
from ...solver import Expression, InputError
from ..guesses import start_flows
from ..keywords import Array, Value
from .element_potentials import equilibrium_amounts
from .reactor import Reactor

SEED = 1e-100  # of each reacting component is added per mole of feed, so that an absent one has a logarithm

# For the starting point only, and empirical.
MOST_PASSES = 10  # between the reactions and a flash
CORRECTION_TOLERANCE = 0.05  # in the logarithm of a fugacity
SEARCHED_T = (50, 6000)  # K
COOLING_FACTOR = 0.75  # on T, in each step of the search for a bracket
HEATING_FACTOR = 1.5
T_TOLERANCE = 0.1  # K


class ReactorAtEquilibrium(Reactor):
    """The unknowns are logarithms of moles per mole of feed, so that a trace keeps all its digits."""

    def _declare_amounts(self, reacts: np.ndarray, conserved: np.ndarray) -> None:
        """`reacts` marks the components that take part. Each row of `conserved` weighs them in a sum that stays."""
        if not self.properties.has_phases:
            raise InputError(
                f"{self.name} needs Gibbs energies, and {type(self.properties).__name__} has none. "
                "Use a ConversionReactor, or a package with properties, such as Ideal."
            )
        for constant in ("Hf", "Sf"):
            self._require_data(constant, reacts)
        self._reacts = reacts
        self._reacting = np.flatnonzero(reacts)
        self._conserved = conserved
        self._nonvolatile = np.array([not component.volatile for component in self.components])[reacts]
        self._ln_amounts = self.declare("ln_amounts", Var("", 0.0, shape=len(self._reacting), internal=True))
        self._amounts = cast(Expression, np.exp(self._ln_amounts))
        self._fed = self.inlet.z[self._reacting] + SEED

    def _yields(self, amounts: Array, z: Array) -> Any:
        """Moles of every component per mole of feed. Those that take no part pass through."""
        # Each component's place among the reacting ones. The others get some valid place, which the mask then drops.
        places = np.maximum(np.cumsum(self._reacts) - 1, 0)
        passes_through = ~self._reacts
        return self._reacts * amounts[places] + passes_through * z

    def _formation(self, T: Value) -> Any:
        """G°/RT of the reacting components, as ideal gases at 1 bar."""
        from scipy.constants import R

        package = self.properties
        H = package.pure("ideal_gas_enthalpy", T) + package.heats_of_formation
        S = package.pure("ideal_gas_entropy", T) + package.entropies_of_formation
        return ((H / T - S) / R)[..., self._reacting] - self._ln_liquid_reference(T)

    def _ln_liquid_reference(self, T: Value) -> Value:
        """ln(f / P°) of the pure liquid for a non-volatile component, whose data describe that. Zero for others."""
        if not self._nonvolatile.any():
            return 0.0
        ln_pressures = self.properties.pure("ln_vapor_pressure", T)[..., self._reacting]
        return self._nonvolatile * (ln_pressures - np.log(self.properties.standard_pressure))

    def _ln_reduced(self, P: Value) -> Any:
        """ln(P / P°)."""
        return np.log(P / self.properties.standard_pressure)

    def _ln_activities(self) -> Expression:
        """ln(f / P°) of the reacting components in the outlet."""
        outlet = self.outlet
        ln_z = self._ln_amounts - np.log(self._yields(self._amounts, self.inlet.z).sum())
        return ln_z + (self._ln_reduced(outlet.P) + outlet.ln_fugacity_coefficients)[self._reacting]

    def equations(self) -> Equations:
        yield "material balance", self.outlet.carries(self.inlet.F, self._yields(self._amounts, self.inlet.z))
        yield from super().equations()

    def _standard_potentials(self, T: float) -> np.ndarray:
        """The G°/RT of the reacting components from which the starting point is found."""
        return self._formation(T)

    def _equilibrium_at(self, T: float) -> tuple[np.ndarray, float]:
        """ln amounts and enthalpy per mole of feed, by substitution between the reactions and a flash."""
        package = self.properties
        z = self.inlet.z.value
        P = self.P.value
        fed = self._fed.value
        inert = z[~self._reacts].sum()
        standard = self._standard_potentials(T)
        # The correction is ln(f / z P°). It starts as that of an ideal gas, or of a pure liquid if non-volatile.
        correction = np.where(self._nonvolatile, self._ln_liquid_reference(T), self._ln_reduced(P))
        passes = 0
        while True:
            ln_amounts = equilibrium_amounts(self._conserved, fed, inert, standard + correction)
            yields = self._yields(np.exp(ln_amounts), z)
            if not 0 < yields.sum() < np.inf:  # far outside the range of the data
                return ln_amounts, np.nan
            state = package.flash(yields, T=T, P=P)
            change = self._ln_reduced(P) + state.ln_fugacity_coefficients[self._reacting] - correction
            passes += 1
            still_moving = abs(change).max() > CORRECTION_TOLERANCE
            if passes == MOST_PASSES or not still_moving:
                return ln_amounts, yields.sum() * state.h
            correction += change

    def _temperature_for(self, enthalpy: float) -> float:
        """The T at which the equilibrium mixture has an enthalpy per mole of feed, or else the inlet's."""
        from scipy.optimize import brentq

        def excess(T: float) -> float:
            return self._equilibrium_at(T)[1] - enthalpy

        lowest, highest = SEARCHED_T
        T = self.inlet.T.value
        too_hot = excess(T) > 0
        factor = COOLING_FACTOR if too_hot else HEATING_FACTOR
        while lowest < T < highest:
            previous = T
            T = T * factor
            is_bracketed = (excess(T) > 0) != too_hot
            if is_bracketed:
                return brentq(excess, previous, T, xtol=T_TOLERANCE)  # pyright: ignore[reportReturnType]
        return self.inlet.T.value

    def guess(self) -> None:
        super().guess()
        enthalpy = self._enthalpy_wanted()
        if enthalpy is not None:
            self.start(self.T, self._temperature_for(enthalpy))
        ln_amounts, _ = self._equilibrium_at(self.T.value)
        self.start(self._ln_amounts, ln_amounts)
        start_flows(self, self.outlet, self._yields(self._amounts.value, self.inlet.z.value))
