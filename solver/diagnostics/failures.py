"""Describe a numerical failure in the model's own names."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..errors import listing
from ..numerics.basis import Basis, null_vectors
from ..numerics.model_problem import ModelProblem, model_problem_of
from ..numerics.monitor import Outcome
from ..numerics.problem import Point
from ..result import Status
from ..symbolic.constraints import shortfall_of
from ..symbolic.expressions import Expression
from ..symbolic.graph import Node, evaluate, indices_read, names_read, walk
from ..symbolic.primitives import Primitive
from ..symbolic.store import INTERNAL, element_name
from .candidates import from_variables, specifications_in

LIMITS = {Status.ITERATION_LIMIT: "max_iterations", Status.TIME_LIMIT: "time_limit"}


class Cause(NamedTuple):
    """A physical reason for a failure, and what to do about it."""

    statement: str
    advice: str

    def __str__(self) -> str:
        return f"{self.statement} {self.advice}".strip()

    def around(self, details: str) -> list[str]:
        """A message that opens with the statement and closes with the advice."""
        return [line for line in (self.statement, details, self.advice) if line]


def describe_failure(outcome: Outcome, objective: Expression | None, cause: Cause | None) -> list[str]:
    """What went wrong, where, and what to do. The store holds the last iterate."""
    point, status = outcome.point, outcome.status
    problem = model_problem_of(point)
    if status is Status.UNBOUNDED:
        return _unbounded(point)
    if status is Status.SINGULAR:
        if cause:
            return cause.around("The equations hold only in a limit, or with many answers.")
        advice = "Replace one of these equations or specifications by one that fixes an undetermined variable."
        return ["The equations hold, but they have many answers.", *dependence(point), advice]
    if status is Status.UNDEFINED and not cause and (lines := _undefined(point, objective)):
        return lines

    errors = np.nan_to_num(abs(point.residuals) / point.row_size, nan=1.0)
    worst = [row for row in np.argsort(-errors, kind="stable")[:100] if errors[row] > max(1e-10, 0.02 * errors.max())]
    stuck = [f"{problem.store.user_name(i)} = {problem.store.quantity(i, at)}" for i, at in zip(*_stuck(point))]
    stuck *= bool(worst)
    details = [f"Furthest from holding: {_equation_names(problem, worst, most=3)}."] * bool(worst)
    details += [f"Stuck at a bound: {listing(stuck, most=4)}."] * bool(stuck)
    if status in LIMITS:
        advice = f"Raise {LIMITS[status]}, or start nearer to the answer."
        return [f"The solver reached its {status} before it converged.", *details, advice]
    if not worst:
        advice = "Bound the decisions with free(lower, upper), keep the objective smooth, or start them elsewhere."
        return ["The optimizer stalled at a feasible point that it could not show to be optimal.", advice]
    users_bound = _narrowed_bound_binds(point)
    if cause and not (users_bound and objective is None):  # an optimizer may leave any decision on its bound
        return cause.around(" ".join([_failed_block(problem, worst), *details]))

    lines = [_failed_block(problem, worst), *details]
    if users_bound:
        return [*lines, "Widen these bounds with free(lower, upper), or change the specifications that press on them."]
    if len(point.x) == len(point.residuals) and not stuck:
        if dependent := dependence(point):
            return [*lines, *dependent, "Correct or replace one of them; if they are right, give other guesses."]
        lines += _domain_ahead(point)
    if len(worst) == 1:
        constraint, position = problem.locate(worst[0])
        if not constraint.owner:
            lines.append(f"It gets no nearer than {shortfall_of(constraint, position)}.")
    given = [
        c.text for c in specifications_in(problem, np.array(worst) if objective is not None else np.arange(len(errors)))
    ]
    lines += [f"Specified here: {listing(given, most=4)}."] * bool(given)
    doubtful = ["these specifications"] * bool(given) + ["the bounds"] * bool(stuck) or ["the equations"]
    return [*lines, f"Check {listing(doubtful)}; if they are right, give a guess with variable.value = …"]


def _failed_block(problem: ModelProblem, worst: list[int]) -> str:
    """A block that is the whole of a large plant is placed by its worst equations."""
    size = len(problem.rows)
    owners = dict.fromkeys(problem.system.locate(row)[0].owner for row in problem.rows[:2000].tolist())
    if len(owners) > 5:
        owners = dict.fromkeys(problem.system.locate(row)[0].owner for row in problem.rows[worst].tolist())
    place = f" in {listing(filter(None, owners), most=4)}" if any(owners) else ""
    return f"No solution was found for {f'a block of {size} equations' if size > 1 else 'one equation'}{place}."


def _equation_names(problem: ModelProblem, rows: list[int], most: int) -> str:
    """Many rows of one array equation are named once, by its label."""
    groups: dict[str, list[int]] = {}
    for row in rows:
        groups.setdefault(problem.constraint_at(row).path, []).append(row)
    names = [
        name for path, part in groups.items() for name in ([path] if len(part) > 2 else map(problem.row_name, part))
    ]
    return listing(map(repr, names), most=most)


def _unbounded(point: Point) -> list[str]:
    problem = model_problem_of(point)
    growth = abs(point.x / problem.scale(problem.start))[: problem.first_slack]
    names = [problem.column_name(k) for k in np.argsort(-growth)[:3] if growth[k] > 1e6]
    return [
        f"The objective is unbounded: it keeps improving as {listing(names)} grow{'s' * (len(names) == 1)} in size.",
        "Bound the decisions with free(lower, upper), or check the sign of the objective.",
    ]


def _undefined(point: Point, objective: Expression | None) -> list[str]:
    problem, rows = model_problem_of(point), np.flatnonzero(~np.isfinite(point.residuals))
    if len(rows):
        constraint = problem.constraint_at(rows[0])
        title, expression = repr(constraint.path), constraint.residual
    elif objective is not None:
        title, expression = "The objective", objective
    else:
        return []
    text, node = domain_error(expression)
    names = listing(names_read(node), most=4)
    if np.isin(indices_read(node), problem.unknowns).any():
        advice = f"It depends on {names}. Keep it inside its domain with bounds, or give a guess that lies there."
    elif names:
        advice = f"That follows from {names}, given or already solved. Change what sets it, or the equation."
    else:
        advice = "Correct the constants in it."
    return [f"{title} cannot be evaluated: {text}.", advice]


def _stuck(point: Point) -> tuple[np.ndarray, np.ndarray]:
    """The variables on a bound that would lower the residuals by crossing it, most pressing first, and those bounds."""
    problem = model_problem_of(point)
    pull = -point.transposed_times(point.residuals / point.row_size**2) * point.scale
    near = 1e-7 * point.scale
    stuck = ((point.x - problem.lower <= near) & (pull < 0)) | ((problem.upper - point.x <= near) & (pull > 0))
    stuck &= abs(pull) > 1e-3 * point.infeasibility
    columns = np.flatnonzero(stuck[: problem.first_slack] & (problem.store.ranks()[problem.unknowns] < INTERNAL))
    columns = columns[np.argsort(-abs(pull[columns]), kind="stable")]
    return problem.unknowns[columns], np.where(pull > 0, problem.upper, problem.lower)[columns]


def _narrowed_bound_binds(point: Point) -> bool:
    """Whether a variable is stuck at a bound that the user gave with `free`."""
    store, (indices, bounds) = model_problem_of(point).store, _stuck(point)
    narrowed = (bounds != store.declared_lower[indices]) & (bounds != store.declared_upper[indices])
    return bool(narrowed.any())


def _domain_ahead(point: Point) -> list[str]:
    """Name the function whose domain ends between this point and the next Newton iterate, if any does."""
    problem = model_problem_of(point)
    step = Basis(point, np.arange(len(point.x))).solve(point.residuals)
    rows = np.flatnonzero(np.isnan(problem.residuals(problem.moved(point.x, step, gently=False))))[:1]
    constraints = [problem.constraint_at(row) for row in rows]
    lines = [f"The next step leaves the domain of '{c.path}': {domain_error(c.residual)[0]}." for c in constraints]
    problem.write(point.x)
    return lines


def dependence(point: Point) -> list[str]:
    """The dependent equations and undetermined variables of a square system, if it has any."""
    problem = model_problem_of(point)
    weights, directions = null_vectors(point)
    if not directions.size:
        return []
    moves = abs(directions).max(axis=1)
    rows = np.flatnonzero(abs(weights) > 1e-6 * abs(weights).max())
    loose = from_variables(problem.store, problem.unknowns[moves[: problem.first_slack] > 1e-6 * moves.max()])
    loose.sort(key=lambda c: (-c.changed, c.rank))
    names, given = _equation_names(problem, rows.tolist(), most=4), specifications_in(problem, rows)
    lines = [f"Dependent equations: {names}." if len(rows) > 1 else f"No unknown has any effect on {names} here."]
    lines += [f"Specified in {'them' if len(rows) > 1 else 'it'}: {listing((c.text for c in given), most=4)}."] * bool(
        given
    )
    return lines + [f"Undetermined: {listing((c.text for c in loose), most=4)}."] * bool(loose)


def domain_error(expression: Expression) -> tuple[str, Node]:
    """Describe and return the first function whose arguments are finite and whose result is not."""
    values = evaluate(expression.node)
    for node in walk(expression.node):
        if isinstance(node.op, Primitive) and not np.isfinite(values[node]).all():
            position = int(np.flatnonzero(~np.isfinite(values[node]))[0])
            arguments = [np.broadcast_to(values[a], node.shape).flat[position] for a in node.arguments[:2]]
            where = f" at element {element_name('', node.shape, node.labels, position)}" if node.shape else ""
            return f"{node.op.name}({', '.join(f'{a:.6g}' for a in arguments)}){where} needs {node.op.needs}", node
    return "it is not finite", expression.node
