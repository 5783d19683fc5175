"""The equations of a dew or bubble line."""

from __future__ import annotations

from functools import partial
from typing import cast

import numpy as np
from scipy.optimize import brentq

from ...thermo.fluid import Phase
from ...thermo.package import PropertyPackage
from .boiling import COLDEST, HOTTEST
from .continuation import solve

# All of these are empirical.
LOWEST = 5e4  # Pa
CRITICAL = 0.05  # the contrast from which the curve leaps over the critical point
SHARPNESS = 30.0  # of the corner at which free water appears
UNSTABLE = 1e-5  # the gain in G / RT from which a point is inside another phase's region


class Boundary:
    """The equations of a mixture with a first drop or bubble.

    The unknowns are ln K of the components that are present, ln of the water's mole fraction if it can `part` as a
    liquid of its own, ln T and ln P. Such water is taken to be pure.
    """

    def __init__(self, package: PropertyPackage, z: np.ndarray, water: int | None) -> None:
        self.package = package
        self.z = z
        self.water = water
        self.present = np.flatnonzero(z > 0)

    def phases(self, is_dew: bool, u: np.ndarray) -> tuple[Phase, Phase, np.ndarray]:
        """The mixture less any free water, the new phase, and the sum of its fractions before they are scaled."""
        T, P, whole = np.exp(u[:, -2]), np.exp(u[:, -1]), np.tile(self.z, (len(u), 1))
        if self.water is not None:
            wet = np.exp(u[:, -3])
            whole *= ((1 - wet) / (1 - self.z[self.water]))[:, None]
            whole[:, self.water] = wet
        new = whole.copy()
        new[:, self.present] *= np.exp(u[:, : len(self.present)])
        total = new.sum(axis=1)
        new /= total[:, None]
        if is_dew:
            liquid, vapor = self.package.liquid_and_vapor(T, P, new, whole)
            return vapor, liquid, total
        return *self.package.liquid_and_vapor(T, P, whole, new), total

    def residuals(self, is_dew: bool, u: np.ndarray) -> np.ndarray:
        main, new, total = self.phases(is_dew, u)
        in_main = main.ln_fugacity_coefficients + 0 * main.x
        ln_K = (in_main - new.ln_fugacity_coefficients)[:, self.present]
        errors = [u[:, : len(self.present)] - ln_K, np.log(total)]
        if self.water is not None:
            pure = self.package.phase("liquid", main.T[:, 0], main.P[:, 0], np.eye(len(self.z))[[self.water] * len(u)])
            saturated = (pure.ln_fugacity_coefficients - in_main)[:, self.water]
            least = -np.logaddexp(-SHARPNESS * saturated, -SHARPNESS * np.log(self.z[self.water])) / SHARPNESS
            errors.append(u[:, -3] - least)
        return np.column_stack(errors)

    def difference(self, is_dew: bool, u: np.ndarray) -> np.ndarray:
        """ln K and the ratio of the volumes, which all vanish only at a critical point."""
        if not self.package.phases_can_merge:
            return np.ones((len(u), 1))
        main, new, _ = self.phases(is_dew, u)
        return np.column_stack([u[:, : len(self.present)], np.log(new.volume / main.volume)])

    def contrast(self, is_dew: bool, u: np.ndarray) -> np.ndarray:
        return np.linalg.norm(self.difference(is_dew, u), axis=1)

    def start(self, is_dew: bool) -> np.ndarray | None:
        """The point at the lowest pressure."""
        sign, dry = -1 if is_dew else 1, self.z.copy()
        if self.water is not None:
            dry[self.water] = 0.0

        def ln_K(ln_T: float) -> np.ndarray:
            return sign * np.clip(self.package.estimate_ln_K(np.exp([ln_T]), np.array([LOWEST]))[0], -200, 200)

        try:
            ln_T = brentq(lambda ln_T: np.log(dry @ np.exp(ln_K(ln_T)) / dry.sum()), np.log(COLDEST), np.log(HOTTEST))
        except ValueError:
            return None
        ratios, wet = ln_K(cast(float, ln_T)), []
        if self.water is not None:  # it starts all but dry, or the first drop would be the water's
            ratios[self.water], wet = -5.0, [-15.0]
        u = np.array([*ratios[self.present], *wet, ln_T, np.log(LOWEST)])
        for _ in range(3):  # substitution mends the estimate of K
            errors = self.residuals(is_dew, u[None])[0]
            u[: len(self.present)] -= errors[: len(self.present)]
            if self.water is not None:
                u[-3] -= errors[-1]
        found = solve(partial(self.residuals, is_dew), u, np.eye(len(u))[-1])
        return found if found is not None and self.contrast(is_dew, found[None])[0] > CRITICAL else None

    def is_stable(self, is_dew: bool, u: np.ndarray) -> np.ndarray:
        """False where some other phase has already appeared."""
        main = self.phases(is_dew, u)[0]
        best = self.package.flash(main.x, T=main.T[:, 0], P=main.P[:, 0])
        return ~(main.mean(main.ln_fugacity_coefficients - best.ln_fugacity_coefficients) > UNSTABLE)
