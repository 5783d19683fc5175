"""A separation that is given, not computed."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..flowsheet import Inlet, Outlet, Unit, Var
from ..flowsheet.unit import Equations
from ..solver import Expression, InputError


class ComponentSeparator(Unit):
    """Sends given `fractions` of each component to `top`, and the rest to `bottom`.

    Specify `fractions` as {component: share}. A component that is left out goes wholly to the bottom; write None for
    a share that is to be computed. The outlets are at the inlet's T and P, unless you specify `top_T` or
    `top_temperature_rise`, `top_P` or `top_pressure_drop`, or the same for the bottom. `duty` is the heat this takes.
    """

    inlet = Inlet()
    top = Outlet()
    bottom = Outlet()
    fractions = Var("", 0.5, 0, 1, shape="components")
    top_pressure_drop = Var("Pa", difference=True, default=0.0, unless="top_P")
    bottom_pressure_drop = Var("Pa", difference=True, default=0.0, unless="bottom_P")
    top_temperature_rise = Var("K", difference=True, default=0.0, unless="top_T")
    bottom_temperature_rise = Var("K", difference=True, default=0.0, unless="bottom_T")
    top_T = Var("K", same_as="top.T")
    bottom_T = Var("K", same_as="bottom.T")
    top_P = Var("Pa", same_as="top.P")
    bottom_P = Var("Pa", same_as="bottom.P")
    duty = Var("W", 0.0, result=True)
    built_keywords = ()

    def __init__(self, name: str, fractions: Mapping[Any, Any], **specifications: Any) -> None:
        super().__init__(name, **specifications)
        if not isinstance(fractions, Mapping):
            raise InputError(f'{name}: give fractions by component, such as {{"hydrogen": 0.95}}, not {fractions!r}.')
        self._given = dict(fractions)

    def build(self) -> None:
        shares = {self.components.index(name): share for name, share in self._given.items()}
        if len(shares) < len(self._given):
            raise InputError(f"The fractions of {self.name} name one component twice. Give each once.")
        for k in range(len(self.components)):
            if (share := shares.get(k, 0.0)) is not None:
                self.specify(self.fractions[k], share)

    def equations(self) -> Equations:
        inlet = self.inlet
        for side, outlet, shares, rise, drop in (
            ("top", self.top, self.fractions, self.top_temperature_rise, self.top_pressure_drop),
            ("bottom", self.bottom, 1 - self.fractions, self.bottom_temperature_rise, self.bottom_pressure_drop),
        ):
            amounts = shares * inlet.z
            total = amounts.sum()
            empty = total <= 1e-14  # such an outlet has no composition of its own, and takes the inlet's
            z = np.where(empty, inlet.z, amounts) / np.where(empty, 1.0, total)
            yield f"{side} flows", outlet.carries(inlet.F * total, z)
            yield f"{side} temperature", outlet.T == inlet.T + rise
            yield f"{side} pressure", outlet.P == inlet.P - drop
        yield "energy balance", self.duty == self.top.H + self.bottom.H - inlet.H

    def guess(self) -> None:
        for outlet, shares in ((self.top, self.fractions.value), (self.bottom, 1 - self.fractions.value)):
            amounts = shares * self.inlet.z.value
            self.start(outlet.F, self.inlet.F.value * amounts.sum())
            if amounts.any():
                self.start(outlet.z, amounts / amounts.sum())

    def assumptions(self, attempt: int) -> Iterator[tuple[Expression, Any]]:
        yield self.fractions, 0.5
        for change in (
            self.top_pressure_drop,
            self.bottom_pressure_drop,
            self.top_temperature_rise,
            self.bottom_temperature_rise,
        ):
            yield change, 0.0

    def explain(self) -> str | None:
        fed, free = self.inlet.flows.value, ~self.fractions.fixed
        for outlet, shares in ((self.top, self.fractions.value), (self.bottom, 1 - self.fractions.value)):
            least, most = fed @ np.where(free, 0, shares), fed @ np.where(free, 1, shares)
            if outlet.F.fixed and not least <= outlet.F.value <= most:
                return (
                    f"{outlet.name} must carry {outlet.F.value:.6g} mol/s, but the inlet and the given fractions allow "
                    f"only {least:.6g} to {most:.6g}. Ask for a flow in that range, or free another fraction."
                )
        for drop in (self.top_pressure_drop, self.bottom_pressure_drop):
            if drop.fixed and drop.value >= self.inlet.P.value:
                return f"{drop.name} is more than its inlet's {self.inlet.P.value:.6g} Pa. Lower it."
        return None
