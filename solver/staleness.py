"""Whether a model's values still solve its equations, however they came about: by a change, or from a file."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .errors import listing
from .problem import Point

if TYPE_CHECKING:
    from .model import Model

HOLDS = 1e-8  # the scaled residual that any answer of the solver or the optimizer is within


def staleness(model: Model) -> str:
    """Why the values are not results, and what to do; or "" if they are."""
    before = model._store.snapshot()
    try:
        problem = model._problem(limits=False)
        with np.errstate(all="ignore"):
            rows = problem.rows[Point(problem, problem.start).unsatisfied(HOLDS)]
    finally:
        model._store.restore(before)
    if not len(rows):
        return ""
    owners = dict.fromkeys(problem.system.locate(row)[0]._owner for row in rows[:1000].tolist())
    place = f" of {listing(filter(None, owners), most=3)}" if any(owners) else ""
    return (
        f"the values are not results, as the equations{place} have changed since they were solved, or never were. "
        "Call solve(), minimize() or maximize()."
    )
