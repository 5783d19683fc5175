"""Water's boiling curve by IAPWS-95, as one formula that goes on past both of its ends."""

from __future__ import annotations

from functools import cache

import numpy as np

from ...solver.symbolic.primitives import Numeric, elementwise
from ..components.iapws95 import P_CRITICAL, T_CRITICAL

COLDEST = 250.0  # K; in colder water the formulation has no sound liquid at every pressure
_DEGREE = 32  # which meets the formulation's own equilibrium within 1e-7
_WIDEST = (1 - COLDEST / T_CRITICAL) ** 0.5
_NEAREST = 1e-12  # to Tc, as a share of it; keeps the slope of a square root finite


@cache
def _coefficients() -> list[float]:
    """Of ln(P/Pc) / (Tc/T - 1) in powers of √(1 - T/Tc), mapped to [-1, 1]: Wagner's form, with more terms."""
    from chemicals.iapws import iapws95_Psat
    from numpy.polynomial import Chebyshev, Polynomial

    x = np.cos(np.pi * (np.arange(4 * _DEGREE) + 0.5) / (4 * _DEGREE))
    T = T_CRITICAL * (1 - (_WIDEST * (x + 1) / 2) ** 2)
    colder = T_CRITICAL / T - 1
    slopes = np.log([iapws95_Psat(value) / P_CRITICAL for value in T.tolist()]) / colder
    fit = Chebyshev.fit(x, slopes, _DEGREE, domain=[-1, 1], w=colder + 1e-4)
    return fit.convert(kind=Polynomial).coef[::-1].tolist()


def _slope(T: Numeric) -> Numeric:
    below_critical = np.maximum(1 - np.maximum(T, COLDEST) / T_CRITICAL, _NEAREST)
    x = 2 / _WIDEST * np.sqrt(below_critical) - 1
    total = 0.0
    for coefficient in _coefficients():
        total = total * x + coefficient
    return total


@elementwise
def ln_boiling_pressure(T: Numeric) -> Numeric:
    """ln(Psat / Pc). Beyond the curve's ends it is linear in 1/T, and only tells how far a state is from boiling."""
    return _slope(T) * (T_CRITICAL / T - 1)


def boiling_temperature(P: np.ndarray) -> np.ndarray:
    """The inverse, on numbers. The slope changes so little with T that each substitution gains a digit or so."""
    ln_P = np.log(P / P_CRITICAL)
    T = T_CRITICAL / (1 + ln_P / _slope(0.7 * T_CRITICAL))
    for _ in range(30):
        T, previous = T_CRITICAL / (1 + ln_P / _slope(T)), T
        if not np.any(abs(T - previous) > 1e-9):
            break
    return T
