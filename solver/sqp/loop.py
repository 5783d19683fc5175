"""The iteration that every method shares.

    minimize Φ(z) subject to g(z) = 0 and lower <= z <= upper

Each pass reduces the problem to the decisions (step 1), gets a step from a small QP (steps 2 and 3) and takes
some of it (step 4). The equations need hold only at the end.
"""

from __future__ import annotations

import numpy as np

from ..errors import InputError
from ..monitor import Halt, Monitor, Outcome, Status
from ..newton import defined_start
from ..problem import Point, Problem
from ..restoration import restore
from .acceptance import trial_at
from .hessians import TrustedNewton
from .kinks import Fences
from .methods import Method
from .reduction import Reduction
from .subproblem import Step

OPTIMALITY = 1e-8
MOST_DECISIONS = 3_000
MOST_ENTRIES = 100_000_000  # of the dense null space: decisions times variables
DIVERGED = 1e20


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
    start = defined_start(problem, problem.settle(problem.start), objective=True)
    if start is None:
        return Outcome(Status.UNDEFINED, Point(problem, problem.start))
    columns = np.where(column_of >= 0, column_of, len(start) + np.arange(len(column_of)))
    run = _Run(problem, columns, method, monitor, tolerance)
    try:
        outcome = run.iterate(problem.with_best_slacks(start, problem.residuals(start))[0])
    except Halt as halt:
        outcome = halt.outcome
    # A look past a kink or a saddle that ends badly does not undo the optimum found before it.
    keep_best = run.best and outcome.status in (Status.STALLED, Status.INFEASIBLE)
    return run.best if keep_best and run.best else outcome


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

    def iterate(self, x: np.ndarray) -> Outcome:
        problem, method = self.problem, self.method
        point = Point(problem, x)
        horizon = DIVERGED * point.scale
        while True:
            reduction = Reduction(point, self.columns, method.largest_sensitivity)
            self.columns = reduction.basis.columns
            step = method.proposal.propose(reduction, *self.fences.bounds(point.x))
            if (step is None or step.elastic) and self.fences.lift():
                continue
            feasible = point.is_feasible(self.feasibility)
            if step and feasible and method.proposal.is_stationary(reduction, step, self.tolerance):
                onward = self._beyond(reduction, step)
                if onward is None:
                    assert self.best
                    return self.best
                point = Point(problem, onward)
                continue
            self.monitor.check(point)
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
            elif not feasible:
                restored = self._restore(point)
                if not restored.converged:
                    return restored
                point, self.idle = restored.point, 0
            elif step and method.proposal.is_stationary(reduction, step, 100 * self.tolerance):
                self._keep(reduction, step)  # rounding allows no better
                assert self.best
                return self.best
            else:
                return Outcome(Status.STALLED, point)

    def _keep(self, reduction: Reduction, step: Step) -> bool:
        """Record a stationary point if it is clearly the best so far."""
        margin = 10 * self.tolerance * abs(reduction.scaled_gradient).sum() + 1e-12 * abs(reduction.objective)
        if reduction.objective >= self.best_objective - margin:
            return False
        pi, point = step.bound_multipliers, reduction.point
        multipliers = reduction.multipliers(pi)
        self.best_objective = reduction.objective
        self.best = Outcome(Status.CONVERGED, point, pivoted=self.columns, multipliers=multipliers)
        self.best.bound_multipliers = pi / point.scale
        return True

    def _beyond(self, reduction: Reduction, step: Step) -> np.ndarray | None:
        """Where to look next if a stationary point may be no minimum: past a kink, or down from a saddle."""
        if not self._keep(reduction, step):
            return None
        point, proposal = reduction.point, self.method.proposal
        across = self.fences.other_side(point.x) if reduction.size else None
        if across is not None:
            return across
        direction = proposal.downhill_curve(step) if isinstance(proposal, TrustedNewton) else None
        if direction is None:
            return None
        size = abs(direction[: self.problem.first_slack]).max()
        trials = [trial_at(point, sign * 0.1 * direction / size, 1.0, reset_slacks=True) for sign in (1, -1)]
        multipliers = reduction.multipliers(step.bound_multipliers)
        penalty = abs(reduction.scaled_gradient).sum()

        def lagrangian(k: int) -> float:
            trial = trials[k]
            clipped = point.norm(point.times(trial.x - point.x))
            value = trial.objective + multipliers @ trial.residuals + penalty * clipped
            return value if np.isfinite(value) else np.inf

        better = min((0, 1), key=lagrangian)
        return trials[better].x if lagrangian(better) < reduction.objective else None

    def _restore(self, point: Point) -> Outcome:
        """Regain feasibility. A minimum of the infeasibility may be only local, so try from nearby too."""
        problem = self.problem
        self.restorations += 1
        if self.restorations > 30:
            return Outcome(Status.STALLED, point)
        random = np.random.default_rng(self.restorations)
        first = restore(problem, point.x, self.monitor.aside(), self.method.acceptance.admits)
        outcome = first
        for spread in (0.01, 0.3, 0.3, 1.0, 1.0, 3.0) if not problem.physical.any() and len(point.x) <= 1000 else ():
            if outcome.converged:
                break
            centre = first.point.x if spread < 1 else problem.start
            x = problem.moved(centre, spread * problem.scale(centre) * random.normal(size=len(centre)), gently=True)
            outcome = restore(problem, x, self.monitor.aside(), self.method.acceptance.admits)
        if not outcome.converged:
            return Outcome(Status.STALLED, first.point) if first.point.is_feasible(1e-7) else first
        objective = problem.objective(outcome.point.x)
        if not np.isfinite(objective):
            return Outcome(Status.UNDEFINED, outcome.point)
        self.monitor.record(outcome.point, objective, abs((outcome.point.x - point.x) / point.scale).max(), 1.0)
        return outcome
