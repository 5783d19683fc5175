"""A multi-stream exchanger's starting point, from the heating curves of its inlets."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...flowsheet import CompositeCurves, Stream
from .curves import LEAST_DIFFERENCE, UA_along
from .start import curve_between

# All of these are empirical.
BEYOND = 1.1  # a factor on the extreme temperatures, as a cross or a fall in pressure may take an outlet past them
SAMPLES = 60  # for each outlet that the balance leaves open
POLISHED = 4  # how many of the best samples are tried as starts
MET = 1e-3  # the misses below which a start is good


class Rating(NamedTuple):
    """`pinch_T` is the hot curve's temperature where the curves are closest."""

    approach: float
    UA: float
    pinch_T: float

    @classmethod
    def of(cls, curves: Any) -> Rating:
        """From composite curves in numbers."""
        if not curves.hot.total or not curves.cold.total:
            return cls(0.0, 0.0, 0.0)
        shares, hot, cold = curves.facing()
        UA = UA_along(curves.hot.total, shares, np.maximum(hot - cold, LEAST_DIFFERENCE))
        return cls(float((hot - cold).min()), UA, float(hot[(hot - cold).argmin()]))


class HeatShares:
    """How the heat could be shared among the streams. Heats are those that each gains, in W."""

    def __init__(self, inlets: Sequence[Stream], outlets: Sequence[Stream], hot: int) -> None:
        self._inlets = inlets
        self._is_hot = np.arange(len(inlets)) < hot
        T = np.array([inlet.T.value for inlet in inlets])
        given = [outlet.T.value for outlet in outlets if outlet.T.fixed]
        coldest, hottest = min([*T, *given]) / BEYOND, max([*T, *given]) * BEYOND
        self._curves = [curve_between(a, b.P.value, coldest, hottest) for a, b in zip(inlets, outlets)]
        limits = np.where(self._is_hot, T[hot:].min(), T[:hot].max())
        most = np.array([curve.heat_to(limit) for curve, limit in zip(self._curves, limits)])
        #: What each would gain if it left at the furthest inlet temperature of the other side.
        self.most = np.where(self._is_hot, most.clip(None, 0), most.clip(0))
        self._known = np.array([self._specified_heat(k, outlet) for k, outlet in enumerate(outlets)])
        self._open = np.flatnonzero(np.isnan(self._known))

    def _specified_heat(self, k: int, outlet: Stream) -> float:
        if not self._inlets[k].F.value:
            return 0.0
        if outlet.properties.has_phases and outlet.vapor_fraction.fixed:
            return self._curves[k].heat_to_vapor_fraction(outlet.vapor_fraction.value)
        return self._curves[k].heat_to(outlet.T.value) if outlet.T.fixed else np.nan

    def ends(self, heats: np.ndarray) -> list[tuple[float, float]]:
        """Each outlet's temperature, and its heat as far as that can be reached."""
        return [
            (float(curve.T(heat)) if inlet.F.value else inlet.T.value, heat.clip(*curve.heats()[[0, -1]]))
            for inlet, curve, heat in zip(self._inlets, self._curves, heats)
        ]

    def is_within_reach(self, heats: np.ndarray) -> bool:
        return bool((abs(heats) <= (1 + MET) * abs(self.most)).all() and abs(heats.sum()) <= MET * abs(heats).sum())

    def rating(self, heats: np.ndarray) -> Rating:
        tables = []
        for curve, heat in zip(self._curves, heats):
            gains = np.unique(curve.heats().clip(min(heat, 0), max(heat, 0)))[:: -1 if heat < 0 else 1]
            tables.append((curve.T(gains), gains))
        return Rating.of(CompositeCurves.combine(tables))

    def modest_heats(self, share: float) -> np.ndarray:
        """The open streams go that share of the way, or as much further or less far as the balance asks."""
        return self._balanced(np.full(len(self._open), share))

    def _balanced(self, shares: np.ndarray) -> np.ndarray:
        """From a share of the most for each open stream. The side that has too much gives way, as far as it can."""
        heats = self._known.copy()
        heats[self._open] = shares * self.most[self._open]
        is_open = np.isnan(self._known)
        excess = heats.sum()
        ahead = is_open & (self._is_hot == (excess < 0))
        if heats[ahead].any():
            heats[ahead] *= max(1 - excess / heats[ahead].sum(), 0.0)
        behind = is_open & ~ahead
        if behind.any():
            room = abs(self.most - heats)[behind] + 1e-30
            heats[behind] -= heats.sum() * room / room.sum()
        return heats

    def heats_for(self, duty: float | None, approach: float | None, UA: float | None) -> np.ndarray:
        """Those that come nearest to what is not None. An approach has flat stretches, so the search is wide."""
        if len(self._open) < 2 or (duty, approach, UA) == (None, None, None):
            return self.modest_heats(0.5)
        from scipy.optimize import least_squares

        def misses(shares: np.ndarray) -> np.ndarray:
            heats = self._balanced(shares)
            rating = self.rating(heats)
            found = [min(rating.approach, 0.0)]
            if duty is not None:
                found.append(10 * (heats[~self._is_hot].sum() - duty) / (abs(self.most).sum() or 1.0))
            if approach is not None:
                found.append((rating.approach - approach) / max(approach, 1.0))
            if UA is not None:
                found.append(np.log((rating.UA + 1e-30) / (max(UA, 0.0) + 1e-30)))
            return np.array(found)

        samples = np.random.default_rng(0).uniform(0, 1, (SAMPLES * len(self._open), len(self._open)))
        starts = sorted(samples, key=lambda shares: np.linalg.norm(misses(shares)))[:POLISHED]
        fits = [least_squares(misses, start, bounds=(0, 1), diff_step=1e-5, max_nfev=30) for start in starts]
        # Of several answers, that which passes the most heat is the likeliest to be meant.
        best = min(fits, key=lambda fit: (max(fit.cost, MET**2), -abs(self._balanced(fit.x)).sum()))
        return self._balanced(best.x)
