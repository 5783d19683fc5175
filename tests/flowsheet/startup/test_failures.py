"""A failure claims no more than is known, and keeps the nearest plant."""

import pytest
from pytest import approx

from pivotflow.flowsheet import NRTL, Flowsheet, Ideal
from pivotflow.solver import ConvergenceError, InfeasibleError
from pivotflow.solver.strategies import effort
from pivotflow.units import Column, HeatExchanger


@pytest.fixture(autouse=True)
def _only_the_first_attempts(monkeypatch):
    monkeypatch.setattr(effort, "PATIENCE", 0.0)


def failure_of(package, flows, T=None, **keywords):
    fs = Flowsheet(package)
    feed = fs.feed("feed", flows, P="1 atm", **({"T": T} if T else {"vapor_fraction": 0}))
    column = fs.add(Column("T1", P="1 atm", **keywords), feed)
    with pytest.raises(ConvergenceError) as caught:
        fs.solve()
    return column, caught.value


AROMATICS = Ideal(["benzene", "toluene"])
PROOFS = {
    "balance": (AROMATICS, {"trays": 20, "distillate_flow": 0.7, "distillate_purity": {"benzene": 0.95}}),
    "total reflux": (
        AROMATICS,
        {"trays": 4, "distillate_purity": {"benzene": 0.999}, "bottoms_purity": {"toluene": 0.999}},
    ),
    "azeotrope": (NRTL(["ethanol", "water"]), {"trays": 30, "reflux_ratio": 5, "distillate_purity": {"ethanol": 0.98}}),
}


@pytest.mark.parametrize("evidence", PROOFS)
def test_an_impossible_column_is_refused_with_its_evidence(evidence):
    package, keywords = PROOFS[evidence]
    _, error = failure_of(package, [0.5, 0.5], feed_tray=keywords["trays"] // 2, **keywords)
    assert isinstance(error, InfeasibleError) and evidence in str(error) and "no proof" not in str(error)


def test_without_evidence_the_nearest_plant_is_shown_and_kept():
    purity = {"distillate_purity": {"benzene": 0.999}, "reflux_ratio": 0.3}
    column, error = failure_of(AROMATICS, [0.5, 0.5], trays=20, feed_tray=10, **purity)
    assert "No solution was found that meets T1.distillate.z[benzene]" in str(error) and "no proof" in str(error)
    value = error.result.value
    assert 0.5 < value(column.distillate.z["benzene"]) < 0.999
    assert value(column.distillate.flows + column.bottoms.flows) == approx([0.5, 0.5], rel=1e-5)
    assert column.distillate.z["benzene"].value == 0.999


def test_a_cold_feed_that_swallows_the_boilup_is_suspected():
    _, error = failure_of(AROMATICS, [0.5, 0.5], T=280, trays=10, feed_tray=5, reflux_ratio=1, boilup_ratio=0.2)
    assert "may condense all that its reboiler boils" in str(error)


@pytest.mark.parametrize("share, is_cross", [(0.999, False), (1.01, True)])
def test_a_cross_is_claimed_only_past_the_greatest_duty(share, is_cross):
    fs = Flowsheet(Ideal(["argon"]))
    hot, cold = fs.feed("hot", [2], T=400, P="1 bar"), fs.feed("cold", [1], T=300, P="1 bar")
    greatest = 2.5 * 8.31446 * 100  # the smaller stream, a monatomic gas, warmed all the way
    exchanger = fs.add(HeatExchanger("E1", duty=share * greatest), hot, cold)
    if is_cross:
        with pytest.raises(InfeasibleError, match="temperature cross.*at most 2078"):
            fs.solve()
    else:
        fs.solve()
        assert exchanger.why_impossible() is None
