"""What a solved exchanger's heating curves say of its approach, its UA and a temperature cross."""

from __future__ import annotations

from collections.abc import Sequence
from math import ceil, log

import numpy as np

from ...flowsheet import Stream
from .crosses import CROSS_TOLERANCE
from .curves import HeatingCurve

# All of these are empirical.
FIRST_POINTS = 25  # temperatures between a side's ends
BEYOND = np.array([1.0001, 1.01, 1.25])  # factors on its ends' temperatures: falling pressure may take it past them
PRESSURE_STEP = 0.04  # in ln P, between two curves of a side. It moves a boiling point by a kelvin or two
MOST_PRESSURES = 12
EVEN_PLACES = 101
MOST_ROUNDS = 4
FINEST, COARSEST = 0.01, 0.2  # K, the tolerances on a curve


class _Side:
    """A place on it is a share of the duty from its inlet, and its pressure falls in step."""

    def __init__(self, streams: Sequence[Stream]) -> None:
        inlet, *corners, outlet = streams
        self._heat = inlet.F.value * (outlet.h.value - inlet.h.value)
        steps = ceil(abs(log(inlet.P.value / outlet.P.value)) / PRESSURE_STEP - 1e-6)
        pressures = np.geomspace(inlet.P.value, outlet.P.value, min(steps + 1, MOST_PRESSURES))
        self._pressure_places = (pressures - pressures[0]) / (pressures[-1] - pressures[0]) if steps else np.zeros(1)
        coldest, hottest = sorted((inlet.T.value, outlet.T.value))
        beyond = BEYOND if steps else BEYOND[:1]
        T = np.concatenate([coldest / beyond, np.linspace(coldest, hottest, FIRST_POINTS), hottest * beyond])
        around_corners = [corner.T.value + side * FINEST / 3 for corner in corners for side in (-1, 1)]
        self._curve = HeatingCurve(inlet, pressures, np.union1d(T, around_corners))
        self._ends = inlet.T.value, outlet.T.value

    def refine(self, tolerance: float) -> bool:
        return self._curve.refine(min(self._heat, 0), max(self._heat, 0), tolerance)

    def places(self) -> np.ndarray:
        """Where it may have a corner."""
        return np.clip(self._curve.heats() / self._heat, 0, 1) if self._heat else np.zeros(0)

    def T(self, places: np.ndarray) -> np.ndarray:
        """Between the curves for the two nearest pressures. At the ends it is known exactly."""
        T = np.zeros(len(places))
        for k, is_this_pressure in enumerate(np.eye(len(self._pressure_places))):
            T += np.interp(places, self._pressure_places, is_this_pressure) * self._curve.T(places * self._heat, k)
        return np.select([places <= 0, places >= 1], self._ends, T)


class Profile:
    """The temperatures along an exchanger, by flashes of its streams.

    A side is given as its inlet, any streams that are known to be at corners of its curve, and its outlet.
    """

    def __init__(self, hot: Sequence[Stream], cold: Sequence[Stream], cocurrent: bool) -> None:
        self._hot = _Side(hot)
        self._cold = _Side(cold)
        self._cocurrent = cocurrent
        self._tabulate()

    def _facing(self, places: np.ndarray) -> np.ndarray:
        return places if self._cocurrent else 1 - places

    def _tabulate(self) -> None:
        places = [np.linspace(0, 1, EVEN_PLACES), self._hot.places(), self._facing(self._cold.places())]
        self._places = np.unique(np.concatenate(places))
        self._differences = self._hot.T(self._places) - self._cold.T(self._facing(self._places))

    def refine(self, only_for_cross: bool) -> None:
        """Until the error is a small share of the approach, or until it is too small to hide a cross."""
        for _ in range(MOST_ROUNDS):
            tolerance = self.approach / 2 if only_for_cross else min(self.approach / 50, COARSEST)
            refined = [side.refine(max(tolerance, FINEST)) for side in (self._hot, self._cold)]
            if not any(refined):
                return
            self._tabulate()

    @property
    def approach(self) -> float:
        return float(self._differences.min())

    def UA(self, duty: float) -> float:
        """Infinite if the sides meet."""
        if self.approach <= 0:
            return np.inf
        return float(duty * (np.diff(self._places) / log_means(self._differences)[0]).sum())

    def cross_T(self) -> float | None:
        """The hot side's temperature at the worst cross that a slightly smaller duty would not end, if there is one."""
        hot = self._hot.T(self._places - CROSS_TOLERANCE)
        overlap = self._cold.T(self._facing(self._places) - CROSS_TOLERANCE * self._cocurrent) - hot
        return float(hot[overlap.argmax()]) if overlap.max() > FINEST else None


def log_means(differences: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The log mean of each two neighbours, and the logarithm of their ratio."""
    ratios = -np.diff(np.log(differences))
    is_even = abs(ratios) < 1e-6
    return np.where(is_even, differences[1:], -np.diff(differences) / np.where(is_even, 1.0, ratios)), ratios
