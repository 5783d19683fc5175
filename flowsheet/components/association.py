"""Vapours whose molecules cling together, as in water, the lower acids, hydrogen fluoride and sulfur.

A measured heat of vaporization leads from the liquid to the real saturated vapour. Where that lies well below the
ideal gas in enthalpy, the gap is a third term of the liquid's enthalpy. The gap at other pressures is taken to follow
the equilibrium of monomers and dimers; see `correlations.heat_of_association`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from math import exp

import numpy as np
from chemicals import dippr, iapws

from .constants import checked
from .correlations import (
    CLUSTER_POWER,
    T_REFERENCE,
    Correlation,
    heat_of_vaporization,
    ideal_gas_enthalpy,
    ln_vapor_pressure,
)
from .curves import Known
from .database import CRC_STANDARD, JANAF, WATER, Datum, Table, is_estimate, look_up
from .fitting import Curve, UnusableCurve, fit_constant, fit_vapor_pressure
from .physical import R
from .screening import ORDINARY_COMPRESSIBILITIES, vapor_compressibility

# J per mole of monomer: the two hydrogen bonds of a carboxylic acid's dimer are worth some 64 kJ/mol. For acetic acid
# this and its compressibility give a gap of 26 kJ/mol, where the heats of formation give 29.
_HEAT_OF_PAIRING = 32e3
_SMALLEST_GAP = 5e3  # J/mol; less may be an error in the heats of formation
_HOTTEST = 0.9  # times Tc; nearer the critical point the gap is no matter of dimers
_LOWEST_BOILING_POINT = 270.0  # K; of a liquid whose vapour at 298 K is near enough to ideal
_THIN = 1e-4  # kg/m³; steam in which only pairs count
_HOTTEST_STEAM = 1273.0  # K; where IAPWS-95 ends
_RANGE_OF_CLUSTERS = (330.0, 600.0)  # K; colder, they are too few to fit
_OUT_OF_REACH = 1e30  # Pa
_OWN_CURVES = ("vapor_pressure", "heat_of_vaporization", "heat_capacity")
_LIQUID_CAPACITY = Table("Perry", "Heat Capacity/Perry_Table_2-153_DIPPR_100.tsv")


def association(component: Known) -> Correlation | None:
    """The coefficients of `heat_of_association`; None for an ordinary vapour, and for curves that the user gave."""
    if component.cas is None or not component.volatile or any(map(component.is_given, _OWN_CURVES)):
        return None
    if component.cas == WATER:
        return _of_water()
    if not _is_compressed(component) or not (Tc := component.Tc):
        return None
    gas, liquid = look_up(component.cas, "Hfg"), _liquid_heat_of_formation(component.cas)
    if gas and liquid:
        gap = gas.value - liquid.value - _latent_heat(component, T_REFERENCE)
        source = f"{liquid.source}, by the liquid's heat of formation"
    else:
        gap = 2 * (1 - _compressibility(component)) * _HEAT_OF_PAIRING
        source = "Clapeyron estimate"
    if gap < _SMALLEST_GAP:
        return None
    Tmin = min(component.correlation("vapor_pressure").Tmin, T_REFERENCE)
    for function in (*_gaps_by_heat_capacity(component, gap), lambda _: gap):
        with suppress(UnusableCurve):
            return _of_dimers(component, Curve(source, function, Tmin, _HOTTEST * Tc))
    return None


def formation_by_way_of_liquid(component: Known) -> Datum | None:
    """The gas's heat of formation as the liquid's plus the heat of vaporization, which holds for ordinary vapours."""
    liquid, Tb = _liquid_heat_of_formation(component.cas), checked(component.cas, "Tb")
    if liquid is None or Tb is None or Tb.value < _LOWEST_BOILING_POINT:
        return None
    if not component.has("heat_of_vaporization") or _is_compressed(component):
        return None
    return Datum(liquid.value + _latent_heat(component, T_REFERENCE), f"{liquid.source}, by way of the liquid")


def measured_liquid_capacity(cas: str | None, T: float) -> float | None:
    """J/(mol K), by Perry's table. None if it lacks the compound or the temperature."""
    row = _LIQUID_CAPACITY.row(cas)
    if not row or not row["Tmin"] <= T <= row["Tmax"]:
        return None
    return dippr.EQ100(T, *_capacity_polynomial(row))


def _capacity_polynomial(row: Mapping[str, float]) -> list[float]:
    return [row[column] / 1e3 for column in "ABCDE"]  # the table is per kmol


def _liquid_heat_of_formation(cas: str | None) -> Datum | None:
    """The WebBook's column is left out: many of its values are misprinted, or for another temperature."""
    for table in (CRC_STANDARD, JANAF):
        if (value := table.row(cas).get("Hfl")) is not None:
            return Datum(value, table.source)
    return None


def _latent_heat(component: Known, T: float) -> float:
    return float(heat_of_vaporization(T, *component.correlation("heat_of_vaporization").coefficients))


def _compressibility(component: Known) -> float:
    pressure, heat = (component.correlation(kind).coefficients for kind in ("vapor_pressure", "heat_of_vaporization"))
    return vapor_compressibility(pressure, heat)


def _is_compressed(component: Known) -> bool:
    """Whether measured curves show a vapour that is much denser than the ideal gas, even at a low pressure."""
    kinds = ("vapor_pressure", "heat_of_vaporization")
    if not all(map(component.has, kinds)):
        return False
    pressure, heat = (component.correlation(kind).source for kind in kinds)
    if is_estimate(pressure) or heat not in ("Perry", "VDI"):  # the tables of whole curves, but for reference fluids
        return False
    return _compressibility(component) < ORDINARY_COMPRESSIBILITIES[0]


def _gap_of_steam(T: float, density: float) -> float:
    """Minus the residual enthalpy at a density in kg/m³."""
    tau, delta = iapws.iapws95_Tc / T, density / iapws.iapws95_rhoc
    return -R * T * (tau * iapws.iapws95_dAr_dtau(tau, delta) + delta * iapws.iapws95_dAr_ddelta(tau, delta))


def _of_water() -> Correlation:
    """The dimers are fitted to thin steam, and the larger clusters to what is left over at saturation."""

    def scale_of_pairs(T: float) -> float:
        return _THIN * iapws.iapws95_R * T / _strength(_gap_of_steam(T, _THIN), _HEAT_OF_PAIRING)

    pairs = _scale(Curve("IAPWS-95", scale_of_pairs, iapws.iapws95_Tt, _HOTTEST_STEAM))

    def scale_of_clusters(T: float) -> float:
        P = iapws.iapws95_Psat(T)
        strength = _strength(_gap_of_steam(T, iapws.iapws95_rhog_sat(T)), _HEAT_OF_PAIRING)
        return P / (strength - P / exp(ln_vapor_pressure(T, *pairs))) ** (1 / CLUSTER_POWER)

    curve = Curve("IAPWS-95", scale_of_clusters, *_RANGE_OF_CLUSTERS)
    coefficients = np.concatenate([[_HEAT_OF_PAIRING], pairs, _scale(curve)])
    return Correlation(coefficients, iapws.iapws95_Tt, curve.Tmax, curve.source)


def _gaps_by_heat_capacity(component: Known, standard_gap: float) -> Iterator[Callable[[float], float]]:
    """The gap that gives the liquid its measured heat capacity, if it has one."""
    row = _LIQUID_CAPACITY.row(component.cas)
    if not row or not component.has("ideal_gas_enthalpy"):
        return
    polynomial = _capacity_polynomial(row)
    gas = component.correlation("ideal_gas_enthalpy").coefficients

    def integral(T: float) -> float:
        within = min(T, row["Tmax"])
        return dippr.EQ100(within, *polynomial, order=-1) + (T - within) * dippr.EQ100(within, *polynomial)

    def gap(T: float) -> float:
        liquid = integral(T) - integral(T_REFERENCE)
        latent = _latent_heat(component, T) - _latent_heat(component, T_REFERENCE)
        return standard_gap + float(ideal_gas_enthalpy(T, *gas)) - liquid - latent

    yield gap


def _of_dimers(component: Known, gap: Curve) -> Correlation:
    """Scale the dimers' equilibrium so that the saturated vapour has this gap."""
    pressure = component.correlation("vapor_pressure").coefficients
    widest = max(map(gap.function, np.linspace(gap.Tmin, gap.Tmax, 12).tolist()))
    heat = max(_HEAT_OF_PAIRING, 1.02 * widest)  # some molecules must stay single

    def scale(T: float) -> float:
        return exp(ln_vapor_pressure(T, *pressure)) / _strength(gap.function(T), heat)

    no_clusters = fit_constant("vapor_pressure", _OUT_OF_REACH).coefficients["vapor_pressure"]
    coefficients = np.concatenate([[heat], _scale(gap._replace(function=scale)), no_clusters])
    return Correlation(coefficients, gap.Tmin, gap.Tmax, gap.source)


def _strength(gap: float, heat: float) -> float:
    """The 4 K p that gives this gap."""
    return (1 - gap / heat) ** -2 - 1


def _scale(curve: Curve) -> np.ndarray:
    return fit_vapor_pressure(curve).coefficients["vapor_pressure"]
