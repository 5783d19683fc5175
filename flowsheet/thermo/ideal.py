"""Raoult's law with an ideal gas."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ...solver.symbolic.primitives import Numeric, elementwise
from ..components.component import Component
from ..components.components import Components
from ..components.correlations import heat_of_association
from ..components.physical import R
from .fluid import Phase
from .package import PropertyPackage

_VACUUM = 1e-30  # Pa; keeps the logarithm finite for an absent component
_heat_of_association = elementwise(heat_of_association)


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
    association
        If False, the vapours of water, the lower acids and the like have the ideal gas's enthalpy, as all others do.
    liquids
        As for `PropertyPackage`. An ideal liquid never splits, so only a subclass has a use for it.
    """

    required_correlations = ("ideal_gas_enthalpy",)
    liquid_correlations = ("vapor_pressure", "heat_of_vaporization")

    def __init__(
        self,
        components: Iterable[str | Component],
        *,
        noncondensable: Iterable[str | Component] = (),
        association: bool = True,
        liquids: int | None = None,
    ) -> None:
        listed = components if isinstance(components, Components) else Components(components)
        super().__init__(listed.with_noncondensable(noncondensable), liquids=liquids)
        found = {k: item.association for k, item in enumerate(self.components) if association and item.association}
        #: The positions of the components whose association is counted.
        self.associating = np.array(list(found), dtype=int)
        self._association = tuple(np.array([correlation.coefficients for correlation in found.values()]).T)

    def ln_fugacity_coefficients(self, phase: Phase) -> Numeric:
        if phase.kind == "vapor":
            return super().ln_fugacity_coefficients(phase)
        return self._ln_raoult(phase)

    def _ln_raoult(self, phase: Phase) -> Numeric:
        return phase.pure("ln_vapor_pressure") - np.log(phase.P)

    def _heat_of_association(self, phase: Phase) -> Numeric:
        """J/mol below the ideal gas: of a vapour, or of the saturated vapours that a liquid's latent heats lead to."""
        x = phase.x[..., self.associating]
        if phase.kind == "vapor":
            ln_pressures = np.log(np.maximum(x * phase.P, _VACUUM))
        else:
            ln_pressures = phase.pure("ln_vapor_pressure")[..., self.associating]
        return (x * _heat_of_association(phase.T, ln_pressures, *self._association)).sum(axis=-1)

    def enthalpy(self, phase: Phase) -> Numeric:
        gas = super().enthalpy(phase)
        if len(self.associating):
            gas = gas - phase.once(self._heat_of_association)
        return gas if phase.kind == "vapor" else gas - phase.mean(phase.pure("heat_of_vaporization"))

    def entropy(self, phase: Phase) -> Numeric:
        gas = super().entropy(phase)
        if len(self.associating):  # which leaves the Gibbs energy, and so K, as Raoult's law has it
            gas = gas - phase.once(self._heat_of_association) / phase.T[..., 0]
        if phase.kind == "vapor":
            return gas
        return gas - phase.mean(phase.pure("heat_of_vaporization") / phase.T + R * self._ln_raoult(phase))

    def volume(self, phase: Phase) -> Numeric:
        return super().volume(phase) if phase.kind == "vapor" else phase.mean(phase.pure("liquid_volume"))
