"""Cubic equations of state: P = RT/(v - b) - a(T)/((v + δ₁b)(v + δ₂b)), with van der Waals mixing.

What dissolves in water adds a term to a: see `aqueous`.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...solver.errors import InputError
from ...solver.symbolic.primitives import AT_MOST, WHERE, Numeric, Primitive, elementwise
from ..components.binaries import PairValues, interaction_matrix, pair_sources
from ..components.component import Component
from ..components.database import WATER
from ..components.physical import R
from ..components.solubility import Solubility
from ..components.water_pairs import aqueous_solubility, water_pairs
from .aqueous import AqueousTerm
from .fluid import Phase
from .package import PropertyPackage
from .pair_matrices import PairMatrix
from .translation import FITTED_TEMPERATURES, fit_shifts, shift

_OUT_OF_REACH = 1e9  # a compressibility that no root has
_HOTTEST_LIQUID = 1.2  # times the mixture's mean critical temperature; empirical


def _outer_root(c2: Numeric, c1: Numeric, c0: Numeric, floor: Numeric) -> Numeric:
    """The smallest root of Z³ + c2 Z² + c1 Z + c0 if it exceeds `floor`, and otherwise the largest."""
    # Both closed forms are evaluated, as traced code cannot branch. The tiny limits keep the unused one finite.
    third = c2 / 3
    q = third * third - c1 / 3
    r = third * (third * third - c1 / 2) + c0 / 2
    excess = r * r - q * q * q  # there are three real roots unless this is positive
    radius = np.sqrt(np.maximum(q, 1e-30))
    of_three = 2 * radius * np.cos(np.arccos(np.minimum(np.maximum(-r / radius**3, -1 + 1e-15), 1 - 1e-15)) / 3)
    part = (1 - 2 * AT_MOST(0.0, r)) * (abs(r) + np.sqrt(np.maximum(excess, 1e-60))) ** (1 / 3)
    largest = WHERE(AT_MOST(excess, 0.0), of_three, part + q / part) - third
    # A Newton step restores the digits that the closed form loses.
    residual = ((largest + c2) * largest + c1) * largest + c0
    slope = np.maximum((3 * largest + 2 * c2) * largest + c1, 1e-9)
    largest = largest - residual / slope
    # Dividing that root out keeps a liquid's small Z accurate at low pressure.
    product = -c0 / largest
    half_sum = (c1 - product) / (2 * largest)
    discriminant = half_sum * half_sum - product
    smallest = product / np.maximum(half_sum + np.sqrt(np.maximum(discriminant, 1e-60)), 1e-30)
    return WHERE(AT_MOST(0.0, discriminant) * AT_MOST(floor, smallest) * AT_MOST(smallest, largest), smallest, largest)


def _root_partials(Z: Numeric, c2: Numeric, c1: Numeric, c0: Numeric, floor: Numeric) -> tuple[Numeric, ...]:
    slope = -1 / ((3 * Z + 2 * c2) * Z + c1)
    return slope * Z * Z, slope * Z, slope, 0


_ROOT = Primitive("cubic root", _outer_root, _root_partials, expansion=_outer_root, module=__name__)


@elementwise
def _compressibility(
    a: Numeric, b: Numeric, T: Numeric, P: Numeric, total: Numeric, product: Numeric, vapor: Numeric
) -> Numeric:
    """Z, given δ₁ + δ₂ and δ₁δ₂. A vapour's floor is out of reach, so it gets the largest root."""
    density = P / (R * T)
    A, B = a * density / (R * T), b * density
    c1 = A + B * ((product - total) * B - total)
    return _ROOT((total - 1) * B - 1, c1, -B * (A + product * B * (1 + B)), B + _OUT_OF_REACH * vapor)


@elementwise
def _attraction(Z: Numeric, B: Numeric, b: Numeric, first: Numeric, second: Numeric) -> Numeric:
    """The integral of dv / ((v + δ₁b)(v + δ₂b)) from v to infinity."""
    return np.log((Z + first * B) / (Z + second * B)) / ((first - second) * b)


@elementwise
def _bulk_modulus(v: Numeric, a: Numeric, b: Numeric, T: Numeric, first: Numeric, second: Numeric) -> Numeric:
    """-(v² / RT) ∂P/∂v."""
    spread = (v + first * b) * (v + second * b)
    return (v / (v - b)) ** 2 - a * (2 * v + (first + second) * b) * (v / spread) ** 2 / (R * T)


class _Mixture(NamedTuple):
    a: Numeric
    b: Numeric
    a_slope: Numeric  # T da/dT
    Z: Numeric
    ln_free_volume: Numeric  # ln(Z - B)
    attraction: Numeric
    ln_fugacity_coefficients: Numeric


class Cubic(PropertyPackage):
    phases_can_merge = True
    required_correlations = ("ideal_gas_enthalpy",)
    kij: Numeric = PairMatrix("", size=0.1, is_symmetric=True)
    _deltas: tuple[float, float]
    _omega_a: float
    _omega_b: float
    _kappa: tuple[float, float, float]  # a polynomial in the acentric factor, lowest power first

    def __init__(
        self,
        components: Iterable[str | Component],
        kij: PairValues | None = None,
        *,
        liquids: int | None = None,
        volume_translation: bool = True,
    ) -> None:
        super().__init__(components, liquids=liquids)
        if not isinstance(volume_translation, bool | np.bool_):
            raise InputError(f"volume_translation must be True or False, but is {volume_translation!r}.")
        self._is_translated = bool(volume_translation)
        for component in self.components:
            if not component.volatile:
                raise InputError(
                    f"{type(self).__name__} cannot keep {component.name!r} out of the vapour. Use Ideal or NRTL, or "
                    "describe it as a heavy volatile compound, with Tc, Pc and omega."
                )
        self._Tc, self._Pc, self._omega = (self.components.constant(key) for key in ("Tc", "Pc", "omega"))
        self.kij = interaction_matrix(self.components, kij)
        self._pair_sources = pair_sources(self.components, kij=kij)
        self._use_water_pairs()
        kappa = np.polyval(self._kappa[::-1], self._omega)
        critical = R * self._Tc * np.sqrt(self._omega_a / self._Pc)
        # √a(T) = intercept - slope √T
        self._intercept = critical * (1 + kappa)
        self._slope = critical * kappa / np.sqrt(self._Tc)
        self._b = self._omega_b * R * self._Tc / self._Pc
        self._aqueous: AqueousTerm | None = None
        #: The Henry's constants that the mixing rule is fitted to, by the positions of water and the solute.
        self.solubilities: dict[tuple[int, int], Solubility] = {}
        self._use_henrys_constants()

    def _use_water_pairs(self) -> None:
        names = self.components.names
        for i, j, pair in water_pairs(self.components):
            if self.pair_source("kij", i, j) != "given":
                self.kij[i, j] = self.kij[j, i] = pair.kij
                self._pair_sources["kij"][f"{names[i]} / {names[j]}"] = pair.source

    def _use_henrys_constants(self) -> None:
        components, names = self.components, self.components.names
        water = next((k for k, component in enumerate(components) if component.cas == WATER), None)
        if water is None:
            return
        found = {}
        for k, solute in enumerate(components):
            if self.pair_source("kij", water, k) != "given" and (
                known := aqueous_solubility(solute, components[water])
            ):
                found[k] = self.solubilities[water, k] = known
                pair = f"{names[min(water, k)]} / {names[max(water, k)]}"
                self._pair_sources.setdefault("henry", {})[pair] = known.source

        def needed(T: np.ndarray, P: np.ndarray, ln_H: np.ndarray) -> np.ndarray:
            # In pure water the term leaves the volume alone, so a solute's ln φ is linear in its c.
            plain = self._mix(T, P, np.eye(len(components))[water], 0.0)
            return (plain.ln_fugacity_coefficients + np.log(P) - ln_H) * R * T / plain.attraction

        if found:
            self._aqueous = AqueousTerm(components, water, found, needed)

    def _mix(self, T: Numeric, P: Numeric, x: Numeric, is_vapor: Numeric) -> _Mixture:
        first, second = self._deltas
        RT = R * T
        fall = self._slope * np.sqrt(T)
        root_a = self._intercept - fall
        weighted = x * root_a
        pairs = self._pair_sums(weighted)
        a = (weighted * pairs).sum(axis=-1, keepdims=True)
        b = (x * self._b).sum(axis=-1, keepdims=True)
        a_slope = -(x * fall * pairs).sum(axis=-1, keepdims=True)
        size = self._b / b
        partial_a = 2 * root_a * pairs  # ∂(n²a)/∂n_i / n
        if self._aqueous:
            more, more_slope, more_partial = self._aqueous(T, x, size)
            a, a_slope, partial_a = a + more, a_slope + more_slope, partial_a + more_partial
        Z = _compressibility(a, b, T, P, first + second, first * second, is_vapor)
        B = b * P / RT
        ln_free_volume = np.log(Z - B)
        attraction = _attraction(Z, B, b, first, second)
        ln_phi = size * (Z - 1) - ln_free_volume - (partial_a - a * size) * attraction / RT
        return _Mixture(a, b, a_slope, Z, ln_free_volume, attraction, ln_phi)

    def _pair_sums(self, weighted: Numeric) -> Numeric:
        """Σ w[j] (1 - kij), for each i."""
        kij = self.pairs("kij", weighted)
        if self.kij.any():
            return weighted @ (1 - kij)
        total = weighted.sum(axis=-1, keepdims=True)
        # The compiler drops the terms with a zero, until a variable takes its place.
        return total if isinstance(kij, np.ndarray) or len(kij) == 1 else total - weighted @ kij

    def _mixture(self, phase: Phase) -> _Mixture:
        return self._mix(phase.T, phase.P, phase.x, float(phase.kind == "vapor"))

    def ln_fugacity_coefficients(self, phase: Phase) -> Numeric:
        return phase.once(self._mixture).ln_fugacity_coefficients

    def enthalpy(self, phase: Phase) -> Numeric:
        m = phase.once(self._mixture)
        return super().enthalpy(phase) + (R * phase.T * (m.Z - 1) + (m.a_slope - m.a) * m.attraction)[..., 0]

    def entropy(self, phase: Phase) -> Numeric:
        m = phase.once(self._mixture)
        return super().entropy(phase) + (R * m.ln_free_volume + m.a_slope / phase.T * m.attraction)[..., 0]

    def volume(self, phase: Phase) -> Numeric:
        """The translation acts here alone. Fugacities, enthalpy and entropy are the plain cubic's."""
        volume = self._plain_volume(phase)[..., 0]
        if not self._is_translated:
            return volume
        return volume + phase.mean(shift(phase.T / self._Tc, self._modulus(phase), *self._shifts))

    def compression_volume(self, phase: Phase) -> Numeric:
        return self._plain_volume(phase)[..., 0] if self._is_translated else self.volume(phase)

    def _plain_volume(self, phase: Phase) -> Numeric:
        return phase.once(self._mixture).Z * R * phase.T / phase.P

    def _modulus(self, phase: Phase) -> Numeric:
        m = phase.once(self._mixture)
        return _bulk_modulus(self._plain_volume(phase), m.a, m.b, phase.T, *self._deltas)

    @cached_property
    def _shifts(self) -> np.ndarray:
        """The translation's constants, by component. They are fitted when a volume is first asked for."""
        shifts = []
        for k, x in enumerate(np.eye(len(self.components))):
            T = FITTED_TEMPERATURES * self._Tc[k]
            boiling = np.exp(Cubic.estimate_ln_K(self, T, np.ones(len(T)))[:, k])
            liquid = self.phase("liquid", T, boiling, x)
            volumes, moduli = self._plain_volume(liquid)[:, 0], self._modulus(liquid)[:, 0]
            shifts.append(fit_shifts(self.components[k], T, volumes, moduli))
        return np.array(shifts).T

    def estimate_ln_K(self, T: np.ndarray, P: np.ndarray) -> np.ndarray:
        """Wilson's correlation."""
        return np.log(self._Pc / P[:, None]) + 5.373 * (1 + self._omega) * (1 - self._Tc / T[:, None])

    def packing(self, phase: Phase) -> np.ndarray:
        return phase.once(self._mixture).b[..., 0] / self._plain_volume(phase)[..., 0]

    def is_liquid(self, phase: Phase) -> np.ndarray:
        """By the phase identification parameter, v (P_Tv / P_T - P_vv / P_v) > 1, which `thermo` uses too.

        That also calls hydrogen and hot compressed gases liquids, so it counts only near the critical temperature.
        """
        m = phase.once(self._mixture)
        first, second = self._deltas
        v = self._plain_volume(phase)
        RT = R * phase.T
        free = v - m.b
        spread = (v + first * m.b) * (v + second * m.b)
        growth = (2 * v + (first + second) * m.b) / spread
        # The derivatives of P. The two by T are multiplied by T, which cancels in their ratio.
        P_T = RT / free - m.a_slope / spread
        P_Tv = m.a_slope * growth / spread - RT / free**2
        P_v = m.a * growth / spread - RT / free**2
        P_vv = 2 * RT / free**3 + 2 * m.a * (1 / spread - growth**2) / spread
        critical_T = phase.mean(self._b * self._Tc) / phase.mean(self._b)
        return (v * (P_Tv / P_T - P_vv / P_v) > 1)[..., 0] & (phase.T[..., 0] < _HOTTEST_LIQUID * critical_T)


class PengRobinson(Cubic):
    """Peng and Robinson (1976), for hydrocarbons and light gases at any pressure.

    Parameters
    ----------
    components
        Names, formulas, CAS numbers or `Component`s. Each needs Tc, Pc and omega.
    kij
        Dimensionless: one number, a matrix or `{(a, b): value}`. What is not given comes from ChemSep's table, or is
        zero. Water has its own values with hydrocarbons and light gases, which fit the water in the gas or the oil,
        and a term that fits their Henry's constants in water. A pair whose kij you give has no such term.
    liquids
        How many liquids a stream can hold: 1 or 2. By default it is 2 if some pair of the components does not mix.
    volume_translation
        Whether to correct volumes and densities by a shift that is fitted to each component's `liquid_volume`.
        Phase equilibrium, enthalpy and entropy are the same either way.
    """

    _deltas = (1 + 2**0.5, 1 - 2**0.5)
    _omega_a, _omega_b = 0.4572355289213822, 0.07779607390388846
    _kappa = (0.37464, 1.54226, -0.26992)


class SRK(Cubic):
    """Soave's (1972) Redlich-Kwong equation.

    Parameters
    ----------
    components
        Names, formulas, CAS numbers or `Component`s. Each needs Tc, Pc and omega.
    kij
        As for `PengRobinson`, whose table it shares.
    liquids
        How many liquids a stream can hold: 1 or 2. By default it is 2 if some pair of the components does not mix.
    volume_translation
        Whether to correct volumes and densities by a shift that is fitted to each component's `liquid_volume`.
        Phase equilibrium, enthalpy and entropy are the same either way.
    """

    _deltas = (1.0, 0.0)
    _omega_a, _omega_b = 1 / (9 * (2 ** (1 / 3) - 1)), (2 ** (1 / 3) - 1) / 3
    _kappa = (0.480, 1.574, -0.176)
