"""The physical causes of a failure that lie in a stream's specifications, whichever unit makes the stream."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ...solver.diagnostics.candidates import fixed_in
from ...solver.diagnostics.failures import Cause
from ...solver.errors import listing
from ...solver.numerics.model_problem import model_problem_of
from ...solver.numerics.monitor import Outcome
from ...solver.result import Status
from ...solver.symbolic.store import INTERNAL
from ...solver.symbolic.variables import indices_of
from ..network.stream import Stream
from ..network.unit import PlacedUnit, Unit, flashed_streams

NEAR_CRITICAL = 0.95


def likeliest_cause(units: Sequence[PlacedUnit], outcome: Outcome, noticed: Iterable[Cause]) -> Cause | None:
    """`noticed` is what units and recycles said while starting up."""
    problem = model_problem_of(outcome.point)
    specified = fixed_in(problem, np.arange(len(problem.rows)))
    streams = [stream for unit in units for stream in unit.streams]
    saturated = [stream for stream in flashed_streams(units) if indices_of(stream.vapor_fraction) in specified]
    # Only a square block that has no solution has been narrowed down to where the failure is.
    if outcome.status is Status.SINGULAR or problem.degrees_of_freedom or problem.has_limits:
        streams = saturated = []
    causes = [*_supercritical(saturated), *noticed, *_purities(streams, specified)]
    return causes[0] if causes else None


def explanation_of(unit: Unit) -> Cause | None:
    """What a unit says of its own failure. By the contract of `explain`, the last sentence is its advice."""
    text = unit.explain()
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


def _supercritical(saturated: list[Stream]) -> Iterator[Cause]:
    for stream in saturated:
        package, z = stream.properties, stream.z.value
        if not package.phases_can_merge:
            return
        Tc, Pc = (z @ package.components.constant(name) for name in ("Tc", "Pc"))
        what = "its critical point" if z.max() > 0.999 else "the mean critical point of its components"
        if stream.T.fixed and stream.T.value > NEAR_CRITICAL * Tc:
            yield no_two_phases(stream, f"{stream.T.value:.5g} K", f"{what} is at {Tc:.5g} K", "temperature")
        elif not stream.T.fixed and stream.P.value > NEAR_CRITICAL * Pc:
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


def _purities(streams: list[Stream], specified: np.ndarray) -> Iterator[Cause]:
    for stream in streams:
        if "z" in stream.record.own and not stream.record.is_normalized:
            store = stream.record.site.store
            for index in np.intersect1d(indices_of(stream.z), specified).tolist():
                yield Cause(
                    f"The purity {store.user_name(index)} = {store.quantity(index)} seems beyond reach.",
                    "Ask for less, or free it and maximize() it to see how near it can get.",
                )
