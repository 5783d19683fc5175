"""The ways to solve one block, once all that it needs is solved."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...solver.numerics.gauges import Gauges, Target, target_for, target_of
from ...solver.numerics.model_problem import ModelProblem
from ...solver.numerics.monitor import Monitor, Outcome, log
from ...solver.numerics.path import PathEnd, Rescue, follow_path
from ...solver.result import Status
from ...solver.strategies.route import Strategy, Task
from ...solver.structure import maximum_matching, unmatched_columns
from ...solver.symbolic.constraints import Constraint
from ...solver.symbolic.graph import leaf_indices, leaves
from ...solver.symbolic.store import Store
from ..network.topology import tears
from ..network.unit import PlacedUnit
from .blocks import PlantBlock
from .easy_plant import EasyPlant
from .guesses import guess_streams
from .section import Section

MOST_ATTEMPTS = 30


class Attempt(NamedTuple):
    """How near a path from one easy plant got."""

    end: PathEnd
    targets: list[Target]
    values: np.ndarray
    controls: np.ndarray


class BlockStart(Task):
    """`unplaced` are decisions with no value yet. They are free here, and stay where the easy plant puts them."""

    def __init__(
        self,
        block: PlantBlock,
        plant: ModelProblem,
        unplaced: np.ndarray,
        limits: Sequence[Constraint],
        monitor: Monitor,
        effort: Effort,
        first_attempt: int = 0,
    ) -> None:
        super().__init__(monitor)
        self.block = block
        self.store = store = plant.store
        self.effort = effort
        self.first_attempt = first_attempt
        self._loose = np.concatenate([np.zeros(0, dtype=int), *(group.indices.ravel() for group in block.loose)])
        self._loose = self._loose[store.alias[self._loose] == self._loose]
        self._free_loose = self._loose[~store.fixed[self._loose]]
        variables = np.concatenate([self._loose, *(unit.own_indices() for unit in block.units)])
        self.section = Section(
            store, block.units, block.constraints, variables, plant.system if len(block.units) > 1 else None
        )
        self.unplaced = unplaced[np.isin(unplaced, variables)] if len(unplaced) else unplaced
        self.is_one_unit = len(block.units) == 1 and not block.requirements and not block.loose
        self.attempts: list[Attempt] = []
        self._first_easy: tuple[np.ndarray, np.ndarray] | None = None
        assign_requirements(block.units, [*block.requirements, *limits], store)

    @cached_property
    def _sections(self) -> dict[PlacedUnit, Section]:
        return {unit: self.section if self.is_one_unit else Section.of_unit(unit) for unit in self.block.units}

    def result(self, is_solved: bool) -> Outcome:
        return Outcome(Status.CONVERGED if is_solved else Status.STALLED, None)  # pyright: ignore

    def finish(self, iterations: int = 30, least_length: float = 0.0) -> bool:
        """Newton with the real specifications."""
        with self.store.draft("fixed"):
            self.store.fixed[self.unplaced] = True
            return self.section.newton(self.monitor, self.section.rows, iterations, least_length)

    def enter_easy_plant(self, attempt: int) -> None:
        store = self.store
        if attempt == self.first_attempt and self._first_easy:
            store.fixed[:], store.value[:] = self._first_easy
            return
        if self.block.units:
            self._easy = EasyPlant(self.block.units, self._sections, self.monitor, attempt)
            self._easy.solve()
        if attempt == self.first_attempt:
            self._first_easy = store.fixed.copy(), store.value.copy()

    def unit_by_unit(self) -> Outcome:
        store = self.store
        with store.draft("value") as trial:
            if self.is_one_unit and not len(self.unplaced):
                guess_streams(self.block.units[0], self.section.table)
                is_solved = self.finish()
            else:
                with own_specifications(store):
                    self.enter_easy_plant(self.first_attempt)
                is_solved = not len(self.unplaced) and self.finish(12, 0.1)
            if is_solved:
                trial.commit()
        return self.result(is_solved)

    def from_last_solution(self) -> Outcome:
        with self.store.draft("value") as trial:
            is_solved = self.finish()
            if not is_solved:
                plant = self.section.problem(self.section.rows, self.section.unknowns)
                end = follow_path(
                    plant,
                    Gauges(self.store, np.zeros(0, dtype=int), []),
                    self.monitor,
                    self._rescue(self.section.rows),
                    self.section.is_sound,
                )
                is_solved = end.status is Status.CONVERGED and self.finish()
            if is_solved:
                trial.commit()
        return self.result(is_solved)

    def _rescue(self, rows: np.ndarray) -> Rescue | None:
        if not self.section.has_holdups:
            return None
        return lambda offset: self.section.run_in_false_time(self.monitor, rows, offset)

    def from_easy_plant(self, attempt: int) -> Outcome:
        store = self.store
        with store.draft("value") as trial:
            specified, values = store.fixed.copy(), store.value.copy()
            with own_specifications(store):
                self.enter_easy_plant(attempt)
                end = self._follow_path(specified, values, attempt)
            is_solved = end.status is Status.CONVERGED and self.finish()
            if is_solved:
                trial.commit()
        return self.result(is_solved)

    def from_other_easy_plants(self) -> Outcome:
        for attempt in range(self.first_attempt + 1, self.first_attempt + MOST_ATTEMPTS):
            if self.effort.is_spent:
                break
            if (outcome := self.from_easy_plant(attempt)).converged:
                return outcome
        return self.result(False)

    def _follow_path(self, specified: np.ndarray, values: np.ndarray, attempt: int) -> PathEnd:
        store, section = self.store, self.section
        if self.block.units and not self._easy.is_solved and (attempt < 2 or attempt % 3) and len(self.block.units) > 1:
            return PathEnd(Status.STALLED, np.zeros(0), 1.0, np.inf, np.inf)
        if tears(self.block.units) and CLOSE_FIRST[attempt % len(CLOSE_FIRST)]:
            self._close()
        rows, targets = self._easy_rows()
        variables = section.variables
        released = variables[specified[variables] & ~store.fixed[variables]]
        targets += [target_for(store, index, "==", values[index]) for index in released.tolist()]
        moved = variables[specified[variables] & store.fixed[variables] & (store.value[variables] != values[variables])]
        targets += [
            target_for(store, index, "==", values[index])._replace(weight=SOFT_WEIGHT) for index in moved.tolist()
        ]
        controls = np.union1d(variables[~specified[variables] & store.fixed[variables]], moved)
        plant = section.problem(rows, np.union1d(section.unknowns, controls))
        if plant.degrees_of_freedom != len(controls):
            return PathEnd(Status.SINGULAR, np.zeros(0), 1.0, np.inf, np.inf)
        log.debug("Attempt %s %s", attempt, {store.name(i): float(f"{store.value[i]:.4g}") for i in controls})
        end = follow_path(
            plant,
            Gauges(store, controls, targets),
            self.monitor,
            self._rescue(rows),
            section.is_sound,
            lambda: not self.effort.is_spent,
        )
        log.debug(
            "End %s %s %s %s",
            end.status,
            end.offset_left,
            {store.name(i): float(f"{store.value[i]:.4g}") for i in controls},
            dict(zip([n for t in targets for n in t.names], end.misses.round(2).tolist())),
        )
        self.monitor.announce(f"attempt {attempt}")
        self.attempts.append(Attempt(end, targets, store.value.copy(), controls))
        return end

    def _close(self) -> None:
        with self.store.draft("value", "fixed") as trial:
            for count in range(3):
                rows = self._easy_rows()[0]
                for way, name in (
                    (lambda: self.section.newton(self.monitor, rows, 15, 0.1), "newton"),
                    (lambda: count == 1 and self.section.run_in_false_time(self.monitor, rows), "time"),
                ):
                    if way():
                        self.monitor.announce(f"closed {name} {count}")
                        trial.commit()
                        return
                if count:
                    self._easy.extrapolate()
                if count < 2:
                    self._easy.go_round(4)
        log.debug("not closed")

    def _easy_rows(self) -> tuple[np.ndarray, list[Target]]:
        """The rows that the easy plant solves, and as targets those that it leaves for later."""
        store, section, system = self.store, self.section, self.section.system
        left_over = [np.zeros(0, dtype=int)]
        for own in self._sections.values():
            for row in np.setdiff1d(own.rows, own.matched_rows()).tolist():
                constraint, position = own.system.locate(row)
                left_over.append(system.rows_of(constraint)[[position]])
        # The user's own variables follow from the user's equations where they can, and are otherwise controls.
        required = np.concatenate([left_over[0], *map(system.rows_of, self.block.requirements)])
        loose = self._free_loose
        store.fixed[loose] = False
        column_of = maximum_matching(section.problem(np.sort(required), loose).sparsity.matrix())
        store.fixed[loose[unmatched_columns(column_of, len(loose))]] = True
        rows = np.concatenate([*left_over, np.sort(required)[column_of < 0]])
        positions: dict[Constraint, list[int]] = {}
        for constraint, position in map(system.locate, rows.tolist()):
            positions.setdefault(constraint, []).append(position)
        return np.setdiff1d(section.rows, rows), [target_of(c, np.array(at)) for c, at in positions.items()]


import os

SOFT_WEIGHT = float(os.environ.get("SW", 0.5))

CLOSE_FIRST = eval(os.environ.get("CF", "(1, 0)"))


class Effort:
    """A budget of Newton iterations, which unlike one of time gives the same result on every machine."""

    def __init__(self, monitor: Monitor, iterations: int) -> None:
        self._monitor = monitor
        self._end = len(monitor.history) + iterations

    @property
    def is_spent(self) -> bool:
        return len(self._monitor.history) >= self._end


@contextmanager
def own_specifications(store: Store) -> Iterator[None]:
    """Work with other specifications than the model's. Only the values of its free variables outlast that."""
    with store.draft("fixed", "value"):
        yield
        found = store.value
    np.copyto(store.value, found, where=~store.fixed)


def assign_requirements(units: Sequence[PlacedUnit], constraints: Sequence[Constraint], store: Store) -> None:
    """Give each equation or limit from outside a unit to the last of the units that it involves, for its guess."""
    position = {unit.name: k for k, unit in enumerate(units)}
    assigned: dict[int, list[Constraint]] = {}
    outer = [constraint for unit in units if unit.children for constraint in unit.constraints]
    for constraint in (*constraints, *outer):
        read = [np.ravel(leaf_indices(leaf)) for leaf in leaves(constraint.residual.node)]
        owners = {store.group_of(i).owner for part in read for i in part[~store.fixed[part]][:1].tolist()}
        last = max((position[owner] for owner in owners if owner in position), default=None)
        if last is not None and units[last].name != constraint.owner:
            assigned.setdefault(last, []).append(constraint)
    for k, unit in enumerate(units):
        unit.requirements = assigned.get(k, [])


def _was_solved(task: BlockStart) -> bool:
    return all(unit.is_solved for unit in task.block.units) and not len(task.unplaced)


STARTING_A_BLOCK: list[Strategy[BlockStart]] = [
    Strategy("path from the last solution", BlockStart.from_last_solution, _was_solved),
    Strategy("unit by unit", BlockStart.unit_by_unit),
    Strategy("path from an easy plant", lambda task: task.from_easy_plant(task.first_attempt)),
    Strategy("other easy plants", BlockStart.from_other_easy_plants),
]
