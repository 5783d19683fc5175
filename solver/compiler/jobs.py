"""A fixed list of array operations that is run many times: in one call of the `machine`, or else by NumPy."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NoReturn

import numpy as np

from .index_arrays import narrowed
from .kernels import Function
from .machine import address, machine
from .machine_source import JOB_LENGTH


class Jobs:
    """Each works in place on the arrays that it was given, which must be contiguous. Add them all, then `run`."""

    def __init__(self) -> None:
        self._machine = machine()
        self._steps: list[Callable[[], object]] = []
        self._waiting: list[int] = []  # native jobs that no step runs yet
        self._kept: list[object] = []  # all that the native jobs have the address of

    def apply(
        self, function: Function, source: np.ndarray, indices: np.ndarray, parameters: np.ndarray, out: np.ndarray
    ) -> None:
        """`function(source[indices], parameters, out)`."""
        native, tape, count = self._machine, function.tape, indices.shape[1]
        if not native or not tape:
            return self._add_step(lambda: function(source.take(indices), parameters, out))
        arrays = source, indices, parameters, out
        self._kept += tape, arrays
        sizes = tape.length, tape.width(count), count
        self._add_job(native.tape_runner, tape.address, *sizes, *map(address, arrays), native.registers)
        return None

    def add_products(
        self,
        out: np.ndarray,
        targets: np.ndarray | None,
        first: tuple[np.ndarray, np.ndarray],
        second: tuple[np.ndarray, np.ndarray | None],
        start: np.ndarray | None = None,
    ) -> None:
        """Set `out` to `start` or zero, and add each product of two factors to its place among the `targets`.

        A factor is an array with the indices to take from it. Indices that are None count up from zero.
        """
        (left, left_indices), (right, right_indices), count = first, second, len(first[1])
        if not self._machine:
            return self._add_step(partial(_add_products, out, targets, first, second, start))
        arrays = left, _narrow(left_indices), right, _narrow(right_indices), out, _narrow(targets)
        self._kept += start, arrays
        starter = self._machine.filler if start is None else self._machine.copier
        self._add_job(starter, address(out), _address_or_null(start), out.nbytes)
        self._add_job(self._machine.product_adder, count, *map(_address_or_null, arrays))
        return None

    def call(self, step: Callable[[], object]) -> None:
        """Any other work, in its turn."""
        self._add_step(step)

    def _add_job(self, function: int, *arguments: int) -> None:
        self._waiting += function, *arguments, *[0] * (JOB_LENGTH - 1 - len(arguments))

    def _add_step(self, step: Callable[[], object]) -> None:
        self._gather_waiting()
        self._steps.append(step)

    def _gather_waiting(self) -> None:
        if self._machine and self._waiting:
            jobs = np.array(self._waiting, dtype=np.int64)
            self._kept.append(jobs)
            self._steps.append(partial(self._machine.run_jobs, address(jobs), len(jobs) // JOB_LENGTH))
            self._waiting = []

    def __reduce__(self) -> NoReturn:
        raise TypeError("Jobs hold the addresses of their arrays, so they cannot be copied.")

    def run(self) -> None:
        self._gather_waiting()
        for step in self._steps:
            step()


def _narrow(indices: np.ndarray | None) -> np.ndarray | None:
    return None if indices is None else narrowed(indices)


def _address_or_null(array: np.ndarray | None) -> int:
    return 0 if array is None else address(array)


def _add_products(
    out: np.ndarray,
    targets: np.ndarray | None,
    first: tuple[np.ndarray, np.ndarray],
    second: tuple[np.ndarray, np.ndarray | None],
    start: np.ndarray | None,
) -> None:
    products = first[0].take(first[1])
    products *= second[0] if second[1] is None else second[0].take(second[1])
    out[:] = products if targets is None else np.bincount(targets, products, len(out))
    if start is not None:
        out += start
