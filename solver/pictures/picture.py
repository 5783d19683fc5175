"""A picture to show in a notebook, to save, or to put in a report."""

from __future__ import annotations

from dataclasses import dataclass, field
from os import PathLike
from typing import TYPE_CHECKING

from ..errors import InputError
from ..files import as_path, atomic_write

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Picture:
    """It shows itself in Jupyter. `svg` is its text.

    A phase diagram also has its numbers in `data`, in SI, and the remarks that are printed under it in `notes`.
    """

    title: str
    svg: str = field(repr=False)
    data: pd.DataFrame | None = field(default=None, repr=False, compare=False)
    notes: tuple[str, ...] = field(default=(), repr=False)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the picture to an SVG file."""
        if as_path(path).suffix.lower() != ".svg":
            raise InputError(f"Pictures are saved as SVG, so {str(path)!r} will not do. End the name with .svg.")
        atomic_write(path, self.svg)

    def _repr_svg_(self) -> str:
        return self.svg
