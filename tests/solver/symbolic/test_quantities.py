"""Quantities as people type them, against the conversion factors in SciPy."""

import subprocess
import sys

import numpy as np
import pint
import pytest
from scipy import constants as si

from pivotflow.solver.errors import InputError
from pivotflow.solver.symbolic.quantities import from_si, to_si

SCF = si.atm * si.foot**3 / (si.R * si.convert_temperature(60, "F", "K"))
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
        **dict.fromkeys(["2 kg/cm2", "2 kgf/cm²", "2 kg/cm2(a)", "2 ata"], 2e4 * si.g),
        **dict.fromkeys(["2 kg/cm2g", "2 kg/cm² (g)", "2 kgf/cm2 G"], 2e4 * si.g + si.atm),
        "1 lb/in2": si.psi,
        "10 mmH2O": 10 * si.g,
    },
    "mol/s": {
        **dict.fromkeys(["3.6 kmol/h", "3.6 kgmol/hr", "3.6 kmol·h⁻¹", "72 kg/h", "0.072 t/h"], 1),
        "3.6 lbmol/h": si.pound,
        "1 Nm3/s": 1 / si.value("molar volume of ideal gas (273.15 K, 101.325 kPa)"),
        **dict.fromkeys(["3.6 kNm3/h", "3600 nm3/h", "3600 NM3/H", "6e4 NL/min"], si.atm / (si.R * 273.15)),
        **dict.fromkeys(["3600 Sm3/h", "3.6 kSm³/h", "0.0864 MMSm3/d"], si.atm / (si.R * 288.15)),
        **dict.fromkeys(["60 scfm", "3600 SCFH", "86.4 kscfd", "0.0864 MMscfd", "0.0864 MMSCF/D"], SCF),
    },
    "m^3/s": {
        **dict.fromkeys(["1 bbl/s", "86400 BPD", "86.4 kbpd", "0.0864 MMbbl/d", "3600 barrels/h"], si.barrel),
        "60 gpm": si.gallon,
        "60 cfm": si.foot**3,
        "3600 M3/H": 1,
    },
    "kg/s": {**dict.fromkeys(["3.6 klb/h", "0.0036 MMlb/h", "3600 pph"], si.pound), "3.6 T/H": 1, "86.4 MTPD": 1},
    "kg/m^2": {"1 kg/cm2": 1e4},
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
        *(
            (f"1 {unit}", None, "more than one meaning")
            for unit in ["ton/h", "kton/yr", "tpd", "Mlb/h", "mlb/h", "Mbbl/d", "Mgal", "Mscfd", "MNm3/h", "slpm"]
        ),
        *((f"1 {unit}", None, "prefix") for unit in ["Mm3/d", "km3/h", "Mft3"]),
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
