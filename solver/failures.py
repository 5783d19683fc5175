"""Describe a numerical failure in the model's own names."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from .basis import Basis
from .errors import listing
from .expressions import LEAF, Expression, evaluate, walk
from .model_problem import ModelProblem
from .monitor import Outcome, Status
from .primitives import Primitive
from .problem import Point
from .store import INTERNAL, element_name

ADVICE = {
    Status.ITERATION_LIMIT: "Raise max_iterations, or start nearer to the answer.",
    Status.TIME_LIMIT: "Raise time_limit, or start nearer to the answer.",
    Status.UNBOUNDED: "Bound the decisions with free(lower, upper), or check the sign of the objective.",
    Status.UNDEFINED: "Give these variables bounds or a guess that keep the function inside its domain.",
    Status.SINGULAR: "Replace one of these equations or specifications by one that fixes an undetermined variable.",
}
GENERAL_ADVICE = (
    "Check that the specifications and bounds named here can be met, or give a guess with variable.value = …"
)


def describe_failure(outcome: Outcome, objective: Expression | None = None) -> list[str]:
    """What went wrong and where. The store holds the last iterate."""
    point, status = outcome.point, outcome.status
    problem = point.problem
    assert isinstance(problem, ModelProblem)
    if status is Status.UNDEFINED:
        rows = np.flatnonzero(~np.isfinite(point.residuals))
        if len(rows):
            constraint = problem.system.locate(int(problem.rows[rows[0]]))[0]
            return [f"'{problem.row_name(rows[0])}' cannot be evaluated: {domain_error(constraint._residual)}"]
        return [f"The objective cannot be evaluated: {domain_error(objective)}"] if objective is not None else []
    if status is Status.UNBOUNDED:
        growing = np.argsort(-abs(point.x / problem.scale(problem.start))[: problem.first_slack])[:3]
        names = [problem.column_name(k) for k in growing if abs(point.x[k]) > 1e6 * problem.scale(problem.start)[k]]
        return [f"The objective is unbounded: it keeps improving as {listing(names)} grows without limit."]
    if status is Status.SINGULAR:
        return ["The equations hold, but they don't have one answer.", *dependence(point)]

    errors = abs(point.residuals) / point.row_size
    worst = [row for row in np.argsort(-errors)[:4] if errors[row] > max(1e-10, 0.02 * errors.max())]
    if status in (Status.ITERATION_LIMIT, Status.TIME_LIMIT):
        lines = [f"The solver reached its {status} before it converged."]
    elif not worst:
        lines = ["The optimizer stalled at a feasible point that it could not show to be optimal."]
    else:
        owners = dict.fromkeys(problem.system.locate(int(row))[0]._owner for row in problem.rows[:2000])
        place = f" of {listing(filter(None, owners), most=5)}" if any(owners) else ""
        size = len(problem.rows)
        lines = [f"No solution was found for {f'a block of {size} equations' if size > 1 else 'one equation'}{place}."]
    if worst:
        lines.append("Furthest from holding: " + listing(f"'{problem.row_name(row)}'" for row in worst) + ".")
        stuck = stuck_at_bounds(point)
        lines += [f"Stuck at a bound: {listing(stuck, most=4)}."] * bool(stuck)
        if status in (Status.STALLED, Status.INFEASIBLE):
            lines += _domain_ahead(point) or (dependence(point) if len(point.x) == len(point.residuals) else [])
    return lines


def stuck_at_bounds(point: Point) -> list[str]:
    """The variables on a bound that would lower the residuals by crossing it, the most pressing first."""
    problem = point.problem
    assert isinstance(problem, ModelProblem)
    pull = -point.transposed_times(point.residuals / point.row_size**2) * point.scale
    near = 1e-7 * point.scale
    stuck = ((point.x - problem.lower <= near) & (pull < 0)) | ((problem.upper - point.x <= near) & (pull > 0))
    stuck &= abs(pull) > 1e-3 * point.infeasibility
    columns = [k for k in np.argsort(-abs(pull)) if stuck[k] and k < problem.first_slack]
    bounds = np.where(pull > 0, problem.upper, problem.lower)
    return [f"{problem.column_name(k)} = {problem.store.quantity(problem.unknowns[k], bounds[k])}" for k in columns]


def _domain_ahead(point: Point) -> list[str]:
    """Name the function whose domain ends between this point and the next Newton iterate, if any does."""
    problem = point.problem
    assert isinstance(problem, ModelProblem)
    if len(point.x) != len(point.residuals):
        return []
    step = Basis(point, np.arange(len(point.x))).solve(point.residuals)
    rows = np.flatnonzero(np.isnan(problem.residuals(problem.moved(point.x, step, gently=False))))[:1]
    constraints = [problem.system.locate(int(problem.rows[row]))[0] for row in rows]
    lines = [f"The next step leaves the domain of '{c.name}': {domain_error(c._residual)}" for c in constraints]
    problem.write(point.x)
    return lines


def null_vectors(point: Point) -> tuple[np.ndarray, np.ndarray]:
    """For a singular square Jacobian, the weights of rows that cancel, and scaled directions that change nothing."""
    basis = Basis(point, np.arange(len(point.x)))
    weights = np.zeros(len(point.residuals))
    if len(basis.decisions):
        weights[basis.dependent_rows] = np.linspace(1, 2, len(basis.dependent_rows))
        weights += basis.multipliers(point.transposed_times(weights / point.row_size)) * point.row_size
    return weights, basis.null_space()


def dependence(point: Point) -> list[str]:
    """The dependent equations and undetermined variables of a square system, if it has any."""
    problem = point.problem
    assert isinstance(problem, ModelProblem)
    weights, directions = null_vectors(point)
    if not directions.size:
        return []
    moves, store = abs(directions).max(axis=1), problem.store
    rows = [row for row in np.argsort(-abs(weights), kind="stable") if abs(weights[row]) > 1e-6 * abs(weights).max()]
    columns = np.flatnonzero(moves[: problem.first_slack] > 1e-6 * moves.max())
    indices = problem.unknowns[columns]
    ranks = store.ranks()[indices]
    order = np.lexsort((ranks, -store.touched[indices]))
    indices = indices[order][ranks[order] < max(INTERNAL, ranks.min(initial=0) + 1)]
    names = listing((f"'{problem.row_name(row)}'" for row in rows), most=5)
    return [
        f"Dependent equations: {names}."
        if len(rows) > 1
        else f"Equation {names} does not respond to any unknown here.",
        f"Undetermined: {listing(map(store.spoken_name, indices), most=5)}.",
    ]


def domain_error(expression: Expression) -> str:
    """Find the first function whose arguments are finite and whose result is not."""
    values = evaluate(expression)
    for node in walk(expression):
        if isinstance(node._op, Primitive) and not np.isfinite(values[id(node)]).all():
            position = int(np.flatnonzero(~np.isfinite(values[id(node)]))[0])
            arguments = [np.broadcast_to(values[id(a)], node.shape).flat[position] for a in node._arguments[:2]]
            where = f" at element {element_name('', node.shape, node._labels, position)}" if node.shape else ""
            return (
                f"{node._op.name}({', '.join(f'{a:.6g}' for a in arguments)}){where} needs {node._op.needs}. "
                f"It depends on {listing(_variable_names(node), most=4) or 'constants alone'}."
            )
    return "it is not finite."


def _variable_names(expression: Expression) -> Iterable[str]:
    return dict.fromkeys(node._title() for node in walk(expression) if node._op is LEAF)
