"""NumPy's array functions, for expressions. Each takes NumPy's arguments in NumPy's order, or refuses them."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from inspect import signature
from typing import Any

import numpy as np

from ..errors import InputError
from .expressions import (
    ARRAY_FUNCTIONS,
    Axes,
    Expression,
    Relation,
    as_expression,
    matmul,
    picked,
    rearranged,
)
from .joining import alongside, joined
from .primitives import MAXIMUM, MINIMUM, SIGN, WHERE


def _check_plain(dtype: Any = None, out: Any = None) -> None:
    if out is not None:
        raise InputError("An array of numbers cannot hold an expression. Leave out `out`, and use what is returned.")
    if dtype is not None and np.dtype(dtype) != float:
        raise InputError(f"An expression is always of floats, and cannot be of {np.dtype(dtype)}. Leave out `dtype`.")


def _totalling(method: Callable[..., Expression]) -> Callable[..., Expression]:
    def total(a: Expression, axis: Axes = None, dtype: Any = None, out: Any = None, keepdims: bool = False) -> Any:
        _check_plain(dtype, out)
        return method(a, axis, keepdims)

    return total


def _choosing(method: Callable[..., Expression]) -> Callable[..., Expression]:
    def extreme(a: Expression, axis: Axes = None, out: Any = None, keepdims: bool = False) -> Any:
        _check_plain(out=out)
        return method(a, axis, keepdims)

    return extreme


def _where(condition: Any, x: Any, y: Any) -> Expression:
    # The derivative of WHERE takes the condition to be 0 or 1.
    if isinstance(condition, Relation):
        condition = condition.indicator()
    elif isinstance(condition, Expression):
        condition = abs(SIGN(condition))
    else:
        condition = np.asarray(condition, dtype=bool)
    return WHERE(condition, *alongside([x, y]))


def _clip(a: Any, a_min: Any = None, a_max: Any = None, out: Any = None, *, min: Any = None, max: Any = None) -> Any:
    _check_plain(out=out)
    for limiter, limit in ((MAXIMUM, a_min), (MAXIMUM, min), (MINIMUM, a_max), (MINIMUM, max)):
        a = a if limit is None else limiter(a, limit)
    return a


def _cumsum(a: Expression, axis: int | None = None, dtype: Any = None, out: Any = None) -> Expression:
    _check_plain(dtype, out)
    if axis is None or not a.shape:
        a = a.ravel()
        axis = 0
    running_sums = np.tri(a.shape[axis]).T
    return np.swapaxes(np.swapaxes(a, axis, -1) @ running_sums, axis, -1)  # pyright: ignore


def _diff(a: Any, n: int = 1, axis: int = -1, prepend: Any = None, append: Any = None) -> Any:
    if n < 0:
        raise InputError(f"np.diff takes the order of the difference second, but was given {n}. Write axis={n}.")
    if n == 0:
        return a
    if prepend is not None or append is not None:
        a = as_expression(a)
        end_shape = list(a.shape)
        end_shape[axis] = 1
        parts = alongside([part for part in (prepend, a, append) if part is not None])
        a = joined(np.concatenate, [part if part.shape else np.broadcast_to(part, end_shape) for part in parts], axis)
    for _ in range(min(n, a.shape[axis])):
        later = rearranged(a, lambda positions: np.delete(positions, 0, axis))
        earlier = rearranged(a, lambda positions: np.delete(positions, -1, axis))
        a = later - earlier
    return a


def _append(arr: Any, values: Any, axis: int | None = None) -> Expression:
    return joined(lambda parts: np.append(parts[0], parts[1], axis), [arr, values])


def _dot(a: Any, b: Any, out: Any = None) -> Expression:
    """It differs from `@` for scalars, and for more than two axes."""
    _check_plain(out=out)
    a, b = (as_expression(item.toarray() if hasattr(item, "toarray") else item) for item in (a, b))
    if not a.shape or not b.shape:
        return a * b
    if b.ndim <= 2 or a.ndim == 1:
        return matmul(a, b)
    rows = a.reshape(*a.shape[:-1], *[1] * (b.ndim - 1), a.shape[-1])
    return matmul(rows, b).reshape(*a.shape[:-1], *b.shape[:-2], b.shape[-1])


def _outer(a: Any, b: Any, out: Any = None) -> Expression:
    _check_plain(out=out)
    column, row = as_expression(a), as_expression(b)
    return picked(column.ravel(), np.s_[:, None]) * (row if row.ndim == 1 else row.ravel())


def _norm(x: Expression, ord: Any = None, axis: Axes = None, keepdims: bool = False) -> Any:
    axes = x.ndim if axis is None else np.size(axis)
    if ord is None or (axes, ord) in ((1, 2), (2, "fro")):
        return np.sqrt((x**2).sum(axis, keepdims))
    if axes != 1 or isinstance(ord, str) or ord == 0:
        raise InputError(f"np.linalg.norm of an expression has no ord={ord!r} here. Write that norm out.")
    if np.isinf(ord):
        return abs(x).max(axis, keepdims) if ord > 0 else abs(x).min(axis, keepdims)
    return (abs(x) ** ord).sum(axis, keepdims) ** (1 / ord)


def _polyval(p: Any, x: Any) -> Any:
    x = as_expression(x)
    value = reduce(lambda total, coefficient: total * x + coefficient, p)
    return value if len(list(p)) > 1 else value + 0 * x  # a constant polynomial has the shape of x too


def _check_options(function: Callable[..., Any], rest: tuple[Any, ...], options: dict[str, Any]) -> None:
    """The function will work on positions, which are numbers, and which must end up in no array of the user's."""
    out_place = {np.take: 2, np.concatenate: 1, np.stack: 1}.get(function, len(rest))
    _check_plain(options.pop("dtype", None), options.get("out", rest[out_place] if out_place < len(rest) else None))
    if any(isinstance(item, Expression | Relation) for item in (*rest, *options.values())):
        raise InputError(f"np.{function.__name__} takes numbers after its first argument. Pass expression.value.")


def _rearranging(function: Callable[..., np.ndarray]) -> Callable[..., Any]:
    def rearrange(a: Expression, *rest: Any, **options: Any) -> Any:
        _check_options(function, rest, options)
        return rearranged(a, lambda positions: function(positions, *rest, **options))

    return rearrange


def _joining(function: Callable[..., np.ndarray]) -> Callable[..., Any]:
    def join(arrays: Any, *rest: Any, **options: Any) -> Expression:
        _check_options(function, rest, options)
        return joined(function, arrays, *rest, **options)

    return join


def _refusing_others(name: str, function: Callable[..., Any]) -> Callable[..., Any]:
    """Turn Python's error for an argument that `function` lacks into one that speaks of NumPy's."""

    def call(*arguments: Any, **options: Any) -> Any:
        try:
            return function(*arguments, **options)
        except TypeError:
            try:
                signature(function).bind(*arguments, **options)
            except TypeError as error:
                takes = ", ".join(signature(function).parameters)
                raise InputError(f"np.{name} of an expression: {error}. It takes {takes}.") from None
            raise

    return call


_REARRANGING = "reshape ravel transpose swapaxes moveaxis tile repeat flip roll squeeze expand_dims broadcast_to take"
_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    **{getattr(np, name): _totalling(getattr(Expression, name)) for name in ("sum", "mean", "prod")},
    **{getattr(np, name): _choosing(getattr(Expression, name[-3:])) for name in ("min", "max", "amin", "amax")},
    **{getattr(np, name): _rearranging(getattr(np, name)) for name in [*_REARRANGING.split(), "diagonal", "delete"]},
    **{join: _joining(join) for join in (np.concatenate, np.stack, np.hstack, np.vstack, np.column_stack)},
    np.append: _append,
    np.dot: _dot,
    np.outer: _outer,
    np.linalg.norm: _norm,
    np.polyval: _polyval,
    np.where: _where,
    np.clip: _clip,
    np.cumsum: _cumsum,
    np.diff: _diff,
    np.shape: lambda a: a.shape,
    np.ndim: lambda a: a.ndim,
    np.size: lambda a, axis=None: np.size(np.broadcast_to(0, a.shape), axis),
}
ARRAY_FUNCTIONS.update({numpys: _refusing_others(numpys.__name__, ours) for numpys, ours in _FUNCTIONS.items()})
