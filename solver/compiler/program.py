"""Evaluate lowered expressions in batches, with their exact sparse derivatives.

A program works on slots: first the variables that it reads, fixed or free, then its intermediates, level by
level. Each pass runs one kernel per pattern over all its instances. The chain rule through intermediates is
planned once, as index arrays, so the Jacobian comes out in terms of variables alone.
"""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from math import isfinite
from typing import Any, NamedTuple

import numpy as np

from ..symbolic.store import Store
from .dense_products import Tall, sandwich, sparse_times
from .dense_rows import DenseRows
from .index_arrays import divided, joined, narrowed, numbered, ranges
from .jobs import Jobs
from .kernels import Kernel, kernel_of
from .lowering import Instances, Terms
from .scaling import scaled
from .tracing import VARIABLE, Pattern

_COPY = Kernel((VARIABLE,)).value
_NOTHING = np.zeros((0, 0))

# Products in the chain rule: of a row that counts as dense, and of all those for which a matrix pays. Empirical.
DENSE_ROW, DENSE_ROWS = 500, 200_000


class Batch(NamedTuple):
    """All instances of one pattern in a pass."""

    pattern: Pattern
    kernel: Kernel
    slots: np.ndarray  # an input per row, an instance per column
    parameters: np.ndarray
    span: slice  # of its instances among the pass's terms
    out: np.ndarray  # where its kernel writes the value and the gradient


class Pass:
    """Rows that depend only on variables and on earlier passes.

    Term i adds `factors[i]` times its value to row `rows[i]`. The linear terms come first, and then each batch's.
    Partial j is a derivative of row `partial_rows[j]` by slot `partial_slots[j]`.
    """

    def __init__(self, blocks: Sequence[Terms], slot_of: np.ndarray) -> None:
        self.constant = joined([terms.constant for terms in blocks], float)
        self.size = len(self.constant)
        linear: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
        offsets: list[int] = []  # the first row of the block of each set of terms, the linear ones first
        by_pattern: dict[Pattern, tuple[list[Instances], list[int]]] = defaultdict(lambda: ([], []))
        first_row = 0
        for terms in blocks:
            linear += terms.linear
            offsets += [first_row] * len(terms.linear)
            for instances in terms.nonlinear:
                group, its_offsets = by_pattern[instances.pattern]
                group.append(instances)
                its_offsets.append(first_row)
            first_row += len(terms.constant)
        rows, factors, linear_indices = ([part[k] for part in linear] for k in range(3))
        self.linear_slots = slot_of.take(joined(linear_indices))
        tables = []
        for pattern, (group, its_offsets) in by_pattern.items():
            _, its_rows, its_factors, variables, parameters = zip(*group)
            rows += its_rows
            factors += its_factors
            offsets += its_offsets
            tables.append((pattern, slot_of.take(np.concatenate(variables, 1)), np.concatenate(parameters, 1)))
        self.rows = joined(rows) + np.array(offsets, dtype=np.intp).repeat([*map(len, rows)])
        self.factors = joined(factors, float)
        self._lay_out_buffer(tables)

    def _lay_out_buffer(self, tables: list[tuple[Pattern, np.ndarray, np.ndarray]]) -> None:
        """One buffer takes every term's value and partials. A linear term's partial is always 1."""
        term_count = len(self.linear_slots)
        start = 2 * term_count
        self._buffer = np.ones(start + sum(slots.size + slots.shape[1] for _, slots, _ in tables))
        self.batches: list[Batch] = []
        linear = np.arange(term_count)
        value_places = [linear]
        partial_places = [linear + term_count]
        partial_terms = [linear]
        for pattern, slots, parameters in tables:
            inputs, instances = slots.shape
            end = start + slots.size + instances
            out = self._buffer[start:end].reshape(inputs + 1, instances)
            span = slice(term_count, term_count + instances)
            self.batches.append(Batch(pattern, kernel_of(pattern), slots, parameters, span, out))
            value_places.append(np.arange(start, start + instances))
            partial_places.append(np.arange(start + instances, end))
            partial_terms += [np.arange(term_count, term_count + instances)] * inputs
            start = end
            term_count += instances
        self._value_places = narrowed(joined(value_places))
        self._partial_places = narrowed(joined(partial_places))
        term_of_partial = joined(partial_terms)
        self.partial_rows = self.rows.take(term_of_partial)
        self.partial_factors = self.factors.take(term_of_partial)
        self.partial_slots = joined([self.linear_slots, *(batch.slots.ravel() for batch in self.batches)])

    @cached_property
    def partials(self) -> np.ndarray:
        """As of the latest linearization. The first pass needs none, as they go straight to its gradients."""
        return np.zeros(len(self.partial_rows))

    def add_values(self, jobs: Jobs, slots: np.ndarray, out: np.ndarray, with_partials: bool) -> None:
        """Add the jobs that write the rows to `out`, and perhaps leave the terms' partials for `add_partials`."""
        if count := len(self.linear_slots):
            jobs.apply(_COPY, slots, self.linear_slots[None], _NOTHING, self._buffer[None, :count])
        for _, kernel, inputs, parameters, _, own in self.batches:
            jobs.apply(kernel.value_and_gradient if with_partials else kernel.value, slots, inputs, parameters, own)
        jobs.add_products(out, self.rows, (self._buffer, self._value_places), (self.factors, None), self.constant)

    def add_partials(self, jobs: Jobs, out: np.ndarray, targets: np.ndarray | None = None) -> None:
        """Add the job that sums the partials into their `targets` in `out`, or else lists them there."""
        jobs.add_products(out, targets, (self._buffer, self._partial_places), (self.partial_factors, None))


class Chain(NamedTuple):
    """Entry `target[i]` of a pass's Jacobian gains `partials[partial[i]] * earlier entries[entry[i]]`."""

    partial: np.ndarray | None
    entry: np.ndarray | None
    target: np.ndarray
    size: int
    dense: DenseRows | None = None  # its entries follow those, in `target`


def _levels(outputs: Sequence[Terms]) -> list[list[Terms]]:
    """The intermediates that the outputs need, grouped so that each reads only earlier groups."""
    groups: list[dict[Terms, None]] = [{} for _ in range(max((terms.depth for terms in outputs), default=0))]
    for readers in (outputs, *reversed(groups)):
        for terms in readers:
            for need in terms.needs:
                groups[need.depth][need] = None
    return [list(group) for group in groups]


class Program:
    """The compiled form of some expressions, one row per element.

    `variables` are the store indices that it reads. The Jacobian's entries lie at `rows` and `columns`
    (positions in `variables`), sorted by column and then by row.
    """

    def __init__(self, store: Store, outputs: Sequence[Terms]) -> None:
        self.store = store
        self.merges = store.merges
        levels = _levels(outputs)
        intermediates = [terms for level in levels for terms in level]
        read = joined(
            [part[2] for terms in (*intermediates, *outputs) for part in terms.linear]
            + [part.variables.ravel() for terms in (*intermediates, *outputs) for part in terms.nonlinear]
        )
        read = read[read >= 0]  # the others are intermediates
        used = np.zeros(store.size, dtype=bool)
        used[store.alias[read]] = True
        self.variables = np.flatnonzero(used)
        computed = joined([terms.indices for terms in intermediates])
        self.slot_count = len(self.variables) + len(computed)
        # The negative indices of intermediates count from the far end of this array.
        slot_of = np.empty(store.size + store.intermediates, dtype=np.intp)
        slot_of[self.variables] = np.arange(len(self.variables))
        slot_of[read] = slot_of[store.alias[read]]
        slot_of[computed] = np.arange(len(self.variables), self.slot_count)
        self.passes = [Pass(blocks, slot_of) for blocks in (*levels, outputs)]
        self.size = self.passes[-1].size
        self.slot_values = np.empty(self.slot_count)  # as of the latest evaluation
        self._linearized_slots = np.empty(self.slot_count)
        self._rows_out = np.empty(self.size)
        self.factorizations: list[Any] = []  # of parts of the Jacobian, for the problems made from this program
        self.matched = np.full(self.size, -1)  # each row's variable in the latest square problem that had it
        self._plan_chain_rule()

    def _plan_chain_rule(self) -> None:
        """Find the sparsity of every slot's gradient, held by rows, and of the outputs' Jacobian."""
        n = len(self.variables)
        # The gradients form a CSR matrix with a row per slot. For the variables, that is the identity.
        self._pointers = np.arange(n + 1)
        self._columns = np.arange(n)
        self.chains: list[Chain] = []
        for step in self.passes:
            rows, columns = step.partial_rows, step.partial_slots
            partial = entry = dense = None
            if columns.max(initial=-1) >= n:  # it reads intermediates, so each partial spreads over a gradient
                counts = self._pointers[columns + 1] - self._pointers[columns]
                if dense := self._dense_rows(step, counts):
                    counts[dense.partials] = 0
                partial = np.arange(len(columns), dtype=np.int32).repeat(counts)
                entry = ranges(self._pointers[columns], counts)
                rows, columns = rows.repeat(counts), self._columns.take(entry)
                entry = narrowed(entry)
                if dense:
                    rows, columns = map(np.concatenate, zip((rows, columns), dense.plan()))
            if step is self.passes[-1]:
                keys, target = numbered(columns * step.size + rows)
                self.columns, self.rows = divided(keys, step.size)
            else:
                keys, target = numbered(rows * n + columns)
                ends = np.searchsorted(keys, np.arange(1, step.size + 1) * n)
                self._pointers = np.concatenate([self._pointers, self._pointers[-1] + ends])
                self._columns = np.concatenate([self._columns, keys % max(n, 1)])
            self.chains.append(Chain(partial, entry, narrowed(target), len(keys), dense))
        self._gradients = np.ones(len(self._columns))

    def _dense_rows(self, step: Pass, counts: np.ndarray) -> DenseRows | None:
        """`counts` are the sizes of the gradients over which the partials spread."""
        if counts.sum() < DENSE_ROWS:
            return None
        partials = np.flatnonzero((np.bincount(step.partial_rows, counts) > DENSE_ROW)[step.partial_rows])
        products = counts[partials].sum()
        if products < DENSE_ROWS:
            return None
        dense = DenseRows(step.partial_rows, step.partial_slots, partials, self._pointers, self._columns)
        return dense if dense.memory < products else None

    def _jobs(self, with_partials: bool) -> Jobs:
        jobs, start = Jobs(), len(self.variables)
        for step in self.passes[:-1]:
            step.add_values(jobs, self.slot_values, self.slot_values[start : start + step.size], with_partials)
            start += step.size
        self.passes[-1].add_values(jobs, self.slot_values, self._rows_out, with_partials)
        return jobs

    @cached_property
    def _value_jobs(self) -> Jobs:
        return self._jobs(with_partials=False)

    @cached_property
    def _linearizing_jobs(self) -> tuple[Jobs, np.ndarray]:
        """With the array that they write the Jacobian's entries to."""
        jobs, start = self._jobs(with_partials=True), len(self.variables)
        entries = np.empty(self.chains[-1].size)
        for step, chain in zip(self.passes, self.chains):
            out = entries if step is self.passes[-1] else self._gradients[start : start + chain.size]
            start += chain.size
            if step is not self.passes[0]:
                step.add_partials(jobs, step.partials)
            if chain.partial is None:  # it reads only variables, whose gradients are one
                step.add_partials(jobs, out, chain.target)
            else:
                targets, of_dense = np.split(chain.target, [len(chain.partial)])
                jobs.add_products(out, targets, (step.partials, chain.partial), (self._gradients, chain.entry))
                if chain.dense:
                    jobs.call(functools.partial(chain.dense.write, out, of_dense, step.partials, self._gradients))
        return jobs, entries

    def values(self) -> np.ndarray:
        """The rows at the store's present values."""
        self.slot_values[: len(self.variables)] = self.store.value.take(self.variables)
        self._value_jobs.run()
        return self._rows_out.copy()

    def linearize(self, taken: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The rows, and the Jacobian's entries or the `taken` ones. `curvature` refers to the latest call's point."""
        self.slot_values[: len(self.variables)] = self.store.value.take(self.variables)
        jobs, entries = self._linearizing_jobs
        jobs.run()
        self._linearized_slots[:] = self.slot_values
        if taken is None or len(taken) == len(entries):  # `taken` is in order
            return self._rows_out.copy(), entries.copy()
        return self._rows_out.copy(), entries.take(taken)

    @cached_property
    def _hessian_layout(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Half the Hessian over the slots with curvature: its rows and columns, its entries' order, and those slots."""
        pairs = [(b.slots[i], b.slots[j]) for step in self.passes for b in step.batches for i, j in b.kernel.hessian[0]]
        rows = joined([pair[0] for pair in pairs])
        columns = joined([pair[1] for pair in pairs])
        curved = np.zeros(self.slot_count, dtype=bool)
        curved[rows] = curved[columns] = True
        slots = curved.nonzero()[0]
        n = len(slots)
        renumbered = curved.cumsum() - 1
        keys, target = numbered(renumbered.take(rows) * n + renumbered.take(columns))
        return *divided(keys, n), target, slots

    @cached_property
    def _curved_gradients(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Those of the slots with curvature, as a matrix: its entries' places among all, its rows and its columns."""
        curved = self._hessian_layout[-1]
        counts = self._pointers[curved + 1] - self._pointers[curved]
        entries = ranges(self._pointers[curved], counts)
        return entries, np.arange(len(curved)).repeat(counts), self._columns[entries]

    def curvature(
        self, weights: np.ndarray, directions: Tall, position: np.ndarray, scale: np.ndarray | None = None
    ) -> np.ndarray:
        """DᵀWD, for the Hessian W of the weighted sum of the rows.

        Variable k of the program moves along row `position[k]` of `directions`, or not at all where that is -1.
        The rows are in units of `scale`.
        """
        rows, columns, target, curved = self._hessian_layout
        if not len(curved) or not directions.shape[0]:
            return np.zeros((directions.shape[1],) * 2)
        data = np.bincount(target, finite(self._second_derivatives(weights)), len(rows))
        are_variables = curved[-1] < len(self.variables)
        position = position.take(curved) if are_variables else position
        sizes = np.where(position < 0, 0.0, 1.0 if scale is None else scale.take(position))
        places = np.maximum(position, 0)
        if are_variables:  # then the directions serve without a copy
            product = sandwich(scaled(data, rows, columns, sizes, sizes), rows, columns, directions, places)
        else:
            entries, slots, variables = self._curved_gradients
            gradients = finite(self._gradients.take(entries)) * sizes.take(variables)
            moves = sparse_times(gradients, slots, places.take(variables), len(curved), directions)
            product = sandwich(data, rows, columns, moves, np.arange(len(curved)))
        return product + product.T

    @cached_property
    def _curving_jobs(self) -> tuple[Jobs, np.ndarray, np.ndarray]:
        """They write every term's second derivatives to the first array, in the order of `_hessian_layout`.

        The second array says which of all passes' nonlinear terms each belongs to.
        """
        batches = [(b, b.kernel.hessian) for step in self.passes for b in step.batches]
        out = np.empty(sum(len(pairs) * batch.slots.shape[1] for batch, (pairs, _) in batches))
        jobs, terms = Jobs(), []
        start = first_term = 0
        for step in self.passes:
            first_term -= len(step.linear_slots)
            for batch in step.batches:
                pairs, function = batch.kernel.hessian
                if function:
                    terms += [np.arange(first_term + batch.span.start, first_term + batch.span.stop)] * len(pairs)
                    own = out[start : start + len(pairs) * len(terms[-1])].reshape(len(pairs), -1)
                    jobs.apply(function, self._linearized_slots, batch.slots, batch.parameters, own)
                    start += own.size
            first_term += len(step.rows)
        return jobs, out, joined(terms)

    def _second_derivatives(self, weights: np.ndarray) -> np.ndarray:
        """Every term's weighted second derivatives by its own inputs, in the order of `_hessian_layout`."""
        # Going backward, each intermediate's weight is the derivative of the weighted sum by it.
        adjoint = np.zeros(self.slot_count)
        end = self.slot_count
        term_weights = []
        for step in self.passes[::-1]:
            if step is not self.passes[-1]:
                weights = adjoint[end - step.size : end]
                end -= step.size
            curved = slice(len(step.linear_slots), None)
            term_weights.append(weights.take(step.rows[curved]) * step.factors[curved])
            if step is not self.passes[0]:
                shares = finite(weights.take(step.partial_rows) * step.partials)
                adjoint += np.bincount(step.partial_slots, shares, len(adjoint))
        jobs, unweighted, terms = self._curving_jobs
        jobs.run()
        return unweighted * np.concatenate(term_weights[::-1]).take(terms)


def finite(values: np.ndarray, infinity: float = 0.0) -> np.ndarray:
    """Replace the NaN and inf that derivatives have at the edge of a domain, as sqrt's has at zero."""
    if isfinite(np.add.reduce(values, None)):  # the cheapest test of them all at once
        return values
    return np.nan_to_num(values, nan=0.0, posinf=infinity, neginf=-infinity)
