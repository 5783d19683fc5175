"""NumPy's array functions, for expressions."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from .expressions import (
    ARRAY_FUNCTIONS,
    Expression,
    Relation,
    alongside,
    as_expression,
    joined,
    matmul,
    picked,
    rearranged,
)
from .primitives import MAXIMUM, MINIMUM, WHERE


def _where(condition: Any, a: Any, b: Any) -> Expression:
    if isinstance(condition, Relation):
        condition = condition.indicator()
    return WHERE(condition, *alongside([a, b]))


def _clip(a: Any, low: Any, high: Any) -> Any:
    a = a if low is None else MAXIMUM(a, low)
    return a if high is None else MINIMUM(a, high)


def _cumsum(a: Expression, axis: int | None = None) -> Expression:
    if axis is None:
        a = a.ravel()
        axis = 0
    running_sums = np.tri(a.shape[axis]).T
    return np.swapaxes(np.swapaxes(a, axis, -1) @ running_sums, axis, -1)  # pyright: ignore


def _diff(a: Expression, axis: int = -1) -> Expression:
    later = rearranged(a, lambda positions: np.delete(positions, 0, axis))
    earlier = rearranged(a, lambda positions: np.delete(positions, -1, axis))
    return later - earlier


def _rearranging(function: Callable[..., np.ndarray]) -> Callable[..., Any]:
    return lambda a, *rest, **options: rearranged(a, lambda positions: function(positions, *rest, **options))


def _joining(function: Callable[..., np.ndarray]) -> Callable[..., Any]:
    return lambda items, *rest, **options: joined(function, items, *rest, **options)


_REARRANGING = "reshape ravel transpose swapaxes moveaxis tile repeat flip roll squeeze expand_dims broadcast_to take"
_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    **{getattr(np, name): getattr(Expression, name) for name in ("sum", "mean", "prod", "min", "max")},
    **{getattr(np, name): _rearranging(getattr(np, name)) for name in [*_REARRANGING.split(), "diagonal", "delete"]},
    **{join: _joining(join) for join in (np.concatenate, np.stack, np.hstack, np.vstack, np.column_stack)},
    np.append: lambda a, b: joined(lambda parts: np.append(*parts), [a, b]),
    np.dot: matmul,
    np.outer: lambda a, b: picked(as_expression(a), np.s_[:, None]) * b,
    np.linalg.norm: lambda a: np.sqrt((a**2).sum()),
    np.polyval: lambda coefficients, x: reduce(lambda total, c: total * x + c, coefficients),
    np.where: _where,
    np.clip: _clip,
    np.cumsum: _cumsum,
    np.diff: _diff,
    np.shape: lambda a: a.shape,
    np.ndim: lambda a: a.ndim,
    np.size: lambda a: a.size,
}
ARRAY_FUNCTIONS.update(_FUNCTIONS)
