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
from .failures import Cause

MOST_NAMED = 3
NOTICEABLE = 0.05  # of the greatest miss
ALIKE = 0.1  # distances that differ by less than this share count as the same end


class Nearest(NamedTuple):
    """A solved model at the `end` of a path, on which the `controls` were moved toward the `targets`."""

    end: PathEnd
    targets: list[Target]
    controls: np.ndarray
    values: np.ndarray  # of the whole store


def nearest_of(ends: Sequence[Nearest]) -> Nearest:
    return min(ends, key=lambda nearest: nearest.end.distance)


def verdict_on(ends: Sequence[Nearest], starts: int) -> Status:
    """INFEASIBLE if no step leads on from the nearest, and most of the `starts` led to just as near and no nearer."""
    best = nearest_of(ends).end
    alike = [nearest.end for nearest in ends if nearest.end.distance < (1 + ALIKE) * best.distance]
    is_minimum = any(end.status is Status.INFEASIBLE for end in alike)
    return Status.INFEASIBLE if is_minimum and 2 * len(alike) >= starts else Status.STALLED


def describe_nearest(
    ends: Sequence[Nearest], store: Store, cause: Cause | None = None, is_proof: bool = False
) -> list[str]:
    """The store holds the nearest values, and the real bounds. A `cause` that is no proof yields to a user's bound."""
    nearest = nearest_of(ends)
    in_the_way = _bounds_reached(store)
    elements = [(target, k) for target in nearest.targets for k in range(len(target.names))]
    misses = abs(nearest.end.misses)
    missed = [elements[k] for k in np.argsort(-misses, kind="stable") if misses[k] > NOTICEABLE * misses.max()]
    missed = [(target, k) for target, k in missed if target.weight <= 1] or missed  # bounds weigh more
    names = listing((target.names[k] for target, k in missed), most=MOST_NAMED)
    settings = [f"{store.user_name(index)} = {store.quantity(index)}" for index in nearest.controls.tolist()]
    tried = f", from {len(ends)} different starts" if len(ends) > 1 else ""
    having = f", with {listing(settings, most=6)}" if settings else ""
    lines = [] if is_proof else [f"No solution was found that meets {names}{tried}."]
    lines.append(
        f"The nearest plant that was solved is {nearest.end.progress:.0%} of the way from its start{having}. There "
        + "; ".join(target.shortfall(k) for target, k in missed[:MOST_NAMED])
        + "."
    )
    if cause and (is_proof or not in_the_way):
        return cause.around("\n".join(lines))
    if in_the_way:
        lines.append(f"In the way: {listing(in_the_way, most=5)}.")
    doubtful = "these specifications and bounds" if in_the_way else "these specifications"
    return [
        *lines,
        f"That is no proof that there is none. Read that plant with error.result.value(expression), and check "
        f"{doubtful}; if they are right, give guesses or a longer time_limit.",
    ]


def _bounds_reached(store: Store) -> list[str]:
    """The bounds of the user's own on which a free variable lies, or beyond which."""
    free = store.unknowns()
    near = 1e-3 * np.maximum(abs(store.value), store.nominal)
    texts = []
    for sense, sign, bounds, declared in (
        (">=", 1, store.lower, store.declared_lower),
        ("<=", -1, store.upper, store.declared_upper),
    ):
        is_reached = (sign * (store.value - bounds) <= near) & (bounds != declared)
        texts += [
            f"{store.user_name(i)} {sense} {store.quantity(i, bounds.item(i))}" for i in free[is_reached[free]].tolist()
        ]
    return texts
