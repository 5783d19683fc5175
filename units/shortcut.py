"""The shortcut design of a distillation column."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..flowsheet import Finding, Inlet, Internal, Outlet, Unit, Var
from ..flowsheet.properties import flash
from ..flowsheet.unit import Equations
from ..solver import Expression, InputError
from .underwood import Underwood, share


def _logit(part: Any) -> Any:
    return np.log(part / (1 - part))


def _gilliland(X: Any) -> Any:
    """ln(1 - Y) in Molokanov's form, with X = (R - Rmin) / (R + 1) and Y = (N - Nmin) / (N + 1)."""
    return (1 + 54.4 * X) / (11 + 117.2 * X) * (X - 1) / np.sqrt(X)


class ShortcutColumn(Unit):
    """A column with a total condenser, by the methods of Fenske, Underwood, Gilliland and Kirkbride.

    Specify `light_recovery`, the share of the light key that leaves in the distillate; `heavy_recovery`, that of the
    heavy key in the bottoms; one of `reflux_ratio`, `reflux_multiple` (R / Rmin) and `stages`; and `P` or
    `pressure_drop` (zero by default). The whole column is at P, and both products are at their bubble points.

    `stages` are equilibrium stages, with the reboiler and without the condenser. `rectifying_stages` of them lie
    above the feed. `relative_volatility` is to the heavy key, as the geometric mean of the top stage and the reboiler.
    """

    inlet = Inlet()
    distillate = Outlet()
    bottoms = Outlet()
    overhead = Internal(flows_of="distillate")
    boiling_feed = Internal(flows_of="inlet")
    vaporized_feed = Internal(flows_of="inlet")
    pressure_drop = Var("Pa", difference=True, default=0.0, unless="P")
    P = Var("Pa", same_as="distillate.P")
    light_recovery = Var("", 0.95, 0, 1)
    heavy_recovery = Var("", 0.95, 0, 1)
    reflux_multiple = Var("", 1.3, 1)
    reflux_ratio = Var("", 2.0, 0)
    stages = Var("", 20.0, 0)
    minimum_reflux = Var("", 1.0, 0, result=True)
    minimum_stages = Var("", 10.0, 0, result=True)
    rectifying_stages = Var("", 10.0, 0, result=True)
    condenser_duty = Var("W", 0.0, result=True)
    reboiler_duty = Var("W", 0.0, result=True)
    underwood_roots = Var("", 0.0, shape="components", internal=True)
    pinched_distillate = Var("", 0.0, shape="components", internal=True)  # per mole of feed, at the minimum reflux
    gilliland_X = Var("", 0.2, 0, 1, internal=True)
    built_keywords = ()

    def __init__(self, name: str, *, light_key: Any, heavy_key: Any, **specifications: Any) -> None:
        super().__init__(name, **specifications)
        if light_key == heavy_key:
            raise InputError(f"{name} has {light_key!r} as both keys. Name the two components that are to be parted.")
        self.light_key, self.heavy_key = light_key, heavy_key

    def build(self) -> None:
        if not self.properties.has_phases:
            raise InputError(f"{self.name} needs volatilities. Use a ComponentSeparator, or a package such as Ideal.")
        self._light, self._heavy = self.components.index(self.light_key), self.components.index(self.heavy_key)
        if self._light == self._heavy:
            raise InputError(f"The keys of {self.name} are two names for one compound. Name two components.")
        self._liquids = self.distillate, self.bottoms, self.boiling_feed
        self._vapors = self.overhead, self.vaporized_feed
        for stream in self._liquids + self._vapors:
            self.specify(stream.vapor_fraction, float(stream in self._vapors))
        K = np.sqrt(self.overhead.K * self.bottoms.K)
        self.relative_volatility: Any = K / K[self._heavy]

    def _splits(self, alpha: Any, minimum_stages: Any, heavy_recovery: Any) -> Any:
        """ln(d / b) of every component, by Fenske's equation."""
        return minimum_stages * np.log(alpha) - _logit(heavy_recovery)

    def equations(self) -> Equations:
        feed, D, B, light, heavy = self.inlet, self.distillate, self.bottoms, self._light, self._heavy
        alpha, X = self.relative_volatility, self.gilliland_X
        R, R_min, N, N_min = self.reflux_ratio, self.minimum_reflux, self.stages, self.minimum_stages
        yield "pressure", self.P == feed.P - self.pressure_drop
        yield "even pressure", np.stack([stream.P for stream in self._liquids[1:] + self._vapors]) == self.P

        splits = self._splits(alpha, N_min, self.heavy_recovery)
        up, down = feed.z * share(splits), feed.z * share(-splits)
        yield "Fenske", splits[light] == _logit(self.light_recovery)
        yield "distillate flows", D.carries(feed.F, up)
        yield "bottoms flows", B.carries(feed.F, down)

        q = (self.vaporized_feed.h - feed.h) / (self.vaporized_feed.h - self.boiling_feed.h)
        underwood, roots, d = Underwood(alpha, feed.z, light), self.underwood_roots, self.pinched_distillate
        terms = underwood.terms(roots)
        excess = terms @ d - (R_min + 1) * d.sum()
        yield "Underwood roots", np.where(underwood.has_root > 0, terms @ feed.z - (1 - q), roots) == 0
        yield "Underwood", excess[light] == 0
        yield "Underwood distribution", np.where(underwood.between > 0, excess, d - up) == 0

        yield "reflux multiple", R == self.reflux_multiple * R_min
        yield "Gilliland abscissa", X * (R + 1) == R - R_min
        yield "Gilliland", np.log((N_min + 1) / (N + 1)) == _gilliland(X)

        # zH / zL (xB,L / xD,H)² B / D, with the products' mole fractions written out so that none is a divisor
        leaks = (1 - self.light_recovery) / (1 - self.heavy_recovery)
        above_to_below = (feed.z[light] / feed.z[heavy] * leaks**2 * up.sum() / down.sum()) ** 0.206
        yield "Kirkbride", self.rectifying_stages == (N - self.rectifying_stages) * above_to_below

        yield "condenser", self.condenser_duty == (R + 1) * D.F * (D.h - self.overhead.h)
        yield "energy balance", self.condenser_duty + self.reboiler_duty == D.H + B.H - feed.H

    def _saturated_K(self, z: np.ndarray, vapor_fraction: float) -> np.ndarray:
        found = flash.search(self.properties, None, self.P.value, z, lambda states: states.theta - vapor_fraction)
        rough = self.properties.estimate_ln_K(np.array([self.inlet.T.value]), np.array([self.P.value]))
        return np.exp(found.ln_K[0] if found and found.ln_K.any() else rough[0])

    def _estimate(self) -> tuple[np.ndarray, float, np.ndarray]:
        """Relative volatilities, minimum stages and ln(d / b), from the present recoveries."""
        z, recoveries = self.inlet.z.value, np.clip([self.light_recovery.value, self.heavy_recovery.value], 0, 1 - 1e-9)

        def fenske(K: np.ndarray) -> tuple[np.ndarray, float, np.ndarray]:
            alpha = K / K[self._heavy]
            stages = max(_logit(recoveries).sum() / np.log(alpha[self._light]), 0.1)
            return alpha, stages, self._splits(alpha, stages, recoveries[1])

        splits = fenske(self._saturated_K(z, 0.0))[2]
        up, down = z * share(splits), z * share(-splits)
        return fenske(np.sqrt(self._saturated_K(up / up.sum(), 1.0) * self._saturated_K(down / down.sum(), 0.0)))

    def _pinch(self, alpha: np.ndarray, splits: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        z = self.inlet.z.value
        return Underwood(alpha, z, self._light).solve(self.inlet.vapor_fraction.value, z * share(splits))

    def guess(self) -> None:
        if self.pressure_drop.fixed:
            self.start(self.P, self.inlet.P.value - self.pressure_drop.value)
        for stream in self._liquids + self._vapors:
            self.start(stream.P, self.P.value)
        alpha, N_min, splits = self._estimate()
        for outlet, sign in ((self.distillate, 1), (self.bottoms, -1)):
            amounts = self.inlet.z.value * share(sign * splits)
            self.start(outlet.F, self.inlet.F.value * amounts.sum())
            self.start(outlet.z, amounts / amounts.sum())
        roots, pinched, R_min = self._pinch(alpha, splits)
        R_min = max(R_min, 0.01)
        self.start(self.reflux_ratio, self.reflux_multiple.value * R_min)
        R = self.reflux_ratio.value
        X = max((R - R_min) / (R + 1), 1e-3)
        self.start(self.stages, (N_min + 1) / np.exp(_gilliland(X)) - 1)
        for variable, value in (
            (self.underwood_roots, roots),
            (self.pinched_distillate, pinched),
            (self.gilliland_X, X),
            (self.minimum_reflux, R_min),
            (self.minimum_stages, N_min),
            (self.reflux_multiple, R / R_min),
            (self.rectifying_stages, self.stages.value / 2),
        ):
            self.start(variable, value)

    def assumptions(self, attempt: int) -> Iterator[tuple[Expression, Any]]:
        yield self.pressure_drop, 0.0
        yield self.reflux_multiple, 1.3
        yield self.light_recovery, (0.95, 0.995, 0.8)[attempt % 3]
        yield self.heavy_recovery, (0.95, 0.995, 0.8)[attempt % 3]

    def energy_input(self) -> float:
        return self.condenser_duty.value + self.reboiler_duty.value

    def audit(self) -> Iterator[Finding]:
        if self.inlet.F.value and self.reboiler_duty.value < 0:
            message = "its feed brings more vapour than its reflux condenses, so the reboiler would have to cool."
            yield Finding(self.name, f"{message} Cool the feed, or raise the reflux.", impossible=True)

    def explain(self) -> str | None:
        name, z, recoveries = self.name, self.inlet.z.value, (self.light_recovery, self.heavy_recovery)
        light, heavy = (self.components.names[k] for k in (self._light, self._heavy))
        if not z[self._light] * z[self._heavy]:
            return f"The feed of {name} has no {heavy if z[self._light] else light}. Choose keys that are in it."
        if any(recovery.fixed and recovery.value == 1 for recovery in recoveries):
            return f"A recovery of 1 would take {name} infinitely many stages. Ask for 0.999, say."
        if all(recovery.fixed for recovery in recoveries) and sum(recovery.value for recovery in recoveries) <= 1:
            return f"The recoveries of {name} must add up to more than 1: heavy_recovery is the share in the bottoms."
        alpha, N_min, splits = self._estimate()
        if alpha[self._light] <= 1:
            return f"In {name}, {light} is no more volatile than {heavy}. Swap the keys, or look for an azeotrope."
        R_min = self._pinch(alpha, splits)[2]
        if self.stages.fixed and self.stages.value <= N_min:
            return f"{name} needs about {N_min:.3g} stages even at total reflux. Give it more, or lower a recovery."
        if self.reflux_ratio.fixed and self.reflux_ratio.value <= 1.05 * R_min:
            return f"{name}.reflux_ratio is below the minimum of about {R_min:.3g}. Raise it, or give reflux_multiple."
        if self.reflux_multiple.fixed and self.reflux_multiple.value == 1:
            return f"At its minimum reflux {name} needs infinitely many stages. Give a reflux_multiple above 1."
        if R_min <= 0:
            return f"The split asked of {name} is so loose that it needs no reflux. Raise a recovery, or use a Flash."
        return (
            f"{name} finds no bubble point for a product at {self.P.value / 1e5:.4g} bar. Lower P if that is near the "
            "critical pressure, and take out light gases first: a total condenser cannot liquefy them."
        )
