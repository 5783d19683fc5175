"""Adjust one set of readings to satisfy a model, by the reduced SQP, and search for faulty meters."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, ndtri

from ..compiler.lowering import lower
from ..compiler.program import Program
from ..diagnostics.limits import ON_BOUND, broken_limits
from ..errors import ConvergenceError
from ..memo import Memo
from ..numerics.monitor import Monitor
from ..runs.equations import EquationSet, Goal
from ..runs.run import MAX_ITERATIONS, Answer, optimize
from ..studies.selection import computed
from ..symbolic.expressions import Expression, as_expression
from ..symbolic.store import Store
from ..symbolic.variables import Variable, indices_of
from .readings import Meter
from .redundancy import Redundancy, Tangent
from .starts import starts

SIGNIFICANCE = 0.05  # of the global test, and of all the measurement tests together
MOST_ELIMINATED = 20
FAR_OFF, MOST_TRIED = 100.0, 30  # a chi-square at which each of so many meters is left out in turn; empirical
SAME = 1e-6  # two values of chi-square, relative
PRESSES = 1e-6  # the gain in chi-square, per unit of a variable's scale, that shows its bound to hold; empirical


class Adjusted(NamedTuple):
    """One reconciliation. Arrays over the meters are followed by the outputs, where they have those."""

    answer: Answer
    values: np.ndarray  # with the outputs; NaN where unobservable
    std: np.ndarray  # likewise
    tests: np.ndarray
    chi_square: float
    redundancy: int
    alike: np.ndarray  # the meter with the largest test, and those that cannot be told from it
    bounds: list[str]  # the variables that a bound holds back
    unknown: np.ndarray  # the store indices of all that is unobservable

    @property
    def passed(self) -> bool:
        return bool(not self.redundancy or self.chi_square <= chi_square_limit(self.redundancy))

    @property
    def has_gross_error(self) -> bool:
        """One bad meter among many may pass the global test. Šidák's level allows for testing each of them."""
        tests = self.tests[~np.isnan(self.tests)]
        if not len(tests):
            return False
        level = 1 - (1 - SIGNIFICANCE) ** (1 / len(tests))
        return not self.passed or bool(tests.max() > ndtri(1 - level / 2))


class Suspect(NamedTuple):
    """`meters` cannot be told apart. The `estimate` is what the others make of the first, if that could be solved."""

    meters: list[int]
    estimate: float


def chi_square_limit(redundancy: int) -> float:
    return float(chdtri(redundancy, SIGNIFICANCE))


def measured_specifications(store: Store, meters: list[Meter]) -> list[Variable]:
    variables = [item.variable for item in meters if item.variable is not None]
    return [v for v in variables if v.fixed and not store.group_of(int(indices_of(v))).constant]


def release(equations: EquationSet, specifications: list[Variable]) -> None:
    """Free them and nothing else: a default that they had displaced must not come back, nor another give way."""
    store = equations.store
    for variable in specifications:
        variable.free()
    wanted = store.fixed.copy()
    equations.prepare()
    store.note_change(np.flatnonzero(store.fixed != wanted), None)
    store.fixed[:] = wanted


def computed_variables(store: Store, meters: list[Meter]) -> Variable:
    """The free variables that are neither internal nor read by a meter."""
    read = [indices_of(item.variable) for item in meters if item.variable is not None]
    return computed(store, besides=read)


class Reconciler:
    """It works in the store's open state, in which the measured specifications are free."""

    def __init__(self, equations: EquationSet, meters: list[Meter], outputs: list[Expression]) -> None:
        self.equations = equations
        self._meters = meters
        self._outputs = [*(item.expression for item in meters), *outputs]
        self._readings = as_expression(self._outputs[: len(meters)])
        self._compiled = Memo()

    def run(self, readings: np.ndarray, sigmas: np.ndarray, monitor: Monitor) -> tuple[Adjusted, list[Suspect]]:
        """A reading that is NaN is missing. The store takes the answer, which rests on all the others."""
        store = self.equations.store
        start = store.value.copy(), store.solved

        def without(meters: list[int]) -> Adjusted | None:
            rest = readings.copy()
            rest[meters] = np.nan
            with store.draft(), suppress(ConvergenceError):
                store.value[:], store.solved = start  # which a faulty reading has not distorted
                return None if np.isnan(rest).all() else self._adjust(rest, sigmas, monitor.aside(MAX_ITERATIONS))
            return None

        found = self._adjust(readings, sigmas, monitor)
        return found, _suspects(found, ~np.isnan(readings), without)

    def _adjust(self, readings: np.ndarray, sigmas: np.ndarray, monitor: Monitor) -> Adjusted:
        """A local minimum would pass for a faulty meter. So a plain model tries other starts before it blames one."""
        store = self.equations.store
        if self.equations.guide.parts() != {""}:  # a plant starts from its own solution
            return self._from_here(readings, sigmas, monitor)
        ends: list[tuple[Adjusted, np.ndarray]] = []
        failures = []
        for start in starts(self.equations, self._meters, readings, monitor):
            store.value[:] = start
            try:
                ends.append(
                    (self._from_here(readings, sigmas, monitor.aside(monitor.max_iterations)), store.value.copy())
                )
            except ConvergenceError as error:
                failures.append(error)
                continue
            if not ends[-1][0].has_gross_error and not ends[-1][0].bounds:
                break
        if not ends:
            raise failures[0]
        least = min(found.chi_square for found, _ in ends)
        found, store.value[:] = next(end for end in ends if end[0].chi_square <= least + SAME * (1 + least))
        return found

    def _from_here(self, readings: np.ndarray, sigmas: np.ndarray, monitor: Monitor) -> Adjusted:
        store, is_read = self.equations.store, ~np.isnan(readings)
        weights = np.where(is_read, 1 / sigmas, 0.0)
        objective = (((self._readings - np.nan_to_num(readings)) * weights) ** 2).sum()
        answer = optimize(self.equations, Goal(objective, 1.0), "auto", None, monitor, limits=False)
        assert answer.optimum
        problem, outcome = answer.optimum.problem, answer.optimum.outcome
        answer = answer._replace(warnings=[*answer.warnings, *map(UserWarning, broken_limits(problem.system))])

        square = self.equations.problem(limits=False)  # without the optimizer's pieces and slacks
        x = store.value[square.unknowns]
        tangent = Tangent(square, x)
        program = self._compiled.recall("program", square.system, self._compile)
        values, (effects, sizes) = program.values(), tangent.effects(program)
        read = np.flatnonzero(is_read)
        redundancy = tested = Redundancy(effects[read], sizes[read], sigmas[read])
        std = redundancy.deviations(effects, sizes)
        unknown = square.unknowns[np.isnan(redundancy.deviations(tangent.directions, np.ones(len(x))))]

        # A bound that holds is one more fact to test the readings against. But it makes no value more certain.
        scale = square.scale(x)
        pressure = 0.0 if outcome.bound_multipliers is None else abs(outcome.bound_multipliers[: len(x)]) * scale
        held = np.flatnonzero(
            (np.minimum(x - square.lower, square.upper - x) <= ON_BOUND * scale) & (pressure > PRESSES)
        )
        if len(held):
            tested = Redundancy(effects[read] @ tangent.holding(held), sizes[read], sigmas[read])
        adjustments = (values[read] - readings[read]) / sigmas[read]
        tests = np.full(len(readings), np.nan)
        tests[read] = tested.tests(adjustments)
        alike = read[tested.alike(int(np.nanargmax(tests[read])))] if tested.is_redundant.any() else read[:0]
        bounds = [store.user_name(index) for index in square.unknowns[held].tolist()]
        values = np.where(np.isnan(std), np.nan, values)
        return Adjusted(
            answer, values, std, tests, float(adjustments @ adjustments), tested.degrees, alike, bounds, unknown
        )

    def _compile(self) -> Program:
        return Program(self.equations.store, [lower(item.node) for item in self._outputs])


def _suspects(found: Adjusted, is_read: np.ndarray, without: Callable[[list[int]], Adjusted | None]) -> list[Suspect]:
    """Serial elimination: leave out the reading with the largest test and reconcile again, until the rest agree."""
    suspects: list[Suspect] = []
    while found.has_gross_error and len(suspects) < MOST_ELIMINATED:
        meters = found.alike.tolist()
        after = without([*(suspect.meters[0] for suspect in suspects), meters[0]])
        if not suspects and (after is None or after.chi_square > FAR_OFF):
            # The tests are linear, so a wild reading can put the blame elsewhere. One fault is likelier than several.
            others = [k for k in np.argsort(-found.tests).tolist() if k != meters[0] and is_read[k]]
            trials = {k: trial for k in others[:MOST_TRIED] if (trial := without([k])) and not trial.has_gross_error}
            if trials:
                meters = sorted(trials, key=lambda k: trials[k].chi_square)
                after = trials[meters[0]]
        suspects.append(Suspect(meters, float(after.values[meters[0]]) if after else np.nan))
        if not after:
            break
        found = after
    return suspects


def ranked(suspects: list[Suspect]) -> list[int]:
    """The meters, likeliest first."""
    return list(dict.fromkeys(k for suspect in suspects for k in suspect.meters))
