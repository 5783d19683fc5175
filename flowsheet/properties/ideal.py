"""Raoult's law with an ideal gas."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.constants import R

from .package import Phase, PropertyPackage


class Ideal(PropertyPackage):
    """An ideal liquid and an ideal gas: K = Psat / P. Good for similar compounds at a few bar.

    The liquid's enthalpy is the gas's less the heat of vaporization. Above its critical point a component has no
    heat of vaporization, and its extrapolated vapour pressure serves as a Henry's constant.
    """

    depends_on_composition = False
    liquid_correlations = ("vapor_pressure", "heat_of_vaporization")

    def ln_fugacity_coefficients(self, phase: Phase) -> Any:
        if phase.kind == "vapor":
            return super().ln_fugacity_coefficients(phase)
        return self._ln_raoult(phase)

    def _ln_raoult(self, phase: Phase) -> Any:
        return phase.pure("vapor_pressure") - np.log(phase.P)

    def enthalpy(self, phase: Phase) -> Any:
        gas = super().enthalpy(phase)
        return gas if phase.kind == "vapor" else gas - phase.mean(phase.pure("heat_of_vaporization"))

    def entropy(self, phase: Phase) -> Any:
        gas = super().entropy(phase)
        if phase.kind == "vapor":
            return gas
        return gas - phase.mean(phase.pure("heat_of_vaporization") / phase.T + R * self._ln_raoult(phase))

    def volume(self, phase: Phase) -> Any:
        return super().volume(phase) if phase.kind == "vapor" else phase.mean(phase.pure("liquid_volume"))
