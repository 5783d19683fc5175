"""The parity plot: what the model predicts, against what was measured."""

from __future__ import annotations

from math import ceil
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from pandas import DataFrame

from ..pictures.colors import MUTED
from ..pictures.picture import Picture
from ..pictures.text import shortened
from ..symbolic.measures import Measure
from ..tables import step_and_zero

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

ACROSS, MOST_PANELS = 3, 24
PANEL = 3.1  # inches
MOST_DRAWN = 1000  # points in a panel; more are drawn as one image, which keeps the file small


class ColumnUnit(NamedTuple):
    """How a column was written: its meter's `measure`, and the `unit` in its header, or ""."""

    measure: Measure
    unit: str

    @property
    def label(self) -> str:
        return self.unit or self.measure.unit or ""

    def from_si(self, values: np.ndarray) -> np.ndarray:
        if not self.unit:
            return values
        step, zero = step_and_zero(self.unit, self.measure, self.unit)
        return (values - zero) / step


def parity_plot(measured: DataFrame, predicted: DataFrame, shown: list[ColumnUnit]) -> Picture:
    from ..pictures.figures import drawn

    count = min(len(shown), MOST_PANELS)
    across = min(count, ACROSS)
    down = ceil(count / across)

    def panel(axes: Axes, k: int) -> None:
        x, y = (shown[k].from_si(table.iloc[:, k].to_numpy()) for table in (measured, predicted))
        unit = f", {shortened(shown[k].label, 16)}" if shown[k].label else ""
        axes.set(title=shortened(str(measured.columns[k])), xlabel=f"measured{unit}", ylabel=f"predicted{unit}")
        is_point = np.isfinite(x + y)
        if is_point.any():
            ends = [np.min([x[is_point], y[is_point]]), np.max([x[is_point], y[is_point]])]
            axes.plot(ends, ends, color=MUTED, linewidth=0.8)
            axes.plot(x[is_point], y[is_point], "o", rasterized=is_point.sum() > MOST_DRAWN)
        axes.locator_params(nbins=5)

    def draw(figure: Figure) -> None:
        for k in range(count):
            panel(figure.add_subplot(down, across, k + 1), k)
        if count < len(shown):
            figure.suptitle(f"The first {count} of {len(shown)} measured columns")

    return drawn("Parity plot", (PANEL * across, PANEL * down), draw)
