"""What is doubtful in a solved column, and what may have kept one from being solved."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...flowsheet import Finding
from ..pressures import SLIGHT_RISE
from .intake import read_feeds
from .parts import ColumnParts

# These only decide which message is shown, and are empirical.
SAME_VOLUME_RATIO = 0.999  # of a liquid to its vapour, above which they may be one fluid
SAME_COMPOSITION = 1e-4  # in every mole fraction
DRY = 1e-2  # of the feed; a stream with less is about to vanish
TRACE = 1e-4  # the mole fraction below which a gas in the feed does no harm
PERMANENT_GAS_RATIO = 0.7  # a gas whose critical temperature is below this share of the column's will not condense


def audit_column(column: ColumnParts) -> Iterator[Finding]:
    """What is doubtful or impossible in a solved `column`."""
    name = column.unit.name
    feed_pressures = [feed.stream.P.value for feed in column.feeds if feed.stream.F.value > 0]
    if not feed_pressures:
        return
    top_P = float(np.ravel(column.P.value)[0])
    if top_P > min(feed_pressures) * SLIGHT_RISE:
        yield Finding.pressure_rise(name, min(feed_pressures), top_P)
    if column.reboiler and column.reboiler.duty.value < 0:
        yield Finding(name, "its reboiler removes heat. Cool the feed, or raise the reflux ratio.")
    if _phases_have_merged(column):
        message = "on some stages liquid and vapour are one fluid, so nothing separates. Lower its pressure."
        yield Finding(name, message, impossible=True)
    if stages := _stages_that_split(column):
        yield Finding(
            name,
            f"the liquid would split into two liquids on {stages}, but a column's stages hold one. Their temperatures "
            "and compositions are off. Decant the feed or the reflux, or check how much those stages matter.",
        )


def _stages_that_split(column: ColumnParts) -> str:
    """Such as "trays 1 to 3 and tray 7". Empty if there are none."""
    package = column.unit.properties
    if package.liquids == 1 and not package.miscibility_gaps:
        return ""
    liquid = package.phase("liquid", column.T.value, column.pressures.value, column.x.value)
    trays = np.flatnonzero(package.would_split(liquid) & (column.L.value > 0)) + 1 - column.first_tray_row
    inner = trays[(trays >= 1) & (trays <= column.trays)]
    runs = [run for run in np.split(inner, np.flatnonzero(np.diff(inner) > 1) + 1) if len(run)]
    places = [f"tray {run[0]}" if len(run) == 1 else f"trays {run[0]} to {run[-1]}" for run in runs]
    if 0 in trays:
        places.insert(0, "the partial condenser")
    if column.trays + 1 in trays:
        places.append("the reboiler")
    return " and ".join(places)


def _phases_have_merged(column: ColumnParts) -> bool:
    package = column.unit.properties
    if not package.phases_can_merge or not (column.V.value > 0).all():
        return False
    T = column.T.value
    P = column.pressures.value
    liquid = package.phase("liquid", T, P, column.x.value)
    vapor = package.phase("vapor", T, P, column.y.value)
    same_volume = liquid.volume > SAME_VOLUME_RATIO * vapor.volume
    same_composition = abs(liquid.x - vapor.x).max(axis=1) < SAME_COMPOSITION
    return same_volume.any() and same_composition.any()


def explain_column(column: ColumnParts) -> str | None:
    """What may be wrong with a `column` that was not solved, if anything stands out."""
    name = column.unit.name
    intake = read_feeds(column, column.pressures.value.mean())
    present = [component for component, z in zip(column.unit.components, intake.z) if z > TRACE]
    gases = [component.name for component in present if component.Tc and component.Tc < PERMANENT_GAS_RATIO * intake.T]
    if column.has_total_condenser and gases:
        return (
            f"{name} has a total condenser, and its feed holds {' and '.join(gases)}, which is hard to condense. "
            "Try condenser='partial'."
        )
    if not column.condenser or not column.reboiler:
        return None
    fed_vapor = intake.vapor.sum() * intake.total
    is_top_given = column.condenser.reflux_ratio.fixed and column.distillate_flow.fixed
    overhead = (column.condenser.reflux_ratio.value + 1) * column.distillate_flow.value
    if is_top_given and (overhead < fed_vapor or column.V.value[-1] < DRY * intake.total):
        return (
            f"The feed of {name} may bring more vapour than its top takes, so that its lower trays run dry. "
            "Try more reflux."
        )
    is_boilup_given = column.reboiler.boilup_ratio.fixed or column.reboiler.duty.fixed
    if is_boilup_given and fed_vapor < 0 and column.distillate_flow.value < DRY * intake.total:
        return (
            f"The cold feed of {name} may condense all that its reboiler boils, and leave no distillate. "
            "Try more boil-up, or warm the feed."
        )
    return None
