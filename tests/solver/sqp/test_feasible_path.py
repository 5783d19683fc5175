"""The SQP with the equations solved at every step."""

import numpy as np
import pytest
from pytest import approx

from pivotflow.solver import Model, sqp
from pivotflow.solver.compiler.lowering import lower
from pivotflow.solver.compiler.program import Program
from pivotflow.solver.compiler.system import System
from pivotflow.solver.numerics.model_problem import ModelProblem
from pivotflow.solver.numerics.monitor import Monitor


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_every_iterate_is_on_the_circle_and_lower_than_the_last(method):
    model = Model()
    x, y = model.variable("x", guess=np.cos(0.3)), model.variable("y", guess=np.sin(0.3))
    constraints = [model.require(x**2 + y**2 == 1), model.require(x >= -0.6)]
    store = x.node.store
    problem = ModelProblem(System(store, constraints), np.arange(2), store.unknowns())
    problem = problem.with_objective(Program(store, [lower((x - 0.1 * y).node)]))
    monitor = Monitor(100)
    parts = sqp.method_named(method, tuning=sqp.Tuning(stays_feasible=True, restarts=False))
    outcome = sqp.minimize(problem, problem.pivots(), parts, monitor)
    assert outcome.converged and abs(outcome.point.x[:2]) == approx([0.6, 0.8])
    assert max(line.infeasibility for line in monitor.history) < 1e-9
    assert (np.diff([line.objective for line in monitor.history]) <= 1e-9).all()
