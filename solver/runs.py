"""One call of `solve` or `minimize`, from the structural check to a verified result or an explained error."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from . import sqp
from .analysis import choose_pivots
from .descent import best_outcome
from .errors import ConvergenceError, InfeasibleError, SpecificationError
from .expressions import Expression
from .failures import describe_failure, null_vectors
from .model_problem import ModelProblem
from .monitor import Halt, Monitor, Outcome, Status, log
from .newton import newton
from .result import Result, active_limits
from .specifications import describe_faults, describe_faults_for_optimizer
from .variables import Variable

if TYPE_CHECKING:
    from .model import Model

MAX_ITERATIONS = 500


class Optimum(NamedTuple):
    """What sensitivities need of an optimization, and the state for which it holds."""

    problem: ModelProblem
    outcome: Outcome
    objective: Expression
    sign: float
    state: dict[str, np.ndarray]


def simulate(model: Model, monitor: Monitor) -> Result:
    problem = model._problem(limits=False)
    faults = describe_faults(problem, choose_pivots(problem), model._remark)
    if faults:
        raise SpecificationError(faults)
    try:
        outcome = model._solve_square(problem, monitor)
        if outcome.converged and not is_unique(model, outcome, monitor):
            outcome.status = Status.SINGULAR
    except Halt as halt:
        outcome = halt.outcome
    if not outcome.converged:
        raise _failure(model, outcome, monitor)
    problem.write(outcome.point.x)
    store = model._store
    broken = _broken_limits(model)
    for text in broken:
        log.warning("Broken limit: %s", text)
    values = store.value[: store.size].copy()
    result = Result(outcome.status, None, monitor.history, monitor.seconds, broken_limits=broken, _values=values)
    model._verify(result)
    return result


def is_unique(model: Model, outcome: Outcome, monitor: Monitor) -> bool:
    """Where the Jacobian is singular, see whether there are other solutions nearby that differ in what matters."""
    if not len(outcome.undetermined):
        return True
    point = outcome.point
    problem = point.problem
    assert isinstance(problem, ModelProblem)
    problem.write(point.x)
    matters = ~np.isin(problem.unknowns, model._immaterial())
    directions = null_vectors(point)[1]
    directions /= abs(directions).max(axis=0)
    relevant = [d for d in directions.T if abs(d[matters]).max(initial=0) > 1e-6]
    unique = True
    for direction in [sign * direction for direction in relevant[:3] for sign in (1, -1)]:
        # The other solutions may all lie between bounds that are closer than the usual step.
        room = np.where(direction > 0, problem.upper - point.x, point.x - problem.lower) / abs(direction * point.scale)
        step = direction * room[matters & (abs(direction) > 1e-6) & (room > 1e-7)].min(initial=1e-2)
        other = newton(
            problem, problem.moved(point.x, step * point.scale, gently=False), monitor.aside(), iterations=15
        )
        distance = abs((other.point.x - point.x) / point.scale)[matters].max()
        unique &= not (other.converged and distance > 0.3 * abs(step[matters]).max())
    problem.write(point.x)
    return unique


def _broken_limits(model: Model) -> list[str]:
    system = model._system()
    if not system.signs.any():
        return []
    shortfalls = -system.signs * system.program.values() * system.enabled()
    texts = []
    for row in np.flatnonzero(~(shortfalls <= 0) & (system.signs != 0) & system.enabled())[:100]:
        constraint, position = system.locate(int(row))
        if not shortfalls[row] <= 1e-7 * (max(map(abs, constraint._sides(position))) or 1) + 1e-12:
            texts.append(f"{system.row_name(int(row))} is {constraint._shortfall(position)}")
    return texts


def optimize(
    model: Model,
    objective: Expression,
    sign: float,
    name: str | sqp.Replay,
    decisions: Sequence[Variable] | None,
    monitor: Monitor,
) -> tuple[Result, Optimum]:
    """Minimize `sign` times the objective."""
    sqp.method_named(name)  # refuse a wrong name before any work
    problem, store = model._problem(True, objective, sign), model._store
    sqp.check_size(*problem.sparsity.shape)
    column_of = choose_pivots(problem, decisions)
    if faults := describe_faults_for_optimizer(problem, column_of, model._remark, decisions is not None):
        raise SpecificationError(faults)
    chosen = np.flatnonzero(np.bincount(column_of + 1, minlength=problem.sparsity.shape[1] + 1)[1:] == 0)
    try:
        outcome = best_outcome(model, problem, column_of, chosen, name, monitor)
    except Halt as halt:
        outcome = halt.outcome
    if not outcome.converged:
        raise _failure(model, outcome, monitor, objective)

    problem.write(outcome.point.x)
    names = {store.spoken_name(index): index for index in problem.unknowns[chosen].tolist()}
    result = Result(
        outcome.status,
        sign * problem.objective(outcome.point.x) + 0.0,
        [line._replace(objective=sign * (line.objective or 0.0)) for line in monitor.history],
        monitor.seconds,
        {name: float(store.value[index]) for name, index in names.items()},
        active_limits(problem, outcome, sign),
        _values=store.value[: store.size].copy(),
        _units={name: store.block(index).measure.unit or "" for name, index in names.items()},
    )
    model._verify(result)
    return result, Optimum(problem, outcome, objective, sign, store.snapshot())


def _failure(model: Model, outcome: Outcome, monitor: Monitor, objective: Expression | None = None) -> ConvergenceError:
    problem, store = outcome.point.problem, model._store
    assert isinstance(problem, ModelProblem)
    problem.write(outcome.point.x)
    value = None if objective is None else float(np.sum(objective.value))
    result = Result(outcome.status, value, monitor.history, monitor.seconds, _values=store.value[: store.size].copy())
    out_of_time = outcome.status in (Status.ITERATION_LIMIT, Status.TIME_LIMIT)
    lines = outcome.explanation or describe_failure(outcome, objective, "" if out_of_time else model._cause(outcome))
    kind = InfeasibleError if outcome.status is Status.INFEASIBLE else ConvergenceError
    return kind("\n".join(lines), result)
