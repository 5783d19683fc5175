"""The NRTL activity model of Renon and Prausnitz (1968)."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy.constants import R

from .binaries import nrtl_parameters
from .component import Component
from .ideal import Ideal
from .package import Phase


class _Cells(NamedTuple):
    """The local compositions. Matrices are indexed [..., k, j], for neighbours k round a molecule j."""

    tau: Any
    shares: Any  # G[k, j] / Σ x G[:, j]
    energy: Any  # Σ x τ G[:, j] / Σ x G[:, j]


class NRTL(Ideal):
    """A non-ideal liquid with an ideal gas: K = γ Psat / P. For polar mixtures at a few bar.

    τ[i, j] = b[i, j] / T and G = exp(-α τ). `b` (in K) and `alpha` are each a matrix or `{(i, j): value}`.
    What is not given comes from ChemSep's table, and a pair that is in neither is an error.
    """

    depends_on_composition = True

    def __init__(self, components: Iterable[str | Component], b: Any = None, alpha: Any = None) -> None:
        super().__init__(components)
        self.b, self.alpha = nrtl_parameters(self.components, b, alpha)

    def _cells(self, phase: Phase) -> _Cells:
        tau = self.b / (phase.T[..., None] if np.ndim(phase.T) else phase.T)
        G = np.exp(-self.alpha * tau)
        shares = G / (phase.x[..., :, None] * G).sum(axis=-2, keepdims=True)
        return _Cells(tau, shares, (phase.x[..., :, None] * tau * shares).sum(axis=-2))

    def ln_fugacity_coefficients(self, phase: Phase) -> Any:
        ideal = super().ln_fugacity_coefficients(phase)
        if phase.kind == "vapor":
            return ideal
        tau, shares, energy = phase.once(self._cells)
        return ideal + energy + (phase.x[..., None, :] * shares * (tau - energy[..., None, :])).sum(axis=-1)

    def _excess_enthalpies(self, phase: Phase) -> Any:
        """Each component's part of the excess enthalpy, over RT."""
        tau, shares, energy = phase.once(self._cells)
        return (phase.x[..., :, None] * tau * shares * (1 - self.alpha * (tau - energy[..., None, :]))).sum(axis=-2)

    def enthalpy(self, phase: Phase) -> Any:
        ideal = super().enthalpy(phase)
        return ideal if phase.kind == "vapor" else ideal + phase.mean(R * phase.T * phase.once(self._excess_enthalpies))

    def entropy(self, phase: Phase) -> Any:
        ideal = super().entropy(phase)
        if phase.kind == "vapor":
            return ideal
        return ideal + R * phase.mean(phase.once(self._excess_enthalpies) - phase.once(self._cells).energy)

    def estimate_ln_K(self, T: np.ndarray, P: np.ndarray) -> np.ndarray:
        return self._ln_raoult(self.phase("liquid", T, P, None))
