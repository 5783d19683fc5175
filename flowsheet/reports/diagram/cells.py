"""What a diagram is laid out from.

The layout is layered, as in Sugiyama's method. Units stand in the even layers and the names of streams in the odd
ones, and a stream has a cell in every layer that it passes. Cells never overlap and streams turn only beside them,
so nothing is ever drawn over text.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import block_array, coo_array, eye_array

from .symbols import Symbol

LEFT, RIGHT = -1, 1
UP, DOWN = -1, 1  # y grows downward in SVG
NAME_SIZE, LABEL_SIZE = 12, 10.5  # of the text on units and on streams
Position = tuple[float, float]


@dataclass(eq=False)
class Cell:
    """A rectangle that reaches `left`, `right`, `up` and `down` from (x, y)."""

    kind: Literal["unit", "feed", "product", "label", "pipe"]
    name: str = ""
    layer: int = 0
    symbol: Symbol | None = None
    mirrored: bool = False
    ports: list[Port] = field(default_factory=list)
    rank: int = 0  # cells of a lower rank lie higher up
    x: float = 0
    y: float = 0
    left: float = 0
    right: float = 0
    up: float = 0
    down: float = 0
    name_at: Position = (0, 0)  # the middle of the name's baseline


@dataclass(eq=False)
class Port:
    """Where a stream meets a cell: at `nozzle`, from which it goes to the height `lane` and out by `side`."""

    cell: Cell
    side: int
    main: bool = True  # the stream should run straight on
    lean: int = 0  # UP for vapour and DOWN for liquid
    tray: int = 0  # where a column's feed or side draw is, counted from the top
    riser: int = 0  # UP or DOWN if it leaves that way before it turns
    nozzle: Position = (0, 0)
    lane: float = 0
    other: Port = field(init=False, repr=False)

    def __post_init__(self) -> None:
        self.cell.ports.append(self)

    @property
    def y(self) -> float:
        return self.cell.y + self.lane

    @property
    def channel(self) -> int:
        """Channel k is the space to the left of layer k."""
        return self.cell.layer + 1 if self.side == RIGHT else self.cell.layer


class Link(NamedTuple):
    """The piece of a stream that lies in one channel."""

    start: Port
    end: Port

    @property
    def turns_back(self) -> bool:
        return self.start.side == self.end.side

    @property
    def straight(self) -> bool:
        return self.start.main and self.end.main and not self.turns_back


class Line(NamedTuple):
    """A stream, from its producer to its consumer."""

    name: str
    links: list[Link]
    recycled: bool


class Offset(NamedTuple):
    """The position of `second` less that of `first`, and the costs of a step under and over that."""

    first: Cell
    second: Cell
    distance: float
    under: float = 1.0
    over: float = 1.0


def positions(cells: Sequence[Cell], wanted: Sequence[Offset], least: Sequence[Offset]) -> list[int]:
    """Place cells along one axis: as near the `wanted` offsets as the `least` ones allow (Gansner et al., 1993)."""
    if not wanted:
        return [0] * len(cells)
    column = {cell: k for k, cell in enumerate(cells)}
    offsets = [*wanted, *least]
    ends = [column[cell] for offset in offsets for cell in offset[:2]]
    rows = np.repeat(np.arange(len(offsets)), 2)
    differences = coo_array((np.tile([-1.0, 1.0], len(offsets)), (rows, ends)), (len(offsets), len(cells))).tocsr()
    distances = np.ceil([offset.distance for offset in offsets])
    # The variables are the positions, and then how far each wanted offset falls short and how far it is exceeded.
    shortfalls = -eye_array(len(offsets), len(wanted))
    excesses = -eye_array(len(wanted))
    solution = linprog(
        [0.0] * len(cells) + [offset.under for offset in wanted] + [offset.over for offset in wanted],
        block_array([[-differences, shortfalls, None], [differences[: len(wanted)], None, excesses]]),
        np.concatenate([-distances, distances[: len(wanted)]]),
        method="highs-ds",  # it ends at a vertex, and those are whole numbers
    )
    return np.rint(solution.x[: len(cells)]).astype(int).tolist()
