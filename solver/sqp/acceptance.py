"""Step 4 of the report: how much of a step to take."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple, Protocol

import numpy as np

from ..numerics.problem import Point
from .reduction import ROUNDING, Reduction
from .subproblem import Step

# All constants of this module are empirical. Infeasibilities are the scaled norm of the residuals.
BENDING_GAIN = 0.9  # a correction that leaves more of the infeasibility than this is the last


class Trial(NamedTuple):
    """A point that is tried, and the share of the step that leads to it."""

    x: np.ndarray
    objective: float
    residuals: np.ndarray
    length: float


class Acceptance(Protocol):
    def search(self, reduction: Reduction, step: Step) -> Trial | None:
        """The point to move to, or None if no length will do."""
        ...

    def restart(self) -> None:
        """Restoration or the probe has moved the iterate."""
        ...


def trial_at(point: Point, move: np.ndarray, length: float, reset_slacks: bool = False) -> Trial:
    """The end of a scaled `move`, which is `length` of a step."""
    problem = point.problem
    x = problem.settle(problem.moved(point.x, move * point.scale, gently=problem.physical))
    residuals = problem.residuals(x)
    if reset_slacks:
        x, residuals = problem.with_best_slacks(x, residuals)
    return Trial(x, problem.objective(x), residuals, length)


class Merit:
    """The report's rule: halve the step until Ψ = Φ + Σ μ|g| falls, with Powell's weights μ.

    Ψ charges for each residual though their effects may cancel, as in the balances round a recycle, and then allows
    only creeping steps. So once half a step has failed too, trial points are bent back toward the equations with the
    factors at hand. That is not in the report.
    """

    SLIVER = 1e-6  # of the fall that the QP predicts, which a trial must achieve, as a tie is no fall
    HARMLESS = 1e-2  # an infeasibility that needs no gain to justify it
    MOST_HALVINGS = 30
    MOST_BENDS = 3

    def __init__(self) -> None:
        self._weights: np.ndarray | float = 0.0
        self._bends = False

    def search(self, reduction: Reduction, step: Step) -> Trial | None:
        point = reduction.point
        sizes = abs(reduction.multipliers(step.bound_multipliers))
        weights = self._weights = np.maximum(sizes, (self._weights + sizes) / 2)
        penalty = weights @ abs(point.residuals)
        noise = ROUNDING * (abs(reduction.objective) + weights @ point.row_size)
        fall = self.SLIVER * max(penalty - reduction.scaled_gradient @ step.move, 0.0)

        def lowers(trial: Trial) -> bool:
            rise = trial.objective + weights @ abs(trial.residuals) - reduction.objective - penalty
            if not -np.inf < rise <= noise - trial.length * fall:
                return False
            # Where rounding hides the change, or the weights are zero, the residuals alone must decide.
            is_harmless = point.norm(trial.residuals) <= max(0.9 * point.infeasibility, self.HARMLESS)
            return bool(rise < -noise or is_harmless)

        for length in () if self._bends else (1.0, 0.5):
            if lowers(trial := trial_at(point, step.part(length), length)):
                return trial
        self._bends = True
        for halvings in range(self.MOST_HALVINGS):
            length = 0.5**halvings
            trial = self._bent(reduction, trial_at(point, step.part(length), length), lowers)
            if lowers(trial):
                return trial
        return None

    def _bent(self, reduction: Reduction, trial: Trial, lowers: Callable[[Trial], bool]) -> Trial:
        point = reduction.point
        for _ in range(self.MOST_BENDS):
            if lowers(trial) or not np.isfinite(trial.residuals).all():
                break
            move = (trial.x - point.x + reduction.basis.solve(trial.residuals)) / point.scale
            bent = trial_at(point, move, trial.length)
            if not point.norm(bent.residuals) < point.norm(trial.residuals):
                break
            trial = bent
        return trial

    def restart(self) -> None:
        self._weights = 0.0


class Prescribed(Merit):
    """Given step lengths and then full steps, whatever they do to Ψ. The report's Table 2 was made so."""

    def __init__(self, lengths: Iterable[float], observe: Callable[[], object]) -> None:
        self._lengths = iter(lengths)
        self._observe = observe

    def search(self, reduction: Reduction, step: Step) -> Trial | None:
        length = next(self._lengths, 1.0)
        trial = trial_at(reduction.point, length * step.move, length)
        self._observe()
        return trial


class Filter:
    """A filter line search in the manner of Wächter and Biegler (2006), with second-order corrections.

    A point must improve the objective or the infeasibility on every point in the filter. Row scales change as
    the variables do, so the filter keeps residuals and measures them anew.
    """

    MEMORY = 20  # points
    MOST_CORRECTIONS = 4
    STRIDES, LONGEST_MOVE = 3, 100  # the first trial stays within both, where the functions still mean something
    SHORTEST_MOVE = 1e-12
    SHORTEST_MOVE_IF_OFF, OFF = 1e-3, 1e-6  # above this infeasibility, restoration does better than a shorter move
    EXACT = 1e-12  # an infeasibility that no correction can lower
    WORTH_REMEMBERING = 1e-11

    def __init__(self, correct: Callable[[np.ndarray], Step | None], least_elastic_gain: float) -> None:
        self._correct = correct
        self._least_elastic_gain = least_elastic_gain
        self._entries: list[tuple[np.ndarray, float]] = []

    def search(self, reduction: Reduction, step: Step) -> Trial | None:
        point, problem = reduction.point, reduction.point.problem
        test = _FilterTest(reduction, step, self._entries)
        # A linear model this far from consistent is not worth following, if restoration is there to take over.
        if test.expected_gain < self._least_elastic_gain * point.infeasibility:
            return None
        longest = np.minimum(self.STRIDES * problem.stride, self.LONGEST_MOVE)
        length = 1 / max(abs(step.move / longest)[: problem.first_slack].max(initial=0), 1.0)
        trial = trial_at(point, step.part(length), length, reset_slacks=True)
        is_accepted = test.accepts(trial)
        if length == 1 and not step.elastic and not is_accepted:
            trial = self._corrected(point, step, trial, test)
            is_accepted = test.accepts(trial)
        while not is_accepted:
            length /= 2
            is_lost_in_rounding = length * min(step.size, 1.0) < self.SHORTEST_MOVE
            is_crawling = length * max(step.size, 1) < self.SHORTEST_MOVE_IF_OFF and point.infeasibility > self.OFF
            if is_lost_in_rounding or is_crawling:
                self._remember(reduction)
                return None
            trial = trial_at(point, step.part(length), length, reset_slacks=True)
            is_accepted = test.accepts(trial)
        if not test.is_descent(trial.length) and not step.elastic:
            self._remember(reduction)
        return trial

    def _corrected(self, point: Point, step: Step, trial: Trial, test: _FilterTest) -> Trial:
        """Bend a rejected step back toward the equations, which cures the Maratos effect."""
        if point.norm(trial.residuals) <= self.EXACT:
            return trial
        for _ in range(self.MOST_CORRECTIONS):
            before = point.norm(trial.residuals)
            corrected = self._correct(trial.residuals - point.times(trial.x - point.x)) if before < np.inf else None
            if corrected is None or corrected.size > 2 * step.size:
                break
            trial = trial_at(point, corrected.move, 1.0, reset_slacks=True)
            if test.accepts(trial) or point.norm(trial.residuals) > BENDING_GAIN * before:
                break
        return trial

    def _remember(self, reduction: Reduction) -> None:
        if reduction.point.infeasibility > self.WORTH_REMEMBERING:
            self._entries = [*self._entries[-self.MEMORY :], (reduction.point.residuals, reduction.objective)]

    def restart(self) -> None:
        self._entries = self._entries[-1:]


class _FilterTest:
    """What the trial points along one step must achieve."""

    ROW_ROUNDING = 1e-13
    MOST_GROWTH, LEAST_CEILING = 1.5, 0.1  # of the infeasibility; the ceiling is for up to a hundred equations
    MARGIN = 1e-3  # the least relative gain on a point of the filter
    NEARLY_FEASIBLE = 1e-4
    SWITCH = 10  # times what the infeasibility is worth: a step that promises more is judged by the objective alone
    ARMIJO = 1e-4  # the share of that promise that it must keep
    ELASTIC_SHARE = 0.1  # likewise, for an elastic step and the infeasibility

    def __init__(self, reduction: Reduction, step: Step, entries: list[tuple[np.ndarray, float]]) -> None:
        point = reduction.point
        rows = len(point.residuals)
        self._reduction = reduction
        self._is_elastic = step.elastic
        self._entries = entries
        self._slope = float(reduction.scaled_gradient @ step.move)
        self._noise = ROUNDING * (abs(reduction.objective) + reduction.terms)
        self._floor = self.ROW_ROUNDING * rows**0.5
        self._ceiling = max(self.MOST_GROWTH * point.infeasibility, self.LEAST_CEILING * max(1, rows / 100) ** 0.5)
        self.expected_gain = _linear_gain(point, step) if step.elastic else point.infeasibility

    def is_descent(self, length: float) -> bool:
        infeasibility = self._reduction.point.infeasibility
        promises_more = -length * self._slope > self.SWITCH * infeasibility * self._reduction.terms
        return infeasibility <= self.NEARLY_FEASIBLE and promises_more

    def accepts(self, trial: Trial) -> bool:
        reduction = self._reduction
        before = reduction.point.infeasibility
        found = reduction.point.norm(trial.residuals)
        if not np.isfinite(trial.objective):
            return False
        if self._is_elastic:
            return found <= before - self.ELASTIC_SHARE * trial.length * self.expected_gain
        if not found <= self._ceiling or self._is_dominated(found, trial.objective):
            return False
        if self.is_descent(trial.length):
            return trial.objective <= reduction.objective + self.ARMIJO * trial.length * self._slope + self._noise
        is_more_feasible = found <= (1 - self.MARGIN * trial.length) * before + self._floor
        is_lower = reduction.objective - trial.objective >= self.MARGIN * found * reduction.terms > 0
        return is_more_feasible or is_lower

    def _is_dominated(self, infeasibility: float, objective: float) -> bool:
        norm = self._reduction.point.norm
        return any(
            objective > old + self._noise and infeasibility > (1 - self.MARGIN) * norm(residuals) + self._floor
            for residuals, old in self._entries
        )


def _linear_gain(point: Point, step: Step) -> float:
    """How far the linearized infeasibility falls along the part of a step that the bounds allow."""
    reachable = np.clip(point.x + step.move * point.scale, point.problem.lower, point.problem.upper) - point.x
    return point.infeasibility - point.norm(point.residuals + point.times(reachable))
