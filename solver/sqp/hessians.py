"""Step 2 of the report: models of the Lagrangian's curvature, and the QP step that each proposes."""

from __future__ import annotations

from typing import Protocol

import numpy as np
from scipy.optimize import nnls

from .reduction import Reduction
from .subproblem import Step, Subproblem

NO_VARIABLES = np.zeros(0, dtype=int)


class Proposal(Protocol):
    """Turns a reduced problem into a step. It keeps the latest subproblem for the corrections that follow."""

    def propose(self, reduction: Reduction, lower: np.ndarray, upper: np.ndarray) -> Step | None: ...

    def is_stationary(self, reduction: Reduction, step: Step, tolerance: float) -> bool: ...

    def learn(self, step: Step, length: float) -> None: ...


def damped(step: np.ndarray, change: np.ndarray, predicted: np.ndarray) -> np.ndarray:
    """Powell's η: the change y in the gradient, moved toward its prediction Cs until sᵀη >= 0.2 sᵀCs."""
    expected, found = step @ predicted, step @ change
    theta = 1.0 if found >= 0.2 * expected else 0.8 * expected / (expected - found)
    return theta * change + (1 - theta) * predicted


class ReducedBFGS:
    """The report's C: damped BFGS in the decisions alone, from C = I.

    I is meant in natural units: each decision's range, and an objective whose first gradient is of order one.
    """

    def __init__(self) -> None:
        self._previous: tuple[Reduction, Step] | None = None
        self._matrix = np.zeros((0, 0))  # in unscaled decisions
        self._slope = 0.0

    def propose(self, reduction: Reduction, lower: np.ndarray, upper: np.ndarray) -> Step | None:
        point, decisions = reduction.point, reduction.basis.decisions
        scale = point.scale[decisions]
        spans = (point.problem.upper - point.problem.lower)[decisions]
        natural = np.where((spans > 0) & (spans < 100 * scale), spans, scale)
        if self._previous is None or self._previous[0].size != reduction.size:
            slope = abs(reduction.reduced_gradient * natural / scale).max(initial=0)
            self._slope = 1.0 if 0.1 <= slope <= 10 or slope == 0 else slope
            self._matrix = np.diag(self._slope / natural**2)
        else:
            self._update(reduction, *self._previous)
        active = self._previous[1].active if self._previous else NO_VARIABLES
        self._stretch = natural / scale
        subproblem = Subproblem(reduction, np.diag(self._stretch), lower, upper, active)
        step = subproblem.solve(self._matrix * np.outer(natural, natural), reduction.reduced_gradient * self._stretch)
        self._previous = (reduction, step) if step else None
        return step

    def _update(self, new: Reduction, old: Reduction, step: Step) -> None:
        decisions = new.basis.decisions
        if not np.array_equal(decisions, old.basis.decisions):
            # The old decisions are functions of the new ones; their Jacobian carries C across.
            gone = old.basis.decisions
            carry = new.null_space[gone] * new.point.scale[gone, None] / new.point.scale[decisions]
            self._matrix = carry.T @ self._matrix @ carry + np.diag(
                1e-8 * self._slope / new.point.scale[decisions] ** 2
            )
            return
        pi = step.bound_multipliers / old.point.scale
        now, before = (
            ((r.gradient + pi) * r.point.scale) @ r.null_space / r.point.scale[decisions] for r in (new, old)
        )
        s = (new.point.x - old.point.x)[decisions]
        predicted = self._matrix @ s
        if s @ predicted > 1e-24 * self._slope:
            eta = damped(s, now - before, predicted)
            self._matrix += np.outer(eta, eta) / (s @ eta) - np.outer(predicted, predicted) / (s @ predicted)

    def is_stationary(self, reduction: Reduction, step: Step, tolerance: float) -> bool:
        """Step 5: the step is small. So is the gradient of the Lagrangian, or an overgrown C could fake that."""
        unexplained = (reduction.reduced_gradient + step.bound_multipliers @ reduction.null_space) * self._stretch
        terms = max(abs(reduction.scaled_gradient).sum(), self._slope)
        return step.size <= 100 * tolerance and abs(unexplained).max(initial=0) <= 1e3 * tolerance * terms

    def learn(self, step: Step, length: float) -> None:
        """The update waits for the next gradient."""


class Curvature(Protocol):
    def __call__(self, reduction: Reduction, multipliers: np.ndarray, directions: np.ndarray) -> np.ndarray:
        """DᵀWD, for unscaled directions D."""
        ...


def exact_curvature(reduction: Reduction, multipliers: np.ndarray, directions: np.ndarray) -> np.ndarray:
    return reduction.point.problem.curvature(multipliers, directions)


class FullBFGS:
    """Damped BFGS in all variables, held as a diagonal plus rank-one terms, never as an n × n matrix.

    Unlike the report's C it gives the cross term, and is untouched when pivoted variables are exchanged.
    """

    MEMORY = 60

    def __init__(self) -> None:
        self._previous: Reduction | None = None
        self._pairs: list[tuple[np.ndarray, np.ndarray]] = []

    def __call__(self, reduction: Reduction, multipliers: np.ndarray, directions: np.ndarray) -> np.ndarray:
        new, old, self._previous = reduction, self._previous, reduction
        n = new.point.problem.first_slack
        scale = new.point.scale[:n]
        if old is None:
            self._level = float(np.linalg.norm(new.scaled_gradient)) or 1.0
        elif abs((s := (new.point.x - old.point.x)[:n]) / scale).max() > 1e-11:
            now, before = (r.gradient + r.point.transposed_times(multipliers) for r in (new, old))
            y = (now - before)[:n]
            self._pairs = [*self._pairs[-self.MEMORY :], (s, y)]
            # Directions not yet explored get the geometric mean of the old level and the latest curvature.
            seen = np.linalg.norm(y * scale) / np.linalg.norm(s / scale)
            self._level = max(seen if len(self._pairs) == 1 else (self._level * seen) ** 0.5, 0.1 * self._level)
        diagonal = self._level / scale**2
        terms, signs = np.zeros((2 * len(self._pairs), n)), np.tile([1.0, -1.0], len(self._pairs))
        for k, (s, y) in enumerate(self._pairs):
            predicted = diagonal * s + (signs[: 2 * k] * (terms[: 2 * k] @ s)) @ terms[: 2 * k]
            if s @ predicted > 0:
                eta = damped(s, y, predicted)
                terms[2 * k], terms[2 * k + 1] = eta / np.sqrt(s @ eta), predicted / np.sqrt(s @ predicted)
        moves = directions[:n]
        projected = terms @ moves
        return moves.T @ (diagonal[:, None] * moves) + projected.T @ (signs[:, None] * projected)


class TrustedNewton:
    """The reduced Hessian ZᵀWZ and the cross term ZᵀW·normal, made convex and kept within a trust radius."""

    def __init__(self, curvature: Curvature) -> None:
        self._curvature = curvature
        self._active, self._sides = NO_VARIABLES, np.zeros(0)
        self.radius = 1.0

    def propose(self, reduction: Reduction, lower: np.ndarray, upper: np.ndarray) -> Step | None:
        whitening, size = reduction.whitening, reduction.size
        self._subproblem = Subproblem(reduction, whitening, lower, upper, self._active)
        self._reduction, self._slope = reduction, reduction.reduced_gradient @ whitening
        self._hessian, cross = np.zeros((size, size)), np.zeros(size)
        normals = reduction.null_space[self._active] @ whitening
        if size:
            directions = np.empty((len(reduction.normal), size + 1))
            np.multiply(reduction.null_space, reduction.point.scale[:, None], out=directions[:, :size])
            directions[:, size] = reduction.normal * reduction.point.scale
            product = np.nan_to_num(self._curvature(reduction, self._multipliers(normals), directions))
            self._hessian, cross = whitening.T @ product[:size, :size] @ whitening, product[size, :size] @ whitening
        # Measure from the shortest step onto the equations, so that no choice of pivoted variables biases the model.
        origin = -reduction.overlap
        gradient = self._slope + cross + self._hessian @ origin
        convex = _convexified(self._hessian, gradient, normals)
        damping, step = 0.0, None
        for _ in range(12):
            hessian = convex + damping * np.eye(size)
            self._model = hessian, gradient - hessian @ origin
            latest, step = step, self._subproblem.solve(*self._model)
            if step is None:
                if damping > 1e-3 * (abs(convex).max(initial=0) + abs(gradient).max(initial=0)) or not size:
                    return latest or self._elastic()
                damping = abs(convex).max() + abs(gradient).max()  # the QP may have failed by its conditioning
                continue
            step.damped = damping > 0
            tangent = step.coordinates - origin
            reach = self._reach(tangent) if np.linalg.norm(tangent) > self.radius else 0.0
            forced = latest is not None and np.allclose(step.coordinates, latest.coordinates, 1e-3, 0)
            if reach <= 1.2 * self.radius or (forced and damping * self.radius > 1e3 * np.linalg.norm(gradient)):
                break
            stiffness = tangent @ hessian @ tangent / (tangent @ tangent)
            pull = abs(gradient @ tangent) / (tangent @ tangent) * 0.1
            damping = max(damping + stiffness * (reach / self.radius - 1), 10 * damping * forced, pull)
        return step

    def _reach(self, coordinates: np.ndarray) -> float:
        reduction = self._reduction
        move = reduction.null_space[: reduction.point.problem.first_slack] @ (reduction.whitening @ coordinates)
        return float(abs(move).max(initial=0))

    def _multipliers(self, normals: np.ndarray) -> np.ndarray:
        """Least-squares multipliers at this point, for the bounds that the last QP found active."""
        reduction, unexplained = self._reduction, self._slope
        pi = np.zeros(len(reduction.normal))
        if len(normals) and unexplained.any():
            lengths = np.maximum(np.linalg.norm(normals, axis=1), 1e-8) * self._sides
            size = np.linalg.norm(unexplained)
            weights = nnls(normals.T / lengths, -unexplained / size, maxiter=50 * len(normals))[0]
            pi[self._active] = size * weights / lengths
            unexplained = unexplained + pi[self._active] @ normals
        first_slack = reduction.point.problem.first_slack
        pi[:first_slack] -= reduction.null_space[:first_slack] @ (reduction.whitening @ unexplained)
        return reduction.multipliers(pi)

    def _elastic(self) -> Step | None:
        step, damping = None, 1e-8
        while damping < 1e4:
            step = self._subproblem.least_violation(damping)
            if step and self._reach(step.coordinates + self._reduction.overlap) <= 1.2 * self.radius:
                break
            damping *= 10
        return step

    def corrected(self, residuals: np.ndarray) -> Step | None:
        """The latest QP again, for equations that are off by other residuals."""
        reduction = self._reduction
        return self._subproblem.solve(*self._model, reduction.basis.solve(residuals) / reduction.point.scale)

    def is_stationary(self, reduction: Reduction, step: Step, tolerance: float) -> bool:
        """The optimality conditions hold beside the size of their terms, or Newton's step is negligible."""
        if step.elastic:
            return False
        unexplained = self._slope + (step.active_multipliers @ reduction.null_space[step.active]) @ reduction.whitening
        slackness = abs(step.active_multipliers * step.move[step.active]).sum()
        error, stiffness = np.linalg.norm(unexplained) + slackness, abs(self._hessian).max(initial=0)
        terms = abs(reduction.scaled_gradient).sum()
        if error <= tolerance * terms:
            return True
        gain = abs(reduction.scaled_gradient @ step.move) + slackness
        negligible = step.size <= tolerance or gain <= tolerance**2 * max(abs(reduction.objective), stiffness)
        return not step.damped and negligible and error <= 100 * tolerance * (terms + stiffness)

    def downhill_curve(self, step: Step) -> np.ndarray | None:
        """At a stationary point, a scaled direction of negative curvature along the binding bounds."""
        reduction = self._reduction
        terms = abs(reduction.scaled_gradient).sum()
        binding = step.active[abs(step.active_multipliers) > 1e-7 * terms]
        _, along = _split(reduction.null_space[binding] @ reduction.whitening)
        values, vectors = np.linalg.eigh(along.T @ self._hessian @ along)
        if not len(values) or values[0] >= -1e-5 * (terms + abs(self._hessian).max()):
            return None
        return reduction.null_space @ (reduction.whitening @ (along @ vectors[:, 0]))

    def learn(self, step: Step, length: float) -> None:
        if not step.elastic:
            self._active, self._sides = step.active, np.sign(step.active_multipliers)
        if length == 1:
            self.radius = min(max(self.radius * (2.5 if step.damped else 1.2), 2 * min(step.size, 1)), 100.0)
        else:
            self.radius = max(min(self.radius, 1.5 * length * step.size), 0.1 * self.radius, 1e-6)


def _split(normals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Orthonormal bases across and along some constraints."""
    size = normals.shape[1]
    if not normals.size:
        return np.zeros((size, 0)), np.eye(size)
    _, lengths, axes = np.linalg.svd(normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300))
    rank = int((lengths > 1e-8).sum())
    return axes[:rank].T, axes[rank:].T


def _convexified(hessian: np.ndarray, gradient: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """A positive definite matrix that gives Newton's step if the active set stays and that step is a minimum.

    Along the active bounds, negative eigenvalues are mirrored and tiny ones raised. Across them the matrix may
    change freely, as the bounds set that part of the step.
    """
    if not len(hessian):
        return hessian
    stiffness, slope = abs(hessian).max(), np.linalg.norm(gradient)
    if stiffness + slope == 0:
        return np.eye(len(hessian))
    across, along = _split(normals)
    coupling = across.T @ hessian @ along
    floor = max(1e-13 * stiffness, 1e-10 * slope, 1e-4 * float(np.linalg.norm(gradient @ along)))
    values, vectors = np.linalg.eigh(along.T @ hessian @ along)
    along, coupling = along @ vectors, coupling @ vectors
    values = np.maximum(abs(values), np.maximum(floor, 1e-5 * np.linalg.norm(coupling, axis=0)))
    convex = (along * values) @ along.T
    if across.size:
        explained = (coupling / values) @ coupling.T
        values, vectors = np.linalg.eigh(across.T @ hessian @ across - explained)
        schur = (vectors * np.maximum(values, 1e-3 * (slope + stiffness))) @ vectors.T
        mixed = across @ coupling @ along.T
        convex += across @ (schur + explained) @ across.T + mixed + mixed.T
    return (convex + convex.T) / 2
