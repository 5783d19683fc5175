"""The ways to solve a flowsheet with no guesses, each more patient than the one before."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...solver import sqp
from ...solver.diagnostics.failures import Cause
from ...solver.numerics.model_problem import ModelProblem
from ...solver.numerics.monitor import Monitor, Outcome
from ...solver.numerics.problem import Point
from ...solver.numerics.uniqueness import is_unique
from ...solver.result import Status
from ...solver.strategies.route import Strategy, Task, follow
from ...solver.strategies.simulation import solve_directly
from ...solver.symbolic.constraints import Constraint
from ..network.unit import PlacedUnit
from ..thermo.state_table import StateTable
from .block_start import STARTING_A_BLOCK, BlockStart, Effort
from .blocks import blocks_of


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

    def newton(self, iterations: int = 50) -> Outcome:
        with self.store.draft("fixed"):
            self.store.fixed[self.decisions] = True  # so that the flashes treat them as specified
            return self.confirmed(solve_directly(self.problem, self.monitor, iterations))

    def by_blocks(self, attempt: int = 0, unplaced: np.ndarray | None = None) -> Outcome:
        store = self.store
        if unplaced is None:
            is_solved = np.array([store.group_of(i).owner in store.solved for i in self.decisions.tolist()], dtype=bool)
            unplaced = self.decisions[~store.guessed[self.decisions] & ~is_solved]
        limits = [c for c in self.plant.constraints if c.enabled and c.relation.sense != "==" and len(unplaced)]
        with store.draft("fixed"):
            store.fixed[np.setdiff1d(self.decisions, unplaced)] = True
            for block in blocks_of(self.plant.units, self.problem, unplaced):
                task = BlockStart(
                    block, self.problem, unplaced, limits, self.monitor, Effort(self.monitor, 2500), attempt
                )
                if not follow(STARTING_A_BLOCK, task).converged:
                    self.problem.refresh()
                    return Outcome(
                        Status.STALLED,
                        Point(self.problem, self.problem.start),
                        explanation=[f"failed {[u.name for u in block.units]}"],
                    )
                store.fixed[task.unplaced] = True
        return self.newton()


def _warm_start(task: Startup) -> Outcome:
    with task.store.draft("value") as trial:
        outcome = task.newton()
        if outcome.converged and not is_unique(outcome, task.plant.immaterial, task.monitor):
            outcome.status = Status.SINGULAR
            task.store.solved = frozenset()
        if outcome.converged:
            trial.commit()
    return outcome


STARTING: list[Strategy[Startup]] = [
    Strategy("warm start", _warm_start, lambda task: not task.unsolved),
    Strategy("block by block", Startup.by_blocks),
]
