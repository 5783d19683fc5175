"""The functions that give a pattern's value and exact derivatives: as tapes for the machine, and as NumPy code.

Generated code holds only step numbers, numeric literals and the table's functions, never a user's text.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from .machine import machine
from .tapes import Tape, tape_of
from .tracing import Pattern, Trace, Traced, symbols_behind


def _generate(trace: Trace, outputs: Sequence[Any]) -> Callable[..., None]:
    """Compile `kernel(variables, parameters, out)`, which writes each output to a row of `out`."""
    needed = dict.fromkeys(symbols_behind(outputs))

    def text(item: Any) -> str:
        return item.name if isinstance(item, Traced) else f"({float(item)!r})"

    scope: dict[str, Any] = {"inf": np.inf, "nan": np.nan}
    lines = ["def kernel(v, p, out):"]
    for kind, inputs in (("v", trace.variables), ("p", trace.parameters)):
        lines += [f"{symbol.name} = {kind}[{k}]" for k, symbol in enumerate(inputs) if symbol in needed]
    for symbol in needed:
        if symbol.primitive:
            arguments = [text(argument) for argument in symbol.arguments]
            if symbol.primitive.template:
                lines.append(f"{symbol.name} = {symbol.primitive.template.format(*arguments)}")
            else:
                scope[f"f{symbol.name}"] = symbol.primitive.evaluate
                lines.append(f"{symbol.name} = f{symbol.name}({', '.join(arguments)})")
    lines += [f"out[{k}] = {text(output)}" for k, output in enumerate(outputs)]
    exec("\n ".join(lines), scope)
    return scope["kernel"]


class Function:
    """Some outputs of a trace. Calling it with `(variables, parameters, out)` writes each to a row of `out`."""

    def __init__(self, trace: Trace, outputs: Sequence[Any]) -> None:
        self._trace = trace
        self._outputs = outputs

    @cached_property
    def tape(self) -> Tape | None:
        native = machine()
        return native and tape_of(native, self._trace, self._outputs)

    @cached_property
    def _in_numpy(self) -> Callable[..., None]:
        return _generate(self._trace, self._outputs)

    def __call__(self, variables: np.ndarray, parameters: np.ndarray, out: np.ndarray) -> None:
        self._in_numpy(variables, parameters, out)


class Kernel:
    """The functions of one pattern, each compiled when first needed."""

    def __init__(self, pattern: Pattern) -> None:
        self._trace = trace = Trace(pattern, keeps=lambda primitive: primitive.partials is not None)
        self._gradient = [trace.derivative(trace.result, k) for k in range(len(trace.variables))]
        self.value = Function(trace, [trace.result])
        self.value_and_gradient = Function(trace, [trace.result, *self._gradient])

    @cached_property
    def hessian(self) -> tuple[list[tuple[int, int]], Function | None]:
        """The pairs of variables with a second derivative, and its function. Diagonal entries are halved."""
        entries = {
            (i, j): self._trace.derivative(first, j) for i, first in enumerate(self._gradient) for j in range(i + 1)
        }
        entries = {(i, j): entry * 0.5 if i == j else entry for (i, j), entry in entries.items() if entry != 0}
        if not entries:
            return [], None
        return list(entries), Function(self._trace, list(entries.values()))


kernel_of = lru_cache(maxsize=4096)(Kernel)
