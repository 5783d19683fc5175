"""The second step of a column's start: turning any two specifications into a reflux and a distillate flow."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .cut import estimate_distillate
from .intake import Draws, Intake
from .parts import ColumnParts

PARALLEL = 1e-9  # the determinant below which two lines say the same thing

# These are empirical. Flows are per mole of feed.
DISTILLATE_RANGE = (1e-3, 0.999)  # as shares of the distillate and the bottoms together
LEAST_BOILUP_RATIO = 0.05
LEAST_REFLUX_RATIO = 1e-3
SHARE_OF_MINIMUM_REFLUX = 0.8
LEAST_SHARE_OF_MODEST = 0.5
SCATTERED_REFLUX_RATIOS = (0.5, 8.0)  # the range that later attempts draw from
KEY_DEPTH = 0.8  # with the feed sorted by volatility, the light key lies at this share of the distillate
KEY_DISTANCE = 0.2  # and the heavy key this much of the feed further on
VOLATILITY_RANGE = (1.2, 10)  # of the light key, relative to the heavy one
USUAL_VOLATILITY = 2.0  # if both keys turn out to be one component


class OperatingPoint(NamedTuple):
    """The two flows that set all the others, per mole of feed."""

    reflux: float
    distillate: float
    is_specified: bool = False  # and not estimated


class _Line(NamedTuple):
    """A specification under constant molar overflow: per_reflux * L + per_distillate * D = value."""

    per_reflux: float
    per_distillate: float
    value: float
    is_extensive: bool = False  # a flow or a duty, which may be meant for a recycle that has yet to grow


def find_operating_point(column: ColumnParts, intake: Intake, draws: Draws, attempt: int = 0) -> OperatingPoint:
    """Meet the `column`'s specifications of flows and duties, and estimate what they leave open.

    `intake` and `draws` are what enters it and what its side draws take. Each `attempt` varies the estimates.
    """
    products = draws.end_products
    fed_vapor = intake.vapor.sum() - draws.vapor.sum()
    lines = [*_missing_ends(column, fed_vapor), *_specified(column, intake, products, fed_vapor)]
    if attempt > 0 or not _is_possible(lines, products):
        lines = [line for line in lines if not line.is_extensive]

    if crossing := _crossing(lines):
        return _within_range(crossing, column, products, fed_vapor)
    if not lines:
        distillate = estimate_distillate(column, intake, products, attempt)
        reflux = _reflux(intake, distillate, attempt)
    elif lines[0].per_reflux == 0:  # the distillate is given
        distillate = lines[0].value
        reflux = _reflux(intake, distillate, attempt)
    else:  # the reflux follows from the distillate; per_reflux is 1
        distillate = estimate_distillate(column, intake, products, attempt)
        reflux = lines[0].value - lines[0].per_distillate * distillate
        if lines[0].is_extensive:  # a rough latent heat may leave no reflux at all
            reflux = max(reflux, LEAST_SHARE_OF_MODEST * _modest_reflux(intake, distillate))
    return _within_range(OperatingPoint(reflux, distillate), column, products, fed_vapor)


def _within_range(point: OperatingPoint, column: ColumnParts, products: float, fed_vapor: float) -> OperatingPoint:
    reflux, distillate, is_specified = point
    least, most = DISTILLATE_RANGE
    distillate = float(np.clip(distillate, least * products, most * products))
    if column.has_both_ends:
        # The reboiler must make some vapour, so the top must condense more than the feeds bring.
        for_boilup = fed_vapor - distillate + LEAST_BOILUP_RATIO * (products - distillate)
        reflux = max(reflux, for_boilup, LEAST_REFLUX_RATIO * distillate)
    return OperatingPoint(max(float(reflux), 0.0), distillate, is_specified)


def adjusted(point: OperatingPoint, column: ColumnParts, intake: Intake, draws: Draws) -> OperatingPoint:
    """The same specifications, for an `intake` whose effect on the vapour is better known."""
    products = draws.end_products
    fed_vapor = intake.vapor.sum() - draws.vapor.sum()
    lines = [*_missing_ends(column, fed_vapor), *_specified(column, intake, products, fed_vapor)]
    crossing = _crossing(lines) if point.is_specified else None
    return _within_range(crossing or point, column, products, fed_vapor)


def _missing_ends(column: ColumnParts, fed_vapor: float) -> Iterator[_Line]:
    if not column.condenser:
        yield _Line(1, 0, 0)  # no reflux
    if not column.reboiler:
        yield _Line(1, 1, fed_vapor)  # all vapour at the top comes from the feeds


def _specified(column: ColumnParts, intake: Intake, products: float, fed_vapor: float) -> Iterator[_Line]:
    """A line for each fixed flow, ratio or duty. The vapour at the top is L + D, and the boil-up that less the fed."""
    total = intake.total
    if total == 0:
        return
    condenser = column.condenser
    reboiler = column.reboiler
    duty_to_boil_feed = intake.latent_heat * total
    if column.distillate_flow.fixed:
        yield _Line(0, 1, column.distillate_flow.value / total, True)
    if column.bottoms_flow.fixed:
        yield _Line(0, 1, products - column.bottoms_flow.value / total, True)
    if condenser and condenser.reflux_ratio.fixed:
        ratio = condenser.reflux_ratio.value
        liquid_product = 0.0 if condenser.liquid_product is None else condenser.liquid_product.value / total
        yield _Line(1, -ratio, ratio * liquid_product)
    if condenser and condenser.reflux.fixed:
        yield _Line(1, 0, condenser.reflux.value / total, True)
    if reboiler and reboiler.boilup_ratio.fixed:
        ratio = reboiler.boilup_ratio.value
        yield _Line(1, 1 + ratio, fed_vapor + ratio * products)
    if condenser and condenser.duty.fixed:
        condensed_distillate = 1 if condenser.is_total else 0
        yield _Line(1, condensed_distillate, -condenser.duty.value / duty_to_boil_feed, True)
    if reboiler and reboiler.duty.fixed:
        yield _Line(1, 1, fed_vapor + reboiler.duty.value / duty_to_boil_feed, True)


def _crossing(lines: list[_Line]) -> OperatingPoint | None:
    """Where the first two lines cross, if there are two that do."""
    if len(lines) < 2:
        return None
    matrix = np.array(lines[:2], dtype=float)
    coefficients = matrix[:, :2]
    if abs(np.linalg.det(coefficients)) > PARALLEL:
        return OperatingPoint(*np.linalg.solve(coefficients, matrix[:, 2]), is_specified=True)
    return None


def _is_possible(lines: list[_Line], products: float) -> bool:
    """Whether the flows and duties suit the present feeds."""
    least, most = DISTILLATE_RANGE
    distillates = [line.value for line in lines if line.per_reflux == 0]
    if crossing := _crossing(lines):
        distillates.append(crossing.distillate)
    return all(least * products / 2 <= distillate <= (1 + most) / 2 * products for distillate in distillates)


def _reflux(intake: Intake, distillate: float, attempt: int) -> float:
    if attempt < 2:
        return _modest_reflux(intake, distillate)
    ratio = np.exp(np.random.default_rng([attempt, 1]).uniform(*np.log(SCATTERED_REFLUX_RATIOS)))
    return ratio * distillate + max(intake.vapor.sum(), 0.0)


def _modest_reflux(intake: Intake, distillate: float) -> float:
    """A little less than the minimum reflux for a sharp split.

    Purities are better approached from below, since a product that is far too pure responds to nothing.
    """
    lightest_first = np.argsort(-intake.ln_K)
    depths = [KEY_DEPTH * distillate, KEY_DEPTH * distillate + KEY_DISTANCE]
    keys = np.searchsorted(np.cumsum(intake.z[lightest_first]), depths)
    keys = np.minimum(keys, len(lightest_first) - 1)
    light_ln_K, heavy_ln_K = intake.ln_K[lightest_first][keys]
    volatility = USUAL_VOLATILITY
    if light_ln_K > heavy_ln_K:
        volatility = np.clip(np.exp(light_ln_K - heavy_ln_K), *VOLATILITY_RANGE)
    # Underwood's equations give 1 / (α - 1) for a sharp split of a boiling binary liquid. A vapour feed needs more.
    minimum = 1 / (volatility - 1) + np.clip(intake.vapor.sum(), 0, 1)
    return SHARE_OF_MINIMUM_REFLUX * minimum
