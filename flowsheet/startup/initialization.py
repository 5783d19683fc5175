"""The ways to solve a flowsheet with no guesses, each more patient than the one before."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from ...solver import sqp
from ...solver.diagnostics.conflicts import LeastViolation, describe_conflict
from ...solver.diagnostics.failures import Cause
from ...solver.numerics.continuation import continuation
from ...solver.numerics.model_problem import ModelProblem
from ...solver.numerics.monitor import Monitor, Outcome
from ...solver.numerics.uniqueness import is_unique
from ...solver.result import Status
from ...solver.strategies.route import Strategy, Task
from ...solver.strategies.simulation import solve_by_blocks, solve_directly
from ...solver.symbolic.constraints import Constraint
from ..network.feed import Feed
from ..network.unit import PlacedUnit
from ..thermo.state_table import StateTable
from .sequential import UnitByUnit


class Plant(NamedTuple):
    """What starting needs of a flowsheet. `table` has the states of the units' flashed streams."""

    units: Sequence[PlacedUnit]
    constraints: Sequence[Constraint]
    table: StateTable
    immaterial: Callable[[], np.ndarray]
    tuning: sqp.Tuning


class Startup(Task):
    """Solves a square `problem`. Free variables outside it are decisions, which get values on the way."""

    def __init__(self, plant: Plant, problem: ModelProblem, monitor: Monitor, thorough: bool) -> None:
        super().__init__(monitor)
        self.plant = plant
        self.problem = problem
        self.store = problem.store
        self.thorough = thorough
        self.decisions = np.setdiff1d(self.store.unknowns(), problem.unknowns, assume_unique=True)
        self.unsolved = [unit for unit in plant.units if not unit.is_solved]
        # What the first careful attempt leaves behind.
        self.causes: list[Cause] = []
        self.needed_assumptions = False
        self.nearest = self.store.value

    def sequence(self, attempt: int = 0) -> UnitByUnit:
        return UnitByUnit(self.store, self.plant.constraints, self.monitor, self.decisions, attempt)

    def from_units(self, units: Sequence[PlacedUnit], careful: UnitByUnit | None = None) -> Outcome:
        """Start some units, by a `careful` sequence if one is given, and then solve the whole problem."""
        if units:
            (careful or self.sequence()).run(units, careful is not None)
        with self.decided():
            outcome = self.confirmed(solve_directly(self.problem, self.monitor, iterations=50))
            return self.continued() if careful and not outcome.converged else outcome

    def continued(self) -> Outcome:
        problem = self.problem
        problem.refresh()
        outcome = continuation(problem, problem.settle(problem.start), self.monitor)
        problem.write(problem.start)
        return self.confirmed(outcome)

    def confirmed(self, outcome: Outcome) -> Outcome:
        """Test the phases of a solution for stability, and solve again from the stable ones where they differ."""
        table = self.plant.table
        for _ in range(3):
            if not outcome.converged or not table.size:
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

    @contextmanager
    def decided(self) -> Iterator[None]:
        """Hold the decisions, so that the flashes treat them as specified."""
        with self.store.draft("fixed"):
            self.store.fixed[self.decisions] = True
            yield


def _tentative(strategy: Callable[[Startup], Outcome]) -> Callable[[Startup], Outcome]:
    """Run on values of its own, which are kept only if it succeeds."""

    def run(task: Startup) -> Outcome:
        with task.store.draft("value") as trial:
            outcome = strategy(task)
            if outcome.converged:
                trial.commit()
        return outcome

    return run


def _warm_start(task: Startup) -> Outcome:
    outcome = task.from_units(task.unsolved)
    if outcome.converged and not is_unique(outcome, task.plant.immaterial, task.monitor):
        outcome.status = Status.SINGULAR
    return outcome


def _carefully(task: Startup) -> Outcome:
    sequence = task.sequence()
    outcome = task.from_units(task.plant.units, sequence)
    task.causes = list(sequence.causes.values())
    task.needed_assumptions = sequence.assumed
    task.nearest = task.store.value
    return outcome


def _other_assumptions(attempt: int) -> Strategy[Startup]:
    return Strategy(
        f"assumptions {attempt + 1}",
        _tentative(lambda task: task.from_units(task.plant.units, task.sequence(attempt))),
        lambda task: task.thorough and task.needed_assumptions,
    )


def _from_last_solution(task: Startup) -> Outcome:
    with task.decided():
        return task.continued()


def _locate_failure(task: Startup) -> Outcome:
    """Let the optimizer approach the user's own equations; failing that, find the block that cannot be solved."""
    problem, system = task.problem, task.problem.system
    task.store.value[:] = task.nearest
    required = np.flatnonzero(system.per_row([not c.owner for c in system.constraints])[problem.rows])
    if 0 < len(required) <= 50:
        with task.store.draft("value") as trial:
            nearest = LeastViolation(problem, task.plant.tuning, required)
            outcome = nearest.run(task.monitor)
            if outcome.status is Status.INFEASIBLE and not task.causes:
                outcome.explanation = describe_conflict(nearest, outcome, problem, task.monitor)
                return outcome
            if outcome.converged:
                trial.commit()
    outcome = solve_directly(problem, task.monitor)
    return task.confirmed(outcome if outcome.converged else solve_by_blocks(problem, task.monitor, restarts=False))


def _has_several_units(task: Startup) -> bool:
    return sum(not isinstance(unit.definition, Feed) for unit in task.plant.units) > 1


STARTING: list[Strategy[Startup]] = [
    Strategy("warm start", _tentative(_warm_start), lambda task: len(task.unsolved) < len(task.plant.units)),
    Strategy("unit by unit", _tentative(lambda task: task.from_units(task.plant.units)), _has_several_units),
    Strategy("close and steer", _tentative(_carefully)),
    _other_assumptions(1),
    _other_assumptions(2),
    Strategy("continuation", _tentative(_from_last_solution), lambda task: not task.unsolved),
    Strategy("block by block", _locate_failure, lambda task: task.thorough),
]
