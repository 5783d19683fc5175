"""The NRTL activity model of Renon and Prausnitz (1968)."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ...solver.errors import InputError, listing, warn
from ...solver.symbolic.primitives import Numeric
from ..components.binaries import PairValues, given_matrix, tabulated_pair
from ..components.component import Component
from ..components.physical import R
from ..components.solubility import HenryConstants
from .estimation import Estimate, Samples
from .fluid import Phase
from .pair_matrices import PairMatrix
from .pair_model import ESTIMATED, GIVEN, ZERO, PairModel, PairsToEstimate, bounded_exp

# The customary values of α. An estimate takes the one that fits best of those that suit the pair: with a large α,
# a pair that hardly mixes would have two splits.
_ALPHAS_IF_MIXING = (0.3, 0.47)
_ALPHAS_IF_PARTLY_MIXING = (0.2, 0.3, 0.4)
_ALPHAS_IF_HARDLY_MIXING = (0.2, 0.3)
_HARDLY_MIXES = 4.5  # ln γ at infinite dilution; empirical


class _Cells(NamedTuple):
    """The local compositions. Matrices are indexed [..., k, j], for neighbours k round a molecule j."""

    tau: Numeric
    shares: Numeric  # G[k, j] / Σ x G[:, j]
    energy: Numeric  # Σ x τ G[:, j] / Σ x G[:, j]


def _local_compositions(tau: Numeric, alpha: Numeric, x: Numeric) -> _Cells:
    G = bounded_exp(-alpha * tau)
    shares = G / (x[..., :, None] * G).sum(axis=-2, keepdims=True)
    return _Cells(tau, shares, (x[..., :, None] * tau * shares).sum(axis=-2))


def _ln_gamma(cells: _Cells, x: Numeric) -> Numeric:
    tau, shares, energy = cells
    return energy + (x[..., None, :] * shares * (tau - energy[..., None, :])).sum(axis=-1)


def _formula(alpha: float, tau: np.ndarray, x: np.ndarray) -> np.ndarray:
    return _ln_gamma(_local_compositions(tau, alpha, x), x)


class NRTL(PairModel):
    """A non-ideal liquid with an ideal gas: K = γ Psat / P. For polar mixtures at a few bar.

    τ[i, j] = a[i, j] + b[i, j] / T and G = exp(-α τ). Gases dissolve by Henry's law, and need no parameters.

    Parameters
    ----------
    components
        Names, formulas, CAS numbers or `Component`s.
    b, alpha, a
        In K, and dimensionless. Each is one number, a matrix or `{(i, j): value}`. Where one of a and b is given the
        other is zero by default. Pairs with neither come from ChemSep's table, and a pair that it lacks is an error.
    estimate
        If True, the pairs that the table lacks are fitted to UNIFAC. A list of pairs has those fitted as well.
    henry
        `{(gas, solvent): H}`, with p = H x. Each is in Pa: a constant, a function of T in K, or
        `(function, Tmin, Tmax)`. By default H is tabulated in water, and estimated in other solvents.
    dimers
        Whether carboxylic acids pair up in the vapour, which changes K and its volume. By default they do, unless you
        give parameters for an acid: say then whether those were fitted with dimers.
    noncondensable
        The components to keep out of the liquid. Their pairs need no parameters.
    association
        As for `Ideal`. If False there are no dimers either.
    liquids
        How many liquids a stream can hold: 1 or 2. By default it is 2 if some pair of the components does not mix.

    Examples
    --------
    >>> properties = NRTL(["isopropanol", "water", "nitrogen"], estimate=True)
    >>> properties.sources().loc["isopropanol / water", "b"], properties.sources().loc["water / nitrogen", "henry"]
    ('UNIFAC estimate', 'IAPWS G7-04')
    """

    table = "NRTL"
    alpha: Numeric = PairMatrix("", size=0.1, is_symmetric=True)
    _also_needed = " and alpha={{{pair}: 0.3}}"

    def __init__(
        self,
        components: Iterable[str | Component],
        b: PairValues | None = None,
        alpha: PairValues | None = None,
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
        self.alpha = given_matrix(self.components, alpha, "alpha")
        is_given = ~np.isnan(self.alpha)
        solubilities = self._find_pairs(a, b, estimate, henry)
        self._complete_alpha(is_given)
        self._dissolve(solubilities)
        self._pair_acids(dimers, by_default=not self._has_given_acid())

    def _estimate(self, samples: Samples, i: int, j: int) -> Estimate:
        """It sets the pair's α too, unless that is given."""
        if_splitting = (
            _ALPHAS_IF_HARDLY_MIXING if samples.largest_ln_gamma > _HARDLY_MIXES else _ALPHAS_IF_PARTLY_MIXING
        )
        usual = _ALPHAS_IF_MIXING if samples.mixes else if_splitting
        alphas = usual if np.isnan(self.alpha[i, j]) else [self.alpha[i, j]]
        fits = {alpha: samples.fit(partial(_formula, alpha)) for alpha in alphas}
        best = min(fits, key=lambda alpha: fits[alpha].misfit)
        self.alpha[i, j] = self.alpha[j, i] = best
        return fits[best]

    def _complete_alpha(self, is_given: np.ndarray) -> None:
        sources = self._pair_sources["alpha"] = {}
        missing = []
        for (i, first), (j, second) in combinations(enumerate(self.components), 2):
            source = self.pair_source("b", i, j)
            if is_given[i, j]:
                source = GIVEN
            elif source != ESTIMATED:
                alpha = np.nan if source == ZERO else tabulated_pair("alpha", first, second, self.table)
                source = ZERO if np.isnan(alpha) else "ChemSep"
                if np.isnan(alpha) and any(matrix[i, j] or matrix[j, i] for matrix in (self.a, self.b)):
                    missing.append((first.name, second.name))
                self.alpha[i, j] = self.alpha[j, i] = np.nan_to_num(alpha)  # α has no effect on an ideal pair
            sources[f"{first.name} / {second.name}"] = source
        if missing:
            pairs = listing(" / ".join(pair) for pair in missing)
            raise InputError(f"The NRTL table has no alpha for {pairs}. Give alpha={{{missing[0]}: 0.3}}.")

    def check_parameter(self, keyword: str, i: int, j: int) -> None:
        super().check_parameter(keyword, i, j)
        if keyword != "alpha" and self.pair_source("alpha", i, j) == ZERO:
            pair = self.components.names[i], self.components.names[j]
            warn(
                f"The NRTL table has no alpha for {' / '.join(pair)}, so it is zero, and only the sum of the two "
                f"{keyword} counts. Make the package with alpha={{{pair}: 0.3}}."
            )

    def _cells(self, phase: Phase) -> _Cells:
        return _local_compositions(self._energies(phase), self.pairs("alpha", phase.x, phase.T), phase.x)

    def ln_activity_coefficients(self, phase: Phase) -> Numeric:
        return _ln_gamma(phase.once(self._cells), phase.x)

    def excess_enthalpy(self, phase: Phase) -> Numeric:
        tau, shares, energy = phase.once(self._cells)
        alpha = self.pairs("alpha", phase.x, phase.T)
        parts = phase.x[..., :, None] * self._slopes(phase) * shares * (1 - alpha * (tau - energy[..., None, :]))
        return phase.mean(R * parts.sum(axis=-2))
