"""What `solve`, `minimize` and `maximize` return."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from .display import ShownAsText
from .expressions import Expression
from .model_problem import ModelProblem
from .monitor import Iteration, Outcome, Status


class ActiveLimit(NamedTuple):
    """A limit or bound that holds the optimum back.

    `shadow_price` is the change in the objective per unit rise of `value`, the limit's right side.
    """

    name: str
    sense: str
    value: float
    unit: str
    shadow_price: float


@dataclass(frozen=True, repr=False)
class Result(ShownAsText):
    """How a run ended. `status` equals "converged" unless the result came with an error."""

    status: Status
    objective: float | None
    history: list[Iteration]
    seconds: float
    decisions: dict[str, float] = field(default_factory=dict)
    active_limits: list[ActiveLimit] = field(default_factory=list)
    broken_limits: list[str] = field(default_factory=list)
    _values: np.ndarray = field(default_factory=lambda: np.zeros(0))
    _units: dict[str, str] = field(default_factory=dict)

    @property
    def iterations(self) -> int:
        return len(self.history)

    def value(self, expression: Expression) -> Any:
        """An expression's value at the last iterate, whatever has happened to the model since."""
        store = expression._store
        if store is None:
            return expression.value
        present, store.value = store.value, np.concatenate([self._values, store.value[len(self._values) :]])
        try:
            return expression.value
        finally:
            store.value = present

    def _with_status(self, status: Status) -> Result:
        return replace(self, status=status)

    def __repr__(self) -> str:
        count = f"{self.iterations} iteration{'' if self.iterations == 1 else 's'}"
        lines = [f"{self.status.capitalize()} after {count}, {self.seconds:.2g} s"]
        if self.objective is not None:
            lines.append(f"Objective: {self.objective:.8g}")
        decisions = [f"{name} = {value:.6g} {self._units[name]}".rstrip() for name, value in self.decisions.items()]
        limits = [
            f"{limit.name} {limit.sense} {f'{limit.value:.6g} {limit.unit}'.rstrip()}, "
            f"shadow price {limit.shadow_price:.4g}"
            for limit in self.active_limits
        ]
        for title, items in (
            ("Decisions", decisions),
            ("Active limits", limits),
            ("Broken limits", self.broken_limits),
        ):
            if items:
                lines += [f"{title}:", *(f"  {item}" for item in items[:20])]
                lines += [f"  and {len(items) - 20} more"] * (len(items) > 20)
        return "\n".join(lines)


def active_limits(problem: ModelProblem, outcome: Outcome, sign: float) -> list[ActiveLimit]:
    """The limits and bounds with a multiplier, limits first. `sign` is -1 where the objective was negated."""
    pi, store, first_slack = outcome.bound_multipliers, problem.store, problem.first_slack
    if pi is None:
        return []
    x, weights = outcome.point.x, abs(pi * outcome.point.scale)
    limits, bounds = [], []
    for column in np.flatnonzero(weights > 1e-9 * weights.max(initial=0)):
        sense, price = "<=" if pi[column] > 0 else ">=", float(-sign * pi[column])
        bound = (problem.upper if pi[column] > 0 else problem.lower)[column]
        if column >= first_slack:
            row = int(problem.slack_rows[column - first_slack])
            constraint, position = problem.system.locate(int(problem.rows[row]))
            limits.append(
                ActiveLimit(problem.row_name(row), sense, constraint._sides(position)[1], constraint._unit, price)
            )
        elif abs(x[column] - bound) <= 1e-6 * outcome.point.scale[column]:  # otherwise it is a kink
            index = int(problem.unknowns[column])
            unit = store.block(index).measure.unit or ""
            bounds.append(ActiveLimit(store.spoken_name(index), sense, float(bound), unit, price))
    return limits + bounds
