"""Heat exchange between any number of streams."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, cast

import numpy as np

from ...flowsheet import Caveat, CompositeCurves, Equations, Finding, Inlets, Outlet, Stream, Unit, Var
from ...solver import Expression, InputError, Variable
from ..explanations import excessive_drop
from ..heat_load import HeatLoad
from ..keywords import Quantities, Quantity
from ..pressures import rises_along
from .curves import is_idle, is_UA_off, more_zones
from .multi_start import HeatShares, Rating

# All of these are empirical.
CURVE_TOLERANCE = 0.02  # K, of the curves that the audit finds by flashes
CROSS = 0.05  # K; a smaller overlap may be the error of those curves
APPROACH_TOLERANCE, OF_APPROACH = 0.2, 0.05  # the audit allows the greater: in K, and as a share
BACKWARD = 1e-6  # of the duty; a stream that goes the wrong way by more is refused
ASSUMED_SHARES = (0.6, 0.3, 0.85)  # of the most heat that could pass; each attempt takes the next


class MultiStreamExchanger(Unit):
    """Passes heat from its first `hot` inlets to the others, counter-current, as a plate-fin or coil-wound one does.

    With n streams, specify n - 1 among the outlets' `T`, `approach`, `UA` and `duty`. For each further one, free
    something upstream, such as a refrigerant's flow. Each stream keeps the property package of its inlet.

    Parameters
    ----------
    name : str
        The unit's name in the flowsheet.
    hot : int
        How many of the inlets are cooled. `fs.add` takes those first.
    T : list, optional
        For each outlet, its temperature in K, or None.
    approach : Quantity, optional
        The least difference between the hot and the cold composite curve, in K.
    UA : Quantity, optional
        The heat transfer coefficient times the area, in W/K, summed along the composite curves.
    duty : Quantity, optional
        The heat that passes from the hot streams to the cold ones, in W.
    vapor_fraction : list, optional
        For each outlet, the vapour's share of its moles, or None. It takes the place of a temperature.
    pressure_drop : Quantities, default 0
        In Pa: one for all streams, or one for each.
    zones : int, default 20
        The number of parts of equal heat into which each stream is cut, besides at its bubble and dew points.
        The audit says if the heating curves need more.
    **specifications
        Values for the variables that a subclass adds.

    Attributes
    ----------
    inlets, outlets : list of Stream
        The ports, in the same order.
    T, pressure_drop : Variable
        With an element for each stream.
    approach, UA, duty : Variable
        As above, whether specified or computed. To the optimizer, a limit on `approach` is one on every difference.
    duties : Expression
        The heat that each stream gains, in W.

    Examples
    --------
    >>> from pivotflow.flowsheet import Flowsheet, Ideal
    >>> fs = Flowsheet(Ideal(["argon"]))
    >>> feeds = [fs.feed(f"S{T}", {"argon": F}, T=T, P="1 bar") for F, T in ((1, 400), (1, 350), (3, 300))]
    >>> box = fs.add(MultiStreamExchanger("E1", hot=2, T=[320, 310, None]), *feeds)
    >>> result = fs.solve()
    >>> print(f"{box.outlets[2].T:.0f} K, with an approach of {box.approach:.0f} K and UA = {box.UA:.0f} W/K")
    340 K, with an approach of 10 K and UA = 100 W/K
    """

    diagram_symbol = "multi-stream"
    inlets = Inlets()
    duty = Var("W", 0.0, result=True)
    approach = Var("K", 10.0, difference=True, result=True)
    UA = Var("W/K", 0.0, result=True)
    built_keywords = ()

    outlets: list[Stream]
    T: Variable
    pressure_drop: Variable
    duties: Expression

    def __init__(
        self,
        name: str,
        *,
        hot: int,
        T: Sequence[Quantity | None] | None = None,
        approach: Quantity | None = None,
        UA: Quantity | None = None,
        duty: Quantity | None = None,
        vapor_fraction: Sequence[Quantity | None] | None = None,
        pressure_drop: Quantities | None = None,
        zones: int = 20,
        **specifications: Any,
    ) -> None:
        super().__init__(name, approach=approach, UA=UA, duty=duty, **specifications)
        if isinstance(hot, bool) or not isinstance(hot, int | np.integer) or hot < 1:
            raise InputError(f"{name}: hot is the number of inlets that are cooled, at least 1, but is {hot!r}.")
        self.hot = int(hot)
        self.zones = zones
        self._per_stream = {"T": T, "vapor_fraction": vapor_fraction, "pressure_drop": pressure_drop}

    def build(self) -> None:
        count = len(self.inlets)
        if self.hot >= count:
            raise InputError(
                f"{self.name} has hot={self.hot} and {count} inlets, which leaves no cold one. "
                "Pass the hot inlets and then the cold ones."
            )
        self.outlets = [self.declare(f"outlets[{k}]", Outlet(flows_of=inlet)) for k, inlet in enumerate(self.inlets)]
        self.declare("T", Var("K", shape=count, same_as=[outlet.T for outlet in self.outlets]))
        self.declare("pressure_drop", Var("Pa", shape=count, difference=True, default=0.0))
        fractions = [outlet.vapor_fraction for outlet in self.outlets]
        for key, variables in (("T", self.T), ("vapor_fraction", fractions), ("pressure_drop", self.pressure_drop)):
            for variable, value in zip(variables, self._given(key)):
                if value is not None:
                    self.specify(variable, value)
        gains = [inlet.F * (outlet.h - inlet.h) for inlet, outlet in zip(self.inlets, self.outlets)]
        self.duties = cast(Expression, np.stack(gains))
        self._curves = CompositeCurves(self, self.heat_loads(), self.zones)
        self._found, self._mean_difference = self._curves.exchange(self.hot)
        self._differences = self.declare(
            "differences", Var("K", 10.0, shape=len(self._found), difference=True, internal=True)
        )
        self._curves.add_to_report()

    def _given(self, key: str) -> list[Any]:
        """A keyword's value for each stream."""
        value, count = self._per_stream[key], len(self.inlets)
        is_list = isinstance(value, list | tuple) or np.ndim(getattr(value, "magnitude", value)) > 0
        if value is None or (key == "pressure_drop" and not is_list):
            return [value] * count
        if not is_list or len(value) != count:
            raise InputError(
                f"{self.name}.{key} takes a list with an entry for each of its {count} streams, in the order of the "
                f"inlets, but is {value!r}. Write None for one that is not specified."
            )
        return list(value)

    def heat_loads(self) -> Iterator[HeatLoad]:
        for k, (inlet, outlet) in enumerate(zip(self.inlets, self.outlets)):
            yield f"stream{k}", self.duties[k], inlet, outlet

    def equations(self) -> Equations:
        inlet_P, outlet_P = (np.stack([stream.P for stream in ports]) for ports in (self.inlets, self.outlets))
        yield "pressures", outlet_P == inlet_P - self.pressure_drop
        yield "hot energy balance", self.duty == -self.duties[: self.hot].sum()
        yield "cold energy balance", self.duty == self.duties[self.hot :].sum()
        yield from self._curves.equations()
        # With one side empty no heat passes, and any approach and UA will do.
        flows = np.stack([inlet.F for inlet in self.inlets])
        idle = is_idle(flows[: self.hot].sum(), flows[self.hot :].sum())
        yield "differences", self._differences == np.where(idle, self.approach, self._found)
        yield "approach", self.approach == self._differences.min()
        yield "heat transfer", self.UA == np.where(idle, self.UA, self.duty / self._mean_difference)

    def _has_empty_side(self) -> bool:
        flows = [inlet.F.value for inlet in self.inlets]
        return sum(flows[: self.hot]) * sum(flows[self.hot :]) == 0

    def _heat_shares(self) -> HeatShares:
        for inlet, outlet, drop in zip(self.inlets, self.outlets, self.pressure_drop):
            self.start(outlet.P, inlet.P.value - drop.value)
        return HeatShares(self.inlets, self.outlets, self.hot)

    def _heats_asked(self, shares: HeatShares) -> np.ndarray:
        """Those that come nearest to its specifications."""
        asked = [variable.value if variable.fixed else None for variable in (self.duty, self.approach, self.UA)]
        return shares.heats_for(*asked)

    def guess(self) -> None:
        shares = self._heat_shares()
        if not self._has_empty_side():
            heats = self._heats_asked(shares)
            for inlet, outlet, (T, heat) in zip(self.inlets, self.outlets, shares.ends(heats)):
                self.start(outlet.T, T)
                if inlet.F.value > 0:
                    self.start(outlet.h, inlet.h.value + heat / inlet.F.value)
        self._curves.guess()
        self.start(self.duty, self.duties.value[self.hot :].sum())
        if self._has_empty_side():
            self.start(self._differences, self.approach.value)
            return
        self.start(self._differences, self._found.value)
        self.start(self.approach, self._found.value.min())
        self.start(self.UA, self.duty.value / self._mean_difference.value)

    def assumptions(self, attempt: int) -> Iterator[tuple[Expression, float]]:
        yield self.pressure_drop, 0.0
        shares = self._heat_shares()
        ends = shares.ends(shares.modest_heats(ASSUMED_SHARES[attempt % len(ASSUMED_SHARES)]))
        # The stream that is left to close the balance should be the one that can take most.
        for k in np.argsort(abs(shares.most)):
            yield self.T[k], ends[k][0]

    def energy_input(self) -> float:
        return 0.0

    def composite_plot(self) -> Any:
        """The hot and the cold composite curve, as a picture."""
        return self._curves.plot()

    def profiles(self) -> dict[str, np.ndarray]:
        """The composite curves' temperatures and their difference, against the heat from the cold end."""
        curves = self._curves.values()
        if not curves.hot.total or not curves.cold.total:
            return {"heat (W)": np.zeros(1), "difference (K)": np.array([self.approach.value])}
        shares, hot, cold = curves.facing()
        return {"heat (W)": shares * self.duty.value, "hot (K)": hot, "cold (K)": cold, "difference (K)": hot - cold}

    def audit(self) -> Iterator[Finding]:
        duties = self.duties.value
        if self._has_empty_side() or not duties.any():
            return
        yield from rises_along(self.name, self.inlets, self.outlets)
        for k, (inlet, outlet) in enumerate(zip(self.inlets, self.outlets)):
            kind, change, sign = ("hot", "heated", 1) if k < self.hot else ("cold", "cooled", -1)
            if sign * duties[k] > BACKWARD * abs(duties).sum():
                yield Finding(
                    self.name,
                    f"{inlet.name!r} is one of its {kind} streams, but is {change}, from {inlet.T.value:.1f} to "
                    f"{outlet.T.value:.1f} K. Check the temperatures, and that the {self.hot} hot inlets come first.",
                    impossible=True,
                )
                return
        yield from self._audit_curves()

    def _audit_curves(self) -> Iterator[Finding]:
        curves = self._curves.values(CURVE_TOLERANCE)
        if not curves.hot.total or not curves.cold.total:
            return
        true, approach = Rating.of(curves), self.approach.value
        finer = more_zones(self.zones, 3)
        if true.approach < -CROSS:
            advice = "Ask for less heat, or specify approach in place of a temperature"
            if approach >= 0:
                advice = f"Its zones hide that, so give it {finer}"
            yield Finding(
                self.name,
                f"there is a temperature cross inside it: where the hot streams are at {true.pinch_T:.1f} K, the "
                f"cold ones are {-true.approach:.3g} K warmer. {advice}.",
                impossible=True,
            )
            return
        if is_UA_off(self, true.UA) or abs(true.approach - approach) > max(APPROACH_TOLERANCE, OF_APPROACH * approach):
            yield Caveat(
                self.name,
                f"with zones={self.zones} it does not follow the heating curves closely. Along them the approach is "
                f"{true.approach:.2f} K, not {approach:.2f}, and UA is {true.UA:.4g} W/K, not {self.UA.value:.4g}. "
                f"Give it {finer}.",
            )

    def why_impossible(self) -> str | None:
        for inlet, drop in zip(self.inlets, self.pressure_drop):
            if cause := excessive_drop(drop, inlet):
                return cause
        if not self.approach.fixed or self._has_empty_side() or self.pressure_drop.value.any():
            return None
        T = [inlet.T.value for inlet in self.inlets]
        hottest, coldest = max(T[: self.hot]), min(T[self.hot :])
        if self.approach.value <= hottest - coldest:
            return None
        return (
            f"{self.name}.approach cannot be met with its hottest hot inlet at {hottest:.5g} K and its coldest cold "
            f"one at {coldest:.5g} K. Give a smaller one, and check that the {self.hot} hot inlets come first."
        )

    def explain(self) -> str | None:
        if self._has_empty_side():
            return f"Nothing flows through one side of {self.name}, so no heat can pass. Give both sides a flow."
        shares = HeatShares(self.inlets, self.outlets, self.hot)
        heats = self._heats_asked(shares)
        if not shares.is_within_reach(heats):
            return (
                f"{self.name} would need a temperature cross: the other streams cannot give or take the heat that its "
                "specified outlets ask for. Ask for less, or raise the flow on the other side."
            )
        if not self.approach.fixed and not self.UA.fixed:
            return None
        nearest = shares.rating(heats)
        if nearest.approach < 0:
            return f"The outlets that are specified for {self.name} make a temperature cross. Ask for less heat."
        return (
            f"With the other specifications of {self.name}, the nearest found has an approach of about "
            f"{nearest.approach:.3g} K and a UA of {nearest.UA:.3g} W/K. If a specified temperature or an inlet sets "
            "the approach, leave out one of the two."
        )
