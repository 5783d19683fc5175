"""The ways to solve a flowsheet with no guesses."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple, cast

import numpy as np

from ...solver.diagnostics.failures import Cause, describe_failure
from ...solver.diagnostics.nearest import describe_nearest
from ...solver.numerics.model_problem import ModelProblem
from ...solver.numerics.monitor import Monitor, Outcome
from ...solver.numerics.problem import Point
from ...solver.numerics.uniqueness import is_unique
from ...solver.result import Status
from ...solver.strategies.effort import Effort
from ...solver.strategies.route import Strategy, Task, follow
from ...solver.strategies.simulation import solve_by_blocks, solve_directly
from ...solver.symbolic.constraints import Constraint
from ..checks.causes import evidence_against
from ..network.circuits import Circuit
from ..network.unit import PlacedUnit
from ..thermo.state_table import StateTable
from .block_start import NO_INDICES, BlockStart
from .blocks import PlantBlock, blocks_of
from .guesses import guess_streams
from .section import Section

MOST_LOCATED = 400  # equations; in a larger block it takes long to find the one that fails, and says little


class Plant(NamedTuple):
    """What starting needs of a flowsheet. `table` has the states of the units' flashed streams."""

    units: Sequence[PlacedUnit]
    circuits: Sequence[Circuit]
    table: StateTable
    immaterial: Callable[[], np.ndarray]


class Startup(Task):
    """Solves a square `problem`. The store's other free variables are decisions.

    Those that are `unplaced` get their values on the way, from the units' `first_attempt` at assumptions and with an
    eye on the `limits`.
    """

    def __init__(
        self,
        plant: Plant,
        problem: ModelProblem,
        monitor: Monitor,
        effort: Effort,
        unplaced: np.ndarray = NO_INDICES,
        limits: Sequence[Constraint] = (),
        first_attempt: int = 0,
    ) -> None:
        super().__init__(monitor)
        self.plant = plant
        self.problem = problem
        self.store = problem.store
        self.effort = effort
        self.unplaced = unplaced
        self.limits = limits
        self.first_attempt = first_attempt
        self.trusts_last_solution = True
        self._decisions = np.setdiff1d(self.store.unknowns(), problem.unknowns, assume_unique=True)

    def newton(self) -> Outcome:
        """On the whole plant. Where a solution's phases prove unstable, it goes on from the stable ones."""
        table = self.plant.table
        with self.store.draft("fixed"):
            self.store.fixed[self._decisions] = True  # so that the flashes treat them as specified
            outcome = solve_directly(self.problem, self.monitor, iterations=50)
            for _ in range(3):
                if not outcome.converged or not table.size or not table.mend_unstable():
                    break
                outcome = solve_directly(self.problem, self.monitor)
        return outcome

    def warm_start(self) -> Outcome:
        with self.store.draft("value") as trial:
            outcome = self.newton()
            if outcome.converged and not is_unique(outcome, self.plant.immaterial, self.monitor):
                # A branch that was empty has kept whatever state it had.
                outcome.status = Status.SINGULAR
                self.trusts_last_solution = False
            if outcome.converged:
                trial.commit()
        return outcome

    def block_by_block(self) -> Outcome:
        store, problem = self.store, self.problem
        with store.draft("fixed"):
            store.fixed[np.setdiff1d(self._decisions, self.unplaced)] = True
            blocks = self._blocks_to_solve()
            for k, block in enumerate(blocks):
                task = _BlockTask(self, block)
                if not follow(STARTING_A_BLOCK, task).converged:
                    return self._failure(task, blocks[k + 1 :])
                store.fixed[task.start.unplaced] = True
        problem.refresh()
        return self.newton()

    def _blocks_to_solve(self) -> list[PlantBlock]:
        """All but those that are solved already, with all that they need."""
        problem = self.problem
        blocks = blocks_of(self.plant.units, self.plant.circuits, problem, self.unplaced)
        if not self.trusts_last_solution or not self.store.solved:
            return blocks
        problem.refresh()
        off = problem.rows[Point(problem, problem.start).unsatisfied()]
        changed = {problem.system.constraint_at(row) for row in off.tolist()}
        deciders = {self.store.group_of(index).owner for index in self.unplaced.tolist()}
        waiting: dict[PlantBlock, None] = {}
        for block in blocks:
            is_new = any(not unit.is_solved or unit.name in deciders for unit in block.units)
            if is_new or changed.intersection(block.constraints) or any(need in waiting for need in block.needs):
                waiting[block] = None
        return list(waiting)

    def _failure(self, task: _BlockTask, downstream: list[PlantBlock]) -> Outcome:
        """Leaves the nearest plant in the store, with as much as can be solved downstream of it."""
        start, store = task.start, self.store
        cause = task.evidence()
        if start.nearest is None:
            outcome = task.outcome
            if cause:
                outcome.status = Status.INFEASIBLE
                outcome.explanation = describe_failure(outcome, None, cause)
            return outcome
        store.value[:] = start.nearest.values
        lines = describe_nearest(start.nearest, store, start.paths)
        for block in downstream:
            later = BlockStart(block, self.problem.system, NO_INDICES, (), self.monitor.aside())
            if len(self.unplaced) or not later.from_guesses(0):
                break
        self.problem.refresh()
        status = Status.INFEASIBLE if cause else start.nearest.end.status
        explanation = [cause.statement, *lines[1:-1], cause.advice] if cause else lines
        return Outcome(status, Point(self.problem, self.problem.start), explanation=[*filter(None, explanation)])


class _BlockTask(Task):
    def __init__(self, startup: Startup, block: PlantBlock) -> None:
        super().__init__(startup.monitor)
        self.startup = startup
        self.start = BlockStart(block, startup.problem.system, startup.unplaced, startup.limits, startup.monitor)
        self.first = startup.first_attempt if len(self.start.unplaced) else 0

    def verdict(self, is_solved: bool) -> Outcome:
        return Outcome(Status.CONVERGED if is_solved else Status.STALLED, self._point)

    @cached_property
    def _real_problem(self) -> ModelProblem:
        section = self.start.section
        return section.problem(section.rows, np.setdiff1d(section.unknowns, self.start.unplaced))

    @property
    def _point(self) -> Point:
        return cast(Point, _LazyPoint(self._real_problem))

    def from_easy_plants(self, attempts: Iterable[int]) -> Outcome:
        for attempt in attempts:
            if self.start.from_easy_plant(attempt, partial(self.startup.effort.allows, attempt)):
                return self.verdict(True)
            if attempt > self.first and (not self.start.has_choices or self.evidence()):
                break
        return self.verdict(False)

    def evidence(self) -> Cause | None:
        """Why the block has no solution, if that can be shown whatever the start."""
        start = self.start
        if len(start.unplaced):
            return None
        with self.startup.store.draft("value") as _:
            if start.nearest:
                np.copyto(self.startup.store.value, start.nearest.values, where=~self.startup.store.fixed)
            return start.recycle_cause or evidence_against(start.block.units, self._real_problem)

    def locate_failure(self) -> Outcome:
        problem = self._real_problem
        for unit in self.start.block.units:
            guess_streams(unit, Section.of_unit(unit).table)
        outcome = solve_by_blocks(problem, self.monitor, restarts=not self.start.block.units)
        if outcome.converged and not self.start.section.is_sound():
            outcome.status = Status.STALLED
        return outcome


class _LazyPoint:
    def __init__(self, problem: ModelProblem) -> None:
        self._problem = problem

    @cached_property
    def _point(self) -> Point:
        self._problem.refresh()
        return Point(self._problem, self._problem.start)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._point, name)


STARTING: list[Strategy[Startup]] = [
    Strategy(
        "warm start",
        Startup.warm_start,
        lambda task: all(unit.is_solved for unit in task.plant.units) and not len(task.unplaced),
    ),
    Strategy("unit by unit", Startup.block_by_block),
]

STARTING_A_BLOCK: list[Strategy[_BlockTask]] = [
    Strategy(
        "path from the last solution",
        lambda task: task.verdict(task.start.from_last_solution()),
        lambda task: task.start.was_solved and task.startup.trusts_last_solution,
    ),
    Strategy(
        "unit by unit", lambda task: task.verdict(task.start.from_guesses(0)), lambda task: not len(task.start.unplaced)
    ),
    Strategy("path from an easy plant", lambda task: task.from_easy_plants([task.first])),
    Strategy(
        "other easy plants",
        lambda task: task.from_easy_plants(task.startup.effort.attempts(task.first + 1)),
        lambda task: not task.evidence(),
    ),
    Strategy(
        "block by block",
        _BlockTask.locate_failure,
        lambda task: task.start.nearest is None and len(task.start.section.rows) <= MOST_LOCATED,
    ),
]
