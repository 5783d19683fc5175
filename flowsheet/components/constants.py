"""A compound's constants, each checked against the other tables and against physics before it is believed.

The tables are read in their order of merit, and only until a second one confirms the first. Values from reference
equations of state are not checked. The tolerances are empirical: they pass the usual scatter between handbooks.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import cache

from .database import HEOS, Datum, is_estimate, look_up, tabulated
from .fitting import UnusableCurve, fit_vapor_pressure, temperature_at
from .physical import atm

Tolerance = Callable[[float], float]

_AT_ONE_ATMOSPHERE = ", at 1 atm"
FORMATION_TOLERANCE = 12e3  # J/mol
_ENTROPY_TOLERANCE = 15.0  # J/(mol K)
_ESTIMATES_SCATTER = 3  # times as much as measurements
_ESTIMATES_VOTE = 0.5
# Tb / Tc is near 2/3 (Guldberg's rule). Metals and salts go down to the first limit, and waxes up to the second.
_REDUCED_BOILING_POINTS = (0.2, 0.93)
_LARGEST_REVISION = 30e3  # J/mol; ATcT has rightly moved the handbooks' heats of formation by up to 26 kJ/mol
_ROUGH_FORMATION = 5e3  # J/mol; by which Yaws, who often estimates, may miss the measured liquid


def boiling_tolerance(Tb: float) -> float:
    """K."""
    return min(0.02 * Tb, 7.5)


@cache
def checked(cas: str | None, column: str) -> Datum | None:
    """The best value of "Tb", "Tm", "Tc", "Pc", "omega" or "S0g"."""
    first = look_up(cas, column)
    if cas is None or (first and first.source == HEOS.source):
        return first
    if column == "Tb":
        return _boiling_point(cas)
    if column == "Tm":
        return _voted(tabulated(cas, column), lambda Tm: 0.03 * Tm, needed=1)
    if column == "S0g":
        return _voted(tabulated(cas, column), lambda _: _ENTROPY_TOLERANCE)
    return _critical_constants(cas)[column]


def measured_boiling_point(cas: str | None) -> Datum | None:
    """The normal boiling point, unless it is an estimate or the solid sublimes there."""
    Tb, Tm = checked(cas, "Tb"), checked(cas, "Tm")
    if Tb is None or is_estimate(Tb.source):
        return None
    sublimes = Tm is not None and abs(Tm.value - Tb.value) < 0.15 * Tb.value and Tm.value >= Tb.value
    return None if sublimes else Tb


def heat_of_formation(cas: str | None, by_way_of_liquid: Callable[[], Datum | None]) -> Datum | None:
    """Of the gas. The liquid's, with the heat of vaporization, is a witness that is called only if need be."""
    first = look_up(cas, "Hfg")
    if first is None or first.source == "Yaws" or is_estimate(first.source):
        liquid = by_way_of_liquid()
        return liquid if liquid and (first is None or abs(first.value - liquid.value) > _ROUGH_FORMATION) else first

    best = _voted(tabulated(cas, "Hfg"), lambda _: FORMATION_TOLERANCE)
    if best and best.doubt and (liquid := by_way_of_liquid()):
        best = _majority([*tabulated(cas, "Hfg"), liquid], lambda _: FORMATION_TOLERANCE, _ESTIMATES_VOTE)
    if first.source == "ATcT" and best != first:
        liquid = by_way_of_liquid()
        return best if liquid and abs(liquid.value - first.value) > _LARGEST_REVISION else first
    return best


def _voted(found: Iterable[Datum], tolerance: Tolerance, needed: float = _ESTIMATES_VOTE) -> Datum | None:
    """The first value if another measurement confirms it, and otherwise that of the majority."""
    seen: list[Datum] = []
    for datum in found:
        if seen and not is_estimate(datum.source) and abs(datum.value - seen[0].value) <= tolerance(seen[0].value):
            return seen[0]
        seen.append(datum)
    return _majority(seen, tolerance, needed)


def _majority(found: list[Datum], tolerance: Tolerance, needed: float) -> Datum | None:
    """The measured value that most others confirm, if it has the `needed` votes. In a tie, the earlier."""
    measured = [datum for datum in found if not is_estimate(datum.source)]
    estimates = [datum for datum in found if is_estimate(datum.source)]
    if len(measured) < 2:
        return next(iter(measured + estimates), None)

    def votes(datum: Datum) -> float:
        allowed = tolerance(datum.value)
        others = sum(abs(other.value - datum.value) <= allowed for other in measured if other is not datum)
        is_plausible = any(abs(other.value - datum.value) <= _ESTIMATES_SCATTER * allowed for other in estimates)
        return others or _ESTIMATES_VOTE * is_plausible

    first, best = measured[0], max(measured, key=votes)
    if votes(best) < needed:
        best = first
    if votes(best) >= 1 or (best is first and votes(first)):
        return best
    return _disputed(best, measured[1] if best is first else first)


def _disputed(datum: Datum, rival: Datum) -> Datum:
    return datum._replace(doubt=f"{datum.source} has {datum.value:.5g}, but {rival.source} has {rival.value:.5g}")


def _boiling_point(cas: str) -> Datum | None:
    """The vapour pressure curves are witnesses too, and the best of them is asked first."""
    from .curves import WHOLE_VAPOR_PRESSURES

    first, curves = look_up(cas, "Tb"), _boiling_points_of_curves(cas)
    curve = next(curves, None)
    if curve is None:
        return _voted(tabulated(cas, "Tb"), boiling_tolerance)
    if first and not is_estimate(first.source) and abs(curve.value - first.value) <= boiling_tolerance(first.value):
        return first
    on_curves = [curve, *curves]
    best = _majority([*tabulated(cas, "Tb"), *on_curves], boiling_tolerance, _ESTIMATES_VOTE) or curve
    weighty = [datum for datum in on_curves if datum.source.removesuffix(_AT_ONE_ATMOSPHERE) in WHOLE_VAPOR_PRESSURES]
    if weighty and all(abs(datum.value - best.value) > boiling_tolerance(best.value) for datum in weighty):
        return _disputed(best, weighty[0])
    return best


def _boiling_points_of_curves(cas: str) -> Iterator[Datum]:
    from .curves import measured_vapor_pressures

    for curve in measured_vapor_pressures(cas):
        try:
            coefficients = fit_vapor_pressure(curve).coefficients["vapor_pressure"]
        except UnusableCurve:
            continue
        T, Tm = temperature_at(atm, coefficients), checked(cas, "Tm")
        if Tm is None or T > Tm.value:  # or else the solid sublimes, as carbon dioxide does
            yield Datum(T, curve.source + _AT_ONE_ATMOSPHERE)


@cache
def _critical_constants(cas: str) -> dict[str, Datum | None]:
    """Tc, Pc and omega, which together must make the compound boil where it does."""
    Tb, omega = measured_boiling_point(cas), look_up(cas, "omega")
    Tc = _voted(_possible_critical_temperatures(cas, Tb), lambda Tc: 0.05 * Tc, needed=1)
    Pc = _voted(tabulated(cas, "Pc"), lambda Pc: 0.2 * Pc, needed=1)
    if Tc is None and Tb and (Tc := look_up(cas, "Tc")):
        Tc = Tc._replace(doubt=f"{Tc.value:.5g} K does not go with a boiling point of {Tb.value:.5g} K")
    elif Tb and Tc and Pc and omega and not _boils_at(Tb, Tc, Pc, omega):
        # One of the three is wrong, or they come from tables that differ. So look closer at the first two.
        Tc = _settled(list(_possible_critical_temperatures(cas, Tb)), lambda Tc: 0.015 * Tc) or Tc
        Pc = _settled(list(tabulated(cas, "Pc")), lambda Pc: 0.08 * Pc) or Pc
        omega = _acentric_factor(cas, Tb, Tc, Pc)
    return {"Tc": Tc, "Pc": Pc, "omega": omega}


def _settled(found: list[Datum], tolerance: Tolerance) -> Datum | None:
    best = _majority([datum for datum in found if not is_estimate(datum.source)], tolerance, needed=1)
    return best if best and not best.doubt else None


def _possible_critical_temperatures(cas: str, Tb: Datum | None) -> Iterator[Datum]:
    lowest, highest = _REDUCED_BOILING_POINTS
    return (Tc for Tc in tabulated(cas, "Tc") if Tb is None or lowest * Tc.value < Tb.value < highest * Tc.value)


def _implied_omega(Tb: float, Tc: Datum, Pc: Datum) -> float:
    from chemicals.acentric import LK_omega

    return LK_omega(Tb, Tc.value, Pc.value)


def _boils_at(Tb: Datum, Tc: Datum, Pc: Datum, omega: Datum) -> bool:
    shift = boiling_tolerance(Tb.value)
    return _implied_omega(Tb.value - shift, Tc, Pc) <= omega.value <= _implied_omega(Tb.value + shift, Tc, Pc)


def _acentric_factor(cas: str, Tb: Datum, Tc: Datum, Pc: Datum) -> Datum:
    found = list(tabulated(cas, "omega"))
    if Tb.doubt and not _boils_at(Tb, Tc, Pc, found[0]):
        return found[0]._replace(doubt=f"{found[0].value:.3g} does not go with a boiling point of {Tb.value:.5g} K")
    fitting = (omega for omega in found if _boils_at(Tb, Tc, Pc, omega))
    return next(fitting, Datum(_implied_omega(Tb.value, Tc, Pc), "Lee-Kesler estimate"))
