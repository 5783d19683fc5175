"""The graph behind expressions, and its direct evaluation, which shares nothing with the compiled one."""

from __future__ import annotations

from collections.abc import Sequence
from enum import StrEnum, auto
from math import prod
from typing import Any

import numpy as np

from ..errors import InputError
from .measure_rules import Term, of_join, of_primitive, of_sum
from .measures import UNKNOWN, Measure
from .primitives import Primitive
from .store import Labels, Store


class Kind(StrEnum):
    """What a node is if it is no primitive, and what its `data` then holds.

    Kinds are compared by identity, which an enum's members keep through pickling and plain strings do not.
    """

    CONSTANT = auto()  # the numbers
    LEAF = auto()  # a variable's indices in the store
    TAKE = auto()  # flat positions in the argument
    SUM = auto()  # the same, with a last axis to add up
    JOIN = auto()  # positions in all arguments, laid end to end


CONSTANT, LEAF, TAKE, SUM, JOIN = Kind

# The compiler computes a node of more operations than this on its own, which keeps patterns short and reusable.
HEAVY = 24  # empirical


class Node:
    """One whole-array operation. `store` is None if it reads no variable."""

    __slots__ = (
        "arguments",
        "as_intermediate",
        "as_rows",
        "data",
        "families",
        "known_measure",
        "labels",
        "op",
        "shape",
        "store",
        "uses",
        "weight",
    )

    def __init__(
        self,
        op: Primitive | str,
        arguments: Sequence[Node],
        shape: tuple[int, ...],
        data: Any,
        labels: Labels | None,
        measure: Measure | None,
    ) -> None:
        self.op = op
        self.arguments = arguments
        self.shape = shape
        self.data = data
        self.labels = labels
        self.known_measure = measure  # as declared, or once it has been worked out
        self.uses = 0  # as an argument of other nodes
        # The compiler keeps its two translations of the node here, so that each is made once.
        self.as_rows: Any = None
        self.as_intermediate: Any = None
        store = None
        weight = 1 if arguments else 0
        for argument in arguments:
            argument.uses += 1
            weight += argument.weight if argument.weight <= HEAVY else 1
            if argument.store is not None:
                if store is not None and argument.store is not store:
                    raise InputError("This expression mixes variables of two models. Use one model's variables.")
                store = argument.store
        self.store: Store | None = store
        self.weight = weight  # operations since the last heavy node
        # For each placeholder in a constant: all constants computed from it, which will read a variable once it does.
        self.families: tuple[list[Node], ...] = ()
        if store is None and arguments:
            self.families = tuple({id(f): f for argument in arguments for f in argument.families}.values())
            for family in self.families:
                family.append(self)
                self.weight = 0  # as a plain constant has

    @property
    def size(self) -> int:
        return prod(self.shape)

    @property
    def measure(self) -> Measure:
        """Worked out only when it is asked for, which it never is for most equations."""
        waiting: list[Node] = [self]  # a loop, for the same reason as in `walk`
        while self.known_measure is None:
            node = waiting[-1]
            if node.known_measure is None and (unknown := [a for a in node.arguments if a.known_measure is None]):
                waiting += unknown
            else:
                node.known_measure = node.known_measure or _measure_from_arguments(node)
                waiting.pop()
        return self.known_measure

    def value(self, earlier: np.ndarray | None = None) -> Any:
        """A float or a fresh array, at the store's values, or at `earlier` ones for the variables that existed then."""
        at = None
        if earlier is not None and self.store is not None:
            at = np.concatenate([earlier, self.store.value[len(earlier) :]])
        value = evaluate(self, at=at)[self]
        return np.array(value, dtype=float) if self.shape else float(value)


def _measure_from_arguments(node: Node) -> Measure:
    terms = [Term(a.measure.as_operand, a.shape, None if a.store else np.asarray(a.value())) for a in node.arguments]
    if isinstance(node.op, Primitive):
        return of_primitive(node.op, terms)
    if node.op is TAKE:
        return terms[0].measure.rearranged(terms[0].shape, lambda array: array.ravel()[node.data])
    if node.op is SUM:
        return of_sum(terms[0], node.data)
    return of_join(terms, node.data) if node.op is JOIN else UNKNOWN


def walk(*roots: Node) -> list[Node]:
    """Every node under the roots, arguments first. A loop, as sums of many terms outgrow Python's stack."""
    order: list[Node] = []
    seen: set[Node] = set()
    stack = [(root, False) for root in roots]
    while stack:
        node, expanded = stack.pop()
        if expanded:
            order.append(node)
        elif node not in seen:
            seen.add(node)
            stack.append((node, True))
            stack += [(argument, False) for argument in node.arguments]
    return order


def leaves(root: Node) -> list[Node]:
    """The variables that a node reads."""
    return [node for node in walk(root) if node.op is LEAF]


def leaf_indices(leaf: Node) -> np.ndarray:
    """Where a variable's elements are in the store, after any merges."""
    assert leaf.store
    return leaf.store.alias[leaf.data]


def leaf_name(leaf: Node) -> str:
    assert leaf.store
    if not leaf.size:
        return "no variables"
    first = int(leaf_indices(leaf).flat[0])
    return leaf.store.group_of(first).name if leaf.shape else leaf.store.name(first)


def indices_read(root: Node) -> np.ndarray:
    """The store indices of all variables under a node."""
    read = [np.ravel(leaf_indices(leaf)) for leaf in leaves(root)]
    return np.unique(np.concatenate(read)) if read else np.zeros(0, dtype=int)


def names_read(root: Node) -> list[str]:
    return list(dict.fromkeys(map(leaf_name, leaves(root))))


def evaluate(*roots: Node, at: np.ndarray | None = None) -> dict[Node, Any]:
    """The value of every node under the roots, at the store's values or `at` others."""
    values: dict[Node, Any] = {}
    with np.errstate(all="ignore"):
        for node in walk(*roots):
            op = node.op
            inputs = [values[argument] for argument in node.arguments]
            if isinstance(op, Primitive):
                value = op.evaluate(*inputs)
            elif op is CONSTANT:
                value = node.data
            elif op is LEAF:
                assert node.store
                store_values = node.store.value if at is None else at
                value = store_values[node.store.alias[node.data]]
            else:
                flat = np.concatenate([np.ravel(part) for part in inputs]) if op is JOIN else np.ravel(inputs[0])
                value = flat[node.data]
                if op is SUM:
                    value = value.sum(axis=-1)
            values[node] = value
    return values
