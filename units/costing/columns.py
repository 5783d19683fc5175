"""The equipment of columns. Each function's keywords are the options of its unit."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..column import Column
from ..flooding import FLOODING, FLOW_PARAMETERS, TRAY_SPACING, Load, column_load, shortcut_load
from ..sizing import diameter_of, molar_volume
from .bill import Bill, ledger_of
from .catalog import kind_named
from .entries import Range
from .exchangers import heat_options
from .options import amount, either, keywords
from .vessels import HOLDUP, NO_SIZE, liquid_flow, needing_densities

REBOILER_U = 1140.0  # W/(m² K); Turton's rule of thumb
# Walas's rules of thumb.
ENDS = 1.2 + 1.8  # m of shell above the trays, and below them
EXTRACTOR_EFFICIENCY = 0.25  # of sieve trays between two liquids, which is 20 to 30 %
# m/s of both liquids together. It is a round figure of ours, below his limit of 0.017 for the dispersed one.
EXTRACTOR_VELOCITY = 0.01


class _Ends(NamedTuple):
    """What a distillation column's equipment depends on, whichever model it has."""

    trays: Any
    top_P: Any
    bottom_P: Any
    condensing: tuple[Any, Any] | None  # the temperatures into and out of the condenser
    condensate: Callable[[], Any]  # m³/s
    boiling_T: Any
    load: Callable[[Any, Any, Any], Load]


def _rigorous_ends(unit: Any) -> _Ends:
    package = unit.properties

    def condensate() -> Any:
        if unit.condenser == "total":
            return unit.V[0] * molar_volume(package, unit.distillate.liquid)
        flow = unit.reflux + getattr(unit, "liquid_distillate_flow", 0.0)
        return flow * molar_volume(package, package.phase("liquid", unit.T[0], unit.pressures[0], unit.x[0]))

    condensing = (unit.T[unit.row(1)], unit.condenser_T) if unit.condenser else None
    boiling_T = unit.T[-1] if unit.reboiler else None
    return _Ends(unit.tray_count, unit.distillate.P, unit.bottoms.P, condensing, condensate, boiling_T, column_load)


def _shortcut_ends(unit: Any) -> _Ends:
    def condensate() -> Any:
        return (unit.reflux_ratio + 1) * liquid_flow(unit.distillate)

    trays = np.maximum(unit.stages - 1, 0)  # the reboiler is a stage
    condensing = unit.overhead.T, unit.distillate.T
    return _Ends(trays, unit.P, unit.P, condensing, condensate, unit.bottoms.T, shortcut_load)


def column(
    unit: Any,
    bill: Bill,
    *,
    material: Any = None,
    trays: Any = None,
    tray_spacing: Any = TRAY_SPACING,
    tray_efficiency: Any = 1.0,
    flooding: Any = FLOODING,
    diameter: Any = None,
    pressure: Any = None,
    holdup: Any = HOLDUP,
    condenser: Any = None,
    reboiler: Any = None,
) -> None:
    name, ledger = unit.name, ledger_of(bill)
    ends = _rigorous_ends(unit) if isinstance(unit, Column) else _shortcut_ends(unit)
    spacing = amount(tray_spacing, "m", f"{name}.tray_spacing", least=0.15, most=0.92)  # the range of Fair's chart
    flooding = amount(flooding, "", f"{name}.flooding", most=1.0)
    holdup = amount(holdup, "s", f"{name}.holdup", least=0.0)
    count = ends.trays / amount(tray_efficiency, "", f"{name}.tray_efficiency", most=1.0)
    top_P, bottom_P = either(pressure, ends.top_P), either(pressure, ends.bottom_P)
    flow = sum(feed.F for feed in unit.inlet_streams)

    has = {"condenser": ends.condensing is not None, "reboiler": ends.boiling_T is not None}
    given = {part: None for part, options in (("condenser", condenser), ("reboiler", reboiler)) if options is not None}
    keywords(given, [part for part in has if has[part]], name)
    if ends.condensing is not None:
        options = heat_options(condenser, f"The condenser of {name}", material=material)
        bill.heat(
            "condenser", unit.condenser_duty, *ends.condensing, flow=flow, pressure=top_P, use="cooling", **options
        )
    if ends.boiling_T is not None:
        options = heat_options(reboiler, f"The reboiler of {name}", material=material, U=REBOILER_U)
        T = ends.boiling_T
        bill.heat("reboiler", unit.reboiler_duty, T, T, flow=flow, pressure=bottom_P, use="heating", **options)

    if diameter is None:
        with needing_densities(unit, "diameter"):
            load = ends.load(unit, spacing, flooding)
        diameter = load.diameter
        after = f", and Fair's chart ends at {FLOW_PARAMETERS[1]:g}. Check the downcomers, and give it a diameter."
        before = "its diameter is extrapolated: the flow parameter is"
        ledger.ranges.append(Range(load.flow_parameter, -np.inf, FLOW_PARAMETERS[1], before, after))
    _tower(unit, bill, diameter, count, spacing, (top_P, bottom_P), material, trays)
    if ends.condensing is not None and not (isinstance(holdup, float) and holdup == 0):
        with needing_densities(unit, "holdup=0, for no reflux drum,"):
            volume = 2 * holdup * ends.condensate()
        bill.equipment("reflux drum", "horizontal vessel", volume, pressure=top_P, material=material)


def extractor(
    unit: Any,
    bill: Bill,
    *,
    material: Any = None,
    trays: Any = None,
    tray_spacing: Any = TRAY_SPACING,
    tray_efficiency: Any = EXTRACTOR_EFFICIENCY,
    velocity: Any = EXTRACTOR_VELOCITY,
    diameter: Any = None,
    pressure: Any = None,
    exchanger: Any = None,
) -> None:
    name, P = unit.name, either(pressure, unit.P)
    spacing = amount(tray_spacing, "m", f"{name}.tray_spacing")
    velocity = amount(velocity, "m/s", f"{name}.velocity")
    count = unit.stages / amount(tray_efficiency, "", f"{name}.tray_efficiency", most=1.0)
    options = heat_options(exchanger, f"The exchanger of {name}", material=material)
    bill.heat("", unit.duty, unit.T, unit.T, flow=unit.feed.F + unit.solvent.F, pressure=P, **options)
    if diameter is None:
        with needing_densities(unit, "diameter"):
            area = (liquid_flow(unit.feed) + liquid_flow(unit.solvent)) / velocity
        diameter = diameter_of(area + NO_SIZE)
    _tower(unit, bill, diameter, count, spacing, (P, P), material, trays)


def _tower(
    unit: Any,
    bill: Bill,
    diameter: Any,
    count: Any,
    spacing: Any,
    pressures: tuple[Any, Any],
    material: Any,
    trays: Any,
) -> None:
    diameter = amount(diameter, "m", f"{unit.name}.diameter")
    height = count * spacing + ENDS
    area = np.pi / 4 * diameter**2
    bill.size("diameter", diameter, "m")
    bill.size("height", height, "m")
    bill.size("trays", count)
    shell = {"pressure": pressures[1], "lower_pressure": pressures[0], "material": material, "diameter": diameter}
    bill.equipment("shell", "vertical vessel", area * height, **shell)
    options = keywords(trays, ("kind", "material"), f"The tray stack of {unit.name}")
    kind = kind_named(options.get("kind", "sieve"), ("tray",), unit.name)
    own = options["material"] if "material" in options else ledger_of(bill).nearest_material(kind, material)
    bill.equipment("tray", kind, area, material=own, count=count)
