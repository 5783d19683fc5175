"""The file format of a saved case, which docs/studies.md defines. Every later release must read version 1."""

from __future__ import annotations

import json
import os
import sys
from collections import Counter
from collections.abc import Callable
from os import PathLike
from typing import Any, NamedTuple
from unicodedata import normalize

from ..errors import InputError, listing, suggestion
from ..files import as_path, atomic_write

FORMAT = "pivotflow case"
VERSION = 1
MOST_BYTES = 256_000_000  # a few million variables. Reading takes about ten times a file's size in memory


class Entry(NamedTuple):
    """One scalar variable. A file leaves out the fields that have their defaults."""

    value: float
    unit: str = ""
    fixed: bool = False
    lower: float | None = None
    upper: float | None = None
    guessed: bool = False
    changed: int = 0  # its place in the order of the user's changes; 0 for never


class Case(NamedTuple):
    solved: bool
    disabled: list[str]
    variables: dict[str, Entry]
    internal: dict[str, float]


def spelled(name: str) -> str:
    """One spelling of each accented letter, whichever an editor or a script uses."""
    return normalize("NFC", name)


def write_case(path: str | PathLike[str], case: Case) -> None:
    """One variable to a line, so that two cases can be compared line by line."""
    dump = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode
    defaults = Entry._field_defaults

    def section(items: dict[str, Any]) -> str:
        return "{" + ",".join(f"\n    {dump(name)}: {dump(item)}" for name, item in items.items()) + "\n  }"

    variables = {
        name: {key: item for key, item in zip(Entry._fields, entry) if key == "value" or item != defaults[key]}
        for name, entry in case.variables.items()
    }
    heading = {"format": FORMAT, "version": VERSION, "solved": case.solved, "disabled": case.disabled}
    parts = {key: dump(item) for key, item in heading.items()}
    parts |= {"variables": section(variables), "internal": section(case.internal)}
    data = ("{" + ",".join(f'\n  "{key}": {text}' for key, text in parts.items()) + "\n}\n").encode()
    if len(data) > MOST_BYTES:  # it could not be loaded again
        raise InputError(f"Cannot save {path}: a case may have {MOST_BYTES:,} bytes. Save the model in smaller parts.")
    atomic_write(path, data)


def read_case(path: str | PathLike[str]) -> Case:
    document = _document(path)
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f'it is not a saved case, as it lacks "format": "{FORMAT}". Pass a file that save() wrote.')
    version = document.get("version", 0)
    if _is_count(version) and version > VERSION:
        raise InputError(f"it has format version {version}, and this release reads {VERSION}. Upgrade pivotflow.")
    _check("the case", document, _CASE, required=("version", "variables"))
    for name, fields in document["variables"].items():
        if not isinstance(fields, dict):
            raise InputError(f'{name} is {_shown(fields)}, but must be an entry such as {{"value": 1.5}}.')
        _check(name, fields, _ENTRY, required=("value",))
    internal = document.get("internal", {})
    _check('"internal"', internal, dict.fromkeys(internal, _NUMBER), required=())
    variables = {name: Entry(**fields) for name, fields in document["variables"].items()}
    return Case(document.get("solved", False), [*map(spelled, document.get("disabled", []))], variables, internal)


def _document(path: str | PathLike[str]) -> Any:
    try:
        # Given bytes, json tells UTF-8, UTF-16 and UTF-32 apart, with or without a byte-order mark.
        return json.loads(_contents(path), object_pairs_hook=_without_repeats)
    except OSError as error:
        raise InputError(f"{error.strerror}. Check its name and folder.") from None
    except UnicodeDecodeError:
        raise InputError("it is not Unicode text. If it is a case that was edited, save it again as UTF-8.") from None
    except json.JSONDecodeError as error:
        raise InputError(
            f"it is cut short, damaged or not JSON (line {error.lineno}, column {error.colno}: {error.msg}). "
            "Mend it there, or save the case again."
        ) from None
    except InputError:
        raise
    except (RecursionError, ValueError):  # nested or with digits without end
        raise InputError("it is not a saved case. Pass a file that save() wrote.") from None


def _contents(path: str | PathLike[str]) -> bytearray:
    contents = bytearray()
    with as_path(path).open("rb") as file:
        size = os.fstat(file.fileno()).st_size
        # A pipe or a device tells no size, and may have no end.
        while size <= MOST_BYTES and (chunk := file.read(1 << 20)):
            contents += chunk
            size = max(size, len(contents))
    if size > MOST_BYTES:
        raise InputError(f"it is over {MOST_BYTES:,} bytes, the limit for a case. Pass a file that save() wrote.")
    return contents


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    pairs = [(spelled(key), item) for key, item in pairs]
    items = dict(pairs)
    if len(items) < len(pairs):
        repeated = [repr(key) for key, count in Counter(key for key, _ in pairs).items() if count > 1]
        raise InputError(f"it gives {listing(repeated)} twice. Remove one.")
    return items


def _is_number(item: Any) -> bool:
    return type(item) in (int, float) and abs(item) <= sys.float_info.max


def _is_count(item: Any) -> bool:
    return _is_number(item) and 0 <= item < 1e15 and item % 1 == 0


class _Rule(NamedTuple):
    accepts: Callable[[Any], bool]
    wanted: str  # completes "must be …"


_NUMBER = _Rule(_is_number, "a finite number in SI, without quotes")
_BOUND = _Rule(lambda item: item is None or _is_number(item), "a finite number in SI, or null for no bound")
_FLAG = _Rule(lambda item: isinstance(item, bool), "true or false")
_TEXT = _Rule(lambda item: isinstance(item, str), "text")
_TABLE = _Rule(lambda item: isinstance(item, dict), "an object with an entry for each variable")
_NAMES = _Rule(lambda item: isinstance(item, list) and all(isinstance(name, str) for name in item), "a list of names")
_ENTRY = {
    "value": _NUMBER,
    "unit": _TEXT,
    "fixed": _FLAG,
    "lower": _BOUND,
    "upper": _BOUND,
    "guessed": _FLAG,
    "changed": _Rule(_is_count, "a whole number"),
}
_CASE = {
    "format": _TEXT,
    "version": _Rule(lambda item: _is_count(item) and item == VERSION, str(VERSION)),
    "solved": _FLAG,
    "disabled": _NAMES,
    "variables": _TABLE,
    "internal": _TABLE,
}


def _check(place: str, fields: dict[str, Any], rules: dict[str, _Rule], required: tuple[str, ...]) -> None:
    for key, item in fields.items():
        if key not in rules:
            raise InputError(f"{place} has the unknown field {key!r}.{suggestion(key, rules) or ' Remove it.'}")
        if not rules[key].accepts(item):
            raise InputError(f'"{key}" of {place} is {_shown(item)}, but must be {rules[key].wanted}.')
    for key in required:
        if key not in fields:
            raise InputError(f'{place} has no "{key}". Add it.')


def _shown(item: Any) -> str:
    return json.dumps(item, ensure_ascii=False)[:60]
