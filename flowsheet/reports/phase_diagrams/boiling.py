"""Where a pure component boils."""

from __future__ import annotations

import numpy as np

from ...thermo.package import PropertyPackage
from .brackets import narrowed

COLDEST, HOTTEST = 2.0, 3000.0  # K
LOWEST, HIGHEST = 1e-6, 1e8  # Pa
POINTS, NARROWINGS = 31, 7  # each narrowing divides a bracket by 32
DISTINCT = 1e-4  # the difference in ln v from which a liquid and a vapour are two phases


def boiling_points(package: PropertyPackage, k: int, given: np.ndarray, is_isobaric: bool) -> np.ndarray:
    """Component k's boiling temperature at each `given` pressure, or the reverse. NaN where it has none."""

    def phases_at(levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For a row of levels for each given value: where it is liquid, and where a vapour would differ from that."""
        x = np.eye(len(package.components))[np.full(levels.size, k)]
        T, P = (levels.ravel(), given.repeat(levels.shape[1]))[:: 1 if is_isobaric else -1]
        liquid, vapor = package.liquid_and_vapor(T, P, x, x)
        is_liquid = (liquid.ln_fugacity_coefficients - vapor.ln_fugacity_coefficients + 0 * x)[:, k] < 0
        distinct = np.ones(len(T), dtype=bool)
        if package.phases_can_merge:
            distinct = np.log(vapor.volume / liquid.volume) > DISTINCT
            is_liquid = np.where(distinct, is_liquid, package.is_liquid(liquid))
        return is_liquid.reshape(levels.shape), distinct.reshape(levels.shape)

    ends = (HOTTEST, COLDEST) if is_isobaric else (LOWEST, HIGHEST)  # from the vapour's side
    start, end = (np.full(len(given), level) for level in ends)
    gas, condensed = narrowed(lambda levels: phases_at(levels)[0], start, end, np.geomspace, POINTS, NARROWINGS)
    is_liquid, distinct = phases_at(np.column_stack([start, condensed]))
    return np.where(~is_liquid[:, 0] & is_liquid[:, 1] & distinct[:, 1], (gas + condensed) / 2, np.nan)
