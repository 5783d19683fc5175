"""Variables that the user has freed in vain, because other specifications of the same quantity still set them.

A feed's total flow is such a variable while its component flows are fixed. So is a pressure that a default drop of
zero ties to a specified one.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..errors import listing
from ..numerics.model_problem import ModelProblem
from ..structure import SparsePattern
from ..structure.matching import inverted
from .candidates import USUAL, from_equation, from_variables

LARGEST_SEARCH = 200  # equations behind one variable
NEWTON_STEPS = 5  # they are nearly always linear


class Pinned(NamedTuple):
    """A variable, what to tell the user, and whether the value that it is held at breaks its bounds."""

    name: str
    held: str  # as in "at 2 bar by H1.P"
    is_out_of_bounds: bool

    @property
    def reason(self) -> str:
        """For an optimization."""
        return (
            f"it was freed, but the optimizer cannot move it. It is held {self.held}. "
            "To make it a decision, free() one of those."
        )


def pinned_variables(problem: ModelProblem, column_of: np.ndarray) -> Iterator[Pinned]:
    """`column_of` matches the rows of the `problem` to variables. Those that it leaves out are decisions."""
    store, unknowns = problem.store, problem.unknowns
    row_of = inverted(column_of, problem.sparsity.shape[1])
    freed = np.flatnonzero((store.changed_at[unknowns] > 0) & (row_of[: len(unknowns)] >= 0))
    freed = [column for column in freed.tolist() if store.group_of(unknowns[column]).owner]
    if not freed:
        return
    program = problem.system.program
    reads = SparsePattern(program.rows, program.variables[program.columns], (program.size, store.size)).transposed()
    for column in freed:
        found = _what_sets(problem, reads, row_of, int(unknowns[column]))
        if found and (pinned := _judged(problem, column_of, int(unknowns[column]), *found)):
            yield pinned


def _what_sets(
    problem: ModelProblem, reads: SparsePattern, row_of: np.ndarray, start: int
) -> tuple[np.ndarray, np.ndarray] | None:
    """The rows and fixed variables behind a variable. None if a decision or another kind of quantity takes part."""
    store = problem.store
    units = (store.group_of(start).measure.unit, "", None)
    rows, fixed, seen, waiting = [], [], {start}, [start]
    while waiting:
        index = waiting.pop()
        if store.group_of(index).measure.unit not in units or len(rows) > LARGEST_SEARCH:
            return None
        if store.fixed[index]:
            fixed.append(index)
            continue
        row = row_of[problem.column_of[index]]
        if row < 0:
            return None
        rows.append(row)
        in_system = problem.rows[row]
        new = set(reads.rows[reads.pointers[in_system] : reads.pointers[in_system + 1]].tolist()) - seen
        seen |= new
        waiting += new
    return np.array(rows), np.array(fixed, dtype=int)


def _judged(
    problem: ModelProblem, column_of: np.ndarray, index: int, rows: np.ndarray, fixed: np.ndarray
) -> Pinned | None:
    """None where the user has plainly exchanged one specification for another."""
    store = problem.store
    group = store.group_of(index)
    required = [c for c in dict.fromkeys(map(problem.constraint_at, rows.tolist())) if not c.owner]
    causes = from_variables(store, fixed) + [from_equation(store, constraint) for constraint in required]
    has_range = store.lower[index] > store.declared_lower[index] and store.upper[index] < store.declared_upper[index]
    by_default = has_range and any(cause.is_default for cause in causes)
    was_never_specified = group.rank >= USUAL and not store.guessed[index] and not required
    if not group.measure.unit or not causes or not (by_default or was_never_specified):
        return None
    value = _value_from(problem.restricted(rows, column_of[rows]), index)
    margin = 1e-9 * abs(value)
    is_out_of_bounds = value < store.lower[index] - margin or value > store.upper[index] + margin
    causes.sort(key=lambda cause: not cause.is_default)
    outside = ", outside its bounds," if is_out_of_bounds else ""
    held = f"at {store.quantity(index, value)}{outside} by {listing([cause.text for cause in causes], most=5)}"
    return Pinned(store.user_name(index), held, bool(is_out_of_bounds))


def _value_from(block: ModelProblem, index: int) -> float:
    """Solve a small square block, whatever its bounds. NaN if that fails."""
    with block.store.draft("value"), np.errstate(all="ignore"):
        x = block.start
        for _ in range(NEWTON_STEPS):
            residuals, sparsity, entries = block.jacobian(x)
            if not np.isfinite(residuals).all():
                return np.nan
            x = x - np.linalg.lstsq(sparsity.dense(entries), residuals, rcond=None)[0]
    return float(x[block.column_of[index]])
