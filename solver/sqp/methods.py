"""The named choices of parts."""

from __future__ import annotations

from dataclasses import dataclass

from ..errors import InputError, suggestion
from .acceptance import Acceptance, Filter, Merit
from .hessians import FullBFGS, Proposal, ReducedBFGS, TrustedNewton, exact_curvature

NAMES = ("auto", "paper")


@dataclass
class Method:
    """The parts hold the state of one run."""

    proposal: Proposal
    acceptance: Acceptance
    largest_sensitivity: float  # a pivoted variable that a decision moves this many times as far takes its place


def method_named(name: str, has_curvature: bool = True) -> Method:
    if name == "paper":
        return Method(ReducedBFGS(), Merit(), 1e5)
    if name == "auto":
        newton = TrustedNewton(exact_curvature if has_curvature else FullBFGS())
        return Method(newton, Filter(newton.corrected), 1e3)
    raise InputError(f"There is no method {name!r}.{suggestion(str(name), NAMES)} Choose 'auto' or 'paper'.")
