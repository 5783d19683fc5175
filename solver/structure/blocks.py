"""The block triangular form."""

from __future__ import annotations

import networkx as nx
import numpy as np

from . import matching
from .pattern import SparsePattern


def block_triangular_form(pattern: SparsePattern, column_of: np.ndarray) -> list[np.ndarray]:
    """Split the matched rows into the smallest blocks that can be solved one after another, in that order."""
    m = pattern.shape[0]
    # Each entry links the row that determines its variable to the row that uses it.
    provider = matching.inverted(column_of, pattern.shape[1])[pattern.columns]
    kept = (provider >= 0) & (column_of[pattern.rows] >= 0)
    provider, user = provider[kept], pattern.rows[kept]
    component = _strong_components(m, provider, user)

    condensed = nx.DiGraph()
    condensed.add_nodes_from(np.unique(component[column_of >= 0]).tolist())
    links = np.unique(component[provider] * m + component[user])
    condensed.add_edges_from((a, b) for a, b in zip((links // m).tolist(), (links % m).tolist()) if a != b)
    order = np.argsort(component, kind="stable")
    starts = np.searchsorted(component[order], np.arange(m + 1))
    return [order[starts[c] : starts[c + 1]] for c in nx.lexicographical_topological_sort(condensed)]


def _strong_components(size: int, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Label each node with the lowest node of its strongly connected component."""
    labels = np.arange(size)
    if size > matching.NETWORKX_LIMIT:
        from scipy.sparse import csgraph, csr_array

        graph = csr_array((np.ones(len(sources)), (sources, targets)), (size, size))
        found = csgraph.connected_components(graph, connection="strong")[1]
        return np.unique(found, return_index=True)[1][found]
    for nodes in nx.strongly_connected_components(nx.DiGraph(zip(sources.tolist(), targets.tolist()))):
        labels[list(nodes)] = min(nodes)
    return labels
