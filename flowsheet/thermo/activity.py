"""Liquids described by activity coefficients, under an ideal gas."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from ...solver.errors import InputError
from ...solver.symbolic.primitives import Numeric
from ..components.component import Component
from ..components.physical import R, atm
from ..components.solubility import Solubility
from .dimers import Dimers, is_pairing_acid
from .fluid import Phase
from .henry import DissolvedGases
from .ideal import Ideal

if TYPE_CHECKING:
    import pandas as pd

_STEP = 1e-3  # relative, in 1/T


class ActivityModel(Ideal):
    """K = γ Psat / P. To write one, override `ln_activity_coefficients`; the excess properties follow from it.

    Parameters
    ----------
    components
        Names, formulas, CAS numbers or `Component`s.
    noncondensable, association, liquids
        As for `Ideal`.
    dimers
        If True, carboxylic acids pair up in the vapour, which changes K and the vapour's volume.
    """

    depends_on_composition = True  # pyright: ignore[reportAssignmentType]

    def __init__(
        self,
        components: Iterable[str | Component],
        *,
        noncondensable: Iterable[str | Component] = (),
        association: bool = True,
        liquids: int | None = None,
        dimers: bool | None = None,
    ) -> None:
        super().__init__(components, noncondensable=noncondensable, association=association, liquids=liquids)
        #: The pairs that follow Henry's law, by the positions of the gas and the solvent.
        self.solubilities: Mapping[tuple[int, int], Solubility] = {}
        self._dissolved: DissolvedGases | None = None
        self._component_sources: dict[str, dict[str, str]] = {}
        self._pair_acids(dimers, by_default=False)

    def _dissolve(self, solubilities: Mapping[tuple[int, int], Solubility]) -> None:
        """Add Henry's law for these pairs. It makes up what the activity coefficients lack, so they must be ready."""

        def ln_gamma(T: np.ndarray, x: np.ndarray) -> np.ndarray:
            return self.ln_activity_coefficients(self.phase("liquid", T, atm, x))

        # The functions are done with once they are fitted, and could not be pickled for a parallel sweep.
        self.solubilities = {k: Solubility(item.source, item.Tmin, item.Tmax) for k, item in solubilities.items()}
        dissolved = DissolvedGases(self.components, solubilities, ln_gamma)
        self._dissolved = dissolved if dissolved.has_terms else None
        for pair, solubility in solubilities.items():
            name = " / ".join(self.components.names[k] for k in sorted(pair))
            self._pair_sources.setdefault("henry", {})[name] = solubility.source

    def _pair_acids(self, dimers: bool | None, by_default: bool) -> None:
        if dimers is not None and not isinstance(dimers, bool):
            raise InputError(f"dimers is True or False, or left out, but is {dimers!r}.")
        acids = [k for k in self.associating.tolist() if is_pairing_acid(self.components[k])]
        if dimers and not acids and any(map(is_pairing_acid, self.components)):
            raise InputError("dimers=True needs the association that association=False leaves out. Drop one of them.")
        #: The positions of the acids whose dimers count in K.
        self.dimerizing = acids if (by_default if dimers is None else dimers) else []
        #: Whether the user said if they should.
        self.dimers_are_given = dimers is not None
        self._dimers = Dimers(self.components, acids) if self.dimerizing else None

    def sources(self) -> pd.DataFrame:
        """The table or estimate behind each value: a row per component, then a row per pair that has parameters."""
        table = super().sources()
        paired = {self.components.names[k]: "in K and volume" for k in self.dimerizing}
        for keyword, by_name in {**self._component_sources, "dimers": paired}.items():
            if by_name:
                table[keyword] = [by_name.get(name, "") for name in table.index]
        return table

    def ln_activity_coefficients(self, phase: Phase) -> Numeric:
        """ln γ of each component of a liquid, without what Henry's law adds."""
        raise NotImplementedError(f"{type(self).__name__} must define ln_activity_coefficients(self, phase).")

    def excess_enthalpy(self, phase: Phase) -> Numeric:
        """J/mol: R Σ x ∂ln γ/∂(1/T), by a central difference. Override it with the formula to save time."""
        T, P = phase.T[..., 0], phase.P[..., 0]
        colder, hotter = (
            self.ln_activity_coefficients(self.phase("liquid", T / (1 + step), P, phase.x)) for step in (_STEP, -_STEP)
        )
        return phase.mean(R * phase.T * (colder - hotter) / (2 * _STEP))

    def _ln_departures(self, phase: Phase) -> Numeric:
        """ln φ beyond that of `Ideal`. Only a vapour with no dimers has none."""
        if phase.kind == "vapor":
            return self._dimers.ln_fugacity_coefficients(phase) if self._dimers else None
        total = phase.once(self.ln_activity_coefficients)
        for term in filter(None, (self._dissolved, self._dimers)):
            total = total + term.ln_fugacity_coefficients(phase)
        return total

    def _heat_of_mixing(self, liquid: Phase) -> Numeric:
        heat = liquid.once(self.excess_enthalpy)
        return heat + self._dissolved.excess_enthalpy(liquid) if self._dissolved else heat

    def ln_fugacity_coefficients(self, phase: Phase) -> Numeric:
        ideal, departures = super().ln_fugacity_coefficients(phase), phase.once(self._ln_departures)
        return ideal if departures is None else ideal + departures

    def enthalpy(self, phase: Phase) -> Numeric:
        ideal = super().enthalpy(phase)  # which has the heat of the dimers
        return ideal if phase.kind == "vapor" else ideal + phase.once(self._heat_of_mixing)

    def entropy(self, phase: Phase) -> Numeric:
        entropy, departures = super().entropy(phase), phase.once(self._ln_departures)
        if phase.kind == "liquid":
            entropy = entropy + phase.once(self._heat_of_mixing) / phase.T[..., 0]
        return entropy if departures is None else entropy - R * phase.mean(departures)

    def volume(self, phase: Phase) -> Numeric:
        ideal = super().volume(phase)
        return ideal * self._dimers.compressibility(phase) if self._dimers and phase.kind == "vapor" else ideal

    def estimate_ln_K(self, T: np.ndarray, P: np.ndarray) -> np.ndarray:
        """Raoult's law."""
        return self._ln_raoult(self.phase("liquid", T, P, None))
