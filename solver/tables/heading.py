"""Making one header for each column from the rows of text above the data: titles, names, descriptions and units."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

from .grid import Row
from .headers import Header, parse_header, unbracketed
from .spellings import is_pure, is_surely_unit, is_unit

IsExpected = Callable[[str], bool]  # whether the caller looks for a column of this name


def count_expected(row: Row, is_expected: IsExpected) -> int:
    texts = {str(cell) for cell in row.filled().values()}
    return sum(is_expected(text) or is_expected(parse_header(text).name) for text in texts)


def unit_texts(row: Row, columns: set[int]) -> list[str]:
    """What some of its cells say, if they are taken for units."""
    return [unbracketed(str(row.at(column))) for column in columns]


def is_unit_row(row: Row, columns: set[int]) -> bool:
    """Whether it gives the units of these columns. One sure unit will do, so that a mistyped one is refused later."""
    texts = unit_texts(row, columns & set(row.filled()))
    if any(map(is_surely_unit, texts)):
        return True
    return bool(texts) and all(is_unit(text) and text not in ("T", "P") for text in texts) and "in" not in texts


def read_heading(rows: list[Row], columns: set[int], is_expected: IsExpected) -> tuple[Row, dict[int, Header]]:
    """The row of names, and the headers by column. `columns` are those that hold numbers."""

    def merit(row: Row) -> tuple[int, bool, int, bool, int]:
        named = {column: str(cell) for column, cell in row.filled().items() if column in columns}
        is_title = len(named) > 1 and len(set(named.values())) == 1  # merged across the table
        is_comment = str(row.at(0)).startswith("#") and len(rows) > 1 and row.at(0) != "#"
        return count_expected(row, is_expected), not is_title, len(named), not is_comment, row.number

    def is_below_names(row: Row) -> bool:
        named = {column for above in rows if above.number < row.number for column in above.filled()}
        return named >= columns & set(row.filled())

    units = [row for row in rows[1:] if is_unit_row(row, columns) and is_below_names(row)]
    units = [row for row in units if not _has_more_names(row, rows, is_expected)]
    names = max((row for row in rows if row not in units), key=merit)
    others = _adjoining([row for row in rows if row not in units], names, units)
    # A row of units may also stand above the names.
    if not units and others and others[0].number < names.number and _has_only_units(others[0], columns):
        units, others = others[:1], others[1:]
    return names, _headers(names, others, units[-1] if units else None)


def _has_more_names(row: Row, rows: list[Row], is_expected: IsExpected) -> bool:
    return count_expected(row, is_expected) > max(count_expected(other, is_expected) for other in rows if other != row)


def _has_only_units(row: Row, columns: set[int]) -> bool:
    texts = unit_texts(row, columns)
    return any(map(is_surely_unit, texts)) and all(map(is_unit, texts))


def _adjoining(rows: list[Row], names: Row, units: list[Row]) -> list[Row]:
    """The row just above the names, and all below them."""
    first = min(row.number for row in (names, *units))
    return [row for row in rows if row is not names and row.number >= first - 1]


def _headers(names: Row, others: list[Row], units: Row | None) -> dict[int, Header]:
    width = max(len(row.cells) for row in (names, *others))
    spread = [_spread(row, width) if row.number < names.number else row for row in others]
    repeats = Counter(parse_header(_text(names, column)).name for column in names.filled())
    headers = {}
    for column in range(width):
        own = parse_header(_text(names, column))
        direct = [parse_header(text) for row in others if (text := _text(row, column))]
        if not own.text and not direct:
            continue
        own = own if own.text else direct[-1]
        for row in spread:
            other = parse_header(_text(row, column))
            if other.text and other.text != own.text:
                own = _joined(own, other, is_above=row.number < names.number, is_repeated=repeats[own.name] > 1)
        headers[column] = with_unit(own, str(units.at(column))) if units else own
    return headers


def with_unit(header: Header, cell: str) -> Header:
    """The header with the unit from the row below it. If it has two, both are kept, and neither can be read."""
    unit = unbracketed(cell)
    if is_pure(unit) or cell == header.text or unit.casefold() == header.unit.casefold():
        return header
    if header.unit and (is_surely_unit(header.unit) or not is_surely_unit(unit)):
        return replace(header, second_unit=unit)
    return replace(header, name=header.text, unit=unit)  # so what looked like a unit, as in "T (in)", was none


def _text(row: Row, column: int) -> str:
    text = str(row.at(column))
    return text.removeprefix("#").strip() or text if column == 0 else text


def _spread(row: Row, width: int) -> Row:
    """A heading of several columns stands in the first of them."""
    cells, last = [], ""
    for column in range(width):
        last = row.at(column) or last
        cells.append(last)
    return Row(row.number, cells)


def _joined(own: Header, other: Header, *, is_above: bool, is_repeated: bool) -> Header:
    upper, lower = (other.name, own.name) if is_above else (own.name, other.name)
    both = f"{upper} {lower}"
    aliases = (*own.aliases, both, f"{upper}.{lower}", f"{lower} {upper}", other.name, other.text, own.name)
    joined = replace(own, aliases=aliases, likely_unit=own.likely_unit or other.unit)
    return replace(joined, name=both, text=f"{both} ({own.unit})" if own.unit else both) if is_repeated else joined
