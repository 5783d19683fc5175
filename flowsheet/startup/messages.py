"""What to say when a block has failed, and there is no nearest plant to show."""

from __future__ import annotations

from collections.abc import Sequence

from ...solver.diagnostics.failures import Cause
from ...solver.errors import listing
from ..network.topology import tears
from ..network.unit import PlacedUnit
from .blocks import PlantBlock


def describe_no_start(block: PlantBlock, unsolved: Sequence[PlacedUnit], cause: Cause | None) -> list[str]:
    """`unsolved` are the units that failed alone, even with easy specifications, in every easy plant."""
    lines = [f"No solution was found for {_names(block.units) or 'the equations of your own'}."]
    recycles = [repr(stream.name) for stream, _ in tears(block.units)]
    advice = "check the specifications"
    if unsolved:
        lines.append(f"Even alone and with easy specifications, {_names(unsolved)} could not be solved.")
        advice = f"check the inlets and the pressure of {_names(unsolved)}"
    elif recycles:
        lines.append(f"Each unit was solved alone, but the recycle through {listing(recycles, most=3)} was not closed.")
        advice = "check that the specifications let every component leave the recycle"
    if cause:
        return cause.around(" ".join(lines))
    return [*lines, f"That is no proof that there is none: {advice}, and then give guesses or a longer time_limit."]


def describe_unsound(block: PlantBlock) -> list[str]:
    return [
        f"The only solution that was found for {_names(block.units)} meets a purity with nothing flowing, or has "
        "stages on which liquid and vapour are one fluid.",
        "Check its purities and its pressure; if they are right, give a guess with variable.value = …",
    ]


def _names(units: Sequence[PlacedUnit]) -> str:
    return listing((unit.name for unit in units), most=6)
