"""Whether a flowsheet's values are results, and of which run."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...solver.errors import InputError
from ...solver.result import Result
from ...solver.staleness import staleness

if TYPE_CHECKING:
    from ..flowsheet import Flowsheet


def require_solution(fs: Flowsheet, action: str) -> None:
    """Refuse values that don't satisfy the equations, however they came about: by a change, or from a file."""
    if not fs._order:
        raise InputError(f"There is nothing to {action}: the flowsheet is empty. Add a feed, and call solve().")
    fs._require_solved(action)
    if stale := staleness(fs):
        raise InputError(f"There is nothing to {action}: {stale}")


def present_result(fs: Flowsheet) -> Result | None:
    """The last run's result, unless the values have since come from elsewhere."""
    result, store = fs._result, fs._store
    return result if result and np.array_equal(result._values, store.value[: store.size]) else None
