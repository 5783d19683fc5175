"""The audit of the data behind a result: doubtful values and estimates, where the result leans on them."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from itertools import compress
from typing import NamedTuple

import numpy as np

from ...solver.errors import listing
from ..components.component import Component
from ..components.constants import checked
from ..components.database import is_estimate, look_up
from ..components.physical import R
from ..network.findings import Caveat
from .survey import Survey

# All of these are empirical.
MAIN = 0.5  # the mole fraction from which a component's heat capacity and density are the mixture's
WIDE_SPAN = 100.0  # K; over which an estimated heat capacity is worth a word
UNDERCOOLING = 0.5  # K; melting points are no closer than this
ENTROPY_OF_FUSION = 56.5  # J/(mol K); Walden's rule, for a compound with no measured heat of fusion


class _Use(NamedTuple):
    keyword: str  # of a component
    marks: np.ndarray  # by stream and component: where its value counts
    is_sensitive: bool  # whether an estimate is too rough there


def audit_data(survey: Survey, reacts: np.ndarray) -> Iterator[Caveat]:
    """`reacts` marks the components that some unit makes or consumes. What the user defined is the user's to judge."""
    uses = _uses(survey, reacts)
    is_used = np.array([use.marks for use in uses]).any(axis=1).T.tolist()
    in_liquid = survey.has_liquid[:, None] & (survey.x > 0)
    coldest = np.where(in_liquid, survey.states.T[:, None], np.inf).min(axis=0).tolist()
    for k, component in enumerate(survey.package.components):
        if component.cas is None:
            continue
        if coldest[k] < np.inf and coldest[k] + UNDERCOOLING < _melting_point(component):
            yield from _frozen(survey, k, in_liquid[:, k])
        for use in compress(uses, is_used[k]):
            if fault := _fault(component, use.keyword, use.is_sensitive):
                message = (
                    f"the result leans on the {use.keyword} of {component.name}, {fault}. Check it, or give your own "
                    f"with Component.from_database({component.name!r}, {use.keyword}=...)."
                )
                yield Caveat(survey.first(use.marks[:, k]), message)
                break  # the others are likely to follow from this one


def _uses(survey: Survey, reacts: np.ndarray) -> list[_Use]:
    """What the package makes of its components' data, the weightiest first."""
    package, z, present = survey.package, survey.states.z * survey.flowing[:, None], survey.present
    main = z > MAIN
    uses = []
    near_saturation = present & survey.near_saturation[:, None]
    for keyword in ("Tc", "Pc", "omega") if package.phases_can_merge else package.liquid_correlations[:1]:
        # An omega that is estimated from the boiling point is as good as a tabulated one.
        uses += _Use(keyword, near_saturation, keyword != "omega"), _Use(keyword, present, False)
    reacting = (z > 0) & reacts
    uses += _Use("Hf", reacting, True), _Use("Sf", reacting, False)
    if package.required_correlations:
        T = survey.states.T[:, None]
        is_wide = (main * T).max(axis=0) - np.where(main, T, np.inf).min(axis=0) > WIDE_SPAN
        uses += _Use("heat_capacity", main & is_wide, True), _Use("heat_capacity", main, False)
    if "heat_of_vaporization" in package.liquid_correlations:
        uses.append(_Use("heat_of_vaporization", present & survey.saturated[:, None], False))
        uses.append(_Use("liquid_volume", main & survey.has_liquid[:, None], False))
    return uses


@lru_cache(maxsize=4096)
def _fault(component: Component, keyword: str, is_sensitive: bool) -> str:
    if doubt := component.doubt(keyword):
        return f"which is doubtful: {doubt}"
    source = component.source(keyword)
    return f"which is not measured ({source})" if is_sensitive and is_estimate(source) else ""


@lru_cache(maxsize=1024)
def _melting_point(component: Component) -> float:
    """Zero where there is none to go by."""
    Tm = checked(component.cas, "Tm") if component.volatile and component.condensable else None
    return 0.0 if Tm is None or Tm.doubt or Tm.value > (component.Tc or np.inf) else Tm.value


def _frozen(survey: Survey, k: int, rows: np.ndarray) -> Iterator[Caveat]:
    """A liquid freezes where it holds more of a component than the solid's ideal solubility, by Schröder's equation."""
    component = survey.package.components[k]
    Tm, T = _melting_point(component), survey.states.T + UNDERCOOLING
    measured = look_up(component.cas, "Hfus")
    heat = measured.value if measured else ENTROPY_OF_FUSION * Tm
    rows = rows & (survey.x[:, k] > np.exp(heat / R * (1 / Tm - 1 / T)))
    if rows.any():
        message = (
            f"{component.name} melts at {Tm:.1f} K, and would freeze out of the liquid at "
            f"{survey.states.T[rows].min():.1f} K. Solids are not modelled: keep it warmer, or remove it upstream."
        )
        yield Caveat(listing((survey.names[row] for row in np.flatnonzero(rows).tolist()), most=3), message)
