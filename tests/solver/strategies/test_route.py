"""Results and the log say which strategies ran, and a run that fails leaves no trace."""

import logging

import numpy as np
import pytest

from pivotflow.examples import hda
from pivotflow.solver import ConvergenceError, Model
from pivotflow.solver.symbolic.store import STATE


def test_the_log_and_the_result_name_the_same_strategies(caplog):
    fs, cost = hda.build()
    with caplog.at_level(logging.INFO, "pivotflow"):
        cold = fs.solve()
    assert cold.route == [record.args[0] for record in caplog.records if record.msg.startswith("Strategy")] != []
    hda.free_design(fs)
    route = fs.minimize(cost).route
    assert route[:3] == ["simulate", "warm start", "infeasible path"]


def test_a_failure_has_a_route_too():
    model = Model()
    model.require(model.variable("x") ** 2 == -1)
    with pytest.raises(ConvergenceError) as caught:
        model.solve()
    assert caught.value.result.route[:2] == ["Newton", "block by block"]


def test_a_run_never_writes_to_the_models_own_state():
    fs, cost = hda.build()
    hda.free_design(fs)
    for name in STATE:
        if isinstance(array := getattr(fs._store, name), np.ndarray):
            array.flags.writeable = False
    assert fs.minimize(cost).status == "converged"
