"""Whether a property package suits the mixtures and the pressures of a solved plant."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache, partial
from math import isfinite

import numpy as np

from ...solver.symbolic.primitives import Numeric
from ..components.binaries import pair_doubt, tabulated_pair
from ..components.component import Component
from ..components.correlations import T_REFERENCE, heat_of_vaporization, liquid_volume
from ..components.database import WATER
from ..components.physical import R
from ..components.solubility import GAS_BOILS_BELOW
from ..components.water_pairs import MOST_CARBONS
from ..network.findings import Caveat
from ..thermo.cubic import Cubic
from ..thermo.estimation import obstacle
from ..thermo.ideal import Ideal
from ..thermo.pair_model import PairModel
from ..thermo.quick_phase import quickly
from ..thermo.states import TwoLiquids
from ..thermo.steam import Steam
from .mixtures import audit_mixtures
from .steam_range import audit_steam
from .survey import PRESENT, Survey

# All of these are empirical.
FAR_FROM_IDEAL = 3.0  # an activity coefficient at infinite dilution
OILY = 5  # carbon atoms for each of oxygen or nitrogen, from which a compound hardly mixes with water
AQUEOUS = 0.5  # the mole fraction of water in a liquid that dissolves gases as water does
EXTRAPOLATED = 50.0  # K; how far above its range a cubic still follows a Henry's constant
MUCH = 0.1  # of a mixture, or of a heat of vaporization
WARMED = 5.0  # K; a liquid whose streams differ by more has a sensible heat that counts
HIGH_CAPACITY = 1.2  # times the measured heat capacity
DENSE = 0.2  # a vapour's departure from Z = 1


def audit_package(survey: Survey) -> Iterator[Caveat]:
    """Only the first pair that is amiss is reported, since another package is the cure for all."""
    package = survey.package
    unfit = next(_unfit_pairs(survey), None)
    yield from [unfit] if unfit else _doubtful_pairs(survey)
    yield from audit_mixtures(survey)
    if isinstance(package, Cubic):
        yield from _associating(survey)
    elif isinstance(package, Steam):
        yield from audit_steam(survey)
    elif isinstance(package, Ideal) and type(package).enthalpy.__module__.startswith(__name__.partition(".")[0]):
        yield from list(_high_pressure(survey, package)) or _high_capacity(survey)


def _doubtful_pairs(survey: Survey) -> Iterator[Caveat]:
    package = survey.package
    keyword, table = ("b", package.table) if isinstance(package, PairModel) else ("kij", "kij")
    components = list(package.components)
    for i, j in survey.pairs:
        first, second = components[i], components[j]
        doubt = pair_doubt(table, first, second)
        if not doubt or not package.pair_source(keyword, i, j).startswith("ChemSep"):
            continue
        if (rows := survey.meeting(i, j) & survey.saturated).any():
            message = (
                f"ChemSep's parameters for {first.name} and {second.name} {doubt}. "
                f"Check the result against measurements, or give your own {keyword}."
            )
            if keyword == "b" and not obstacle(first, second):
                message += f" With estimate=[{(first.name, second.name)}] the pair is fitted to UNIFAC instead."
            yield Caveat(survey.first(rows), message)


def _unfit_pairs(survey: Survey) -> Iterator[Caveat]:
    package = survey.package
    is_raoult = type(package).ln_fugacity_coefficients is Ideal.ln_fugacity_coefficients
    if not is_raoult and not isinstance(package, Cubic):
        return
    components = list(package.components)
    for i, j in survey.pairs:
        if components[j].cas == WATER:
            i, j = j, i
        if components[i].volatile and components[j].volatile:
            yield from _beyond_raoult(survey, i, j) if is_raoult else _beyond_a_cubic(survey, i, j)


@lru_cache(maxsize=1024)
def _is_gas(component: Component) -> bool:
    return (component.Tb or np.inf) < GAS_BOILS_BELOW


def _beyond_a_cubic(survey: Survey, i: int, j: int) -> Iterator[Caveat]:
    package = survey.package
    if not isinstance(package, Cubic) or package.components[i].cas != WATER:
        return
    solute, source, rows = package.components[j], package.pair_source("kij", i, j), survey.meeting(i, j)
    if source == "given":
        return
    if solubility := package.solubilities.get((i, j)):
        rows = rows & (survey.states.T > solubility.Tmax + EXTRAPOLATED)
        where = f" this far above {solubility.Tmax:.0f} K, where its Henry's constant ends"
    elif _is_insoluble(solute) or (source.startswith("ChemSep") and not _is_gas(solute)):
        return
    else:
        where = ""
    if rows.any() and (rows := rows & _has_aqueous_layer(survey, i)).any():
        message = (
            f"{type(package).__name__} can be wrong many times over about how much {solute.name} dissolves in "
            f"water{where}. If that matters, give a kij that is fitted at this temperature, or use NRTL or UNIFAC."
        )
        yield Caveat(survey.first(rows), message)


def _is_insoluble(component: Component) -> bool:
    """Whether it is a hydrocarbon so heavy that none in the water is as good as the truth."""
    return set(component.atoms) == {"C", "H"} and component.atoms["C"] > MOST_CARBONS


def _has_aqueous_layer(survey: Survey, water: int) -> np.ndarray:
    """The streams in which a liquid that is mostly water meets another phase, however much oil is beside it."""
    rows = survey.saturated & (survey.x[:, water] > AQUEOUS)
    liquid = survey.states.phases(survey.package)[0]
    if isinstance(liquid, TwoLiquids):
        wetter = np.maximum(liquid.first.x, liquid.second.x)[:, water]
        rows |= survey.has_liquid & (liquid.share > 0) & (wetter > AQUEOUS)
    return rows


def _beyond_raoult(survey: Survey, i: int, j: int) -> Iterator[Caveat]:
    first, second = survey.package.components[i], survey.package.components[j]
    if first.cas != WATER and (_is_gas(first) or _is_gas(second)):
        return
    rows = survey.meeting(i, j)
    saturated = rows & survey.saturated
    if first.cas == WATER and _is_gas(second):
        if (aqueous := saturated & (survey.x[:, i] > AQUEOUS)).any():
            message = (
                f"Raoult's law dissolves many times too much {second.name} in water. Use NRTL or UNIFAC, which have "
                f"Henry's law, or keep it out of the liquid with noncondensable=[{second.name!r}]."
            )
            yield Caveat(survey.first(aqueous), message)
    elif first.cas == WATER and _is_oily(second):
        if (mixed := rows & (survey.x[:, [i, j]].min(axis=1) > PRESENT) | saturated).any():
            message = (
                f"{first.name} and {second.name} hardly mix, but Raoult's law makes one ideal liquid of them. "
                "Do not trust its equilibrium: use UNIFAC or NRTL."
            )
            yield Caveat(survey.first(mixed), message)
    elif saturated.any():
        gamma = _dilute_activity(first, second, float(survey.states.T[saturated][0]))
        if not 1 / FAR_FROM_IDEAL < gamma < FAR_FROM_IDEAL:
            message = (
                f"{first.name} and {second.name} are far from an ideal solution, with an activity coefficient of "
                f"roughly {gamma:.2g} when dilute. Use NRTL or UNIFAC."
            )
            yield Caveat(survey.first(saturated), message)


def _is_oily(component: Component) -> bool:
    atoms = component.atoms
    return "C" in atoms and atoms["C"] >= OILY * (atoms.get("O", 0) + atoms.get("N", 0))


@lru_cache(maxsize=4096)
def _nrtl_parameters(first: Component, second: Component) -> tuple[float, float, float]:
    """The table's b each way, and its alpha. NaN if it lacks the pair."""
    there, back = tabulated_pair("b", first, second, "NRTL"), tabulated_pair("b", second, first, "NRTL")
    return there, back, tabulated_pair("alpha", first, second, "NRTL")


def _dilute_activity(first: Component, second: Component, T: float) -> float:
    """The activity coefficient that is farthest from 1: by NRTL's table, or else by Hildebrand's regular solutions."""
    there, back, alpha = _nrtl_parameters(first, second)
    if isfinite(there + back):
        ln_gamma = [(other + b * np.exp(-alpha * b / T)) / T for b, other in ((there, back), (back, there))]
        return float(np.exp(max(ln_gamma, key=abs)))
    if first.cas == WATER:  # which is no regular solvent. Each carbon beyond a polar group's share about triples it
        atoms = second.atoms
        return 3.0 ** max(atoms.get("C", 0) - atoms.get("O", 0) - atoms.get("N", 0), 0)
    if not (first.has("liquid_volume") and second.has("liquid_volume")):
        return 1.0
    heats, volumes = (
        np.array([form(T_REFERENCE, *item.correlation(form.__name__).coefficients) for item in (first, second)])
        for form in (heat_of_vaporization, liquid_volume)
    )
    solubility_parameters = np.sqrt(np.maximum(heats - R * T_REFERENCE, 0) / volumes)
    return float(np.exp(min(volumes.min() * np.ptp(solubility_parameters) ** 2 / (R * T), 50)))


def _associating(survey: Survey) -> Iterator[Caveat]:
    """A cubic knows no dimers. Its constants are fitted to water's mild association well enough."""
    for k, component in enumerate(survey.package.components):
        rows = survey.has_liquid & (survey.x[:, k] > MUCH)
        if rows.any() and component.cas != WATER and component.association:
            message = (
                f"the vapour of {component.name} associates, so {type(survey.package).__name__} has its enthalpy "
                "wrong by 10 kJ/mol or more. Use NRTL or UNIFAC, which allow for that."
            )
            yield Caveat(survey.first(rows), message)


def _departures(package: Ideal, T: Numeric, P: Numeric, x: Numeric, y: Numeric) -> tuple[Numeric, ...]:
    """The vapour's from Z = 1, the heat that this leaves out of the liquid's enthalpy, and the latent heat.

    They are judged by Abbott's form of Pitzer's second virial coefficient, for the tabulated compounds.
    """
    Tc, Pc, omega = (
        np.array([(item.volatile and item.cas and getattr(item, key)) or np.nan for item in package.components])
        for key in ("Tc", "Pc", "omega")
    )
    is_known = np.isfinite(Tc + Pc + omega)
    Tc, Pc, omega = (np.where(is_known, constant, 1.0) for constant in (Tc, Pc, omega))
    T, P = T[:, None], P[:, None]
    Tr = T / Tc
    B = 0.083 - 0.422 / Tr**1.6 + omega * (0.139 - 0.172 / Tr**4.2)  # times R Tc / Pc
    slope = 0.675 / Tr**1.6 + omega * 0.722 / Tr**4.2  # Tr dB/dTr
    # By the geometric mean for unlike pairs, so that a little of a heavy compound counts for little.
    attraction = (is_known * y * np.sqrt(np.maximum(-B, 0) * P / Pc / Tr)).sum(axis=1) ** 2
    counts = is_known & ~np.isin(np.arange(len(Tc)), package.associating)
    left_out = R * Tc * np.exp(package.pure("ln_vapor_pressure", T)) / Pc * (slope - B)
    latent = (x * package.pure("heat_of_vaporization", T)).sum(axis=1)
    return attraction, np.where(Tr < 1, counts * x * left_out, 0.0).sum(axis=1), latent


def _high_pressure(survey: Survey, package: Ideal) -> Iterator[Caveat]:
    state = survey.states.T, survey.states.P, survey.x, survey.y
    attraction, left_out, latent = quickly(package, "departures", partial(_departures, package), *state)
    name = type(package).__name__
    if (rows := survey.has_vapor & (attraction > DENSE)).any():
        message = (
            f"{name} takes the vapour for an ideal gas, but at {survey.states.P[rows][0] / 1e5:.3g} bar it is over "
            f"{DENSE:.0%} denser. Use PengRobinson or SRK."
        )
        yield Caveat(survey.first(rows), message)
    elif (rows := survey.has_liquid & (left_out > MUCH * latent)).any():
        message = (
            f"at {survey.states.T[rows][0]:.0f} K the liquid is too near its critical point for {name}, which "
            "overstates its heat capacity by a fifth or more. Use PengRobinson or SRK."
        )
        yield Caveat(survey.first(rows), message)


def _high_capacity(survey: Survey) -> Iterator[Caveat]:
    """A liquid's enthalpy is the ideal gas's less the latent heat, which is too steep where the vapour is not ideal."""
    package, states = survey.package, survey.states
    is_mostly = (survey.has_liquid & ~survey.has_vapor & ~survey.saturated)[:, None] & (states.z > 0.5)
    for k in (is_mostly.sum(axis=0) > 1).nonzero()[0].tolist():
        component, rows = package.components[k], is_mostly[:, k]
        if np.ptp(states.T[rows]) < WARMED:
            continue
        from ..components.association import measured_liquid_capacity

        coldest, hottest = states.T[rows].min(), states.T[rows].max()
        measured = measured_liquid_capacity(component.cas, (coldest + hottest) / 2)
        pure = np.eye(len(package.components))[k]
        cold, hot = (package.phase("liquid", T, states.P[rows].max(), pure).enthalpy for T in (coldest, hottest))
        modelled = float(hot - cold) / (hottest - coldest)
        if measured and modelled > HIGH_CAPACITY * measured:
            yield Caveat(
                survey.first(rows & (states.T == hottest)),
                f"this package gives liquid {component.name} a heat capacity of {modelled:.0f} J/(mol K), where "
                f"{measured:.0f} is measured. Its sensible heats are that much too high; compare with PengRobinson.",
            )
            return
