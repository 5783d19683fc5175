"""Whole plants that must solve with no guesses, checked by balances worked out apart from the solver."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from pivotflow.examples import hda
from pivotflow.flowsheet import Component, Flowsheet, Ideal, PengRobinson
from pivotflow.units import (
    Column,
    Compressor,
    ConversionReactor,
    Expander,
    Flash,
    Heater,
    HeatExchanger,
    Mixer,
    Pump,
    Splitter,
    Valve,
)

pytestmark = pytest.mark.filterwarnings("error")
ATM = 101325.0
AROMATICS = Ideal(["benzene", "toluene"])


def aromatics(T=350.0, flows=(0.5, 0.5)):
    fs = Flowsheet(AROMATICS)
    return fs, fs.feed("feed", list(flows), T=T, P=ATM)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    flows=st.tuples(*[st.sampled_from([0.0, 1e-9, 0.3, 2.0])] * 2),
    size=st.sampled_from([1e-6, 1.0, 1e6]),
    T=st.floats(340, 400),
    returned=st.tuples(*[st.sampled_from([0.0, 0.5, 0.999])] * 2),
)
def test_nested_recycles_conserve_mass_and_energy(flows, size, T, returned):
    fs, feed = aromatics(flows=size * np.array(flows))
    vapor, liquid = fs.stream("vapor"), fs.stream("liquid")
    inner = fs.add(Mixer("M2"), liquid, fs.add(Mixer("M1"), vapor, feed).outlet)
    drum = fs.add(Flash("F1", T=T), inner.outlet)
    products = []
    for k, (outlet, recycle) in enumerate([(drum.vapor, vapor), (drum.liquid, liquid)]):
        split = fs.add(Splitter(f"S{k}", fractions=[returned[k]]), outlet)
        fs.connect(split.outlets[0], recycle)
        products.append(split.outlets[1])
    fs.solve()
    assert sum(s.flows.value for s in products) == approx(feed.flows.value, rel=1e-6, abs=1e-13 * feed.F.value)
    assert sum(s.H.value for s in products) - feed.H.value == approx(drum.duty.value, rel=1e-6, abs=1e-9 * size)
    assert drum.P.value == approx(ATM)


def test_a_duty_inside_a_thousandfold_recycle():
    fs, feed = aromatics(T=300)
    recycle = fs.stream("recycle")
    heater = fs.add(Heater("H1", duty=2.5e4), fs.add(Mixer("M1"), feed, recycle).outlet)
    fs.connect(fs.add(Splitter("S1", fractions=[0.999]), heater.outlet).outlets[0], recycle)
    fs.solve()
    once, feed = aromatics(T=300)
    direct = once.add(Heater("H1", duty=2.5e4), feed)
    once.solve()
    assert [recycle.F.value, recycle.vapor_fraction.value] == approx([999, direct.vapor_fraction.value])


def test_purities_inside_a_reactor_recycle():
    fs = Flowsheet(Ideal(["butane", "isobutane"]))
    feed, recycle = fs.feed("feed", {"butane": 10}, T=300, P=8e5), fs.stream("recycle")
    mixer = fs.add(Mixer("M1"), feed, recycle)
    reactor = fs.add(ConversionReactor("R1", "butane -> isobutane", conversion=0.3, T=320), mixer.outlet)
    column = fs.add(Column("T1", trays=50, feed_tray=25, P=7e5), reactor.outlet)
    fs.require(column.distillate.z["isobutane"] == 0.98)
    fs.require(column.bottoms.z["isobutane"] == 0.05)
    fs.connect(fs.add(Pump("P1", P=8e5, efficiency=0.7), column.bottoms).outlet, recycle)
    fs.solve()
    assert recycle.F.value == approx((9.8 / 0.3 - 10) / 0.95)


def test_a_closed_refrigeration_cycle_sized_by_its_duty():
    fs = Flowsheet(PengRobinson(["propane"]))
    suction = fs.stream("suction")
    compressor = fs.add(Compressor("K1", P=14e5, efficiency=0.8), suction)
    condenser = fs.add(Heater("C1", vapor_fraction=0), compressor.outlet)
    evaporator = fs.add(Heater("E1", vapor_fraction=1), fs.add(Valve("V1", P=2e5), condenser.outlet).outlet)
    fs.connect(evaporator.outlet, suction)
    evaporator.duty.fix(1e5)
    fs.solve()
    carnot = evaporator.T.value / (condenser.T.value - evaporator.T.value)
    assert 0.4 * carnot < 1e5 / compressor.work.value < 0.8 * carnot
    assert compressor.work.value + 1e5 == approx(-condenser.duty.value)


def test_a_liquefier_cools_itself_down():
    fs = Flowsheet(PengRobinson(["methane"]))
    feed, returning = fs.feed("feed", [1], T=250, P=100e5), fs.stream("returning")
    exchanger = fs.add(HeatExchanger("E1", approach=5, zones=10), feed, returning)
    drum = fs.add(Flash("F1", P=2e5, duty=0), exchanger.hot_outlet)
    fs.connect(drum.vapor, returning)
    fs.solve()
    warm = drum.vapor.enthalpy_at(np.array([245.0]), 2e5)[0]
    assert drum.liquid.F.value == approx((warm - feed.h.value) / (warm - drum.liquid.h.value), rel=1e-6)


def test_a_turboexpander_gas_plant():
    fs = Flowsheet(PengRobinson(["nitrogen", "methane", "ethane", "propane", "butane"]))
    feed, residue = fs.feed("feed", [1, 85, 8, 4, 2], T=300, P=60e5), fs.stream("residue")
    exchanger = fs.add(HeatExchanger("E1", hot_T=250, straight_lines=True), feed, residue)
    drum = fs.add(Flash("F1", duty=0), exchanger.hot_outlet)
    expander = fs.add(Expander("X1", P=20e5, efficiency=0.85), drum.vapor)
    valve = fs.add(Valve("V1", P=20e5), drum.liquid)
    column = Column("T1", trays=10, feed_tray=[1, 4], condenser=None, P=20e5, bottoms_purity={"methane": 0.01})
    fs.connect(fs.add(column, expander.outlet, valve.outlet).distillate, residue)
    fs.solve()
    products = exchanger.cold_outlet, column.bottoms
    assert sum(s.flows.value for s in products) == approx(feed.flows.value)
    assert sum(s.H.value for s in products) - feed.H.value == approx(expander.work.value + column.reboiler_duty.value)


def test_evaporators_find_their_steam_from_the_last_effect():
    sugar = Component("sugar", molar_mass=0.342, heat_capacity=420, volatile=False)
    fs = Flowsheet(Ideal(["water", sugar]))
    liquor = fs.feed("juice", [100, 1], T=330, P=ATM)
    vapor = steam = fs.feed("steam", {"water": 1}, F=20, vapor_fraction=1, P=3e5)
    for k, P in enumerate((1e5, 0.5e5, 0.15e5)):
        valve = fs.add(Valve(f"V{k}", P=P), liquor)
        chest = fs.add(HeatExchanger(f"E{k}", hot_vapor_fraction=0, straight_lines=True), vapor, valve.outlet)
        drum = fs.add(Flash(f"F{k}", duty=0), chest.cold_outlet)
        vapor, liquor = drum.vapor, drum.liquid
    steam.F.free()
    fs.require(liquor.mass_fractions["sugar"] == 0.5)
    fs.solve()
    assert liquor.flows["water"].value == approx(0.342 / 0.018015, rel=1e-4)
    assert 2 < (100 - liquor.flows["water"].value) / steam.F.value < 3


def test_feeds_follow_from_specifications_downstream():
    fs, _ = hda.build()
    fs["gas.flows[hydrogen]"].free()
    fs["toluene.flows[toluene]"].free()
    inlet = fs["H101.outlet"].flows
    fs.require(inlet["hydrogen"] == 5 * inlet["toluene"])
    fs["F102.vapor.F"].fix(0.1)
    fs.solve()
    assert [inlet["hydrogen"].value / inlet["toluene"].value, fs["F102.vapor.F"].value] == approx([5, 0.1])


def test_a_solved_plant_keeps_its_answer_as_it_grows():
    fs, cost = hda.build()
    cold, before = fs.solve().iterations, cost.value
    assert fs.solve().iterations == 0
    fs.add(Heater("cooler", T=300), fs["F102.vapor"])
    assert 0 < fs.solve().iterations <= 3 < cold
    assert cost.value == approx(before, rel=1e-12)


def test_a_branch_can_be_emptied_and_filled_again():
    fs, feed = aromatics(T=368)
    split = fs.add(Splitter("S1", fractions=[0]), feed)
    column = fs.add(Column("T1", trays=10, feed_tray=5, P=ATM, reflux_ratio=1.4, boilup_ratio=1.3), split.outlets[0])
    mixer = fs.add(Mixer("M1"), fs.add(Heater("H1", duty=0), column.bottoms).outlet, column.distillate)
    for fraction in (0, 0.5, 0):
        split.fractions[0].fix(fraction)
        fs.solve()
        assert mixer.outlet.flows.value == approx(fraction * feed.flows.value, abs=1e-14)


def test_components_that_are_not_fed_stay_exactly_zero():
    fs = Flowsheet(PengRobinson(["methane", "propane", "butane", "decane"]))
    feed = fs.feed("feed", {"propane": 1, "butane": 1}, T=320, P=15e5)
    column = fs.add(Column("T1", trays=20, feed_tray=10, P=15e5, reflux_ratio=3, distillate_flow=1), feed)
    fs.solve()
    assert not column.x.value[:, [0, 3]].any() and not column.distillate.z.value[[0, 3]].any()


def test_a_pressure_that_is_specified_later_replaces_the_default_drop():
    fs, feed = aromatics()
    heater = fs.add(Heater("H1", T=340), feed)
    fs.solve()
    heater.P.fix(0.9e5)
    fs.solve()
    assert heater.pressure_drop.value == approx(ATM - 0.9e5)


def test_a_flash_finds_its_pressure():
    fs, feed = aromatics()
    drum = fs.add(Flash("F1", T=350, vapor_fraction=0), feed)
    fs.solve()
    assert drum.P.value == approx(np.exp(AROMATICS.pure("ln_vapor_pressure", 350.0)).mean())


def test_a_duty_in_a_recycle_gives_back_its_temperature():
    fs, _ = hda.build()
    fs.solve()
    traded, _ = hda.build()
    traded["F101.T"].free()
    traded["F101.duty"].fix(fs["F101.duty"].value)
    traded.solve()
    assert traded["F101.T"].value == approx(325)


@pytest.mark.parametrize("start", [None, 350])
def test_a_vapour_flow_is_met_from_a_subcooled_start(start):
    fs, feed = aromatics()
    drum = fs.add(Flash("F1", T=start), feed)
    drum.T.free(300, 400)
    fs.require(drum.vapor.F == 0.5)
    fs.solve()
    assert drum.vapor_fraction.value == approx(0.5)
