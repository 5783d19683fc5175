"""A model's memory of its last fit or reconciliation."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..result import Result

if TYPE_CHECKING:
    from .fit_result import Fit
    from .reconciliation import Reconciliation


class Estimate(NamedTuple):
    """What was `found`, and the `values` that it left in the store. Those at the indices `unknown` are arbitrary.

    `result` is that of the run which led to those values, or None if they are no solution.
    """

    found: Fit | Reconciliation
    values: np.ndarray
    unknown: np.ndarray
    result: Result | None

    @property
    def warnings(self) -> list[str]:
        return self.found.warnings
