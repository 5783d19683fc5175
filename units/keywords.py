"""What a unit's constructor takes, and the types of what its formulas work on."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Protocol, TypeAlias, TypeVar

import numpy as np

from ..flowsheet import Component
from ..solver import Expression, InputError

Item = TypeVar("Item")


class PintQuantity(Protocol):
    """A quantity from any Pint registry. It is known by this method, since Pint itself is slow to import."""

    def to_base_units(self) -> object: ...


Quantity: TypeAlias = float | np.number | str | PintQuantity | Expression
"""A number in SI, text with a unit such as "25 °C", a Pint quantity, or a variable or expression to follow."""

Quantities: TypeAlias = Quantity | Sequence[Quantity] | np.ndarray
"""One quantity, or one for each reaction, tray or stage."""

ComponentName: TypeAlias = str | Component
"""Any name of a component, such as "water" or "H2O", or the `Component` itself."""

# A type checker does not take a dict with text keys for one with either kind of key, so all three are listed.
ByComponent: TypeAlias = Mapping[str, Item] | Mapping[Component, Item] | Mapping[ComponentName, Item]
"""An item for some of the components, such as {"benzene": 0.99}."""

Reaction: TypeAlias = str | ByComponent[float]
"""Text such as "N2 + 3 H2 -> 2 NH3", or {component: coefficient} with the reactants negative."""

Array: TypeAlias = Expression | np.ndarray
"""For a formula that serves both the equations, with expressions, and the starting point, with numbers."""

Value: TypeAlias = Array | float
"""The same, where a single number will do too."""


def whole_number(value: object, name: str, most: int, *, true_is_one: bool = False) -> int:
    """A count from 1 to `most`. `true_is_one` is for the keywords that took True in the first release."""
    is_flag = isinstance(value, bool) and not true_is_one
    if is_flag or not isinstance(value, int | np.integer) or not 1 <= int(value) <= most:
        raise InputError(f"{name} must be a whole number from 1 to {most}, but is {value!r}.")
    return int(value)
