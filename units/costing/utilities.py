"""Utilities, and the choice among them by temperature as a smooth expression."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...solver import InputError
from ..rounding import at_least, step
from .correlation import ATMOSPHERE
from .options import amount, dollars, keywords, named, number, unknown

ZERO = 273.15  # K
BAND = 0.2  # the share of the approach, just short of it, over which one level hands a duty to the next
LEAST_DIFFERENCE = 0.5  # the share of the approach that an end of an exchanger is taken to have at least
HEATING, COOLING = "heating", "cooling"
FUEL, ELECTRICITY = "fuel", "electricity"


class Utility(NamedTuple):
    use: str  # HEATING, COOLING, or "" for electricity
    price: Any  # $/GJ
    T: float = np.nan  # K, as supplied
    return_T: float = np.nan
    pressure: float = ATMOSPHERE  # Pa
    efficiency: Any = 1.0  # the share of what is paid for that reaches the process


def _steam(price: float, celsius: float, barg: float) -> Utility:
    return Utility(HEATING, price, ZERO + celsius, ZERO + celsius, ATMOSPHERE + barg * 1e5)


# Table 8.3 of Turton and others, 5th edition: prices of 2016, and steam with no credit for power.
# The efficiencies of a furnace and of a motor, and the hottest that a furnace gives, are round figures of ours.
UTILITIES = {
    "low-pressure steam": _steam(4.54, 160, 5),
    "medium-pressure steam": _steam(4.77, 184, 10),
    "high-pressure steam": _steam(5.66, 254, 41),
    FUEL: Utility(HEATING, 3.16, ZERO + 1000, ZERO + 1000, efficiency=0.8),
    "cooling water": Utility(COOLING, 0.378, ZERO + 30, ZERO + 40),
    "chilled water": Utility(COOLING, 4.77, ZERO + 5, ZERO + 15),
    "refrigerant": Utility(COOLING, 8.49, ZERO - 20, ZERO - 20),
    "deep refrigerant": Utility(COOLING, 14.12, ZERO - 50, ZERO - 50),
    ELECTRICITY: Utility("", 18.72, efficiency=0.9),
}


class Ladder:
    """The levels of heating or of cooling, from the mildest on. A duty goes to the first that keeps the approach."""

    def __init__(self, use: str, utilities: Mapping[str, Utility], approach: float) -> None:
        self.use = use
        self.sign = 1.0 if use == HEATING else -1.0
        self.approach = approach
        own = [(name, utility) for name, utility in utilities.items() if utility.use == use]
        self.levels = dict(sorted(own, key=lambda level: self.sign * level[1].T))

    def only(self, names: Sequence[str]) -> Ladder:
        return Ladder(self.use, {name: self.levels[name] for name in names}, self.approach)

    def field(self, name: str) -> np.ndarray:
        return np.array([getattr(level, name) for level in self.levels.values()])

    def reach(self) -> np.ndarray:
        """The furthest temperature to which each level can bring a stream."""
        return self.field("T") - self.sign * self.approach

    def shares(self, T: Any) -> Any:
        """Each level's share of a duty that ends at T. The last takes what none can serve."""
        if len(self.levels) == 1:
            return np.ones(1)
        beyond = step(self.sign * (T - self.reach()[:-1]), 0.0, BAND * self.approach)
        return np.concatenate([np.ones(1), beyond]) - np.concatenate([beyond, np.zeros(1)])

    def of_fuel(self, values: Any) -> Any:
        """Among a value for each level, the fuel's, or 0 if there is none."""
        return values[list(self.levels).index(FUEL)] if FUEL in self.levels else 0.0

    def mean_differences(self, inlet_T: Any, outlet_T: Any) -> Any:
        """The counter-current log-mean temperature difference to each level."""
        least = LEAST_DIFFERENCE * self.approach
        first = at_least(self.sign * (self.field("T") - outlet_T), least, least / 2)
        second = at_least(self.sign * (self.field("return_T") - inlet_T), least, least / 2)
        # In this form the log mean stays regular where both ends are equal.
        half_log = np.sqrt(np.log(first / second) ** 2 / 4 + 1e-8)
        return np.sqrt(first * second) * np.sinh(half_log) / half_log


def utility_named(name: Any, utilities: Mapping[str, Utility], place: str) -> str:
    if known := named(name, utilities):
        return known
    raise unknown(f"{place}: there is no utility", name, utilities)


def changed_utilities(changes: Any) -> dict[str, Utility]:
    """The table, with a user's prices, fields and new levels. None takes a level away."""
    if not isinstance(changes, Mapping):
        raise InputError('utilities must be a dict, such as {"electricity": 25}, in $/GJ.')
    utilities = dict(UTILITIES)
    for given_name, change in changes.items():
        is_new = isinstance(change, Mapping) and "use" in change and not named(given_name, UTILITIES)
        try:
            name = str(given_name) if is_new else utility_named(given_name, UTILITIES, "Costing")
        except InputError as error:
            raise InputError(f"{error} A new one needs a dict with its use, price and T.") from None
        if change is None:
            utilities.pop(name, None)
        else:
            fields = keywords(change, Utility._fields, name) if isinstance(change, Mapping) else {"price": change}
            utilities[name] = _changed(name, UTILITIES.get(name), fields)
    for needed, found in (
        (HEATING, any(item.use == HEATING for item in utilities.values())),
        (COOLING, any(item.use == COOLING for item in utilities.values())),
        (ELECTRICITY, ELECTRICITY in utilities),
    ):
        if not found:
            raise InputError(f"The utilities leave no {needed}. Keep one, at a price of 0 if it is not to count.")
    return utilities


def _changed(name: str, old: Utility | None, fields: dict[str, Any]) -> Utility:
    if old is None:
        if fields["use"] not in (HEATING, COOLING):
            raise InputError(f"The use of {name} must be 'heating' or 'cooling', but is {fields['use']!r}.")
        if missing := [key for key in ("price", "T") if key not in fields]:
            raise InputError(f"The new utility {name} needs its {' and '.join(missing)}.")
        old = Utility(fields["use"], 0.0, 0.0, 0.0)
    if fields.get("use", old.use) != old.use:
        raise InputError(f"The use of {name} cannot be changed. Add a utility of another name.")
    for key, unit in (("T", "K"), ("return_T", "K"), ("pressure", "Pa")):
        if key in fields:
            fields[key] = number(fields[key], unit, f"{name}.{key}")
    if "T" in fields:
        fields.setdefault("return_T", fields["T"] + old.return_T - old.T)
    if "price" in fields:  # a credit is negative, as for steam that is raised
        fields["price"] = dollars(fields["price"], f"The price of {name}, in $/GJ,", least=-np.inf)
    if "efficiency" in fields:
        fields["efficiency"] = amount(fields["efficiency"], "", f"{name}.efficiency", most=1.0)
    new = old._replace(**fields)
    if (new.return_T - new.T) * (1 if new.use == HEATING else -1) > 0:
        raise InputError(f"{name} is for {new.use}, so it cannot come at {new.T:g} K and return at {new.return_T:g} K.")
    return new
