"""Raoult's law with an ideal gas."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.constants import R

from ...solver.symbolic.primitives import Numeric, elementwise
from .fluid import Phase
from .package import PropertyPackage

_NEVER_CRITICAL = 1e6  # K; stands in for Tc where a component has none or is not volatile


@elementwise
def _insolubility(T: Numeric, Tc: Numeric) -> Numeric:
    """What ln K gains above the critical temperature: nothing at Tc, a factor of 20 at 1.7 Tc, 1,000 at most.

    Raoult's law extrapolated that far dissolves many times too much gas in most liquids. The form is empirical.
    """
    reduced = np.maximum(T / Tc, 1.0)
    return 7 * np.tanh(3.75 * (np.log(reduced) + 1 / reduced - 1))


class Ideal(PropertyPackage):
    """An ideal liquid and an ideal gas: K = Psat / P. Good for similar compounds at a few bar.

    The liquid's enthalpy is the gas's less the heat of vaporization. Above its critical point a component has no
    heat of vaporization, and it fades smoothly out of the liquid; use an equation of state for gas solubility.

    Parameters
    ----------
    components
        Names, formulas, CAS numbers or `Component`s.
    """

    required_correlations = ("ideal_gas_enthalpy",)
    liquid_correlations = ("vapor_pressure", "heat_of_vaporization")

    def ln_fugacity_coefficients(self, phase: Phase) -> Numeric:
        if phase.kind == "vapor":
            return super().ln_fugacity_coefficients(phase)
        return self._ln_raoult(phase)

    @cached_property
    def _critical_temperatures(self) -> np.ndarray:
        return np.array(
            [component.Tc if component.Tc and component.volatile else _NEVER_CRITICAL for component in self.components]
        )

    def _ln_raoult(self, phase: Phase) -> Numeric:
        return phase.pure("ln_vapor_pressure") + _insolubility(phase.T, self._critical_temperatures) - np.log(phase.P)

    def enthalpy(self, phase: Phase) -> Numeric:
        gas = super().enthalpy(phase)
        return gas if phase.kind == "vapor" else gas - phase.mean(phase.pure("heat_of_vaporization"))

    def entropy(self, phase: Phase) -> Numeric:
        gas = super().entropy(phase)
        if phase.kind == "vapor":
            return gas
        return gas - phase.mean(phase.pure("heat_of_vaporization") / phase.T + R * self._ln_raoult(phase))

    def volume(self, phase: Phase) -> Numeric:
        return super().volume(phase) if phase.kind == "vapor" else phase.mean(phase.pure("liquid_volume"))
