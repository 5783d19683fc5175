"""Evaluate lowered expressions in batches, with their exact sparse derivatives.

A program works on slots: first the variables that it reads, fixed or free, then its intermediates, level by
level. Each pass runs one kernel per pattern over all its instances. The chain rule through intermediates is
planned once, as index arrays, so the Jacobian comes out in terms of variables alone.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from math import isfinite
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ..symbolic.store import Store
from .dense_products import sandwich
from .kernels import Kernel, Pattern, kernel_of
from .lowering import Instances, Terms


class Batch(NamedTuple):
    pattern: Pattern
    kernel: Kernel
    slots: np.ndarray  # an input per row, an instance per column
    parameters: np.ndarray
    span: slice  # of its instances among the pass's terms
    out: np.ndarray  # where its kernel writes the value and the gradient


def _joined(arrays: Sequence[np.ndarray], dtype: type = np.intp) -> np.ndarray:
    return np.concatenate(arrays) if len(arrays) else np.zeros(0, dtype)


def ranges(starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Concatenate `range(start, start + count)` for each pair."""
    offsets = (starts - counts.cumsum() + counts).repeat(counts)
    return offsets + np.arange(len(offsets))


def _numbered(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct keys in order, and each key's place among them: `np.unique`, by a faster sort."""
    bits = len(keys).bit_length()
    if not len(keys) or int(keys.max()).bit_length() + bits > 62:
        return np.unique(keys, return_inverse=True)
    packed = np.sort(keys << bits | np.arange(len(keys)))
    ordered, places = packed >> bits, np.empty(len(keys), dtype=np.intp)
    is_new = np.concatenate([[True], ordered[1:] != ordered[:-1]])
    places[packed & ((1 << bits) - 1)] = is_new.cumsum() - 1
    return ordered[is_new], places


class Pass:
    """Rows that depend only on variables and on earlier passes."""

    def __init__(self, blocks: Sequence[Terms], slot_of: np.ndarray) -> None:
        self.constant = _joined([terms.constant for terms in blocks], float)
        self.size = len(self.constant)
        linear, groups, offset = [], {}, 0
        for terms in blocks:
            linear += [(rows + offset, factors, indices) for rows, factors, indices in terms.linear]
            for instances in terms.nonlinear:
                groups.setdefault(instances.pattern, []).append((instances, offset))
            offset += len(terms.constant)
        rows, factors = [part[0] for part in linear], [part[1] for part in linear]
        self.linear_slots = slot_of[_joined([part[2] for part in linear])]
        count = len(self.linear_slots)
        group: list[tuple[Instances, int]]
        tables = []
        for pattern, group in groups.items():
            rows += [instances.rows + offset for instances, offset in group]
            factors += [instances.factors for instances, _ in group]
            slots = slot_of[np.concatenate([instances.variables for instances, _ in group], axis=1)]
            tables.append((pattern, slots, np.concatenate([instances.parameters for instances, _ in group], axis=1)))
        self.rows, self.factors = _joined(rows), _joined(factors, float)

        # One buffer takes every term's value and partials; a linear term's partial is always 1.
        self._buffer = np.ones(2 * count + sum(slots.size + slots.shape[1] for _, slots, _ in tables))
        self.batches: list[Batch] = []
        every = np.arange(count)
        values, partials, owners, start = [every], [every + count], [every], 2 * count
        for pattern, slots, parameters in tables:
            inputs, n = slots.shape
            end = start + slots.size + n
            out = self._buffer[start:end].reshape(inputs + 1, n)
            self.batches.append(Batch(pattern, kernel_of(pattern), slots, parameters, slice(count, count + n), out))
            values.append(np.arange(start, start + n))
            partials.append(np.arange(start + n, end))
            owners.append(np.arange(slots.size) % n + count)
            start, count = end, count + n
        self._values, self._partials, owner = _joined(values), _joined(partials), _joined(owners)
        self.partial_rows, self._partial_factors = self.rows[owner], self.factors[owner]
        self.partial_slots = _joined([self.linear_slots, *(batch.slots.ravel() for batch in self.batches)])

    def evaluate(self, slots: np.ndarray, with_partials: bool) -> np.ndarray:
        slots.take(self.linear_slots, out=self._buffer[: len(self.linear_slots)], mode="clip")
        for _, kernel, inputs, parameters, _, out in self.batches:
            (kernel.value_and_gradient if with_partials else kernel.value)(slots.take(inputs), parameters, out)
        terms = self._buffer.take(self._values)
        terms *= self.factors
        return np.bincount(self.rows, terms, self.size) + self.constant

    def partials(self) -> np.ndarray:
        return self._buffer.take(self._partials) * self._partial_factors


class _Chain(NamedTuple):
    """Entry `target[i]` of a pass's Jacobian gains `partials[partial[i]] * earlier entries[entry[i]]`."""

    partial: np.ndarray | None
    entry: np.ndarray | None
    target: np.ndarray
    size: int


def _levels(outputs: Sequence[Terms]) -> list[list[Terms]]:
    """The intermediates that the outputs need, grouped so that each reads only earlier groups."""
    level: dict[Terms, int] = {}
    stack = [need for terms in outputs for need in terms.needs]
    while stack:
        waiting = [need for need in stack[-1].needs if need not in level]
        if waiting:
            stack += waiting
        else:
            terms = stack.pop()
            level[terms] = max((level[need] + 1 for need in terms.needs), default=0)
    groups: list[list[Terms]] = [[] for _ in range(max(level.values(), default=-1) + 1)]
    for terms, depth in level.items():
        groups[depth].append(terms)
    return groups


class Program:
    """The compiled form of some expressions, one row per element.

    `variables` are the store indices that it reads. The Jacobian's entries lie at `rows` and `columns`
    (positions in `variables`), sorted by column and then by row.
    """

    def __init__(self, store: Store, outputs: Sequence[Terms]) -> None:
        self.store, self.merges = store, store.merges
        levels = _levels(outputs)
        intermediates = [terms for level in levels for terms in level]
        read = _joined(
            [part[2] for terms in (*intermediates, *outputs) for part in terms.linear]
            + [part.variables.ravel() for terms in (*intermediates, *outputs) for part in terms.nonlinear]
        )
        read = read[read >= 0]
        used = np.zeros(store.size, dtype=bool)
        used[store.alias[read]] = True
        self.variables = np.flatnonzero(used)
        computed = _joined([terms.indices for terms in intermediates])
        self.slot_count = len(self.variables) + len(computed)
        slot_of = np.empty(store.size + store.intermediates, dtype=np.intp)
        slot_of[self.variables] = np.arange(len(self.variables))
        slot_of[read] = slot_of[store.alias[read]]
        slot_of[computed] = np.arange(len(self.variables), self.slot_count)
        self.passes = [Pass(blocks, slot_of) for blocks in (*levels, outputs)]
        self.size = self.passes[-1].size
        self.slot_values = np.empty(self.slot_count)  # as of the latest evaluation
        self.factorizations: list[Any] = []  # of parts of the Jacobian, for the problems made from this program
        self._half: tuple[Any, Any] = None, None
        self._plan_chain_rule()

    def _plan_chain_rule(self) -> None:
        """Find the sparsity of every slot's gradient, held by rows, and of the outputs' Jacobian."""
        n = len(self.variables)
        self._pointers, self._columns = np.arange(n + 1), np.arange(n)
        self._chains: list[_Chain] = []
        for step in self.passes:
            rows, columns, partial, entry = step.partial_rows, step.partial_slots, None, None
            if columns.max(initial=-1) >= n:
                counts = self._pointers[columns + 1] - self._pointers[columns]
                partial, entry = np.repeat(np.arange(len(columns)), counts), ranges(self._pointers[columns], counts)
                rows, columns = rows[partial], self._columns[entry]
            if step is self.passes[-1]:
                keys, target = _numbered(columns * step.size + rows)
                self.columns, self.rows = np.divmod(keys, max(step.size, 1))
            else:
                keys, target = _numbered(rows * n + columns)
                ends = np.searchsorted(keys, np.arange(1, step.size + 1) * n)
                self._pointers = np.concatenate([self._pointers, self._pointers[-1] + ends])
                self._columns = np.concatenate([self._columns, keys % max(n, 1)])
            self._chains.append(_Chain(partial, entry, target, len(keys)))
        self._gradients = np.ones(len(self._columns))

    def values(self) -> np.ndarray:
        """The rows at the store's present values."""
        return self._forward(with_partials=False)

    def _forward(self, with_partials: bool) -> np.ndarray:
        start = len(self.variables)
        self.slot_values[:start] = self.store.value[self.variables]
        for step in self.passes[:-1]:
            self.slot_values[start : start + step.size] = step.evaluate(self.slot_values, with_partials)
            start += step.size
        return self.passes[-1].evaluate(self.slot_values, with_partials)

    def linearize(self) -> tuple[np.ndarray, np.ndarray]:
        """The rows and the Jacobian's entries. `curvature` refers to the point of the latest call."""
        values = self._forward(with_partials=True)
        self._linearized_slots = self.slot_values.copy()
        self._partials = [step.partials() for step in self.passes]
        start, entries = len(self.variables), np.zeros(0)
        for partials, chain in zip(self._partials, self._chains):
            if chain.partial is not None and chain.entry is not None:
                partials = partials.take(chain.partial) * self._gradients.take(chain.entry)
            entries = np.bincount(chain.target, partials, chain.size).astype(float, copy=False)
            if chain is not self._chains[-1]:
                self._gradients[start : start + chain.size] = entries
                start += chain.size
        return values, entries

    @cached_property
    def _hessian_layout(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Half the Hessian over the slots with curvature: its CSR pattern, its entries' order, and those slots."""
        pairs = [(b.slots[i], b.slots[j]) for step in self.passes for b in step.batches for i, j in b.kernel.hessian[0]]
        rows, columns = _joined([pair[0] for pair in pairs]), _joined([pair[1] for pair in pairs])
        curved = np.zeros(self.slot_count, dtype=bool)
        curved[rows] = curved[columns] = True
        renumbered, n = np.cumsum(curved) - 1, int(curved.sum())
        keys, target = _numbered(renumbered[rows] * n + renumbered[columns])
        pointers = np.searchsorted(keys, np.arange(n + 1) * n)
        return pointers, keys % max(n, 1), target, np.flatnonzero(curved)

    def curvature(
        self, weights: np.ndarray, directions: np.ndarray, position: np.ndarray, scale: np.ndarray | None = None
    ) -> np.ndarray:
        """DᵀWD, for the Hessian W of the weighted sum of the rows.

        Variable k of the program moves along row `position[k]` of `directions`, or not at all where that is -1.
        The rows are in units of `scale`.
        """
        pointers, columns, target, curved = self._hessian_layout
        if not len(curved) or not len(directions):
            return np.zeros((directions.shape[1],) * 2)
        # Going backward, each intermediate's weight is the derivative of the weighted sum by it.
        adjoint, end, entries = np.zeros(self.slot_count), self.slot_count, []
        for step, partials in zip(self.passes[::-1], self._partials[::-1]):
            if step is not self.passes[-1]:
                weights, end = adjoint[end - step.size : end], end - step.size
            term_weights = weights[step.rows] * step.factors
            for batch in step.batches[::-1]:
                pairs, kernel = batch.kernel.hessian
                if kernel:
                    out = np.empty((len(pairs), batch.slots.shape[1]))
                    kernel(self._linearized_slots.take(batch.slots), batch.parameters, out)
                    entries.append((out * term_weights[batch.span]).ravel())
            if step is not self.passes[0]:
                adjoint += np.bincount(step.partial_slots, finite(weights[step.partial_rows] * partials), len(adjoint))
        data = np.bincount(target, finite(np.concatenate(entries[::-1])), len(columns))
        sizes = np.where(position < 0, 0.0, 1.0 if scale is None else scale[position])
        if curved[-1] < len(self.variables):
            moves, places, sizes = directions, np.maximum(position[curved], 0), sizes[curved]
            data *= sizes.repeat(pointers[1:] - pointers[:-1]) * sizes.take(columns)
        else:
            gradients = finite(self._gradients) * sizes[self._columns]
            layout = np.maximum(position, 0)[self._columns], self._pointers
            moves = csr_array((gradients, *layout), (self.slot_count, len(directions)))[curved] @ directions
            places = np.arange(len(curved))
        key = len(moves), places.tobytes()
        if self._half[0] != key:  # making a sparse matrix costs more than using a small one
            self._half = key, csr_array((data, places.take(columns), pointers), (len(places), len(moves)))
        self._half[1].data = data
        product = sandwich(moves, places, self._half[1])
        return product + product.T


def finite(values: np.ndarray, infinity: float = 0.0) -> np.ndarray:
    """Replace the NaN and inf that derivatives have at the edge of a domain, as sqrt's has at zero."""
    return (
        values
        if isfinite(np.add.reduce(values, None))
        else np.nan_to_num(values, nan=0.0, posinf=infinity, neginf=-infinity)
    )
