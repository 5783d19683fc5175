"""Step 3 of the report: the dense QP in the decisions.

    min bᵀd + ½ dᵀCd   subject to   lower <= x + normal + Z d <= upper

Every bounded variable is a row of it, but few are active, so rows join as they are violated.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import daqp
import numpy as np
from scipy.linalg.lapack import dposv  # pyright: ignore[reportAttributeAccessIssue]

from .reduction import Reduction

SLACK = 1e-11  # a scaled violation below this is rounding
NO_VARIABLES = np.zeros(0, dtype=int)


@dataclass
class Step:
    """A solution of the QP, in scaled variables."""

    move: np.ndarray  # of all variables
    coordinates: np.ndarray
    active: np.ndarray  # the variables on a bound
    active_multipliers: np.ndarray  # positive on an upper bound
    damped: bool = False  # shortened to fit the trust radius
    elastic: bool = False  # the bounds could not be met, so it only reduces their violation

    @cached_property
    def size(self) -> float:
        return float(abs(self.move).max(initial=0))

    @property
    def bound_multipliers(self) -> np.ndarray:
        """π, for every variable."""
        multipliers = np.zeros(len(self.move))
        multipliers[self.active] = self.active_multipliers
        return multipliers


class Subproblem:
    """The QP's constraints, in coordinates e with d = `transform` @ e."""

    def __init__(
        self, reduction: Reduction, transform: np.ndarray, lower: np.ndarray, upper: np.ndarray, active: np.ndarray
    ) -> None:
        point = reduction.point
        self._reduction, self._transform = reduction, transform
        self._low, self._high = (lower - point.x) / point.scale, (upper - point.x) / point.scale
        has_bound = np.isfinite(lower) | np.isfinite(upper)
        self._bounded = np.flatnonzero(has_bound)
        likely = np.zeros(len(lower), dtype=bool)
        likely[active] = likely[reduction.basis.decisions] = True
        self._rows = self._worth_a_row((likely & has_bound).nonzero()[0])

    def _worth_a_row(self, columns: np.ndarray) -> np.ndarray:
        """Drop the physical bounds that only a huge step could enforce. The equations will see to them."""
        physical = self._reduction.point.problem.physical[columns]
        return columns[~physical | self._reduction.steers(columns)] if physical.any() else columns

    def solve(self, hessian: np.ndarray, gradient: np.ndarray, normal: np.ndarray | None = None) -> Step | None:
        """None if the bounds cannot be met."""
        size = max(abs(hessian).max(initial=0), 1e-300)
        return self._generate_rows(hessian / size, gradient / size, size, normal, soft=False)

    def least_violation(self, damping: float) -> Step | None:
        """The short step that best meets the pivoted variables' bounds, and meets the decisions' bounds exactly."""
        size = self._reduction.size
        return self._generate_rows(damping * np.eye(size), damping * self._reduction.overlap, 1.0, None, soft=True)

    def _generate_rows(
        self, hessian: np.ndarray, gradient: np.ndarray, unit: float, normal: np.ndarray | None, soft: bool
    ) -> Step | None:
        reduction, bounded, rows = self._reduction, self._bounded, self._rows
        normal = reduction.normal if normal is None else normal
        physical = reduction.point.problem.physical[bounded]
        while True:
            matrix = reduction.null_space[rows] @ self._transform
            low, high = self._low[rows] - normal[rows], self._high[rows] - normal[rows]
            if soft:
                elastic = np.eye(len(rows))[:, np.isin(rows, reduction.basis.pivoted)]
                extended = np.eye(len(gradient) + elastic.shape[1])
                extended[: len(gradient), : len(gradient)] = hessian
                padded = np.concatenate([gradient, np.zeros(elastic.shape[1])])
                solution = _dense_qp(extended, padded, np.hstack([matrix, elastic]), low, high)
            else:
                solution = _dense_qp(hessian, gradient, matrix, low, high)
            if solution is None:
                return None
            coordinates, multipliers = solution[0][: len(gradient)], solution[1]
            move = normal + reduction.null_space @ (self._transform @ coordinates)
            violation = np.maximum(self._low[bounded] - move[bounded], move[bounded] - self._high[bounded])
            # A trace that decays along a curve crosses zero on its tangent. That must not block the step.
            violation -= SLACK + physical * 1e-2 * min(abs(move).max(initial=0), 1.0) ** 2
            violation[np.searchsorted(bounded, rows)] = 0
            violated = self._worth_a_row(bounded[violation > 0])
            if not len(violated) or (soft and len(rows) > 4 * len(gradient) + 300):
                self._rows = self._rows if soft else rows
                active = multipliers != 0
                return Step(move, coordinates, rows[active], unit * multipliers[active], elastic=soft)
            worst = np.argsort(-violation[np.searchsorted(bounded, violated)])[: 2 * len(gradient) + 20]
            rows = np.concatenate([rows, violated[worst]])


def _dense_qp(
    hessian: np.ndarray, gradient: np.ndarray, matrix: np.ndarray, low: np.ndarray, high: np.ndarray
) -> tuple[np.ndarray, np.ndarray] | None:
    """Return the minimizer and the rows' multipliers. DAQP is needed only if a row is in the way."""
    if not len(gradient):
        return None if (np.maximum(low, -high) > 1e-9).any() else (gradient, np.zeros(len(matrix)))
    _, descent, failed = dposv(hessian, -gradient)
    if (
        not failed
        and ((reached := matrix @ descent) >= low).all()
        and (reached <= high).all()
        and descent @ descent < np.inf
    ):
        return descent, np.zeros(len(matrix))
    norms = np.sqrt(np.einsum("ij,ij->i", matrix, matrix))
    movable = norms > 1e-11
    if (np.maximum(low, -high)[~movable] > 1e-9).any() or not np.isfinite(hessian.sum() + gradient.sum() + norms.sum()):
        return None
    multipliers = np.zeros(len(matrix))
    if not movable.any():
        return None if failed else (descent, multipliers)
    norms = norms[movable]
    matrix, low, high = matrix[movable] / norms[:, None], low[movable] / norms, high[movable] / norms
    give = 1 / np.minimum(norms, 1)
    # Constraints may be nearly parallel, and those that meet in a single point can miss each other by rounding.
    for margin, singular in ((0.0, 4e-11), (0.0, 1e-15), (3 * SLACK, 4e-11)):
        limits = np.minimum(high + margin * give, 1e30), np.maximum(low - margin * give, -1e30)
        answer: Any = daqp.solve(
            hessian, gradient, matrix, *limits, primal_tol=SLACK, zero_tol=1e-16, eps_prox=0, sing_tol=singular
        )
        if answer[2] > 0 and np.isfinite(answer[0].sum()):
            solution, found = _refined(hessian, gradient, matrix, low, high, answer[0], answer[3]["lam"])
            multipliers[movable] = found / norms
            return solution, multipliers
    return None


def _refined(
    hessian: np.ndarray,
    gradient: np.ndarray,
    matrix: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    solution: np.ndarray,
    multipliers: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Solve again on the active set. A dual method loses digits when the Hessian is nearly singular."""
    active = np.flatnonzero(multipliers)
    targets, n = np.where(multipliers > 0, high, low)[active], len(solution)
    if abs(matrix[active] @ solution - targets).max(initial=0) <= 1e-14 * abs(solution).max():
        return solution, multipliers
    kkt = np.zeros((n + len(active),) * 2)
    kkt[:n, :n], kkt[n:, :n], kkt[:n, n:] = hessian, matrix[active], matrix[active].T
    try:
        exact = np.linalg.solve(kkt, np.concatenate([-gradient, targets]))[:n]
    except np.linalg.LinAlgError:
        return solution, multipliers
    before, after = (np.maximum(low - matrix @ d, matrix @ d - high).max() for d in (solution, exact))
    return exact if after <= max(before, SLACK) else solution, multipliers
