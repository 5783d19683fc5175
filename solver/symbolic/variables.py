"""Variables: the leaves of expressions, which can be fixed and freed."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from math import isfinite
from typing import Any

import numpy as np

from ..errors import InputError, listing, warn
from .expressions import Expression
from .graph import LEAF, leaf_indices, leaf_name
from .measures import Measure
from .quantities import to_si
from .reading import is_volume_flow, items_of, read
from .store import INTERNAL, Labels, Store, VariableGroup


class Variable(Expression):
    """A scalar or array of unknowns. Its elements and slices are variables too."""

    __slots__ = ("_called", "_store")

    def __init__(
        self, store: Store, indices: np.ndarray, labels: Labels | None, measure: Measure, called: str | None = None
    ) -> None:
        super().__init__(LEAF, (), indices.shape, indices, labels, measure)
        self._store = self.node.store = store
        self._called = called  # the name that the user knows it by, if that is not the store's

    def _rearranged(self, how: Callable[[np.ndarray], Any], labels: Labels | None = None) -> Variable:
        measure = self.node.measure.rearranged(self.shape, how)
        return Variable(self._store, np.asarray(how(self.node.data)), labels, measure, self._called)

    @property
    def _indices(self) -> np.ndarray:
        return self._store.alias[self.node.data]

    def _read(self, array: np.ndarray) -> Any:
        node, alias = self.node, self._store.alias
        return array[alias[node.data]] if node.shape else array.item(alias[node.data])

    @property
    def name(self) -> str:
        """Its path in the model, such as "H1.T"."""
        return leaf_name(self.node)

    @property
    def value(self) -> Any:
        """The present value in SI. Assign to it to give a starting value."""
        return self._read(self._store.value)

    @value.setter
    def value(self, value: Any) -> None:
        store, indices, numbers = self._store, self._indices, self._checked(self._completed(value))
        changed = indices[store.fixed[indices] & (numbers != store.value[indices])].tolist()
        if kept := [index for index in changed if not self._may_respecify(index)]:
            held = listing((f"{store.user_name(k)} = {store.quantity(k)}" for k in kept), most=3)
            warn(
                f"A guess does not change the specification {held}, which is the same variable. "
                "To change that, call fix(value); to have it computed, call free() first."
            )
        store.value[indices] = np.where(np.isin(indices, kept), store.value[indices], numbers) if kept else numbers
        store.guessed[indices] = True

    def _completed(self, guess: Any) -> Any:
        """A guess for some components leaves the others, unless it is a whole composition."""
        if self.node.labels is None or not _is_by_name(guess):
            return guess
        given = self._numbers(guess)
        is_composition = self.unit == "" and np.allclose(given.sum(axis=-1), 1)
        return given if is_composition else self._numbers(guess, present=self._store.value)

    def _may_respecify(self, index: int) -> bool:
        """Assigning to a specification changes it, but only under the name that it was fixed by."""
        group = self._store.group_of(index)
        is_constant = bool(group.constant) and group.rank == INTERNAL
        return not is_constant and self._store.is_specified_as(index, self._called)

    @property
    def fixed(self) -> Any:
        """Whether it is specified: a bool, or an array of them."""
        return self._read(self._store.fixed)

    @property
    def lower(self) -> Any:
        """The lower bound in SI. Set it with `free`."""
        return self._read(self._store.lower)

    @property
    def upper(self) -> Any:
        """The upper bound in SI. Set it with `free`."""
        return self._read(self._store.upper)

    def fix(self, value: Any = None) -> None:
        """Specify the variable.

        Parameters
        ----------
        value
            A number in SI, text such as "25 °C", a Pint quantity, a list of those, or a dict by component.
            By default the present value.
        """
        store, indices = self._store, self._changeable()
        if value is not None:
            store.value[indices] = self._checked(value)
            store.guessed[indices] = True
        store.fixed[indices] = True
        store.note_change(indices, self._called)

    def free(self, lower: Any = None, upper: Any = None) -> None:
        """Let the variable be computed, or decided by the optimizer.

        Parameters
        ----------
        lower, upper
            Its bounds, in any form that `fix` takes. A bound that is not given stays as it is, as do those of the
            components that a dict leaves out.
        """
        store, indices = self._store, self._changeable()
        low = store.lower[indices] if lower is None else self._numbers(lower, "the lower bound of ", store.lower)
        high = store.upper[indices] if upper is None else self._numbers(upper, "the upper bound of ", store.upper)
        self._check_bounds(None if lower is None else low, None if upper is None else high)
        if self.size and store.group_of(int(indices.flat[0])).physical:
            low, high = np.maximum(low, store.declared_lower[indices]), np.minimum(high, store.declared_upper[indices])
        _check_order(self.name, low, high)
        store.lower[indices], store.upper[indices] = low, high
        store.value[indices] = np.minimum(np.maximum(store.value[indices], low), high)
        store.fixed[indices] = False
        store.note_change(indices, self._called)

    def _changeable(self) -> np.ndarray:
        indices = self._indices
        if self.size and (reason := self._store.group_of(int(indices.flat[0])).constant):
            raise InputError(f"{self.name} cannot be fixed or freed: {reason}.")
        return indices

    def _numbers(self, value: Any, role: str = "", present: np.ndarray | None = None) -> np.ndarray:
        """The components that a dict leaves out are zero, or keep what they have in the store's array `present`."""
        if isinstance(value, Expression):
            raise InputError(
                f"{role}{self.name} takes a number, not an expression. Pass expression.value for its present "
                "value, or tie the two together: free it and require(a == b), or give it as a unit's keyword."
            )
        name = role + self.name
        if self.node.labels is not None and _is_by_name(value):
            numbers = np.zeros(self.shape) if present is None else present[self._indices]
            for position, item in by_position(self.node.labels, value, name).items():
                numbers[..., position] = self[..., position]._numbers(item, role)  # noqa: SLF001 (a slice of itself)
            return numbers
        if self.size and self._store.group_of(int(self._indices.flat[0])).molar_volume and is_volume_flow(value, name):
            return self._amounts_in(value, name)
        return _shaped(read(value, self.node.measure, name), self.shape, name)

    def _amounts_in(self, value: Any, name: str) -> np.ndarray:
        """Molar flows, of which some or all are given as volumes."""
        if self.shape:
            items = _shaped(items_of(value), self.shape, name)
            return np.array([part._numbers(item) for part, item in zip(self, items)])  # noqa: SLF001 (slices of itself)
        index = int(self._indices)
        group = self._store.group_of(index)
        assert group.molar_volume
        return _shaped(to_si(value, "m^3/s", name) / group.molar_volume(index - group.start), (), name)

    def _checked(self, value: Any) -> np.ndarray:
        """Read a value, and refuse it if it lies outside both the declared and the present bounds."""
        store, indices, numbers = self._store, self._indices, self._numbers(value)
        if not self.shape and self._is_plainly_possible(int(indices), float(numbers)):
            return numbers
        for k in np.flatnonzero(np.isinf(numbers))[:1]:
            raise InputError(f"{store.name(int(indices.flat[k]))} cannot be infinite. Give a finite value.")
        self._check_range(numbers, *self._possible(), "", _HINTS.get(self.node.measure.unit or "", ""))
        low = np.minimum(store.lower[indices], store.declared_lower[indices])
        self._check_range(numbers, low, np.maximum(store.upper[indices], store.declared_upper[indices]), "", _WIDEN)
        return numbers

    def _is_plainly_possible(self, index: int, number: float) -> bool:
        """A quick look that settles most scalars."""
        store = self._store
        least, most = store.group_of(index).fixable
        is_in_bounds = store.declared_lower[index] <= number <= store.declared_upper[index]
        return isfinite(number) and is_in_bounds and least <= number <= most

    def _possible(self) -> tuple[Any, Any]:
        """The range that no bound can widen."""
        if not self.size:
            return -np.inf, np.inf
        store, indices = self._store, self._indices
        group = store.group_of(int(indices.flat[0]))
        least, most = group.fixable
        if group.physical:
            return np.maximum(store.declared_lower[indices], least), np.minimum(store.declared_upper[indices], most)
        return least, most

    def _check_bounds(self, lower: np.ndarray | None, upper: np.ndarray | None) -> None:
        """Refuse a bound that shuts out every possible value, as one in the wrong unit does."""
        (least, most), hint = self._possible(), _HINTS.get(self.node.measure.unit or "", "")
        if lower is not None:
            self._check_range(lower, -np.inf, most, "The lower bound of ", hint)
        if upper is not None:
            # An upper bound on a fraction is also refused above one, where it was meant as a percentage.
            ceiling = np.where(np.isfinite(upper) & np.equal(most, 1), most, np.inf)
            self._check_range(upper, least, ceiling, "The upper bound of ", hint)

    def _check_range(self, numbers: np.ndarray, low: Any, high: Any, role: str, hint: str) -> None:
        for k in np.flatnonzero((numbers < low) | (numbers > high))[:1]:
            store, index = self._store, int(self._indices.flat[k])
            number, least, most = (float(array.flat[k]) for array in np.broadcast_arrays(numbers, low, high))
            side, limit = ("at least", least) if number < least else ("at most", most)
            raise InputError(
                f"{role}{store.name(index)} cannot be {store.quantity(index, number)}: "
                f"it must be {side} {store.quantity(index, limit)}.{hint}"
            )

    def _title(self) -> str:
        return self.name

    def _suffix(self) -> str:
        return super()._suffix() + (", fixed" if np.all(self.fixed) else "")


_WIDEN = " Give a value within its bounds, or widen them with free(lower, upper)."
_HINTS = {
    "K": ' Plain numbers are in K; write "-20 °C" for Celsius.',
    "Pa": ' Plain numbers are absolute pressures in Pa; write "1.5 barg" for gauge.',
    "": ' Fractions run from 0 to 1; write "80 %" for a percentage.',
    "mol/s": " A flow runs in the direction of its stream, so give zero or more.",
}


class VariableView(Expression):
    """An expression that is fixed and freed through a `variable`, such as a vapour fraction that is clipped to 0..1."""

    __slots__ = ("variable",)
    variable: Variable


def underlying(item: Any) -> Any:
    """The variable behind a view, or else the item itself."""
    return item.variable if isinstance(item, VariableView) else item


def indices_of(variable: Expression) -> np.ndarray:
    """Where the elements of a variable, or of the one behind a view, are in the store."""
    return leaf_indices(underlying(variable).node)


def also_called(variable: Variable, name: str) -> Variable:
    """The same variable, which messages call by another name once it is fixed or freed through this one."""
    node = variable.node
    assert node.store
    return Variable(node.store, node.data, node.labels, node.measure, name)


def checked_value(variable: Variable, value: Any) -> np.ndarray:
    """A value in SI, refused as `fix` would refuse it."""
    return variable._checked(value)  # noqa: SLF001 (this module's own)


def _is_by_name(value: Any) -> bool:
    """Whether it is a dict, or a pandas Series whose index has names."""
    return isinstance(value, Mapping) or (hasattr(value, "items") and all(isinstance(k, str) for k, _ in value.items()))


def by_position(labels: Labels, value: Any, name: str) -> dict[int, Any]:
    """The items of a dict by component, by their positions."""
    items = {labels.index(label): item for label, item in value.items()}
    if len(items) < len(value):
        raise InputError(f"{name} is given one component twice, by two of its names. Give each once.")
    return items


def _shaped(numbers: np.ndarray, shape: tuple[int, ...], name: str) -> np.ndarray:
    try:
        return numbers if numbers.shape == shape else np.full(shape, numbers)
    except ValueError:
        wanted = f"one number or an array of shape {shape}" if shape else "one number"
        raise InputError(f"{name} takes {wanted}, but was given shape {numbers.shape}.") from None


def _check_order(name: str, lower: np.ndarray, upper: np.ndarray) -> None:
    for k in np.flatnonzero((lower > upper) | (lower == np.inf) | (upper == -np.inf))[:1]:
        raise InputError(
            f"The bounds of {name} leave no room: lower is {lower.flat[k]:g} and upper is {upper.flat[k]:g}. "
            "Give a lower bound that is below the upper one."
        )


def default_nominal(start: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """The size of a variable about which nothing more is known: 1, or its start or range if they are smaller."""
    most = np.minimum(np.where(upper > lower, upper - lower, 1.0), 1)
    return np.minimum(abs(start) + (start == 0), most)


def _start_within(name: str, start: np.ndarray, low: np.ndarray, high: np.ndarray, is_given: bool) -> np.ndarray:
    if ((low > high) | (low == np.inf) | (high == -np.inf)).any():
        _check_order(name, *np.broadcast_arrays(low, high))
    if np.isinf(start).any():
        raise InputError(f"The guess of {name} cannot be infinite. Give a finite value.")
    if not is_given:
        boxed = np.isfinite(high - low) & ((low >= 1) | (high <= 1))
        start = np.where(boxed, np.where(boxed, low, 0) / 2 + np.where(boxed, high, 0) / 2, start)
    return np.minimum(np.maximum(start, low), high)


def declare(
    store: Store, group: VariableGroup, guess: Any = None, lower: Any = None, upper: Any = None, nominal: Any = None
) -> Variable:
    """Add a variable to a store. Without a guess it starts at 1, or in the middle of bounds that exclude 1."""

    def numbers(value: Any, default: float, role: str) -> Any:
        if value is None or (isinstance(value, int | float) and value == value):
            return np.float64(default if value is None else value)
        return _shaped(read(value, group.measure, f"{role} of {group.name}"), group.shape, f"{role} of {group.name}")

    low, high = numbers(lower, -np.inf, "the lower bound"), numbers(upper, np.inf, "the upper bound")
    start = numbers(guess, 1.0, "the guess")
    is_plain = guess is not None and not (low.shape or high.shape or start.shape) and low <= start <= high
    if not (is_plain and isfinite(start)):  # most are, and checking arrays takes several times as long
        start = _start_within(group.name, start, low, high, is_given=guess is not None)
    nominal = default_nominal(start, low, high) if nominal is None else nominal
    indices = store.add(group)
    own = slice(group.start, store.size)
    store.value[own], store.nominal[own] = start.ravel(), np.ravel(nominal)
    store.lower[own] = store.declared_lower[own] = low.ravel()
    store.upper[own] = store.declared_upper[own] = high.ravel()
    return Variable(store, indices, group.labels, group.measure)
