"""Finding the table in a grid: which rows are its heading, which its data, and which titles, comments or totals."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, field

from ..errors import InputError, listing, warn
from .cells import is_missing, is_value, parse_number
from .grid import Grid, Row
from .headers import Header, folded, parse_header
from .heading import IsExpected, count_expected, read_heading, unit_texts
from .spellings import is_surely_unit

_SEARCHED = 500  # rows, in which the heading must lie
_TOTALS = r"(?:grand |sub-?)?totals?|sum|summe|gesamt|somme|suma|average|avg|mean|mittelwert|moyenne|promedio"
_STATISTICS = r"min(?:imum)?|max(?:imum)?|median|count|st(?:andar)?d\.? ?(?:dev(?:iation)?)?|stdev"
_SUMMARY = re.compile(rf"(?i)(?:({_TOTALS})|{_STATISTICS})\s*[.:]?")


@dataclass
class Layout:
    headers: dict[int, Header]  # by column
    rows: list[Row]
    expected: int  # how many of the names that the caller looks for are there
    doubtful: list[int] = field(default_factory=list)  # rows left out as totals, which might have been data

    def warn_of_doubts(self, origin: str) -> None:
        if self.doubtful:
            rows = listing(map(str, self.doubtful))
            warn(f"{origin}: row {rows} is left out as a total or an average. If it is data, give it another label.")


@dataclass
class _Block:
    """Rows of text, and the rows of data that follow them."""

    heading: list[Row] = field(default_factory=list)
    values: Counter[int] = field(default_factory=Counter)  # how many each column has
    filled: set[int] = field(default_factory=set)

    def named(self) -> set[int]:
        return {column for row in self.heading for column in row.filled()}

    def names(self) -> set[str]:
        cells = max((row.filled() for row in self.heading), key=len).values()
        return {folded(parse_header(str(cell)).name) for cell in cells}


def find_layout(grid: Grid, is_expected: IsExpected) -> Layout | None:
    """None if the grid has no numbers under names."""
    head = grid.rows[:_SEARCHED]
    has_hash_labels = 2 * sum(bool(re.fullmatch(r"# ?\d+", str(row.at(0)))) for row in head) >= len(head)
    comments = set() if has_hash_labels else {row.number for row in grid.rows if _is_comment(row)}
    block = _best_block(head, comments, is_expected)
    if block is None:
        return None
    end = block.heading[-1].number
    rows = [row for row in grid.rows if row.number > end and row.number not in comments]
    numeric = {column for row in rows[:_SEARCHED] for column, cell in row.filled().items() if parse_number(cell)}
    columns = numeric & block.named() or set(block.values)
    heading = list(block.heading)
    if len(rows) > 1 and _is_unit_row_with_ones(rows[0], columns):
        heading.append(rows.pop(0))
    names, headers = read_heading(heading, columns, is_expected)

    above = {_key(row) for row in grid.rows if row.number <= end and not _values(row)} | set(map(_key, heading))
    starts = {key[0] for key in above}
    rows = [row for row in rows if not (_first(row) in starts and _key(row) in above)]  # repeated on every page
    rows, doubtful = _without_summaries(_without_footer(rows, columns))
    if grid.separator:
        _refuse_slipped_cells(grid, names, rows, max(headers))
    expected = sum(any(map(is_expected, (h.text, h.name, *h.aliases))) for h in headers.values())
    return Layout(headers, rows, expected, doubtful) if rows else None


def _is_unit_row_with_ones(row: Row, columns: set[int]) -> bool:
    """As in "K, 1", where the 1 is the unit of a pure number."""
    has_unit = any(map(is_surely_unit, unit_texts(row, columns)))
    return has_unit and all(row.at(column) in ("1", 1) for column in _values(row))


def _is_comment(row: Row) -> bool:
    first = row.at(0)
    return isinstance(first, str) and first.startswith(("#", "//")) and (not is_missing(first) or set(first) == {"#"})


def _values(row: Row) -> list[int]:
    return [column for column, cell in row.filled().items() if is_value(cell)]


def _first(row: Row) -> str:
    return next(str(cell) for cell in row.cells if cell != "").casefold()


def _key(row: Row) -> tuple[str, ...]:
    return tuple(str(cell).casefold() for cell in row.filled().values())


def _is_data(row: Row) -> bool:
    """Whether it has a number, or else only gaps and mistyped numbers."""
    cells = row.filled().values()
    if all(re.fullmatch(r"[-=_*]{3,}|-", str(cell)) for cell in cells):  # a rule, or the units of pure numbers
        return False
    # A labelled row with no readings. A dash may be a unit, and "Error" a name.
    gaps = [cell for cell in list(cells)[1:] if is_missing(cell) and not re.fullmatch(r"(?i)\W+|err(?:or)?", str(cell))]
    if gaps and len(gaps) == len(cells) - 1:
        return True
    return bool(_values(row)) or all(is_missing(cell) or re.fullmatch(r"[-+<>]?\d\S*", str(cell)) for cell in cells)


def _best_block(rows: list[Row], comments: set[int], is_expected: IsExpected) -> _Block | None:
    blocks = [_Block()]
    for row in rows:
        if row.number not in comments and _is_data(row):
            blocks[-1].values.update(_values(row))
            blocks[-1].filled.update(row.filled())
        elif not blocks[-1].filled:
            blocks[-1].heading.append(row)
        elif row.number not in comments or len(row.filled()) > 1 and not _values(row):
            blocks.append(_Block([row]))
    blocks = [block for block in blocks if block.heading and block.filled]

    def merit(block: _Block) -> tuple[int, int, int]:
        expected = max(count_expected(row, is_expected) for row in block.heading)
        return expected, len(block.named() & block.filled), block.values.total()

    best = max(blocks, key=merit, default=None)
    if best is None or 2 * len(best.named() & set(best.values)) < len(best.values):
        return _block_with_numbers_for_names(rows) or best
    # A second table of the same names is not passed over: its heading is a repeat, or is refused as a cell.
    return next(block for block in blocks if block.names() == best.names())


def _block_with_numbers_for_names(rows: list[Row]) -> _Block | None:
    """For a heading such as "T, 1, 2": its first row that has text where the next has a number."""
    for row, below in zip(rows, rows[1:]):
        texts = {column for column, cell in row.filled().items() if not is_value(cell) and not is_missing(cell)}
        if _values(row) and texts & set(_values(below)) and len(row.filled()) >= len(below.filled()):
            return _Block([row], Counter(_values(below)), set(below.filled()))
    return None


def _without_footer(rows: list[Row], columns: set[int]) -> list[Row]:
    """Leave out the notes at the end, such as "End of report" or "Exported, 2024-03-01", and rules of dashes."""

    def is_note(row: Row, above: Row) -> bool:
        cells = list(row.filled().values())
        if is_value(cells[0]) or any(map(is_missing, cells)) or re.fullmatch(r"\S*\d\S*", str(cells[0])):
            return False
        is_apart = row.number > above.number + 1
        if any(map(parse_number, cells)):  # "Rows:, 4"
            return len(cells) == 2 and str(cells[0]).endswith(":") and is_value(rows[0].at(min(row.filled())))
        return is_apart or len(cells) < len(rows[0].filled()) or len(columns) > 1 and len(set(cells)) == 1

    rows = [row for row in rows if not all(re.fullmatch(r"[-=_]{4,}|", str(cell)) for cell in row.cells)]
    while len(rows) > 1 and is_note(rows[-1], rows[-2]):
        rows.pop()
    return rows


def _without_summaries(rows: list[Row]) -> tuple[list[Row], list[int]]:
    """Leave out rows labelled Total, Mean and the like. Among other labels, "min" and "max" may well be cases."""
    labelled = {row.number: match for row in rows if (match := _SUMMARY.fullmatch(_first(row)))}
    plain = [row for row in rows if row.number not in labelled]
    if not labelled or not plain:
        return rows, []
    totals = [number for number, match in labelled.items() if match[1]]
    dropped, doubtful = set(), []
    for row in (row for row in rows if row.number in labelled and row.number > plain[0].number):
        column = min(row.filled())
        if all(is_value(other.at(column)) or is_missing(other.at(column)) for other in plain[:_SEARCHED]):
            dropped.add(row.number)
        elif row.number in totals or (totals and row.number > plain[-1].number):
            dropped.add(row.number)
            doubtful.append(row.number)
    return [row for row in rows if row.number not in dropped], doubtful


def _refuse_slipped_cells(grid: Grid, names: Row, rows: list[Row], last: int) -> None:
    """A separator within a cell, as in 1,080.5 without quotation marks, pushes the rest of its row to the right."""
    width = max(len(names.cells), last + 1)
    regular = [row for row in rows[:_SEARCHED] if len(row.cells) <= width]
    ends_in_text = bool(regular) and not any(is_value(row.at(last)) for row in regular)
    for row in rows:
        if grid.separator == " " and len(row.cells) != width:
            advice = "Spaces don't show which cell is in which column: separate the cells with commas or tabs."
        elif len(row.cells) > width and any(map(is_value, row.cells[last if ends_in_text else last + 1 :])):
            advice = f"Name every column, and put quotation marks round a cell that holds a {grid.separator!r}."
        else:
            continue
        raise InputError(
            f"{grid.origin}, row {row.number}: it has {len(row.cells)} cells, but the header in row {names.number} "
            f"has {width}, and ends with the column {names.at(last)!r}. {advice}"
        )
