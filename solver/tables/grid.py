"""The cells of a file, before anything is known of their meaning, and how many there may be."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

from ..errors import InputError

MOST_BYTES = 50_000_000  # of a file, and of a workbook once it is unpacked
MOST_CELLS = 2_000_000


class Row(NamedTuple):
    number: int  # as an editor or a spreadsheet shows it
    cells: list[Any]  # text is stripped, and an empty cell is ""

    def at(self, column: int) -> Any:
        return self.cells[column] if column < len(self.cells) else ""

    def filled(self) -> dict[int, Any]:
        return {column: cell for column, cell in enumerate(self.cells) if cell != ""}


@dataclass
class Grid:
    origin: str  # names the file and the sheet in messages
    rows: list[Row]  # without the empty ones
    separator: str | None = None  # None for a sheet, whose cells cannot slip into another column
    sheet: str = ""


@dataclass(frozen=True)
class Formatted:
    """A number whose format shows a unit. A cell that holds 0.125 and shows 12.5% has the number 12.5."""

    number: float
    unit: str

    def __str__(self) -> str:
        return f"{self.number:.15g} {self.unit}"


@dataclass(frozen=True)
class Uncalculated:
    """A formula that was saved without its result."""

    formula: str

    def __str__(self) -> str:
        return self.formula


def check_bytes(count: int, origin: str) -> None:
    if count > MOST_BYTES:
        raise _too_large(origin, f"{MOST_BYTES // 10**6} MB, for a workbook once it is unpacked")


def check_cells(count: int, origin: str) -> None:
    if count > MOST_CELLS:
        raise _too_large(origin, f"{MOST_CELLS:,} cells")


def _too_large(origin: str, limit: str) -> InputError:
    return InputError(
        f"{origin} is too large: the limit is {limit}. "
        "Save only the rows and columns that you need, or pass them as a DataFrame."
    )
