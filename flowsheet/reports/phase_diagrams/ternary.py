"""The numbers of a ternary's diagram, at one temperature and pressure."""

from __future__ import annotations

from itertools import combinations

import numpy as np
import pandas as pd

from .mixture import Mixture, Tie
from .notes import region_name, warnings_of
from .regions import Regions


def ternary_table(mixture: Mixture) -> tuple[pd.DataFrame, list[str]]:
    """A row per tie line, and notes."""
    regions = Regions(mixture)
    for pair in combinations(range(3), 2):
        [third] = {0, 1, 2} - set(pair)
        richer = np.tile(np.eye(3)[third, :2] - (third == 2), 2)  # the way in which the third component grows
        for tie in _ties_on_edge(mixture, list(pair), third):
            regions.add(tie, richer)
            regions.finish()
    if not regions.found:  # an island touches no edge
        for tie in mixture.rough_ties(np.zeros(1)):
            along = tie.u[:2] - tie.u[2:]
            regions.add(tie, np.tile([-along[1], along[0]], 2), both_ways=True)
            regions.finish()

    rows = []
    for number, region in enumerate(regions.found):
        for k, u in enumerate(region.u):
            point = regions.name_of_end(u) if k in (0, len(region.u) - 1) else ""
            if point == "critical point" and "vapor" not in region.kinds:
                point = "plait point"
            rows.append((region_name(region.kinds), number, *mixture.fractions(u).ravel(), point))
    names = [mixture.package.components.names[k] for k in mixture.positions]
    columns = ["region", "curve", *(f"{phase}[{name}]" for phase in "xy" for name in names), "point"]
    notes = warnings_of(mixture.package, regions)
    if not regions.found:
        centre = np.full(3, -np.log(3))
        _, choices = mixture.surface(np.zeros(1))
        nearest = abs(mixture.grid - centre).max(axis=1).argmin()
        kind = mixture.kind_of(choices[0, nearest], centre, 0)
        notes.append(
            "Wholly miscible: one liquid at every composition." if kind == "liquid" else "All of it is vapour."
        )
    return pd.DataFrame(rows, columns=columns), notes


def _ties_on_edge(mixture: Mixture, pair: list[int], third: int) -> list[Tie]:
    """Those of a pair of the components, with a trace of the third."""
    binary = Mixture(mixture.package, [mixture.positions[k] for k in pair], mixture.T, mixture.P)
    ties = []
    for kinds, u in binary.rough_ties(np.zeros(1)):
        ln_x = np.zeros((2, 3))
        ln_x[:, pair] = np.log(binary.fractions(u))
        ties.append(mixture.tie_with_trace(kinds, ln_x, third, 0.0))
    return ties
