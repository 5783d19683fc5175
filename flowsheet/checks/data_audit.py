"""The audit of the data behind a result: doubtful values and estimates, where the result leans on them."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from ...solver.errors import listing
from ..components.component import Component
from ..components.constants import checked
from ..components.database import is_estimate, look_up
from ..components.physical import R
from ..network.findings import Caveat
from ..thermo.package import PropertyPackage
from .survey import Survey

# All of these are empirical.
MAIN = 0.5  # the mole fraction from which a component's heat capacity and density are the mixture's
WIDE_SPAN = 100.0  # K; over which an estimated heat capacity is worth a word
UNDERCOOLING = 0.5  # K; melting points are no closer than this
ENTROPY_OF_FUSION = 56.5  # J/(mol K); Walden's rule, for a compound with no measured heat of fusion


Use = tuple[str, bool]  # a component's keyword, and whether an estimate of it is too rough


def audit_data(survey: Survey, reacts: np.ndarray) -> Iterator[Caveat]:
    """`reacts` marks the components that some unit makes or consumes. What the user defined is the user's to judge."""
    in_liquid = survey.has_liquid[:, None] & (survey.x > 0)
    coldest = np.where(in_liquid, survey.states.T[:, None], np.inf).min(axis=0).tolist()
    uses = {is_reacting: _uses(survey.package, is_reacting) for is_reacting in (False, True)}
    for k, (component, is_reacting) in enumerate(zip(survey.package.components, reacts.tolist())):
        if component.cas is None:
            continue
        if coldest[k] < np.inf and coldest[k] + UNDERCOOLING < _melting_point(component):
            yield from _frozen(survey, k, in_liquid[:, k])
        for keyword, is_sensitive, fault in _faults(component, uses[is_reacting]):
            if (rows := _leaning_streams(survey, k, keyword, is_sensitive)).any():
                message = (
                    f"the result leans on the {keyword} of {component.name}, {fault}. Check it, or give your own "
                    f"with Component.from_database({component.name!r}, {keyword}=...)."
                )
                yield Caveat(survey.first(rows), message)
                break  # the others are likely to follow from this one


def _uses(package: PropertyPackage, is_reacting: bool) -> tuple[Use, ...]:
    """What a package makes of a component's data, the weightiest first."""
    uses: list[Use] = []
    for keyword in ("Tc", "Pc", "omega") if package.phases_can_merge else package.liquid_correlations[:1]:
        uses += (keyword, True), (keyword, False)
    if is_reacting:
        uses += ("Hf", True), ("Sf", False)
    if package.required_correlations:
        uses += ("heat_capacity", True), ("heat_capacity", False)
    if "heat_of_vaporization" in package.liquid_correlations:
        uses += ("heat_of_vaporization", False), ("liquid_volume", False)
    return tuple(uses)


def _leaning_streams(survey: Survey, k: int, keyword: str, is_sensitive: bool) -> np.ndarray:
    """Those in which a use of component k's data counts."""
    z, present = survey.states.z[:, k] * survey.flowing, survey.present[:, k]
    main = z > MAIN
    if keyword in ("Hf", "Sf"):
        return z > 0
    if keyword == "heat_capacity":
        return main & (not is_sensitive or (main.any() and np.ptp(survey.states.T[main]) > WIDE_SPAN))
    if keyword == "heat_of_vaporization":
        return present & survey.saturated
    if keyword == "liquid_volume":
        return main & survey.has_liquid
    return present & survey.near_saturation if is_sensitive else present


@lru_cache(maxsize=1024)
def _faults(component: Component, uses: tuple[Use, ...]) -> list[tuple[str, bool, str]]:
    """The uses that its data are not good enough for, each with the reason. Most components have none."""
    return [(*use, fault) for use in uses if (fault := _fault(component, *use))]


def _fault(component: Component, keyword: str, is_sensitive: bool) -> str:
    if doubt := component.doubt(keyword):
        return f"which is doubtful: {doubt}"
    source = component.source(keyword)
    # An omega that is estimated from the boiling point is as good as a tabulated one.
    is_too_rough = is_sensitive and is_estimate(source) and keyword != "omega"
    return f"which is not measured ({source})" if is_too_rough else ""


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
