"""Step 2 of the report: the quasi-Newton matrix C in the decisions."""

from __future__ import annotations

import numpy as np

from .proposal import Proposal
from .reduction import Reduction
from .subproblem import NO_VARIABLES, Step, Subproblem


def damped(step: np.ndarray, change: np.ndarray, predicted: np.ndarray) -> np.ndarray:
    """Powell's η: the change y in the gradient, moved toward its prediction Cs until sᵀη >= 0.2 sᵀCs."""
    expected, found = step @ predicted, step @ change
    theta = 1.0 if found >= 0.2 * expected else 0.8 * expected / (expected - found)
    return theta * change + (1 - theta) * predicted


class ReducedBFGS(Proposal):
    """The report's C: damped BFGS in the decisions alone, from C = I.

    I is meant in natural units: each decision's range, and an objective whose first gradient is of order one.
    """

    def __init__(self) -> None:
        self._previous: tuple[Reduction, Step] | None = None
        self._matrix = np.zeros((0, 0))  # in unscaled decisions
        self._slope = self._stiffness = 0.0

    def propose(self, reduction: Reduction, lower: np.ndarray, upper: np.ndarray) -> Step | None:
        point, decisions = reduction.point, reduction.basis.decisions
        scale = point.scale[decisions]
        spans = (point.problem.upper - point.problem.lower)[decisions]
        natural = np.where((spans > 0) & (spans < 100 * scale), spans, scale)
        if self._previous is None or self._previous[0].size != reduction.size:
            slope = abs(reduction.reduced_gradient * natural / scale).max(initial=0)
            self._slope = 1.0 if 0.1 <= slope <= 10 or slope == 0 else slope
            self._matrix = np.diag(self._slope / natural**2)
        else:
            self._update(reduction, *self._previous)
        active = self._previous[1].active if self._previous else NO_VARIABLES
        self._stretch = natural / scale
        subproblem = Subproblem(reduction, np.diag(self._stretch), lower, upper, active)
        step = subproblem.solve(self._matrix * np.outer(natural, natural), reduction.reduced_gradient * self._stretch)
        self._previous = (reduction, step) if step else None
        return step

    def _update(self, new: Reduction, old: Reduction, step: Step) -> None:
        decisions = new.basis.decisions
        if not np.array_equal(decisions, old.basis.decisions):
            # The old decisions are functions of the new ones; their Jacobian carries C across.
            gone = old.basis.decisions
            carry = new.null_space[gone] * new.point.scale[gone, None] / new.point.scale[decisions]
            self._matrix = carry.T @ self._matrix @ carry + np.diag(
                1e-8 * self._slope / new.point.scale[decisions] ** 2
            )
            return
        pi = step.bound_multipliers / old.point.scale
        now, before = (
            ((r.gradient + pi) * r.point.scale) @ r.null_space / r.point.scale[decisions] for r in (new, old)
        )
        s = (new.point.x - old.point.x)[decisions]
        predicted, natural = self._matrix @ s, self._stretch * old.point.scale[decisions]
        length = abs(s / natural).max(initial=0)  # only a short step measures the curvature here
        self._stiffness = abs((now - before) * natural).max() / length if 0 < length < 0.1 else 0.0
        if s @ predicted > 1e-24 * self._slope:
            eta = damped(s, now - before, predicted)
            self._matrix += np.outer(eta, eta) / (s @ eta) - np.outer(predicted, predicted) / (s @ predicted)

    def is_stationary(self, reduction: Reduction, step: Step, tolerance: float) -> bool:
        """Step 5: the step is small. So is the gradient of the Lagrangian, or an overgrown C could fake that."""
        unexplained = (reduction.reduced_gradient + step.bound_multipliers @ reduction.null_space) * self._stretch
        terms = max(reduction.terms, min(self._slope, self._stiffness))
        return step.size <= 100 * tolerance and abs(unexplained).max(initial=0) <= 1e3 * tolerance * terms
