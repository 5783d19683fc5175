"""Equilibrium states as arrays of numbers, and the phases that they stand for."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ...solver.compiler.formulas import row_by_row
from ...solver.symbolic.primitives import Numeric
from .extended_fraction import (
    FAINTEST_LIQUID,
    LIQUID_ONLY,
    VAPOR_ONLY,
    clipped,
    first_liquid_amounts,
    liquid_amounts,
    ln_mixture_fugacity_coefficients,
)
from .fluid import Fluid, Phase, PhaseKind
from .quick_phase import quick_phase

FIRST, SECOND, VAPOR = range(3)  # the places of the phases, in an array over three of them


@dataclass
class States:
    """A row per state. A `regime` other than EQUILIBRIUM means liquid with no incipient vapour, or the reverse."""

    T: np.ndarray
    P: np.ndarray
    z: np.ndarray
    theta: np.ndarray
    ln_K: np.ndarray
    regime: np.ndarray

    def __iter__(self) -> Iterator[np.ndarray]:
        return iter(vars(self).values())

    def at(self, rows: np.ndarray) -> Self:
        rows = rows.nonzero()[0] if rows.dtype == bool else rows
        return type(self)(*[field.take(rows, axis=0) for field in vars(self).values()])

    def put(self, rows: np.ndarray, other: Self) -> None:
        for field, values in zip(self, other):
            field[rows] = values

    def copy(self) -> Self:
        return type(self)(*[field.copy() for field in self])

    def phases(self, package: Fluid) -> tuple[Phase, Phase]:
        """The liquid and the vapour, present or incipient."""
        return package.liquid_and_vapor(self.T, self.P, *two_compositions(self.z, self.ln_K, self.theta))

    def K(self) -> np.ndarray:
        """y / x, where x is of all the liquid."""
        return np.exp(self.ln_K)


@dataclass
class ThreePhaseStates(States):
    """With a second liquid, which is the lesser of the two. `ln_K` is of the vapour to the first."""

    ln_K_liquids: np.ndarray
    theta_liquids: np.ndarray

    def is_live(self) -> np.ndarray:
        """Which of the three phases are present or incipient. The others are mere copies of the first."""
        second = self.theta_liquids > FAINTEST_LIQUID
        return np.array([self.regime != VAPOR_ONLY, second, self.regime != LIQUID_ONLY]).T

    def amounts(self) -> np.ndarray:
        """Each phase's share of the moles."""
        beta, share = clipped(self.theta), clipped(self.theta_liquids)
        return np.array([(1 - beta) * (1 - share), (1 - beta) * share, beta]).T

    def sums(self) -> np.ndarray:
        """Of each phase's mole fractions before they are normalized: one, in a phase that is present at equilibrium."""
        return np.array(self._compositions()[3:]).T

    def _compositions(self) -> tuple[np.ndarray, ...]:
        return _three_compositions(self.z, self.ln_K, self.ln_K_liquids, self.theta, self.theta_liquids)

    def phases(self, package: Fluid) -> tuple[TwoLiquids, Phase]:
        x = self._compositions()
        first, vapor = package.liquid_and_vapor(self.T, self.P, x[FIRST], x[VAPOR])
        second = quick_phase(package, "liquid", self.T, self.P, x[SECOND])
        return TwoLiquids(first, second, self.theta_liquids), vapor

    def K(self) -> np.ndarray:
        share = clipped(self.theta_liquids)[:, None]
        return np.exp(self.ln_K) / (1 - share + share * np.exp(self.ln_K_liquids))


@row_by_row
def two_compositions(z: Numeric, ln_K: Numeric, theta: Numeric) -> tuple[Numeric, ...]:
    K = np.exp(ln_K)
    x = liquid_amounts(z, K, clipped(theta)[:, None])
    return tuple(amounts / amounts.sum(axis=1, keepdims=True) for amounts in (x, K * x))


@row_by_row
def _three_compositions(
    z: Numeric, ln_K: Numeric, ln_K_liquids: Numeric, theta: Numeric, theta_liquids: Numeric
) -> tuple[Numeric, ...]:
    """And then the sums that they were divided by."""
    K, K_liquids = np.exp(ln_K), np.exp(ln_K_liquids)
    first = first_liquid_amounts(z, K, K_liquids, clipped(theta)[:, None], clipped(theta_liquids)[:, None])
    amounts = first, K_liquids * first, K * first
    sums = [each.sum(axis=1) for each in amounts]
    return *(each / total[:, None] for each, total in zip(amounts, sums)), *sums


class TwoLiquids(Phase):
    """All the liquid, of which `second` is a `share` by moles, as numbers or as expressions.

    `theta` is that share, extended below zero as the vapour fraction is.
    """

    def __init__(self, first: Phase, second: Phase, theta: Numeric) -> None:
        share = clipped(theta)
        x = (1 - share)[..., None] * first.x + share[..., None] * second.x
        super().__init__(first.properties, "liquid", first.T[..., 0], first.P[..., 0], x)
        self.first = first
        self.second = second
        self.theta = theta
        self.share = share

    @cached_property
    def ln_fugacity_coefficients(self) -> Numeric:
        first, second = self.first.ln_fugacity_coefficients, self.second.ln_fugacity_coefficients
        return ln_mixture_fugacity_coefficients(first, second, self.share[..., None])

    def _per_state(self, method: str) -> Numeric:
        return (1 - self.share) * getattr(self.first, method) + self.share * getattr(self.second, method)


class PresentPhase(NamedTuple):
    """A phase of a solved state, in plain numbers.

    Attributes
    ----------
    kind
        "vapor" or "liquid".
    fraction
        Its share of all the moles.
    composition
        Its mole fractions, in the order of the components.
    """

    kind: PhaseKind
    fraction: float
    composition: np.ndarray


def enthalpy(package: Fluid, states: States) -> np.ndarray:
    return mixed_enthalpy(*states.phases(package), states.theta)


def mixed_enthalpy(liquid: Phase, vapor: Phase, theta: np.ndarray) -> np.ndarray:
    beta = clipped(theta)
    return (1 - beta) * liquid.enthalpy + beta * vapor.enthalpy if liquid.properties.has_phases else liquid.enthalpy


def ln_fugacity_coefficients(package: Fluid, states: States) -> np.ndarray:
    """ln(f / zP) of each component in the whole mixture."""
    liquid, vapor = (phase.ln_fugacity_coefficients for phase in states.phases(package))
    return ln_mixture_fugacity_coefficients(liquid, vapor, clipped(states.theta)[:, None])


def present_phases(package: Fluid, states: States) -> list[list[PresentPhase]]:
    """For each state: the vapour, and then the liquids, the greater first. Incipient ones are left out."""
    liquid, vapor = states.phases(package)
    beta = clipped(states.theta)
    parts = [(vapor, beta), (liquid, 1 - beta)]
    if isinstance(liquid, TwoLiquids):
        parts[1:] = [(liquid.first, (1 - beta) * (1 - liquid.share)), (liquid.second, (1 - beta) * liquid.share)]
    found = []
    for row in range(len(beta)):
        phases = [PresentPhase(phase.kind, float(share[row]), phase.x[row]) for phase, share in parts if share[row] > 0]
        found.append(sorted(phases, key=lambda phase: (phase.kind == "liquid", -phase.fraction)))
    return found
