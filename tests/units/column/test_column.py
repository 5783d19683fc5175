"""The rigorous column, against IDAES, Fenske, Kremser and Murphree's definition."""

import itertools

import numpy as np
import pytest
from pytest import approx

from pivotflow.flowsheet import NRTL, SRK, Flowsheet, Ideal, PengRobinson
from pivotflow.flowsheet.testing import check_unit
from pivotflow.solver import InputError
from pivotflow.units import Column, Flash

ATM = 101325.0
AROMATICS = Ideal(["benzene", "toluene"])
FEED = {"flows": [20, 20], "T": 368, "P": ATM}


def solved(package, column, *feeds):
    fs = Flowsheet(package)
    fs.add(column, *(fs.feed(f"feed {k}", **feed) for k, feed in enumerate(feeds)))
    fs.solve()
    assert fs.audit() == []
    return column


def test_the_ladder_with_the_figures_of_idaes():
    """IDAES 2.13's TrayColumn, whose correlations differ a little from ours."""
    column = Column("T1", trays=10, feed_tray=5, P=ATM, reflux_ratio=1.4, boilup_ratio=1.3)
    expected = {"distillate.z[benzene]": 0.88793, "bottoms.z[benzene]": 0.14960, "reboiler_duty": 925.58e3}
    swaps = {"reflux_ratio": "condenser_duty", "boilup_ratio": "distillate_flow", "P": "condenser_T"}
    check_unit(column, AROMATICS, FEED, expected=expected, rtol=0.02, swaps=swaps)


SPECIFICATIONS = [
    "reflux_ratio",
    "boilup_ratio",
    "distillate_flow",
    "reboiler_duty",
    "distillate_purity",
    "bottoms_recovery",
]


@pytest.mark.parametrize("pair", list(itertools.combinations(SPECIFICATIONS, 2)), ids="-".join)
def test_any_two_specifications_give_the_same_column(pair):
    layout = {"trays": 16, "feed_tray": 8, "P": ATM}
    base = solved(AROMATICS, Column("T1", **layout, reflux_ratio=2, distillate_flow=19), FEED)
    values = {key: getattr(base, key).value for key in SPECIFICATIONS[:4]}
    values["distillate_purity"] = {"benzene": base.distillate.z["benzene"].value}
    values["bottoms_recovery"] = {"benzene": base.recovery(base.bottoms, "benzene").value}
    again = solved(AROMATICS, Column("T1", **layout, **{key: values[key] for key in pair}), FEED)
    assert again.T.value == approx(base.T.value, abs=1e-4)


def test_fenske_holds_near_total_reflux():
    column = solved(AROMATICS, Column("T1", trays=7, feed_tray=4, P=ATM, reflux_ratio=1e5, distillate_flow=20), FEED)
    volatilities = np.exp(-np.diff(AROMATICS.pure("ln_vapor_pressure", column.T.value[:, None])))
    top, bottom = column.distillate.z.value, column.bottoms.z.value
    assert top[0] / top[1] * bottom[1] / bottom[0] == approx(volatilities.prod(), rel=1e-3)


def test_kremser_holds_for_a_dilute_absorber():
    package = PengRobinson(["nitrogen", "butane", "hexadecane"], kij=0)
    oil, gas = {"flows": [0, 0, 30], "T": 300, "P": 5e5}, {"flows": [100, 1e-3, 0], "T": 300, "P": 5e5}
    column = Column("A1", trays=5, feed_tray=[1, 5], condenser=None, reboiler=False, P=5e5)
    solved(package, column, oil, gas)
    A = np.mean(column.L.value * column.x.value[:, 1] / (column.V.value * column.y.value[:, 1]))
    assert column.recovery(column.bottoms, "butane").value == approx((A**6 - A) / (A**6 - 1), rel=3e-3)


def test_one_tray_is_an_adiabatic_flash():
    column = solved(AROMATICS, Column("T1", trays=1, feed_tray=1, condenser=None, reboiler=False, P=ATM), FEED)
    drum = solved(AROMATICS, Flash("F1", duty=0), FEED)
    assert column.distillate.flows.value == approx(drum.vapor.flows.value)


def test_murphree_efficiency_tray_by_tray():
    wanted = np.linspace(0.5, 0.9, 8)
    column = Column("T1", 8, 4, P=ATM, pressure_drop=0, efficiency=wanted, reflux_ratio=2, distillate_flow=20)
    solved(AROMATICS, column, FEED)
    x, y = column.x.value[:, 0], column.y.value[:, 0]
    ideal = np.exp(AROMATICS.pure("ln_vapor_pressure", column.T.value[:, None]))[:, 0] / ATM * x
    assert (y[:-1] - y[1:]) / (ideal[:-1] - y[1:]) == approx(wanted)


def test_two_feeds_side_draws_a_pressure_profile_and_subcooled_reflux():
    pressures = np.linspace(1.5e5, 1.9e5, 41)
    layout = {"trays": 40, "feed_tray": [14, 26], "liquid_draws": {7: 20}, "vapor_draws": {33: 20}}
    column = Column("T1", **layout, P=pressures, reflux_ratio=6, distillate_flow=22, condenser_T=310)
    light, heavy = (
        {"flows": f, "vapor_fraction": q, "P": 2e5} for f, q in (([20, 20, 5, 5], 0), ([2, 8, 20, 20], 0.3))
    )
    solved(Ideal(["pentane", "hexane", "heptane", "octane"]), column, light, heavy)
    liquid, vapor = column.liquid_draws[7], column.vapor_draws[33]
    assert sum(s.flows.value for s in (column.distillate, liquid, vapor, column.bottoms)) == approx([22, 28, 25, 25])
    assert liquid.z.value == approx(column.x.value[6]) and vapor.P.value == approx(pressures[32])
    assert [liquid.vapor_fraction.value, vapor.vapor_fraction.value] == approx([0, 1], abs=1e-9)


def test_a_partial_condenser_lets_the_gas_out():
    feed = {"flows": [5, 20, 30, 45], "T": 310, "P": 25e5}
    column = Column("T1", 20, 10, condenser="partial", P=25e5, reflux_ratio=3, bottoms_purity={"ethane": 0.002})
    solved(SRK(["methane", "ethane", "propane", "pentane"]), column, feed)
    assert column.distillate.vapor_fraction.value == approx(1) and column.distillate.T.value == approx(
        column.T.value[0]
    )
    assert column.distillate.flows["ethane"].value == approx(20 - 0.002 * column.bottoms.F.value)


def test_ethanol_stops_short_of_its_azeotrope():
    feed = {"flows": [30, 70], "vapor_fraction": 0, "P": ATM}
    column = solved(NRTL(["ethanol", "water"]), Column("T1", 60, 50, P=ATM, reflux_ratio=10, distillate_flow=25), feed)
    assert 0.85 < column.distillate.z["ethanol"].value < 0.9


@pytest.mark.parametrize("size", [1e-6, 1e6])
def test_a_long_column_cut_exactly_between_two_components(size):
    feed = {"flows": [size, size], "vapor_fraction": 0, "P": ATM}
    column = solved(AROMATICS, Column("T1", 80, 40, P=ATM, reflux_ratio=10, distillate_flow=size), feed)
    assert column.distillate.z["toluene"].value < 1e-8 and column.bottoms.z["benzene"].value < 1e-8


@pytest.mark.parametrize(
    "arguments, hint",
    [
        ({"trays": 0, "feed_tray": 1}, "trays"),
        ({"trays": 5, "feed_tray": 6}, "no tray 6"),
        ({"trays": 5, "feed_tray": 3, "condenser": None}, "liquid feed on tray 1"),
        ({"trays": 5, "feed_tray": 3, "distillate_purity": 0.9}, "component"),
        ({"trays": 5, "feed_tray": 3, "reflux_ration": 2}, "reflux_ratio"),
    ],
)
def test_mistakes_are_refused_by_the_constructor(arguments, hint):
    with pytest.raises(InputError, match=hint):
        Column("T1", **arguments)


def test_a_feed_with_no_main_component():
    names = [f"{stem}ane" for stem in ("pent", "hex", "hept", "oct", "non", "dec", "undec", "dodec", "tridec")]
    names += [f"1-{stem}ene" for stem in ("pent", "hex", "hept", "oct", "non", "dec")]
    names += ["benzene", "toluene", "ethylbenzene", "p-xylene", "cyclopentane", "cyclohexane"]
    fs = Flowsheet(Ideal(names))
    feed = fs.feed("feed", dict.fromkeys(names, 1), P="1 atm", vapor_fraction=0)  # each is below 5 %
    column = fs.add(Column("T1", trays=4, feed_tray=1, condenser=None, P="1 atm", distillate_flow=8), feed)
    fs.solve()
    assert column.distillate.z["pentane"].value > 10 * column.bottoms.z["pentane"].value
