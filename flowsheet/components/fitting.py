"""Fitting a source's curve to the forms in `correlations`, by linear least squares."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .correlations import (
    T_REFERENCE,
    heat_of_vaporization,
    ideal_gas_enthalpy,
    ideal_gas_entropy,
    liquid_volume,
    ln_vapor_pressure,
)

# The degrees, weights and limits in this module are empirical.
LARGEST_FIT_ERROR = 0.05  # relative
_PRESSURE_DEGREE = 8
_LATENT_DEGREE = 5
_CAPACITY_DEGREE = 10
_VOLUME_DEGREE = 6
_THETAS = (150.0, 300.0, 500.0, 800.0, 1300.0)  # K; the heat capacity is fitted with each, and the best is kept
_LIGHT_WEIGHT = 0.2  # of points at which a fit may give way
_OUTSIDE_WEIGHT = 0.005  # of points beyond a heat capacity's range

# Nearer to the critical point the heat of vaporization fades out, where the true one has an infinite slope.
_SMALLEST_TAU = 0.01
_NONVOLATILE_LN_PRESSURE = -60.0
_MOST_SWELLING = 0.1  # of ln V, past the end of its curve
_BOILING_RANGE = np.geomspace(2.0, 8000.0, 200)  # K

# Chebyshev points, ascending: they keep a fit's error and its slope in hand at the ends of the range.
_NODES = -np.cos(np.linspace(0.0, np.pi, 48))


class Curve(NamedTuple):
    """A property as its source gives it: a function of one temperature, in SI, and where it holds."""

    source: str
    function: Callable[[float], float]
    Tmin: float
    Tmax: float
    Tc: float | None = None  # where a heat of vaporization vanishes, and a volume is steepest


class Fit(NamedTuple):
    """Coefficients for each kind of correlation that a curve yields, and the largest relative error."""

    coefficients: dict[str, np.ndarray]
    error: float


class UnusableCurve(Exception):
    """A curve that no physical property follows. The message completes "The curve …"."""


def fit_vapor_pressure(curve: Curve) -> Fit:
    T, middle, half_width = _grid(curve.Tmin, curve.Tmax)
    ln_P = np.log(_sample(curve, T))
    weights = np.where(ln_P > np.log(100.0), 1.0, _LIGHT_WEIGHT)  # the sources themselves are rough in a deep vacuum
    polynomial = _least_squares(np.vander(_NODES, _PRESSURE_DEGREE + 1) * (weights / T)[:, None], weights * ln_P)
    c = np.array([middle, half_width, *np.polyval(np.polyder(polynomial), [-1.0, 1.0]), *polynomial])
    fitted = ln_vapor_pressure(T, *c)
    if np.diff(fitted).min() < -1e-10:
        raise UnusableCurve("falls as the temperature rises")
    return Fit({"vapor_pressure": c}, np.abs(fitted - ln_P).max())


def fit_heat_of_vaporization(curve: Curve) -> Fit:
    Tc = curve.Tc or 1.5 * curve.Tmax
    Tmax = min(curve.Tmax, (1 - _SMALLEST_TAU) * Tc)
    T, _, _ = _grid(curve.Tmin, Tmax)
    heat = _sample(curve, T)
    tau = 1 - T / Tc
    basis = np.column_stack([np.log(tau), np.vander(tau, _LATENT_DEGREE + 1)])
    weights = np.where(tau > 0.05, 1.0, _LIGHT_WEIGHT)
    # Over a narrow range the columns are nearly dependent, and unchecked coefficients would overflow.
    exponent, *polynomial = _least_squares(basis * weights[:, None], weights * np.log(heat / heat[0]), cutoff=1e-7)
    ends = tau[[-1, 0]]
    slopes = exponent / ends + np.polyval(np.polyder(polynomial), ends)
    c = np.array([heat[0] * np.exp(polynomial[-1]), Tc, *ends, *slopes, exponent, *polynomial[:-1]])
    return Fit({"heat_of_vaporization": c}, np.abs(heat_of_vaporization(T, *c) / heat - 1).max())


def fit_liquid_volume(curve: Curve) -> Fit:
    T, middle, half_width = _grid(curve.Tmin, curve.Tmax)
    volume = _sample(curve, T)
    basis = np.vander(_NODES, _VOLUME_DEGREE + 1)
    critical = ((curve.Tc or np.inf) - middle) / half_width
    if 1 < critical < 1.5:
        root = (critical - _NODES) ** (1 / 3)
        steepness, *polynomial = _least_squares(np.column_stack([root, basis]), np.log(volume))
    else:  # the polynomial can do without a root that is far off
        critical, steepness, polynomial = 2.0, 0.0, _least_squares(basis, np.log(volume))
    ends = np.array([-1.0, 1.0])
    slopes = np.polyval(np.polyder(polynomial), ends) - steepness / 3 * (critical - ends) ** (-2 / 3)
    levelling = max(4.0, slopes[1] / _MOST_SWELLING)
    c = np.array([middle, half_width, *slopes, levelling, critical, steepness, *polynomial])
    return Fit({"liquid_volume": c}, np.abs(liquid_volume(T, *c) / volume - 1).max())


def fit_heat_capacity(curve: Curve) -> Fit:
    """Fit Cp as a polynomial in v = (θ − T)/(θ + T), which maps all temperatures into (−1, 1)."""
    T = np.exp(_grid(np.log(curve.Tmin), np.log(curve.Tmax))[0]).clip(curve.Tmin, curve.Tmax)
    Cp = _sample(curve, T)
    # Few plants run below 200 K or above 1200 K, so the fit gives way there first.
    inside = np.where((T > 200) & (T < 1200), 1.0, _LIGHT_WEIGHT)
    trials = []
    for theta in _THETAS:
        # Lightly weighted points outside the range keep the polynomial tame there.
        outside = theta * (1 - _NODES[1:-1]) / (1 + _NODES[1:-1])
        outside = outside[(outside < T[0]) | (outside > T[-1])]
        all_T = np.append(T, outside)
        all_Cp = np.append(Cp, _levelled_off(T, Cp, outside))
        weights = np.append(inside, np.full(len(outside), _OUTSIDE_WEIGHT))
        basis = np.vander((theta - all_T) / (theta + all_T), _CAPACITY_DEGREE + 1) / all_Cp[:, None]
        polynomial = _least_squares(basis * weights[:, None], weights)
        errors = basis @ polynomial - 1
        if np.polyval(polynomial, _NODES).min() > 0:
            trials.append((np.linalg.norm(errors * weights), theta, polynomial, np.abs(errors[: len(T)]).max()))
    if not trials:
        raise UnusableCurve("is too irregular to fit")
    _, theta, polynomial, error = min(trials, key=lambda trial: trial[0])
    return Fit(_integrals(theta, polynomial), error)


def fit_constant(quantity: str, value: float) -> Fit:
    """Coefficients that give `value` at every temperature."""
    if quantity == "heat_capacity":
        return Fit(_integrals(T_REFERENCE, np.append(np.zeros(_CAPACITY_DEGREE), value)), 0.0)
    if quantity == "heat_of_vaporization":
        c = [value, 1.0, 0.5, 0.5, *np.zeros(3 + _LATENT_DEGREE)]
    elif quantity == "liquid_volume":
        c = [0.0, 1.0, 0.0, 0.0, 0.0, 2.0, 0.0, *np.zeros(_VOLUME_DEGREE), np.log(value)]
    else:
        ln_P = np.log(value) if value else _NONVOLATILE_LN_PRESSURE
        c = [0.0, 1.0, ln_P, ln_P, *np.zeros(_PRESSURE_DEGREE - 1), ln_P, 0.0]
    return Fit({quantity: np.array(c)}, 0.0)


def temperature_at(P: float, coefficients: np.ndarray) -> float:
    """Where a fitted vapour pressure reaches P, to about 0.01 K."""
    ln_P = ln_vapor_pressure(_BOILING_RANGE, *coefficients)
    return float(1 / np.interp(np.log(P), ln_P, 1 / _BOILING_RANGE))


def _levelled_off(T: np.ndarray, Cp: np.ndarray, outside: np.ndarray) -> np.ndarray:
    """Continue a heat capacity from its ends, with its slope there, towards finite values at 0 and ∞."""
    rise_below, rise_above = (np.log(Cp[i] / Cp[j]) / np.log(T[i] / T[j]) for i, j in ((0, 2), (-1, -3)))
    below = Cp[0] * np.exp(np.clip(rise_below, -0.3, 1.5) * (np.minimum(outside / T[0], 1) ** 2 - 1) / 2)
    above = Cp[-1] * (1 + np.clip(rise_above, -0.1, 1.0) * (1 - T[-1] / outside))
    return np.where(outside < T[0], below, above)


def _integrals(theta: float, Cp: np.ndarray) -> dict[str, np.ndarray]:
    """Integrate by partial fractions, with dT = −2θ dv/(1 + v)² and dT/T = −2 dv/(1 − v²)."""
    hot, cold = np.polyval(Cp, [-1.0, 1.0])
    logarithmic = 2 * theta * np.polyval(np.polyder(Cp), -1.0)
    enthalpy = np.array([theta, hot, logarithmic, *np.polyint(np.polydiv(Cp, [1, 2, 1])[0])])
    enthalpy[3:] *= -2 * theta
    entropy = np.array([theta, cold, hot - cold, *np.polyint(2 * np.polydiv(Cp, [1, 0, -1])[0])])
    enthalpy[-1] -= ideal_gas_enthalpy(T_REFERENCE, *enthalpy)
    entropy[-1] -= ideal_gas_entropy(T_REFERENCE, *entropy)
    return {"ideal_gas_enthalpy": enthalpy, "ideal_gas_entropy": entropy}


def _grid(low: float, high: float) -> tuple[np.ndarray, float, float]:
    if not low < high:
        raise UnusableCurve("has an empty range")
    middle, half_width = (high + low) / 2, (high - low) / 2
    return (middle + half_width * _NODES).clip(low, high), middle, half_width


def _sample(curve: Curve, temperatures: np.ndarray) -> np.ndarray:
    values = []
    for T in temperatures.tolist():
        try:
            value = float(curve.function(T))
        except (ArithmeticError, TypeError, ValueError) as error:
            raise UnusableCurve(f"fails at {T:.5g} K ({error})") from error
        if not 0 < value < np.inf:
            raise UnusableCurve(f"is {value:.5g} at {T:.5g} K, where it must be positive")
        values.append(value)
    return np.array(values)


def _least_squares(basis: np.ndarray, values: np.ndarray, cutoff: float | None = None) -> np.ndarray:
    return np.linalg.lstsq(basis, values, rcond=cutoff)[0]


FITTERS: dict[str, Callable[[Curve], Fit]] = {
    "vapor_pressure": fit_vapor_pressure,
    "heat_of_vaporization": fit_heat_of_vaporization,
    "heat_capacity": fit_heat_capacity,
    "liquid_volume": fit_liquid_volume,
}
