"""The equilibrium-stage extractor: its variables and its equations."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...flowsheet import Equations, Finding, Inlet, Outlet, Unit, Var
from ...solver import Expression, Variable
from ..explanations import duty_without_flow, excessive_drop
from ..keywords import Array, ComponentName, Quantity, whole_number
from ..pressures import TIE, below_lowest_inlet, rise_above_lowest_inlet
from .cascade import ALIKE, LARGEST_LN_K, Cascade, Intake, ln_distribution, solve_cascade, workable_cascade
from .diagnosis import boiling_stages, merged_stages, nearly_merged_stages, stage_names, unfit_package, unsplit_mixture

MOST_STAGES = 500
EMPTY = 1e-12  # mol/s


class Extractor(Unit):
    """Counter-current liquid-liquid extraction on equilibrium stages.

    The feed enters stage 1, where the extract leaves. The solvent enters the last stage, where the raffinate leaves.
    Either may be the heavier. The package must be able to hold two liquids, as `UNIFAC` can.

    Specify nothing, and it is adiabatic, at the lower inlet pressure. Or specify `T` or `duty`, and `P` or
    `pressure_drop`.

    Parameters
    ----------
    name : str
        The unit's name in the flowsheet.
    stages : int
        The number of equilibrium stages, from 1 to 500.
    T : Quantity, optional
        The temperature of every stage, in K. If it is left out here, each stage has a heat balance and a
        temperature of its own, and the variable `T` is the raffinate's.
    duty : Quantity, optional
        The heat added, in W. Without `T` it is spread evenly over the stages, and is zero by default.
    P : Quantity, optional
        The pressure of the stages and of both outlets, in Pa.
    pressure_drop : Quantity, optional
        The lower inlet pressure less `P`, in Pa.
    **specifications
        Values for the variables that a subclass adds.

    Attributes
    ----------
    feed, solvent, raffinate, extract : Stream
        The ports.
    T, duty, P, pressure_drop : Variable
        As above, whether specified or computed.
    temperatures, raffinate_flows, extract_flows : Variable
        By stage, in K and mol/s.
    x, y : Expression
        The mole fractions of the raffinate and of the extract, by stage and component.

    Examples
    --------
    >>> from pivotflow.flowsheet import UNIFAC, Flowsheet
    >>> fs = Flowsheet(UNIFAC(["water", "acetone", "toluene"]))
    >>> feed = fs.feed("feed", {"water": 90, "acetone": 10}, T="25 °C", P="1 atm")
    >>> solvent = fs.feed("solvent", {"toluene": 25}, T="25 °C", P="1 atm")
    >>> extractor = fs.add(Extractor("X1", stages=5, T="25 °C"), feed, solvent)
    >>> result = fs.solve()
    >>> print(f"{extractor.recovery('acetone'):.0%} of the acetone is extracted")
    95% of the acetone is extracted
    """

    diagram_symbol = "column"
    condenser = reboiler = False  # for that symbol
    assumption_sets = 1
    built_keywords = ()

    feed = Inlet()
    solvent = Inlet()
    raffinate = Outlet()
    extract = Outlet()
    T = Var("K", same_as="raffinate.T")
    duty = Var("W", 0.0, default=0.0, unless="T", result=True)
    P = Var("Pa", same_as="raffinate.P")
    pressure_drop = Var("Pa", difference=True, default=0.0, unless="P")
    inlet_margin = Var("Pa", 0.0, difference=True, internal=True, kinks=[-TIE])

    temperatures: Variable
    raffinate_flows: Variable
    extract_flows: Variable
    x: Expression
    y: Expression

    def __init__(
        self,
        name: str,
        stages: int,
        *,
        T: Quantity | None = None,
        duty: Quantity | None = None,
        P: Quantity | None = None,
        pressure_drop: Quantity | None = None,
        **specifications: Any,
    ) -> None:
        super().__init__(name, T=T, duty=duty, P=P, pressure_drop=pressure_drop, **specifications)
        self.stages = whole_number(stages, f"{name}.stages", MOST_STAGES)
        self._is_isothermal = T is not None

    def recovery(self, component: ComponentName) -> Expression:
        """The share of a `component` in the feed that does not leave in the raffinate."""
        return 1 - self.raffinate.flows[component] / self.feed.flows[component]

    def profiles(self) -> dict[str, np.ndarray]:
        """The temperature, and each liquid's composition and flow, by stage."""
        return {
            "stage": np.arange(self.stages) + 1,
            "raffinate mole fraction": self.x.value,
            "extract mole fraction": self.y.value,
            "temperature (K)": self.temperatures.value,
            "raffinate flow (mol/s)": self.raffinate_flows.value,
            "extract flow (mol/s)": self.extract_flows.value,
        }

    def build(self) -> None:
        self.declare("temperatures", Var("K", shape=self.stages, internal=True))
        for flows in ("raffinate_flows", "extract_flows"):
            self.declare(flows, Var("mol/s", 1.0, 0, shape=self.stages, internal=True))
        # The unknowns are (x + y) / 2 and ln(y / x), which keep the digits of 1e-20 of an oil in water.
        shape = (self.stages, "components")
        self._mean = self.declare("mean_fractions", Var("", 0.5, 0, shape=shape, internal=True))
        self._ln_K = self.declare("ln_K", Var("", 1.0, shape=shape, internal=True))
        # Two equal liquids are always in equilibrium. This variable's bound rules that root out.
        self._contrast = self.declare("contrast", Var("", 1.0, ALIKE, shape=self.stages, internal=True))
        self.x = 2 * self._mean / (1 + np.exp(self._ln_K))
        self.y = 2 * self._mean / (1 + np.exp(-self._ln_K))

    def equations(self) -> Equations:
        R, E, T = self.raffinate_flows, self.extract_flows, self.temperatures
        raffinate, extract = (self.properties.phase("liquid", T, self.P, x) for x in (self.x, self.y))
        onward, back = R[:, None] * self.x, E[:, None] * self.y
        yield "material balance", onward + back == _inflow(self.feed.flows, onward, back, self.solvent.flows)
        ln_K = raffinate.ln_fugacity_coefficients - extract.ln_fugacity_coefficients
        ln_K = np.minimum(np.maximum(ln_K, -LARGEST_LN_K), LARGEST_LN_K)
        yield "equilibrium", self._ln_K == ln_K
        yield "difference between the liquids", self._contrast == np.sqrt((self._ln_K**2).sum(axis=1))
        yield "raffinate summation", self.x.sum(axis=1) == 1
        yield "extract summation", self.y.sum(axis=1) == 1

        onward, back = R * raffinate.enthalpy, E * extract.enthalpy
        if self._is_isothermal:
            yield "stage temperature", T == self.T
            yield "energy balance", onward[-1] + back[0] == self.feed.H + self.solvent.H + self.duty
        else:
            heat = _inflow(self.feed.H, onward, back, self.solvent.H) + self.duty / self.stages
            yield "heat balance", onward + back == heat
            yield "raffinate temperature", self.T == T[-1]

        yield "raffinate flows", self.raffinate.carries(R[-1], self.x[-1])
        yield "extract flows", self.extract.carries(E[0], self.y[0])
        yield "extract temperature", self.extract.T == T[0]
        yield "extract pressure", self.extract.P == self.P
        yield from below_lowest_inlet(self.P, self.pressure_drop, [self.feed, self.solvent], [self.inlet_margin])

    def _intake(self) -> Intake:
        F, z, h, T, P = (
            np.array([getattr(inlet, key).value for inlet in (self.feed, self.solvent)]) for key in "FzhTP"
        )
        F = F if F.sum() > EMPTY else np.ones(2)  # an empty extractor still has a state
        left = P.min() - self.pressure_drop.value * self.pressure_drop.fixed
        pressure = self.P.value if self.P.fixed else left if left > 0 else P.min()
        temperature = self.T.value if self.T.fixed else F @ T / F.sum()
        duty = self.duty.value if self.duty.fixed and not self._is_isothermal else None
        return Intake(self.properties, self.stages, F, z, h, float(temperature), float(pressure), duty)

    def _cascade(self) -> Cascade:
        flows = self.raffinate_flows.value, self.extract_flows.value
        return Cascade(self.temperatures.value, *flows, self.x.value, self.y.value)

    def guess(self) -> None:
        intake = self._intake()
        self.start(self.P, intake.P)
        self.start(self.extract.P, intake.P)
        if unfit_package(self.properties):
            return
        cascade = solve_cascade(intake)
        if cascade is None or cascade.one_liquid().any():
            cascade = workable_cascade(intake)
        if cascade is None:
            return
        T, R, E, x, y = cascade
        if self._is_empty():
            R, E = 0 * R, 0 * E
        self.start(self.temperatures, T)
        self.start(self.raffinate_flows, R)
        self.start(self.extract_flows, E)
        self.start(self._mean, (x + y) / 2)
        ln_K = ln_distribution(self.properties, T, intake.P, x, y)
        self.start(self._ln_K, ln_K)
        self.start(self._contrast, np.linalg.norm(ln_K, axis=1))
        for outlet, flows, fractions, row in ((self.raffinate, R, x, -1), (self.extract, E, y, 0)):
            self.start(outlet.F, flows[row])
            self.start(outlet.z, fractions[row])
            self.start(outlet.T, T[row])

    def assumptions(self, attempt: int) -> Iterator[tuple[Expression, float]]:
        yield self.pressure_drop, 0.0
        yield (self.T, self._intake().T) if self._is_isothermal else (self.duty, 0.0)

    def _is_empty(self) -> bool:
        return self.feed.F.value + self.solvent.F.value <= EMPTY

    def audit(self) -> Iterator[Finding]:
        if self._is_empty():
            return
        package, cascade, P = self.properties, self._cascade(), self.P.value
        if fault := unfit_package(package) or merged_stages(cascade) or boiling_stages(package, cascade, P):
            yield Finding(self.name, fault, impossible=True)
            return
        unstable = package.would_split(package.phase("liquid", cascade.T, P, cascade.x))
        if unstable.any():
            yield Finding(
                self.name,
                f"another liquid would form on {stage_names(unstable)}, but its stages hold two. Their compositions "
                "are off. Check the mixture with ternary_plot.",
            )
        yield from rise_above_lowest_inlet(self.name, P, [self.feed, self.solvent])

    def why_impossible(self) -> str | None:
        if cause := excessive_drop(self.pressure_drop, self.feed, self.solvent):
            return cause
        fault, intake = unfit_package(self.properties), self._intake()
        # Only at a given T does the mixture of the inlets settle the matter.
        is_state_given = self._is_isothermal and self.T.fixed and (self.P.fixed or self.pressure_drop.fixed)
        if not fault and is_state_given and not self._is_empty() and not solve_cascade(intake._replace(stages=1)):
            fault = unsplit_mixture(intake)
        return fault and f"{self.name} cannot work, as {fault}"

    def explain(self) -> str | None:
        if self._is_empty():
            return duty_without_flow(self.name)
        intake = self._intake()
        cascade = solve_cascade(intake)
        if cascade is None:
            fault = unsplit_mixture(intake)
        else:
            fault = merged_stages(cascade) or boiling_stages(self.properties, cascade, intake.P)
            fault = fault or nearly_merged_stages(cascade)
        return fault and f"In {self.name}, it seems that {fault}"


def _inflow(feed: Expression, onward: Expression, back: Expression, solvent: Expression) -> Array:
    """What each stage gets from its two neighbours, or at an end from an inlet."""
    return np.concatenate([feed[None], onward[:-1]]) + np.concatenate([back[1:], solvent[None]])
