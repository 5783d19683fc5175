"""Heat exchange between two streams."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, cast

import numpy as np

from ...flowsheet import Equations, Finding, Inlet, Internal, Outlet, Stream, Unit, Var
from ...solver import Expression, InputError, PivotflowError, Variable
from ..explanations import excessive_drop
from ..keywords import Array, Quantity
from .crosses import CROSS_TOLERANCE, Side, greatest_duty, inner_cross
from .start import Exchange, HeatingCurve

MOST_ZONES = 200
IDLE_FLOW_RATIO = 1e-24  # a side with less than this share of the total flow counts as empty

# The UA to assume while the real specification lies elsewhere.
USUAL_HEAT_CAPACITY = 30  # J/(mol K), about that of a diatomic gas, which then gets one transfer unit
UA_GROWTH = 4  # from one attempt to the next; empirical


class HeatExchanger(Unit):
    """Passes `duty` from the hot inlet to the cold one, counter-current unless `cocurrent`.

    Specify one of `UA`, `duty`, `approach`, `hot_T`, `cold_T`, `hot_vapor_fraction` and `cold_vapor_fraction`.
    `fs.add` takes the hot inlet first.

    Parameters
    ----------
    name : str
        The unit's name in the flowsheet.
    cocurrent : bool, default False
        Whether both streams enter at the same end.
    zones : int, default 1
        The number of equal parts into which the duty is cut, each with its own log-mean temperature difference.
        A log mean assumes straight heating curves, so give several where a stream boils or condenses.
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
        The temperature difference at both ends and between the zones, from the hot inlet on, in K.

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
    """The temperature difference at both ends and between the zones, from the hot inlet on, in K."""

    def __init__(
        self,
        name: str,
        *,
        cocurrent: bool = False,
        zones: int = 1,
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
        if not isinstance(zones, int | np.integer) or not 1 <= zones <= MOST_ZONES:
            raise InputError(f"{name}: zones must be a whole number from 1 to {MOST_ZONES}, but is {zones!r}.")
        self.cocurrent = cocurrent
        self.zones = int(zones)

    def build(self) -> None:
        # Each side's streams, from its inlet through the cuts between the zones to its outlet.
        self._hot = [self.hot, *self._declare_cuts("hot"), self.hot_outlet]
        self._cold = [self.cold, *self._declare_cuts("cold"), self.cold_outlet]
        self._log_mean = self.declare("log_mean", Var("K", 10.0, shape=self.zones, difference=True, internal=True))
        self._log_ratio = self.declare("log_ratio", Var("", 0.0, shape=self.zones, internal=True))
        self._zone_UA = self.declare("zone_UA", Var("W/K", 0.0, 0.0, shape=self.zones, internal=True))
        facing = self._cold if self.cocurrent else self._cold[::-1]
        hot_temperatures = np.stack([stream.T for stream in self._hot])
        cold_temperatures = np.stack([stream.T for stream in facing])
        self.differences = cast(Expression, hot_temperatures - cold_temperatures)

    def _declare_cuts(self, side: str) -> list[Stream]:
        return [self.declare(f"{side}_cut{k}", Internal(flows_of=side)) for k in range(1, self.zones)]

    def equations(self) -> Equations:
        yield "hot energy balance", self.duty == self.hot.F * (self.hot.h - self.hot_outlet.h)
        yield "cold energy balance", self.duty == self.cold.F * (self.cold_outlet.h - self.cold.h)
        yield from self._side_equations("hot", self._hot, self.hot_pressure_drop)
        yield from self._side_equations("cold", self._cold, self.cold_pressure_drop)
        yield from self._log_mean_equations()
        yield "heat transfer", self.duty / self.zones == self._zone_UA * self._log_mean
        yield "total UA", self.UA == self._zone_UA.sum()
        # A tie goes to the last, as co-current streams start with a difference that no duty changes.
        yield "approach", self.approach == self.differences[::-1].min()

    def _side_equations(self, side: str, streams: list[Stream], pressure_drop: Variable) -> Equations:
        """Every zone takes an equal part of a side's pressure drop, and of its change in enthalpy."""
        inlet, *cuts, outlet = streams
        progress = np.arange(1, self.zones + 1) / self.zones
        pressures = np.stack([stream.P for stream in (*cuts, outlet)])
        yield f"{side} pressure", pressures == inlet.P - progress * pressure_drop
        if cuts:
            enthalpies = np.stack([cut.h for cut in cuts])
            yield f"{side} zones", enthalpies == inlet.h + progress[:-1] * (outlet.h - inlet.h)

    def _log_mean_equations(self) -> Equations:
        """A zone's end differences follow from their log mean and log ratio, and not the other way round.

        So there is no 0/0 when they are equal, and no logarithm of a negative number on the way to the answer.
        """
        at_hot_end = self._log_mean * _bernoulli(-1 * self._log_ratio)
        at_cold_end = self._log_mean * _bernoulli(+1 * self._log_ratio)

        # With one side empty no heat passes. Other equations then take over: the empty side leaves as it came, all
        # zones have the same UA, and the log ratios are zero.
        idle = self.hot.F * self.cold.F <= IDLE_FLOW_RATIO * (self.hot.F + self.cold.F) ** 2
        temperature_changes = self.hot_T - self.hot.T + self.cold_T - self.cold.T
        is_first_zone = np.arange(self.zones) == 0
        when_idle = np.where(is_first_zone, temperature_changes, self._zone_UA - self._zone_UA[0])
        yield "difference at hot end", np.where(idle, when_idle, self.differences[:-1] - at_hot_end) == 0
        yield "difference at cold end", np.where(idle, self._log_ratio, self.differences[1:] - at_cold_end) == 0

    def guess(self) -> None:
        gap = self.hot.T.value - self.cold.T.value
        if self.zones > 1 and gap > 0 and self.hot.F.value * self.cold.F.value > 0:
            self._start_from_heating_curves()
            return
        # Start with no heat passing, where every temperature difference is that between the inlets.
        self.start(self._log_mean, gap)
        self.start(self._log_ratio, 0.0)
        self.start(self._zone_UA, 0.0)
        self.start(self.approach, gap)
        self.start(self.UA, 0.0)
        self.start(self.duty, 0.0)

    def _start_from_heating_curves(self) -> None:
        sides = (self._hot, self.hot_pressure_drop.value), (self._cold, self.cold_pressure_drop.value)
        ends = self.cold.T.value, self.hot.T.value
        curves = [HeatingCurve(cuts[0], max(cuts[0].P.value - drop / 2, 1.0), *ends) for cuts, drop in sides]
        exchange = Exchange(curves[0], curves[1], self.zones, self.cocurrent, -curves[0].heat_to(ends[0]))
        duty = self._duty_asked(exchange)
        for (cuts, drop), curve, gain in zip(sides, curves, (-duty, duty)):
            inlet = cuts[0]
            for cut, share in zip(cuts[1:], exchange.shares[1:]):
                self.start(cut.T, curve.T(share * gain))
                self.start(cut.P, inlet.P.value - share * drop)
                self.start(cut.h, inlet.h.value + share * gain / inlet.F.value)
        means, ratios = exchange.log_means(duty)
        self.start(self._log_mean, means)
        self.start(self._log_ratio, ratios)
        self.start(self._zone_UA, duty / self.zones / means)
        self.start(self.approach, exchange.differences(duty).min())
        self.start(self.UA, self._zone_UA.value.sum())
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
        for inlet, outlet in ((self.hot, self.hot_outlet), (self.cold, self.cold_outlet)):
            if outlet.P.value > inlet.P.value * (1 + 1e-6):
                yield Finding.pressure_rise(self.name, inlet.P.value, outlet.P.value)
        cross_T = None if self.cocurrent else inner_cross(self._hot, self._cold)
        if cross_T is not None:
            yield Finding(
                self.name,
                f"there is a temperature cross inside it, near {cross_T:.1f} K, where the hot side is colder than the "
                "cold side. Ask for less duty, or give it zones=20 or more so that it follows the heating curves.",
                impossible=True,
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


def _bernoulli(w: Expression) -> Array:
    """w / (exp(w) - 1), with its series near zero and without overflow."""
    small = abs(w) < 1e-2
    size = np.where(small, 1.0, abs(w))  # both branches are evaluated, so neither may divide by zero
    series = 1 + w**2 / 12 - w**4 / 720
    return np.where(small, series, size / (2 * np.tanh(size / 2))) - w / 2
