"""What a solved exchanger's heating curves say of its approach, its UA and a temperature cross."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...flowsheet import HeatingCurve, Stream
from .crosses import CROSS_TOLERANCE
from .curves import UA_along, facing

# All of these are empirical.
EVEN_PLACES = 101
MOST_ROUNDS = 4
FINEST, COARSEST = 0.01, 0.2  # K, the tolerances on a curve


class Profile:
    """The temperatures along an exchanger, by flashes of its streams.

    A side is given as its inlet, any streams that are known to be at corners of its curve, and its outlet.
    """

    def __init__(self, hot: Sequence[Stream], cold: Sequence[Stream], cocurrent: bool) -> None:
        self._hot = HeatingCurve.along(hot)
        self._cold = HeatingCurve.along(cold)
        self._cocurrent = cocurrent
        self._tabulate()

    def _tabulate(self) -> None:
        places = [np.linspace(0, 1, EVEN_PLACES), self._hot.places(), facing(self._cold.places(), self._cocurrent)]
        self._places = np.unique(np.concatenate(places))
        self._cold_places = facing(self._places, self._cocurrent)
        self._differences = self._hot.T(self._places) - self._cold.T(self._cold_places)

    def refine(self, only_for_cross: bool) -> None:
        """Until the error is a small share of the approach, or until it is too small to hide a cross."""
        for _ in range(MOST_ROUNDS):
            tolerance = self.approach / 2 if only_for_cross else min(self.approach / 50, COARSEST)
            refined = [side.refine(max(tolerance, FINEST)) for side in (self._hot, self._cold)]
            if not any(refined):
                return
            self._tabulate()

    @property
    def approach(self) -> float:
        return float(self._differences.min())

    def UA(self, duty: float) -> float:
        """Infinite if the sides meet."""
        if self.approach <= 0:
            return np.inf
        return UA_along(duty, self._places, self._differences)

    def cross_T(self) -> float | None:
        """The hot side's temperature at the worst cross that a slightly smaller duty would not end, if there is one."""
        hot = self._hot.T(self._places - CROSS_TOLERANCE)
        overlap = self._cold.T(self._cold_places - CROSS_TOLERANCE * self._cocurrent) - hot
        return float(hot[overlap.argmax()]) if overlap.max() > FINEST else None
