"""The fitted forms against `thermo`, and their behaviour far outside the data."""

import chemicals
import numpy as np
import pytest
import thermo
from pytest import approx

from pivotflow.flowsheet.components import correlations as forms
from pivotflow.flowsheet.components.component import Component
from pivotflow.flowsheet.components.components import Components
from pivotflow.flowsheet.components.identifiers import common_compounds

# Between them these draw on the reference fits, both Wagner tables, Perry, Antoine, VDI and TRC.
COMMON = ["water", "methane", "nitrogen", "CO2", "benzene", "ethanol", "decane", "chloroform", "ethyl acetate"]
COMMON += ["styrene", "phenol", "1-butanol", "acetonitrile", "propylene glycol", "cumene", "propyl butyrate"]


def evaluate(component, kind, T):
    return forms.FORMS[kind](T, *component.correlation(kind).coefficients)


@pytest.mark.parametrize("name", COMMON)
def test_agreement_with_thermo(name):
    ours = Component.from_database(name)
    constants = {key: getattr(chemicals, key)(ours.cas) for key in ("Tc", "Pc", "omega", "Tb")}
    assert {key: getattr(ours, key) for key in constants} == approx(constants, rel=1e-14)
    assert ours.Hf == chemicals.Hfg(ours.cas)

    pressure = thermo.VaporPressure(CASRN=ours.cas, **constants)
    T = np.linspace(max(pressure.Tmin, 0.5 * ours.Tc), min(pressure.Tmax, 0.9 * ours.Tc), 9)
    assert evaluate(ours, "vapor_pressure", T) == approx(np.log([pressure(t) for t in T]), abs=1e-3)
    heat = thermo.EnthalpyVaporization(CASRN=ours.cas, **constants)
    assert evaluate(ours, "heat_of_vaporization", T) == approx([heat(t) for t in T], rel=2e-3)
    volume = thermo.VolumeLiquid(CASRN=ours.cas, MW=1e3 * ours.molar_mass, **constants)
    assert evaluate(ours, "liquid_volume", T[0]) == approx(volume.T_dependent_property(T[0]), rel=0.03)

    Cp, T = thermo.HeatCapacityGas(CASRN=ours.cas), np.array([298.15, 350.0, 450.0, 550.0])
    enthalpy = [Cp.T_dependent_property_integral(298.15, t) for t in T]
    entropy = [Cp.T_dependent_property_integral_over_T(298.15, t) for t in T]
    assert evaluate(ours, "ideal_gas_enthalpy", T) == approx(enthalpy, rel=2e-3, abs=1e-6)
    assert evaluate(ours, "ideal_gas_entropy", T) == approx(entropy, rel=2e-3, abs=1e-8)


@pytest.fixture(scope="module")
def many():
    sample = [Component.from_database(c.cas) for c in common_compounds()[:2200:25] if c.formula.isalnum()]
    complete = [component for component in sample if all(map(component.has, forms.FORMS))]
    assert len(complete) > 0.85 * len(sample)
    extremes = [Component.from_database(name) for name in ("hydrogen", "helium", "water")]
    return Components({component.cas: component for component in complete + extremes}.values())


def test_sensible_from_5_to_6000_K(many):
    T = np.geomspace(5, 6000, 400)[:, None]
    values = {kind: form(T, *many.coefficients(kind)) for kind, form in forms.FORMS.items()}
    assert all(np.isfinite(value).all() for value in values.values())
    for kind in ("vapor_pressure", "ideal_gas_enthalpy", "ideal_gas_entropy"):
        assert (np.diff(values[kind], axis=0) > 0).all(), kind
    assert (values["heat_of_vaporization"][T > 1.3 * many.constant("Tc")] < 10).all()
    assert (values["liquid_volume"].max(axis=0) < 10 * values["liquid_volume"].min(axis=0)).all()


def test_enthalpy_and_entropy_share_one_heat_capacity(many):
    T = np.geomspace(5, 6000, 30)[:, None] + 1e-20j
    dH = forms.ideal_gas_enthalpy(T, *many.coefficients("ideal_gas_enthalpy")).imag
    dS = forms.ideal_gas_entropy(T, *many.coefficients("ideal_gas_entropy")).imag
    np.testing.assert_allclose(T.real * dS, dH, rtol=1e-7)


@pytest.mark.parametrize("kind", ["vapor_pressure", "heat_of_vaporization", "liquid_volume"])
def test_no_kink_where_the_data_end(kind):
    toluene = Component.from_database("toluene")
    for end in (*toluene.correlation(kind)[1:3], 0.99 * toluene.Tc):
        left, right = np.diff(evaluate(toluene, kind, end + np.array([-1e-4, 0, 1e-4])))
        assert left == approx(right, rel=1e-3)


def test_argon_has_the_heat_capacity_of_a_monatomic_gas():
    assert evaluate(Component.from_database("argon"), "ideal_gas_enthalpy", 1298.15) == approx(20786, rel=2e-5)


def test_heat_capacity_at_reactor_temperatures():
    methane = Component.from_database("methane")  # its reference fit ends at 625 K
    janaf = thermo.HeatCapacityGas(CASRN=methane.cas).calculate_integral(298.15, 1200.0, "JANAF")
    assert evaluate(methane, "ideal_gas_enthalpy", 1200.0) == approx(janaf, rel=0.015)
