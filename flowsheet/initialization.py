"""Solve a flowsheet with no guesses: unit by unit along the graph, then all at once.

A unit whose specifications lie elsewhere in the plant is first given easy ones of its own. The plant so specified
is an easier problem, and continuation leads from its solution to the real one if Newton cannot jump there.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np

from ..solver.conflicts import LeastViolation, describe_conflict
from ..solver.constraints import Constraint
from ..solver.expressions import LEAF, walk
from ..solver.model_problem import ModelProblem
from ..solver.monitor import Halt, Monitor, Outcome, Status
from ..solver.newton import continuation
from ..solver.runs import is_unique
from ..solver.simulation import solve_directly, solve_square
from .guesses import blend, guess_streams
from .recycles import converge_recycle
from .steering import steer
from .topology import calculation_order, tears
from .unit import Unit
from .unit_solver import Section, assumptions_of, square_up

if TYPE_CHECKING:
    from .flowsheet import Flowsheet

ATTEMPTS = 3


class Initializer:
    """One solve of a flowsheet. `causes` collects what the units and recycles say of their failures."""

    def __init__(self, flowsheet: Flowsheet, monitor: Monitor) -> None:
        self.flowsheet, self.store, self.monitor = flowsheet, flowsheet._store, monitor
        self.causes: dict[object, str] = {}
        self._guessed: set[Unit] = set()
        self._attempt = 0

    def solve(self, problem: ModelProblem, thorough: bool = True) -> Outcome:
        """`problem` is square. Variables outside it that are not fixed are decisions, which get values on the way."""
        flowsheet, store = self.flowsheet, self.store
        self._decisions = np.setdiff1d(flowsheet._unknowns(), problem.unknowns, assume_unique=True)
        fresh = [unit for unit in flowsheet._order if not flowsheet._is_solved(unit)]
        before = store.value.copy()
        if len(fresh) < len(flowsheet._order):
            outcome = self._from_units(problem, fresh, careful=False)
            if outcome.converged and is_unique(flowsheet, outcome, self.monitor):
                return outcome
            store.value[:] = before
        best = None
        # Care makes a difference only to recycles and to specifications that reach across units.
        simple = len(flowsheet.units) <= 1
        for self._attempt, careful in [(0, False), *((k, True) for k in range(ATTEMPTS if thorough else 1))][simple:]:
            if self._attempt and not self._assumed:
                break
            store.value[:] = before
            outcome = self._from_units(problem, flowsheet._order, careful)
            if outcome.converged:
                return outcome
            if careful and best is None:
                best, causes = store.value.copy(), dict(self.causes)
        if not fresh:  # from the last solution, a little at a time
            store.value[:] = before
            with self._decided():
                problem.refresh()
                outcome = continuation(problem, problem.start, self.monitor)
            if outcome.converged:
                return self._confirmed(problem, outcome)
        assert best is not None
        store.value[:], self.causes = best, causes  # pyright: ignore[reportPossiblyUnboundVariable]
        with self._decided():
            return self._last_resort(problem) if thorough else outcome  # pyright: ignore[reportPossiblyUnboundVariable]

    def start(self, problem: ModelProblem) -> bool:
        """Simulate for an optimizer, at the decisions' present values."""
        with self._user_bounds_lifted(problem):
            return self.solve(problem, thorough=False).converged

    def follow(self, problem: ModelProblem) -> None:
        """After `start`: simulate again at an optimizer's trial point. A failure leaves NaN, which rejects it."""
        decisions, self._attempt = self._decisions, 0
        with self._user_bounds_lifted(problem), self._decided():
            self._decisions = decisions[:0]
            try:
                outcome = self._confirmed(problem, solve_directly(problem, self.monitor, iterations=10))
                if not outcome.converged and not self._from_units(problem, self.flowsheet._order, False).converged:
                    self.store.value[problem.unknowns] = np.nan
            except Halt:  # out of time, which the optimizer will notice too
                self.store.value[problem.unknowns] = np.nan
            finally:
                self._decisions = decisions

    @contextmanager
    def _user_bounds_lifted(self, problem: ModelProblem) -> Iterator[None]:
        """The optimizer meets bounds on computed variables by moving the decisions, which a simulation cannot."""
        store, computed = self.store, problem.unknowns
        lower, upper = store.lower[computed], store.upper[computed]
        store.lower[computed] = np.minimum(lower, store.declared_lower[computed])
        store.upper[computed] = np.maximum(upper, store.declared_upper[computed])
        try:
            yield
        finally:
            store.lower[computed], store.upper[computed] = lower, upper

    def _from_units(self, problem: ModelProblem, units: Sequence[Unit], careful: bool) -> Outcome:
        """Initialize some units, then solve the whole problem."""
        self._guessed, self._assumed = set(), False
        self._known = set(self.flowsheet._order) - set(units)
        if units:
            with self._specifications_restored():
                groups = calculation_order(units)
                self._extra = self._assign_requirements([unit for group in groups for unit in group])
                for group in groups:
                    if any(tears(group)):
                        self._guess_tears(group)
                        converge_recycle(self, group, careful)
                    else:
                        self.solve_unit(group[0])
                if careful and self._assumed and len(units) > 2:
                    plant = self.flowsheet._section(*units)
                    required = [c for constraints in self._extra.values() for c in constraints if not c._owner]
                    if plant.solve(self.monitor):
                        self._steer(plant, required)
        with self._decided():
            outcome = solve_directly(problem, self.monitor, iterations=50)
            if not outcome.converged and careful:
                outcome = continuation(problem, problem.settle(problem.start), self.monitor)
                problem.write(outcome.point.x if outcome.converged else problem.start)
            return self._confirmed(problem, outcome)

    def _confirmed(self, problem: ModelProblem, outcome: Outcome) -> Outcome:
        """Test the phases of a solution for stability, and solve again from the stable ones where they differ."""
        table = self.flowsheet._table()
        for _ in range(3):
            if not outcome.converged or not table.streams:
                break
            problem.write(outcome.point.x)
            rows, stable = table.unstable(relabel=True)
            if not len(rows):
                break
            states = table.read()
            states.put(rows, stable)
            table.write(states)
            outcome = solve_directly(problem, self.monitor)
        return outcome

    def _last_resort(self, problem: ModelProblem) -> Outcome:
        """Let the optimizer approach the user's own equations; failing that, find the block that cannot be solved."""
        system = problem.system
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
        return self._confirmed(problem, solve_square(problem, self.monitor))

    @contextmanager
    def _decided(self) -> Iterator[None]:
        decisions = self._decisions
        self.store.fixed[decisions] = True
        try:
            yield
        finally:
            self.store.fixed[decisions] = False

    @contextmanager
    def _specifications_restored(self) -> Iterator[None]:
        store = self.store
        self._fixed, self._values = store.fixed.copy(), store.value.copy()
        try:
            yield
        finally:
            store.fixed[:] = self._fixed
            store.value[self._fixed] = self._values[self._fixed]

    def _assign_requirements(self, units: list[Unit]) -> dict[Unit, list[Constraint]]:
        """Give each equation from outside a unit to the last unit that it involves."""
        position = {unit.name: k for k, unit in enumerate(units)}
        outer = {"", *(unit.name for unit in units if unit._children)}
        assigned: dict[Unit, list[Constraint]] = {}
        for constraint in self.flowsheet._constraints:
            if constraint._owner in outer and constraint.enabled and constraint._relation.sense == "==":
                read = [
                    np.ravel(self.store.alias[node._data]) for node in walk(constraint._residual) if node._op is LEAF
                ]
                owners = {
                    self.store.block(i).owner for part in read for i in part[~self.store.fixed[part]][:1].tolist()
                }
                last = max((position[owner] for owner in owners if owner in position), default=None)
                if last is not None and units[last].name != constraint._owner:
                    assigned.setdefault(units[last], []).append(constraint)
        return assigned

    def _guess_tears(self, group: list[Unit]) -> None:
        """A recycle starts like the group's feeds: empty if it is only mixed in, and otherwise as large."""
        entering = [s for unit in group for s in unit._inlets if s._root._producer not in group]
        for stream, user in tears(group):
            if stream._producer is None or stream._producer in self._known:
                continue
            values = blend(entering) if entering else {}
            if values and len(user._inlets) > len(user._outlets):
                values["F"] = 0.0 * values["F"]
            members = {unit.name for unit in group}
            for key in ("F", "z", "T", "P"):
                variable = stream._variables[key]
                if key in values and self.store.block(int(variable._indices.flat[0])).owner in members:
                    stream._producer.start(variable, values[key])
            self.flowsheet._table_of([stream]).equilibrate()

    def solve_unit(self, unit: Unit, in_recycle: bool = False) -> bool:
        """Solve a unit with its present inlets. It keeps any assumed specifications until the plant is initialized."""
        section, required = self.flowsheet._section(unit), self._extra.get(unit, [])
        again = unit in self._guessed
        self._guessed.add(unit)
        solved = (again and section.solve(self.monitor, persist=False)) or self._solve_afresh(unit, section, required)
        if solved:
            # In a recycle the inlets are not final yet, so a specification may be out of reach for now.
            solved = self._steer(section, required, iterations=6 if in_recycle else 40) is not False
        self.causes.pop(unit, None)
        if not solved:
            with self._real_specifications(section):
                if cause := unit.explain():
                    self.causes[unit] = cause
        return solved

    def close(self, group: list[Unit], persist: bool) -> bool:
        """Solve a recycle: with its real specifications if they are all its own, or else with the assumed ones."""
        store, required = self.store, [c for unit in group for c in self._extra.get(unit, []) if not c._owner]
        assumed, real = self.flowsheet._section(*group), self.flowsheet._section(*group, required=required)
        variables = real.variables
        fixed, values = store.fixed[variables], store.value[variables]
        self._specify(real)
        store.fixed[np.intersect1d(variables[fixed], self._decisions)] = True
        differs = bool(required) or not np.array_equal(store.fixed[variables], fixed)
        solved = differs and len(real.unknowns) == len(real.rows) and real.solve(self.monitor, persist)
        store.fixed[variables] = fixed
        if not solved:
            store.value[variables] = values
        return solved or assumed.solve(self.monitor, persist)

    def _steer(self, section: Section, required: Sequence[Constraint], iterations: int = 40) -> bool | None:
        """Trade assumed specifications for the real ones. None if the section has too few to trade."""
        store, variables = self.store, section.variables
        fixed, real = store.fixed[variables], self._fixed[variables]
        released = {index: self._values[index] for index in variables[real & ~fixed].tolist()}
        if not released and not required:
            return True
        controls = np.setdiff1d(variables[fixed & ~real], self._decisions)
        if len(controls) < len(released) + sum(constraint._residual.size for constraint in required):
            return None
        return steer(section, controls, released, required, self.monitor, iterations)

    def _specify(self, section: Section) -> None:
        store, variables = self.store, section.variables
        store.fixed[variables] = self._fixed[variables]
        store.value[variables] = np.where(self._fixed[variables], self._values[variables], store.value[variables])

    @contextmanager
    def _real_specifications(self, section: Section) -> Iterator[None]:
        store, variables = self.store, section.variables
        assumed = store.fixed[variables], store.value[variables]
        self._specify(section)
        yield
        store.fixed[variables], store.value[variables] = assumed

    def _solve_afresh(self, unit: Unit, section: Section, required: list[Constraint]) -> bool:
        store, variables = self.store, section.variables

        def guess(easy: bool) -> None:
            self._specify(section)
            unit._requirements = required
            guess_streams(unit, section.table)
            if easy or len(section.unknowns) != len(section.rows):
                self._assumed = True
                square_up(section, assumptions_of(unit, self._attempt), easy)
                guess_streams(unit, section.table)

        guess(easy=False)
        fixed, guessed = store.fixed[variables], store.value[variables]
        if section.solve(self.monitor, persist=False):
            return True
        guess(easy=True)
        if not np.array_equal(store.fixed[variables], fixed) and section.solve(self.monitor):
            return True
        store.fixed[variables], store.value[variables] = fixed, guessed
        return section.solve(self.monitor)
