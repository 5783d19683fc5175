"""What the reactors with rate laws share: the state that a law sees, and its integration in plain numbers."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, reduce
from typing import Any

import numpy as np
from scipy.integrate import LSODA

from ..flowsheet import Var
from ..flowsheet.properties import flash
from ..flowsheet.properties.components import Components
from ..flowsheet.properties.package import PhaseKind
from ..flowsheet.unit import Equations
from ..solver import Expression, InputError
from .reactor import Reaction, Reactor

TRACE = 1e-10  # moles per mole of feed below which a reactant counts as running out
STAGNANT = 1e-12  # mol/s per m³ below which nothing flows, and so nothing reacts
MOST_STEPS = 5000


class _ByComponent:
    def __init__(self, values: Any, components: Components) -> None:
        self._values, self._components = values, components

    def __getitem__(self, name: Any) -> Any:
        return self._values[..., self._components.index(name)]


class ReactingState:
    """What a rate law sees: `T` in K, `P` in Pa, and three tables that are indexed by a component's name.

    They are the mole fractions `z`, the `concentrations` in mol/m³ and the `partial_pressures` in Pa. Each entry is a
    number, an expression or an array of either, so use arithmetic and NumPy's functions, and no `if`.
    """

    def __init__(self, components: Components, T: Any, P: Any, z: Any, molar_volume: Callable[[], Any]) -> None:
        self.T, self.P, self.z = T, P, _ByComponent(z, components)
        self._components, self._z, self._molar_volume = components, z, molar_volume

    @cached_property
    def concentrations(self) -> _ByComponent:
        return _ByComponent(self._z / self._molar_volume()[..., None], self._components)

    @cached_property
    def partial_pressures(self) -> _ByComponent:
        return _ByComponent(self._z * self.P[..., None], self._components)


class KineticReactor(Reactor):
    """Its `amounts` are moles per mole of feed, with components along the last axis, at one point or many."""

    # The guess only sets a floor under the volume's scale. Its starting value comes from the rates.
    volume = Var("m^3", 1e-9, 0.0)
    extent: Any

    def __init__(
        self,
        name: str,
        reactions: Reaction | Sequence[Reaction],
        rates: Callable[[ReactingState], Any],
        **specifications: Any,
    ) -> None:
        super().__init__(name, **specifications)
        self._take_reactions(reactions)
        if not callable(rates):
            raise InputError(f'{name}: rates must be a function, such as lambda s: 0.1 * s.concentrations["A"].')
        self._law = rates

    def build(self) -> None:
        self._matrix = self._stoichiometry()
        self.declare("extent", Var("mol/s", 0.0, shape=self._per_reaction, result=True))
        self._reacting_share = self.inlet.z @ (1.0 * self._matrix.any(axis=0)) + TRACE
        stagnant = self.inlet.F <= STAGNANT * self.volume
        self._space_time: Any = np.where(stagnant, 0.0, self.volume) / np.where(stagnant, 1.0, self.inlet.F)

    def _rates(self, amounts: Any, T: Any, P: Any, molar_volume: Callable[[Any], Any]) -> Any:
        """The rate of each reaction, along the last axis.

        A law sees only positive amounts, and fades linearly through zero with the scarcest thing that it consumes.
        That leaves a first-order law exact, gives a half-order one a finite slope, and stops a zero-order one.
        """
        sizes = np.sqrt(amounts**2 + TRACE**2)
        z, supply = sizes / sizes.sum(axis=-1, keepdims=True), amounts / sizes
        given = self._law(ReactingState(self.components, T, P, z, lambda: molar_volume(z)))
        laws = list(given) if isinstance(given, list | tuple) else [given]
        if len(laws) != len(self._matrix) or any(law is None or np.shape(law) not in ((), T.shape) for law in laws):
            raise InputError(f"{self.name}: rates must return a list with a rate for each of its reactions.")
        rates = []
        for law, coefficients in zip(laws, self._matrix):
            # A law may hold variables of the user's, such as a rate constant that is being fitted.
            rate: Any = law.value if isinstance(law, Expression) and isinstance(amounts, np.ndarray) else law
            forward, backward = (
                reduce(np.minimum, [supply[..., k] for k in np.flatnonzero(side)])
                for side in (coefficients < 0, coefficients > 0)
            )
            rates.append(rate * np.where(rate >= 0, forward, backward))
        return np.stack(rates, axis=-1)

    def _molar(self, quantity: str, T: Any, P: Any, z: Any, vapor_fraction: Any) -> Any:
        """The "enthalpy" or "volume" of a fluid that is all liquid or all vapour."""

        def of(kind: PhaseKind) -> Any:
            return getattr(self.properties.phase(kind, T, P, z), quantity)

        if not self.properties.has_phases:
            return of("liquid")
        if isinstance(vapor_fraction, float) and vapor_fraction in (0, 1):  # halves the work of an integration
            return of("vapor" if vapor_fraction else "liquid")
        return (1 - vapor_fraction) * of("liquid") + vapor_fraction * of("vapor")

    def _outlet_equations(self, amounts: Any, advance: Any) -> Equations:
        yield "material balance", self.outlet.carries(self.inlet.F, np.maximum(amounts, 0.0))
        yield "extent", self.extent == self.inlet.F * advance
        yield from super().equations()

    def assumptions(self, attempt: int) -> Iterator[tuple[Expression, Any]]:
        yield from super().assumptions(attempt)
        yield self.volume, self.volume.value * 10**attempt

    # What follows works in plain numbers, for a starting point and for the audit.

    def _gains(self, amounts: np.ndarray, T: float, P: float, vapor_fraction: float) -> np.ndarray:
        """mol/(m³ s) of each component."""
        state = np.array([T]), np.array([P])
        rates = self._rates(amounts[None], *state, lambda z: self._molar("volume", *state, z, vapor_fraction))
        return rates[0] @ self._matrix

    def _temperature(self, amounts: np.ndarray, P: float, vapor_fraction: float, enthalpy: float, T: float) -> float:
        """The temperature, near T, at which the amounts hold an enthalpy."""
        total = amounts.sum()
        z = np.tile(amounts / total, (2, 1))
        for _ in range(30):
            H = total * self._molar("enthalpy", np.array([T, T + 1e-3]), np.array([P, P]), z, vapor_fraction)
            step = min(max(1e-3 * (enthalpy - H[0]) / (H[1] - H[0]), -T / 2), T / 2)
            T += step
            if not abs(step) > 1e-3:
                break
        return T

    def _integrate(
        self, slopes: Callable[[float, np.ndarray], np.ndarray], end: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """The steps and amounts of an adaptive integration from the feed. It stops short of `end` if it must."""
        integrator = LSODA(slopes, 0.0, self.inlet.z.value, end, rtol=1e-8, atol=1e-3 * TRACE)
        path = [(0.0, self.inlet.z.value)]
        while integrator.status == "running" and len(path) < MOST_STEPS:
            if integrator.step() or not np.isfinite(integrator.y).all():
                break
            path.append((integrator.t, integrator.y.copy()))
        return np.array([t for t, _ in path]), np.array([amounts for _, amounts in path])

    def _start_from(self, vapor_fraction: float) -> np.ndarray:
        """Start the inner variables and T as if the contents had this vapour fraction. Returns the final amounts."""
        raise NotImplementedError

    def _advance_to(self, amounts: np.ndarray) -> np.ndarray:
        """Extents per mole of feed."""
        return (amounts - self.inlet.z.value) @ np.linalg.pinv(self._matrix)

    def _flashed(self, z: np.ndarray) -> float:
        state = flash.flash(self.properties, np.array([self.T.value]), np.array([self.P.value]), z[None])
        return float(np.clip(state.theta[0], 0, 1))

    def guess(self) -> None:
        super().guess()
        z = self.inlet.z.value
        vapor_fraction = self._flashed(z)
        fastest = abs(self._gains(z, self.T.value, self.P.value, vapor_fraction)).max()
        if fastest > 0:  # a volume that converts a fair part of the feed
            wanted = 0.2 * self.inlet.F.value * self._reacting_share.value / fastest
            self.start(self.volume, np.clip(wanted, 1.01 * self.volume.lower, 0.99 * self.volume.upper))
        amounts = self._start_from(vapor_fraction)
        self._start_outlet(amounts)
        self.start(self.extent, self.inlet.F.value * self._advance_to(amounts).reshape(self._per_reaction))

    def explain(self) -> str | None:
        with np.errstate(all="ignore"):
            gains = self._gains(self.inlet.z.value, self.T.value, self.P.value, self.inlet.vapor_fraction.value)
        if not np.isfinite(gains).all():
            return (
                f"The rates of {self.name} are not finite numbers for its inlet at {self.T.value:.5g} K. "
                "Check them for an overflow, a division by zero, and the sign of an activation energy."
            )
        if not self.volume.fixed and (np.any(self.extent.fixed) or np.any(self.outlet.z.fixed)):
            return (
                f"No volume of {self.name} gives the conversion that is asked of it: a reactant runs out, or the "
                "reaction reaches equilibrium first. Ask for less, or fix a large volume to see the limit."
            )
        return super().explain()
