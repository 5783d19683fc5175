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

from .expressions import HEAVY, Expression
from .graph import CONSTANT, JOIN, LEAF, SUM, TAKE
from .kernels import PARAMETER, VARIABLE, Pattern
from .primitives import ADD, DIVIDE, MULTIPLY, NEGATIVE, SUBTRACT, Primitive

View = np.ndarray | None  # flat positions in a node, or None for all of them in order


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
    source: Expression | None = None  # of an intermediate that is not lowered yet
    indices: Any = None  # of an intermediate


def lower(expression: Expression) -> Terms:
    """Lower an expression and every intermediate that it needs."""
    terms = Terms(np.zeros(expression.size), source=expression)
    pending = [terms]
    while pending:
        current = pending.pop()
        if current.source is not None:
            _peel(current.source, current)
            current.source = None
            pending += current.needs
    return terms


@lru_cache(maxsize=512)
def _broadcast_positions(shape: tuple[int, ...], target: tuple[int, ...]) -> np.ndarray:
    return np.broadcast_to(np.arange(prod(shape)).reshape(shape), target).ravel()


def _view_of(argument: Expression, node: Expression, view: View) -> View:
    """Translate positions in an elementwise node to positions in its argument."""
    if argument.shape == node.shape:
        return view
    return _viewed(_broadcast_positions(argument.shape, node.shape), view)


def _viewed(array: np.ndarray, view: View) -> np.ndarray:
    return array.ravel() if view is None else array.ravel()[view]


def _is_shared(node: Expression) -> bool:
    return node._lowered is not None or (node._uses > 1 and node._op is not TAKE and _costly(node))


def _costly(node: Expression) -> bool:
    return node._weight > 4 or (isinstance(node._op, Primitive) and node._op.partials is None)


def _intermediate(node: Expression, terms: Terms) -> np.ndarray:
    if node._lowered is None:
        assert node._store
        first, node._store.intermediates = node._store.intermediates, node._store.intermediates + node.size
        node._lowered = Terms(np.zeros(node.size), source=node, indices=-1 - np.arange(first, first + node.size))
    terms.needs[node._lowered] = None
    return node._lowered.indices


def _constant(node: Expression) -> np.ndarray:
    return node._data if node._op is CONSTANT else np.asarray(node.value)


def _peel(root: Expression, terms: Terms) -> None:
    stack: list[tuple[Expression, View, np.ndarray, np.ndarray]] = [
        (root, None, np.arange(root.size), np.ones(root.size))
    ]
    while stack:
        node, view, rows, factors = stack.pop()
        op, arguments = node._op, node._arguments
        if not len(rows):
            continue
        if node._store is None:
            np.add.at(terms.constant, rows, factors * _viewed(_constant(node), view))
        elif op is LEAF:
            terms.linear.append((rows, factors, _viewed(node._data, view)))
        elif node is not root and _is_shared(node):
            terms.linear.append((rows, factors, _viewed(_intermediate(node, terms), view)))
        elif op is ADD or op is SUBTRACT:
            a, b = arguments
            stack.append((a, _view_of(a, node, view), rows, factors))
            stack.append((b, _view_of(b, node, view), rows, factors if op is ADD else -factors))
        elif op is NEGATIVE:
            stack.append((arguments[0], view, rows, -factors))
        elif (op is MULTIPLY and arguments[0]._store is None) or (op in _SCALING and arguments[1]._store is None):
            a, b = arguments if arguments[1]._store is None else reversed(arguments)
            scale = _viewed(_constant(b), _view_of(b, node, view)) if b.shape else _constant(b)
            with np.errstate(all="ignore"):
                factors = factors * scale if op is MULTIPLY else factors / scale
            view = _view_of(a, node, view)
            if not factors.all():  # a zero coefficient is no incidence
                kept = np.flatnonzero(factors)
                view, rows, factors = kept if view is None else view[kept], rows[kept], factors[kept]
            stack.append((a, view, rows, factors))
        elif op is TAKE:
            stack.append((arguments[0], _viewed(node._data, view), rows, factors))
        elif op is SUM:
            count = node._data.shape[-1]
            groups = node._data if view is None else node._data.reshape(node.size, count)[view]
            stack.append((arguments[0], groups.ravel(), rows.repeat(count), factors.repeat(count)))
        elif op is JOIN:
            positions = _viewed(node._data, view)
            order = np.argsort(positions, kind="stable")
            offsets = np.cumsum([0, *(part.size for part in arguments)])
            cuts = np.searchsorted(positions[order], offsets)
            for k, part in enumerate(arguments):
                chosen = order[cuts[k] : cuts[k + 1]]
                stack.append((part, positions[chosen] - offsets[k], rows[chosen], factors[chosen]))
        else:
            terms.nonlinear.append(_PatternBuilder(terms, len(rows)).instances(node, view, rows, factors))


_SCALING = (MULTIPLY, DIVIDE)


class _PatternBuilder:
    def __init__(self, terms: Terms, count: int) -> None:
        self._terms, self._count = terms, count
        self._steps: list[Any] = []
        self._inputs: dict[str, list[np.ndarray]] = {VARIABLE: [], PARAMETER: []}
        self._positions: dict[Any, int] = {}
        self._views: list[View] = []  # kept alive, as their ids are keys

    def instances(self, node: Expression, view: View, rows: np.ndarray, factors: np.ndarray) -> Instances:
        self._operation(node, view)
        variables = np.empty((len(self._inputs[VARIABLE]), self._count), dtype=np.intp)
        parameters = np.empty((len(self._inputs[PARAMETER]), self._count))
        for table, kind in ((variables, VARIABLE), (parameters, PARAMETER)):
            for k, row in enumerate(self._inputs[kind]):
                table[k] = row
        return Instances(tuple(self._steps), rows, factors, variables, parameters)

    def _operation(self, node: Expression, view: View) -> int:
        step, views = [node._op], {}
        for argument in node._arguments:
            if argument.shape not in views:
                views[argument.shape] = _view_of(argument, node, view) if argument.shape else None
            step.append(self._position(argument, views[argument.shape]))  # pyright: ignore[reportArgumentType]
        self._steps.append(tuple(step))
        return len(self._steps) - 1

    def _position(self, node: Expression, view: View) -> int:
        key = int(node._data) if node._op is LEAF and not node.shape else (id(node), id(view))
        if key not in self._positions:
            self._views.append(view)
            if node._store is None:
                position = self._input(PARAMETER, _viewed(_constant(node), view))
            elif node._op is LEAF:
                position = self._input(VARIABLE, _viewed(node._data, view))
            elif node._op is TAKE:
                position = self._position(node._arguments[0], _viewed(node._data, view))
            elif node._op is SUM or node._op is JOIN or node._weight > HEAVY or _is_shared(node):
                position = self._input(VARIABLE, _viewed(_intermediate(node, self._terms), view))
            else:
                position = self._operation(node, view)
            self._positions[key] = position
        return self._positions[key]

    def _input(self, kind: str, values: np.ndarray) -> int:
        self._inputs[kind].append(values)
        self._steps.append(kind)
        return len(self._steps) - 1
