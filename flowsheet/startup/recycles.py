"""Passes round a recycle, until Newton can close it, and what it means when they never settle."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from ...solver.diagnostics.failures import Cause
from ...solver.errors import listing
from ..checks.causes import accumulation
from ..network.stream import Stream
from ..network.topology import entering, leaving, tears
from ..network.unit import PlacedUnit, Unit

QUICK_PASSES = 2
ROUNDS, PASSES_PER_ROUND = 5, 3


class Sequencer(Protocol):
    """What solves the units of a recycle."""

    causes: dict[object, Cause]

    def solve_unit(self, unit: PlacedUnit, in_recycle: bool = False) -> None: ...
    def close(self, group: list[PlacedUnit], persist: bool) -> bool: ...


def converge_recycle(sequence: Sequencer, group: list[PlacedUnit], careful: bool) -> None:
    """A few passes are usually enough for Newton on the whole plant. With `careful`, close the recycle here."""
    torn = [stream for stream, _ in tears(group)]
    flows: list[np.ndarray] = []
    pressures: list[np.ndarray] = []

    def go_round(passes: int) -> None:
        for _ in range(passes):
            for unit in group:
                sequence.solve_unit(unit, in_recycle=True)
            flows.append(np.array([stream.F.value * stream.z.value for stream in torn]))
            pressures.append(np.array([stream.P.value for stream in torn]))

    if not careful:
        go_round(QUICK_PASSES)
        return
    for round_number in range(ROUNDS):
        go_round(PASSES_PER_ROUND)
        if sequence.close(group, persist=round_number in (0, 2)):
            for unit in group:
                sequence.causes.pop(unit, None)
            return
        if round_number < ROUNDS - 1:
            _extrapolate(group[0].definition, torn, *flows[-3:])
    cause = _falling_pressure(torn, *pressures[:3])
    if cause:  # whatever the units have said follows from it
        for unit in group:
            sequence.causes.pop(unit, None)
    cause = cause or _accumulation(group, torn, *flows[-3:])
    if cause:
        sequence.causes[group[0].name] = cause


def _extrapolate(unit: Unit, torn: list[Stream], *flows: np.ndarray) -> None:
    """Aitken's step toward the limit of each component flow, at most tenfold."""
    first, second = flows[1] - flows[0], flows[2] - flows[1]
    rate = np.clip(np.nan_to_num(second / first), -0.9, 0.999)
    limits = np.clip(flows[2] + second * rate / (1 - rate), 0.1 * flows[2], 10 * flows[2])
    for stream, limit in zip(torn, limits):
        if limit.sum() > 0:
            unit.start(stream.F, limit.sum())
            unit.start(stream.z, limit / limit.sum())


def _falling_pressure(torn: list[Stream], *passes: np.ndarray) -> Cause | None:
    """Judged by the first passes, as later ones have no pressure left to lose."""
    falling = [stream.name for stream, a, b, c in zip(torn, *passes) if b < a * (1 - 1e-6) and c < b * (1 - 1e-6)]
    if not falling:
        return None
    return Cause(
        f"The pressure falls on every pass round the recycle {listing(map(repr, falling))}.",
        "Add a Pump or Compressor to the loop.",
    )


def _accumulation(group: list[PlacedUnit], torn: list[Stream], *flows: np.ndarray) -> Cause | None:
    """Name the components that grow by as much on every pass, and hardly leave."""
    first, second = flows[1] - flows[0], flows[2] - flows[1]
    outflow = sum(stream.F.value * stream.z.value for stream in leaving(group))
    inflow = sum(stream.F.value for stream in entering(group))
    growing = (second > 0.97 * first) & (second > 1e-9 * inflow) & (second > 0.05 * np.asarray(outflow))
    if not growing.any():
        return None
    stream = torn[int((second * growing).sum(axis=1).argmax())]
    return accumulation(stream, np.flatnonzero(growing.any(axis=0)))
