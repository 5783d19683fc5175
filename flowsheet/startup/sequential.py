"""One attempt at a starting point: solve the units in turn along the graph.

A unit whose specifications lie elsewhere in the plant, or defeat Newton, is given easy ones of its own, and is then
steered from those to the real ones.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from ...solver.diagnostics.failures import Cause
from ...solver.numerics.monitor import Monitor
from ...solver.symbolic.constraints import Constraint
from ...solver.symbolic.graph import indices_read, leaf_indices, leaves
from ...solver.symbolic.store import Store
from ...solver.symbolic.variables import Variable, indices_of
from ..checks.causes import explanation_of
from ..network.stream import state_table
from ..network.topology import calculation_order, entering, tears
from ..network.unit import PlacedUnit
from .guesses import blend, guess_streams
from .recycles import converge_recycle
from .section import Section, assumptions_of, make_square
from .steering import steer


@contextmanager
def own_specifications(store: Store) -> Iterator[None]:
    """Work with other specifications than the model's. Only the values of its free variables outlast that."""
    with store.draft("fixed", "value"):
        yield
        found = store.value
    np.copyto(store.value, found, where=~store.fixed)


class UnitByUnit:
    """`causes` collects what units and recycles say of their failures. `assumed` tells whether any was given help."""

    def __init__(
        self, store: Store, constraints: Sequence[Constraint], monitor: Monitor, decisions: np.ndarray, attempt: int
    ) -> None:
        self.store = store
        self.monitor = monitor
        self._constraints = constraints
        self.causes: dict[object, Cause] = {}
        self.assumed = self._unsettled = False
        self.retried: Collection[str] | None = None  # the units to which `attempt` applies, if not to all
        self._decisions, self._attempt = decisions, attempt
        self._sections: dict[tuple[object, ...], Section] = {}
        self._visited: set[PlacedUnit] = set()
        self._required: dict[PlacedUnit, list[Constraint]] = {}
        # The real specifications. The store's own change as units are given easy ones.
        self._fixed, self._values = self.store.fixed.copy(), self.store.value.copy()

    def run(self, units: Sequence[PlacedUnit], careful: bool) -> None:
        """Give the units' variables values. With `careful`, close each recycle and meet plant-wide specifications."""
        groups = calculation_order(units)
        self._assign_requirements([unit for group in groups for unit in group])
        with own_specifications(self.store):
            for group in groups:
                if tears(group):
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
                        if self._released(unit.own_indices()):
                            self._explain(unit)

    def _section(self, *units: PlacedUnit, required: Sequence[Constraint] = ()) -> Section:
        key = (*units, *required)
        if key not in self._sections:
            self._sections[key] = Section(units, required)
        return self._sections[key]

    def _assign_requirements(self, units: list[PlacedUnit]) -> None:
        """Give each equation from outside a unit to the last unit that it involves."""
        store, position = self.store, {unit.name: k for k, unit in enumerate(units)}
        outer = {"", *(unit.name for unit in units if unit.children)}
        for constraint in self._constraints:
            if constraint.owner in outer and constraint.enabled and constraint.relation.sense == "==":
                read = [np.ravel(leaf_indices(leaf)) for leaf in leaves(constraint.residual.node)]
                owners = {store.group_of(i).owner for part in read for i in part[~store.fixed[part]][:1].tolist()}
                last = max((position[owner] for owner in owners if owner in position), default=None)
                if last is not None and units[last].name != constraint.owner:
                    self._required.setdefault(units[last], []).append(constraint)

    def _outside(self, units: Sequence[PlacedUnit]) -> list[Constraint]:
        """The user's equations on some units."""
        return [constraint for unit in units for constraint in self._required.get(unit, []) if not constraint.owner]

    def _guess_tears(self, group: list[PlacedUnit]) -> None:
        """A recycle starts like the group's feeds: empty if it is only mixed in, and otherwise as large."""
        feeds = entering(group)
        members = {unit.name for unit in group}
        for stream, user in tears(group):
            values = blend(feeds) if feeds else {}
            if values and len(user.inlets) > len(user.outlets):
                values["F"] = 0.0 * values["F"]
            for key in values.keys() & {"F", "z", "T", "P"}:
                variable = stream.record.variables[key]
                if self.store.group_of(int(indices_of(variable).flat[0])).owner in members:
                    user.definition.start(variable, values[key])
            if stream.record.theta.fixed:  # its saturation point would be a worse guess than the feeds' T and P
                user.definition.start(stream.h, stream.enthalpy_at(np.array([stream.T.value]), stream.P.value)[0])
            else:
                state_table(self.store, user.equilibrium, [stream]).equilibrate()

    def solve_unit(self, unit: PlacedUnit, in_recycle: bool = False) -> None:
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
        unit.requirements = required
        self._solve_as_specified(unit, section, in_recycle)
        self._fixed[stated] = False

    def _solve_as_specified(self, unit: PlacedUnit, section: Section, in_recycle: bool) -> None:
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
        if not solved or self._steer(section, unit.requirements, iterations=6 if in_recycle else 40) is False:
            self._explain(unit)
            if self._unsettled and not in_recycle:  # the inlets will change yet, and it may have run into a flat region
                self.store.value[section.variables] = unsteered

    def _has_duty(self, unit: PlacedUnit) -> bool:
        heats = [group.indices for group in unit.groups if group.measure.unit == "W" and group.rank]
        return any((self._fixed[indices] & (self._values[indices] != 0)).any() for indices in heats)

    def _solve_afresh(self, unit: PlacedUnit, section: Section, patient: bool, easy: bool) -> bool:
        store, variables = self.store, section.variables

        attempt = self._attempt if self.retried is None or unit.name in self.retried else 0
        given = store.guessed[variables] & (not attempt)
        boxed = store.upper[variables] < store.declared_upper[variables]
        if boxed.any():  # units assume no change in pressure, which a range for it usually rules out
            given |= boxed & np.array([store.group_of(index).measure.unit == "Pa" for index in variables.tolist()])

        before = store.value[variables]

        def guess(easy: bool, held: np.ndarray) -> None:
            store.value[variables] = before
            self._specify(section)
            guess_streams(unit, section.table)
            if easy or len(section.unknowns) != len(section.rows):
                self.assumed = True
                make_square(section, assumptions_of(unit.definition, attempt), easy, held)
                guess_streams(unit, section.table)

        guess(easy, given)
        fixed, guessed = store.fixed[variables], store.value[variables]
        if section.solve(self.monitor, persist=False) and not _meets_purity_by_being_empty(unit):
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

    def close(self, group: list[PlacedUnit], persist: bool) -> bool:
        """Solve a recycle: with its real specifications if they are all its own, or else with the assumed ones."""
        store, required = self.store, self._outside(group)
        real = self._section(*group, required=required)
        variables = real.variables
        fixed = store.fixed[variables]
        with store.draft("value") as trial, store.draft("fixed"):
            self._specify(real)
            store.fixed[np.intersect1d(variables[fixed], self._decisions)] = True
            differs = bool(required) or not np.array_equal(store.fixed[variables], fixed)
            solved = differs and len(real.unknowns) == len(real.rows) and real.solve(self.monitor, persist)
            if solved:
                trial.commit()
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
        if len(controls) < len(released) + sum(constraint.residual.size for constraint in required):
            return None
        return steer(section, controls, released, required, self.monitor, iterations)

    def _explain(self, unit: PlacedUnit) -> None:
        with self.store.draft("fixed", "value"):
            self._specify(self._section(unit))
            if cause := explanation_of(unit.definition):
                self.causes[unit] = cause

    def _specify(self, section: Section) -> None:
        store, variables = self.store, section.variables
        store.fixed[variables] = self._fixed[variables]
        store.value[variables] = np.where(self._fixed[variables], self._values[variables], store.value[variables])


def _stated_value(constraint: Constraint, unknowns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """If an equation sets some of the unknowns to something already known: their indices and that value."""
    left, right = constraint.relation.left, constraint.relation.right
    for variable, other in ((left, right), (right, left)):
        if not isinstance(variable, Variable) or variable.shape != constraint.residual.shape:
            continue
        if np.isin(indices_of(variable), unknowns).all() and not np.isin(indices_read(other.node), unknowns).any():
            return np.ravel(indices_of(variable)), np.broadcast_to(other.value, variable.shape).ravel()
    return np.zeros(0, dtype=int), np.zeros(0)


def _meets_purity_by_being_empty(unit: PlacedUnit) -> bool:
    """An empty outlet has any composition, so it meets a specified one in a way that nobody means."""
    least = 1e-9 * sum(inlet.F.value for inlet in unit.inlets)
    return any(outlet.F.value < least and outlet.z.fixed.any() for outlet in unit.outlets)
