"""Move a section's assumed specifications until it meets the real ones, as an operator would.

Every step is a converged simulation with easy specifications, so this reaches purities, duties and downstream
targets from much further away than Newton on the real equations does.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.special import logit

from ...solver.compiler.system import System
from ...solver.numerics.basis import Basis
from ...solver.numerics.model_problem import ModelProblem
from ...solver.numerics.monitor import Monitor
from ...solver.numerics.problem import Point
from ...solver.symbolic.constraints import Constraint
from ...solver.symbolic.graph import CONSTANT
from ...solver.symbolic.variables import Variable, indices_of
from .section import Section

CLOSE = 1e-5


class _Targets:
    """The real specifications, as errors that are nearly linear in the controls: fractions count by their odds."""

    def __init__(self, section: Section, fixed: dict[int, float], equations: Sequence[Constraint]) -> None:
        store = section.store
        variables = [Variable(store, np.array(i), None, store.group_of(i).measure) for i in fixed]
        self.constraints = [Constraint(store, v == x, "target") for v, x in zip(variables, fixed.values())]
        self.constraints += equations
        self.system = System(store, self.constraints)
        sides = [(c.relation.left, c.relation.right) for c in self.constraints]
        kinked = [isinstance(left, Variable) and int(indices_of(left).flat[0]) in store.kinks for left, _ in sides]
        unitless = [
            not left.unit and right.node.op is CONSTANT and not kink for (left, right), kink in zip(sides, kinked)
        ]
        self._right = np.concatenate(
            [np.broadcast_to(r.value, c.residual.shape).ravel() for (_, r), c in zip(sides, self.constraints)]
        )
        left = self.system.program.values() + self._right
        self._odds = self.system.per_row(unitless) & (self._right > 0) & (self._right < 1) & (left >= 0) & (left <= 1)
        self._sizes = np.maximum(abs(left), abs(self._right)) + self.system.per_row(kinked)
        self._sizes[self._sizes == 0] = 1.0

    def errors(self) -> tuple[np.ndarray, np.ndarray]:
        """The errors, and their derivatives by the residuals."""
        residuals = self.system.program.values()
        share = np.clip(residuals + self._right, 1e-15, 1 - 1e-15)
        errors = np.where(self._odds, logit(share) - logit(self._right), residuals / self._sizes * 5)
        return errors, np.where(self._odds, 1 / (share * (1 - share)), 5 / self._sizes)


def steer(
    section: Section,
    controls: np.ndarray,
    fixed: dict[int, float],
    equations: Sequence[Constraint],
    monitor: Monitor,
    iterations: int,
) -> bool:
    """Adjust the fixed variables `controls` until the free variables in `fixed` have their values and `equations` hold.

    The section is solved at the start, and at the end, whether or not the targets are met.
    """
    store, targets = section.store, _Targets(section, fixed, equations)
    errors, slopes = targets.errors()
    if len(controls) < len(errors):
        return False
    unknowns = np.union1d(section.unknowns, controls)
    plant = ModelProblem(section.system, section.rows, unknowns)
    watched = ModelProblem(targets.system, np.arange(len(errors)), unknowns)
    steered, radius, slow = plant.column_of[controls], 0.3, 0
    for _ in range(iterations):
        size = float(np.linalg.norm(errors))
        if size < CLOSE or slow > 3:
            break
        plant.refresh()
        point = Point(plant, plant.start)
        basis = Basis(point, plant.column_of[section.unknowns][: len(section.rows)])
        tangents = basis.null_space()[:, np.searchsorted(basis.decisions, steered)] * point.scale[:, None]
        _, sparsity, entries = watched.jacobian(point.x)
        gains = slopes[:, None] * (sparsity.matrix(entries) @ tangents)
        while radius > 1e-5:
            move = _step(gains, errors, point, steered, radius)
            predicted = size - np.linalg.norm(errors + gains @ move)
            if not predicted > 0:
                return False
            with store.draft("value") as trial:
                if _simulated(section, plant, point, tangents @ move, steered, monitor):
                    found, found_slopes = targets.errors()
                    gain = size - np.linalg.norm(found)
                    if gain > 0:
                        radius = min(max(radius, 2.5 * abs(move).max()) if gain > 0.5 * predicted else radius, 3.0)
                        errors, slopes, slow = found, found_slopes, slow + 1 if gain < 3e-3 * size else 0
                        trial.commit()
                        break
            radius = abs(move).max() / 3
        else:
            break
    return bool(np.linalg.norm(errors) < 100 * CLOSE)


def _step(gains: np.ndarray, errors: np.ndarray, point: Point, steered: np.ndarray, radius: float) -> np.ndarray:
    """The Levenberg-Marquardt step of about that radius, going at most two thirds of the way to a bound."""
    problem, x, scale = point.problem, point.x[steered], point.scale[steered]
    reach = problem.stride[steered]
    low = np.maximum((problem.lower[steered] - x) / scale * 2 / 3, -reach)
    high = np.minimum((problem.upper[steered] - x) / scale * 2 / 3, reach)
    left, values, right = np.linalg.svd(np.nan_to_num(gains), full_matrices=False)
    move = np.zeros(len(steered))
    for damping in np.append(1e-30, np.geomspace(1e-14, 1e8, 89)) * (values[0] ** 2 + 1e-200):
        move = -(values * (errors @ left) / (values**2 + damping)) @ right
        if abs(move).max() <= radius and (move >= low).all() and (move <= high).all():
            break
    return np.clip(move, np.maximum(low, -radius), np.minimum(high, radius))


def _simulated(
    section: Section, plant: ModelProblem, point: Point, step: np.ndarray, steered: np.ndarray, monitor: Monitor
) -> bool:
    """Solve at new controls: by Newton from the tangent's prediction, or else more patiently from where it was."""
    if abs(step / point.scale).max() < 3:
        plant.write(plant.moved(point.x, step, gently=True))
        if section.solve(monitor, persist=False):
            return True
    x = point.x.copy()
    x[steered] += step[steered]
    plant.write(x)
    return section.solve(monitor, persist=section.has_holdups)
