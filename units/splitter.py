"""Dividing a stream."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..flowsheet import Inlet, Outlet, Unit, Var
from ..flowsheet.unit import Equations
from ..solver import InputError


class Splitter(Unit):
    """Divides a stream into `outlets` of the same composition and state.

    Specify `fractions`, one for each outlet but the last, which takes the rest. Write None for a fraction that is
    to be computed, such as when an outlet's flow is fixed. Without `fractions` there are two outlets.
    """

    inlet = Inlet()

    def __init__(self, name: str, fractions: Sequence[Any] | float | str = (None,)) -> None:
        super().__init__(name)
        self._given = [fractions] if np.isscalar(fractions) else list(fractions)  # pyright: ignore[reportArgumentType]
        if not self._given:
            raise InputError(f"{name} needs a fraction for each outlet but the last, such as fractions=[0.2].")

    def build(self) -> None:
        count = len(self._given)
        self.outlets = [self.declare(f"outlets[{k}]", Outlet(state_of="inlet")) for k in range(count + 1)]
        self.declare("fractions", Var("", 1 / (count + 1), 0, 1, shape=count))
        for k, fraction in enumerate(self._given):
            if fraction is not None:
                self.specify(self.fractions[k], fraction)
        if excess := self.explain():
            raise InputError(excess)

    fractions: Any

    def equations(self) -> Equations:
        flows = np.stack([outlet.F for outlet in self.outlets])
        yield "split", flows[:-1] == self.fractions * self.inlet.F
        yield "material balance", flows.sum() == self.inlet.F

    def energy_input(self) -> float:
        return 0.0

    def explain(self) -> str | None:
        total = self.fractions.value[self.fractions.fixed].sum()
        if total > 1 + 1e-12:
            return (
                f"The fractions of {self.name} add up to {total:g}. "
                "Keep their sum within 1; the last outlet takes the rest."
            )
        drawn = sum(outlet.F.value for outlet in self.outlets if outlet.F.fixed)
        if drawn > self.inlet.F.value and self.inlet.F.value > 0:
            return (
                f"{self.name} must deliver {drawn:.6g} mol/s, but receives only {self.inlet.F.value:.6g}. Ask for less."
            )
        return None
