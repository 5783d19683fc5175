"""Maximum matchings of equations to variables."""

from __future__ import annotations

from functools import lru_cache

import networkx as nx
import numpy as np

from .pattern import SparsePattern

NETWORKX_LIMIT = 200  # rows; its matching recurses, and past this it costs more than a Newton step


def maximum_matching(pattern: SparsePattern) -> np.ndarray:
    """The column matched to each row, or -1."""
    m, n = pattern.shape
    if not m or not n:
        return np.full(m, -1)
    if m > NETWORKX_LIMIT:
        return _dinic(pattern)
    return np.array(_hopcroft_karp(m, n, tuple(pattern.rows.tolist()), tuple((pattern.columns + m).tolist())))


def _dinic(pattern: SparsePattern) -> np.ndarray:
    """Matching as a maximum flow from a source, through rows and columns, to a sink.

    SciPy's `maximum_bipartite_matching` is usually faster, but takes exponential time on some long columns.
    """
    from scipy.sparse import csc_array, csgraph, csr_array

    m, n = pattern.shape
    source, sink = m + n, m + n + 1
    edges = len(pattern.rows)
    by_rows = csc_array((np.ones(edges, dtype=bool), pattern.rows, pattern.pointers), (m, n)).tocsr()
    # The nodes are the rows, the columns, the source and the sink, and every edge has a capacity of one.
    targets = np.concatenate([by_rows.indices + m, np.full(n, sink), np.arange(m)], dtype=np.int32)
    pointers = np.concatenate([by_rows.indptr, edges + 1 + np.arange(n), [edges + n + m] * 2], dtype=np.int32)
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


def alternating_paths(pattern: SparsePattern, row_of: np.ndarray, sources: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Search from columns, stepping to any of a column's rows and on to the column matched to that row.

    Returns the columns reached, nearest first, and for every column the one that it was reached from. A source
    was reached from the number of columns. To search from rows, pass the transposed pattern.
    """
    m, n = pattern.shape
    # Node n is a root that leads to the sources. An unmatched row leads back to it.
    column_of = inverted(row_of, m)
    column_of[column_of < 0] = n
    targets = np.concatenate([column_of[pattern.rows], sources])
    pointers = np.append(pattern.pointers, len(targets))
    if n > NETWORKX_LIMIT:
        from scipy.sparse import csgraph, csr_array

        graph = csr_array((np.ones(len(targets)), targets, pointers), (n + 1, n + 1))
        order, previous = csgraph.breadth_first_order(graph, n)
        return order[1:], previous
    steps, starts = targets.tolist(), pointers.tolist()
    # Each search has other edges. To list a node's on demand is many times quicker than to build their graph.
    edges = nx.generic_bfs_edges(_nodes(n + 1), n, lambda node: iter(steps[starts[node] : starts[node + 1]]))
    origins, order = np.array(list(edges), dtype=int).reshape(-1, 2).T
    previous = np.full(n + 1, -1)
    previous[order] = origins
    return order, previous


_nodes = lru_cache(maxsize=16)(nx.empty_graph)


def inverted(column_of: np.ndarray, columns: int) -> np.ndarray:
    """The row matched to each column, or -1."""
    row_of = np.full(columns, -1)
    rows = (column_of >= 0).nonzero()[0]
    row_of[column_of[rows]] = rows
    return row_of


def matching_that_avoids(pattern: SparsePattern, avoided: np.ndarray) -> np.ndarray:
    """A maximum matching that leaves columns of `avoided` unmatched where it can, the earliest above all."""
    m, n = pattern.shape
    spare = max(n - m, 0)
    if 0 < len(avoided) <= 2 * spare:  # then the earliest are likely to do
        allowed = np.delete(np.arange(n), avoided[:spare])
        column_of = np.append(allowed, -1)[maximum_matching(pattern.without_columns(avoided[:spare]))]
        if (column_of >= 0).all():
            return column_of
    column_of = maximum_matching(pattern).astype(int)
    return _releasing(pattern, column_of, avoided) if len(avoided) else column_of


def _releasing(pattern: SparsePattern, column_of: np.ndarray, avoided: np.ndarray) -> np.ndarray:
    """Change a maximum matching, to leave unmatched one avoided column after another. That is the greedy optimum."""
    n = pattern.shape[1]
    row_of = inverted(column_of, n)
    is_spare = row_of < 0  # unmatched, and free to take another's place
    while is_spare.any() and len(avoided):
        if not is_spare[avoided[0]]:
            previous = alternating_paths(pattern, row_of, is_spare.nonzero()[0])[1]
            avoided = avoided[previous[avoided] >= 0]  # what is out of reach now stays so
            if not len(avoided):
                break
            column, row = avoided[0], -1
            while column != n:  # back along the path, each column hands its row to the one before
                is_spare[column] = False
                row_of[column], row = row, row_of[column]
                column = previous[column]
        is_spare[avoided[0]] = False
        avoided = avoided[1:]
    return inverted(row_of, pattern.shape[0])
