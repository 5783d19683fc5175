"""The ways to solve a square system of which nothing more is known."""

from __future__ import annotations

import numpy as np

from ..numerics.model_problem import ModelProblem, model_problem_of
from ..numerics.monitor import Monitor, Outcome
from ..numerics.newton import newton
from ..numerics.path import continuation
from ..numerics.problem import Point
from ..numerics.restoration import restore
from ..result import Status
from ..structure import block_triangular_form
from .route import Strategy, Task

MOST_RESTARTED = 1000  # equations; past this, trying more starts costs too much
MOST_REVISITED = 30  # earlier blocks in which other roots are sought, the nearest first; empirical
ROOT_DISTANCES = 0.3, 1, 2, 5, 30  # from a root to the starts for others, in its own scale; empirical
SAME_ROOT = 1e-4  # a scaled distance, wide enough for a double root


class Simulation(Task[Outcome]):
    """A square `problem`, to be solved from the store's values."""

    def __init__(self, problem: ModelProblem, monitor: Monitor) -> None:
        super().__init__(monitor)
        self.problem = problem


SIMULATING: list[Strategy[Simulation]] = [
    Strategy("Newton", lambda task: solve_directly(task.problem, task.monitor)),
    Strategy("block by block", lambda task: solve_by_blocks(task.problem, task.monitor, restarts=True)),
    Strategy("other roots", lambda task: _by_other_roots(task), lambda task: _may_have_other_roots(task)),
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
    blocks = block_triangular_form(problem.sparsity, column_of)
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


def _may_have_other_roots(task: Simulation) -> bool:
    """Whether a block failed that is not all of a small problem, so that earlier ones may have led it astray."""
    return len(task.outcome.point.residuals) < len(task.problem.rows) <= MOST_RESTARTED


def _by_other_roots(task: Simulation) -> Outcome:
    """Where a block has no solution, solve one that it depends on for another root. A failure stays as it was."""
    problem, outcome = task.problem, task.outcome
    column_of = problem.pivots()
    blocks = block_triangular_form(problem.sparsity, column_of)
    mended = set()
    with problem.store.draft("value") as draft:
        while not outcome.converged:
            failed = model_problem_of(outcome.point)
            rows = np.flatnonzero(np.isin(problem.rows, failed.rows))
            if rows.tobytes() in mended:
                return task.outcome
            mended.add(rows.tobytes())
            failed.write(failed.start)
            if not _mend(problem, [*_upstream(problem, blocks, rows), rows], task.monitor):
                return task.outcome
            outcome = solve_by_blocks(problem, task.monitor, restarts=True)
        draft.commit()
    return outcome


def _upstream(problem: ModelProblem, blocks: list[np.ndarray], rows: np.ndarray) -> list[np.ndarray]:
    """The blocks that some rows depend on, in the order in which they are solved."""
    sparsity, column_of = problem.sparsity, problem.pivots()
    is_read = np.zeros(sparsity.shape[1], dtype=bool)
    is_read[sparsity.columns[np.isin(sparsity.rows, rows)]] = True
    is_read[column_of[rows]] = False
    found = []
    for block in reversed(blocks):
        if is_read[column_of[block]].any():
            found.append(block)
            is_read[sparsity.columns[np.isin(sparsity.rows, block)]] = True
    return found[::-1]


def _mend(problem: ModelProblem, chain: list[np.ndarray], monitor: Monitor) -> bool:
    """Solve the last of a chain of blocks, by another root of one before it. The store takes the answer, if any."""
    column_of = problem.pivots()
    for k in list(reversed(range(len(chain) - 1)))[:MOST_REVISITED]:
        earlier = problem.restricted(chain[k], column_of[chain[k]])
        later = np.concatenate(chain[k + 1 :])
        for root in _other_roots(earlier, monitor):
            with problem.store.draft("value") as draft:
                earlier.write(root)
                if solve_by_blocks(problem.restricted(later, column_of[later]), monitor, restarts=True).converged:
                    draft.commit()
                    return True
    return False


def _other_roots(block: ModelProblem, monitor: Monitor) -> list[np.ndarray]:
    """The roots that Newton finds from the mirror image of the present one, and from points all round it."""
    known = Point(block, block.start)
    random = np.random.default_rng(0)
    shifts = [-2 * known.x]
    for distance in ROOT_DISTANCES:
        shift = distance * known.scale * random.uniform(0.7, 1, len(known.x)) * random.choice([-1, 1], len(known.x))
        shifts += [shift, -shift]
    roots = [known]
    for shift in shifts:
        found = newton(block, block.moved(known.x, shift, gently=True), monitor.aside(), iterations=30)
        if found.converged and all(root.distance(found.point.x) > SAME_ROOT for root in roots):
            roots.append(found.point)
    block.write(known.x)
    return [root.x for root in roots[1:]]
