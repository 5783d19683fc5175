"""What is doubtful in a solved column, and why one could not be solved."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...flowsheet import Finding
from .parts import ColumnParts
from .start import ColumnStart

# These only decide which message is shown, and are empirical.
SAME_VOLUME_RATIO = 0.999  # of a liquid to its vapour, above which they may be one fluid
SAME_COMPOSITION = 1e-4  # in every mole fraction
TRACE = 1e-4  # the mole fraction below which a gas in the feed does no harm
PERMANENT_GAS_RATIO = 0.7  # a gas whose critical temperature is below this share of the column's will not condense
LEAST_BOILUP = 0.1  # per mole of feed, below which the lower trays may run dry


def audit_column(column: ColumnParts) -> Iterator[Finding]:
    """What is doubtful or impossible in a solved `column`."""
    name = column.unit.name
    feed_pressures = [feed.stream.P.value for feed in column.feeds if feed.stream.F.value > 0]
    if not feed_pressures:
        return
    top_P = float(np.ravel(column.P.value)[0])
    if top_P > min(feed_pressures) * (1 + 1e-6):
        yield Finding.pressure_rise(name, min(feed_pressures), top_P)
    if column.reboiler and column.reboiler.duty.value < 0:
        yield Finding(name, "its reboiler removes heat. Cool the feed, or raise the reflux ratio.")
    if _phases_have_merged(column):
        message = "on some stages liquid and vapour are one fluid, so nothing separates. Lower its pressure."
        yield Finding(name, message, impossible=True)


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


def explain_column(column: ColumnParts, start: ColumnStart) -> str | None:
    """The likeliest reason why a `column` could not be solved from its `start`, if there is one."""
    name = column.unit.name
    intake = start.intake
    asked = sum(flow.value for flow in (column.distillate_flow, column.bottoms_flow) if flow.fixed)
    asked += sum(draw.flow.value for draw in column.draws)
    if asked >= intake.total > 0:
        return f"{name} must deliver {asked:.6g} mol/s, but is fed only {intake.total:.6g}. Ask for less."

    present = [component for component, z in zip(column.unit.components, intake.z) if z > TRACE]
    gases = [component.name for component in present if component.Tc and component.Tc < PERMANENT_GAS_RATIO * intake.T]
    if column.has_total_condenser and gases:
        return f"The total condenser of {name} cannot condense {' or '.join(gases)}. Use condenser='partial'."

    if column.distillate.z.fixed.any() or column.bottoms.z.fixed.any() or column.recoveries:
        return (
            f"A purity or recovery asked of {name} seems beyond its reach with {column.trays} trays and its "
            "other specification, or an azeotrope is in the way. Add trays, allow more reflux, or ask for less."
        )

    if column.has_both_ends:
        overhead = start.point.reflux + start.point.distillate
        if overhead < intake.vapor.sum() + LEAST_BOILUP:
            return (
                f"The feed of {name} brings more vapour than its top takes, so its lower trays run dry. "
                "Raise the reflux."
            )
    return None
