"""The state that a rate law sees."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeAlias

from ...flowsheet import Components
from ..keywords import Array, ComponentName


class _ByComponent:
    """An array whose last axis is indexed by a component's name."""

    def __init__(self, values: Array, components: Components) -> None:
        self._values = values
        self._components = components

    def __getitem__(self, name: ComponentName) -> Array:
        return self._values[..., self._components.index(name)]


class ReactingState:
    """What a rate law sees. A reactor makes it, and passes it to the law.

    Each value is a number, an expression or an array of either, so use arithmetic and NumPy's functions, and no `if`.

    Parameters
    ----------
    components : Components
        Those of the flowsheet.
    T, P : array or Expression
        The temperature in K and the pressure in Pa, at one point or many.
    z : array or Expression
        The mole fractions there, with the components along the last axis.
    molar_volume : callable
        Returns the molar volume there, in m³/mol. It is called only if the law uses concentrations.

    Attributes
    ----------
    T, P
        As above.
    z, concentrations, partial_pressures
        Mole fractions, mol/m³ and Pa, each indexed by a component's name.
    """

    def __init__(self, components: Components, T: Array, P: Array, z: Array, molar_volume: Callable[[], Array]) -> None:
        self.T = T
        self.P = P
        self.z = _ByComponent(z, components)
        self._components = components
        self._z = z
        self._molar_volume = molar_volume

    @cached_property
    def concentrations(self) -> _ByComponent:
        """In mol/m³, by a component's name."""
        return _ByComponent(self._z / self._molar_volume()[..., None], self._components)

    @cached_property
    def partial_pressures(self) -> _ByComponent:
        """In Pa, by a component's name."""
        return _ByComponent(self._z * self.P[..., None], self._components)


RateLaw: TypeAlias = Callable[[ReactingState], Any]
"""A function that gives a reaction's rate in mol/(m³ s), or a list with the rate of each reaction."""
