"""One attempt at a starting point: solve the units in turn along the graph.

A unit whose specifications lie elsewhere in the plant, or defeat Newton, is given easy ones of its own, and is then
steered from those to the real ones.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np

from ..solver.candidates import variables_of
from ..solver.constraints import Constraint
from ..solver.graph import leaves
from ..solver.monitor import Monitor
from ..solver.variables import Variable
from .guesses import blend, guess_streams
from .recycles import converge_recycle
from .section import Section, assumptions_of, square_up
from .steering import steer
from .topology import calculation_order, tears
from .unit import Unit

if TYPE_CHECKING:
    from .flowsheet import Flowsheet


class UnitByUnit:
    """`causes` collects what units and recycles say of their failures. `assumed` tells whether any was given help."""

    def __init__(self, flowsheet: Flowsheet, monitor: Monitor, decisions: np.ndarray, attempt: int) -> None:
        self.flowsheet, self.store, self.monitor = flowsheet, flowsheet._store, monitor
        self.causes: dict[object, str] = {}
        self.assumed = self._unsettled = False
        self.retried: Collection[Unit] | None = None  # the units to which `attempt` applies, if not to all
        self._decisions, self._attempt = decisions, attempt
        self._sections: dict[tuple[object, ...], Section] = {}
        self._visited: set[Unit] = set()
        self._required: dict[Unit, list[Constraint]] = {}
        # The real specifications. The store's own change as units are given easy ones.
        self._fixed, self._values = self.store.fixed.copy(), self.store.value.copy()

    def run(self, units: Sequence[Unit], careful: bool) -> None:
        """Give the units' variables values. With `careful`, close each recycle and meet plant-wide specifications."""
        groups = calculation_order(units)
        self._assign_requirements([unit for group in groups for unit in group])
        try:
            for group in groups:
                if any(tears(group)):
                    self._guess_tears(group)
                    converge_recycle(self, group, careful)
                else:
                    self.solve_unit(group[0])
                self._sections.clear()  # a large plant's would take as much memory as the plant itself
                self._unsettled = self._unsettled or self.assumed or len(group) > 1
            if careful and self.assumed and len(units) > 2:
                plant = self._section(*units)
                if plant.solve(self.monitor) and not self._steer(plant, self._outside(units)):
                    for unit in units:
                        if self._released(self.flowsheet._variables_of(unit)):
                            self._explain(unit)
        finally:
            self.store.fixed[:] = self._fixed
            self.store.value[self._fixed] = self._values[self._fixed]

    def _section(self, *units: Unit, required: Sequence[Constraint] = ()) -> Section:
        key = (*units, *required)
        if key not in self._sections:
            self._sections[key] = Section(self.flowsheet, units, required)
        return self._sections[key]

    def _assign_requirements(self, units: list[Unit]) -> None:
        """Give each equation from outside a unit to the last unit that it involves."""
        store, position = self.store, {unit.name: k for k, unit in enumerate(units)}
        outer = {"", *(unit.name for unit in units if unit._children)}
        for constraint in self.flowsheet._constraints:
            if constraint._owner in outer and constraint.enabled and constraint._relation.sense == "==":
                read = [np.ravel(leaf._indices) for leaf in leaves(constraint._residual)]
                owners = {store.block(i).owner for part in read for i in part[~store.fixed[part]][:1].tolist()}
                last = max((position[owner] for owner in owners if owner in position), default=None)
                if last is not None and units[last].name != constraint._owner:
                    self._required.setdefault(units[last], []).append(constraint)

    def _outside(self, units: Sequence[Unit]) -> list[Constraint]:
        """The user's equations on some units."""
        return [constraint for unit in units for constraint in self._required.get(unit, []) if not constraint._owner]

    def _guess_tears(self, group: list[Unit]) -> None:
        """A recycle starts like the group's feeds: empty if it is only mixed in, and otherwise as large."""
        entering = [s for unit in group for s in unit._inlets if s._root._producer not in group]
        members = {unit.name for unit in group}
        for stream, user in tears(group):
            values = blend(entering) if entering else {}
            if values and len(user._inlets) > len(user._outlets):
                values["F"] = 0.0 * values["F"]
            for key in values.keys() & {"F", "z", "T", "P"}:
                variable = stream._variables[key]
                if self.store.block(int(variable._indices.flat[0])).owner in members:
                    user.start(variable, values[key])
            if stream._theta.fixed:  # its saturation point would be a worse guess than the feeds' T and P
                user.start(stream.h, stream.enthalpy_at(np.array([stream.T.value]), stream.P.value)[0])
            else:
                self.flowsheet._table_of([stream]).equilibrate()

    def solve_unit(self, unit: Unit, in_recycle: bool = False) -> None:
        """Solve a unit with its present inlets. It keeps any assumed specifications until `run` ends."""
        section, required, stated = self._section(unit), [], []
        for constraint in self._required.get(unit, []):
            indices, values = _stated_value(constraint, section.variables[~self._fixed[section.variables]])
            if len(indices):  # such as column.reflux_ratio == 3, which is as good as a specification
                values = np.clip(values, self.store.lower[indices], self.store.upper[indices])
                self._fixed[indices], self._values[indices] = True, values
                self.store.value[indices] = np.where(self.store.fixed[indices], values, self.store.value[indices])
                stated += indices.tolist()
            else:
                required.append(constraint)
        unit._requirements = required
        self._solve_as_specified(unit, section, in_recycle)
        self._fixed[stated] = False

    def _solve_as_specified(self, unit: Unit, section: Section, in_recycle: bool) -> None:
        again = unit in self._visited
        self._visited.add(unit)
        # On the first pass round a recycle a specification may be out of reach. A guess that honours it then serves
        # the units downstream better than the answer to an easier one.
        patient = again or not in_recycle or section.has_holdups
        # A duty that is meant for the full recycle would take a trickle to absurd temperatures, so it waits.
        deferred = in_recycle and self._attempt < 2 and not section.has_holdups and self._has_duty(unit)
        solved = again and section.solve(self.monitor, persist=False)
        solved = solved or self._solve_afresh(unit, section, patient, deferred)
        self.causes.pop(unit, None)
        if solved and deferred:
            return
        unsteered = self.store.value[section.variables]
        if not solved or self._steer(section, unit._requirements, iterations=6 if in_recycle else 40) is False:
            self._explain(unit)
            if self._unsettled and not in_recycle:  # the inlets will change yet, and it may have run into a flat region
                self.store.value[section.variables] = unsteered

    def _has_duty(self, unit: Unit) -> bool:
        heats = [block.indices for block in unit._blocks if block.measure.unit == "W" and block.rank]
        return any((self._fixed[indices] & (self._values[indices] != 0)).any() for indices in heats)

    def _solve_afresh(self, unit: Unit, section: Section, patient: bool, easy: bool) -> bool:
        store, variables = self.store, section.variables

        attempt = self._attempt if self.retried is None or unit in self.retried else 0
        given = store.guessed[variables] & (not attempt)
        boxed = store.upper[variables] < store.declared_upper[variables]
        if boxed.any():  # units assume no change in pressure, which a range for it usually rules out
            given |= boxed & np.array([store.block(index).measure.unit == "Pa" for index in variables.tolist()])

        before = store.value[variables]

        def guess(easy: bool, held: np.ndarray) -> None:
            store.value[variables] = before
            self._specify(section)
            guess_streams(unit, section.table)
            if easy or len(section.unknowns) != len(section.rows):
                self.assumed = True
                square_up(section, assumptions_of(unit, attempt), easy, held)
                guess_streams(unit, section.table)

        guess(easy, given)
        fixed, guessed = store.fixed[variables], store.value[variables]
        if section.solve(self.monitor, persist=False) and not _purity_of_nothing(unit):
            return True
        if not patient and not boxed.any():
            return False
        # What the unit assumes may lie outside the user's ranges; the middle of those ranges is the last choice.
        for held in (given, given | boxed)[: 1 + int(boxed.any())]:
            guess(True, held)
            if not np.array_equal(store.fixed[variables], fixed) and section.solve(self.monitor):
                return True
        store.fixed[variables], store.value[variables] = fixed, guessed
        return section.solve(self.monitor)

    def close(self, group: list[Unit], persist: bool) -> bool:
        """Solve a recycle: with its real specifications if they are all its own, or else with the assumed ones."""
        store, required = self.store, self._outside(group)
        real = self._section(*group, required=required)
        variables = real.variables
        fixed, values = store.fixed[variables], store.value[variables]
        self._specify(real)
        store.fixed[np.intersect1d(variables[fixed], self._decisions)] = True
        differs = bool(required) or not np.array_equal(store.fixed[variables], fixed)
        solved = differs and len(real.unknowns) == len(real.rows) and real.solve(self.monitor, persist)
        store.fixed[variables] = fixed
        if not solved:
            store.value[variables] = values
        return solved or self._section(*group).solve(self.monitor, persist)

    def _released(self, variables: np.ndarray) -> dict[int, float]:
        """The real specifications that are set aside for now."""
        return {
            i: float(self._values[i]) for i in variables[self._fixed[variables] & ~self.store.fixed[variables]].tolist()
        }

    def _steer(self, section: Section, required: Sequence[Constraint], iterations: int = 40) -> bool | None:
        """Trade assumed specifications for the real ones. None if the section has too few to trade."""
        variables, released = section.variables, self._released(section.variables)
        if not released and not required:
            return True
        controls = np.setdiff1d(variables[self.store.fixed[variables] & ~self._fixed[variables]], self._decisions)
        if len(controls) < len(released) + sum(constraint._residual.size for constraint in required):
            return None
        return steer(section, controls, released, required, self.monitor, iterations)

    def _explain(self, unit: Unit) -> None:
        with self._real_specifications(self._section(unit)):
            if cause := unit.explain():
                self.causes[unit] = cause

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


def _stated_value(constraint: Constraint, unknowns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """If an equation sets some of the unknowns to something already known: their indices and that value."""
    left, right = constraint._relation.left, constraint._relation.right
    for variable, other in ((left, right), (right, left)):
        if not isinstance(variable, Variable) or variable.shape != constraint._residual.shape:
            continue
        if np.isin(variable._indices, unknowns).all() and not np.isin(variables_of(other), unknowns).any():
            return np.ravel(variable._indices), np.broadcast_to(other.value, variable.shape).ravel()
    return np.zeros(0, dtype=int), np.zeros(0)


def _purity_of_nothing(unit: Unit) -> bool:
    """An empty outlet has any composition, so it meets a specified one in a way that nobody means."""
    least = 1e-9 * sum(inlet.F.value for inlet in unit._inlets)
    return any(outlet.F.value < least and outlet.z.fixed.any() for outlet in unit._outlets)
