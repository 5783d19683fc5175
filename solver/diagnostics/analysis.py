"""A model's structure in the user's names: its counts, decisions and blocks."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..display import ShownAsText
from ..errors import listing
from ..numerics.model_problem import ModelProblem
from ..structure import SparsePattern, block_triangular_form, unmatched_columns
from ..symbolic.constraints import is_in_force

MOST_UNITS_LISTED = 40


class Block(NamedTuple):
    """Equations that must be solved together, and the variables that they determine."""

    equations: list[str]
    variables: list[str]


def freedom_by_owner(problem: ModelProblem) -> dict[str, int]:
    """For each part of the model, its free variables minus its equations, with what it receives taken as known."""
    store, system = problem.store, problem.system
    group_bounds = [*(group.start for group in store.groups), store.size]
    free = np.zeros(store.size + 1, dtype=int)  # shifted by one, so that its running sum counts those before an index
    free[problem.unknowns + 1] = 1
    counts = np.diff(np.cumsum(free)[group_bounds])
    freedom: Counter[str] = Counter()
    for group, count in zip(store.groups, counts.tolist()):
        is_merged_away = store.alias[group.start] != group.start
        if count or not is_merged_away:
            freedom[group.owner] += count
    for constraint in system.constraints:
        if is_in_force(constraint) and constraint.sense == "==":
            freedom[constraint.owner] -= constraint.size
    return dict(freedom)


@dataclass
class Incidence:
    """Which variables each equation holds, and the column that is matched to each row."""

    pattern: SparsePattern
    column_of: np.ndarray

    @cached_property
    def decisions(self) -> np.ndarray:
        return unmatched_columns(self.column_of, self.pattern.shape[1])

    @cached_property
    def blocks(self) -> list[np.ndarray]:
        """The rows of each block of the block triangular form."""
        return block_triangular_form(self.pattern, self.column_of)


class Structure(ShownAsText):
    """The system that the optimizer gets: limits count as equations with slacks, and fixed variables don't count.

    Attributes
    ----------
    equations, variables, degrees_of_freedom
        The counts.
    by_unit
        Each unit's free variables less its equations.
    pivoted, decisions
        The names of the variables that the equations determine, and of those that they leave open.
    blocks
        The block triangular form with the decisions held: each block needs only the ones before it.
    faults
        What is over-specified, in words, or "".
    """

    def __init__(self, problem: ModelProblem, column_of: np.ndarray, faults: str) -> None:
        self._problem = problem
        self._incidence = Incidence(problem.sparsity, column_of)
        self.faults = faults
        self.equations, self.variables = problem.sparsity.shape
        self.degrees_of_freedom = problem.degrees_of_freedom
        self.by_unit = {owner: count for owner, count in freedom_by_owner(problem).items() if owner}

    @property
    def pivoted(self) -> list[str]:
        column_of = self._incidence.column_of
        return [self._problem.column_name(column) for column in np.sort(column_of[column_of >= 0])]

    @property
    def decisions(self) -> list[str]:
        return [self._problem.column_name(column) for column in self._incidence.decisions]

    @cached_property
    def blocks(self) -> list[Block]:
        problem, column_of = self._problem, self._incidence.column_of
        return [
            Block([*map(problem.row_name, rows)], [*map(problem.column_name, column_of[rows])])
            for rows in self._incidence.blocks
        ]

    def __repr__(self) -> str:
        sizes = [len(rows) for rows in self._incidence.blocks]
        lines = [
            f"{self.equations} equations, {self.variables} variables, {self.degrees_of_freedom} degrees of freedom",
            f"{len(sizes)} blocks, the largest of {max(sizes, default=0)} equations",
        ]
        if self.decisions and not self.faults:
            lines.append(f"Decisions: {listing(self.decisions, most=20)}")
        if self.by_unit:
            shown = {name: n for name, n in self.by_unit.items() if n or len(self.by_unit) <= MOST_UNITS_LISTED}
            width = max(map(len, shown), default=0)
            lines.append("Degrees of freedom by unit" + (":" if shown == self.by_unit else ", where not zero:"))
            lines += [f"  {name:{width}} {count:3}" for name, count in shown.items()]
        if self.faults:
            lines.append(self.faults)
        return "\n".join(lines)


def incidence_of(structure: Structure) -> Incidence:
    return structure._incidence  # noqa: SLF001 (this module's own)
