"""Follow a curve of two phases in equilibrium, by pseudo-arclength continuation."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

Rows = Callable[[np.ndarray], np.ndarray]  # from a row of unknowns for each point, to a row of results for each

# All of these are empirical. The unknowns are logarithms, so each is a relative change.
DIFFERENCE = 1e-6
SOLVED = 1e-9
ITERATIONS = 8  # at most, for a step along the curve
SHORTEST, LONGEST = 1e-6, 1.5
STRAIGHT = 0.95  # the least cosine between the tangents at the two ends of a step
MOST_POINTS = 1500


def _linearized(function: Rows, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The values and their Jacobian, from one call. Near a critical point only central differences will do."""
    steps = DIFFERENCE * np.eye(len(u))
    values = function(np.vstack([u, u + steps, u - steps]))
    ahead, behind = np.split(values[1:], 2)
    return values[0], (ahead - behind).T / (2 * DIFFERENCE)


def solve(residuals: Rows, start: np.ndarray, normal: np.ndarray | None = None) -> np.ndarray | None:
    """Newton's method from a rough start. With one equation too few, it moves at right angles to `normal`."""
    found = _newton(residuals, start, normal, 5 * ITERATIONS)
    return found and found[0]


def _newton(
    residuals: Rows, u: np.ndarray, normal: np.ndarray | None, iterations: int
) -> tuple[np.ndarray, np.ndarray] | None:
    for _ in range(iterations):
        errors, matrix = _linearized(residuals, u)
        if normal is not None:
            errors, matrix = np.append(errors, 0.0), np.vstack([matrix, normal])
        if not np.isfinite(matrix).all() or not np.linalg.det(matrix):
            return None
        step = np.linalg.solve(matrix, -errors)
        u = u + step / max(1.0, abs(step).max() / LONGEST)
        if abs(errors).max() < SOLVED or abs(step).max() < SOLVED**0.5 / 30:
            return u, matrix
    return None


def follow(residuals: Rows, u: np.ndarray, heading: np.ndarray, pace: Rows) -> Iterator[np.ndarray]:
    """The points after `u`, setting out on the side of `heading`. They end where the curve cannot be followed.

    `pace` gives quantities none of which is to change by more than about one in a step.
    """
    tangent = _tangent(np.vstack([_linearized(residuals, u)[1], heading]))
    length = LONGEST
    for _ in range(MOST_POINTS):
        here, ahead = pace(np.array([u, u + 1e-5 * tangent]))
        length = min(2 * length, LONGEST, 1e-5 / abs(ahead - here).max())
        while length > SHORTEST:
            guess = u + length * tangent
            found = _newton(residuals, guess, tangent, ITERATIONS)
            is_near = found and np.linalg.norm(found[0] - guess) < length / 2
            is_smooth = found and is_near and _tangent(found[1]) @ tangent > STRAIGHT
            if found and is_smooth and abs(pace(found[0][None])[0] - here).max() < 2:
                break
            length /= 2
        else:
            return
        u, tangent = found[0], _tangent(found[1])
        yield u


def at_no_contrast(points: np.ndarray, contrasts: np.ndarray) -> np.ndarray:
    """The critical point beyond two points of a curve. They move with the square of the contrast between phases."""
    (before, last), (far, near) = points, contrasts**2
    return last + (last - before) * near / (far - near)


def _tangent(matrix: np.ndarray) -> np.ndarray:
    """Along the curve, on the side of the matrix's last row."""
    direction = np.linalg.svd(matrix[:-1])[2][-1]
    return direction if direction @ matrix[-1] > 0 else -direction
