"""Solve a flowsheet with no guesses, by ever more patient ways until one works.

1. Newton from the last solution, after starting any new units.
2. Unit by unit with two passes round each recycle, then Newton on the whole plant.
3. The same with every recycle closed and every specification steered to, from up to three sets of assumptions.
4. Continuation from the last solution.
5. The optimizer on the user's own equations, and Newton block by block, which also locate the failure.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np

from ..solver.conflicts import LeastViolation, describe_conflict
from ..solver.model_problem import ModelProblem
from ..solver.monitor import Halt, Monitor, Outcome, Status
from ..solver.newton import continuation
from ..solver.runs import is_unique
from ..solver.simulation import solve_directly, solve_square
from .sequential import UnitByUnit
from .unit import Unit

if TYPE_CHECKING:
    from .flowsheet import Flowsheet

ATTEMPTS = 3


class Initializer:
    """Solves a square `problem`. Free variables outside it are decisions, which get values on the way."""

    def __init__(self, flowsheet: Flowsheet, problem: ModelProblem, monitor: Monitor) -> None:
        self.flowsheet, self.store, self.problem, self.monitor = flowsheet, flowsheet._store, problem, monitor
        self.causes: dict[object, str] = {}
        self._decisions = np.setdiff1d(flowsheet._unknowns(), problem.unknowns, assume_unique=True)

    def solve(self, thorough: bool = True) -> Outcome:
        flowsheet, store, units = self.flowsheet, self.store, self.flowsheet._order
        fresh, before = [unit for unit in units if not flowsheet._is_solved(unit)], store.value.copy()
        if len(fresh) < len(units):
            outcome = self._from_units(fresh)[0]
            if outcome.converged and is_unique(flowsheet, outcome, self.monitor):
                return outcome
            store.value[:] = before
        if len(flowsheet.units) > 1:  # otherwise the next way is the same
            outcome = self._from_units(units)[0]
            if outcome.converged:
                return outcome
            store.value[:] = before
        outcome, first = self._from_units(units, careful=True)
        if outcome.converged:
            return outcome
        nearest = store.value.copy()
        for attempt in range(1, ATTEMPTS if thorough and first.assumed else 1):
            store.value[:] = before
            retried = self._from_units(units, careful=True, attempt=attempt)[0]
            if retried.converged:
                return retried
        with self._decided():
            if not fresh:
                store.value[:] = before
                followed = self._continued()
                if followed.converged:
                    return followed
            store.value[:], self.causes = nearest, first.causes
            return self._last_resort() if thorough else outcome

    def start(self) -> bool:
        """Simulate for an optimizer, at the decisions' present values."""
        with self._user_bounds_lifted():
            return self.solve(thorough=False).converged

    def start_elsewhere(self, units: Collection[Unit]) -> bool:
        """Simulate with the decisions of some units at values of their own choosing, which give both phases a flow."""
        sequence = UnitByUnit(self.flowsheet, self.monitor, self._decisions, attempt=1)
        sequence.retried = units
        with self._user_bounds_lifted():
            sequence.run(self.flowsheet._order, careful=True)
            with self._decided():
                return self._confirmed(solve_directly(self.problem, self.monitor)).converged

    def follow(self) -> None:
        """Simulate again at an optimizer's trial point. A failure leaves NaN, which rejects that point."""
        with self._user_bounds_lifted(), self._decided():
            try:
                solved = self._confirmed(solve_directly(self.problem, self.monitor, iterations=10)).converged
                solved = solved or self._from_units(self.flowsheet._order)[0].converged
            except Halt:  # out of time, which the optimizer will notice too
                solved = False
        if not solved:
            self.store.value[self.problem.unknowns] = np.nan

    def _from_units(self, units: Sequence[Unit], careful: bool = False, attempt: int = 0) -> tuple[Outcome, UnitByUnit]:
        """Start some units, then solve the whole problem."""
        sequence = UnitByUnit(self.flowsheet, self.monitor, self._decisions, attempt)
        if units:
            sequence.run(units, careful)
        with self._decided():
            outcome = self._confirmed(solve_directly(self.problem, self.monitor, iterations=50))
            return self._continued() if careful and not outcome.converged else outcome, sequence

    def _continued(self) -> Outcome:
        problem = self.problem
        problem.refresh()
        outcome = continuation(problem, problem.settle(problem.start), self.monitor)
        problem.write(problem.start)
        return self._confirmed(outcome)

    def _confirmed(self, outcome: Outcome) -> Outcome:
        """Test the phases of a solution for stability, and solve again from the stable ones where they differ."""
        table = self.flowsheet._table()
        for _ in range(3):
            if not outcome.converged or not table.streams:
                break
            self.problem.write(outcome.point.x)
            rows, stable = table.unstable(relabel=True)
            if not len(rows):
                break
            states = table.read()
            states.put(rows, stable)
            table.write(states)
            outcome = solve_directly(self.problem, self.monitor)
        return outcome

    def _last_resort(self) -> Outcome:
        """Let the optimizer approach the user's own equations; failing that, find the block that cannot be solved."""
        problem, system = self.problem, self.problem.system
        required = np.flatnonzero(system.per_row([not c._owner for c in system.constraints])[problem.rows])
        if 0 < len(required) <= 50:
            start = self.store.value.copy()
            nearest = LeastViolation(problem, required)
            outcome = nearest.run(self.monitor)
            if outcome.status is Status.INFEASIBLE and not self.causes:
                outcome.explanation = describe_conflict(nearest, outcome, problem, self.monitor)
                return outcome
            if not outcome.converged:
                self.store.value[:] = start
        return self._confirmed(solve_square(problem, self.monitor))

    @contextmanager
    def _decided(self) -> Iterator[None]:
        """Hold the decisions, so that the flashes treat them as specified."""
        fixed = self.store.fixed[self._decisions]
        self.store.fixed[self._decisions] = True
        try:
            yield
        finally:
            self.store.fixed[self._decisions] = fixed

    @contextmanager
    def _user_bounds_lifted(self) -> Iterator[None]:
        """The optimizer meets bounds on computed variables by moving the decisions, which a simulation cannot."""
        store, computed = self.store, self.problem.unknowns
        lower, upper = store.lower[computed], store.upper[computed]
        store.lower[computed] = np.minimum(lower, store.declared_lower[computed])
        store.upper[computed] = np.maximum(upper, store.declared_upper[computed])
        try:
            yield
        finally:
            store.lower[computed], store.upper[computed] = lower, upper
