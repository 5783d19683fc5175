"""Components from the database and of a user's own, and the list of them."""

import pickle
import subprocess
import sys
from math import exp, log

import chemicals
import cloudpickle
import numpy as np
import pytest
from pytest import approx, raises

from pivotflow.flowsheet.components.component import Component
from pivotflow.flowsheet.components.components import Components
from pivotflow.flowsheet.components.correlations import FORMS
from pivotflow.solver.errors import InputError


def evaluate(component, kind, T):
    return FORMS[kind](T, *component.correlation(kind).coefficients)


@pytest.mark.parametrize("name", ["water", "ammonia", "CO2", "methane", "methanol", "SO2", "HCl"])
def test_gibbs_energy_of_formation(name):
    component = Component.from_database(name)
    tabulated = chemicals.heat_capacity.CRC_standard_data.at[component.cas, "Gfg"]
    assert component.Hf - 298.15 * component.Sf == approx(tabulated, abs=500)


def test_estimates_from_three_constants_come_near_the_real_compound():
    real = Component.from_database("heptane")
    cut = Component("cut", formula="C7H16", Tc=real.Tc, Pc=real.Pc, Tb=real.Tb)
    assert cut.omega == approx(real.omega, rel=0.02) and cut.molar_mass == real.molar_mass
    for kind in FORMS:
        assert evaluate(cut, kind, 400.0) == approx(evaluate(real, kind, 400.0), rel=0.03)
    assert "estimate" in cut.sources["vapor_pressure"] and cut.sources["Tc"] == "given"


def test_functions_and_constants_of_a_user():
    own = Component(
        "A",
        molar_mass="50 g/mol",
        heat_capacity=lambda T: 30 + 0.1 * T,
        vapor_pressure=(lambda T: exp(21 - 3000 / (T - 40)), "0 °C", 450),
        heat_of_vaporization="600 kJ/kg",
        liquid_volume="60 cm3/mol",
    )
    own = pickle.loads(pickle.dumps(own))
    assert evaluate(own, "ideal_gas_enthalpy", 500.0) == approx(30 * 201.85 + 0.05 * (500**2 - 298.15**2), rel=1e-4)
    assert evaluate(own, "vapor_pressure", 340.0) == approx(11, abs=1e-6)
    assert evaluate(own, "heat_of_vaporization", np.array([5.0, 6000.0])) == approx(3e4)
    assert evaluate(own, "liquid_volume", np.array([5.0, 6000.0])) == approx(6e-5)
    assert own.correlation("vapor_pressure")[1:3] == (273.15, 450)


def test_a_boiling_point_and_a_latent_heat_give_a_vapor_pressure():
    own = Component("A", Tb=350, heat_of_vaporization=3e4)
    assert evaluate(own, "vapor_pressure", 350.0) == approx(log(101325))


def test_non_volatile():
    oil, T = Component("oil", molar_mass=0.4, heat_capacity=800, volatile=False), np.array([5.0, 400.0, 6000.0])
    assert evaluate(oil, "vapor_pressure", T) == approx(-60)
    assert not evaluate(oil, "heat_of_vaporization", T).any()
    assert evaluate(oil, "ideal_gas_enthalpy", T) == approx(800 * (T - 298.15), rel=1e-14)
    assert evaluate(oil, "ideal_gas_entropy", T) == approx(800 * np.log(T / 298.15), rel=1e-14)
    salt = Component.from_database("NaCl", volatile=False)
    assert salt.Hf == chemicals.Hfs(salt.cas)
    mixed = Components([oil, salt, "water"])
    assert all(mixed.coefficients(kind)[0].shape == (3,) for kind in FORMS if kind != "liquid_volume")


def test_overrides_leave_the_rest_alone():
    water = Component.from_database("water", Tc="370 °C", heat_capacity=34)
    assert water.Tc == approx(643.15) and water.sources["heat_capacity"] == "given"
    assert water.Pc == Components(["water"])[0].Pc and Components(["water"])[0].Tc == 647.096
    with raises(InputError, match="Did you mean 'omega'"):
        Component.from_database("water", omgea=0.3)


@pytest.mark.parametrize(
    "keywords, hint",
    [
        ({"molar_mass": 78.11}, "78.11 g/mol"),
        ({"molar_mass": 0.05, "formula": "H2O"}, "weighs"),
        ({"formula": "water"}, "not a formula"),
        ({"Tc": -5}, "positive"),
        ({"Tc": 400, "Tb": 450}, "below Tc"),
        ({"Pc": 45}, "45 bar"),
        ({"heat_capacity": lambda T: 500 - T}, "must be positive.*Tmin, Tmax"),
        ({"vapor_pressure": lambda T: 1e6 / T}, "falls"),
        ({"vapor_pressure": 1.0, "volatile": False}, "not volatile"),
    ],
)
def test_bad_definitions(keywords, hint):
    with raises(InputError, match=f"A.*{hint}"):
        Component("A", **keywords)


def test_missing_data_is_named_with_its_remedy():
    components = Components(["water", Component("A")])
    with raises(InputError, match=r"Component\('A', Tc=\.\.\.\)"):
        components.constant("Tc")
    with raises(InputError, match="'A', heat_capacity="):
        components.coefficients("ideal_gas_entropy")
    assert components.sources().loc["A", "Tc"] == "unknown" and np.isnan(components.molar_mass[1])


def test_any_name_finds_a_component():
    own = Component("Heavy end", formula="C20H42")
    components = cloudpickle.loads(cloudpickle.dumps(Components([" H2O", "p-xylene", "ethanol", own])))
    names = ["H2O", "Water", "7732-18-5", "C8H10", "1,4-dimethylbenzene", "C2H5OH", "heavy_end", "C20H42", own]
    assert [components.index(name) for name in names] == [0, 0, 0, 1, 1, 2, 3, 3, 3]
    assert not any(name in components for name in ["o-xylene", "CH3OCH3", 0])
    with raises(InputError, match="H2O, p-xylene, ethanol and Heavy end. Did you mean 'ethanol'"):
        components.index("ethanl")
    assert components.atoms[components.elements.index("H")].tolist() == [2, 10, 6, 42]


@pytest.mark.parametrize(
    "items, hint",
    [(["water", "H2O"], "same compound"), (["CO", "CO"], "twice"), ([], "empty"), ("water", "list"), ([3], "name")],
)
def test_bad_lists(items, hint):
    with raises(InputError, match=hint):
        Components(items)


def test_only_what_is_needed_is_loaded():
    code = """
import sys
from pivotflow.flowsheet.components.components import Components
labels = Components(["A", "air"], labels_only=True)
assert labels.index("a") == 0 and "C" not in labels and "chemicals" not in sys.modules
Components(["water", "benzene"]).coefficients("ideal_gas_enthalpy")
assert not {"pandas", "thermo", "pint"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", code], check=True)
