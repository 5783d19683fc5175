"""An exchanger's starting point, from the heating curves of its two inlets."""

from __future__ import annotations

from collections.abc import Callable
from typing import cast

import numpy as np

from ...flowsheet import HeatingCurve, Stream
from .boundaries import BOUNDARIES
from .curves import LEAST_DIFFERENCE, UA_along, facing, log_means

# All four are empirical.
POINTS = 25  # of a curve, before it is refined
ROUNDS = 2
TOLERANCE = 0.5  # K
TRIED_PLACES = 50  # for a cut whose boundary is faint


def curve_between(inlet: Stream, P: float, coldest: float, hottest: float) -> HeatingCurve:
    curve = HeatingCurve(inlet, P, np.linspace(coldest, hottest, POINTS))
    for _ in range(ROUNDS):
        curve.refine(curve.heat_to(coldest), curve.heat_to(hottest), TOLERANCE)
    return curve


class Exchange:
    """Two heating curves that face each other. A place is a share of the duty, from the hot inlet on.

    They are cut at the `even_places`, and with `at_boundaries` also at their bubble and dew points.
    """

    def __init__(
        self, hot: HeatingCurve, cold: HeatingCurve, even_places: np.ndarray, at_boundaries: bool, cocurrent: bool
    ) -> None:
        self.hot = hot
        self.cold = cold
        self._even_places = even_places
        self._boundaries = BOUNDARIES if at_boundaries else ()
        self._cocurrent = cocurrent
        self._most = -hot.heat_to(0.0)  # to the cold end of its table

    def _boundary_shares(self, duty: float) -> np.ndarray:
        """For each boundary, the share of the duty that takes its side there."""
        heats = [
            -self.hot.heat_to_vapor_fraction(share) if side == "hot" else self.cold.heat_to_vapor_fraction(share)
            for side, share in self._boundaries
        ]
        return np.clip(np.divide(heats, duty or 1e-30), 0, 1)

    def cut_shares(self, duty: float) -> np.ndarray:
        """Where their cuts belong. Newton's method could not bring one back from a boundary near a critical point."""
        shares = self._boundary_shares(duty)
        for k, boundary in enumerate(self._boundaries):
            curve, gain = (self.hot, -duty) if boundary.side == "hot" else (self.cold, duty)
            middle = HeatingCurve.middle_of_two_phases(*curve.phases(gain * self._even_places))
            tried = np.linspace(shares[k], middle, TRIED_PLACES)
            vapor_fractions, sharpness = curve.phases(gain * tried)
            errors = HeatingCurve.place_error(tried, boundary.ahead(vapor_fractions), middle, sharpness)
            shares[k] = tried[abs(errors).argmin()]
        return shares

    def places(self, duty: float) -> np.ndarray:
        """Of all cuts and both ends, in order."""
        shares = self.cut_shares(duty)
        is_hot = [side == "hot" for side, _ in self._boundaries]
        return np.sort(np.concatenate([self._even_places, np.where(is_hot, shares, facing(shares, self._cocurrent))]))

    def differences(self, duty: float) -> np.ndarray:
        return self._differences_at(duty, self.places(duty))

    def _differences_at(self, duty: float, places: np.ndarray) -> np.ndarray:
        return self.hot.T(-duty * places) - self.cold.T(duty * facing(places, self._cocurrent))

    def log_means(self, duty: float) -> tuple[np.ndarray, np.ndarray]:
        """Each zone's log-mean difference, and the logarithm of the ratio of its two ends."""
        return log_means(np.maximum(self.differences(duty), LEAST_DIFFERENCE))

    def UA(self, duty: float) -> float:
        places = self.places(duty)
        return UA_along(duty, places, np.maximum(self._differences_at(duty, places), LEAST_DIFFERENCE))

    def duty_for_approach(self, approach: float) -> float:
        return self._duty_where(lambda duty: approach - self.differences(duty).min())

    def duty_for_UA(self, UA: float) -> float:
        return self._duty_where(lambda duty: self.UA(duty) - UA)

    def _duty_where(self, excess: Callable[[float], float]) -> float:
        from scipy.optimize import brentq

        if excess(0.0) >= 0:
            return 0.0
        if excess(self._most) <= 0:
            return self._most
        return cast(float, brentq(excess, 0.0, self._most, xtol=1e-6 * self._most))
