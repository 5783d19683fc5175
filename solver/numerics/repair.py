"""Find which columns make a scaled basis singular, and which rows depend on the others."""

from __future__ import annotations

import numpy as np
from scipy.linalg import qr
from scipy.sparse import csc_array

from ..structure import SparsePattern, maximum_matching
from .lu import KLU, SINGULAR, SuperLU, sparse_lu

# All of these are empirical.
NUDGE = 1e-12  # added to a singular matrix, so that it can be factored
NULL = 1e-11  # a singular value below this belongs to a null vector
MOST_NULL_VECTORS = 32  # sought in one repair; further repairs find the rest


def repaired(
    entries: np.ndarray,
    entry_rows: np.ndarray,
    pointers: np.ndarray,
    columns: np.ndarray,
    n: int,
    random: np.random.Generator,
) -> np.ndarray:
    """Replace some `columns` of [J I] by artificial ones, which count from n. They are given as a CSC matrix."""
    m = len(columns)
    all_artificial = n + np.arange(m)
    counts = abs(entries) > SINGULAR
    entry_columns = np.arange(m).repeat(np.diff(pointers))
    column_of = maximum_matching(SparsePattern(entry_rows[counts], entry_columns[counts], (m, m)))
    if (column_of < 0).any():  # the pattern alone shows it
        rows = np.flatnonzero(column_of < 0)
        dropped = np.setdiff1d(np.arange(m), column_of)
    else:
        matrix = csc_array((entries, entry_rows, pointers), (m, m))
        nudges = csc_array((random.uniform(NUDGE, 2 * NUDGE, m), (np.arange(m), column_of)), (m, m))
        nudged = csc_array(matrix + nudges)
        lu = sparse_lu(nudged.indptr, nudged.indices)
        if not lu.factor(nudged.data) > 0:
            return all_artificial
        right, right_nullity = _nearly_null(matrix, lu, random, transposed=False)
        left, left_nullity = _nearly_null(matrix, lu, random, transposed=True)
        nullity = max(1, min(right_nullity, left_nullity))
        dropped = _leading_positions(right[:nullity])
        rows = _leading_positions(left[:nullity])
    mended = np.union1d(np.delete(columns, dropped), n + rows)
    return mended if len(mended) == m else all_artificial


def _nearly_null(
    matrix: csc_array, lu: KLU | SuperLU, random: np.random.Generator, transposed: bool
) -> tuple[np.ndarray, int]:
    """Vectors as rows, the nearest to null first, and how many are null.

    One step of inverse iteration brings them out, with the `lu` of a slightly perturbed matrix.
    """
    m = len(matrix.indptr) - 1
    trials = lu.solve(random.normal(size=(min(m, MOST_NULL_VECTORS), m)), transposed)
    np.nan_to_num(trials, copy=False, posinf=1e99, neginf=-1e99)
    span = np.asarray(qr(trials.T, overwrite_a=True, mode="economic", check_finite=False)[0])
    images = (matrix.T if transposed else matrix) @ span
    # The triangle of a tall matrix's QR has its singular values and right vectors, for far less work.
    _, sizes, mix = np.linalg.svd(np.asarray(qr(images, mode="raw", check_finite=False)[-1]))
    return mix[::-1] @ span.T, int((sizes < NULL).sum())


def _leading_positions(vectors: np.ndarray) -> np.ndarray:
    """A position for each vector, such that they are most independent there, by QR with pivoting."""
    return np.asarray(qr(vectors, mode="r", pivoting=True)[-1])[: len(vectors)]
