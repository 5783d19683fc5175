"""Find the limits that cannot be met together, and how near each can get."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .. import sqp
from ..errors import listing
from ..numerics.model_problem import ModelProblem
from ..numerics.monitor import Monitor, Outcome
from ..numerics.problem import Point
from ..result import Status
from ..symbolic.constraints import shortfall_of
from .candidates import specifications_in
from .limits import active_limits

MET = 1e-6  # the scaled violation of a limit that counts as met
EXAMINED = 4  # limits whose reach is found, at one or two optimizations each


class _Reach(NamedTuple):
    """How near one limit can get, and the name and text of each bound or limit that holds it back."""

    row: int
    text: str
    held: list[tuple[str, str]]


class LeastViolation(ModelProblem):
    """Keep the equations, and minimize the squared violation of the `wanted` rows. `dropped` rows are ignored."""

    def __init__(
        self, problem: ModelProblem, tuning: sqp.Tuning, wanted: np.ndarray, dropped: np.ndarray | None = None
    ) -> None:
        wanted = np.setdiff1d(wanted, problem.implied_rows)
        loose = wanted if dropped is None else np.concatenate([wanted, dropped])
        slack_rows = np.union1d(problem.slack_rows, loose)
        super().__init__(problem.system, problem.rows, problem.unknowns, problem.settle_store, slack_rows)
        self.wanted = wanted
        self.tuning = tuning
        self._columns = self.first_slack + np.searchsorted(slack_rows, wanted)
        self._range = self.lower[self._columns], self.upper[self._columns]
        freed = self.first_slack + np.searchsorted(slack_rows, loose)
        self.lower[freed], self.upper[freed] = -np.inf, np.inf
        self._sizes = Point(self, self.start).row_size[wanted]

    def violations(self, x: np.ndarray) -> np.ndarray:
        return (x[self._columns] - np.clip(x[self._columns], *self._range)) / self._sizes

    def objective(self, x: np.ndarray) -> float:
        return 0.5 * float(np.sum(self.violations(x) ** 2))

    def gradient(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        gradient = np.zeros(len(x))
        gradient[self._columns] = self.violations(x) / self._sizes
        self._counted = (gradient[self._columns] != 0) | (self._range[0] == self._range[1])
        return self.objective(x), gradient

    def curvature(self, multipliers: np.ndarray, directions: np.ndarray, scale: np.ndarray) -> np.ndarray:
        moves = directions[self._columns] * (scale[self._columns] * self._counted / self._sizes)[:, None]
        return super().curvature(multipliers, directions, scale) + moves.T @ moves

    def run(self, monitor: Monitor) -> Outcome:
        """Leaves the store at the last iterate. CONVERGED means the rows are met, INFEASIBLE that they cannot be."""
        aside = monitor.aside(100, lambda point, _: self._met(point))
        outcome = sqp.minimize(self, self.pivots(), sqp.method_named("auto", tuning=self.tuning), aside, 1e-6)
        self.write(outcome.point.x)
        if self._met(outcome.point):
            outcome.status = Status.CONVERGED
        elif outcome.status is not Status.TIME_LIMIT:
            outcome.status = Status.INFEASIBLE if outcome.point.is_feasible(1e-5) else Status.STALLED
        return outcome

    def _met(self, point: Point) -> bool:
        return abs(self.violations(point.x)).max() < MET and point.is_feasible(MET)


def describe_conflict(nearest: LeastViolation, outcome: Outcome, problem: ModelProblem, monitor: Monitor) -> list[str]:
    """Explain an INFEASIBLE outcome of `nearest`, which was made from `problem`, and say what to do."""
    violations = abs(nearest.violations(outcome.point.x))
    count = int((violations > max(MET, 1e-4 * violations.max())).sum())
    broken = nearest.wanted[np.argsort(-violations, kind="stable")[:count]]
    wholes = problem.whole_rows
    broken = broken[np.sort(np.unique(wholes[broken], return_index=True)[1])]  # one piece stands for its limit
    count = len(broken)

    def state(row: int, words: str, relaxed: LeastViolation, found: Outcome) -> _Reach:
        relaxed.write(found.point.x)
        constraint, position = problem.locate(row)
        text = f"'{problem.row_name(row)}'{words} gets no nearer than {shortfall_of(constraint, position)}."
        return _Reach(row, text, _holding(relaxed, found))

    def reach(row: int, words: str, dropped: np.ndarray | None) -> _Reach | None:
        nearest.write(outcome.point.x)
        alone = LeastViolation(problem, nearest.tuning, np.flatnonzero(wholes == wholes[row]), dropped)
        found = alone.run(monitor)
        return state(row, words, alone, found) if found.status is Status.INFEASIBLE else None

    tried = np.sort(broken[:EXAMINED]).tolist()
    # The least violation shares the shortfall of one impossible limit among others, which are not to blame.
    if count == 1:
        reaches = [state(tried[0], "", nearest, outcome)]
    else:
        others = {row: nearest.wanted[wholes[nearest.wanted] != wholes[row]] for row in tried}
        reaches = [r for row in tried if (r := reach(row, ", even alone,", others[row]))]
    named = [r.row for r in reaches] if 0 < len(reaches) < len(tried) else broken
    together = "" if reaches else " together"
    reaches = reaches or [
        reach(row, ", with the others met,", None) or state(row, ", in the best compromise,", nearest, outcome)
        for row in tried
    ]
    nearest.write(outcome.point.x)

    names = [problem.row_name(row) for row in np.sort(named)]
    held = dict.fromkeys(text for r in reaches for name, text in r.held if name not in names)
    lines = [
        f"No point was found that meets {listing(map(repr, names), most=4)}{together}.",
        *(f"  {r.text}" for r in reaches),
    ]
    subject = "it" if len(names) == 1 else "one of them" if together else "them"
    if held:
        return [*lines, f"In the way: {listing(held, most=5)}.", f"Relax {subject}, or what is in the way."]
    given = [c.text for c in specifications_in(problem, np.array(named))]
    remedy = f"change or free {listing(given, 'or', most=3)}" if given else "free another variable that acts on it"
    return [*lines, f"Relax {subject}{f', or {remedy}' * bool(given or not together)}."]


def _holding(problem: ModelProblem, outcome: Outcome) -> list[tuple[str, str]]:
    limits = active_limits(problem, outcome, 1.0)
    return [(a.name, f"{a.name} {a.sense} {a.value:.6g} {a.unit}".rstrip()) for a in limits]
