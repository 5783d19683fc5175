"""Quantities as people type them, against the conversion factors in SciPy."""

import subprocess
import sys

import numpy as np
import pint
import pytest
from scipy import constants as si

from pivotflow.solver.errors import InputError
from pivotflow.solver.symbolic.quantities import from_si, to_si

SPELLINGS = {
    "K": {
        **dict.fromkeys(["25 °C", "25 degC", "25C", "25 ℃", "25 deg C", "77 F", "298.15", "298.15 k"], 298.15),
        "120 degF": si.convert_temperature(120, "F", "K"),
        "\N{MINUS SIGN}40\N{NO-BREAK SPACE}°C": 233.15,
        "540 R": 300,
        "inf": np.inf,
    },
    "Pa": {
        **dict.fromkeys(["2 barg", "2 bar(g)", "2 bar g", "200 kPag"], 2e5 + si.atm),
        **dict.fromkeys(["1e5 Pa", "1 Bar", "100 KPa", "0.1 MPa", "1e5 N/m²"], 1e5),
        "50 psig": 50 * si.psi + si.atm,
        "14.7 psia": 14.7 * si.psi,
        "1 atm": si.atm,
        "10 mmH2O": 10 * si.g,
    },
    "mol/s": {
        **dict.fromkeys(["3.6 kmol/h", "3.6 kgmol/hr", "3.6 kmol·h⁻¹", "72 kg/h", "0.072 t/h"], 1),
        "3.6 lbmol/h": si.pound,
        "1 Nm3/s": 1 / si.value("molar volume of ideal gas (273.15 K, 101.325 kPa)"),
    },
    "W": {"5 kW": 5e3, "3.6 MMBtu/h": 1e3 * si.Btu},
    "W/K": {"500 W/K": 500, "2 kW/°C": 2e3, "1 Btu/(s °F)": 1.8 * si.Btu},
    "W/m^2/K": dict.fromkeys(["5 W/m2K", "5 W/m2 K", "5 W/(m²·K)"], 5),
    "J/mol/K": {"4 kJ/kg K": 80},
    "m^2": {"50 m2": 50},
    "m^3": {"2 m³": 2},
    "1/s": {"60/min": 1},
    "": {"80 %": 0.8, "5 ppm": 5e-6},
    None: {"2 km": 2e3, "25 °C": 298.15},
}


@pytest.mark.parametrize("unit, text, expected", [(u, *case) for u in SPELLINGS for case in SPELLINGS[u].items()])
def test_spellings(unit, text, expected):
    found = to_si(text, unit, "x", molar_mass=0.02)
    assert found.shape == () and found == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    "text, unit, expected", [("10 °C", "K", 10), ("18 F", "K", 10), ("10 delta_degC", "K", 10), ("1 barg", "Pa", 1e5)]
)
def test_a_difference_takes_no_offset(text, unit, expected):
    assert to_si(text, unit, "x", difference=True) == pytest.approx(expected)


@pytest.mark.parametrize(
    "value, unit, hint",
    [
        *((text, "Pa", "point for decimals") for text in ["1,5 bar", "1,500 Pa", "1 500 Pa"]),
        *(
            (text, "K", "not a known unit")
            for text in ["9**9**9 K", "1 K^9^9^9", "1 ((km^99)^99)^99", "3 +4 K", "2 (K"]
        ),
        *((value, "K", "number") for value in [True, None, "hot", "", {}, 1j, np.array([True]), [1, None]]),
        *((value, "K", "NaN") for value in [np.nan, "nan K", np.array([1, np.nan])]),
        ("3 bar", "K", "'3 bar'.* K"),
        ("10 delta_degC", "K", "difference"),
        ("100 kg/h", "mol/s", "molar mass"),
        ("1 ton/h", "kg/s", "more than one meaning"),
        ([[1, 2], [3]], "K", "length"),
    ],
)
def test_refusals(value, unit, hint):
    with pytest.raises(InputError, match=f"H1.T.*{hint}"):
        to_si(value, unit, "H1.T")


def test_quantities_of_another_registry():
    registry = pint.UnitRegistry(system="cgs")
    registry.define("smoot = 1.7018 * meter")
    Q = registry.Quantity
    assert to_si([Q(25, "degC"), "25 °C", 298.15], "K", "x") == pytest.approx([298.15] * 3)
    assert to_si(Q(np.array([1, 2]), "smoot"), "m", "x") == pytest.approx([1.7018, 3.4036])
    assert to_si(Q(18, "degF"), "K", "x", difference=True) == pytest.approx(10)
    assert to_si(Q(80, "percent"), "", "x") == pytest.approx(0.8)
    with pytest.raises(InputError, match="difference"):
        to_si(Q(10, "delta_degC"), "K", "x")


def test_from_si():
    assert from_si([273.15, 373.15], "K", "°F") == pytest.approx([32, 212])
    assert from_si(10, "K", "°F", difference=True) == pytest.approx(18)
    assert from_si(2e5 + si.atm, "Pa", "barg") == pytest.approx(2)
    with pytest.raises(InputError, match="bar"):
        from_si(300, "K", "bar")


def test_plain_numbers_do_not_load_pint():
    code = f"from {to_si.__module__} import to_si; to_si([1, '2'], 'K', 'x'); import sys; print(*sys.modules)"
    assert "pint" not in subprocess.check_output([sys.executable, "-c", code], text=True).split()
