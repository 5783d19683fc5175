"""Solve one unit, or one recycle, from its own equations with its inlets held."""

from __future__ import annotations

from collections.abc import Sequence
from enum import IntEnum
from functools import cached_property

import numpy as np

from ...solver.compiler.lowering import lower
from ...solver.compiler.program import Program
from ...solver.compiler.system import System
from ...solver.numerics.continuation import continuation
from ...solver.numerics.model_problem import ModelProblem
from ...solver.numerics.monitor import Monitor
from ...solver.numerics.relaxation import relax
from ...solver.strategies.simulation import solve_directly
from ...solver.structure import matching_that_avoids, maximum_matching
from ...solver.symbolic.constraints import Constraint
from ...solver.symbolic.variables import indices_of
from ..network.stream import state_table
from ..network.unit import PlacedUnit, Unit, flashed_streams


class Section:
    """Some units, with their equations compiled apart from the rest of the plant."""

    def __init__(self, units: Sequence[PlacedUnit], required: Sequence[Constraint] = ()) -> None:
        self.store = units[0].store
        self.units = units
        self.system = System(self.store, [*(c for unit in units for c in unit.constraints), *required])
        self.variables = np.sort(np.concatenate([unit.own_indices() for unit in units]))
        self.table = state_table(self.store, units[0].equilibrium, flashed_streams(units))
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
            problem = ModelProblem(self.system, self.rows, unknowns, self.table.settle)
            if len(unknowns) < len(self.rows):
                column_of = maximum_matching(problem.sparsity.matrix())
                problem = problem.restricted(np.flatnonzero(column_of >= 0), column_of[column_of >= 0])
            self._problems[unknowns.tobytes()] = problem
        return self._problems[unknowns.tobytes()]

    @cached_property
    def _holdups(self) -> tuple[Program, np.ndarray]:
        """The units' holdups, and the rows that they belong to."""
        first_rows = dict(
            zip(self.system.constraints, np.cumsum([0, *(c.residual.size for c in self.system.constraints)]))
        )
        terms, rows = [], [np.zeros(0, dtype=int)]
        for unit in self.units:
            holdups = dict(unit.definition.holdups())
            for constraint in unit.constraints:
                if constraint.name in holdups:
                    terms.append(lower(holdups[constraint.name].node))
                    rows.append(first_rows[constraint] + np.arange(constraint.residual.size))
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


class _Tier(IntEnum):
    """The order in which variables are chosen to be fixed. The rest follow by their rank."""

    USUAL_SPECIFICATION = 0
    SPECIFICATION = 1
    HELD = 2
    ASSUMED = 3
    USUAL = 4
    OTHER_SPECIFICATION = 5  # set aside if the unit is to be easy


LAST_RANK = 5  # that of a mole fraction; what ranks lower is never fixed


def make_square(section: Section, assumed: dict[int, float], easy: bool, held: np.ndarray) -> None:
    """Fix and free a unit's variables until it can be solved alone.

    It keeps the user's specifications first, or with `easy` only the usual ones. Next come the variables that the user
    has freed and `held` marks, at their present values, and then what the unit has `assumed`.
    """
    store, variables = section.store, section.variables
    fixed, touched = store.fixed[variables], store.changed_at[variables]
    groups = [group for unit in section.units for group in unit.groups]
    group_of = np.searchsorted([group.start for group in groups], variables, side="right") - 1
    ranks = np.array([group.rank for group in groups])[group_of]
    movable = np.array([not group.constant for group in groups])[group_of]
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
        list(_Tier),
        _Tier.OTHER_SPECIFICATION + ranks,
    )
    candidates = variables[movable]
    order = np.lexsort((touched[movable], place[movable], tiers[movable]))
    order = order[tiers[movable][order] <= _Tier.OTHER_SPECIFICATION + LAST_RANK]
    problem = ModelProblem(section.system, section.rows, candidates)
    unmatched = np.ones(len(candidates) + 1, dtype=bool)
    unmatched[matching_that_avoids(problem.sparsity.matrix(), order)] = False
    store.fixed[candidates] = unmatched[:-1]
    for index in candidates[unmatched[:-1] & (tiers[movable] == _Tier.ASSUMED)].tolist():
        low, high = store.lower[index], store.upper[index]
        outside = not low <= assumed[index] <= high and np.isfinite(high - low)
        store.value[index] = (low + high) / 2 if outside else np.clip(assumed[index], low, high)


def assumptions_of(unit: Unit, attempt: int) -> dict[int, float]:
    assumed = {}
    for variable, value in unit.assumptions(attempt):
        indices = indices_of(variable)
        assumed |= dict(zip(np.ravel(indices).tolist(), np.broadcast_to(value, indices.shape).ravel().tolist()))
    return assumed
