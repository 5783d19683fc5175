"""Pickle a model of any depth, with units that are defined in a script or a function.

Pickle recurses along every link, and a long sum or a long chain of units would overflow the stack. So each linked
object is first written empty, and its contents follow in a later round.
"""

from __future__ import annotations

import io
import pickle
from typing import Any
from weakref import WeakValueDictionary

import cloudpickle

_classes: WeakValueDictionary[int, type] = WeakValueDictionary()


class _Pickler(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO, linked: tuple[type, ...], local: bool) -> None:
        super().__init__(file)
        self._linked = linked
        self._local = local
        self.unfilled: list[Any] = []

    def reducer_override(self, obj: Any) -> Any:
        if isinstance(obj, self._linked):
            self.unfilled.append(obj)
            return _empty, (type(obj),)
        if self._local and isinstance(obj, type):  # cloudpickle would overwrite the class's methods with copies
            _classes[id(obj)] = obj
            return _same_class, (id(obj),)
        return super().reducer_override(obj)


def _empty(kind: type) -> Any:
    return object.__new__(kind)


def _same_class(key: int) -> type:
    return _classes[key]


def pack(item: Any, linked: tuple[type, ...], local: bool) -> bytes:
    """Pickle an item, given the types whose instances may form long chains. If `local`, it stays in this process."""
    file = io.BytesIO()
    pickler = _Pickler(file, linked, local)
    pickler.dump(item)
    while True:
        parts = pickler.unfilled
        pickler.unfilled = []
        pickler.dump([(part, part.__getstate__()) for part in parts])
        if not parts:
            return file.getvalue()


def unpack(data: bytes) -> Any:
    unpickler = pickle.Unpickler(io.BytesIO(data))
    item = unpickler.load()
    while parts := unpickler.load():
        for part, state in parts:
            if hasattr(type(part), "__setstate__"):
                part.__setstate__(state)
                continue
            attributes, slots = state if isinstance(state, tuple) else (state, {})
            if attributes:
                vars(part).update(attributes)
            for name, value in slots.items():
                object.__setattr__(part, name, value)
    return item
