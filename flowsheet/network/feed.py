"""Feeds: units with no inlet, whose one stream carries their name."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...solver.errors import InputError, listing
from ...solver.symbolic.measures import Measure
from ...solver.symbolic.quantities import Quantity
from ...solver.symbolic.reading import read
from .declarations import Outlet, Var
from .unit import Equations, Unit, placed

SUM_TOLERANCE = 0.01  # lets mole fractions be typed to two decimals


class Feed(Unit):
    """Specified by its component flows, or by a total flow `F` and mole fractions."""

    outlet = Outlet()
    T = Var("K", same_as="outlet.T")
    P = Var("Pa", same_as="outlet.P")
    vapor_fraction = Var(same_as="outlet.vapor_fraction", result=True)
    built_keywords = ()

    def __init__(self, name: str, flows: Any, F: Quantity | None, **state: Any) -> None:
        super().__init__(name, **state)
        self._flows = flows
        self._total = F

    def build(self) -> None:
        self._check_state()
        flows = self._in_order(self._flows)
        if self._total is None:
            self._specify_flows(flows)
        else:
            self._specify_total_and_fractions(flows)

    def _check_state(self) -> None:
        """Require two of T, P and the vapour fraction. With balances alone, ambient conditions fill in."""
        record = placed(self)
        given = list(record.specifications)
        if not self.properties.has_phases:
            record.specifications = {"T": 298.15, "P": 101325.0, **record.specifications}
        elif len(given) != 2:
            advice = (
                "Any two determine the third, so leave one out."
                if len(given) > 2
                else "Give two; to have one of them computed, call free() on it afterward."
            )
            raise InputError(
                f"Feed {self.name!r} needs two of T, P and vapor_fraction, but was given {listing(given) or 'none'}. "
                + advice
            )

    def _specify_flows(self, flows: Any) -> None:
        record = placed(self)
        record.specifications["flows"] = flows
        self.outlet.__dict__["flows"] = self.declare("flows", Var("mol/s", 0.0, 0.0, shape="components"))
        record.store.groups[-1].physical = True

    def _specify_total_and_fractions(self, fractions: Any) -> None:
        record = placed(self)
        shares = read(fractions, Measure(""), f"{self.name}.z")
        if shares.min() < 0 or not abs(shares.sum() - 1) < SUM_TOLERANCE:
            raise InputError(
                f"With F given, the composition of {self.name!r} is in mole fractions, which must not be negative "
                f"and must sum to 1. These sum to {shares.sum():g}. Give fractions, or leave out F and give flows."
            )
        self.outlet.record.is_normalized = True
        self.specify(self.outlet.z, shares / shares.sum())
        record.store.group_of(int(self.outlet.z.node.data[0])).constant = "a feed's mole fractions are set with F"
        molar_mass = shares[shares > 0] @ self.components.molar_mass[shares > 0] / shares.sum()
        self.outlet.F.node.known_measure = Measure("mol/s", molar_mass=molar_mass)
        record.variables["F"] = self.outlet.F
        record.declared["F"] = Var("mol/s")
        record.specifications["F"] = self._total
        record.store.group_of(int(self.outlet.F.node.data)).rank = 0

    def _in_order(self, flows: Any) -> Any:
        """A value per component, from a mapping by name or a sequence."""
        if hasattr(flows, "items") and not isinstance(flows, Mapping):  # a pandas Series
            flows = dict(flows.items())
        if not isinstance(flows, Mapping):
            if len(self.components) > 1 and _shape(flows) != (len(self.components),):
                example = {self.components.names[0]: 1.0}
                raise InputError(f"The flows of {self.name!r} need a value per component, such as {example}.")
            return [flows] if np.isscalar(flows) else flows
        ordered: list[Any] = [0.0] * len(self.components)
        named: dict[int, Any] = {}
        for name, flow in flows.items():
            try:
                position = self.components.index(name)
            except InputError as error:
                raise InputError(f"Feed {self.name!r}: {error}") from None
            if named.setdefault(position, name) != name:
                raise InputError(f"Feed {self.name!r} names one compound twice, as {named[position]!r} and {name!r}.")
            ordered[position] = flow
        return ordered

    def equations(self) -> Equations:
        if self._total is None:
            yield "flows", self.outlet.F * self.outlet.z == self.outlet.flows

    def guess(self) -> None:
        if self._total is None:
            flows = self.outlet.flows
            if not flows.value.any():
                self.start(flows, placed(self).host.usual_flow.value)
            self.start(self.outlet.F, flows.value.sum())
            if flows.value.any():
                self.start(self.outlet.z, flows.value / flows.value.sum())


def _shape(flows: Any) -> tuple[int, ...]:
    return () if isinstance(flows, str) else np.shape(getattr(flows, "m", flows))  # "m" is a Pint magnitude
