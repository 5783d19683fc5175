"""Least squares in the reduced space of the parameters, by SciPy's reflective trust-region method.

Every experiment is kept converged, so the method sees only the residuals and their exact derivatives. A trial at which
some experiment has no solution is turned down, like one that raises the cost.
"""

from __future__ import annotations

from collections import Counter
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from ..errors import ConvergenceError, listing
from ..numerics.monitor import log
from .experiments import Experiments, Trial
from .losses import Loss
from .uncertainty import Directions

# Distances to the minimum, in standard errors. All of these constants are empirical.
EXACT, NEAR = 1e-6, 1e-3
# Shares of the readings: the errors of an explicit formula, and those that solving a plant may leave.
ROUNDING, NOISE = 1e-16, 1e-10
PROGRESS = 1e-9  # of the cost: a run that gains less has come to rest
ON_BOUND = 1e-6  # of a parameter's size
SHORT_STEP = 1e-3  # likewise
PROBED_POWERS = 0.3, 1, 2, 3, 4, 6, 8  # of ten
MOST_RUNS = 10
MOST_STRIKES = 2  # failures of a row's ordinary solve at trial points, after which it is tried in its batch alone


class Regression(NamedTuple):
    """What is to be matched. `readings` and `sigmas` are by row and meter, and the rest by parameter."""

    names: list[str]
    readings: np.ndarray
    sigmas: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    sizes: np.ndarray  # as the start suggests them

    def counted(self, trial: Trial) -> np.ndarray:
        """Which readings take part."""
        return ~np.isnan(self.readings) & trial.is_solved[:, None]

    def residuals(self, trial: Trial) -> np.ndarray:
        return ((trial.predicted - self.readings) / self.sigmas)[self.counted(trial)]

    def cost(self, trial: Trial, loss: Loss) -> float:
        return loss.total(self.residuals(trial))

    def sizes_at(self, trial: Trial) -> np.ndarray:
        """Of the parameters."""
        return np.maximum(abs(trial.parameters), self.sizes)

    def described(self, parameters: np.ndarray) -> str:
        return listing(f"{name} = {value:.6g}" for name, value in zip(self.names, parameters))

    def jacobian(self, trial: Trial) -> np.ndarray:
        return (trial.slopes / self.sigmas[..., None])[self.counted(trial)]

    def size_of_readings(self, trial: Trial) -> float:
        return float(
            np.linalg.norm((np.fmax(abs(self.readings), abs(trial.predicted)) / self.sigmas)[self.counted(trial)])
        )


class Standing(NamedTuple):
    """How a trial stands, to first order."""

    cost: float
    held: np.ndarray  # -1 or 1 for a parameter that presses against its lower or upper bound, and else 0
    directions: Directions  # of the other parameters
    distance: float  # to the minimum, in standard errors


def standing_of(regression: Regression, trial: Trial, loss: Loss, noise: float = NOISE) -> Standing:
    residuals, parameters = regression.residuals(trial), trial.parameters
    roots = np.sqrt(loss.weights(residuals))
    weighted, jacobian = roots * residuals, roots[:, None] * regression.jacobian(trial)
    sizes = regression.sizes_at(trial)
    # A parameter is held if it is at its bound, and would cross it if it could.
    pull = -(weighted @ jacobian) / np.maximum((jacobian**2).sum(axis=0), 1e-300)
    room = np.where(pull < 0, parameters - regression.lower, regression.upper - parameters)
    held = np.sign(pull) * ((room <= ON_BOUND * sizes) & (abs(pull) > room))
    size = regression.size_of_readings(trial)
    directions = Directions(jacobian[:, held == 0], size / sizes[held == 0])
    scatter = np.linalg.norm(weighted) / max(len(residuals) - directions.rank, 1) ** 0.5
    removable = max(directions.explained(weighted) - noise * size, 0.0)
    return Standing(loss.total(residuals), held, directions, float(removable / scatter) if removable else 0.0)


class _Arrived(Exception):
    """Ends SciPy's run, whose own tests would go on until rounding errors stop them."""


class Descent:
    """`blocking` has the rows that could not be solved after a short step that would otherwise have been taken."""

    def __init__(self, experiments: Experiments, regression: Regression, max_iterations: int) -> None:
        self._experiments = experiments
        self._regression = regression
        self._max_iterations = max_iterations
        self._strikes: Counter[int] = Counter()
        self.iterations = 0
        self.blocking = np.zeros(0, dtype=int)

    def from_afar(self, start: Trial, loss: Loss) -> Trial:
        """A descent can end on a plateau, where a parameter has lost its effect. Other scales then take other paths."""
        best = self.descend(start, loss)
        blocking = self.blocking
        for scales in (self._scales_by_effect(start), np.ones(len(start.parameters))):
            standing = standing_of(self._regression, best, loss)
            if standing.distance <= NEAR and standing.directions.is_complete:
                break
            other = self.descend(start, loss, scales)
            if self._regression.cost(other, loss) < self._cost_to_beat(best, standing):
                best, blocking = other, self.blocking
        if probed := self._off_plateau(best, loss):
            return self.descend(probed, loss)
        self.blocking = blocking
        return best

    def _off_plateau(self, trial: Trial, loss: Loss) -> Trial | None:
        """A better trial with far other values for the parameters that have no effect, as at full conversion."""
        regression = self._regression
        standing = standing_of(regression, trial, loss)
        idle = np.flatnonzero(standing.held == 0)[standing.directions.is_idle]
        values = np.where(trial.parameters == 0, regression.sizes, trial.parameters)
        best, least = None, self._cost_to_beat(trial, standing)
        for moved in [*idle[:, None], idle][: len(idle) + (len(idle) > 1)]:
            for sign in (-1, 1):
                base = trial
                for power in PROBED_POWERS:
                    parameters = trial.parameters.copy()
                    parameters[moved] = values[moved] * 10.0 ** (sign * power)
                    base = self._experiments.at(np.clip(parameters, regression.lower, regression.upper), base)
                    if not np.array_equal(base.is_solved, trial.is_solved):
                        break
                    if (cost := regression.cost(base, loss)) < least:
                        best, least = base, cost
        return best

    def descend(self, trial: Trial, loss: Loss, scales: np.ndarray | None = None) -> Trial:
        """Until it is at a minimum, or a run with fresh scales gains nothing."""
        regression, cost = self._regression, np.inf
        for _ in range(MOST_RUNS):
            self.blocking = self.blocking[:0]
            trial = self._run(trial, loss, self._scales_by_size(trial) if scales is None else scales)
            standing = standing_of(regression, trial, loss)
            if standing.distance <= NEAR or standing.cost >= (1 - PROGRESS) * cost:
                break
            cost, scales = standing.cost, None
        standing = standing_of(regression, trial, loss)
        if standing.distance <= NEAR and not self._is_held_back(trial, loss):
            self.blocking = self.blocking[:0]
        return self._onto_bounds(trial, standing)

    def _is_held_back(self, trial: Trial, loss: Loss) -> bool:
        """At the end of its solutions a row has infinite slopes, by which the edge passes for a minimum."""
        others = replace(trial, is_solved=trial.is_solved.copy())
        others.is_solved[self.blocking] = False
        return bool(others.is_solved.any()) and standing_of(self._regression, others, loss).distance > 1

    def _cost_to_beat(self, trial: Trial, standing: Standing) -> float:
        """Another trial is better only if it gains more than noise could."""
        return (1 - NEAR) * standing.cost - (NOISE * self._regression.size_of_readings(trial)) ** 2

    def _scales_by_effect(self, trial: Trial) -> np.ndarray:
        """The change in each parameter that would alone move the predictions as far as they are off."""
        regression = self._regression
        scales = np.linalg.norm(regression.residuals(trial)) / np.linalg.norm(regression.jacobian(trial), axis=0)
        return np.where((scales > 0) & (scales < 1e10 * regression.sizes), scales, regression.sizes)

    def _scales_by_size(self, trial: Trial) -> np.ndarray:
        """A value that is next to nothing says nothing of how far it may move."""
        by_effect = np.minimum(0.1 * self._scales_by_effect(trial), 100 * self._regression.sizes)
        return np.where(abs(trial.parameters) > 1e-6 * by_effect, abs(trial.parameters), by_effect)

    def _run(self, start: Trial, loss: Loss, scales: np.ndarray) -> Trial:
        """SciPy's first trust region is as large as its start, so it works in variables that start at one."""
        regression = self._regression
        base = latest = start

        def scaled(parameters: np.ndarray) -> np.ndarray:
            return 1 + (parameters - start.parameters) / scales

        def residuals(u: np.ndarray) -> np.ndarray:
            nonlocal latest
            parameters = np.clip(start.parameters + (u - 1) * scales, regression.lower, regression.upper)
            found = base if np.array_equal(parameters, base.parameters) else self._trial(parameters, base, loss)
            if found is None and base is latest is start and abs(u - 1).max() < 1e-8:
                raise _Arrived  # SciPy has moved the start off a bound, and cannot go on from a failure
            if found is None:
                return np.full(regression.counted(base).sum(), np.nan)
            latest = found
            return regression.residuals(found)

        def jacobian(_: np.ndarray) -> np.ndarray:
            """SciPy asks for it at each point that it accepts."""
            nonlocal base
            if latest is not base:
                self._count(latest, loss)
            base = latest
            if standing_of(regression, base, loss, ROUNDING).distance <= EXACT:
                raise _Arrived
            return regression.jacobian(base) * scales

        bounds = scaled(regression.lower), scaled(regression.upper)
        tolerances = {"ftol": 1e-15, "xtol": 1e-12, "gtol": None, "max_nfev": 10 * self._max_iterations + 100}
        with suppress(_Arrived):
            ones = np.ones(len(scales))
            least_squares(residuals, ones, jacobian, bounds, loss=loss.name, f_scale=loss.width, **tolerances)  # pyright: ignore
        return base

    def _count(self, trial: Trial, loss: Loss) -> None:
        self.iterations += 1
        cost = self._regression.cost(trial, loss)
        log.info("Fit iteration %d: cost %.10g", self.iterations, cost)
        if self.iterations > self._max_iterations:
            values = self._regression.described(trial.parameters)
            raise ConvergenceError(
                f"The fit had not converged after {self._max_iterations} iterations, at {values}. "
                "Raise max_iterations, start from better values, or bound a parameter that is running away."
            )

    def _trial(self, parameters: np.ndarray, base: Trial, loss: Loss) -> Trial | None:
        """None unless every row of the base is solved. An ordinary solve is slow to fail, so it is used sparingly."""
        experiments, regression = self._experiments, self._regression
        trial = experiments.at(parameters, base)
        failed = np.flatnonzero(base.is_solved & ~trial.is_solved)
        ceiling = regression.cost(base, loss)
        sizes = regression.sizes_at(base)
        is_short = (abs(parameters - base.parameters) <= SHORT_STEP * sizes).all()
        if 2 * len(failed) > base.is_solved.sum() and not is_short:  # the step is to blame, and not the rows
            return None
        for row in failed.tolist():
            if not regression.cost(trial, loss) < ceiling:
                return None
            is_worth_it = self._strikes[row] < MOST_STRIKES
            if not is_worth_it or not experiments.rescue(trial, row, base.values[row]):
                self._strikes[row] += 1
                if is_short:
                    self.blocking = failed[~trial.is_solved[failed]]
                return None
        return trial

    def _onto_bounds(self, trial: Trial, standing: Standing) -> Trial:
        """SciPy's method stays strictly inside the bounds."""
        regression = self._regression
        parameters = np.choose(standing.held.astype(int) + 1, [regression.lower, trial.parameters, regression.upper])
        if np.array_equal(parameters, trial.parameters):
            return trial
        moved = self._experiments.at(parameters, trial)
        return moved if np.array_equal(moved.is_solved, trial.is_solved) else trial
