"""A choice of a compiled system's rows and variables, presented as a `Problem`."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from .constraints import System
from .problem import Problem, Sparsity
from .program import Program, finite

STEEP = 1e6  # stands in for an infinite derivative


class ModelProblem(Problem):
    """Column k is the store's variable `unknowns[k]`; all other variables keep their present values.

    Evaluating writes x into the store. Making one selects entries and compiles nothing.
    """

    has_curvature = True

    def __init__(
        self,
        system: System,
        rows: np.ndarray,
        unknowns: np.ndarray,
        objective: Program | None = None,
        settle: Callable[[], None] | None = None,
        slack_rows: np.ndarray | None = None,
    ) -> None:
        self.system, self.rows, self.unknowns = system, rows, unknowns
        self.store, self.objective_program, self._settle = system.store, objective, settle
        program = system.program
        self.column_of = np.full(self.store.size, -1)
        self.column_of[unknowns] = np.arange(len(unknowns))
        self._position = self.column_of[program.variables]
        row_of = np.full(program.size, -1)
        row_of[rows] = np.arange(len(rows))
        entry_rows, entry_columns = row_of[program.rows], self._position[program.columns]
        self._taken = np.flatnonzero((entry_rows >= 0) & (entry_columns >= 0))
        where, shape = (entry_rows[self._taken], entry_columns[self._taken]), (len(rows), len(unknowns))
        self.sparsity = Sparsity(*where, shape, factorizations=program.factorizations)
        self.slack_rows = np.flatnonzero(system.signs[rows]) if slack_rows is None else slack_rows
        self._signs = system.signs[rows[self.slack_rows]]
        if len(self.slack_rows):
            self.sparsity = self.sparsity.with_slacks(self.slack_rows)
        self.refresh()

    def refresh(self) -> None:
        """Read the starting point, the bounds and the scales from the store."""
        store, unknowns = self.store, self.unknowns

        def extended(values: np.ndarray, for_slacks: np.ndarray | float) -> np.ndarray:
            if not len(self._signs):
                return values[unknowns]
            return np.concatenate([values[unknowns], np.broadcast_to(for_slacks, len(self._signs))])

        self.lower = extended(store.lower, np.where(self._signs < 0, -np.inf, 0.0))
        self.upper = extended(store.upper, np.where(self._signs > 0, np.inf, 0.0))
        self.start = np.clip(extended(store.value, 0.0), self.lower, self.upper)
        self.nominal, self.stride = extended(store.nominal, 1.0), extended(store.stride, np.inf)
        self.__dict__.pop("physical", None)

    @cached_property
    def physical(self) -> np.ndarray:  # pyright: ignore[reportIncompatibleVariableOverride]
        store, unknowns = self.store, self.unknowns
        laws = store.per_variable([block.physical for block in store.blocks])[unknowns].astype(bool)
        laws &= store.lower[unknowns] == store.declared_lower[unknowns]
        laws &= (store.upper[unknowns] == store.declared_upper[unknowns]) & (store.touched[unknowns] == 0)
        return np.concatenate([laws, np.zeros(len(self.slack_rows), dtype=bool)])

    @cached_property
    def kinks(self) -> dict[int, tuple[float, ...]]:  # pyright: ignore[reportIncompatibleVariableOverride]
        known = len(self.column_of)
        return {
            int(self.column_of[i]): at for i, at in self.store.kinks.items() if i < known and self.column_of[i] >= 0
        }

    def restricted(self, rows: np.ndarray, columns: np.ndarray) -> ModelProblem:
        """Some of the equations in some of the variables."""
        return ModelProblem(self.system, self.rows[np.sort(rows)], self.unknowns[np.sort(columns)], None, self._settle)

    def held(self, columns: np.ndarray) -> ModelProblem:
        """The equations without the limits, and with some variables kept at their present values."""
        rows = np.delete(np.arange(len(self.rows)), self.slack_rows)
        return self.restricted(rows, np.delete(np.arange(len(self.unknowns)), columns))

    def write(self, x: np.ndarray) -> None:
        self.store.value[self.unknowns] = x[: len(self.unknowns)]

    def _with_slacks(self, values: np.ndarray, x: np.ndarray) -> np.ndarray:
        residuals = values[self.rows]
        if len(self.slack_rows):
            residuals[self.slack_rows] -= x[len(self.unknowns) :]
        return residuals

    def residuals(self, x: np.ndarray) -> np.ndarray:
        self.write(x)
        return self._with_slacks(self.system.program.values(), x)

    def jacobian(self, x: np.ndarray) -> tuple[np.ndarray, Sparsity, np.ndarray]:
        self.write(x)
        values, entries = self.system.program.linearize()
        entries = finite(entries.take(self._taken), STEEP)
        if len(self.slack_rows):
            entries = np.concatenate([entries, -np.ones(len(self.slack_rows))])
        return self._with_slacks(values, x), self.sparsity, entries

    def objective(self, x: np.ndarray) -> float:
        self.write(x)
        return float(self.objective_program.values()[0]) if self.objective_program else 0.0

    def gradient(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        assert self.objective_program
        self.write(x)
        value, entries = self.objective_program.linearize()
        gradient = np.zeros(len(x) + 1)  # the last entry takes the derivatives by fixed variables
        gradient[self.column_of[self.objective_program.variables[self.objective_program.columns]]] = entries
        return float(value[0]), finite(gradient[:-1], STEEP)

    def curvature(self, multipliers: np.ndarray, directions: np.ndarray, scale: np.ndarray) -> np.ndarray:
        weights = np.zeros(self.system.program.size)
        weights[self.rows] = multipliers
        total = self.system.program.curvature(weights, directions, self._position, scale)
        if objective := self.objective_program:
            total += objective.curvature(np.ones(1), directions, self.column_of[objective.variables], scale)
        return total

    def settle(self, x: np.ndarray) -> np.ndarray:
        if self._settle is None:
            return x
        before = self.store.value.copy()
        self.write(x)
        self._settle()
        settled = np.concatenate([self.store.value[self.unknowns], x[len(self.unknowns) :]])
        self.store.value[: len(before)] = before  # variables outside this problem stay as they were
        return np.clip(settled, self.lower, self.upper)

    def row_name(self, row: int) -> str:
        return self.system.row_name(int(self.rows[row]))

    def column_name(self, column: int) -> str:
        if column < len(self.unknowns):
            return self.store.name(int(self.unknowns[column]))
        return f"slack of {self.row_name(self.slack_rows[column - len(self.unknowns)])}"
