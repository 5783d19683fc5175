"""Solve and optimize a model at one design after another, each from the values of one nearby."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..numerics.model_problem import ModelProblem
from ..numerics.monitor import Halt, Outcome, log
from ..numerics.newton import newton
from ..numerics.problem import Point, point_with_best_slacks
from ..result import Status
from ..structure import unmatched_columns
from .designs import Design
from .optimization import Optimization

# All empirical.
NEWTON_ITERATIONS, LEAST_LENGTH = 12, 0.1  # past these, a shorter move is the faster way
MOST_FAILURES = 3  # of Newton's method on one move
TRIAL_ITERATIONS = 40  # of the SQP
FEASIBLE = 1e-8  # scaled residuals


class Trial(NamedTuple):
    """A design that meets all equations and limits."""

    design: Design
    objective: float
    values: np.ndarray  # of the whole store


class Trials:
    """For the choices at some store `indices`, which the problem of an `optimization` holds fixed."""

    def __init__(self, optimization: Optimization, indices: np.ndarray) -> None:
        self._task = optimization
        self._problem = problem = optimization.problem
        self._store = store = problem.store
        self._indices = indices
        self._square = problem.held(unmatched_columns(optimization.column_of, problem.sparsity.shape[1]))
        owners = {store.group_of(index).owner for index in indices.tolist()}
        smoothers = [group for group in store.groups if group.relaxed is not None and group.owner in owners]
        self._settings = np.concatenate([indices, *(group.indices.ravel() for group in smoothers)])
        self._real = store.value[self._settings[len(indices) :]]
        self._relaxed = np.array([group.relaxed for group in smoothers for _ in group.indices.flat])
        self._rules = _limits_on_choices(problem, indices)
        self.tried: dict[Design, Trial | None] = {}

    def breaks_a_rule(self, design: Design) -> bool:
        """Whether it misses a limit that nothing but the choices can move, which takes no solving to tell."""
        if not len(self._rules):
            return False
        system = self._problem.system
        with self._store.draft("value"):
            self._store.value[self._indices] = design
            return bool((system.signs * system.program.values())[self._rules].min() < -FEASIBLE)

    def put(self, design: Design) -> None:
        """Set the choices in the store, for the real model and not its relaxed form."""
        self._store.value[self._settings] = np.concatenate([design, self._real])

    def smooth(self) -> None:
        """Bring the solved model to its relaxed form. If that fails it stays as it is, corners and all."""
        with self._store.draft("value") as draft:
            if self._follow(np.concatenate([self._store.value[self._indices], self._relaxed])):
                draft.commit()

    def attempt(self, design: Design, start: np.ndarray) -> Trial | None:
        """Optimize a design, once, from the store values of another. None if it was not seen to be feasible."""
        if design not in self.tried and not self.breaks_a_rule(design):
            with self._store.draft("value"):
                self._store.value[:] = start
                trial = self.tried[design] = self._optimize(design)
            log.debug("Design %s: %s", design, f"objective {trial.objective:.8g}" if trial else "no solution found")
        return self.tried.get(design)

    def _optimize(self, design: Design) -> Trial | None:
        problem, task = self._problem, self._task
        task.is_simulated = self._simulate(design)
        point = present_point(problem)
        if len(problem.unknowns) > len(self._square.unknowns):
            point = self._descend()
        objective = problem.objective(point.x)
        is_sound = point.is_feasible(FEASIBLE) and np.isfinite(objective)
        return Trial(design, objective, self._store.value.copy()) if is_sound else None

    def _simulate(self, design: Design) -> bool:
        """With the other decisions held. If that fails, the store has the design and otherwise its earlier values."""
        simulator = self._task.simulator
        with self._store.draft("value") as draft:
            if self._follow(np.concatenate([design, self._real])):
                draft.commit()
                return True
        self.put(design)
        with self._store.draft("value") as draft:
            if simulator and simulator.start(briefly=True).converged:
                draft.commit()
                return True
        return False

    def _descend(self) -> Point:
        """As any optimization goes, but with no second thoughts: many a neighbour is infeasible."""
        task, start = self._task, self._problem.start
        task.monitor = task.monitor.aside(TRIAL_ITERATIONS)
        outcome = in_time(task.descend())
        if outcome.converged or not (task.simulator and task.is_simulated):
            return outcome.point
        self._problem.write(start)
        if not task.simulator.meet_limits(persist=False).converged:
            return outcome.point
        task.monitor = task.monitor.aside(TRIAL_ITERATIONS)
        return in_time(task.descend(stays_feasible=True)).point

    def _follow(self, settings: np.ndarray) -> bool:
        """Move the choices and what smooths them, in steps that Newton's method can take."""
        store = self._store
        first = store.value[self._settings]
        done, stride, failures = 0.0, 1.0, 0
        with store.draft("lower", "upper"):
            store.lift_user_bounds(self._square.unknowns)
            while done < 1 and failures < MOST_FAILURES and not self._square.degrees_of_freedom:
                share = min(done + stride, 1.0)
                store.value[self._settings] = settings + (1 - share) * (first - settings)
                if self._newton():
                    done = share
                else:
                    stride, failures = stride / 2, failures + 1
        return done == 1

    def _newton(self) -> bool:
        square, monitor = self._square, self._task.monitor.aside()
        square.refresh()
        start = square.settle(square.start)
        outcome = newton(square, start, monitor, iterations=NEWTON_ITERATIONS, least_length=LEAST_LENGTH)
        square.write(outcome.point.x if outcome.converged else square.start)
        return outcome.converged


def present_point(problem: ModelProblem) -> Point:
    """At the store's values, as far as they are within its bounds."""
    problem.refresh()
    return point_with_best_slacks(problem, problem.start)


def in_time(outcome: Outcome) -> Outcome:
    """Work on the side may fail, but running out of time ends the whole run."""
    if outcome.status is Status.TIME_LIMIT:
        raise Halt(outcome.status, outcome.point)
    return outcome


def _limits_on_choices(problem: ModelProblem, indices: np.ndarray) -> np.ndarray:
    """The system's rows of the limits that read some of the `indices`, and no unknown."""
    program = problem.system.program
    read = program.variables[program.columns]
    limits = np.intersect1d(problem.rows[problem.slack_rows], program.rows[np.isin(read, indices)])
    return np.setdiff1d(limits, program.rows[problem.column_of[read] >= 0])
