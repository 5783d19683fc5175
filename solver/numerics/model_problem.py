"""A choice of a compiled system's rows and variables, presented as a `Problem`."""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from functools import cached_property
from math import isfinite
from typing import Self

import numpy as np

from ..compiler.dense_products import Tall
from ..compiler.program import Program, finite
from ..compiler.system import System
from ..structure import likely_decisions, pivoted_columns, unmatched_columns
from ..symbolic.constraints import Constraint
from .corners import whole_rows
from .problem import Corners, Point, Problem, Sparsity
from .steep import STEEP, finite_slopes

_ONE = np.ones(1)


class ModelProblem(Problem):
    """Column k is the store's variable `unknowns[k]`; all other variables keep their present values.

    Evaluating writes x into the store. Making one selects entries and compiles nothing.
    `settle` improves the store's values at each trial point, with what is known of the physics.
    """

    has_curvature = True
    takes_sparse_directions = True

    def __init__(
        self,
        system: System,
        rows: np.ndarray,
        unknowns: np.ndarray,
        settle: Callable[[], None] | None = None,
        slack_rows: np.ndarray | None = None,
    ) -> None:
        self.system = system
        self.store = system.store
        self.rows = rows
        self.unknowns = unknowns
        self.objective_program: Program | None = None
        self.settle_store = settle
        program = system.program
        self.column_of = np.full(self.store.size, -1)
        self.column_of[unknowns] = np.arange(len(unknowns))
        self._position = self.column_of[program.variables]
        row_of = np.full(program.size, -1)
        row_of[rows] = np.arange(len(rows))
        entry_rows = row_of.take(program.rows)
        entry_columns = self._position.take(program.columns)
        self._taken = ((entry_rows >= 0) & (entry_columns >= 0)).nonzero()[0]
        if len(self._taken) < len(entry_rows):
            entry_rows, entry_columns = entry_rows.take(self._taken), entry_columns.take(self._taken)
        shape = len(rows), len(unknowns)
        self.sparsity = Sparsity(entry_rows, entry_columns, shape, factorizations=program.factorizations)
        self.slack_rows = np.flatnonzero(system.signs[rows]) if slack_rows is None else slack_rows
        self._signs = system.signs[rows[self.slack_rows]]
        if len(self.slack_rows):
            self.sparsity = self.sparsity.with_slacks(self.slack_rows)
        self.refresh()

    def refresh(self) -> None:
        """Read the starting point, the bounds and the scales from the store."""
        store = self.store
        arrays = [
            array.take(self.unknowns) for array in (store.value, store.lower, store.upper, store.nominal, store.stride)
        ]
        if len(self._signs):
            below, above = np.where(self._signs < 0, -np.inf, 0.0), np.where(self._signs > 0, np.inf, 0.0)
            ones = np.ones(len(self._signs))
            arrays = map(np.concatenate, zip(arrays, (0 * ones, below, above, ones, np.inf * ones)))
        values, self.lower, self.upper, self.nominal, self.stride = arrays
        self.start = values.clip(self.lower, self.upper)
        self.steep_columns = frozenset()
        self.__dict__.pop("physical", None)

    @cached_property
    def physical(self) -> np.ndarray:  # pyright: ignore[reportIncompatibleVariableOverride]
        store, unknowns = self.store, self.unknowns
        laws = store.per_variable([group.physical for group in store.groups])[unknowns].astype(bool)
        laws &= store.lower[unknowns] == store.declared_lower[unknowns]
        laws &= (store.upper[unknowns] == store.declared_upper[unknowns]) & (store.changed_at[unknowns] == 0)
        return np.concatenate([laws, np.zeros(len(self.slack_rows), dtype=bool)])

    @cached_property
    def whole_rows(self) -> np.ndarray:
        """For each row, the system's row of the constraint as it was written, which all its pieces share."""
        return whole_rows(self.system)[self.rows]

    @cached_property
    def corners(self) -> Corners:  # pyright: ignore[reportIncompatibleVariableOverride]
        if not len(self.slack_rows):
            return Problem.corners
        row_of = np.full(len(self.system.signs), -1)
        row_of[self.rows] = np.arange(len(self.rows))
        equations = row_of[self.whole_rows[self.slack_rows]]
        pieces = np.flatnonzero((equations >= 0) & (equations != self.slack_rows))
        return Corners(equations[pieces], self.first_slack + pieces)

    @property
    def implied_rows(self) -> np.ndarray:
        """The limits that are pieces of an equation, and none of the user's."""
        return self.slack_rows[self.corners.slacks - self.first_slack]

    @cached_property
    def kinks(self) -> dict[int, tuple[float, ...]]:  # pyright: ignore[reportIncompatibleVariableOverride]
        known = len(self.column_of)
        return {
            int(self.column_of[i]): at for i, at in self.store.kinks.items() if i < known and self.column_of[i] >= 0
        }

    def pivots(self, avoided: np.ndarray | None = None) -> np.ndarray:
        """Match each row to a pivoted variable, or to -1. What stays unmatched is a decision.

        The `avoided` columns stay unmatched if they can. By default they are the likeliest decisions.
        """
        avoided = self._likely_decisions() if avoided is None else avoided
        memo = self.sparsity.memo
        key = "pivots", avoided.tobytes()
        if key not in memo:
            known = self._pivots_of_simulation(avoided)
            memo[key] = pivoted_columns(self.sparsity, self.slack_rows, avoided) if known is None else known
            if not self.degrees_of_freedom and not len(self.slack_rows) and (memo[key] >= 0).all():
                self.system.program.matched[self.rows] = self.unknowns[memo[key]]
        return memo[key]

    def _pivots_of_simulation(self, avoided: np.ndarray) -> np.ndarray | None:
        """The matching of earlier square problems, if it covers these rows and leaves over just the `avoided`."""
        if not 0 < len(avoided) == self.degrees_of_freedom:
            return None
        matched = self.system.program.matched[self.rows]
        column_of = np.where(matched < 0, -1, self.column_of[matched])
        column_of[self.slack_rows] = self.first_slack + np.arange(len(self.slack_rows))
        if (column_of < 0).any():
            return None
        left_over = unmatched_columns(column_of, self.sparsity.shape[1])
        return column_of if np.array_equal(left_over, np.sort(avoided)) else None

    @property
    def degrees_of_freedom(self) -> int:
        return self.sparsity.shape[1] - self.sparsity.shape[0]

    def _likely_decisions(self) -> np.ndarray:
        if self.degrees_of_freedom <= 0:
            return np.zeros(0, dtype=int)
        store, unknowns = self.store, self.unknowns
        is_boxed = np.isfinite(store.upper[unknowns] - store.lower[unknowns])
        return likely_decisions(self.degrees_of_freedom, store.changed_at[unknowns], is_boxed, store.ranks()[unknowns])

    def with_objective(self, objective: Program) -> Self:
        other = copy(self)
        other._take_objective(objective)  # noqa: SLF001 (a copy of itself)
        return other

    def _take_objective(self, objective: Program) -> None:
        self.objective_program = objective
        self._objective_position = self.column_of[objective.variables]
        columns = self._objective_position[objective.columns]
        self._gradient_entries = (columns >= 0).nonzero()[0]
        self._gradient_columns = columns[self._gradient_entries]

    def restricted(self, rows: np.ndarray, columns: np.ndarray) -> ModelProblem:
        """Some of the equations in some of the variables."""
        return ModelProblem(self.system, self.rows[np.sort(rows)], self.unknowns[np.sort(columns)], self.settle_store)

    def held(self, columns: np.ndarray) -> ModelProblem:
        """The equations without the limits, and with some variables kept at their present values."""
        rows = np.delete(np.arange(len(self.rows)), self.slack_rows)
        return self.restricted(rows, np.delete(np.arange(len(self.unknowns)), columns))

    def write(self, x: np.ndarray) -> None:
        self.store.value[self.unknowns] = x[: len(self.unknowns)]

    def _with_slacks(self, values: np.ndarray, x: np.ndarray) -> np.ndarray:
        residuals = values.take(self.rows)
        if len(self.slack_rows):
            residuals[self.slack_rows] -= x[len(self.unknowns) :]
        return residuals

    def residuals(self, x: np.ndarray) -> np.ndarray:
        self.write(x)
        return self._with_slacks(self.system.program.values(), x)

    def jacobian(self, x: np.ndarray) -> tuple[np.ndarray, Sparsity, np.ndarray]:
        values, entries = self._linearize(self.system.program, self._taken, x)
        if len(self.slack_rows):
            entries = np.concatenate([entries, -np.ones(len(self.slack_rows))])
        return self._with_slacks(values, x), self.sparsity, entries

    def objective(self, x: np.ndarray) -> float:
        self.write(x)
        return float(self.objective_program.values()[0]) if self.objective_program else 0.0

    def gradient(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        program = self.objective_program
        assert program
        value, entries = self._linearize(program, self._gradient_entries, x)
        gradient = np.zeros(len(x))
        gradient[self._gradient_columns] = entries
        return float(value[0]), gradient

    def _linearize(self, program: Program, taken: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A program's values, and the `taken` entries of its Jacobian, all of them finite."""
        self.write(x)
        values, entries = program.linearize(taken)
        if isfinite(entries.sum()):
            return values, entries
        if not np.isfinite(values[program.rows[taken]]).all():  # outside a domain, where no slope is of use
            return values, finite(entries, STEEP)

        def slopes_at(near: np.ndarray) -> np.ndarray:
            self.write(near)
            return program.linearize(taken)[1]

        columns = self.column_of[program.variables[program.columns[taken]]]
        entries = finite_slopes(self, x, entries, columns, slopes_at)
        slopes_at(x)  # `curvature` refers to the latest linearization
        return values, entries

    def curvature(self, multipliers: np.ndarray, directions: Tall, scale: np.ndarray) -> np.ndarray:
        weights = np.zeros(self.system.program.size)
        weights[self.rows] = multipliers
        total = self.system.program.curvature(weights, directions, self._position, scale)
        if objective := self.objective_program:
            total += objective.curvature(_ONE, directions, self._objective_position, scale)
        return total

    def settle(self, x: np.ndarray) -> np.ndarray:
        if self.settle_store is None:
            return x
        with self.store.draft("value"):  # variables outside this problem must stay as they are
            self.write(x)
            self.settle_store()
            settled = np.concatenate([self.store.value.take(self.unknowns), x[len(self.unknowns) :]])
        return settled.clip(self.lower, self.upper)

    def constraint_at(self, row: int) -> Constraint:
        return self.locate(row)[0]

    def locate(self, row: int) -> tuple[Constraint, int]:
        """The constraint that a row of this problem belongs to, and the row's position in it."""
        return self.system.locate(int(self.rows[row]))

    def row_name(self, row: int) -> str:
        return self.system.row_name(int(self.rows[row]))

    def column_name(self, column: int) -> str:
        if column < len(self.unknowns):
            return self.store.name(int(self.unknowns[column]))
        return f"slack of {self.row_name(self.slack_rows[column - len(self.unknowns)])}"


def model_problem_of(point: Point) -> ModelProblem:
    """The problem that a point of a model's run belongs to, which may be only a part of the model."""
    assert isinstance(point.problem, ModelProblem)
    return point.problem
