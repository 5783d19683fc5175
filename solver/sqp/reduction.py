"""Step 1 of the report: reduce the problem at a point to the space of the decisions."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..compiler.dense_products import dense, gram
from ..numerics.basis import well_conditioned
from ..numerics.problem import Point
from .convexity import cholesky
from .tuning import OWN_TERMS_TOLERANCE

ROUNDING = 1e-14  # of a sum's terms: some fifty units in the last place

# Empirical.
METRIC_FLOOR = 1e-13  # added to the metric's diagonal, so that rounding leaves it positive definite
LEAST_STEERING = 1e-5  # the scaled response to a decision that is no artefact at a feasible point
SURE_STEERING = 1e-3  # and the one that is none anywhere


class Reduction:
    """A step d in the decisions moves all variables by `normal + null_space @ d`.

    In the report's symbols `normal` is -v, `null_space` is [-A; I] and `reduced_gradient` is b. All are in
    scaled variables: a step is multiplied by `point.scale` before it is added to x. `directions` is the
    null space with `normal` as a last column. Both are sparse where each decision moves few variables.
    """

    def __init__(self, point: Point, columns: np.ndarray, largest: float) -> None:
        self.point = point
        self.objective, self.gradient = point.problem.gradient(point.x)
        self.scaled_gradient = self.gradient * point.scale
        self.terms = float(abs(self.scaled_gradient).sum())  # how far the objective moves when the variables double
        self.basis, self.directions = well_conditioned(point, columns, largest, point.problem.takes_sparse_directions)
        self.normal = dense(self.directions[:, -1:]).flatten()
        self.null_space = self.directions[:, :-1]
        costly = self.gradient.nonzero()[0]
        self.reduced_gradient = self.scaled_gradient[costly] @ self.rows(costly)
        self.size = len(self.basis.decisions)

    def rows(self, variables: np.ndarray) -> np.ndarray:
        """How these variables respond to each decision: their rows of the null space."""
        is_dense = isinstance(self.directions, np.ndarray)
        return self.directions.take(variables, axis=0)[:, :-1] if is_dense else dense(self.null_space[variables])

    @cached_property
    def _gram(self) -> np.ndarray:
        return gram(self.directions[: self.point.problem.first_slack])

    @cached_property
    def whitening(self) -> np.ndarray:
        """M such that the columns of ZM are orthonormal, slacks aside.

        Lengths in these coordinates do not depend on which variables are pivoted.
        """
        metric = self._gram[:-1, :-1].copy()
        if not self.size:
            return metric
        metric.ravel()[:: self.size + 1] += METRIC_FLOOR * (1 + metric.diagonal())
        factor = cholesky(metric)
        return np.diag(metric.diagonal() ** -0.5) if factor is None else np.linalg.inv(factor.T)

    @cached_property
    def overlap(self) -> np.ndarray:
        """The part of `normal` that lies in the null space, in whitened coordinates."""
        return self._gram[-1, :-1] @ self.whitening

    def steers(self, columns: np.ndarray) -> np.ndarray:
        """Whether the decisions move these variables by more than an artefact of the unmet equations.

        They do not move a trace fraction, or the vapour fraction of a stream that a flash leaves saturated.
        """
        artefact = min(LEAST_STEERING + 10 * self.point.infeasibility, SURE_STEERING)
        return abs(self.rows(columns)).max(axis=1, initial=0) > artefact

    def has_cancelled(self, slopes: np.ndarray, multipliers: np.ndarray, tolerance: float) -> np.ndarray:
        """Whether each decision's slope is small beside its own terms in the Lagrangian, which no scaling can fake.

        That tells a valley of optima from a variable that is still far too small to show in the objective.
        """
        decisions = self.basis.decisions
        own_terms = self.basis.decision_terms(multipliers) + abs(self.gradient[decisions])
        own_terms *= self.point.scale[decisions]
        return abs(slopes) <= OWN_TERMS_TOLERANCE * tolerance * own_terms

    def multipliers(self, bound_multipliers: np.ndarray) -> np.ndarray:
        """Step 4: λ = -J_x⁻ᵀ(∇Φ + π), with π in scaled variables."""
        return self.basis.multipliers(self.gradient + bound_multipliers / self.point.scale)
