"""Maximum matchings of equations to variables."""

from __future__ import annotations

from functools import lru_cache
from typing import Any, TypeAlias

import networkx as nx
import numpy as np
from scipy.sparse import csgraph, csr_array

# A CSR or CSC array, of which only the places of the entries count. SciPy's classes would not do as the type, since
# Pyright infers that their shape may be None.
SparsePattern: TypeAlias = Any

NETWORKX_LIMIT = 200  # rows; its matching recurses, and past this it costs more than a Newton step


def maximum_matching(pattern: SparsePattern) -> np.ndarray:
    """The column matched to each row, or -1."""
    m, n = pattern.shape
    if not m or not n:
        return np.full(m, -1)
    if m > NETWORKX_LIMIT:
        return _dinic(csr_array(pattern))
    entries = pattern.tocoo()
    return np.array(_hopcroft_karp(m, n, tuple(entries.row.tolist()), tuple((entries.col + m).tolist())))


def _dinic(pattern: SparsePattern) -> np.ndarray:
    """Matching as a maximum flow from a source, through rows and columns, to a sink.

    SciPy's `maximum_bipartite_matching` is usually faster, but takes exponential time on some long columns.
    """
    m, n = pattern.shape
    source, sink = m + n, m + n + 1
    edges = len(pattern.indices)
    # The nodes are the rows, the columns, the source and the sink, and every edge has a capacity of one.
    targets = np.concatenate([pattern.indices + m, np.full(n, sink), np.arange(m)], dtype=np.int32)
    pointers = np.concatenate([pattern.indptr, edges + 1 + np.arange(n), [edges + n + m] * 2], dtype=np.int32)
    network = csr_array((np.ones(len(targets), dtype=np.int32), targets, pointers), (sink + 1, sink + 1))
    flow = csgraph.maximum_flow(network, source, sink).flow
    used = np.flatnonzero(flow.data[: flow.indptr[m]] > 0)
    column_of = np.full(m, -1)
    column_of[np.searchsorted(flow.indptr, used, side="right") - 1] = flow.indices[used] - m
    return column_of


@lru_cache(maxsize=32)  # an optimization matches the pattern of the simulation before it, and units repeat
def _hopcroft_karp(m: int, n: int, rows: tuple[int, ...], columns: tuple[int, ...]) -> tuple[int, ...]:
    graph = nx.Graph()
    graph.add_nodes_from(range(m + n))
    graph.add_edges_from(zip(rows, columns))
    mates = nx.bipartite.hopcroft_karp_matching(graph, top_nodes=range(m))
    return tuple(mates[row] - m if row in mates else -1 for row in range(m))


def alternating_paths(
    pattern: SparsePattern, column_of: np.ndarray, sources: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Search from rows, stepping to any of a row's columns and on to the row matched to that column.

    Returns the rows reached, nearest first, and for every row the one that it was reached from. A source
    was reached from the number of rows.
    """
    m, n = pattern.shape
    # Node m is a root that leads to the sources. An unmatched column leads back to it.
    row_of = inverted(column_of, n)
    row_of[row_of < 0] = m
    targets = np.concatenate([row_of[pattern.indices], sources])
    pointers = np.append(pattern.indptr, len(targets))
    if m > NETWORKX_LIMIT:
        graph = csr_array((np.ones(len(targets)), targets, pointers), (m + 1, m + 1))
        order, previous = csgraph.breadth_first_order(graph, m)
        return order[1:], previous
    steps = nx.DiGraph()
    steps.add_node(m)
    steps.add_edges_from(zip(np.arange(m + 1).repeat(np.diff(pointers)).tolist(), targets.tolist()))
    origins, order = np.array(list(nx.bfs_edges(steps, m)), dtype=int).reshape(-1, 2).T
    previous = np.full(m + 1, -1)
    previous[order] = origins
    return order, previous


def inverted(column_of: np.ndarray, columns: int) -> np.ndarray:
    """The row matched to each column, or -1."""
    row_of = np.full(columns, -1)
    row_of[column_of[column_of >= 0]] = np.flatnonzero(column_of >= 0)
    return row_of


def matching_that_avoids(pattern: SparsePattern, avoided: np.ndarray) -> np.ndarray:
    """A maximum matching that leaves columns of `avoided` unmatched where it can, the earliest above all."""
    m, n = pattern.shape
    pattern = pattern.tocsc()
    if not len(avoided):
        return maximum_matching(pattern).astype(int)
    allowed = np.setdiff1d(np.arange(n), avoided, assume_unique=True)
    column_of = np.append(allowed, -1)[maximum_matching(pattern[:, allowed])]
    if (column_of >= 0).all():
        return column_of
    # Augmenting never unmatches a column, so admitting the avoided ones, latest first, is the greedy optimum.
    by_rows = pattern.tocsr()
    rank = np.full(n, -1)
    rank[avoided] = np.arange(len(avoided))
    row_of_entry = np.repeat(np.arange(m), np.diff(by_rows.indptr))
    while (column_of < 0).any():
        reached, previous = alternating_paths(by_rows, column_of, np.flatnonzero(column_of < 0))
        offered = np.where(np.isin(row_of_entry, reached), rank[by_rows.indices], -1)
        if offered.max(initial=-1) < 0:
            break
        best = int(offered.argmax())
        row, column = row_of_entry[best], by_rows.indices[best]
        rank[column] = -1
        while row != m:  # back along the path, each row hands its column to the one before
            column_of[row], column = column, column_of[row]
            row = previous[row]
    return column_of
