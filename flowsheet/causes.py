"""The physical causes of a failure that lie in a stream's specifications, whichever unit makes the stream."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ..solver.candidates import fixed_in
from ..solver.model_problem import ModelProblem
from ..solver.monitor import Outcome, Status
from ..solver.store import INTERNAL
from .stream import Stream

if TYPE_CHECKING:
    from .flowsheet import Flowsheet

NEAR_CRITICAL = 0.95


def likeliest_cause(flowsheet: Flowsheet, outcome: Outcome) -> str:
    """The cause and a last sentence of advice, or "". What units and recycles said while starting up counts too."""
    problem = outcome.point.problem
    assert isinstance(problem, ModelProblem)
    specified = fixed_in(problem, np.arange(len(problem.rows)))
    streams = [stream for unit in flowsheet._order for stream in unit._streams]
    saturated = [s for s in flowsheet._flashed(flowsheet._order) if s._theta._indices in specified]
    # Only a square block that has no solution has been narrowed down to where the failure is.
    if outcome.status is Status.SINGULAR or len(problem.rows) != len(problem.unknowns) or len(problem.slack_rows):
        streams = saturated = []
    causes = [*_supercritical(saturated), *flowsheet._causes, *_purities(streams, specified)]
    return causes[0] if causes else ""


def _supercritical(saturated: list[Stream]) -> Iterator[str]:
    for stream in saturated:
        package, z = stream._flowsheet.properties, stream.z.value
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


def no_two_phases(stream: Stream, state: str, reason: str, quantity: str) -> str:
    if stream._flowsheet._store.block(int(stream._theta._indices)).rank == INTERNAL:  # its unit holds it saturated
        return f"{stream.name} cannot boil or condense at {state}: {reason}. Lower the {quantity}."
    return (
        f"{stream.vapor_fraction.name} cannot be met at {state}, where there are no two phases: {reason}. "
        f"Lower the {quantity}, or specify T and P instead of a vapour fraction."
    )


def _purities(streams: list[Stream], specified: np.ndarray) -> Iterator[str]:
    for stream in streams:
        if "z" in stream._own and not stream._normalized:
            store = stream._flowsheet._store
            for index in np.intersect1d(stream.z._indices, specified).tolist():
                yield (
                    f"The purity {store.spoken_name(index)} = {store.quantity(index)} seems beyond reach. "
                    "Ask for less, or free it and maximize() it to see how near it can get."
                )
