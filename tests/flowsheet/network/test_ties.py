"""Keywords that follow other variables, and variables that are freed in vain."""

import pytest
from pytest import approx

from pivotflow.flowsheet import AuditWarning, Flowsheet, Ideal, Inlet, Outlet, Unit, Var
from pivotflow.solver import InputError, SpecificationError
from pivotflow.units import Column, Compressor, Heater, Splitter, Valve

pytestmark = pytest.mark.filterwarnings("error::pivotflow.flowsheet.AuditWarning")


def two_lines():
    fs = Flowsheet(Ideal(["argon"]))
    compressor = fs.add(Compressor("K", P=3e5, efficiency=0.8), fs.feed("low", [1], T=300, P=1e5))
    valve = fs.add(Valve("V", P=compressor.P), fs.feed("high", [1], T=300, P=9e5))
    return fs, compressor, valve


def test_one_decision_moves_both_units():
    fs, compressor, valve = two_lines()
    fs.solve()
    assert valve.pressure_drop.value == approx(6e5)
    assert fs.sensitivity([valve.pressure_drop], [compressor.P]).iloc[0, 0] == approx(-1)
    assert list(fs.sweep({"K.P": [2e5, 4e5]}, ["V.P"])["V.P"]) == approx([2e5, 4e5])
    compressor.P.free(2e5, 8e5)
    fs.require(valve.pressure_drop <= 4e5)
    assert fs.minimize(compressor.work).decisions == approx({"K.P": 5e5})


def test_fixing_or_freeing_ends_it_and_a_saved_case_brings_it_back(tmp_path):
    fs, compressor, valve = two_lines()
    fs.save(tmp_path / "tied.json")
    valve.P.fix(7e5)
    fs.solve()
    assert (valve.P.value, compressor.P.value) == (7e5, 3e5)
    fs.save(tmp_path / "fixed.json")
    valve.P.free(4e5, 8e5)
    assert fs.minimize(valve.pressure_drop).decisions == approx({"V.P": 8e5})
    for case, P in (("tied", 3e5), ("fixed", 7e5)):
        for model in (fs, two_lines()[0]):
            model.load(tmp_path / f"{case}.json")
            model.solve()
            assert model["V.P"].value == approx(P)


def test_a_conflict_names_it_as_a_specification():
    fs, _, valve = two_lines()
    valve.pressure_drop.fix(1e5)
    with pytest.raises(SpecificationError, match=r"(?s)V has 1 spec.*V.P follows K.P.*free\(\) one") as caught:
        fs.solve()
    assert "disable" not in str(caught.value)


def test_feeds_lists_and_defaults_take_expressions():
    fs = Flowsheet(Ideal(["argon", "helium"]))
    share = fs.variable("share")
    share.fix(0.25)
    first = fs.feed("first", [4, 0], T=300, P=2e5)
    second = fs.feed("second", {"argon": 1, "helium": 2 * first.F}, T=first.T + 20, P=first.P)
    third = fs.feed("third", [0.5, 0.5], F=second.F / 3, T=300, P=1e5)
    splitter = fs.add(Splitter("S", [share, 0.5]), second)
    halves = fs.add(Splitter("S2", share), third)
    heater = fs.add(Heater("H", T=second.T, pressure_drop=0.1 * first.P), first)
    fs.solve()
    assert second.flows.value == approx([1, 8])
    assert [splitter.outlets[0].F.value, halves.outlets[0].F.value] == approx([2.25, 0.75])
    assert [heater.T.value, heater.P.value] == approx([320, 1.8e5])


def test_a_column_and_a_unit_made_of_units():
    class Letdown(Unit):
        inlet = Inlet()
        outlet = Outlet()
        P = Var("Pa", same_as="valve.P")

        def build(self):
            self.valve = self.add(Valve("valve"), self.inlet)
            self.outlet = self.valve.outlet

    fs = Flowsheet(Ideal(["benzene", "toluene"]))
    P = fs.variable("P", unit="Pa")
    P.fix("1.2 bar")
    letdown = fs.add(Letdown("L", P=P), fs.feed("feed", [5, 5], P="3 bar", vapor_fraction=0))
    column = Column("T", trays=8, feed_tray=4, P=P, reflux_ratio=2, distillate_flow=letdown.outlet.flows["benzene"])
    fs.add(column, letdown.outlet)
    fs.solve()
    assert [letdown.P.value, column.bottoms.P.value, column.bottoms.F.value] == approx([1.2e5, 1.2e5, 5])


def test_what_cannot_be_followed_is_refused_and_leaves_nothing_behind():
    fs, compressor, valve = two_lines()
    for value, message in (
        (compressor.outlet.T, "in Pa, but was given something in K"),
        (two_lines()[1].P, "another flowsheet"),
        (compressor.outlet.z, "takes one value"),
    ):
        with pytest.raises(InputError, match=message):
            fs.add(Heater("H", T=valve.outlet.T, P=value), compressor.outlet)
    fs.solve()
    assert valve.P.value == approx(3e5)


def test_a_total_flow_that_is_freed_in_vain():
    fs, compressor, _ = two_lines()
    fs["low"].F.free(0.5, 2)
    compressor.P.free(2e5, 8e5)
    with pytest.warns(AuditWarning, match=r"low.F: .*held at 1 mol/s by low.flows\[argon\]"):
        fs.minimize(compressor.work)


def test_a_default_that_holds_a_decision():
    fs, compressor, _ = two_lines()
    heater = fs.add(Heater("H", T=300), compressor.outlet)
    fs.require(heater.P == 4e5, name="delivery")
    compressor.P.free(2e5, 8e5)
    with pytest.warns(AuditWarning, match="K.P: .* by H.pressure_drop = 0 Pa by default and equation 'delivery'"):
        fs.minimize(compressor.work)
    compressor.P.free(5e5, 8e5)
    with pytest.raises(SpecificationError, match="outside its bounds, by H.pressure_drop"):
        fs.minimize(compressor.work)
    heater.pressure_drop.free()
    assert fs.minimize(compressor.work).decisions == approx({"K.P": 5e5})
