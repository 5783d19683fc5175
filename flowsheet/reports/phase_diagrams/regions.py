"""The two-phase regions of a binary or a ternary, each as a row of tie lines, and where three phases meet.

A region is followed from a known tie line until it ends: at an edge of the diagram, at a critical point, or where a
third phase appears. Two more regions start there.
"""

from __future__ import annotations

from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from .continuation import at_no_contrast, follow, solve
from .mixture import TRACE, Kinds, Mixture, Tie

# All of these are empirical.
CRITICAL = 0.04  # the contrast from which the critical point is extrapolated
# The longest steps: in a mole fraction, in ln T, in ln P, and in the logarithm of the contrast.
FRACTION_STEP, T_STEP, P_STEP, CONTRAST_STEP = 0.02, 0.01, 0.1, 0.35
BATCH = 20  # tie lines that are tested for stability together
SAME = 2e-3  # in a mole fraction
MOST_REGIONS = 30


class Region(NamedTuple):
    kinds: Kinds
    u: np.ndarray  # a row per tie line


class Regions:
    """`limits` bound the level, if the mixture has one."""

    def __init__(self, mixture: Mixture, limits: tuple[float, float] = (-np.inf, np.inf)) -> None:
        self.mixture = mixture
        self.limits = limits
        self.found: list[Region] = []
        self.triples: list[Tie] = []
        self.critical: list[Tie] = []
        self.is_complete = True  # False once a curve could not be followed to its end
        self._waiting: list[tuple[Tie, np.ndarray]] = []  # where regions start, each with its heading

    def add(self, rough: Tie, held: np.ndarray, both_ways: bool = False) -> None:
        """Follow the region of a rough tie line, unless it is known. It sets out along `held`."""
        u = solve(partial(self.mixture.residuals, rough.kinds), rough.u, held)
        if u is None or self.mixture.contrast(rough.kinds, u[None])[0] < CRITICAL:
            return
        tie = Tie(rough.kinds, u)
        if self._is_known(tie) or self.mixture.first_unstable(tie.kinds, u[None]):
            return
        rows = self._trace(tie, held)
        if both_ways and not (len(rows) > 1 and np.array_equal(rows[-1], u)):
            rows = np.concatenate([self._trace(tie, -held)[:0:-1], rows])
        self.found.append(Region(tie.kinds, rows))

    def finish(self, with_vapor_only: bool = False) -> None:
        """Follow the regions that start where three phases meet."""
        while chosen := [k for k, (tie, _) in enumerate(self._waiting) if "vapor" in tie.kinds or not with_vapor_only]:
            tie, heading = self._waiting.pop(chosen[0])
            if len(self.found) >= MOST_REGIONS:
                self.is_complete = False
            elif not any(self._is_same(tie.u, end) for region in self.found for end in region.u[[0, -1]]):
                self.found.append(Region(tie.kinds, self._trace(tie, heading)))

    def name_of_end(self, u: np.ndarray) -> str:
        """What ends a region at this tie line: "critical point", "three phases", or "" for an edge or a limit."""
        if any(np.array_equal(u, tie.u) for tie in self.critical):
            return "critical point"
        return "three phases" if any(self._is_side_of(u, triple) for triple in self.triples) else ""

    def _is_side_of(self, u: np.ndarray, triple: Tie) -> bool:
        if self.mixture.has_level:  # nearly pure phases look the same at other levels too
            return abs(u[-1] - triple.u[-1]) < 1e-7
        gaps = abs(self.mixture.fractions(triple.u)[:, None] - self.mixture.fractions(u)).max(axis=2)
        return gaps.min(axis=0).max() < 1e-6

    def _place(self, u: np.ndarray) -> np.ndarray:
        """Where rows of tie lines are drawn, in units of the longest step."""
        x = self.mixture.fractions(u).reshape(len(u), -1) / FRACTION_STEP
        if not self.mixture.has_level:
            return x
        return np.column_stack([x, u[:, -1] / (T_STEP if self.mixture.T is None else P_STEP)])

    def _both_orders(self, u: np.ndarray) -> np.ndarray:
        width = self.mixture.width
        return np.array([u, np.concatenate([u[width : 2 * width], u[:width], u[2 * width :]])])

    def _is_same(self, u: np.ndarray, other: np.ndarray) -> bool:
        return bool(abs(self._both_orders(u) - other).max(axis=1).min() < SAME)

    def _is_known(self, tie: Tie) -> bool:
        places = self._place(self._both_orders(tie.u))
        return any(abs(self._place(region.u)[:, None] - places).max(axis=2).min() < 1.1 for region in self.found)

    def _trace(self, start: Tie, heading: np.ndarray) -> np.ndarray:
        mixture, kinds = self.mixture, start.kinds

        def pace(u: np.ndarray) -> np.ndarray:
            return np.column_stack([self._place(u), np.log(mixture.contrast(kinds, u)) / CONTRAST_STEP])

        points = follow(partial(mixture.residuals, kinds), start.u, heading, pace)
        rows, has_ended = [start.u], False
        while not has_ended:
            tested = len(rows)
            for u in islice(points, BATCH):
                rows.append(u)
                if has_ended := self._is_at_end(kinds, rows):
                    break
            if len(rows) == tested:
                self.is_complete = False
                return np.array(rows)
            if unstable := mixture.first_unstable(kinds, np.array(rows[tested:])):
                return self._end_at_third_phase(rows[: tested + unstable[0]], unstable[1])
        return self._closed(kinds, rows)

    def _is_at_end(self, kinds: Kinds, rows: list[np.ndarray]) -> bool:
        last = np.array(rows[-2:])
        before, now = self.mixture.fractions(last).max(axis=1)
        is_at_edge = ((now < TRACE) & (now < before)).any()
        earlier, contrast = self.mixture.contrast(kinds, last)
        return bool(is_at_edge or contrast < min(CRITICAL, earlier) or self._limit_passed(rows) or self._is_ring(rows))

    def _limit_passed(self, rows: list[np.ndarray]) -> bool:
        return self.mixture.has_level and not self.limits[0] <= rows[-1][-1] <= self.limits[1]

    def _is_ring(self, rows: list[np.ndarray]) -> bool:
        to_start, step = (float(np.linalg.norm(rows[-1] - rows[k])) for k in (0, -2))
        return len(rows) > BATCH and to_start < 0.7 * step

    def _closed(self, kinds: Kinds, rows: list[np.ndarray]) -> np.ndarray:
        """With its last tie line put exactly on the limit or the critical point that it has reached."""
        before, last = rows[-2:]
        contrasts = self.mixture.contrast(kinds, np.array([before, last]))
        if self._limit_passed(rows):
            share = (np.clip(last[-1], *self.limits) - before[-1]) / (last[-1] - before[-1])
            guess = before + np.clip(share, 0, 1) * (last - before)
            u = solve(partial(self.mixture.residuals, kinds), guess, np.eye(len(last))[-1])
            rows[-1] = guess if u is None else u
        elif contrasts[-1] < CRITICAL:
            middles = np.array([self._both_orders(u).mean(axis=0) for u in (before, last)])
            rows.append(at_no_contrast(middles, contrasts))
            self.critical.append(Tie(kinds, rows[-1]))
        elif self._is_ring(rows):
            rows[-1] = rows[0]
        return np.array(rows)

    def _end_at_third_phase(self, rows: list[np.ndarray], rough: Tie) -> np.ndarray:
        mixture = self.mixture
        u = solve(partial(mixture.residuals, rough.kinds), rough.u)
        sides = [] if u is None else [self._side(Tie(rough.kinds, u), third) for third in (2, 0, 1)]
        if u is None or min(mixture.contrast(side.kinds, side.u[None])[0] for side, _ in sides) < SAME:
            self.is_complete = False
            return np.array(rows)
        x = np.sort(mixture.fractions(u), axis=0)
        if not any(abs(np.sort(mixture.fractions(known.u), axis=0) - x).max() < SAME**2 for known in self.triples):
            self.triples.append(Tie(rough.kinds, u))
            self._waiting += sides[1:]
        end, heading = sides[0]
        # The trial phases are a grid, so the last few tie lines may have passed the test wrongly.
        reach = 3 * np.linalg.norm(rows[-1] - rows[max(len(rows) - 2, 0)])
        while len(rows) > 1 and (rows[-1] - end.u) @ heading < 0 and np.linalg.norm(rows[-1] - end.u) < reach:
            rows.pop()
        return np.array([*rows, end.u])

    def _side(self, triple: Tie, third: int) -> tuple[Tie, np.ndarray]:
        """The tie line of the other two phases, and the way along its curve in which the `third` is not stable."""
        mixture, ratios, level = self.mixture, self.mixture.ratios(triple.u), triple.u[-1]
        pair = sorted({0, 1, 2} - {third}, key=lambda k: (triple.kinds[k], k))
        tie = mixture.tie(tuple(triple.kinds[k] for k in pair), ratios[pair], level)
        nearby = tie.u + 1e-6 * np.eye(len(tie.u) + 1, len(tie.u), -1)
        residuals = mixture.residuals(tie.kinds, nearby)
        tangent = np.linalg.svd((residuals[1:] - residuals[0]).T)[2][-1]
        ends = tie.u + 1e-5 * np.outer([-1, 1], tangent)
        own = mixture.potentials(triple.kinds[third], ratios[[third, third]], ends[:, -1])
        plane = mixture.potentials(tie.kinds[0], mixture.ratios(ends)[:, 0], ends[:, -1])
        behind, ahead = (own - plane) @ mixture.fractions(triple.u)[third]
        return tie, tangent if ahead > behind else -tangent
