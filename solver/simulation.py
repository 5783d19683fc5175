"""Solve a square system: all at once if possible, block by block if not."""

from __future__ import annotations

import numpy as np

from .analysis import choose_pivots
from .model_problem import ModelProblem
from .monitor import Monitor, Outcome, Status
from .newton import continuation, newton
from .problem import Point
from .restoration import restore
from .structure import block_triangular_form


def solve_directly(problem: ModelProblem, monitor: Monitor, iterations: int = 100) -> Outcome:
    """Newton from the store's values, which take the answer if there is one and otherwise stay."""
    problem.refresh()
    outcome = newton(problem, problem.settle(problem.start), monitor, iterations=iterations)
    problem.write(outcome.point.x if outcome.converged else problem.start)
    return outcome


def solve_square(problem: ModelProblem, monitor: Monitor) -> Outcome:
    """Solve from the store's values. A failure's point belongs to the first block that could not be solved."""
    outcome = solve_directly(problem, monitor)
    if outcome.converged:
        return outcome
    column_of = choose_pivots(problem)
    blocks = block_triangular_form(problem.sparsity.matrix(), column_of)
    # Halving the run of blocks that failed isolates the hard ones without a loop over all blocks.
    pending, tried = [blocks], blocks
    while pending:
        run = pending.pop()
        rows = np.concatenate(run)
        part = problem.restricted(rows, column_of[rows])
        outcome = outcome if run is tried else solve_directly(part, monitor)
        if not outcome.converged and len(run) > 1:
            pending += [run[len(run) // 2 :], run[: len(run) // 2]]
        elif not outcome.converged:
            outcome = _persist(part, monitor)
            part.write(outcome.point.x)
            if not outcome.converged:
                return outcome
    return solve_directly(problem, monitor)


def _persist(problem: ModelProblem, monitor: Monitor) -> Outcome:
    """Try continuation, then restoration, then restoration from nearby in case the start is a stationary point."""
    start = problem.settle(problem.start)
    if not np.isfinite(problem.residuals(start).sum()):
        return Outcome(Status.UNDEFINED, Point(problem, start))
    followed = continuation(problem, start, monitor)
    if followed.converged:
        return followed
    starts = [followed.point.x]
    for sign in (1, -1) if problem.sparsity.shape[0] <= 1000 and not problem.physical.any() else ():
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
