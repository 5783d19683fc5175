"""Material balances alone, for early design."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ...solver.errors import InputError
from ...solver.symbolic.primitives import Numeric
from ...solver.symbolic.quantities import Quantity, to_si
from ..components.component import Component
from ..components.components import Components
from ..components.correlations import T_REFERENCE
from .fluid import Phase
from .package import PropertyPackage


class BalanceOnly(PropertyPackage):
    """Components are mere labels, and flows are in whatever one unit you choose.

    Streams are one liquid phase. They still carry T and P, which feeds may leave out. Every component has the same
    `heat_capacity`, so mixing averages temperatures, and a duty is sensible heat at that value and nothing more.

    Parameters
    ----------
    components
        Labels, or `Component`s where molar masses or formulas are wanted.
    heat_capacity
        In J/(mol K).
    """

    has_phases = False

    def __init__(self, components: Iterable[str | Component], heat_capacity: Quantity = 100.0) -> None:
        super().__init__(Components(components, labels_only=True))
        self.heat_capacity = float(to_si(heat_capacity, "J/mol/K", "heat_capacity"))
        if not 0 < self.heat_capacity < np.inf:
            raise InputError(f"heat_capacity must be positive, but is {heat_capacity!r}.")

    def enthalpy(self, phase: Phase) -> Numeric:
        return phase.mean(self.heat_capacity * (phase.T - T_REFERENCE))

    def _unknown(self, what: str) -> InputError:
        return InputError(
            f"BalanceOnly knows no {what}. Use units that need only balances, such as ComponentSeparator, "
            "or a package with properties, such as Ideal."
        )

    def ln_fugacity_coefficients(self, phase: Phase) -> Numeric:
        raise self._unknown("phase equilibrium")

    def entropy(self, phase: Phase) -> Numeric:
        raise self._unknown("entropy")

    def volume(self, phase: Phase) -> Numeric:
        raise self._unknown("density")
