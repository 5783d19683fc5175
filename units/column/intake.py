"""The first step of a column's start: what its feeds bring, and what its side draws take."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...flowsheet import PropertyPackage, Stream
from .odds import share_of
from .parts import ColumnParts, DrawPhase

TROUTON_CONSTANT = 85  # J/(mol K): by Trouton's rule, the latent heat over the boiling temperature

# The rest are empirical.
SEARCHED_TEMPERATURES = np.geomspace(15, 1200, 200)  # K, among which the feed's boiling range is sought
VOLATILITY_ROW = 100  # where among those the volatilities are compared, at about 136 K
MAIN_COMPONENT = 0.05  # the mole fraction above which a component counts in that comparison
WIDE_BOILING_SPREAD = 12  # a greater spread of ln K means a gas and a solvent, with no common boiling range
HALF_VAPORIZED_TOLERANCE = 0.1  # a greater error in Rachford and Rice's equation means that the search failed
LEAST_LATENT_HEAT = 4e3  # J/mol
MOST_LATENT_HEAT = 6e4  # J/mol, for Trouton's rule
VAPOR_PER_KELVIN = 0.003  # moles that a mole of vapour boils off by cooling 1 K: its heat capacity over the latent heat
LIQUID_PER_KELVIN = 0.004  # the same for a mole of liquid
FLASHING_PRESSURE_RATIO = 1.2  # a feed at more than this times the column's pressure changes state as it enters
VAPOR_ADDED_RANGE = (-0.6, 1.3)  # moles per mole of a feed
USUAL_DRAW = 0.1  # of the total feed, for a draw whose flow is not given
LEAST_END_PRODUCTS = 0.02  # of the total feed, kept for the distillate and the bottoms whatever is drawn


class Intake(NamedTuple):
    """The feeds, per mole of their total."""

    total: float  # mol/s
    flows: np.ndarray  # a row per stage, and a column per component
    vapor: np.ndarray  # what each stage's feed adds to the vapour; negative if it condenses some
    ln_K: np.ndarray  # of the whole feed, at T
    T: float  # typical of the column: where the whole feed is half vaporized
    latent_heat: float  # J/mol
    heat: np.ndarray  # the enthalpy that each stage's feed brings, in J, without heats of formation

    @property
    def z(self) -> np.ndarray:
        """The mole fractions of the whole feed."""
        return self.flows.sum(axis=0)


class Draws(NamedTuple):
    """What the side draws take from each stage, per mole of feed."""

    liquid: np.ndarray
    vapor: np.ndarray

    def of(self, phase: DrawPhase) -> np.ndarray:
        """The draws of one `phase`."""
        return self.liquid if phase == "liquid" else self.vapor

    @property
    def end_products(self) -> float:
        """What is left for the distillate and the bottoms together."""
        return max(1 - (self.liquid.sum() + self.vapor.sum()), LEAST_END_PRODUCTS)


def read_feeds(column: ColumnParts, P: float) -> Intake:
    """Sum up the present feeds of a `column` whose mean pressure is `P`."""
    package = column.unit.properties
    total = sum(feed.stream.F.value for feed in column.feeds)
    if total:
        shares = [feed.stream.F.value / total for feed in column.feeds]
    else:
        shares = [1 / len(column.feeds)] * len(column.feeds)

    flows = np.zeros((column.stages, len(column.unit.components)))
    for (row, feed), share in zip(column.feeds, shares):
        flows[row] += share * feed.z.value
    z = flows.sum(axis=0)

    T = _typical_temperature(column, shares, z, P)
    ln_K = _ln_K_at(package, T, P)
    vapor = np.zeros(column.stages)
    heat = np.zeros(column.stages)
    for (row, feed), share in zip(column.feeds, shares):
        vapor[row] += share * _vapor_added(feed, T, P)
        heat[row] += share * (feed.h.value - feed.z.value @ package.heats_of_formation)
    return Intake(total, flows, vapor, ln_K, T, _latent_heat(package, z, ln_K, T, P), heat)


def start_draws(column: ColumnParts, total_feed: float) -> Draws:
    """Give each draw of a `column` a starting flow, and return them relative to the `total_feed` in mol/s."""
    draws = Draws(np.zeros(column.stages), np.zeros(column.stages))
    for phase, row, _, flow in column.draws:
        column.unit.start(flow, USUAL_DRAW * total_feed)
        draws.of(phase)[row] += flow.value / (total_feed or 1.0)
    return draws


def _ln_K_at(package: PropertyPackage, T: float, P: float) -> np.ndarray:
    return package.estimate_ln_K(np.array([T]), np.array([P]))[0]


def _rachford_rice(ln_K: np.ndarray, z: np.ndarray) -> np.ndarray:
    """Σ z (K - 1) / (K + 1), which is zero where a mixture is half vaporized."""
    return np.tanh(ln_K / 2) @ z


def _typical_temperature(column: ColumnParts, shares: list[float], z: np.ndarray, P: float) -> float:
    package = column.unit.properties
    ln_K = package.estimate_ln_K(SEARCHED_TEMPERATURES, np.full(len(SEARCHED_TEMPERATURES), P))
    half_vaporized_T = float(np.interp(0, _rachford_rice(ln_K, z), SEARCHED_TEMPERATURES))
    if column.has_both_ends:
        return half_vaporized_T

    # A gas and a solvent do not boil together, so a column that contacts them stays near their own temperatures.
    search_failed = abs(_rachford_rice(_ln_K_at(package, half_vaporized_T, P), z)) > HALF_VAPORIZED_TOLERANCE
    main_ln_K = ln_K[VOLATILITY_ROW][z > MAIN_COMPONENT]
    wide_boiling = main_ln_K.size > 0 and np.ptp(main_ln_K) > WIDE_BOILING_SPREAD
    if search_failed or wide_boiling:
        return sum(share * feed.stream.T.value for feed, share in zip(column.feeds, shares))
    return half_vaporized_T


def _latent_heat(package: PropertyPackage, z: np.ndarray, ln_K: np.ndarray, T: float, P: float) -> float:
    if package.phases_can_merge:  # an equation of state may have only one phase at a given composition
        return float(np.clip(TROUTON_CONSTANT * T, LEAST_LATENT_HEAT, MOST_LATENT_HEAT))
    in_liquid = z * share_of(-ln_K)
    in_vapor = z * share_of(ln_K)
    mixture = (in_liquid / in_liquid.sum() + in_vapor / in_vapor.sum()) / 2
    boiled = package.phase("vapor", T, P, mixture).enthalpy
    condensed = package.phase("liquid", T, P, mixture).enthalpy
    return max(float(boiled - condensed), LEAST_LATENT_HEAT)


def _vapor_added(feed: Stream, T: float, P: float) -> float:
    """The moles of vapour that a mole of feed adds to a stage at T and P: 1 - q, in McCabe and Thiele's terms."""
    added = feed.vapor_fraction.value
    is_one_phase = not 0 < added < 1
    flashes = feed.P.value > FLASHING_PRESSURE_RATIO * P
    if is_one_phase or flashes:  # its sensible heat then boils or condenses some more
        per_kelvin = VAPOR_PER_KELVIN if added > 0 else LIQUID_PER_KELVIN
        added += per_kelvin * (feed.T.value - T)
    return np.clip(added, *VAPOR_ADDED_RANGE)
