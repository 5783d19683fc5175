"""A list of named strategies, and the one loop that works through it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar, cast

from ..numerics.monitor import Monitor


class Verdict(Protocol):
    @property
    def converged(self) -> bool: ...


Found = TypeVar("Found", bound=Verdict)


class Task(Generic[Found]):
    """What the strategies of one list share. `outcome` is the best that they have so far."""

    outcome: Found

    def __init__(self, monitor: Monitor) -> None:
        self.monitor = monitor
        self.converged = False


AnyTask = TypeVar("AnyTask", bound=Task[Any])


@dataclass(frozen=True)
class Strategy(Generic[AnyTask]):
    """One way to an answer. It is skipped unless it `applies`, and unless it `improves` once there is an answer."""

    name: str
    run: Callable[[AnyTask], Verdict]
    applies: Callable[[AnyTask], bool] = lambda _: True
    improves: bool = False


def follow(strategies: Sequence[Strategy[Any]], task: Task[Found]) -> Found:
    """Run the strategies in order, and note each in the log and in the result's route."""
    for strategy in strategies:
        if (strategy.improves or not task.converged) and strategy.applies(task):
            task.monitor.announce(strategy.name)
            task.outcome = cast(Found, strategy.run(task))
            task.converged = task.outcome.converged
    return task.outcome
