"""The numbers of a binary's diagram, at one pressure or one temperature."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

from ...components.physical import atm
from .boiling import HIGHEST, boiling_points
from .continuation import solve
from .mixture import KINDS, TRACE, Mixture
from .notes import region_name, warnings_of
from .regions import Region, Regions

# How far a diagram reaches unless it is told. All of these are empirical.
COLDEST = 0.45  # of the higher normal boiling point: far below it that component is a solid
HIGHEST_WITHOUT_EQUATION_OF_STATE = 1e7  # Pa
LIQUID_T_MARGIN, LIQUID_P_MARGIN = 0.08, 0.25  # in ln T and ln P: how far two liquids are followed past the vapour
SEARCHED_LEVELS = 14  # at which regions are sought that touch no other


def binary_table(mixture: Mixture, limit: float | None) -> tuple[pd.DataFrame, list[str]]:
    """A row per tie line, and notes. `limit` is the lowest T or the highest P."""
    is_isobaric = mixture.T is None
    given = np.array([mixture.P if is_isobaric else mixture.T])
    boiling = np.log([boiling_points(mixture.package, k, given, is_isobaric)[0] for k in mixture.positions])
    low, high = _limits(mixture, boiling, limit)
    regions = Regions(mixture, (low, high))
    for k in np.flatnonzero((boiling >= low) & (boiling <= high)).tolist():
        nearly_pure = mixture.tie_with_trace(KINDS, np.zeros((2, 2)), 1 - k, boiling[k])
        regions.add(nearly_pure, np.array([0, 1.0 if k else -1.0, 0]))
    regions.finish(with_vapor_only=True)
    _search(regions, with_vapor=True)
    if limit is None and regions.found:
        levels = np.concatenate([region.u[:, -1] for region in regions.found])
        if is_isobaric:
            regions.limits = max(low, levels.min() - LIQUID_T_MARGIN), high
        else:
            regions.limits = low, min(high, levels.max() + LIQUID_P_MARGIN)
    regions.finish()
    _search(regions, with_vapor=False)
    regions.finish()

    rows = [
        (region_name(region.kinds), number, *row)
        for number, region in enumerate(regions.found)
        for row in _rows(regions, region, boiling)
    ]
    table = pd.DataFrame(rows, columns=["region", "curve", "level", "x", "y", "point"])
    table.insert(2, "T", table["level"] if is_isobaric else mixture.T)
    table.insert(3, "P", mixture.P if is_isobaric else table["level"])
    return table.drop(columns="level"), warnings_of(mixture.package, regions)


def _limits(mixture: Mixture, boiling: np.ndarray, limit: float | None) -> tuple[float, float]:
    package = mixture.package
    if mixture.T is not None:
        highest = HIGHEST if package.phases_can_merge else HIGHEST_WITHOUT_EQUATION_OF_STATE
        return np.nanmin([*boiling, np.log(atm)]) - 3, np.log(limit or highest)
    normal = [boiling_points(package, k, np.array([atm]), True)[0] for k in mixture.positions]
    coldest = COLDEST * np.nanmax([*normal, 0.0]) or 200.0
    if np.isfinite(boiling).any():  # in a vacuum all of it may lie lower
        coldest = min(coldest, 0.7 * np.exp(np.nanmax(boiling)))
    critical = [package.components[k].Tc or 0.0 for k in mixture.positions]
    return np.log(limit or coldest), np.log(1.2 * np.nanmax([*critical, *np.exp(boiling), coldest]))


def _search(regions: Regions, with_vapor: bool) -> None:
    """For regions that reach no pure component, as above both critical pressures."""
    mixture, (low, high) = regions.mixture, regions.limits
    if with_vapor and regions.found:
        return
    margin = 1e-3 * (high - low)
    for tie in mixture.rough_ties(np.linspace(low + margin, high - margin, SEARCHED_LEVELS * (1 + 3 * with_vapor))):
        if "vapor" in tie.kinds or not with_vapor:
            regions.add(tie, np.array([0, 0, 1.0]), both_ways=True)
            regions.finish(with_vapor_only=with_vapor)


def _rows(regions: Regions, region: Region, boiling: np.ndarray) -> list[tuple[float, float, float, str]]:
    """The level, x, y and the name of the point, for each tie line of a region."""
    mixture, rows = regions.mixture, []
    for k, u in enumerate(region.u):
        (x, y), level, point = mixture.fractions(u)[:, 0], u[-1], ""
        if k in (0, len(region.u) - 1):
            point, pure = regions.name_of_end(u), int(x < 0.5)
            if not point and abs(np.array([x, y]) - (1 - pure)).max() < 2 * TRACE and abs(level - boiling[pure]) < 1e-3:
                x, y, level, point = 1.0 - pure, 1.0 - pure, boiling[pure], "boiling point"
        if k and point != "critical point" and (azeotrope := _azeotrope(mixture, region, k)) is not None:
            both = mixture.fractions(azeotrope)[0, 0]
            rows.append((np.exp(azeotrope[-1]), both, both, "azeotrope"))
        rows.append((np.exp(level), x, y, point))
    return rows


def _azeotrope(mixture: Mixture, region: Region, k: int) -> np.ndarray | None:
    """Between tie line k and the one before."""
    before, after = region.u[k - 1 : k + 1]
    first, second = before[0] - before[1], after[0] - after[1]
    if "vapor" not in region.kinds or first * second >= 0:
        return None
    guess = before + first / (first - second) * (after - before)
    return solve(partial(mixture.residuals, region.kinds), guess, np.array([1.0, -1.0, 0]))
