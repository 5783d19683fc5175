"""Plants that only a path from an easy one reaches. Each answer is checked by a second plant, given its ratios."""

import numpy as np
import pytest
from pytest import approx

from pivotflow.flowsheet import SRK, Flowsheet, Ideal, PengRobinson
from pivotflow.flowsheet.startup.easy_specifications import assumptions_of
from pivotflow.solver.symbolic.variables import indices_of
from pivotflow.units import Column, ConversionReactor, Flash, Heater, Mixer, Splitter

pytestmark = pytest.mark.filterwarnings("ignore::pivotflow.flowsheet.AuditWarning")


def assert_same_by_results(build, settings, results):
    """The plant is solved from its settings, and then afresh from the results of that."""
    first, second = build(), build()
    for path, value in settings.items():
        first[path].fix(value)
    first.solve()
    for path in results:
        second[path].fix(first[path].value)
    second.solve()
    assert {path: second[path].value for path in settings} == approx(settings, rel=1e-4)


def test_a_wide_boiling_column_at_high_pressure_by_its_duty_and_purity():
    def build():
        fs = Flowsheet(SRK(["methane", "ethane", "propane", "hexane"]))
        feed = fs.feed("feed", [4, 30, 35, 31], P="30 bar", vapor_fraction=0)
        fs.add(Column("T1", trays=16, feed_tray=7, condenser="partial", P="29 bar"), feed)
        return fs

    settings = {"T1.reflux_ratio": 1.2, "T1.boilup_ratio": 1.1}
    assert_same_by_results(build, settings, ["T1.reboiler_duty", "T1.bottoms.z[ethane]"])


def test_a_side_stripper_by_its_three_purities():
    def build():
        fs = Flowsheet(Ideal(["pentane", "hexane", "heptane"]))
        feed, vapor = fs.feed("feed", [1, 1, 1], P="2 bar", vapor_fraction=0), fs.stream("vapor")
        main = fs.add(Column("T1", trays=24, feed_tray=[16, 8], P="1 atm", liquid_draws={8: 1.7}), feed, vapor)
        stripper = fs.add(Column("T2", trays=6, feed_tray=1, condenser=None, P="1 atm"), main.liquid_draws[8])
        fs.connect(stripper.distillate, vapor)
        return fs

    settings = {"T1.reflux_ratio": 5.0, "T1.boilup_ratio": 4.0, "T2.boilup_ratio": 0.7}
    assert_same_by_results(build, settings, ["T1.distillate.z[pentane]", "T1.reboiler_duty", "T2.bottoms_flow"])


def test_a_drum_in_a_hydrogen_loop_finds_its_temperature():
    def build():
        fs = Flowsheet(PengRobinson(["hydrogen", "methane", "cyclohexane", "benzene"]))
        feed, recycle = fs.feed("feed", [3.8, 0.15, 0, 1], T=430, P="25 bar"), fs.stream("recycle")
        reaction = "benzene + 3 hydrogen -> cyclohexane"
        mixed = fs.add(Mixer("M1"), feed, recycle).outlet
        reactor = fs.add(ConversionReactor("R1", reaction, key="benzene", conversion=0.95, T=470), mixed)
        drum = fs.add(Flash("V1"), reactor.outlet)
        fs.connect(fs.add(Splitter("S1", fractions=[0.08]), drum.vapor).outlets[1], recycle)
        return fs

    assert_same_by_results(build, {"V1.T": 330.0}, ["recycle.z[cyclohexane]"])


def test_a_column_whose_usual_profile_falls_into_a_liquid_that_would_split():
    fs = Flowsheet(PengRobinson(["dimethyl ether", "methanol", "water"], kij=np.zeros((3, 3))))
    feed = fs.feed("feed", [40, 20, 40], T="90 °C", P="10.4 bar")
    specifications = {"distillate_purity": {"dimethyl ether": 0.99}, "distillate_recovery": {"dimethyl ether": 0.995}}
    column = fs.add(Column("T1", trays=14, feed_tray=8, P="10.3 bar", **specifications), feed)
    fs.solve()
    assert column.distillate.flows["dimethyl ether"].value == approx(39.8)
    assert column.T.value.min() > 300 and column.distillate.F.value + column.bottoms.F.value == approx(100)


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_a_cold_optimum_is_the_one_from_a_simulation(method):
    def optimum(is_cold):
        fs = Flowsheet(Ideal(["benzene", "toluene", "biphenyl"]))
        feed = fs.feed("feed", [4, 3, 3], P="2 bar", vapor_fraction=0)
        first = fs.add(Column("T1", trays=14, feed_tray=7, P="1.5 bar"), feed)
        second = fs.add(Column("T2", trays=30, feed_tray=15, P="1 bar"), first.bottoms)
        ratios = [first.reflux_ratio, first.boilup_ratio, second.reflux_ratio, second.boilup_ratio]
        if not is_cold:
            for ratio, value in zip(ratios, [3, 2.2, 1, 1.5]):
                ratio.fix(value)
            fs.solve()
        for ratio in ratios:
            ratio.free(0.3, 10)
        fs.require(first.distillate.z["benzene"] >= 0.97, name="benzene")
        fs.require(second.distillate.z["toluene"] >= 0.95, name="toluene")
        fs.require(second.distillate.F >= 2.8, name="toluene flow")
        return fs.minimize(first.reboiler_duty + second.reboiler_duty, method=method).objective

    assert optimum(is_cold=True) == approx(optimum(is_cold=False), rel=1e-5)


def test_a_chiller_starts_from_the_temperature_that_its_duty_implies():
    fs = Flowsheet(Ideal(["argon"]))
    gas = fs.feed("gas", [1], T=300, P="1 bar")
    fs.solve()
    chiller = fs.add(Heater("H1", duty=-2.5 * 8.31446 * 40), gas)
    assert assumptions_of(chiller, attempt=0)[int(indices_of(chiller.T))] == approx(260, abs=0.5)
