"""What is in each stream of a solved plant, for the audits that ask whether its data and its package suit it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import combinations

import numpy as np

from ..thermo.extended_fraction import EQUILIBRIUM, STEEPNESS, clipped
from ..thermo.fluid import Phase
from ..thermo.package import PropertyPackage
from ..thermo.states import States

# Both are empirical.
PRESENT = 0.01  # the mole fraction, in the stream or in one of its phases, from which a component counts
NEAR = 2.0  # the factor in pressure within which an error in K could bring a second phase
ROUNDING = 1e-6  # in a vapour fraction


class Survey:
    """Arrays with a row for each stream. Those that mark streams leave out the ones that do not flow."""

    def __init__(
        self,
        package: PropertyPackage,
        names: Sequence[str],
        states: States,
        phases: tuple[Phase, Phase],
        flowing: np.ndarray,
    ) -> None:
        self.package = package
        self.names = names
        self.states = states
        self.flowing = flowing
        self.x, self.y = (phase.x for phase in phases)
        self._distance = np.where(states.regime == EQUILIBRIUM, abs(states.theta - clipped(states.theta)), np.inf)
        self.saturated = flowing & (self._distance < ROUNDING)
        self.has_liquid = flowing & (states.theta < 1 - ROUNDING)
        self.has_vapor = flowing & (states.theta > ROUNDING)
        in_a_phase = np.maximum(self.x, self.y) * self.saturated[:, None]
        #: With a column for each component.
        self.present = flowing[:, None] & (np.maximum(states.z, in_a_phase) > PRESENT)
        self._meets = self.present.T & (self.has_liquid | self.saturated)

    @property
    def near_saturation(self) -> np.ndarray:
        return self.flowing & (self._distance < STEEPNESS * np.log(NEAR))

    @cached_property
    def pairs(self) -> list[tuple[int, int]]:
        """Each pair of tabulated compounds that meet in or over a liquid."""
        together = (self._meets @ self._meets.T).tolist()
        known = [k for k, component in enumerate(self.package.components) if component.cas and component.condensable]
        return [(i, j) for i, j in combinations(known, 2) if together[i][j]]

    def meeting(self, i: int, j: int) -> np.ndarray:
        """The streams in which a pair does so."""
        return self._meets[i] & self._meets[j]

    def first(self, rows: np.ndarray) -> str:
        """The name of the first of the marked streams."""
        return self.names[int(rows.argmax())]
