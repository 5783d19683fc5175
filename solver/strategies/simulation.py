"""The ways to solve a square system of which nothing more is known."""

from __future__ import annotations

import numpy as np

from ..numerics.model_problem import ModelProblem
from ..numerics.monitor import Monitor, Outcome
from ..numerics.newton import newton
from ..numerics.path import continuation
from ..numerics.problem import Point
from ..numerics.restoration import restore
from ..result import Status
from ..structure import block_triangular_form
from .route import Strategy, Task

MOST_RESTARTED = 1000  # equations; past this, trying more starts costs too much


class Simulation(Task[Outcome]):
    """A square `problem`, to be solved from the store's values."""

    def __init__(self, problem: ModelProblem, monitor: Monitor) -> None:
        super().__init__(monitor)
        self.problem = problem


SIMULATING: list[Strategy[Simulation]] = [
    Strategy("Newton", lambda task: solve_directly(task.problem, task.monitor)),
    Strategy("block by block", lambda task: solve_by_blocks(task.problem, task.monitor, restarts=True)),
]


def solve_directly(problem: ModelProblem, monitor: Monitor, iterations: int = 100) -> Outcome:
    """Newton from the store's values, which take the answer if there is one and otherwise stay."""
    problem.refresh()
    outcome = newton(problem, problem.settle(problem.start), monitor, iterations=iterations)
    problem.write(outcome.point.x if outcome.converged else problem.start)
    return outcome


def solve_by_blocks(problem: ModelProblem, monitor: Monitor, restarts: bool) -> Outcome:
    """For where Newton has failed on the whole. A failure's point belongs to the first block that has no solution."""
    column_of = problem.pivots()
    blocks = block_triangular_form(problem.sparsity.matrix(), column_of)
    # Halving the run of blocks that failed isolates the hard ones without a loop over all blocks.
    pending = [blocks]
    while pending:
        run = pending.pop()
        rows = np.concatenate(run)
        part = problem.restricted(rows, column_of[rows])
        if run is not blocks and solve_directly(part, monitor).converged:
            continue
        if len(run) > 1:
            pending += [run[len(run) // 2 :], run[: len(run) // 2]]
            continue
        outcome = _persist(part, monitor, restarts)
        part.write(outcome.point.x)
        if not outcome.converged:
            return outcome
    return solve_directly(problem, monitor)


def _persist(problem: ModelProblem, monitor: Monitor, restarts: bool) -> Outcome:
    """Try continuation, then restoration, then restoration from nearby in case the start is a stationary point."""
    start = problem.settle(problem.start)
    if not np.isfinite(problem.residuals(start).sum()):
        return Outcome(Status.UNDEFINED, Point(problem, start))
    followed = continuation(problem, start, monitor)
    if followed.converged:
        return followed
    starts = [followed.point.x]
    for sign in (1, -1) if restarts and len(problem.rows) <= MOST_RESTARTED else ():
        shift = sign * 0.1 * problem.scale(start) * np.random.default_rng(0).uniform(0.3, 1, len(start))
        starts.append(problem.settle(problem.moved(start, shift, gently=True)))
    failures = []
    for x in starts:
        restored = restore(problem, x, monitor, lambda point: point.is_feasible(1e-7))
        finished = newton(problem, restored.point.x, monitor, iterations=20)
        if finished.converged:
            return finished
        failures.append(Outcome(Status.STALLED, restored.point) if restored.converged else restored)
    return failures[0]
