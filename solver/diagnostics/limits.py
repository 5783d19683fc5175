"""Which limits hold an optimum back, and which a simulation breaks."""

from __future__ import annotations

import numpy as np

from ..compiler.system import System
from ..numerics.model_problem import ModelProblem
from ..numerics.monitor import Outcome
from ..result import ActiveLimit
from ..symbolic.constraints import shortfall_of, sides_of

MOST_BROKEN = 100
NEGLIGIBLE_PRICE = 1e-9  # of the greatest, both scaled; below the optimizer's tolerance
ON_BOUND = 1e-6  # a scaled distance; the longest step that the optimizer leaves untaken


def active_limits(problem: ModelProblem, outcome: Outcome, sign: float) -> list[ActiveLimit]:
    """The limits and bounds with a multiplier, limits first. `sign` is -1 where the objective was negated."""
    pi, point = outcome.bound_multipliers, outcome.point
    if pi is None:
        return []
    weights = abs(pi * point.scale)
    limits: dict[int, ActiveLimit] = {}
    bounds = []
    for column in np.flatnonzero(weights > NEGLIGIBLE_PRICE * weights.max(initial=0)):
        is_upper = pi[column] > 0
        sense = "<=" if is_upper else ">="
        price = float(-sign * pi[column])
        if column >= problem.first_slack:
            row = int(problem.slack_rows[column - problem.first_slack])
            if row in problem.implied_rows:
                continue
            whole = int(problem.whole_rows[row])
            if whole in limits:  # the pieces of one limit share its price
                price += limits[whole].shadow_price
            constraint, position = problem.locate(row)
            value = sides_of(constraint, position)[1]
            limits[whole] = ActiveLimit(problem.row_name(row), sense, value, constraint.relation.left.unit, price)
            continue
        bound = (problem.upper if is_upper else problem.lower)[column]
        if abs(point.x[column] - bound) <= ON_BOUND * point.scale[column]:  # otherwise it is a kink
            index = int(problem.unknowns[column])
            unit = problem.store.group_of(index).measure.unit or ""
            bounds.append(ActiveLimit(problem.store.user_name(index), sense, float(bound), unit, price))
    return [limits[whole] for whole in sorted(limits)] + bounds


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
