"""The shortcut column, against the textbook's binary formulas and the rigorous column."""

import numpy as np
import pytest
from pytest import approx

from pivotflow.flowsheet import NRTL, BalanceOnly, Component, Flowsheet, Ideal, PengRobinson
from pivotflow.flowsheet.testing import check_unit
from pivotflow.solver import InputError
from pivotflow.units import Column, ShortcutColumn

LATENT = 30e3
AROMATICS = ["benzene", "toluene", "p-xylene"]


def ideal_fluid(name, alpha):
    def vapor_pressure(T):
        return alpha * 1e5 * np.exp(3600 * (1 / 380 - 1 / T))

    curves = {"vapor_pressure": (vapor_pressure, 250, 450), "heat_capacity": 100, "liquid_volume": 1e-4}
    return Component(name, molar_mass=0.08, heat_of_vaporization=LATENT, **curves)


def column(light="benzene", heavy="toluene", **specifications):
    recoveries = {"light_recovery": 0.98, "heavy_recovery": 0.97}
    return ShortcutColumn("T", light_key=light, heavy_key=heavy, **recoveries | specifications)


def solved(unit, flows=(1, 1, 0), properties=None):
    fs = Flowsheet(properties or Ideal(AROMATICS))
    fs.add(unit, fs.feed("feed", list(flows), P=1e5, vapor_fraction=0))
    fs.solve()
    return unit


@pytest.mark.parametrize("vapor_fraction", [0, 1])
def test_a_binary_of_constant_volatility(vapor_fraction):
    alpha, z, top, bottom = 2.5, 0.4, 0.95, 0.05
    D = (z - bottom) / (top - bottom)
    # At the minimum, the operating line meets the equilibrium curve at the feed.
    x = z / (alpha - (alpha - 1) * z) if vapor_fraction else z
    y = alpha * x / (1 + (alpha - 1) * x)
    R_min, N_min = (top - y) / (y - x), np.log(19 * 19) / np.log(alpha)
    expected = {"minimum_reflux": R_min, "minimum_stages": N_min, "distillate.z[A]": top, "bottoms.F": 1 - D}
    unit = column("A", "B", light_recovery=D * top / z, heavy_recovery=1 - D * 0.05 / (1 - z), reflux_multiple=1.5)
    properties = Ideal([ideal_fluid("A", alpha), ideal_fluid("B", 1)])
    inlet = {"flows": [z, 1 - z], "P": 1e5, "vapor_fraction": vapor_fraction}
    unit = check_unit(unit, properties, inlet, expected=expected, rtol=1e-5)

    N, R, above = unit.stages.value, unit.reflux_ratio.value, unit.rectifying_stages.value
    eduljee = 0.75 * (1 - ((R - R_min) / (R + 1)) ** 0.5668)  # another fit to Gilliland's chart
    assert (N - N_min) / (N + 1) == approx(eduljee, abs=0.015)
    assert above / (N - above) == approx(((1 - z) / z * (1 - D) / D) ** 0.206)
    assert unit.condenser_duty.value == approx(-(R + 1) * D * LATENT, rel=0.01)


def test_every_specification_with_a_cubic():
    properties = PengRobinson(["ethane", "propane", "butane", "pentane"])
    inlet = {"flows": [0.05, 0.3, 0.65, 0], "T": 330, "P": 20e5}
    first = check_unit(column("propane", "butane", reflux_multiple=1.2, P=15e5), properties, inlet)
    assert first.distillate.flows["ethane"].value == approx(0.05, rel=1e-3)
    for key in ("reflux_ratio", "stages", "reboiler_duty"):
        fs = Flowsheet(properties)
        unit = column("propane", "butane", P=15e5, **{key: getattr(first, key).value})
        fs.add(unit, fs.feed("feed", **inlet))
        fs.solve()
        assert unit.reflux_multiple.value == approx(1.2)


def test_with_nrtl():
    inlet = {"flows": [1, 1], "T": 320, "P": 1e5}
    check_unit(column("methanol", "water", reflux_ratio=1.5), NRTL(["methanol", "water"]), inlet)


def test_a_rigorous_column_of_that_design_does_about_as_well():
    design = solved(column(reflux_multiple=1.3), [1, 1, 0.5])
    trays, above = round(design.stages.value) - 1, round(design.rectifying_stages.value)
    unit = Column("T", trays=trays, feed_tray=above + 1, P=1e5, reflux_ratio=design.reflux_ratio.value)
    fs = Flowsheet(Ideal(AROMATICS))
    fs.add(unit, fs.feed("feed", [1, 1, 0.5], P=1e5, vapor_fraction=0))
    unit.distillate.F.fix(design.distillate.F.value)
    fs.solve()
    assert unit.distillate.z.value == approx(design.distillate.z.value, abs=0.01)
    assert unit.reboiler_duty.value == approx(design.reboiler_duty.value, rel=0.01)


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_size_does_not_change_the_answer(scale):
    usual, scaled = (solved(column(stages=20), [s, s, 0]) for s in (1, scale))
    assert scaled.reboiler_duty.value == approx(scale * usual.reboiler_duty.value, rel=1e-8)


@pytest.mark.parametrize(
    "unit, message",
    [
        (column(stages=5), "even at total reflux"),
        (column(reflux_ratio=0.5), "below the minimum"),
        (column("toluene", "benzene", reflux_multiple=1.3), "Swap the keys"),
        (column("toluene", "p-xylene", reflux_multiple=1.3), "has no p-xylene"),
        (column(light_recovery=1, reflux_multiple=1.3), "infinitely many"),
        (column(heavy_recovery=0.01, reflux_multiple=1.3), "add up to more than 1"),
        (column(light_recovery=0.55, heavy_recovery=0.55, reflux_multiple=1.3), "needs no reflux"),
    ],
)
def test_failures_are_explained(unit, message):
    fs = Flowsheet(Ideal(AROMATICS))
    feed = fs.feed("feed", [1, 1, 0], P=101325, vapor_fraction=0)
    fs.solve()
    assert message in fs.add(unit, feed).explain()


@pytest.mark.parametrize("z", [[0.3, 0.2, 0.1, 0.4], [0.3, 0, 1e-7, 0.7 - 1e-7]])
def test_components_between_the_keys(z):
    # For a boiling feed of which everything distributes, the pinch has the feed's composition.
    alpha = np.array([4, 3, 1.5, 1])
    recoveries = 0.03 + (0.98 - 0.03) * (alpha - 1) / 3
    R_min = (0.98 - 4 * 0.03) / 3 / (recoveries @ z)
    properties = Ideal([ideal_fluid(name, a) for name, a in zip("ABCD", alpha)])
    inlet = {"flows": z, "P": 1e5, "vapor_fraction": 0}
    check_unit(column("A", "D", stages=12), properties, inlet, expected={"minimum_reflux": R_min})


def test_mistakes_are_refused():
    with pytest.raises(InputError, match="as both keys"):
        column("benzene", "benzene")
    with pytest.raises(InputError, match="needs volatilities"):
        fs = Flowsheet(BalanceOnly(AROMATICS))
        fs.add(column(), fs.feed("feed", [1, 1, 0]))
