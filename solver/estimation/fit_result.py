"""What `fit` returns."""

from __future__ import annotations

from dataclasses import dataclass

from pandas import DataFrame, Series

from ..display import ShownAsText
from ..errors import counted
from ..pictures.picture import Picture
from .parity import ColumnUnit, parity_plot


@dataclass(frozen=True, repr=False, eq=False)
class Fit(ShownAsText):
    """The estimates, and how far they can be trusted. All numbers are in SI.

    Attributes
    ----------
    parameters
        A row for each, with its `value`, its standard error `std`, and the 95 % confidence limits `low` and `high`.
        `std` is infinite if the data do not determine the parameter, and NaN if that is on a bound.
    units
        Of the parameters, by name.
    correlation
        Of the estimates, with a row and a column for each parameter.
    sum_of_squares, degrees_of_freedom
        Of the residuals over their sigmas; and the readings that count, less the parameters that they determine.
    measured, predicted, residuals
        A row for each of the data and a column for each measured one. A residual is measured less predicted.
    missing
        How many readings the data lack, inputs included.
    left_out
        Why, for each row that has readings but takes no part.
    iterations
        The steps in the parameters.
    warnings, notes
        What casts doubt on the estimates, and what else is worth knowing, in words.
    """

    parameters: DataFrame
    units: dict[str, str]
    correlation: DataFrame
    sum_of_squares: float
    degrees_of_freedom: int
    measured: DataFrame
    predicted: DataFrame
    missing: int
    left_out: Series
    iterations: int
    warnings: list[str]
    notes: list[str]
    _shown: list[ColumnUnit]

    @property
    def residuals(self) -> DataFrame:
        return self.measured - self.predicted

    def parity_plot(self) -> Picture:
        """Predicted against measured, with a panel for each measured column in the unit of its header."""
        return parity_plot(self.measured, self.predicted, self._shown)

    def __repr__(self) -> str:
        table = self.parameters.assign(unit=list(self.units.values())) if any(self.units.values()) else self.parameters
        lines = [headline(self), table.to_string(float_format="{:.6g}".format)]
        return "\n".join([*lines, *self.warnings, *self.notes])


def headline(fit: Fit) -> str:
    counts = fit.residuals.notna().to_numpy()
    return (
        f"Fitted {counted(len(fit.parameters), 'parameter')} to {counted(int(counts.sum()), 'reading')} in "
        f"{counted(int(counts.any(axis=1).sum()), 'row')}, with a sum of squares of {fit.sum_of_squares:.6g}."
    )
