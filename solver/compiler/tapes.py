"""Turn traced formulas into tapes for the `machine`."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from ..symbolic.primitives import Primitive
from .machine import MOST_LANES, REGISTER_SPACE, Machine, address
from .machine_source import OPCODES
from .tracing import Trace, Traced, symbols_behind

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
        for row, register in enumerate(writer.registers_of(outputs)):
            writer.code += OPCODES["write"], 0, register, row, 0
    except _UnsupportedError:
        return None
    return Tape(writer.code, writer.used) if outputs and writer.used <= REGISTER_SPACE else None


class _Writer:
    def __init__(self, machine: Machine, trace: Trace) -> None:
        self._machine = machine
        self.code: list[int] = []
        self.used = 0  # registers
        self._registers: dict[Any, int] = {}  # of each symbol and number so far
        self._inputs = {symbol: (OPCODES["gather"], k) for k, symbol in enumerate(trace.variables)}
        self._inputs |= {symbol: (OPCODES["read"], k) for k, symbol in enumerate(trace.parameters)}

    def registers_of(self, wanted: Sequence[Any]) -> list[int]:
        """Add what it takes to compute some symbols and numbers."""
        for symbol in symbols_behind(wanted):
            if symbol not in self._registers:
                self._registers[symbol] = self._apply(symbol) if symbol.primitive else self._add(*self._inputs[symbol])
        return [*map(self._register_of, wanted)]

    def _register_of(self, item: Any) -> int:
        """Of a symbol that has been computed, or of any number."""
        if item not in self._registers:
            self._registers[item] = self._add(OPCODES["constant"], struct.unpack("q", struct.pack("d", item))[0])
        return self._registers[item]

    def _add(self, opcode: int, a: int, b: int = 0, c: int = 0) -> int:
        self.code += opcode, self.used, a, b, c
        self.used += 1
        return self.used - 1

    def _apply(self, symbol: Traced) -> int:
        primitive = symbol.primitive
        assert primitive
        operands = [*map(self._register_of, symbol.arguments)]
        if (opcode := _opcode_of(primitive)) is not None:
            return self._add(opcode, *operands)
        name = _IN_LIBRARY.get(primitive.name) if primitive.is_elementary else None
        if name and (function := self._machine.library_function(name)):
            opcode = OPCODES["call" if len(operands) == 1 else "call with two"]
            return self._add(opcode, operands[0], operands[-1], function)
        if primitive.expansion is primitive.evaluate:  # a formula, which is kept whole only for its derivatives
            return self.registers_of([primitive.evaluate(*symbol.arguments)])[0]
        raise _UnsupportedError


@lru_cache(maxsize=256)
def _opcode_of(primitive: Primitive) -> int | None:
    return OPCODES.get(primitive.name) if primitive.is_elementary else None
