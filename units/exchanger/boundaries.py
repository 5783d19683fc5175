"""The cuts of an exchanger that move with its streams' bubble and dew points, where the heating curves have corners.

A cut at any place is a true point of both curves. So one whose boundary lies outside the exchanger waits at the nearer
end, and one whose boundary fades at a critical point settles elsewhere. The equations are the same throughout.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...flowsheet import PropertyPackage, Stream
from ...solver import Expression
from ..keywords import Array

INSIDE = 1e-5  # a cut lies this far inside the two phases, so that its own equations are smooth there


class Boundary(NamedTuple):
    side: str
    vapor_fraction: float

    def ahead(self, vapor_fraction: Array) -> Array:
        """How far it has still to come from a state on its side. Negative once it is passed."""
        return vapor_fraction - self.vapor_fraction if self.side == "hot" else self.vapor_fraction - vapor_fraction


BOUNDARIES = (
    Boundary("hot", 1 - INSIDE),
    Boundary("hot", INSIDE),
    Boundary("cold", INSIDE),
    Boundary("cold", 1 - INSIDE),
)

# A boundary is followed where either measure is above its range, and let go where both are below. Both are empirical.
SUBCRITICAL = (0.01, 0.05)  # how far P is below the mole-average critical pressure, as a share of that
UNLIKE = (0.05, 0.25)  # Σ (y - x) ln K, which is zero where the phases are alike
OUTLET_WEIGHT = 3e-3  # empirical; a stream that is half vapour weighs 0.25

# A cut this near an end counts as up to that much wider in temperature, so that no limit is there twice.
NEAR_END, YIELD = 1e-3, 0.01  # a share of the duty, and K
FADING = 1e3  # K per zone, by which a boundary ceases to count for a cut that is not its nearest


def place_errors(shares: Array, sides: dict[str, list[Stream]], cuts: list[Stream]) -> Array:
    """Zero when each of the `cuts` is where it belongs, after its share of the duty from its own side's inlet."""
    # The variable behind a vapour fraction goes on changing in one phase.
    ahead = np.stack([boundary.ahead(cut.vapor_fraction.variable) for boundary, cut in zip(BOUNDARIES, cuts)])
    middles = {
        side: middle_of_two_phases(np.stack([stream.vapor_fraction for stream in streams]), _sharpnesses(streams))
        for side, streams in sides.items()
    }
    return place_error(shares, ahead, np.stack([middles[side] for side, _ in BOUNDARIES]), _sharpnesses(cuts))


def _sharpnesses(streams: list[Stream]) -> Array:
    return np.stack([sharpness(stream.properties, stream) for stream in streams])


def place_error(share: Array, ahead: Array, middle: Array, sharpness: Array) -> Array:
    """A cut that sees no second phase moves to the `middle` of the two phases, and seeks its boundary from there."""
    to_boundary_or_end = np.minimum(np.maximum(ahead, -share), 1 - share)
    return sharpness * to_boundary_or_end + (1 - sharpness) * (middle - share)


def middle_of_two_phases(vapor_fractions: Array, sharpnesses: Array) -> Array:
    """As a share of the way along evenly spaced states. It is the last if none of them has two distinct phases."""
    weights = vapor_fractions * (1 - vapor_fractions) * sharpnesses
    return ((weights * np.linspace(0, 1, len(weights))).sum() + OUTLET_WEIGHT) / (weights.sum() + OUTLET_WEIGHT)


def sharpness(package: PropertyPackage, state: Any) -> Array:
    """1 where a boundary is a corner, falling to 0 at a critical point. The `state` is a stream, or flashed states."""
    if not package.phases_can_merge:
        return np.ones(state.P.shape)
    # A component with no critical pressure counts as a gas that is always above it.
    margin = 1 - state.P / (state.z @ np.array([component.Pc or 1.0 for component in package.components]))
    unlike = ((state.y - state.x) * np.log(state.K)).sum(axis=-1)
    return np.maximum(_ramp(margin, *SUBCRITICAL), _ramp(unlike, *UNLIKE))


def _ramp(value: Array, low: float, high: float) -> Array:
    return np.minimum(np.maximum((value - low) / (high - low), 0), 1)


def merged(places: Array, differences: Array, extra_places: Array, extra_differences: Array) -> tuple[Array, Array]:
    """Sort some extra cuts in among others that are in order, and give the places and differences of them all."""
    for place, difference in zip(extra_places, extra_differences):
        is_before, is_after = place <= places[:-1], place >= places[1:]
        places = _with_inserted(places, place, is_before, is_after)
        differences = _with_inserted(differences, difference, is_before, is_after)
    return places, differences


def _with_inserted(values: Array, value: Expression, is_before: Array, is_after: Array) -> Array:
    """The flags say, for each two neighbours, whether the value belongs before both or after both."""
    inner = np.where(is_before, values[:-1], np.where(is_after, values[1:], value))
    return np.concatenate([values[:1], inner, values[-1:]])


def off_the_ends(places: Array, differences: Array) -> Array:
    """The differences at the boundaries, as candidates for the approach."""
    return differences + YIELD * np.maximum(1 - np.minimum(places, 1 - places) / NEAR_END, 0)


def least_nearby(differences: Array, boundary_places: Array, boundary_differences: Array) -> Array:
    """The `differences` at even places, each lowered to that at any boundary which is nearest to it."""
    zones = len(differences) - 1
    for place, difference in zip(boundary_places, boundary_differences):
        too_far = np.maximum(abs(zones * place - np.arange(zones + 1)) - 0.5, 0)
        differences = np.minimum(differences, difference + FADING * too_far)
    return differences
