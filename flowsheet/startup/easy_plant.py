"""The easy plant: a block's units solved in turn, each with easy specifications, and its recycles gone round."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from math import prod
from typing import NamedTuple

import numpy as np

from ...solver.numerics.monitor import Monitor, log
from ...solver.symbolic.store import Store
from ..checks.recycles import Pass
from ..network.stream import Stream, connected
from ..network.topology import calculation_order, entering, leaving, tears
from ..network.unit import PlacedUnit
from .blocks import PlantBlock
from .easy_specifications import (
    Ease,
    Specifications,
    adopt_stated_values,
    assumptions_of,
    make_square,
    soften,
)
from .entrainer import first_charges
from .guesses import guess_charge, guess_streams, guess_tear, is_mixing
from .section import QUICK_LENGTH, Section, has_holdups

# Aitken's step takes a recycle's flows to have this gain at most, and moves them by this factor at most.
LARGEST_GAIN, LARGEST_LEAP = 0.999, 10.0


class Variant(NamedTuple):
    """One way to make a plant easy."""

    attempt: int  # which of their assumptions the units make
    is_soft: bool  # the units take their `softer` values, such as a low tray efficiency
    keeps_results: bool  # specifications such as an outlet temperature stay wherever they can be met
    closes_first: bool  # recycles are closed before the specifications move, and not along with them


def variant(attempt: int) -> Variant:
    """The first is nearest to the real plant, and the later ones mix the choices."""
    is_even = attempt % 2 == 0
    return Variant(attempt, is_soft=attempt % 3 != 0, keeps_results=is_even, closes_first=is_even)


def choices_of(units: Iterable[PlacedUnit]) -> int:
    """How many sets of assumptions some units have together."""
    return prod(unit.definition.assumption_sets for unit in units)


def _choices(units: Sequence[PlacedUnit], attempt: int) -> dict[PlacedUnit, int]:
    """The units take their first assumptions together, then their second, and after that each draws its own."""
    if attempt < 2 or len(units) == 1:
        return {unit: attempt % unit.definition.assumption_sets for unit in units}
    random = np.random.default_rng(attempt)
    return {unit: int(random.integers(unit.definition.assumption_sets)) for unit in units}


class EasyPlant:
    """It changes the store's specifications and bounds, so it belongs inside a draft of them."""

    def __init__(
        self,
        block: PlantBlock,
        sections: Mapping[PlacedUnit, Section],
        store: Store,
        monitor: Monitor,
        variant: Variant,
    ) -> None:
        self._block = block
        self._units = block.units
        self._sections = sections
        self._store = store
        self._monitor = monitor
        self._variant = variant
        self._real = Specifications.of(store)
        self._solved: set[PlacedUnit] = set()
        self.passes: list[Pass] = []
        self.softened: set[int] = set()  # store indices
        self._choices = _choices(self._units, variant.attempt)

    @property
    def unsolved(self) -> list[PlacedUnit]:
        """The units that failed, for the inlets that they had then."""
        return [unit for unit in self._units if unit not in self._solved]

    def solve(self) -> None:
        for circuit in self._block.circuits:
            guess_charge(circuit, self._block.requirements, self._monitor)
        for group in calculation_order(self._units):
            if not tears(group):
                self._solve_unit(group[0], is_last_pass=True)
                continue
            self._first_pass(group)
            for unit in group:  # now every stream has about its right state
                self._solve_unit(unit, is_last_pass=True)

    def _first_pass(self, group: list[PlacedUnit]) -> None:
        torn = dict(tears(group))
        closed = [stream for circuit in self._block.circuits for stream in circuit.streams]
        charges = first_charges(list(torn), entering(group), self._units, self._real.fixed)
        for unit in group:
            others = [inlet for inlet in unit.inlets if connected(inlet) not in torn]
            known = others if others and is_mixing(unit) else entering(group)
            for stream in (stream for stream, user in torn.items() if user is unit):
                # What it shares with a solved stream, as through an exchanger, must stay.
                with self._store.draft("guessed"):
                    self._store.guessed[self._solved_indices(group)] = True
                    guess_tear(stream, unit, known, charges.get(stream), is_closed=stream in closed)
            self._solve_unit(unit, is_last_pass=False)

    def _solved_indices(self, group: list[PlacedUnit]) -> np.ndarray:
        """All but the variables of a group's units that are yet to be solved."""
        waiting = [self._sections[unit].variables for unit in group if unit not in self._solved]
        return np.setdiff1d(np.arange(self._store.size), np.concatenate(waiting))

    def go_round(self, passes: int) -> None:
        """More passes of successive substitution, after a leap toward where the last ones were heading."""
        torn = tears(self._units)
        if self.passes:
            self._leap(torn)
        for _ in range(passes):
            for unit in self._units:
                if not self._sections[unit].newton(self._monitor, least_length=QUICK_LENGTH):
                    self._solved.discard(unit)
                    self._solve_unit(unit, is_last_pass=True)
            self.passes.append(Pass.at([stream for stream, _ in torn], leaving(self._units)))

    def _leap(self, torn: list[tuple[Stream, PlacedUnit]]) -> None:
        flows = self.passes[-1].flows
        first, second = np.diff([state.flows for state in self.passes[-3:]], axis=0)
        gain = np.clip(np.nan_to_num(second / first), -0.9, LARGEST_GAIN)
        limits = np.clip(flows + second * gain / (1 - gain), flows / LARGEST_LEAP, flows * LARGEST_LEAP)
        for (stream, user), row in zip(torn, limits):
            limit = row[self.passes[-1].components.columns(stream)]
            if limit.sum() > 0:
                user.definition.start(stream.F, limit.sum())
                user.definition.start(stream.z, limit / limit.sum())

    def _solve_unit(self, unit: PlacedUnit, is_last_pass: bool) -> None:
        """If nothing works, the unit keeps its guess."""
        section = self._sections[unit]
        # A column chooses its cut anew, as the recycle has changed its feed.
        is_column = has_holdups(unit) and len(unit.outlets) > 1
        if unit in self._solved and not is_column and section.newton(self._monitor, least_length=QUICK_LENGTH):
            return
        self._solved.discard(unit)
        tried = []
        for ease, is_soft in self._ways(is_column, is_last_pass):
            self._guess(unit, section, ease, is_soft)
            choice = self._store.fixed[section.variables].tobytes(), is_soft and is_column
            if choice not in tried and (section.newton(self._monitor) or section.run_in_false_time(self._monitor)):
                self._solved.add(unit)
                return
            log.debug("%s is not solved with its %s specifications", unit.name, ease.name.lower())
            tried.append(choice)

    def _ways(self, is_column: bool, is_last_pass: bool) -> list[tuple[Ease, bool]]:
        is_soft = self._variant.is_soft
        if is_column:
            return [(Ease.USUAL, True)] if is_soft else [(Ease.USUAL, False), (Ease.USUAL, True)]
        if not self._variant.keeps_results or len(self._units) == 1:
            return [(Ease.USUAL, is_soft)]
        # On a first pass a specification may be out of reach. A guess that honours it then serves the units
        # downstream better than the answer to an easier one.
        return [(Ease.INTENSIVE, is_soft), (Ease.USUAL, is_soft)] if is_last_pass else [(Ease.INTENSIVE, is_soft)]

    def _guess(self, unit: PlacedUnit, section: Section, ease: Ease, is_soft: bool) -> None:
        store, variables, choice = self._store, section.variables, self._choices[unit]
        self._real.put(store, variables)
        adopt_stated_values(unit, section)
        guess_streams(unit, section.tables)
        specified = store.fixed[variables]
        # What the user has freed is held where it has a value of theirs, or a range.
        is_boxed = np.isfinite(store.upper[variables] - store.lower[variables])
        has_value = store.guessed[variables] & (choice == 0 or not unit.inlets)
        held = (store.changed_at[variables] > 0) & (has_value | (is_boxed & (choice == 0)))
        make_square(section, ease, held, assumptions_of(unit.definition, choice))
        store.lift_user_bounds(section.unknowns)
        if is_soft:
            self.softened.update(soften(unit))
        if not np.array_equal(store.fixed[variables], specified):
            guess_streams(unit, section.tables)
