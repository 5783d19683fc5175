"""A separation that is given, not computed."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..flowsheet import Equations, Inlet, Outlet, Stream, Unit, Var
from ..solver import Expression, InputError, Variable
from .explanations import excessive_drop
from .guesses import start_flows
from .keywords import ByComponent, Quantity

EMPTY = 1e-14  # the share of the inlet below which an outlet has no composition of its own, and takes the inlet's


class _Side(NamedTuple):
    """One outlet, with what sets it."""

    label: str
    outlet: Stream
    shares: Expression
    temperature_rise: Variable
    pressure_drop: Variable


class ComponentSeparator(Unit):
    """Sends given `fractions` of each component to `top`, and the rest to `bottom`.

    Specify `fractions`. The outlets are at the inlet's T and P, unless you specify `top_T` or `top_temperature_rise`,
    `top_P` or `top_pressure_drop`, or the same for the bottom.

    Parameters
    ----------
    name : str
        The unit's name in the flowsheet.
    fractions : dict
        {component: its share that goes to the top}. A component that is left out goes wholly to the bottom. Write
        None for a share that is to be computed.
    top_T, bottom_T : Quantity, optional
        An outlet's temperature, in K.
    top_temperature_rise, bottom_temperature_rise : Quantity, optional
        An outlet's temperature less the inlet's, in K.
    top_P, bottom_P : Quantity, optional
        An outlet's pressure, in Pa.
    top_pressure_drop, bottom_pressure_drop : Quantity, optional
        The inlet's pressure less an outlet's, in Pa.
    duty : Quantity, optional
        The heat that the separation takes, in W. It is usually a result.
    **specifications
        Values for the variables that a subclass adds.

    Attributes
    ----------
    inlet, top, bottom : Stream
        The ports.
    fractions : Variable
        The share of every component that goes to the top.
    top_T, bottom_T, top_temperature_rise, bottom_temperature_rise : Variable
        As above, whether specified or computed.
    top_P, bottom_P, top_pressure_drop, bottom_pressure_drop, duty : Variable
        Likewise.

    Examples
    --------
    >>> from pivotflow.flowsheet import Flowsheet, Ideal
    >>> fs = Flowsheet(Ideal(["hydrogen", "methane"]))
    >>> gas = fs.feed("gas", {"hydrogen": 5, "methane": 5}, T=300, P="20 bar")
    >>> membrane = fs.add(ComponentSeparator("S1", {"hydrogen": 0.9, "methane": 0.1}, top_P="2 bar"), gas)
    >>> result = fs.solve()
    >>> print(f"{membrane.top.F:.1f} mol/s with {membrane.top.z['hydrogen']:.0%} hydrogen")
    5.0 mol/s with 90% hydrogen
    """

    diagram_symbol = "separator"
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

    def __init__(
        self,
        name: str,
        fractions: ByComponent[Quantity | None],
        *,
        top_T: Quantity | None = None,
        bottom_T: Quantity | None = None,
        top_temperature_rise: Quantity | None = None,
        bottom_temperature_rise: Quantity | None = None,
        top_P: Quantity | None = None,
        bottom_P: Quantity | None = None,
        top_pressure_drop: Quantity | None = None,
        bottom_pressure_drop: Quantity | None = None,
        duty: Quantity | None = None,
        **specifications: Any,
    ) -> None:
        super().__init__(
            name,
            top_T=top_T,
            bottom_T=bottom_T,
            top_temperature_rise=top_temperature_rise,
            bottom_temperature_rise=bottom_temperature_rise,
            top_P=top_P,
            bottom_P=bottom_P,
            top_pressure_drop=top_pressure_drop,
            bottom_pressure_drop=bottom_pressure_drop,
            duty=duty,
            **specifications,
        )
        if not isinstance(fractions, Mapping):
            raise InputError(f'{name}: give fractions by component, such as {{"hydrogen": 0.95}}, not {fractions!r}.')
        self._given = dict(fractions)

    def build(self) -> None:
        shares = {self.components.index(name): share for name, share in self._given.items()}
        if len(shares) < len(self._given):
            raise InputError(f"The fractions of {self.name} name one component twice. Give each once.")
        for k in range(len(self.components)):
            share = shares.get(k, 0.0)
            if share is not None:
                self.specify(self.fractions[k], share)

    def _sides(self) -> tuple[_Side, _Side]:
        top = _Side("top", self.top, self.fractions, self.top_temperature_rise, self.top_pressure_drop)
        rest = 1 - self.fractions
        bottom = _Side("bottom", self.bottom, rest, self.bottom_temperature_rise, self.bottom_pressure_drop)
        return top, bottom

    def _present_shares(self) -> Iterator[tuple[Stream, np.ndarray]]:
        """Each outlet, and its share of every component as numbers."""
        yield self.top, self.fractions.value
        yield self.bottom, 1 - self.fractions.value

    def equations(self) -> Equations:
        inlet = self.inlet
        for side in self._sides():
            amounts = side.shares * inlet.z
            total = amounts.sum()
            empty = total <= EMPTY
            z = np.where(empty, inlet.z, amounts) / np.where(empty, 1.0, total)
            yield f"{side.label} flows", side.outlet.carries(inlet.F * total, z)
            yield f"{side.label} temperature", side.outlet.T == inlet.T + side.temperature_rise
            yield f"{side.label} pressure", side.outlet.P == inlet.P - side.pressure_drop
        yield "energy balance", self.duty == self.top.H + self.bottom.H - inlet.H

    def guess(self) -> None:
        for outlet, shares in self._present_shares():
            start_flows(self, outlet, shares * self.inlet.z.value)

    def assumptions(self, attempt: int) -> Iterator[tuple[Expression, float]]:
        yield self.fractions, 0.5
        yield self.top_pressure_drop, 0.0
        yield self.bottom_pressure_drop, 0.0
        yield self.top_temperature_rise, 0.0
        yield self.bottom_temperature_rise, 0.0

    def explain(self) -> str | None:
        fed = self.inlet.flows.value
        free = ~self.fractions.fixed
        for outlet, shares in self._present_shares():
            least = fed @ np.where(free, 0, shares)
            most = fed @ np.where(free, 1, shares)
            if outlet.F.fixed and not least <= outlet.F.value <= most:
                return (
                    f"{outlet.name} must carry {outlet.F.value:.6g} mol/s, but the inlet and the given fractions allow "
                    f"only {least:.6g} to {most:.6g}. Ask for a flow in that range, or free another fraction."
                )
        for drop in (self.top_pressure_drop, self.bottom_pressure_drop):
            if cause := excessive_drop(drop, self.inlet):
                return cause
        return None
