"""Say how near a path got to its targets, and claim nothing about whether they can be met."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..errors import listing
from ..numerics.gauges import Target
from ..numerics.path import PathEnd
from ..result import Status
from ..symbolic.store import Store

MOST_NAMED = 3
ALIKE = 0.1  # distances that differ by less than this share count as the same end


class Nearest(NamedTuple):
    """A solved model at the `end` of a path, on which the `controls` were moved toward the `targets`."""

    end: PathEnd
    targets: list[Target]
    controls: np.ndarray
    values: np.ndarray  # of the whole store


def nearest_of(ends: Sequence[Nearest]) -> Nearest:
    return min(ends, key=lambda nearest: nearest.end.distance)


def verdict_on(ends: Sequence[Nearest]) -> Status:
    """INFEASIBLE if no step leads on from the nearest, and most starts led to just as near and no nearer."""
    best = nearest_of(ends).end
    alike = [nearest.end for nearest in ends if nearest.end.distance < (1 + ALIKE) * best.distance]
    is_minimum = any(end.status is Status.INFEASIBLE for end in alike)
    return Status.INFEASIBLE if is_minimum and 2 * len(alike) >= len(ends) else Status.STALLED


def describe_nearest(ends: Sequence[Nearest], store: Store) -> list[str]:
    """The store holds the nearest values, and the real bounds."""
    nearest, starts = nearest_of(ends), len(ends)
    elements = [(target, k) for target in nearest.targets for k in range(len(target.names))]
    misses = abs(nearest.end.misses)
    missed = [elements[k] for k in np.argsort(-misses, kind="stable") if misses[k] > 0.02 * misses.max()]
    names = listing((target.names[k] for target, k in missed), most=MOST_NAMED)
    tried = f", from {starts} different starts" if starts > 1 else ""
    lines = [
        f"No solution was found that meets {names}{tried}.",
        f"The nearest plant that was solved is {nearest.end.progress:.0%} of the way from its start. In it:",
        *(f"  {target.shortfall(k)}." for target, k in missed[:MOST_NAMED]),
    ]
    controls = nearest.controls.tolist()
    if controls:
        settings = (
            f"{store.user_name(index)} = {store.quantity(index)}{_at_bound(store, index)}" for index in controls
        )
        lines.append(f"It has {listing(settings, most=6)}.")
    return [
        *lines,
        "That is no proof that there is none. Look at that plant with error.result.value(expression), then check these "
        "specifications, or give guesses or a longer time_limit.",
    ]


def _at_bound(store: Store, index: int) -> str:
    near = 1e-3 * max(abs(store.value[index]), store.nominal[index])
    if store.value[index] - store.lower[index] <= near and store.lower[index] > store.declared_lower[index]:
        return " (its lower bound)"
    if store.upper[index] - store.value[index] <= near and store.upper[index] < store.declared_upper[index]:
        return " (its upper bound)"
    return ""
