"""What an activity model or Raoult's law leaves out of a solved plant: a gas's solubility, dimers, a second liquid."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations, islice

import numpy as np

from ..components.database import WATER, is_estimate
from ..components.solubility import IDEAL_SOLUBILITY
from ..network.findings import Caveat
from ..thermo.activity import ActivityModel
from ..thermo.dimers import is_pairing_acid
from ..thermo.estimation import obstacle, would_split
from ..thermo.extended_fraction import clipped
from ..thermo.group_model import RANGE
from ..thermo.ideal import Ideal
from ..thermo.unifac import UNIFAC
from ..thermo.wilson import Wilson
from .survey import PRESENT, Survey

# All of these are empirical.
SOLVENT = 0.1  # the mole fraction from which a solvent sets how much gas dissolves
DISSOLVED = 0.01  # the share of a stream's gas in its liquid, from which the solubility counts
BEYOND_RANGE = 10.0  # K
MAIN_PAIR = 0.3  # the share of a liquid from which a pair's own split is likely to show in it
HOTTEST_UNIFAC = 450.0  # K


def audit_mixtures(survey: Survey) -> Iterator[Caveat]:
    """One caveat of each kind at most."""
    package = survey.package
    if isinstance(package, Ideal) and len(package.associating):
        yield from islice(_unpaired_vapors(survey, package), 1)
    if isinstance(package, ActivityModel):
        yield from islice(_rough_solubilities(survey, package), 1)
    if isinstance(package, Wilson):
        yield from islice(_hidden_splits(survey), 1)
    if isinstance(package, UNIFAC):
        yield from _beyond_unifac(survey)


def _rough_solubilities(survey: Survey, package: ActivityModel) -> Iterator[Caveat]:
    states = survey.states
    in_liquid = (1 - clipped(states.theta))[:, None] * survey.x
    for (i, j), solubility in package.solubilities.items():
        gas, solvent = package.components.names[i], package.components.names[j]
        rows = survey.saturated & (survey.x[:, j] > SOLVENT) & (in_liquid[:, i] > DISSOLVED * states.z[:, i])
        if solubility.source == IDEAL_SOLUBILITY.source:
            fault = "is taken to be ideal, which can be several times off"
        elif is_estimate(solubility.source):
            fault = f"is a {solubility.source}, often twofold off and at times more"
        else:
            rows &= (states.T < solubility.Tmin - BEYOND_RANGE) | (states.T > solubility.Tmax + BEYOND_RANGE)
            fault = f"is extrapolated beyond {solubility.Tmin:.0f} to {solubility.Tmax:.0f} K"
        if rows.any():
            message = (
                f"the result leans on the solubility of {gas} in {solvent}, which {fault}. "
                f"Give henry={{{(gas, solvent)}: ...}} for this temperature."
            )
            yield Caveat(survey.first(rows), message)


def _unpaired_vapors(survey: Survey, package: Ideal) -> Iterator[Caveat]:
    """A pure vapour pressure has association in it already, so only mixtures suffer."""
    is_activity = isinstance(package, ActivityModel)
    is_mixture = np.minimum(survey.x.max(axis=1), survey.y.max(axis=1)) < 1 - PRESENT
    is_mixture |= survey.x.argmax(axis=1) != survey.y.argmax(axis=1)
    for k in package.associating.tolist():
        component = package.components[k]
        rows = survey.saturated & survey.present[:, k] & is_mixture
        is_acid = is_pairing_acid(component)
        if component.cas == WATER or not rows.any():
            continue
        if is_activity and is_acid and (k in package.dimerizing or package.dimers_are_given):
            continue
        if not is_acid:
            advice = "Check the result against measurements."
        elif is_activity:
            advice = "Give dimers=True if your parameters were fitted with dimers, and otherwise dimers=False."
        else:
            advice = "Use UNIFAC or NRTL, which count its dimers."
        message = f"{component.name} associates in the vapour, which K leaves out here, so K can be twofold off."
        yield Caveat(survey.first(rows), f"{message} {advice}")


def _hidden_splits(survey: Survey) -> Iterator[Caveat]:
    package, x = survey.package, survey.x
    for (i, first), (j, second) in combinations(enumerate(package.components), 2):
        total = x[:, i] + x[:, j]
        rows = (survey.has_liquid | survey.saturated) & (total > MAIN_PAIR) & (x[:, i] * x[:, j] > 0)
        if not rows.any() or not (first.condensable and second.condensable) or obstacle(first, second):
            continue
        rows[rows] = would_split(first, second, survey.states.T[rows], x[rows, i] / total[rows])
        if rows.any():
            message = (
                f"by UNIFAC, {first.name} and {second.name} do not mix in these proportions, but Wilson never gives "
                "two liquids. Use NRTL, UNIQUAC or UNIFAC, unless you know that they mix."
            )
            yield Caveat(survey.first(rows), message)


def _beyond_unifac(survey: Survey) -> Iterator[Caveat]:
    T = survey.states.T
    rows = survey.saturated & (survey.x.max(axis=1) < 1 - PRESENT) & ((T < RANGE[0]) | (T > HOTTEST_UNIFAC))
    if rows.any():
        message = (
            f"{T[rows][0]:.0f} K is well outside the temperatures to which UNIFAC is fitted. "
            "Check the result against measurements, or compare with PengRobinson."
        )
        yield Caveat(survey.first(rows), message)
