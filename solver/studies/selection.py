"""What a study is asked about: its outputs, and the specifications that it varies."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from ..errors import InputError, PivotflowError, listing
from ..symbolic.expressions import Expression
from ..symbolic.measures import UNKNOWN
from ..symbolic.store import INTERNAL, Store, element_names
from ..symbolic.variables import Variable, indices_of, underlying

Lookup = Callable[[str], Any]  # finds what a path such as "H1.T" names


def is_path(find: Lookup, key: Any) -> bool:
    try:
        find(key)
    except PivotflowError:
        return False
    return True


def refuse_repeats(store: Store, indices: np.ndarray) -> None:
    if repeated := [store.name(index) for index, count in Counter(indices.tolist()).items() if count > 1]:
        raise InputError(f"{listing(repeated)} is given twice, perhaps by two names. Give it once.")


def computed(store: Store, besides: Any = ()) -> Variable:
    """The outputs if none are named: the free variables that are not internal, `besides` those of some indices."""
    indices = np.setdiff1d(store.unknowns(), np.array(besides, dtype=int), assume_unique=True)
    return Variable(store, indices[store.ranks()[indices] < INTERNAL], None, UNKNOWN)


def listed(items: object) -> list[Any]:
    if isinstance(items, Iterable) and not isinstance(items, Expression | str):
        return list(items)
    return [items]


def named_outputs(store: Store, find: Lookup, items: Any) -> tuple[list[str], list[Expression]]:
    """The expressions in a list or dict of expressions and paths, and a name for each of their elements."""
    names, outputs = [], []
    titled = items.items() if isinstance(items, Mapping) else [(None, item) for item in listed(items)]
    for count, (title, item) in enumerate(titled, 1):
        output = find(item) if isinstance(item, str) else item
        if title is None and isinstance(item, str):
            title = item
        if not isinstance(output, Expression) or output.node.store is not store:
            raise InputError(
                f"Output {count if title is None else repr(title)} is not a variable or expression of this model. "
                "Pass one, such as drum.vapor.F, or its path; not its .value."
            )
        outputs.append(output)
        if title is None and isinstance(variable := underlying(output), Variable):
            names += map(store.name, np.ravel(indices_of(variable)).tolist())
        else:
            name = f"expression {count}" if title is None else str(title)
            names += element_names(name, output.shape, output.node.labels)
    return names, outputs


def specification(store: Store, find: Lookup, item: Any) -> Variable:
    """The fixed variable that is meant by a path or by itself."""
    variable = underlying(find(item) if isinstance(item, str) else item)
    if not isinstance(variable, Variable) or variable.node.store is not store:
        what = repr(item) if isinstance(item, str) else f"This {type(item).__name__}"
        raise InputError(f"{what} is not a variable of this model. Name a fixed variable, such as 'H101.T'.")
    indices = np.ravel(indices_of(variable))
    computed = indices[~store.fixed[indices]].tolist()
    if computed:
        raise InputError(
            f"{listing(map(store.name, computed))} is computed, not specified, so it cannot be varied. "
            "Fix it and free another specification, or name a fixed variable."
        )
    return variable
