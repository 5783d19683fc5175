"""The stirred tank and the tube, against closed forms and SciPy's integrator."""

import numpy as np
import pytest
from pytest import approx
from scipy.constants import R
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from pivotflow.flowsheet import NRTL, AuditWarning, BalanceOnly, Component, Flowsheet, Ideal, PengRobinson
from pivotflow.flowsheet.testing import check_unit
from pivotflow.solver import ConvergenceError, InputError
from pivotflow.units import CSTR, PFR, Mixer, Splitter

LABELS = BalanceOnly(["A", "B", "C"])
PURE_A = {"flows": [1, 0, 0], "T": 500, "P": 1e5}
CP, HEAT = 100.0, 30e3


def gas(name, Hf):
    return Component(name, molar_mass=0.03, Tc=100, Pc=40e5, omega=0.0, Hf=Hf, heat_capacity=CP)


GASES = Ideal([gas("A", 0), gas("B", -HEAT), gas("C", 0)])


def solved(unit, properties=LABELS, flows=(1, 0, 0), T=500, P=1e5):
    fs = Flowsheet(properties)
    fs.add(unit, fs.feed("feed", list(flows), T=T, P=P))
    fs.solve()
    return unit


def power_law(k, order):
    return lambda s: k * s.z["A"] ** order


def arrhenius(s):
    return 0.01 * np.exp(8000 * (1 / 500 - 1 / s.T)) * s.concentrations["A"]


@pytest.mark.parametrize(
    "kind, order, left",
    [(CSTR, 1, 1 / 2), (CSTR, 2, (5**0.5 - 1) / 2), (CSTR, 0.5, (3 - 5**0.5) / 2)]
    + [(PFR, 1, np.exp(-1)), (PFR, 2, 1 / 2), (PFR, 0.5, 1 / 4)],
)
def test_power_laws(kind, order, left):
    unit = kind("R", "A -> B", power_law(0.5, order), volume=2, T=520)
    check_unit(unit, LABELS, PURE_A, expected={"outlet.flows": [left, 1 - left, 0], "extent": 1 - left})


@pytest.mark.parametrize("kind, made", [(CSTR, 3 / (4 * 2)), (PFR, 1.5 * (np.exp(-1) - np.exp(-3)))])
def test_reactions_in_series(kind, made):
    unit = kind("R", ["A -> B", "B -> C"], lambda s: [3 * s.z["A"], s.z["B"]], volume=1, duty=0)
    check_unit(unit, LABELS, PURE_A, expected={"outlet.flows[B]": made})


def test_a_gas_that_expands():
    X, F, c = 0.7, 2.0, 1e5 / (R * 1100)
    volumes = {CSTR: F / c * X * (1 + X) / (1 - X), PFR: F / c * (2 * np.log(1 / (1 - X)) - X)}
    for kind, volume in volumes.items():
        unit = kind("R", "ethane -> ethylene + hydrogen", lambda s: s.concentrations["ethane"], volume=volume, T=1100)
        inlet = {"flows": {"ethane": F}, "T": 900, "P": 1e5}
        check_unit(unit, Ideal(["ethane", "ethylene", "hydrogen"]), inlet, expected={"extent": F * X})


def test_a_cooled_tube_with_a_pressure_drop():
    duty = -1e3

    def slopes(V, state):
        A, T = state
        rate = 0.01 * np.exp(8000 * (1 / 500 - 1 / T)) * A * (1e5 - 4e4 * V / 0.3) / (R * T)
        return [-rate, (HEAT * rate + duty / 0.3) / CP]

    path = solve_ivp(slopes, (0, 0.3), [1, 500], rtol=1e-11, atol=1e-12, dense_output=True)
    unit = PFR("R", "A -> B", arrhenius, volume=0.3, duty=duty, pressure_drop=4e4)
    expected = {"outlet.flows[A]": path.y[0, -1], "T": path.y[1, -1]}
    along = check_unit(unit, GASES, PURE_A, expected=expected, swaps={"duty": "T", "volume": "extent"}).profiles()
    assert list(along) == ["volume", "T", "P", "z", "flows"] and along["z"].shape == (61, 3)
    assert along["T"] == approx(path.sol(along["volume"])[1], rel=1e-5)
    assert along["P"] == approx(1e5 - 4e4 * along["volume"] / 0.3)


def test_an_outlet_temperature_can_be_given_for_a_tube_that_is_not_isothermal():
    by_duty = solved(PFR("R", "A -> B", arrhenius, volume=0.3, duty=-1e3), GASES)
    by_T = solved(PFR("R", "A -> B", arrhenius, volume=0.3, T=by_duty.T.value, isothermal=False), GASES)
    assert by_T.duty.value == approx(-1e3)


@pytest.mark.parametrize("volume, low, high", [(0.1, 0, 0.1), (1.0, 0.9, 1)])
def test_an_adiabatic_tank_settles_where_a_start_up_would(volume, low, high):
    def balance(X):
        T = 500 + HEAT * X / CP
        return X - volume * 0.01 * np.exp(8000 * (1 / 500 - 1 / T)) * (1 - X) * 1e5 / (R * T)

    unit = CSTR("R", "A -> B", arrhenius, volume=volume, duty=0)
    check_unit(unit, GASES, PURE_A, expected={"extent": brentq(balance, low, high)}, swaps={"duty": "T"})


@pytest.mark.parametrize("kind", [CSTR, PFR])
def test_real_fluids(kind):
    def synthesis(s):
        p = s.partial_pressures
        return 1e-8 * p["N2"] * (p["H2"] / 1e7) ** 1.5 - 1e-8 * p["NH3"]

    unit = kind("R", "N2 + 3 H2 -> 2 NH3", synthesis, volume=2, duty=0)
    check_unit(unit, PengRobinson(["N2", "H2", "NH3", "argon"]), {"flows": [1, 3, 0, 0], "T": 650, "P": 150e5})
    unit = kind("R", "2 methanol -> ethanol + water", lambda s: 1e-5 * s.concentrations["methanol"], volume=1, T=320)
    check_unit(unit, NRTL(["methanol", "ethanol", "water"]), {"flows": [1, 0, 1], "T": 300, "P": 2e5})


@pytest.mark.parametrize("kind", [CSTR, PFR])
@pytest.mark.parametrize("k, order", [(1e9, 1), (1e9, 0.5), (1e3, 0)])
def test_a_fast_reaction_feeds_a_slow_one(kind, k, order):
    unit = kind("R", ["A -> B", "B -> C"], lambda s: [k * s.z["A"] ** order, s.z["B"]], volume=1, T=500)
    left = 0.5 if kind is CSTR else np.exp(-1)
    assert solved(unit).outlet.flows.value == approx([0, left, 1 - left], rel=1e-3, abs=2e-9)


def test_a_half_order_reaction_ends_inside_the_tube():
    along = solved(PFR("R", "A -> B", power_law(4, 0.5), volume=1, T=500)).profiles()
    assert along["flows"][:, 0] == approx(np.maximum(1 - 2 * along["volume"], 0) ** 2, abs=1e-3)
    assert along["flows"][-1] == approx([0, 1, 0], abs=1e-9)


def test_a_tube_that_ignites():
    def explosive(s):
        return 0.2 * np.exp(30000 * (1 / 500 - 1 / s.T)) * s.z["A"]

    assert solved(PFR("R", "A -> B", explosive, volume=1, duty=0), GASES).T.value == approx(500 + HEAT / CP)


@pytest.mark.parametrize("kind", [CSTR, PFR])
def test_a_fast_reversible_reaction_reaches_equilibrium_from_either_side(kind):
    for flows in ([1, 0, 0], [0, 1, 0]):
        unit = kind("R", "A -> B", lambda s: 1e10 * (s.z["A"] - s.z["B"] / 3), volume=1, T=500)
        assert solved(unit, flows=flows).outlet.z.value == approx([0.25, 0.75, 0])


@pytest.mark.parametrize("kind", [CSTR, PFR])
def test_absent_reactants(kind):
    unit = solved(kind("R", "A -> B", power_law(1, 0.5), volume=1, duty=0), GASES, flows=[0, 0, 1])
    assert unit.outlet.flows.value == approx([0, 0, 1], abs=1e-15)


@pytest.mark.parametrize("kind", [CSTR, PFR])
@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_size_does_not_change_the_answer(kind, scale):
    usual = solved(kind("R", "A -> B", arrhenius, volume=0.1, duty=0), GASES)
    scaled = solved(kind("R", "A -> B", arrhenius, extent=usual.extent.value * scale, duty=0), GASES, [scale, 0, 0])
    assert scaled.volume.value == approx(0.1 * scale, rel=1e-7)


def test_a_coarse_mesh_is_reported():
    with pytest.warns(AuditWarning, match="mesh is too coarse.*elements=6"):
        solved(PFR("R", "A -> B", power_law(50, 2), volume=1, T=500, elements=2))


def test_a_tube_that_boils_is_reported():
    unit = PFR("R", "butane -> isobutane", lambda s: 5 * s.z["butane"], volume=1, duty=0)
    with pytest.warns(AuditWarning, match="boil or condense"):
        solved(unit, Ideal(["butane", "isobutane"]), [1, 0], T=280, P=3e5)


def test_the_best_volume_and_a_fitted_rate_constant():
    fs = Flowsheet(LABELS)
    k = fs.variable("k", guess=1.0, lower=0)
    k.fix(3)
    unit = PFR("R", ["A -> B", "B -> C"], lambda s: [k * s.z["A"], s.z["B"]], T=500)
    fs.add(unit, fs.feed("feed", [1, 0, 0]))
    unit.volume.free(0.01, 10)
    fs.maximize(unit.outlet.flows["B"])
    assert unit.volume.value == approx(np.log(3) / 2, rel=1e-5)
    unit.volume.fix(1)
    unit.outlet.z["A"].fix(np.exp(-2))
    k.free()
    fs.solve()
    assert k.value == approx(2)


def test_a_tube_with_a_large_recycle_is_a_tank():
    fs = Flowsheet(LABELS)
    recycle = fs.stream("recycle")
    mixer = fs.add(Mixer("M"), fs.feed("feed", [1, 0, 0]), recycle)
    split = fs.add(
        Splitter("S", [0.999]), fs.add(PFR("R", "A -> B", power_law(1, 1), volume=1, T=500), mixer.outlet).outlet
    )
    fs.connect(split.outlets[0], recycle)
    fs.solve()
    assert split.outlets[1].flows["A"].value == approx(0.5, rel=1e-3)


@pytest.mark.parametrize(
    "unit, message",
    [
        (CSTR("R", "A -> B", power_law(1, 1), extent=1.5, T=500), "No volume of R"),
        (CSTR("R", "A -> B", lambda s: np.exp(1e6 / s.T) * s.z["A"], volume=1, T=500), "not finite"),
    ],
)
def test_failures_are_explained(unit, message):
    with pytest.raises(ConvergenceError, match=message):
        solved(unit)


def test_mistakes_are_refused():
    with pytest.raises(InputError, match="rates must be a function"):
        CSTR("R", "A -> B", 0.1)
    with pytest.raises(InputError, match="whole number"):
        PFR("R", "A -> B", arrhenius, elements=0)
    for rates, message in (
        (lambda s: s.z["A"], "a rate for each"),
        (lambda s: [s.z["A"], s.z["X"]], "not one of the components"),
        (lambda s: [s.z["A"], s.concentrations["B"]], "knows no density"),
    ):
        with pytest.raises(InputError, match=message):
            solved(PFR("R", ["A -> B", "B -> C"], rates, volume=1, T=500))


def test_a_tube_whose_temperature_is_fixed_later_says_that_it_is_not_isothermal():
    fs = Flowsheet(GASES)
    tube = fs.add(PFR("R", "A -> B", arrhenius, volume=0.3), fs.feed("feed", **PURE_A))
    tube.T.fix(520)
    with pytest.warns(AuditWarning, match="isothermal=True"):
        fs.solve()
