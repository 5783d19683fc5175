"""A program's rows as NL expression graphs, which are written in prefix notation with one node to a line.

Each pattern becomes a text template once, and its instances only fill in their inputs. An intermediate, or a part
that a pattern uses twice, becomes a defined variable (a V segment). What no free variable moves becomes a number.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..compiler.kernels import Trace, Traced
from ..compiler.program import Batch, Pass, Program
from ..errors import InputError
from ..symbolic.primitives import AT_MOST

FLOOR, ZERO = 13, "n0\n"


class Graphs:
    """What a program's rows read, which decides the file's order of variables, and then their text."""

    def __init__(self, program: Program) -> None:
        self.program, count = program, len(program.variables)
        self._starts = np.cumsum([count, *(step.size for step in program.passes[:-1])])
        self._moves = np.zeros(program.slot_count, dtype=bool)
        self._moves[:count] = ~program.store.fixed[program.variables]
        for step, start in zip(program.passes[:-1], self._starts):
            self._moves[start + step.partial_rows[self._moves[step.partial_slots]]] = True

        # A row's terms in single free variables go to its J or G segment, and the rest to its graph.
        last = program.passes[-1]
        linear = np.flatnonzero((last.linear_slots < count) & self._moves[last.linear_slots])
        self.linear = last.rows[linear], program.variables[last.linear_slots[linear]], last.factors[linear]
        in_graph = self._moves[last.partial_slots]
        in_graph[linear] = False
        self.has_graph = np.bincount(last.partial_rows[in_graph], minlength=last.size) > 0
        self._read = np.zeros(program.slot_count, dtype=bool)
        self._read[last.partial_slots[in_graph]] = True
        for step, start in zip(program.passes[-2::-1], self._starts[-2::-1]):
            self._read[step.partial_slots[self._read[start + step.partial_rows]]] = True
        self._read &= self._moves
        self.nonlinear = program.variables[self._read[:count]]

    def write(self, number_of: np.ndarray, first: int) -> tuple[list[str], list[str], np.ndarray]:
        """The V segments, numbered from `first`; each row's graph; and each row's constant, which is not in it."""
        program, count = self.program, len(self.program.variables)
        program.values()
        self._values, self._first, self._defined = program.slot_values, first, []
        self._nodes = _numbers(self._values)
        free = np.flatnonzero(self._moves[:count])
        self._nodes[free] = [f"v{k}\n" for k in number_of[program.variables[free]].tolist()]
        for step, start in zip(program.passes[:-1], self._starts):
            wanted = self._read[start : start + step.size]
            terms, constants = self._terms(step, wanted)
            rows = np.flatnonzero(wanted)
            sums = [
                _sum(terms[row] + [f"n{constant!r}\n"] * (constant != 0))
                for row, constant in zip(rows.tolist(), constants[rows].tolist())
            ]
            self._nodes[start + rows] = self._define(sums)
        terms, constants = self._terms(program.passes[-1], self.has_graph)
        return self._defined, [_sum(row) for row in terms], constants

    def _define(self, graphs: list[str]) -> list[str]:
        """Add defined variables, and return the nodes that refer to them."""
        first = self._first + len(self._defined)
        self._defined += [f"V{k} 0 0\n{graph}" for k, graph in enumerate(graphs, first)]
        return [f"v{k}\n" for k in range(first, first + len(graphs))]

    def _terms(self, step: Pass, wanted: np.ndarray) -> tuple[list[list[str]], np.ndarray]:
        """The graph of each term in the wanted rows, and for every row the sum of the terms that do not move."""
        slots, count = step.linear_slots, len(step.linear_slots)
        nodes, values = np.full(len(step.rows), None), np.zeros(len(step.rows))
        values[:count] = np.where(self._moves[slots], 0.0, self._values[slots])
        in_graph = self._moves[slots] & wanted[step.rows[:count]]
        if step is self.program.passes[-1]:
            in_graph &= slots >= len(self.program.variables)
        nodes[:count][in_graph] = self._nodes[slots[in_graph]]
        for batch in step.batches:
            moving = self._moves[batch.slots]
            values[batch.span] = np.where(moving.any(axis=0), 0.0, batch.out[0])
            for instances in _alike(moving, moving.any(axis=0) & wanted[step.rows[batch.span]]):
                nodes[batch.span][instances] = self._instances(batch, instances)
        terms: list[list[str]] = [[] for _ in range(step.size)]
        for row, factor, node in zip(step.rows.tolist(), step.factors.tolist(), nodes.tolist()):
            if node:
                terms[row].append(
                    node if factor == 1 else f"o16\n{node}" if factor == -1 else f"o2\nn{factor!r}\n{node}"
                )
        return terms, step.constant + np.bincount(step.rows, values * step.factors, step.size)

    def _instances(self, batch: Batch, instances: np.ndarray) -> list[str]:
        """The graphs of some instances of a pattern, in all of which the same inputs move."""
        trace = Trace(batch.pattern, keeps=lambda primitive: primitive.opcode is not None)
        slots = batch.slots[:, instances]
        moving = sum(1 << int(k) for k in np.flatnonzero(self._moves[slots[:, 0]]))
        values: dict[Any, Any] = dict(zip(trace.variables, self._values[slots]))
        values |= dict(zip(trace.parameters, batch.parameters[:, instances]))
        for symbol in trace.symbols.values():
            if symbol.primitive and not symbol.inputs & moving:
                values[symbol] = symbol.primitive.evaluate(*(values.get(item, item) for item in symbol.arguments))
        uses = Counter([trace.result])
        for symbol in reversed(trace.symbols.values()):
            if uses[symbol] and symbol.inputs & moving:
                uses.update(symbol.arguments)

        # A template's field {k} takes its text from columns[k].
        columns: list[list[str]] = []
        templates: dict[Traced, str] = {}

        def field(column: list[str]) -> str:
            columns.append(column)
            return f"{{{len(columns) - 1}}}"

        def template(item: Any) -> str:
            if not isinstance(item, Traced):
                return f"n{float(item)!r}\n"
            if item not in templates:
                templates[item] = field(_numbers(values[item]).tolist())
            return templates[item]

        def filled(text: str) -> list[str]:
            return list(map(text.format, *columns))

        for symbol, inputs in zip(trace.variables, slots):
            templates[symbol] = field(self._nodes[inputs].tolist())
        for symbol in trace.symbols.values():
            if symbol.primitive and uses[symbol] and symbol.inputs & moving:
                if symbol.primitive.opcode is None:
                    raise InputError(
                        f"The NL format has no {symbol.primitive.name} function. Restate the equations or objective "
                        "that use it, or disable() them, before exporting."
                    )
                text = f"o{symbol.primitive.opcode}\n{''.join(map(template, symbol.arguments))}"
                if symbol.primitive is AT_MOST:  # the ASL gives a bare comparison a slope, and its floor rightly none
                    text = f"o{FLOOR}\n{text}"
                templates[symbol] = field(self._define(filled(text))) if uses[symbol] > 1 else text
        return filled(template(trace.result))


def _alike(moving: np.ndarray, remaining: np.ndarray) -> Iterator[np.ndarray]:
    """Group some columns of a table of truth values by equality. There are few groups."""
    while remaining.any():
        same = remaining & (moving == moving[:, [remaining.argmax()]]).all(axis=0)
        yield np.flatnonzero(same)
        remaining = remaining & ~same


def _numbers(values: np.ndarray) -> np.ndarray:
    distinct, places = np.unique(values, return_inverse=True)
    return np.array([f"n{value!r}\n" for value in distinct.astype(float).tolist()], dtype=object)[places]


def _sum(terms: list[str]) -> str:
    """The format's n-ary sum takes three terms or more."""
    return (ZERO, "", "o0\n", f"o54\n{len(terms)}\n")[min(len(terms), 3)] + "".join(terms)
