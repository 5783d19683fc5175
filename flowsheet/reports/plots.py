"""Plots of convergence, of profiles along units, and of the equations' structure."""

from __future__ import annotations

from enum import IntEnum
from itertools import pairwise
from math import ceil
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ...solver.diagnostics.analysis import Structure, incidence_of
from ...solver.errors import InputError, listing
from ...solver.pictures.colors import BLUE, INK, ORANGE, PAPER
from ...solver.pictures.figures import drawn
from ...solver.pictures.picture import Picture
from ...solver.pictures.text import shortened
from ...solver.result import Result
from .solution import Solution

_PIXELS = 280  # at most, along a side of the incidence matrix
_PANEL_WIDTH, _PANEL_HEIGHT = 3.2, 2.6  # inches
_DECISION_PIXELS = 4  # at least, so that the decisions of a large system can be seen
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class _Pixel(IntEnum):
    """What a pixel of the incidence matrix shows, in the order of its colour map."""

    EMPTY = 0
    DECISION_COLUMN = 1
    BLOCK = 2
    ENTRY_IN_BLOCK = 3
    ENTRY_OUTSIDE = 4
    DECISION = 5


def convergence_plot(result: Result | None) -> Picture:
    if result is None:
        raise InputError("There is no run to plot yet. Call solve(), minimize() or maximize() first.")
    history = result.history
    panels = 2 if result.objective is None else 3
    numbers = np.arange(1, len(history) + 1)

    def draw(figure: Figure) -> None:
        if not history:
            figure.text(0.5, 0.5, "The starting point was the solution, so there were no iterations.", ha="center")
            return
        row = figure.subplots(1, panels)
        residual, step = row[-2:]
        if result.objective is not None:
            _curves(row[0], "objective", "iteration", numbers, np.array([line.objective for line in history]))
        for axes, title, sizes in (
            (residual, "scaled residual", [line.infeasibility for line in history]),
            (step, "scaled step", [line.step for line in history]),
        ):
            powers = np.log10(np.clip(sizes, 1e-17, 1e300))
            _curves(axes, title, "iteration", numbers, powers)
            axes.set_ylim(np.floor(np.nanmin(powers)) - 0.4, np.ceil(np.nanmax(powers)) + 0.4)
            axes.yaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
            axes.yaxis.set_major_formatter(lambda power, _: "10" + str(round(power)).translate(_SUPERSCRIPTS))

    return drawn("Convergence", (3.3 * panels, _PANEL_HEIGHT if history else 0.5), draw)


def _curves(axes: Axes, title: str, along: str, x: np.ndarray, y: np.ndarray) -> list[Line2D]:
    axes.set(title=shortened(title, 40), xlabel=shortened(along, 40))
    if (x == x.round()).all():
        axes.xaxis.set_major_locator(MaxNLocator(7, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    return axes.plot(x, y, marker="o" if len(x) <= 30 else "")


def has_profiles(unit: object) -> bool:
    return callable(getattr(unit, "profiles", None))


def profile_plot(solution: Solution, found: Any) -> Picture:
    if not (has_profiles(found) and found in solution.units):
        others = listing((other.name for other in solution.units if has_profiles(other)), "or")
        advice = f"Pass {others}." if others else "Only a unit with a method profiles(), such as a Column, has them."
        raise InputError(f"{getattr(found, 'name', found)!r} is not a unit of this flowsheet with profiles. {advice}")
    solution.require("plot")
    (along, x), *panels = _profiles(found).items()
    names = [shortened(name, 24) for name in found.components.names]
    columns = len(panels) if len(panels) <= 4 else 3
    entry_width = 0.7 + 0.08 * max(map(len, names))  # inches, in the legend
    per_row = max(1, int(columns * _PANEL_WIDTH / entry_width))
    legend_rows = ceil(len(names) / per_row) if any(y.ndim == 2 for _, y in panels) else 0
    rows = ceil(len(panels) / columns)

    def draw(figure: Figure) -> None:
        by_component = []
        for k, (title, y) in enumerate(panels, 1):
            lines = _curves(figure.add_subplot(rows, columns, k), title, along, x, y)
            if y.ndim == 2:
                by_component = lines
        if by_component:
            # The names go in afterwards, since Matplotlib leaves out one that starts with an underscore.
            legend = figure.legend(by_component, ["-"] * len(names), loc="outside lower center", ncols=per_row)
            for text, name in zip(legend.get_texts(), names):
                text.set_text(name)

    return drawn(f"Profiles of {found.name}", (_PANEL_WIDTH * columns, _PANEL_HEIGHT * rows + 0.22 * legend_rows), draw)


def _profiles(unit: Any) -> dict[str, np.ndarray]:
    given = unit.profiles()
    count = len(unit.components)
    try:
        profiles = {str(key): np.asarray(values, dtype=float) for key, values in given.items()}
    except (AttributeError, TypeError, ValueError):
        profiles = {}
    x, *others = [*profiles.values()] or [np.zeros(0)]
    if not others or x.ndim != 1 or any(y.shape not in (x.shape, (len(x), count)) for y in others):
        shapes = {key: values.shape for key, values in profiles.items()}
        raise InputError(
            f"{unit.name}.profiles() must return a dict of numbers: first the n positions, then at least one array of "
            f"shape (n,) or (n, {count}). It gave {shapes or type(given).__name__}. For a variable, pass its .value."
        )
    return profiles


def incidence_plot(structure: Structure) -> Picture:
    if not structure.equations or not structure.variables:
        raise InputError("There are no equations to plot yet. Add a feed and units first.")
    image, extent = _incidence_image(structure)
    kinds = {"diagonal block": "#dcebf9", "entry in a block": BLUE, "entry outside": INK, "decision": ORANGE}
    colors = [PAPER, "#fdeadb", *kinds.values()]
    if not structure.decisions:
        del kinds["decision"]

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        axes.imshow(
            image, ListedColormap(colors), vmin=-0.5, vmax=5.5, extent=extent, interpolation="none", aspect="auto"
        )
        axes.set(xlabel="variables", ylabel="equations")
        axes.grid(False)
        axes.spines[:].set(visible=True, position=("outward", 2))
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(8, integer=True, steps=[1, 2, 5, 10]))
        patches = [Patch(color=color) for color in kinds.values()]
        figure.legend(patches, kinds, loc="outside lower center", ncols=4, handlelength=0.8)

    return drawn("Incidence matrix", (6.4, 6.4), draw)


def _incidence_image(structure: Structure) -> tuple[np.ndarray, tuple[float, float, float, float]]:
    """Codes of colours, in which a large system has several rows and columns to a pixel, and their extent."""
    incidence = incidence_of(structure)
    blocks, column_of, decisions = incidence.blocks, incidence.column_of, incidence.decisions
    matched = np.concatenate([np.zeros(0, dtype=int), *blocks])
    row_at = np.argsort(np.concatenate([matched, np.flatnonzero(column_of < 0)]))
    column_at = np.argsort(np.concatenate([column_of[matched], decisions]))
    rows, columns = row_at[incidence.pattern.rows], column_at[incidence.pattern.columns]
    per_pixel = ceil(max(structure.equations, structure.variables) / _PIXELS)
    pivoted = ceil(len(matched) / per_pixel)
    spare = ceil(len(decisions) / per_pixel)  # the decisions get pixels of their own
    if len(decisions) and per_pixel > 1:
        spare = max(spare, _DECISION_PIXELS)
    image = np.full((ceil(structure.equations / per_pixel), pivoted + spare), _Pixel.EMPTY, dtype=np.uint8)
    image[:, pivoted:] = _Pixel.DECISION_COLUMN
    ends = np.cumsum([0, *map(len, blocks)])
    for start, end in pairwise(ends.tolist()):
        span = slice(start // per_pixel, ceil(end / per_pixel))
        image[span, span] = _Pixel.BLOCK
    decided = columns >= len(matched)
    inside = np.searchsorted(ends, rows, "right") == np.searchsorted(ends, columns, "right")
    for code, chosen in ((_Pixel.ENTRY_OUTSIDE, ~decided & ~inside), (_Pixel.ENTRY_IN_BLOCK, ~decided & inside)):
        image[rows[chosen] // per_pixel, columns[chosen] // per_pixel] = code
    if len(decisions):
        first_pixels = (columns[decided] - len(matched)) * spare // len(decisions)
        width = spare // len(decisions) + 1 if per_pixel > 1 else 1
        for offset in range(width):
            place = (first_pixels + offset).clip(0, spare - 1)
            image[rows[decided] // per_pixel, pivoted + place] = _Pixel.DECISION
    return image, (0, image.shape[1] * per_pixel, image.shape[0] * per_pixel, 0)
