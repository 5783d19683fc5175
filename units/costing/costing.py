"""`Costing`: what a unit or a plant costs, as expressions."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from itertools import chain
from typing import TYPE_CHECKING, Any

from ...flowsheet import AuditWarning, Flowsheet, HeatIntegration, Placement, Unit, measured
from ...solver import Expression, InputError
from ..keywords import Quantity
from .catalog import changed_catalog
from .entries import Basis, value_of
from .estimate import ledgers_of
from .ledger import Ledger
from .options import dollars, either, temperature_difference, unknown
from .sheet import CostSheet, cost_table
from .utilities import COOLING, HEATING, Ladder, changed_utilities

if TYPE_CHECKING:
    from pandas import DataFrame

HOURS_IN_A_YEAR = 8784  # in a leap year
# Turton's 18 % for contingency and fees, paid off over ten years at 10 %.
CAPITAL_CHARGE = 0.192
PARAMETERS = "cepci", "hours", "capital_charge", "approach", "utilities", "correlations"

Options = Mapping[Any, Mapping[str, Any]]  # by a unit, its name or its class


class Costing:
    """Sizes and costs by the module costing of Turton and others, as expressions that can be optimized.

    It is a study estimate, good to about 30 %. A size outside a correlation's range draws a warning from the audit.
    The manual's page on costs lists each unit's options.

    Parameters
    ----------
    cepci : float or Expression, default 800
        The Chemical Engineering Plant Cost Index, which was 397 in 2001 and about 800 in 2024. It scales the
        equipment, and not the utilities.
    hours : float or Expression, default 8000
        Of operation in a year.
    capital_charge : float or Expression, default 0.192
        The share of the installed cost that is charged each year.
    approach : Quantity, default 10
        The least temperature difference between a utility and the outlet that it serves, in K.
    utilities : dict, optional
        By name: a price in $/GJ; or a dict with some of `price`, `T`, `return_T`, `pressure` and `efficiency`; or
        None, to do without. A new level needs `price`, `T` and its `use`, "heating" or "cooling".
    correlations : dict, optional
        By kind: a dict with some of Turton's `K`, `B`, the range of `sizes`, and the factors of `materials`.

    Examples
    --------
    >>> from pivotflow.flowsheet import Flowsheet, Ideal
    >>> from pivotflow.units import Heater
    >>> fs = Flowsheet(Ideal(["water"]))
    >>> cooler = fs.add(Heater("C1", T="45 °C"), fs.feed("water", ["10 kg/s"], T="90 °C", P="2 bar"))
    >>> costing = Costing(cepci=800)
    >>> annual = costing.annual(fs, {"C1": {"material": "stainless steel"}})
    >>> result = fs.solve()
    >>> print(f"{costing.sizes(cooler)['cooler area']:.0f} m², and ${annual:,.0f} a year")
    76 m², and $74,850 a year
    """

    def __init__(
        self,
        cepci: float | Expression = 800.0,
        *,
        hours: float | Expression = 8000.0,
        capital_charge: float | Expression = CAPITAL_CHARGE,
        approach: Quantity = 10.0,
        utilities: Mapping[str, Any] | None = None,
        correlations: Mapping[str, Mapping[str, Any]] | None = None,
        **misspelt: Any,
    ) -> None:
        for key in misspelt:
            raise unknown("Costing has no parameter", key, PARAMETERS)
        levels = changed_utilities(either(utilities, {}))
        approach = temperature_difference(approach, "approach")
        self._basis = Basis(
            dollars(cepci, "cepci", least=None),
            dollars(hours, "hours", most=HOURS_IN_A_YEAR),
            dollars(capital_charge, "capital_charge, a share per year,", most=1.0),
            changed_catalog(either(correlations, {})),
            levels,
            Ladder(HEATING, levels, approach),
            Ladder(COOLING, levels, approach),
        )

    def purchased(self, unit: Unit, **options: Any) -> Expression:
        """The price of a unit's equipment in dollars, in its material and for its pressure."""
        return _expression(sum(ledger.purchased for ledger in self._of_unit(unit, options)), [unit])

    def installed(self, unit: Unit, **options: Any) -> Expression:
        """Its bare module cost in dollars: with piping, instruments, foundations, labour, freight and engineering."""
        return _expression(sum(ledger.installed for ledger in self._of_unit(unit, options)), [unit])

    def sizes(self, unit: Unit, **options: Any) -> dict[str, Expression]:
        """What its costs are reckoned from, in SI, such as "diameter", "height" and "condenser area"."""
        sizes = {}
        for inner, ledger in self._ledgers(unit, options).items():
            prefix = "" if inner is unit else f"{inner.name.removeprefix(unit.name + '.')} "
            for name, (value, si_unit) in (ledger.dimensions | ledger.item_sizes).items():
                sizes[prefix + name] = measured(_expression(value, [unit]), si_unit)
        return sizes

    def annual(self, fs: Flowsheet, options: Options | None = None) -> Expression:
        """The capital charge and the utilities of every unit that the plant has now, in dollars a year.

        Feeds, products and labour are yours to add.

        Parameters
        ----------
        fs
            The plant, which need not be solved yet.
        options
            Those of `purchased`, by a unit, its name or its class, such as {"E1": {"U": 500}}.
        """
        ledgers = self._of_plant(fs, options)
        CostSheet.of(fs).whole = ledgers
        _warn(ledgers, fs.units, stacklevel=3)
        return _expression(sum(ledger.annual for ledger in ledgers), fs.units)

    def table(self, fs: Flowsheet, options: Options | None = None) -> DataFrame:
        """A row for each piece of equipment and each utility of the solved plant. Its `annual` sums to `annual(fs)`.

        Without `options`, it has those that this `Costing` last gave to `annual` for the plant.
        """
        _check_plant(fs)
        fs.unit_table()  # refuses values that are no solution
        last = next((item.whole for item in fs.appendices if isinstance(item, CostSheet)), [])
        covered = {ledger.place for ledger in last if ledger.basis is self._basis}
        if options is None and covered and all(unit.name in covered for unit in fs.units):
            return cost_table(last)
        ledgers = self._of_plant(fs, options)
        _warn(ledgers, fs.units, stacklevel=3)
        return cost_table(ledgers)

    @property
    def utilities(self) -> DataFrame:
        """A row for each utility: its use, its price in $/GJ, its temperatures in K, its pressure and efficiency."""
        import pandas as pd

        rows = {name: (level.use, *map(value_of, level[1:])) for name, level in self._basis.utilities.items()}
        columns = ["use", "price", "T", "return_T", "pressure", "efficiency"]
        return pd.DataFrame(list(rows.values()), pd.Index(list(rows)), pd.Index(columns))

    def __repr__(self) -> str:
        cepci, hours, charge = map(value_of, self._basis[:3])
        return f"Costing(cepci={cepci:g}, hours={hours:g}, capital_charge={charge:g})"

    def __setattr__(self, name: str, value: Any) -> None:
        if name in PARAMETERS:
            raise InputError(f"Assigning to {name} would change no cost. Make a new Costing({name}=…).")
        super().__setattr__(name, value)

    def _ledgers(self, unit: Unit, options: Mapping[str, Any]) -> dict[Unit, Ledger]:
        if not isinstance(unit, Unit):
            hint = " For a whole plant, use annual(fs) or table(fs)." if isinstance(unit, Flowsheet) else ""
            raise InputError(f"This takes a unit, such as fs['E1'], but was given a {type(unit).__name__}.{hint}")
        return ledgers_of(unit, lambda each: options if each is unit else {}, self._basis)

    def _of_unit(self, unit: Unit, options: Mapping[str, Any]) -> list[Ledger]:
        ledgers = list(self._ledgers(unit, options).values())
        CostSheet.of(Placement(unit)).single |= {ledger.place: ledger for ledger in ledgers}
        _warn(ledgers, [unit], stacklevel=4)
        return ledgers

    def _of_plant(self, fs: Flowsheet, options: Options | None) -> list[Ledger]:
        _check_plant(fs)
        units = fs.units
        by_class, by_unit = _sorted_options(either(options, {}), units)

        def options_for(unit: Unit) -> dict[str, Any]:
            layers = [*(by_class.get(base, {}) for base in reversed(type(unit).__mro__)), by_unit.get(unit.name, {})]
            return {key: value for layer in layers for key, value in layer.items()}

        inner = {each for unit in units for each in Placement(unit).inner_units}
        integrations = [unit for unit in units if isinstance(unit, HeatIntegration)]
        ledgers: dict[Unit, Ledger] = {}
        for unit in units:
            if unit not in inner:
                ledgers |= ledgers_of(unit, options_for, self._basis, integrations)
        return list(ledgers.values())


def _check_plant(fs: Any) -> None:
    if not isinstance(fs, Flowsheet):
        hint = " For one unit, use installed(unit)." if isinstance(fs, Unit) else ""
        raise InputError(f"This takes a Flowsheet, but was given a {type(fs).__name__}.{hint}")
    if not fs.units:
        raise InputError("There is nothing to cost: the flowsheet has no units. Add them first.")


def _sorted_options(options: Options, units: list[Unit]) -> tuple[dict[type, Any], dict[str, Any]]:
    """Those by class, and those by a unit's name."""
    if not isinstance(options, Mapping):
        raise InputError(f"options must be a dict by unit, such as {{'E1': {{'U': 500}}}}, but is {options!r}.")
    names = {unit.name: unit for unit in units}
    by_class, by_unit = {}, {}
    for key, given in options.items():
        name = key.name if isinstance(key, Unit) else key
        if not isinstance(given, Mapping):
            raise InputError(f"Options go by unit, as in {{'E1': {{'U': 500}}}}, but {name!r} has {given!r}.")
        if isinstance(key, type) and issubclass(key, Unit):
            by_class[key] = given
        elif name not in names:
            raise unknown("The flowsheet has no unit", name, names)
        elif isinstance(key, Unit) and key is not names[name]:
            raise InputError(f"The options are for a unit {name} of another flowsheet. Give its name instead.")
        else:
            by_unit[name] = {**by_unit.get(name, {}), **given}
    return by_class, by_unit


def _warn(ledgers: Iterable[Ledger], units: Iterable[Unit], stacklevel: int) -> None:
    """A plant that is solved already has had its audit."""
    if all(Placement(unit).is_solved for unit in units):
        for ledger in ledgers:
            for finding in ledger.findings():
                warnings.warn(AuditWarning(str(finding)), stacklevel=stacklevel)


def _expression(value: Any, units: list[Unit]) -> Expression:
    """A plain number as an expression, which has to be made from a variable."""
    if isinstance(value, Expression):
        return value
    flows = (stream.F for unit in units for stream in (*unit.outlet_streams, *unit.inlet_streams))
    variables = (item for unit in units for item in vars(unit).values() if isinstance(item, Expression))
    return 0 * next(chain(flows, variables)).sum() + value
