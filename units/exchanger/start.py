"""An exchanger's starting point, from the heating curves of its two inlets."""

from __future__ import annotations

from collections.abc import Callable
from typing import cast

import numpy as np
from scipy.optimize import brentq

from ...flowsheet import Stream

POINTS = 25  # of a curve; as many again go where it boils or condenses


class HeatingCurve:
    """The temperature of a stream against the heat that it has gained, between two temperatures."""

    def __init__(self, inlet: Stream, P: float, coldest: float, hottest: float) -> None:
        def flashed(T: np.ndarray) -> np.ndarray:
            states = inlet.properties.flash(inlet.z.value, T=T, P=P)
            return np.array([T, inlet.F.value * (states.h - inlet.h.value), states.vapor_fraction])

        table = flashed(np.linspace(coldest, hottest, POINTS))
        changing = np.flatnonzero(np.diff(table[2]))
        if len(changing):
            table = np.hstack([table, flashed(np.linspace(table[0, changing[0]], table[0, changing[-1] + 1], POINTS))])
        self._T, self._heat, self._vapor_fraction = table[:, np.argsort(table[0])]

    def T(self, heat: np.ndarray | float) -> np.ndarray:
        return np.interp(heat, self._heat, self._T)

    def vapor_fraction(self, heat: np.ndarray | float) -> np.ndarray:
        return np.interp(heat, self._heat, self._vapor_fraction)

    def heat_to(self, T: float) -> float:
        return float(np.interp(T, self._T, self._heat))

    def heat_to_vapor_fraction(self, share: float) -> float:
        return float(np.interp(np.clip(share, 1e-9, 1 - 1e-9), self._vapor_fraction, self._heat))


class Exchange:
    """Two heating curves that face each other across equal `zones`."""

    def __init__(self, hot: HeatingCurve, cold: HeatingCurve, zones: int, cocurrent: bool, most: float) -> None:
        self.hot = hot
        self.cold = cold
        self.shares = np.linspace(0, 1, zones + 1)
        self._facing = self.shares if cocurrent else self.shares[::-1]
        self._most = most

    def differences(self, duty: float) -> np.ndarray:
        """At each cut, from the hot inlet on."""
        return self.hot.T(-duty * self.shares) - self.cold.T(duty * self._facing)

    def log_means(self, duty: float) -> tuple[np.ndarray, np.ndarray]:
        """Each zone's log-mean difference, and the logarithm of the ratio of its two ends."""
        differences = np.maximum(self.differences(duty), 1e-3)
        ratios = -np.diff(np.log(differences))
        is_even = abs(ratios) < 1e-6
        return np.where(is_even, differences[1:], -np.diff(differences) / np.where(is_even, 1.0, ratios)), ratios

    def duty_for_approach(self, approach: float) -> float:
        return self._duty_where(lambda duty: approach - self.differences(duty).min())

    def duty_for_UA(self, UA: float) -> float:
        return self._duty_where(lambda duty: duty * (1 / self.log_means(duty)[0]).mean() - UA)

    def _duty_where(self, excess: Callable[[float], float]) -> float:
        if excess(0.0) >= 0 or excess(self._most) <= 0:
            return 0.0 if excess(0.0) >= 0 else self._most
        return cast(float, brentq(excess, 0.0, self._most, xtol=1e-6 * self._most))
