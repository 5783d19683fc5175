"""A step 4 that solves the equations at every trial point, as the generalized reduced gradient method does.

It costs a few factorizations for each step. In return the iterates cannot get lost, and they follow a curved valley
whose floor falls too little to pay for any residual, as when a front moves through a column with trays to spare.
"""

from __future__ import annotations

import numpy as np

from ..numerics.problem import Point
from .acceptance import Trial, trial_at
from .reduction import ROUNDING, Reduction
from .subproblem import Step, Subproblem

# All empirical. Lengths and residuals are scaled.
MOST_PROJECTIONS = 10
LEAST_CONTRACTION = 1.5  # a projection that leaves this many times the residuals of the one before has failed
SHORTEST_MOVE = 1e-6
ON_BOUND = 1e-8
ARMIJO = 1e-4  # the share of the promised fall that a step must achieve


class FeasiblePath:
    """Halve the step until the objective falls at the nearest point that satisfies the equations."""

    def __init__(self, largest_sensitivity: float) -> None:
        self._largest_sensitivity = largest_sensitivity

    def search(self, reduction: Reduction, step: Step) -> Trial | None:
        point = reduction.point
        multipliers = reduction.multipliers(step.bound_multipliers)
        # The Lagrangian is the objective less what the last digits of the residuals add to it.
        before = reduction.objective + multipliers @ point.residuals
        noise = ROUNDING * (abs(reduction.objective) + abs(multipliers) @ point.row_size)
        fall = ARMIJO * max(-reduction.scaled_gradient @ (step.move - reduction.normal), 0.0)
        length = 1.0
        while length == 1 or length * step.size > SHORTEST_MOVE:
            trial = self._projected(trial_at(point, step.part(length), length), reduction, step.active)
            if trial and not point.is_feasible():
                return trial
            if trial and trial.objective + multipliers @ trial.residuals <= before + noise - length * fall:
                return trial
            length /= 2
        return None

    def _projected(self, trial: Trial, start: Reduction, active: np.ndarray) -> Trial | None:
        """Newton's shortest steps onto the equations. Those `active` variables that are on a bound stay there."""
        problem, columns = start.point.problem, start.basis.columns
        gap = np.minimum(trial.x - problem.lower, problem.upper - trial.x)
        held = active[gap[active] <= ON_BOUND * start.point.scale[active]]
        lower, upper = problem.lower.copy(), problem.upper.copy()
        lower[held] = upper[held] = trial.x[held]
        infeasibility = np.inf
        for _ in range(MOST_PROJECTIONS):
            point = Point(problem, trial.x)
            if not np.isfinite(trial.objective) or not point.infeasibility < LEAST_CONTRACTION * infeasibility:
                return None
            if point.is_feasible():
                return trial
            infeasibility = point.infeasibility
            reduction = Reduction(point, columns, self._largest_sensitivity)
            columns = reduction.basis.columns
            subproblem = Subproblem(reduction, reduction.whitening, lower, upper, active)
            shortest = subproblem.solve(np.eye(reduction.size), reduction.overlap)
            if shortest is None:
                return None
            trial = trial_at(point, shortest.move, trial.length)
        return None

    def restart(self) -> None:
        """It remembers nothing."""
