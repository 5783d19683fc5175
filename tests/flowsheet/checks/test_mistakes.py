"""Mistakes in input and in physics: the cause comes first, the advice last, and nothing is left changed."""

from copy import deepcopy

import numpy as np
import pytest

from pivotflow.flowsheet import NRTL, Flowsheet, Ideal, PengRobinson
from pivotflow.solver import InfeasibleError, InputError
from pivotflow.solver.symbolic.store import STATE
from pivotflow.units import (
    Column,
    Compressor,
    ConversionReactor,
    Flash,
    Heater,
    HeatExchanger,
    Mixer,
    Pump,
    Splitter,
    Valve,
)

ATM = 101325.0
AROMATICS = {"benzene": 0.5, "toluene": 0.5}


def plant(flows=AROMATICS, package=Ideal, **state):
    fs = Flowsheet(package(list(flows)))
    return fs, fs.feed("feed", flows, **(state or {"T": 350, "P": ATM}))


def failure(fs):
    """The lines of the message."""
    fs.analyze()
    before = {key: deepcopy(getattr(fs._store, key)) for key in STATE}
    with pytest.raises(InfeasibleError) as caught:
        fs.solve()
    assert all(np.array_equal(getattr(fs._store, key), values) for key, values in before.items())
    lines = str(caught.value).splitlines()
    assert len(lines) <= 5
    return lines


@pytest.mark.parametrize(
    "mistake, hint",
    [
        (lambda fs, feed: fs.feed("more", {"benzene": 1}, temperature=300, P=ATM), "Did you mean 'T'"),
        (lambda fs, feed: fs.feed("more", {"benzene": 1}, T=300, P=ATM, vapor_fraction=0), "leave one out"),
        (lambda fs, feed: fs.feed("more", {"benzene": -1}, T=300, P=ATM), r"more.flows\[benzene\]"),
        (lambda fs, feed: Splitter("S1", fraction=0.2), "Did you mean 'fractions'"),
        (lambda fs, feed: Column("T1", stages=10, feed_tray=5), "T1.*'trays'"),
        (lambda fs, feed: Heater("H1", 350), r"Heater\(name, keyword=value\)"),
        (lambda fs, feed: fs.add(Pump("P1", P=5e5, efficiency=75), feed), "80 %"),
        (lambda fs, feed: fs.add(Splitter("S1", fractions=[20]), feed), "80 %"),
        (lambda fs, feed: fs.add(Heater("H1", P="1,5 bar"), feed), "two ways"),
        (lambda fs, feed: fs.add(Heater("H1", T=360), "feed"), r"fs\['feed'\]"),
        (lambda fs, feed: fs.add(Heater("H1", T=360), plant()[1]), "another flowsheet"),
        (lambda fs, feed: fs.add(Heater("feed", T=360), feed), "already in use"),
        (lambda fs, feed: fs.add(Mixer("M1"), feed, feed), "twice"),
        (lambda fs, feed: feed.T.free(-20, -5), "Celsius"),
        (lambda fs, feed: feed.vapor_fraction.free(0, 100), "80 %"),
        (lambda fs, feed: feed.F.fix("100 kg/h"), "mass_flow"),
    ],
)
def test_bad_input_is_refused_at_its_line_and_changes_nothing(mistake, hint):
    fs, feed = plant()
    with pytest.raises(InputError, match=hint):
        mistake(fs, feed)
    heater = fs.add(Heater("H1", T=360), feed)
    fs.solve()
    assert fs.units == [heater] and len(fs.streams) == 2


def test_bounds_and_limits_take_typed_quantities():
    fs, feed = plant()
    heater = fs.add(Heater("H1"), feed)
    heater.T.free("77 F", "90 °C")
    fs.require(heater.T - feed.T <= "10 °C")
    fs.maximize(heater.duty)
    assert [heater.T.lower, heater.T.upper, heater.T.value] == pytest.approx([298.15, 363.15, 360])


@pytest.mark.parametrize(
    "unit, cause, advice",
    [
        (lambda: Valve("V1", pressure_drop="2 bar"), "V1.pressure_drop is 2 bar", "Lower the drop"),
        (lambda: Heater("H1", duty="-5 MW"), "H1.duty comes to", "specify T"),
        (lambda: Compressor("K1", work=1e-3, P=5e5), "K1.work comes to", "specify P and efficiency"),
    ],
)
def test_a_specification_that_a_unit_cannot_meet(unit, cause, advice):
    fs, feed = plant(T=400, P=ATM)
    fs.add(unit(), feed)
    lines = failure(fs)
    assert lines[0].startswith(cause) and advice in lines[-1]


def test_a_bound_of_the_users_is_blamed_before_the_physics():
    fs, feed = plant()
    fs.add(Heater("H1", duty=5e4), feed).T.free(300, 360)
    text = "\n".join(failure(fs))
    assert "In the way: H1.T <= 360 K" in text and "no temperature" not in text


def test_a_limiting_reactant():
    fs, feed = plant({"hydrogen": 0.1, "toluene": 1, "benzene": 0, "methane": 0}, T=600, P=ATM)
    fs.add(ConversionReactor("R1", "toluene + hydrogen -> benzene + methane", conversion=0.9, T=600), feed)
    assert failure(fs)[0].startswith("R1 runs out of hydrogen")


def test_a_loop_that_loses_pressure():
    fs, feed = plant()
    recycle = fs.stream("recycle")
    heater = fs.add(Heater("H1", T=340, pressure_drop=10), fs.add(Mixer("M1"), feed, recycle).outlet)
    fs.connect(fs.add(Splitter("S1", fractions=[0.5]), heater.outlet).outlets[1], recycle)
    lines = failure(fs)
    assert "pressure falls" in lines[0] and "Pump" in lines[-1]


@pytest.mark.parametrize(
    "specification, cause",
    [
        ({"duty": 6e4}, "at most 428"),  # limited where the water starts to boil, and not at an end
        ({"cold_T": 400}, "cross inside"),
        ({"hot_T": 520}, "from the cold side to the hot one"),
        ({"approach": 250}, "between 0 and 200 K"),
    ],
)
def test_temperature_crosses(specification, cause):
    fs, hot = plant({"nitrogen": 10, "water": 0}, T=500, P=ATM)
    fs.add(HeatExchanger("E1", **specification), hot, fs.feed("cold", {"water": 1}, T=300, P=ATM))
    text = "\n".join(failure(fs))
    assert cause in text and "zone_UA" not in text


@pytest.mark.parametrize("package", [Ideal, PengRobinson])
@pytest.mark.parametrize("state", [{"P": 80e5}, {"T": 300}])
def test_a_vapor_fraction_above_the_critical_point(package, state):
    fs, _ = plant({"methane": 1}, package, vapor_fraction=0.5, **state)
    assert "no two phases" in "\n".join(failure(fs))


def test_a_purity_is_not_met_by_an_empty_vapor():
    fs, feed = plant()
    fs.require(fs.add(Flash("F1"), feed).vapor.z["benzene"] == 0.99, name="purity")
    assert "'purity'" in "\n".join(failure(fs))


def test_a_purity_past_an_azeotrope():
    fs, feed = plant({"ethanol": 0.3, "water": 0.7}, NRTL)
    fs.add(Column("T1", 10, 5, P=ATM, reflux_ratio=3, distillate_purity={"ethanol": 0.97}), feed)
    assert "azeotrope" in "\n".join(failure(fs))


def test_the_first_bubble_may_be_specified():
    fs, feed = plant()
    drum = fs.add(Flash("F1", vapor_fraction=0), feed)
    drum.P.free()
    drum.vapor.z["benzene"].fix(0.72)
    fs.solve()
    assert drum.vapor.F.value == 0
