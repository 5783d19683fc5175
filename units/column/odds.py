"""From the odds of going overhead to the share that does."""

from __future__ import annotations

import numpy as np


def share_of(ln_odds: np.ndarray) -> np.ndarray:
    """The logistic function. SciPy's would cost a process more to import than its first column takes to solve."""
    return np.exp(-np.logaddexp(0, -ln_odds))
