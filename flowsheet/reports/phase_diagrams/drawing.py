"""Draw the tables of phase diagrams."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ....solver.pictures.colors import BLUE, GREEN, GRID, INK, MUTED, ORANGE, PAPER
from ....solver.pictures.figures import drawn
from ....solver.pictures.picture import Picture
from ....solver.pictures.text import shortened

BAR = 1e5
_LINES = {"bubble": BLUE, "dew": ORANGE, "saturation": BLUE, "water dew": GREEN}
_MARKERS = {"azeotrope": "D", "cricondentherm": ">", "cricondenbar": "^"}
_TIE_LINES = 9  # about, across a region
_CORNERS = np.array([[0, 0], [0.5, 0.75**0.5], [1, 0]])  # of the triangle
_WIDE = 50  # the ratio of pressures from which their axis is logarithmic


def _picture(title: str, table: pd.DataFrame, notes: Sequence[str], draw: Callable[[Axes], None]) -> Picture:
    def on(figure: Figure) -> None:
        axes = figure.subplots()
        axes.set_prop_cycle(linestyle=["-"])
        axes.set_title(fill(title, 64))
        draw(axes)
        lines, labels = axes.get_legend_handles_labels()
        entries = dict(zip(labels, lines))
        words = "\n".join(fill(note, 88) for note in notes)
        if entries or words:
            columns = 2 if max(map(len, entries), default=0) > 18 else 4
            handles = list(entries.values())
            figure.legend(handles, list(entries), loc="outside lower center", ncols=columns, title=words or None)

    return replace(drawn(title, (6.0, 5.2), on), data=table, notes=tuple(notes))


def _mark(axes: Axes, x: float, y: float, point: str, detail: str = "") -> None:
    label = f"{point}: {detail}" if detail else point
    axes.plot(x, y, _MARKERS.get(point, "o"), color=INK, markersize=5, label=label, zorder=4, clip_on=False)


def _overlay(axes: Axes, x: np.ndarray, y: np.ndarray, color: str = INK) -> None:
    axes.plot(x, y, "o", color=color, markerfacecolor=PAPER, markersize=4.5, label="measured", zorder=3)


def _curves(table: pd.DataFrame) -> list[Any]:
    return [curve for _, curve in table.groupby("curve")]


def _region(axes: Axes, curve: Any, first: np.ndarray, second: np.ndarray) -> None:
    """Shade it between its two edges, each a row of points on the page. A vapour's is the second."""
    boils = curve["region"].iloc[0] == "vapor-liquid"
    color = BLUE if boils else GREEN
    axes.fill(*np.vstack([first, second[::-1]]).T, color=color, alpha=0.08, linewidth=0)
    axes.plot(*first.T, color=color, label="bubble" if boils else "two liquids")
    axes.plot(*second.T, color=ORANGE if boils else GREEN, label="dew" if boils else "two liquids")


def _three_phase_lines(table: Any, level: str) -> list[Any]:
    """The ends of the regions that meet at each."""
    ends = table[table["point"] == "three phases"]
    return [rows for _, rows in ends.groupby(np.log(ends[level]).round(6))]


def binary_picture(
    title: str, name: str, level: str, table: Any, notes: Sequence[str], measured: dict[str, np.ndarray]
) -> Picture:
    """T or P, whichever is the `level`, against the compositions."""
    scale, unit = (1.0, "K") if level == "T" else (BAR, "bar")

    def draw(axes: Axes) -> None:
        for curve in _curves(table):
            _region(axes, curve, *(np.column_stack([curve[key], curve[level] / scale]) for key in "xy"))
        for ends in _three_phase_lines(table, level):
            height, span = ends[level].iloc[0] / scale, ends[["x", "y"]].to_numpy()
            axes.plot([span.min(), span.max()], [height] * 2, color=INK, label=f"three phases: {height:.5g} {unit}")
            vapor = ends["y"][ends["region"] == "vapor-liquid"].to_numpy()
            if len(vapor) and span.min() < vapor[0] < span.max():
                _mark(axes, vapor[0], height, "azeotrope", f"heterogeneous, y = {vapor[0]:.3f}")
        for _, row in table[table["point"].isin(["azeotrope", "critical point"])].iterrows():
            height = row[level] / scale
            _mark(axes, row["x"], height, row["point"], f"{height:.5g} {unit}, x = {row['x']:.3f}")
        for key, color in (("x", BLUE), ("y", ORANGE)):
            if key in measured:
                _overlay(axes, measured[key], measured[level] / scale, color)
        if level == "P" and len(table) and table["P"].max() > _WIDE * table["P"].min() and table["P"].min() < BAR / 10:
            axes.set_yscale("log")
            axes.yaxis.set_major_formatter("{x:g}")
        quantity = "temperature" if level == "T" else "pressure"
        axes.set(xlim=(-0.005, 1.005), xlabel=f"mole fraction of {shortened(name)}", ylabel=f"{quantity} ({unit})")

    return _picture(title, table, notes, draw)


def xy_picture(title: str, name: str, table: Any, notes: Sequence[str], measured: dict[str, np.ndarray]) -> Picture:
    level = "T" if table["T"].nunique() > 1 else "P"

    def draw(axes: Axes) -> None:
        axes.plot([0, 1], [0, 1], color=MUTED, linewidth=0.8)
        for curve in _curves(table):
            axes.plot(curve["x"], curve["y"], color=BLUE, label="equilibrium")
        for ends in _three_phase_lines(table, level):
            axes.plot(ends["x"], ends["y"], color=GREEN, linestyle="--", label="two liquids")
            y = ends["y"].iloc[0]
            if ends["x"].min() < y < ends["x"].max():
                _mark(axes, y, y, "azeotrope", f"heterogeneous, y = {y:.3f}")
        for _, row in table[table["point"].isin(["azeotrope", "critical point"])].iterrows():
            _mark(axes, row["x"], row["y"], row["point"], f"x = {row['x']:.3f}")
        if measured:
            _overlay(axes, measured["x"], measured["y"])
        axes.set(xlim=(-0.005, 1.005), ylim=(-0.005, 1.005), aspect="equal")
        axes.set(xlabel=f"x, {shortened(name)} in the liquid", ylabel=f"y, {shortened(name)} in the vapour")

    return _picture(title, table, notes, draw)


def ternary_picture(
    title: str, names: Sequence[str], table: Any, notes: Sequence[str], measured: np.ndarray | None
) -> Picture:
    def draw(axes: Axes) -> None:
        _triangle(axes, names)
        for curve in _curves(table):
            x, y = (curve.iloc[:, first : first + 3].to_numpy() @ _CORNERS for first in (2, 5))
            _region(axes, curve, x, y)
            travelled = np.append(0, np.cumsum(sum(np.linalg.norm(np.diff(end, axis=0), axis=1) for end in (x, y))))
            count = int(np.clip(_TIE_LINES * travelled[-1], 3, _TIE_LINES + 3))
            for k in np.searchsorted(travelled, np.linspace(0, travelled[-1], count)[:-1]):
                axes.plot(*np.array([x[k], y[k]]).T, color=MUTED, linewidth=0.7, label="tie line")
            for k, point in enumerate(curve["point"]):
                if point == "three phases":
                    axes.plot(*np.array([x[k], y[k]]).T, color=INK, label=point)
                elif point:
                    _mark(axes, x[k, 0], x[k, 1], point)
        if measured is not None:
            _overlay(axes, *(measured @ _CORNERS).T)

    return _picture(title, table, notes, draw)


def _triangle(axes: Axes, names: Sequence[str]) -> None:
    axes.set(aspect="equal", xlim=(-0.14, 1.14), ylim=(-0.12, 0.95))
    axes.set_axis_off()
    for k, name in enumerate(names):
        own, after, before = np.roll(_CORNERS, -k, axis=0)
        axes.plot(*np.array([own, after]).T, color=MUTED, linewidth=0.8)
        for share in np.arange(1, 10) / 10:
            start, end = (share * own + (1 - share) * other for other in (before, after))
            axes.plot(*np.array([start, end]).T, color=GRID, linewidth=0.8, zorder=0)
            if round(10 * share) % 2 == 0:  # each scale grows toward its component's corner
                across, up = start + 0.045 * (before - after)
                axes.text(across, up, f"{share:.1f}", color=MUTED, ha="center", va="center")
        place = own + np.array([0, 0.045 if k == 1 else -0.085])
        axes.text(place[0], place[1], shortened(name, 24), ha="center", va="center", weight="bold")
    axes.text(1.1, 0.85, "mole fractions", color=MUTED, ha="right")


def envelope_picture(title: str, table: Any, notes: Sequence[str], measured: dict[str, np.ndarray]) -> Picture:
    def draw(axes: Axes) -> None:
        for curve in _curves(table):
            lines = curve["line"].to_numpy()
            for run in np.split(np.arange(len(lines)), np.flatnonzero(lines[1:] != lines[:-1]) + 1):
                part, line = curve.iloc[max(run[0] - 1, 0) : run[-1] + 1], lines[run[0]]
                axes.plot(part["T"], part["P"] / BAR, color=_LINES[line], label=line)
        for _, row in table[table["point"] != ""].iterrows():
            _mark(axes, row["T"], row["P"] / BAR, row["point"], f"{row['T']:.1f} K, {row['P'] / BAR:.4g} bar")
        if measured:
            _overlay(axes, measured["T"], measured["P"] / BAR)
        axes.set(xlabel="temperature (K)", ylabel="pressure (bar)", ylim=(0, None))

    return _picture(title, table, notes, draw)
