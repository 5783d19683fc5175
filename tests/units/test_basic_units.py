"""The units without reactions, on the ladder. Reference values come from `thermo` and from closed forms."""

from functools import cache

import numpy as np
import pytest
from pytest import approx
from scipy.constants import R

from pivotflow.flowsheet import NRTL, SRK, BalanceOnly, Flowsheet, Ideal, PengRobinson
from pivotflow.flowsheet.testing import check_unit
from pivotflow.solver import ConvergenceError, InputError, SpecificationError
from pivotflow.units import (
    ComponentSeparator,
    Compressor,
    Expander,
    Flash,
    Heater,
    Mixer,
    Pump,
    ShortcutColumn,
    Splitter,
    Valve,
)

ALKANES = ["methane", "propane", "pentane"]
Z = [0.5, 0.3, 0.2]
ARGON_CP = 2.5 * R


def feed(flows, T, P):
    return {"flows": flows, "T": T, "P": P}


@cache
def peer():
    from thermo import PRMIX, CEOSGas, CEOSLiquid, ChemicalConstantsPackage, FlashVL

    constants, correlations = ChemicalConstantsPackage.from_IDs(ALKANES)
    eos = {"Tcs": constants.Tcs, "Pcs": constants.Pcs, "omegas": constants.omegas}
    gas, liquid = (kind(PRMIX, eos, HeatCapacityGases=correlations.HeatCapacityGases) for kind in (CEOSGas, CEOSLiquid))
    return FlashVL(constants, correlations, liquid=liquid, gas=gas)


@pytest.fixture(scope="module")
def alkanes():
    return PengRobinson(ALKANES, kij=0.0)


# Each has an absent component, and boils at about 1 bar between the two temperatures.
MIXTURES = {
    "Ideal": (lambda: Ideal(["benzene", "toluene", "water"]), [1, 1, 0], 330, 368),
    "SRK": (lambda: SRK(["hexane", "octane", "methane"]), [1, 1, 0], 320, 370),
    "NRTL": (lambda: NRTL(["ethanol", "water", "methanol"]), [1, 3, 0], 320, 360),
}


@pytest.fixture(scope="module", params=MIXTURES)
def mixture(request):
    make, flows, cold, boiling = MIXTURES[request.param]
    return make(), feed(flows, cold, 1e5), boiling


@pytest.mark.parametrize("kind", [Heater, Flash])
def test_heater_and_flash_in_every_mode(kind, mixture):
    properties, liquid, T = mixture
    unit = check_unit(kind("U", T=T, P=0.98e5), properties, liquid, swaps={"P": "vapor_fraction"})
    assert 0 < unit.vapor_fraction.value < 1
    by_duty = kind("U", duty=unit.duty.value, pressure_drop=2e3)
    check_unit(by_duty, properties, liquid, expected={"T": T}, swaps={"duty": "T"})
    by_fraction = kind("U", T=T, vapor_fraction=unit.vapor_fraction.value)
    check_unit(by_fraction, properties, liquid, expected={"P": 0.98e5}, swaps={"vapor_fraction": "duty"})


def test_mixer_splitter_valve_and_pump_with_every_package(mixture):
    properties, liquid, T = mixture
    check_unit(Mixer("M", P=0.9e5), properties, liquid, feed([2, 0, 0], T + 60, 2e5))
    check_unit(Splitter("S", [0.2, 0.3]), properties, liquid, expected={"outlets[2].F": sum(liquid["flows"]) / 2})
    check_unit(Valve("V", P=0.5e5), properties, {**liquid, "T": T, "P": 5e5})
    check_unit(Pump("P", P=20e5, efficiency=0.6), properties, liquid)
    check_unit(
        ComponentSeparator("S", {properties.components[0]: 0.9}), properties, liquid, swaps={"fractions[2]": None}
    )


def test_heater_and_flash_agree_with_thermo(alkanes):
    before, after = peer().flash(T=350, P=30e5, zs=Z), peer().flash(T=280, P=25e5, zs=Z)
    expected = {"duty": after.H() - before.H(), "vapor_fraction": after.VF}
    check_unit(Heater("H", T=280, P=25e5), alkanes, feed(Z, 350, 30e5), expected=expected, rtol=3e-3)
    expected |= {"vapor.z": after.gas.zs, "liquid.z": after.liquid0.zs}
    check_unit(Flash("F", T=280, P=25e5), alkanes, feed(Z, 350, 30e5), expected=expected, rtol=3e-3)


def test_valve_agrees_with_thermo(alkanes):
    after = peer().flash(H=peer().flash(T=300, P=80e5, zs=Z).H(), P=5e5, zs=Z)
    expected = {"outlet.T": after.T, "outlet.vapor_fraction": after.VF}
    check_unit(Valve("V", P=5e5), alkanes, feed(Z, 300, 80e5), expected=expected, rtol=1e-3, swaps={"P": "outlet.T"})


@pytest.mark.parametrize("kind, P, factor", [(Compressor, 30e5, 1 / 0.8), (Expander, 2e5, 0.8)])
def test_gas_machines_agree_with_thermo(alkanes, kind, P, factor):
    before = peer().flash(T=380, P=10e5, zs=Z)
    work = factor * (peer().flash(S=before.S(), P=P, zs=Z).H() - before.H())
    expected = {"work": work, "outlet.T": peer().flash(H=before.H() + work, P=P, zs=Z).T}
    check_unit(kind("C", P=P, efficiency=0.8), alkanes, feed(Z, 380, 10e5), expected=expected, rtol=1e-3)


@pytest.mark.parametrize("kind, ratio, factor", [(Compressor, 4.0, 1 / 0.8), (Expander, 0.25, 0.8)])
def test_gas_machines_follow_the_ideal_gas(kind, ratio, factor):
    rise = factor * 400 * (ratio**0.4 - 1)
    expected = {"work": 2 * ARGON_CP * rise, "outlet.T": 400 + rise}
    unit = kind("C", P=4e5 * ratio, efficiency=0.8)
    check_unit(unit, Ideal(["argon"]), feed([2], 400, 4e5), expected=expected, rtol=1e-4)


def test_pump_takes_volume_times_head():
    water = feed({"water": "1 kg/s"}, 298.15, 1e5)
    check_unit(Pump("P", P=11e5, efficiency=0.5), Ideal(["water"]), water, expected={"work": 2e6 / 997.05}, rtol=3e-3)


def test_mixer_averages_temperatures_and_takes_the_lowest_pressure():
    inlets = feed([1], 300, 3e5), feed([3], 400, 2e5), feed([0], 900, 2e5)
    check_unit(Mixer("M"), Ideal(["argon"]), *inlets, expected={"outlet.T": 375, "P": 2e5, "outlet.F": 4}, rtol=1e-5)


def test_separator_works_with_labels():
    unit = ComponentSeparator("S", {"A": 0.9, "B": "25 %"}, top_T=320, bottom_pressure_drop=1e4)
    expected = {"top.flows": [0.9, 0.5, 0], "bottom.flows": [0.1, 1.5, 3], "duty": 1.4 * 100 * 20, "bottom.T": 300}
    check_unit(unit, BalanceOnly(["A", "B", "C"]), feed([1, 2, 3], 300, 1e5), expected=expected)


def test_separator_pays_for_the_phase_that_an_outlet_takes(alkanes):
    methane, rest = (peer().flash(T=330, P=10e5, zs=z).H() for z in ([1, 0, 0], [0, 0.6, 0.4]))
    expected = {"duty": (methane + rest) / 2 - peer().flash(T=330, P=10e5, zs=Z).H()}
    unit, swaps = ComponentSeparator("S", {"methane": 1}), {f"fractions[{k}]": "top.F" for k in range(3)}
    check_unit(unit, alkanes, feed(Z, 330, 10e5), expected=expected, rtol=3e-3, swaps=swaps)


def test_separator_with_an_empty_outlet_and_a_computed_share():
    fs = Flowsheet(BalanceOnly(["A", "B"]))
    first = fs.add(ComponentSeparator("S1", {"B": 1}), fs.feed("feed", {"A": 2}))
    second = fs.add(ComponentSeparator("S2", {"A": None}), first.bottom)
    second.top.F.fix(0.5)
    fs.solve()
    assert first.top.F.value == 0 and second.fractions["A"].value == approx(0.25)
    second.top.F.fix(3)
    with pytest.raises(ConvergenceError, match="allow only 0 to 2"):
        fs.solve()


def test_separator_refuses_mistakes():
    with pytest.raises(InputError, match="by component"):
        ComponentSeparator("S", [0.5, 0.5])
    fs = Flowsheet(BalanceOnly(["A", "B"]))
    inlet = fs.feed("feed", {"A": 1})
    for fractions, message in (
        ({"X": 1}, "not one of the components"),
        ({"A": 90}, "at most 1"),
        ({"A": 1, "a": 0}, "twice"),
    ):
        with pytest.raises(InputError, match=message):
            fs.add(ComponentSeparator("S", fractions), inlet)


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_size_does_not_change_the_answer(alkanes, scale):
    def results(scale):
        fs = Flowsheet(alkanes)
        cut = fs.add(ComponentSeparator("S", {"methane": 0.5}), fs.feed("feed", scale * np.array(Z), T=300, P=20e5))
        drum = fs.add(Flash("F", duty=500 * scale), fs.add(Valve("V", P=10e5), cut.bottom).outlet)
        raised = fs.add(Compressor("C", work=300 * scale, efficiency=0.7), drum.vapor)
        lowered = fs.add(Expander("E", P=15e5, efficiency=0.7), cut.top)
        pumped = fs.add(Pump("P", P=15e5, efficiency=0.7), drum.liquid)
        mixed = fs.add(Mixer("M"), raised.outlet, lowered.outlet, pumped.outlet)
        fs.solve()
        return [cut.duty.value / scale, raised.P.value, mixed.outlet.T.value]

    assert results(scale) == approx(results(1.0), rel=1e-7)


def test_a_splitter_takes_one_pint_quantity():
    from pint import Quantity

    fs = Flowsheet(Ideal(["argon"]))
    splitter = fs.add(Splitter("S1", Quantity(20, "percent")), fs.feed("gas", [10], T=300, P=1e5))
    fs.solve()
    assert [outlet.F.value for outlet in splitter.outlets] == approx([2, 8])


SPLIT = {"light_key": "benzene", "heavy_key": "toluene", "light_recovery": 0.9, "heavy_recovery": 0.9}


@pytest.mark.parametrize(
    "make, pressures",
    [
        (lambda: Mixer("U", pressure_drop=2e5), {"high": 5e5, "low": 1e5}),
        (lambda: ComponentSeparator("U", {"benzene": 0.5}, top_pressure_drop=2e5), {"low": 1e5}),
        (lambda: ShortcutColumn("U", reflux_ratio=3, pressure_drop=2e5, **SPLIT), {"low": 1e5}),
    ],
    ids=["mixer", "separator", "shortcut column"],
)
def test_a_drop_beyond_the_inlet_pressure_is_named(make, pressures):
    fs = Flowsheet(Ideal(["benzene", "toluene"]))
    fs.add(make(), *(fs.feed(name, [1, 1], T=330, P=P) for name, P in pressures.items()))
    with pytest.raises(ConvergenceError, match="pressure_drop is 2 bar, but low arrives at only 1 bar"):
        fs.solve()


def test_a_drum_with_both_a_temperature_and_a_duty_is_told_so():
    fs = Flowsheet(Ideal(["benzene", "toluene"]))
    fs.add(Flash("V1", T=370, duty=0), fs.feed("feed", [1, 1], T=350, P=2e5))
    with pytest.raises(ConvergenceError, match="both T and a duty(.|\n)*0 W takes its inlet from 350 to 370 K"):
        fs.solve()


def test_a_feed_that_is_freed_in_vain_is_named_with_what_holds_it():
    fs = Flowsheet(Ideal(["benzene", "toluene"]))
    feed = fs.feed("feed", [1, 2], T=350, P=2e5)
    fs.add(Heater("H1", T=370, duty=5000), feed)
    feed.F.free()
    with pytest.raises(SpecificationError, match=r"feed.F was freed, but is still held at 3 mol/s by feed.flows"):
        fs.solve()
