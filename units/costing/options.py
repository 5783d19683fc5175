"""Reading what the user gives: quantities, names from a list, and keywords."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Mapping
from difflib import get_close_matches
from numbers import Real
from typing import Any

import numpy as np

from ...solver import Expression, InputError, Model


def amount(value: Any, unit: str, name: str, *, least: float | None = None, most: float = np.inf) -> Any:
    """A number in `unit`, or an expression as it is. It must be above zero, or else at `least` what is given."""
    if isinstance(value, Expression):
        if value.shape:
            raise InputError(f"{name} must be one number, but has the shape {value.shape}.")
        return value
    return number(value, unit, name, least=least, most=most)


def number(value: Any, unit: str, name: str, *, least: float | None = None, most: float = np.inf) -> float:
    """As `amount`, where an expression will not do."""
    if _is_typed(value):
        reader = Model().variable(name, unit=unit)
        reader.fix(value)
        found = reader.value
    elif isinstance(value, Real) and not isinstance(value, bool):
        found = float(value)
    else:
        raise InputError(f"{name} must be a number, but is {value!r}.")
    if not np.isfinite(found):
        raise InputError(f"{name} must be a finite number, but is {value!r}.")
    if found > most or (found <= 0 if least is None else found < least):
        lower = "above 0" if least is None else f"at least {least:g}"
        raise InputError(
            f"{name} must be {lower}{f' and at most {most:g}' if most < np.inf else ''}, but is {value!r}."
        )
    return found


def _is_typed(value: Any) -> bool:
    """Whether it is text or a Pint quantity."""
    return isinstance(value, str) or (not isinstance(value, Expression) and hasattr(value, "to_base_units"))


def dollars(value: Any, name: str, *, least: float | None = 0.0, most: float = np.inf) -> Any:
    """As `amount`, for money and the like, whose unit no text could name."""
    if isinstance(value, str):
        raise InputError(f"{name} must be a plain number or an expression, but is the text {value!r}.")
    return amount(value, "", name, least=least, most=most)


def temperature_difference(value: Any, name: str) -> float:
    """In K, so that "10 °C" is 10."""
    if _is_typed(value):
        T = Model().variable(name, 2, unit="K")
        try:
            value = (T[0] - T[1] == value).right.value  # beside a difference, it is read as one
        except InputError:
            raise InputError(f'{name} must be a temperature difference, such as "10 K", but is {value!r}.') from None
    return number(value, "K", name)


def either(given: Any, default: Any) -> Any:
    """`given or default`, which an expression would refuse."""
    return default if given is None else given


def folded(name: Any) -> str:
    """A name without regard to case, hyphens and underscores."""
    return " ".join(str(name).casefold().replace("-", " ").replace("_", " ").split())


def named(given: Any, choices: Iterable[str]) -> str | None:
    """The choice that is meant, in its own spelling."""
    return next((choice for choice in choices if folded(choice) == folded(given)), None)


def unknown(what: str, given: Any, choices: Iterable[str]) -> InputError:
    """`what` begins the sentence, as in "E1 has no option"."""
    names = {folded(choice): choice for choice in choices}
    close = get_close_matches(folded(given), names, n=1)
    hint = f" Did you mean {names[close[0]]!r}?" if close else ""
    listed = f" The choices are {', '.join(map(repr, names.values()))}." if names else " It has none."
    return InputError(f"{what} {given!r}.{hint}{listed}")


def keywords(given: Any, allowed: Iterable[str], owner: str) -> dict[str, Any]:
    """A dict of options, or None for none, all of which must be `allowed`."""
    if given is None:
        return {}
    allowed = list(allowed)
    if not isinstance(given, Mapping):
        raise InputError(f"The options of {owner} must be a dict with some of {', '.join(allowed)}, but are {given!r}.")
    for key in given:
        if key not in allowed:
            raise unknown(f"{owner} has no cost option", key, allowed)
    return dict(given)


def options_of(sizer: Callable[..., Any]) -> list[str]:
    """The parameters after the unit and the bill."""
    parameters = list(inspect.signature(sizer).parameters.values())[2:]
    return [item.name for item in parameters if item.kind in (item.KEYWORD_ONLY, item.POSITIONAL_OR_KEYWORD)]
