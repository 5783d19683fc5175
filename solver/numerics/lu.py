"""Sparse LU of matrices that share a pattern: KLU, or SuperLU where KLU has no wheel."""

from __future__ import annotations

import atexit
from functools import cached_property
from typing import Any
from weakref import WeakSet

import numpy as np

try:
    import nbklu
except ImportError:
    nbklu = None

SINGULAR = 1e-13  # the smallest pivot ratio of a scaled matrix that counts as nonsingular; empirical

# When KLU may keep its pivots. All are empirical. A "ratio" is that of the smallest pivot to the largest.
PIVOT_TOLERANCE = 0.01  # a diagonal entry stays the pivot down to this share of its column's largest
LEAST_RATIO = 1e-12  # nearer to singular than this, only a fresh choice of pivots can tell
RATIO_DECAY = 1e-3  # how far the ratio may fall from its value when the pivots were chosen
LEAST_RECIPROCAL_GROWTH = 1e-5  # entries may grow by five digits in the elimination


class SuperLU:
    def __init__(self, pointers: np.ndarray, rows: np.ndarray) -> None:
        self._pointers = pointers.astype(np.int32)
        self._rows = rows.astype(np.int32)
        self._factors: Any = None

    def factor(self, entries: np.ndarray) -> float:
        """Factor, and return the ratio of the smallest pivot to the largest: zero for a singular matrix."""
        from scipy.sparse import csc_array
        from scipy.sparse.linalg import splu

        n = len(self._pointers) - 1
        try:
            self._factors = splu(csc_array((entries, self._rows, self._pointers), (n, n)))
        except RuntimeError:
            return 0.0
        pivots = abs(self._factors.U.diagonal())
        return float(pivots.min() / pivots.max())

    def solve(self, sides: np.ndarray, transposed: bool = False) -> np.ndarray:
        """Solve for a vector, or for each row of a matrix. `sides` may be overwritten."""
        return self._factors.solve(sides.T, "T" if transposed else "N").T


class KLU:
    """Keeps the ordering, and keeps the pivots too while they stay sound."""

    def __init__(self, pointers: np.ndarray, rows: np.ndarray) -> None:
        self._pointers = pointers
        self._rows = rows
        self._ratio = 0.0  # at the last choice of pivots
        self._checked = 0.0  # at the last check of their growth

    @cached_property
    def _klu(self) -> Any:
        assert nbklu
        klu: Any = nbklu.KLUSolver32Real(singular_as_error=True)
        klu.common.scale = -1  # callers scale rows and columns, and `analyze` has checked the pattern
        klu.common.halt_if_singular = 0  # on a halt nbklu returns factors that crash when freed
        klu.common.ordering = 1  # COLAMD bounds the fill whichever rows are chosen as pivots; AMD does not
        klu.common.tol = PIVOT_TOLERANCE
        klu.analyze(len(self._pointers) - 1, self._pointers, self._rows)
        _IN_USE.add(self)
        return klu

    def factor(self, entries: np.ndarray) -> float:
        assert nbklu
        klu = self._klu
        if self._ratio > LEAST_RATIO:
            try:
                klu.refactor(entries)
                ratio = klu.rcond()
                # Pivots that have hardly changed since they were last checked need no new check of their growth.
                if 0.5 < ratio / self._checked < 2:
                    return ratio
                has_held = ratio > max(RATIO_DECAY * self._ratio, LEAST_RATIO)
                if has_held and klu.rgrowth(entries) > LEAST_RECIPROCAL_GROWTH:
                    self._checked = ratio
                    return ratio
            except nbklu.KLUSingularException:
                pass
        try:
            klu.factor(entries)
            self._ratio = self._checked = klu.rcond()
        except nbklu.KLUSingularException:
            self._ratio = 0.0
        return self._ratio

    def solve(self, sides: np.ndarray, transposed: bool = False) -> np.ndarray:
        return self._klu.tsolve_(sides) if transposed else self._klu.solve_(sides)

    def release(self) -> None:
        """nbklu leaves freeing to its caller. The next `factor` starts afresh."""
        if klu := vars(self).pop("_klu", None):
            for factors in (klu.numeric, klu.symbolic):
                if factors is not None:
                    factors.free(klu.common)
            klu.numeric = klu.symbolic = None
        self._ratio = 0.0

    __del__ = release


_IN_USE: WeakSet[KLU] = WeakSet()


@atexit.register
def _release_all() -> None:
    """Otherwise nbklu prints a long complaint if a model outlives the interpreter's own clean-up."""
    for lu in list(_IN_USE):
        lu.release()


def sparse_lu(pointers: np.ndarray, rows: np.ndarray) -> KLU | SuperLU:
    return KLU(pointers, rows) if nbklu else SuperLU(pointers, rows)


class Factorizer:
    """Factors matrices of one pattern. They share one LU, whose ordering and pivots are most of the work."""

    def __init__(self, pointers: np.ndarray, rows: np.ndarray) -> None:
        self.pointers = pointers
        self.rows = rows
        self._lu = sparse_lu(pointers, rows)
        self._factored: np.ndarray | None = None

    def factor(self, entries: np.ndarray) -> float:
        """Factor, and return the ratio of the smallest pivot to the largest: zero for a singular matrix."""
        self._factored = entries
        return self._lu.factor(entries)

    def solve(self, entries: np.ndarray, sides: np.ndarray, transposed: bool = False) -> np.ndarray:
        """Solve with the matrix of these entries, which is factored again if another has been since."""
        if entries is not self._factored:
            self.factor(entries)
        return self._lu.solve(sides, transposed)


def factorizer_for(recent: list[Factorizer], pointers: np.ndarray, rows: np.ndarray) -> Factorizer:
    """The factorizer of this pattern among the two `recent` ones, or else a new one that joins them."""
    for known in recent:
        if np.array_equal(known.pointers, pointers) and np.array_equal(known.rows, rows):
            return known
    recent[:] = [Factorizer(pointers, rows), *recent[:1]]
    return recent[0]
