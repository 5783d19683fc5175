"""What a study is asked about: its outputs, the specifications that it varies, and its objective."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .errors import InputError, listing
from .expressions import Expression
from .store import element_names
from .variables import Variable, underlying

if TYPE_CHECKING:
    from .model import Model


def listed(items: Any) -> list[Any]:
    return list(items) if isinstance(items, Iterable) and not isinstance(items, Expression | str) else [items]


def named_outputs(model: Model, items: Any) -> tuple[list[str], list[Expression]]:
    """The expressions in a list or dict of expressions and paths, and a name for each of their elements."""
    names, outputs = [], []
    titled = items.items() if isinstance(items, Mapping) else [(None, item) for item in listed(items)]
    for count, (title, item) in enumerate(titled, 1):
        output = model[item] if isinstance(item, str) else item
        if title is None and isinstance(item, str):
            title = item
        if not isinstance(output, Expression) or output._store is not model._store:
            raise InputError(
                f"Output {count if title is None else repr(title)} is not a variable or expression of this model. "
                "Pass one, such as drum.vapor.F, or its path; not its .value."
            )
        outputs.append(output)
        if title is None and isinstance(variable := underlying(output), Variable):
            names += map(model._store.name, np.ravel(variable._indices).tolist())
        else:
            names += element_names(f"expression {count}" if title is None else str(title), output.shape, output._labels)
    return names, outputs


def specification(model: Model, item: Any) -> Variable:
    """The fixed variable that is meant by a path or by itself."""
    variable = underlying(model[item] if isinstance(item, str) else item)
    if not isinstance(variable, Variable) or variable._store is not model._store:
        what = repr(item) if isinstance(item, str) else f"This {type(item).__name__}"
        raise InputError(f"{what} is not a variable of this model. Name a fixed variable, such as 'H101.T'.")
    indices = np.ravel(variable._indices)
    computed = indices[~model._store.fixed[indices]].tolist()
    if computed:
        raise InputError(
            f"{listing(map(model._store.name, computed))} is computed, not specified, so it cannot be varied. "
            "Fix it and free another specification, or name a fixed variable."
        )
    return variable


def goal(model: Model, minimize: Any, maximize: Any) -> tuple[Expression | None, float]:
    """The objective, if there is one, and the sign by which it is to be minimized."""
    if minimize is not None and maximize is not None:
        raise InputError("Give minimize= or maximize=, not both.")
    if maximize is not None:
        return model._scalar(maximize), -1.0
    return None if minimize is None else model._scalar(minimize), 1.0
