"""What a path must move and meet, to get from the specifications of an easy plant to the real ones."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ...solver.numerics.gauges import Target, bounds_as_targets, target_for
from ...solver.symbolic.store import Store
from .easy_specifications import Specifications

WAY_BACK_WEIGHT = 0.5  # of a value that only has to move, so that the other specifications lead on the path; empirical


class Course(NamedTuple):
    controls: np.ndarray  # the store indices that the easy plant holds, and the real one does not or at other values
    targets: list[Target]  # the real specifications and bounds that it has set aside or changed
    hardenings: list[Target]  # the real values of what its units have softened


def course_to(
    real: Specifications, store: Store, variables: np.ndarray, unplaced: np.ndarray, softened: Collection[int]
) -> Course:
    """From the store's specifications of some `variables`, of which the `unplaced` may end anywhere."""
    was_fixed, is_fixed = real.fixed[variables], store.fixed[variables]
    released = variables[was_fixed & ~is_fixed]
    assumed = variables[is_fixed & ~was_fixed]
    moved = variables[was_fixed & is_fixed & (store.value[variables] != real.value[variables])]
    computed = np.setdiff1d(variables[~was_fixed & ~is_fixed], unplaced)

    def real_value(index: int, weight: float) -> Target:
        return target_for(store, index, "==", real.value.item(index))._replace(weight=weight)

    targets = [real_value(index, 1.0) for index in released.tolist()]
    targets += bounds_as_targets(store, computed, real.lower, real.upper)
    targets += [real_value(index, WAY_BACK_WEIGHT) for index in moved.tolist() if index not in softened]
    hardenings = [real_value(index, WAY_BACK_WEIGHT) for index in moved.tolist() if index in softened]
    return Course(np.union1d(assumed, moved), targets, hardenings)
