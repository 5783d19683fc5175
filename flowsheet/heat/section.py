"""A heat integration's part of the report."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from ..components.physical import zero_Celsius
from ..network.appendix import Appendix

if TYPE_CHECKING:
    from pandas import DataFrame

    from ...solver.pictures.picture import Picture


class IntegrationSection(Appendix):
    title = "Heat integration"

    def __init__(self, integration: Any) -> None:
        self.integration = integration

    def pictures(self) -> Iterator[Picture]:
        yield self.integration.composite_plot()
        yield self.integration.grand_composite_plot()

    def tables(self) -> dict[str, DataFrame]:
        from pandas import DataFrame

        from .plots import power_unit

        heat = self.integration
        duties = {name: duty.value for name, duty in heat.loads.items()}
        size, unit = power_unit(max(map(abs, duties.values())))

        def table(rows: dict[str, Any], *columns: str) -> DataFrame:
            return DataFrame(list(rows.values()), list(rows), list(columns))

        recovered = heat.recovered.value
        targets = {"hot utility": heat.hot_utility.value, "cold utility": heat.cold_utility.value}
        rows = {name: (value / size, (value + recovered) / size) for name, value in targets.items()}
        rows["recovered"] = recovered / size, 0.0
        caption = f"Targets of {heat.name}, at an approach of {heat.approach.value:.4g} K"
        tables = {caption: table(rows, f"integrated ({unit})", f"not integrated ({unit})")}
        if pinches := heat.pinches:
            rows = {f"pinch {k}": [T - zero_Celsius for T in pinch] for k, pinch in enumerate(pinches, 1)}
            tables[f"Pinches of {heat.name}"] = table(rows, "hot (°C)", "cold (°C)")
        if heat.utilities:
            rows = {
                name: ("heats" if level.is_hot else "cools", level.T.value - zero_Celsius, level.duty.value / size)
                for name, level in heat.utilities.items()
            }
            tables[f"Utilities of {heat.name}"] = table(rows, "", "T (°C)", f"duty ({unit})")
        rows = {name: (*(T - zero_Celsius for T in heat.range_of(name)), duty / size) for name, duty in duties.items()}
        tables[f"Loads of {heat.name}"] = table(rows, "from (°C)", "to (°C)", f"duty ({unit})")
        return tables
