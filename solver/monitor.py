"""A run's limits, its iteration log, and how it ended."""

from __future__ import annotations

import logging
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from .problem import Point

log = logging.getLogger("pivotflow")
log.addHandler(logging.NullHandler())
QUIET_SECONDS = 2.0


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


Callback = Callable[[Point, Iteration], Any]  # a true result stops the run


@dataclass
class Outcome:
    """Where a method ended. For an optimum, ∇f + Jᵀ`multipliers` + `bound_multipliers` = 0."""

    status: Status
    point: Point
    undetermined: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=int))
    pivoted: np.ndarray | None = None
    multipliers: np.ndarray | None = None
    bound_multipliers: np.ndarray | None = None
    explanation: list[str] = field(default_factory=list)  # set where the failure is already understood

    @property
    def converged(self) -> bool:
        return self.status is Status.CONVERGED


class Halt(Exception):
    """Ends a run from any depth, when it is out of iterations or time or its callback says so."""

    def __init__(self, status: Status, point: Point) -> None:
        self.outcome = Outcome(status, point)


class Monitor:
    """Counts iterations against their limits. As a context, it shows progress on a terminal in long runs."""

    def __init__(
        self,
        max_iterations: int | None = None,
        time_limit: float | None = None,
        callback: Callback | None = None,
    ) -> None:
        self.history: list[Iteration] = []
        self.max_iterations, self._callback = max_iterations, callback
        self._started = perf_counter()
        self._time_limit = np.inf if time_limit is None else time_limit
        self._display: Any = None
        self._parent = self

    @property
    def seconds(self) -> float:
        return perf_counter() - self._started

    def aside(self, max_iterations: int | None = None, callback: Callback | None = None) -> Monitor:
        """A monitor for work on the side, which shares the clock and the display but has its own log."""
        other = Monitor(max_iterations, self._time_limit - self.seconds, callback)
        other._parent = self._parent
        return other

    def check(self, point: Point) -> None:
        """Call before each iteration."""
        if self.max_iterations is not None and len(self.history) >= self.max_iterations:
            raise Halt(Status.ITERATION_LIMIT, point)
        if self.seconds >= self._time_limit:
            raise Halt(Status.TIME_LIMIT, point)

    def record(self, point: Point, objective: float | None, step: float, step_length: float) -> None:
        entry = Iteration(len(self.history) + 1, objective, point.infeasibility, float(step), float(step_length))
        self.history.append(entry)
        log.log(logging.INFO if self._parent is self else logging.DEBUG, "%s", entry)
        self._parent._show(entry, self._parent is self)
        if self._callback and self._callback(point, entry):
            raise Halt(Status.STOPPED, point)

    def _show(self, entry: Iteration, main: bool) -> None:
        if self._display is False and self.seconds > QUIET_SECONDS and sys.stderr and sys.stderr.isatty():
            from rich.console import Console

            self._display = Console(stderr=True).status("")
            self._display.start()
        if self._display:
            stage = f"iteration {entry.number}" if main else "working on a part"
            objective = "" if entry.objective is None else f", objective {entry.objective:.8g}"
            self._display.update(f"{self.seconds:.0f} s: {stage}{objective}, residual {entry.infeasibility:.1e}")

    def __enter__(self) -> Monitor:
        self._display = False
        return self

    def __exit__(self, *_: Any) -> None:
        if self._display:
            self._display.stop()
        self._display = None
