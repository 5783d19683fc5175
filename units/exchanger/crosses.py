"""The second law in an exchanger: how much heat can pass, and whether a solved one's temperatures cross."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...flowsheet import Stream

DUTY_POINTS = 400  # temperatures at which the greatest duty is sought

# The audit's search for a temperature cross, on a grid that closes in on the worst place.
CROSS_SEARCH_ROUNDS = 3
CROSS_SEARCH_POINTS = 16
CROSS_TOLERANCE = 1e-3  # of the duty
BRACKET_PARTS = 8  # into which each round cuts the stretch where a side reaches a temperature


class Side(NamedTuple):
    """What is known of one side before the exchanger is solved."""

    inlet: Stream
    outlet_P: float

    def heat_to(self, T: float | None = None, vapor_fraction: float | None = None) -> float:
        """What it gains on the way to an outlet with one of these, in W."""
        outlet = self.inlet.properties.flash(self.inlet.z.value, T=T, P=self.outlet_P, vapor_fraction=vapor_fraction)
        return float(self.inlet.F.value * (outlet.h - self.inlet.h.value))

    def heats_to(self, T: np.ndarray) -> np.ndarray:
        """What it gains on the way to each temperature, in W: a row for the pressure at each of its ends."""
        enthalpies = np.array([self.inlet.enthalpy_at(T, P) for P in (self.inlet.P.value, self.outlet_P)])
        return self.inlet.F.value * (enthalpies - self.inlet.h.value)


def greatest_duty(hot: Side, cold: Side, cocurrent: bool) -> float:
    """The duty at which the sides meet: at an end, or where one of them starts to boil or condense.

    Each side has the more favourable of its two pressures throughout, so no exchanger does better.
    """
    T = np.linspace(cold.inlet.T.value, hot.inlet.T.value, DUTY_POINTS)
    given = (-hot.heats_to(T)).max(axis=0)
    taken = cold.heats_to(T).max(axis=0)
    if cocurrent:  # they meet between two of the temperatures
        return float(np.minimum(given[:-1], taken[1:]).max())
    return float((given + taken).min())


def inner_cross(hot_cuts: Sequence[Stream], cold_cuts: Sequence[Stream]) -> float | None:
    """A temperature at which the heating curves of two countercurrent sides cross, if there is one."""
    hot = _Curve(hot_cuts[0], hot_cuts[-1])
    cold = _Curve(cold_cuts[0], cold_cuts[-1])
    changes_phase = any(cuts[0].vapor_fraction.value != cuts[-1].vapor_fraction.value for cuts in (hot_cuts, cold_cuts))
    # Only temperatures that both sides pass through can hold a cross. One that boils as its pressure falls may
    # have been warmer than its outlet.
    may_peak = cold.drop > 0 and cold_cuts[0].vapor_fraction.value < cold_cuts[-1].vapor_fraction.value < 1
    low = hot_cuts[-1].T.value
    high = hot_cuts[0].T.value if may_peak else cold_cuts[-1].T.value
    if high - low < 1e-3 or not (hot.change and cold.change):
        return None
    for _ in range(CROSS_SEARCH_ROUNDS):
        # The sides cross if, coming from their two ends, both reach a temperature before they meet.
        T = np.linspace(low + 1e-4, high - 1e-4, CROSS_SEARCH_POINTS)
        of_hot = hot.bracket(T)
        of_cold = cold.bracket(T)
        if _is_far_from_zero(1 - of_hot[0] - of_cold[0]):
            return None
        overlap = 1 - hot.place(T, *of_hot) - cold.place(T, *of_cold)
        worst = int(overlap.argmax())
        if overlap[worst] > CROSS_TOLERANCE:
            return T[worst]
        # A cross could hide between two points only at a corner, and only if the curves come close.
        if _is_far_from_zero(overlap) or not changes_phase:
            return None
        low = T[max(worst - 1, 0)]
        high = T[min(worst + 1, len(T) - 1)]
    return None


class _Curve:
    """A side's heating curve. A place on it is a share of the duty from its inlet, and the pressure falls in step."""

    def __init__(self, inlet: Stream, outlet: Stream) -> None:
        self._inlet = inlet
        self.change = outlet.h.value - inlet.h.value
        self.drop = inlet.P.value - outlet.P.value

    def _reached(self, T: np.ndarray, places: np.ndarray) -> np.ndarray:
        """Where it would reach each temperature, if it had the pressure of each of a row of places throughout."""
        P = self._inlet.P.value - self.drop * np.clip(places, 0, 1)
        h = self._inlet.enthalpy_at(np.repeat(T, places.shape[1]), P.ravel())
        return (h.reshape(places.shape) - self._inlet.h.value) / self.change

    def bracket(self, T: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The first and the last place at which it may reach each temperature, by the pressures at its ends."""
        reached = self._reached(T, np.tile([0.0, 1.0] if self.drop else [0.0], (len(T), 1)))
        return reached.min(axis=1), reached.max(axis=1)

    def place(self, T: np.ndarray, first: np.ndarray, last: np.ndarray) -> np.ndarray:
        """Where in its bracket it first reaches each temperature, at the pressure of that place."""
        first, last = first.copy(), last.copy()
        while len(wide := np.flatnonzero(last - first > CROSS_TOLERANCE / 2)):
            places = np.linspace(first[wide], last[wide], BRACKET_PARTS + 1, axis=1)
            has_reached = self._reached(T[wide], places[:, 1:-1]) <= places[:, 1:-1]
            part = np.where(has_reached.any(axis=1), has_reached.argmax(axis=1), BRACKET_PARTS - 1)
            first[wide] = places[np.arange(len(wide)), part]
            last[wide] = places[np.arange(len(wide)), part + 1]
        return (first + last) / 2


def _is_far_from_zero(overlap: np.ndarray) -> bool:
    """Whether values on a grid are all negative by more than they change from one point to the next."""
    return overlap.max() + abs(np.diff(overlap)).max() < 0
