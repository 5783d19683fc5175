"""Solve one unit, or one recycle, from its own equations with its inlets held."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..solver.constraints import Constraint, System
from ..solver.lowering import lower
from ..solver.model_problem import ModelProblem
from ..solver.monitor import Monitor
from ..solver.newton import continuation
from ..solver.program import Program
from ..solver.relaxation import relax
from ..solver.simulation import solve_directly
from ..solver.structure import matching_that_avoids, maximum_matching
from ..solver.variables import underlying
from .states import StateTable
from .unit import Unit

if TYPE_CHECKING:
    from .flowsheet import Flowsheet


class Section:
    """Some units, with their equations compiled apart from the rest of the plant."""

    def __init__(self, flowsheet: Flowsheet, units: Sequence[Unit], required: Sequence[Constraint] = ()) -> None:
        self.store, self.units = flowsheet._store, units
        self.system = System(self.store, [*(c for unit in units for c in unit._constraints), *required])
        self.variables = np.sort(np.concatenate([flowsheet._variables_of(unit) for unit in units]))
        self.table = StateTable(flowsheet.properties, self.store, flowsheet._flashed(units))
        self.rows = np.flatnonzero(self.system.signs == 0)
        self._problems: dict[bytes, ModelProblem] = {}

    @property
    def unknowns(self) -> np.ndarray:
        return self.variables[~self.store.fixed[self.variables]]

    def problem(self) -> ModelProblem | None:
        """The equations in the variables that are free now, less any surplus rows. None if they are too few."""
        unknowns = self.unknowns
        if len(unknowns) > len(self.rows):
            return None
        if unknowns.tobytes() not in self._problems:
            problem = ModelProblem(self.system, self.rows, unknowns, None, self.table.settle)
            if len(unknowns) < len(self.rows):
                column_of = maximum_matching(problem.sparsity.matrix())
                problem = problem.restricted(np.flatnonzero(column_of >= 0), column_of[column_of >= 0])
            self._problems[unknowns.tobytes()] = problem
        return self._problems[unknowns.tobytes()]

    @cached_property
    def _holdups(self) -> tuple[Program, np.ndarray]:
        """The units' holdups, and the rows that they belong to."""
        first_rows = dict(
            zip(self.system.constraints, np.cumsum([0, *(c._residual.size for c in self.system.constraints)]))
        )
        terms, rows = [], [np.zeros(0, dtype=int)]
        for unit in self.units:
            holdups = dict(unit.holdups())
            for constraint in unit._constraints:
                if constraint.name in holdups:
                    terms.append(lower(holdups[constraint.name]))
                    rows.append(first_rows[constraint] + np.arange(constraint._residual.size))
        return Program(self.store, terms), np.concatenate(rows)

    @property
    def has_holdups(self) -> bool:
        return bool(len(self._holdups[1]))

    def solve(self, monitor: Monitor, persist: bool = True) -> bool:
        """Newton; then, if `persist`, relaxation or else continuation. A failure leaves the values as they were."""
        problem = self.problem()
        if problem is None:
            return False
        if not len(problem.rows) or solve_directly(problem, monitor, iterations=30).converged:
            return True
        if not persist:
            return False
        start = problem.settle(problem.start)
        outcome = (
            relax(problem, *self._holdups, start, monitor)
            if self.has_holdups
            else continuation(problem, start, monitor)
        )
        problem.write(outcome.point.x if outcome.converged else problem.start)
        return outcome.converged


def square_up(section: Section, assumed: dict[int, float], easy: bool, held: np.ndarray) -> None:
    """Fix and free a unit's variables until it can be solved alone. The caller puts the specifications back.

    It keeps the user's specifications first, or with `easy` only the usual ones. Next come the variables that the user
    has freed and `held` marks, at their present values, and then what the unit has `assumed`.
    """
    store, variables = section.store, section.variables
    fixed, touched = store.fixed[variables], store.touched[variables]
    blocks = [block for unit in section.units for block in unit._blocks]
    block_of = np.searchsorted([block.start for block in blocks], variables, side="right") - 1
    ranks = np.array([block.rank for block in blocks])[block_of]
    movable = np.array([not block.constant for block in blocks])[block_of]
    preferred = {index: k for k, index in enumerate(assumed)}
    place = np.array([preferred.get(index, len(preferred)) for index in variables.tolist()])
    tiers = np.select(
        [
            fixed & (ranks == 0),
            fixed & (not easy),
            ~fixed & (touched > 0) & held & (ranks <= 1 - easy),
            place < len(preferred),
            ranks == 0,
            fixed,
        ],
        [0, 1, 2, 3, 4, 5],
        5 + ranks,
    )
    candidates = variables[movable]
    order = np.lexsort((touched[movable], place[movable], tiers[movable]))
    order = order[tiers[movable][order] <= 10]
    problem = ModelProblem(section.system, section.rows, candidates)
    unmatched = np.ones(len(candidates) + 1, dtype=bool)
    unmatched[matching_that_avoids(problem.sparsity.matrix(), order)] = False
    store.fixed[candidates] = unmatched[:-1]
    for index in candidates[unmatched[:-1] & (tiers[movable] == 3)].tolist():
        low, high = store.lower[index], store.upper[index]
        outside = not low <= assumed[index] <= high and np.isfinite(high - low)
        store.value[index] = (low + high) / 2 if outside else np.clip(assumed[index], low, high)


def assumptions_of(unit: Unit, attempt: int) -> dict[int, float]:
    assumed = {}
    for variable, value in unit.assumptions(attempt):
        indices = underlying(variable)._indices
        assumed |= dict(zip(np.ravel(indices).tolist(), np.broadcast_to(value, indices.shape).ravel().tolist()))
    return assumed
