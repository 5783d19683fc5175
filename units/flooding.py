"""The diameter of a column of sieve trays, by Fair's correlation for flooding."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..flowsheet import Phase, PropertyPackage, measured
from ..solver import Expression
from .rounding import at_least, at_most, limiting_weights
from .sizing import diameter_of, mass_and_density, rising_velocity

TRAY_SPACING = 0.61  # m; the usual 24 inches
FLOODING = 0.8  # the share of the flooding velocity to design for; a common choice
FLOW_PARAMETERS = (0.01, 1.0)  # the range of Fair's chart
CHART_TENSION = 0.020  # N/m; the surface tension for which the chart is drawn
# These keep the formulas finite with no flow, and at a critical point.
NO_FLOW = 1e-9  # kg/s, and m²
LEAST_SUBCRITICAL = 0.02  # 1 - T / Tc


class Load(NamedTuple):
    """What a stage needs, or each of an array of stages."""

    area: Any  # m², of the whole column
    flow_parameter: Any

    @property
    def diameter(self) -> Expression:
        return measured(diameter_of(self.area), "m")


def surface_tension(package: PropertyPackage, liquid: Phase) -> Any:
    """N/m, by Brock and Bird with mole averages, or the chart's own if a component lacks a constant.

    It is too high for water and alcohols, by up to 80 %, but the diameter goes only with its tenth root.
    """
    constants = np.array([[item.Tb, item.Tc, item.Pc] for item in package.components], dtype=float)
    Tb, Tc, Pc = constants.T
    if not (Tb < Tc).all() or np.isnan(Pc).any():
        return CHART_TENSION
    bar = Pc / 1e5
    Q = 0.1196 * (1 + Tb / Tc * np.log(bar / 1.01325) / (1 - Tb / Tc)) - 0.279
    scale = 1e-3 * bar ** (2 / 3) * Tc ** (1 / 3) * abs(Q)  # Q is near zero for helium, and may fall below
    subcritical = at_least(1 - liquid.T[..., 0] / liquid.mean(Tc), LEAST_SUBCRITICAL, LEAST_SUBCRITICAL)
    return liquid.mean(scale) * subcritical ** (11 / 9)


def stage_load(
    package: PropertyPackage, L: Any, liquid: Phase, V: Any, vapor: Phase, spacing: Any, flooding: Any
) -> Load:
    """For flows in mol/s, a tray spacing in m, and a share of the flooding velocity."""
    liquid_mass, liquid_density = mass_and_density(package, liquid)
    vapor_mass, vapor_density = mass_and_density(package, vapor)
    density_ratio = liquid_density / vapor_density
    rising = np.maximum(V, 0) * vapor_mass + NO_FLOW
    flow_parameter = L * liquid_mass / rising / density_ratio**0.5
    charted = at_least(flow_parameter, FLOW_PARAMETERS[0], FLOW_PARAMETERS[0] / 2)
    # Fair's chart (1961), as fitted by Lygeros and Magoulas (1986), in m/s.
    capacity = 0.0105 + 8.127e-4 * (1e3 * spacing) ** 0.755 * np.exp(-1.463 * charted**0.842)
    velocity = rising_velocity(capacity * (surface_tension(package, liquid) / CHART_TENSION) ** 0.2, density_ratio)
    # The downcomer takes 10 % of the area up to a flow parameter of 0.1, and 20 % from 1 on.
    downcomer = 0.1 + (at_most(at_least(flow_parameter, 0.1, 0.02), 1.0, 0.1) - 0.1) / 9
    return Load(rising / vapor_density / (flooding * velocity * (1 - downcomer)) + NO_FLOW, flow_parameter)


def _limiting(stages: Load, shares: Any) -> Load:
    weights = limiting_weights(stages.area, shares)
    return Load((weights * stages.area).sum(), (weights * stages.flow_parameter).sum())


def column_load(column: Any, spacing: Any = TRAY_SPACING, flooding: Any = FLOODING) -> Load:
    """That of a `Column`'s limiting stage."""
    package = column.properties
    liquid = package.phase("liquid", column.T, column.pressures, column.x)
    vapor = package.phase("vapor", column.T, column.pressures, column.y)
    return _limiting(stage_load(package, column.L, liquid, column.V, vapor, spacing, flooding), column.stage_shares)


def shortcut_load(column: Any, spacing: Any = TRAY_SPACING, flooding: Any = FLOODING) -> Load:
    """That of a `ShortcutColumn`'s top or bottom, with constant molar overflow."""
    package, feed, top, bottom = column.properties, column.inlet, column.overhead, column.bottoms
    boiling, vaporized = column.boiling_feed.h, column.vaporized_feed.h
    reflux = column.reflux_ratio * column.distillate.F
    overhead = reflux + column.distillate.F
    boilup = overhead - feed.F * (feed.h - boiling) / (vaporized - boiling)
    ends = [
        stage_load(package, reflux, top.liquid, overhead, top.vapor, spacing, flooding),
        stage_load(package, boilup + bottom.F, bottom.liquid, boilup, bottom.vapor, spacing, flooding),
    ]
    return _limiting(Load(*(np.stack(pair) for pair in zip(*ends))), 1.0)
