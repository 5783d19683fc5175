"""Choosing among the curves that the tables and estimates offer, by checking each against other data.

The tolerances are empirical, and wide: they are to catch misprints and rows of the wrong compound.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .constants import boiling_tolerance, checked, measured_boiling_point
from .correlations import T_REFERENCE, heat_of_vaporization, ideal_gas_enthalpy, liquid_volume, ln_vapor_pressure
from .curves import POLING, SOURCES, WHOLE_VAPOR_PRESSURES, Known
from .database import COMMON_CHEMISTRY, CRC_ORGANIC, CRC_STANDARD, Datum, is_estimate
from .fitting import FITTERS, LARGEST_FIT_ERROR, Fit, UnusableCurve, fit_constant, temperature_at
from .physical import R, atm

_LOW_PRESSURE = 3e4  # Pa; an ordinary saturated vapour is within 3 % of ideal there
ORDINARY_COMPRESSIBILITIES = (0.85, 1.15)
_CAPACITY_TOLERANCE = 0.25
_VOLUME_TOLERANCE = 0.1
_FAIR_EXTRAPOLATION = 0.05  # of Tb; by which a curve that was measured under vacuum may miss it and yet be sound
_BEHIND_ESTIMATES = ("Tb", "Tc", "Pc", "omega", "molar_mass", "vapor_pressure", "heat_of_vaporization")


class Choice(NamedTuple):
    fit: Fit
    Tmin: float
    Tmax: float
    source: str
    objection: str = ""


def best_curve(component: Known, quantity: str) -> Choice | None:
    """The first curve that nothing speaks against, or else the first of all, with the objection to it."""
    first = None
    for choice in _fitted(component, quantity):
        if first and quantity == "vapor_pressure" and _stands(component, first, choice):
            break
        objection = _objection(component, quantity, choice.fit, choice.source)
        if not objection:
            return choice
        first = first or choice._replace(objection=objection)
    return first


def _fitted(component: Known, quantity: str) -> Iterator[Choice]:
    """The sources that can be fitted. A few rows of the tables are misprinted beyond that."""
    for found in SOURCES[quantity](component):
        if isinstance(found, Datum):
            yield Choice(fit_constant(quantity, found.value), 0, np.inf, found.source)
            continue
        try:
            fit = FITTERS[quantity](found)
        except UnusableCurve:
            continue
        if fit.error <= LARGEST_FIT_ERROR:
            yield Choice(fit, found.Tmin, found.Tmax, found.source)


def _objection(component: Known, quantity: str, fit: Fit, source: str) -> str:
    """What speaks against a source's curve for a quantity."""
    if component.cas is None or not component.volatile or source.startswith(("REFPROP", "IAPWS")):
        return ""
    rests_on_others = is_estimate(source) or quantity == "heat_of_vaporization"
    if rests_on_others and any(map(component.is_given, _BEHIND_ESTIMATES)):
        return ""  # the user's own values need not agree with the tables
    if quantity == "vapor_pressure":
        return _against_boiling_point(component, fit.coefficients[quantity])
    if quantity == "heat_of_vaporization":
        return _against_clapeyron(component, fit.coefficients[quantity], source)
    if quantity == "heat_capacity":
        return _against_standard_capacity(component, fit.coefficients["ideal_gas_enthalpy"])
    return _against_density(component, fit.coefficients[quantity])


def _stands(component: Known, first: Choice, rival: Choice) -> bool:
    """Whether a vapour pressure that misses the boiling point is still to be preferred to a later source."""
    Tb = measured_boiling_point(component.cas)
    if Tb is None or Tb.doubt:
        return first.source in WHOLE_VAPOR_PRESSURES or is_estimate(rival.source)
    miss = abs(temperature_at(atm, first.fit.coefficients["vapor_pressure"]) / Tb.value - 1)
    return is_estimate(rival.source) and first.Tmax < Tb.value and miss < _FAIR_EXTRAPOLATION


def vapor_compressibility(pressure: np.ndarray, heat: np.ndarray) -> float:
    """Z of the saturated vapour at a low pressure, by Clapeyron's equation, from the two correlations' coefficients."""
    T = temperature_at(_LOW_PRESSURE, pressure)
    slope = ln_vapor_pressure(T + 0.5, *pressure) - ln_vapor_pressure(T - 0.5, *pressure)
    return float(heat_of_vaporization(T, *heat) / (R * T * T * slope))


def _against_boiling_point(component: Known, coefficients: np.ndarray) -> str:
    Tb = measured_boiling_point(component.cas)
    boils = temperature_at(atm, coefficients)
    if Tb is None or abs(boils - Tb.value) <= boiling_tolerance(Tb.value):
        return ""
    return f"it reaches 1 atm at {boils:.0f} K, but {Tb.source} has a boiling point of {Tb.value:.0f} K"


def _against_clapeyron(component: Known, coefficients: np.ndarray, source: str) -> str:
    if not component.has("vapor_pressure") or "Clapeyron" in source:
        return ""
    Z = vapor_compressibility(component.correlation("vapor_pressure").coefficients, coefficients)
    lowest, highest = ORDINARY_COMPRESSIBILITIES
    if Z <= highest and (Z >= lowest or not is_estimate(source)):  # a measured one is low if the vapour associates
        return ""
    return f"it is {Z:.2f} times what the slope of the vapour pressure implies"


def _against_standard_capacity(component: Known, coefficients: np.ndarray) -> str:
    Cp = ideal_gas_enthalpy(T_REFERENCE + 1, *coefficients)
    listed = [value for table in (CRC_STANDARD, POLING) if (value := table.row(component.cas).get("Cpg"))]
    if not listed or any(abs(Cp / value - 1) <= _CAPACITY_TOLERANCE for value in listed):
        return ""
    return f"it is {Cp:.0f} J/(mol K) at 298 K, where the handbooks have {listed[0]:.0f}"


def _against_density(component: Known, coefficients: np.ndarray) -> str:
    Tb, Tm = checked(component.cas, "Tb"), checked(component.cas, "Tm")
    if Tb is None or Tb.value < T_REFERENCE or (Tm and Tm.value > T_REFERENCE):
        return ""  # the handbooks' densities are then not those of the liquid at room temperature
    density, mass = CRC_ORGANIC.row(component.cas).get("rho"), component.molar_mass
    volumes = (COMMON_CHEMISTRY.row(component.cas).get("Vml"), density and mass and mass / density)
    listed = [value for value in volumes if value]
    volume = liquid_volume(T_REFERENCE, *coefficients)
    if not listed or any(abs(volume / value - 1) <= _VOLUME_TOLERANCE for value in listed):
        return ""
    return f"it is {1e6 * volume:.1f} cm³/mol at 298 K, where the handbooks have {1e6 * listed[0]:.1f}"
