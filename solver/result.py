"""What `solve`, `minimize` and `maximize` return."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple, Protocol

import numpy as np

from .display import ShownAsText

MOST_LISTED = 20


class Status(StrEnum):
    CONVERGED = "converged"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    STALLED = "stalled"
    SINGULAR = "singular"
    UNDEFINED = "undefined"
    ITERATION_LIMIT = "iteration limit"
    TIME_LIMIT = "time limit"
    STOPPED = "stopped"


class Iteration(NamedTuple):
    """One line of the log: the state after a step, the step's scaled size, and the share of it taken."""

    number: int
    objective: float | None
    infeasibility: float
    step: float
    step_length: float


class _Expression(Protocol):
    """What a result needs of an `Expression`. That is defined on top of the errors, which carry results."""

    node: Any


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
    """How a run ended.

    Attributes
    ----------
    status
        Equals "converged", unless the result came with an error.
    objective
        Its final value, or None for a simulation.
    history, iterations, seconds
        A line per iteration, their number, and the time that the run took.
    decisions
        The optimizer's decision variables by name, in SI.
    active_limits, broken_limits
        What holds an optimum back, and which limits a simulation does not meet.
    route
        The names of the strategies that ran, in order.
    """

    status: Status
    objective: float | None
    history: list[Iteration]
    seconds: float
    decisions: dict[str, float] = field(default_factory=dict)
    active_limits: list[ActiveLimit] = field(default_factory=list)
    broken_limits: list[str] = field(default_factory=list)
    _values: np.ndarray = field(default_factory=lambda: np.zeros(0))
    _units: dict[str, str] = field(default_factory=dict)
    route: list[str] = field(default_factory=list)

    @property
    def iterations(self) -> int:
        return len(self.history)

    def value(self, expression: _Expression) -> Any:
        """An expression's value at the last iterate, whatever has happened to the model since."""
        return expression.node.value(self._values)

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
                lines += [f"{title}:", *(f"  {item}" for item in items[:MOST_LISTED])]
            if len(items) > MOST_LISTED:
                lines.append(f"  and {len(items) - MOST_LISTED} more")
        return "\n".join(lines)


def final_values(result: Result) -> np.ndarray:
    """The value of every variable in the store when the run ended."""
    return result._values  # noqa: SLF001 (this module's own)


def decision_units(result: Result) -> dict[str, str]:
    return result._units  # noqa: SLF001 (this module's own)
