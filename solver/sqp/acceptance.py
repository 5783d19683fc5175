"""Step 4 of the report: how much of a step to take."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple, Protocol

import numpy as np

from ..numerics.problem import Point
from .reduction import Reduction
from .subproblem import Step

ROUNDING = 1e-14


class Trial(NamedTuple):
    x: np.ndarray
    objective: float
    residuals: np.ndarray
    length: float


class Acceptance(Protocol):
    def search(self, reduction: Reduction, step: Step) -> Trial | None:
        """The point to move to, or None if no length will do."""
        ...

    def restart(self) -> None:
        """Restoration has moved the iterate."""
        ...


def trial_at(point: Point, move: np.ndarray, length: float, reset_slacks: bool = False) -> Trial:
    problem = point.problem
    x = problem.settle(problem.moved(point.x, move * point.scale, gently=problem.physical))
    residuals = problem.residuals(x)
    if reset_slacks:
        x, residuals = problem.with_best_slacks(x, residuals)
    return Trial(x, problem.objective(x), residuals, length)


def _linear_gain(point: Point, step: Step) -> float:
    """How far the linearized infeasibility falls along the part of a step that the bounds allow."""
    reachable = np.clip(point.x + step.move * point.scale, point.problem.lower, point.problem.upper) - point.x
    return point.infeasibility - point.norm(point.residuals + point.times(reachable))


class Merit:
    """The report's rule: halve the step until Ψ = Φ + Σ μ|g| falls, with Powell's weights μ.

    Ψ charges for each residual though their effects may cancel, as in the balances round a recycle, and then allows
    only creeping steps. So once half a step has failed too, trial points are bent back toward the equations with the
    factors at hand. That is not in the report.
    """

    def __init__(self) -> None:
        self._weights: np.ndarray | float = 0.0
        self._bends = False

    def search(self, reduction: Reduction, step: Step) -> Trial | None:
        point = reduction.point
        sizes = abs(reduction.multipliers(step.bound_multipliers))
        weights = self._weights = np.maximum(sizes, (self._weights + sizes) / 2)
        penalty = weights @ abs(point.residuals)
        noise = ROUNDING * (abs(reduction.objective) + weights @ point.row_size)
        # A tie is no fall, so ask for a sliver of the one that the QP predicts.
        fall = 1e-6 * max(penalty - reduction.scaled_gradient @ step.move, 0.0)

        def lowers(trial: Trial) -> bool:
            rise = trial.objective + weights @ abs(trial.residuals) - reduction.objective - penalty
            # Where rounding hides the change, or the weights are zero, the residuals alone must decide.
            sane = rise < -noise or point.norm(trial.residuals) <= max(0.9 * point.infeasibility, 1e-2)
            return bool(sane and -np.inf < rise <= noise - trial.length * fall)

        for length in () if self._bends else (1.0, 0.5):
            if lowers(trial := trial_at(point, length * step.move, length)):
                return trial
        self._bends = True
        for halvings in range(30):
            trial = trial_at(point, 0.5**halvings * step.move, 0.5**halvings)
            for _ in range(3):
                if lowers(trial) or not np.isfinite(trial.residuals).all():
                    break
                move = (trial.x - point.x + reduction.basis.solve(trial.residuals)) / point.scale
                bent = trial_at(point, move, trial.length)
                if not point.norm(bent.residuals) < point.norm(trial.residuals):
                    break
                trial = bent
            if lowers(trial):
                return trial
        return None

    def restart(self) -> None:
        self._weights = 0.0


class Prescribed(Merit):
    """Given step lengths and then full steps, whatever they do to Ψ. The report's Table 2 was made so."""

    def __init__(self, lengths: Iterable[float], observe: Callable[[], object]) -> None:
        self._lengths, self._observe = iter(lengths), observe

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

    MEMORY = 20

    def __init__(self, correct: Callable[[np.ndarray], Step | None], least_elastic_gain: float) -> None:
        self._correct = correct
        self._least_elastic_gain = least_elastic_gain
        self._entries: list[tuple[np.ndarray, float]] = []

    def search(self, reduction: Reduction, step: Step) -> Trial | None:
        point, objective = reduction.point, reduction.objective
        problem, theta, terms = point.problem, point.infeasibility, reduction.terms
        slope, noise = float(reduction.scaled_gradient @ step.move), ROUNDING * (abs(objective) + terms)
        floor = 1e-13 * len(point.residuals) ** 0.5
        ceiling = max(1.5 * theta, 0.1 * max(1, len(point.residuals) / 100) ** 0.5)
        entries = [(point.norm(residuals), value) for residuals, value in self._entries]
        expected = _linear_gain(point, step) if step.elastic else theta
        # A linear model this far from consistent is not worth following, if restoration is there to take over.
        if expected < self._least_elastic_gain * theta:
            return None

        def descending(length: float) -> bool:
            return theta <= 1e-4 and -length * slope > 10 * theta * terms

        def acceptable(trial: Trial) -> bool:
            found = point.norm(trial.residuals)
            if step.elastic:
                return found <= theta - 0.1 * trial.length * expected and np.isfinite(trial.objective)
            if not (found <= ceiling and np.isfinite(trial.objective)):
                return False
            if any(found > 0.999 * old + floor and trial.objective > value + noise for old, value in entries):
                return False
            if descending(trial.length):
                return trial.objective <= objective + 1e-4 * trial.length * slope + noise
            gain = objective - trial.objective
            return found <= (1 - 1e-3 * trial.length) * theta + floor or gain >= 1e-3 * found * terms > 0

        # Keep the first trial within a distance at which the functions mean something.
        reach = abs(step.move / np.minimum(3 * problem.stride, 100))[: problem.first_slack].max(initial=0)
        length = 1 / max(reach, 1.0)
        trial = trial_at(point, length * step.move, length, reset_slacks=True)
        if length == 1 and not step.elastic and not acceptable(trial):
            trial = self._corrected(point, step, trial, acceptable)
        while not acceptable(trial):
            length /= 2
            if length * min(step.size, 1.0) < 1e-12 or (length * max(step.size, 1) < 1e-3 and theta > 1e-6):
                self._remember(point, objective)
                return None
            trial = trial_at(point, length * step.move, length, reset_slacks=True)
        if not descending(trial.length) and not step.elastic:
            self._remember(point, objective)
        return trial

    def _corrected(self, point: Point, step: Step, trial: Trial, acceptable: Callable[[Trial], bool]) -> Trial:
        """Bend a rejected step back toward the equations, which cures the Maratos effect."""
        if point.norm(trial.residuals) <= 1e-12:
            return trial
        for _ in range(4):
            before = point.norm(trial.residuals)
            corrected = self._correct(trial.residuals - point.times(trial.x - point.x)) if before < np.inf else None
            if corrected is None or corrected.size > 2 * step.size:
                break
            trial = trial_at(point, corrected.move, 1.0, reset_slacks=True)
            if acceptable(trial) or point.norm(trial.residuals) > 0.9 * before:
                break
        return trial

    def _remember(self, point: Point, objective: float) -> None:
        if point.infeasibility > 1e-11:
            self._entries = [*self._entries[-self.MEMORY :], (point.residuals, objective)]

    def restart(self) -> None:
        self._entries = self._entries[-1:]
