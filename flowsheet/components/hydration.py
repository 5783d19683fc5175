"""Henry's constants of hydrocarbons in water, as sums over their groups.

Unlike Sander's averages they vary smoothly along a series, and have the curvature that hot water needs.
"""

from __future__ import annotations

from math import log

import numpy as np

from .component import Component
from .correlations import T_REFERENCE
from .groups import tabulated_groups
from .physical import R, bar
from .solubility import Solubility

# From the ideal gas at 1 bar to 1 mol/kg in water, at 298.15 K: the Gibbs energy and the enthalpy in kJ/mol, and the
# heat capacity in J/(mol K). Chains are from Plyasunov and others (2004), and double bonds and rings from Plyasunov and
# Shock (Geochim. Cosmochim. Acta 64 (2000) 439), both as the AqOrg package tabulates them.
_ANY_MOLECULE = np.array([7.95, -2.29, 0])
_CH3, _CH2, _CH = np.array([[3.72, -8.19, 132], [0.68, -3.52, 62], [-1.93, 2.34, -17]])
_AROMATIC_C = np.array([-3.85, -0.67, -50])
_BY_SUBGROUP = {  # by its number in UNIFAC's Dortmund tables
    1: _CH3,
    2: _CH2,
    3: _CH,
    4: (-4.6, 10.87, -97),  # C
    5: (1.5, -10.5, 170),  # CH2=CH
    6: (-2.41, -6.8, 105),  # CH=CH
    7: (-2.41, -6.8, 105),  # CH2=C
    8: (-6.32, -3.1, 40),  # CH=C
    70: (-10.23, 0.6, -25),  # C=C
    9: (-0.65, -5.0, 48),  # aromatic CH
    10: _AROMATIC_C,
    11: _AROMATIC_C + _CH3,
    12: _AROMATIC_C + _CH2,
    13: _AROMATIC_C + _CH,
    78: (0.83, -5.36, 79),  # CH2 in a ring
    79: (-1.03, -2.4, -50),  # CH in a ring
    80: (-2.72, 5.6, -97),  # C in a ring, which has no heat capacity of its own and takes a chain's
}
_MOLALITY_OF_WATER = 55.508  # mol/kg
_RANGE = (273.15, 450.0)  # K; the heat capacity is taken as constant


def by_groups(component: Component) -> Solubility | None:
    """In water. None unless it is a hydrocarbon whose groups all have values."""
    groups = tabulated_groups(component)[0]
    if not groups or not groups.keys() <= _BY_SUBGROUP.keys():
        return None
    total = _ANY_MOLECULE + sum(count * np.array(_BY_SUBGROUP[number]) for number, count in groups.items())
    gibbs, enthalpy, capacity = (total * [1e3, 1e3, 1]).tolist()

    def ln_constant(T: float) -> float:
        at_reference = log(_MOLALITY_OF_WATER * bar) + gibbs / (R * T_REFERENCE)
        curvature = capacity / R * (T_REFERENCE / T - 1 + log(T / T_REFERENCE))
        return at_reference + enthalpy / R * (1 / T - 1 / T_REFERENCE) - curvature

    return Solubility("Plyasunov-Shock groups", *_RANGE, ln_constant)
