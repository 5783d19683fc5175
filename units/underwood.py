"""Underwood's equations for the minimum reflux, as numbers or as expressions."""

from __future__ import annotations

from typing import Any

import numpy as np

NEGLIGIBLE = 1e-9  # the mole fraction below which a component between the keys is left out


def share(logit: Any) -> Any:
    """The inverse of ln(share / (1 - share))."""
    return 1 / (1 + np.exp(-np.clip(logit, -200, 200)))


class Underwood:
    """Σ α n / (α - θ), which is 1 - q for the feed and the least vapour flow for the distillate.

    There is a root θ just below the α of the light key, and of each component `between` the keys. Which those are
    depends on the state, so every component has a place for a root, and `has_root` marks the places in use. A root is
    given as the logit of its position between two poles, which keeps it between them.
    """

    def __init__(self, alpha: Any, z: Any, light: int) -> None:
        inside = np.where(alpha > 1, 1.0, 0.0) * np.where(alpha < alpha[light], 1.0, 0.0)
        self.between = inside * np.where(z > NEGLIGIBLE, 1.0, 0.0)
        self.has_root = self.between + (np.arange(len(z)) == light)
        self._alpha, self._z, self._light, self._counted = alpha, z, light, 1 - inside + self.between
        self._upper = np.where(self.between > 0, alpha, alpha[light])[:, None]
        self._lower = np.where(alpha < self._upper, np.maximum(self.between * alpha, 1.0), 1.0).max(axis=1)[:, None]

    def terms(self, roots: Any) -> Any:
        """α / (α - θ), with a row per root. The difference is formed so that it stays exact beside either pole."""
        alpha, position = self._alpha, roots[:, None]
        return (
            self._counted * alpha / ((alpha - self._lower) * share(-position) + (alpha - self._upper) * share(position))
        )

    def solve(self, vaporized: float, distillate: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        """In numbers: the roots, the distillate with its components between the keys put right, and the reflux."""
        roots, step = np.zeros(len(distillate)), 20.0
        while step > 1e-9:
            roots, step = roots - step * np.sign(self.terms(roots) @ self._z - vaporized), step / 2
        free, terms = self.between > 0, self.terms(roots)[self.has_root > 0]
        matrix = np.column_stack([terms[:, free], -np.ones(len(terms))])
        amounts = distillate * ~free
        *amounts[free], vapor = np.linalg.solve(matrix, -terms @ amounts)
        return roots * self.has_root, amounts, vapor / amounts.sum() - 1
