"""The states of many streams as arrays, and their upkeep between Newton steps."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...solver.symbolic.store import Store
from ...solver.symbolic.variables import Variable
from . import flash, two_phase
from .extended_fraction import EQUILIBRIUM, clipped
from .fluid import Fluid
from .states import States

# How firmly a re-flash keeps the vapour fraction that Newton chose. In a narrow-boiling mixture that fraction
# follows from the energy balance, and T says almost nothing about it.
STIFFNESS = 2.0
FAR = 0.02  # a phase residual that Newton's method alone might not recover from
JUMP = 0.2  # J/(mol K): an error in enthalpy, over T, that is worth a search
GUESS_JUMP = 2.0  # the same in a first guess
# A stream's name for each field of its states.
VARIABLES = ("T", "P", "z", "vapor_fraction", "ln_K", "regime", "ln_K_liquids", "second_liquid")


class StateTable:
    """Reads and writes the store, with a row for each of some streams, whose variables are given by name."""

    def __init__(self, package: Fluid, store: Store, states: Sequence[Mapping[str, Variable]]) -> None:
        self.package = package
        self.store = store
        self.size = len(states)
        keys = states[0] if states else ()
        self._own = {key: np.array([state[key].node.data for state in states]) for key in keys}
        self._tested = np.full((self.size, len(package.components) + 2 + len(self._parameters())), np.nan)
        self._verdicts: States | None = None

    def _parameters(self) -> np.ndarray:
        return self.package.live_pairs.levels() if self.package.live_pairs else np.zeros(0)

    def _place_of(self, states: States) -> np.ndarray:
        """A stability test holds only near the state, and the binary parameters, that it was made for."""
        place = place_of(states)
        return np.hstack([place, np.tile(self._parameters(), (len(place), 1))]) if self.package.live_pairs else place

    def indices(self, key: str) -> np.ndarray:
        return self.store.alias.take(self._own[key])

    def values(self, key: str) -> np.ndarray:
        return self.store.value.take(self.indices(key))

    def read(self) -> States:
        T, P, z, theta = map(self.values, ("T", "P", "z", "vapor_fraction"))
        if "ln_K" in self._own:
            ln_K = self.values("ln_K")
        else:
            ln_K = self.package.starting_ln_K(T, P) if self.package.has_phases else np.zeros_like(z)
        return States(T, P, z, theta, ln_K, np.rint(self.values("regime")) if "regime" in self._own else 0 * T)

    def write(self, states: States, *also: str) -> None:
        """Store the phase split, and `also` T or P, except what is specified."""
        for key, values in zip(VARIABLES, states):
            if key in self._own and (key in also or key not in ("T", "P", "z")):
                self._set(key, values)

    def _set(self, key: str, values: np.ndarray) -> None:
        store, indices = self.store, self.indices(key)
        free = ~store.fixed[indices] & np.isfinite(values)
        store.value[indices[free]] = values.clip(store.lower.take(indices), store.upper.take(indices))[free]

    def stable(self, states: States, rows: np.ndarray, within: np.ndarray | float = 1e-9) -> States:
        """Flash some rows from scratch, except those that have moved less than `within` since their last flash."""
        key = self._place_of(states)
        stale = rows[~(abs(key - self._tested)[rows].max(axis=1) <= within)]
        self._verdicts = self._verdicts or states.copy()
        if len(stale):
            self._verdicts.put(stale, flash.flash(self.package, states.T[stale], states.P[stale], states.z[stale]))
            self._tested[stale] = key[stale]
        return replace(self._verdicts.at(rows), T=states.T[rows], P=states.P[rows], z=states.z[rows])

    def equilibrate(self, keep_enthalpy: np.ndarray | bool = False) -> None:
        """Make each state consistent with its T and P, or with its vapour fraction where that is specified.

        The rows marked in `keep_enthalpy` take another T if theirs is far from fitting their enthalpy.
        """
        store, states = self.store, self.read()
        saturated = store.fixed[self.indices("vapor_fraction")] & self.package.has_phases
        rows = np.flatnonzero(~saturated)
        if len(rows):
            states.put(rows, self.stable(states, rows))
        kept = np.flatnonzero(keep_enthalpy & ~saturated)
        if len(kept) and self.package.has_phases:
            found = states.at(kept)
            self._match_enthalpy(states, kept, found, np.arange(len(kept)), GUESS_JUMP)
            states.put(kept, found)
        for k in np.flatnonzero(saturated):
            T_known, P_known = (store.fixed[self.indices(key)[k]] for key in ("T", "P"))
            target, state = states.theta[k], states.at(np.array([k]))
            given = (float(state.T[0]), None) if T_known and not P_known else (None, float(state.P[0]))
            found = flash.search(self.package, *given, state.z[0], lambda s, target=target: s.theta - target)
            if found is None:
                found = replace(state, ln_K=self.package.starting_ln_K(state.T, state.P))
            states.put(np.array([k]), replace(found, theta=np.array([target]), regime=np.zeros(1)))
        self.write(states, "T", "P")
        self._set("h", flash.enthalpy(self.package, self.read() if saturated.any() else states))

    def settle(self) -> None:
        """At a trial point, re-flash the states that are far from equilibrium, and keep clear of the trivial root."""
        package = self.package
        if not self.size or not package.has_phases:
            return
        states = self.read()
        free = ~self.store.fixed[self.indices("vapor_fraction")]
        alone, beta = states.regime != EQUILIBRIUM, clipped(states.theta)
        far = lost = np.zeros(len(free), dtype=bool)
        if package.depends_on_composition:
            gaps = self._gaps(states)
            far = ~(abs(gaps.step * (states.z > 0)).max(axis=1) < np.where(states.theta == beta, 0.1, 0.01))
            imbalance = gaps.imbalance
            if package.phases_can_merge:
                lost = _is_lost(gaps)
        else:
            imbalance = two_phase.imbalance(states.z, states.ln_K, beta)
        far = far | (free & ~(abs(states.theta - beta + imbalance) < FAR))
        if not (far | lost | alone).any():
            return
        usable = np.isfinite(states.ln_K.sum(axis=1)) & (states.z.sum(axis=1) > 0)
        rows = np.flatnonzero(far & usable & ~alone & ~lost)
        if len(rows):
            found, errors = two_phase.substitute(package, states.at(rows), free[rows], 9, STIFFNESS)
            states.put(rows, found)
            if package.phases_can_merge:
                outside = found.theta != clipped(found.theta)
                lost[rows] = _is_lost(self._gaps(found)) | (outside & ~(errors < 1e-3))
        retest = np.flatnonzero((lost | alone) & free & usable)
        if len(retest):
            # An incipient phase shows well before a real one, so a fluid that had none needs no test for a while.
            found = self.stable(states, retest, within=np.where(alone[retest], 0.05, 1e-9))
            self._follow_enthalpy(states, retest, found)
            same = alone[retest] & (found.regime != EQUILIBRIUM)
            if (same & (found.regime != states.regime[retest])).any():
                # A supercritical fluid keeps its label for now, as a new one would be a jump in the equations.
                same &= (found.regime == states.regime[retest]) | (self._gaps(self.read()).contrast[retest] == 0)
            states.put(retest[~same], found.at(~same))
        collapsed = np.flatnonzero((lost | alone) & ~free)
        if len(collapsed):  # both phases are required, so push them apart
            states.ln_K[collapsed] = package.estimate_ln_K(states.T[collapsed], states.P[collapsed])
            states.regime[collapsed] = EQUILIBRIUM
        if len(rows) or len(retest) or len(collapsed):
            self.write(states, "T")

    def _follow_enthalpy(self, states: States, rows: np.ndarray, found: States) -> None:
        """Where a step in T has jumped the two-phase region, take the state at the step's enthalpy instead.

        Near the critical point that region is too narrow for steps in T to find, but it is wide in enthalpy.
        """
        beta = clipped(found.theta)
        jumped = (beta != found.theta) & (abs(beta - clipped(states.theta[rows])) > 1e-3)
        self._match_enthalpy(states, rows, found, np.flatnonzero(jumped), JUMP)

    def _match_enthalpy(self, states: States, rows: np.ndarray, found: States, at: np.ndarray, jump: float) -> None:
        """Mend those of the states `found` for some `rows` that are `at` some places, if they are off by a `jump`."""
        at = at[~self.store.fixed[self.indices("T")[rows[at]]]]
        h = self.values("h")[rows[at]]
        if len(at):
            is_off = abs(flash.enthalpy(self.package, found.at(at)) - h) > jump * found.T[at]
            at, h = at[is_off], h[is_off]
        if len(at):
            better = flash.at_enthalpy(self.package, found.at(at), h)
            found.put(at, better)
            states.T[rows[at]] = better.T

    def _gaps(self, states: States) -> two_phase.Gaps:
        return two_phase.gaps(self.package, states.T, states.P, states.z, states.theta, states.ln_K)

    def mend_unstable(self) -> bool:
        """Put each stream that is in an unstable state into its stable one, and say whether there were any."""
        if not self.package.depends_on_composition:
            return False
        rows, stable = self.unstable(relabel=True)
        if len(rows):
            states = self.read()
            states.put(rows, stable)
            self.write(states)
        return bool(len(rows))

    def unstable(self, relabel: bool = False) -> tuple[np.ndarray, States]:
        """The rows that are one phase by their equations but not by a flash from scratch, and that flash."""
        states = self.read()
        rows = np.flatnonzero(states.theta != clipped(states.theta))
        if not self.package.phases_can_merge or not len(rows):
            return rows[:0], states.at(rows[:0])
        found = self.stable(states, rows, within=1e-4)
        doubtful = rows[abs(clipped(found.theta) - clipped(states.theta[rows])) > 1e-6]
        if not len(doubtful):
            return doubtful, states.at(doubtful)
        found = self.stable(states, doubtful)
        # The same fluid under another label is no fault, nor is a pure one on its boiling point.
        differs = abs(flash.enthalpy(self.package, found) - self.values("h")[doubtful]) > 1e-2
        differs |= relabel & (found.theta != clipped(found.theta))
        differs &= (abs(states.theta - clipped(states.theta))[doubtful] > 1e-6) | (found.theta == clipped(found.theta))
        return doubtful[differs], found.at(differs)


def _is_lost(gaps: two_phase.Gaps) -> np.ndarray:
    """Whether the two phases have merged, changed places, or both become liquids."""
    return ~(gaps.contrast > 0) | (gaps.vapor_packing > two_phase.TWO_LIQUIDS)


def place_of(states: States) -> np.ndarray:
    """T, P and z on scales in which equal moves matter about equally to the phases."""
    return np.concatenate([5 * np.log(states.T)[:, None], np.log(states.P)[:, None], np.log(states.z + 1e-8) / 4], 1)
