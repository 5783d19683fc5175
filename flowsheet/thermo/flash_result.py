"""The flash that users call: any two specifications in, and a state of plain numbers out."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property
from math import prod
from typing import Any, cast

import numpy as np

from ...solver.errors import ConvergenceError, InputError, listing
from ...solver.symbolic.quantities import Quantities, to_si
from ..components.components import Components
from . import flash
from .extended_fraction import clipped
from .fluid import Fluid, Phase
from .states import States, ln_fugacity_coefficients, present_phases

UNITS = {"T": "K", "P": "Pa", "vapor_fraction": "", "h": "J/mol", "s": "J/mol/K"}
_HINTS = {
    "vapor_fraction": "Above the critical point there is no vapour fraction.",
    "h": "An enthalpy includes the heats of formation.",
}
# Where neither T nor P is given, the pressure is sought on this grid, which spans what `flash.search` does.
PRESSURES = np.geomspace(*flash.PRESSURE_RANGE, 25)


class FlashResult:
    """An equilibrium state in SI, with the names that a stream has. For many states, each value has an axis more.

    Attributes
    ----------
    T, P, vapor_fraction, z
        In K and Pa; the vapour's share of the moles; and the overall mole fractions.
    h, s, molar_volume, density
        Of the whole mixture, in J/mol, J/(mol K), m³/mol and kg/m³.
    x, y, K
        The liquid's and the vapour's mole fractions, those of the first drop or bubble in one phase, and y / x.
        With two liquids, `x` is of both together.
    phases
        The phases that are present, the vapour first, each with its `kind`, `fraction` and `composition`. For many
        states it is a list of such lists.
    ln_fugacity_coefficients
        ln(f / zP) of each component in the whole mixture.
    """

    def __init__(self, fluid: Fluid, states: States, shape: tuple[int, ...]) -> None:
        self._fluid = fluid
        self._states = states
        self._shape = shape
        self._beta = clipped(states.theta)
        self.T = self._shaped(states.T)
        self.P = self._shaped(states.P)
        self.z = self._shaped(states.z)
        self.vapor_fraction = self._shaped(self._beta)

    def _shaped(self, rows: np.ndarray) -> Any:
        values = rows.reshape(self._shape + rows.shape[1:])
        return values if values.ndim else float(values)

    @cached_property
    def _phases(self) -> tuple[Phase, Phase]:
        return flash.phases(self._fluid, self._states)

    def _mean(self, name: str) -> Any:
        liquid, vapor = self._phases
        if not self._fluid.has_phases:
            return self._shaped(getattr(liquid, name))
        return self._shaped((1 - self._beta) * getattr(liquid, name) + self._beta * getattr(vapor, name))

    @property
    def h(self) -> Any:
        return self._mean("enthalpy")

    @property
    def s(self) -> Any:
        return self._mean("entropy")

    @property
    def molar_volume(self) -> Any:
        return self._mean("volume")

    @property
    def density(self) -> Any:
        return self._shaped(self._states.z @ self._fluid.components.constant("molar_mass")) / self.molar_volume

    @property
    def x(self) -> np.ndarray:
        return self._shaped(self._phases[0].x)

    @property
    def y(self) -> np.ndarray:
        return self._shaped(self._phases[1].x)

    @property
    def K(self) -> np.ndarray:
        return self._shaped(self._states.K())

    @property
    def phases(self) -> list[Any]:
        found = present_phases(self._fluid, self._states)
        return found if self._shape else found[0]

    @property
    def ln_fugacity_coefficients(self) -> np.ndarray:
        return self._shaped(ln_fugacity_coefficients(self._fluid, self._states))

    def __repr__(self) -> str:
        if self._shape:
            return f"<{prod(self._shape)} equilibrium states>"
        return f"<Equilibrium at {self.T:.2f} K and {self.P / 1e5:.5g} bar, vapour fraction {self.vapor_fraction:.4g}>"


def flash_to(fluid: Fluid, z: Any, given: Mapping[str, Quantities], rtol: float) -> FlashResult:
    if len(given) != 2:
        raise InputError(f"A flash takes two of {listing(UNITS)}, but was given {listing(given) or 'none'}.")
    if "vapor_fraction" in given and not fluid.has_phases:
        raise InputError(f"{type(fluid).__name__} has no vapour. Give T, P or h instead of vapor_fraction.")
    fractions = _fractions(fluid.components, z)
    numbers = {name: _checked(name, value) for name, value in given.items()}
    try:
        shape = np.broadcast_shapes(fractions.shape[:-1], *(value.shape for value in numbers.values()))
    except ValueError:
        raise InputError(f"The rows of z and the arrays for {listing(given)} must be of one length.") from None
    rows = np.full((*shape, fractions.shape[-1]), fractions).reshape(-1, fractions.shape[-1])
    columns = {name: np.full(shape, value).ravel() for name, value in numbers.items()}
    with np.errstate(all="ignore"):
        if columns.keys() == {"T", "P"}:
            return FlashResult(fluid, flash.flash(fluid, columns["T"], columns["P"], rows), shape)
        found = [
            _one_state(fluid, row, {name: float(column[k]) for name, column in columns.items()}, rtol)
            for k, row in enumerate(rows)
        ]
    return FlashResult(fluid, type(found[0])(*map(np.concatenate, zip(*found))), shape)


def _fractions(components: Components, z: Any) -> np.ndarray:
    if isinstance(z, Mapping):
        amounts = np.zeros(len(components))
        for name, amount in z.items():
            amounts[components.index(name)] += to_si(amount, "", f"z[{name}]")
    else:
        amounts = np.atleast_1d(to_si(z, "", "z"))
    if amounts.shape[-1] != len(components) or not amounts.size:
        raise InputError(f"z needs a value for each of {listing(components.names)}, or a dict by name.")
    totals = amounts.sum(axis=-1, keepdims=True)
    if amounts.min() < 0 or not ((totals > 0) & np.isfinite(totals)).all():
        raise InputError("The amounts in z must be finite, not negative, and not all zero.")
    return amounts / totals


def _checked(name: str, value: Quantities) -> np.ndarray:
    numbers = to_si(value, UNITS[name], name)
    if not numbers.size or not np.isfinite(numbers).all():
        raise InputError(f"{name} must be a finite number, but is {value!r}.")
    if name in ("T", "P") and numbers.min() <= 0:
        raise InputError(f"{name} must be above zero, but is {value!r}. Plain numbers are in {UNITS[name]}.")
    if name == "vapor_fraction" and (numbers.min() < 0 or numbers.max() > 1):
        raise InputError(f"vapor_fraction lies between 0 and 1, but is {value!r}.")
    return numbers


def _excess(fluid: Fluid, name: str, target: float) -> Callable[[States], np.ndarray]:
    """How far some states are above a specification."""
    if name == "vapor_fraction":
        return lambda states: states.theta - target
    return lambda states: getattr(FlashResult(fluid, states, states.T.shape), name) - target


def _one_state(fluid: Fluid, z: np.ndarray, given: dict[str, float], rtol: float) -> States:
    first, second = (_excess(fluid, name, value) for name, value in given.items())
    if "T" in given or "P" in given:
        found = flash.search(fluid, given.get("T"), given.get("P"), z, second, rtol)
    else:
        found = _search_pressure(lambda P: flash.search(fluid, None, P, z, first, rtol), second, rtol)
    if found is None:
        asked = " and ".join(f"{name} = {value:.6g} {UNITS[name]}".rstrip() for name, value in given.items())
        hints = [hint for name, hint in _HINTS.items() if name in given]
        searched = f"No state with {asked} was found between 2 and 3000 K and between 1 Pa and 1000 bar."
        raise ConvergenceError(" ".join([searched, *hints, "Check the values and their units."]))
    if "vapor_fraction" in given:
        found.theta[:] = given["vapor_fraction"]
    return replace(found, **{name: np.array([given[name]]) for name in ("T", "P") if name in given})


def _search_pressure(
    state_at: Callable[[float], States | None], excess: Callable[[States], np.ndarray], rtol: float
) -> States | None:
    """The lowest pressure at which the state that meets one specification meets the other too."""
    from scipy.optimize import brentq

    @cache
    def error(P: float) -> float:
        state = state_at(P)
        return np.nan if state is None else float(excess(state)[0])

    for low, high in zip(PRESSURES.tolist(), PRESSURES[1:].tolist()):
        # The states may end inside an interval, as at the critical point, so close in on that end.
        while np.isnan(error(low)) != np.isnan(error(high)) and high > 1.001 * low:
            middle = (low * high) ** 0.5
            defined, undefined = (high, low) if np.isnan(error(low)) else (low, high)
            goes_on = error(middle) * error(defined) > 0
            low, high = sorted((middle, undefined if goes_on else defined))
        if error(low) * error(high) <= 0:
            with suppress(ValueError):  # a gap in the states between the two
                return state_at(cast(float, brentq(error, low, high, rtol=np.float64(max(rtol, 1e-14)))))
    return None
