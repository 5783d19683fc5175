"""Invariants of matchings, the Dulmage-Mendelsohn partition and the block triangular form."""

from unittest.mock import patch

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csc_array, csgraph, eye_array

from pivotflow.solver.structure import (
    SparsePattern,
    block_triangular_form,
    dulmage_mendelsohn,
    matching,
    matching_that_avoids,
    maximum_matching,
)

quick = settings(max_examples=60, derandomize=True, deadline=None, database=None)


@st.composite
def patterns(draw, square=False):
    m, random = draw(st.integers(1, 12)), np.random.default_rng(draw(st.integers(0, 10_000)))
    dense = random.random((m, m if square else draw(st.integers(1, 12)))) < draw(st.sampled_from([0.1, 0.2, 0.4]))
    if square:
        dense[np.arange(m), random.permutation(m)] = True
    return dense


def pattern_of(matrix):
    entries = csc_array(matrix).tocoo()
    return SparsePattern(entries.row.astype(int), entries.col.astype(int), entries.shape)


def by_both_engines(function):
    with patch.object(matching, "NETWORKX_LIMIT", 0):
        by_csgraph = function()
    return function(), by_csgraph


def rank(dense):
    """The structural rank, as the rank of a generic matrix."""
    return np.linalg.matrix_rank(dense * np.random.default_rng(0).uniform(1, 2, dense.shape)) if dense.size else 0


def assert_is_maximum(dense, column_of):
    rows = np.flatnonzero(column_of >= 0)
    assert dense[rows, column_of[rows]].all() and len(set(column_of[rows])) == len(rows) == rank(dense)


@quick
@given(patterns())
def test_both_engines_give_one_partition(dense):
    pattern, parts = pattern_of(dense), []
    for column_of in by_both_engines(lambda: maximum_matching(pattern)):
        assert_is_maximum(dense, column_of)
        parts.append([sorted(part) for part in dulmage_mendelsohn(pattern, column_of)])
    assert parts[0] == parts[1]
    over_rows, over_columns, under_rows, under_columns = parts[0]
    m, n = dense.shape
    assert over_rows == [i for i in range(m) if rank(np.delete(dense, i, 0)) == rank(dense)]
    assert under_columns == [j for j in range(n) if rank(np.delete(dense, j, 1)) == rank(dense)]
    assert over_columns == list(np.flatnonzero(dense[over_rows].any(axis=0)))
    assert under_rows == list(np.flatnonzero(dense[:, under_columns].any(axis=1)))


@quick
@given(patterns(square=True))
def test_blocks_are_triangular_and_irreducible(dense):
    pattern = pattern_of(dense)
    column_of = maximum_matching(pattern)
    blocks, others = by_both_engines(lambda: block_triangular_form(pattern, column_of))
    assert [list(rows) for rows in blocks] == [list(rows) for rows in others]
    assert sorted(np.concatenate(blocks)) == list(range(len(dense)))
    known = np.zeros(len(dense), dtype=bool)
    for rows in blocks:
        known[column_of[rows]] = True
        assert not dense[rows][:, ~known].any()
        assert csgraph.connected_components(dense[rows][:, column_of[rows]], connection="strong")[0] == 1


@quick
@given(patterns(), st.randoms(use_true_random=False))
def test_avoided_columns_are_matched_only_if_needed(dense, random):
    avoided = random.sample(range(dense.shape[1]), random.randint(0, dense.shape[1]))
    column_of = matching_that_avoids(pattern_of(dense), np.array(avoided, dtype=int))
    assert_is_maximum(dense, column_of)
    left_out = []
    for column in avoided:
        if rank(np.delete(dense, [*left_out, column], 1)) == rank(dense):
            left_out.append(column)
    assert [column for column in avoided if column not in column_of] == left_out


def test_a_long_chain_needs_no_recursion():
    pattern = pattern_of(eye_array(5000) + eye_array(5000, k=1))
    blocks = block_triangular_form(pattern, maximum_matching(pattern))
    assert [int(rows[0]) for rows in blocks] == list(range(5000))[::-1]
