"""Screen every row of ChemSep's binary tables. `data_screen.py` runs this, and compares it with `pair_verdicts`.

The witnesses come with `thermo`: Dortmund UNIFAC and ChemSep's own Wilson fits for NRTL, and E-PPR78 for kij.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.constants import atm
from thermo.unifac import DOUFIP2016, DOUFSG, UNIFAC, UNIFAC_group_assignment_DDBST

from pivotflow.flowsheet import NRTL, Component, PengRobinson
from pivotflow.flowsheet.components.database import read_json
from pivotflow.flowsheet.components.names import identify
from pivotflow.flowsheet.components.pair_verdicts import FALSE_AZEOTROPE, FAR_FROM_PPR78, FAR_FROM_UNIFAC, MISPRINTED
from pivotflow.solver import InputError

FOLDER = "thermo/Interaction Parameters/"
X = np.array([0.002, 0.01, 0.03, 0.06, *np.linspace(0.1, 0.9, 9), 0.94, 0.97, 0.99, 0.998])
LIQUIDS = np.column_stack([X, 1 - X])
ROOM = 298.15  # K
FAR, NEAR = 0.15, 0.05  # in the vapour's mole fraction; half of all rows are within 0.03 of UNIFAC
LARGEST_STEP = 0.2  # of a kij from those of both its neighbours among the n-alkanes, or from zero among hydrocarbons
LARGEST_FACTOR = 2.0  # in the solubility of the lighter component


def rows(file: str) -> dict[str, dict[str, Any]]:
    return read_json(FOLDER + file)["data"]


def pairs(file: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each pair once."""
    return iter({" ".join(sorted(key.split())): row for key, row in rows(file).items()}.items())


def mislabelled() -> dict[str, str]:
    """The CAS numbers that the NRTL rows' names stand for, where a row has that of another formula."""
    found = {}
    for key, row in pairs("ChemSep/nrtl.json"):
        with suppress(InputError):
            named = {identify(name) for name in row["name"].split("/")}
            listed = {identify(cas) for cas in key.split()}
            if {c.formula for c in named} != {c.formula for c in listed} and all(c.industrial for c in named):
                found |= {right.cas: wrong.cas for right, wrong in zip(named - listed, listed - named)}
    return found


def nrtl_verdicts(right_numbers: dict[str, str]) -> Iterator[tuple[str, str | None]]:
    """Each pair with its fault: "" if it passes, and None if UNIFAC cannot tell."""
    for key, row in pairs("ChemSep/nrtl.json"):
        numbers = sorted(right_numbers.get(cas, cas) for cas in key.split())
        yield " ".join(numbers), _nrtl_fault(numbers) if 0 < row["alphaij"] < 1 else MISPRINTED


def _nrtl_fault(numbers: list[str]) -> str | None:
    package = NRTL(numbers)
    T = np.full(len(X), package.components.constant("Tb").min())
    for _ in range(40):  # to the bubble points at 1 atm; ln K rises by some 14 for each unit of ln T
        K = np.exp(package.phase("liquid", T, atm, LIQUIDS).ln_fugacity_coefficients)
        T = T / (1 + np.clip(np.log((K * LIQUIDS).sum(axis=1)) / 14, -0.05, 0.05))

    def vapor(ln_gamma: np.ndarray) -> np.ndarray:
        pressures = LIQUIDS * np.exp(ln_gamma + package.pure("ln_vapor_pressure", T[:, None]))
        return pressures[:, 0] / pressures.sum(axis=1)

    def azeotropes(y: np.ndarray) -> int:
        return np.count_nonzero(np.diff(np.sign(y - X)))

    by_groups, by_wilson = _unifac(numbers, T), _wilson(numbers, T)
    if by_groups is None:
        return None
    own, unifac = vapor(package.ln_activity_coefficients(package.phase("liquid", T, atm, LIQUIDS))), vapor(by_groups)
    wilson = None if by_wilson is None else vapor(by_wilson)
    if wilson is not None and azeotropes(own) != azeotropes(unifac) == azeotropes(wilson):
        return FALSE_AZEOTROPE
    is_confirmed = wilson is not None and abs(own - wilson).max() < NEAR
    return FAR_FROM_UNIFAC if abs(own - unifac).max() > FAR and not is_confirmed else ""


def _unifac(numbers: list[str], T: np.ndarray) -> np.ndarray | None:
    groups = [UNIFAC_group_assignment_DDBST(cas, "MODIFIED_UNIFAC") for cas in numbers]
    main = {DOUFSG[group].main_group_id for molecule in groups for group in molecule}
    if not all(groups) or any(j not in DOUFIP2016.get(i, {}) for i in main for j in main - {i}):
        return None
    model = UNIFAC.from_subgroups(300.0, [0.5, 0.5], groups, subgroups=DOUFSG, interaction_data=DOUFIP2016, version=1)
    return np.log([model.to_T_xs(t, x).gammas() for t, x in zip(T.tolist(), LIQUIDS.tolist())])


def _wilson(numbers: list[str], T: np.ndarray) -> np.ndarray | None:
    both_ways = [rows("ChemSep/wilson.json").get(" ".join(order)) for order in (numbers, numbers[::-1])]
    weights = [np.exp(row["aij"] + row["bij"] / T) for row in both_ways if row]
    if len(weights) < 2:
        return None
    first, second = X + weights[0] * (1 - X), 1 - X + weights[1] * X
    difference = weights[0] / first - weights[1] / second
    return np.column_stack([(1 - X) * difference - np.log(first), -X * difference - np.log(second)])


def replaced_kij() -> dict[str, float]:
    """The mean of the two neighbours among the n-alkanes, for a kij that stands out from both."""
    table = dict(pairs("ChemSep/pr.json"))
    numbers = {cas for key in table for cas in key.split()}
    alkanes = sorted((len(smiles), cas) for cas in numbers if set(smiles := identify(cas).smiles) == {"C"})
    found = {}
    for other in numbers:
        keys = [" ".join(sorted([other, alkane])) for _, alkane in alkanes]
        series = [(key, table[key]["kij"]) for key in keys if key in table]
        for (_, before), (key, kij), (_, after) in zip(series, series[1:], series[2:]):
            if min(abs(kij - before), abs(kij - after)) > LARGEST_STEP:
                found[key] = round((before + after) / 2, 4)
    return found


def kij_verdicts() -> Iterator[tuple[str, str | None]]:
    """Each pair with its fault: "" if it passes, and None if there is no witness."""
    predicted = rows("eppr78_common.json")
    for key, _ in pairs("ChemSep/pr.json"):
        components = sorted(map(Component.from_database, key.split()), key=lambda component: component.Tc or 0)
        package = PengRobinson(components)
        witness = predicted.get(key) or predicted.get(" ".join(key.split()[::-1]))
        if all(component.atoms.keys() == {"C", "H"} for component in components):
            if abs(package.kij[0, 1]) > LARGEST_STEP:
                yield key, MISPRINTED
                continue
            witness = witness or {"kij": 0.0}
        # The witnesses are for no stated temperature, so they count only for a solvent that is liquid at 298 K.
        if witness is None or abs(witness["kij"]) >= 1 or package.components.constant("Tc")[1] < 1.1 * ROOM:
            yield key, None
            continue
        own, other = (
            model.phase("liquid", ROOM, 50 * atm, [0.0, 1.0]).ln_fugacity_coefficients[0]
            for model in (package, PengRobinson(components, witness["kij"]))
        )
        is_far = abs(own - other) > np.log(LARGEST_FACTOR) and abs(package.kij[0, 1] - witness["kij"]) > LARGEST_STEP
        yield key, FAR_FROM_PPR78 if is_far else ""
