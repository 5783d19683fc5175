"""A small interpreter of arithmetic, which LLVM turns into native code.

NumPy spends about a microsecond on a call however short its arrays, and a plant's are short. This spends a few
nanoseconds. It runs tapes: lists of instructions, each applied to a row of lanes. Where `llvmlite` is missing, or the
environment has PIVOTFLOW_NATIVE=0, `machine` gives None and NumPy does the same work.
"""

from __future__ import annotations

import ctypes
import os
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from .linking import Code, code_of
from .machine_source import source

REGISTER_SPACE = 1 << 17  # numbers, which the registers of all lanes share
MOST_LANES = 64  # enough to hide the cost of decoding an instruction, and few enough to stay in the cache

_from_buffer: Callable[[Any], Any] = ctypes.c_char.from_buffer


class Machine:
    """The native functions. A call keeps Python's global lock, so all threads can share the registers."""

    def __init__(self, code: Code) -> None:
        self._code = code
        self._registers = np.zeros(REGISTER_SPACE)
        #: Addresses, for jobs.
        self.registers = address(self._registers)
        self.tape_runner = code.address_of("run_tape")
        self.product_adder = code.address_of("add_products")
        self.copier, self.filler = (ctypes.cast(f, ctypes.c_void_p).value or 0 for f in (ctypes.memmove, ctypes.memset))
        self.library_function = cache(code.library_function)
        self.run_tape = self._function("run_tape", 9)
        self.run_jobs = self._function("run_jobs", 2)
        self.add_sizes = self._function("add_sizes", 6)
        self.scale_entries = self._function("scale_entries", 7)
        self.add_rows = self._function("add_rows", 7)

    def _function(self, name: str, arguments: int) -> Callable[..., None]:
        return ctypes.PYFUNCTYPE(None, *[ctypes.c_int64] * arguments)(self._code.address_of(name))


def address(array: np.ndarray) -> int:
    """Of a contiguous array that the caller must keep alive."""
    if not array.size:
        return 0
    try:
        return ctypes.addressof(_from_buffer(array))  # several times quicker than the other way
    except TypeError:  # it is read-only
        assert array.flags.c_contiguous
        return array.ctypes.data


@cache
def machine() -> Machine | None:
    if os.environ.get("PIVOTFLOW_NATIVE") == "0" or np.dtype(np.intp).itemsize != 8:
        return None
    try:
        return Machine(code_of(source))
    except (ImportError, OSError):  # llvmlite has no wheel here, or the system forbids code that is made at run time
        return None
