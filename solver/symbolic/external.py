"""Plain Python functions inside equations."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import wraps
from numbers import Real
from typing import Any

import numpy as np

from ..errors import InputError
from .primitives import Operand, Primitive

# Relative steps of central differences. The cube root of the rounding error balances it against truncation, and the
# fourth root does the same for a difference of differences (Nocedal and Wright, Numerical Optimization, 8.1).
FIRST_STEP = np.finfo(float).eps ** (1 / 3)
SECOND_STEP = np.finfo(float).eps ** (1 / 4)
# A difference is swamped by rounding if it is below this share of what a slope of order one would give. Empirical.
SWAMPED = 1e-3

ScalarFunction = Callable[..., Any]


def external(function: ScalarFunction, gradient: ScalarFunction | None = None) -> ScalarFunction:
    """Wrap a plain Python function of scalars, so that it can be called on expressions.

    The wrapper takes the function's own arguments, by position or keyword, and works elementwise on arrays. Where the
    function raises an arithmetic error or `ValueError`, it counts as undefined, and the solver steps back.

    Parameters
    ----------
    function
        Takes floats in SI and returns one. It should be smooth, and give the same result for the same arguments.
    gradient
        Takes the same arguments, and returns the derivative by each numeric one, in the order of the function's
        signature. Without it the function is differenced. Second derivatives always are.

    Examples
    --------
    >>> import math
    >>> external(math.gamma)(np.array([3.0, 4.0]))
    array([2., 6.])
    """
    _check_callable(function, "function")
    if gradient is not None:
        _check_callable(gradient, "gradient")
    known: list[ExternalPrimitive] = []  # calls of one form share a primitive, and so a compiled kernel

    @wraps(function)
    def wrapper(*arguments: Any, **keywords: Any) -> Any:
        given = [*enumerate(arguments), *_in_signature_order(function, keywords)]
        form = [(key, _VARIES if _varies(value) else value) for key, value in given]
        inputs = [value for _, value in given if _varies(value)]
        if not inputs:
            return function(*arguments, **keywords)
        primitive = next((earlier for earlier in known if earlier.call.form == form), None)
        if primitive is None:
            primitive = ExternalPrimitive(_Call(function, gradient, form), ())
            known.append(primitive)
        return primitive(*inputs)

    return wrapper


def _check_callable(item: object, role: str) -> None:
    if not callable(item):
        raise InputError(f"external takes a {role} to call, as in external(math.gamma), not {item!r}.")


_VARIES = ...  # marks the place of an input among the arguments that are passed on as they are


def _varies(value: Any) -> bool:
    return isinstance(value, Operand | np.ndarray | float)


def _in_signature_order(function: ScalarFunction, keywords: Mapping[str, Any]) -> list[tuple[str, Any]]:
    try:
        names = list(inspect.signature(function).parameters) if keywords else []
    except (TypeError, ValueError):  # some compiled functions have no signature
        names = []
    return sorted(keywords.items(), key=lambda item: names.index(item[0]) if item[0] in names else len(names))


@dataclass
class _Call:
    """One form of calling a user's function: each argument's position or keyword, with its value or `_VARIES`."""

    function: ScalarFunction
    gradient: ScalarFunction | None
    form: list[tuple[int | str, Any]]

    @property
    def name(self) -> str:
        return getattr(self.function, "__name__", type(self.function).__name__)

    def derivative(self, by: tuple[int, ...], inputs: Sequence[float]) -> float:
        """The function's value if `by` is empty, and otherwise its derivative by those inputs in turn."""
        if not by:
            return self._number(self._invoke(self.function, inputs))
        if len(by) == 1 and self.gradient:
            return self._given_slope(self.gradient, by[0], inputs)
        *inner, last = by

        def along(x: float) -> float:
            return self.derivative(tuple(inner), [*inputs[:last], x, *inputs[last + 1 :]])

        return _difference(along, inputs[last], SECOND_STEP if inner else FIRST_STEP)

    def _invoke(self, function: ScalarFunction, inputs: Sequence[float]) -> Any:
        remaining = iter(inputs)
        filled = [(key, float(next(remaining)) if value is _VARIES else value) for key, value in self.form]
        if not np.isfinite(inputs).all():
            return np.nan
        try:
            return function(
                *(value for key, value in filled if isinstance(key, int)),
                **{key: value for key, value in filled if isinstance(key, str)},
            )
        except (ArithmeticError, ValueError):
            return np.nan

    def _number(self, result: Any) -> float:
        if isinstance(result, complex):  # Python's answer to a negative number to a fractional power
            return np.nan
        if isinstance(result, np.ndarray) and result.size == 1:
            result = result.item()
        if not isinstance(result, Real):
            raise InputError(f"{self.name} must return one number to stand in an equation, but returned {result!r}.")
        return float(result)

    def _given_slope(self, gradient: ScalarFunction, by: int, inputs: Sequence[float]) -> float:
        slopes = np.ravel(self._invoke(gradient, inputs))
        numeric = [v for _, v in self.form if v is _VARIES or (isinstance(v, Real) and not isinstance(v, bool))]
        if len(slopes) == len(numeric):
            return self._number([slope for slope, v in zip(slopes, numeric) if v is _VARIES][by])
        if len(slopes) == 1 and np.isnan(self._number(slopes[0])):
            return np.nan
        raise InputError(
            f"The gradient of {self.name} must return {len(numeric)} numbers, one for each numeric argument, "
            f"but returned {len(slopes)}."
        )


def _difference(function: Callable[[float], float], x: float, relative_step: float) -> float:
    """A derivative of second-order accuracy, from one side where the function is undefined on the other."""
    step = relative_step * (abs(x) or 1.0)
    behind, ahead = function(x - step), function(x + step)
    # A variable that merely passes through zero is no measure of the step, so lengthen one that rounding swamps.
    while step < relative_step and abs(ahead - behind) < SWAMPED * relative_step * abs(ahead):
        step = min(100 * step, relative_step)
        behind, ahead = function(x - step), function(x + step)
    if np.isfinite(ahead - behind):
        return (ahead - behind) / (2 * step)
    if np.isfinite(ahead):
        near = ahead
    else:
        near = behind
        step = -step
    here = function(x)
    return (4 * (near - here) - (function(x + 2 * step) - here)) / (2 * step)


class ExternalPrimitive(Primitive):
    """A user's function as a primitive, differentiated `by` some of its inputs."""

    def __init__(self, call: _Call, by: tuple[int, ...]) -> None:
        self.call = call
        self._by = by
        self._next: dict[int, ExternalPrimitive] = {}
        super().__init__(call.name, self._evaluate, self._partials, needs="arguments for which it gives a number")

    def __post_init__(self) -> None:
        """Stay out of the table of primitives, where a user's name could replace one of the library's."""

    def __reduce__(self) -> tuple[Any, ...]:
        return ExternalPrimitive, (self.call, self._by)

    def _evaluate(self, *inputs: Any) -> Any:
        points = np.broadcast(*inputs)
        return np.array([self.call.derivative(self._by, point) for point in points]).reshape(points.shape)[()]

    def _partials(self, _: Any, *inputs: Any) -> list[Any]:
        if not self._next:
            self._next = {k: ExternalPrimitive(self.call, (*self._by, k)) for k in range(len(inputs))}
        return [self._next[k](*inputs) for k in range(len(inputs))]
