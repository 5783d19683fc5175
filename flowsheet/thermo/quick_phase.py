"""Phases of plain numbers for the flashes, whose most used properties run as tapes."""

from __future__ import annotations

from functools import cached_property, lru_cache
from weakref import WeakKeyDictionary

import numpy as np

from ...solver.compiler.formulas import Formula, Tapes
from ...solver.symbolic.primitives import Numeric
from .fluid import Fluid, Phase, PhaseKind
from .pair_matrices import pair_matrices

# For each package: its binary parameters when its tapes were begun, and those tapes.
_TAPES: WeakKeyDictionary[Fluid, tuple[list[bytes], Tapes]] = WeakKeyDictionary()
_LIBRARY = __name__.rpartition(".")[0]


class _QuickPhase(Phase):
    def __init__(
        self, package: Fluid, tapes: Tapes, kind: PhaseKind, T: np.ndarray, P: np.ndarray, x: np.ndarray
    ) -> None:
        super().__init__(package, kind, T, P, x)
        self._tapes = tapes
        self._state = T, P, x

    def _for_equilibrium(self, T: Numeric, P: Numeric, x: Numeric) -> tuple[Numeric, ...]:
        phase = self.properties.phase(self.kind, T, P, x)
        ln_phi = phase.ln_fugacity_coefficients + 0 * x
        return (ln_phi, phase.packing) if self.properties.phases_can_merge else (ln_phi,)

    def _per_state(self, method: str) -> np.ndarray:
        def formula(T: Numeric, P: Numeric, x: Numeric) -> tuple[Numeric]:
            return (getattr(self.properties.phase(self.kind, T, P, x), method),)

        return self._tapes.run((self.kind, method), formula, *self._state)[0]

    @cached_property
    def _equilibrium(self) -> tuple[np.ndarray, ...]:
        return self._tapes.run((self.kind, "equilibrium"), self._for_equilibrium, *self._state)

    @property
    def ln_fugacity_coefficients(self) -> np.ndarray:  # pyright: ignore[reportIncompatibleVariableOverride]
        return self._equilibrium[0]

    @property
    def packing(self) -> np.ndarray:  # pyright: ignore[reportIncompatibleVariableOverride]
        return self._equilibrium[1]


def quick_phase(package: Fluid, kind: PhaseKind, T: np.ndarray, P: np.ndarray, x: np.ndarray) -> Phase:
    """As `package.phase`, with a row per state."""
    tapes = _tapes_of(package)
    return _QuickPhase(package, tapes, kind, T, P, x) if tapes else package.phase(kind, T, P, x)


def quickly(package: Fluid, name: str, formula: Formula, *arrays: np.ndarray) -> tuple[np.ndarray, ...]:
    """Run a formula of a package's data, which is known by its `name`, as `Tapes.run` does."""
    tapes = _tapes_of(package)
    return tapes.run(name, formula, *arrays) if tapes else formula(*arrays)


def _tapes_of(package: Fluid) -> Tapes | None:
    """A tape holds a package's data as constants. So there are none where those may change unseen."""
    keywords = _matrices_of(type(package))
    if keywords is None or package.live_pairs:
        return None
    now = [getattr(package, keyword).tobytes() for keyword in keywords]
    known = _TAPES.get(package)
    if not known or known[0] != now:
        known = _TAPES[package] = now, Tapes()
    return known[1]


@lru_cache(maxsize=64)
def _matrices_of(kind: type[Fluid]) -> list[str] | None:
    """The keywords of the binary parameters of one of the library's packages, and None for any other."""
    return list(pair_matrices(kind)) if kind.__module__.startswith(_LIBRARY) else None
