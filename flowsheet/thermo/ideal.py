"""Raoult's law with an ideal gas."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from scipy.constants import R

from ...solver.symbolic.primitives import Numeric
from ..components.component import Component
from ..components.components import Components
from .fluid import Phase
from .package import PropertyPackage


class Ideal(PropertyPackage):
    """An ideal liquid and an ideal gas: K = Psat / P. Good for similar compounds at a few bar.

    The liquid's enthalpy is the gas's less the heat of vaporization. Above its critical point a component has no
    heat of vaporization, and its vapour pressure is extrapolated, which gives a gas its ideal solubility.

    Parameters
    ----------
    components
        Names, formulas, CAS numbers or `Component`s.
    noncondensable
        The components to keep out of the liquid. They need no vapour pressure or heat of vaporization.
    """

    required_correlations = ("ideal_gas_enthalpy",)
    liquid_correlations = ("vapor_pressure", "heat_of_vaporization")

    def __init__(
        self, components: Iterable[str | Component], *, noncondensable: Iterable[str | Component] = ()
    ) -> None:
        listed = components if isinstance(components, Components) else Components(components)
        super().__init__(listed.with_noncondensable(noncondensable))

    def ln_fugacity_coefficients(self, phase: Phase) -> Numeric:
        if phase.kind == "vapor":
            return super().ln_fugacity_coefficients(phase)
        return self._ln_raoult(phase)

    def _ln_raoult(self, phase: Phase) -> Numeric:
        return phase.pure("ln_vapor_pressure") - np.log(phase.P)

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
