"""The named choices of parts."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from ..errors import InputError, suggestion
from .acceptance import Acceptance, Filter, Merit, Prescribed
from .curvature import Curvature, EstimatedCurvature
from .feasible_path import FeasiblePath
from .proposal import Proposal
from .reduced_bfgs import ReducedBFGS
from .trusted_newton import TrustedNewton
from .tuning import Tuning

NAMES = ("auto", "paper")
# An exchange of variables costs "paper" its BFGS matrix, so it puts up with a worse basis than "auto" does. Empirical.
PAPER_SENSITIVITY, AUTO_SENSITIVITY = 1e5, 1e3


@dataclass
class Method:
    """The parts hold the state of one run."""

    proposal: Proposal
    acceptance: Acceptance
    largest_sensitivity: float  # a pivoted variable that a decision moves this many times as far takes its place
    tuning: Tuning
    afresh: Callable[[], Method] | None = None  # new parts, if the method allows a second start


@dataclass(frozen=True)
class Replay:
    """A `method=` that is "paper" with given step lengths, and with full steps once they run out.

    Parameters
    ----------
    lengths
        The share of each step to take, from the first iteration on, whatever it does to the merit function.
    observe
        Called without arguments after each step, while the model's variables hold the new iterate.
    """

    lengths: Iterable[float]
    observe: Callable[[], object] = lambda: None


def method_named(name: str | Replay, has_curvature: bool = True, tuning: Tuning | None = None) -> Method:
    """New parts for one run. Without `has_curvature`, "auto" estimates second derivatives from first ones."""
    tuning = tuning or Tuning()
    if isinstance(name, Replay):
        return Method(ReducedBFGS(), Prescribed(name.lengths, name.observe), PAPER_SENSITIVITY, tuning)
    if name == "paper":
        search = FeasiblePath(AUTO_SENSITIVITY) if tuning.stays_feasible else Merit()
        return Method(ReducedBFGS(), search, PAPER_SENSITIVITY, tuning)
    if name == "auto":
        newton = TrustedNewton(Curvature() if has_curvature else EstimatedCurvature(), tuning.largest_radius)
        by_filter = Filter(newton.corrected, tuning.least_elastic_gain)
        search = FeasiblePath(AUTO_SENSITIVITY) if tuning.stays_feasible else by_filter
        return Method(newton, search, AUTO_SENSITIVITY, tuning, lambda: method_named(name, has_curvature, tuning))
    raise InputError(f"There is no method {name!r}.{suggestion(str(name), NAMES)} Choose 'auto' or 'paper'.")
