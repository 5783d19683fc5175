"""Check a solution by routes other than the solver's residuals: balances here, and each stream's state apart."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...solver.errors import listing
from ...solver.numerics.model_problem import ModelProblem
from ...solver.numerics.problem import Point
from ..network.component_union import ComponentUnion
from ..network.feed import Feed
from ..network.findings import Finding
from ..network.network import Network
from ..network.state_tables import StateTables
from ..network.stream import Stream, connected
from ..network.translation import translated_streams
from ..network.unit import Unit
from ..thermo.state_table import StateTable
from ..thermo.states import mixed_enthalpy
from .causes import accumulation
from .closed_loops import audit_loops
from .data_audit import audit_data
from .fitness import audit_package
from .state_audit import StateAudit
from .survey import Survey
from .translations import lost_components

# All of these are empirical.
CLOSURE = 1e-6  # the relative error in a balance that is worth a word
# The share of a unit's whole flow below which a component cannot be followed: at best, and at the solver's tolerance.
ROUNDING, NOISE = 1e-14, 1e-11
EMPTY = 1e-12  # a stream with less than this share of the largest flow has no state worth checking
REACTING = 1e-3  # the share of a unit's flow that a reaction must make or use for its data to matter
MOLAR_MASS_ROUNDING = 1e-4  # relative
USUAL_ENTHALPY = 1e4  # J/mol; the size of an energy balance whose enthalpies happen to lie near zero
# Multiples of the plant's throughput: a flow that hides it in rounding errors, and a recycle that may be to blame.
SWAMPING, SWOLLEN = 1e9, 1e3


class _Part(NamedTuple):
    """The streams of one package."""

    streams: list[Stream]
    names: list[str]
    table: StateTable
    rows: np.ndarray  # among the plant's streams
    columns: np.ndarray  # among the plant's components


class Auditor:
    """Holds the plant's layout as index arrays, so that each audit is a few array operations."""

    def __init__(self, network: Network, flashed: StateTables) -> None:
        """`flashed` are the tables of the network's flashed streams, which remember their stability tests."""
        self._network = network
        self._flashed = flashed
        self._units = [unit for unit in network.units if not isinstance(unit.definition, Feed) and not unit.children]
        self._streams = network.streams
        self._translated = translated_streams(network.units)
        self._union = ComponentUnion(self._streams)
        position = {stream: k for k, stream in enumerate(self._streams)}
        outlets = StateTables(network.store, self._streams)
        self._parts = [
            _Part(
                own,
                [s.name for s in own],
                outlets.tables[key],
                np.array([position[s] for s in own]),
                self._union.columns(own[0]),
            )
            for key, own in outlets.streams.items()
        ]
        ports = [
            (row, position[connected(stream)], sign)
            for row, unit in enumerate(self._units)
            for sign, streams in ((1.0, unit.inlets), (-1.0, unit.outlets))
            for stream in streams
        ]
        self._rows, self._columns, self._signs = np.array(ports, dtype=int).reshape(-1, 3).T
        self._with_ports, self._first_ports = np.unique(self._rows, return_index=True)
        leaving = -np.bincount(self._columns, self._signs, len(self._streams))
        self._plant_sums = np.array([leaving, abs(leaving) / 2, np.ones(len(leaving))])
        self._with_checks = [u.definition for u in network.units if type(u.definition).audit is not Unit.audit]
        self._pumped = np.array([hasattr(unit.definition, "work") for unit in self._units], dtype=bool)
        components = self._union.components
        masses = [component.molar_mass or np.nan for component in components]
        contents = {"mass": masses} if np.isfinite(masses).all() else {}
        if all(component.atoms for component in components):
            elements = dict.fromkeys(element for component in components for element in component.atoms)
            contents |= {element: [component.atoms.get(element, 0) for component in components] for element in elements}
        self._conserved = list(contents)
        self._contents = np.array(list(contents.values()), dtype=float).reshape(len(contents), len(components)).T
        self._leeway = self._contents * [CLOSURE + MOLAR_MASS_ROUNDING * (name == "mass") for name in contents]

    def findings(self, problem: ModelProblem) -> list[Finding]:
        """`problem` has the equations that were solved, and serves only to tell how closely."""
        if not self._streams:
            return []
        if lost := list(lost_components(self._translated)):  # nothing downstream of that means anything
            return [Finding(stream.record.producer, str(cause), impossible=True) for stream, cause in lost]
        solved = []
        F, P, h = np.zeros((3, len(self._streams)))
        flows = np.zeros((len(self._streams), len(self._union)))
        for part in self._parts:
            states = part.table.read()
            phases = states.phases(part.streams[0].properties)
            solved.append((part, states, phases))
            F[part.rows], P[part.rows] = part.table.values("F"), states.P
            h[part.rows] = mixed_enthalpy(*phases, states.theta)  # anew, from T, P and composition
            flows[part.rows[:, None], part.columns] = F[part.rows, None] * states.z
        flowing = F > EMPTY * F.max()
        net, through = self._sums(flows, flows)
        found = [*self._signs_of_flows(flows), *self._material(-net, through, problem)]
        if not found:
            found += self._plant(flows)
        found += audit_loops(self._network)
        found += [*self._energy(F, h), *self._pressures(P, flowing)]
        reacts = (abs(net) > REACTING * through.sum(axis=1, keepdims=True)).any(axis=0)
        for part, states, phases in solved:
            package = part.streams[0].properties
            survey = Survey(package, part.names, states, phases, flowing[part.rows])
            found += StateAudit(self._network, part.streams, self._flashed, survey).findings()
            if package.has_phases:  # can it and its data be trusted with these streams?
                found += [*audit_package(survey), *audit_data(survey, reacts[part.columns])]
        found += [finding for unit in self._with_checks for finding in unit.audit()]
        found += [finding for appendix in self._network.appendices for finding in appendix.audit()]
        return list(dict.fromkeys(found))

    def _sums(self, values: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of rows for each stream: the `values` that enter each unit less those that leave, and its mean of `sizes`."""
        net, through = np.zeros((2, len(self._units), values.shape[1]))
        net[self._with_ports] = np.add.reduceat(self._signs[:, None] * values[self._columns], self._first_ports)
        through[self._with_ports] = np.add.reduceat(sizes[self._columns], self._first_ports) / 2
        return net, through

    def _signs_of_flows(self, flows: np.ndarray) -> Iterator[Finding]:
        for k in () if flows.min() >= 0 else np.flatnonzero(~(flows.min(axis=1) >= 0)):
            yield Finding(self._streams[k].name, "a flow is negative. Check the specifications upstream.", True)

    def _negligible(self, flow: np.ndarray, noise: float) -> np.ndarray:
        """What cannot be followed in a flow. An empty unit is left with rounding errors of the plant's usual flow."""
        return np.maximum(noise * flow, ROUNDING * self._network.usual_flow.value)

    def _unbalanced(self, gain: np.ndarray, through: np.ndarray, noise: float) -> tuple[np.ndarray, np.ndarray]:
        """For each row of net gains: the components that change, and the conserved quantities that this breaks.

        Changes are set against each other and not against the whole flow, so a trace counts at its own size.
        """
        changed = abs(gain) > CLOSURE * through + self._negligible(through.sum(axis=1, keepdims=True), noise)
        if not self._conserved:  # whatever the molar masses, something cannot only appear or only vanish
            appears = (changed & (gain > 0)).any(axis=1)
            vanishes = (changed & (gain < 0)).any(axis=1)
            return changed, (appears != vanishes)[:, None]
        changes = gain * changed
        allowed = np.where(changed, 1e-9 * through, abs(gain)) @ self._contents + abs(changes) @ self._leeway
        return changed, abs(changes @ self._contents) > allowed

    def _material(self, gain: np.ndarray, through: np.ndarray, problem: ModelProblem) -> Iterator[Finding]:
        changed, broken = self._unbalanced(gain, through, ROUNDING)
        if not broken.any():
            return
        # Only now is it worth finding how closely the equations were solved.
        problem = problem.held(np.zeros(0, dtype=int))
        noise = np.clip(1e3 * Point(problem, problem.start).infeasibility, ROUNDING, NOISE)
        changed, broken = self._unbalanced(gain, through, noise)
        names = self._union.names
        for row in np.flatnonzero(broken.any(axis=1)):
            lost = [name for name, off in zip(self._conserved or ["mass"], broken[row]) if off]
            elements = "elements" if len(lost) > 1 else "element"
            what = "mass" if "mass" in lost else f"the {elements} {listing(lost)}"
            entering = through[row] - gain[row] / 2
            changes = [
                f"{names[k]} {entering[k]:.5g} in, {entering[k] + gain[row, k]:.5g} out"
                for k in np.flatnonzero(changed[row])
            ]
            message = f"it does not conserve {what} ({'; '.join(changes[:4])}, in mol/s). Check its balance equations."
            yield Finding(self._units[row].name, message)

    def _plant(self, flows: np.ndarray) -> Iterator[Finding]:
        """Every unit can close to rounding while the plant does not, if a recycle has grown without limit."""
        gain, through, in_all = self._plant_sums @ flows
        rounding = 1e-13 * in_all + NOISE * in_all.sum()
        swamped = flows.sum(axis=1).max() > SWAMPING * through.sum() > 0
        size = through if swamped else through + rounding / CLOSURE
        changed, broken = self._unbalanced(gain[None], size[None], NOISE)
        if broken.any() or swamped:
            stream = self._streams[int(flows.sum(axis=1).argmax())]
            recycles = [s for s in self._network.stand_ins.values() if s.F.value > SWOLLEN * through.sum()]
            if recycles:
                fractions = self._union.spread([stream], [stream.z.value])[0]
                positions = np.flatnonzero(fractions[self._union.columns(recycles[0])] > 1e-3)
                yield Finding("plant", str(accumulation(recycles[0], positions)), True)
            else:
                names = listing(self._union.names[k] for k in np.flatnonzero(changed))
                yield Finding("plant", f"what enters and what leaves differ in {names}. Check the balance equations.")

    def _energy(self, F: np.ndarray, h: np.ndarray) -> Iterator[Finding]:
        H = F * h
        inputs = np.array(
            [np.nan if (value := unit.definition.energy_input()) is None else value for unit in self._units]
        )
        net, sizes = self._sums(H[:, None], (abs(H) + USUAL_ENTHALPY * F)[:, None])
        errors = net[:, 0] + inputs
        is_off = abs(errors) > CLOSURE * sizes[:, 0] + USUAL_ENTHALPY * self._negligible(F.max(), NOISE)
        for row in is_off.nonzero()[0].tolist():
            message = (
                f"its energy balance is off: {inputs[row]:.6g} W of heat and work enter, but its streams gain "
                f"{inputs[row] - errors[row]:.6g} W. Enthalpies already include heats of reaction; check its equations."
            )
            yield Finding(self._units[row].name, message)

    def _pressures(self, P: np.ndarray, flowing: np.ndarray) -> Iterator[Finding]:
        """Only a unit whose every outlet is above every inlet is sure to need a pump: a column's foot may be."""
        highest = np.zeros(len(self._units))  # of each unit's inlets
        lowest = np.full(len(self._units), np.inf)  # of its outlets
        signs, P = self._signs * flowing[self._columns], P[self._columns]
        highest[self._with_ports] = np.maximum.reduceat(np.where(signs > 0, P, 0), self._first_ports)
        lowest[self._with_ports] = np.minimum.reduceat(np.where(signs < 0, P, np.inf), self._first_ports)
        rises = (lowest > highest * (1 + CLOSURE)) & (highest > 0) & (lowest < np.inf) & ~self._pumped
        for row in rises.nonzero()[0].tolist():
            yield Finding.pressure_rise(self._units[row].name, highest[row], lowest[row])
