"""Keep on disk what is slow to make and the same in every process. Nothing needs it, so no fault in it is an error.

An entry is JSON, in a file of its own with a checksum. It is used only by the very code and packages that made it,
and only from a folder that nobody else can write to.
"""

from __future__ import annotations

import json
import os
import re
import shutil
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from hashlib import blake2b
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from .errors import InputError
from .files import atomic_write

MOST_VERSIONS = 8  # of one shelf, such as those of several environments; the oldest goes when another comes
_DIGEST = "[0-9a-f]{32}"


class Shelf:
    """Entries of one kind. They depend only on their keys, on the code in the folder of `module`, and on `packages`."""

    def __init__(self, name: str, module: str, *packages: str) -> None:
        self._name = name
        self._module = module
        self._packages = packages

    def recall(self, key: object, make: Callable[[], Any]) -> Any:
        """What `make` gives, as it comes back from JSON: with lists for tuples and arrays. The key is JSON too."""
        path = self._folder and self._folder / _digest(_as_json(key))
        text = path and _read(path)
        if not text:
            text = _as_json(make())
            if path:
                with suppress(InputError):
                    atomic_write(path, f"{_digest(text)}\n{text}", is_precious=False)
        return json.loads(text)

    @cached_property
    def _folder(self) -> Path | None:
        try:
            root = _root()
            if root is None:
                return None
            folder = root / f"{self._name}-{self._version()}"
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            if not _is_private(root.stat()):
                return None
            if not folder.exists():
                self._drop_old_versions(root)
                folder.mkdir(mode=0o700, exist_ok=True)
            return folder if _is_private(folder.stat()) else None
        except (OSError, RuntimeError):  # such as a read-only disk, or a user without a home
            return None

    def _version(self) -> str:
        """Files tell more than version numbers do, since a developer's edit changes no number."""
        files = sorted(Path(self._module).parent.glob("*.py"))
        files += [Path(spec.origin) for spec in map(find_spec, self._packages) if spec and spec.origin]
        stamps = [(str(file), found.st_size, found.st_mtime_ns) for file in files if (found := file.stat())]
        return _digest(json.dumps([sys.version, stamps]))

    def _drop_old_versions(self, root: Path) -> None:
        versions = [path for path in root.iterdir() if re.fullmatch(f"{self._name}-{_DIGEST}", path.name)]
        for path in sorted(versions, key=os.path.getmtime, reverse=True)[MOST_VERSIONS - 1 :]:
            shutil.rmtree(path, ignore_errors=True)


def _root() -> Path | None:
    """Each system's usual place, unless PIVOTFLOW_CACHE names another folder, or is 0 for none."""
    if chosen := os.environ.get("PIVOTFLOW_CACHE"):
        return None if chosen == "0" else Path(chosen).expanduser().absolute()
    if sys.platform == "darwin":
        return Path.home() / "Library" / "Caches" / "pivotflow"
    usual = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME", "")
    return (Path(usual) if os.path.isabs(usual) else Path.home() / ".cache") / "pivotflow"


def _is_private(status: os.stat_result) -> bool:
    """Windows has no such modes, but its usual place is private, and no code is run from there."""
    return sys.platform == "win32" or (status.st_uid == os.getuid() and not status.st_mode & 0o022)


def _read(path: Path) -> str | None:
    """None unless the entry is there, whole, and the user's own."""
    try:
        with path.open(encoding="ascii", newline="") as file:
            is_own = sys.platform == "win32" or os.fstat(file.fileno()).st_uid == os.getuid()
            checksum, _, text = file.read().partition("\n")
    except (OSError, UnicodeError):
        return None
    return text if is_own and checksum == _digest(text) else None


def _as_json(item: object) -> str:
    return json.dumps(item, default=lambda of_numpy: of_numpy.tolist())


def _digest(text: str) -> str:
    return blake2b(text.encode(), digest_size=16).hexdigest()
