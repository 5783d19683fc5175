"""The second law in an exchanger: how much heat can pass."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...flowsheet import Stream

DUTY_POINTS = 400  # temperatures at which the greatest duty is sought
CROSS_TOLERANCE = 1e-3  # of the duty


class Side(NamedTuple):
    """What is known of one side before the exchanger is solved."""

    inlet: Stream
    outlet_P: float

    def heat_to(self, T: float | None = None, vapor_fraction: float | None = None) -> float:
        """What it gains on the way to an outlet with one of these, in W."""
        outlet = self.inlet.properties.flash(self.inlet.z.value, T=T, P=self.outlet_P, vapor_fraction=vapor_fraction)
        return float(self.inlet.F.value * (outlet.h - self.inlet.h.value))

    def heats_to(self, T: np.ndarray) -> np.ndarray:
        """What it gains on the way to each temperature, in W: a row for the pressure at each of its ends."""
        enthalpies = np.array([self.inlet.enthalpy_at(T, P) for P in (self.inlet.P.value, self.outlet_P)])
        return self.inlet.F.value * (enthalpies - self.inlet.h.value)


def greatest_duty(hot: Side, cold: Side, cocurrent: bool) -> float:
    """The duty at which the sides meet: at an end, or where one of them starts to boil or condense.

    Each side has the more favourable of its two pressures throughout, so no exchanger does better.
    """
    T = np.linspace(cold.inlet.T.value, hot.inlet.T.value, DUTY_POINTS)
    given = (-hot.heats_to(T)).max(axis=0)
    taken = cold.heats_to(T).max(axis=0)
    if cocurrent:  # they meet between two of the temperatures
        return float(np.minimum(given[:-1], taken[1:]).max())
    return float((given + taken).min())
