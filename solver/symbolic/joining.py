"""One array from several expressions, numbers and typed quantities."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .expressions import Computed, Expression, as_expression, constant, is_typed_constant, positions_in
from .graph import JOIN
from .reading import CONSTANT_NAME, may_be_read_as, read


def joined(how: Callable[..., np.ndarray], items: Sequence[Any], *arguments: Any, **options: Any) -> Expression:
    """Combine expressions as `how`, such as `np.stack`, combines arrays."""
    parts = alongside(list(items))
    offsets = np.cumsum([0, *(part.size for part in parts)])
    positions = how([positions_in(part.shape) + offset for part, offset in zip(parts, offsets)], *arguments, **options)
    labels = None
    for part, offset in zip(parts, offsets):
        if part.node.labels is not None and _keeps_last_axis(positions - offset, part):
            labels = part.node.labels
            break
    return Computed(JOIN, [part.node for part in parts], positions.shape, positions, labels)


def _keeps_last_axis(positions: np.ndarray, part: Expression) -> bool:
    """Whether each element of a part has the same place along the last axis in the joined array."""
    length = part.shape[-1]
    is_its_own = (positions >= 0) & (positions < part.size)
    return positions.shape[-1] == length and bool((positions % length == np.arange(length))[is_its_own].all())


def alongside(items: Sequence[Any]) -> list[Expression]:
    """Items that will be elements of one array, or alternatives to one another."""
    return [item if isinstance(item, Expression) else _among(item, items) for item in items]


def _among(item: Any, items: Sequence[Any]) -> Expression:
    """Text in an array is read as the expressions of its kind in that array would read it."""
    if not is_typed_constant(item):
        return as_expression(item)
    alike = [other for other in items if isinstance(other, Expression) and may_be_read_as(item, other.node.measure)]
    if not alike:
        return as_expression(item)
    measure = joined(np.concatenate, [other.ravel() for other in alike]).node.measure
    return constant(read(item, measure.common, CONSTANT_NAME))
