"""The audit of each stream's state: its phases, the range of its correlations, and what was asked of it."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from ...solver.errors import listing
from ...solver.symbolic.graph import indices_read
from ...solver.symbolic.variables import indices_of
from ..components.components import Components
from ..network.findings import Finding
from ..network.network import Network
from ..network.state_tables import StateTables
from ..network.stream import Stream
from ..thermo.states import PresentPhase, ThreePhaseStates, ln_fugacity_coefficients, present_phases
from ..thermo.trial_phases import ITERATIONS, lacks_a_liquid
from .causes import no_two_phases
from .emptiness import is_meant_to_be_empty
from .survey import Survey

GAS_MARGINS, LIQUID_MARGINS = (0.5, 1.5), (0.8, 1.2)  # on the ends of a correlation's range; empirical
QUICK_TEST = 2  # substitutions, where no pair is known to split; empirical


class StateAudit:
    """The `survey` has a row for each of the `streams`, which have one package. `flashed` is the plant's."""

    def __init__(self, network: Network, streams: list[Stream], flashed: StateTables, survey: Survey) -> None:
        self._network = network
        self._package = streams[0].properties
        self._streams = streams
        self._flashed = flashed
        self._states = survey.states
        self._flowing = survey.flowing
        self._liquid = survey.x

    def findings(self) -> list[Finding]:
        checks = self._phases, self._further_liquids, self._empty_products, self._supercritical, self._boiling
        return [finding for check in (*checks, self._ranges) for finding in check()]

    def _empty_products(self) -> Iterator[Finding]:
        """A purity beyond reach can be met by a product that does not flow, whose composition is then anything."""
        empty = [self._streams[k] for k in (~self._flowing).nonzero()[0].tolist()]
        users = [c for c in self._network.constraints if not c.owner and c.enabled] if empty else []
        binding = {c: indices_read(c.residual.node) for c in users if np.min(abs(c.residual.value), initial=1) < 1e-7}
        for stream in empty:
            unit, z = self._network.by_name[stream.record.producer], indices_of(stream.z)
            if (
                is_meant_to_be_empty(stream)
                or "z" not in stream.record.own
                or not any(inlet.F.value for inlet in unit.inlets)
            ):
                continue
            asked = [self._network.store.user_name(index) for index in z[stream.z.fixed].tolist()]
            required = [c for c, read in binding.items() if np.isin(z, read).any() and indices_of(stream.F) not in read]
            # A limit may bind on a branch that the optimizer had other reasons to empty.
            impossible = bool(asked) or any(c.sense == "==" for c in required)
            asked += [repr(c.name) for c in required]
            if asked:
                message = (
                    f"the purity asked by {listing(asked, most=2)} is met here only with nothing flowing. "
                    f"Ask for a least flow too, or for less purity, or make {unit.name} separate better."
                )
                yield Finding(stream.name, message, impossible)

    def _boiling(self) -> Iterator[Finding]:
        """At a pure fluid's boiling point every vapour fraction solves the equations, and Newton stops at an end."""
        at_end = abs(abs(self._states.theta - 0.5) - 0.5) < 1e-9
        for row in (self._flowing & at_end).nonzero()[0].tolist():
            if not self._states.z[row].max() > 1 - 1e-12:
                continue
            stream = self._streams[row]
            state = stream.record.source if stream.record.phase and stream.record.source else stream
            theta = state.record.theta
            if state.T.fixed and not theta.fixed and min(abs(theta.value), abs(theta.value - 1)) < 1e-9:
                message = (
                    "it is a pure fluid at its boiling point, where T and P leave the vapour fraction open. "
                    "Specify vapor_fraction or duty instead of T."
                )
                yield Finding(stream.name, message)

    def _supercritical(self) -> Iterator[Finding]:
        """Without an equation of state, vapour pressures go on past the critical point, where nothing boils."""
        package = self._package
        if package.phases_can_merge or not package.has_phases:
            return
        Tc = np.where(self._states.z > 0, _critical_temperatures(package.components), 0).max(axis=1)
        for row in (self._flowing & (self._states.T > Tc) & (self._states.theta <= 1)).nonzero()[0].tolist():
            stream, reason = self._streams[row], f"nothing in it is liquid above {Tc[row]:.5g} K"
            if stream.record.theta.fixed and not stream.record.phase:
                state = f"{self._states.T[row]:.5g} K and {self._states.P[row] / 1e5:.5g} bar"
                quantity = "temperature" if stream.T.fixed else "pressure"
                yield Finding(stream.name, str(no_two_phases(stream, state, reason, quantity)), True)
            elif self._states.theta[row] < 1:
                message = f"it holds liquid at {self._states.T[row]:.5g} K, but {reason}. Use PengRobinson or SRK."
                yield Finding(stream.name, message)
                return

    def _phases(self) -> Iterator[Finding]:
        package, equilibrium = self._package, self._streams[0].record.equilibrium
        if not package.depends_on_composition:
            return
        solved = self._flashed.tables[equilibrium]
        rows, stable = solved.unstable()
        for row, phases in zip(rows, present_phases(package, stable) if len(rows) else ()):
            stream = self._flashed.streams[equilibrium][row]
            if stream.F.value > 0:
                yield Finding(stream.name, _instability(phases), True)

    def _further_liquids(self) -> Iterator[Finding]:
        package, states = self._package, self._states
        if not package.depends_on_composition:
            return
        if isinstance(states, ThreePhaseStates):
            rows = np.flatnonzero(self._flowing & (states.amounts()[:, :2] > 0).all(axis=1))
            message = "a third liquid would form, and only two are modelled. Do not trust its equilibrium."
        else:
            rows = np.flatnonzero(self._flowing)
            message = (
                "the mixture would form two liquids, or another than the one found, and this package models one. "
                f"Give {type(package).__name__} liquids=2, or do not trust its equilibrium."
            )
        if not len(rows):
            return
        states = states.at(rows)
        iterations = ITERATIONS if package.liquids == 2 or package.miscibility_gaps else QUICK_TEST
        ln_phi = ln_fugacity_coefficients(package, states)
        lacking = rows[lacks_a_liquid(package, states.T, states.P, states.z, ln_phi, iterations)]
        if len(lacking):
            yield Finding(listing((self._streams[k].name for k in lacking), most=3), message)

    def _ranges(self) -> Iterator[Finding]:
        package, T = self._package, self._states.T[:, None]
        checked = [(kind, self._states.z, self._flowing, GAS_MARGINS) for kind in package.required_correlations]
        if package.liquid_correlations:
            has_liquid = self._flowing & (self._states.theta < 1)
            checked.append((package.liquid_correlations[0], self._liquid, has_liquid, LIQUID_MARGINS))
        beyond: dict[int, list[str]] = {}
        for kind, shares, counts, (cold, hot) in checked:
            low, high = _range_of(package.components, kind)
            outside = (shares > 0.1) & ((T < cold * low) | (T > hot * high))
            outside &= counts[:, None]
            for k in dict.fromkeys(outside.T.nonzero()[0].tolist()):
                what = f"the {kind.replace('_', ' ')} of {package.components.names[k]}"
                beyond.setdefault(int(outside[:, k].argmax()), []).append(f"{what} ({low[k]:.0f} to {high[k]:.0f} K)")
        for row, extrapolated in beyond.items():
            message = (
                f"{self._states.T[row]:.0f} K is well outside the range of {listing(extrapolated, most=2)}. "
                "Check the temperature, and treat the result with care."
            )
            yield Finding(self._streams[row].name, message)


@lru_cache(maxsize=64)
def _critical_temperatures(components: Components) -> np.ndarray:
    return np.array([component.Tc or np.inf for component in components])


@lru_cache(maxsize=64)
def _range_of(components: Components, kind: str) -> np.ndarray:
    """The lowest and the highest temperature of each component's correlation."""
    correlations = [component.correlation(kind) for component in components]
    return np.array([[correlation.Tmin, correlation.Tmax] for correlation in correlations]).T


def _instability(stable: list[PresentPhase]) -> str:
    vapor = sum(phase.fraction for phase in stable if phase.kind == "vapor")
    message = f"this state is unstable: a flash at its T and P gives a vapour fraction of {vapor:.4g}"
    if sum(phase.kind == "liquid" for phase in stable) == 2:
        return f"{message}, and two liquids. Solve again, or move a specification away from where they part."
    return f"{message}. Move a specification away from the critical region."
