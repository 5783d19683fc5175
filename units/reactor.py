"""What all reactors share, and the reactor with given conversions."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..flowsheet import Inlet, Outlet, Unit, Var
from ..flowsheet.reactions import stoichiometry
from ..flowsheet.unit import Equations
from ..solver import Expression, InputError
from .explanations import duty_without_flow, excessive_drop

Reaction = str | Mapping[Any, float]


class Reactor(Unit):
    """One inlet and one outlet, with an energy balance in which enthalpies of formation carry the heat of reaction."""

    inlet = Inlet()
    outlet = Outlet()
    pressure_drop = Var("Pa", difference=True, default=0.0, unless="P")
    T = Var("K", same_as="outlet.T")
    duty = Var("W", 0.0, result=True)
    P = Var("Pa", same_as="outlet.P")

    def equations(self) -> Equations:
        yield "energy balance", self.duty == self.outlet.H - self.inlet.H
        yield "pressure", self.P == self.inlet.P - self.pressure_drop

    def assumptions(self, attempt: int) -> Iterator[tuple[Expression, Any]]:
        yield self.pressure_drop, 0.0

    def guess(self) -> None:
        if self.pressure_drop.fixed:
            self.start(self.P, self.inlet.P.value - self.pressure_drop.value)

    def explain(self) -> str | None:
        if cause := excessive_drop(self.pressure_drop, self.inlet) or duty_without_flow(
            self.name, self.duty, self.inlet
        ):
            return cause
        if self.duty.fixed and not self.T.fixed and self.inlet.F.value:
            return (
                f"{self.name} finds no outlet temperature at a duty of {self.duty.value / self.inlet.F.value:.4g} J "
                "per mole of its inlet. Specify T instead, and see what duty that takes."
            )
        return None

    def _start_outlet(self, yields: np.ndarray) -> None:
        """Start the outlet from its moles per mole of inlet."""
        yields = np.maximum(yields, 0)
        self.start(self.outlet.F, self.inlet.F.value * yields.sum())
        self.start(self.outlet.z, yields / yields.sum())

    def _enthalpy_wanted(self) -> float | None:
        """The outlet's enthalpy per mole of inlet, if the duty sets it."""
        if self.T.fixed or not self.duty.fixed or not self.inlet.F.value:
            return None
        return self.inlet.h.value + self.duty.value / self.inlet.F.value

    def _take_reactions(self, reactions: Reaction | Sequence[Reaction]) -> None:
        """One reaction gives scalar variables, and a list of them gives arrays."""
        single = isinstance(reactions, str | Mapping)
        if not (single or isinstance(reactions, Sequence)) or not reactions:
            raise InputError(f'{self.name} needs a reaction, such as "A + 2 B -> C", or a list of them.')
        self._reactions: list[Any] = [reactions] if single else list(reactions)
        self._per_reaction = () if single else (len(reactions),)

    def _stoichiometry(self) -> np.ndarray:
        """A row of coefficients per reaction."""
        matrix = np.array([stoichiometry(reaction, self.components, self.name) for reaction in self._reactions])
        self._require_data("Hf", abs(matrix).sum(axis=0) > 0)
        return matrix

    def _require_data(self, constant: str, reacting: np.ndarray) -> None:
        for component, reacts in zip(self.components, reacting):
            if reacts and self.properties.has_phases and getattr(component, constant) is None:
                raise InputError(f"{self.name}: {component.missing(constant)}")


class ConversionReactor(Reactor):
    """Converts given fractions of key reactants, by one reaction or a list of them.

    Specify `conversion`, one of `T` and `duty`, and `P` or `pressure_drop` (zero by default). With several reactions,
    `key` and `conversion` are lists. Each conversion is a fraction of the key's inlet flow, or with `series=True` of
    what the reactions before it leave. A key that is not given is the reaction's first reactant.
    """

    conversion: Any
    built_keywords = ("conversion",)

    def __init__(
        self,
        name: str,
        reaction: Reaction | Sequence[Reaction],
        key: Any = None,
        *,
        series: bool = False,
        **specifications: Any,
    ) -> None:
        super().__init__(name, **specifications)
        self._take_reactions(reaction)
        count = len(self._reactions)
        self._given_keys, self._series = list(key) if isinstance(key, list | tuple) else [key] * count, series
        if len(self._given_keys) != count:
            raise InputError(f"{name} has {count} reactions and {len(self._given_keys)} keys. Give a key for each.")

    def build(self) -> None:
        self._matrix = self._stoichiometry()
        self._keys = [self._key_position(*item) for item in zip(self._given_keys, self._reactions, self._matrix)]
        self.declare("conversion", Var("", 0.5 / len(self._keys), 0, 1, shape=self._per_reaction))

    def _key_position(self, key: Any, reaction: Any, coefficients: np.ndarray) -> int:
        reactants = np.flatnonzero(coefficients < 0)
        if key is None:
            first = reaction.split(" + ")[0].split("->")[0] if isinstance(reaction, str) else next(iter(reaction))
            named = (self.components.find(text) for text in (first, str(first).lstrip("0123456789./ ")))
            position = next((k for k in named if k in reactants), reactants[0] if len(reactants) == 1 else None)
        else:
            position = self.components.index(key)
        if position is None or position not in reactants:
            names = " or ".join(repr(self.components.names[k]) for k in reactants)
            raise InputError(f"{self.name}: the key of {reaction!r} must be a reactant. Give key={names}.")
        return int(position)

    def _reacted(self, amounts: Any, conversions: Any) -> Any:
        result = amounts
        for k, (key, coefficients) in enumerate(zip(self._keys, self._matrix)):
            available = (result if self._series else amounts)[key]
            result = result + coefficients / -coefficients[key] * (conversions[k] * available)
        return result

    def equations(self) -> Equations:
        yields = self._reacted(self.inlet.z, self.conversion.reshape(-1))
        yield "material balance", self.outlet.carries(self.inlet.F, yields)
        yield from super().equations()

    def guess(self) -> None:
        super().guess()
        self._start_outlet(self._reacted(self.inlet.z.value, np.ravel(self.conversion.value)))

    def explain(self) -> str | None:
        fed = self.inlet.flows.value
        left = self._reacted(fed, np.ravel(self.conversion.value))
        k = int(left.argmin())
        if left[k] >= -1e-9 * fed.sum():
            return super().explain()
        name = self.components.names[k]
        return (
            f"{self.name} runs out of {name}: its conversion needs {fed[k] - left[k]:.4g} mol/s, and its inlet brings "
            f"{fed[k]:.4g}. Lower {self.name}.conversion, feed more {name}, or make {name} the key."
        )
