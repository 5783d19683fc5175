"""The ordered components of a flowsheet, with their data as arrays."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from ...solver.errors import InputError, listing, suggestion
from .component import Component
from .formulas import count_atoms
from .names import fold, identify

if TYPE_CHECKING:
    import pandas as pd


class Components(Sequence[Component]):
    """Components in a fixed order, each found by any of its names.

    Parameters
    ----------
    items
        Names, formulas, CAS numbers or `Component`s, in the order that arrays over components will have.
    labels_only
        If True, strings are mere labels: they have no data, and no database is read.
    """

    def __init__(self, items: Iterable[str | Component], *, labels_only: bool = False) -> None:
        if isinstance(items, str | Component) or not isinstance(items, Iterable):
            raise InputError(f"Give the components as a list, such as [{items!r}].")
        if isinstance(items, set | frozenset):
            raise InputError("Give the components as a list: a set has no order.")
        self._items = tuple(_component(item, labels_only) for item in items)
        if not self._items:
            raise InputError('The list of components is empty. Name at least one, such as ["water"].')
        self.names = tuple(component.name for component in self._items)
        self._refuse_repeats()
        self._positions = {name: position for position, name in enumerate(self.names)}
        self._coefficients: dict[str, tuple[np.ndarray, ...]] = {}

    def __len__(self) -> int:
        return len(self._items)

    def __iter__(self) -> Iterator[Component]:
        return iter(self._items)

    @overload
    def __getitem__(self, position: int) -> Component: ...
    @overload
    def __getitem__(self, position: slice) -> Sequence[Component]: ...
    def __getitem__(self, position: int | slice) -> Component | Sequence[Component]:
        return self._items[position]

    def __contains__(self, name: object) -> bool:
        return self.find(name) is not None

    def __repr__(self) -> str:
        return f"Components({list(self.names)!r})"

    def index(self, name: object) -> int:  # pyright: ignore[reportIncompatibleMethodOverride]
        """The position of a component, given by any of its names or as the Component."""
        position = self.find(name)
        if position is None:
            hint = suggestion(name, self.names) if isinstance(name, str) else ""
            raise InputError(f"{name!r} is not one of the components, which are {listing(self.names, most=20)}.{hint}")
        return position

    def find(self, name: object) -> int | None:
        """Like `index`, but None for a name that isn't a component's."""
        if isinstance(name, Component):
            return _only([item.cas == name.cas if name.cas else item.name == name.name for item in self])
        if not isinstance(name, str):
            return None
        if name not in self._positions:
            position = self._search(name)
            if position is None:
                return None
            self._positions[name] = position
        return self._positions[name]

    def with_noncondensable(self, gases: Iterable[str | Component]) -> Components:
        """The same components, with these kept out of the liquid."""
        if isinstance(gases, str | Component) or not isinstance(gases, Iterable):
            raise InputError(f"Give noncondensable as a list of components, such as [{gases!r}].")
        positions = {self.index(gas) for gas in gases}
        if not positions:
            return self
        return Components(item.as_noncondensable() if k in positions else item for k, item in enumerate(self))

    @cached_property
    def molar_mass(self) -> np.ndarray:
        """kg/mol; NaN where unknown."""
        return np.array([component.molar_mass or np.nan for component in self])

    @cached_property
    def elements(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(element for component in self for element in component.atoms))

    @cached_property
    def atoms(self) -> np.ndarray:
        """Elements × components. The column of a component without a formula is zero."""
        counts = [[component.atoms.get(element, 0) for component in self] for element in self.elements]
        return np.array(counts, dtype=float).reshape(len(self.elements), len(self))

    def constant(self, key: str) -> np.ndarray:
        """A constant such as "Tc" for all components, each of which must have it."""
        for component in self:
            if getattr(component, key) is None:
                raise InputError(component.missing(key))
        return np.array([getattr(component, key) for component in self], dtype=float)

    def coefficients(self, kind: str) -> tuple[np.ndarray, ...]:
        """The arguments after T of a function in `correlations`, each with one entry per component."""
        if kind not in self._coefficients:
            self._coefficients[kind] = tuple(np.column_stack([item.correlation(kind).coefficients for item in self]))
        return self._coefficients[kind]

    def sources(self) -> pd.DataFrame:
        """Where each value came from, with a row per component."""
        import pandas as pd

        return pd.DataFrame([component.sources for component in self], index=list(self.names)).fillna("unknown")

    def _refuse_repeats(self) -> None:
        seen: dict[str, Component] = {}
        for component in self:
            for key in filter(None, {component.name, component.cas}):
                if key in seen:
                    first = seen[key].name
                    if first == component.name:
                        raise InputError(f"The component {first!r} is listed twice. List it once.")
                    raise InputError(f"{first!r} and {component.name!r} are the same compound ({key}). List it once.")
                seen[key] = component

    def _search(self, name: str) -> int | None:
        name = name.strip()
        same_name = [fold(own) == fold(name) for own in self.names]
        same_formula = [component.formula == name for component in self]
        for matches in (same_name, same_formula):
            if (position := _only(matches)) is not None:
                return position
        if any(component.cas for component in self):
            with suppress(InputError):
                cas = identify(name).cas
                return _only([component.cas == cas for component in self])
        # A molecular formula with many isomers will do if only one of them is here.
        atoms = (count_atoms(name) or count_atoms(name.upper())) if self.elements else {}
        capitals = sum(map(str.isupper, name))
        if len(atoms) < max(2, capitals):  # an element, or a condensed formula that names one isomer
            return None
        return _only([component.atoms == atoms for component in self])


def _only(matches: list[bool]) -> int | None:
    return matches.index(True) if matches.count(True) == 1 else None


def _component(item: Any, labels_only: bool) -> Component:
    if isinstance(item, Component):
        return item
    return Component(item) if labels_only or not isinstance(item, str) else _from_database(item)


@lru_cache(maxsize=1024)
def _from_database(name: str) -> Component:
    return Component.from_database(name)
