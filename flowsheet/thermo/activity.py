"""Liquids described by activity coefficients, under an ideal gas."""

from __future__ import annotations

import numpy as np
from scipy.constants import R

from ...solver.symbolic.primitives import Numeric
from .fluid import Phase
from .ideal import Ideal

_STEP = 1e-3  # relative, in 1/T


class ActivityModel(Ideal):
    """K = γ Psat / P. To write one, override `ln_activity_coefficients`; the excess properties follow from it.

    Parameters
    ----------
    components
        Names, formulas, CAS numbers or `Component`s.
    noncondensable
        The components to keep out of the liquid.
    """

    depends_on_composition = True

    def ln_activity_coefficients(self, phase: Phase) -> Numeric:
        """ln γ of each component of a liquid."""
        raise NotImplementedError(f"{type(self).__name__} must define ln_activity_coefficients(self, phase).")

    def excess_enthalpy(self, phase: Phase) -> Numeric:
        """J/mol: R Σ x ∂ln γ/∂(1/T), by a central difference. Override it with the formula to save time."""
        T, P = phase.T[..., 0], phase.P[..., 0]
        colder, hotter = (
            self.ln_activity_coefficients(self.phase("liquid", T / (1 + step), P, phase.x)) for step in (_STEP, -_STEP)
        )
        return phase.mean(R * phase.T * (colder - hotter) / (2 * _STEP))

    def ln_fugacity_coefficients(self, phase: Phase) -> Numeric:
        ideal = super().ln_fugacity_coefficients(phase)
        return ideal if phase.kind == "vapor" else ideal + phase.once(self.ln_activity_coefficients)

    def enthalpy(self, phase: Phase) -> Numeric:
        ideal = super().enthalpy(phase)
        return ideal if phase.kind == "vapor" else ideal + phase.once(self.excess_enthalpy)

    def entropy(self, phase: Phase) -> Numeric:
        ideal = super().entropy(phase)
        if phase.kind == "vapor":
            return ideal
        gibbs_over_RT = phase.mean(phase.once(self.ln_activity_coefficients))
        return ideal + phase.once(self.excess_enthalpy) / phase.T[..., 0] - R * gibbs_over_RT

    def estimate_ln_K(self, T: np.ndarray, P: np.ndarray) -> np.ndarray:
        """Raoult's law."""
        return self._ln_raoult(self.phase("liquid", T, P, None))
