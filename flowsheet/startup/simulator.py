"""Simulations of a plant at given decisions, which give the optimizer its start and its way back."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ...solver import sqp
from ...solver.diagnostics.failures import Cause
from ...solver.numerics.model_problem import ModelProblem
from ...solver.numerics.monitor import Halt, Monitor
from ...solver.strategies.route import follow
from ...solver.strategies.simulation import solve_directly
from ..checks.emptiness import deciders_of_empty_streams
from .initialization import STARTING, Plant, Startup

# Empirical.
SIMULATED = sqp.Tuning(
    largest_radius=0.4,  # flows multiply fractions, so the linear model fails once a flow has lost most of its size
    longest_normal_step=3.0,  # past this the linearized equations say nothing, and a simulation is the way back
    least_elastic_gain=1e-3,  # there is no restoration to take over
    restores=False,
    restarts=False,
)


class PlantSimulator:
    """`problem` is square: the optimizer's equations, with its `decisions` (store indices) held."""

    tuning = SIMULATED

    def __init__(self, plant: Plant, problem: ModelProblem, decisions: np.ndarray, monitor: Monitor) -> None:
        self._plant = plant
        self._problem = problem
        self._store = problem.store
        self._decisions = decisions
        self._free = problem.store.unknowns()
        self._task = Startup(plant, problem, monitor.aside(), thorough=False)
        self._stuck: set[str] = set()

    @property
    def causes(self) -> list[Cause]:
        return [] if self._task.converged else self._task.causes

    def start(self) -> bool:
        with self._user_bounds_lifted():
            if not follow(STARTING, self._task).converged:
                self._store.value[:] = self._task.nearest
        return self._task.converged

    def follow(self) -> None:
        task = self._task
        with self._user_bounds_lifted(), task.decided():
            try:
                solved = task.confirmed(solve_directly(self._problem, task.monitor, iterations=10)).converged
                solved = solved or task.from_units(self._plant.units).converged
            except Halt:  # out of time, which the optimizer will notice too
                solved = False
        if not solved:
            self._store.value[self._problem.unknowns] = np.nan

    def may_be_trapped(self, start: np.ndarray, failed: bool) -> bool:
        self._stuck = deciders_of_empty_streams(self._plant.units, self._store, self._decisions)
        if failed:
            with self._store.draft("value"):
                self._store.value[self._free] = start
                self._stuck |= deciders_of_empty_streams(self._plant.units, self._store, self._decisions)
        return bool(self._stuck)

    def start_elsewhere(self) -> bool:
        """The units that were stuck choose their own decisions, which give both phases a flow."""
        task = self._task
        sequence = task.sequence(attempt=1)
        sequence.retried = self._stuck
        with self._user_bounds_lifted():
            sequence.run(self._plant.units, careful=True)
            with task.decided():
                return task.confirmed(solve_directly(self._problem, task.monitor)).converged

    @contextmanager
    def _user_bounds_lifted(self) -> Iterator[None]:
        """The optimizer meets bounds on computed variables by moving the decisions, which a simulation cannot."""
        store, computed = self._store, self._problem.unknowns
        with store.draft("lower", "upper"):
            store.lower[computed] = np.minimum(store.lower[computed], store.declared_lower[computed])
            store.upper[computed] = np.maximum(store.upper[computed], store.declared_upper[computed])
            yield
