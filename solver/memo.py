"""Keep what is costly to make until what it was made from changes."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

Item = TypeVar("Item")


class Memo:
    """Holds one item for each purpose. A copy or a pickle starts empty."""

    def __init__(self) -> None:
        self._items: dict[str, tuple[object, Any]] = {}

    def recall(self, purpose: str, key: object, make: Callable[[], Item]) -> Item:
        """The item that was made for this key, or else a new one."""
        if purpose not in self._items or self._items[purpose][0] != key:
            self._items.pop(purpose, None)  # so that the two are not in memory together
            self._items[purpose] = key, make()
        return self._items[purpose][1]

    def __reduce__(self) -> tuple[Any, ...]:
        return Memo, ()
