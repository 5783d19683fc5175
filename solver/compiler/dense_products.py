"""Products of tall matrices, such as the null space, without copies of their size."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np

from .machine import address, machine

# An array, or a CSR array where nearly all entries are zero. Both can be sliced, and multiplied by a vector.
Tall: TypeAlias = Any

# All are empirical, and affect only speed and rounding.
CACHED = 250_000  # entries that stay in the cache together: 2 MB
FEWEST_ROWS = 1000  # in a band; thinner ones cost more in calls than they save
FEW_PRODUCTS = 2000  # of an entry and a column; not worth a sparse product
NARROW = 16  # columns; up to so many the machine multiplies as quickly as SciPy, and needs no import
FEW_COLUMNS = 30  # not worth a search for zeros


def bands(length: int, width: int, least: int = 1) -> list[slice]:
    """Cut `length` lines of `width` entries each into bands that fit the cache."""
    step = max(CACHED // max(width, 1), least)
    return [slice(start, start + step) for start in range(0, length, step)]


def dense(matrix: Tall) -> np.ndarray:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def entries_above(matrix: Tall, row: int) -> np.ndarray:
    """Those of the rows before this one, perhaps without their zeros."""
    return matrix[:row] if isinstance(matrix, np.ndarray) else matrix.data[: matrix.indptr[row]]


def gram(matrix: Tall) -> np.ndarray:
    """MᵀM."""
    if not isinstance(matrix, np.ndarray):
        return dense(matrix.T @ matrix)
    if matrix.size <= CACHED:
        return matrix.T @ matrix
    product = np.zeros((matrix.shape[1],) * 2)
    for band in bands(*matrix.shape, least=FEWEST_ROWS):
        live, part = _live_columns(matrix[band])
        product[np.ix_(live, live)] += part.T @ part
    return product


def sparse_times(entries: np.ndarray, rows: np.ndarray, columns: np.ndarray, height: int, matrix: Tall) -> Tall:
    """S M, for the S that has these entries, which are sorted by row."""
    if isinstance(matrix, np.ndarray) and 0 < matrix.shape[1] <= NARROW and (native := machine()):
        assert rows.itemsize == columns.itemsize == matrix.itemsize == 8
        matrix, product = np.ascontiguousarray(matrix), np.zeros((height, matrix.shape[1]))
        native.add_rows(
            len(entries), *map(address, (entries, rows, columns, matrix)), matrix.shape[1], address(product)
        )
        return product
    from scipy.sparse import csr_array

    pointers = np.concatenate([[0], np.bincount(rows, minlength=height).cumsum()])
    return csr_array((entries, columns, pointers), (height, matrix.shape[0])) @ matrix


def sandwich(
    entries: np.ndarray, rows: np.ndarray, columns: np.ndarray, matrix: Tall, places: np.ndarray
) -> np.ndarray:
    """M[places]ᵀ S M[places], for the square S that has these entries, which are sorted by row."""
    columns = places.take(columns)
    if not isinstance(matrix, np.ndarray):
        return dense(matrix[places].T @ sparse_times(entries, rows, columns, len(places), matrix))
    if len(entries) * matrix.shape[1] <= FEW_PRODUCTS:
        return (matrix.take(places.take(rows), axis=0).T * entries) @ matrix.take(columns, axis=0)
    if len(places) * matrix.shape[1] <= CACHED:
        return matrix.take(places, axis=0).T @ sparse_times(entries, rows, columns, len(places), matrix)
    product = np.zeros((matrix.shape[1],) * 2)
    for band in bands(len(places), matrix.shape[1], least=FEWEST_ROWS):
        live, part = _live_columns(matrix.take(places[band], axis=0))
        held = slice(*np.searchsorted(rows, [band.start, band.stop]))
        product[live] += part.T @ sparse_times(entries[held], rows[held] - band.start, columns[held], len(part), matrix)
    return product


def _live_columns(band: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Leave out columns of zeros, if they are many: a decision moves nothing upstream of its recycle."""
    every = np.arange(band.shape[1])
    if len(every) > FEW_COLUMNS:
        live = every[(band != 0).any(axis=0)]
        if 2 * len(live) < len(every):
            return live, band[:, live]
    return every, band
