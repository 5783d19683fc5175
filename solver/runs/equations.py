"""A model's constraints, compiled once and cut into the problems that the methods take."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..compiler.lowering import lower
from ..compiler.program import Program
from ..compiler.system import System
from ..errors import listing
from ..memo import Memo
from ..numerics.corners import with_pieces
from ..numerics.model_problem import ModelProblem
from ..numerics.problem import Point
from ..strategies.guide import Guide
from ..symbolic.constraints import Constraint
from ..symbolic.expressions import Expression
from ..symbolic.pieces import pieces_of
from ..symbolic.store import Store

HOLDS = 1e-8  # the scaled residual that any answer of the solver or the optimizer is within


class Goal(NamedTuple):
    """An objective, and the sign by which it is to be minimized."""

    objective: Expression
    sign: float


class EquationSet:
    """The `constraints` on a `store`, both of which may grow, and the `guide` that knows what they mean."""

    def __init__(self, store: Store, constraints: list[Constraint], guide: Guide) -> None:
        self.store = store
        self.constraints = constraints
        self.guide = guide
        self._compiled = Memo()

    def system(self) -> System:
        """All constraints, compiled again only when one has been added, or variables were merged or substituted."""
        key = len(self.constraints), self.store.merges, self.store.substitutions
        return self._compiled.recall("system", key, self._compile)

    def _compile(self) -> System:
        pieces = [piece for constraint in self.constraints for piece in pieces_of(constraint)]
        return System(self.store, [*self.constraints, *pieces])

    def prepare(self) -> None:
        """Bring the specifications up to date, and refuse a model that is unfinished."""
        self.guide.apply_defaults()
        self.guide.check_complete()

    def problem(self, limits: bool, goal: Goal | None = None) -> ModelProblem:
        """The enabled equations, with or without the limits, in the free variables.

        With a `goal` it is the optimizer's problem, in which constraints with corners come in smooth pieces.
        """
        self.prepare()
        system = self.system()
        unknowns = self.store.unknowns()
        rows = (system.enabled() if limits else system.enabled() & (system.signs == 0)).nonzero()[0]
        objective = self._objective(goal, system) if goal else None
        if objective:
            rows = with_pieces(system, rows, objective)
        problem = self._compiled.recall(
            "optimization" if goal else "with limits" if limits else "equations",
            (system, self.store.size, rows.tobytes(), unknowns.tobytes()),
            lambda: ModelProblem(system, rows, unknowns, self.guide.settler()),
        )
        problem.refresh()
        return problem.with_objective(objective) if objective else problem

    def excess(self) -> int:
        """How many equations cannot each have a free variable, with the specifications exactly as they stand."""
        system = self.system()
        problem = ModelProblem(system, np.flatnonzero(system.enabled() & (system.signs == 0)), self.store.unknowns())
        return int((problem.pivots() < 0).sum())

    def _objective(self, goal: Goal, system: System) -> Program:
        def compiled() -> Program:
            minimized = goal.objective if goal.sign > 0 else -goal.objective
            return Program(self.store, [lower(minimized.node)])

        return self._compiled.recall("objective", (goal.objective.node, goal.sign, system), compiled)

    @property
    def has_solution(self) -> bool:
        """Whether the values come from a solution, even if a specification has changed since."""
        return self.guide.parts() <= self.store.solved

    def staleness(self) -> str:
        """Why the values do not solve the equations, and what to do; or "" if they do."""
        with self.store.draft(), np.errstate(all="ignore"):
            problem = self.problem(limits=False)
            rows = np.flatnonzero(Point(problem, problem.start).unsatisfied(HOLDS))
        if not len(rows):
            return ""
        owners = dict.fromkeys(problem.constraint_at(row).owner for row in rows[:1000].tolist())
        place = f" of {listing(filter(None, owners), most=3)}" if any(owners) else ""
        return (
            f"the values are not results, as the equations{place} have changed since they were solved, or never were. "
            "Call solve(), minimize() or maximize()."
        )
