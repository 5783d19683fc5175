"""The heat exchanger, against the effectiveness-NTU relations."""

import numpy as np
import pytest
from pytest import approx
from scipy.constants import R

from pivotflow.flowsheet import NRTL, Flowsheet, Ideal, PengRobinson
from pivotflow.flowsheet.testing import check_unit
from pivotflow.solver import InfeasibleError
from pivotflow.units import HeatExchanger

CP = 2.5 * R
HOT, COLD = {"flows": [1], "T": 500, "P": 2e5}, {"flows": [2], "T": 300, "P": 2e5}


def by_effectiveness(cocurrent, NTU=1.5, ratio=0.5):
    if cocurrent:
        effectiveness = (1 - np.exp(-NTU * (1 + ratio))) / (1 + ratio)
    else:
        effectiveness = (1 - np.exp(-NTU * (1 - ratio))) / (1 - ratio * np.exp(-NTU * (1 - ratio)))
    hot_T, cold_T = 500 - 200 * effectiveness, 300 + 200 * ratio * effectiveness
    approach = hot_T - (cold_T if cocurrent else 300)
    return {"UA": NTU * CP, "duty": 200 * CP * effectiveness, "hot_T": hot_T, "cold_T": cold_T, "approach": approach}


@pytest.mark.parametrize("cocurrent, zones", [(False, 1), (True, 1), (False, 2)])
@pytest.mark.parametrize("given", ["UA", "duty", "hot_T", "cold_T", "approach"])
def test_every_specification(given, cocurrent, zones):
    expected = by_effectiveness(cocurrent)
    unit = HeatExchanger("E", cocurrent=cocurrent, zones=zones, **{given: expected[given]})
    check_unit(unit, Ideal(["argon"]), HOT, COLD, expected=expected, rtol=1e-4)


def test_equal_capacities_and_pressure_drops():
    unit = HeatExchanger("E", UA=CP, hot_pressure_drop=1e4, cold_pressure_drop=2e4)
    expected = {"hot_T": 400, "cold_T": 400, "hot_outlet.P": 1.9e5, "cold_outlet.P": 1.8e5}
    check_unit(unit, Ideal(["argon"]), HOT, {**COLD, "flows": [1]}, expected=expected, rtol=1e-4)


@pytest.mark.parametrize("zones", [1, 4])
def test_boiling_with_nrtl(zones):
    hot, cold = {"flows": [0, 20], "T": 420, "P": 10e5}, {"flows": [0.3, 0.7], "T": 320, "P": 1e5}
    unit = HeatExchanger("E", cold_vapor_fraction=0.6, zones=zones, cocurrent=zones > 1, straight_lines=zones == 1)
    check_unit(unit, NRTL(["ethanol", "water"]), hot, cold)


@pytest.mark.parametrize("zones", [1, 4])
def test_condensing_with_a_cubic(zones):
    hot, cold = {"flows": [0.1, 1], "T": 350, "P": 15e5}, {"flows": [8, 0], "T": 230, "P": 30e5}
    unit = HeatExchanger("E", hot_vapor_fraction=0.3, zones=zones, straight_lines=zones == 1)
    check_unit(unit, PengRobinson(["methane", "propane"]), hot, cold)


def exchanger(scale=1.0, cold_flow=2.0, **specifications):
    fs = Flowsheet(Ideal(["argon"]))
    hot, cold = fs.feed("hot", [scale], T=500, P=2e5), fs.feed("cold", [cold_flow * scale], T=300, P=2e5)
    unit = fs.add(HeatExchanger("E", **specifications), hot, cold)
    fs.solve()
    return unit


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_size_does_not_change_the_answer(scale):
    expected = by_effectiveness(cocurrent=False)
    assert exchanger(scale, UA=scale * expected["UA"]).hot_T.value == approx(expected["hot_T"], rel=1e-5)
    assert exchanger(scale, hot_T=expected["hot_T"]).UA.value == approx(scale * expected["UA"], rel=1e-4)


def test_one_empty_side_passes_no_heat():
    unit = exchanger(cold_flow=0.0, UA=30)
    assert [unit.duty.value, unit.hot_T.value] == approx([0, 500])


def test_too_much_duty_is_explained():
    fs = Flowsheet(Ideal(["argon"]))
    hot, cold = fs.feed("hot", **HOT), fs.feed("cold", **COLD)
    fs.solve()
    assert "at most 4157." in fs.add(HeatExchanger("E", duty=1e4), hot, cold).why_impossible()


@pytest.mark.parametrize("method", ["auto", "paper"])
@pytest.mark.parametrize("way", ["fixed", "bounded", "limited"])
def test_an_optimum_where_all_zones_pinch(way, method):
    """The least cold flow that takes the hot side down to the approach is the equal one, whose curve is parallel."""
    fs = Flowsheet(Ideal(["argon"]))
    hot, cold = fs.feed("hot", **HOT), fs.feed("cold", **COLD)
    unit = fs.add(HeatExchanger("E", approach=10, zones=3), hot, cold)
    fs.solve()
    cold.flows.free(0.2, 5)
    if way == "bounded":
        unit.approach.free(10)
    elif way == "limited":
        unit.approach.free()
        fs.require(unit.approach >= 10, name="E.approach")
    result = fs.maximize(unit.duty / CP - 20 * cold.F, method)
    assert result.objective == approx(190 - 20, rel=1e-4)
    assert unit.differences.value.min() == approx(10, abs=1e-7)
    prices = {limit.name: limit.shadow_price for limit in result.active_limits}
    assert prices == approx({} if way == "fixed" else {"E.approach": -1}, rel=1e-3)
    if way == "fixed":
        assert fs.sensitivity([unit.duty / CP], [unit.approach]).iloc[0, 0] == approx(-1, rel=1e-3)


def steam_heater(cold_T):
    """Steam starts to condense near 453 K at 10 bar, and leaves as water at 2 bar, where it would at 393 K."""
    fs = Flowsheet(Ideal(["water", "argon"]))
    steam = fs.feed("steam", [1, 0], T=460, P=10e5)
    gas = fs.feed("gas", [0, 44e3 / CP / (cold_T - 300)], T=300, P=1e5)
    return fs, fs.add(HeatExchanger("E", cold_T=cold_T, hot_pressure_drop=8e5, straight_lines=True), steam, gas)


def test_the_audit_follows_the_pressure_along_a_side():
    fs, unit = steam_heater(cold_T=445)
    fs.solve()
    assert unit.hot_T.value < 393 and unit.approach.value == approx(15)


def test_a_cross_is_caught_in_spite_of_a_pressure_drop():
    fs, _ = steam_heater(cold_T=457)
    with pytest.raises(InfeasibleError, match="cross inside"):
        fs.solve()


def test_a_cross_is_caught_where_a_boiling_side_is_warmer_than_its_outlet():
    fs = Flowsheet(Ideal(["water", "argon"]))
    gas = fs.feed("gas", [0, 60], T=440, P=1e5)
    water = fs.feed("water", [1, 0], T=400, P=10e5)
    fs.add(HeatExchanger("E", cold_vapor_fraction=0.8, cold_pressure_drop=8e5), gas, water)
    with pytest.raises(InfeasibleError, match="cross inside"):
        fs.solve()
