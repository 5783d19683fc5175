"""Where to start reconciling a model of plain equations, which has no physics to start from."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ..numerics.monitor import Halt, Monitor
from ..numerics.problem import Point
from ..numerics.restoration import restore
from ..runs.equations import EquationSet
from ..symbolic.variables import indices_of
from .readings import Meter

# All are empirical.
RANDOM_STARTS = 3
MOST_RESTARTED = 1000  # variables
NEAR_ENOUGH = 1e-6  # scaled residuals


def starts(equations: EquationSet, meters: list[Meter], readings: np.ndarray, monitor: Monitor) -> Iterator[np.ndarray]:
    """Values for the store, the likeliest first. A linear model has only one minimum, so it needs only one start."""
    store = equations.store
    given = store.value.copy()
    read = {
        int(indices_of(variable)): reading
        for item, reading in zip(meters, readings)
        if (variable := item.variable) is not None and not (variable.fixed or np.isnan(reading))
    }
    problem = equations.problem(limits=False)
    measured = np.array(list(read), dtype=int)
    at_readings = given.copy()
    at_readings[measured] = np.clip(list(read.values()), store.lower[measured], store.upper[measured])

    def completed(values: np.ndarray) -> np.ndarray:
        """With the unmeasured variables as near to meeting the equations as the readings let them come."""
        with store.draft("value"), suppress(Halt):  # the SQP will say that the time is up
            store.value[:] = values
            rest = problem.held(problem.column_of[measured])
            if len(rest.sparsity.rows):
                rest.write(restore(rest, rest.start, monitor.aside(), _is_near).point.x)
            return store.value
        return values

    yield completed(at_readings)
    is_linear = not any(step.batches for step in problem.system.program.passes)
    if is_linear or len(problem.unknowns) > MOST_RESTARTED:
        return
    yield at_readings
    others = np.setdiff1d(problem.unknowns, measured)
    random = np.random.default_rng(0)
    for _ in range(RANDOM_STARTS if len(others) else 0):
        # What has no meter is often of the size of something that has.
        values = at_readings.copy()
        drawn = random.choice(readings[~np.isnan(readings)], len(others))
        is_inside = (store.lower[others] < drawn) & (drawn < store.upper[others])
        values[others[is_inside]] = drawn[is_inside]
        yield completed(values)
    yield given


def _is_near(point: Point) -> bool:
    return point.is_feasible(NEAR_ENOUGH)
