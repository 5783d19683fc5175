"""Tables of data as people keep them: CSV, TSV and xlsx files, and DataFrames, with units in their headers.

A file becomes a `Grid` of cells (`delimited`, `workbook`), in which `layout` finds the headers and the rows of data.
A `Table` reads a column's cells only when it is asked for them, so the other columns may hold anything.
"""

from .headers import folded
from .sources import read_table
from .table import Table, step_and_zero

__all__ = ["Table", "folded", "read_table", "step_and_zero"]
