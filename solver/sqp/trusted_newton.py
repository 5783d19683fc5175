"""Steps 2, 3 and 5 as "auto" takes them: Newton's step in the null space, within a trust radius."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..compiler.program import finite
from .convexity import convexified, is_indefinite, split
from .curvature import Curvature
from .proposal import Proposal
from .reduction import ROUNDING, Reduction
from .subproblem import NO_VARIABLES, UNMOVABLE, Step, Subproblem
from .tuning import STEP_TOLERANCE

# Limits that meet in a cusp have no multipliers. Giving way by less than the tolerance makes it a corner.
GIVE = 3e-11

# The rest is empirical. A cusp shows as multipliers this many times the objective's terms, on a step this short.
CUSP_MULTIPLIER, CUSP_STEP = 1e6, 1e-2

# The trust radius, in scaled variables.
FIRST_RADIUS, LEAST_RADIUS, MOST_RADIUS = 1.0, 1e-6, 100.0
OVERREACH = 1.2  # a step may pass the radius by this factor
GROWTH_IF_DAMPED, GROWTH = 2.5, 1.2  # after a full step
MOST_SHRINKAGE = 0.1  # after a step that was cut short

# The multiple of I that is added to the QP's matrix, as a share of the size of its matrix and gradient.
LEAST_DAMPING, FELT_DAMPING, FIRM_DAMPING = 1e-10, 1e-4, 1e-3
MOST_DAMPINGS = 14
ELASTIC_DAMPINGS = [10.0**power for power in range(-8, 4)]

# The tests where the objective's gradient vanishes.
CURVATURE_TOLERANCE = 100  # times the tolerance: the slope, beside the terms and the curvature
FLOOR_TOLERANCE = 0.1  # likewise, on the floor of a valley, where Newton's step says nothing
STEADY_GAIN = 0.9  # a step that gains this share of the one before it is not converging

# The way down from a saddle.
BINDING = 1e-7  # of the objective's terms: a bound with a smaller multiplier may be left
NOTICEABLE = 1e-5  # of the terms and the curvature: a negative eigenvalue that is worth following
MOST_CURVES = 3
CURVE_LENGTH = 0.1
HOLDING_STIFFNESS = 1e6  # keeps a move on the binding bounds


class TrustedNewton(Proposal):
    """The reduced Hessian ZᵀWZ and the cross term ZᵀW·normal, made convex and kept within a trust radius."""

    def __init__(self, curvature: Curvature, largest_radius: float) -> None:
        self._largest_radius = largest_radius
        self._curvature = curvature
        self._radius = FIRST_RADIUS
        self._give = 0.0
        self._largest_terms = 0.0
        # Of the last step that was taken:
        self._active = NO_VARIABLES
        self._sides = np.zeros(0)  # 1 for an upper bound, and -1 for a lower one
        self._gain = np.inf  # as its slope promised
        self._objective = np.inf  # before it

    def propose(self, reduction: Reduction, lower: np.ndarray, upper: np.ndarray) -> Step | None:
        whitening, size = reduction.whitening, reduction.size
        self._radius = min(self._radius, self._largest_radius)
        self._largest_terms = max(self._largest_terms, reduction.terms)
        if self._give:
            give = self._give * reduction.point.scale
            give[: reduction.point.problem.first_slack] = 0
            lower, upper = lower - give, upper + give
        self._subproblem = Subproblem(reduction, whitening, lower, upper, self._active)
        self._reduction = reduction
        self._slope = reduction.reduced_gradient @ whitening
        normals = reduction.rows(self._active) @ whitening
        if size:
            fitted = self._fitted(normals, self._sides)
            multipliers = self._multipliers(normals, fitted)
            normals = normals[fitted != 0]
            product = finite(self._curvature.along(reduction, multipliers, self._largest_terms))
            self._hessian = whitening.T @ product[:size, :size] @ whitening
            cross = product[size, :size] @ whitening
        else:
            self._hessian, cross = np.zeros((0, 0)), np.zeros(0)
        # Measure from the shortest step onto the equations, so that no choice of pivoted variables biases the model.
        gradient = self._slope + cross - self._hessian @ reduction.overlap
        convex = convexified(self._hessian, gradient, normals)
        self._is_convex = convex is self._hessian
        if not self.met_negative_curvature:
            is_negative = not self._is_convex and is_indefinite(self._hessian)
            self.met_negative_curvature = is_negative or self._curvature.met_negative
        return self._within_radius(convex, gradient) or self._elastic()

    def _within_radius(self, convex: np.ndarray, gradient: np.ndarray) -> Step | None:
        """Damp the QP until its step fits the radius, or until only the bounds keep it long."""
        origin = -self._reduction.overlap
        radius = self._radius
        size = abs(convex).max(initial=0) + abs(gradient).max(initial=0)
        damping = 0.0
        step = None
        is_shortened = False
        for _ in range(MOST_DAMPINGS):
            hessian = convex + damping * np.eye(len(convex)) if damping else convex
            self._model = hessian, gradient - hessian @ origin
            latest, step = step, self._subproblem.solve(*self._model)
            if step is None:
                if damping > FIRM_DAMPING * size or not len(convex):
                    return latest
                damping = max(1e5 * damping, LEAST_DAMPING * size)  # the QP may have failed by its conditioning
                continue
            step.damped = is_shortened or damping > FELT_DAMPING * size
            tangent = step.coordinates - origin
            square = tangent @ tangent
            reach = self._reach(tangent) if square > radius**2 else 0.0
            if reach <= OVERREACH * radius:
                break
            is_forced = latest is not None and np.allclose(step.coordinates, latest.coordinates, rtol=1e-3, atol=0)
            drowns_gradient = damping * radius > 1e3 * np.linalg.norm(gradient)
            if is_forced and drowns_gradient:
                break
            # This much would shorten the step to the radius if it kept its direction.
            fitting = damping + tangent @ hessian @ tangent / square * (reach / radius - 1)
            felt = abs(gradient @ tangent) / square * 0.1
            damping = max(fitting, felt, 10 * damping if is_forced else 0.0)
            is_shortened = True
        return step

    def _reach(self, coordinates: np.ndarray) -> float:
        """The longest scaled move of a variable, slacks aside."""
        reduction = self._reduction
        move = reduction.null_space @ (reduction.whitening @ coordinates)
        return float(abs(move[: reduction.point.problem.first_slack]).max(initial=0))

    def _fitted(self, normals: np.ndarray, sides: np.ndarray) -> np.ndarray:
        """The multipliers of some bounds, with their given signs, that best cancel the slope at this point."""
        if not len(normals) or not 0 < (size := np.linalg.norm(self._slope)) < np.inf:
            return np.zeros(len(normals))
        lengths = np.maximum(np.linalg.norm(normals, axis=1), UNMOVABLE) * sides
        return size * _nonnegative_fit(normals.T / lengths, -self._slope / size) / lengths

    def _multipliers(self, normals: np.ndarray, fitted: np.ndarray) -> np.ndarray:
        """Least-squares λ, which unlike step 4's does not depend on the choice of pivoted variables."""
        reduction = self._reduction
        first_slack = reduction.point.problem.first_slack
        unexplained = self._slope + fitted @ normals
        pi = reduction.null_space @ (reduction.whitening @ -unexplained)
        pi[first_slack:] = 0.0
        pi[self._active] += fitted
        return reduction.multipliers(pi)

    def _elastic(self) -> Step | None:
        step = None
        for damping in ELASTIC_DAMPINGS:
            step = self._subproblem.least_violation(damping)
            if step and self._reach(step.coordinates + self._reduction.overlap) <= OVERREACH * self._radius:
                break
        return step

    def corrected(self, residuals: np.ndarray) -> Step | None:
        """The latest QP again, for equations that are off by other residuals."""
        reduction = self._reduction
        return self._subproblem.solve(*self._model, reduction.basis.solve(residuals) / reduction.point.scale)

    def is_stationary(self, reduction: Reduction, step: Step, tolerance: float) -> bool:
        """The optimality conditions hold beside the size of their terms, or the gradient has all but vanished.

        The QP's multipliers belong to the end of the step, so they are replaced by those that fit this point.
        """
        if step.elastic:
            return False
        rows = reduction.rows(step.active)
        pi = self._fitted(rows @ reduction.whitening, np.sign(step.active_multipliers))
        unexplained = reduction.reduced_gradient + pi @ rows
        slackness = float(abs(pi) @ np.maximum(abs(step.move[step.active]) - 1.01 * self._give, 0))
        error = float(np.linalg.norm(unexplained @ reduction.whitening) + slackness)
        stationary = False
        if error <= tolerance * reduction.terms:
            multipliers = reduction.multipliers(replace(step, active_multipliers=pi).bound_multipliers)
            is_rounding = abs(unexplained) <= ROUNDING * reduction.terms
            stationary = bool((reduction.has_cancelled(unexplained, multipliers, tolerance) | is_rounding).all())
        if not stationary and self._curvature.is_measured:
            stationary = self._has_arrived(step, error, slackness, tolerance) or self._is_on_floor(error, tolerance)
        if stationary:
            step.active_multipliers = pi
        return stationary

    def _has_arrived(self, step: Step, error: float, slackness: float, tolerance: float) -> bool:
        """Where the gradient itself vanishes, its size says nothing. Newton's step, the distance to its zero, does."""
        reduction = self._reduction
        objective = abs(reduction.objective)
        stiffness = abs(self._hessian).max(initial=0)
        gain = abs(reduction.scaled_gradient @ step.move) + slackness
        gains_nothing = gain <= tolerance**2 * max(objective, stiffness) or error <= tolerance * reduction.terms
        is_negligible = not step.damped and step.size <= tolerance * (STEP_TOLERANCE if gains_nothing else 1)
        # On the way to a pole, such as log's at zero, the steps shrink but their gains do not.
        rounding = ROUNDING * abs(reduction.gradient) @ abs(reduction.point.x)
        is_plunging = self._gain > 0 and gain > max(STEADY_GAIN * self._gain, tolerance * objective, rounding)
        is_flat = error <= CURVATURE_TOLERANCE * tolerance * (reduction.terms + stiffness)
        return bool(is_negligible and is_flat and not is_plunging)

    def _is_on_floor(self, error: float, tolerance: float) -> bool:
        """Along a valley of optima Newton's step is noise over noise. But the slope is gone, and so is all gain."""
        objective = self._reduction.objective
        size = min(abs(self._hessian).max(initial=0), self._largest_terms)
        has_gained = abs(self._objective - objective) > tolerance**2 * size + ROUNDING * abs(objective)
        return bool(error <= FLOOR_TOLERANCE * tolerance * size and not has_gained)

    def forget(self, stiffness: float) -> None:
        self._radius = FIRST_RADIUS

    def sharpen(self) -> bool:
        is_sharper = self._curvature.sharpen()
        if is_sharper:
            self._radius = FIRST_RADIUS
        return is_sharper

    def downhill_curves(self, step: Step) -> list[np.ndarray]:
        if self._is_convex:
            return []
        reduction = self._reduction
        binding = step.active[abs(step.active_multipliers) > BINDING * reduction.terms]
        _, along = split(reduction.rows(binding) @ reduction.whitening)
        values, vectors = np.linalg.eigh(along.T @ self._hessian @ along)
        noticeable = NOTICEABLE * (reduction.terms + abs(self._hessian).max(initial=0))
        moves = []
        for direction in (along @ vectors[:, values < -noticeable][:, :MOST_CURVES]).T:
            stiff = HOLDING_STIFFNESS * np.eye(reduction.size) - (HOLDING_STIFFNESS - 1) * along @ along.T
            for length in (CURVE_LENGTH, -CURVE_LENGTH):
                # The QP projects the direction onto what the bounds without a multiplier allow.
                allowed = self._subproblem.solve(stiff, -length * direction / self._reach(direction))
                if allowed is None:
                    continue
                way = allowed.coordinates
                if way @ self._hessian @ way < -noticeable * max(way @ way, 1e-6):
                    moves.append(allowed.move)
        return moves

    def learn(self, step: Step, length: float) -> None:
        reduction = self._reduction
        self._gain = abs(reduction.scaled_gradient @ step.move)
        self._objective = reduction.objective
        if not step.elastic:
            self._active = step.active
            self._sides = np.sign(step.active_multipliers)
            has_huge_multiplier = abs(step.active_multipliers).max(initial=0) > CUSP_MULTIPLIER * reduction.terms > 0
            if has_huge_multiplier and step.size < CUSP_STEP:
                self._give = GIVE
        if length == 1:
            grown = self._radius * (GROWTH_IF_DAMPED if step.damped else GROWTH)
            self._radius = min(max(grown, 2 * min(step.size, 1)), MOST_RADIUS)
        else:
            shrunk = min(self._radius, 1.5 * length * step.size)
            self._radius = max(shrunk, MOST_SHRINKAGE * self._radius, LEAST_RADIUS)


def _nonnegative_fit(matrix: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Least squares with no negative coefficient. The plain fit mostly has none, and spares a slow import."""
    coefficients, _, rank, _ = np.linalg.lstsq(matrix, target, rcond=1e-8)
    if rank == len(coefficients) and coefficients.min() >= 0:
        return coefficients
    from scipy.optimize import nnls

    return nnls(matrix, target, maxiter=50 * len(coefficients))[0]
