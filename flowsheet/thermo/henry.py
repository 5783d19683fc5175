"""Henry's law, as one more term in an activity model's excess Gibbs energy.

Each pair of a gas and a solvent adds A u (1 + k u) to G / RT, where u is the product of their mole fractions. A is
what the model and Raoult's law together lack of ln H, for the gas infinitely dilute in that solvent alone. So nothing
changes without the gas or without the solvent, nothing is singular, and the Gibbs-Duhem equation holds. In a mixed
solvent, ln H is the mean over the solvents less about their own excess Gibbs energy.

With k = 0 this is Margules's equation, which suits a gas that mixes with the solvent, as ammonia does with water.
For a gas that does not, it would bend the isotherm far too early. There k is 1, which cancels the term in x².
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from ...solver.errors import InputError
from ...solver.symbolic.primitives import Numeric, elementwise
from ..components.components import Components
from ..components.correlations import T_REFERENCE, horner, ln_vapor_pressure
from ..components.physical import R
from ..components.solubility import Solubility
from .fluid import Phase
from .levelling import MARGIN, levelled, levelled_slope

_TERMS = 10  # of each polynomial
_POINTS = 40  # to which it is fitted
_LARGEST_ERROR = 0.02  # of that fit, in ln H
_HIGHEST_PRESSURE = 1e7  # Pa; the effect of pressure levels off here, where a second virial coefficient fails
_SPLITS = 2.0  # the A from which Margules's equation has two liquids


def _scaled(T: Numeric, low: Numeric, high: Numeric) -> Numeric:
    """1/T, from -1 at the top of the range to 1 at its bottom."""
    return (2 / T - 1 / low - 1 / high) / (1 / low - 1 / high)


def _shortfall(T: Numeric, P: Numeric, low: Numeric, high: Numeric, has_constant: Numeric, *c: Numeric) -> Numeric:
    """A. The coefficients are of two polynomials, and then of the gas's vapour pressure."""
    T = levelled(T, low, high)
    s = _scaled(T, low, high)
    pressure = _HIGHEST_PRESSURE * np.tanh(P / _HIGHEST_PRESSURE)
    fitted = horner(s, c[:_TERMS]) + pressure * horner(s, c[_TERMS : 2 * _TERMS])
    return fitted - has_constant * ln_vapor_pressure(T, *c[2 * _TERMS :])


def _heat(T: Numeric, P: Numeric, latent: Numeric, low: Numeric, high: Numeric, *c: Numeric) -> Numeric:
    """-R T² dA/dT. The vapour pressure's share is the latent heat, which cancels that in the liquid's enthalpy."""
    level = levelled(T, low, high)
    s = _scaled(level, low, high)
    pressure = _HIGHEST_PRESSURE * np.tanh(P / _HIGHEST_PRESSURE)
    slope = horner(s, c[: _TERMS - 1]) + pressure * horner(s, c[_TERMS - 1 :])
    return levelled_slope(T, low, high) * (R * (T / level) ** 2 * slope * 2 / (1 / low - 1 / high) + latent)


_traced_shortfall = elementwise(_shortfall)
_traced_heat = elementwise(_heat)


class _Term(NamedTuple):
    gas: int
    solvent: int
    low: float
    high: float
    has_constant: float
    polynomial: np.ndarray
    pressure_polynomial: np.ndarray


class DissolvedGases:
    """The terms of some pairs, given by the positions of gas and solvent.

    `ln_gamma(T, x)` is the activity model that they are added to, for an array of T.
    """

    def __init__(
        self,
        components: Components,
        solubilities: Mapping[tuple[int, int], Solubility],
        ln_gamma: Callable[[np.ndarray, np.ndarray], np.ndarray],
    ) -> None:
        fitted = (_fit(components, *pair, solubility, ln_gamma) for pair, solubility in solubilities.items())
        terms = [term for term in fitted if term.has_constant or abs(term.polynomial).max() > 1e-12]
        #: False if the model gives every pair its solubility by itself.
        self.has_terms = bool(terms)
        if not terms:
            return
        self._gases, self._solvents, low, high, self._has_constant, *polynomials = map(np.array, zip(*terms))
        pressures = [column[self._gases] for column in components.coefficients("vapor_pressure")]
        self._of_shortfall = (low, high, self._has_constant, *np.hstack(polynomials).T, *pressures)
        powers = np.arange(_TERMS - 1, 0, -1)
        self._of_heat = (low, high, *np.hstack([polynomial[:, :-1] * powers for polynomial in polynomials]).T)
        self._k = 1.0 * (_shortfall(T_REFERENCE, 0.0, *self._of_shortfall) > _SPLITS)
        self._to_gases, self._to_solvents = (
            np.eye(len(components))[places] for places in (self._gases, self._solvents)
        )

    def ln_fugacity_coefficients(self, phase: Phase) -> Numeric:
        """What the terms add to those of a liquid."""
        A = _traced_shortfall(phase.T, phase.P, *self._of_shortfall)
        gas, solvent = phase.x[..., self._gases], phase.x[..., self._solvents]
        u = gas * solvent
        slope = A * (1 + 2 * self._k * u)
        common = (A * u * (1 + 3 * self._k * u)).sum(axis=-1, keepdims=True)
        return (slope * solvent) @ self._to_gases + (slope * gas) @ self._to_solvents - common

    def excess_enthalpy(self, phase: Phase) -> Numeric:
        latent = self._has_constant * phase.pure("heat_of_vaporization")[..., self._gases]
        u = phase.x[..., self._gases] * phase.x[..., self._solvents]
        return (_traced_heat(phase.T, phase.P, latent, *self._of_heat) * u * (1 + self._k * u)).sum(axis=-1)


def _fit(
    components: Components,
    gas: int,
    solvent: int,
    solubility: Solubility,
    ln_gamma: Callable[[np.ndarray, np.ndarray], np.ndarray],
) -> _Term:
    low, high = solubility.Tmin, solubility.Tmax
    T = np.geomspace(max(low - MARGIN, low / 2), high + MARGIN, _POINTS)
    s = _scaled(T, low, high)

    def sampled(function: Callable[[float], float] | None) -> np.ndarray:
        return np.array([function(value) if function else 0.0 for value in T.tolist()])

    pure_solvent = np.tile(np.eye(len(components))[solvent], (_POINTS, 1))
    lacking = sampled(solubility.ln_constant) - ln_gamma(T, pure_solvent)[:, gas]
    polynomial = np.polyfit(s, lacking, _TERMS - 1)
    error = abs(np.polyval(polynomial, s) - lacking).max()
    if solubility.source == "given" and error > _LARGEST_ERROR:
        raise InputError(
            f"Henry's constant of {components.names[gas]} in {components.names[solvent]} is too irregular between "
            f"{T[0]:.0f} and {T[-1]:.0f} K. Give (function, Tmin, Tmax), smooth to {MARGIN:g} K beyond that range."
        )
    by_pressure = np.polyfit(s, sampled(solubility.pressure_slope), _TERMS - 1)
    return _Term(gas, solvent, low, high, float(solubility.ln_constant is not None), polynomial, by_pressure)
