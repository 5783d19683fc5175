"""Run NumPy code on the `machine`, where it treats each row of its arrays alike and on its own."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from functools import update_wrapper
from math import prod
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from ..symbolic.expressions import Expression, as_expression
from ..symbolic.graph import JOIN, LEAF, SUM, Node, walk
from ..symbolic.measures import UNKNOWN
from ..symbolic.primitives import Primitive
from ..symbolic.store import Store, VariableGroup
from ..symbolic.variables import Variable
from .machine import Machine, address, machine
from .tapes import Tape, tape_of
from .tracing import PARAMETER, Trace

# Both are empirical.
MOST_OPERATIONS = 30_000  # in one row; a longer tape takes more time to write than it is likely to save
MOST_NUMBERS = 20_000  # in the arguments; on more, NumPy's cost per call no longer shows

Formula = Callable[..., tuple[Any, ...]]
AnyFormula = TypeVar("AnyFormula", bound=Formula)


class _Compiled(NamedTuple):
    machine: Machine
    tape: Tape
    inputs: list[int | slice]  # the rows of each argument, in the machine's table
    outputs: list[int | slice]
    input_count: int
    output_count: int


class Tapes:
    """Those of some formulas, each written when it is first run."""

    def __init__(self) -> None:
        self._known: dict[Hashable, _Compiled | None] = {}

    def run(self, name: Hashable, formula: Formula, *arrays: np.ndarray) -> tuple[np.ndarray, ...]:
        """`formula(*arrays)`, which must be the same formula, on arrays as wide, whenever it has this name.

        The arrays, and those of the tuple that it returns, have the same rows, and at most one more axis. It must also
        work on expressions.
        """
        try:
            compiled = self._known[name]
        except KeyError:
            compiled = self._known[name] = _compiled(formula, [array.shape[1:] for array in arrays])
        count = len(arrays[0])
        if not compiled or not 0 < count * compiled.input_count < MOST_NUMBERS:
            return formula(*arrays)
        native, tape, inputs, outputs, input_count, output_count = compiled
        table = np.empty((input_count + output_count, count))
        for rows, array in zip(inputs, arrays):
            table[rows] = array.T
        start = address(table)
        out = start + table.itemsize * input_count * count
        native.run_tape(tape.address, tape.length, tape.width(count), count, 0, 0, start, out, native.registers)
        return tuple([table[rows].T for rows in outputs])


def row_by_row(formula: AnyFormula) -> AnyFormula:
    """Make a function that reads nothing but its arguments run as `Tapes.run` would run it."""
    tapes = Tapes()

    def run(*arrays: Any) -> tuple[Any, ...]:
        if isinstance(arrays[0], Expression):  # it is part of another
            return formula(*arrays)
        return tapes.run(tuple([array.shape[1:] for array in arrays]), formula, *arrays)

    return cast(AnyFormula, update_wrapper(run, formula))


def _compiled(formula: Formula, shapes: list[tuple[int, ...]]) -> _Compiled | None:
    """Run the formula on expressions for one row, and then each of their elements on symbols."""
    if not (native := machine()):
        return None
    store = Store()
    arguments = [Variable(store, store.add(VariableGroup("", (1, *shape))), None, UNKNOWN) for shape in shapes]
    results = [as_expression(result).node for result in formula(*arguments)]
    nodes = walk(*results)
    if sum(node.size for node in nodes if isinstance(node.op, Primitive)) > MOST_OPERATIONS:
        return None
    trace = Trace((PARAMETER,) * store.size, keeps=lambda primitive: primitive.partials is not None)
    symbols = _symbols(nodes, np.array(trace.parameters, dtype=object))
    outputs = [symbol for result in results for symbol in np.ravel(symbols[result]).tolist()]
    tape = tape_of(native, trace, outputs)
    rows = _rows([*shapes, *(result.shape[1:] for result in results)])
    return tape and _Compiled(native, tape, rows[: len(shapes)], rows[len(shapes) :], store.size, len(outputs))


def _symbols(nodes: list[Node], inputs: np.ndarray) -> dict[Node, np.ndarray]:
    """Each node as an array of symbols or numbers."""
    arrays: dict[Node, np.ndarray] = {}
    for node in nodes:
        given = [arrays[argument] for argument in node.arguments]
        if node.store is None:
            array = node.value()
        elif isinstance(node.op, Primitive):
            array = np.frompyfunc(node.op, len(given), 1)(*given)
        elif node.op is LEAF:
            array = inputs[node.data]
        else:
            flat = np.concatenate([part.ravel() for part in given]) if node.op is JOIN else given[0].ravel()
            array = flat[node.data].sum(axis=-1) if node.op is SUM else flat[node.data]
        arrays[node] = np.asarray(array, dtype=object)
    return arrays


def _rows(shapes: list[tuple[int, ...]]) -> list[int | slice]:
    """Where arrays of these shapes lie, one after the other."""
    ends = np.cumsum([prod(shape) for shape in shapes]).tolist()
    return [slice(end - shape[0], end) if shape else end - 1 for shape, end in zip(shapes, ends)]
