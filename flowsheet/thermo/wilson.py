"""The activity model of Wilson (1964)."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ...solver.symbolic.primitives import Numeric
from ..components.binaries import PairValues
from ..components.component import Component
from ..components.physical import R
from ..components.solubility import HenryConstants
from .estimation import Estimate, Samples
from .fluid import Phase
from .pair_model import PairModel, PairsToEstimate, bounded_exp


def _ln_gamma(weights: Numeric, x: Numeric) -> Numeric:
    sums = (weights * x[..., None, :]).sum(axis=-1)
    return 1 - np.log(sums) - ((x / sums)[..., :, None] * weights).sum(axis=-2)


class Wilson(PairModel):
    """A non-ideal liquid that never splits in two. For polar mixtures that mix in all proportions, at a few bar.

    ln Λ[i, j] = a[i, j] + b[i, j] / T.

    Parameters
    ----------
    components
        Names, formulas, CAS numbers or `Component`s.
    b, a
        In K, and dimensionless: usually -(λ[i, j] - λ[i, i]) / R and ln(V[j] / V[i]). Each is one number, a matrix or
        `{(i, j): value}`. Where one is given the other is zero by default. Pairs with neither come from ChemSep.
    estimate, henry, dimers, noncondensable, association, liquids
        As for `NRTL`.

    Examples
    --------
    >>> round(Wilson(["ethanol", "water"]).flash([0.1, 0.9], P="1 atm", vapor_fraction=0).T, 1)
    359.5
    """

    table = "Wilson"

    def __init__(
        self,
        components: Iterable[str | Component],
        b: PairValues | None = None,
        *,
        a: PairValues | None = None,
        estimate: PairsToEstimate = False,
        henry: HenryConstants | None = None,
        dimers: bool | None = None,
        noncondensable: Iterable[str | Component] = (),
        association: bool = True,
        liquids: int | None = None,
    ) -> None:
        super().__init__(components, noncondensable=noncondensable, association=association, liquids=liquids)
        self._dissolve(self._find_pairs(a, b, estimate, henry))
        self._pair_acids(dimers, by_default=not self._has_given_acid())

    def _estimate(self, samples: Samples, i: int, j: int) -> Estimate:
        return samples.fit(lambda energies, x: _ln_gamma(bounded_exp(energies), x))

    def _weights(self, phase: Phase) -> Numeric:
        return bounded_exp(self._energies(phase))

    def ln_activity_coefficients(self, phase: Phase) -> Numeric:
        return _ln_gamma(phase.once(self._weights), phase.x)

    def excess_enthalpy(self, phase: Phase) -> Numeric:
        parts = phase.once(self._weights) * phase.x[..., None, :]
        return phase.mean(-R * (parts * self._slopes(phase)).sum(axis=-1) / parts.sum(axis=-1))
