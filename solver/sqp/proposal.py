"""Steps 2, 3 and 5 of the report, as a part that a method chooses."""

from __future__ import annotations

import numpy as np

from .reduction import Reduction
from .subproblem import Step


class Proposal:
    """Turns a reduced problem into a step. The other methods refer to the latest step."""

    met_negative_curvature = False

    def propose(self, reduction: Reduction, lower: np.ndarray, upper: np.ndarray) -> Step | None:
        """None if the bounds cannot be met."""
        raise NotImplementedError

    def is_stationary(self, reduction: Reduction, step: Step, tolerance: float) -> bool:
        raise NotImplementedError

    def learn(self, step: Step, length: float) -> None:
        """This share of the step was taken."""

    def forget(self, stiffness: float) -> None:
        """The iterate has jumped, as the curvature misled. On the way it averaged this, in scaled variables."""

    def sharpen(self) -> bool:
        """The steps lead nowhere. Change to a better model of the curvature, and say whether there was one."""
        return False

    def downhill_curves(self, step: Step) -> list[np.ndarray]:
        """At a stationary point, scaled moves within the bounds along which the Lagrangian curves downward."""
        return []
