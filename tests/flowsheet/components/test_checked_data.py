"""Values that the first table has wrong, and liquids that the plain correlations miss, against outside references."""

import numpy as np
import pytest
from chemicals.iapws import iapws95_properties
from pytest import approx

from pivotflow.flowsheet import NRTL, Component, Ideal, PengRobinson
from pivotflow.solver import InputError

ATM = 101325.0


def liquid(name, T, **options):
    return Ideal([name], **options).phase("liquid", T, ATM, [1.0])


@pytest.mark.parametrize(
    "name, keyword, value, tolerance",
    [
        ("phenanthrene", "Tc", 869, 5),  # NIST WebBook; the first table has 0.869
        ("methylcyclopentane", "Tc", 532.7, 1),  # CRC; 553.8
        ("acetaldehyde", "Pc", 55.7e5, 1e5),  # PSRK; 75 bar
        ("120-94-5", "Tb", 353.4, 2),  # N-methylpyrrolidine, NIST WebBook; 479
        ("pyruvic acid", "Tb", 438.2, 2),  # NIST WebBook; 327
        ("phenylacetylene", "Hf", 306.6e3, 25e3),  # NIST WebBook; 85 kJ/mol
        ("cyclopentadiene", "Hf", 134.3e3, 4e3),  # CRC; 101 kJ/mol
        ("propyl formate", "Hf", -407.6e3, 4e3),  # Yaws; -463 kJ/mol
        ("vinyl chloride", "Hf", 22e3, 2e3),  # ATcT, which older handbooks must not outvote
        ("carbon dioxide", "Tb", 194.7, 0.1),  # where it sublimes, and not where the liquid's curve reaches 1 atm
    ],
)
def test_constants(name, keyword, value, tolerance):
    assert getattr(Component.from_database(name), keyword) == approx(value, abs=tolerance)


@pytest.mark.parametrize("package", [Ideal, PengRobinson])
@pytest.mark.parametrize(
    "name, Tb",  # CRC
    [("triacetin", 532), ("cyclopentylamine", 381), ("diallylamine", 385), ("phenanthrene", 613), ("quinoline", 510)],
)
def test_a_compound_boils_at_its_boiling_point(package, name, Tb):
    assert package([name]).flash([1], P=ATM, vapor_fraction=0).T == approx(Tb, abs=8)


def test_a_value_that_cannot_be_settled_carries_its_doubt():
    assert "boiling point" in Component.from_database("succinic acid").doubt("vapor_pressure")
    assert "liquid" in Component.from_database("propylene carbonate").doubt("Hf")
    assert not any(map(Component.from_database("toluene").doubt, ("Tc", "Hf", "vapor_pressure", "liquid_volume")))
    assert not Component.from_database("propylene carbonate", Hf=-580e3).doubt("Hf")
    with pytest.raises(InputError, match="Did you mean 'Tc'"):
        Component.from_database("toluene").doubt("TC")


@pytest.mark.parametrize(
    "name, Hf, Cp",  # of the liquid at 298 K; CRC
    [
        ("acetic acid", -484.3e3, 123.3),
        ("formic acid", -425.0e3, 99.0),
        ("propionic acid", -510.7e3, 152.8),
        ("water", -285.8e3, 75.3),
    ],
)
def test_liquids_whose_vapor_associates(name, Hf, Cp):
    assert liquid(name, 298.15).enthalpy == approx(Hf, abs=200)
    assert liquid(name, 298.65).enthalpy - liquid(name, 297.65).enthalpy == approx(Cp, rel=0.05)


def test_molten_sulfur_is_near_its_element():
    assert liquid("sulfur", 400.0).enthalpy == approx(4.6e3, abs=1e3)  # JANAF


def test_acetic_acid_keeps_its_latent_heat_and_is_ideal_when_thin():
    package, plain = Ideal(["acetic acid"]), Ideal(["acetic acid"], association=False)
    boiling, dew = (package.flash([1], P=ATM, vapor_fraction=fraction) for fraction in (0, 1))
    assert dew.h - boiling.h == approx(23.7e3, rel=0.02)  # CRC
    assert package.flash([1], T=600, P=10).h == approx(plain.flash([1], T=600, P=10).h, abs=10)


@pytest.mark.parametrize("package", [Ideal, NRTL])
@pytest.mark.parametrize("T, P", [(400, 5e5), (450, 10e5), (550, 62e5), (450, 5e5), (700, 40e5)])
def test_water_and_steam_follow_iapws(package, T, P):
    water = package(["water"])
    expected = (iapws95_properties(T, P)[3] - iapws95_properties(300, ATM)[3]) * 0.018015268
    assert water.flash([1], T=T, P=P).h - water.flash([1], T=300, P=ATM).h == approx(expected, rel=0.005)


def test_association_can_be_left_out_and_never_overrides_the_users_curves():
    plain = liquid("water", 450.0, association=False).enthalpy
    assert plain - liquid("water", 450.0).enthalpy == approx(1100, rel=0.15)  # saturated steam's residual enthalpy
    assert Component.from_database("acetic acid", heat_of_vaporization=50e3).association is None


@pytest.mark.parametrize(
    "name, T, density",  # saturated; CoolProp
    [("CO2", 293.15, 773.4), ("CO2", 300.0, 679.2), ("propane", 360.0, 345.6), ("water", 630.0, 544.3)],
)
def test_liquid_density_near_the_critical_point(name, T, density):
    mass = Component.from_database(name).molar_mass
    assert mass / liquid(name, T).volume == approx(density, rel=0.02)


def test_water_has_a_finite_enthalpy_everywhere():
    T = np.geomspace(2, 6000, 50)
    for kind in ("liquid", "vapor"):
        assert np.isfinite(Ideal(["water", "argon"]).phase(kind, T, 1e8, np.tile([0.0, 1.0], (50, 1))).enthalpy).all()
