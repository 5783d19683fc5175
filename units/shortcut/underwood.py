"""Underwood's equations for the minimum reflux, as numbers or as expressions."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..keywords import Array
from .correlations import share

NEGLIGIBLE = 1e-9  # the mole fraction below which a component between the keys is left out
FIRST_STEP = 20.0  # of the bisection for the logit of a root, which so covers ±40
LAST_STEP = 1e-9


class Pinch(NamedTuple):
    """A column at its minimum reflux."""

    roots: np.ndarray
    distillate: np.ndarray  # per mole of feed
    reflux_ratio: float


class Underwood:
    """Σ α n / (α - θ), which is 1 - q for the feed and the least vapour flow for the distillate.

    There is a root θ just below the α of the light key, and of each component `between` the keys. Which those are
    depends on the state, so every component has a place for a root, and `has_root` marks the places in use. A root is
    given as the logit of its position between two poles, which keeps it between them.

    Parameters
    ----------
    alpha : array or Expression
        The volatilities, relative to the heavy key.
    z : array or Expression
        The feed's mole fractions.
    light : int
        The position of the light key.
    """

    def __init__(self, alpha: Array, z: Array, light: int) -> None:
        self._alpha = alpha
        self._z = z
        # An expression has no truth value, so these marks are 1 or 0, and a product of two means "both".
        inside = _mark(alpha > 1) * _mark(alpha < alpha[light])
        self.between = inside * _mark(z > NEGLIGIBLE)
        self.has_root = self.between + _mark(np.arange(len(z)) == light)
        self._counted = 1 - inside + self.between  # all but the negligible components between the keys

        # The poles on either side of each root: its own α, and the next lower one that counts, or the heavy key's 1.
        self._upper = np.where(self.between > 0, alpha, alpha[light])[:, None]
        is_lower: Any = alpha < self._upper
        poles = np.maximum(self.between * alpha, 1.0)
        self._lower = np.where(is_lower, poles, 1.0).max(axis=1)[:, None]

    def terms(self, roots: Array) -> Array:
        """α / (α - θ), with a row for each of the `roots`, which are logits."""
        alpha = self._alpha
        position = roots[:, None]
        # This is α - θ, formed so that it stays exact beside either pole.
        distance = (alpha - self._lower) * share(-position) + (alpha - self._upper) * share(position)
        return self._counted * alpha / distance

    def solve(self, vaporized: float, distillate: np.ndarray) -> Pinch:
        """The minimum reflux in numbers.

        `vaporized` is the feed's 1 - q. `distillate` holds the amounts per mole of feed, of which those between the
        keys are found anew.
        """
        roots = np.zeros(len(distillate))
        step = FIRST_STEP
        while step > LAST_STEP:
            roots = roots - step * np.sign(self.terms(roots) @ self._z - vaporized)
            step /= 2

        # Each root gives a linear equation. The unknowns are the amounts between the keys, and the vapour flow.
        unknown = self.between > 0
        terms = self.terms(roots)[self.has_root > 0]
        matrix = np.column_stack([terms[:, unknown], -np.ones(len(terms))])
        amounts = np.where(unknown, 0.0, distillate)
        solution = np.linalg.solve(matrix, -terms @ amounts)
        amounts[unknown] = solution[:-1]
        vapor = solution[-1]
        return Pinch(roots * self.has_root, amounts, vapor / amounts.sum() - 1)


def _mark(condition: Any) -> np.ndarray:
    """1 where a comparison of numbers or of expressions holds, and 0 elsewhere."""
    return np.where(condition, 1.0, 0.0)
