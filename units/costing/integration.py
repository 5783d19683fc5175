"""What a heat integration costs: its utilities, in place of those of its loads."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ...flowsheet import HeatIntegration, Stream, Unit
from ..rounding import positive_part
from .bill import IDLE_DUTY, Bill, ledger_of
from .correlation import ATMOSPHERE
from .ledger import Ledger, Participation
from .options import amount, named
from .utilities import FUEL, HEATING, Ladder


class _Load(NamedTuple):
    label: str
    duty: Any  # W, into the stream
    end_T: Any
    is_integrated: bool


def _loads(integration: HeatIntegration, unit: Any) -> Iterator[_Load]:
    """All that a unit states."""
    for label, duty, _, end in unit.heat_loads():
        name = f"{unit.name}.{label}" if label else unit.name
        T = end.T if isinstance(end, Stream) else amount(end, "K", name)
        yield _Load(label, amount(duty, "W", name, least=-np.inf), T, name in integration.loads)


def participation_of(unit: Unit, integrations: Iterable[HeatIntegration]) -> Participation | None:
    """How a unit takes part in some heat integrations, if it does."""
    found = [item for item in integrations if unit in item.units]
    if not found:
        return None
    left_out = [{load.label for load in _loads(item, unit) if not load.is_integrated} for item in found]
    return Participation(found[0].approach, set.intersection(*left_out))


def heat_integration(unit: HeatIntegration, bill: Bill, *, material: Any = None, pressure: Any = ATMOSPHERE) -> None:
    """The options are those of its fired heater, if it needs one."""
    ledger = ledger_of(bill)
    for ladder in (ledger.basis.heating, ledger.basis.cooling):
        is_hot = ladder.use == HEATING
        name = "hot utility" if is_hot else "cold utility"
        levels = [level for level in unit.utilities.values() if level.is_hot == is_hot]
        if levels:
            fired = sum(_buy_level(ledger, ladder, level) for level in levels)
        else:
            fired = _buy_by_loads(ledger, ladder, name, unit, unit.hot_utility if is_hot else unit.cold_utility)
        if FUEL in ladder.levels:
            bill.equipment("fired heater", "fired heater", fired, pressure=pressure, material=material)


def _buy_level(ledger: Ledger, ladder: Ladder, level: Any) -> Any:
    """As the utility of its name, or else the mildest that is as hot, or as cold. Returns the fired duty."""
    if utility := named(level.name, ladder.levels):
        ledger.deliver(level.name, utility, level.duty)
        return level.duty if utility == FUEL else 0.0
    shares = ledger.draw(level.name, ladder, level.duty, level.T - ladder.sign * ladder.approach)
    return level.duty * ladder.of_fuel(shares)


def _buy_by_loads(ledger: Ledger, ladder: Ladder, name: str, integration: HeatIntegration, total: Any) -> Any:
    """The utility goes first to the loads that need the furthest level, which is safe. Returns the fired duty."""
    needs = np.zeros(len(ladder.levels))
    for unit in integration.units:
        for load in _loads(integration, unit):
            if load.is_integrated:
                duty = positive_part(ladder.sign * load.duty, IDLE_DUTY)
                needs = needs + duty * ladder.shares(load.end_T)
                ledger.watch_reach(f"load {unit.name}", ladder, np.minimum(duty, total), load.end_T)
    beyond = [np.minimum(total, needs[k:].sum()) for k in range(1, len(ladder.levels))]
    duties = [before - after for before, after in zip([total, *beyond], [*beyond, 0.0])]
    for duty, utility in zip(duties, ladder.levels):
        ledger.deliver(name, utility, duty)
    return ladder.of_fuel(duties)
