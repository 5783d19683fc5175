"""Find the limits that cannot be met together, and how near each can get."""

from __future__ import annotations

import numpy as np

from . import sqp
from .analysis import choose_pivots
from .errors import listing
from .model_problem import ModelProblem
from .monitor import Monitor, Outcome, Status
from .problem import Point
from .result import active_limits

MET = 1e-6  # the scaled violation of a limit that counts as met


class LeastViolation(ModelProblem):
    """Keep the equations, and minimize the squared violation of the `wanted` rows. `dropped` rows are ignored."""

    def __init__(self, problem: ModelProblem, wanted: np.ndarray, dropped: np.ndarray | None = None) -> None:
        loose = wanted if dropped is None else np.concatenate([wanted, dropped])
        slack_rows = np.union1d(problem.slack_rows, loose)
        super().__init__(problem.system, problem.rows, problem.unknowns, None, problem._settle, slack_rows)
        self.wanted = wanted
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
        outcome = sqp.minimize(self, choose_pivots(self), sqp.method_named("auto"), aside, 1e-6)
        self.write(outcome.point.x)
        if self._met(outcome.point):
            outcome.status = Status.CONVERGED
        elif outcome.status is not Status.TIME_LIMIT:
            outcome.status = Status.INFEASIBLE if outcome.point.is_feasible(1e-5) else Status.STALLED
        return outcome

    def _met(self, point: Point) -> bool:
        return abs(self.violations(point.x)).max() < MET and point.is_feasible(MET)


def describe_conflict(nearest: LeastViolation, outcome: Outcome, problem: ModelProblem, monitor: Monitor) -> list[str]:
    """Explain an INFEASIBLE outcome of `nearest`, which was made from `problem`."""
    violations = abs(nearest.violations(outcome.point.x))
    broken = nearest.wanted[violations > max(MET, 1e-4 * violations.max())]
    names = listing(f"'{problem.row_name(row)}'" for row in broken)
    lines = [f"{names} cannot be met{' together' * (len(broken) > 1)}."]
    bounds = dict.fromkeys(_holding(nearest, outcome))
    for row in broken[:4]:
        proviso, others = "", nearest.wanted[nearest.wanted != row]
        # First with the other limits in force; if they conflict among themselves, without them.
        attempts = ((" with the others met", None), (" even on its own", others)) if len(broken) > 1 else ()
        for words, dropped in attempts:
            nearest.write(outcome.point.x)
            alone = LeastViolation(problem, np.array([row]), dropped)
            attempt = alone.run(monitor)
            if attempt.status is Status.INFEASIBLE:
                proviso = words
                bounds |= dict.fromkeys(_holding(alone, attempt))
                break
        else:
            nearest.write(outcome.point.x)
        constraint, position = problem.system.locate(int(problem.rows[row]))
        lines.append(f"  '{problem.row_name(row)}'{proviso} gets no nearer than {constraint._shortfall(position)}.")
    nearest.write(outcome.point.x)
    held = [text for text in bounds if not any(text.startswith(f"{problem.row_name(row)} ") for row in broken)]
    return lines + [f"In the way: {listing(held, most=5)}."] * bool(held)


def _holding(problem: ModelProblem, outcome: Outcome) -> list[str]:
    return [f"{a.name} {a.sense} {a.value:.6g} {a.unit}".rstrip() for a in active_limits(problem, outcome, 1.0)]
