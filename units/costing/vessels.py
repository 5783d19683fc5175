"""The equipment of drums and reactors. Each function's keywords are the options of its unit.

The rules of thumb are those of Walas, Chemical Process Equipment.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ...flowsheet import Stream
from ...solver import InputError
from ..rounding import at_least
from ..sizing import mass_and_density, molar_volume, rising_velocity
from .bill import SLENDERNESS, Bill, ledger_of
from .catalog import CATALOG, kind_named
from .exchangers import heat_options, utility_U
from .options import amount, either

HOLDUP = 300.0  # s of liquid, in a drum that is half full
VAPOR_FACTOR = 0.75 * 0.11  # m/s; the usual share of Souders and Brown's factor with a mesh pad
SETTLING_VELOCITY = 0.85e-3  # m/s; the lower end of 2 to 3 inches a minute
LIGHTEST_LIQUID = 300.0  # kg/m³; far from its dew point, an equation of state gives a gas no liquid to compare with
# What a reactor with no volume is taken to hold, in s. These are placeholders, and the audit says so.
GAS_TIME, LIQUID_TIME = 10.0, 600.0
NO_SIZE = 1e-9  # m² or m³; keeps the slopes finite with no flow


class Unsized(InputError):
    """The property package cannot give a size."""


@contextmanager
def needing_densities(unit: Any, way_out: str) -> Iterator[None]:
    """Say what a missing property was needed for."""
    try:
        yield
    except InputError as error:
        raise Unsized(
            f"{unit.name} cannot be sized without densities. {error} Or give it the cost option {way_out} or installed."
        ) from None


def liquid_flow(stream: Stream) -> Any:
    """m³/s."""
    return stream.F * (1 - stream.vapor_fraction) * molar_volume(stream.properties, stream.liquid)


def vapor_flow(stream: Stream) -> Any:
    """m³/s."""
    return stream.F * stream.vapor_fraction * molar_volume(stream.properties, stream.vapor)


def _greater(first: Any, second: Any) -> Any:
    return at_least(first, second, 0.05 * (first + second) + NO_SIZE)


def _slender_volume(cross_section: Any) -> Any:
    return SLENDERNESS * (4 / np.pi) ** 0.5 * (np.maximum(cross_section, 0) + NO_SIZE) ** 1.5


def _drum_volume(stream: Stream, holdup: Any) -> Any:
    """Enough to hold the liquid, and wide enough to let drops fall out of the vapour."""
    package, liquid, vapor = stream.properties, stream.liquid, stream.vapor
    liquid_density, vapor_density = (mass_and_density(package, x)[1] for x in (liquid, vapor))
    ratio = at_least(liquid_density, LIGHTEST_LIQUID, 0.1 * LIGHTEST_LIQUID) / vapor_density
    velocity = rising_velocity(VAPOR_FACTOR, ratio)
    return _greater(2 * holdup * liquid_flow(stream), _slender_volume(vapor_flow(stream) / velocity))


def _heat(unit: Any, bill: Bill, inlet_T: Any, result: Stream, options: Any, **defaults: Any) -> None:
    options = heat_options(options, f"The exchanger of {unit.name}", U=utility_U(unit.inlet, result), **defaults)
    bill.heat("", unit.duty, inlet_T, result.T, flow=unit.inlet.F, pressure=unit.inlet.P, **options)


def flash(
    unit: Any,
    bill: Bill,
    *,
    kind: str = "vertical",
    material: Any = None,
    holdup: Any = HOLDUP,
    volume: Any = None,
    pressure: Any = None,
    exchanger: Any = None,
) -> None:
    kind, holdup = kind_named(kind, ("vessel",), unit.name), amount(holdup, "s", f"{unit.name}.holdup")
    _heat(unit, bill, unit.inlet.T, unit.mixture, exchanger, material=material)
    if volume is None:
        with needing_densities(unit, "volume"):
            volume = _drum_volume(unit.mixture, holdup)
    bill.equipment("drum", kind, volume, pressure=either(pressure, unit.P), material=material)


def decanter(
    unit: Any,
    bill: Bill,
    *,
    kind: str = "horizontal",
    material: Any = None,
    holdup: Any = HOLDUP,
    settling_velocity: Any = SETTLING_VELOCITY,
    volume: Any = None,
    pressure: Any = None,
    exchanger: Any = None,
) -> None:
    """As a flash drum, but the liquid must also cross its length times its diameter more slowly than drops settle."""
    kind, holdup = kind_named(kind, ("vessel",), unit.name), amount(holdup, "s", f"{unit.name}.holdup")
    velocity = amount(settling_velocity, "m/s", f"{unit.name}.settling_velocity")
    _heat(unit, bill, unit.inlet.T, unit.mixture, exchanger, material=material)
    if volume is None:
        with needing_densities(unit, "volume"):
            interface = liquid_flow(unit.mixture) / velocity
            volume = _greater(_drum_volume(unit.mixture, holdup), _slender_volume(np.pi / 4 * interface / SLENDERNESS))
    bill.equipment("drum", kind, volume, pressure=either(pressure, unit.P), material=material)


def separator(
    unit: Any, bill: Bill, *, material: Any = None, volume: Any = None, pressure: Any = None, exchanger: Any = None
) -> None:
    """A `ComponentSeparator` stands for no particular equipment, so a drum for its inlet is a lower bound."""
    _heat(unit, bill, unit.inlet.T, unit.top, exchanger, material=material)
    if volume is None:
        with needing_densities(unit, "volume"):
            volume = _drum_volume(unit.inlet, HOLDUP)
        ledger_of(bill).assumptions.append(
            "it stands for no particular equipment, and is priced as a plain drum, which is too cheap. "
            "Give it the cost option installed."
        )
    bill.equipment("drum", "vertical vessel", volume, pressure=either(pressure, unit.inlet.P), material=material)


def stirred_tank(
    unit: Any,
    bill: Bill,
    *,
    kind: str = "jacketed agitated",
    material: Any = None,
    pressure: Any = None,
    exchanger: Any = None,
) -> None:
    kind = _reactor_heat(unit, bill, kind, material, exchanger)
    bill.equipment("reactor", kind, unit.volume, pressure=either(pressure, unit.inlet.P), material=material)


def tube(
    unit: Any, bill: Bill, *, kind: str = "vertical", material: Any = None, pressure: Any = None, exchanger: Any = None
) -> None:
    stirred_tank(unit, bill, kind=kind, material=material, pressure=pressure, exchanger=exchanger)


def reactor(
    unit: Any,
    bill: Bill,
    *,
    volume: Any = None,
    residence_time: Any = None,
    kind: str = "vertical",
    material: Any = None,
    pressure: Any = None,
    exchanger: Any = None,
) -> None:
    """One whose model has no volume. The residence time is reckoned with the inlet's flow."""
    if volume is not None and residence_time is not None:
        raise InputError(f"Give {unit.name} the cost option volume or residence_time, not both.")
    kind = _reactor_heat(unit, bill, kind, material, exchanger)
    if volume is None:
        if residence_time is None:
            gas_time, liquid_time = GAS_TIME, LIQUID_TIME
            ledger_of(bill).assumptions.append(
                f"its model has no volume, so its cost is for {GAS_TIME:g} s of its gas and {LIQUID_TIME:g} s of its "
                "liquid, which is a guess. Give it the cost option residence_time or volume."
            )
        else:
            gas_time = liquid_time = amount(residence_time, "s", f"{unit.name}.residence_time")
        with needing_densities(unit, "volume"):
            volume = liquid_time * liquid_flow(unit.inlet) + gas_time * vapor_flow(unit.inlet)
    bill.equipment("reactor", kind, volume, pressure=either(pressure, unit.inlet.P), material=material)


def _reactor_heat(unit: Any, bill: Bill, kind: str, material: Any, exchanger: Any) -> str:
    """Heat passes at the outlet's temperature, through the jacket if there is one. Returns the catalog's kind."""
    kind = kind_named(kind, ("reactor", "vessel"), unit.name)
    has_jacket = CATALOG[kind].family == "reactor" and exchanger is None
    _heat(unit, bill, unit.T, unit.outlet, exchanger, material=material, kind=None if has_jacket else "floating head")
    return kind
