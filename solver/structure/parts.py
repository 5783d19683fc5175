"""The parts of a system that share no equation."""

from __future__ import annotations

import numpy as np


def independent_parts(pointers: np.ndarray, rows: np.ndarray, row_count: int) -> np.ndarray:
    """Number each column of a CSC pattern by its connected component."""
    from scipy.sparse import csgraph, csr_array

    n = len(pointers) - 1
    nodes = n + row_count  # the columns, each with an edge to its rows, and then the rows
    graph = csr_array((np.ones(len(rows)), rows + n, np.pad(pointers, (0, row_count), "edge")), (nodes, nodes))
    return csgraph.connected_components(graph, directed=False)[1][:n]
