"""The library's side of a `Bill`: what has been entered on it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...flowsheet import Caveat
from .catalog import material_named
from .entries import Basis, Item, Range, Use
from .options import unknown
from .utilities import BAND, HEATING, Ladder

GJ_PER_WATT_HOUR = 3.6e-6


class Participation(NamedTuple):
    """A unit's part in a heat integration."""

    approach: Any  # K
    left_out: set[str]  # the labels of its loads that are not in it


class Ledger:
    """The equipment and the utilities of the unit, or the heat integration, that is called `place`."""

    def __init__(self, place: str, basis: Basis, participation: Participation | None = None) -> None:
        self.place = place
        self.basis = basis
        self.participation = participation
        self.items: list[Item] = []
        self.item_sizes: dict[str, tuple[Any, str]] = {}  # each with its SI unit
        self.dimensions: dict[str, tuple[Any, str]] = {}  # other sizes, likewise
        self.ranges: list[Range] = []  # of the equipment
        self.assumptions: list[str] = []  # about the equipment, which the audit always reports
        self.uses: list[Use] = []
        self.reaches: list[Range] = []  # of the utilities

    @property
    def purchased(self) -> Any:
        return sum(item.purchased for item in self.items)

    @property
    def installed(self) -> Any:
        return sum(item.installed for item in self.items)

    @property
    def annual(self) -> Any:
        return self.basis.capital_charge * self.installed + sum(use.annual for use in self.uses)

    def clear_equipment(self) -> None:
        self.items, self.ranges, self.assumptions = [], [], []

    def findings(self) -> Iterator[Caveat]:
        doubts = [*self.assumptions, *(watched.doubt() for watched in (*self.ranges, *self.reaches))]
        return (Caveat(self.place, doubt) for doubt in doubts if doubt)

    def buy(self, name: str, utility: str, power: Any, price: Any = None) -> None:
        """`power` is in W, as paid for. A `price` in $/GJ takes the place of the utility's."""
        price = self.basis.utilities[utility].price if price is None else price
        self.uses.append(Use(name, utility, power, price * GJ_PER_WATT_HOUR * self.basis.hours * power))

    def deliver(self, name: str, utility: str, duty: Any, price: Any = None) -> None:
        """Buy what it takes for a `duty`, in W, to reach the process."""
        self.buy(name, utility, duty / self.basis.utilities[utility].efficiency, price)

    def draw(self, name: str, ladder: Ladder, duty: Any, T: Any, price: Any = None) -> Any:
        """Buy the levels that bring a stream to T with a positive `duty`, and return their shares of it."""
        shares = ladder.shares(T)
        for k, utility in enumerate(ladder.levels):
            self.deliver(name, utility, shares[k] * duty, price)
        self.watch_reach(name, ladder, duty, T)
        return shares

    def watch_reach(self, name: str, ladder: Ladder, duty: Any, T: Any) -> None:
        """Have the audit say if no level can serve T, while there is any `duty`."""
        last, reach = list(ladder.levels)[-1], ladder.reach()[-1]
        furthest = reach + ladder.sign * BAND * ladder.approach
        low, high = (-np.inf, furthest) if ladder.use == HEATING else (furthest, np.inf)
        after = (
            f" K: {last} serves to {reach:.5g} K, with an approach of {ladder.approach:g} K. It is priced as if that "
            "could, which is too cheap. Add a level with Costing(utilities=…), or choose another utility."
        )
        self.reaches.append(Range(T, low, high, f"no utility can bring its {name} to", after, duty))

    def nearest_material(self, kind: str, material: Any, duty: Any = None) -> Any:
        """What a part is made of if its unit is of `material`: the same, or its lining or tubes, or else the dearest.

        The audit reports the last, if there is any `duty`.
        """
        if not isinstance(material, str):
            return material
        name, own = material_named(material), self.basis.catalog[kind].materials
        known = {other: None for curve in self.basis.catalog.values() for other in curve.materials}
        if name not in known:
            raise unknown(f"{self.place}: there is no material", material, own)
        for candidate in (name, name.removesuffix(" clad"), name.rpartition("/")[2]):
            if candidate in own:
                return candidate
        dearest = max(own, key=own.__getitem__)
        before = f"the kind {kind!r} has no factor for {name}, so it is priced in {dearest}, with the factor"
        self.ranges.append(Range(own[dearest], 0, 0, before, ". Give a number as the material of that part.", duty))
        return dearest
