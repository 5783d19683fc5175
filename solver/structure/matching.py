"""Maximum matchings of equations to variables."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import networkx as nx
import numpy as np
from scipy.sparse import csgraph, csr_array

NETWORKX_LIMIT = 200  # rows; its matching recurses, and past this it costs more than a Newton step


def maximum_matching(pattern: Any) -> np.ndarray:
    """The column matched to each row, or -1."""
    m, n = pattern.shape
    if not m or not n:
        return np.full(m, -1)
    if m > NETWORKX_LIMIT:
        return _dinic(csr_array(pattern))
    entries = pattern.tocoo()
    return np.array(_hopcroft_karp(m, n, tuple(entries.row.tolist()), tuple((entries.col + m).tolist())))


def _dinic(pattern: Any) -> np.ndarray:
    """Matching as a maximum flow from a source, through rows and columns, to a sink.

    SciPy's `maximum_bipartite_matching` is usually faster, but takes exponential time on some long columns.
    """
    m, n = pattern.shape
    source, sink, edges = m + n, m + n + 1, len(pattern.indices)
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
    return tuple(mates.get(row, m - 1) - m for row in range(m))


def alternating_paths(pattern: Any, column_of: np.ndarray, sources: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Search from rows, stepping to any of a row's columns and on to the row matched to that column.

    Returns the rows reached, nearest first, and for every row the one that it was reached from. A source
    was reached from the number of rows.
    """
    m, n = pattern.shape
    row_of = inverted(column_of, n) % (m + 1)  # an unmatched column leads back to the root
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


def matching_that_avoids(pattern: Any, avoided: np.ndarray) -> np.ndarray:
    """A maximum matching that leaves columns of `avoided` unmatched where it can, the earliest above all."""
    m, n = pattern.shape
    pattern = pattern.tocsc()
    allowed = np.setdiff1d(np.arange(n), avoided, assume_unique=True) if len(avoided) else np.arange(n)
    column_of = np.append(allowed, -1)[maximum_matching(pattern[:, allowed] if len(avoided) else pattern)]
    if not len(avoided) or (column_of >= 0).all():
        return column_of
    # Augmenting never unmatches a column, so admitting the avoided ones, latest first, is the greedy optimum.
    by_rows, rank = pattern.tocsr(), np.full(n, -1)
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
        while row != m:
            column_of[row], column = column, column_of[row]
            row = previous[row]
    return column_of
