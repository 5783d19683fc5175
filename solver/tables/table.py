"""A table whose columns are read on demand, as numbers in SI."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, listing, warn
from ..symbolic.measures import Measure
from ..symbolic.reading import may_be_read_as, read
from ..symbolic.unit_text import read_unit
from .cells import Number, decimal_marks, is_missing, parse_number
from .grid import Uncalculated
from .headers import Header, folded, matches
from .spellings import is_percent_by_mass_or_volume, is_surely_unit, respelled
from .stamps import is_stamp

_UNITS_OR_LABELS = ("in", "min")


@dataclass(eq=False)
class Table:
    """Named columns of cells. A name is matched whatever its case and spaces, with or without its unit."""

    origin: str  # the file and its sheet, or "the table", for messages
    headers: list[Header]
    cells: list[list[Any]]  # by column
    rows: pd.Index  # what messages call the rows: their numbers in a file, or a DataFrame's index
    labels: pd.Index  # the time stamps if there are any, or else `rows`
    separator: str | None = None

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, name: str) -> bool:
        return bool(matches(str(name), self.headers))

    @property
    def names(self) -> list[str]:
        """The headers without their units. Those that differ only there, as "T (in)" and "T (out)" may, stay whole."""
        counts = Counter(header.name for header in self.headers)
        shortened = Counter(header.text.partition("(")[0].strip() for header in self.headers)
        return [h.name if max(counts[h.name], shortened[h.name]) == 1 else h.text for h in self.headers]

    def unit(self, name: str) -> str:
        """The unit in the column's header, or ""."""
        return self.headers[self._position(name)].unit

    def text(self, name: str) -> list[str]:
        """A column of names or remarks. An empty cell is ""."""
        cells = self.cells[self._position(name)]
        return [cell if isinstance(cell, str) else "" if is_missing(cell) else str(cell) for cell in cells]

    def has_numbers(self, name: str) -> bool:
        """False for a column of time stamps or remarks, and for one that has no reading at all."""
        return any(
            not is_missing(cell) and (isinstance(cell, Uncalculated) or parse_number(cell))
            for cell in self.cells[self._position(name)]
        )

    def column(self, name: str, measure: Measure, *, difference: bool = False) -> np.ndarray:
        """A column in the unit of a scalar's measure, with NaN for the missing readings.

        With `difference`, as for standard deviations, °C and barg take no offset.
        """
        numbers, units = self.written(name, measure)
        measure = measure.as_difference if difference else measure
        position = self._position(name)
        header = self.headers[position]
        present = ~np.isnan(numbers)
        values = numbers.copy()
        for unit in dict.fromkeys(units[present].tolist()):
            chosen = present & (units == unit)
            where = self._where(position, None if unit == header.unit else int(np.argmax(chosen)))
            values[chosen] = convert(numbers[chosen], unit, measure, where)
        bare = present & (units == "")
        if bare.any() and not np.array_equal(values, numbers, equal_nan=True):
            raise InputError(
                f"{self._where(position, int(np.argmax(bare)))}: this number has no unit, though others in its column "
                "have one. Give it one, or put the unit in the header."
            )
        return values

    def value(self, name: str, row: int, measure: Measure, *, unit: str = "") -> float:
        """One cell, by its position, for a table with a row per quantity. `unit` serves if it has none of its own."""
        position = self._position(name)
        number, own = self._read(position, row)
        unit = own or unit or self.headers[position].unit
        return number if math.isnan(number) else float(convert(number, unit, measure, self._where(position, row)))

    def written(self, name: str, measure: Measure | None = None) -> tuple[np.ndarray, np.ndarray]:
        """A column's numbers, not converted, and the unit of each: its own, or else the header's."""
        position = self._position(name)
        pairs = [self._read(position, row) for row in range(len(self))]
        unit = self._unit_for(position, str(name), measure)
        numbers = np.array([number for number, _ in pairs], dtype=float)
        return numbers, np.array([own or unit for _, own in pairs], dtype=object)

    def _unit_for(self, position: int, asked: str, measure: Measure | None) -> str:
        header = self.headers[position]
        if header.second_unit and not _are_alike(header.unit, header.second_unit):
            raise InputError(
                f"{self._where(position)} has two units, {header.unit!r} and {header.second_unit!r}. Remove one."
            )
        if measure is None:
            return header.unit
        if not header.unit:
            return header.likely_unit if _fits(header.likely_unit, measure) else ""
        is_asked_whole = folded(asked) == folded(header.text) != folded(header.name)
        if is_asked_whole and header.unit.casefold() in _UNITS_OR_LABELS and not _fits(header.unit, measure):
            return ""  # "T (in)" is the inlet's, and "P (min)" the lowest
        return header.unit

    def _position(self, name: str) -> int:
        found = matches(str(name), self.headers)
        if len(found) == 1:
            return found[0]
        texts = [header.text for header in self.headers]
        if found:
            both = listing(repr(texts[k]) for k in found)
            raise InputError(
                f"{name!r} fits {len(found)} columns of {self.origin}: {both}. "
                "Give the whole header, or rename one of them."
            )
        by_name = {folded(header.name): header.text for header in self.headers}
        near = [text for key, text in by_name.items() if key.startswith(folded(str(name)) + "(")]
        hint = " What it has in brackets is not a known unit, so it is part of the name." if near else ""
        near += [by_name[key] for key in get_close_matches(folded(str(name)), by_name) if by_name[key] not in near]
        guess = f" Did you mean {listing(map(repr, near), 'or')}?" if near else ""
        known = listing(map(repr, texts), most=20)
        raise InputError(f"There is no column {name!r} in {self.origin}.{guess}{hint} Its columns are {known}.")

    def _where(self, position: int, row: int | None = None) -> str:
        place = "" if row is None else f", row {self.rows[row]}"
        return f"In {self.origin}{place}, column {self.headers[position].text!r}"

    def _read(self, position: int, row: int) -> tuple[float, str]:
        cell = self.cells[position][row]
        if isinstance(cell, float) and not math.isinf(cell):
            return cell, ""
        number = parse_number(cell)
        if number is None:
            if is_missing(cell):
                return math.nan, ""
            raise InputError(f"{self._where(position, row)}: {_fault(cell)}")
        values = set(number.by_mark.values())
        value = values.pop() if len(values) == 1 or not isinstance(cell, str) else self._settled(number, position, row)
        if math.isinf(value):
            raise InputError(f"{self._where(position, row)}: {cell!r} is not finite. Correct it, or empty the cell.")
        return value, number.unit

    def _settled(self, number: Number, position: int, row: int) -> float:
        """A number such as 1,500, by the decimal mark of its column, or else of the whole table."""
        cell = self.cells[position][row]
        marks = self._marks[position] or set().union(*self._marks)
        if len(marks) == 1:
            return number.by_mark[next(iter(marks))]
        # With no sign of decimal commas, 1.500 is what it seems, unless it stands among whole numbers.
        if not marks and "." in cell and self.separator != ";" and (self.separator == "," or not self._whole[position]):
            return number.by_mark["."]
        small, large = sorted(number.by_mark.values(), key=abs)
        raise InputError(
            f"{self._where(position, row)}: {cell!r} may be {small:g} or {large:g}, and the other numbers don't tell "
            f"which. Write it without a mark for thousands, or with a fourth decimal."
        )

    @cached_property
    def _marks(self) -> list[set[str]]:
        """For each column, the decimal marks that its texts prove."""
        texts = ({cell for cell in cells if isinstance(cell, str) and not is_stamp(cell)} for cells in self.cells)
        return [decimal_marks(map(parse_number, column)) for column in texts]

    @cached_property
    def _whole(self) -> list[bool]:
        """For each column, whether it has a whole number other than zero."""
        return [any(isinstance(c, str) and c.isdigit() and c != "0" for c in cells) for cells in self.cells]


def convert(numbers: Any, unit: str, measure: Measure, where: str) -> np.ndarray:
    """Numbers in a unit as a header spells it, in the unit of a measure."""
    try:
        spelled = respelled(unit)
        read_unit(spelled or "%")
    except InputError as error:
        raise InputError(f"{where}: its unit can't be read. {error}") from None
    if not spelled:
        return np.asarray(numbers)
    if is_percent_by_mass_or_volume(unit):
        warn(f"{where}: {unit} is divided by 100, and is not converted to a mole fraction.")
    step, zero = step_and_zero(spelled, measure, where)
    return numbers * step + zero


def step_and_zero(unit: str, measure: Measure, where: str) -> tuple[np.ndarray, np.ndarray]:
    """A step of one in a unit, and the zero of its scale, in the unit of a measure."""
    return read(f"1 {unit}", measure.as_difference, where), read(f"0 {unit}", measure, where)


def _fits(unit: str, measure: Measure) -> bool:
    if unit.casefold() not in _UNITS_OR_LABELS and not is_surely_unit(unit):
        return False
    return may_be_read_as(f"1 {respelled(unit)}", measure)


def _are_alike(first: str, second: str) -> bool:
    try:
        return read_unit(respelled(first)) == read_unit(respelled(second))
    except InputError:
        return False


def _fault(cell: Any) -> str:
    if isinstance(cell, Uncalculated):
        return f"the formula {cell} was saved without its result. Open the workbook in a spreadsheet, and save it."
    if is_stamp(cell):
        return f"{str(cell)!r} is a date or a time, and not a number. Correct the cell, or its format."
    return f"{str(cell)[:60]!r} is not a number. Correct it, or empty the cell if the reading is missing."
