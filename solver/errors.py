"""The errors that pivotflow raises on purpose."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Container, Iterable
from difflib import get_close_matches

from .result import Result


class PivotflowError(Exception):
    """Base of every pivotflow error. `result` is the run's `Result` if a solver ran, and otherwise None."""

    def __init__(self, message: str, result: Result | None = None) -> None:
        super().__init__(message)
        self.result = result


class InputError(PivotflowError, ValueError):
    """A value, name or argument that cannot be right."""


class SpecificationError(PivotflowError):
    """Too many specifications, too few, or the right number in the wrong place."""


class ConvergenceError(PivotflowError):
    """The solver found no answer that it could verify."""


class InfeasibleError(ConvergenceError):
    """The equations, bounds and limits cannot all hold near where the solver searched."""


def warn(message: str) -> None:
    """Warn of doubtful input, at the line of the user's that gave it."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(("pivotflow.", "numpy.")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def check_new_name(name: object, kind: str, taken: Container[str]) -> None:
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"A {kind} needs a name, as text, but was given {name!r}.")
    if name in taken:
        raise InputError(f"The name {name!r} is already in use. Give this {kind} another.")


def suggestion(typed: str, known: Iterable[str]) -> str:
    """Return " Did you mean …?" for the names nearest to a typed one, or "" if none is near."""
    by_folded = {name.casefold(): name for name in known}
    near = [repr(by_folded[name]) for name in get_close_matches(typed.casefold(), by_folded, n=3)]
    return f" Did you mean {listing(near, 'or')}?" if near else ""


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def listing(names: Iterable[str], conjunction: str = "and", most: int = 8) -> str:
    """Join names as in a sentence, counting those past `most` instead of naming them."""
    names = list(names)
    if len(names) > most + 1:
        names = [*names[:most], f"{len(names) - most} more"]
    return f" {conjunction} ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
