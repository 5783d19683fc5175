"""The iteration that every method shares.

    minimize Φ(z) subject to g(z) = 0 and lower <= z <= upper

Each pass reduces the problem to the decisions (step 1), gets a step from a small QP (steps 2 and 3) and takes
some of it (step 4). The equations need hold only at the end.
"""

from __future__ import annotations

from copy import deepcopy

import numpy as np

from ..errors import InputError
from ..monitor import Halt, Monitor, Outcome, Status
from ..newton import defined_start
from ..problem import Point, Problem
from .acceptance import trial_at
from .kinks import Fences
from .methods import Method
from .reduction import Reduction
from .starts import interior, may_start_again, nearer_feasible
from .subproblem import Step

OPTIMALITY = 1e-8
MOST_DECISIONS = 3_000
MOST_ENTRIES = 100_000_000  # of the dense null space: decisions times variables
DIVERGED = 1e20
MOST_RESTORATIONS = 30
WARM = 0.1  # a start within this scaled distance of its answer was no arbitrary guess


def check_size(equations: int, variables: int) -> None:
    decisions = variables - equations
    if decisions > MOST_DECISIONS or decisions * variables > MOST_ENTRIES:
        raise InputError(
            f"This problem has {decisions:,} decisions and {equations:,} equations. The reduced SQP is for few "
            f"decisions: its limits are {MOST_DECISIONS:,} decisions, and {MOST_ENTRIES:,} for decisions times "
            "variables. Fix more variables, or export the model with write_nl for a full-space solver such as Ipopt."
        )


def minimize(
    problem: Problem, column_of: np.ndarray, method: Method, monitor: Monitor, tolerance: float = OPTIMALITY
) -> Outcome:
    """Optimize from `problem.start`. `column_of` is a matching, which proposes the pivoted variables."""
    columns = np.where(column_of >= 0, column_of, len(problem.start) + np.arange(len(column_of)))
    spare = deepcopy(method) if method.tries_interior and may_start_again(problem) else None
    run = _Run(problem, columns, method, monitor, tolerance)
    first = run.finish(problem.start)
    inside = interior(problem, problem.start)
    if spare is None or not run.may_be_trapped(first) or np.array_equal(inside, problem.start):
        return first
    again = _Run(problem, columns, spare, monitor.aside(50 + 2 * len(monitor.history)), tolerance)
    again.best_objective = run.best_objective if first.converged else np.inf
    second = again.finish(inside)
    if not second.converged:
        return first
    try:
        distance = abs((second.point.x - first.point.x) / second.point.scale).max()
        monitor.record(second.point, again.best_objective, distance, 1.0)
    except Halt as halt:
        return halt.outcome
    return second


class _Run:
    def __init__(
        self, problem: Problem, columns: np.ndarray, method: Method, monitor: Monitor, tolerance: float
    ) -> None:
        self.problem, self.columns, self.method, self.monitor = problem, columns, method, monitor
        self.tolerance, self.feasibility = tolerance, min(tolerance / 100, 1e-8)
        self.fences = Fences(problem)
        self.best: Outcome | None = None
        self.best_objective = np.inf
        self.restorations = self.idle = 0
        self.flat = False  # the objective has no slope at all at the start

    def finish(self, x: np.ndarray) -> Outcome:
        problem = self.problem
        start = defined_start(problem, problem.settle(x), objective=True)
        if start is None:
            return Outcome(Status.UNDEFINED, Point(problem, x))
        try:
            outcome = self._iterate(problem.with_best_slacks(start, problem.residuals(start))[0])
        except Halt as halt:
            outcome = halt.outcome
        # A look past a kink that ends badly does not undo the optimum found before it.
        return self.best if self.best and outcome.status in (Status.STALLED, Status.INFEASIBLE) else outcome

    def may_be_trapped(self, outcome: Outcome) -> bool:
        """Whether to blame the start: the run failed, or it was cold and ended on a bound of a nonconvex problem.

        An active-set method stays on the first bounds that it meets, where an interior one looks around first.
        """
        if not outcome.converged:
            return outcome.status in (Status.STALLED, Status.INFEASIBLE, Status.UNDEFINED)
        point, problem = outcome.point, self.problem
        if self.flat:
            return True
        cold = abs((point.x - problem.start) / point.scale)[: problem.first_slack].max(initial=0) > WARM
        on_bound = np.minimum(point.x - problem.lower, problem.upper - point.x) <= 1e-8 * point.scale
        return bool(cold and on_bound.any() and self.method.proposal.met_negative_curvature)

    def _iterate(self, x: np.ndarray) -> Outcome:
        problem, method = self.problem, self.method
        point = Point(problem, x)
        horizon = DIVERGED * np.maximum(point.scale, 1.0)
        while True:
            reduction = Reduction(point, self.columns, method.largest_sensitivity)
            self.columns = reduction.basis.columns
            step = method.proposal.propose(reduction, *self.fences.bounds(point.x, reduction.steers))
            if (step is None or step.elastic) and self.fences.lift(point.x):
                continue
            feasible = point.is_feasible(self.feasibility)
            if step and feasible and method.proposal.is_stationary(reduction, step, self.tolerance):
                onward = self._beyond(reduction, step)
                if onward is None:
                    return self.best or Outcome(Status.STALLED, point)
                point = Point(problem, onward)
                continue
            self.monitor.check(point)
            if step and feasible and step.size <= self.tolerance and method.proposal.sharpen():
                continue
            trial = method.acceptance.search(reduction, step) if step else None
            cut_back = step is not None and (trial is None or trial.length < 0.3)
            if step and cut_back and self.fences.fence_crossed(point.x, point.x + step.move * point.scale):
                continue
            moved = trial is not None and abs((trial.x - point.x) / point.scale).max(initial=0) > 1e-13
            self.idle = self.idle + 1 if trial and step and trial.length * step.size < 1e-9 else 0
            if step and trial and moved and self.idle < 8:
                method.proposal.learn(step, trial.length)
                point = Point(problem, trial.x)
                self.monitor.record(point, trial.objective, step.size, trial.length)
                if (abs(point.x) > horizon)[: problem.first_slack].any():
                    return Outcome(Status.UNBOUNDED if point.is_feasible(1e-2) else Status.STALLED, point)
            elif feasible and method.proposal.sharpen():
                self.idle = 0
            elif not feasible:
                restored = self._restore(point)
                if not restored.converged:
                    return restored
                point, self.idle = restored.point, 0
            elif step and method.proposal.is_stationary(reduction, step, 100 * self.tolerance):
                self._keep(reduction, step)  # rounding allows no better
                return self.best or Outcome(Status.STALLED, point)
            else:
                return Outcome(Status.STALLED, point)

    def _keep(self, reduction: Reduction, step: Step) -> bool:
        """Record a stationary point if it is clearly the best so far."""
        margin = 10 * self.tolerance * reduction.terms + 1e-12 * abs(reduction.objective)
        if reduction.objective >= self.best_objective - margin:
            return False
        pi, point = step.bound_multipliers, reduction.point
        multipliers = reduction.multipliers(pi)
        self.best_objective, self.flat = reduction.objective, reduction.terms == 0 and not self.monitor.history
        self.best = Outcome(Status.CONVERGED, _polished(reduction, step), pivoted=self.columns, multipliers=multipliers)
        self.best.bound_multipliers = pi / point.scale
        return True

    def _beyond(self, reduction: Reduction, step: Step) -> np.ndarray | None:
        """Where to look next if a stationary point may be no minimum: past a kink, or down from a saddle."""
        if not self._keep(reduction, step):
            return None
        point, proposal = reduction.point, self.method.proposal
        across = self.fences.other_side(point.x, reduction.steers)
        if across is not None:
            return across
        multipliers = reduction.multipliers(step.bound_multipliers)
        lowest, onward = reduction.objective, None
        for move in proposal.downhill_curves(step):
            trial = trial_at(point, move, 1.0)
            if -np.inf < (lagrangian := trial.objective + multipliers @ trial.residuals) < lowest:
                lowest, onward = lagrangian, self.problem.with_best_slacks(trial.x, trial.residuals)[0]
        return onward

    def _restore(self, point: Point) -> Outcome:
        self.restorations += 1
        if self.restorations > MOST_RESTORATIONS:
            return Outcome(Status.STALLED, point)
        outcome = nearer_feasible(point, self.monitor, self.restorations)
        if not outcome.converged:
            return outcome
        objective = self.problem.objective(outcome.point.x)
        if not np.isfinite(objective):
            return Outcome(Status.UNDEFINED, outcome.point)
        self.method.acceptance.restart()
        self.monitor.record(outcome.point, objective, abs((outcome.point.x - point.x) / point.scale).max(), 1.0)
        return outcome


def _polished(reduction: Reduction, step: Step) -> Point:
    """Take the last step too if it clearly lowers residuals that are small only beside their large terms."""
    point = reduction.point
    if abs(point.residuals).max(initial=0) <= 1e-9 or step.size > 1e-4:
        return point
    trial = trial_at(point, step.move, 1.0, reset_slacks=True)
    if not (point.norm(trial.residuals) < 0.1 * point.infeasibility and np.isfinite(trial.objective)):
        return point
    polished = Point(point.problem, trial.x)
    return polished if polished.is_feasible() else point
