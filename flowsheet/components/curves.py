"""The sources of each temperature-dependent property, best first.

The order follows that of `thermo`: measured tables, then estimates. Each function is a generator, so
a table is read only if all before it have failed.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from math import exp, log
from typing import Any, Protocol

import numpy as np
from chemicals import dippr, heat_capacity, iapws, phase_change, vapor_pressure, volume
from fluids.constants import R, atm

from .correlations import T_REFERENCE, Correlation, heat_of_vaporization, ln_vapor_pressure
from .database import (
    COMMON_CHEMISTRY,
    CRC_ORGANIC,
    CRC_STANDARD,
    HEOS,
    JOBACK,
    TRC,
    WATER,
    WEBBOOK,
    Datum,
    Table,
    condensed_phase,
    read_json,
)
from .fitting import Curve

Sources = Iterator[Curve | Datum]  # a Datum is a value that holds at all temperatures


class Known(Protocol):
    """What is known of a component so far, from which the rest may be estimated."""

    @property
    def cas(self) -> str | None: ...
    @property
    def Tb(self) -> float | None: ...
    @property
    def Tc(self) -> float | None: ...
    @property
    def Pc(self) -> float | None: ...
    @property
    def omega(self) -> float | None: ...
    @property
    def molar_mass(self) -> float | None: ...
    @property
    def atoms(self) -> Mapping[str, float]: ...
    @property
    def volatile(self) -> bool: ...
    def is_given(self, keyword: str) -> bool: ...
    def has(self, kind: str) -> bool: ...
    def correlation(self, kind: str) -> Correlation: ...


# Reduced temperatures between which a source that states no range is used. Both are empirical.
_COLDEST = 0.3
_HOTTEST_VOLUME = 0.99  # the volume's slope is infinite at the critical point, so its fit stops short of it
_MCGARRY = Table("Wagner (McGarry)", "Vapor Pressure/Wagner Original McGarry.tsv")
_WAGNER = Table("Wagner (Poling)", "Vapor Pressure/Wagner Collection Poling.tsv")
_EXTENDED_ANTOINE = Table("extended Antoine (Poling)", "Vapor Pressure/Antoine Extended Collection Poling.tsv")
_PERRY_PRESSURE = Table("Perry", "Vapor Pressure/Table 2-8 Vapor Pressure of Inorganic and Organic Liquids.tsv")
_VDI_PRESSURE = Table("VDI", "Vapor Pressure/VDI PPDS Boiling temperatures at different pressures.tsv")
_ANTOINE = Table("Antoine (Poling)", "Vapor Pressure/Antoine Collection Poling.tsv")
_ALCOCK = Table("Alcock", "Vapor Pressure/Alcock_Itkin_Horrigan_metalic_elements.tsv")
_LANDOLT = Table("Antoine (Landolt)", "Vapor Pressure/Landolt_antoine_V20.tsv")
_PERRY_HEAT = Table("Perry", "Phase Change/Table 2-150 Heats of Vaporization of Inorganic and Organic Liquids.tsv")
_VDI_HEAT = Table("VDI", "Phase Change/VDI PPDS Enthalpies of vaporization.tsv")
_CRC_HEAT = Table("CRC", "Phase Change/CRC Handbook Heat of Vaporization.tsv")
POLING = Table("Poling", "Heat Capacity/PolingDatabank.tsv")
_PERRY_DENSITY = Table("Perry", "Density/Perry Parameters 105.tsv")
_VDI_DENSITY = Table("VDI", "Density/VDI PPDS Density of Saturated Liquids.tsv")
_COSTALD = Table("COSTALD", "Density/COSTALD Parameters.tsv")
_CRC_LIQUID = Table("CRC", "Density/CRC Liquid Inorganic Constant Densities.tsv")
_CRC_SOLID = Table("CRC, solid", "Density/CRC Solid Inorganic Constant Densities.tsv")
# These reach from the triple point to the critical point and were evaluated as wholes, unlike the Antoine tables.
WHOLE_VAPOR_PRESSURES = {table.source for table in (_MCGARRY, _WAGNER, _PERRY_PRESSURE, _VDI_PRESSURE)}


def measured_vapor_pressures(cas: str | None) -> Iterator[Curve]:
    if cas == WATER:
        yield Curve("IAPWS-95", iapws.iapws95_Psat, 235.0, iapws.iapws95_Tc)
    if fit := _reference_fit(cas, "VaporPressure"):
        ln_P = _scaled_polynomial(fit["coeffs"], fit["Tmin"], fit["Tmax"])
        yield Curve("REFPROP", lambda T: exp(ln_P(T)), fit["Tmin"], fit["Tmax"])
    yield from _refitted_vapor_pressures(cas)
    yield from _tabulated(_MCGARRY, cas, vapor_pressure.Wagner_original, "Tc Pc A B C D", "Tmin Tc")
    yield from _tabulated(_WAGNER, cas, vapor_pressure.Wagner, "Tc Pc A B C D")
    yield from _tabulated(_EXTENDED_ANTOINE, cas, vapor_pressure.TRC_Antoine_extended, "Tc to A B C n E F")
    yield from _tabulated(_PERRY_PRESSURE, cas, dippr.EQ101, "C1 C2 C3 C4 C5")
    yield from _tabulated(_VDI_PRESSURE, cas, vapor_pressure.Wagner, "Tc Pc A B C D", "Tm Tc")
    yield from _tabulated(_ANTOINE, cas, vapor_pressure.Antoine, "A B C")
    natural_antoine = partial(vapor_pressure.Antoine, base=np.e)
    yield from _tabulated(WEBBOOK, cas, natural_antoine, "AntoineA AntoineB AntoineC", "AntoineTmin AntoineTmax")
    yield from _tabulated(_ALCOCK, cas, dippr.EQ101, "A B C D E")
    yield from _tabulated(_LANDOLT, cas, natural_antoine, "A B C")


def vapor_pressures(component: Known) -> Sources:
    yield from measured_vapor_pressures(component.cas)
    Tc, Pc, omega = component.Tc, component.Pc, component.omega
    if Tc and Pc and omega is not None:
        yield Curve("Ambrose-Walton estimate", lambda T: vapor_pressure.Ambrose_Walton(T, Tc, Pc, omega), 0.35 * Tc, Tc)
    if (Tb := component.Tb) and component.is_given("heat_of_vaporization"):
        slope = heat_of_vaporization(Tb, *component.correlation("heat_of_vaporization").coefficients) / R
        yield Curve("Clausius-Clapeyron estimate", lambda T: atm * exp(slope * (1 / Tb - 1 / T)), 0.8 * Tb, 1.2 * Tb)


def _refitted_vapor_pressures(cas: str | None) -> Iterator[Curve]:
    """`thermo`'s own fits to measurements, for a few compounds that the handbooks have poorly."""
    if not cas:
        return
    for family in ("organic", "inorganic"):
        forms = read_json(f"thermo/Misc/{family}_correlations.json").get(cas, {}).get("VaporPressure", {})
        for fit in forms.get("Wagner_parameters", {}).values():
            wagner = partial(vapor_pressure.Wagner, **{key: fit[key] for key in ("Tc", "Pc", "a", "b", "c", "d")})
            yield Curve("Wagner (thermo)", wagner, fit["Tmin"], fit["Tmax"])


def heats_of_vaporization(component: Known) -> Sources:
    cas = component.cas
    if fit := _reference_fit(cas, "EnthalpyVaporization"):
        critical = fit["Tc"]
        ln_heat = _scaled_polynomial(fit["coeffs"], log(1 - fit["Tmax"] / critical), log(1 - fit["Tmin"] / critical))
        yield Curve("REFPROP", lambda T: exp(ln_heat(log(1 - T / critical))), fit["Tmin"], fit["Tmax"], critical)
    yield from _tabulated(_PERRY_HEAT, cas, dippr.EQ106, "Tc C1 C2 C3 C4")
    yield from _tabulated(_VDI_HEAT, cas, phase_change.PPDS12, "Tc A B C D E", "Tmin Tc")
    Tc, omega = component.Tc, component.omega
    if Tc and omega is not None:
        yield Curve("Morgan-Kobayashi estimate", lambda T: phase_change.MK(T, Tc, omega), _COLDEST * Tc, Tc, Tc)
    row = _CRC_HEAT.row(cas)
    if measured := row.get("HvapTb") or row.get("Hvap298"):
        at = row["Tb"] if "HvapTb" in row else T_REFERENCE
        if Tc and Tc > at:
            yield Curve(
                "CRC, with Watson's rule", lambda T: phase_change.Watson(T, measured, at, Tc), _COLDEST * Tc, Tc, Tc
            )
        yield Datum(measured, "CRC, constant")
    if component.has("vapor_pressure"):
        # The slope gives the latent heat only where the vapour is ideal, so take it at one low pressure.
        c, Tmin, Tmax, _ = component.correlation("vapor_pressure")
        grid = np.linspace(Tmin, Tmax)
        low = float(np.interp(log(atm / 2), ln_vapor_pressure(grid, *c), grid))
        heat = R * low * (low + 0.1) * (ln_vapor_pressure(low + 0.1, *c) - ln_vapor_pressure(low, *c)) / 0.1
        if Tc and Tc > low:
            yield Curve(
                "Clapeyron-Watson estimate", lambda T: phase_change.Watson(T, heat, low, Tc), _COLDEST * Tc, Tc, Tc
            )
        yield Datum(heat, "Clausius-Clapeyron estimate")


def heat_capacities(component: Known) -> Sources:
    cas = component.cas
    if not component.volatile:
        if cas and (value := CRC_STANDARD.row(cas).get("Cp" + condensed_phase(cas))):
            yield Datum(value, "CRC, condensed at 298 K")
        return
    if fit := _reference_fit(cas, "HeatCapacityGas"):
        best = Curve("REFPROP", _scaled_polynomial(fit["coeffs"], fit["Tmin"], fit["Tmax"]), fit["Tmin"], fit["Tmax"])
        # Many of these fits end near 600 K, well short of a reactor's temperature.
        wider = next(_measured_heat_capacities(cas), None)
        yield _spliced(best, wider) if wider else best
    yield from _measured_heat_capacities(cas)
    for curve in _tabulated(JOBACK, cas, dippr.EQ100, "Cpg0 Cpg1 Cpg2 Cpg3", ""):
        yield curve._replace(Tmin=250.0, Tmax=1000.0)
    atoms, molar_mass = component.atoms, component.molar_mass
    if molar_mass and "C" in atoms and "H" in atoms:
        per_gram = sum(atoms.values()) / (1e3 * molar_mass)
        yield Curve(
            "Lastovka-Shaw estimate", lambda T: heat_capacity.Lastovka_Shaw(T, per_gram) * molar_mass, 200, 1500
        )
    for table in (CRC_STANDARD, POLING):
        if value := table.row(cas).get("Cpg"):
            yield Datum(value, f"{table.source}, at 298 K")


def _measured_heat_capacities(cas: str | None) -> Iterator[Curve]:
    if cas is None:
        return
    for curve in _tabulated(TRC, cas, heat_capacity.TRCCp, "a0 a1 a2 a3 a4 a5 a6 a7"):
        yield curve._replace(Tmin=max(curve.Tmin, 100.0))  # fitting colder would cost accuracy where it matters
    if pieces := read_json("chemicals/Heat Capacity/webbook_shomate_coefficients.json").get(cas, [None])[-1]:

        def shomate(T: float) -> float:
            return heat_capacity.Shomate(T, *next(piece for piece in pieces if T <= piece[1])[2:])

        yield Curve("NIST WebBook", shomate, pieces[0][0], pieces[-1][1])
    if points := read_json("chemicals/Heat Capacity/JANAF_1998_gas_Cp.json").get(cas):
        yield Curve("JANAF", lambda T: float(np.interp(T, *points)), max(points[0][0], 200.0), points[0][-1])
    yield from _tabulated(POLING, cas, heat_capacity.Poling, "a0 a1 a2 a3 a4")


def liquid_volumes(component: Known) -> Sources:
    cas = component.cas
    if fit := _reference_fit(cas, "VolumeLiquid"):
        best = Curve("REFPROP", _scaled_polynomial(fit["coeffs"], fit["Tmin"], fit["Tmax"]), fit["Tmin"], fit["Tmax"])
        yield _to_critical_point(best, HEOS.row(cas))
    for curve in (
        *_tabulated(_PERRY_DENSITY, cas, lambda T, *c: 1 / dippr.EQ105(T, *c), "C1 C2 C3 C4"),
        *_tabulated(_VDI_DENSITY, cas, volume.volume_VDI_PPDS, "Tc rhoc A B C D MW", "Tmin Tc"),
    ):
        Tc = curve.Tc or (_PERRY_DENSITY.row(cas).get("C3") if curve.source == _PERRY_DENSITY.source else None)
        yield curve._replace(Tmax=min(curve.Tmax, _HOTTEST_VOLUME * (Tc or np.inf)), Tc=Tc)
    Tc, Pc, omega = component.Tc, component.Pc, component.omega
    row = _COSTALD.row(cas)
    if Tc and "Vchar" in row and "omega_SRK" in row:
        yield Curve(
            "COSTALD",
            lambda T: volume.COSTALD(T, Tc, row["Vchar"], row["omega_SRK"]),
            _COLDEST * Tc,
            _HOTTEST_VOLUME * Tc,
            Tc,
        )
    if measured := _CRC_LIQUID.row(cas).get("Vm"):
        yield Datum(measured, "CRC, constant")
    if not component.volatile and (measured := _CRC_SOLID.row(cas).get("Vm")):
        yield Datum(measured, _CRC_SOLID.source)
    measured = COMMON_CHEMISTRY.row(cas).get("Vml")
    if Tc and Pc and omega is not None and omega < 2:
        estimate = partial(volume.Yamada_Gunn, Tc=Tc, Pc=Pc, omega=omega)
        if measured and Tc > 1.5 * T_REFERENCE:
            yield _through(COMMON_CHEMISTRY.source, measured, estimate, Tc)
        yield Curve("Yamada-Gunn estimate", estimate, _COLDEST * Tc, _HOTTEST_VOLUME * Tc, Tc)
        # Many of CRC's densities are of solids, so they serve only where `screening` has rejected the estimate.
        if (density := CRC_ORGANIC.row(cas).get("rho")) and component.molar_mass and Tc > 1.5 * T_REFERENCE:
            yield _through("CRC", component.molar_mass / density, estimate, Tc)
    if measured:
        yield Datum(measured, "CAS Common Chemistry, constant")


def _through(source: str, measured: float, estimate: Callable[[float], float], Tc: float) -> Curve:
    """An estimate of the volume, scaled to a measurement at room temperature."""
    ratio = measured / estimate(T_REFERENCE)
    return Curve(
        f"{source}, with Rackett's rule", lambda T: ratio * estimate(T), _COLDEST * Tc, _HOTTEST_VOLUME * Tc, Tc
    )


def _tabulated(
    table: Table, cas: str | None, equation: Callable[..., Any], columns: str, limits: str = "Tmin Tmax"
) -> Iterator[Curve]:
    """The curve in a table's row, if the compound has a complete one. The arguments name its columns."""
    row = table.row(cas)
    if "Tc" in row:
        row.setdefault("Tmin", _COLDEST * row["Tc"])
    if all(column in row for column in f"{columns} {limits}".split()):
        parameters = [row[column] for column in columns.split()]
        Tmin, Tmax = [row[column] for column in limits.split()] or (0.0, np.inf)
        yield Curve(table.source, lambda T: equation(T, *parameters), Tmin, Tmax, row.get("Tc"))


def _reference_fit(cas: str | None, quantity: str) -> dict[str, Any] | None:
    """`thermo`'s polynomial fit to a REFPROP reference equation of state."""
    forms = read_json("thermo/Misc/refprop_correlations.json").get(cas, {}).get(quantity) if cas else None
    return next(iter(forms.values()))["HEOS_FIT"] if forms else None


def _scaled_polynomial(coefficients: list[float], low: float, high: float) -> Callable[[float], float]:
    def polynomial(x: float) -> float:
        scaled = (2 * x - low - high) / (high - low)
        total = 0.0
        for coefficient in coefficients:
            total = total * scaled + coefficient
        return total

    return polynomial


def _to_critical_point(curve: Curve, critical: Mapping[str, float]) -> Curve:
    """Continue a liquid's volume by Guggenheim's (1945) form, ρ = ρc + a τ^⅓ + b τ, matched in value and slope."""
    if "Vc" not in critical or curve.Tmax >= _HOTTEST_VOLUME * critical["Tc"]:
        return curve
    Tc, critical_density = critical["Tc"], 1 / critical["Vc"]
    step = 1e-4 * Tc
    density = 1 / curve.function(curve.Tmax)
    rise = (1 / curve.function(curve.Tmax - step) - density) * (Tc - curve.Tmax) / step  # τ dρ/dτ
    steep = 1.5 * (density - critical_density - rise)
    straight = density - critical_density - steep

    def function(T: float) -> float:
        tau = (Tc - T) / (Tc - curve.Tmax)  # relative to its value where the curve ends
        return curve.function(T) if tau >= 1 else 1 / (critical_density + steep * tau ** (1 / 3) + straight * tau)

    return Curve(curve.source, function, curve.Tmin, _HOTTEST_VOLUME * Tc, Tc)


def _spliced(best: Curve, wider: Curve) -> Curve:
    """Continue a curve to higher temperatures with another, scaled to meet it."""
    if not wider.Tmin < best.Tmax < wider.Tmax:
        return best
    ratio = best.function(best.Tmax) / wider.function(best.Tmax)

    def function(T: float) -> float:
        return best.function(T) if T <= best.Tmax else ratio * wider.function(T)

    return Curve(f"{best.source}, then {wider.source}", function, best.Tmin, wider.Tmax)


SOURCES: dict[str, Callable[[Known], Sources]] = {
    "vapor_pressure": vapor_pressures,
    "heat_of_vaporization": heats_of_vaporization,
    "heat_capacity": heat_capacities,
    "liquid_volume": liquid_volumes,
}
