"""Which of a block's equations its easy plant solves, and which it leaves for the path to meet."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ...solver.numerics.gauges import Target, targets_at
from ...solver.structure import maximum_matching, unmatched_columns
from ...solver.symbolic.constraints import is_in_force
from ...solver.symbolic.graph import indices_read
from ...solver.symbolic.variables import indices_of
from .blocks import PlantBlock
from .easy_specifications import Specifications
from .section import NO_INDICES, Section


class EasyEquations:
    """For a `block` with its `whole` section. `loose` are the indices of its free variables that belong to no unit."""

    def __init__(self, block: PlantBlock, whole: Section, loose: np.ndarray) -> None:
        self._block = block
        self._whole = whole
        self._loose = loose
        self._last_open = NO_INDICES

    def choose(self, of_units: Iterable[Section], real: Specifications) -> tuple[np.ndarray, list[Target]]:
        """The rows to solve, and as targets the others. It fixes variables until those rows are square.

        What the units leave open, such as the user's own variables and a closed loop's circulation, follows from the
        user's equations where it can, and is otherwise fixed as a control.
        """
        whole, store = self._whole, self._whole.store
        required = map(whole.system.rows_of, self._block.requirements)
        for_later = np.sort(np.concatenate([self._surplus_rows(of_units), *required]))
        left_open = self._left_open(np.setdiff1d(whole.rows, for_later), real)
        store.fixed[left_open] = True
        specified = left_open[real.fixed[left_open]]
        store.value[specified] = real.value[specified]

        unspecified = left_open[~real.fixed[left_open]]
        column_of = maximum_matching(whole.problem(for_later, unspecified).sparsity)
        store.fixed[unspecified[column_of[column_of >= 0]]] = False
        for_later = for_later[column_of < 0]
        return np.setdiff1d(whole.rows, for_later), targets_at(whole.system, for_later)

    def _surplus_rows(self, of_units: Iterable[Section]) -> np.ndarray:
        """Those that a unit has beyond its own variables, and which so set something upstream."""
        rows = []
        for own in of_units:
            for row in np.setdiff1d(own.rows, own.matched_rows()).tolist():
                constraint, position = own.system.locate(row)
                if is_in_force(constraint):
                    rows.append(self._whole.system.rows_of(constraint)[position])
        return np.array(rows, dtype=int)

    def _left_open(self, rows: np.ndarray, real: Specifications) -> np.ndarray:
        """The free variables that the units' own `rows` do not determine."""
        whole, store = self._whole, self._whole.store
        store.fixed[self._loose] = False
        if not self._block.circuits:
            return np.sort(self._loose)

        # A closed loop leaves some flows and fractions open. Those that the user has said most about are chosen.
        streams = [stream for circuit in self._block.circuits for stream in circuit.streams]
        amounts = np.unique(np.concatenate([np.append(indices_of(s.z), indices_of(s.F)) for s in streams]))
        store.fixed[np.intersect1d(amounts, self._last_open)] = False
        unknowns = whole.unknowns
        candidates = np.flatnonzero(np.isin(unknowns, amounts) | np.isin(unknowns, self._loose))
        indices = unknowns[candidates]
        stated = np.concatenate([NO_INDICES, *(indices_read(c.residual.node) for c in self._block.requirements)])
        best_first = np.lexsort((~np.isin(indices, stated), ~real.fixed[indices], ~np.isin(indices, self._loose)))
        column_of = whole.problem(rows, unknowns).pivots(candidates[best_first])
        self._last_open = unknowns[unmatched_columns(column_of, len(unknowns))]
        return self._last_open
