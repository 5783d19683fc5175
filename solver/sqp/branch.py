"""Optimize with an equation that has a corner, such as approach == min(differences).

The equation is replaced by one of its smooth pieces, and the other pieces are limits. That is one branch of the
problem. Where such a limit is in the way, and the chosen piece would rather be slack, the two change places.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..numerics.monitor import Outcome
from ..numerics.problem import Point, Problem, Sparsity
from .reduction import Reduction
from .subproblem import SLACK, Step

TIED = 1e-9  # the scaled gap below which a step leaves two pieces equal; ten times the tolerance on equations


class Branch(Problem):
    """The `whole` problem, with a `chosen` piece in place of each equation that has a corner.

    Pieces are numbered as in `Problem.corners`. The chosen piece's own row only holds its slack at zero.
    """

    def __init__(self, whole: Problem, chosen: np.ndarray) -> None:
        self.whole = whole
        self.chosen = chosen
        for name in ("start", "lower", "upper", "nominal", "stride", "physical", "slack_rows", "kinks"):
            setattr(self, name, getattr(whole, name))
        self._equations = whole.corners.equations[chosen]
        self._slacks = whole.corners.slacks[chosen]
        self._rows = whole.slack_rows[self._slacks - whole.first_slack]
        self._places: tuple[np.ndarray, np.ndarray, np.ndarray] | None = None

    @classmethod
    def through(cls, whole: Problem, x: np.ndarray) -> Branch:
        """The branch that x is on."""
        return cls(whole, _least_of_each(whole, _gaps(whole, x)))

    @property
    def implied(self) -> np.ndarray:
        implied = self.physical.copy()
        implied[self.whole.corners.slacks] = True
        return implied

    @property
    def steep_columns(self) -> frozenset[int]:  # pyright: ignore[reportIncompatibleVariableOverride]
        return self.whole.steep_columns

    def objective(self, x: np.ndarray) -> float:
        return self.whole.objective(x)

    def gradient(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        return self.whole.gradient(x)

    def settle(self, x: np.ndarray) -> np.ndarray:
        return self.whole.settle(x)

    def residuals(self, x: np.ndarray) -> np.ndarray:
        return self._exchanged(self.whole.residuals(x), x)

    def _exchanged(self, residuals: np.ndarray, x: np.ndarray) -> np.ndarray:
        residuals[self._equations] = residuals[self._rows] + x[self._slacks]
        residuals[self._rows] = -x[self._slacks]
        return residuals

    def jacobian(self, x: np.ndarray) -> tuple[np.ndarray, Sparsity, np.ndarray]:
        residuals, sparsity, entries = self.whole.jacobian(x)
        self._places = self._places or self._find_places(sparsity)
        cleared, sources, targets = self._places
        slopes = entries[sources]
        entries[cleared] = 0.0
        entries[targets] = slopes
        return self._exchanged(residuals, x), sparsity, entries

    def _find_places(self, sparsity: Sparsity) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The Jacobian's entries to clear, those of the chosen pieces, and where these go in their equations."""
        height = sparsity.shape[0]
        destination = np.full(height, -1)
        destination[self._equations] = self._equations
        destination[self._rows] = self._equations
        cleared = np.flatnonzero((destination[sparsity.rows] >= 0) & (sparsity.columns < self.first_slack))
        sources = cleared[destination[sparsity.rows[cleared]] != sparsity.rows[cleared]]
        keys = sparsity.columns[cleared] * height + sparsity.rows[cleared]
        wanted = sparsity.columns[sources] * height + destination[sparsity.rows[sources]]
        return cleared, sources, cleared[np.searchsorted(keys, wanted)]

    def curvature(self, multipliers: np.ndarray, directions: np.ndarray, scale: np.ndarray) -> np.ndarray:
        return self.whole.curvature(self._on_pieces(multipliers), directions, scale)

    def _on_pieces(self, multipliers: np.ndarray) -> np.ndarray:
        """The same multipliers for the whole problem, where each chosen piece has its own row."""
        moved = multipliers.copy()
        moved[self._rows] = multipliers[self._equations]
        moved[self._equations] = 0.0
        return moved

    def better(self, reduction: Reduction, step: Step | None, tried: np.ndarray) -> Branch | None:
        """A branch on which the step would gain more, made of pieces not yet `tried` at this point."""
        chosen = self._past_ties(reduction, step, tried) if step else self.chosen
        if np.array_equal(chosen, self.chosen):
            chosen = self._back_to_least(reduction, step, tried)
        return None if np.array_equal(chosen, self.chosen) else Branch(self.whole, chosen)

    def _past_ties(self, reduction: Reduction, step: Step, tried: np.ndarray) -> np.ndarray:
        """Where the step ends on a tie and the chosen piece pulls away from zero, the tied piece takes over."""
        point, slacks = reduction.point, self.whole.corners.slacks
        sides = _sides(self.whole)
        gaps = sides * (point.x[slacks] / point.scale[slacks] + step.move[slacks])
        is_tied = (gaps < TIED) & ~tried
        if not is_tied.any():
            return self.chosen
        pi = step.bound_multipliers
        pressure = pi / point.scale if step.elastic else reduction.gradient + pi / point.scale
        pulls_away = sides[self.chosen] * reduction.basis.multipliers(pressure)[self._equations] > 0
        firmest = _least_of_each(self.whole, np.where(is_tied, -abs(pi[slacks]), np.inf))
        return np.where(pulls_away & is_tied[firmest], firmest, self.chosen)

    def _back_to_least(self, reduction: Reduction, step: Step | None, tried: np.ndarray) -> np.ndarray:
        """Where another piece has passed the chosen one and no step can undo that, it takes over."""
        point, slacks = reduction.point, self.whole.corners.slacks
        rows = self.slack_rows[slacks - self.first_slack]
        gaps = _sides(self.whole) * (point.residuals[rows] + point.x[slacks])
        gaps[self.chosen] = _sides(self.whole)[self.chosen] * point.residuals[self._equations]
        least = _least_of_each(self.whole, gaps)
        has_passed = gaps[least] < gaps[self.chosen] - SLACK * point.row_size[rows[least]]
        if not has_passed.any():
            return self.chosen
        is_stuck = step is None or step.elastic or ~reduction.steers(slacks[least])
        return np.where(has_passed & is_stuck & ~tried[least], least, self.chosen)

    def as_whole(self, outcome: Outcome, largest_sensitivity: float) -> Outcome:
        """An outcome on this branch, in terms of the whole problem."""
        point = Point(self.whole, outcome.point.x)
        if outcome.pivoted is None or outcome.multipliers is None or outcome.bound_multipliers is None:
            return replace(outcome, point=point)
        pi = outcome.bound_multipliers.copy()
        pi[self._slacks] = outcome.multipliers[self._equations]
        # At a tie the whole problem may follow another piece, for which the pivoted variables must do too.
        pivoted = outcome.pivoted
        slacks = self.whole.corners.slacks
        if np.count_nonzero(abs(point.x[slacks]) < TIED * point.scale[slacks]) > len(self.chosen):
            pivoted = Reduction(point, pivoted, largest_sensitivity).basis.columns
        return replace(
            outcome,
            point=point,
            pivoted=pivoted,
            multipliers=self._on_pieces(outcome.multipliers),
            bound_multipliers=pi,
        )


def _sides(whole: Problem) -> np.ndarray:
    """1 for each piece that must not be negative, and -1 for each that must not be positive."""
    return np.where(whole.lower[whole.corners.slacks] == 0, 1.0, -1.0)


def _gaps(whole: Problem, x: np.ndarray) -> np.ndarray:
    """How far each piece is from binding."""
    slacks = whole.corners.slacks
    return _sides(whole) * (whole.residuals(x)[whole.slack_rows[slacks - whole.first_slack]] + x[slacks])


def _least_of_each(whole: Problem, values: np.ndarray) -> np.ndarray:
    """For each equation, its piece with the least value. A tie goes to the first, as in `min`."""
    equations = whole.corners.equations
    order = np.lexsort((values, equations))
    is_first = np.diff(equations[order], prepend=-1) != 0
    return order[is_first]
