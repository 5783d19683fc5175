"""Lower a copy of some constraints by renumbering the terms of their original."""

from __future__ import annotations

import numpy as np

from ..symbolic.constraints import Constraint
from ..symbolic.copies import CopiedConstraint, Original
from ..symbolic.store import Store
from .lowering import Instances, Terms, lower


def terms_of(constraint: Constraint, store: Store) -> Terms:
    if not isinstance(constraint, CopiedConstraint):
        return lower(constraint.residual.node)
    copy, original = constraint.copy, constraint.copy.original
    if original.lowered is None or original.lowered.substitutions != store.substitutions:
        original.lowered = _Plan(original, store)
    if copy.lowered is None or copy.lowered[0] is not original.lowered:
        copy.lowered = original.lowered, original.lowered.in_variables(copy.variables, store)
    return copy.lowered[1][constraint.label]


class _Plan:
    """An original's terms, with every index in them as a place among its variables, its intermediates and the rest."""

    def __init__(self, original: Original, store: Store) -> None:
        self.substitutions = store.substitutions
        self._roots = {label: lower(constraint.residual.node) for label, constraint in original.constraints.items()}
        self._blocks = list(self._roots.values())
        for terms in self._blocks:  # which grows
            self._blocks += [need for need in terms.needs if need not in self._blocks]
        intermediates = [terms.indices for terms in self._blocks if terms.indices is not None]
        own = np.concatenate([original.variables, *intermediates])
        self._intermediate_count = len(own) - len(original.variables)
        arrays = [array for terms in self._blocks for array in _index_arrays(terms)]
        every = np.concatenate([array.ravel() for array in arrays])
        self._shared = np.setdiff1d(every, own)
        place_of = {index: k for k, index in enumerate([*own.tolist(), *self._shared.tolist()])}
        self._places = np.array([place_of[index] for index in every.tolist()])
        ends = np.cumsum([array.size for array in arrays]).tolist()
        self._cuts = [(slice(end - array.size, end), array.shape) for array, end in zip(arrays, ends)]

    def in_variables(self, variables: np.ndarray, store: Store) -> dict[str, Terms]:
        first = store.intermediates
        store.intermediates += self._intermediate_count
        every = np.concatenate([variables, -1 - np.arange(first, store.intermediates), self._shared])[self._places]
        arrays = iter([every[cut] if len(shape) == 1 else every[cut].reshape(shape) for cut, shape in self._cuts])
        copies = {}
        for terms in self._blocks:  # in the order of `_index_arrays`
            linear = [(rows, factors, next(arrays)) for rows, factors, _ in terms.linear]
            nonlinear = [Instances(*part[:3], next(arrays), part.parameters) for part in terms.nonlinear]
            indices = None if terms.indices is None else next(arrays)
            copies[terms] = Terms(terms.constant, linear, nonlinear, indices=indices, depth=terms.depth)
        for terms, copy in copies.items():
            copy.needs = {copies[need]: None for need in terms.needs}
        return {label: copies[root] for label, root in self._roots.items()}


def _index_arrays(terms: Terms) -> list[np.ndarray]:
    arrays = [indices for _, _, indices in terms.linear] + [part.variables for part in terms.nonlinear]
    return arrays if terms.indices is None else [*arrays, terms.indices]
