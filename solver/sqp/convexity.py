"""Make a reduced Hessian fit for a convex QP, and spoil Newton's step as little as possible."""

from __future__ import annotations

import numpy as np
from scipy.linalg.lapack import dpotrf  # pyright: ignore[reportAttributeAccessIssue]


def is_indefinite(hessian: np.ndarray) -> bool:
    """Whether an eigenvalue is negative beyond rounding."""
    return bool(hessian.any() and dpotrf(hessian + 1e-8 * abs(hessian).max() * np.eye(len(hessian)))[1])


def split(normals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Orthonormal bases across and along some constraints."""
    size = normals.shape[1]
    if not normals.size:
        return np.zeros((size, 0)), np.eye(size)
    _, lengths, axes = np.linalg.svd(normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300))
    rank = int((lengths > 1e-8).sum())
    return axes[:rank].T, axes[rank:].T


def convexified(hessian: np.ndarray, gradient: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """A positive definite matrix that gives Newton's step if the active set stays and that step is a minimum.

    Along the active bounds, negative eigenvalues are mirrored and tiny ones raised. Across them the matrix may
    change freely, as the bounds set that part of the step.
    """
    if not len(hessian):
        return hessian
    stiffness, slope = abs(hessian).max(), np.linalg.norm(gradient)
    if stiffness + slope == 0:
        return np.eye(len(hessian))
    if not dpotrf(hessian - 1e-4 * (slope + stiffness) * np.eye(len(hessian)))[1]:
        return hessian
    across, along = split(normals)
    floor = max(1e-15 * stiffness, 1e-10 * slope, 1e-4 * float(np.linalg.norm(gradient @ along)))
    values, vectors = np.linalg.eigh(along.T @ hessian @ along)
    along, values = along @ vectors, np.maximum(abs(values), floor)
    convex = (along * values) @ along.T
    if across.size:
        # Coupling to a flat direction takes great stiffness to make convex, and then no step could leave a bound.
        coupling = across.T @ hessian @ along
        bearable = np.sqrt(10 * stiffness * values)
        coupling *= np.minimum(1, bearable / np.maximum(np.linalg.norm(coupling, axis=0), 1e-300))
        explained = (coupling / values) @ coupling.T
        values, vectors = np.linalg.eigh(across.T @ hessian @ across - explained)
        schur = (vectors * np.maximum(values, 1e-3 * slope + 1e-8 * stiffness)) @ vectors.T
        mixed = across @ coupling @ along.T
        convex += across @ (schur + explained) @ across.T + mixed + mixed.T
    return (convex + convex.T) / 2
