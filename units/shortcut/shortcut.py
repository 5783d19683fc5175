"""The shortcut design of a distillation column."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np

from ...flowsheet import Equations, Finding, Inlet, Internal, Outlet, Unit, Var
from ...solver import ConvergenceError, Expression, InputError
from ..explanations import excessive_drop
from ..flooding import shortcut_load
from ..guesses import start_flows, start_pressure
from ..heat_load import HeatLoad
from ..keywords import Array, ComponentName, Quantity
from .correlations import fenske, gilliland, kirkbride, logit, share
from .underwood import Pinch, Underwood

USUAL_REFLUX_MULTIPLE = 1.3  # a common rule of thumb in design

# For the starting point and the messages only, and empirical.
ASSUMED_RECOVERIES = (0.95, 0.995, 0.8)  # each attempt takes the next
HIGHEST_RECOVERY = 1 - 1e-9
LEAST_STAGES = 0.1
LEAST_MINIMUM_REFLUX = 0.01
LEAST_GILLILAND_X = 1e-3
MINIMUM_REFLUX_MARGIN = 1.05  # allows for the error of the estimated minimum


class _TotalReflux(NamedTuple):
    """The column at total reflux, in numbers."""

    alpha: np.ndarray  # relative to the heavy key
    stages: float
    splits: np.ndarray  # ln(d / b) of each component


class ShortcutColumn(Unit):
    """A column with a total condenser, by the methods of Fenske, Underwood, Gilliland and Kirkbride.

    Specify `light_recovery`; `heavy_recovery`; one of `reflux_ratio`, `reflux_multiple` and `stages`; and `P` or
    `pressure_drop` (zero by default). The whole column is at P, and both products are at their bubble points.

    Parameters
    ----------
    name : str
        The unit's name in the flowsheet.
    light_key, heavy_key : str
        The two components that are to be parted. The light one is the more volatile.
    light_recovery : Quantity, optional
        The share of the light key that leaves in the distillate.
    heavy_recovery : Quantity, optional
        The share of the heavy key that leaves in the bottoms.
    reflux_ratio : Quantity, optional
        The reflux over the distillate, by moles.
    reflux_multiple : Quantity, optional
        The reflux ratio over its minimum.
    stages : Quantity, optional
        The number of equilibrium stages, with the reboiler and without the condenser. It need not be whole.
    P : Quantity, optional
        The column's pressure, in Pa.
    pressure_drop : Quantity, optional
        The inlet's pressure less the column's, in Pa.
    minimum_reflux, minimum_stages : Quantity, optional
        The reflux ratio with endless stages, and the stages at total reflux. They are usually results.
    rectifying_stages : Quantity, optional
        The number of stages above the feed. It is usually a result.
    condenser_duty, reboiler_duty : Quantity, optional
        The heat added, in W. The condenser's is negative. They are usually results.
    **specifications
        Values for the variables that a subclass adds.

    Attributes
    ----------
    inlet, distillate, bottoms : Stream
        The ports.
    overhead, boiling_feed, vaporized_feed : Stream
        The vapour that enters the condenser, and the feed at its bubble and dew points.
    light_recovery, heavy_recovery, reflux_ratio, reflux_multiple, stages, P, pressure_drop : Variable
        As above, whether specified or computed.
    minimum_reflux, minimum_stages, rectifying_stages, condenser_duty, reboiler_duty : Variable
        Likewise.
    relative_volatility : Expression
        Of each component to the heavy key, as the geometric mean of the top stage and the reboiler.

    Examples
    --------
    >>> from pivotflow.flowsheet import Flowsheet, Ideal
    >>> fs = Flowsheet(Ideal(["benzene", "toluene"]))
    >>> feed = fs.feed("feed", {"benzene": 5, "toluene": 5}, P="1 atm", vapor_fraction=0)
    >>> design = ShortcutColumn(
    ...     "T1", light_key="benzene", heavy_key="toluene", light_recovery=0.99, heavy_recovery=0.99, reflux_ratio=2
    ... )
    >>> design = fs.add(design, feed)
    >>> result = fs.solve()
    >>> print(f"{design.stages:.0f} stages; the minimum reflux ratio is {design.minimum_reflux:.1f}")
    19 stages; the minimum reflux ratio is 1.3
    """

    diagram_symbol = "column"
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
    reflux_multiple = Var("", USUAL_REFLUX_MULTIPLE, 1)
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

    relative_volatility: Expression
    """Of each component to the heavy key, as the geometric mean of the top stage and the reboiler."""

    def __init__(
        self,
        name: str,
        *,
        light_key: ComponentName,
        heavy_key: ComponentName,
        light_recovery: Quantity | None = None,
        heavy_recovery: Quantity | None = None,
        reflux_ratio: Quantity | None = None,
        reflux_multiple: Quantity | None = None,
        stages: Quantity | None = None,
        P: Quantity | None = None,
        pressure_drop: Quantity | None = None,
        minimum_reflux: Quantity | None = None,
        minimum_stages: Quantity | None = None,
        rectifying_stages: Quantity | None = None,
        condenser_duty: Quantity | None = None,
        reboiler_duty: Quantity | None = None,
        **specifications: Any,
    ) -> None:
        super().__init__(
            name,
            light_recovery=light_recovery,
            heavy_recovery=heavy_recovery,
            reflux_ratio=reflux_ratio,
            reflux_multiple=reflux_multiple,
            stages=stages,
            P=P,
            pressure_drop=pressure_drop,
            minimum_reflux=minimum_reflux,
            minimum_stages=minimum_stages,
            rectifying_stages=rectifying_stages,
            condenser_duty=condenser_duty,
            reboiler_duty=reboiler_duty,
            **specifications,
        )
        if light_key == heavy_key:
            raise InputError(f"{name} has {light_key!r} as both keys. Name the two components that are to be parted.")
        self.light_key = light_key
        self.heavy_key = heavy_key

    @cached_property
    def diameter(self) -> Expression:
        """In m: that of sieve trays 0.61 m apart, with the top or the bottom at 80 % of flooding by Fair."""
        return shortcut_load(self).diameter

    def build(self) -> None:
        if not self.properties.has_phases:
            raise InputError(f"{self.name} needs volatilities. Use a ComponentSeparator, or a package such as Ideal.")
        self._light = self.components.index(self.light_key)
        self._heavy = self.components.index(self.heavy_key)
        if self._light == self._heavy:
            raise InputError(f"The keys of {self.name} are two names for one compound. Name two components.")
        liquids = (self.distillate, self.bottoms, self.boiling_feed)
        vapors = (self.overhead, self.vaporized_feed)
        for stream in liquids:
            self.specify(stream.vapor_fraction, 0.0)
        for stream in vapors:
            self.specify(stream.vapor_fraction, 1.0)
        self._saturated = liquids + vapors
        K = np.sqrt(self.overhead.K * self.bottoms.K)
        self.relative_volatility = cast(Expression, K / K[self._heavy])

    def equations(self) -> Equations:
        feed = self.inlet
        yield "pressure", self.P == feed.P - self.pressure_drop
        others = [stream.P for stream in self._saturated if stream is not self.distillate]  # whose pressure is P itself
        yield "even pressure", np.stack(others) == self.P

        splits = fenske(self.relative_volatility, self.minimum_stages, self.heavy_recovery)
        # The amounts in the distillate and in the bottoms, per mole of feed.
        up = feed.z * share(splits)
        down = feed.z * share(-splits)
        yield "Fenske", splits[self._light] == logit(self.light_recovery)
        yield "distillate flows", self.distillate.carries(feed.F, up)
        yield "bottoms flows", self.bottoms.carries(feed.F, down)
        yield from self._minimum_reflux_equations(up)
        yield from self._stage_equations(up, down)
        yield from self._energy_equations()

    def _minimum_reflux_equations(self, up: Array) -> Equations:
        feed = self.inlet
        roots = self.underwood_roots
        pinched = self.pinched_distillate
        q = (self.vaporized_feed.h - feed.h) / (self.vaporized_feed.h - self.boiling_feed.h)  # 1 for a boiling liquid
        underwood = Underwood(self.relative_volatility, feed.z, self._light)
        terms = underwood.terms(roots)
        excess_vapor = terms @ pinched - (self.minimum_reflux + 1) * pinched.sum()
        # A place with no root is held at zero, and a component that is not between the keys splits as Fenske says.
        yield "Underwood roots", np.where(underwood.has_root > 0, terms @ feed.z - (1 - q), roots) == 0
        yield "Underwood", excess_vapor[self._light] == 0
        yield "Underwood distribution", np.where(underwood.between > 0, excess_vapor, pinched - up) == 0

    def _stage_equations(self, up: Array, down: Array) -> Equations:
        R, R_min = self.reflux_ratio, self.minimum_reflux
        N, N_min = self.stages, self.minimum_stages
        yield "reflux multiple", R == self.reflux_multiple * R_min
        yield "Gilliland abscissa", self.gilliland_X * (R + 1) == R - R_min
        yield "Gilliland", np.log((N_min + 1) / (N + 1)) == gilliland(self.gilliland_X)

        leak_ratio = (1 - self.light_recovery) / (1 - self.heavy_recovery)
        key_ratio = self.inlet.z[self._light] / self.inlet.z[self._heavy]
        above_to_below = kirkbride(key_ratio, leak_ratio, up.sum(), down.sum())
        yield "Kirkbride", self.rectifying_stages == (N - self.rectifying_stages) * above_to_below

    def _energy_equations(self) -> Equations:
        condensed = (self.reflux_ratio + 1) * self.distillate.F
        yield "condenser", self.condenser_duty == condensed * (self.distillate.h - self.overhead.h)
        duties = self.condenser_duty + self.reboiler_duty
        yield "energy balance", duties == self.distillate.H + self.bottoms.H - self.inlet.H

    def heat_loads(self) -> Iterator[HeatLoad]:
        yield "condenser", self.condenser_duty, self.overhead, self.distillate
        yield "reboiler", self.reboiler_duty, self.bottoms.T, self.bottoms.T

    # What follows works in plain numbers, for a starting point and for messages.

    def _saturated_K(self, z: np.ndarray, vapor_fraction: float) -> np.ndarray:
        """K at a mixture's bubble or dew point, or a rough one at the inlet's T if there is no such point."""
        with suppress(ConvergenceError, InputError):
            K = self.properties.flash(z, P=self.P.value, vapor_fraction=vapor_fraction, rtol=1e-3).K
            if (K != 1).any():
                return K
        rough = self.properties.estimate_ln_K(np.array([self.inlet.T.value]), np.array([self.P.value]))
        return np.exp(rough[0])

    def _total_reflux_at(self, K: np.ndarray) -> _TotalReflux:
        recoveries = np.clip([self.light_recovery.value, self.heavy_recovery.value], 0, HIGHEST_RECOVERY)
        alpha = K / K[self._heavy]
        stages = max(logit(recoveries).sum() / np.log(alpha[self._light]), LEAST_STAGES)
        return _TotalReflux(alpha, stages, np.asarray(fenske(alpha, stages, recoveries[1])))

    def _total_reflux(self) -> _TotalReflux:
        """Fenske's estimate from the present recoveries: first with the feed's K, then with those of its products."""
        z = self.inlet.z.value
        splits = self._total_reflux_at(self._saturated_K(z, 0.0)).splits
        up = z * share(splits)
        down = z * share(-splits)
        top_K = self._saturated_K(up / up.sum(), 1.0)
        bottom_K = self._saturated_K(down / down.sum(), 0.0)
        return self._total_reflux_at(np.sqrt(top_K * bottom_K))

    def _pinch(self, total_reflux: _TotalReflux) -> Pinch:
        z = self.inlet.z.value
        underwood = Underwood(total_reflux.alpha, z, self._light)
        return underwood.solve(self.inlet.vapor_fraction.value, z * share(total_reflux.splits))

    def guess(self) -> None:
        start_pressure(self)
        for stream in self._saturated:
            self.start(stream.P, self.P.value)

        total_reflux = self._total_reflux()
        for outlet, ln_odds in ((self.distillate, total_reflux.splits), (self.bottoms, -total_reflux.splits)):
            start_flows(self, outlet, self.inlet.z.value * share(ln_odds))

        pinch = self._pinch(total_reflux)
        N_min = total_reflux.stages
        R_min = max(pinch.reflux_ratio, LEAST_MINIMUM_REFLUX)
        self.start(self.reflux_ratio, self.reflux_multiple.value * R_min)
        R = self.reflux_ratio.value  # the user's, if it is specified
        X = max((R - R_min) / (R + 1), LEAST_GILLILAND_X)
        self.start(self.stages, (N_min + 1) / np.exp(gilliland(X)) - 1)
        self.start(self.underwood_roots, pinch.roots)
        self.start(self.pinched_distillate, pinch.distillate)
        self.start(self.gilliland_X, X)
        self.start(self.minimum_reflux, R_min)
        self.start(self.minimum_stages, N_min)
        self.start(self.reflux_multiple, R / R_min)
        self.start(self.rectifying_stages, self.stages.value / 2)

    def assumptions(self, attempt: int) -> Iterator[tuple[Expression, float]]:
        recovery = ASSUMED_RECOVERIES[attempt % len(ASSUMED_RECOVERIES)]
        yield self.pressure_drop, 0.0
        yield self.reflux_multiple, USUAL_REFLUX_MULTIPLE
        yield self.light_recovery, recovery
        yield self.heavy_recovery, recovery

    def energy_input(self) -> float:
        return self.condenser_duty.value + self.reboiler_duty.value

    def audit(self) -> Iterator[Finding]:
        if self.inlet.F.value != 0 and self.reboiler_duty.value < 0:
            message = "its feed brings more vapour than its reflux condenses, so the reboiler would have to cool."
            yield Finding(self.name, f"{message} Cool the feed, or raise the reflux.", impossible=True)

    def explain(self) -> str | None:
        if cause := excessive_drop(self.pressure_drop, self.inlet):
            return cause
        name = self.name
        z = self.inlet.z.value
        light = self.components.names[self._light]
        heavy = self.components.names[self._heavy]
        if z[self._light] * z[self._heavy] == 0:
            absent = light if z[self._light] == 0 else heavy
            return f"The feed of {name} has no {absent}. Choose keys that are in it."

        recoveries = (self.light_recovery, self.heavy_recovery)
        if any(recovery.fixed and recovery.value == 1 for recovery in recoveries):
            return f"A recovery of 1 would take {name} infinitely many stages. Ask for 0.999, say."
        if all(recovery.fixed for recovery in recoveries) and sum(recovery.value for recovery in recoveries) <= 1:
            return f"The recoveries of {name} must add up to more than 1: heavy_recovery is the share in the bottoms."

        total_reflux = self._total_reflux()
        if total_reflux.alpha[self._light] <= 1:
            return f"In {name}, {light} is no more volatile than {heavy}. Swap the keys, or look for an azeotrope."
        N_min = total_reflux.stages
        R_min = self._pinch(total_reflux).reflux_ratio
        if self.stages.fixed and self.stages.value <= N_min:
            return f"{name} needs about {N_min:.3g} stages even at total reflux. Give it more, or lower a recovery."
        if self.reflux_ratio.fixed and self.reflux_ratio.value <= MINIMUM_REFLUX_MARGIN * R_min:
            return f"{name}.reflux_ratio is below the minimum of about {R_min:.3g}. Raise it, or give reflux_multiple."
        if self.reflux_multiple.fixed and self.reflux_multiple.value == 1:
            return f"At its minimum reflux {name} needs infinitely many stages. Give a reflux_multiple above 1."
        if R_min <= 0:
            return f"The split asked of {name} is so loose that it needs no reflux. Raise a recovery, or use a Flash."
        return (
            f"{name} may have no bubble point for a product at {self.P.value / 1e5:.4g} bar. Lower P if that is "
            "near the critical pressure, and take out light gases first: a total condenser cannot liquefy them."
        )
