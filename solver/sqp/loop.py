"""The iteration that every method shares.

    minimize Φ(z) subject to g(z) = 0 and lower <= z <= upper

Each pass reduces the problem to the decisions (step 1), gets a step from a small QP (steps 2 and 3) and takes
some of it (step 4). The equations need hold only at the end.
"""

from __future__ import annotations

import numpy as np

from ..numerics.monitor import Halt, Monitor, Outcome
from ..numerics.newton import defined_start
from ..numerics.problem import Point, Problem, point_with_best_slacks
from ..result import Status
from .acceptance import Trial, trial_at
from .branch import Branch
from .edges import EdgeBounds
from .kink_bounds import KinkBounds
from .methods import Method
from .probe import Descent, Probe, is_beside_pole
from .reduction import Reduction
from .starts import may_start_again, nearer_feasible
from .subproblem import Step

# All empirical. Lengths and residuals are scaled.
DIVERGED = 1e20  # times its first size: a variable that grows so far is unbounded
NEARLY_FEASIBLE = 1e-2  # residuals at which such growth is blamed on the objective
LOOSEST_FEASIBILITY = 1e-8  # whatever the tolerance on optimality
WIDER = 100  # the factor on the tolerance once rounding allows no better
MOST_RESTORATIONS = 30
MOST_DESCENTS = 10  # found by the probe, besides one per decision
FEW = 30  # decisions, for which measuring the curvature once more costs little
CUT_BACK = 0.3  # a step length below this may be the fault of a kink
JUST_ACROSS = 1e-5  # a move this short has only changed the side of a kink
CLEARLY_BETTER = 10  # times the tolerance and the objective's terms: the least gain of one optimum on another,
OBJECTIVE_NOISE = 1e-12  # besides this share of the objective
DISPROVED = 1e-6  # the relative gain on a stationary point that shows it to be no minimum

UNMOVED = 1e-13
IDLE_MOVE, MOST_IDLE = 1e-9, 8  # so many moves this short in a row are lost in rounding
CRAWL_LENGTH, MOST_CRAWLS = 0.1, 5  # so many steps cut this short in a row call for restoration,
FAR_OFF = 1e-6  # if the residuals are above this
CREEP, MOST_CREEPS = 1e-2, 10  # so many steps this short, or that together gain this share of the terms, call the probe
SHORTCUT = 100  # times their gain: what the probe must then offer

LARGE_RESIDUAL = 1e-9  # unscaled; worth one last step, if that is no longer than
LAST_STEP = 1e-4


class Run:
    """One descent from one start. `best` is the lowest stationary point so far, which must beat `best_objective`."""

    def __init__(
        self, problem: Problem, columns: np.ndarray, method: Method, monitor: Monitor, tolerance: float
    ) -> None:
        self.problem = problem
        self.method = method
        self.monitor = monitor
        self.best: Outcome | None = None
        self.best_objective = np.inf
        self._columns = columns
        self._kinks = KinkBounds(problem)
        self._edges = EdgeBounds(problem)
        self._tolerance = tolerance
        self._feasibility = min(tolerance / 100, LOOSEST_FEASIBILITY)
        self._restorations = 0
        self._descents = 0
        self._idle = 0
        self._crawls = 0
        self._objectives: list[float] = []  # at the latest feasible points
        self._is_just_across = False

    def finish(self, x: np.ndarray) -> Outcome:
        start = defined_start(self.problem, self.problem.settle(x), objective=True)
        if start is None:
            return Outcome(Status.UNDEFINED, Point(self.problem, x))
        try:
            outcome = self._iterate(self._point_at(start))
        except Halt as halt:
            outcome = halt.outcome
        if self.best and outcome.status in (Status.STALLED, Status.INFEASIBLE):
            # A look past a kink or a saddle ended badly. The point before it stands, unless the look disproved it.
            clearly_lower = self.best_objective - DISPROVED * abs(self.best_objective)
            is_lower = self.problem.objective(outcome.point.x) < clearly_lower
            if not (is_lower and outcome.point.is_feasible(self._feasibility)):
                outcome = self.best
        if isinstance(branch := outcome.point.problem, Branch):
            return branch.as_whole(outcome, self.method.largest_sensitivity)
        return outcome

    def _point_at(self, x: np.ndarray) -> Point:
        """x with the best slacks, on its own branch if the equations have corners."""
        problem = Branch.through(self.problem, x) if len(self.problem.corners.slacks) else self.problem
        return point_with_best_slacks(problem, x)

    def _iterate(self, point: Point) -> Outcome:
        horizon = DIVERGED * np.maximum(point.scale, 1.0)
        while True:
            onward = self._pass(point)
            if isinstance(onward, Outcome):
                return onward
            point = onward
            if (abs(point.x) > horizon)[: self.problem.first_slack].any():
                return Outcome(Status.UNBOUNDED if point.is_feasible(NEARLY_FEASIBLE) else Status.STALLED, point)

    def _pass(self, point: Point) -> Point | Outcome:
        """The point for the next pass, which is the same one if only the method has changed; or the run's end."""
        proposal, kinks = self.method.proposal, self._kinks
        reduction = self._reduce(point)
        longest = self.method.tuning.longest_normal_step
        if longest < np.inf and abs(reduction.normal[: self.problem.first_slack]).max(initial=0) > longest:
            return Outcome(Status.STALLED, point)
        reduction, step = self._propose(reduction)
        point = reduction.point

        is_blocked = step is None or step.elastic
        if is_blocked and self.best and self._is_just_across:  # the limits forbid the kink's other side
            return self.best
        self._is_just_across = False
        if is_blocked and (kinks.lift(point.x) or self._edges.lift()):
            return point

        is_feasible = point.is_feasible(self._feasibility)
        if step and is_feasible and proposal.is_stationary(reduction, step, self._tolerance):
            return self._when_stationary(reduction, step)
        self.monitor.check(point)
        if step and is_feasible and (descent := self._shortcut(reduction, step)):
            return self._descend(reduction, descent)
        if step and is_feasible and step.size <= self._tolerance and proposal.sharpen():
            return point

        trial = self.method.acceptance.search(reduction, step) if step else None
        is_cut_back = trial is None or trial.length < CUT_BACK
        if step and is_cut_back and kinks.bound_crossed(point.x, point.x + step.move * point.scale):
            return point
        if step and trial and self._gets_on(point, step, trial):
            proposal.learn(step, trial.length)
            self._follow(point.x, trial.x)
            onward = Point(point.problem, trial.x)
            self.monitor.record(onward, trial.objective, step.size, trial.length)
            return onward
        self._idle = 0
        self._crawls = 0
        return self._when_stuck(reduction, step) if is_feasible else self._restore(point)

    def _reduce(self, point: Point) -> Reduction:
        reduction = Reduction(point, self._columns, self.method.largest_sensitivity)
        self._columns = reduction.basis.columns
        return reduction

    def _bounds(self, reduction: Reduction) -> tuple[np.ndarray, np.ndarray]:
        return self._edges.tightened(reduction.point, *self._kinks.bounds(reduction.point.x, reduction.steers))

    def _follow(self, x: np.ndarray, onward: np.ndarray) -> None:
        self._kinks.follow(x, onward)
        self._edges.follow(x, onward)

    def _propose(self, reduction: Reduction) -> tuple[Reduction, Step | None]:
        """A step, and the reduction that it belongs to: that of another branch, if the step gains more there."""
        step = self.method.proposal.propose(reduction, *self._bounds(reduction))
        tried = np.zeros(len(self.problem.corners.slacks), dtype=bool)
        while isinstance(branch := reduction.point.problem, Branch):
            tried[branch.chosen] = True
            other = branch.better(reduction, step, tried)
            if other is None:
                break
            reduction = self._reduce(point_with_best_slacks(other, reduction.point.x))
            step = self.method.proposal.propose(reduction, *self._bounds(reduction))
        return reduction, step

    def _gets_on(self, point: Point, step: Step, trial: Trial) -> bool:
        """False once the steps are lost in rounding, or keep being cut short while the equations are far off."""
        is_idle = trial.length * step.size < IDLE_MOVE
        is_crawl = trial.length < CRAWL_LENGTH and point.infeasibility > FAR_OFF
        self._idle = self._idle + 1 if is_idle else 0
        self._crawls = self._crawls + 1 if is_crawl else 0
        has_moved = abs((trial.x - point.x) / point.scale).max(initial=0) > UNMOVED
        return has_moved and self._idle < MOST_IDLE and self._crawls < MOST_CRAWLS

    def _probe(self, reduction: Reduction, step: Step) -> Descent | None:
        return Probe(reduction, step, *self._bounds(reduction), self._tolerance).descent()

    def _shortcut(self, reduction: Reduction, step: Step) -> Descent | None:
        """After many feasible steps that gained next to nothing, a descent that gains far more than they all did."""
        self._objectives.append(reduction.objective)
        if len(self._objectives) < MOST_CREEPS:
            return None
        gained = abs(self._objectives[0] - reduction.objective)
        self._objectives = []
        descent = self._probe(reduction, step) if gained < CREEP * reduction.terms or step.size < CREEP else None
        return descent if descent and descent.gain > SHORTCUT * gained else None

    def _when_stationary(self, reduction: Reduction, step: Step) -> Point | Outcome:
        point = reduction.point
        if reduction.size <= FEW and self.method.proposal.sharpen():  # BFGS cannot tell a saddle from a minimum
            return point
        if descent := self._probe(reduction, step):
            return self._descend(reduction, descent)
        onward = self._beyond(reduction, step) if self._keep(reduction, step) else None
        if onward is None:
            return self.best or Outcome(Status.STALLED, point)
        self._is_just_across = point.distance(onward) < JUST_ACROSS
        return Point(point.problem, onward)

    def _when_stuck(self, reduction: Reduction, step: Step | None) -> Point | Outcome:
        """No step helps, at a feasible point."""
        point, proposal = reduction.point, self.method.proposal
        if proposal.sharpen():
            return point
        if step is None:
            return Outcome(Status.STALLED, point)
        is_near_enough = proposal.is_stationary(reduction, step, WIDER * self._tolerance)
        if descent := self._probe(reduction, step):
            return self._descend(reduction, descent)
        if not is_near_enough:
            return Outcome(Status.STALLED, point)
        self._keep(reduction, step)
        return self.best or Outcome(Status.STALLED, point)

    def _descend(self, reduction: Reduction, descent: Descent) -> Point | Outcome:
        """Go on from a lower point that the probe has found, as what was learned of the curvature has misled."""
        point, trial = reduction.point, descent.trial
        self._descents += 1
        if self._descents > MOST_DESCENTS + reduction.size:
            return Outcome(Status.STALLED, point)
        self.monitor.check(point)
        self.method.proposal.forget(2 * descent.gain / min(descent.distance, 1.0) ** 2)
        self.method.acceptance.restart()
        self._follow(point.x, trial.x)
        onward = point_with_best_slacks(point.problem, trial.x)
        self.monitor.record(onward, trial.objective, descent.distance, 1.0)
        return onward

    def _keep(self, reduction: Reduction, step: Step) -> bool:
        """Record a stationary point if it is clearly the best so far."""
        margin = CLEARLY_BETTER * self._tolerance * reduction.terms + OBJECTIVE_NOISE * abs(reduction.objective)
        if reduction.objective >= self.best_objective - margin or is_beside_pole(reduction):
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
        point = reduction.point
        across = self._kinks.other_side(point.x, reduction.steers)
        if across is not None:
            return across
        lowest, onward = reduction.objective, None
        for move in self.method.proposal.downhill_curves(step):
            trial = trial_at(point, move, 1.0)
            lagrangian = trial.objective + reduction.multipliers(step.bound_multipliers) @ trial.residuals
            if -np.inf < lagrangian < lowest:
                lowest = lagrangian
                onward = point.problem.with_best_slacks(trial.x, trial.residuals)[0]
        return onward

    def _restore(self, point: Point) -> Point | Outcome:
        tuning = self.method.tuning
        self._restorations += 1
        if self._restorations > MOST_RESTORATIONS or not tuning.restores:
            return Outcome(Status.STALLED, point)
        has_corners = point.problem is not self.problem  # then the way back may lie on any branch
        start = point_with_best_slacks(self.problem, point.x) if has_corners else point
        outcome = nearer_feasible(start, self.monitor, self._restorations, may_start_again(self.problem, tuning))
        if not outcome.converged:
            return outcome
        restored = self._point_at(outcome.point.x) if has_corners else outcome.point
        objective = self.problem.objective(restored.x)
        if not np.isfinite(objective):
            return Outcome(Status.UNDEFINED, restored)
        self.method.acceptance.restart()
        self.monitor.record(restored, objective, point.distance(restored.x), 1.0)
        self._follow(point.x, restored.x)
        return restored


def _polished(point: Point, step: Step) -> Point:
    """Take the last step too if it clearly lowers residuals that are small only beside their large terms."""
    if abs(point.residuals).max(initial=0) <= LARGE_RESIDUAL or step.size > LAST_STEP:
        return point
    trial = trial_at(point, step.move, 1.0, reset_slacks=True)
    is_clearly_better = point.norm(trial.residuals) < 0.1 * point.infeasibility
    if not (is_clearly_better and np.isfinite(trial.objective)):
        return point
    polished = Point(point.problem, trial.x)
    return polished if polished.is_feasible() else point
