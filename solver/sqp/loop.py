"""The iteration that every method shares.

    minimize Φ(z) subject to g(z) = 0 and lower <= z <= upper

Each pass reduces the problem to the decisions (step 1), gets a step from a small QP (steps 2 and 3) and takes
some of it (step 4). The equations need hold only at the end.
"""

from __future__ import annotations

import numpy as np

from ..numerics.monitor import Halt, Monitor, Outcome
from ..numerics.newton import defined_start
from ..numerics.problem import Point, Problem
from ..result import Status
from .acceptance import Trial, trial_at
from .kink_bounds import KinkBounds
from .methods import Method
from .reduction import Reduction
from .starts import may_start_again, nearer_feasible
from .subproblem import Step

DIVERGED = 1e20
MOST_RESTORATIONS = 30
FEW = 30  # decisions, for which measuring the curvature once more costs little


class Run:
    """One descent from one start. `best` is the lowest stationary point so far, which must beat `best_objective`."""

    def __init__(
        self, problem: Problem, columns: np.ndarray, method: Method, monitor: Monitor, tolerance: float
    ) -> None:
        self.problem, self.method, self.monitor = problem, method, monitor
        self.best: Outcome | None = None
        self.best_objective = np.inf
        self._columns, self._kinks = columns, KinkBounds(problem)
        self._tolerance, self._feasibility = tolerance, min(tolerance / 100, 1e-8)
        self._restorations = self._idle = self._crawls = 0

    def finish(self, x: np.ndarray) -> Outcome:
        problem = self.problem
        start = defined_start(problem, problem.settle(x), objective=True)
        if start is None:
            return Outcome(Status.UNDEFINED, Point(problem, x))
        try:
            outcome = self._iterate(Point(problem, problem.with_best_slacks(start, problem.residuals(start))[0]))
        except Halt as halt:
            return halt.outcome
        if self.best and outcome.status in (Status.STALLED, Status.INFEASIBLE):
            # A look past a kink or a saddle ended badly. The point before it stands, unless the look disproved it.
            lower = problem.objective(outcome.point.x) < self.best_objective - 1e-6 * abs(self.best_objective)
            return outcome if lower and outcome.point.is_feasible(self._feasibility) else self.best
        return outcome

    def _iterate(self, point: Point) -> Outcome:
        problem, proposal, kinks = self.problem, self.method.proposal, self._kinks
        horizon, looking = DIVERGED * np.maximum(point.scale, 1.0), False
        while True:
            reduction = Reduction(point, self._columns, self.method.largest_sensitivity)
            self._columns = reduction.basis.columns
            if abs(reduction.normal[: problem.first_slack]).max(initial=0) > self.method.tuning.longest_normal_step:
                return Outcome(Status.STALLED, point)
            step = proposal.propose(reduction, *kinks.bounds(point.x, reduction.steers))
            if (step is None or step.elastic) and self.best and looking:  # the limits forbid the kink's other side
                return self.best
            looking = False
            if (step is None or step.elastic) and kinks.lift(point.x):
                continue
            feasible = point.is_feasible(self._feasibility)
            if step and feasible and proposal.is_stationary(reduction, step, self._tolerance):
                if reduction.size <= FEW and proposal.sharpen():  # BFGS cannot tell a saddle from a minimum
                    continue
                onward = self._beyond(reduction, step) if self._keep(reduction, step) else None
                if onward is None:
                    return self.best or Outcome(Status.STALLED, point)
                point, looking = Point(problem, onward), point.distance(onward) < 1e-5
                continue
            self.monitor.check(point)
            if step and feasible and step.size <= self._tolerance and proposal.sharpen():
                continue
            trial = self.method.acceptance.search(reduction, step) if step else None
            cut_back = trial is None or trial.length < 0.3
            if step and cut_back and kinks.bound_crossed(point.x, point.x + step.move * point.scale):
                continue
            if step and trial and self._gets_on(point, step, trial):
                proposal.learn(step, trial.length)
                kinks.follow(point.x, trial.x)
                point = Point(problem, trial.x)
                self.monitor.record(point, trial.objective, step.size, trial.length)
                if (abs(point.x) > horizon)[: problem.first_slack].any():
                    return Outcome(Status.UNBOUNDED if point.is_feasible(1e-2) else Status.STALLED, point)
                continue
            self._idle = self._crawls = 0
            if not feasible:
                restored = self._restore(point)
                if not restored.converged:
                    return restored
                kinks.follow(point.x, restored.point.x)
                point = restored.point
            elif not proposal.sharpen():
                if step and proposal.is_stationary(reduction, step, 100 * self._tolerance):  # rounding allows no better
                    self._keep(reduction, step)
                    return self.best or Outcome(Status.STALLED, point)
                return Outcome(Status.STALLED, point)

    def _gets_on(self, point: Point, step: Step, trial: Trial) -> bool:
        """False once the steps are lost in rounding, or keep being cut short while the equations are far off."""
        self._idle = self._idle + 1 if trial.length * step.size < 1e-9 else 0
        self._crawls = self._crawls + 1 if trial.length < 0.1 and point.infeasibility > 1e-6 else 0
        moved = abs((trial.x - point.x) / point.scale).max(initial=0) > 1e-13
        return moved and self._idle < 8 and self._crawls < 5

    def _keep(self, reduction: Reduction, step: Step) -> bool:
        """Record a stationary point if it is clearly the best so far."""
        margin = 10 * self._tolerance * reduction.terms + 1e-12 * abs(reduction.objective)
        if reduction.objective >= self.best_objective - margin:
            return False
        self.best_objective = reduction.objective
        self.best = Outcome(
            Status.CONVERGED,
            _polished(reduction.point, step),
            pivoted=self._columns,
            multipliers=reduction.multipliers(step.bound_multipliers),
            bound_multipliers=step.bound_multipliers / reduction.point.scale,
        )
        return True

    def _beyond(self, reduction: Reduction, step: Step) -> np.ndarray | None:
        """Where to look next if a stationary point may be no minimum: past a kink, or down from a saddle."""
        across = self._kinks.other_side(reduction.point.x, reduction.steers)
        if across is not None:
            return across
        lowest, onward = reduction.objective, None
        for move in self.method.proposal.downhill_curves(step):
            trial = trial_at(reduction.point, move, 1.0)
            lagrangian = trial.objective + reduction.multipliers(step.bound_multipliers) @ trial.residuals
            if -np.inf < lagrangian < lowest:
                lowest, onward = lagrangian, self.problem.with_best_slacks(trial.x, trial.residuals)[0]
        return onward

    def _restore(self, point: Point) -> Outcome:
        self._restorations += 1
        if self._restorations > MOST_RESTORATIONS or not self.method.tuning.restores:
            return Outcome(Status.STALLED, point)
        outcome = nearer_feasible(
            point, self.monitor, self._restorations, may_start_again(self.problem, self.method.tuning)
        )
        if not outcome.converged:
            return outcome
        objective = self.problem.objective(outcome.point.x)
        if not np.isfinite(objective):
            return Outcome(Status.UNDEFINED, outcome.point)
        self.method.acceptance.restart()
        self.monitor.record(outcome.point, objective, point.distance(outcome.point.x), 1.0)
        return outcome


def _polished(point: Point, step: Step) -> Point:
    """Take the last step too if it clearly lowers residuals that are small only beside their large terms."""
    if abs(point.residuals).max(initial=0) <= 1e-9 or step.size > 1e-4:
        return point
    trial = trial_at(point, step.move, 1.0, reset_slacks=True)
    if not (point.norm(trial.residuals) < 0.1 * point.infeasibility and np.isfinite(trial.objective)):
        return point
    polished = Point(point.problem, trial.x)
    return polished if polished.is_feasible() else point
