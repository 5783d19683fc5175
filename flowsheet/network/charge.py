"""Keep the mole fractions of a closed circuit summing to one, with neither an equation too few nor one too many.

Fractions that all streams share belong to no unit, so their sum is added. Where the user's specifications already
settle a stream's sum, as C fixed fractions do, that sum is checked and its equation set aside.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...solver.compiler.system import System
from ...solver.errors import SpecificationError
from ...solver.numerics.model_problem import ModelProblem
from ...solver.symbolic.constraints import Constraint
from ...solver.symbolic.store import Store
from ...solver.symbolic.variables import indices_of
from .circuits import Circuit
from .passages import indices_in, read_by
from .stream import COMPOSITION, FRACTION_SUM, Stream
from .translation import is_rearranged

SUM_TOLERANCE = 1e-6
NEWTON_STEPS = 12  # the user's equations on one stream's flows are at most bilinear, as a rule


class _Composition(NamedTuple):
    """The streams that share one set of mole fractions."""

    streams: list[Stream]
    usual: Constraint  # the equation that makes them sum to one
    instead: Constraint | None  # what else that equation says, for when the sum is already settled


class Charge:
    """The compositions in one `circuit`. Making it fills the circuit's list of `added` equations."""

    def __init__(self, circuit: Circuit, store: Store) -> None:
        self.circuit = circuit
        self._store = store
        sharing: dict[int, list[Stream]] = {}
        for stream in circuit.streams:
            sharing.setdefault(int(indices_of(stream.z)[0]), []).append(stream)
        streams = [stream for unit in circuit.units for stream in unit.streams]
        owners = {int(indices_of(stream.z)[0]): stream for stream in streams if "z" in stream.record.own}
        found = [self._composition(streams, owners.get(index)) for index, streams in sharing.items()]
        self._compositions = [composition for composition in found if composition]

    def _composition(self, streams: list[Stream], owner: Stream | None) -> _Composition | None:
        if owner is None:
            z = streams[0].z
            stand_in = self._store.group_of(int(indices_of(z)[0])).owner
            return _Composition(streams, self._add(z.sum() == 1, FRACTION_SUM, stand_in), None)
        equations = owner.record.equations
        if FRACTION_SUM in equations:
            return _Composition(streams, equations[FRACTION_SUM], None)
        if COMPOSITION not in equations:
            return None
        # One phase of a mixture has no sum of its own: its C fractions equal those of the phase.
        usual = equations[COMPOSITION]
        if len(owner.z) == 1:
            return _Composition(streams, usual, None)
        all_but_last = usual.relation.left[:-1] == usual.relation.right[:-1]
        return _Composition(streams, usual, self._add(all_but_last, f"{usual.name} as charged", usual.owner))

    def _add(self, relation: object, name: str, owner: str) -> Constraint:
        self.circuit.added.append(Constraint(self._store, relation, name, owner))
        return self.circuit.added[-1]

    def update(self, required: Sequence[Constraint]) -> None:
        """Follow the present specifications. `required` are the user's own equations."""
        self.circuit.implied = []
        for streams, usual, instead in self._compositions:
            usual.is_redundant = self._settled_sum(streams, required) is not None
            if instead:
                instead.is_redundant = not usual.is_redundant
            if usual.is_redundant:
                self.circuit.implied.append(usual)

    def check(self, required: Sequence[Constraint]) -> None:
        """Refuse mole fractions that cannot sum to one, or that only ever follow from each other."""
        rearranged = next(filter(is_rearranged, self.circuit.streams), None)
        if rearranged and not self.circuit.balance:
            raise SpecificationError(
                f"{rearranged.record.producer} changes the list of components in the closed loop through "
                f"{self.circuit.name!r}, which has one charge throughout. Give the loop's packages the same "
                "components, with the same names and in the same order."
            )
        for streams, *_ in self._compositions:
            z = streams[0].z
            total = self._settled_sum(streams, required)
            if total is None:  # those that are free can make up for a shortfall
                total = max(z.value[z.fixed].sum(), 1.0)
            if abs(total - 1) > SUM_TOLERANCE:
                name = self._store.user_name(int(indices_of(z)[z.fixed.argmax()])).partition(".z[")[0]
                raise SpecificationError(
                    f"The mole fractions of {name} sum to {total:.8g} as they are specified, but must sum to 1. "
                    f"Correct the charge of the closed loop through {self.circuit.name!r}, or leave one fraction or "
                    "the total flow free."
                )

    def _settled_sum(self, streams: list[Stream], required: Sequence[Constraint]) -> float | None:
        """The sum of the streams' fractions, if the specifications on their flows alone determine it."""
        store, z = self._store, streams[0].z
        if z.fixed.all():
            return float(z.value.sum())
        fractions, amounts = indices_in(streams, "z"), indices_in(streams, "F", "z")
        stated = []
        for constraint in required:
            read = read_by(constraint)
            if read & fractions and all(index in amounts or store.fixed[index] for index in read):
                stated.append(constraint)
        if not stated:
            return None
        unknowns = np.array(sorted(index for index in amounts if not store.fixed[index]))
        system = System(store, stated)
        problem = ModelProblem(system, np.arange(len(system.signs)), unknowns)
        with store.draft("value"), np.errstate(all="ignore"):
            return _sum_if_determined(problem, np.isin(unknowns, list(fractions)), z.value[z.fixed].sum())


def _sum_if_determined(problem: ModelProblem, is_fraction: np.ndarray, fixed_sum: float) -> float | None:
    """Solve a few equations that may leave much open. The sum is determined if no free direction changes it."""
    x = np.where(is_fraction, 1 / len(is_fraction), 1.0)
    for _ in range(NEWTON_STEPS):
        residuals, sparsity, entries = problem.jacobian(x)
        if not np.isfinite(residuals).all():
            return None
        # Steps are measured relative to each flow's size, so that the plant's size does not matter.
        scale = np.where(is_fraction, 1.0, np.maximum(abs(x), 1e-12))
        jacobian = sparsity.dense(entries) * scale
        row_sizes = np.maximum(abs(jacobian).max(axis=1), 1e-300)
        jacobian /= row_sizes[:, None]
        inverse = np.linalg.pinv(jacobian, rcond=1e-10)
        step = inverse @ (residuals / row_sizes)
        x = x - scale * step
        if abs(step).max() < 1e-10:
            left_open = is_fraction - is_fraction @ inverse @ jacobian
            return fixed_sum + float(x[is_fraction].sum()) if abs(left_open).max() < 1e-8 else None
    return None
