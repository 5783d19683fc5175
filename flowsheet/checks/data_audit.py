"""The audit of the data behind a result: doubtful values and estimates, where the result leans on them."""

from __future__ import annotations

from collections.abc import Iterator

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


def audit_data(survey: Survey, reacts: np.ndarray) -> Iterator[Caveat]:
    """`reacts` marks the components that some unit makes or consumes. What the user defined is the user's to judge."""
    for k, component in enumerate(survey.package.components):
        if component.cas is None:
            continue
        yield from _frozen(survey, k, component)
        for keyword, rows, is_sensitive in _leaned_on(survey, k, reacts[k]):
            if rows.any() and (fault := _fault(component, keyword, is_sensitive)):
                message = (
                    f"the result leans on the {keyword} of {component.name}, {fault}. Check it, or give your own "
                    f"with Component.from_database({component.name!r}, {keyword}=...)."
                )
                yield Caveat(survey.first(rows), message)
                break  # the others are likely to follow from this one


def _leaned_on(survey: Survey, k: int, reacts: bool) -> Iterator[tuple[str, np.ndarray, bool]]:
    """Each keyword that the package uses, the streams in which it counts, and whether an estimate is too rough."""
    package, z = survey.package, survey.states.z[:, k]
    present = survey.present[:, k]
    main = survey.flowing & (z > MAIN)
    volatility = ("Tc", "Pc", "omega") if package.phases_can_merge else package.liquid_correlations[:1]
    for keyword in volatility:
        # An omega that is estimated from the boiling point is as good as a tabulated one.
        yield keyword, present & survey.near_saturation, keyword != "omega"
        yield keyword, present, False
    if reacts:
        yield "Hf", survey.flowing & (z > 0), True
        yield "Sf", survey.flowing & (z > 0), False
    if package.required_correlations and main.any():
        yield "heat_capacity", main, bool(np.ptp(survey.states.T[main]) > WIDE_SPAN)
    if "heat_of_vaporization" in package.liquid_correlations:
        yield "heat_of_vaporization", present & survey.saturated, False
        yield "liquid_volume", main & survey.has_liquid, False


def _fault(component: Component, keyword: str, is_sensitive: bool) -> str:
    if doubt := component.doubt(keyword):
        return f"which is doubtful: {doubt}"
    source = component.source(keyword)
    return f"which is not measured ({source})" if is_sensitive and is_estimate(source) else ""


def _frozen(survey: Survey, k: int, component: Component) -> Iterator[Caveat]:
    """A liquid freezes where it holds more of a component than the solid's ideal solubility, by Schröder's equation."""
    rows = survey.has_liquid & (survey.x[:, k] > 0)
    if not (component.volatile and component.condensable and rows.any()):
        return
    Tm = checked(component.cas, "Tm")
    T = survey.states.T + UNDERCOOLING
    if Tm is None or Tm.doubt or T[rows].min() >= Tm.value or Tm.value > (component.Tc or np.inf):
        return
    measured = look_up(component.cas, "Hfus")
    heat = measured.value if measured else ENTROPY_OF_FUSION * Tm.value
    rows &= survey.x[:, k] > np.exp(heat / R * (1 / Tm.value - 1 / T))
    if rows.any():
        message = (
            f"{component.name} melts at {Tm.value:.1f} K, and would freeze out of the liquid at "
            f"{survey.states.T[rows].min():.1f} K. Solids are not modelled: keep it warmer, or remove it upstream."
        )
        yield Caveat(listing((survey.names[row] for row in np.flatnonzero(rows).tolist()), most=3), message)
