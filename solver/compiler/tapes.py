"""Turn traced formulas into tapes for the `machine`."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from typing import Any

import numpy as np

from .machine import MOST_LANES, REGISTER_SPACE, Machine, address
from .machine_source import OPCODES
from .tracing import Trace, Traced

# The C library's name for each primitive that it has.
_IN_LIBRARY = {name: name for name in ("exp", "log", "log10", "log2", "log1p", "expm1", "cbrt", "erf")}
_IN_LIBRARY |= {name: name for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")}
_IN_LIBRARY |= {f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "tan2")}
_IN_LIBRARY["power"] = "pow"


class Tape:
    """For each of some items, it gathers the variables, reads the parameters, and writes a row for each output."""

    def __init__(self, code: list[int], registers: int) -> None:
        self._code = np.array(code, dtype=np.int64)
        self.address = address(self._code)
        self.length = len(code) // 5
        self._most_lanes = min(MOST_LANES, REGISTER_SPACE // max(registers, 1))

    def width(self, count: int) -> int:
        """How many lanes to run so many items in."""
        return min(count, self._most_lanes)


class _UnsupportedError(Exception):
    """A primitive that only Python can evaluate."""


def tape_of(machine: Machine, trace: Trace, outputs: Sequence[Any]) -> Tape | None:
    """None if the machine cannot run it."""
    writer = _Writer(machine, trace)
    try:
        for row, output in enumerate(outputs):
            register = writer.register_of(output)
            writer.code += OPCODES["write"], 0, register, row, 0
    except _UnsupportedError:
        return None
    return Tape(writer.code, len(writer.registers)) if outputs and len(writer.registers) <= REGISTER_SPACE else None


class _Writer:
    def __init__(self, machine: Machine, trace: Trace) -> None:
        self._machine = machine
        self.code: list[int] = []
        self.registers: dict[Any, int] = {}  # of each symbol and number so far
        self._inputs = {symbol: (OPCODES["gather"], k) for k, symbol in enumerate(trace.variables)}
        self._inputs |= {symbol: (OPCODES["read"], k) for k, symbol in enumerate(trace.parameters)}

    def register_of(self, wanted: Any) -> int:
        """Add what it takes to compute a symbol or a number. A loop, as long sums outgrow Python's stack."""
        registers, pending = self.registers, [wanted]
        while pending:
            item = pending.pop()
            if item in registers:
                continue
            if not isinstance(item, Traced):
                self._add(item, OPCODES["constant"], struct.unpack("q", struct.pack("d", item))[0])
            elif item.primitive is None:
                self._add(item, *self._inputs[item])
            elif missing := [argument for argument in item.arguments if argument not in registers]:
                pending += item, *missing
            else:
                self._apply(item)
        return registers[wanted]

    def _add(self, item: Any, opcode: int, a: int, b: int = 0, c: int = 0) -> None:
        self.registers[item] = target = len(self.registers)
        self.code += opcode, target, a, b, c

    def _apply(self, symbol: Traced) -> None:
        primitive = symbol.primitive
        assert primitive
        operands = [self.registers[argument] for argument in symbol.arguments]
        name = primitive.name if primitive.is_elementary else ""
        if name in OPCODES:
            self._add(symbol, OPCODES[name], *operands)
        elif name in _IN_LIBRARY and (function := self._machine.library_function(_IN_LIBRARY[name])):
            self._add(
                symbol, OPCODES["call" if len(operands) == 1 else "call with two"], operands[0], operands[-1], function
            )
        elif primitive.expansion is primitive.evaluate:  # a formula, which is kept whole only for its derivatives
            self.registers[symbol] = self.register_of(primitive.evaluate(*symbol.arguments))
        else:
            raise _UnsupportedError
