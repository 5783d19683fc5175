"""The rigorous equilibrium-stage column: material balances, equilibrium, summations and heat balances (MESH)."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal

import numpy as np

from ..flowsheet import Equations, Finding, Inlets, Outlet, Stream, Unit, Var
from ..solver import Expression, InputError, Variable
from .column_start import ColumnStart

MOST_TRAYS = 2_000
_BY_COMPONENT = ("distillate_purity", "bottoms_purity", "distillate_recovery", "bottoms_recovery")


class Column(Unit):
    """A distillation column, or with `condenser=None` and `reboiler=False` an absorber or stripper.

    Trays count from 1 at the top, and include neither the condenser ("total" or "partial") nor the reboiler.
    `feed_tray` has a number for each inlet. The top product is `distillate` and the bottom one `bottoms`.

    Specify `P` at the top, and one more thing for the condenser and for the reboiler, if present. Choose among
    `reflux_ratio`, `reflux`, `boilup_ratio`, `distillate_flow`, `bottoms_flow`, `condenser_duty` and
    `reboiler_duty`; `distillate_purity`, `bottoms_purity`, `distillate_recovery` and `bottoms_recovery`, each
    as `{component: fraction}`; or any equation through `fs.require`.

    `pressure_drop` (zero by default) is spread evenly from top to bottom; or give `P` for every stage.
    `efficiency` is Murphree's for the vapour, one value or one per tray. A total condenser is at its bubble
    point, unless the constructor gets both `P` and `condenser_T`, which subcools it.
    `liquid_draws` and `vapor_draws` are `{tray: flow}`, and become `{tray: stream}`. A flow of None is computed.

    `T`, `L`, `V`, `x` and `y` have a row per stage: a partial condenser, the trays, then the reboiler.
    """

    built_keywords = (
        *("P", "pressure_drop", "efficiency", "reflux_ratio", "reflux", "boilup_ratio", "distillate_flow"),
        *("bottoms_flow", "condenser_duty", "reboiler_duty", "condenser_T", *_BY_COMPONENT),
    )
    feeds = Inlets()
    distillate = Outlet()
    bottoms = Outlet()

    def __init__(
        self,
        name: str,
        trays: int,
        feed_tray: int | Sequence[int],
        *,
        condenser: Literal["total", "partial"] | None = "total",
        reboiler: bool = True,
        liquid_draws: Mapping[int, Any] | None = None,
        vapor_draws: Mapping[int, Any] | None = None,
        **specifications: Any,
    ) -> None:
        self._targets = {key: specifications.pop(key, None) or {} for key in _BY_COMPONENT}
        super().__init__(name, **specifications)
        given: dict[str, Any] = {key: specifications.get(key) for key in ("P", "efficiency")}
        self._shapes = {key: np.shape(getattr(value, "magnitude", value)) for key, value in given.items()}
        self._subcooled = all(specifications.get(key) is not None for key in ("P", "condenser_T"))
        self.trays, self.condenser, self.reboiler = trays, condenser or None, bool(reboiler)
        self.feed_trays: list[int] = list(feed_tray) if isinstance(feed_tray, Sequence | np.ndarray) else [feed_tray]
        self._draws = {"liquid": dict(liquid_draws or {}), "vapor": dict(vapor_draws or {})}
        if not isinstance(trays, int | np.integer) or not 1 <= trays <= MOST_TRAYS:
            raise InputError(f"{name}: trays must be a whole number from 1 to {MOST_TRAYS}, but is {trays!r}.")
        if self.condenser not in ("total", "partial", None):
            raise InputError(f"{name}: condenser must be 'total', 'partial' or None, but is {condenser!r}.")
        for tray in (*self.feed_trays, *self._draws["liquid"], *self._draws["vapor"]):
            if not isinstance(tray, int | np.integer) or not 1 <= tray <= trays:
                raise InputError(
                    f"{name} has no tray {tray!r} for a feed or draw. Its trays count from 1 at the top to {trays}."
                )
        for end, tray, phase in (("condenser", 1, "liquid"), ("reboiler", trays, "vapour")):
            if not getattr(self, end) and tray not in self.feed_trays:
                raise InputError(f"{name} has no {end}, so it needs a {phase} feed on tray {tray}.")
        for key, targets in self._targets.items():
            if not isinstance(targets, Mapping):
                raise InputError(f'{name}.{key} needs a component too, as in {key}={{"benzene": {targets!r}}}.')
        self.stages = trays + (self.condenser == "partial") + self.reboiler

    def row(self, tray: int) -> int:
        """A tray's row in the arrays over stages."""
        return tray - (self.condenser != "partial")

    def recovery(self, product: Stream, component: Any) -> Expression:
        """The share of a component's feed that leaves in a product."""
        return product.flows[component] / sum(feed.flows[component] for feed in self.feeds)

    def build(self) -> None:
        if len(self.feeds) != len(self.feed_trays):
            raise InputError(
                f"{self.name} has {len(self.feeds)} inlets, so feed_tray must list {len(self.feeds)} trays."
            )
        if self._shapes["P"] not in ((), (self.stages,)):
            raise InputError(f"{self.name}.P takes one pressure, or one for each of its {self.stages} stages.")
        declare, by_stage = self.declare, (self.stages, "components")
        if self.condenser:
            self.reflux_ratio = declare("reflux_ratio", Var("", 2.0, 0))
        if self.reboiler:
            self.boilup_ratio = declare("boilup_ratio", Var("", 2.0, 0, result=True))
        self.distillate_flow = declare("distillate_flow", Var("mol/s", same_as="distillate.F"))
        self.bottoms_flow = declare("bottoms_flow", Var("mol/s", same_as="bottoms.F", result=True))
        if self.condenser:
            self.reflux = declare("reflux", Var("mol/s", 1.0, 0, result=True))
            self.condenser_duty = declare("condenser_duty", Var("W", 0.0, upper=0, result=True))
        if self.reboiler:
            self.reboiler_duty = declare("reboiler_duty", Var("W", 0.0, result=True))
        if self.condenser == "total":
            self.condenser_T = declare("condenser_T", Var("K", same_as="distillate.T", result=True))
            bubble_point = Var(same_as="distillate.vapor_fraction", default=0.0, internal=True)
            if not self._subcooled:
                declare("condenser_vapor_fraction", bubble_point)
        self.P = declare("P", Var("Pa", shape=self._shapes["P"]))
        self.pressures: Any = self.P
        if not self._shapes["P"]:
            self.pressure_drop = declare("pressure_drop", Var("Pa", lower=0, difference=True, default=0.0))
            steps = np.arange(self.stages) + (self.condenser == "total")
            self.pressures = self.P + steps / max(steps[-1], 1) * self.pressure_drop
        trays = self.trays if self._shapes["efficiency"] else ()
        self.efficiency = declare("efficiency", Var("", None, 0.01, 1, shape=trays, default=1.0))

        self.T = declare("T", Var("K", shape=self.stages, internal=True))
        self.L, self.V = (declare(key, Var("mol/s", 1.0, 0, shape=self.stages, internal=True)) for key in "LV")
        self.x, self.y = (declare(key, Var("", 0.5, 0, 1, shape=by_stage, internal=True)) for key in "xy")
        self.liquid_draws, self.vapor_draws = self._declare_draws("liquid"), self._declare_draws("vapor")
        self._recoveries: list[tuple[Stream, Any, Variable]] = []
        for product in ("distillate", "bottoms"):
            self._declare_targets(product)
        self._start = ColumnStart(self)

    def _declare_draws(self, phase: str) -> dict[int, Stream]:
        draws = self._draws[phase]
        if draws:
            flows = self.declare(f"{phase}_draw_flows", Var("mol/s", 0.0, 0, shape=len(draws)))
            for k, flow in enumerate(draws.values()):
                if flow is not None:
                    self.specify(flows[k], flow)
        return {tray: self.declare(f"{phase}_draws[{tray}]", Outlet()) for tray in draws}

    def _declare_targets(self, product: str) -> None:
        stream, recoveries = getattr(self, product), {}
        setattr(self, f"{product}_purity", stream.z)
        for component, purity in self._targets[f"{product}_purity"].items():
            self.specify(stream.z[component], purity)
        for component, share in self._targets[f"{product}_recovery"].items():
            recoveries[component] = self.declare(f"{product}_recovery[{component}]", Var("", 0.5, 0, 1, result=True))
            self.specify(recoveries[component], share)
            self._recoveries.append((stream, component, recoveries[component]))
        setattr(self, f"{product}_recovery", recoveries)

    def side_draws(self) -> Iterator[tuple[str, int, Stream, Variable]]:
        """Each draw's phase, row, stream and flow."""
        for phase, draws in (("liquid", self.liquid_draws), ("vapor", self.vapor_draws)):
            for k, (tray, stream) in enumerate(draws.items()):
                yield phase, self.row(tray), stream, getattr(self, f"{phase}_draw_flows")[k]

    def equations(self) -> Equations:
        T, P, L, V, x, y = self.T, self.pressures, self.L, self.V, self.x, self.y
        liquid, vapor = self.properties.phase("liquid", T, P, x), self.properties.phase("vapor", T, P, y)
        top_P = P[0] if self._shapes["P"] else self.P

        # Whatever is added to or taken from a stage, as (row, component flows, enthalpy flow).
        exchanges = [(self.row(tray), feed.flows, feed.H) for tray, feed in zip(self.feed_trays, self.feeds)]
        for phase, row, stream, flow in self.side_draws():
            source = liquid if phase == "liquid" else vapor
            yield from self._product(f"{phase} draw at stage {row}", stream, flow, source, row)
            exchanges.append((row, -flow * source.x[row], -flow * source.enthalpy[row]))
        if self.condenser == "total":
            yield "condenser balance", self.distillate.carries(V[0] - self.reflux, y[0])
            yield "condenser pressure", self.distillate.P == top_P
            yield "condenser heat", self.condenser_duty == V[0] * (self.distillate.h - vapor.enthalpy[0])
            exchanges.append((0, self.reflux * y[0], self.reflux * self.distillate.h))
        else:
            yield from self._product("distillate", self.distillate, V[0], vapor, 0)
        if self.condenser == "partial":
            yield "reflux", self.reflux == L[0]
            exchanges.append((0, None, self.condenser_duty))
        if self.condenser:
            yield "reflux ratio", self.reflux == self.reflux_ratio * self.distillate.F
        if self.reboiler:
            yield "boil-up ratio", V[-1] == self.boilup_ratio * L[-1]
            exchanges.append((self.stages - 1, None, self.reboiler_duty))
        yield from self._product("bottoms", self.bottoms, L[-1], liquid, -1)
        for stream, component, share in self._recoveries:
            yield (
                f"recovery of {component}",
                stream.flows[component] == share * sum(f.flows[component] for f in self.feeds),
            )

        on = np.eye(self.stages)
        material = sum(on[row][:, None] * flows for row, flows, _ in exchanges if flows is not None)
        heat = sum(on[row] * H for row, _, H in exchanges)
        yield "material balance", self._net_outflow(L[:, None] * x, V[:, None] * y) == material
        yield "heat balance", self._net_outflow(L * liquid.enthalpy, V * vapor.enthalpy) == heat
        yield "liquid summation", x.sum(axis=1) == 1
        yield "vapour summation", y.sum(axis=1) == 1
        ideal = self.properties.phase("vapor", T, P, self._equilibrium_vapor())
        yield "equilibrium", ideal.x == np.exp(liquid.ln_fugacity_coefficients - ideal.ln_fugacity_coefficients) * x

    def _product(self, label: str, stream: Stream, flow: Any, phase: Any, row: int) -> Equations:
        yield f"{label} flows", stream.carries(flow, phase.x[row])
        yield f"{label} pressure", stream.P == self.pressures[row]
        yield f"{label} heat", stream.h == phase.enthalpy[row]

    @staticmethod
    def _net_outflow(down: Any, up: Any) -> Any:
        """What leaves each stage in the liquid and the vapour, less what its neighbours send it."""
        nothing = np.zeros((1, *down.shape[1:]))
        return down + up - np.concatenate([nothing, down[:-1]]) - np.concatenate([up[1:], nothing])

    def _equilibrium_vapor(self) -> Any:
        """Murphree: a tray takes its vapour only part of the way from what enters to y*, which this solves for."""
        first, y = self.row(1), self.y
        entering = y[first + 1 : first + self.trays + 1]
        if not self.reboiler:
            gas = [feed for tray, feed in zip(self.feed_trays, self.feeds) if tray == self.trays][-1]
            entering = np.concatenate([entering, gas.y[None]])
        efficiency = self.efficiency[:, None] if self.efficiency.shape else self.efficiency
        trays = y[first : first + self.trays]
        return np.concatenate([y[:first], trays + (1 / efficiency - 1) * (trays - entering), y[first + self.trays :]])

    def holdups(self) -> Iterator[tuple[str, Expression]]:
        liquid = self.properties.phase("liquid", self.T, self.pressures, self.x)
        yield "material balance", self.L[:, None] * self.x
        yield "heat balance", self.L * liquid.enthalpy

    def guess(self) -> None:
        self._start.guess([(stream, self.components.index(c), share) for stream, c, share in self._recoveries])

    def assumptions(self, attempt: int) -> Iterator[tuple[Expression, Any]]:
        yield self.P, np.min([feed.P.value for feed in self.feeds])
        yield from self._start.assumptions(attempt)

    def energy_input(self) -> float:
        return (self.condenser_duty.value if self.condenser else 0.0) + (
            self.reboiler_duty.value if self.reboiler else 0.0
        )

    def profiles(self) -> dict[str, np.ndarray]:
        return {
            "stage": np.arange(self.stages) + (self.condenser != "partial"),
            "temperature (K)": self.T.value,
            "liquid mole fraction": self.x.value,
            "liquid flow (mol/s)": self.L.value,
            "vapour flow (mol/s)": self.V.value,
        }

    def audit(self) -> Iterator[Finding]:
        feeding = [feed.P.value for feed in self.feeds if feed.F.value > 0]
        top = float(np.ravel(self.P.value)[0])
        if feeding and top > min(feeding) * (1 + 1e-6):
            yield Finding.pressure_rise(self.name, min(feeding), top)
        if feeding and self.reboiler and self.reboiler_duty.value < 0:
            yield Finding(self.name, "its reboiler removes heat. Cool the feed, or raise the reflux ratio.")
        if feeding and self.properties.phases_can_merge and (self.V.value > 0).all():
            T, P = self.T.value, self.pressures.value
            liquid, vapor = (
                self.properties.phase("liquid", T, P, self.x.value),
                self.properties.phase("vapor", T, P, self.y.value),
            )
            if (liquid.volume > 0.999 * vapor.volume).any() and (abs(liquid.x - vapor.x).max(axis=1) < 1e-4).any():
                message = "on some stages liquid and vapour are one fluid, so nothing separates. Lower its pressure."
                yield Finding(self.name, message, impossible=True)

    def explain(self) -> str | None:
        return self._start.explain()
