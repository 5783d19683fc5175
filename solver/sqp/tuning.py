"""What the owner of a problem may adjust in the SQP, and the tolerances that its parts share."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

# The tests of an optimum, as multiples of the tolerance on optimality. Empirical.
STEP_TOLERANCE = 100  # a scaled step below this is small
OWN_TERMS_TOLERANCE = 100  # a decision's slope below this share of its own terms has cancelled


@dataclass(frozen=True)
class Tuning:
    """The defaults suit a problem of which nothing more is known. Lengths are relative to each variable's size."""

    #: A cap on the trust radius of "auto".
    largest_radius: float = np.inf
    #: The run gives up when the Newton step onto the equations is longer than this.
    longest_normal_step: float = np.inf
    #: Where the QP is infeasible, the share of the residuals that a step must promise to remove, to be tried at all.
    least_elastic_gain: float = 0.5
    #: Whether to restore the equations by Levenberg-Marquardt when no step helps, or to give up at once.
    restores: bool = True
    #: Whether every iterate must satisfy the equations. The start should nearly do so.
    stays_feasible: bool = False
    #: Whether arbitrary other starting points are worth trying.
    restarts: bool = True
