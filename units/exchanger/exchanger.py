"""Heat exchange between two streams."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, cast

import numpy as np

from ...flowsheet import Caveat, Equations, Finding, Inlet, Outlet, Unit, Var
from ...solver import Expression, InputError, PivotflowError, Variable
from ..explanations import excessive_drop
from ..heat_load import HeatLoad
from ..keywords import Quantity, whole_number
from ..pressures import rises_along
from .crosses import CROSS_TOLERANCE, Side, greatest_duty
from .curves import MOST_ZONES, is_UA_off, more_zones
from .profile import Profile
from .start import Exchange, curve_between
from .zones import Zones

APPROACH_TOLERANCE = 1.0  # K; the audit gives the approach along the heating curves if its own is further off

# The UA to assume while the real specification lies elsewhere.
USUAL_HEAT_CAPACITY = 30  # J/(mol K), about that of a diatomic gas, which then gets one transfer unit
UA_GROWTH = 4  # from one attempt to the next; empirical


class HeatExchanger(Unit):
    """Passes `duty` from the hot inlet to the cold one, counter-current unless `cocurrent`.

    Specify one of `UA`, `duty`, `approach`, `hot_T`, `cold_T`, `hot_vapor_fraction` and `cold_vapor_fraction`.
    `fs.add` takes the hot inlet first. Each side keeps the property package of its inlet.

    Parameters
    ----------
    name : str
        The unit's name in the flowsheet.
    cocurrent : bool, default False
        Whether both streams enter at the same end.
    zones : int, default 1
        The number of equal parts into which the duty is cut, each with its own log-mean temperature difference.
        With two or more, it is also cut wherever a side passes its bubble or dew point. A log mean assumes
        straight heating curves, and the audit says if these are too curved for the zones.
    straight_lines : bool, default False
        Take the heating curves as straight in each of the equal parts. Then there is no cut at a bubble or dew
        point, and the audit looks only for a temperature cross.
    UA : Quantity, optional
        The heat transfer coefficient times the area, in W/K.
    duty : Quantity, optional
        The heat that passes from the hot side to the cold one, in W.
    approach : Quantity, optional
        The least of the `differences`, in K. To the optimizer, a limit on it is a limit on each of them.
    hot_T, cold_T : Quantity, optional
        An outlet's temperature, in K.
    hot_vapor_fraction, cold_vapor_fraction : Quantity, optional
        The vapour's share of an outlet's moles: 0 is the bubble point, and 1 the dew point.
    hot_pressure_drop, cold_pressure_drop : Quantity, default 0
        A side's loss of pressure, in Pa.
    **specifications
        Values for the variables that a subclass adds.

    Attributes
    ----------
    hot, cold, hot_outlet, cold_outlet : Stream
        The ports.
    UA, duty, approach, hot_T, cold_T, hot_vapor_fraction, cold_vapor_fraction : Variable
        As above, whether specified or computed.
    hot_pressure_drop, cold_pressure_drop : Variable
        Likewise.
    differences : Expression
        The temperature difference at both ends and between the equal parts, from the hot inlet on, in K. Where that
        at a bubble or dew point is less than the nearest of these, it takes its place.

    Examples
    --------
    >>> from pivotflow.flowsheet import Flowsheet, Ideal
    >>> fs = Flowsheet(Ideal(["argon"]))
    >>> hot = fs.feed("hot", {"argon": 1}, T=400, P="1 bar")
    >>> cold = fs.feed("cold", {"argon": 1}, T=300, P="1 bar")
    >>> exchanger = fs.add(HeatExchanger("E1", approach=10), hot, cold)
    >>> result = fs.solve()
    >>> print(f"UA = {exchanger.UA:.0f} W/K heats the cold side to {exchanger.cold_T:.0f} K")
    UA = 187 W/K heats the cold side to 390 K
    """

    diagram_symbol = "exchanger"
    hot = Inlet()
    cold = Inlet()
    hot_outlet = Outlet(flows_of="hot")
    cold_outlet = Outlet(flows_of="cold")
    hot_pressure_drop = Var("Pa", difference=True, default=0.0)
    cold_pressure_drop = Var("Pa", difference=True, default=0.0)
    UA = Var("W/K", 0.0, 0.0)
    duty = Var("W", 0.0, result=True)
    approach = Var("K", 10.0, difference=True, result=True)
    hot_T = Var("K", same_as="hot_outlet.T", result=True)
    cold_T = Var("K", same_as="cold_outlet.T", result=True)
    hot_vapor_fraction = Var(same_as="hot_outlet.vapor_fraction", result=True)
    cold_vapor_fraction = Var(same_as="cold_outlet.vapor_fraction", result=True)
    built_keywords = ()

    differences: Expression
    """The temperature difference at both ends and between the zones, or at a bubble or dew point nearby, in K."""

    def __init__(
        self,
        name: str,
        *,
        cocurrent: bool = False,
        zones: int = 1,
        straight_lines: bool = False,
        UA: Quantity | None = None,
        duty: Quantity | None = None,
        approach: Quantity | None = None,
        hot_T: Quantity | None = None,
        cold_T: Quantity | None = None,
        hot_vapor_fraction: Quantity | None = None,
        cold_vapor_fraction: Quantity | None = None,
        hot_pressure_drop: Quantity | None = None,
        cold_pressure_drop: Quantity | None = None,
        **specifications: Any,
    ) -> None:
        super().__init__(
            name,
            UA=UA,
            duty=duty,
            approach=approach,
            hot_T=hot_T,
            cold_T=cold_T,
            hot_vapor_fraction=hot_vapor_fraction,
            cold_vapor_fraction=cold_vapor_fraction,
            hot_pressure_drop=hot_pressure_drop,
            cold_pressure_drop=cold_pressure_drop,
            **specifications,
        )
        self.zones = whole_number(zones, f"{name}: zones", MOST_ZONES, true_is_one=True)
        if not isinstance(straight_lines, bool | np.bool_):
            raise InputError(f"{name}: straight_lines must be True or False, but is {straight_lines!r}.")
        self.cocurrent = cocurrent
        self.straight_lines = bool(straight_lines)

    def build(self) -> None:
        has_phases = self.hot.properties.has_phases or self.cold.properties.has_phases
        at_boundaries = self.zones > 1 and not self.straight_lines and has_phases
        hot, cold = (self.hot, self.hot_outlet), (self.cold, self.cold_outlet)
        self._zones = Zones(self, hot, cold, self.zones, at_boundaries, self.cocurrent)
        self.differences = cast(Expression, self._zones.differences)

    def equations(self) -> Equations:
        yield "hot energy balance", self.duty == self.hot.F * (self.hot.h - self.hot_outlet.h)
        yield "cold energy balance", self.duty == self.cold.F * (self.cold_outlet.h - self.cold.h)
        yield from self._zones.side_equations("hot", self.hot_pressure_drop)
        yield from self._zones.side_equations("cold", self.cold_pressure_drop)
        yield from self._zones.transfer_equations(self.duty, self.UA)
        yield "approach", self.approach == self._zones.approach

    def heat_loads(self) -> Iterator[HeatLoad]:
        """In a heat integration its two sides are free to find other matches."""
        yield "hot", -self.duty, self.hot, self.hot_outlet
        yield "cold", self.duty, self.cold, self.cold_outlet

    def guess(self) -> None:
        gap = self.hot.T.value - self.cold.T.value
        if self.zones > 1 and gap > 0 and self.hot.F.value * self.cold.F.value > 0:
            self._start_from_heating_curves()
            return
        # Start with no heat passing, where every temperature difference is that between the inlets.
        self._zones.start_idle(gap)
        self.start(self.approach, gap)
        self.start(self.UA, 0.0)
        self.start(self.duty, 0.0)

    def _start_from_heating_curves(self) -> None:
        drops = self.hot_pressure_drop.value, self.cold_pressure_drop.value
        hot, cold = (
            curve_between(inlet, max(inlet.P.value - drop / 2, 1.0), self.cold.T.value, self.hot.T.value)
            for inlet, drop in zip((self.hot, self.cold), drops)
        )
        exchange = Exchange(hot, cold, self._zones.even_places, self._zones.at_boundaries, self.cocurrent)
        duty = self._duty_asked(exchange)
        self._zones.start_from(exchange, duty, *drops)
        self.start(self.approach, exchange.differences(duty).min())
        self.start(self.UA, exchange.UA(duty))
        self.start(self.duty, duty)

    def _duty_asked(self, exchange: Exchange) -> float:
        """The duty that meets the specification, or zero if there is none."""
        for variable, duty_for in (
            (self.duty, float),
            (self.UA, exchange.duty_for_UA),
            (self.approach, exchange.duty_for_approach),
            (self.hot_T, lambda T: -exchange.hot.heat_to(T)),
            (self.cold_T, exchange.cold.heat_to),
            (self.hot_vapor_fraction, lambda share: -exchange.hot.heat_to_vapor_fraction(share)),
            (self.cold_vapor_fraction, exchange.cold.heat_to_vapor_fraction),
        ):
            if variable.fixed:
                return duty_for(variable.value)
        return 0.0

    def assumptions(self, attempt: int) -> Iterator[tuple[Expression, float]]:
        yield self.hot_pressure_drop, 0.0
        yield self.cold_pressure_drop, 0.0
        smaller_flow = min(self.hot.F.value, self.cold.F.value)
        yield self.UA, USUAL_HEAT_CAPACITY * UA_GROWTH**attempt * smaller_flow

    def energy_input(self) -> float:
        return 0.0

    def _has_empty_side(self) -> bool:
        return self.hot.F.value * self.cold.F.value == 0

    def audit(self) -> Iterator[Finding]:
        if self._has_empty_side() or self.duty.value == 0:
            return
        if self.hot.T.value < self.cold.T.value:
            yield Finding(
                self.name, "its hot inlet is colder than its cold one, so heat flows backward. Swap the inlets."
            )
            return
        yield from rises_along(self.name, [self.hot, self.cold], [self.hot_outlet, self.cold_outlet])
        yield from self._audit_curves()

    def _audit_curves(self) -> Iterator[Finding]:
        # Only a side that loses pressure can be colder, or warmer, than both of its ends.
        may_cross = self.hot_T.value < self.cold_T.value or self._drops_pressure()
        if self.straight_lines and not may_cross:
            return
        profile = Profile(self._zones.outline("hot"), self._zones.outline("cold"), self.cocurrent)
        profile.refine(only_for_cross=self.straight_lines)
        finer = more_zones(self.zones, 4)
        if self.straight_lines:
            finer += " in place of straight_lines"
        if (cross_T := profile.cross_T()) is not None:
            yield Finding(
                self.name,
                f"there is a temperature cross inside it, near {cross_T:.1f} K, where the hot side is colder than the "
                f"cold side. Ask for less duty, or give it {finer} so that it follows the heating curves.",
                impossible=True,
            )
            return
        UA, approach = profile.UA(self.duty.value), max(profile.approach, 0.0)
        is_approach_off = abs(approach - self.approach.value) > APPROACH_TOLERANCE
        if not self.straight_lines and (is_UA_off(self, UA) or is_approach_off):
            yield Caveat(
                self.name,
                f"its heating curves are not straight. Along them this duty takes a UA of {UA:.4g} W/K, not "
                f"{self.UA.value:.4g}, and the approach is {approach:.1f} K, not {self.approach.value:.1f}. Give it "
                f"{finer} to follow the curves, or straight_lines=True to keep this model.",
            )

    def why_impossible(self) -> str | None:
        hot = self.hot.T.value
        cold = self.cold.T.value
        if cause := excessive_drop(self.hot_pressure_drop, self.hot):
            return cause
        if cause := excessive_drop(self.cold_pressure_drop, self.cold):
            return cause
        if self._has_empty_side() or hot <= cold:
            return None
        inlets = f"inlets at {hot:.5g} K and {cold:.5g} K"
        if self.approach.fixed and self.approach.value > hot - cold and not self._drops_pressure():
            return f"{self.name}.approach cannot be met with {inlets}. Give one between 0 and {hot - cold:.5g} K."
        asked = self._specified_duty()
        if asked is None:
            return None
        variable, duty = asked
        if duty < 0:
            return (
                f"{variable.name} asks heat to cross from the cold side to the hot one, with {inlets}. "
                "Give a positive duty, or an outlet temperature between those two."
            )
        most = greatest_duty(self._side("hot"), self._side("cold"), self.cocurrent)
        if duty > (1 + CROSS_TOLERANCE) * most:
            return (
                f"{self.name} would need a temperature cross to meet {variable.name}: that takes {duty:.5g} W, and "
                f"with {inlets} it can pass at most {most:.5g} W. Ask for less, or specify UA or approach instead."
            )
        return None

    def explain(self) -> str | None:
        hot = self.hot.T.value
        cold = self.cold.T.value
        if self.UA.fixed:  # any UA can be met
            return None
        if self._has_empty_side():
            return f"Nothing flows through one side of {self.name}, so no heat can pass. Specify UA instead."
        if hot <= cold:
            return (
                f"{self.name} has a temperature cross: its hot inlet, at {hot:.5g} K, is no warmer than its cold "
                f"inlet, at {cold:.5g} K. Swap the inlets, or heat the hot one."
            )
        return None

    def _drops_pressure(self) -> bool:
        return any(not drop.fixed or drop.value for drop in (self.hot_pressure_drop, self.cold_pressure_drop))

    def _side(self, name: str) -> Side:
        """With its outlet's pressure as far as that is specified."""
        inlet, outlet, drop = (
            (self.hot, self.hot_outlet, self.hot_pressure_drop)
            if name == "hot"
            else (self.cold, self.cold_outlet, self.cold_pressure_drop)
        )
        return Side(inlet, inlet.P.value - drop.value if drop.fixed else outlet.P.value)

    def _specified_duty(self) -> tuple[Variable, float] | None:
        """The specification that settles the duty by a balance alone, and that duty."""
        hot, cold = self._side("hot"), self._side("cold")
        for variable, duty_for in (
            (self.duty, float),
            (self.hot_T, lambda T: -hot.heat_to(T=T)),
            (self.cold_T, lambda T: cold.heat_to(T=T)),
            (self.hot_vapor_fraction, lambda share: -hot.heat_to(vapor_fraction=share)),
            (self.cold_vapor_fraction, lambda share: cold.heat_to(vapor_fraction=share)),
        ):
            if variable.fixed:
                try:
                    return variable, duty_for(variable.value)
                except PivotflowError:  # no state has that vapour fraction, which says nothing of the duty
                    return None
        return None
