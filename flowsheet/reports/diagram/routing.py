"""Layers set side by side, wrapped into rows if the plant is long, and the streams' paths between them."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import accumulate
from math import ceil

from .cells import RIGHT, Cell, Line, Link, Port, Position

MARGIN = 20
SLOT = 12  # between parallel pipes
CLEARANCE = 5  # between layers
TERMINAL = 18  # more of it beside a flag, which has no label to lengthen its stream
WIDEST, WRAPPED = 1600, 1300  # a plant wider than the first is cut into rows about as wide as the second
CUT_COST = 150  # of each stream or flag at the end of a row, as an error in the row's width; empirical
MOST_LAYERS = 60  # in a row


@dataclass
class _Channel:
    """The space between two layers. Each link that changes its height there has a slot to do it in."""

    links: list[Link] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.slots: dict[Link, int] = {}
        for link in sorted((link for link in self.links if link.start.y != link.end.y), key=self._precedence):
            low, high = sorted((link.start.y, link.end.y))
            passed = [
                slot
                for (start, end), slot in self.slots.items()
                if min(start.y, end.y) < high + SLOT and max(start.y, end.y) > low - SLOT
            ]
            self.slots[link] = max(passed, default=0) + 1
        self.width = SLOT * (max(self.slots.values()) + 1.5) if self.slots else CLEARANCE
        if any(port.cell.kind in ("feed", "product") for link in self.links for port in link):
            self.width = max(self.width, TERMINAL)
        self.through = sorted((link for link in self.links if not link.turns_back), key=lambda link: _ends(link)[0].y)

    def _precedence(self, link: Link) -> tuple[float, ...]:
        """Nest the links so that they don't cross. One that frees a height goes before the one that takes it."""
        left, right = _ends(link)
        if link.turns_back:
            return -2 * left.side, left.side * abs(left.y - right.y)
        if right.y > left.y:
            return 0, -left.y
        in_the_way = any(_ends(other)[1].y == left.y and other is not link for other in self.links)
        return -1 if in_the_way else 1, left.y


def _ends(link: Link) -> tuple[Port, Port]:
    """The ports on the channel's left and right."""
    return (link.start, link.end) if link.start.side == RIGHT else (link.end, link.start)


def route(layers: list[list[Cell]], lines: list[Line]) -> tuple[list[list[Position]], Position]:
    """Give the cells their final places. Return the corners of each line, and the size of the drawing."""
    by_channel: dict[int, list[Link]] = defaultdict(list)
    for line in lines:
        for link in line.links:
            by_channel[link.start.channel].append(link)
    channels = [_Channel(by_channel[k]) for k in range(len(layers) + 1)]
    cuts = _cuts(layers, channels)
    indent = MARGIN + SLOT * max(len(channels[k].through) for k in cuts)

    upright: dict[Link, float] = {}  # the x at which a link changes its height
    wraps: dict[Link, tuple[float, float, float]] = {}  # the right x, the y and the left x of its way to the next row
    width = 0.0
    top = MARGIN
    for first, last in zip(cuts, cuts[1:]):
        x = indent
        for k in range(first, last + 1):
            for link, slot in channels[k].slots.items():
                if k < last or link.start.side == link.end.side == RIGHT:
                    upright.setdefault(link, x + slot * SLOT)
            x += channels[k].width
            if k < last:
                x = _set_layer(layers[k], x)
        cells = [cell for layer in layers[first:last] for cell in layer]
        shift = top - min(cell.y - cell.up for cell in cells)
        for cell in cells:
            cell.y += shift
        top = max(cell.y + cell.down for cell in cells) + MARGIN
        through = channels[last].through
        for k, link in enumerate(reversed(through)):
            wraps[link] = x + (k + 1) * SLOT, top + k * SLOT, indent - (len(through) - k) * SLOT
        width = max(width, x + len(through) * SLOT + MARGIN)
        top += len(through) * SLOT + (MARGIN // 2 if through else 0)

    def corners(link: Link) -> list[Position]:
        if link in wraps:
            left, right = _ends(link)
            far, y, near = wraps[link]
            return [(far, left.y), (far, y), (near, y), (near, right.y)][:: link.start.side]
        return [(upright[link], link.start.y), (upright[link], link.end.y)] if link in upright else []

    paths = [
        [*_stub(links[0].start), *(point for link in links for point in corners(link)), *_stub(links[-1].end)[::-1]]
        for _, links, _ in lines
    ]
    return paths, (width, top)


def _extent(layer: list[Cell]) -> tuple[float, float]:
    """How far a layer reaches left and right. A flag keeps its distance from the units that it has no link to."""
    lefts = [cell.left + TERMINAL if cell.kind == "feed" else cell.left for cell in layer]
    rights = [cell.right + TERMINAL if cell.kind == "product" else cell.right for cell in layer]
    return max(lefts, default=0), max(rights, default=0)


def _set_layer(layer: list[Cell], x: float) -> float:
    """Centre the cells, but set flags beside their units. Return where the layer ends."""
    left, right = _extent(layer)
    for cell in layer:
        cell.x = x + {"feed": left + right - cell.right, "product": cell.left}.get(cell.kind, left)
    return x + left + right


def _cuts(layers: list[list[Cell]], channels: list[_Channel]) -> list[int]:
    """The channels at which rows begin and end: just before a unit, and where few streams pass."""
    reached = [0, *accumulate(sum(_extent(layer)) + channel.width for layer, channel in zip(layers, channels))]
    cuts = [0]
    while (rest := reached[-1] - reached[cuts[-1]]) > WIDEST:
        row = rest / ceil(rest / WRAPPED)
        widths = {
            k: reached[k] - reached[cuts[-1]]
            for k in range(cuts[-1] + 1, min(cuts[-1] + MOST_LAYERS, len(layers)))
            if any(cell.kind == "unit" for cell in layers[k])
        }
        if not widths:
            break
        flags = {k: sum(port.cell.kind == "feed" for link in channels[k].through for port in link) for k in widths}
        cuts.append(min(widths, key=lambda k: abs(widths[k] - row) + CUT_COST * (len(channels[k].through) + flags[k])))
    return [*cuts, len(layers)]


def _stub(port: Port) -> list[Position]:
    """The nozzle, and the corner at the end of its riser if it has one."""
    x = port.cell.x + port.nozzle[0]
    points = [(x, port.cell.y + port.nozzle[1])]
    if port.riser:
        points.append((x, port.y))
    return points
