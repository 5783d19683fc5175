"""Fixing, freeing and guessing change what they name, and nothing else."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import constants as si

from pivotflow.flowsheet import Flowsheet, Ideal, PengRobinson
from pivotflow.solver import InputError, SpecificationError
from pivotflow.units import Column, Flash, Heater, Splitter, Valve

pytestmark = pytest.mark.filterwarnings("error")


def aromatics():
    fs = Flowsheet(Ideal(["benzene", "toluene"]))
    return fs, fs.feed("feed", [1, 1], T=300, P=1e5)


def test_a_bound_for_one_component_leaves_the_others():
    _, feed = aromatics()
    feed.flows.free(0.5, 9)
    feed.flows.free(lower={"toluene": 0.7}, upper={"benzene": "3600 kg/h"})
    assert feed.flows.lower == approx([0.5, 0.7]) and feed.flows.upper == approx([1 / 0.07811184, 9])
    assert feed.flows.value == approx([1, 1])


def test_a_guess_for_one_component_leaves_the_others_unless_it_is_a_whole_composition():
    fs, feed = aromatics()
    recycle = fs.stream("recycle")
    feed.flows.value = {"benzene": 2}
    recycle.z.value = {"benzene": 0.4}
    assert feed.flows.value == approx([2, 1]) and recycle.z.value == approx([0.4, 0.5])
    recycle.z.value = {"toluene": 1}
    assert recycle.z.value == approx([0, 1])


def test_components_are_taken_by_name_and_once():
    _, feed = aromatics()
    feed.flows.fix(pd.Series({"toluene": 3.0, "benzene": 2.0}))
    assert feed.flows.value == approx([2, 3])
    with pytest.raises(InputError, match="twice"):
        feed.flows.fix({"benzene": 1, "C6H6": 2})


def shared_variables():
    """Specifications, each with another name for the same variable."""
    fs, feed = aromatics()
    lean = fs.stream("lean")
    splitter = fs.add(Splitter("S1", [0.5]), feed)
    cooler = fs.add(Heater("cooler", T=320), splitter.outlets[0])
    fs.connect(cooler.outlet, lean)
    drum = fs.add(Flash("F1", vapor_fraction=0.5, P=9e4), lean)
    return [
        (cooler.T, lean.T),
        (cooler.T, cooler.outlet.T),
        (feed.T, splitter.outlets[1].T),
        (drum.P, drum.liquid.P),
        (drum.vapor_fraction, drum.mixture.vapor_fraction),
        (drum.vapor.vapor_fraction, drum.vapor.vapor_fraction),
    ]


@pytest.mark.parametrize("case", range(6))
def test_a_guess_does_not_change_a_specification(case):
    specification, other = shared_variables()[case]
    before = specification.value
    with pytest.warns(UserWarning, match="does not change the specification"):
        other.value = 0.9 * before
    assert specification.value == before


@pytest.mark.parametrize("case", range(5))
def test_a_specification_can_be_assigned_under_its_own_name(case):
    specification, other = shared_variables()[case]
    specification.value = wanted = 0.9 * specification.value
    assert other.value == wanted and other.fixed


def test_a_vapour_fraction_is_guessed_and_bounded_as_a_variable_is():
    fs, feed = aromatics()
    fraction = fs.add(Flash("F1", T=368), feed).vapor_fraction
    fraction.value = "30 %"
    assert (fraction.value, fraction.lower, fraction.upper, fraction.fixed) == (approx(0.3), 0, 1, False)
    fraction.free(0.2, 0.6)
    assert (fraction.lower, fraction.upper) == (0.2, 0.6)
    with pytest.raises(InputError, match="Fractions run from 0 to 1"):
        fraction.value = 30
    with pytest.raises(InputError, match="takes no guess"):
        feed.mass_flow.value = 1


COLUMN = {"trays": 8, "feed_tray": 4, "reflux_ratio": 2, "distillate_flow": 1}


@pytest.mark.parametrize(
    "kind, layout, keywords",
    [
        (Flash, {}, {"T": 360, "vapor_fraction": 0.5}),
        (Flash, {}, {"duty": 4e4, "vapor_fraction": 0.5}),
        (Flash, {}, {"T": 360, "duty": 4e4}),
        (Heater, {}, {"T": 360, "vapor_fraction": 0}),
        (Heater, {}, {"duty": 4e4, "vapor_fraction": 0.5}),
        (Heater, {}, {"T": 360, "P": 9e4}),
        (Valve, {}, {"P": 9e4}),
        (Column, COLUMN, {"P": 1e5, "condenser_T": 330}),
    ],
)
def test_a_specification_made_later_acts_as_the_keyword_does(kind, layout, keywords):
    states = []
    for later in ([], list(keywords)[:1], list(keywords)[1:], list(keywords)):
        fs, feed = aromatics()
        unit = fs.add(kind("U", **layout, **{k: v for k, v in keywords.items() if k not in later}), feed)
        for key in later:
            getattr(unit, key).fix(keywords[key])
        fs.solve()
        states.append([[s.T.value, s.P.value, s.h.value, s.F.value] for s in unit.outlet_streams])
    assert np.array(states[1:]) == approx(np.array(states[:1] * 3), rel=1e-6)


@pytest.mark.parametrize("freed", ["feed.P", "F1.pressure_drop"])
def test_a_default_stays_if_something_else_is_freed_in_its_place(freed):
    fs, feed = aromatics()
    drum = fs.add(Flash("F1", T=360), feed)
    drum.vapor_fraction.fix(0.5)
    fs[freed].free()
    fs.solve()
    assert drum.P.value == approx(78_020, rel=0.01)
    assert feed.P.value == approx(drum.P.value if freed == "feed.P" else 1e5)


def test_a_default_comes_back_and_survives_a_saved_case(tmp_path):
    fs, feed = aromatics()
    drum = fs.add(Flash("F1", T=360), feed)
    drum.vapor_fraction.fix(0.5)
    fs.solve()
    fs.save(tmp_path / "case.json")
    pressure = drum.P.value
    assert fs.sweep({"F1.T": [360]}, ["F1.P"])["F1.P"].tolist() == approx([pressure])
    drum.T.free()
    fs.solve()
    assert drum.P.value == approx(1e5)
    fs.load(tmp_path / "case.json")
    fs.solve()
    assert drum.P.value == approx(pressure)


def test_a_default_does_not_hide_a_third_specification():
    fs, feed = aromatics()
    drum = fs.add(Flash("F1", T=360, duty=4e4), feed)
    drum.vapor_fraction.fix(0.5)
    with pytest.raises(SpecificationError):
        fs.solve()


def test_a_plant_with_an_absent_component_keeps_its_optimum(tmp_path):
    fs = Flowsheet(PengRobinson(["methane", "propane", "butane", "decane"]))
    feed = fs.feed("feed", {"propane": 1, "butane": 1}, T=320, P=15e5)
    column = fs.add(Column("T1", trays=20, feed_tray=10, P=15e5, reflux_ratio=3, distillate_flow=1), feed)
    column.reflux_ratio.free(0.5, 10)
    fs.require(column.distillate.z["propane"] >= 0.95)
    result = fs.minimize(column.reboiler_duty)
    assert result.value(column.distillate.z["decane"]) == 0
    fs.report(tmp_path / "report.html")
    assert 'id="optimum"' in (tmp_path / "report.html").read_text("utf-8")


def test_a_plant_that_decides_its_feed_keeps_its_optimum(tmp_path):
    fs, feed = aromatics()
    feed.flows["benzene"].free(2, 5)
    fs.minimize(feed.F)
    fs.analyze()
    fs.report(tmp_path / "report.html")
    assert 'id="optimum"' in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    "text, volume", [("36 m3/h", 0.01), ("864 bbl/d", si.barrel / 100), ("60 gpm", si.gallon), ("60 L/min", 1e-3)]
)
def test_a_feed_may_be_given_as_a_volume(text, volume):
    fs = Flowsheet(Ideal(["benzene", "toluene"]))
    mixed = fs.feed("mixed", [0.3, 0.7], F=text, T="60 °F", P="1 atm")
    pure = fs.feed("pure", {"toluene": text}, T="60 °F", P="1 atm")
    later = fs.feed("later", [0.3, 0.7], F=1, P="1 atm", vapor_fraction=1)
    later.F.fix(text)
    fs.solve()
    assert [feed.volume_flow.value for feed in (mixed, pure, later)] == approx([volume] * 3)


def test_a_volume_needs_a_state_and_hot_barrels_draw_a_warning():
    fs, feed = aromatics()
    with pytest.raises(InputError, match="numbers for two"):
        fs.feed("follower", [1, 0], F="1 m3/h", T=feed.T, P=1e5)
    with pytest.raises(InputError, match="volume_flow"):
        fs.require(feed.F <= "1 m3/h")
    with pytest.warns(UserWarning, match="not at 60 °F"):
        fs.feed("hot", [1, 0], F="100 bpd", T=340, P=1e5)
