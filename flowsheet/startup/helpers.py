"""Values for the helper streams that a unit has gained since a case was saved."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...solver.symbolic.variables import indices_of
from ..network.stream import state_table
from ..network.unit import PlacedUnit, flashed_streams
from .guesses import guess_streams


def fill_in_helpers(units: Sequence[PlacedUnit], absent: np.ndarray) -> bool:
    """Guess the `absent` variables, if all belong to units of which a whole stream is absent. Says if they do.

    Anything else that is absent, such as the K-values of another package, means that the case solves another model.
    """
    grown = [unit for unit in units if any(indices_of(stream.T) in absent for stream in flashed_streams([unit]))]
    if not grown or not np.isin(absent, np.concatenate([unit.own_indices() for unit in grown])).all():
        return False
    store = grown[0].store
    for unit in grown:
        with store.draft(), np.errstate(all="ignore"):
            guess_streams(unit, state_table(store, unit.equilibrium, flashed_streams([unit])))
            new = np.intersect1d(absent, unit.own_indices())
            guesses = store.value[new]
        store.value[new] = guesses
    return True
