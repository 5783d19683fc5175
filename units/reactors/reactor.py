"""What all reactors share."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ...flowsheet import Equations, Inlet, Outlet, Unit, Var, stoichiometry
from ...solver import Expression, InputError
from ..explanations import unfit_inlet
from ..guesses import start_pressure
from ..heat_load import HeatLoad
from ..keywords import Reaction


class Reactor(Unit):
    """One inlet and one outlet, with an energy balance in which enthalpies of formation carry the heat of reaction."""

    diagram_symbol = "reactor"
    inlet = Inlet()
    outlet = Outlet()
    pressure_drop = Var("Pa", difference=True, default=0.0, unless="P")
    T = Var("K", same_as="outlet.T")
    duty = Var("W", 0.0, result=True)
    P = Var("Pa", same_as="outlet.P")

    def equations(self) -> Equations:
        yield "energy balance", self.duty == self.outlet.H - self.inlet.H
        yield "pressure", self.P == self.inlet.P - self.pressure_drop

    def heat_loads(self) -> Iterator[HeatLoad]:
        """All at the outlet's temperature, as in a stirred tank."""
        yield "", self.duty, self.T, self.T

    def assumptions(self, attempt: int) -> Iterator[tuple[Expression, float]]:
        yield self.pressure_drop, 0.0
        if self.duty.fixed and not self.T.fixed:
            yield (self.duty, 0.0) if attempt % 2 else (self.T, self.inlet.T.value)

    def guess(self) -> None:
        start_pressure(self)

    def explain(self) -> str | None:
        if cause := unfit_inlet(self):
            return cause
        if self._duty_sets_temperature():
            return (
                f"{self.name} finds no outlet temperature at a duty of {self.duty.value / self.inlet.F.value:.4g} J "
                "per mole of its inlet. Specify T instead, and see what duty that takes."
            )
        return None

    def _duty_sets_temperature(self) -> bool:
        return self.duty.fixed and not self.T.fixed and self.inlet.F.value != 0

    def _enthalpy_wanted(self) -> float | None:
        """The outlet's enthalpy per mole of inlet, if the duty sets it."""
        if not self._duty_sets_temperature():
            return None
        return self.inlet.h.value + self.duty.value / self.inlet.F.value

    def _take_reactions(self, reactions: Reaction | Sequence[Reaction]) -> None:
        """One reaction gives scalar variables, and a list of them gives arrays."""
        if not isinstance(reactions, str | Mapping | Sequence) or not reactions:
            raise InputError(f'{self.name} needs a reaction, such as "A + 2 B -> C", or a list of them.')
        self._reactions: list[Reaction]
        self._per_reaction: tuple[int, ...]  # the shape of a variable with a value for each reaction
        if isinstance(reactions, str | Mapping):
            self._reactions = [reactions]
            self._per_reaction = ()
        else:
            self._reactions = list(reactions)
            self._per_reaction = (len(reactions),)

    def _stoichiometry(self) -> np.ndarray:
        """A row of coefficients per reaction."""
        matrix = np.array([stoichiometry(reaction, self.components, self.name) for reaction in self._reactions])
        self._require_data("Hf", abs(matrix).sum(axis=0) > 0)
        return matrix

    def _require_data(self, constant: str, reacting: np.ndarray) -> None:
        """Refuse a reacting component that lacks a constant. A package with no phases needs none."""
        if not self.properties.has_phases:
            return
        for component, reacts in zip(self.components, reacting):
            if reacts and getattr(component, constant) is None:
                raise InputError(f"{self.name}: {component.missing(constant)}")
