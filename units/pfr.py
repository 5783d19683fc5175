"""The plug-flow reactor, by orthogonal collocation on finite elements."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from ..flowsheet import Finding, Var
from ..flowsheet.properties import flash
from ..flowsheet.unit import Equations
from ..solver import InputError
from .kinetics import KineticReactor, ReactingState
from .reactor import Reaction

# Three Radau points: the error is of fifth order, and a reaction too fast for an element is damped and doesn't ring.
POINTS = np.array([(4 - 6**0.5) / 10, (4 + 6**0.5) / 10, 1.0])
_POWERS = np.arange(len(POINTS))
# Row i integrates the polynomial through values at the points, from the start of the element to point i.
QUADRATURE = POINTS[:, None] ** (_POWERS + 1) / (_POWERS + 1) @ np.linalg.inv(POINTS[:, None] ** _POWERS)


def _before(ends: Any, first: Any) -> Any:
    """The values at the start of each element, from those at its end."""
    return np.concatenate([first[None], ends[:-1]])


class PFR(KineticReactor):
    """A tube of one phase in plug flow. `rates(state)` gives mol/(m³ s) for each of the `reactions`.

    Specify `volume`, one of `T` and `duty`, and `P` or `pressure_drop` (zero by default), which is linear in volume.
    Given `T` as a keyword, the whole tube is at T. Otherwise the duty is spread evenly, so `duty=0` is adiabatic,
    and `T` is the outlet's. `isothermal` overrides that choice. `extent` is in mol/s.

    The `elements` move to where the composition changes fastest. The audit warns if they are too few.
    """

    built_keywords = ("extent",)

    def __init__(
        self,
        name: str,
        reactions: Reaction | Sequence[Reaction],
        rates: Callable[[ReactingState], Any],
        *,
        isothermal: bool | None = None,
        elements: int = 20,
        **specifications: Any,
    ) -> None:
        super().__init__(name, reactions, rates, **specifications)
        if not isinstance(elements, int | np.integer) or not 1 <= elements <= 2000:
            raise InputError(f"{name}: elements must be a whole number from 1 to 2000, but is {elements!r}.")
        self.elements = int(elements)
        self.isothermal = specifications.get("T") is not None if isothermal is None else isothermal

    def build(self) -> None:
        super().build()
        grid = self.elements, len(POINTS)
        self._amounts = self.declare("amounts", Var("", 0.0, shape=(*grid, "components"), internal=True))
        self._advance = self.declare("extent_per_mole", Var("", 0.0, shape=(*grid, len(self._matrix)), internal=True))
        self._T = self.declare("temperatures", Var("K", shape=grid, internal=True))
        # Places and widths are shares of the volume. Widths range over many decades where a reaction is fast.
        self._ends = self.declare("element_ends", Var("", 0.0, shape=self.elements, internal=True))
        self._ln_widths = self.declare("ln_element_widths", Var("", 0.0, shape=self.elements, internal=True))
        self._ln_chord = self.declare("ln_chord", Var("", 0.0, internal=True))
        self._widths: Any = np.exp(self._ln_widths)
        self._places = self._ends[:, None] - self._widths[:, None] * (1 - POINTS)
        self._P = self.inlet.P - self.pressure_drop * self._places

    def equations(self) -> Equations:
        amounts, advance, T, P, phase = self._amounts, self._advance, self._T, self._P, self.outlet.vapor_fraction
        rates = self._rates(amounts, T, P, lambda z: self._molar("volume", T, P, z, phase))
        entering = _before(advance[:, -1], np.zeros(len(self._matrix)))
        reacted = (self._space_time * self._widths)[:, None, None] * (QUADRATURE @ rates)
        yield "rate", advance == entering[:, None] + reacted
        yield "stoichiometry", amounts == self.inlet.z + advance @ self._matrix

        if self.isothermal:
            yield "temperature", T == self.T
        else:
            moles = amounts.sum(axis=-1)
            heat = moles[-1, -1] * self.outlet.h - self.inlet.h
            enthalpies = moles * self._molar("enthalpy", T, P, amounts / moles[..., None], phase)
            yield "local energy balance", enthalpies == self.inlet.h + self._places * heat

        # Every element spans the same distance on the curve of composition against volume.
        changes = (amounts[:, -1] - _before(amounts[:, -1], self.inlet.z)) / self._reacting_share
        yield "element size", np.log(self._widths**2 + (changes**2).sum(axis=-1)) == 2 * self._ln_chord
        yield "element place", self._ends == _before(self._ends, np.zeros(())) + self._widths
        yield "length", self._ends[-1] == 1
        yield from self._outlet_equations(amounts[-1, -1], advance[-1, -1])

    def _march(self, vapor_fraction: float, heat: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Places, amounts and temperatures by adaptive integration, with `heat` added per mole of feed."""
        space_time, h, P = self._space_time.value, self.inlet.h.value, self.inlet.P.value
        drop, T = P - self.P.value, self.T.value if self.isothermal else self.inlet.T.value

        def temperature(place: float, amounts: np.ndarray) -> float:
            nonlocal T
            if not self.isothermal:
                T = self._temperature(amounts, P - place * drop, vapor_fraction, h + place * heat, T)
            return T

        def slopes(place: float, amounts: np.ndarray) -> np.ndarray:
            return space_time * self._gains(amounts, temperature(place, amounts), P - place * drop, vapor_fraction)

        places, amounts = self._integrate(slopes, 1.0)
        return places, amounts, np.array([*map(temperature, places, amounts)])

    def _start_from(self, vapor_fraction: float) -> np.ndarray:
        wanted = self._enthalpy_wanted()
        places, amounts, T = self._march(vapor_fraction, 0.0 if wanted is None else wanted - self.inlet.h.value)
        if places[-1] < 1:
            places, amounts, T = np.append(places, 1.0), np.vstack([amounts, amounts[-1]]), np.append(T, T[-1])
        curve = np.column_stack([places, amounts / self._reacting_share.value])
        distance = np.append(0.0, np.linalg.norm(np.diff(curve, axis=0), axis=1).cumsum())
        cuts = np.interp(np.linspace(0, distance[-1], self.elements + 1), distance, places)
        widths = np.maximum(np.diff(cuts), 1e-15 * cuts[1:])
        points = cuts[:-1, None] + widths[:, None] * POINTS
        sampled = np.stack([np.interp(points, places, column) for column in amounts.T], axis=-1)
        for variable, value in (
            (self._ends, cuts[1:]),
            (self._ln_widths, np.log(widths)),
            (self._ln_chord, np.log(distance[-1] / self.elements)),
            (self._amounts, sampled),
            (self._advance, self._advance_to(sampled)),
            (self._T, np.interp(points, places, T)),
            (self.T, T[-1]),
        ):
            self.start(variable, value)
        return amounts[-1]

    def profiles(self) -> dict[str, np.ndarray]:
        """The volume from the inlet on, and T, P, mole fractions and flows there."""
        amounts = np.vstack([self.inlet.z.value, self._amounts.value.reshape(-1, len(self.components))]).clip(min=0)
        return {
            "volume": self.volume.value * np.append(0.0, self._places.value),
            "T": np.append((self if self.isothermal else self.inlet).T.value, self._T.value),
            "P": np.append(self.inlet.P.value, self._P.value),
            "z": amounts / amounts.sum(axis=1, keepdims=True),
            "flows": self.inlet.F.value * amounts,
        }

    def audit(self) -> Iterator[Finding]:
        if not self._space_time.value:
            return
        phase = self.outlet.vapor_fraction.value
        if self._changes_phase(phase):
            yield Finding(
                self.name,
                "its contents boil or condense, but it models one phase, so its rates are wrong. "
                "Change T or P to keep one phase, or use CSTRs in series.",
            )
            return
        found = self._amounts.value[-1, -1]
        places, amounts, _ = self._march(phase, found.sum() * self.outlet.h.value - self.inlet.h.value)
        excess = abs(found - amounts[-1]) / (1e-4 * abs(amounts[-1]) + 1e-6 * self._reacting_share.value)
        k, F = int(excess.argmax()), self.inlet.F.value
        if places[-1] < 1:
            yield Finding(self.name, "its mesh could not be checked, as its rates defeat an adaptive integrator.")
        elif excess[k] > 1:
            yield Finding(
                self.name,
                f"its mesh is too coarse: {F * found[k]:.6g} mol/s of {self.components.names[k]} leave, but an "
                f"adaptive integration gives {F * amounts[-1, k]:.6g}. Give it elements={3 * self.elements} or more.",
            )

    def _changes_phase(self, vapor_fraction: float) -> bool:
        """Judged by enthalpy, as a dense fluid may be called liquid at one end and vapour at the other."""
        along = self.profiles()
        state = along["T"], along["P"], along["z"]
        stable = flash.enthalpy(self.properties, flash.flash(self.properties, *state))
        return bool(abs(stable - self._molar("enthalpy", *state, vapor_fraction)).max() > 1.0)
