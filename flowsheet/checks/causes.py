"""The physical causes of a failure that lie in a stream's specifications, whichever unit makes the stream."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ...solver.diagnostics.failures import Cause
from ...solver.errors import listing
from ...solver.numerics.model_problem import ModelProblem
from ...solver.numerics.problem import Point
from ...solver.structure import columns_that_follow
from ...solver.symbolic.store import INTERNAL
from ...solver.symbolic.variables import indices_of
from ..network.stream import Stream
from ..network.unit import PlacedUnit, flashed_streams

FINAL = 1e-5  # the scaled residual within which an equation counts as met


def cause_in(units: Sequence[PlacedUnit], problem: ModelProblem, proofs_only: bool) -> Cause | None:
    """What shows that a square problem in some units has no solution, or else what they suspect.

    A unit is asked only if its inlets are final: no equation that the store's values miss has any bearing on them.
    """
    problem.refresh()
    missed = np.flatnonzero(Point(problem, problem.start).unsatisfied(FINAL))
    open_columns = columns_that_follow(problem.sparsity, problem.pivots(), missed)
    still_open = problem.unknowns[open_columns]
    for unit in units:
        arriving = [indices_of(variable) for inlet in unit.inlets for variable in inlet.record.variables.values()]
        is_unsolved = np.isin(unit.own_indices(), still_open).any()
        if is_unsolved and not any(np.isin(indices, still_open).any() for indices in arriving):
            saturated = [stream for stream in flashed_streams([unit]) if stream.vapor_fraction.fixed]
            said = unit.definition.why_impossible() or (None if proofs_only else unit.definition.explain())
            if cause := next(_supercritical(saturated, still_open), None) or _as_cause(said):
                return cause
    return None


def _as_cause(text: str | None) -> Cause | None:
    """By the contract of `explain` and `why_impossible`, the last sentence is the advice."""
    if not text:
        return None
    statement, stop, advice = text.rpartition(". ")
    return Cause(statement + stop.strip(), advice)


def accumulation(stream: Stream, positions: np.ndarray) -> Cause:
    """That the components at these positions cannot leave the recycle through a stream."""
    names = [stream.properties.components.names[k] for k in positions]
    subject = f"{listing(names)} {'has' if len(names) == 1 else 'have'}"
    return Cause(
        f"In the recycle through {stream.name!r}, {subject} no way out and can only accumulate.",
        "Add a purge with a Splitter, or a separation that removes it.",
    )


def _supercritical(saturated: list[Stream], still_open: np.ndarray) -> Iterator[Cause]:
    for stream in saturated:
        package, z = stream.properties, stream.z.value
        if not package.phases_can_merge:
            continue
        # A mixture boils above the critical pressures of all its components, but not above their temperatures.
        is_known = not np.isin(indices_of(stream.z), still_open).any()
        present = z > 0 if is_known else np.ones(len(z), dtype=bool)
        Tc, Pc = (package.components.constant(name)[present].max() for name in ("Tc", "Pc"))
        is_pure = present.sum() == 1
        what = "its critical point" if is_pure else "the highest critical point of its components"
        if stream.T.fixed and stream.T.value > Tc:
            yield no_two_phases(stream, f"{stream.T.value:.5g} K", f"{what} is at {Tc:.5g} K", "temperature")
        elif is_pure and stream.P.fixed and stream.P.value > Pc:
            yield no_two_phases(
                stream, f"{stream.P.value / 1e5:.5g} bar", f"{what} is at {Pc / 1e5:.4g} bar", "pressure"
            )


def no_two_phases(stream: Stream, state: str, reason: str, quantity: str) -> Cause:
    is_held_by_its_unit = stream.record.site.store.group_of(int(indices_of(stream.vapor_fraction))).rank == INTERNAL
    if is_held_by_its_unit:
        return Cause(f"{stream.name} cannot boil or condense at {state}: {reason}.", f"Lower the {quantity}.")
    return Cause(
        f"{stream.vapor_fraction.name} cannot be met at {state}, where there are no two phases: {reason}.",
        f"Lower the {quantity}, or specify T and P instead of a vapour fraction.",
    )
