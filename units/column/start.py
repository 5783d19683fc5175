"""A column's starting point, in three steps: read the feeds, find an operating point, and estimate a profile."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...flowsheet import Stream
from ...solver import Expression
from .intake import Intake, read_feeds, start_draws
from .operating_point import LEAST_BOILUP_RATIO, OperatingPoint, find_operating_point
from .parts import ColumnParts
from .profile import TINY, Profile, estimate_profile, returned_reflux


class ColumnStart:
    """Starts a column from its present feeds and specifications.

    Attributes
    ----------
    intake : Intake
        The feeds, as the last `guess` found them.
    point : OperatingPoint
        The reflux and the distillate that it chose.
    """

    def __init__(self, column: ColumnParts) -> None:
        self._column = column
        self._assumed: Profile | None = None  # the one that the latest assumptions were read from

    def guess(self, earlier: ColumnStart | None) -> None:
        """Give all of the column's variables their starting values. An `earlier` start may have the profile for it."""
        column = self._column
        column.unit.start(column.P, min(feed.stream.P.value for feed in column.feeds))
        pressures = column.pressures.value
        self.intake = read_feeds(column, pressures.mean())
        self._draws = start_draws(column, self.intake.total)
        profile = self._profile = (earlier and earlier.profile_for(self.intake)) or self._estimate(attempt=0)
        self.point = profile.point
        self._start_stages(profile)
        self._start_products(profile, pressures)
        self._start_ends(profile)
        self._start_recoveries()

    def assumptions(self, attempt: int) -> Iterator[tuple[Expression, float]]:
        """Specifications that the profile nearly meets. An `attempt` after the first tries another operating point."""
        column = self._column
        profile = self._assumed = self._estimate(attempt) if attempt else self._profile
        point = profile.point
        if column.has_total_condenser:
            yield column.distillate.vapor_fraction, 0.0
        for draw in column.draws:
            yield draw.flow, draw.flow.value
        if column.condenser:
            yield column.condenser.reflux_ratio, self._reflux_ratio(point)
        if column.reboiler:
            yield column.reboiler.boilup_ratio, _boilup_ratio(profile)
        yield column.distillate_flow, point.distillate * self.intake.total

    def profile_for(self, intake: Intake) -> Profile | None:
        """The profile behind its assumptions, if the column now has those and the same feeds.

        The ratios alone would give another distillate, and a worse profile, where latent heats differ widely.
        """
        profile, condenser, reboiler = self._assumed, self._column.condenser, self._column.reboiler
        if not profile or not (condenser or reboiler):
            return None
        is_same_feed = np.array_equal(intake.flows, self.intake.flows) and intake.T == self.intake.T
        ratios = [(condenser.reflux_ratio, self._reflux_ratio(profile.point))] if condenser else []
        ratios += [(reboiler.boilup_ratio, _boilup_ratio(profile))] if reboiler else []
        is_assumed = all(ratio.fixed and np.isclose(ratio.value, value) for ratio, value in ratios)
        return profile if is_same_feed and is_assumed else None

    def _reflux_ratio(self, point: OperatingPoint) -> float:
        liquid_distillate = self._draws.liquid[0] if self._column.first_tray_row else 0.0
        return point.reflux / (point.distillate + liquid_distillate)

    def _estimate(self, attempt: int) -> Profile:
        column = self._column
        point = find_operating_point(column, self.intake, self._draws, attempt)
        return estimate_profile(
            column, self.intake, self._draws, point, column.pressures.value, is_wary=attempt % 2 == 1
        )

    def _start_stages(self, profile: Profile) -> None:
        column = self._column
        column.unit.start(column.T, profile.T)
        column.unit.start(column.L, self.intake.total * profile.L)
        column.unit.start(column.V, self.intake.total * profile.V)
        column.unit.start(column.x, profile.x)
        column.unit.start(column.y, profile.y)

    def _start_products(self, profile: Profile, pressures: np.ndarray) -> None:
        column = self._column

        def start_product(stream: Stream, flow: float, fractions: np.ndarray, row: int) -> None:
            column.unit.start(stream.F, self.intake.total * flow)
            column.unit.start(stream.z, fractions[row])
            column.unit.start(stream.T, profile.T[row])
            column.unit.start(stream.P, pressures[row])

        start_product(column.distillate, profile.V[0] - returned_reflux(column, self.point), profile.y, 0)
        start_product(column.bottoms, profile.L[-1], profile.x, -1)
        for draw in column.draws:
            fractions = profile.x if draw.phase == "liquid" else profile.y
            start_product(draw.stream, self._draws.of(draw.phase)[draw.row], fractions, draw.row)

    def _start_ends(self, profile: Profile) -> None:
        start = self._column.unit.start
        total = self.intake.total
        if condenser := self._column.condenser:
            start(condenser.reflux, total * self.point.reflux)
            start(condenser.reflux_ratio, self._reflux_ratio(self.point))
            condensed = profile.V[0] if condenser.is_total else profile.L[0]
            start(condenser.duty, -total * condensed * self.intake.latent_heat)
        if reboiler := self._column.reboiler:
            start(reboiler.boilup_ratio, profile.V[-1] / profile.L[-1])
            start(reboiler.duty, total * profile.V[-1] * self.intake.latent_heat)

    def _start_recoveries(self) -> None:
        unit = self._column.unit
        for product, component, share in self._column.recoveries:
            k = unit.components.index(component)
            fed = self.intake.total * self.intake.z[k]
            unit.start(share, product.flows.value[k] / (fed + TINY))


def start_absent_trays(column: ColumnParts, trays: int) -> None:
    """Where only some `trays` of a `column` are real and have values, start the others as the stages next to them."""
    absent = slice(column.stages - 1 - (column.trays - trays), column.stages - 1)
    column.unit.start(column.L[absent], column.L.value[absent.start - 1])
    for variable in (column.T, column.V, column.x, column.y):
        column.unit.start(variable[absent], variable.value[-1])


def _boilup_ratio(profile: Profile) -> float:
    return max(profile.V[-1] / profile.L[-1], LEAST_BOILUP_RATIO)
