"""The formulas of modified UNIFAC (Dortmund; Weidlich and Gmehling, 1987), for some molecules given as groups."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

from ...solver.symbolic.primitives import Numeric, elementwise
from ..components.groups import Groups, Subgroup, interactions, subgroups
from ..components.physical import R
from .levelling import levelled, levelled_slope

RANGE = (200.0, 500.0)  # K; far outside it the quadratics in T, fitted at some 280 to 420 K, make liquids of hot gases
# What stands for a molecule with no groups: a small one that has no preference among its neighbours.
_INERT = Subgroup("inert", 0, "inert", 1.0, 1.0)
_levelled, _levelled_slope = elementwise(levelled), elementwise(levelled_slope)


def combinatorial(x: Numeric, r: Numeric, q: Numeric, power: float = 1.0) -> Numeric:
    """The part of ln γ that comes of sizes and shapes. The power of r is 1 in UNIQUAC."""

    def relative(sizes: Numeric) -> Numeric:
        return sizes / (x * sizes).sum(axis=-1, keepdims=True)

    volume = relative(r)
    room = volume if power == 1 else relative(r**power)
    shape = volume / relative(q)
    return 1 - room + np.log(room) - 5 * q * (1 - shape + np.log(shape))  # 5 is half the coordination number


class Surroundings(NamedTuple):
    """What each main group meets. Matrices are indexed [..., m, n], for neighbours m round a group n."""

    psi: Numeric
    theta: Numeric  # each group's share of the mixture's surface
    mixed: Numeric  # Σ θ Ψ[:, n]
    alone: Numeric  # the same in each pure component, [..., i, n]


class GroupModel:
    """Subgroups differ only in size, so the sums run over the main groups that are present.

    Every pair of those must have parameters. T has a last axis of length one, as a `Phase`'s has.
    """

    def __init__(self, molecules: Sequence[Groups]) -> None:
        parts = [[(subgroups()[k], count) for k, count in groups.items()] or [(_INERT, 1)] for groups in molecules]
        mains = sorted({group.main for molecule in parts for group, _ in molecule if group.Q})
        self._r = np.array([sum(count * group.R for group, count in molecule) for molecule in parts])
        self._areas = np.array(
            [[sum(n * group.Q for group, n in molecule if group.main == main) for main in mains] for molecule in parts]
        )
        self._q = self._areas.sum(axis=1)
        self._pure_theta = self._areas / self._q[:, None]
        coefficients = np.zeros((3, len(mains), len(mains)))
        for (m, first), (n, second) in permutations(enumerate(mains), 2):
            if _INERT.main not in (first, second):
                coefficients[:, m, n] = interactions()[first, second]
        self._a, self._b, self._c = coefficients

    def surroundings(self, T: Numeric, x: Numeric) -> Surroundings:
        T = _levelled(T, *RANGE)[..., None]
        psi = np.exp(-(self._a / T + self._b + self._c * T))
        theta = (x @ self._areas) / (x * self._q).sum(axis=-1, keepdims=True)
        return Surroundings(psi, theta, (theta[..., :, None] * psi).sum(axis=-2), self._pure_theta @ psi)

    def ln_activity_coefficients(self, x: Numeric, surroundings: Surroundings) -> Numeric:
        psi, theta, mixed, alone = surroundings
        per_area = 1 - np.log(mixed) - (psi * (theta / mixed)[..., None, :]).sum(axis=-1)
        residual = (self._areas * (per_area[..., None, :] + np.log(alone))).sum(axis=-1)
        return combinatorial(x, self._r, self._q, power=0.75) + residual

    def excess_enthalpy(self, T: Numeric, x: Numeric, surroundings: Surroundings) -> Numeric:
        psi, theta, mixed, alone = surroundings
        slope = psi * (self._a / _levelled(T, *RANGE)[..., None] ** 2 - self._c)  # of Ψ with T
        in_mixture = (theta[..., :, None] * slope).sum(axis=-2) / mixed
        per_component = (self._areas * (in_mixture[..., None, :] - (self._pure_theta @ slope) / alone)).sum(axis=-1)
        return (R * T**2 * _levelled_slope(T, *RANGE) * x * per_component).sum(axis=-1)
