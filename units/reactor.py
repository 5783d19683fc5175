"""What all reactors share, and the reactor with given conversions."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..flowsheet import Inlet, Outlet, Unit, Var
from ..flowsheet.reactions import stoichiometry
from ..flowsheet.unit import Equations
from ..solver import Expression, InputError

Reaction = str | Mapping[Any, float]


class Reactor(Unit):
    """One inlet and one outlet, with an energy balance in which enthalpies of formation carry the heat of reaction."""

    inlet = Inlet()
    outlet = Outlet()
    pressure_drop = Var("Pa", difference=True, default=0.0, unless="P")
    T = Var("K", same_as="outlet.T")
    duty = Var("W", 0.0)
    P = Var("Pa", same_as="outlet.P")

    def equations(self) -> Equations:
        yield "energy balance", self.duty == self.outlet.H - self.inlet.H
        yield "pressure", self.P == self.inlet.P - self.pressure_drop

    def assumptions(self, attempt: int) -> Iterator[tuple[Expression, Any]]:
        yield self.pressure_drop, 0.0

    def _stoichiometry(self, reactions: Reaction | Sequence[Reaction]) -> np.ndarray:
        """A row of coefficients per reaction."""
        listed = [reactions] if isinstance(reactions, str | Mapping) else list(reactions)
        if not listed:
            raise InputError(f'{self.name} needs a reaction, such as "A + 2 B -> C".')
        matrix = np.array([stoichiometry(reaction, self.components, self.name) for reaction in listed])
        self._require_data("Hf", matrix.any(axis=0))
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
        self._reactions, self._key, self._series = reaction, key, series

    def build(self) -> None:
        self._matrix = self._stoichiometry(self._reactions)
        single = isinstance(self._reactions, str | Mapping)
        listed = [self._reactions] if single else list(self._reactions)
        keys = list(self._key) if isinstance(self._key, list | tuple) else [self._key] * len(listed)
        if len(keys) != len(listed):
            raise InputError(f"{self.name} has {len(listed)} reactions and {len(keys)} keys. Give a key for each.")
        self._keys = [self._key_position(*item) for item in zip(keys, listed, self._matrix)]
        self.declare("conversion", Var("", 0.5 / len(listed), 0, 1, shape=() if single else len(listed)))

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
        yields = np.maximum(self._reacted(self.inlet.z.value, np.ravel(self.conversion.value)), 0)
        self.start(self.outlet.F, self.inlet.F.value * yields.sum())
        self.start(self.outlet.z, yields / yields.sum())

    def explain(self) -> str | None:
        fed = self.inlet.flows.value
        left = self._reacted(fed, np.ravel(self.conversion.value))
        k = int(left.argmin())
        if left[k] >= -1e-9 * fed.sum():
            return None
        name = self.components.names[k]
        return (
            f"{self.name} runs out of {name}: its conversion needs {fed[k] - left[k]:.4g} mol/s, and its inlet brings "
            f"{fed[k]:.4g}. Lower {self.name}.conversion, feed more {name}, or make {name} the key."
        )
