"""Trace an equation pattern as scalar symbols, and differentiate it.

A pattern is a tuple of steps. A step is VARIABLE or PARAMETER, which takes the next input of that kind,
or `(primitive, *positions of earlier steps)`. The last step is the result.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import Any

from ..symbolic.primitives import ADD, DIVIDE, MULTIPLY, NEGATIVE, SUBTRACT, WHERE, Operand, Primitive

VARIABLE, PARAMETER = "v", "p"
Pattern = tuple[Any, ...]


class Traced(Operand):
    """One scalar in a traced formula: an input, or a primitive of other symbols and numbers."""

    __slots__ = ("arguments", "inputs", "number", "primitive", "trace")

    def __init__(
        self,
        trace: Trace,
        number: int,
        inputs: int,
        primitive: Primitive | None = None,
        arguments: tuple[Any, ...] = (),
    ) -> None:
        self.trace = trace
        self.number = number  # greater than its arguments'
        self.primitive = primitive
        self.arguments = arguments
        self.inputs = inputs  # a bit for each variable that it depends on

    def _apply(self, primitive: Primitive, arguments: Sequence[Any]) -> Any:
        return self.trace.apply(primitive, tuple([a if type(a) is Traced else float(a) for a in arguments]))

    @property
    def name(self) -> str:
        return f"t{self.number}"


def symbols_behind(outputs: Sequence[Any]) -> list[Traced]:
    """All that it takes to compute some symbols and numbers, each after its arguments."""
    found = [output for output in dict.fromkeys(outputs) if type(output) is Traced]
    seen = set(found)
    for symbol in found:  # which grows. Long sums would outgrow Python's stack
        for argument in symbol.arguments:
            if type(argument) is Traced and argument not in seen:
                seen.add(argument)
                found.append(argument)
    return sorted(found, key=attrgetter("number"))


class Trace:
    """A pattern as symbols, each distinct one computed once.

    A primitive that fails the `keeps` test is replaced by its expansion.
    """

    def __init__(self, pattern: Pattern, keeps: Callable[[Primitive], bool]) -> None:
        self._keeps = keeps
        self.symbols: dict[tuple[Any, ...], Traced] = {}
        self._derivatives: dict[tuple[Traced, int], Any] = {}
        self._partials: dict[Traced, Sequence[Any]] = {}
        self.variables: list[Traced] = []
        self.parameters: list[Traced] = []
        steps: list[Any] = []
        for step in pattern:
            if step == VARIABLE:
                steps.append(Traced(self, self._count(), 1 << len(self.variables)))
                self.variables.append(steps[-1])
            elif step == PARAMETER:
                steps.append(Traced(self, self._count(), 0))
                self.parameters.append(steps[-1])
            else:
                primitive, *positions = step
                steps.append(primitive(*(steps[position] for position in positions)))
        self.result = steps[-1]

    def _count(self) -> int:
        return len(self.variables) + len(self.parameters) + len(self.symbols)

    def apply(self, primitive: Primitive, arguments: tuple[Any, ...]) -> Any:
        if primitive.expansion and not self._keeps(primitive):
            return primitive.expansion(*arguments)
        simpler = _simplified(primitive, arguments)
        if simpler is not None:
            return simpler
        key = (primitive, *arguments)
        symbol = self.symbols.get(key)
        if symbol is None:
            inputs = 0
            for argument in arguments:
                if type(argument) is Traced:
                    inputs |= argument.inputs
            symbol = self.symbols[key] = Traced(self, self._count(), inputs, primitive, arguments)
        return symbol

    def derivative(self, symbol: Any, variable: int) -> Any:
        """Differentiate by the forward chain rule."""
        if type(symbol) is not Traced or not symbol.inputs >> variable & 1:
            return 0.0
        if symbol.primitive is None:
            return 1.0
        total = self._derivatives.get((symbol, variable))
        if total is None:
            total = self._derivatives[symbol, variable] = self._by_chain_rule(symbol, variable)
        return total

    def _by_chain_rule(self, symbol: Traced, variable: int) -> Any:
        if symbol.primitive is WHERE:  # selecting, unlike multiplying by zero, drops a NaN in the other branch
            condition, *branches = symbol.arguments
            return WHERE(condition, *[self.derivative(branch, variable) for branch in branches])
        total = 0.0
        for partial, argument in zip(self._partials_of(symbol), symbol.arguments):
            tangent = self.derivative(argument, variable)
            if tangent != 0:
                term = partial if tangent == 1 else tangent if partial == 1 else partial * tangent
                total = term if total == 0 else total + term
        return total

    def _partials_of(self, symbol: Traced) -> Sequence[Any]:
        if symbol not in self._partials:
            assert symbol.primitive and symbol.primitive.partials
            self._partials[symbol] = symbol.primitive.partials(symbol, *symbol.arguments)
        return self._partials[symbol]


def _simplified(primitive: Primitive, arguments: tuple[Any, ...]) -> Any:
    """Drop the zeros and ones that differentiation leaves behind. None if there are none."""
    a, b = arguments[0], arguments[-1]
    if primitive is ADD:
        if a == 0:
            return b
        if b == 0:
            return a
    elif primitive is SUBTRACT:
        if a == 0:
            return -b
        if b == 0:
            return a
    elif primitive is MULTIPLY:
        factor, symbol = (a, b) if isinstance(b, Traced) else (b, a)
        if factor == 0:
            return 0.0
        if factor == 1:
            return symbol
        if factor == -1:
            return -symbol
    elif primitive is DIVIDE:
        if a == 0:
            return 0.0
        if b == 1:
            return a
    elif primitive is NEGATIVE and a.primitive is NEGATIVE:
        return a.arguments[0]
    elif primitive is WHERE and arguments[1] == b:
        return b
    return None
