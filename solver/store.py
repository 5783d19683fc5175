"""The flat arrays behind a model's variables, and their names."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import product
from math import prod
from typing import Any, Protocol

import numpy as np

from .errors import InputError


class Labels(Protocol):
    """Names for the positions along an array's last axis."""

    @property
    def names(self) -> Sequence[str]: ...

    def index(self, name: Any, /) -> int: ...


@dataclass(frozen=True)
class Measure:
    """How to read a quantity that is typed for an expression."""

    unit: str | None = None
    difference: bool = False
    molar_mass: Any = None


@dataclass(eq=False)
class Block:
    """One declared variable, scalar or array."""

    name: str
    shape: tuple[int, ...]
    measure: Measure = field(default_factory=Measure)
    labels: Labels | None = None
    owner: str = ""  # the part of the model that it belongs to
    rank: int = 0  # how natural a specification it is: 0 is best, INTERNAL is never suggested
    physical: bool = False  # its declared bounds are laws, which free() may narrow but not widen
    fixable: tuple[float, float] = (-np.inf, np.inf)  # a narrower range for values that the user gives
    constant: str = ""  # why it can be neither fixed nor freed
    start: int = 0

    @property
    def indices(self) -> np.ndarray:
        return np.arange(self.start, self.start + prod(self.shape)).reshape(self.shape)


INTERNAL = 9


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
    axes = [
        *(map(str, range(size)) for size in shape[:-1]),
        map(str, range(shape[-1])) if labels is None else labels.names,
    ]
    return [f"{name}[{', '.join(parts)}]" for parts in product(*axes)]


class Store:
    """One entry per scalar variable in each array. The arrays may be longer than `size`."""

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
        "touched": 0,  # when the user last fixed or freed it; 0 for never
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
    touched: np.ndarray
    alias: np.ndarray

    def __init__(self) -> None:
        self.size = 0
        self.blocks: list[Block] = []
        self.kinks: dict[int, tuple[float, ...]] = {}  # values at which the equations change branch
        self.spoken: dict[int, str] = {}  # the name by which the user last fixed or freed a variable that has several
        self.intermediates = 0
        self.clock = 0
        self.merges = 0
        for name, default in self._DEFAULTS.items():
            setattr(self, name, np.full(0, default))

    def add(self, block: Block) -> np.ndarray:
        """Make room for a block and return its indices."""
        block.start, end = self.size, self.size + prod(block.shape)
        if end > len(self.value):
            for name, default in self._DEFAULTS.items():
                setattr(self, name, np.concatenate([getattr(self, name), np.full(end + 64, default)]))
        self.size = end
        self.blocks.append(block)
        self.alias[block.start : end] = np.arange(block.start, end)
        return block.indices

    def truncate(self, size: int) -> None:
        """Forget the variables added since the store had this size."""
        self.blocks = [block for block in self.blocks if block.start < size]
        self.kinks = {index: values for index, values in self.kinks.items() if index < size}
        self.spoken = {index: name for index, name in self.spoken.items() if index < size}
        for name, default in self._DEFAULTS.items():
            getattr(self, name)[size : self.size] = default
        self.size = size

    def merge(self, absorbed: np.ndarray, kept: np.ndarray) -> None:
        """Make each absorbed variable another name for a kept one, which inherits what the user set on it."""
        absorbed, kept = self.alias[absorbed], self.alias[kept]
        absorbed, kept = absorbed[absorbed != kept], kept[absorbed != kept]
        specified = self.fixed[absorbed]
        for a, k in zip(absorbed[specified & self.fixed[kept]], kept[specified & self.fixed[kept]]):
            if self.value[a] != self.value[k]:
                raise InputError(
                    f"{self.name(a)} and {self.name(k)} would be one variable, but they are fixed at "
                    f"{self.value[a]:g} and {self.value[k]:g}. Free one of them."
                )
        given = specified | (self.guessed[absorbed] & ~self.fixed[kept])
        self.value[kept[given]] = self.value[absorbed[given]]
        self.fixed[kept] |= specified
        self.guessed[kept] |= self.guessed[absorbed]
        self.touched[kept] = np.maximum(self.touched[kept], self.touched[absorbed])
        self.lower[kept] = np.maximum(self.lower[kept], self.lower[absorbed])
        self.upper[kept] = np.minimum(self.upper[kept], self.upper[absorbed])
        self.spoken |= {int(k): self.spoken_name(int(a)) for a, k in zip(absorbed, kept) if self.touched[a]}
        redirect = np.arange(self.size)
        redirect[absorbed] = kept
        self.alias[: self.size] = redirect[self.alias[: self.size]]
        self.merges += 1

    def touch(self, indices: np.ndarray, called: str | None) -> None:
        """Note that the user has just fixed or freed these variables, perhaps by another name than their own."""
        self.clock += 1
        self.touched[indices] = self.clock
        for index in map(int, np.ravel(indices)) if called or self.spoken else ():
            self.spoken.pop(index, None)
            if called:
                self.spoken[index] = called + self.name(index).removeprefix(self.block(index).name)

    def block(self, index: int) -> Block:
        return self.blocks[bisect_right(self.blocks, index, key=lambda block: block.start) - 1]

    def name(self, index: int) -> str:
        block = self.block(index)
        return element_name(block.name, block.shape, block.labels, index - block.start)

    def spoken_name(self, index: int) -> str:
        return self.spoken.get(index) or self.name(index)

    def quantity(self, index: int, value: float | None = None) -> str:
        """A variable's value, or another, with the variable's unit."""
        value = self.value[index] if value is None else value
        return f"{value:.6g} {self.block(index).measure.unit or ''}".rstrip()

    def per_variable(self, values: Sequence[Any]) -> np.ndarray:
        """Spread one value per block over its variables."""
        return np.repeat(values, np.diff([*(block.start for block in self.blocks), self.size]))

    def ranks(self) -> np.ndarray:
        return self.per_variable([block.rank for block in self.blocks]).astype(int)

    def snapshot(self) -> dict[str, np.ndarray]:
        """Copy the values, specifications and bounds."""
        names = ("value", "fixed", "lower", "upper", "guessed", "touched")
        return {name: getattr(self, name)[: self.size].copy() for name in names}

    def restore(self, snapshot: dict[str, np.ndarray]) -> None:
        for name, saved in snapshot.items():
            getattr(self, name)[: len(saved)] = saved
