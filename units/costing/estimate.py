"""From a unit and its options to the ledgers of that unit and of those inside it."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ...flowsheet import HeatIntegration, Placement, Unit
from ...solver import Expression, InputError
from ..column import Column
from ..drums import Decanter, Flash
from ..exchanger import HeatExchanger, MultiStreamExchanger
from ..extractor import Extractor
from ..heater import Heater
from ..machines import Compressor, Expander, Pump
from ..mixer import Mixer
from ..reactors import CSTR, PFR, ConversionReactor, EquilibriumReactor, GibbsReactor
from ..separator import ComponentSeparator
from ..shortcut import ShortcutColumn
from ..splitter import Splitter
from ..translator import Translator
from ..valve import Valve
from . import columns, exchangers, vessels
from .bill import Bill
from .entries import Basis
from .integration import heat_integration, participation_of
from .ledger import Ledger
from .options import keywords, options_of

Sizer = Callable[..., None]  # of a unit, a bill, and the unit's options
STATED = ("purchased", "installed")  # the options that every unit has

SIZERS: dict[type, Sizer] = {
    Column: columns.column,
    ShortcutColumn: columns.column,
    Extractor: columns.extractor,
    Heater: exchangers.heater,
    HeatExchanger: exchangers.exchanger,
    MultiStreamExchanger: exchangers.multi_stream,
    HeatIntegration: heat_integration,
    Pump: exchangers.pump,
    Compressor: exchangers.compressor,
    Expander: exchangers.expander,
    Flash: vessels.flash,
    Decanter: vessels.decanter,
    ComponentSeparator: vessels.separator,
    CSTR: vessels.stirred_tank,
    PFR: vessels.tube,
    **dict.fromkeys([ConversionReactor, EquilibriumReactor, GibbsReactor], vessels.reactor),
    **dict.fromkeys([Mixer, Splitter, Valve, Translator], exchangers.nothing),
}


def ledgers_of(
    unit: Unit,
    options_for: Callable[[Unit], Mapping[str, Any]],
    basis: Basis,
    integrations: Sequence[HeatIntegration] = (),
) -> dict[Unit, Ledger]:
    """A cost that is stated as an option stands for all their equipment. Their utilities still count."""
    options = dict(options_for(unit))
    stated = {key: value for key in STATED if (value := options.pop(key, None)) is not None}
    inner_units = Placement(unit).inner_units
    sizer = _sizer(unit) or (exchangers.nothing if inner_units else _utilities_alone if stated else None)
    if sizer is None:
        raise InputError(
            f"There is no cost correlation for {unit.name}, a {type(unit).__name__}. Give its class a method "
            f"costs(self, bill), or state its cost with the option installed, as in annual(fs, "
            f"{{{unit.name!r}: {{'installed': 50_000}}}})."
        )
    _check_options(unit, sizer, options)
    ledger = Ledger(unit.name, basis, participation_of(unit, integrations))
    try:
        returned = sizer(unit, Bill(ledger), **options)
    except vessels.Unsized:  # which each sizer finds out only after it has entered the utilities
        if not stated:
            raise
    else:
        if returned is not None:
            raise InputError(
                f"{type(unit).__name__}.costs must enter its costs on the bill and return nothing, as in "
                "bill.item('shell', purchased=…)."
            )
    ledgers = {unit: ledger}
    for inner in inner_units:
        ledgers |= ledgers_of(inner, _for_nothing(options_for) if stated else options_for, basis, integrations)
    if stated:
        for each in ledgers.values():
            each.clear_equipment()
        Bill(ledger).item("as stated", **stated)
    return ledgers


def _for_nothing(options_for: Callable[[Unit], Mapping[str, Any]]) -> Callable[[Unit], Mapping[str, Any]]:
    """The options of units whose cost is part of another's."""
    return lambda unit: {**options_for(unit), "installed": 0.0}


def _sizer(unit: Unit) -> Sizer | None:
    own = getattr(type(unit), "costs", None)
    if inspect.isfunction(own):
        return own
    return next((SIZERS[base] for base in type(unit).__mro__ if base in SIZERS), None)


def _check_options(unit: Unit, sizer: Sizer, options: Mapping[str, Any]) -> None:
    signature = inspect.signature(sizer)
    if not any(item.kind is item.VAR_KEYWORD for item in signature.parameters.values()):
        keywords(options, [*options_of(sizer), *STATED], unit.name)
    try:
        signature.bind(unit, None, **options)
    except TypeError as error:
        raise InputError(
            f"{unit.name} cannot be costed: {type(unit).__name__}.costs(self, bill, …) was called, with {error}."
        ) from None


def _utilities_alone(unit: Any, bill: Bill) -> None:
    """For a unit of which only the usual variables `duty` and `work` are known."""
    duty, work = (vars(unit).get(name) for name in ("duty", "work"))
    if isinstance(duty, Expression) and unit.outlet_streams:
        outlet = unit.outlet_streams[0]
        bill.heat("", duty.sum(), outlet.T, outlet.T, flow=outlet.F, kind=None)
    if isinstance(work, Expression):
        bill.power(work.sum())
