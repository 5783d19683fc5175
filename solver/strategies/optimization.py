"""The ways to an optimum. The SQP finds it, and the others bring the SQP to where it can."""

from __future__ import annotations

from copy import copy
from dataclasses import replace

import numpy as np

from .. import sqp
from ..diagnostics.conflicts import LeastViolation, describe_conflict
from ..numerics.model_problem import ModelProblem, model_problem_of
from ..numerics.monitor import Monitor, Outcome
from ..numerics.problem import point_with_best_slacks
from ..result import Status
from .guide import Simulator
from .route import Strategy, Task, follow

GIVEN_UP = (Status.INFEASIBLE, Status.STALLED)
SECOND_START_ITERATIONS = 100
BRIEF_ITERATIONS = 30


class Optimization(Task[Outcome]):
    """A descent from the store's values. `tuning` is for the SQP where it has no simulation to start from."""

    def __init__(
        self,
        problem: ModelProblem,
        column_of: np.ndarray,
        method: str | sqp.Replay,
        monitor: Monitor,
        tuning: sqp.Tuning,
        simulator: Simulator | None,
    ) -> None:
        super().__init__(monitor)
        self.problem = problem
        self.column_of = column_of
        self.method = method
        self.tuning = tuning
        self.simulator = simulator
        self.start = problem.store.value[problem.unknowns]
        self.is_simulated = False
        self.setback: Outcome | None = None  # why the simulator found no start, or none that meets the limits

    def descend(self, stays_feasible: bool = False) -> Outcome:
        """One run of the SQP, from the store's values."""
        tuning = self.simulator.tuning if self.simulator and self.is_simulated else self.tuning
        tuning = replace(tuning, stays_feasible=stays_feasible)
        self.problem.refresh()
        return sqp.minimize(self.problem, self.column_of, sqp.method_named(self.method, tuning=tuning), self.monitor)

    @property
    def has_given_up(self) -> bool:
        return self.outcome.status in GIVEN_UP and not self.outcome.explanation


def _preparing(outcome: Outcome) -> Outcome:
    """A solved model is only a start, and no optimum."""
    return replace(outcome, status=Status.STALLED) if outcome.converged else outcome


def _simulate(task: Optimization, briefly: bool = False) -> Outcome:
    assert task.simulator
    outcome = task.simulator.start(briefly)
    task.is_simulated = outcome.converged
    task.setback = None if outcome.converged else outcome
    task.start = task.problem.store.value[task.problem.unknowns]
    return _preparing(outcome)


def simulate_briefly(task: Optimization) -> bool:
    """In place of the first strategy, for a caller that has other starts to offer."""
    task.monitor.announce(SIMULATE.name)
    task.outcome = _simulate(task, briefly=True)
    return task.is_simulated


def _has_poor_start(task: Optimization) -> bool:
    return task.is_simulated and task.simulator is not None and task.simulator.is_poor_start()


def _meet_limits(task: Optimization) -> Outcome:
    assert task.simulator
    outcome = task.simulator.meet_limits(persist=True, roughly=True)
    task.setback = None if outcome.converged else outcome
    if outcome.converged:
        task.start = task.problem.store.value[task.problem.unknowns]
    return _preparing(outcome)


def _infeasible_path(task: Optimization) -> Outcome:
    """The SQP, whose iterates need not satisfy the equations."""
    if task.setback is None or task.setback.explanation == []:
        return task.descend()
    # It sometimes gets where the simulator could not, but if it does, it does so soon.
    with task.problem.store.draft("value") as trial:
        brief = copy(task)
        brief.monitor = task.monitor.aside(BRIEF_ITERATIONS)
        outcome = brief.descend()
        if not outcome.point.is_feasible(1e-6):
            return task.setback
        task.problem.write(outcome.point.x)
        trial.commit()
    return task.descend()


def _feasible_path(task: Optimization) -> Outcome:
    """Come back to the equations and the limits from where the SQP gave up, and then stay on them."""
    assert task.simulator
    task.problem.write(task.outcome.point.x)
    if not task.simulator.meet_limits(persist=False).converged:
        task.problem.write(task.start)
        back = task.simulator.meet_limits(persist=True)
        if not back.converged:
            return back
    outcome = task.descend(stays_feasible=True)
    return replace(outcome, status=Status.STALLED) if outcome.status in GIVEN_UP else outcome


def _needs_least_violation(task: Optimization) -> bool:
    is_stuck = task.has_given_up and not task.outcome.point.is_feasible(1e-7)
    return is_stuck and task.problem.has_limits and not task.is_simulated


def _least_violation(task: Optimization) -> Outcome:
    """Meet the limits first, or find which of them are missed."""
    problem = task.problem
    problem.write(task.start)
    nearest = LeastViolation(problem, task.tuning, problem.slack_rows)
    relaxed = nearest.run(task.monitor)
    if relaxed.status is Status.INFEASIBLE:
        relaxed.explanation = describe_conflict(nearest, relaxed, problem, task.monitor)
        return relaxed
    if not relaxed.converged:
        return task.outcome
    outcome = task.descend()
    if outcome.status is Status.INFEASIBLE:  # it has just been seen to be feasible
        outcome.status = Status.STALLED
    return outcome


def _ended_above_start(task: Optimization) -> bool:
    """Iterates that leave the equations can jump a step in the objective, such as a change of utility."""
    if not (task.is_simulated and task.converged):
        return False
    problem = task.problem
    start = np.append(task.start, np.zeros(len(problem.slack_rows)))
    end = problem.objective(task.outcome.point.x)
    if not problem.objective(start) < end - 1e-6 * abs(end):
        return False
    point = point_with_best_slacks(problem, start)
    is_in_bounds = ((problem.lower <= point.x) & (point.x <= problem.upper)).all()
    return bool(is_in_bounds) and point.is_feasible(1e-7)


def _downhill_only(task: Optimization) -> Outcome:
    """Descend from the start again, on the equations, and keep the better end."""
    problem, first = task.problem, task.outcome
    problem.write(task.start)
    second = task.descend(stays_feasible=True)
    is_better = second.converged and problem.objective(second.point.x) < problem.objective(first.point.x)
    return second if is_better else first


def _may_be_trapped(task: Optimization) -> bool:
    if not task.simulator or not (task.converged or task.has_given_up):
        return False
    model_problem_of(task.outcome.point).write(task.outcome.point.x)
    return task.simulator.may_be_trapped(task.start, failed=not task.converged)


def _second_start(task: Optimization) -> Outcome:
    """Descend from other decisions, and keep the better end. That counts as one iteration."""
    assert task.simulator
    problem, first = task.problem, task.outcome
    problem.write(task.start)
    if not task.simulator.start_elsewhere().converged:
        return first
    monitor = task.monitor.aside(SECOND_START_ITERATIONS)
    again = Optimization(problem, task.column_of, task.method, monitor, task.tuning, task.simulator)
    again.is_simulated = True
    second = follow(_DESCENDING, again)
    if not second.converged:
        return first
    value = problem.objective(second.point.x)
    if first.converged and value >= problem.objective(first.point.x) - 1e-7 * abs(value):
        return first
    task.monitor.record(second.point, value, 1.0, 1.0)
    return second


_DESCENDING: list[Strategy[Optimization]] = [
    Strategy("infeasible path", _infeasible_path),
    Strategy("feasible path", _feasible_path, lambda task: task.is_simulated and task.has_given_up),
    Strategy("least violation", _least_violation, _needs_least_violation),
    Strategy("downhill only", _downhill_only, _ended_above_start, improves=True),
]
SIMULATE: Strategy[Optimization] = Strategy("simulate", _simulate, lambda task: task.simulator is not None)
AFTER_SIMULATING: list[Strategy[Optimization]] = [
    Strategy("path to the limits", _meet_limits, _has_poor_start),
    *_DESCENDING,
    Strategy("second start", _second_start, _may_be_trapped, improves=True),
]
OPTIMIZING = [SIMULATE, *AFTER_SIMULATING]
