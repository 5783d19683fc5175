"""Solve one block, once all that it needs is solved: directly if possible, and otherwise from an easy plant."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from functools import cached_property

import numpy as np

from ...solver.compiler.system import System
from ...solver.diagnostics.failures import Cause
from ...solver.diagnostics.nearest import Nearest
from ...solver.numerics.gauges import Gauges
from ...solver.numerics.monitor import Monitor, log
from ...solver.numerics.path import ARRIVED, SOLVED_OFFSET, follow_path
from ...solver.result import Status
from ...solver.symbolic.constraints import Constraint
from ..checks.recycles import unsettled_recycle
from ..network.topology import tears
from ..network.unit import PlacedUnit
from .blocks import PlantBlock
from .course import course_to
from .easy_equations import EasyEquations
from .easy_plant import EasyPlant, choices_of, variant
from .easy_specifications import Specifications, assign_requirements, own_specifications
from .guesses import guess_streams
from .section import NO_INDICES, QUICK_LENGTH, Section

# These are empirical.
QUICK_ITERATIONS = 12
NEAR = 0.1  # on the gauges; from a path that ends this near, the real specifications are worth a try
CLOSING_ROUNDS, PASSES_PER_ROUND = 3, 4
HARD_ENOUGH = 1e-3  # on the gauges; a softened value that is this near its own counts as real


class BlockStart:
    """Each way says whether it has solved the block, and leaves the values as they were if not.

    `unplaced` are decisions with no value yet. They are free here, and stay where the easy plant puts them, with
    an eye on the `limits`. `compiled` is the whole plant's system.
    """

    def __init__(
        self, block: PlantBlock, compiled: System, unplaced: np.ndarray, limits: Sequence[Constraint], monitor: Monitor
    ) -> None:
        self.block = block
        self._store = store = compiled.store
        self._monitor = monitor
        loose = np.concatenate([NO_INDICES, *(group.indices.ravel() for group in block.loose)])
        loose = loose[(store.alias[loose] == loose) & ~store.fixed[loose]]
        variables = np.concatenate([loose, *(unit.own_indices() for unit in block.units)])
        self._is_one_unit = len(block.units) == 1 and not block.requirements and not block.loose
        self.section = Section(
            store, block.units, block.constraints, variables, None if self._is_one_unit else compiled
        )
        self.unplaced = unplaced[np.isin(unplaced, variables)] if len(unplaced) else unplaced
        assign_requirements(block.units, [*block.requirements, *limits], store)
        self.ends: list[Nearest] = []  # solved plants that lack only some of the real specifications
        self.unsolved = list(block.units)  # those that no easy plant has solved
        self.attempts = 0  # how many easy plants have been tried
        self.choices = 0  # how many sets of assumptions its easy plants have to choose from
        self.recycle_cause: Cause | None = None
        self._equations = EasyEquations(block, self.section, loose)
        self._starts: set[tuple[bytes, bytes, bool]] = set()  # what the easy plants so far have held
        self._first: tuple[EasyPlant, Specifications] | None = None  # the first easy plant, kept for its path

    @cached_property
    def _sections(self) -> dict[PlacedUnit, Section]:
        return {unit: self.section if self._is_one_unit else Section.of_unit(unit) for unit in self.block.units}

    @property
    def was_solved(self) -> bool:
        return all(unit.is_solved for unit in self.block.units) and not len(self.unplaced)

    def from_last_solution(self) -> bool:
        """Newton, and else a path along which the changed specifications move a little at a time."""
        section = self.section
        if self._newton():
            return True
        with self._store.draft("value") as trial:
            plant = section.problem(section.rows, section.unknowns)
            rescue = section.rescuer(self._monitor, section.rows)
            end = follow_path(plant, Gauges(self._store, NO_INDICES, []), self._monitor, rescue, section.is_sound)
            is_solved = end.status is Status.CONVERGED and self._newton()
            if is_solved:
                trial.commit()
        return is_solved

    def from_guesses(self) -> bool:
        """Newton, from the units' own guesses, or after a pass over them if there are several."""
        with self._store.draft("value") as trial:
            if self._is_one_unit:
                guess_streams(self.block.units[0], self.section.tables)
                is_solved = self._newton()
            else:
                with own_specifications(self._store):
                    self._first = self._easy_plant(0), Specifications.of(self._store)
                is_solved = self._newton(QUICK_ITERATIONS, QUICK_LENGTH)
            if is_solved:
                trial.commit()
        return is_solved

    def from_easy_plant(self, attempt: int, may_go_on: Callable[[], bool]) -> bool:
        store = self._store
        real = Specifications.of(store)
        self.attempts += 1
        with store.draft("value") as trial:
            with own_specifications(store):
                distance = self._follow_path(self._easy_plant(attempt), real, attempt, may_go_on)
            is_solved = distance < NEAR and self._newton()
            if is_solved:
                trial.commit()
        return is_solved

    def _newton(self, iterations: int = 30, least_length: float = 0.0) -> bool:
        """With the real specifications."""
        with self._store.draft("fixed") if len(self.unplaced) else nullcontext():
            self._store.fixed[self.unplaced] = True
            return self.section.newton(self._monitor, self.section.rows, iterations, least_length)

    @property
    def is_one_column(self) -> bool:
        return self._is_one_unit and self.section.has_holdups and not len(self.unplaced)

    def in_false_time(self) -> bool:
        """From a column's own guess. Exactly on a cut between components it has a front that no path can place."""
        with self._store.draft("value") as trial:
            guess_streams(self.block.units[0], self.section.tables)
            is_solved = self.section.run_in_false_time(self._monitor)
            if is_solved:
                trial.commit()
        return is_solved

    def _easy_plant(self, attempt: int) -> EasyPlant:
        """Put one in the store."""
        store = self._store
        if self._first and attempt == 0:
            easy, state = self._first
            store.fixed[:], store.value[:], store.lower[:], store.upper[:] = state
            return easy
        easy = EasyPlant(self.block, self._sections, store, self._monitor, variant(attempt))
        easy.solve()
        self.unsolved = [unit for unit in self.unsolved if unit in easy.unsolved]
        return easy

    def _follow_path(self, easy: EasyPlant, real: Specifications, attempt: int, may_go_on: Callable[[], bool]) -> float:
        """Returns the distance from the real plant at which it ends."""
        store, section = self._store, self.section
        if not self._is_worth_a_path(easy, real, attempt):
            return np.inf
        if variant(attempt).closes_first and tears(self.block.units):
            self._close_recycles(easy, real)
        rows, equations = self._equations.choose(self._sections.values(), real)
        course = course_to(real, store, section.variables, self.unplaced, easy.softened)
        plant = section.problem(rows, np.union1d(section.unknowns, course.controls))
        if plant.degrees_of_freedom != len(course.controls):
            return np.inf
        targets = [*equations, *course.targets]
        gauges = Gauges(store, course.controls, [*targets, *course.hardenings])
        log.debug("Easy plant %d holds %s", attempt, {store.name(i): store.quantity(i) for i in course.controls})
        rescue = section.rescuer(self._monitor, rows)
        end = follow_path(plant, gauges, self._monitor, rescue, section.is_sound, may_go_on)
        log.debug("Its path ends %s, missing by %s, at offset %.2g", end.status, end.misses.round(2), end.offset_left)
        misses, softness = np.split(end.misses, [len(end.misses) - len(course.hardenings)])
        is_real_plant = abs(end.offset_left) < SOLVED_OFFSET and (abs(softness) < HARD_ENOUGH).all()
        if is_real_plant and len(misses) and ARRIVED < end.distance < np.inf:
            assumed = np.setdiff1d(course.controls, list(easy.softened))
            self.ends.append(Nearest(end._replace(misses=misses), targets, assumed, store.value.copy()))
        return end.distance

    def _is_worth_a_path(self, easy: EasyPlant, real: Specifications, attempt: int) -> bool:
        store, variables = self._store, self.section.variables
        differs = (store.fixed != real.fixed) | (store.fixed & (store.value != real.value))
        assuming = [unit for unit, own in self._sections.items() if differs[own.variables].any()]
        self.choices = max(self.choices, choices_of(assuming))
        # A path can start from an unsolved unit, but seldom gets far, so it is mostly better to try another plant.
        # But in a recycle the unit may lack only a fitting inlet, and closing that first gives it more passes.
        gets_more_passes = variant(attempt).closes_first and tears(self.block.units)
        if easy.unsolved and assuming and len(self.block.units) > 1 and attempt % 3 != 2 and not gets_more_passes:
            return False
        held = variables[store.fixed[variables]]
        start = held.tobytes(), store.value[held].astype(np.float32).tobytes(), variant(attempt).closes_first
        if start in self._starts:
            self.attempts -= 1
            return False
        self._starts.add(start)
        return True

    def _close_recycles(self, easy: EasyPlant, real: Specifications) -> None:
        """By Newton, with more passes between its tries, and at last in false time. A failure changes nothing."""
        store, section = self._store, self.section

        def is_real() -> bool:
            return np.array_equal(store.fixed[section.variables], real.fixed[section.variables])

        with store.draft("value", "fixed", "lower", "upper") as trial:
            for count in range(CLOSING_ROUNDS):
                if count:
                    easy.go_round(PASSES_PER_ROUND)
                rows = self._equations.choose(self._sections.values(), real)[0]
                # `from_guesses` has failed from this very point.
                is_tried = not count and self._first and easy is self._first[0] and is_real() and not easy.softened
                is_closed = not is_tried and section.newton(self._monitor, rows, QUICK_ITERATIONS, QUICK_LENGTH)
                if is_closed or (count == CLOSING_ROUNDS - 1 and section.run_in_false_time(self._monitor, rows)):
                    trial.commit()
                    return
            log.debug("The recycles are not closed")
            if is_real() and not self.block.circuits:
                self.recycle_cause = unsettled_recycle([stream for stream, _ in tears(self.block.units)], easy.passes)
