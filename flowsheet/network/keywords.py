"""The arguments of a unit's constructor: what `help` shows of them, and the checks on them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from inspect import Parameter, Signature, signature
from keyword import iskeyword
from typing import Any

from ...solver.errors import InputError, listing, suggestion
from .declarations import Var, declarations_of

_SYNONYMS = {
    "temperature": "T",
    "pressure": "P",
    "q": "duty",
    "heat": "duty",
    "dp": "pressure_drop",
    "vf": "vapor_fraction",
    "stages": "trays",
}


class CallError(InputError, TypeError):
    """A constructor was called with arguments that do not fit it."""


def _suggested(key: str, known: Sequence[str]) -> str:
    return suggestion(_SYNONYMS.get(key.casefold(), key), known)


def check_keywords(name: str, kind: type, given: Iterable[str], known: Sequence[str]) -> None:
    for key in given:
        if key not in known:
            hint = _suggested(key, known)
            takes = f"It takes {listing(known, most=20)}." if known else "It takes none."
            raise InputError(f"{name}: a {kind.__name__} has no specification {key!r}.{hint} {takes}")


@cache
def _signature(kind: type) -> Signature:
    return signature(kind.__init__)


def check_call(kind: type, arguments: Sequence[Any], keywords: Mapping[str, Any]) -> None:
    """Refuse what Python would, in the name of the unit and not of whichever base class defines `__init__`."""
    try:
        _signature(kind).bind(None, *arguments, **keywords)
    except TypeError as error:
        named = [p for p in _signature(kind).parameters.values() if p.kind is not p.VAR_KEYWORD][1:]
        unknown = [key for key in keywords if key not in _signature(kind).parameters]
        unused = [p for p in named[len(arguments) :] if p.name not in keywords]
        missing = [p.name for p in unused if p.default is p.empty] or [p.name for p in unused]
        hints = (_suggested(key, missing) for key in unknown)
        hint = next(filter(None, hints), "")
        usage = ", ".join([*(p.name for p in named if p.default is p.empty), "keyword=value"])
        title = arguments[0] if arguments and isinstance(arguments[0], str) else kind.__name__
        raise CallError(f"{title}: {error}.{hint} Write {kind.__name__}({usage}).") from None


class SignatureWithKeywords:
    """As a unit class's `__signature__`, it adds the keywords that the class declares and its `__init__` passes on."""

    def __get__(self, unit: object, kind: type) -> Signature:
        parameters = list(_signature(kind).parameters.values())[1:]
        if not parameters or parameters[-1].kind is not Parameter.VAR_KEYWORD:
            return Signature(parameters)
        *named, rest = parameters
        units = {key: var.unit or "number" for key, var in keyword_variables(kind).items()}
        added = [
            Parameter(key, Parameter.KEYWORD_ONLY, default=None, annotation=units.get(key, Parameter.empty))
            for key in dict.fromkeys([*units, *getattr(kind, "built_keywords", ())])
            if key.isidentifier() and not iskeyword(key) and key not in _signature(kind).parameters
        ]
        return Signature([*named, *added, rest])


def keyword_variables(kind: type) -> dict[str, Var]:
    """The class attributes of a unit that a keyword may fix."""
    return {key: item for key, item in declarations_of(kind).items() if isinstance(item, Var) and not item.internal}
