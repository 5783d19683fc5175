"""The steps of a run: check the structure, follow the strategies, and verify the answer or explain the failure.

A run writes to the store's open state. Its caller opens a draft, and commits that if the run returns.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .. import sqp
from ..diagnostics.choices import describe_undecided, note_on_surplus
from ..diagnostics.decisions import choose_pivots
from ..diagnostics.failures import describe_failure
from ..diagnostics.limits import active_limits, broken_limits
from ..diagnostics.specifications import describe_faults, describe_faults_for_optimizer
from ..errors import ConvergenceError, InfeasibleError, SpecificationError
from ..numerics.model_problem import ModelProblem, model_problem_of
from ..numerics.monitor import Halt, Monitor, Outcome, log
from ..numerics.uniqueness import is_unique
from ..result import Result, Status, final_values
from ..strategies.choosing import CHOOSING, Choosing
from ..strategies.guide import Guide
from ..strategies.optimization import OPTIMIZING, Optimization
from ..strategies.route import follow
from ..structure import unmatched_columns
from ..symbolic.choices import open_choices
from ..symbolic.expressions import Expression
from ..symbolic.variables import Variable
from .equations import EquationSet, Goal

MAX_ITERATIONS = 500


class Optimum:
    """What sensitivities need of an optimization, and the state for which it holds."""

    def __init__(self, problem: ModelProblem, outcome: Outcome, goal: Goal) -> None:
        self.problem = problem
        self.outcome = outcome
        self.goal = goal
        self._state = self._present_state()

    def _present_state(self) -> np.ndarray:
        store = self.problem.store
        state = np.array([array[: store.size] for array in (store.value, store.lower, store.upper)])
        return state[:, store.settable()]

    def still_holds(self, equations: EquationSet) -> bool:
        same_equations = equations.problem(limits=True, goal=self.goal).sparsity is self.problem.sparsity
        return same_equations and np.array_equal(self._state, self._present_state())


class Answer(NamedTuple):
    result: Result
    warnings: list[Warning]
    optimum: Optimum | None = None


def simulate(equations: EquationSet, monitor: Monitor) -> Answer:
    problem, guide = equations.problem(limits=False), equations.guide
    if faults := describe_undecided(problem.store) or describe_faults(problem, problem.pivots(), guide):
        raise SpecificationError(faults)
    try:
        outcome = guide.simulate(problem, monitor)
        if outcome.converged and not is_unique(outcome, guide.immaterial, monitor):
            outcome.status = Status.SINGULAR
    except Halt as halt:
        outcome = halt.outcome
    if not outcome.converged:
        raise _failure(outcome, monitor)
    problem.write(outcome.point.x)
    broken = broken_limits(problem.system)
    for text in broken:
        log.warning("Broken limit: %s", text)
    result = _result(outcome, monitor, None)
    result.broken_limits.extend(broken)
    return _accepted(guide, result, problem)


def optimize(
    equations: EquationSet,
    goal: Goal,
    method: str | sqp.Replay,
    decisions: Sequence[Variable] | None,
    monitor: Monitor,
    limits: bool = True,
) -> Answer:
    sqp.method_named(method)  # refuse a wrong name before any work
    problem, guide = equations.problem(limits=limits, goal=goal), equations.guide
    sqp.check_size(*problem.sparsity.shape)
    column_of = choose_pivots(problem, decisions)
    if faults := describe_faults_for_optimizer(problem, column_of, guide, decisions is not None):
        raise SpecificationError(faults + note_on_surplus(problem, column_of))
    chosen = unmatched_columns(column_of, problem.sparsity.shape[1])
    # Without its limits the model is being reconciled, and keeps its design.
    if not limits and (undecided := describe_undecided(problem.store)):
        raise SpecificationError(undecided)
    is_choosing = limits and len(open_choices(problem.store))
    choosing = Choosing(problem, column_of, method, monitor, guide) if is_choosing else None
    try:
        if choosing:
            outcome = follow(CHOOSING, choosing)
        else:
            simulator = guide.simulator(problem, chosen, monitor)
            outcome = follow(OPTIMIZING, Optimization(problem, column_of, method, monitor, guide.tuning, simulator))
    except Halt as halt:
        outcome = halt.outcome
    if not outcome.converged:
        raise _failure(outcome, monitor, goal.objective)
    result = _optimal_result(problem, outcome, monitor, goal.sign, chosen)
    if choosing:
        result.active_limits.extend(choosing.range_ends(goal.sign))
    return _accepted(guide, result, problem)._replace(optimum=Optimum(problem, outcome, goal))


def _result(outcome: Outcome, monitor: Monitor, objective: float | None) -> Result:
    store = model_problem_of(outcome.point).store
    values = store.value[: store.size].copy()
    return Result(outcome.status, objective, monitor.history, monitor.seconds, _values=values, route=monitor.route)


def _optimal_result(
    problem: ModelProblem, outcome: Outcome, monitor: Monitor, sign: float, decisions: np.ndarray
) -> Result:
    store = problem.store
    problem.write(outcome.point.x)
    objective = sign * problem.objective(outcome.point.x) + 0.0  # no negative zero
    choices = {store.name(index): index for index in open_choices(store).tolist()}
    names = choices | {store.user_name(index): index for index in problem.unknowns[decisions].tolist()}
    return replace(
        _result(outcome, monitor, objective),
        history=[line._replace(objective=sign * (line.objective or 0.0)) for line in monitor.history],
        decisions={name: (int if name in choices else float)(store.value[index]) for name, index in names.items()},
        active_limits=active_limits(problem, outcome, sign),
        _units={name: store.group_of(index).measure.unit or "" for name, index in names.items()},
    )


def _accepted(guide: Guide, result: Result, problem: ModelProblem) -> Answer:
    store = problem.store
    store.solved = guide.parts()
    warnings = guide.verify(result, problem)
    # The guide may have cleared away rounding noise, and a result is known by its values.
    final_values(result)[:] = store.value[: store.size]
    return Answer(result, warnings)


def _failure(outcome: Outcome, monitor: Monitor, objective: Expression | None = None) -> ConvergenceError:
    model_problem_of(outcome.point).write(outcome.point.x)
    result = _result(outcome, monitor, None if objective is None else float(np.sum(objective.value)))
    lines = outcome.explanation or describe_failure(outcome, objective, None)
    kind = InfeasibleError if outcome.status is Status.INFEASIBLE else ConvergenceError
    return kind("\n".join(lines), result)
