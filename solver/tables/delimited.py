"""From the text of a CSV or TSV file to its cells."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from ..errors import InputError
from .cells import is_value, parse_number
from .grid import MOST_CELLS, Grid, Row, check_cells

_SEPARATORS = "\t;|,"  # the comma loses a tie, since it may be a decimal mark
_NONE = "\x00"  # for a single column
_SPACES = " "
_SAMPLE = 300  # rows


def read_text(text: str, origin: str) -> Grid:
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    check_cells(max(text.count(mark) for mark in _SEPARATORS) + text.count("\n"), origin)
    if re.match(r"\s*(?:<[?!a-zA-Z]+[\s>:]|\{\s*\"|\[\s*[\[{])", text):
        raise InputError(f"{origin} holds HTML, XML or JSON, and not a plain table. Save it as CSV or xlsx.")
    if declared := re.match(r'(?i)"?sep=(.)"?[,;\t ]*(?=\n)', text):
        text, separator = text[declared.end() :], declared[1]
    else:
        separator = _find_separator(text, origin)
    if separator == _SPACES:
        check_cells(sum(1 for _ in islice(re.finditer(r"\S+", text), MOST_CELLS + 1)), origin)
    rows = list(_rows(text, separator, origin))
    _refuse_open_quotes(rows, separator, origin)
    return Grid(origin, rows, separator)


def _rows(text: str, separator: str, origin: str) -> Iterator[Row]:
    if separator == _SPACES:
        for number, line in enumerate(io.StringIO(text), 1):
            if cells := re.findall(r'"[^"]*"|(?:^# +)?\S+(?: [(\[][^()\[\]]*[)\]])?', line):
                yield Row(number, [cell.strip('"') for cell in cells])
        return
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            cells = [cell.strip() for cell in cells]
            if any(cells):
                yield Row(number, cells)
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{origin}, row {number}: a cell has no end. Check its quotation marks.") from None


def _find_separator(text: str, origin: str) -> str:
    """The one that yields a row of names, and the most numbers."""
    head = text[:100_000]
    lines = [line.strip() for line in head.split("\n") if line.strip()][:_SAMPLE]
    alone = [k for k, line in enumerate(lines) if parse_number(line)]
    if alone and 2 * len(alone) >= len(lines) - alone[0] and not re.search(r"[,;\t|]", lines[max(alone[0] - 1, 0)]):
        return _NONE  # "40,5" under one name is one number

    def merit(separator: str) -> tuple[bool, int]:
        rows = list(islice(_rows(head, separator, origin), _SAMPLE))
        values = [sum(map(is_value, row.cells)) for row in rows if len(row.cells) > 1]
        return 0 in values and any(values), sum(values)

    merits = {separator: merit(separator) for separator in _SEPARATORS}
    best = max(merits, key=lambda separator: merits[separator])
    if merits[best][1]:
        return best
    return _SPACES if merit(_SPACES)[1] > len(lines) else max(_SEPARATORS, key=head.count)


def _refuse_open_quotes(rows: list[Row], separator: str, origin: str) -> None:
    """A quotation mark that is not closed swallows the rows below it."""
    for row in rows:
        for cell in row.cells:
            if "\n" not in cell:
                continue
            inner = (line.split(separator) for line in cell.split("\n")[1:])
            if any(len(parts) >= len(row.cells) and any(map(is_value, parts)) for parts in inner):
                raise InputError(f"{origin}, row {row.number}: a quotation mark is not closed. Close it, or remove it.")
