"""What both exchangers reckon along curves that face each other, and when their zones are too few for those."""

from __future__ import annotations

from typing import Any

import numpy as np

MOST_ZONES = 200
IDLE_FLOW_RATIO = 1e-24  # a side with less than this share of the total flow counts as empty
LEAST_DIFFERENCE = 1e-3  # K, that counts toward UA where the curves may meet or cross

UA_TOLERANCE = 0.05  # relative; the audit gives the UA along the heating curves if an exchanger's own is further off
PINCHED = 0.1  # K. Below this approach, UA says more about the last digits of the duty than about the curves


def is_idle(hot_flow: Any, cold_flow: Any) -> Any:
    """Whether one side is empty, so that no heat passes."""
    return hot_flow * cold_flow <= IDLE_FLOW_RATIO * (hot_flow + cold_flow) ** 2


def facing(places: np.ndarray, cocurrent: bool) -> np.ndarray:
    """The other side's share of the duty from its own inlet, where one side has come to these."""
    return places if cocurrent else 1 - places


def log_means(differences: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The log mean of each two neighbours, and the logarithm of their ratio."""
    ratios = -np.diff(np.log(differences))
    is_even = abs(ratios) < 1e-6
    return np.where(is_even, differences[1:], -np.diff(differences) / np.where(is_even, 1.0, ratios)), ratios


def UA_along(duty: float, places: np.ndarray, differences: np.ndarray) -> float:
    """From the positive temperature differences at some shares of the duty, between which the curves are straight."""
    return float(duty * (np.diff(places) / log_means(differences)[0]).sum())


def is_UA_off(exchanger: Any, true_UA: float) -> bool:
    return exchanger.approach.value > PINCHED and abs(exchanger.UA.value / true_UA - 1) > UA_TOLERANCE


def more_zones(zones: int, factor: int) -> str:
    """The keyword to advise."""
    return f"zones={min(max(factor * zones, 20), MOST_ZONES)}"
