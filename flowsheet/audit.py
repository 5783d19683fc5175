"""Check a solution by routes other than the solver's residuals."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import csr_array

from ..solver.errors import listing
from .feed import Feed
from .findings import Finding
from .properties import flash
from .properties.equilibrium import clipped
from .recycles import accumulation_message
from .unit import Unit

if TYPE_CHECKING:
    from .flowsheet import Flowsheet

CLOSURE = 1e-6  # the relative error in a balance that is worth a word
NOISE = 1e-11  # the share of a unit's whole flow below which a component cannot be followed


class Auditor:
    """Holds the plant's layout as matrices, so that each audit is a few array operations."""

    def __init__(self, flowsheet: Flowsheet) -> None:
        self._flowsheet, components = flowsheet, flowsheet.components
        self._units = [unit for unit in flowsheet._order if not isinstance(unit, Feed) and not unit._children]
        self._streams = flowsheet.streams
        self._table = flowsheet._table_of(self._streams)
        position = {stream: k for k, stream in enumerate(self._streams)}
        ports = [
            (row, position[stream._root], sign)
            for row, unit in enumerate(self._units)
            for sign, streams in ((1.0, unit._inlets), (-1.0, unit._outlets))
            for stream in streams
        ]
        self._rows, self._columns, self._signs = np.array(ports, dtype=int).reshape(-1, 3).T
        self._net = csr_array((self._signs, (self._rows, self._columns)), (len(self._units), len(self._streams)))
        self._through = abs(self._net) / 2
        self._boundary = self._net.sum(axis=0)
        self._with_checks = [unit for unit in flowsheet._order if type(unit).audit is not Unit.audit]
        self._pumped = np.array([hasattr(unit, "work") or unit._checks_pressure for unit in self._units], dtype=bool)
        known = {"mass": components.molar_mass} if np.isfinite(components.molar_mass).all() else {}
        if all(component.atoms for component in components):
            known |= dict(zip(components.elements, components.atoms))
        self._conserved, self._contents = (
            list(known),
            np.array(list(known.values())).reshape(len(known), len(components)),
        )

    def findings(self) -> list[Finding]:
        if not self._streams:
            return []
        table = self._table
        F, states = table.values("F"), table.read()
        flows = F[:, None] * states.z
        flowing = F > 1e-12 * F.max()
        found = [*self._signs_of_flows(flows), *self._material(flows)]
        if not found:
            found += self._plant(flows)
        found += [*self._energy(F, states), *self._pressures(states.P, flowing), *self._phases(states, flowing)]
        found += self._ranges(states, flowing)
        return found + [finding for unit in self._with_checks for finding in unit.audit()]

    def _signs_of_flows(self, flows: np.ndarray) -> Iterator[Finding]:
        for k in np.flatnonzero(~(flows.min(axis=1) >= 0)):
            yield Finding(self._streams[k].name, "a flow is negative. Check the specifications upstream.", True)

    def _at_least_rounding(self, flow: np.ndarray) -> np.ndarray:
        """An empty unit is left with rounding errors of the size of the plant's usual flow."""
        return np.maximum(flow, 1e-3 * self._flowsheet._flow_scale)

    def _unbalanced(self, gain: np.ndarray, through: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each row of net gains: the components that change, and the conserved quantities that this breaks.

        Changes are set against each other and not against the whole flow, so a trace counts at its own size.
        """
        changed = abs(gain) > CLOSURE * through + NOISE * self._at_least_rounding(through.sum(axis=1, keepdims=True))
        if not self._conserved:  # whatever the molar masses, something cannot only appear or only vanish
            return changed, ((changed & (gain > 0)).any(axis=1) != (changed & (gain < 0)).any(axis=1))[:, None]
        allowed = np.where(changed, CLOSURE * abs(gain) + 1e-9 * through, abs(gain)) @ self._contents.T
        allowed[:, 0] += (
            1e-4 * abs(gain * changed) @ self._contents[0] * (self._conserved[0] == "mass")
        )  # rounded masses
        return changed, abs((gain * changed) @ self._contents.T) > allowed

    def _material(self, flows: np.ndarray) -> Iterator[Finding]:
        gain, through = -(self._net @ flows), self._through @ flows
        changed, broken = self._unbalanced(gain, through)
        names = self._flowsheet.components.names
        for row in np.flatnonzero(broken.any(axis=1)):
            lost = [name for name, off in zip(self._conserved or ["mass"], broken[row]) if off]
            what = "mass" if "mass" in lost else f"the element{'s' * (len(lost) > 1)} {listing(lost)}"
            entering = through[row] - gain[row] / 2
            changes = [
                f"{names[k]} {entering[k]:.5g} in, {entering[k] + gain[row, k]:.5g} out"
                for k in np.flatnonzero(changed[row])
            ]
            message = f"it does not conserve {what} ({'; '.join(changes[:4])}, in mol/s). Check its balance equations."
            yield Finding(self._units[row].name, message)

    def _plant(self, flows: np.ndarray) -> Iterator[Finding]:
        """Every unit can close to rounding while the plant does not, if a recycle has grown without limit."""
        gain, through = -self._boundary @ flows, abs(self._boundary) @ flows / 2
        rounding = 1e-13 * flows.sum(axis=0) + NOISE * flows.sum()
        swamped = flows.sum(axis=1).max() > 1e9 * through.sum() > 0
        changed, broken = self._unbalanced(gain[None], through[None] + (not swamped) * rounding / CLOSURE)
        if broken.any() or swamped:
            stream = self._streams[int(flows.sum(axis=1).argmax())]
            recycles = [s for s in self._flowsheet._placeholders.values() if s.F.value > 1e3 * through.sum()]
            if recycles:
                positions = np.flatnonzero(stream.z.value > 1e-3)
                yield Finding("plant", accumulation_message(recycles[0], positions), True)
            else:
                names = listing(self._flowsheet.components.names[k] for k in np.flatnonzero(changed))
                yield Finding("plant", f"what enters and what leaves differ in {names}. Check the balance equations.")

    def _energy(self, F: np.ndarray, states: flash.States) -> Iterator[Finding]:
        """Enthalpies are computed anew from T, P and composition."""
        H = F * flash.enthalpy(self._flowsheet.properties, states)
        inputs = np.array([np.nan if (value := unit.energy_input()) is None else value for unit in self._units])
        errors, sizes = self._net @ H + inputs, self._through @ (abs(H) + 1e4 * F)
        for row in np.flatnonzero(abs(errors) > CLOSURE * sizes + NOISE * 1e4 * self._at_least_rounding(F.max())):
            message = (
                f"its energy balance is off: {inputs[row]:.6g} W of heat and work enter, but its streams gain "
                f"{inputs[row] - errors[row]:.6g} W. Enthalpies already include heats of reaction; check its equations."
            )
            yield Finding(self._units[row].name, message)

    def _pressures(self, P: np.ndarray, flowing: np.ndarray) -> Iterator[Finding]:
        highest = np.zeros((2, len(self._units)))
        np.maximum.at(highest, ((self._signs < 0) * 1, self._rows), (P * flowing)[self._columns])
        for row in np.flatnonzero((highest[1] > highest[0] * (1 + CLOSURE)) & (highest[0] > 0) & ~self._pumped):
            yield Finding.pressure_rise(self._units[row].name, *highest[:, row])

    def _phases(self, states: flash.States, flowing: np.ndarray) -> Iterator[Finding]:
        package, solved = self._flowsheet.properties, self._flowsheet._table()
        if not package.depends_on_composition:
            return
        for row, fraction in zip((unstable := solved.unstable())[0], clipped(unstable[1].theta)):
            stream = solved.streams[row]
            message = f"this state is unstable: a flash at its T and P gives a vapour fraction of {fraction:.4g}."
            if stream.F.value > 0:
                yield Finding(stream.name, f"{message} Move a specification away from the critical region.", True)
        rows = np.flatnonzero(flowing & (states.theta < 1))
        splitting = rows[two_liquids(flash.phases(package, states.at(rows))[0])] if len(rows) else rows
        if len(splitting):
            message = "the liquid would split into two liquids, which is not modelled, so its equilibrium is wrong."
            yield Finding(listing((self._streams[k].name for k in splitting), most=3), message)

    def _ranges(self, states: flash.States, flowing: np.ndarray) -> Iterator[Finding]:
        package, T = self._flowsheet.properties, states.T[:, None]
        shares = {kind: states.z * flowing[:, None] for kind in package.correlations}
        if package.liquid_correlations:
            liquid = flash.phases(package, states)[0].x * (flowing & (states.theta < 1))[:, None]
            shares[package.liquid_correlations[0]] = liquid
        for kind, share in shares.items():
            correlations = [component.correlation(kind) for component in package.components]
            low, high = np.array([[c.Tmin, c.Tmax] for c in correlations]).T
            cold, hot = (0.5, 1.5) if kind in package.correlations else (0.8, 1.2)
            outside = (share > 0.1) & ((T < cold * low) | (T > hot * high))
            for k in np.flatnonzero(outside.any(axis=0)):
                row = int(outside[:, k].argmax())
                message = (
                    f"at {states.T[row]:.0f} K, the {kind.replace('_', ' ')} of {package.components.names[k]} is "
                    f"extrapolated well outside its range of {low[k]:.0f} to {high[k]:.0f} K. Treat the result with care."
                )
                yield Finding(self._streams[row].name, message)


def two_liquids(liquid: flash.Phase) -> np.ndarray:
    """Which liquids lie above the tangent plane of another, found by a few substitutions from each pure component."""
    package, (n, count) = liquid.properties, liquid.x.shape
    potentials = np.repeat(np.log(liquid.x + 1e-300) + liquid.ln_fugacity_coefficients, count, axis=0)
    T, P = np.repeat(liquid.T[:, 0], count), np.repeat(liquid.P[:, 0], count)
    trial, splits = np.tile(np.eye(count), (n, 1)), np.zeros(n * count, dtype=bool)
    for _ in range(3):
        phase = package.phase("liquid", T, P, trial)
        gap = phase.ln_fugacity_coefficients - potentials
        distance = phase.mean(np.log(trial + 1e-300) + gap)
        splits |= (distance < -1e-4) & (
            package.packing(phase) > flash.TWO_LIQUIDS if package.phases_can_merge else True
        )
        trial = np.exp(-gap + gap.min(axis=1, keepdims=True))
        trial /= trial.sum(axis=1, keepdims=True)
    return splits.reshape(n, count).any(axis=1)
