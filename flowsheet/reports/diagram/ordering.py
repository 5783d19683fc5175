"""The order of cells from top to bottom, with few crossings and with vapour above liquid.

Cells that a straight stream joins form a track. Whole tracks are ordered, so they stay straight.
"""

from __future__ import annotations

from collections import defaultdict
from itertools import combinations, pairwise

import networkx as nx
import numpy as np

from .cells import DOWN, LEFT, RIGHT, UP, Cell, Link

EFFORT = 3e6  # tracks times pairs of links: what one search may cost, and all its restarts together
MOST_RESTARTS = 12
MOST_SIFTINGS = 6
# What each fault costs, in crossings. Like the limits above, these are empirical.
UPSIDE_DOWN = 3.0  # liquid goes up or vapour down, or an exchanger's second stream does not cross it
SAME_SIDE = 0.6  # both branches of a junction lie on one side of it
RECYCLE_BELOW = 0.05
DETOUR = 0.02  # a bend over the whole height of the diagram


def order(cells: list[Cell], links: list[Link]) -> None:
    """Set the rank of each cell."""
    graph = nx.Graph()
    graph.add_nodes_from(cells)
    graph.add_edges_from((link.start.cell, link.end.cell) for link in links if link.straight)
    track = {cell: k for k, members in enumerate(nx.connected_components(graph)) for cell in members}
    ranks = _branching_order(track, links)
    channels: dict[int, list[Link]] = defaultdict(list)
    for link in links:
        channels[link.start.channel].append(link)
    size = len(ranks) * sum(len(channel) ** 2 for channel in channels.values())
    if len(ranks) > 1 and size < EFFORT:
        faults = _Faults(track, links, list(channels.values()))
        random = np.random.default_rng(0)
        restarts = min(MOST_RESTARTS, int(EFFORT / 10 / size))
        starts = [ranks, *(random.permutation(ranks) for _ in range(restarts))]
        ranks = min(map(faults.sifted, starts), key=lambda found: faults.count(found[None])[0].round(6))
    for cell in cells:
        cell.rank = int(ranks[track[cell]])


def _branching_order(track: dict[Cell, int], links: list[Link]) -> np.ndarray:
    """Put each track next to the one it branches from, left to right. That draws a tree without crossings."""
    placed: list[int] = []
    for start, end in sorted(links, key=lambda link: link.start.channel):
        old, new = track[start.cell], track[end.cell]
        lean = start.lean or (UP if start.side == end.side else DOWN)
        if old not in placed:
            old, new = new, old
            lean = -start.lean or UP
        if old not in placed:
            placed.append(old)
        if new not in placed:
            beside = placed.index(old)
            placed.insert(beside + 1 if lean == DOWN else beside, new)
    return np.argsort(placed + sorted(set(track.values()) - set(placed)))


class _Faults:
    """Counts crossings and other faults, for many orders of the tracks at once."""

    def __init__(self, track: dict[Cell, int], links: list[Link], channels: list[list[Link]]) -> None:
        pairs = [
            (*a, *b)
            for channel in channels
            for a, b in combinations(channel, 2)
            if not (a.straight and b.straight) and not {port.cell for port in a} & {port.cell for port in b}
        ]
        self._tracks = np.array([[track[port.cell] for port in pair] for pair in pairs], dtype=int).reshape(-1, 4).T
        self._sides = np.array([[port.side for port in pair] for pair in pairs], dtype=int).reshape(-1, 4).T

        # Each rule is three tracks and a cost, which is due unless the second lies between the other two.
        top, bottom = -1, -2  # the diagram's edges, which `count` appends as two more tracks
        rules = []
        for start, end in links:
            if start.lean or start.side == end.side == RIGHT:
                edge = bottom if start.lean == DOWN else top
                rules.append((edge, track[end.cell], track[start.cell], UPSIDE_DOWN if start.lean else RECYCLE_BELOW))
        for cell in track:
            for side in (LEFT, RIGHT):
                ports = [port for port in cell.ports if port.side == side and (port.tray or port.lean)]
                ports.sort(key=lambda port: (port.lean, port.tray))
                rules += [(top, track[a.other.cell], track[b.other.cell], 1.0) for a, b in pairwise(ports)]
            branches = [track[port.other.cell] for port in cell.ports if not port.main and not port.lean]
            if cell.symbol and cell.symbol.piping in ("crossing", "junction") and len(branches) == 2:
                cost = UPSIDE_DOWN if cell.symbol.piping == "crossing" else SAME_SIDE
                rules.append((branches[0], track[cell], branches[1], cost))
        table = np.array(rules).reshape(-1, 4).T
        self._rules = table[:3].astype(int)
        self._costs = table[3]
        bent = [link for link in links if not link.straight]
        self._bends = np.array([[track[port.cell] for port in link] for link in bent], dtype=int).reshape(-1, 2).T
        self._detour_costs = (
            np.array([0.2 if link.turns_back else 1.0 for link in bent]) * DETOUR / len(set(track.values()))
        )

    def count(self, ranks: np.ndarray) -> np.ndarray:
        """The faults of each row of ranks."""
        size = ranks.shape[1]
        # Number the ends round the rim of their channel. Two links cross if their ends then alternate.
        a, b, c, d = (
            np.where(sides == LEFT, 3 * size - ranks[:, tracks], ranks[:, tracks])
            for tracks, sides in zip(self._tracks, self._sides)
        )
        crossings = (((a < c) != (b < c)) != ((a < d) != (b < d))).sum(axis=1)
        with_edges = np.column_stack([ranks, np.full(len(ranks), size + 1), np.full(len(ranks), -2)])
        first, middle, last = (with_edges[:, tracks] for tracks in self._rules)
        detours = abs(ranks[:, self._bends[0]] - ranks[:, self._bends[1]]) @ self._detour_costs
        return crossings + ((first < middle) != (middle < last)) @ self._costs + detours

    def sifted(self, ranks: np.ndarray) -> np.ndarray:
        """Move one track at a time to its best place, until none gains."""
        for _ in range(MOST_SIFTINGS):
            before = ranks
            for track in range(len(ranks)):
                places = np.arange(len(ranks))
                others = np.where(ranks > ranks[track], ranks - 1, ranks)  # with this track taken out
                trials = np.where(others >= places[:, None], others + 1, others)  # with a gap at each place in turn
                trials[:, track] = places
                faults = self.count(trials)
                if faults.min() < faults[ranks[track]] - 1e-9:
                    ranks = trials[faults.argmin()]
            if ranks is before:
                break
        return ranks
