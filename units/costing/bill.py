"""`Bill`: the equipment and the utilities of one unit."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...solver import InputError
from ..rounding import at_least, positive_part
from .catalog import BASE_CEPCI, CATALOG, kind_named, material_named
from .correlation import ATMOSPHERE, Correlation, few_trays_factor, gauge, wall_factor
from .entries import Item, Range
from .ledger import Ledger
from .options import amount, dollars, either, number, unknown
from .utilities import ELECTRICITY, FUEL, HEATING, Ladder, utility_named

USUAL_U = 850.0  # W/(m² K); Turton's rule of thumb for water against a liquid, and for condensers
USUAL_INSTALLATION = 3.29  # the installed over the purchased cost of a shell-and-tube exchanger
SLENDERNESS = 3.0  # a drum's length over its diameter, by Walas's rules of thumb
SAME_PRESSURE = 1e3  # Pa
LEAST_APPROACH = 0.5  # K; keeps the areas finite in a heat integration with none
# A duty is rounded off toward zero below this, so that its cost has a slope where it changes sign.
IDLE_HEAT, IDLE_DUTY = 1.0, 1e-3  # J/mol, and W


class Bill:
    """What a unit needs to have bought. `Costing` hands one to the `costs` method of a unit of your own.

    Every size is in SI, and may be an expression. The method's other parameters are the unit's options.

    Examples
    --------
    >>> from pivotflow.flowsheet import Flowsheet, Ideal
    >>> from pivotflow.units import Costing, Heater
    >>> class ElectricHeater(Heater):
    ...     def costs(self, bill, per_kW=150):
    ...         bill.item("element", purchased=per_kW * self.duty / 1e3)
    ...         bill.power(self.duty, efficiency=1)
    >>> fs = Flowsheet(Ideal(["water"]))
    >>> heater = fs.add(ElectricHeater("H1", duty="20 kW"), fs.feed("water", [10], T=300, P=1e5))
    >>> result = fs.solve()
    >>> print(f"{Costing().purchased(heater, per_kW=100):.0f}")
    2000
    """

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._basis = ledger.basis

    def item(self, name: str, purchased: Any = None, installed: Any = None, *, cepci: float | None = None) -> None:
        """Add something whose cost you state.

        Parameters
        ----------
        name
            What the table calls it.
        purchased, installed
            In dollars. If only one is given, the installed cost is 3.29 times the purchased, as for an exchanger.
        cepci
            The cost index of their date, if they are not of the `Costing`'s own.
        """
        place = self._ledger.place
        if purchased is None and installed is None:
            raise InputError(f"{place}: the item {name!r} needs a purchased or an installed cost.")
        purchased = None if purchased is None else dollars(purchased, f"{place}.purchased")
        installed = USUAL_INSTALLATION * purchased if installed is None else dollars(installed, f"{place}.installed")  # pyright: ignore
        purchased = installed / USUAL_INSTALLATION if purchased is None else purchased
        index = 1.0 if cepci is None else self._basis.cepci / number(cepci, "", f"{place}.cepci")
        self._ledger.items.append(Item(str(name), index * purchased, index * installed))

    def equipment(
        self,
        name: str,
        kind: str,
        size: Any,
        *,
        pressure: Any = ATMOSPHERE,
        lower_pressure: Any = None,
        material: Any = None,
        count: Any = 1.0,
        diameter: Any = None,
    ) -> None:
        """Add equipment that is priced by one of Turton's correlations.

        Parameters
        ----------
        name
            What the table calls it.
        kind
            Such as "floating head", "vertical vessel" or "centrifugal pump".
        size
            Its area in m², its volume in m³, or its power or duty in W.
        pressure, lower_pressure
            The highest in it, and that of an exchanger's other side or a column's top, in Pa.
        material
            A name, or the factor itself. By default the correlation's base material.
        count
            How many there are.
        diameter
            Of a vessel, in m. By default a third of its length.
        """
        ledger = self._ledger
        kind = kind_named(kind, (), ledger.place)
        curve = self._basis.catalog[kind]
        size = amount(size, curve.si_unit, f"{ledger.place}.{curve.measure}", least=0.0)
        count = amount(count, "", f"{ledger.place}.count", least=0.0)
        pressure = amount(pressure, "Pa", f"{ledger.place}.pressure")
        lower = pressure if lower_pressure is None else amount(lower_pressure, "Pa", f"{ledger.place}.lower_pressure")
        material, factor = self._material(kind, curve, material)
        if curve.family == "vessel":
            slender = (4 / np.pi / SLENDERNESS * np.maximum(size, 0) + 1e-12) ** (1 / 3)
            diameter = slender if diameter is None else amount(diameter, "m", f"{ledger.place}.diameter")
            factor = factor * wall_factor(pressure, lower, diameter)
        elif curve.pressure:
            factor = factor * curve.pressure_factor(pressure, lower)
        base = count * self._basis.cepci / BASE_CEPCI * curve.base_cost(size / curve.scale)
        installed = base * (curve.B[0] + curve.B[1] * factor)
        if curve.family == "tray":
            installed = installed * few_trays_factor(count)
        item = Item(str(name), base * factor, installed, kind, material, size / curve.scale, curve.unit, count)
        ledger.items.append(item)
        ledger.item_sizes[f"{name} {curve.measure}"] = (size, curve.si_unit)
        self._watch(item, curve, pressure)

    def heat(
        self,
        name: str,
        duty: Any,
        inlet_T: Any,
        outlet_T: Any,
        *,
        flow: Any = 0.0,
        pressure: Any = ATMOSPHERE,
        U: Any = USUAL_U,
        kind: str | None = "floating head",
        material: Any = None,
        utility: str | None = None,
        price: Any = None,
        use: str | None = None,
    ) -> None:
        """Add a duty: the utility that its outlet temperature calls for, and the exchanger or fired heater.

        Parameters
        ----------
        name
            What the table calls it. If it is empty, "heater" or "cooler".
        duty
            The heat added, in W, of either sign.
        inlet_T, outlet_T, flow, pressure
            Of the process stream, in K, mol/s and Pa. The flow tells how small a duty is next to none.
        U
            The heat transfer coefficient, in W/(m² K).
        kind, material
            Of the exchanger. A kind of None buys none, and that of a furnace always burns fuel.
        utility
            The name of one to use at any temperature.
        price
            In $/GJ, in place of the utility's. With 0, the heat is free.
        use
            "heating" or "cooling", if the duty can have only that sign.
        """
        place = self._ledger.place
        duty = amount(duty, "W", f"{place}.duty", least=-np.inf)
        ends = amount(inlet_T, "K", f"{place}.inlet_T"), amount(outlet_T, "K", f"{place}.outlet_T")
        pressure, U = amount(pressure, "Pa", f"{place}.pressure"), amount(U, "W/m^2/K", f"{place}.U")
        kind = None if kind is None else kind_named(kind, ("exchanger", "furnace"), place)
        furnace = "fired heater"
        if kind and CATALOG[kind].family == "furnace":
            if utility not in (None, FUEL):
                raise InputError(f"{place}: a {kind} burns fuel, and cannot use {utility!r}. Leave one of them out.")
            furnace, kind, utility = kind, "floating head", FUEL
        price = None if price is None else dollars(price, f"{place}.price, in $/GJ,", least=-np.inf)
        participation = self._ledger.participation
        for ladder in self._ladders(utility, use):
            served = positive_part(ladder.sign * duty, IDLE_HEAT * flow + IDLE_DUTY)
            label = name if name and use else f"{name} {'heater' if ladder.use == HEATING else 'cooler'}".strip()
            if participation and name not in participation.left_out:
                if kind:
                    self._share_of_network(label, served / U, participation.approach, pressure, kind, material)
                continue
            fired = ladder.of_fuel(self._ledger.draw(label, ladder, served, ends[1], price))
            if FUEL in ladder.levels:
                tubes = self._ledger.nearest_material(furnace, material, served * fired)
                self.equipment(label, furnace, served, pressure=pressure, material=tubes, count=fired)
            if kind and (fluids := [level for level in ladder.levels if level != FUEL]):
                self._exchanger(label, ladder.only(fluids), served, ends, pressure, U, kind, material, 1 - fired)

    def power(self, work: Any, *, efficiency: Any = None, name: str = "drive") -> None:
        """Add electricity.

        Parameters
        ----------
        work
            The power that reaches the process, in W. What is negative is sold, at the same price.
        efficiency
            Of the motor or generator. By default that of the utility "electricity".
        name
            What the table calls it.
        """
        place, electricity = self._ledger.place, self._basis.utilities[ELECTRICITY]
        work = amount(work, "W", f"{place}.work", least=-np.inf)
        efficiency = amount(either(efficiency, electricity.efficiency), "", f"{place}.efficiency", most=1)
        bought = work * efficiency + positive_part(work, IDLE_DUTY) * (1 / efficiency - efficiency)
        self._ledger.buy(name, ELECTRICITY, bought)

    def size(self, name: str, value: Any, unit: str = "") -> None:
        """Add a dimension, such as a height, to `Costing.sizes` and to the report. `unit` is SI, such as "m^2"."""
        self._ledger.dimensions[str(name)] = (value, unit)

    def _ladders(self, utility: Any, use: str | None) -> list[Ladder]:
        place = self._ledger.place
        ladders = [ladder for ladder in (self._basis.heating, self._basis.cooling) if use in (None, ladder.use)]
        if not ladders:
            raise InputError(f"{place}: use must be 'heating', 'cooling' or None, but is {use!r}.")
        if utility is None:
            return ladders
        name = utility_named(utility, {key: level for item in ladders for key, level in item.levels.items()}, place)
        return [ladder.only([name]) if name in ladder.levels else ladder for ladder in ladders]

    def _exchanger(
        self, name: str, ladder: Ladder, duty: Any, ends: Any, P: Any, U: Any, kind: str, material: Any, count: Any
    ) -> None:
        shares = ladder.shares(ends[1])
        area = duty / U * (shares / ladder.mean_differences(*ends)).sum()
        higher, lower = in_order(P, (shares * ladder.field("pressure")).sum())
        material = self._ledger.nearest_material(kind, material, duty * count)
        self.equipment(name, kind, area, pressure=higher, lower_pressure=lower, material=material, count=count)

    def _share_of_network(self, name: str, duty_per_U: Any, approach: Any, P: Any, kind: str, material: Any) -> None:
        """A heat integration designs no exchangers. One for each load, at twice the approach, stands for them."""
        area = duty_per_U / (2 * at_least(approach, LEAST_APPROACH, LEAST_APPROACH / 2))
        self.equipment(name, kind, area, pressure=P, material=self._ledger.nearest_material(kind, material, area))

    def _material(self, kind: str, curve: Correlation, material: Any) -> tuple[str, Any]:
        if material is None:
            return next(iter(curve.materials.items()))
        if not isinstance(material, str):
            return "own factor", amount(material, "", f"{self._ledger.place}.material")
        name = material_named(material)
        if name not in curve.materials:
            error = unknown(f"{self._ledger.place}: the kind {kind!r} has no factor for", material, curve.materials)
            raise InputError(f"{error} A number will do too, as the factor itself.")
        return name, curve.materials[name]

    def _watch(self, item: Item, curve: Correlation, pressure: Any) -> None:
        low, high = curve.sizes
        start = f"the cost of its {item.name} is extrapolated: the"
        reach = f"{curve.unit}, and the correlation for {item.kind!r} holds from {low:g} to {high:g}."
        advice = " Choose another kind, or state the cost."
        self._ledger.ranges.append(
            Range(item.size, low, high, f"{start} {curve.measure} is", f" {reach}{advice}", item)
        )
        if (limit := curve.pressure_limit) < np.inf:
            reach = f" barg, and the correlation for {item.kind!r} holds up to {limit:g}.{advice}"
            self._ledger.ranges.append(Range(gauge(pressure), -np.inf, limit, f"{start} pressure is", reach, item))


def in_order(first: Any, second: Any) -> tuple[Any, Any]:
    """The higher of two pressures, and the lower."""
    higher = at_least(first, second, SAME_PRESSURE)
    return higher, first + second - higher


def ledger_of(bill: Bill) -> Ledger:
    """For the library's own units."""
    return bill._ledger  # noqa: SLF001 (this module's own)
