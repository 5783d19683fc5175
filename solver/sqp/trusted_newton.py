"""Steps 2, 3 and 5 as "auto" takes them: Newton's step in the null space, within a trust radius."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.optimize import nnls

from ..compiler.program import finite
from .convexity import convexified, is_indefinite, split
from .curvature import Curvature
from .proposal import Proposal
from .reduction import Reduction
from .subproblem import NO_VARIABLES, Step, Subproblem

# Limits that meet in a cusp have no multipliers. Giving way by less than the tolerance makes it a corner.
GIVE = 3e-11


class TrustedNewton(Proposal):
    """The reduced Hessian ZᵀWZ and the cross term ZᵀW·normal, made convex and kept within a trust radius."""

    def __init__(self, curvature: Curvature, largest_radius: float) -> None:
        self._largest_radius = largest_radius
        self._curvature = curvature
        self._active, self._sides = NO_VARIABLES, np.zeros(0)
        self._radius, self._give, self._gain = 1.0, 0.0, np.inf

    def propose(self, reduction: Reduction, lower: np.ndarray, upper: np.ndarray) -> Step | None:
        whitening, size = reduction.whitening, reduction.size
        self._radius = min(self._radius, self._largest_radius)
        if self._give:
            give = self._give * reduction.point.scale
            give[: reduction.point.problem.first_slack] = 0
            lower, upper = lower - give, upper + give
        self._subproblem = Subproblem(reduction, whitening, lower, upper, self._active)
        self._reduction, self._slope = reduction, reduction.reduced_gradient @ whitening
        self._hessian, cross = np.zeros((size, size)), np.zeros(size)
        normals = reduction.null_space[self._active] @ whitening
        if size:
            fitted = self._fitted(normals, self._sides)
            multipliers, normals = self._multipliers(normals, fitted), normals[fitted != 0]
            product = finite(self._curvature.along(reduction, multipliers))
            self._hessian, cross = whitening.T @ product[:size, :size] @ whitening, product[size, :size] @ whitening
        self.met_negative_curvature = (
            self.met_negative_curvature or self._curvature.met_negative or is_indefinite(self._hessian)
        )
        # Measure from the shortest step onto the equations, so that no choice of pivoted variables biases the model.
        gradient = self._slope + cross - self._hessian @ reduction.overlap
        return self._within_radius(convexified(self._hessian, gradient, normals), gradient) or self._elastic()

    def _within_radius(self, convex: np.ndarray, gradient: np.ndarray) -> Step | None:
        """Damp the QP until its step fits the radius, or until only the bounds keep it long."""
        origin, radius = -self._reduction.overlap, self._radius
        firm = abs(convex).max(initial=0) + abs(gradient).max(initial=0)
        damping, step, shortened = 0.0, None, False
        for _ in range(14):
            hessian = convex + damping * np.eye(len(convex))
            self._model = hessian, gradient - hessian @ origin
            latest, step = step, self._subproblem.solve(*self._model)
            if step is None:
                if damping > 1e-3 * firm or not len(convex):
                    return latest
                damping = max(1e5 * damping, 1e-10 * firm)  # the QP may have failed by its conditioning
                continue
            step.damped = shortened or damping > 1e-4 * firm
            tangent = step.coordinates - origin
            reach = self._reach(tangent) if tangent @ tangent > radius**2 else 0.0
            if reach <= 1.2 * radius:
                break
            forced = latest is not None and np.allclose(step.coordinates, latest.coordinates, 1e-3, 0)
            if forced and damping * radius > 1e3 * np.linalg.norm(gradient):
                break
            stiffness = tangent @ hessian @ tangent / (tangent @ tangent)
            pull = abs(gradient @ tangent) / (tangent @ tangent) * 0.1
            damping, shortened = max(damping + stiffness * (reach / radius - 1), 10 * damping * forced, pull), True
        return step

    def _reach(self, coordinates: np.ndarray) -> float:
        reduction = self._reduction
        move = reduction.null_space[: reduction.point.problem.first_slack] @ (reduction.whitening @ coordinates)
        return float(abs(move).max(initial=0))

    def _fitted(self, normals: np.ndarray, sides: np.ndarray) -> np.ndarray:
        """The multipliers of some bounds, with their given signs, that best cancel the slope at this point."""
        if not len(normals) or not 0 < (size := np.linalg.norm(self._slope)) < np.inf:
            return np.zeros(len(normals))
        lengths = np.maximum(np.linalg.norm(normals, axis=1), 1e-11) * sides
        return size * nnls(normals.T / lengths, -self._slope / size, maxiter=50 * len(normals))[0] / lengths

    def _multipliers(self, normals: np.ndarray, fitted: np.ndarray) -> np.ndarray:
        """Least-squares λ, which unlike step 4's does not depend on the choice of pivoted variables."""
        reduction = self._reduction
        pi, first_slack = np.zeros(len(reduction.normal)), reduction.point.problem.first_slack
        pi[self._active] = fitted
        pi[:first_slack] -= reduction.null_space[:first_slack] @ (
            reduction.whitening @ (self._slope + fitted @ normals)
        )
        return reduction.multipliers(pi)

    def _elastic(self) -> Step | None:
        step, damping = None, 1e-8
        while damping < 1e4:
            step = self._subproblem.least_violation(damping)
            if step and self._reach(step.coordinates + self._reduction.overlap) <= 1.2 * self._radius:
                break
            damping *= 10
        return step

    def corrected(self, residuals: np.ndarray) -> Step | None:
        """The latest QP again, for equations that are off by other residuals."""
        reduction = self._reduction
        return self._subproblem.solve(*self._model, reduction.basis.solve(residuals) / reduction.point.scale)

    def is_stationary(self, reduction: Reduction, step: Step, tolerance: float) -> bool:
        """The optimality conditions hold beside the size of their terms, or Newton's step is negligible.

        The QP's multipliers belong to the end of the step, so they are replaced by those that fit this point.
        """
        if step.elastic:
            return False
        rows, terms = reduction.null_space[step.active], reduction.terms
        pi = self._fitted(rows @ reduction.whitening, np.sign(step.active_multipliers))
        unexplained = reduction.reduced_gradient + pi @ rows
        slackness = abs(pi) @ np.maximum(abs(step.move[step.active]) - 1.01 * self._give, 0)
        error = np.linalg.norm(unexplained @ reduction.whitening) + slackness
        fitted = replace(step, active_multipliers=pi)
        stationary = error <= tolerance * terms and self._cancels(unexplained, fitted, tolerance)
        if not stationary and self._curvature.is_measured and not step.damped:
            # Where the gradient itself vanishes, its size says nothing; the distance to its zero does.
            stiffness = abs(self._hessian).max(initial=0)
            gain = abs(reduction.scaled_gradient @ step.move) + slackness
            unseen = gain <= tolerance**2 * max(abs(reduction.objective), stiffness) or error <= tolerance * terms
            negligible = step.size <= (100 * tolerance if unseen else tolerance)
            # On the way to a pole, such as log's at zero, the steps shrink but their gains do not.
            plunging = gain > max(0.9 * self._gain, tolerance * abs(reduction.objective))
            stationary = negligible and not plunging and error <= 100 * tolerance * (terms + stiffness)
        if stationary:
            step.active_multipliers = pi
        return bool(stationary)

    def _cancels(self, unexplained: np.ndarray, step: Step, tolerance: float) -> bool:
        """Whether each decision's slope is small beside its own terms in the Lagrangian, which no scaling can fake.

        That tells a valley of optima from a variable that is still far too small to show in the objective.
        """
        reduction = self._reduction
        point, pi = reduction.point, step.bound_multipliers
        weights = abs(reduction.multipliers(pi))[point.sparsity.rows] * abs(point.entries)
        own_terms = (np.bincount(point.sparsity.columns, weights, len(pi)) + abs(reduction.gradient)) * point.scale
        limits = 100 * tolerance * own_terms[reduction.basis.decisions] + 1e-14 * reduction.terms
        return bool((abs(unexplained) <= limits).all())

    def sharpen(self) -> bool:
        sharper = self._curvature.sharpen()
        self._radius = 1.0 if sharper else self._radius
        return sharper

    def downhill_curves(self, step: Step) -> list[np.ndarray]:
        reduction = self._reduction
        binding = step.active[abs(step.active_multipliers) > 1e-7 * reduction.terms]
        _, along = split(reduction.null_space[binding] @ reduction.whitening)
        values, vectors = np.linalg.eigh(along.T @ self._hessian @ along)
        noticeable = 1e-5 * (reduction.terms + abs(self._hessian).max(initial=0))
        moves = []
        for direction in (along @ vectors[:, values < -noticeable][:, :3]).T:
            for sign in (0.1, -0.1):
                # The QP projects the direction onto what the bounds without a multiplier allow.
                stiff = 1e6 * np.eye(reduction.size) - (1e6 - 1) * along @ along.T
                allowed = self._subproblem.solve(stiff, -sign * direction / self._reach(direction))
                if allowed and (e := allowed.coordinates) @ self._hessian @ e < -noticeable * max(e @ e, 1e-6):
                    moves.append(allowed.move)
        return moves

    def learn(self, step: Step, length: float) -> None:
        self._gain = abs(self._reduction.scaled_gradient @ step.move)
        if not step.elastic:
            self._active, self._sides = step.active, np.sign(step.active_multipliers)
            if abs(step.active_multipliers).max(initial=0) > 1e6 * self._reduction.terms > 0 and step.size < 1e-2:
                self._give = GIVE
        if length == 1:
            self._radius = min(max(self._radius * (2.5 if step.damped else 1.2), 2 * min(step.size, 1)), 100.0)
        else:
            self._radius = max(min(self._radius, 1.5 * length * step.size), 0.1 * self._radius, 1e-6)
