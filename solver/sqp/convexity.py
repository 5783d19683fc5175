"""Make a reduced Hessian fit for a convex QP, and spoil Newton's step as little as possible."""

from __future__ import annotations

import numpy as np

from ..numerics.problem import length_of

# All empirical. Stiffness is the Hessian's largest entry, and slope the length of the gradient.
NEGLIGIBLE = 1e-8  # beside the largest eigenvalue, or beside the length of a normal
CLEARLY_CONVEX = 1e-4  # of slope and stiffness: a matrix whose eigenvalues are all above this stays as it is
# Along the bounds, eigenvalues are raised to these shares of the stiffness, the slope, and the slope along the bounds.
FLOOR_BY_STIFFNESS, FLOOR_BY_SLOPE, FLOOR_BY_FREE_SLOPE = 1e-15, 1e-10, 1e-4
FLOOR_ACROSS = 1e-3  # of the slope
MOST_COUPLING = 10  # times the stiffness: what making the coupling convex may add across the bounds


def is_indefinite(hessian: np.ndarray) -> bool:
    """Whether an eigenvalue is negative beyond rounding."""
    stiffness = abs(hessian).max(initial=0)
    return bool(stiffness) and not _is_above(hessian, -NEGLIGIBLE * stiffness)


def _is_above(hessian: np.ndarray, level: float) -> bool:
    """Whether all eigenvalues are, by Cholesky's factorization."""
    shifted = hessian.copy()
    shifted.ravel()[:: len(hessian) + 1] -= level
    return cholesky(shifted) is not None


def cholesky(matrix: np.ndarray) -> np.ndarray | None:
    """The lower factor, or None if the matrix is not positive definite."""
    try:
        return np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        return None


def split(normals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Orthonormal bases across and along some constraints."""
    size = normals.shape[1]
    if not normals.size:
        return np.zeros((size, 0)), np.eye(size)
    _, lengths, axes = np.linalg.svd(normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300))
    rank = int((lengths > NEGLIGIBLE).sum())
    return axes[:rank].T, axes[rank:].T


def convexified(hessian: np.ndarray, gradient: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """A positive definite matrix that gives Newton's step if the active set stays and that step is a minimum.

    Along the active bounds, negative eigenvalues are mirrored and tiny ones raised. Across them the matrix may
    change freely, as the bounds set that part of the step.
    """
    if not len(hessian):
        return hessian
    stiffness = abs(hessian).max()
    slope = length_of(gradient)
    if stiffness + slope == 0:
        return np.eye(len(hessian))
    if _is_above(hessian, CLEARLY_CONVEX * (slope + stiffness)):
        return hessian
    across, along = split(normals)
    free_slope = float(np.linalg.norm(gradient @ along))
    floor = max(FLOOR_BY_STIFFNESS * stiffness, FLOOR_BY_SLOPE * slope, FLOOR_BY_FREE_SLOPE * free_slope)
    values, vectors = np.linalg.eigh(along.T @ hessian @ along)
    along = along @ vectors
    values = np.maximum(abs(values), floor)
    convex = (along * values) @ along.T
    if across.size:
        # Coupling to a flat direction takes great stiffness to make convex, and then no step could leave a bound.
        coupling = across.T @ hessian @ along
        bearable = np.sqrt(MOST_COUPLING * stiffness * values)
        coupling *= np.minimum(1, bearable / np.maximum(np.linalg.norm(coupling, axis=0), 1e-300))
        explained = (coupling / values) @ coupling.T
        values, vectors = np.linalg.eigh(across.T @ hessian @ across - explained)
        schur = (vectors * np.maximum(values, FLOOR_ACROSS * slope + NEGLIGIBLE * stiffness)) @ vectors.T
        mixed = across @ coupling @ along.T
        convex += across @ (schur + explained) @ across.T + mixed + mixed.T
    return (convex + convex.T) / 2
