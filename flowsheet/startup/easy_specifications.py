"""Choose specifications with which a unit can be solved alone, whatever its inlets turn out to be."""

from __future__ import annotations

from enum import IntEnum

import numpy as np

from ...solver.structure import matching_that_avoids, unmatched_columns
from ...solver.symbolic.variables import indices_of
from ..network.unit import Unit
from .section import Section

EXTENSIVE = ("mol/s", "kg/s", "W")  # a value that suits the whole plant may be absurd for a first trickle
LAST_RANK = 5  # that of a mole fraction; what ranks lower is never chosen


class Ease(IntEnum):
    """Which of the user's specifications are kept."""

    ALL = 0
    INTENSIVE = 1  # not flows, duties other than zero, or purities
    USUAL = 2  # nor results, such as an exchanger's outlet temperature


class _Tier(IntEnum):
    """The order in which variables are chosen to be fixed. The rest follow by their rank."""

    USUAL_SPECIFICATION = 0
    KEPT_SPECIFICATION = 1
    HELD = 2
    ASSUMED = 3
    USUAL = 4
    SET_ASIDE = 5


def make_square(section: Section, ease: Ease, held: np.ndarray, assumed: dict[int, float]) -> None:
    """Fix and free the variables of one unit's section until it has as many unknowns as equations.

    First come the specifications that are kept. Next are the free variables that `held` marks, at their present
    values, and then what the unit has `assumed`.
    """
    store, variables, unit = section.store, section.variables, section.units[0]
    group_of = np.searchsorted([group.start for group in unit.groups], variables, side="right") - 1
    ranks = np.array([group.rank for group in unit.groups], dtype=int)[group_of]
    movable = np.array([not group.constant for group in unit.groups], dtype=bool)[group_of]
    extensive = np.array([group.measure.unit in EXTENSIVE for group in unit.groups], dtype=bool)[group_of]
    extensive &= (store.value[variables] != 0) & bool(unit.inlets)
    fixed = store.fixed[variables]
    saturation = np.isin(variables, [indices_of(stream.vapor_fraction) for stream in unit.streams])
    is_inner = saturation & (ranks > 1)  # such as that a condenser is at its bubble point
    is_kept = (ease == Ease.ALL) | is_inner | (~extensive & (ranks <= (1 if ease == Ease.INTENSIVE else 0)))
    is_adiabatic = np.array([group.measure.unit == "W" for group in unit.groups], dtype=bool)[group_of] & ~extensive
    preferred = {index: k for k, index in enumerate(assumed)}
    place = np.array([preferred.get(index, len(preferred)) for index in variables.tolist()], dtype=int)
    tiers = np.select(
        [
            fixed & is_kept & (ranks == 0),
            fixed & (is_kept | is_adiabatic),
            ~fixed & held & is_kept & (ranks <= 1),
            place < len(preferred),
            ~fixed & (ranks == 0),
            fixed,
        ],
        list(_Tier),
        _Tier.SET_ASIDE + ranks,
    )[movable]
    candidates = variables[movable]
    order = np.lexsort((store.changed_at[candidates], place[movable], tiers))
    order = order[tiers[order] <= _Tier.SET_ASIDE + LAST_RANK]
    pattern = section.problem(section.rows, candidates).sparsity.matrix()
    chosen = unmatched_columns(matching_that_avoids(pattern, order), len(candidates))
    store.fixed[candidates] = False
    store.fixed[candidates[chosen]] = True
    for index in candidates[chosen[tiers[chosen] == _Tier.ASSUMED]].tolist():
        store.value[index] = np.clip(assumed[index], store.lower[index], store.upper[index])


def assumptions_of(unit: Unit, attempt: int) -> dict[int, float]:
    assumed = {}
    for variable, value in unit.assumptions(attempt):
        indices = indices_of(variable)
        assumed |= dict(zip(np.ravel(indices).tolist(), np.broadcast_to(value, indices.shape).ravel().tolist()))
    return assumed
