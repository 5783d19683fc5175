"""Plots of composite and grand composite curves."""

from __future__ import annotations

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...solver.pictures.colors import BLUE, INK, MUTED, ORANGE
from ...solver.pictures.figures import drawn
from ...solver.pictures.picture import Picture
from ...solver.pictures.text import shortened
from ..components.physical import zero_Celsius
from .tables import Curve, Curves
from .utilities import Level

SIZE = 6.4, 4.0  # inches
_POWERS = ((1e6, "MW"), (1e3, "kW"))


def power_unit(largest: float) -> tuple[float, str]:
    """The size in W and the name of a unit that suits some duties."""
    return next(((size, name) for size, name in _POWERS if largest >= 2 * size), (1.0, "W"))


def _axes(figure: Figure, title: str, unit: str, temperature: str) -> Axes:
    axes = figure.subplots()
    axes.set(title=shortened(title, 60), xlabel=f"heat ({unit})", ylabel=f"{temperature} (°C)")
    return axes


def composite_plot(name: str, curves: Curves, cold_utility: float, pinches: Sequence[tuple[float, float]]) -> Picture:
    title = f"Composite curves of {name}"
    size, unit = power_unit(max(curves.hot.total, cold_utility + curves.cold.total))

    def draw(figure: Figure) -> None:
        axes = _axes(figure, title, unit, "temperature")
        axes.plot(curves.hot.heat / size, curves.hot.T - zero_Celsius, color=ORANGE, label="hot")
        axes.plot((curves.cold.heat + cold_utility) / size, curves.cold.T - zero_Celsius, color=BLUE, label="cold")
        for k, pinch in enumerate(pinches):
            heat = curves.pinch_heat(pinch, cold_utility) / size
            ends = [T - zero_Celsius for T in pinch]
            axes.plot([heat, heat], ends, color=INK, marker="o", linewidth=1, label=None if k else "pinch")
        axes.legend(loc="upper left")

    return drawn(title, SIZE, draw)


def grand_composite_plot(name: str, cascade: Curve, approach: float, levels: Sequence[Level]) -> Picture:
    title = f"Grand composite curve of {name}"
    size, unit = power_unit(cascade.heat.max(initial=0.0))

    def draw(figure: Figure) -> None:
        axes = _axes(figure, title, unit, "shifted temperature")
        axes.plot(cascade.heat / size, cascade.T - zero_Celsius, color=INK)
        axes.axvline(0, color=MUTED, linewidth=0.8)
        for is_hot, color, shift in ((True, ORANGE, -approach / 2), (False, BLUE, approach / 2)):
            used = 0.0
            for level in (level for level in levels if level.is_hot == is_hot):
                T, duty = level.T.value + shift - zero_Celsius, level.duty.value / size
                axes.plot([used, used + duty], [T, T], color=color, linewidth=2.5, solid_capstyle="butt")
                label = f"{shortened(level.name, 24)}, {duty:.4g} {unit}"
                axes.annotate(label, (used, T), (3, 4), textcoords="offset points", color=color)
                used += duty
        axes.margins(y=0.08)

    return drawn(title, SIZE, draw)
