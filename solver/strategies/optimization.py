"""The ways to an optimum: an infeasible path first, and then the slower but surer ones."""

from __future__ import annotations

import numpy as np

from .. import sqp
from ..diagnostics.conflicts import LeastViolation, describe_conflict
from ..numerics.model_problem import ModelProblem
from ..numerics.monitor import Monitor, Outcome
from ..result import Status
from .guide import Simulator
from .route import Strategy, Task, follow

GIVEN_UP = (Status.INFEASIBLE, Status.STALLED)
RESUMPTIONS = 4  # times that a lost path goes on from a simulation at its latest decisions
SECOND_START_ITERATIONS = 100


class Optimization(Task):
    """A descent from the store's values. `simulator` is there if they solve the equations."""

    def __init__(
        self,
        problem: ModelProblem,
        column_of: np.ndarray,
        method: str | sqp.Replay,
        monitor: Monitor,
        tuning: sqp.Tuning,
        simulator: Simulator | None,
        is_simulated: bool,
    ) -> None:
        super().__init__(monitor)
        self.problem = problem
        self.column_of = column_of
        self.method = method
        self.plain_tuning = tuning
        self.simulator = simulator
        self.simulate = simulator.follow if simulator and is_simulated else None
        self.tuning = simulator.tuning if simulator and is_simulated else tuning
        self.start = problem.store.value[problem.unknowns]

    def descend(self, problem: ModelProblem, tuning: sqp.Tuning) -> Outcome:
        """One run of the SQP, from the store's values."""
        problem.refresh()
        return sqp.minimize(problem, self.column_of, sqp.method_named(self.method, tuning=tuning), self.monitor)

    def surest_problem(self) -> ModelProblem:
        """The problem with a converged simulation at every trial point, if that is to be had."""
        return self.problem.with_settling(self.simulate) if self.simulate else self.problem

    @property
    def has_given_up(self) -> bool:
        return self.outcome.status in GIVEN_UP and not self.outcome.explanation

    @property
    def is_stuck_infeasible(self) -> bool:
        return self.has_given_up and not self.outcome.point.is_feasible(1e-7)


def _infeasible_path(task: Optimization) -> Outcome:
    return task.descend(task.problem, task.tuning)


def _is_lost(outcome: Outcome) -> bool:
    """Whether a run gave up with the equations themselves off, and not just the limits."""
    off = np.delete(outcome.point.unsatisfied(1e-6), outcome.point.problem.slack_rows)
    return outcome.status in GIVEN_UP and bool(off.any())


def _resume(task: Optimization) -> Outcome:
    """Simulate at the latest decisions, and go on from there."""
    assert task.simulate
    problem, outcome = task.problem, task.outcome
    for _ in range(RESUMPTIONS):
        problem.write(outcome.point.x)
        task.simulate()
        if np.isnan(problem.store.value[problem.unknowns]).any():
            break
        outcome = task.descend(problem, task.tuning)
        if not _is_lost(outcome):
            break
    return outcome


def _feasible_path(task: Optimization) -> Outcome:
    task.problem.write(task.start)
    return task.descend(task.surest_problem(), task.tuning)


def _least_violation(task: Optimization) -> Outcome:
    """Meet the limits first, or find which of them cannot be met."""
    problem = task.surest_problem()
    problem.write(task.start)
    nearest = LeastViolation(problem, task.tuning, problem.slack_rows)
    relaxed = nearest.run(task.monitor)
    if relaxed.status is Status.INFEASIBLE:
        relaxed.explanation = describe_conflict(nearest, relaxed, problem, task.monitor)
        return relaxed
    if not relaxed.converged:
        return task.outcome
    outcome = task.descend(problem, task.tuning)
    if outcome.status is Status.INFEASIBLE:  # it has just been seen to be feasible
        outcome.status = Status.STALLED
    return outcome


def _restoration(task: Optimization) -> Outcome:
    """A bound on a computed variable is in the way, and only restoration can tell how."""
    task.problem.write(task.start)
    return task.descend(task.problem, task.plain_tuning)


def _may_be_trapped(task: Optimization) -> bool:
    if not task.simulator or not (task.converged or task.outcome.status in GIVEN_UP):
        return False
    task.problem.write(task.outcome.point.x)
    return task.simulator.may_be_trapped(task.start, failed=not task.converged)


def _second_start(task: Optimization) -> Outcome:
    """Descend from other decisions, and keep the better end. That counts as one iteration."""
    assert task.simulator
    problem, first = task.problem, task.outcome
    problem.write(task.start)
    if not task.simulator.start_elsewhere():
        return first
    monitor = task.monitor.aside(SECOND_START_ITERATIONS)
    again = Optimization(problem, task.column_of, task.method, monitor, task.plain_tuning, task.simulator, True)
    second = follow(OPTIMIZING[:-1], again)
    if not second.converged:  # having seen more, it knows better how near the limits can get
        return second if second.explanation and first.explanation else first
    value = problem.objective(second.point.x)
    if first.converged and value >= problem.objective(first.point.x) - 1e-7 * abs(value):
        return first
    task.monitor.record(second.point, value, 1.0, 1.0)
    return second


OPTIMIZING: list[Strategy[Optimization]] = [
    Strategy("infeasible path", _infeasible_path),
    Strategy("resume from a simulation", _resume, lambda task: bool(task.simulate) and _is_lost(task.outcome)),
    Strategy("feasible path", _feasible_path, lambda task: bool(task.simulate) and task.has_given_up),
    Strategy("least violation", _least_violation, lambda task: task.is_stuck_infeasible and task.problem.has_limits),
    Strategy("restoration", _restoration, lambda task: bool(task.simulate) and task.is_stuck_infeasible),
    Strategy("second start", _second_start, _may_be_trapped, improves=True),
]
