"""Henry's constants: H in p = H x, for a gas at infinite dilution in a solvent."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from math import exp, isfinite, log
from typing import Any, NamedTuple

from ...solver.errors import InputError
from ...solver.symbolic.quantities import to_si
from .component import Component, PropertyCurve
from .components import Components
from .correlations import T_REFERENCE
from .database import WATER, read_json
from .groups import tabulated_groups
from .physical import R

HenryConstants = Mapping[Any, PropertyCurve]  # by (gas, solvent)

GAS_BOILS_BELOW = 235.0  # K; propane and hydrogen sulfide do, and ammonia does not
_FREEZING = 273.15  # K
_USUAL_RANGE = (250.0, 450.0)  # K; of a constant or function that comes without one

# IAPWS G7-04, table 2 (Fernández-Prini, Alvarez and Harvey, 2003): A, B, C and the highest temperature, in K.
_IAPWS = {
    "7440-59-7": (-3.52839, 7.12983, 4.47770, 553.18),  # helium
    "7440-01-9": (-3.18301, 5.31448, 5.43774, 543.36),  # neon
    "7440-37-1": (-8.40954, 4.29587, 10.52779, 568.36),  # argon
    "7439-90-9": (-8.97358, 3.61508, 11.29963, 525.56),  # krypton
    "7440-63-3": (-14.21635, 4.00041, 15.60999, 574.85),  # xenon
    "1333-74-0": (-4.73284, 6.08954, 6.06066, 636.09),  # hydrogen
    "7727-37-9": (-9.67578, 4.72162, 11.70585, 636.46),  # nitrogen
    "7782-44-7": (-9.44833, 4.43822, 11.42005, 616.52),  # oxygen
    "630-08-0": (-10.52862, 5.13259, 12.01421, 588.67),  # carbon monoxide
    "124-38-9": (-8.55445, 4.01195, 9.52345, 642.66),  # carbon dioxide
    "7783-06-4": (-4.51499, 5.23538, 4.42126, 533.09),  # hydrogen sulfide
    "74-82-8": (-10.44708, 4.66491, 12.12986, 633.11),  # methane
    "74-84-0": (-19.67563, 4.51222, 20.62567, 473.46),  # ethane
    "2551-62-4": (-16.56118, 2.15289, 20.35440, 505.55),  # sulfur hexafluoride
}
_HOTTEST_WATER = 575.0  # K; nearer its critical point no activity model holds
_COHESION_OF_WATER = 2.3e9  # Pa: its energy of vaporization over its volume, at 298 K

_SANDER = "thermo/Interaction Parameters/Sander_henry_T_dep.json"
_SANDER_RANGE = (_FREEZING, 353.15)  # K
_REACT_WITH_WATER = ("7647-01-0", "10035-10-6", "10034-85-2", "50-00-0")  # HCl, HBr, HI and formaldehyde
# The digest averages over all reports, also stray ones. By CAS number, what Sander's (2023) reviews agree on instead:
# the solubility at 298 K in mol/(m³ Pa), and the slope of its logarithm with 1/T, in K.
_REVIEWED = {"7664-41-7": (0.59, 4200.0)}  # ammonia
_MOLARITY_OF_WATER = 55345.0  # mol/m³ at 298 K
# Sander gives a value and a slope at 298 K. The curvature is that of a heat capacity of solution which is typical of
# IAPWS's gases, and it goes only to gases that dissolve as sparingly as those do.
_CAPACITY_OF_SOLUTION = 200.0  # J/(mol K)
SPARINGLY_SOLUBLE = 1e7  # Pa


class Solubility(NamedTuple):
    """How a gas dissolves in one solvent. With no `ln_constant`, it is by Raoult's law."""

    source: str
    Tmin: float
    Tmax: float
    ln_constant: Callable[[float], float] | None = None  # ln(H / Pa) at a T in K, and at no pressure
    pressure_slope: Callable[[float], float] | None = None  # of that, in 1/Pa

    def ln_constant_at(self, T: float, P: float) -> float:
        """With the effect of pressure, where that is known."""
        assert self.ln_constant
        return self.ln_constant(T) + (self.pressure_slope(T) * P if self.pressure_slope else 0.0)


IDEAL_SOLUBILITY = Solubility("ideal solubility", *_USUAL_RANGE)


def is_gas(component: Component) -> bool:
    """Whether it needs no binary parameters. Of those that liquefy easily, as butane does, UNIFAC can say more."""
    Tb = component.Tb if component.volatile else None
    return Tb is not None and (Tb < GAS_BOILS_BELOW or (Tb < _FREEZING and not tabulated_groups(component)[0]))


def gas_and_solvent(components: Components, i: int, j: int) -> tuple[int, int]:
    """Two positions, with that of the lower boiling point first."""
    first, second = ((components[k].volatile and components[k].Tb) or float("inf") for k in (i, j))
    return (i, j) if first <= second else (j, i)


def needs_constant(gas: Component, solvent: Component) -> bool:
    """In water the ideal solubility is wrong by orders of magnitude, one way or the other."""
    return solvent.cas == WATER and is_gas(gas)


def no_constant(gas: Component, solvent: Component) -> str:
    reason = "reacts with" if gas.cas in _REACT_WITH_WATER else "has no tabulated Henry's constant in"
    return (
        f"{gas.name} {reason} {solvent.name}. Give henry={{{(gas.name, solvent.name)}: ...}}, the H in p = H x that "
        f"holds in your range, or keep it out of the liquid with noncondensable=[{gas.name!r}]."
    )


def tabulated_solubility(gas: Component, solvent: Component) -> Solubility | None:
    if solvent.cas != WATER or not (gas.volatile and gas.condensable and solvent.condensable):
        return None
    if gas.cas in _IAPWS:
        return _by_iapws(gas, *_IAPWS[gas.cas])
    # Butane never gets past being dilute in water. Dimethyl ether and methylamine do, and suit an activity model.
    stays_dilute = (gas.Tb or _FREEZING) < _FREEZING and not gas.atoms.keys() & {"O", "N"}
    return by_sander(gas) if gas.cas and (is_gas(gas) or stays_dilute) else None


def _by_iapws(gas: Component, A: float, B: float, C: float, Tmax: float) -> Solubility:
    from chemicals.iapws import iapws92_Psat, iapws95_Tc

    Tc, Pc, omega = gas.Tc or 0.0, gas.Pc or 0.0, gas.omega or 0.0

    def pressure_slope(T: float) -> float:
        """The dissolved gas's Poynting factor, over the fugacity coefficient that it has alone (Lewis's rule)."""
        volume = 0.095 * R * Tc / Pc + 2.35 * R * T / _COHESION_OF_WATER  # Lyckman and others (1965), from memory
        Tr = T / Tc
        virial = R * Tc / Pc * (0.083 - 0.422 / Tr**1.6 + omega * (0.139 - 0.172 / Tr**4.2))  # Abbott's form
        return (volume - virial) / (R * T)

    def ln_constant(T: float) -> float:
        Tr, Psat = T / iapws95_Tc, iapws92_Psat(T)
        at_saturation = log(Psat) + A / Tr + B * (1 - Tr) ** 0.355 / Tr + C * Tr**-0.41 * exp(1 - Tr)
        return at_saturation - pressure_slope(T) * Psat

    return Solubility("IAPWS G7-04", _FREEZING, min(Tmax, _HOTTEST_WATER), ln_constant, pressure_slope)


def by_sander(gas: Component) -> Solubility | None:
    """In water, by `thermo`'s digest of Sander's compilation."""
    row = read_json(_SANDER)["data"].get(f"{gas.cas} {WATER}")
    if row is None or gas.cas in _REACT_WITH_WATER:
        return None
    A, B = row["A"], row["B"]
    if gas.cas in _REVIEWED:
        solubility, slope = _REVIEWED[gas.cas]
        A, B = log(_MOLARITY_OF_WATER / solubility) + slope / T_REFERENCE, -slope
    capacity = _CAPACITY_OF_SOLUTION if A + B / T_REFERENCE > log(SPARINGLY_SOLUBLE) else 0.0

    def ln_constant(T: float) -> float:
        return A + B / T - capacity / R * (T_REFERENCE / T - 1 + log(T / T_REFERENCE))

    return Solubility("Sander", *_SANDER_RANGE, ln_constant)


def given_solubilities(components: Components, henry: HenryConstants | None) -> dict[tuple[int, int], Solubility]:
    """The user's constants, by the positions of the gas and the solvent."""
    if not isinstance(henry, Mapping | None):
        raise InputError(f'henry is a mapping such as {{("CO2", "methanol"): "150 bar"}}, not {henry!r}.')
    found = {}
    for pair, value in (henry or {}).items():
        if not isinstance(pair, tuple) or len(pair) != 2:
            raise InputError(f'The keys of henry are a gas and its solvent, such as ("CO2", "methanol"), not {pair!r}.')
        gas, solvent = map(components.index, pair)
        if gas == solvent or (gas, solvent) in found or (solvent, gas) in found:
            raise InputError(f"henry[{pair}] must be for two different components, and each pair is given once.")
        if not (components[gas].volatile and components[gas].condensable and components[solvent].condensable):
            raise InputError(f"henry[{pair}] needs a volatile gas, and neither of the two may be noncondensable.")
        if (components[gas].Tb or 0) > (components[solvent].Tb or float("inf")) and is_gas(components[solvent]):
            raise InputError(f"henry[{pair}] has the gas second. Write {pair[::-1]}.")
        found[gas, solvent] = _given(f"henry[{pair}]", value)
    return found


def _given(name: str, value: Any) -> Solubility:
    Tmin, Tmax = _USUAL_RANGE
    if isinstance(value, tuple | list) and len(value) == 3 and callable(value[0]):
        Tmin, Tmax = (float(to_si(T, "K", f"the range of {name}")) for T in value[1:])
        if not 0 < Tmin < Tmax < float("inf"):
            raise InputError(f"The range of {name} must rise from above 0 K, but is {Tmin:g} to {Tmax:g} K.")
        value = value[0]

    def ln_constant(T: float) -> float:
        try:
            typed: Any = value(T) if callable(value) else value
        except (ArithmeticError, ValueError) as problem:
            raise InputError(
                f"{name} fails at {T:.5g} K: {problem}. To set its range, give (function, Tmin, Tmax)."
            ) from problem
        constant = to_si(typed, "Pa", name)
        if constant.ndim or not isfinite(constant) or constant <= 0:
            raise InputError(f"{name} must be one positive pressure, H in p = H x, but is {typed!r} at {T:.5g} K.")
        return log(constant)

    return Solubility("given", Tmin, Tmax, ln_constant)
