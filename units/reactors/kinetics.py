"""What the reactors with rate laws share: evaluating a law safely, and integrating it in plain numbers."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from typing import Any, Literal, cast

import numpy as np

from ...flowsheet import Equations, Var
from ...solver import Expression, InputError, Variable
from ..guesses import start_flows
from ..keywords import Array, Quantities, Quantity, Reaction, Value
from .reacting_state import RateLaw, ReactingState
from .reactor import Reactor

TRACE = 1e-10  # moles per mole of feed below which a reactant counts as running out
STAGNANT = 1e-12  # mol/s per m³ below which nothing flows, and so nothing reacts

# For the starting point and the audit, and empirical.
MOST_STEPS = 5000  # of an integration
INTEGRATION_TOLERANCE = 1e-8  # relative
MOST_TEMPERATURE_STEPS = 30
SMALL_T_CHANGE = 1e-3  # K, for the heat capacity by a difference, and as the tolerance on T
FIRST_CONVERSION = 0.2  # that a volume which is not given would reach at the inlet's rates
VOLUME_FACTORS = (1, 0.1, 0.1, 10, 0.01, 100)  # on the guessed volume, for each attempt; empirical


class KineticReactor(Reactor):
    """The base of the reactors with rate laws.

    Its `amounts` are moles per mole of feed, with components along the last axis, at one point or many.
    """

    # The guess only sets a floor under the volume's scale. Its starting value comes from the rates.
    volume = Var("m^3", 1e-9, 0.0)

    extent: Variable
    """How far each reaction goes, in mol/s."""

    assumption_sets = len(VOLUME_FACTORS)

    def __init__(
        self,
        name: str,
        reactions: Reaction | Sequence[Reaction],
        rates: RateLaw,
        *,
        volume: Quantity | None = None,
        extent: Quantities | None = None,
        T: Quantity | None = None,
        duty: Quantity | None = None,
        P: Quantity | None = None,
        pressure_drop: Quantity | None = None,
        **specifications: Any,
    ) -> None:
        super().__init__(
            name, volume=volume, extent=extent, T=T, duty=duty, P=P, pressure_drop=pressure_drop, **specifications
        )
        self._take_reactions(reactions)
        if not callable(rates):
            raise InputError(f'{name}: rates must be a function, such as lambda s: 0.1 * s.concentrations["A"].')
        self._law = rates

    def build(self) -> None:
        self._matrix = self._stoichiometry()
        self._sides = [(np.flatnonzero(row < 0).tolist(), np.flatnonzero(row > 0).tolist()) for row in self._matrix]
        self.declare("extent", Var("mol/s", 0.0, shape=self._per_reaction, result=True))
        takes_part = self._matrix.any(axis=0).astype(float)
        self._reacting_share = self.inlet.z @ takes_part + TRACE  # of the feed; the scale of any change in amounts
        stagnant = self.inlet.F <= STAGNANT * self.volume
        space_time = np.where(stagnant, 0.0, self.volume) / np.where(stagnant, 1.0, self.inlet.F)
        self._space_time = cast(Expression, space_time)  # m³ per mol/s of feed

    def _rates(self, amounts: Array, T: Array, P: Array, molar_volume: Callable[[Array], Array]) -> Array:
        """The rate of each reaction, along the last axis.

        A law sees only positive amounts, and fades linearly through zero with the scarcest thing that it consumes.
        That leaves a first-order law exact, gives a half-order one a finite slope, and stops a zero-order one.
        """
        sizes = np.sqrt(amounts**2 + TRACE**2)
        z = sizes / sizes.sum(axis=-1, keepdims=True)
        supply = amounts / sizes  # 1 for a component that is present, and 0 for one that has run out
        given = self._law(ReactingState(self.components, T, P, z, lambda: molar_volume(z)))
        laws = list(given) if isinstance(given, list | tuple) else [given]
        all_are_rates = all(law is not None and np.shape(law) in ((), T.shape) for law in laws)
        if len(laws) != len(self._matrix) or not all_are_rates:
            raise InputError(f"{self.name}: rates must return a list with a rate for each of its reactions.")
        in_numbers = isinstance(amounts, np.ndarray)
        rates = []
        for law, (reactants, products) in zip(laws, self._sides):
            # A law may hold variables of the user's, such as a rate constant that is being fitted.
            rate: Any = law.value if in_numbers and isinstance(law, Expression) else law
            forward = _scarcest(supply, reactants)
            backward = _scarcest(supply, products)
            rates.append(rate * np.where(rate >= 0, forward, backward))
        return np.stack(rates, axis=-1)

    def _molar(
        self, quantity: Literal["enthalpy", "volume"], T: Array, P: Array, z: Array, vapor_fraction: Value
    ) -> Array:
        """The "enthalpy" or "volume" of a fluid that is all liquid or all vapour."""

        def of(kind: Literal["liquid", "vapor"]) -> Array:
            return getattr(self.properties.phase(kind, T, P, z), quantity)

        if not self.properties.has_phases:
            return of("liquid")
        if isinstance(vapor_fraction, float) and vapor_fraction in (0, 1):  # halves the work of an integration
            return of("vapor" if vapor_fraction == 1 else "liquid")
        return (1 - vapor_fraction) * of("liquid") + vapor_fraction * of("vapor")

    def _outlet_equations(self, amounts: Expression, extent_per_mole: Expression) -> Equations:
        yield "material balance", self.outlet.carries(self.inlet.F, np.maximum(amounts, 0.0))
        yield "extent", self.extent == self.inlet.F * extent_per_mole
        yield from super().equations()

    def assumptions(self, attempt: int) -> Iterator[tuple[Expression, float]]:
        yield from super().assumptions(attempt)
        yield self.volume, self.volume.value * VOLUME_FACTORS[attempt % len(VOLUME_FACTORS)]

    # What follows works in plain numbers, for a starting point and for the audit.

    def _gains(self, amounts: np.ndarray, T: float, P: float, vapor_fraction: float) -> np.ndarray:
        """mol/(m³ s) of each component."""
        # A law sees arrays, here of a single point.
        T_row = np.array([T])
        P_row = np.array([P])
        rates = self._rates(
            amounts[None], T_row, P_row, lambda z: self._molar("volume", T_row, P_row, z, vapor_fraction)
        )
        return rates[0] @ self._matrix

    def _temperature(self, amounts: np.ndarray, P: float, vapor_fraction: float, enthalpy: float, T: float) -> float:
        """The temperature, near T, at which the amounts hold an enthalpy."""
        total = amounts.sum()
        z = np.tile(amounts / total, (2, 1))
        for _ in range(MOST_TEMPERATURE_STEPS):  # Newton's method, with both points of the slope in one call
            temperatures = np.array([T, T + SMALL_T_CHANGE])
            H = total * self._molar("enthalpy", temperatures, np.array([P, P]), z, vapor_fraction)
            step = SMALL_T_CHANGE * (enthalpy - H[0]) / (H[1] - H[0])
            step = min(max(step, -T / 2), T / 2)
            T += step
            still_moving = abs(step) > SMALL_T_CHANGE
            if not still_moving:
                break
        return T

    def _integrate(
        self, slopes: Callable[[float, np.ndarray], np.ndarray], end: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """The steps and amounts of an adaptive integration from the feed. It stops short of `end` if it must."""
        from scipy.integrate import LSODA

        integrator = LSODA(slopes, 0.0, self.inlet.z.value, end, rtol=INTEGRATION_TOLERANCE, atol=1e-3 * TRACE)
        steps = [0.0]
        amounts = [self.inlet.z.value]
        while integrator.status == "running" and len(steps) < MOST_STEPS:
            failure = integrator.step()
            if failure or not np.isfinite(integrator.y).all():
                break
            steps.append(integrator.t)
            amounts.append(integrator.y.copy())
        return np.array(steps), np.array(amounts)

    def _start_from(self, vapor_fraction: float) -> np.ndarray:
        """Start the inner variables and T as if the contents had this vapour fraction. Returns the final amounts."""
        raise NotImplementedError

    def _extents_to(self, amounts: np.ndarray) -> np.ndarray:
        """The extents per mole of feed that lead to these amounts."""
        return (amounts - self.inlet.z.value) @ np.linalg.pinv(self._matrix)

    def _vapor_fraction_of(self, z: np.ndarray) -> float:
        """The vapour fraction of a mixture at the present T and P."""
        return self.properties.flash(z, T=self.T.value, P=self.P.value).vapor_fraction

    def guess(self) -> None:
        super().guess()
        z = self.inlet.z.value
        vapor_fraction = self._vapor_fraction_of(z)
        fastest = abs(self._gains(z, self.T.value, self.P.value, vapor_fraction)).max()
        if fastest > 0:
            wanted = FIRST_CONVERSION * self.inlet.F.value * self._reacting_share.value / fastest
            self.start(self.volume, np.clip(wanted, 1.01 * self.volume.lower, 0.99 * self.volume.upper))
        amounts = self._start_from(vapor_fraction)
        start_flows(self, self.outlet, amounts)
        self.start(self.extent, self.inlet.F.value * self._extents_to(amounts).reshape(self._per_reaction))

    def explain(self) -> str | None:
        with np.errstate(all="ignore"):
            gains = self._gains(self.inlet.z.value, self.T.value, self.P.value, self.inlet.vapor_fraction.value)
        if not np.isfinite(gains).all():
            return (
                f"The rates of {self.name} are not finite numbers for its inlet at {self.T.value:.5g} K. "
                "Check them for an overflow, a division by zero, and the sign of an activation energy."
            )
        conversion_is_given = np.any(self.extent.fixed) or np.any(self.outlet.z.fixed)
        if conversion_is_given and not self.volume.fixed:
            return (
                f"No volume of {self.name} was found that gives the conversion asked of it: a reactant may run out, or "
                "the reaction reach equilibrium first. Ask for less, or fix a large volume to see the limit."
            )
        return super().explain()


def _scarcest(supply: Array, consumed: list[int]) -> Array:
    """The least supply among the components at some positions."""
    return reduce(np.minimum, [supply[..., k] for k in consumed])
