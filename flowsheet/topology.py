"""The unit graph, in the order of calculation."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import networkx as nx

from .stream import Stream
from .unit import Unit


def calculation_order(units: Sequence[Unit]) -> list[list[Unit]]:
    """Groups of units, each needing only earlier groups. A group of several is a recycle.

    Within a group units keep the order in which they were added, so its tears are the user's own `fs.stream`s.
    """
    position = {unit: k for k, unit in enumerate(units)}
    graph = nx.DiGraph()
    graph.add_nodes_from(range(len(units)))
    for k, unit in enumerate(units):
        sources = [stream._root._producer for stream in unit._inlets] + unit._children
        graph.add_edges_from((position[source], k) for source in sources if source in position)
    groups = nx.condensation(graph)
    members = {group: sorted(groups.nodes[group]["members"]) for group in groups}
    return [
        [units[k] for k in members[g]] for g in nx.lexicographical_topological_sort(groups, lambda g: members[g][0])
    ]


def tears(group: Sequence[Unit]) -> Iterator[tuple[Stream, Unit]]:
    """The streams that a group uses before it produces them, each with its user."""
    later = set(group)
    for unit in group:
        yield from (
            (stream._root, unit)
            for stream in unit._inlets
            if stream._root._producer in later and stream._root._consumer is unit
        )
        later.remove(unit)
