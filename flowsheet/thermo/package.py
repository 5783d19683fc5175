"""The base class of property packages."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from copy import copy
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ...solver.errors import InputError
from ...solver.symbolic.quantities import Quantities
from ...solver.symbolic.store import Store
from ..components.component import Component
from .equilibrium import PhaseEquilibrium
from .flash_result import FlashResult, flash_to
from .fluid import Fluid, Phase
from .miscibility import Gap, miscibility_gaps
from .pair_matrices import LivePairs, pair_matrices
from .quick_phase import quick_phase, quickly
from .trial_phases import lacks_a_liquid

if TYPE_CHECKING:
    import pandas as pd


class PropertyPackage(Fluid):
    """Base of all property packages. To write one, override the four methods that take a `Phase`.

    They must work alike on NumPy arrays and on expressions, so use arithmetic and NumPy functions and no `if` on
    values. As it stands the class gives the ideal gas, so an override can add its departure to `super()`.

    Parameters
    ----------
    components
        Names, formulas, CAS numbers or `Component`s, in the order that arrays over components will have.
    liquids
        How many liquids a stream can hold: 1 or 2. By default it is 2 if some pair of the components does not mix.
    """

    def __init__(self, components: Iterable[str | Component], *, liquids: int | None = None) -> None:
        super().__init__(components)
        if isinstance(liquids, bool) or liquids not in (None, 1, 2):
            raise InputError(f"liquids is 1 or 2, or left out to have it found, but is {liquids!r}.")
        self._given_liquids = liquids
        self._pair_sources: dict[str, dict[str, str]] = {}

    def sources(self) -> pd.DataFrame:
        """The table or estimate behind each value: a row per component, then a row per pair that has parameters."""
        import pandas as pd

        return pd.concat([self.components.sources(), pd.DataFrame(self._present_sources())]).fillna("")

    def pair_source(self, keyword: str, i: int, j: int) -> str:
        """What `sources` says of a parameter for the components at two positions. Empty if the package has none."""
        first, second = (self.components.names[k] for k in sorted((i, j)))
        return self._present_sources().get(keyword, {}).get(f"{first} / {second}", "")

    def _present_sources(self) -> dict[str, dict[str, str]]:
        """A parameter that a flowsheet has changed counts as given."""
        if not self.live_pairs:
            return self._pair_sources
        sources = {keyword: dict(by_pair) for keyword, by_pair in self._pair_sources.items()}
        for keyword, places, _ in self.live_pairs.changed():
            sources.setdefault(keyword, {})[" / ".join(self.components.names[k] for k in sorted(places[0]))] = "given"
        return sources

    def check_parameter(self, keyword: str, i: int, j: int) -> None:
        """Refuse, or warn of, a binary parameter that is to become a variable, given its components' positions."""

    def live_copy(self, store: Store) -> Self:
        """For one flowsheet, whose variables are to stand for some parameters. It keeps the number of liquids."""
        live = self._without(*pair_matrices(type(self)))
        vars(live).update(live_pairs=LivePairs(self, store), liquids=self.liquids)
        return live

    def detached(self) -> Self:
        """Itself; or, of a flowsheet's copy, an ordinary package with the values that it has now."""
        if not self.live_pairs:
            return self
        fixed = self._without("live_pairs", "liquids")
        vars(fixed).update({keyword: np.array(getattr(self, keyword)) for keyword in pair_matrices(type(self))})
        vars(fixed).update(_pair_sources=self._present_sources())
        return fixed

    def _without(self, *attributes: str) -> Self:
        other = copy(self)
        for name in (*attributes, "phase_equilibrium", "_gaps"):
            vars(other).pop(name, None)
        return other

    @property
    def miscibility_gaps(self) -> list[Gap]:
        """The pairs of components that form two liquids somewhere between 0 and 200 °C."""
        if live := self.live_pairs:
            return live.memo.recall("gaps", live.levels().tobytes(), lambda: miscibility_gaps(self))
        return self._gaps

    @cached_property
    def _gaps(self) -> list[Gap]:
        return miscibility_gaps(self)

    @cached_property
    def liquids(self) -> int:  # pyright: ignore[reportIncompatibleMethodOverride]
        """How many liquids a stream can hold: as given, or else 2 if some pair of the components does not mix."""
        if not self.has_phases or not self.depends_on_composition:
            return 1
        return self._given_liquids or (2 if self.miscibility_gaps else 1)

    def liquid_and_vapor(self, T: np.ndarray, P: np.ndarray, x: np.ndarray, y: np.ndarray) -> tuple[Phase, Phase]:
        arrays = all(isinstance(item, np.ndarray) for item in (T, P, x, y))
        if not arrays or not T.shape == P.shape == x.shape[:-1] == y.shape[:-1] or T.ndim != 1:
            return super().liquid_and_vapor(T, P, x, y)
        return quick_phase(self, "liquid", T, P, x), quick_phase(self, "vapor", T, P, y)

    def _ln_K_of_even_mixture(self, T: np.ndarray, P: np.ndarray) -> np.ndarray:
        formula = super()._ln_K_of_even_mixture
        return quickly(self, "ln K", lambda T, P: (formula(T, P),), T, P)[0]

    def would_split(self, liquid: Phase) -> np.ndarray:
        """Whether a liquid of plain numbers, from `phase`, would part into two: one answer for each of its states."""
        shape = np.broadcast_shapes(liquid.x.shape, liquid.T.shape, liquid.P.shape)
        if not self.has_phases or not self.depends_on_composition:
            return np.zeros(shape[:-1], dtype=bool)
        T, P, x, ln_phi = (
            np.broadcast_to(values, shape).reshape(-1, shape[-1])
            for values in (liquid.T, liquid.P, liquid.x, liquid.ln_fugacity_coefficients)
        )
        return lacks_a_liquid(self, T[:, 0], P[:, 0], x, ln_phi).reshape(shape[:-1])

    @cached_property
    def phase_equilibrium(self) -> PhaseEquilibrium[PropertyPackage]:
        """What a stream of this package is made with."""
        return PhaseEquilibrium(self)

    def flash(
        self,
        z: Mapping[Any, float] | ArrayLike,
        T: Quantities | None = None,
        P: Quantities | None = None,
        vapor_fraction: Quantities | None = None,
        h: Quantities | None = None,
        s: Quantities | None = None,
        *,
        rtol: float = 1e-9,
    ) -> FlashResult:
        """The equilibrium state of a mixture, in plain numbers and with no flowsheet.

        Parameters
        ----------
        z
            Mole fractions or amounts, in the order of the components or by name. They are scaled to sum to one.
        T, P, vapor_fraction, h, s
            Any two: in K, Pa, a share of the moles, J/mol and J/(mol K), or as text with a unit. Arrays of them, or
            rows of `z`, give many states at once. Where two states fit, as in retrograde condensation, you get the
            one that is met first on cooling or compressing the vapour.
        rtol
            How closely to bracket a T or P that is not given.

        Examples
        --------
        >>> from pivotflow.flowsheet import Ideal
        >>> round(Ideal(["water"]).flash([1], P="1 atm", vapor_fraction=0).T, 1)
        373.1
        """
        given = {"T": T, "P": P, "vapor_fraction": vapor_fraction, "h": h, "s": s}
        return flash_to(self, z, {name: value for name, value in given.items() if value is not None}, rtol)


Equilibrium = PhaseEquilibrium[PropertyPackage]
