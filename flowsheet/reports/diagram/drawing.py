"""The flowsheet diagram, as SVG with no ids, styles or scripts, so that it looks the same anywhere."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ....solver.pictures.colors import BLUE, INK, MUTED, PAPER, PURPLE
from ....solver.pictures.picture import Picture
from ....solver.pictures.text import FONTS, escape, shortened
from ...network.unit import PlacedUnit
from .cells import LABEL_SIZE, NAME_SIZE, Cell, Line, Position
from .heights import FLAG, set_heights
from .layering import layered
from .ordering import order
from .routing import MARGIN, route

_PIPE, _RECYCLE = "#3b4856", BLUE
_FLAGS = {"feed": ("#e6f4ea", "#3d8b55"), "product": ("#f1ebfa", PURPLE)}  # fill and outline
_ARROW, _BREAK = 8, 4  # the length of an arrowhead, and half that of the gap where a stream passes under another


def diagram(units: Sequence[PlacedUnit]) -> Picture:
    cells, lines = layered(units)
    paths, (width, height) = _lay_out(cells, lines) if cells else ([], (2 * MARGIN, 2 * MARGIN))
    levels = np.array([(a[1], *sorted((a[0], b[0]))) for path in paths for a, b in pairwise(path) if a[1] == b[1]])
    recycles = {link.end.cell for line in lines if line.recycled for link in line.links}
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:g}" height="{height:g}" '
        f'viewBox="0 0 {width:g} {height:g}" role="img" aria-label="Flowsheet diagram" '
        f'font-family="{FONTS}, sans-serif" text-anchor="middle" stroke-width="1.5" stroke-linejoin="round">',
        f'<rect width="{width:g}" height="{height:g}" rx="8" fill="{PAPER}"/>',
        *(_stream(line, path, levels) for line, path in zip(lines, paths)),
        *(_cell(cell, cell in recycles) for cell in cells if cell.kind != "pipe"),
        "</svg>\n",
    ]
    return Picture("Flowsheet diagram", "\n".join(parts))


def _lay_out(cells: list[Cell], lines: list[Line]) -> tuple[list[list[Position]], Position]:
    links = [link for line in lines for link in line.links]
    order(cells, links)
    first = min(cell.layer for cell in cells)
    layers: list[list[Cell]] = [[] for _ in range(first, max(cell.layer for cell in cells) + 1)]
    for cell in sorted(cells, key=lambda cell: cell.rank):
        cell.layer -= first
        layers[cell.layer].append(cell)
    set_heights(layers, links)
    return route(layers, lines)


def _stream(line: Line, path: list[Position], levels: np.ndarray) -> str:
    """`levels` holds y and the two ends of every level piece of pipe. An upright piece breaks where it meets one."""
    tip = np.array(path[-1])
    heading = np.sign(tip - path[-2])
    base = tip - _ARROW * heading
    wing = 0.42 * _ARROW * heading[::-1]
    moves = ["M{:g} {:g}".format(*path[0])]
    for (x, start), (next_x, end) in pairwise([*path[:-1], tuple(base)]):
        if x == next_x:
            y, left, right = levels.T
            crossed = y[(left < x) & (x < right) & (min(start, end) < y) & (y < max(start, end))]
            gap = np.sign(end - start) * _BREAK
            moves += [f"V{at - gap:g}M{x:g} {at + gap:g}" for at in sorted(set(crossed), reverse=bool(end < start))]
        moves.append(f"V{end:g}" if x == next_x else f"H{next_x:g}")
    color = _RECYCLE if line.recycled else _PIPE
    head = " ".join("{:g},{:g}".format(*point) for point in (tip, base + wing, base - wing))
    return (
        f'<g class="stream"><title>{escape(line.name)}</title><path d="{"".join(moves)}" fill="none" stroke="{color}"/>'
        f'<polygon points="{head}" fill="{color}"/></g>'
    )


def _cell(cell: Cell, recycled: bool) -> str:
    art = ""
    style = f'font-size="{LABEL_SIZE}" fill="{_RECYCLE if recycled else MUTED}"'
    if cell.symbol:
        mirror = ' transform="scale(-1 1)"' if cell.mirrored else ""
        art = f'<g stroke="{INK}"{mirror}>{cell.symbol.art}</g>'
        style = f'font-size="{NAME_SIZE}" font-weight="bold" fill="{INK}"'
    elif cell.kind in _FLAGS:
        fill, stroke = _FLAGS[cell.kind]
        outline = f"M{-cell.left:g} {-FLAG}H{cell.right - FLAG:g}l{FLAG} {FLAG}l{-FLAG} {FLAG}H{-cell.left:g}z"
        art = f'<path d="{outline}" fill="{fill}" stroke="{stroke}" stroke-width="1"/>'
        style = f'font-size="{LABEL_SIZE}" fill="{INK}"'
    x, y = cell.name_at
    return (
        f'<g class="{cell.kind}" transform="translate({cell.x:g} {cell.y:g})"><title>{escape(cell.name)}</title>{art}'
        f'<text x="{x:g}" y="{y:g}" {style}>{escape(shortened(cell.name))}</text></g>'
    )
