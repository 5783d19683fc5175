"""Lower an array expression to sums of linear terms and of pattern instances.

Sums, slices and constant factors at the top of an expression are peeled off into index arrays. What is
left is elementwise, and becomes a pattern with an array of inputs for each leaf. A sum inside a pattern, or
a large or much-used part, becomes an intermediate: a value computed once, in an earlier pass. Intermediate
number k has index -1 - k, so it never collides with a variable.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import lru_cache
from math import prod
from typing import Any, NamedTuple

import numpy as np

from ..symbolic.graph import CONSTANT, HEAVY, JOIN, LEAF, SUM, TAKE, Node
from ..symbolic.primitives import ADD, DIVIDE, MULTIPLY, NEGATIVE, SUBTRACT, Primitive
from .tracing import PARAMETER, VARIABLE, Pattern

View = np.ndarray | None  # flat positions in a node, or None for all of them in order
_Pending = tuple[Node, View, np.ndarray, np.ndarray]  # a node, a view of it, rows and factors
_NOTHING = np.zeros(0)
_SCALING = (MULTIPLY, DIVIDE)
WORTH_SHARING = 4  # operations; a lighter node is cheaper to repeat than to pass through the chain rule (empirical)


class Instances(NamedTuple):
    """Row `rows[i]` gains `factors[i] * pattern(variables[:, i], parameters[:, i])`."""

    pattern: Pattern
    rows: np.ndarray
    factors: np.ndarray
    variables: np.ndarray
    parameters: np.ndarray


@dataclass(eq=False)
class Terms:
    """An expression's elements, in flat order, as sums of terms."""

    constant: np.ndarray
    linear: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = field(default_factory=list)  # rows, factors, indices
    nonlinear: list[Instances] = field(default_factory=list)
    needs: dict[Terms, None] = field(default_factory=dict)  # the intermediates that it reads
    source: Node | None = None  # of an intermediate that is not lowered yet
    indices: Any = None  # of an intermediate
    substitutions: int = 0  # that the store had seen when this was made
    depth: int = 0  # the length of its longest chain of needs


def lower(root: Node) -> Terms:
    """Lower an expression's graph and every intermediate that it needs, or recall that."""
    substitutions = root.store.substitutions if root.store else 0
    if root.as_rows is not None and root.as_rows.substitutions == substitutions:
        return root.as_rows
    terms = Terms(_NOTHING, source=root, substitutions=substitutions)
    pending, peeled = [terms], set()
    while pending:
        current = pending[-1]
        if current.source is not None and current not in peeled:
            _peel(current.source, current)
            peeled.add(current)
            pending += [need for need in current.needs if need.source is not None]
        else:  # only now is it finished, so that Ctrl-C leaves nothing half done
            pending.pop()
            current.depth = max([need.depth + 1 for need in current.needs], default=0)
            current.source = None
    root.as_rows = terms
    return terms


@lru_cache(maxsize=512)
def _broadcast_positions(shape: tuple[int, ...], target: tuple[int, ...]) -> np.ndarray:
    return np.broadcast_to(np.arange(prod(shape)).reshape(shape), target).ravel()


def _view_of(argument: Node, node: Node, view: View) -> View:
    """Translate positions in an elementwise node to positions in its argument."""
    if argument.shape == node.shape:
        return view
    return _viewed(_broadcast_positions(argument.shape, node.shape), view)


def _viewed(array: np.ndarray, view: View) -> np.ndarray:
    return array.ravel() if view is None else array.ravel()[view]


def _is_shared(node: Node) -> bool:
    return node.as_intermediate is not None or (node.uses > 1 and node.op is not TAKE and _costly(node))


def _costly(node: Node) -> bool:
    return node.weight > WORTH_SHARING or (isinstance(node.op, Primitive) and node.op.partials is None)


def _intermediate(node: Node, terms: Terms) -> np.ndarray:
    """The indices of a node as an intermediate, which `terms` now needs."""
    assert node.store
    if node.as_intermediate is None or node.as_intermediate.substitutions != node.store.substitutions:
        first = node.store.intermediates
        node.store.intermediates += node.size
        indices = -1 - np.arange(first, first + node.size)
        node.as_intermediate = Terms(_NOTHING, source=node, indices=indices, substitutions=node.store.substitutions)
    terms.needs[node.as_intermediate] = None
    return node.as_intermediate.indices


def _constant(node: Node) -> np.ndarray:
    return node.data if node.op is CONSTANT else np.asarray(node.value())


def _peel(root: Node, terms: Terms) -> None:
    """Put a graph into `terms`, from the top down.

    An item of the stack says that `rows` gain `factors` times the elements `view` of `node`.
    """
    terms.constant, terms.linear, terms.nonlinear = np.zeros(root.size), [], []
    stack: list[_Pending] = [(root, None, np.arange(root.size), np.ones(root.size))]
    while stack:
        node, view, rows, factors = stack.pop()
        op, arguments = node.op, node.arguments
        if not len(rows):
            continue
        if node.store is None:
            np.add.at(terms.constant, rows, factors * _viewed(_constant(node), view))
        elif op is LEAF:
            terms.linear.append((rows, factors, _viewed(node.data, view)))
        elif node is not root and _is_shared(node):
            terms.linear.append((rows, factors, _viewed(_intermediate(node, terms), view)))
        elif op is ADD or op is SUBTRACT:
            a, b = arguments
            stack.append((a, _view_of(a, node, view), rows, factors))
            stack.append((b, _view_of(b, node, view), rows, factors if op is ADD else -factors))
        elif op is NEGATIVE:
            stack.append((arguments[0], view, rows, -factors))
        elif (op is MULTIPLY and arguments[0].store is None) or (op in _SCALING and arguments[1].store is None):
            stack.append(_scaled_argument(node, view, rows, factors))
        elif op is TAKE:
            stack.append((arguments[0], _viewed(node.data, view), rows, factors))
        elif op is SUM:
            count = node.data.shape[-1]
            groups = node.data if view is None else node.data.reshape(node.size, count)[view]
            stack.append((arguments[0], groups.ravel(), rows.repeat(count), factors.repeat(count)))
        elif op is JOIN:
            stack += _joined_parts(node, view, rows, factors)
        else:
            terms.nonlinear.append(_PatternBuilder(terms, len(rows)).instances(node, view, rows, factors))


def _scaled_argument(node: Node, view: View, rows: np.ndarray, factors: np.ndarray) -> _Pending:
    """Move the constant of a product or quotient into the factors."""
    varying, constant = node.arguments
    if constant.store is not None:
        varying, constant = constant, varying
    scale = _constant(constant)
    if constant.shape:
        scale = _viewed(scale, _view_of(constant, node, view))
    with np.errstate(all="ignore"):
        factors = factors * scale if node.op is MULTIPLY else factors / scale
    view = _view_of(varying, node, view)
    if factors.all():
        return varying, view, rows, factors
    kept = np.flatnonzero(factors)  # a zero coefficient is no incidence
    return varying, kept if view is None else view[kept], rows[kept], factors[kept]


def _joined_parts(node: Node, view: View, rows: np.ndarray, factors: np.ndarray) -> list[_Pending]:
    """Hand each row to the argument that its element comes from."""
    positions = _viewed(node.data, view)
    order = np.argsort(positions, kind="stable")
    offsets = np.cumsum([0, *(part.size for part in node.arguments)])
    cuts = np.searchsorted(positions[order], offsets)
    pending = []
    for k, part in enumerate(node.arguments):
        chosen = order[cuts[k] : cuts[k + 1]]
        pending.append((part, positions[chosen] - offsets[k], rows[chosen], factors[chosen]))
    return pending


class _PatternBuilder:
    """Collects the steps of one pattern, and the inputs of its `count` instances."""

    def __init__(self, terms: Terms, count: int) -> None:
        self._terms = terms
        self._count = count
        self._steps: list[Any] = []
        self._inputs: dict[str, list[np.ndarray]] = {VARIABLE: [], PARAMETER: []}
        self._positions: dict[Any, int] = {}
        self._views: list[View] = []  # kept alive, as their ids are keys

    def instances(self, node: Node, view: View, rows: np.ndarray, factors: np.ndarray) -> Instances:
        self._operation(node, view)
        variables = np.empty((len(self._inputs[VARIABLE]), self._count), dtype=np.intp)
        parameters = np.empty((len(self._inputs[PARAMETER]), self._count))
        for table, kind in ((variables, VARIABLE), (parameters, PARAMETER)):
            for k, row in enumerate(self._inputs[kind]):
                table[k] = row
        return Instances(tuple(self._steps), rows, factors, variables, parameters)

    def _operation(self, node: Node, view: View) -> int:
        step: list[Any] = [node.op]
        views: dict[tuple[int, ...], View] = {}  # one object per shape, so that a repeated argument is recognized
        for argument in node.arguments:
            if argument.shape not in views:
                views[argument.shape] = _view_of(argument, node, view) if argument.shape else None
            step.append(self._position(argument, views[argument.shape]))
        self._steps.append(tuple(step))
        return len(self._steps) - 1

    def _position(self, node: Node, view: View) -> int:
        """The step that gives these elements of a node, which is added if it is new."""
        key = int(node.data) if node.op is LEAF and not node.shape else (id(node), id(view))
        if key not in self._positions:
            self._views.append(view)
            if node.store is None:
                position = self._input(PARAMETER, _viewed(_constant(node), view))
            elif node.op is LEAF:
                position = self._input(VARIABLE, _viewed(node.data, view))
            elif node.op is TAKE:
                position = self._position(node.arguments[0], _viewed(node.data, view))
            elif node.op is SUM or node.op is JOIN or node.weight > HEAVY or _is_shared(node):
                position = self._input(VARIABLE, _viewed(_intermediate(node, self._terms), view))
            else:
                position = self._operation(node, view)
            self._positions[key] = position
        return self._positions[key]

    def _input(self, kind: str, values: np.ndarray) -> int:
        self._inputs[kind].append(values)
        self._steps.append(kind)
        return len(self._steps) - 1
