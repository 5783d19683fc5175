"""Work on copies, which replace the originals only on success."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Self


class Draft:
    """While it is open, some attributes of an object are copies. The originals are never written to.

    Closing it discards the copies, unless `commit` was called. So a failure, Ctrl-C included, has nothing to undo.
    Drafts nest: an inner one commits to the outer one.
    """

    def __init__(self, owner: object, attributes: Sequence[str]) -> None:
        self._owner = owner
        self._originals = {name: getattr(owner, name) for name in attributes}
        self._committed = False

    def commit(self) -> None:
        """Keep the copies when the draft closes."""
        self._committed = True

    def __enter__(self) -> Self:
        vars(self._owner).update({name: original.copy() for name, original in self._originals.items()})
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        if error or not self._committed:
            vars(self._owner).update(self._originals)
