"""The plug-flow reactor, by orthogonal collocation on finite elements."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, cast

import numpy as np

from ...flowsheet import Equations, Finding, Var
from ...solver import Expression
from ..heat_load import HeatLoad
from ..keywords import Array, Quantities, Quantity, Reaction, whole_number
from .kinetics import KineticReactor
from .reacting_state import RateLaw

MOST_ELEMENTS = 2000

# What the audit allows before it warns.
RELATIVE_MESH_ERROR = 1e-4  # of a component's flow
ABSOLUTE_MESH_ERROR = 1e-6  # of the reacting feed, in addition
PHASE_CHANGE_ENTHALPY = 1.0  # J/mol between the one phase that is modelled and the stable state

# Three Radau points: the error is of fifth order, and a reaction too fast for an element is damped and doesn't ring.
POINTS = np.array([(4 - 6**0.5) / 10, (4 + 6**0.5) / 10, 1.0])
_POWERS = np.arange(len(POINTS))
# Row i integrates the polynomial through values at the points, from the start of the element to point i.
QUADRATURE = POINTS[:, None] ** (_POWERS + 1) / (_POWERS + 1) @ np.linalg.inv(POINTS[:, None] ** _POWERS)


def _before(ends: Array, first: Array) -> Array:
    """The values at the start of each element, from those at its end."""
    return np.concatenate([first[None], ends[:-1]])


class PFR(KineticReactor):
    """A tube of one phase in plug flow.

    Specify `volume`, one of `T` and `duty`, and `P` or `pressure_drop` (zero by default), which is linear in volume.
    Given `T` as a keyword, the whole tube is at T. Otherwise the duty is spread evenly, and `T` is the outlet's.

    Parameters
    ----------
    name : str
        The unit's name in the flowsheet.
    reactions : Reaction or list of Reaction
        Each is text such as "N2 + 3 H2 -> 2 NH3", or {component: coefficient}.
    rates : callable
        A function of a `ReactingState`. It returns the rate in mol/(m³ s), or a list with one for each reaction.
    isothermal : bool, optional
        Whether the whole tube is at one temperature. By default it is if `T` is given.
    elements : int, default 20
        The number of finite elements. They move to where the composition changes fastest, and the audit warns if
        they are too few.
    volume : Quantity, optional
        The reacting volume, in m³.
    extent : Quantity or list of Quantity, optional
        How far each reaction goes, in mol/s. It is usually a result.
    T : Quantity, optional
        The outlet's temperature, in K.
    duty : Quantity, optional
        The heat added, in W. Zero is adiabatic, as the enthalpies include the heat of reaction.
    P : Quantity, optional
        The outlet's pressure, in Pa.
    pressure_drop : Quantity, optional
        The inlet's pressure less the outlet's, in Pa.
    **specifications
        Values for the variables that a subclass adds.

    Attributes
    ----------
    inlet, outlet : Stream
        The ports.
    volume, extent, T, duty, P, pressure_drop : Variable
        As above, whether specified or computed.

    Examples
    --------
    >>> from pivotflow.flowsheet import Flowsheet, Ideal
    >>> fs = Flowsheet(Ideal(["butane", "isobutane"]))
    >>> gas = fs.feed("gas", {"butane": 1}, T=400, P="1 bar")
    >>> def rates(state):
    ...     return 2.0 * state.z["butane"]
    >>> tube = fs.add(PFR("R1", "butane -> isobutane", rates, volume="500 L", T=400), gas)
    >>> result = fs.solve()
    >>> print(f"{tube.outlet.z['isobutane']:.1%} is converted")
    63.2% is converted
    """

    diagram_symbol = "tube"
    built_keywords = ("extent",)

    def __init__(
        self,
        name: str,
        reactions: Reaction | Sequence[Reaction],
        rates: RateLaw,
        *,
        isothermal: bool | None = None,
        elements: int = 20,
        volume: Quantity | None = None,
        extent: Quantities | None = None,
        T: Quantity | None = None,
        duty: Quantity | None = None,
        P: Quantity | None = None,
        pressure_drop: Quantity | None = None,
        **specifications: Any,
    ) -> None:
        super().__init__(
            name,
            reactions,
            rates,
            volume=volume,
            extent=extent,
            T=T,
            duty=duty,
            P=P,
            pressure_drop=pressure_drop,
            **specifications,
        )
        self.elements = whole_number(elements, f"{name}: elements", MOST_ELEMENTS, true_is_one=True)
        self._heating_was_left_open = isothermal is None and T is None and duty is None
        if isothermal is None:
            isothermal = T is not None
        self.isothermal = isothermal

    def build(self) -> None:
        super().build()
        grid = (self.elements, len(POINTS))
        self._amounts = self.declare("amounts", Var("", 0.0, shape=(*grid, "components"), internal=True))
        per_reaction = Var("", 0.0, shape=(*grid, len(self._matrix)), internal=True)
        self._extent_per_mole = self.declare("extent_per_mole", per_reaction)
        self._T = self.declare("temperatures", Var("K", shape=grid, internal=True))
        # Places and widths are shares of the volume. Widths range over many decades where a reaction is fast.
        self._ends = self.declare("element_ends", Var("", 0.0, shape=self.elements, internal=True))
        self._ln_widths = self.declare("ln_element_widths", Var("", 0.0, shape=self.elements, internal=True))
        self._ln_chord = self.declare("ln_chord", Var("", 0.0, internal=True))
        self._widths = cast(Expression, np.exp(self._ln_widths))
        self._places = self._ends[:, None] - self._widths[:, None] * (1 - POINTS)
        self._P = self.inlet.P - self.pressure_drop * self._places

    def equations(self) -> Equations:
        yield from self._reaction_equations()
        yield from self._temperature_equations()
        yield from self._mesh_equations()
        yield from self._outlet_equations(self._amounts[-1, -1], self._extent_per_mole[-1, -1])

    def _reaction_equations(self) -> Equations:
        def molar_volume(z: Array) -> Array:
            return self._molar("volume", self._T, self._P, z, self.outlet.vapor_fraction)

        extents = self._extent_per_mole
        rates = self._rates(self._amounts, self._T, self._P, molar_volume)
        entering = _before(extents[:, -1], np.zeros(len(self._matrix)))
        reacted = (self._space_time * self._widths)[:, None, None] * (QUADRATURE @ rates)
        yield "rate", extents == entering[:, None] + reacted
        yield "stoichiometry", self._amounts == self.inlet.z + extents @ self._matrix

    def _temperature_equations(self) -> Equations:
        if self.isothermal:
            yield "temperature", self._T == self.T
            return
        moles = self._amounts.sum(axis=-1)
        heat = moles[-1, -1] * self.outlet.h - self.inlet.h  # per mole of feed, over the whole tube
        z = self._amounts / moles[..., None]
        enthalpies = moles * self._molar("enthalpy", self._T, self._P, z, self.outlet.vapor_fraction)
        yield "local energy balance", enthalpies == self.inlet.h + self._places * heat

    def _mesh_equations(self) -> Equations:
        """Every element spans the same distance, the chord, on the curve of composition against volume."""
        at_ends = self._amounts[:, -1]
        changes = (at_ends - _before(at_ends, self.inlet.z)) / self._reacting_share
        yield "element size", np.log(self._widths**2 + (changes**2).sum(axis=-1)) == 2 * self._ln_chord
        yield "element place", self._ends == _before(self._ends, np.zeros(())) + self._widths
        yield "length", self._ends[-1] == 1

    def heat_loads(self) -> Iterator[HeatLoad]:
        """Unless it is isothermal, each element has its share of the duty at its own temperatures."""
        if self.isothermal:
            yield from super().heat_loads()
            return
        ends = self._T[:, -1]
        for width, start, end in zip(self._widths, _before(ends, self.inlet.T), ends):
            yield "", self.duty * width, start, end

    def _entrance_temperature(self) -> float:
        return self.T.value if self.isothermal else self.inlet.T.value

    def _march(self, vapor_fraction: float, heat: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Places, amounts and temperatures by adaptive integration, with `heat` added per mole of feed."""
        space_time = self._space_time.value
        h = self.inlet.h.value
        P = self.inlet.P.value
        drop = P - self.P.value
        T = self._entrance_temperature()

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
        heat = 0.0 if wanted is None else wanted - self.inlet.h.value
        places, amounts, T = self._march(vapor_fraction, heat)
        if places[-1] < 1:  # the integration gave up, so let nothing change from there on
            places = np.append(places, 1.0)
            amounts = np.vstack([amounts, amounts[-1]])
            T = np.append(T, T[-1])

        # Cut the curve of composition against volume into pieces of equal length.
        curve = np.column_stack([places, amounts / self._reacting_share.value])
        distance = np.append(0.0, np.linalg.norm(np.diff(curve, axis=0), axis=1).cumsum())
        cuts = np.interp(np.linspace(0, distance[-1], self.elements + 1), distance, places)
        widths = np.maximum(np.diff(cuts), 1e-15 * cuts[1:])  # positive even where two cuts round to one number
        points = cuts[:-1, None] + widths[:, None] * POINTS
        sampled = np.stack([np.interp(points, places, column) for column in amounts.T], axis=-1)

        self.start(self._ends, cuts[1:])
        self.start(self._ln_widths, np.log(widths))
        self.start(self._ln_chord, np.log(distance[-1] / self.elements))
        self.start(self._amounts, sampled)
        self.start(self._extent_per_mole, self._extents_to(sampled))
        self.start(self._T, np.interp(points, places, T))
        self.start(self.T, T[-1])
        return amounts[-1]

    def profiles(self) -> dict[str, np.ndarray]:
        """The "volume" from the inlet on in m³, and there "T" in K, "P" in Pa, "z" and the "flows" in mol/s."""
        inside = self._amounts.value.reshape(-1, len(self.components))
        amounts = np.vstack([self.inlet.z.value, inside]).clip(min=0)
        return {
            "volume": self.volume.value * np.append(0.0, self._places.value),
            "T": np.append(self._entrance_temperature(), self._T.value),
            "P": np.append(self.inlet.P.value, self._P.value),
            "z": amounts / amounts.sum(axis=1, keepdims=True),
            "flows": self.inlet.F.value * amounts,
        }

    def audit(self) -> Iterator[Finding]:
        if self._space_time.value == 0:
            return
        if self._heating_was_left_open and not self.isothermal and self.T.fixed and not self.duty.fixed:
            yield Finding(
                self.name,
                "T was fixed after it was built, so only its outlet is at T, while the keyword T holds the whole tube "
                "there. Build it with isothermal=True or isothermal=False to say which you mean.",
            )
        vapor_fraction = self.outlet.vapor_fraction.value
        if self._changes_phase(vapor_fraction):
            yield Finding(
                self.name,
                "its contents boil or condense, but it models one phase, so its rates are wrong. "
                "Change T or P to keep one phase, or use CSTRs in series.",
            )
            return
        found = self._amounts.value[-1, -1]
        heat = found.sum() * self.outlet.h.value - self.inlet.h.value
        places, amounts, _ = self._march(vapor_fraction, heat)
        allowed = RELATIVE_MESH_ERROR * abs(amounts[-1]) + ABSOLUTE_MESH_ERROR * self._reacting_share.value
        excess = abs(found - amounts[-1]) / allowed
        k = int(excess.argmax())
        F = self.inlet.F.value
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
        T, P, z = along["T"], along["P"], along["z"]
        stable = self.properties.flash(z, T=T, P=P).h
        modelled = self._molar("enthalpy", T, P, z, vapor_fraction)
        return bool(abs(stable - modelled).max() > PHASE_CHANGE_ENTHALPY)
