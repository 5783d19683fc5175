"""Conversion, equilibrium and Gibbs reactors."""

import numpy as np
import pytest
from pytest import approx
from scipy.constants import R

from pivotflow.flowsheet import NRTL, BalanceOnly, Component, Flowsheet, Ideal, PengRobinson
from pivotflow.flowsheet.testing import check_unit
from pivotflow.solver import InputError
from pivotflow.units import ConversionReactor, EquilibriumReactor, Flash, GibbsReactor, Mixer, Splitter
from pivotflow.units.reactors.element_potentials import equilibrium_amounts

AMMONIA = "nitrogen + 3 hydrogen -> 2 ammonia"
SYNTHESIS = ["nitrogen", "hydrogen", "ammonia", "argon"]
REFORMING = ["methane + water -> carbon monoxide + 3 hydrogen", "carbon monoxide + water -> carbon dioxide + hydrogen"]
FLUE = ["methane", "oxygen", "nitrogen", "carbon dioxide", "water", "carbon monoxide", "hydrogen", "sulfur dioxide"]
# log10 of the constants of formation at 1000 K, from the NIST-JANAF tables
JANAF = {"methane": -1.018, "water": 10.060, "carbon monoxide": 10.461, "carbon dioxide": 20.679}


def feed(flows, T, P):
    return {"flows": flows, "T": T, "P": P}


def solved(unit, properties, flows, T, P):
    fs = Flowsheet(properties)
    fs.add(unit, fs.feed("feed", flows, T=T, P=P))
    fs.solve()
    return unit


@pytest.mark.parametrize("package", [Ideal, PengRobinson])
def test_conversion_releases_the_heat_of_combustion(package):
    unit = ConversionReactor("R", "CH4 + 2 O2 -> CO2 + 2 H2O", conversion=0.8, T=298.15)
    expected = {"duty": -0.8 * 802.5e3, "outlet.flows[oxygen]": 1.4}
    check_unit(unit, package(FLUE), feed({"CH4": 1, "O2": 3}, 298.15, 1e3), expected=expected, rtol=1e-3)


@pytest.mark.parametrize("series, flows", [(False, [0.4, 0.85, 0.25]), (True, [0.4, 0.55, 0.55])])
def test_several_conversions(series, flows):
    unit = ConversionReactor("R", ["A -> B", "B -> C"], conversion=[0.6, 0.5], series=series, duty=10)
    check_unit(unit, BalanceOnly(["A", "B", "C"]), feed([1, 0.5, 0], 300, 1e5), expected={"outlet.flows": flows})


def test_constants_agree_with_janaf():
    methane, water, monoxide, dioxide = JANAF.values()
    unit = EquilibriumReactor("R", REFORMING, T=1000, approach=[0, 0])
    unit = check_unit(unit, Ideal(FLUE), feed({"methane": 1, "water": 3}, 800, 20e5), swaps={"T": "duty"})
    assert unit.ln_K.value / np.log(10) == approx([monoxide - methane - water, dioxide - monoxide - water], abs=0.025)
    p = 20 * unit.outlet.z
    quotient = p["CO"] * p["H2"] ** 3 / (p["CH4"] * p["H2O"])
    assert np.log(quotient.value) == approx(unit.ln_K.value[0])


def test_ammonia_at_high_pressure_agrees_with_gillespie_and_beattie():
    from thermo import PRMIX

    T, P, properties = 700.0, 200e5, PengRobinson(SYNTHESIS, kij=0.0)
    unit = check_unit(EquilibriumReactor("R", AMMONIA, T=T), properties, feed([1, 3, 0, 0.2], 650, P))
    constants = {f"{key}s": list(properties.components.constant(key)) for key in ("Tc", "Pc", "omega")}
    peer = PRMIX(T=T, P=P, zs=list(unit.outlet.z.value), **constants)
    f = np.array(getattr(peer, f"fugacities_{peer.phase}")) / 101325
    log10_K = -2.691122 * np.log10(T) - 5.519265e-5 * T + 1.848863e-7 * T**2 + 2001.6 / T + 2.6899
    assert f[2] / (f[0] ** 0.5 * f[1] ** 1.5) == approx(10**log10_K, rel=0.07)
    assert np.log(f[2] ** 2 / (f[0] * f[1] ** 3) / 1.01325**2) == approx(unit.ln_K.value, abs=1e-6)


def test_an_approach_shifts_the_constant():
    unit = EquilibriumReactor("R", AMMONIA, T=700, approach=25)
    hotter = solved(EquilibriumReactor("R", AMMONIA, T=725), Ideal(SYNTHESIS), [1, 3, 0, 0], 650, 150e5)
    check_unit(unit, Ideal(SYNTHESIS), feed([1, 3, 0, 0], 650, 150e5), expected={"extent": hotter.extent.value})


def test_a_liquid_reacts_by_its_activities():
    b = {("ethanol", "water"): -30, ("water", "ethanol"): 620}
    b |= {pair: 100 for other in ("ethanol", "water") for pair in (("diethyl ether", other), (other, "diethyl ether"))}
    properties = NRTL(["ethanol", "diethyl ether", "water"], b=b, alpha=0.3)
    unit = EquilibriumReactor("R", "2 ethanol -> diethyl ether + water", duty=0)
    unit = check_unit(unit, properties, feed([1, 0, 0], 350, 30e5))
    out = unit.outlet
    ln_f = np.log(30 * out.z.value) + out.liquid.ln_fugacity_coefficients.value
    assert out.vapor_fraction.value == 0 and ln_f @ [-2, 1, 1] == approx(unit.ln_K.value)


@pytest.mark.parametrize("flows", [[0, 3, 0, 1], [0, 0, 0, 1]])
def test_a_reaction_without_its_reactants_does_nothing(flows):
    unit = solved(EquilibriumReactor("R", AMMONIA, duty=0), PengRobinson(SYNTHESIS), flows, 650, 150e5)
    assert unit.outlet.flows.value == approx(flows, abs=1e-14) and unit.T.value == approx(650)


def test_a_loop_with_a_purge_solves_and_optimizes():
    fs = Flowsheet(PengRobinson(SYNTHESIS))
    recycle = fs.stream("recycle")
    mixer = fs.add(Mixer("M"), fs.feed("feed", [1, 3, 0, 0.04], T=300, P=150e5), recycle)
    reactor = fs.add(EquilibriumReactor("R", AMMONIA, T=700), mixer.outlet)
    drum = fs.add(Flash("F", T=250), reactor.outlet)
    purge = fs.add(Splitter("S", [0.05]), drum.vapor)
    fs.connect(purge.outlets[1], recycle)
    fs.solve()
    profit = drum.liquid.flows["ammonia"] - 0.02 * recycle.F
    before = profit.value
    purge.fractions.free(0.001, 0.5)
    assert fs.maximize(profit).objective > before


@pytest.mark.parametrize("package", [Ideal, PengRobinson])
def test_gibbs_agrees_with_the_reactions_that_span_it(package):
    inlet = feed({"methane": 1, "water": 3, "nitrogen": 0.5}, 800, 20e5)
    by_reactions = solved(EquilibriumReactor("R", REFORMING, T=1050), package(FLUE), **inlet)
    expected = {"outlet.flows": by_reactions.outlet.flows.value, "duty": by_reactions.duty.value}
    check_unit(GibbsReactor("R", inerts=["nitrogen"], T=1050), package(FLUE), inlet, expected=expected)


def test_gibbs_keeps_the_digits_of_a_trace():
    z = check_unit(GibbsReactor("R", T=1000), Ideal(FLUE), feed({"CH4": 1, "O2": 2}, 300, 1e5)).outlet.z
    methane, water, _, dioxide = JANAF.values()
    quotient = z["CO2"] * z["H2O"] ** 2 / (z["CH4"] * z["O2"] ** 2)
    assert 0 < z["CH4"].value < 1e-28 and np.log10(quotient.value) == approx(dioxide + 2 * water - methane, abs=0.03)
    assert z["sulfur dioxide"].value < 1e-90


def test_adiabatic_flame():
    # With its radicals, stoichiometric methane in air burns at 2226 K. Without them it is a little hotter.
    air = feed({"CH4": 1, "O2": 2, "N2": 7.52}, 298.15, 101325)
    check_unit(GibbsReactor("R", duty=0), Ideal(FLUE), air, expected={"T": 2226}, rtol=0.012)


@pytest.mark.parametrize("package", [Ideal, PengRobinson])
def test_gibbs_outlet_that_condenses(package):
    unit = check_unit(GibbsReactor("R", T=320), package(FLUE), feed({"CH4": 1, "O2": 3, "N2": 10}, 300, 1e5))
    assert 0 < unit.outlet.vapor_fraction.value < 1
    assert unit.outlet.y["water"].value == approx(0.10546, rel=0.12)  # the steam tables' vapour pressure, in bar


def test_gibbs_with_isomers_in_each_phase():
    properties = Ideal(["butane", "isobutane"])
    G = properties.heats_of_formation - 298.15 * properties.entropies_of_formation
    ratio = np.exp((G[0] - G[1]) / (R * 298.15))
    expected = {"outlet.z[isobutane]": ratio / (1 + ratio)}
    check_unit(GibbsReactor("R", T=298.15), properties, feed([1, 0], 300, 1e5), expected=expected)
    assert check_unit(GibbsReactor("R", duty=0), properties, feed([1, 0], 280, 30e5)).outlet.vapor_fraction.value == 0


def test_a_nonvolatile_product_is_referred_to_its_liquid():
    gas = Component.from_database("ethylene")
    wax = Component(
        "wax", formula="C4H8", Hf=2 * gas.Hf, Sf=2 * gas.Sf, heat_capacity=90, liquid_volume=1e-4, volatile=False
    )
    unit = EquilibriumReactor("R", "2 ethylene -> wax", T=298.15)
    out = solved(unit, Ideal([gas, wax, "helium"]), [1, 0, 1], 298.15, 4e5).outlet
    assert (4 * out.y["ethylene"].value) ** 2 == approx(out.x["wax"].value)


def test_the_starting_point_holds_for_random_systems():
    random = np.random.default_rng(0)
    for _ in range(100):
        atoms = random.integers(0, 4, (3, 8)).astype(float)
        atoms[0, ~atoms.any(axis=0)] = 1
        fed, standard = random.uniform(size=8) * (random.uniform(size=8) < 0.4) + 1e-100, random.normal(0, 40, 8)
        ln_n = equilibrium_amounts(atoms, fed, 0.1, standard)
        assert atoms @ np.exp(ln_n) == approx(atoms @ fed, rel=1e-9, abs=0)
        potentials = standard + ln_n - np.log(np.exp(ln_n).sum() + 0.1)
        assert np.linalg.lstsq(atoms.T, potentials)[0] @ atoms == approx(potentials, abs=1e-8)


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_size_does_not_change_the_answer(scale):
    for make in (
        lambda s: GibbsReactor("R", duty=-1e3 * s),
        lambda s: EquilibriumReactor("R", AMMONIA, extent=0.3 * s),
    ):
        usual, scaled = (solved(make(s), Ideal(SYNTHESIS), [s, 3 * s, 0, 0], 650, 150e5) for s in (1, scale))
        assert scaled.T.value == approx(usual.T.value, rel=1e-8)


@pytest.mark.parametrize(
    "unit, message",
    [
        (ConversionReactor("R", AMMONIA, conversion=0.9, T=700), "runs out of hydrogen"),
        (EquilibriumReactor("R", AMMONIA, extent=0.9), "takes more hydrogen"),
        (GibbsReactor("R", duty=-1e7), "finds no outlet temperature"),
    ],
)
def test_failures_are_explained(unit, message):
    fs = Flowsheet(Ideal(SYNTHESIS))
    inlet = fs.feed("feed", [1, 1, 0, 0], T=650, P=150e5)
    fs.solve()
    assert message in fs.add(unit, inlet).explain()


def test_mistakes_are_refused():
    with pytest.raises(InputError, match="needs a reaction"):
        EquilibriumReactor("R", [])
    with pytest.raises(InputError, match="2 reactions and 1 keys"):
        ConversionReactor("R", REFORMING, key=["methane"])
    with pytest.raises(InputError, match="no specification 'temperature'"):
        GibbsReactor("R", temperature=700)
    for unit, properties, message in (
        (EquilibriumReactor("R", [AMMONIA, "2 NH3 -> N2 + 3 H2"]), Ideal(SYNTHESIS), "combination of those before"),
        (GibbsReactor("R", inerts=SYNTHESIS), Ideal(SYNTHESIS), "every component"),
        (GibbsReactor("R", inerts="helium"), Ideal(SYNTHESIS), "not one of the components"),
        (GibbsReactor("R"), BalanceOnly(SYNTHESIS), "needs Gibbs energies"),
    ):
        with pytest.raises(InputError, match=message):
            solved(unit, properties, [1, 3, 0, 0], 650, 1e5)
