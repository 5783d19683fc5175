"""Heat exchange between two streams."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..flowsheet import Finding, Inlet, Internal, Outlet, Stream, Unit, Var
from ..flowsheet.unit import Equations
from ..solver import Expression, InputError
from .explanations import excessive_drop


class HeatExchanger(Unit):
    """Passes `duty` from the hot inlet to the cold one, counter-current unless `cocurrent`.

    Specify one of `UA`, `duty`, `approach` (the least temperature difference), `hot_T`, `cold_T`,
    `hot_vapor_fraction` and `cold_vapor_fraction`, which are the outlets'. Both pressure drops are zero by default.

    `duty` is UA times the log-mean temperature difference. That assumes straight heating curves, so where a stream
    boils or condenses give `zones`: the duty is then cut into that many equal parts, each with its own log mean.
    `differences` holds the temperature difference at each cut, from the hot inlet on.
    """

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

    def __init__(self, name: str, *, cocurrent: bool = False, zones: int = 1, **specifications: Any) -> None:
        super().__init__(name, **specifications)
        if not isinstance(zones, int | np.integer) or not 1 <= zones <= 200:
            raise InputError(f"{name}: zones must be a whole number from 1 to 200, but is {zones!r}.")
        self.cocurrent, self.zones = cocurrent, int(zones)

    def build(self) -> None:
        def along(side: str) -> list[Stream]:
            inner = [self.declare(f"{side}_cut{k}", Internal(flows_of=side)) for k in range(1, self.zones)]
            return [getattr(self, side), *inner, getattr(self, f"{side}_outlet")]

        self._hot, self._cold = along("hot"), along("cold")
        self._mean = self.declare("log_mean", Var("K", 10.0, shape=self.zones, difference=True, internal=True))
        self._log_ratio = self.declare("log_ratio", Var("", 0.0, shape=self.zones, internal=True))
        self._zone_UA = self.declare("zone_UA", Var("W/K", 0.0, 0.0, shape=self.zones, internal=True))
        facing = self._cold if self.cocurrent else self._cold[::-1]
        self.differences: Any = np.stack([hot.T for hot in self._hot]) - np.stack([cold.T for cold in facing])

    def equations(self) -> Equations:
        yield "hot energy balance", self.duty == self.hot.F * (self.hot.h - self.hot_outlet.h)
        yield "cold energy balance", self.duty == self.cold.F * (self.cold_outlet.h - self.cold.h)
        share = np.arange(1, self.zones + 1) / self.zones
        for side, (inlet, *cuts), drop in (
            ("hot", self._hot, self.hot_pressure_drop),
            ("cold", self._cold, self.cold_pressure_drop),
        ):
            yield f"{side} pressure", np.stack([cut.P for cut in cuts]) == inlet.P - share * drop
            if self.zones > 1:
                heats = np.stack([cut.h for cut in cuts[:-1]])
                yield f"{side} zones", heats == inlet.h + share[:-1] * (cuts[-1].h - inlet.h)

        # The end differences follow from the log mean and their log ratio, and not the other way round. So there is
        # no 0/0 when they are equal, and no logarithm of a negative number on the way to the answer.
        first, second = (self._mean * _bernoulli(sign * self._log_ratio) for sign in (-1, 1))
        # With one side empty no heat passes, and that side is left as it came.
        idle = self.hot.F * self.cold.F <= 1e-24 * (self.hot.F + self.cold.F) ** 2
        unchanged = self.hot_T - self.hot.T + self.cold_T - self.cold.T
        unchanged = np.where(np.arange(self.zones) == 0, unchanged, self._zone_UA - self._zone_UA[0])
        yield "difference at hot end", np.where(idle, unchanged, self.differences[:-1] - first) == 0
        yield "difference at cold end", np.where(idle, self._log_ratio, self.differences[1:] - second) == 0
        yield "heat transfer", self.duty / self.zones == self._zone_UA * self._mean
        yield "total UA", self.UA == self._zone_UA.sum()
        # A tie goes to the last, as co-current streams start with a difference that no duty changes.
        yield "approach", self.approach == self.differences[::-1].min()

    def guess(self) -> None:
        gap = self.hot.T.value - self.cold.T.value
        self.start(self._mean, gap)
        self.start(self._log_ratio, 0.0)
        self.start(self._zone_UA, 0.0)
        self.start(self.approach, gap)
        for variable in (self.UA, self.duty):
            self.start(variable, 0.0)

    def assumptions(self, attempt: int) -> Iterator[tuple[Expression, Any]]:
        yield self.hot_pressure_drop, 0.0
        yield self.cold_pressure_drop, 0.0
        yield self.UA, 30 * 4**attempt * min(self.hot.F.value, self.cold.F.value)

    def energy_input(self) -> float:
        return 0.0

    def _heat(self, inlet: Stream, T: np.ndarray, P: float) -> np.ndarray:
        """What a side gains by going from its inlet to each temperature."""
        return inlet.F.value * (inlet.enthalpy_at(T, P) - inlet.h.value)

    def audit(self) -> Iterator[Finding]:
        duty = self.duty.value
        if not self.hot.F.value * self.cold.F.value or not duty:
            return
        if self.hot.T.value < self.cold.T.value:
            yield Finding(
                self.name, "its hot inlet is colder than its cold one, so heat flows backward. Swap the inlets."
            )
            return
        for inlet, outlet in ((self.hot, self.hot_outlet), (self.cold, self.cold_outlet)):
            if outlet.P.value > inlet.P.value * (1 + 1e-6):
                yield Finding.pressure_rise(self.name, inlet.P.value, outlet.P.value)
        low, high = self.hot_T.value, self.cold_T.value
        if self.cocurrent or high - low < 1e-3:
            return
        # Below any temperature, the hot side can give only what the cold side takes up below that temperature.
        for _ in range(3):
            T = np.linspace(low + 1e-4, high - 1e-4, 16)
            given = duty + self._heat(self.hot, T, self.hot_outlet.P.value)
            excess = given - self._heat(self.cold, T, self.cold.P.value)
            k = int(excess.argmax())
            if excess[k] > 1e-3 * duty:
                yield Finding(
                    self.name,
                    f"there is a temperature cross inside it, near {T[k]:.1f} K, where the hot side is colder than the "
                    "cold side. Ask for less duty, or give it zones=20 or more so that it follows the heating curves.",
                    impossible=True,
                )
                return
            if excess[k] + abs(np.diff(excess)).max() < 0 or not self._changes_phase():
                return
            low, high = T[max(k - 1, 0)], T[min(k + 1, len(T) - 1)]

    def _changes_phase(self) -> bool:
        return any(side[0].vapor_fraction.value != side[-1].vapor_fraction.value for side in (self._hot, self._cold))

    def explain(self) -> str | None:
        hot, cold = self.hot.T.value, self.cold.T.value
        drop = excessive_drop(self.hot_pressure_drop, self.hot) or excessive_drop(self.cold_pressure_drop, self.cold)
        if drop or self.UA.fixed:
            return drop
        if not self.hot.F.value * self.cold.F.value:
            return f"Nothing flows through one side of {self.name}, so no heat can pass. Specify UA instead."
        if hot <= cold:
            return (
                f"{self.name} has a temperature cross: its hot inlet, at {hot:.5g} K, is no warmer than its cold "
                f"inlet, at {cold:.5g} K. Swap the inlets, or heat the hot one."
            )
        inlets = f"inlets at {hot:.5g} K and {cold:.5g} K"
        if self.approach.fixed:
            return f"{self.name}.approach cannot be met with {inlets}. Give one between 0 and {hot - cold:.5g} K."
        backward = [
            (self.duty, -self.duty.value),
            (self.hot_T, self.hot_T.value - hot),
            (self.cold_T, cold - self.cold_T.value),
        ]
        for variable, excess in backward:
            if variable.fixed and excess > 0:
                return (
                    f"{variable.name} asks heat to cross from the cold side to the hot one, with {inlets}. "
                    "Give a positive duty, or an outlet temperature between those two."
                )
        # The two sides meet at some temperature: at an end, or where one of them starts to boil or condense.
        T = np.linspace(cold, hot, 400)
        given, taken = -self._heat(self.hot, T, self.hot.P.value), self._heat(self.cold, T, self.cold.P.value)
        most = np.minimum(given, taken).max() if self.cocurrent else (given + taken).min()
        return (
            f"{self.name} would need a temperature cross to meet its specification: with {inlets} it can pass "
            f"at most {most:.5g} W. Ask for less, or specify UA or approach instead."
        )


def _bernoulli(w: Any) -> Any:
    """w / (exp(w) - 1), with its series near zero and without overflow."""
    small = abs(w) < 1e-2
    size = np.where(small, 1.0, abs(w))
    return np.where(small, 1 + w**2 / 12 - w**4 / 720, size / (2 * np.tanh(size / 2))) - w / 2
