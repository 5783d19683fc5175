"""The kinds of node in an expression's graph, and its direct evaluation."""

from __future__ import annotations

from enum import StrEnum
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from .primitives import Primitive

if TYPE_CHECKING:
    from .expressions import Expression
    from .variables import Variable

# Besides primitives, a node is one of these. `_data` holds, in turn: the numbers; indices into the store;
# flat positions in the argument; the same with a last axis to add up; positions in all arguments end to end.
# They are compared by identity, which an enum's members keep through pickling and plain strings do not.
Kind = StrEnum("Kind", "CONSTANT LEAF TAKE SUM JOIN")
CONSTANT, LEAF, TAKE, SUM, JOIN = Kind


def walk(*roots: Expression) -> list[Expression]:
    """Every node under the roots, arguments first. A loop, as sums of many terms outgrow Python's stack."""
    order, seen, stack = [], set(), [(root, False) for root in roots]
    while stack:
        node, expanded = stack.pop()
        if expanded:
            order.append(node)
        elif id(node) not in seen:
            seen.add(id(node))
            stack.append((node, True))
            stack += [(argument, False) for argument in node._arguments]
    return order


def leaves(root: Expression) -> list[Variable]:
    """The variables that an expression reads."""
    return cast("list[Variable]", [node for node in walk(root) if node._op is LEAF])


def evaluate(*roots: Expression) -> dict[int, Any]:
    """The value of every node under the roots, by its id. This route shares nothing with the compiled one."""
    values: dict[int, Any] = {}
    with np.errstate(all="ignore"):
        for node in walk(*roots):
            op, inputs = node._op, [values[id(argument)] for argument in node._arguments]
            if isinstance(op, Primitive):
                value = op.evaluate(*inputs)
            elif op is CONSTANT:
                value = node._data
            elif op is LEAF:
                assert node._store
                value = node._store.value[node._store.alias[node._data]]
            else:
                flat = np.concatenate([np.ravel(part) for part in inputs]) if op is JOIN else np.ravel(inputs[0])
                value = flat[node._data].sum(axis=-1) if op is SUM else flat[node._data]
            values[id(node)] = value
    return values
