"""Which limits hold an optimum back, and which a simulation breaks."""

from __future__ import annotations

import numpy as np

from ..compiler.system import System
from ..numerics.model_problem import ModelProblem
from ..numerics.monitor import Outcome
from ..result import ActiveLimit
from ..symbolic.constraints import shortfall_of, sides_of

MOST_BROKEN = 100


def active_limits(problem: ModelProblem, outcome: Outcome, sign: float) -> list[ActiveLimit]:
    """The limits and bounds with a multiplier, limits first. `sign` is -1 where the objective was negated."""
    pi, store, first_slack = outcome.bound_multipliers, problem.store, problem.first_slack
    if pi is None:
        return []
    x, weights = outcome.point.x, abs(pi * outcome.point.scale)
    limits, bounds = [], []
    for column in np.flatnonzero(weights > 1e-9 * weights.max(initial=0)):
        sense, price = "<=" if pi[column] > 0 else ">=", float(-sign * pi[column])
        bound = (problem.upper if pi[column] > 0 else problem.lower)[column]
        if column >= first_slack:
            row = int(problem.slack_rows[column - first_slack])
            constraint, position = problem.system.locate(int(problem.rows[row]))
            limits.append(
                ActiveLimit(
                    problem.row_name(row),
                    sense,
                    sides_of(constraint, position)[1],
                    constraint.relation.left.unit,
                    price,
                )
            )
        elif abs(x[column] - bound) <= 1e-6 * outcome.point.scale[column]:  # otherwise it is a kink
            index = int(problem.unknowns[column])
            unit = store.group_of(index).measure.unit or ""
            bounds.append(ActiveLimit(store.user_name(index), sense, float(bound), unit, price))
    return limits + bounds


def broken_limits(system: System) -> list[str]:
    """A sentence for each enabled limit that the store's values miss by more than rounding."""
    if not system.signs.any():
        return []
    shortfalls = -system.signs * system.program.values()
    suspects = np.flatnonzero(~(shortfalls <= 0) & (system.signs != 0) & system.enabled())
    texts = []
    for row in suspects[:MOST_BROKEN].tolist():
        constraint, position = system.locate(row)
        size = max(map(abs, sides_of(constraint, position))) or 1
        if not shortfalls[row] <= 1e-7 * size + 1e-12:
            texts.append(f"{system.row_name(row)} is {shortfall_of(constraint, position)}")
    return texts
