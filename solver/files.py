"""Write a file so that it is either complete or untouched."""

from __future__ import annotations

import os
import shutil
from contextlib import suppress
from pathlib import Path

from .errors import InputError


def as_path(path: str | os.PathLike[str]) -> Path:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path) or "\0" in os.fspath(path):
        raise InputError(f"A file needs a name, as text or a Path, but was given {path!r}.")
    return Path(os.path.expanduser(path))


def atomic_write(path: str | os.PathLike[str], data: str | bytes, is_precious: bool = True) -> None:
    """Write beside the file and then rename, so that a failure leaves the old one. Text is written as UTF-8.

    It waits for the disk only if the data `is_precious`.
    """
    given, data = as_path(path), data.encode() if isinstance(data, str) else data
    target = Path(os.path.realpath(given))  # a link stays a link
    draft = target.parent / f".{os.urandom(16).hex()}.tmp"
    try:
        if not target.parent.is_dir():
            raise InputError(f"Cannot write {given}: there is no folder {given.parent}. Create it first.")
        if target.exists() and not target.is_file():
            raise InputError(f"Cannot write {given}: it is a folder or a device. Give the name of a file.")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"Cannot write {given}: it is read-only. Choose another name.")
        with draft.open("xb") as file:
            file.write(data)
            if is_precious:
                file.flush()
                os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(
            f"Cannot write {given}: {error.strerror}. Choose another place, or close the program that has it open."
        ) from None
    finally:
        with suppress(OSError):
            draft.unlink()
