"""The inside of an exchanger: the streams at its cuts, and a log-mean temperature difference for each zone."""

from __future__ import annotations

import numpy as np

from ...flowsheet import Equations, HeatingCurve, Internal, Stream, Unit, Var
from ...solver import Variable
from ..keywords import Array
from .boundaries import BOUNDARIES, least_nearby, off_the_ends, place_errors
from .curves import is_idle
from .start import Exchange

Ends = tuple[Stream, Stream]  # a side's inlet and outlet


class Zones:
    """Cuts the duty of a `unit` into `count` equal parts, and with `at_boundaries` also at bubble and dew points.

    A place is a share of the duty from the hot inlet on, and a side's progress is that from its own inlet on.
    """

    def __init__(self, unit: Unit, hot: Ends, cold: Ends, count: int, at_boundaries: bool, cocurrent: bool) -> None:
        self._unit = unit
        self._count = count
        self._cocurrent = cocurrent
        self.at_boundaries = at_boundaries
        self.even_places = np.arange(count + 1) / count
        # Each side's streams, from its inlet through the even cuts to its outlet.
        self._sides = {
            side: [inlet, *self._declare_streams(side, "cut", count - 1), outlet]
            for side, (inlet, outlet) in (("hot", hot), ("cold", cold))
        }
        extra = len(BOUNDARIES) if at_boundaries else 0
        self._at_boundaries = {side: self._declare_streams(side, "boundary", extra) for side in self._sides}
        zones = count + extra
        self._log_mean = unit.declare("log_mean", Var("K", 10.0, shape=zones, difference=True, internal=True))
        self._log_ratio = unit.declare("log_ratio", Var("", 0.0, shape=zones, internal=True))
        # As if the zone were one of the equal parts, so that it is not zero in a zone of no width.
        self._zone_UA = unit.declare("zone_UA", Var("W/K", 0.0, 0.0, shape=zones, internal=True))

        facing = self._sides["cold"] if cocurrent else self._sides["cold"][::-1]
        self.differences: Array = _temperatures(self._sides["hot"]) - _temperatures(facing)
        self._all_places, self._all_differences = self.even_places, self.differences
        # A tie goes to the last, as co-current streams start with a difference that no duty changes.
        self.approach: Array = self.differences[::-1].min()
        if at_boundaries:
            self._cut_at_boundaries()

    def _declare_streams(self, side: str, kind: str, count: int) -> list[Stream]:
        declaration = Internal(flows_of=side, helper=kind == "boundary")
        return [self._unit.declare(f"{side}_{kind}{k + 1}", declaration) for k in range(count)]

    def _cut_at_boundaries(self) -> None:
        # Each is the progress of the side whose boundary it is.
        self._shares = self._unit.declare("boundary_shares", Var("", 0.0, shape=len(BOUNDARIES), internal=True))
        places = self._progress("hot", self._shares)
        differences = _temperatures(self._at_boundaries["hot"]) - _temperatures(self._at_boundaries["cold"])
        self._all_places, self._all_differences = HeatingCurve.merged(
            self.even_places, self.differences, places, differences
        )
        candidates = off_the_ends(places, differences)
        self.approach = np.minimum(self.approach, candidates.min())
        self.differences = least_nearby(self.differences, places, candidates)

    def _progress(self, side: str, shares: Array) -> Array:
        """How far a side has come at each boundary, its own or the other side's."""
        is_reversed = np.array([float(owner != side and not self._cocurrent) for owner, _ in BOUNDARIES])
        return is_reversed + (1 - 2 * is_reversed) * shares

    def outline(self, side: str) -> list[Stream]:
        """A side's inlet, its streams at the cuts for boundaries, and its outlet."""
        return [self._sides[side][0], *self._at_boundaries[side], self._sides[side][-1]]

    def side_equations(self, side: str, pressure_drop: Variable) -> Equations:
        """A side loses its pressure in step with its change in enthalpy."""
        inlet, *cuts, outlet = self._sides[side]
        progress = self.even_places[1:]
        pressures = np.stack([stream.P for stream in (*cuts, outlet)])
        yield f"{side} pressure", pressures == inlet.P - progress * pressure_drop
        if cuts:
            enthalpies = np.stack([cut.h for cut in cuts])
            yield f"{side} zones", enthalpies == inlet.h + progress[:-1] * (outlet.h - inlet.h)
        if self.at_boundaries:
            cuts, progress = self._at_boundaries[side], self._progress(side, self._shares)
            pressures, enthalpies = np.stack([cut.P for cut in cuts]), np.stack([cut.h for cut in cuts])
            yield f"{side} boundary pressure", pressures == inlet.P - progress * pressure_drop
            yield f"{side} boundary enthalpy", enthalpies == inlet.h + progress * (outlet.h - inlet.h)

    def transfer_equations(self, duty: Variable, UA: Variable) -> Equations:
        yield from self._log_mean_equations()
        yield "heat transfer", duty / self._count == self._zone_UA * self._log_mean
        if not self.at_boundaries:
            yield "total UA", UA == self._zone_UA.sum()
            return
        widths = self._all_places[1:] - self._all_places[:-1]
        yield "total UA", UA == (self._count * widths * self._zone_UA).sum()
        own_cuts = [self._at_boundaries[side][k] for k, (side, _) in enumerate(BOUNDARIES)]
        yield "bubble and dew points", place_errors(self._shares, self._sides, own_cuts) == 0

    def _log_mean_equations(self) -> Equations:
        """A zone's end differences follow from their log mean and log ratio, and not the other way round.

        So there is no 0/0 when they are equal, and no logarithm of a negative number on the way to the answer.
        """
        at_hot_end = self._log_mean * _bernoulli(-1 * self._log_ratio)
        at_cold_end = self._log_mean * _bernoulli(+1 * self._log_ratio)

        # With one side empty no heat passes. Other equations then take over: the empty side leaves as it came, all
        # zones have the same UA, and the log ratios are zero.
        (hot, *_, hot_outlet), (cold, *_, cold_outlet) = self._sides.values()
        idle = is_idle(hot.F, cold.F)
        temperature_changes = hot_outlet.T - hot.T + cold_outlet.T - cold.T
        is_first_zone = np.arange(self._zone_UA.size) == 0
        when_idle = np.where(is_first_zone, temperature_changes, self._zone_UA - self._zone_UA[0])
        differences = self._all_differences
        yield "difference at hot end", np.where(idle, when_idle, differences[:-1] - at_hot_end) == 0
        yield "difference at cold end", np.where(idle, self._log_ratio, differences[1:] - at_cold_end) == 0

    def start_idle(self, difference: float) -> None:
        self._unit.start(self._log_mean, difference)
        self._unit.start(self._log_ratio, 0.0)
        self._unit.start(self._zone_UA, 0.0)
        if self.at_boundaries:  # what is still to come waits at the outlet
            ahead = [boundary.ahead(self._sides[boundary.side][0].vapor_fraction.value) for boundary in BOUNDARIES]
            self._unit.start(self._shares, np.greater(ahead, 0).astype(float))

    def start_from(self, exchange: Exchange, duty: float, hot_drop: float, cold_drop: float) -> None:
        start = self._unit.start
        shares = exchange.cut_shares(duty)
        if self.at_boundaries:
            start(self._shares, shares)
        for side, curve, gain, drop in (
            ("hot", exchange.hot, -duty, hot_drop),
            ("cold", exchange.cold, duty, cold_drop),
        ):
            inlet, *streams = self._sides[side]
            cuts = list(zip(streams, self.even_places[1:]))
            if self.at_boundaries:
                cuts += zip(self._at_boundaries[side], self._progress(side, shares))
            for cut, progress in cuts:
                start(cut.T, curve.T(progress * gain))
                start(cut.P, inlet.P.value - progress * drop)
                start(cut.h, inlet.h.value + progress * gain / inlet.F.value)
        means, ratios = exchange.log_means(duty)
        start(self._log_mean, means)
        start(self._log_ratio, ratios)
        start(self._zone_UA, duty / self._count / means)


def _temperatures(streams: list[Stream]) -> Array:
    return np.stack([stream.T for stream in streams])


def _bernoulli(w: Array) -> Array:
    """w / (exp(w) - 1), with its series near zero and without overflow."""
    small = abs(w) < 1e-2
    size = np.where(small, 1.0, abs(w))  # both branches are evaluated, so neither may divide by zero
    series = 1 + w**2 / 12 - w**4 / 720
    return np.where(small, series, size / (2 * np.tanh(size / 2))) - w / 2
