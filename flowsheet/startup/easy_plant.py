"""The easy plant: a block's units solved in turn, each with easy specifications, and its recycles gone round."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ...solver.numerics.monitor import Monitor, log
from ...solver.symbolic.graph import indices_read
from ...solver.symbolic.variables import Variable, indices_of
from ..network.topology import calculation_order, tears
from ..network.unit import PlacedUnit
from .easy_specifications import Ease, assumptions_of, make_square
from .guesses import guess_streams, guess_tears
from .section import Section, has_holdups

PASSES = 2  # round a recycle; the second has every stream at about its right state


import os

SOFT = eval(os.environ.get("SOFT", "(0,1,1)"))


class EasyPlant:
    """Changes the store's specifications, so it belongs inside a draft of them.

    Each `attempt` after the first lets the units assume something else.
    """

    def __init__(
        self, units: Sequence[PlacedUnit], sections: Mapping[PlacedUnit, Section], monitor: Monitor, attempt: int
    ) -> None:
        self._units = units
        self._sections = sections
        self._monitor = monitor
        self._store = store = units[0].store
        self._fixed = store.fixed.copy()
        self._values = store.value.copy()
        self._solved: set[PlacedUnit] = set()
        self._attempt = attempt
        # The units take their first choices together, then their second, and after that each draws its own.
        random = np.random.default_rng(attempt)
        self._attempts = {}
        for unit in units:
            sets = unit.definition.assumption_sets
            self._attempts[unit] = attempt % sets if attempt < 2 or len(units) == 1 else int(random.integers(sets))

    @property
    def is_solved(self) -> bool:
        return self._solved.issuperset(self._units)

    def solve(self) -> None:
        for group in calculation_order(self._units) if len(self._units) > 1 else [list(self._units)]:
            if not tears(group):
                self._solve_unit(group[0], is_last_pass=True)
                continue
            guess_tears(group)
            for count in range(1, PASSES + 1):
                for unit in group:
                    self._solve_unit(unit, is_last_pass=count == PASSES)

    def go_round(self, passes: int) -> None:
        """More passes over all the units, and then Aitken's step toward the limit of each recycle's flows."""
        torn = tears(self._units)
        flows = []
        for _ in range(passes):
            for unit in self._units:
                if unit.inlets and not self._sections[unit].newton(self._monitor, least_length=0.1):
                    self._solved.discard(unit)
                    self._solve_unit(unit, is_last_pass=True)
            flows.append(np.array([stream.F.value * stream.z.value for stream, _ in torn]))
        self.flows = flows

    def extrapolate(self) -> None:
        first, second = np.diff(self.flows[-3:], axis=0)
        rate = np.clip(np.nan_to_num(second / first), -0.9, 0.999)
        limits = np.clip(self.flows[-1] + second * rate / (1 - rate), 0.1 * self.flows[-1], 10 * self.flows[-1])
        for (stream, user), limit in zip(tears(self._units), limits):
            if limit.sum() > 0:
                user.definition.start(stream.F, limit.sum())
                user.definition.start(stream.z, limit / limit.sum())

    def _solve_unit(self, unit: PlacedUnit, is_last_pass: bool) -> None:
        """If nothing works, the unit keeps its guess."""
        section = self._sections[unit]
        is_column = has_holdups(unit) and len(unit.outlets) > 1
        if unit in self._solved and not is_column and section.newton(self._monitor, None, 10, 0.2):
            return
        self._solved.discard(unit)
        alone = sum(bool(other.inlets) for other in self._units) == 1
        eases = [Ease.USUAL] if is_column or alone or self._attempt % 2 else [Ease.INTENSIVE, Ease.USUAL]
        # On a first pass a specification may be out of reach. A guess that honours it then serves the units
        # downstream better than the answer to an easier one.
        is_soft = bool(SOFT[self._attempt % len(SOFT)])
        ways = [(ease, is_soft) for ease in (eases if is_last_pass else eases[:1])]
        if is_column and not is_soft:
            ways.append((Ease.USUAL, True))
        tried = []
        for ease, is_soft in ways:
            self._guess(unit, section, ease, is_soft)
            choice = self._store.fixed[section.variables].tobytes(), is_soft
            if choice not in tried and (section.newton(self._monitor) or section.run_in_false_time(self._monitor)):
                self._solved.add(unit)
                return
            log.debug("%s is not solved with %s specifications", unit.name, ease.name)
            tried.append(choice)

    def _guess(self, unit: PlacedUnit, section: Section, ease: Ease, is_soft: bool) -> None:
        store, variables = self._store, section.variables
        store.fixed[variables] = self._fixed[variables]
        store.value[variables] = np.where(
            self._fixed[variables] | store.guessed[variables], self._values[variables], store.value[variables]
        )
        adopt_stated_values(unit, section)
        guess_streams(unit, section.table)
        specified = store.fixed[variables]
        attempt = self._attempts[unit]
        held = (store.changed_at[variables] > 0) & store.guessed[variables] & (attempt == 0 or not unit.inlets)
        make_square(section, ease, held, assumptions_of(unit.definition, attempt))
        for variable, value in unit.definition.softer() if is_soft else ():
            indices = indices_of(variable)
            store.value[indices] = np.where(
                store.fixed[indices], np.minimum(value, store.value[indices]), store.value[indices]
            )
        if not np.array_equal(store.fixed[variables], specified):
            guess_streams(unit, section.table)


def adopt_stated_values(unit: PlacedUnit, section: Section) -> None:
    """An equation such as `valve.P == column.P` is as good as a specification, at the other side's present value."""
    store = section.store
    for constraint in unit.requirements:
        relation = constraint.relation
        for variable, other in ((relation.left, relation.right), (relation.right, relation.left)):
            if (
                relation.sense != "=="
                or not isinstance(variable, Variable)
                or variable.shape != constraint.residual.shape
            ):
                continue
            indices, unknowns = indices_of(variable), section.unknowns
            if np.isin(indices, unknowns).all() and not np.isin(indices_read(other.node), unknowns).any():
                store.value[indices] = np.clip(other.value, store.lower[indices], store.upper[indices])
                store.fixed[indices] = True
                break
