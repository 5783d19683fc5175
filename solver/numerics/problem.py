"""What the numerical methods see: min f(x) subject to g(x) = 0 and lower <= x <= upper."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property
from math import sqrt
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..compiler.dense_products import Tall
from ..compiler.scaling import row_sizes, scaled
from ..structure import SparsePattern

if TYPE_CHECKING:
    from scipy.sparse import csc_array

TOLERANCE = 1e-10  # on a residual, relative to its equation's terms

# Empirical.
STEP_ROUNDING = 1e-13  # of a step: a variable that ends this near to a bound is put on it
OVERSHOOT = 1e-6  # of the way to a bound: a step that passes it by less was meant to end there
MOST_KEPT = 0.05  # of the way to a bound: the most that a gentle approach leaves
LEAST_ROW_SIZE = 1e-3  # of the residual
LEAST_TERM = 1e-4  # of a variable's scale: what it counts for in the present size of a term, even at zero


@dataclass(eq=False)
class Sparsity(SparsePattern):
    """A Jacobian's pattern, with what has been found out about it."""

    memo: dict[Hashable, Any] = field(default_factory=dict)  # matchings and factorizations, found once per pattern
    # Shared by the patterns of one system: a simulation and the optimization after it factor the same J_x.
    factorizations: list[Any] = field(default_factory=list)

    @cached_property
    def every_column(self) -> np.ndarray:
        """Always the same array, by which a basis knows its columns at a glance."""
        return np.arange(self.shape[1])

    def matrix(self, entries: np.ndarray) -> csc_array:
        from scipy.sparse import csc_array

        return csc_array((entries, self.rows, self.pointers), self.shape)

    def with_slacks(self, slack_rows: np.ndarray) -> Sparsity:
        m, n = self.shape
        columns = np.concatenate([self.columns, n + np.arange(len(slack_rows))])
        rows = np.concatenate([self.rows, slack_rows])
        return Sparsity(rows, columns, (m, n + len(slack_rows)), factorizations=self.factorizations)

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "memo": {}, "factorizations": []}


class Corners(NamedTuple):
    """The equations that set the least, or the greatest, of some smooth pieces to zero. Each array has every piece.

    A piece is a limit in a row of its own, which its equation implies.
    """

    equations: np.ndarray  # the row of its equation
    slacks: np.ndarray  # the column of its slack


class Problem:
    """The last columns are slacks: row `slack_rows[k]` is an expression minus slack k, which has the bounds."""

    start: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    nominal: np.ndarray
    stride: np.ndarray
    physical: np.ndarray  # bounds that sound equations imply, such as those of a mole fraction
    slack_rows: np.ndarray
    kinks: dict[int, tuple[float, ...]] = {}  # by column, the values at which the equations change branch
    corners = Corners(np.zeros(0, dtype=int), np.zeros(0, dtype=int))
    steep_columns: frozenset[int] = frozenset()  # those seen so far to have an infinite slope somewhere
    has_curvature = False
    takes_sparse_directions = False  # in `curvature`
    difference_step = 1e-7  # relative, for differences of the first derivatives

    def residuals(self, x: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def jacobian(self, x: np.ndarray) -> tuple[np.ndarray, Sparsity, np.ndarray]:
        """The residuals, and the Jacobian's pattern and entries."""
        raise NotImplementedError

    def objective(self, x: np.ndarray) -> float:
        raise NotImplementedError

    def gradient(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        """The objective and its gradient."""
        raise NotImplementedError

    def curvature(self, multipliers: np.ndarray, directions: Tall, scale: np.ndarray) -> np.ndarray:
        """DᵀWD, for the Hessian W of f + λᵀg at the point of the latest `jacobian` and `gradient`.

        D is `directions` with each row multiplied by its `scale`.
        """
        raise NotImplementedError

    def settle(self, x: np.ndarray) -> np.ndarray:
        """Improve a trial point with what is known of the physics."""
        return x

    @property
    def first_slack(self) -> int:
        return len(self.lower) - len(self.slack_rows)

    @property
    def has_limits(self) -> bool:
        return len(self.slack_rows) > len(self.corners.slacks)

    @property
    def implied(self) -> np.ndarray:
        """Which variables' bounds hold wherever the equations do."""
        return self.physical

    def scale(self, x: np.ndarray) -> np.ndarray:
        return np.maximum(abs(x), self.nominal)

    def with_best_slacks(self, x: np.ndarray, residuals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Move each slack as near to its expression as its bounds let it."""
        if not len(self.slack_rows):
            return x, residuals
        x, residuals = x.copy(), residuals.copy()
        first = self.first_slack
        expressions = residuals[self.slack_rows] + x[first:]
        x[first:] = np.clip(np.nan_to_num(expressions), self.lower[first:], self.upper[first:])
        residuals[self.slack_rows] = expressions - x[first:]
        return x, residuals

    def moved(self, x: np.ndarray, step: np.ndarray, gently: np.ndarray | bool) -> np.ndarray:
        """x + step, within the bounds.

        Where `gently` is set, a variable that would overshoot a bound approaches it geometrically instead,
        as a trace fraction should. One that would land on a bound, up to rounding, does so exactly.
        """
        trial = x + step
        rounding = STEP_ROUNDING * abs(step) + 1e-30
        for bound, sign, gap in ((self.lower, 1.0, trial - self.lower), (self.upper, -1.0, self.upper - trial)):
            at = (gap < rounding).nonzero()[0]
            if len(at):
                trial[at] = end = bound[at]
                if gently is not False:
                    room, beyond = sign * (x[at] - end), -gap[at]
                    overshoots = (beyond > OVERSHOOT * room) & (gently is True or gently[at])
                    trial[at] += sign * np.where(overshoots, np.minimum(beyond, MOST_KEPT * abs(room)), 0.0)
        return trial


class Point:
    """The equations linearized at x, with the scales of variables and rows there. They are g(x) = `offset`."""

    def __init__(self, problem: Problem, x: np.ndarray, offset: np.ndarray | float = 0.0) -> None:
        residuals, self.sparsity, entries = problem.jacobian(x)
        self.problem = problem
        self.x = x
        self.residuals = residuals - offset
        self.entries = entries
        self.scale = problem.scale(x)
        if len(problem.slack_rows):
            self.scale[problem.first_slack :] = 0
        # Where all derivatives vanish, the residual itself is the only measure of the row.
        self.row_size = np.maximum(self._row_sizes(self.scale), LEAST_ROW_SIZE * abs(self.residuals))
        self.row_size[self.row_size == 0] = 1.0
        if len(problem.slack_rows):
            self.scale[problem.first_slack :] = self.row_size[problem.slack_rows]
        self.infeasibility = self.norm(self.residuals)

    def _row_sizes(self, sizes: np.ndarray) -> np.ndarray:
        """Of each row's terms together, for variables of these sizes."""
        return row_sizes(self.entries, self.sparsity.rows, self.sparsity.columns, sizes, self.sparsity.shape[0])

    def norm(self, residuals: np.ndarray) -> float:
        """The scaled 2-norm, or inf where a function left its domain."""
        total = length_of(residuals / self.row_size)
        return total if total == total else np.inf

    def distance(self, x: np.ndarray) -> float:
        """The largest scaled difference in a variable, slacks aside."""
        return float(abs((x - self.x) / self.scale)[: self.problem.first_slack].max(initial=0))

    def nudged(self, x: np.ndarray, residuals: np.ndarray) -> Point:
        """A point so near that the same derivatives serve."""
        other = object.__new__(Point)
        vars(other).update(vars(self), x=x, residuals=residuals, infeasibility=self.norm(residuals))
        return other

    @cached_property
    def scaled_entries(self) -> np.ndarray:
        return scaled(self.entries, self.sparsity.rows, self.sparsity.columns, self.scale, 1 / self.row_size)

    def times(self, step: np.ndarray) -> np.ndarray:
        return np.bincount(self.sparsity.rows, self.entries * step[self.sparsity.columns], len(self.residuals))

    def transposed_times(self, weights: np.ndarray) -> np.ndarray:
        return np.bincount(self.sparsity.columns, self.entries * weights[self.sparsity.rows], len(self.x))

    def unsatisfied(self, tolerance: float = TOLERANCE) -> np.ndarray:
        """Which rows are off by more than the tolerance, relative to their terms.

        A steep function such as log near zero makes any residual look small beside `row_size`. So a residual must
        also be small beside the terms' present sizes, or small outright.
        """
        errors = abs(self.residuals)
        off = ~(errors <= tolerance * self.row_size) | np.isinf(errors)
        doubtful = ~off & (errors > tolerance)
        if doubtful.any():
            terms = self._row_sizes(abs(self.x) + LEAST_TERM * self.scale)
            off |= doubtful & (errors > tolerance * terms)
        return off

    def is_feasible(self, tolerance: float = TOLERANCE) -> bool:
        if self.infeasibility < tolerance and length_of(self.residuals) < tolerance:  # then no row can be off
            return True
        return self.infeasibility <= tolerance * len(self.residuals) ** 0.5 and not self.unsatisfied(tolerance).any()


def point_with_best_slacks(problem: Problem, x: np.ndarray) -> Point:
    """Without slacks, that takes no extra evaluation."""
    return Point(problem, problem.with_best_slacks(x, problem.residuals(x))[0] if len(problem.slack_rows) else x)


def length_of(vector: np.ndarray) -> float:
    """`np.linalg.norm`, in a third of its time on a short vector."""
    return sqrt(vector.dot(vector))
