"""The UNIQUAC activity model of Abrams and Prausnitz (1975)."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ...solver.errors import InputError, listing
from ...solver.symbolic.primitives import Numeric
from ...solver.symbolic.quantities import Quantities, to_si
from ..components.binaries import PairValues
from ..components.component import Component
from ..components.groups import uniquac_size
from ..components.physical import R
from ..components.solubility import HenryConstants, given_solubilities, is_gas
from .estimation import Estimate, Samples
from .fluid import Phase
from .group_model import combinatorial
from .pair_model import GIVEN, PairModel, PairsToEstimate, bounded_exp

Sizes = Quantities | Mapping[Any, float]  # in the order of the components, or by name
_OF_A_GAS = (1.0, 1.0, "nominal")  # any size will do, since Henry's law makes up for it


def _ln_gamma(tau: Numeric, x: Numeric, r: np.ndarray, q: np.ndarray) -> Numeric:
    theta = x * q / (x * q).sum(axis=-1, keepdims=True)
    sums = (theta[..., :, None] * tau).sum(axis=-2)
    residual = q * (1 - np.log(sums) - (tau * (theta / sums)[..., None, :]).sum(axis=-1))
    return combinatorial(x, r, q) + residual


class UNIQUAC(PairModel):
    """A non-ideal liquid of molecules that differ in size. For polar mixtures at a few bar.

    ln τ[i, j] = a[i, j] + b[i, j] / T.

    Parameters
    ----------
    components
        Names, formulas, CAS numbers or `Component`s.
    b, a
        In K, and dimensionless: b is usually -(u[i, j] - u[j, j]) / R. Each is one number, a matrix or
        `{(i, j): value}`. Where one is given the other is zero by default. Pairs with neither come from ChemSep.
    r, q
        The relative volumes and areas, as a list or by name. What is not given is ChemSep's, to which its pairs are
        fitted, or else the sum over the molecule's groups.
    estimate, henry, dimers, noncondensable, association, liquids
        As for `NRTL`.

    Examples
    --------
    >>> round(UNIQUAC(["ethanol", "water"]).flash([0.1, 0.9], P="1 atm", vapor_fraction=0).T, 1)
    359.8
    """

    table = "UNIQUAC"

    def __init__(
        self,
        components: Iterable[str | Component],
        b: PairValues | None = None,
        *,
        a: PairValues | None = None,
        r: Sizes | None = None,
        q: Sizes | None = None,
        estimate: PairsToEstimate = False,
        henry: HenryConstants | None = None,
        dimers: bool | None = None,
        noncondensable: Iterable[str | Component] = (),
        association: bool = True,
        liquids: int | None = None,
    ) -> None:
        super().__init__(components, noncondensable=noncondensable, association=association, liquids=liquids)
        solutes = {gas for gas, _ in given_solubilities(self.components, henry)}
        known = [
            uniquac_size(item) or (_OF_A_GAS if k in solutes or not item.condensable or is_gas(item) else None)
            for k, item in enumerate(self.components)
        ]
        self.r = self._sizes("r", r, [size and (size[0], size[2]) for size in known])
        self.q = self._sizes("q", q, [size and (size[1], size[2]) for size in known])
        self._dissolve(self._find_pairs(a, b, estimate, henry))
        self._pair_acids(dimers, by_default=not self._has_given_acid())

    def _sizes(self, keyword: str, given: Sizes | None, known: list[tuple[float, str] | None]) -> np.ndarray:
        names = self.components.names
        if given is not None and not isinstance(given, Mapping):
            values = to_si(given, "", keyword)
            if values.shape != (len(names),):
                raise InputError(f"{keyword} needs a value for each of {listing(names)}, or a mapping by name.")
            given = dict(zip(names, values.tolist()))
        for name, value in (given or {}).items():
            size = to_si(value, "", f"{keyword}[{name!r}]")
            if size.ndim or not 0 < size < np.inf:
                raise InputError(f"{keyword}[{name!r}] must be one positive number, not {value!r}.")
            known[self.components.index(name)] = float(size), GIVEN
        found = {name: entry for name, entry in zip(names, known) if entry}
        if lacking := [name for name in names if name not in found]:
            raise InputError(
                f"UNIQUAC has no {keyword} for {listing(lacking)}. "
                f"Give r={{{lacking[0]!r}: ...}} and q={{{lacking[0]!r}: ...}}."
            )
        self._component_sources[keyword] = {name: source for name, (_, source) in found.items()}
        return np.array([size for size, _ in found.values()])

    def _estimate(self, samples: Samples, i: int, j: int) -> Estimate:
        r, q = self.r[[i, j]], self.q[[i, j]]
        return samples.fit(lambda energies, x: _ln_gamma(bounded_exp(energies), x, r, q))

    def _tau(self, phase: Phase) -> Numeric:
        return bounded_exp(self._energies(phase))

    def ln_activity_coefficients(self, phase: Phase) -> Numeric:
        return _ln_gamma(phase.once(self._tau), phase.x, self.r, self.q)

    def excess_enthalpy(self, phase: Phase) -> Numeric:
        parts = (phase.x * self.q)[..., :, None] * phase.once(self._tau)
        return phase.mean(-R * self.q * (parts * self._slopes(phase)).sum(axis=-2) / parts.sum(axis=-2))
