"""The ways to solve a flowsheet with no guesses."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ...solver.diagnostics.failures import Cause, describe_failure
from ...solver.diagnostics.nearest import describe_nearest, nearest_of, verdict_on
from ...solver.numerics.model_problem import ModelProblem
from ...solver.numerics.monitor import Monitor, Outcome
from ...solver.numerics.problem import Point
from ...solver.numerics.uniqueness import is_unique
from ...solver.result import Status
from ...solver.strategies.effort import MOST_ATTEMPTS, Effort
from ...solver.strategies.route import Strategy, Task, follow
from ...solver.strategies.simulation import solve_by_blocks, solve_directly
from ...solver.symbolic.constraints import Constraint
from ..checks.causes import cause_in
from ..checks.translations import lost_components
from ..network.circuits import Circuit
from ..network.state_tables import StateTables
from ..network.translation import translated_streams
from ..network.unit import PlacedUnit
from .block_start import BlockStart
from .blocks import PlantBlock, blocks_of
from .guesses import guess_streams
from .messages import describe_no_start, describe_unsound
from .rows import rows_of, solve_together
from .section import NO_INDICES, Section

MOST_LOCATED = 400  # equations; in a larger block it takes long to find the one that fails, and says little
MOST_RETRIED = 100  # the same where a nearest plant already says what fails


class Plant(NamedTuple):
    """What starting needs of a flowsheet. `tables` have the states of the units' flashed streams."""

    units: Sequence[PlacedUnit]
    circuits: Sequence[Circuit]
    tables: StateTables
    immaterial: Callable[[], np.ndarray]


class Startup(Task[Outcome]):
    """Solves a square `problem`. The store's other free variables are decisions.

    Those that are `unplaced` get their values on the way, from the units' `attempts` at assumptions and with an eye on
    the `limits`.
    """

    def __init__(
        self,
        plant: Plant,
        problem: ModelProblem,
        monitor: Monitor,
        effort: Effort,
        unplaced: np.ndarray = NO_INDICES,
        limits: Sequence[Constraint] = (),
        attempts: range = range(MOST_ATTEMPTS),
    ) -> None:
        super().__init__(monitor)
        self.plant = plant
        self.problem = problem
        self.store = problem.store
        self.effort = effort
        self.unplaced = unplaced
        self.limits = limits
        self.attempts = attempts
        self.trusts_last_solution = True
        free = self.store.unknowns()
        self._decisions = free[problem.column_of[free] < 0]

    def newton(self) -> Outcome:
        """On the whole plant. Where a solution's phases prove unstable, it goes on from the stable ones."""
        with self.store.draft("fixed"):
            self.store.fixed[self._decisions] = True  # so that the flashes treat them as specified
            outcome = solve_directly(self.problem, self.monitor, iterations=50)
            for _ in range(3):
                if not outcome.converged or not self.plant.tables.mend_unstable():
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
            for row in rows_of(blocks, self._deciders()):
                if len(row) > 1 and solve_together(row, problem.system, self.monitor):
                    continue
                for block in row:
                    task = _BlockTask(self, block)
                    if not follow(STARTING_A_BLOCK, task).converged:
                        return self._failure(task, blocks[blocks.index(block) + 1 :])
                    store.fixed[task.start.unplaced] = True
        problem.refresh()
        return self.newton()

    def _deciders(self) -> set[str]:
        """The units that have a decision to place."""
        return {self.store.group_of(index).owner for index in self.unplaced.tolist()}

    def _blocks_to_solve(self) -> list[PlantBlock]:
        """All but those that are solved already, with all that they need."""
        problem = self.problem
        blocks = blocks_of(self.plant.units, self.plant.circuits, problem, self.unplaced)
        if not self.trusts_last_solution or not self.store.solved:
            return blocks
        problem.refresh()
        off = problem.rows[Point(problem, problem.start).unsatisfied()]
        changed = {problem.system.constraint_at(row) for row in off.tolist()}
        deciders = self._deciders()
        waiting: dict[PlantBlock, None] = {}
        for block in blocks:
            is_new = any(not unit.is_solved or unit.name in deciders for unit in block.units)
            if is_new or changed.intersection(block.constraints) or any(need in waiting for need in block.needs):
                waiting[block] = None
        return list(waiting)

    def _failure(self, task: _BlockTask, downstream: list[PlantBlock]) -> Outcome:
        """Leaves the nearest plant in the store, with as much as can be solved downstream of it."""
        ends, store = task.start.ends, self.store
        unsolved = {unit for block in (task.start.block, *downstream) for unit in block.units}
        proof = _loss_in(unit for unit in self.plant.units if unit not in unsolved) or task.cause(proofs_only=True)
        cause = proof or task.cause(proofs_only=False)
        if ends:
            store.value[:] = nearest_of(ends).values
            cause = cause or _loss_in(task.start.block.units)
            lines = describe_nearest(ends, store, cause, is_proof=proof is not None)
            for block in downstream:
                later = BlockStart(block, self.problem.system, self.unplaced, (), self.monitor.aside())
                if len(later.unplaced) or not later.from_guesses():
                    break
            is_at_a_minimum = task.located and task.located.status is Status.INFEASIBLE
            outcome = _stopped_at(
                self.problem, Status.INFEASIBLE if is_at_a_minimum else verdict_on(ends, task.start.attempts)
            )
            outcome.explanation = lines
        else:
            outcome = task.located or _stopped_at(task.real_problem, Status.STALLED)
            if cause and task.located:
                outcome.explanation = describe_failure(outcome, None, cause)
            elif not task.located:
                outcome.explanation = describe_no_start(task.start.block, task.start.unsolved, cause)
        return replace(outcome, status=Status.INFEASIBLE) if proof else outcome


def _loss_in(units: Iterable[PlacedUnit]) -> Cause | None:
    """A component that one of some solved units passes to a package which lacks it."""
    return next((cause for _, cause in lost_components(translated_streams(units))), None)


def _stopped_at(problem: ModelProblem, status: Status) -> Outcome:
    problem.refresh()
    return Outcome(status, Point(problem, problem.start))


class _Solved(NamedTuple):
    converged: bool


class _BlockTask(Task[_Solved]):
    def __init__(self, startup: Startup, block: PlantBlock) -> None:
        super().__init__(startup.monitor)
        self.startup = startup
        self.start = BlockStart(block, startup.problem.system, startup.unplaced, startup.limits, startup.monitor)
        self.attempts = startup.attempts if len(self.start.unplaced) else range(MOST_ATTEMPTS)
        self.located: Outcome | None = None

    @cached_property
    def real_problem(self) -> ModelProblem:
        section = self.start.section
        return section.problem(section.rows, np.setdiff1d(section.unknowns, self.start.unplaced))

    def from_easy_plant(self, attempt: int) -> _Solved:
        return _Solved(self.start.from_easy_plant(attempt, partial(self.startup.effort.allows, attempt)))

    def from_other_easy_plants(self) -> _Solved:
        for attempt in self.startup.effort.within(self.attempts[1:]):
            if self.from_easy_plant(attempt).converged:
                return _Solved(True)
            # Each set of assumptions is worth trying in two variants.
            if attempt + 1 >= 2 * self.start.choices or self.cause(proofs_only=True):
                break
        return _Solved(False)

    def cause(self, proofs_only: bool) -> Cause | None:
        """Why the block has no solution, if that can be shown whatever the start; or else why it may have none."""
        start, store = self.start, self.startup.store
        if len(start.unplaced) or start.recycle_cause:
            return start.recycle_cause
        with store.draft("value"):
            if start.ends:
                np.copyto(store.value, nearest_of(start.ends).values, where=~store.fixed)
            return cause_in(start.block.units, self.real_problem, proofs_only)

    def may_settle(self) -> bool:
        return self.start.is_one_column and not self.cause(proofs_only=True)

    def is_small(self) -> bool:
        if self.start.ends:
            return len(self.start.section.rows) <= MOST_RETRIED and not self.cause(proofs_only=True)
        return len(self.start.section.rows) <= MOST_LOCATED

    def locate_failure(self) -> _Solved:
        """The solver's general way, which ends at the first equations that it cannot solve."""
        block = self.start.block
        for unit in block.units:
            guess_streams(unit, Section.of_unit(unit).tables)
        self.located = solve_by_blocks(self.real_problem, self.monitor, restarts=not block.units)
        if self.located.converged and self.start.recycle_cause and self.start.section.has_boundless_flow():
            self.located.status = Status.SINGULAR
        elif self.located.converged and not self.start.section.is_sound():
            self.located.status = Status.STALLED
            self.located.explanation = describe_unsound(block)
        return _Solved(self.located.converged)


def _has_last_solution(task: Startup) -> bool:
    return all(unit.is_solved for unit in task.plant.units) and not len(task.unplaced)


STARTING: list[Strategy[Startup]] = [
    Strategy("warm start", Startup.warm_start, _has_last_solution),
    Strategy("unit by unit", Startup.block_by_block),
]

# What "unit by unit" does with each block.
STARTING_A_BLOCK: list[Strategy[_BlockTask]] = [
    Strategy(
        "path from the last solution",
        lambda task: _Solved(task.start.from_last_solution()),
        lambda task: task.start.was_solved and task.startup.trusts_last_solution,
    ),
    Strategy(
        "unit by unit", lambda task: _Solved(task.start.from_guesses()), lambda task: not len(task.start.unplaced)
    ),
    Strategy("path from an easy plant", lambda task: task.from_easy_plant(task.attempts[0])),
    Strategy("false time", lambda task: _Solved(task.start.in_false_time()), _BlockTask.may_settle),
    Strategy("other easy plants", _BlockTask.from_other_easy_plants, lambda task: not task.cause(proofs_only=True)),
    Strategy("block by block", _BlockTask.locate_failure, _BlockTask.is_small),
]
