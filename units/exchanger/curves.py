"""A stream's heating curve, as a table of flashes that is made finer where it bends."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...flowsheet import Stream
from .boundaries import sharpness

# Both are empirical. A flash of many states costs little more than a flash of one, so rounds are few and wide.
PARTS = 12  # into which a round cuts a step of the table
LONGEST_STEP = 1 / 12  # of the heat that is of interest
TWO_PHASES = 0.5  # stands for any vapour fraction between 0 and 1


class HeatingCurve:
    """The temperature of an inlet against the heat that it has gained, in W, at each of some pressures.

    `T` are the temperatures to begin with, in rising order.
    """

    def __init__(self, inlet: Stream, pressures: Any, T: np.ndarray) -> None:
        self._inlet = inlet
        self.pressures = np.atleast_1d(pressures)
        self._tables = self._flashed([T] * len(self.pressures))

    def _flashed(self, temperatures: list[np.ndarray]) -> list[np.ndarray]:
        """For each pressure, rows of temperatures, heats, vapour fractions and the sharpness of a boundary there."""
        inlet, counts = self._inlet, [len(T) for T in temperatures]
        T = np.concatenate(temperatures)
        states = inlet.properties.flash(inlet.z.value, T=T, P=np.repeat(self.pressures, counts))
        heats = inlet.F.value * (states.h - inlet.h.value)
        table = np.array([T, heats, states.vapor_fraction, sharpness(inlet.properties, states)])
        return np.split(table, np.cumsum(counts)[:-1], axis=1)

    def refine(self, least_heat: float, most_heat: float, tolerance: float) -> bool:
        """Cut the steps between two heats that may be off by more than `tolerance`, in K. Says if there were any."""
        wanted = []
        for T, heat, vapor_fraction, _ in self._tables:
            covered = np.diff(np.clip(heat, least_heat, most_heat))
            phases = np.where((vapor_fraction > 0) & (vapor_fraction < 1), TWO_PHASES, vapor_fraction)
            may_bend = (np.diff(phases) != 0) | (covered > LONGEST_STEP * (most_heat - least_heat))
            steps = np.flatnonzero(may_bend & (covered > 0) & (np.diff(T) > tolerance))
            wanted.append(np.linspace(T[steps], T[steps + 1], PARTS + 1)[1:-1].ravel())
        if not any(map(len, wanted)):
            return False
        merged = map(np.hstack, zip(self._tables, self._flashed(wanted)))
        self._tables = [table[:, np.argsort(table[0])] for table in merged]
        return True

    def heats(self) -> np.ndarray:
        """Those of all its entries."""
        return np.concatenate([heat for _, heat, *_ in self._tables])

    def T(self, heat: Any, pressure: int = 0) -> np.ndarray:
        """At one of its pressures, given by position."""
        T, heats, *_ = self._tables[pressure]
        return np.interp(heat, heats, T)

    def phases(self, heat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The vapour fraction and the sharpness, at its first pressure."""
        _, heats, vapor_fractions, sharpnesses = self._tables[0]
        return np.interp(heat, heats, vapor_fractions), np.interp(heat, heats, sharpnesses)

    def heat_to(self, T: float) -> float:
        """At its first pressure."""
        temperatures, heats, *_ = self._tables[0]
        return float(np.interp(T, temperatures, heats))

    def heat_to_vapor_fraction(self, share: float) -> float:
        """At its first pressure. For a share that it does not reach, the heat at the nearer end of the table."""
        _, heats, vapor_fractions, _ = self._tables[0]
        return float(np.interp(np.clip(share, 1e-9, 1 - 1e-9), vapor_fractions, heats))
