"""The equipment of heaters, exchangers and machines. Each function's keywords are the options of its unit."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...flowsheet import Stream
from .bill import IDLE_DUTY, USUAL_U, Bill, in_order
from .catalog import kind_named
from .options import amount, either, keywords

# Turton's rules of thumb, in W/(m² K).
LIQUID_TO_LIQUID, LIQUID_TO_GAS, GAS_TO_GAS = 280.0, 60.0, 30.0
HEAT_OPTIONS = ("U", "kind", "material", "utility", "price")


def gas_share(inlet: Stream, outlet: Stream) -> Any:
    """How far a gas film governs a side: 1 if it is gas throughout, and 0 if it is all liquid at either end."""
    return inlet.vapor_fraction * outlet.vapor_fraction


def utility_U(inlet: Stream, outlet: Stream) -> Any:
    """The usual coefficient between a stream and water, steam or a refrigerant."""
    gas = gas_share(inlet, outlet)
    return 1 / (gas / LIQUID_TO_GAS + (1 - gas) / USUAL_U)


def process_U(hot_gas: Any, cold_gas: Any) -> Any:
    """The usual coefficient between two process streams, from their `gas_share`s."""
    both, neither = hot_gas * cold_gas, (1 - hot_gas) * (1 - cold_gas)
    return 1 / (both / GAS_TO_GAS + neither / LIQUID_TO_LIQUID + (1 - both - neither) / LIQUID_TO_GAS)


def heat_options(given: Any, owner: str, **defaults: Any) -> dict[str, Any]:
    """The options of a part that takes a duty, such as a column's condenser."""
    return defaults | keywords(given, HEAT_OPTIONS, owner)


def heater(
    unit: Any,
    bill: Bill,
    *,
    U: Any = None,
    kind: str | None = "floating head",
    material: Any = None,
    utility: str | None = None,
    price: Any = None,
    pressure: Any = None,
) -> None:
    inlet, outlet = unit.inlet, unit.outlet
    options = {"U": either(U, utility_U(inlet, outlet)), "kind": kind, "material": material, "utility": utility}
    bill.heat(
        "", unit.duty, inlet.T, outlet.T, flow=inlet.F, pressure=either(pressure, inlet.P), price=price, **options
    )


def exchanger(
    unit: Any, bill: Bill, *, U: Any = None, kind: str = "floating head", material: Any = None, pressure: Any = None
) -> None:
    usual = process_U(gas_share(unit.hot, unit.hot_outlet), gas_share(unit.cold, unit.cold_outlet))
    _surface(unit, bill, either(U, usual), kind, material, pressure, [unit.hot.P, unit.cold.P])


def multi_stream(
    unit: Any, bill: Bill, *, U: Any = None, kind: str = "flat plate", material: Any = None, pressure: Any = None
) -> None:
    """Turton has no plate-fin exchanger, so it is priced by its area as one of two streams."""
    gas = np.stack([gas_share(*ends) for ends in zip(unit.inlets, unit.outlets)])
    duties = unit.duties**2 + IDLE_DUTY**2  # weights that are never all zero
    hot, cold = ((gas[side] * duties[side]).sum() / duties[side].sum() for side in np.s_[: unit.hot, unit.hot :])
    _surface(unit, bill, either(U, process_U(hot, cold)), kind, material, pressure, [item.P for item in unit.inlets])


def _surface(unit: Any, bill: Bill, U: Any, kind: str, material: Any, pressure: Any, sides: Sequence[Any]) -> None:
    higher = lower = sides[0]
    for P in sides[1:]:
        higher, lower = in_order(higher, P)[0], in_order(lower, P)[1]
    if pressure is not None:
        higher = lower = pressure
    area = unit.UA / amount(U, "W/m^2/K", f"{unit.name}.U")
    kind = kind_named(kind, ("exchanger",), unit.name)
    bill.equipment("exchanger", kind, area, pressure=higher, lower_pressure=lower, material=material)


def pump(unit: Any, bill: Bill, *, kind: str = "centrifugal", material: Any = None, pressure: Any = None) -> None:
    """As in Turton's examples, a pump has no separate drive."""
    kind = kind_named(kind, ("pump",), unit.name)
    bill.equipment("pump", kind, unit.work, pressure=either(pressure, unit.P), material=material)
    bill.power(unit.work)


def compressor(
    unit: Any, bill: Bill, *, kind: str = "centrifugal", material: Any = None, drive: str | None = "explosion-proof"
) -> None:
    bill.equipment("compressor", kind_named(kind, ("compressor",), unit.name), unit.work, material=material)
    _drive(unit, bill, "drive", drive, unit.work)


def expander(
    unit: Any, bill: Bill, *, kind: str = "axial", material: Any = None, drive: str | None = "explosion-proof"
) -> None:
    """Its generator is priced as a motor."""
    bill.equipment("expander", kind_named(kind, ("expander",), unit.name), -unit.work, material=material)
    _drive(unit, bill, "generator", drive, -unit.work)


def _drive(unit: Any, bill: Bill, name: str, kind: str | None, power: Any) -> None:
    """A motor or a generator, unless its `kind` is None, and the electricity."""
    if kind is not None:
        bill.equipment(name, kind_named(kind, ("drive",), unit.name), power)
    bill.power(unit.work, name=name)


def nothing(unit: Any, bill: Bill) -> None:
    """Pipework and valves are in the installation factors of the other units."""
