"""Henry's constant where none is tabulated: the gas's fugacity at infinite dilution, by Peng and Robinson.

For hydrogen, nitrogen and methane in common solvents that is within about a factor of two. The ideal solubility is
up to seven times too high, and often has the wrong slope.
"""

from __future__ import annotations

from math import log

import numpy as np

from ..components.binaries import pair_doubt
from ..components.component import Component
from ..components.database import WATER
from ..components.physical import atm
from ..components.solubility import IDEAL_SOLUBILITY, Solubility, is_gas
from .cubic import PengRobinson

_COLDEST = 200.0  # K
_HOTTEST = 0.8  # times the solvent's Tc; nearer to it no activity model holds
_PURE_SOLVENT = np.array([0.0, 1.0])


def estimated_solubility(gas: Component, solvent: Component) -> Solubility:
    """The ideal solubility is left for what the cubic cannot take, and for a solvent that is a gas itself."""
    has_constants = all(item.volatile and item.Tc and item.Pc and item.omega is not None for item in (gas, solvent))
    Tmax = _HOTTEST * (solvent.Tc or 0.0)
    if not has_constants or is_gas(solvent) or solvent.cas == WATER or Tmax <= _COLDEST:
        return IDEAL_SOLUBILITY
    cubic = PengRobinson([gas, solvent], kij=0.0 if pair_doubt("kij", gas, solvent) else None)

    def ln_constant(T: float) -> float:
        P = atm + float(np.exp(cubic.pure("ln_vapor_pressure", T)[1]))
        return float(cubic.phase("liquid", T, P, _PURE_SOLVENT).ln_fugacity_coefficients[0]) + log(P)

    return Solubility("Peng-Robinson estimate", _COLDEST, Tmax, ln_constant)
