"""The flat arrays behind a model's variables, and their names."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from itertools import product
from math import prod
from operator import attrgetter
from typing import Any, Protocol

import numpy as np

from ..errors import InputError
from .draft import Draft
from .measures import UNKNOWN, Measure


class Labels(Protocol):
    """Names for the positions along an array's last axis."""

    @property
    def names(self) -> Sequence[str]: ...

    def index(self, name: Any, /) -> int: ...


@dataclass(eq=False)
class VariableGroup:
    """The scalar variables that were declared together, as one scalar or array, and what holds for them all."""

    name: str
    shape: tuple[int, ...]
    measure: Measure = UNKNOWN
    labels: Labels | None = None
    owner: str = ""  # the part of the model that it belongs to
    rank: int = 0  # how natural a specification it is: 0 is best, INTERNAL is never suggested
    physical: bool = False  # its declared bounds are laws, which free() may narrow but not widen
    fixable: tuple[float, float] = (-np.inf, np.inf)  # a narrower range for values that the user gives
    constant: str = ""  # why it can be neither fixed nor freed
    molar_volume: Callable[[int], float] | None = None  # of a flow's element, if a volume may stand for it
    start: int = 0
    choices: range = range(0)  # the whole numbers that it may take, if it takes no others
    first_choice: int = 0  # where a search among those starts
    relaxed: float | None = None  # of a constant: its value while choices may lie between whole numbers

    def __post_init__(self) -> None:
        self.first_name = self.name  # a unit may give it one of its own

    @property
    def indices(self) -> np.ndarray:
        return np.arange(self.start, self.start + prod(self.shape)).reshape(self.shape)


_start_of = attrgetter("start")
INTERNAL = 9  # the rank of a variable that is never offered as a specification
# All that a run may change. The rest of a store changes only while a model is built.
STATE = ("value", "fixed", "lower", "upper", "guessed", "open", "changed_at", "user_names", "solved")


def element_name(name: str, shape: tuple[int, ...], labels: Labels | None, position: int) -> str:
    """Name one element of an array, as in `T1.x[3, benzene]`."""
    if not shape:
        return name
    parts = [str(k) for k in np.unravel_index(position, shape)]
    if labels is not None:
        parts[-1] = labels.names[int(parts[-1])]
    return f"{name}[{', '.join(parts)}]"


def element_names(name: str, shape: tuple[int, ...], labels: Labels | None) -> list[str]:
    """`element_name` for every position, at a fraction of the cost."""
    if not shape:
        return [name]
    leading = [map(str, range(size)) for size in shape[:-1]]
    last = map(str, range(shape[-1])) if labels is None else labels.names
    return [f"{name}[{', '.join(parts)}]" for parts in product(*leading, last)]


class Store:
    """One entry per scalar variable in each array. The arrays may be longer than `size`.

    Variables and expressions read whichever state is open, so a run that opens a `draft` has the model to itself.
    """

    _DEFAULTS = {
        "value": 0.0,
        "lower": -np.inf,
        "upper": np.inf,
        "declared_lower": -np.inf,
        "declared_upper": np.inf,
        "nominal": 1.0,  # the size below which a value counts as small
        "stride": np.inf,  # the longest Newton step, relative to the value's size
        "fixed": False,
        "guessed": False,  # the user gave the starting value
        "open": False,  # a choice that is left to the optimizer
        "changed_at": 0,  # when the user last fixed or freed it; 0 for never
        "alias": 0,  # the variable that it has been merged into, or itself
    }
    value: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    declared_lower: np.ndarray
    declared_upper: np.ndarray
    nominal: np.ndarray
    stride: np.ndarray
    fixed: np.ndarray
    guessed: np.ndarray
    open: np.ndarray
    changed_at: np.ndarray
    alias: np.ndarray

    def __init__(self) -> None:
        self.size = 0
        self.groups: list[VariableGroup] = []
        self.kinks: dict[int, tuple[float, ...]] = {}  # values at which the equations change branch
        # The name by which the user last fixed or freed a variable that has several.
        self.user_names: dict[int, str] = {}
        self.solved: frozenset[str] = frozenset()  # the owners whose values come from a solution
        self.intermediates = 0  # how many the compiler has numbered
        self.clock = 0  # counts the user's changes, to put them in order
        self.merges = 0
        self.placeholders: dict[Hashable, Any] = {}
        self.substitutions = 0  # of variables into placeholders, each of which outdates all that has been compiled
        for name, default in self._DEFAULTS.items():
            setattr(self, name, np.full(0, default))

    def add(self, group: VariableGroup) -> np.ndarray:
        """Make room for a group and return its indices."""
        group.start = self.size
        end = self.size + prod(group.shape)
        if end > len(self.value):
            growth = end + 64  # more than double, so that adding many variables takes linear time
            for name, default in self._DEFAULTS.items():
                setattr(self, name, np.concatenate([getattr(self, name), np.full(growth, default)]))
        self.size = end
        self.groups.append(group)
        self.alias[group.start : end] = np.arange(group.start, end)
        return group.indices

    def truncate(self, size: int) -> None:
        """Forget the variables added since the store had this size."""
        self.groups = [group for group in self.groups if group.start < size]
        self.kinks = {index: values for index, values in self.kinks.items() if index < size}
        for name in self._DEFAULTS:
            setattr(self, name, getattr(self, name)[:size].copy())
        self.size = size

    def merge(self, absorbed: np.ndarray, kept: np.ndarray) -> None:
        """Make each absorbed variable another name for a kept one, which inherits what the user set on it."""
        absorbed, kept = self.alias[absorbed], self.alias[kept]
        distinct = absorbed != kept
        absorbed, kept = absorbed[distinct], kept[distinct]
        specified = self.fixed[absorbed]
        both_fixed = specified & self.fixed[kept]
        for a, k in zip(absorbed[both_fixed], kept[both_fixed]):
            if self.value[a] != self.value[k]:
                raise InputError(
                    f"{self.name(a)} and {self.name(k)} would be one variable, but they are fixed at "
                    f"{self.value[a]:g} and {self.value[k]:g}. Free one of them."
                )
        given = specified | (self.guessed[absorbed] & ~self.fixed[kept])
        self.value[kept[given]] = self.value[absorbed[given]]
        self.fixed[kept] |= specified
        self.guessed[kept] |= self.guessed[absorbed]
        self.changed_at[kept] = np.maximum(self.changed_at[kept], self.changed_at[absorbed])
        self.lower[kept] = np.maximum(self.lower[kept], self.lower[absorbed])
        self.upper[kept] = np.minimum(self.upper[kept], self.upper[absorbed])
        self.user_names |= {int(k): self.user_name(int(a)) for a, k in zip(absorbed, kept) if self.changed_at[a]}
        redirect = np.arange(self.size)
        redirect[absorbed] = kept
        self.alias[: self.size] = redirect[self.alias[: self.size]]
        self.merges += 1

    def note_change(self, indices: np.ndarray, called: str | None) -> None:
        """Note that the user has just fixed or freed these variables, perhaps by another name than their own."""
        self.clock += 1
        self.changed_at[indices] = self.clock
        if not called and not self.user_names:
            return
        for index in np.ravel(indices).tolist():
            self.user_names.pop(index, None)
            if called:
                self.user_names[index] = called + self.name(index).removeprefix(self.group_of(index).name)

    def lift_user_bounds(self, indices: np.ndarray) -> None:
        """A bound on a computed variable is met by moving something else, which Newton's method cannot do."""
        self.lower[indices] = np.minimum(self.lower[indices], self.declared_lower[indices])
        self.upper[indices] = np.maximum(self.upper[indices], self.declared_upper[indices])

    def is_specified_as(self, index: int, called: str | None) -> bool:
        """Whether a variable was fixed by this name, or by the one that it was declared with if that is None."""
        group = self.group_of(index)
        element = self.name(index).removeprefix(group.name)
        names = (
            [self.user_names[index]] if index in self.user_names else [group.name + element, group.first_name + element]
        )
        return (called or group.first_name) + element in names

    def group_of(self, index: int) -> VariableGroup:
        return self.groups[bisect_right(self.groups, index, key=_start_of) - 1]

    def name(self, index: int) -> str:
        group = self.group_of(index)
        return element_name(group.name, group.shape, group.labels, index - group.start)

    def user_name(self, index: int) -> str:
        return self.user_names.get(index) or self.name(index)

    def quantity(self, index: int, value: float | None = None) -> str:
        """A variable's value, or another, with the variable's unit."""
        value = self.value[index] if value is None else value
        return f"{value:.6g} {self.group_of(index).measure.unit or ''}".rstrip()

    def per_variable(self, values: Sequence[Any]) -> np.ndarray:
        """Spread one value per group over its variables."""
        return np.array(values).repeat([prod(group.shape) for group in self.groups])

    def ranks(self) -> np.ndarray:
        return self.per_variable([group.rank for group in self.groups]).astype(int)

    def settable(self) -> np.ndarray:
        """Which variables the user can set. The others may follow an answer, as a plant's usual flow does its feeds."""
        return self.per_variable([not group.constant for group in self.groups]).astype(bool)

    def unknowns(self) -> np.ndarray:
        """The indices of the free variables, without those that are merged into others."""
        is_own = self.alias[: self.size] == np.arange(self.size)
        return (is_own & ~self.fixed[: self.size]).nonzero()[0]

    def tiled(self, copies: int) -> Store:
        """Copies of all the variables, laid end to end. It has their numbers and flags, but no names."""
        wide = Store()
        wide.size = copies * self.size
        for name in self._DEFAULTS:
            setattr(wide, name, np.tile(getattr(self, name)[: self.size], copies))
        wide.alias += np.arange(copies).repeat(self.size) * self.size
        return wide

    def draft(self, *parts: str) -> Draft:
        """A private copy of the state to work on, or of only some `parts` of it, such as "value" or "fixed"."""
        return Draft(self, parts or STATE)
