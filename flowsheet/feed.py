"""Feeds: units with no inlet, whose one stream carries their name."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..solver.errors import InputError, listing
from ..solver.expressions import read
from ..solver.store import Measure
from .declarations import Outlet, Var
from .unit import Equations, Unit


class Feed(Unit):
    """Specified by its component flows, or by a total flow `F` and mole fractions."""

    outlet = Outlet()
    T = Var("K", same_as="outlet.T")
    P = Var("Pa", same_as="outlet.P")
    vapor_fraction = Var(same_as="outlet.vapor_fraction", result=True)
    built_keywords = ()

    def __init__(self, name: str, flows: Any, F: Any, **state: Any) -> None:
        super().__init__(name, **state)
        self._flows, self._total = flows, F

    def _stream_name(self, key: str) -> str:
        return self.name

    def build(self) -> None:
        given = list(self._specifications)
        if not self.properties.has_phases:
            self._specifications = {"T": 298.15, "P": 101325.0, **self._specifications}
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
        flows = self._in_order(self._flows)
        if self._total is None:
            self._specifications["flows"] = flows
            self.outlet.__dict__["flows"] = self.declare("flows", Var("mol/s", 0.0, 0.0, shape="components"))
            self._host._store.blocks[-1].physical = True
            return
        shares = read(flows, Measure(""), f"{self.name}.z")
        if shares.min() < 0 or not abs(shares.sum() - 1) < 0.01:
            raise InputError(
                f"With F given, the composition of {self.name!r} is in mole fractions, which must not be negative "
                f"and must sum to 1. These sum to {shares.sum():g}. Give fractions, or leave out F and give flows."
            )
        self.outlet._normalized = True
        self.specify(self.outlet.z, shares / shares.sum())
        self._host._store.block(int(self.outlet.z._data[0])).constant = "a feed's mole fractions are set with F"
        molar_mass = shares[shares > 0] @ self.components.molar_mass[shares > 0] / shares.sum()
        self.outlet.F._measure = Measure("mol/s", molar_mass=molar_mass)
        self._vars["F"], self._declared["F"], self._specifications["F"] = self.outlet.F, Var("mol/s"), self._total
        self._host._store.block(int(self.outlet.F._data)).rank = 0

    def _in_order(self, flows: Any) -> Any:
        """A value per component, from a mapping by name or a sequence."""
        if hasattr(flows, "items") and not isinstance(flows, Mapping):  # a pandas Series
            flows = dict(flows.items())
        if not isinstance(flows, Mapping):
            if len(self.components) > 1 and (
                isinstance(flows, str) or np.shape(getattr(flows, "m", flows)) != (len(self.components),)
            ):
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
                self.start(flows, self._host._flow_scale)
            self.start(self.outlet.F, flows.value.sum())
            if flows.value.any():
                self.start(self.outlet.z, flows.value / flows.value.sum())
