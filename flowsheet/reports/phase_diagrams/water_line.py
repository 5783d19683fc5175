"""Where free water appears in a mixture. Flashes find it, so it holds beside a condensate too."""

from __future__ import annotations

import numpy as np

from ...thermo.package import PropertyPackage
from .brackets import narrowed

COLDEST, HOTTEST = 180.0, 640.0  # K
POINTS, NARROWINGS = 6, 5  # each narrowing divides a bracket by 7
AQUEOUS = 0.5  # the mole fraction of water from which a liquid counts as free water


def water_dew_line(package: PropertyPackage, z: np.ndarray, water: int, P: np.ndarray) -> np.ndarray:
    """The highest temperature with free water, within 0.02 K, at each pressure. NaN where there is none."""

    def is_wet(T: np.ndarray) -> np.ndarray:
        states = package.flash(z, T=T.ravel(), P=P.repeat(POINTS)).phases
        found = [any(p.kind == "liquid" and p.composition[water] > AQUEOUS for p in phases) for phases in states]
        return np.reshape(found, T.shape)

    hot, cold = narrowed(is_wet, np.full(len(P), HOTTEST), np.full(len(P), COLDEST), np.linspace, POINTS, NARROWINGS)
    return np.where((hot < HOTTEST) & (cold > COLDEST), (hot + cold) / 2, np.nan)
