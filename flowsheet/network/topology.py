"""The unit graph, in the order of calculation."""

from __future__ import annotations

from collections.abc import Sequence

import networkx as nx

from .stream import Stream, connected
from .unit import PlacedUnit


def producer_of(stream: Stream) -> str:
    return connected(stream).record.producer


def consumer_of(stream: Stream) -> str:
    return connected(stream).record.consumer


def calculation_order(units: Sequence[PlacedUnit]) -> list[list[PlacedUnit]]:
    """Groups of units, each needing only earlier groups. A group of several is a recycle.

    Within a group units keep the order in which they were added, so its tears are the user's own `fs.stream`s.
    """
    position = {unit.name: k for k, unit in enumerate(units)}
    graph = nx.DiGraph()
    graph.add_nodes_from(range(len(units)))
    for k, unit in enumerate(units):
        sources = [*map(producer_of, unit.inlets), *(child.name for child in unit.children)]
        graph.add_edges_from((position[source], k) for source in sources if source in position)
    groups = nx.condensation(graph)
    members = {group: sorted(groups.nodes[group]["members"]) for group in groups}
    in_order = nx.lexicographical_topological_sort(groups, lambda group: members[group][0])
    return [[units[k] for k in members[group]] for group in in_order]


def tears(group: Sequence[PlacedUnit]) -> list[tuple[Stream, PlacedUnit]]:
    """The streams that a group uses before it produces them, each with its user."""
    position = {unit.name: k for k, unit in enumerate(group)}
    return [
        (connected(stream), unit)
        for k, unit in enumerate(group)
        for stream in unit.inlets
        if position.get(producer_of(stream), -1) >= k and consumer_of(stream) == unit.name
    ]


def entering(group: Sequence[PlacedUnit]) -> list[Stream]:
    names = {unit.name for unit in group}
    return [stream for unit in group for stream in unit.inlets if producer_of(stream) not in names]


def leaving(group: Sequence[PlacedUnit]) -> list[Stream]:
    names = {unit.name for unit in group}
    return [stream for unit in group for stream in unit.outlets if consumer_of(stream) not in names]
