"""Which pairs of a package's components do not mix as liquids."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .fluid import Fluid

# K. Colder than this nearly every natural gas could split, and would pay for what hardly any plant meets.
COLDEST, HOTTEST = 273.15, 473.15
# The rest are empirical.
TEMPERATURES = 6
NEAR_CRITICAL = 0.97  # the share of its critical temperature up to which a component counts as a liquid
HIGHEST_PRESSURE = 1e6  # Pa; without an equation of state, what boils above this is a dissolved gas
FRACTIONS = 1 / (1 + np.exp(-np.linspace(-4.5, 4.5, 25)))
COARSER, PLAINLY_MIXES = 4, 0.7  # a pair that is this stable on a grid so much coarser needs no closer look
MARGIN = 0.02  # of an ideal liquid's stability; a pair with less is too near to splitting for the grid to tell


class Gap(NamedTuple):
    """Two components that form two liquids, by their positions, and where they are farthest from mixing."""

    first: int
    second: int
    T: float
    P: float
    stability: float  # 1 for an ideal liquid, and negative for one that splits


def miscibility_gaps(fluid: Fluid) -> list[Gap]:
    """The pairs whose Gibbs energy of mixing is not convex at some ordinary temperature, the least stable first."""
    if not fluid.has_phases or not fluid.depends_on_composition:
        return []
    components = fluid.components
    limits = np.array([min(NEAR_CRITICAL * (item.Tc or np.inf), HOTTEST) * item.condensable for item in components])
    first, second = np.nonzero(np.triu(np.minimum.outer(limits, limits) > COLDEST, 1))
    if not len(first):
        return []
    T = np.linspace(COLDEST, np.minimum(limits[first], limits[second]), TEMPERATURES).T.ravel()
    first, second, rows = first.repeat(TEMPERATURES), second.repeat(TEMPERATURES), np.arange(len(T))
    with np.errstate(all="ignore"):
        boiling = np.exp(fluid.estimate_ln_K(T, np.full(len(T), 1e5))) * 1e5
        boiling = np.maximum(boiling[rows, first], boiling[rows, second])
        P = np.maximum(3 * boiling, 1e5)  # so that there is a liquid, even at an azeotrope
        stability = np.zeros(len(T))
        for fractions in (FRACTIONS[::COARSER], FRACTIONS):
            doubtful = np.flatnonzero(~(stability > PLAINLY_MIXES))
            for k in np.array_split(doubtful, len(doubtful) // 100 + 1) if len(doubtful) else ():
                stability[k] = _stability(fluid, T[k], P[k], first[k], second[k], fractions)
    is_gap = (stability < MARGIN) & (fluid.phases_can_merge | (boiling < HIGHEST_PRESSURE))
    gaps: dict[tuple[int, int], Gap] = {}
    for k in sorted(np.flatnonzero(is_gap), key=lambda k: stability[k]):
        pair = int(first[k]), int(second[k])
        gaps.setdefault(pair, Gap(*pair, float(T[k]), float(P[k]), float(stability[k])))
    return list(gaps.values())


def _stability(
    fluid: Fluid, T: np.ndarray, P: np.ndarray, first: np.ndarray, second: np.ndarray, fractions: np.ndarray
) -> np.ndarray:
    """The least slope of ln(f₁ / f₂) against ln(x₁ / x₂), for a pair in each row."""
    points, rows = len(fractions), np.arange(len(T))
    x = np.zeros((len(T), points, len(fluid.components)))
    x[rows, :, first] = fractions
    x[rows, :, second] = 1 - fractions
    liquid = fluid.phase("liquid", T.repeat(points), P.repeat(points), x.reshape(-1, x.shape[2]))
    ln_phi = (liquid.ln_fugacity_coefficients + 0 * liquid.x).reshape(x.shape)
    slopes = np.diff(ln_phi[rows, :, first] - ln_phi[rows, :, second]) / np.diff(np.log(fractions / (1 - fractions)))
    return 1 + slopes.min(axis=1)
