"""A model's structure in the user's names: its counts, decisions and blocks."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .display import ShownAsText
from .errors import InputError, SpecificationError, listing
from .expressions import Expression
from .model_problem import ModelProblem
from .structure import block_triangular_form, matching_that_avoids
from .variables import Variable, underlying


class Block(NamedTuple):
    """Equations that must be solved together, and the variables that they determine."""

    equations: list[str]
    variables: list[str]


def choose_pivots(problem: ModelProblem, decisions: Sequence[Variable] | None = None) -> np.ndarray:
    """Match each row to a pivoted variable, or to -1. What stays unmatched is a decision.

    A limit takes its slack. Decisions are the named ones, or else what the user freed, then natural specifications.
    """
    store, unknowns = problem.store, problem.unknowns
    spare = problem.sparsity.shape[1] - problem.sparsity.shape[0]
    if decisions is not None:
        avoided = _named_columns(problem, decisions, spare)
    elif spare <= 0:
        avoided = np.zeros(0, dtype=int)
    else:
        touched = store.touched[unknowns]
        bounded = np.isfinite(store.upper[unknowns] - store.lower[unknowns])
        avoided = np.lexsort((-touched, ~bounded, touched == 0))[: np.count_nonzero(touched)]
        ranks = store.ranks()[unknowns]
        if len(avoided) < spare and ranks.any():
            avoided = np.concatenate([avoided, np.flatnonzero((ranks == 0) & (touched == 0))[:500]])
    memo, key = problem.sparsity.memo, ("pivots", avoided.tobytes())
    if key not in memo:
        equations = np.delete(np.arange(len(problem.rows)), problem.slack_rows)
        pattern = problem.sparsity.matrix()
        column_of = np.empty(len(problem.rows), dtype=int)
        column_of[problem.slack_rows] = len(unknowns) + np.arange(len(problem.slack_rows))
        column_of[equations] = matching_that_avoids(pattern[equations] if len(problem.slack_rows) else pattern, avoided)
        memo[key] = column_of
    column_of = memo[key]
    if decisions is not None and (column_of >= 0).all() and np.isin(avoided, column_of).any():
        others = np.setdiff1d(np.arange(len(unknowns)), np.concatenate([column_of, avoided]))
        raise SpecificationError(
            f"{listing(map(problem.column_name, np.intersect1d(avoided, column_of)))} cannot be decided freely: with "
            "the other decisions set, the equations determine it. "
            f"Name {listing(map(problem.column_name, others))} instead, or leave out decisions=."
        )
    return column_of


def _named_columns(problem: ModelProblem, decisions: Sequence[Variable], spare: int) -> np.ndarray:
    decisions = [underlying(item) for item in ([decisions] if isinstance(decisions, Expression) else decisions)]
    if not all(isinstance(item, Variable) and item._store is problem.store for item in decisions):
        raise InputError("decisions= takes a list of this model's variables, such as [heater.T, drum.P].")
    indices = np.concatenate([np.zeros(0, dtype=int), *(np.ravel(item._indices) for item in decisions)])
    fixed = indices[problem.store.fixed[indices]]
    if len(fixed):
        raise SpecificationError(
            f"{listing(map(problem.store.name, fixed))} is named as a decision but is fixed. Call free(lower, upper)."
        )
    columns = np.unique(problem.column_of[indices])
    if len(columns) != max(spare, 0):
        raise SpecificationError(
            f"decisions= names {len(columns)} ({listing(map(problem.column_name, columns))}), but the model has "
            f"{spare} degrees of freedom. Name that many, fix or free variables, or leave out decisions=."
        )
    return columns


def freedom_by_owner(problem: ModelProblem) -> dict[str, int]:
    """For each part of the model, its free variables minus its equations, with what it receives taken as known."""
    store, system = problem.store, problem.system
    free = np.zeros(store.size + 1, dtype=int)
    free[problem.unknowns + 1] = 1
    counts = np.diff(np.cumsum(free)[[*(block.start for block in store.blocks), store.size]])
    freedom: Counter[str] = Counter()
    for block, count in zip(store.blocks, counts.tolist()):
        if count or store.alias[block.start] == block.start:
            freedom[block.owner] += count
    for constraint in system.constraints:
        if constraint.enabled and constraint._relation.sense == "==":
            freedom[constraint._owner] -= constraint._residual.size
    return dict(freedom)


class Structure(ShownAsText):
    """The system that the optimizer gets: limits count as equations with slacks, and fixed variables don't count."""

    def __init__(self, problem: ModelProblem, column_of: np.ndarray, faults: str) -> None:
        self._problem, self._column_of, self._faults = problem, column_of, faults
        self.equations, self.variables = problem.sparsity.shape
        self.degrees_of_freedom = self.variables - self.equations
        self.by_unit = {owner: count for owner, count in freedom_by_owner(problem).items() if owner}

    @cached_property
    def _decision_columns(self) -> np.ndarray:
        return np.setdiff1d(np.arange(self.variables), self._column_of)

    @cached_property
    def _block_rows(self) -> list[np.ndarray]:
        return block_triangular_form(self._problem.sparsity.matrix(), self._column_of)

    @property
    def pivoted(self) -> list[str]:
        return [self._problem.column_name(column) for column in np.sort(self._column_of[self._column_of >= 0])]

    @property
    def decisions(self) -> list[str]:
        return [self._problem.column_name(column) for column in self._decision_columns]

    @cached_property
    def blocks(self) -> list[Block]:
        """The block triangular form with the decisions held: each block needs only the ones before it."""
        problem = self._problem
        return [
            Block([*map(problem.row_name, rows)], [*map(problem.column_name, self._column_of[rows])])
            for rows in self._block_rows
        ]

    def __repr__(self) -> str:
        sizes = [len(rows) for rows in self._block_rows]
        lines = [
            f"{self.equations} equations, {self.variables} variables, {self.degrees_of_freedom} degrees of freedom",
            f"{len(sizes)} blocks, the largest of {max(sizes, default=0)} equations",
        ]
        if len(self._decision_columns) and not self._faults:
            lines.append(f"Decisions: {listing(self.decisions, most=20)}")
        if self.by_unit:
            shown = {name: n for name, n in self.by_unit.items() if n or len(self.by_unit) <= 40}
            width = max(map(len, shown), default=0)
            lines.append("Degrees of freedom by unit" + (":" if shown == self.by_unit else ", where not zero:"))
            lines += [f"  {name:{width}} {count:3}" for name, count in shown.items()]
        return "\n".join(lines + [self._faults] * bool(self._faults))
