"""Exchangers with curved heating lines, against an integration of the curves in thin slices."""

import re
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from pivotflow.examples import benchmark
from pivotflow.flowsheet import NRTL, SRK, AuditWarning, Flowsheet, Ideal, PengRobinson
from pivotflow.solver import InputError
from pivotflow.units import HeatExchanger

pytestmark = pytest.mark.filterwarnings("error::pivotflow.flowsheet.AuditWarning")
FIXTURES = Path(__file__).parents[1] / "fixtures"
DRY_GAS = partial(Ideal, noncondensable=["nitrogen"])
DROPS = {"hot_pressure_drop": 0.3e5, "cold_pressure_drop": 4e5}
ALKANES = ["propane", "butane", "pentane"]

# The package and its components; the flows, T and P of the hot and the cold feed; and the exchanger's layout.
PLANTS = {
    "boiler": (PengRobinson, ["nitrogen", "water"], ([10, 0], 800, 1e5), ([0, 2.4], 300, 40e5), {}),
    "feedwater heater": (PengRobinson, ["water"], ([1], 423.15, 2e5), ([7.4], 320, 12e5), {}),
    "both sides": (SRK, ALKANES, ([0.1, 0.5, 0.4], 430, 15e5), ([0.6, 0.4, 0.1], 290, 15e5), {}),
    "activity": (NRTL, ["ethanol", "water"], ([0, 1], 450, 3e5), ([0.4, 0.7], 300, 1e5), {}),
    "cocurrent": (Ideal, ["benzene", "toluene"], ([0, 1], 470, 3e5), ([0.7, 0], 300, 1e5), {"cocurrent": True}),
    "pressure drops": (PengRobinson, ["nitrogen", "water"], ([10, 0], 700, 2e5), ([0, 2], 300, 20e5), DROPS),
    "wet gas": (DRY_GAS, ["nitrogen", "water"], ([5, 1], 450, 1e5), ([0, 10], 300, 3e5), {}),
    "supercritical": (PengRobinson, ["CO2", "water"], ([1, 0], 390, 100e5), ([0, 2], 290, 3e5), {}),
    "rich gas": (PengRobinson, ["methane", "propane"], ([0.8, 0.2], 320, 70e5), ([1.6, 0], 200, 20e5), {}),
    "argon": (PengRobinson, ["argon"], ([1], 300, 30e5), ([1], 200, 1e5), {}),
}


def plant(name, **keywords):
    package, components, hot, cold, layout = PLANTS[name]
    fs = Flowsheet(package(components))
    feeds = [fs.feed(side, flows, T=T, P=P) for side, (flows, T, P) in (("hot", hot), ("cold", cold))]
    return fs, fs.add(HeatExchanger("E", **layout, **keywords), *feeds)


def solved(name, **keywords):
    fs, unit = plant(name, **keywords)
    fs.solve()
    return unit


def integrated(unit):
    """UA by the trapezoidal rule, and the approach by a closer look round the least difference."""

    def temperatures(inlet, outlet, progress):
        P, h = (a.value + progress * (b.value - a.value) for a, b in ((inlet.P, outlet.P), (inlet.h, outlet.h)))
        low, high = np.full(len(h), unit.cold.T.value - 20), np.full(len(h), unit.hot.T.value + 5)
        for _ in range(20):
            middle = (low + high) / 2
            is_warmer = inlet.enthalpy_at(middle, P) < h
            low, high = np.where(is_warmer, middle, low), np.where(is_warmer, high, middle)
        return (low + high) / 2

    def differences(places):
        cold = temperatures(unit.cold, unit.cold_outlet, places if unit.cocurrent else 1 - places)
        return temperatures(unit.hot, unit.hot_outlet, places) - cold

    places = np.linspace(0, 1, 301)
    along = differences(places)
    closer = np.clip(places[along.argmin()] + np.linspace(-1, 1, 101) * places[1], 0, 1)
    return np.trapezoid(unit.duty.value / along, places), differences(closer).min()


@pytest.mark.parametrize("name", PLANTS)
def test_with_zones_the_approach_and_UA_are_the_true_ones(name):
    unit = solved(name, approach=10, zones=16)
    UA, approach = integrated(unit)
    assert approach == approx(10, abs=0.05) and unit.UA.value == approx(UA, rel=0.01)
    assert unit.differences.shape == (17,) and unit.differences.value.min() == approx(10)
    assert solved(name, UA=unit.UA.value, zones=16).approach.value == approx(10, abs=1e-5)


@pytest.mark.parametrize("name", ["feedwater heater", "both sides", "activity", "cocurrent", "wet gas"])
def test_two_zones_find_every_corner(name):
    unit = solved(name, approach=10, zones=2)
    UA, approach = integrated(unit)
    assert approach == approx(10, abs=0.05) and unit.UA.value == approx(UA, rel=0.03)


def test_a_boiler_pinches_where_its_water_starts_to_boil():
    """By balances alone: the gas above the pinch takes the water from its bubble point to the outlet."""
    unit = solved("boiler", approach=10, zones=10)
    bubble = unit.properties.flash([0, 1], P=40e5, vapor_fraction=0)
    gas_at_pinch = unit.properties.flash([1, 0], T=bubble.T + 10, P=1e5)
    duty = 10 * (unit.hot.h.value - gas_at_pinch.h) + 2.4 * (bubble.h - unit.cold.h.value)
    assert unit.duty.value == approx(duty, rel=1e-5)


@pytest.mark.parametrize("name", ["boiler", "feedwater heater", "both sides", "pressure drops", "supercritical"])
def test_without_zones_the_audit_gives_the_true_values(name):
    duty = solved(name, approach=10, zones=16).duty.value
    with pytest.warns(AuditWarning, match="not straight") as caught:
        unit = solved(name, duty=duty)
    told = re.search(r"UA of (\S+) W/K.*approach is (\S+) K", str(caught[0].message))
    UA, approach = integrated(unit)
    assert float(told[1]) == approx(UA, rel=0.01) and float(told[2]) == approx(approach, abs=0.25)


def test_the_audit_says_when_zones_are_too_few():
    with pytest.warns(AuditWarning, match="zones=20"):
        solved("supercritical", approach=5, zones=2)


def test_straight_lines_by_name_draw_no_warning():
    unit = solved("feedwater heater", hot_vapor_fraction=0, straight_lines=True)
    first, second = unit.differences.value
    assert unit.UA.value == approx(unit.duty.value * np.log(first / second) / (first - second))
    assert unit.approach.value > integrated(unit)[1] + 20
    with pytest.raises(InputError, match="True or False"):
        HeatExchanger("E", straight_lines="no")


@pytest.mark.parametrize("name", ["boiler", "both sides", "rich gas"])
@pytest.mark.parametrize("limited", ["approach", "differences"])
def test_an_optimum_beyond_the_phase_boundaries(name, limited):
    greatest = solved(name, approach=10, zones=10).duty.value
    fs, unit = plant(name, duty=greatest / 20, zones=10)
    fs.solve()
    unit.duty.free(0)
    fs.require(getattr(unit, limited) >= 10)
    assert fs.maximize(unit.duty / greatest).objective == approx(1, rel=1e-5)


def test_the_sensitivity_follows_a_moving_bubble_point():
    fs, unit = plant("boiler", approach=10, zones=10)
    fs.solve()
    slope, duties = fs.sensitivity([unit.duty], [unit.cold.P]).iloc[0, 0], []
    for P in (39.9e5, 40.1e5):
        unit.cold.P.fix(P)
        fs.solve()
        duties.append(unit.duty.value)
    assert slope == approx((duties[1] - duties[0]) / 0.2e5, rel=1e-3)


def test_an_empty_side_passes_no_heat():
    fs, unit = plant("boiler", UA=500, zones=4)
    unit.cold.flows.fix([0, 0])
    fs.solve()
    assert [unit.duty.value, unit.hot_T.value] == approx([0, 800])


def test_a_case_from_before_the_cuts_at_boundaries_is_still_a_solution():
    fs, unit = plant("argon", approach=10, zones=3)
    assert fs.load(FIXTURES / "case_v1_zones.json") == [] and fs.audit() == []
    assert unit.differences.value.min() == approx(10)


def test_the_benchmark_is_as_far_off_as_it_says():
    fs, cost = benchmark.build()
    straight = fs.minimize(cost).objective
    assert fs["E1.UA"].value / integrated(fs["E1"])[0] == approx(0.80, abs=0.01)
    fs, cost = benchmark.build(zones=10)
    assert fs.minimize(cost).objective / straight == approx(1.007, abs=0.001)
    assert fs["E1.UA"].value == approx(integrated(fs["E1"])[0], rel=0.005)
