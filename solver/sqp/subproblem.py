"""Step 3 of the report: the dense QP in the decisions.

    min bᵀd + ½ dᵀCd   subject to   lower <= x + normal + Z d <= upper

Every bounded variable is a row of it, but few are active, so rows join as they are violated.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import daqp
import numpy as np

from ..numerics.steep import INSIDE
from .reduction import ROUNDING, Reduction

SLACK = 1e-11  # a scaled violation below this is rounding
UNMOVABLE = 1e-11  # a row of the QP that is shorter than this is rounding too
NO_VARIABLES = np.zeros(0, dtype=int)

# Empirical.
UNMOVABLE_SLACK = 1e-9  # the violation that is let pass where no step can change it
TRACE_SLACK = 1e-2  # times the step squared: how far a step may take a trace past its bound
# DAQP's attempts: a margin on the bounds, and its tolerance for dependent rows.
ATTEMPTS = (0.0, 4e-11), (0.0, 1e-15), (3 * SLACK, 4e-11)
DAQP_INFINITY = 1e30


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
    def held(self) -> np.ndarray:
        """The variables that are already on the bounds that they end on, or within a hair of them."""
        return self.active[abs(self.move[self.active]) <= INSIDE]

    def part(self, length: float) -> np.ndarray:
        """A share of the move. Held variables go all the way, or an infinite slope would steepen at every step."""
        move = length * self.move
        if length < 1:
            move[self.held] = self.move[self.held]
        return move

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
        self._reduction = reduction
        self._transform = transform
        self._low = (lower - point.x) / point.scale
        self._high = (upper - point.x) / point.scale
        has_bound = np.isfinite(lower) | np.isfinite(upper)
        self._bounded = has_bound.nonzero()[0]
        likely = np.zeros(len(lower), dtype=bool)
        likely[active] = likely[reduction.basis.decisions] = True
        self._steep = sorted(point.problem.steep_columns)
        if self._steep:
            likely[self._steep] = True
        self._rows = self._worth_a_row((likely & has_bound).nonzero()[0])

    def _worth_a_row(self, columns: np.ndarray) -> np.ndarray:
        """Drop the implied bounds that only a huge step could enforce. The equations will see to them."""
        implied = self._reduction.point.problem.implied[columns]
        return columns[~implied | self._reduction.steers(columns)] if implied.any() else columns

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
        """Solve with the rows at hand, add the worst of those that the answer violates, and repeat.

        The objective is in multiples of `unit`. If `soft`, the pivoted variables may leave their bounds at a price.
        """
        reduction, rows = self._reduction, self._rows
        normal = reduction.normal if normal is None else normal
        size = len(gradient)
        most_new_rows = 2 * size + 20  # empirical, like the next
        most_soft_rows = 4 * size + 300
        while True:
            matrix = reduction.rows(rows) @ self._transform
            qp = _QP(hessian, gradient, matrix, self._low[rows] - normal[rows], self._high[rows] - normal[rows])
            if self._steep and not soft:
                qp, gains = _magnified(qp, np.isin(rows, self._steep))
            else:
                gains = 1.0
            solution = _solved(_softened(qp, np.isin(rows, reduction.basis.pivoted)) if soft else qp)
            if solution is None:
                return None
            coordinates, multipliers = solution[0][:size], solution[1] * gains
            move = normal + reduction.null_space @ (self._transform @ coordinates)
            violated, violations = self._violated(move, rows)
            if not len(violated) or (soft and len(rows) > most_soft_rows):
                if not soft:
                    self._rows = rows
                active = multipliers != 0
                return Step(move, coordinates, rows[active], unit * multipliers[active], elastic=soft)
            worst = np.argsort(-violations)[:most_new_rows]
            rows = np.concatenate([rows, violated[worst]])

    def _violated(self, move: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The variables besides the `rows` that a move takes past bounds that are worth a row, and how far."""
        bounded = self._bounded
        if len(rows) == len(bounded):
            return NO_VARIABLES, np.zeros(0)
        physical = self._reduction.point.problem.physical[bounded]
        violation = np.maximum(self._low[bounded] - move[bounded], move[bounded] - self._high[bounded])
        # A trace that decays along a curve crosses zero on its tangent. That must not block the step.
        violation -= SLACK + physical * TRACE_SLACK * min(abs(move).max(initial=0), 1.0) ** 2
        violation[np.searchsorted(bounded, rows)] = 0
        violated = self._worth_a_row(bounded[violation > 0])
        return violated, violation[np.searchsorted(bounded, violated)]


class _QP(NamedTuple):
    """Minimize gradientᵀd + ½ dᵀ hessian d subject to low <= matrix d <= high."""

    hessian: np.ndarray
    gradient: np.ndarray
    matrix: np.ndarray
    low: np.ndarray
    high: np.ndarray

    def violation(self, d: np.ndarray) -> float:
        reached = self.matrix @ d
        return np.maximum(self.low - reached, reached - self.high).max(initial=-np.inf)


def _magnified(qp: _QP, is_steep: np.ndarray) -> tuple[_QP, np.ndarray]:
    """Beside an infinite slope a variable hardly moves, but that is no rounding. Such rows get length one.

    Also returns each row's factor.
    """
    norms = np.linalg.norm(qp.matrix, axis=1)
    gains = 1 / np.where(is_steep & (norms > 0), np.minimum(norms, 1.0), 1.0)
    return qp._replace(matrix=qp.matrix * gains[:, None], low=qp.low * gains, high=qp.high * gains), gains


def _softened(qp: _QP, is_soft: np.ndarray) -> _QP:
    """With one more variable for each soft row, which takes up its violation and costs half its square."""
    size = len(qp.gradient)
    elastic = np.eye(len(is_soft))[:, is_soft]
    hessian = np.eye(size + elastic.shape[1])
    hessian[:size, :size] = qp.hessian
    gradient = np.concatenate([qp.gradient, np.zeros(elastic.shape[1])])
    return _QP(hessian, gradient, np.hstack([qp.matrix, elastic]), qp.low, qp.high)


def _solved(qp: _QP) -> tuple[np.ndarray, np.ndarray] | None:
    """The minimizer and the rows' multipliers. DAQP is needed only if a row is in the way."""
    hessian, gradient, matrix, low, high = qp
    multipliers = np.zeros(len(matrix))
    is_off = np.maximum(low, -high) > UNMOVABLE_SLACK
    if not len(gradient):
        return None if is_off.any() else (gradient, multipliers)
    descent = _unconstrained(hessian, gradient)
    if descent is not None and descent @ descent < np.inf and qp.violation(descent) <= 0:
        return descent, multipliers
    norms = np.sqrt(np.einsum("ij,ij->i", matrix, matrix))
    movable = norms > UNMOVABLE
    is_finite = np.isfinite(hessian.sum() + gradient.sum() + norms.sum())
    if is_off[~movable].any() or not is_finite:
        return None
    if not movable.any():
        return None if descent is None else (descent, multipliers)
    norms = norms[movable]
    normalized = _QP(hessian, gradient, matrix[movable] / norms[:, None], low[movable] / norms, high[movable] / norms)
    found = _by_daqp(normalized, give=1 / np.minimum(norms, 1))
    if found is None:
        return None
    solution, found_multipliers = _without_margin(normalized, *found)
    multipliers[movable] = found_multipliers / norms
    return _refined(normalized, solution, found_multipliers), multipliers


def _unconstrained(hessian: np.ndarray, gradient: np.ndarray) -> np.ndarray | None:
    """None where rounding has spoilt the matrix, which is meant to be positive definite."""
    try:
        step = np.linalg.solve(hessian, -gradient)
    except np.linalg.LinAlgError:
        return None
    return step if step @ gradient <= 0 else None


def _by_daqp(qp: _QP, give: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """Constraints may be nearly parallel, and those that meet in a single point can miss each other by rounding."""
    for margin, singular in ATTEMPTS:
        high = np.minimum(qp.high + margin * give, DAQP_INFINITY)
        low = np.maximum(qp.low - margin * give, -DAQP_INFINITY)
        answer: Any = daqp.solve(  # DAQP has no types
            qp.hessian,
            qp.gradient,
            qp.matrix,
            high,
            low,
            primal_tol=SLACK,
            zero_tol=1e-16,
            eps_prox=0,
            sing_tol=singular,
        )
        solution, _, exit_flag, details = answer
        if exit_flag > 0 and np.isfinite(solution.sum()):
            return solution, details["lam"]
    return None


def _without_margin(qp: _QP, solution: np.ndarray, multipliers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Between nearly parallel rows a tiny margin allows a long step. The vertex where they meet may need none."""
    reached = qp.matrix @ solution
    is_above = (reached > qp.high + SLACK) | (multipliers > 0)
    binding = np.flatnonzero(is_above | (reached < qp.low - SLACK) | (multipliers < 0))
    if len(binding) != len(solution) or qp.violation(solution) <= SLACK:
        return solution, multipliers
    rows = qp.matrix[binding]
    try:
        vertex = np.linalg.solve(rows, np.where(is_above, qp.high, qp.low)[binding])
        prices = np.linalg.solve(rows.T, -qp.gradient - qp.hessian @ vertex)
    except np.linalg.LinAlgError:
        return solution, multipliers
    if qp.violation(vertex) > SLACK or not np.array_equal(prices > 0, is_above[binding]):
        return solution, multipliers
    exact = np.zeros(len(multipliers))
    exact[binding] = prices
    return vertex, exact


def _refined(qp: _QP, solution: np.ndarray, multipliers: np.ndarray) -> np.ndarray:
    """Solve again on the active set. A dual method loses digits when the Hessian is nearly singular."""
    active = np.flatnonzero(multipliers)
    rows = qp.matrix[active]
    targets = np.where(multipliers > 0, qp.high, qp.low)[active]
    if abs(rows @ solution - targets).max(initial=0) <= ROUNDING * abs(solution).max():
        return solution
    kkt = np.block([[qp.hessian, rows.T], [rows, np.zeros((len(rows), len(rows)))]])
    try:
        exact = np.linalg.solve(kkt, np.concatenate([-qp.gradient, targets]))[: len(solution)]
    except np.linalg.LinAlgError:
        return solution
    return exact if qp.violation(exact) <= max(qp.violation(solution), SLACK) else solution
