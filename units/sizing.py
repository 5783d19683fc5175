"""What the sizes of columns and of drums both rest on, as expressions that stay finite with no flow."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..flowsheet import Phase, PropertyPackage
from .rounding import at_least

LEAST_BUOYANCY = 0.05  # (ρL - ρV) / ρV, which would be zero at a critical point


def molar_volume(package: PropertyPackage, phase: Phase) -> Any:
    """m³/mol. A package that defines no volume would call its liquid an ideal gas, so the pure liquids' are taken."""
    if phase.kind == "liquid" and type(package).volume is PropertyPackage.volume:
        return phase.mean(phase.pure("liquid_volume"))
    return phase.volume


def mass_and_density(package: PropertyPackage, phase: Phase) -> tuple[Any, Any]:
    """kg/mol and kg/m³."""
    molar_mass = phase.mean(package.components.constant("molar_mass"))
    return molar_mass, molar_mass / molar_volume(package, phase)


def rising_velocity(capacity: Any, density_ratio: Any) -> Any:
    """Souders and Brown's limit for a vapour, in m/s like the `capacity`. The ratio is liquid over vapour."""
    return capacity * at_least(density_ratio - 1, LEAST_BUOYANCY, LEAST_BUOYANCY) ** 0.5


def diameter_of(area: Any) -> Any:
    """Of a circle."""
    return (4 / np.pi * area) ** 0.5
