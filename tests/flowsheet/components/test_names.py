"""Component names as people type them."""

import pytest

from pivotflow.flowsheet.components.names import identify
from pivotflow.flowsheet.components.refrigerants import refrigerant_cas, spells_formula
from pivotflow.flowsheet.components.vocabulary import ABBREVIATIONS
from pivotflow.solver.errors import InputError

SUFFIXES = ["", "a", "b", "b1", "b2", "ca", "cb", "ea", "fa", "mfc", "yf", "zd", "ze", "zf"]
NAMES = {
    "7732-18-5": ["water", " WATER ", "H2O", "h2o", "H₂O", "steam", "7732-18-5"],
    "124-38-9": ["co2", "carbon_dioxide", "carbon-dioxide", "carbondioxide"],
    "630-08-0": ["CO", "co"],
    "7440-48-4": ["Co"],
    "7664-41-7": ["NH3", "R717"],
    "74-82-8": ["CH4"],
    "74-98-6": ["C3H8"],
    "67-56-1": ["CH3OH", "MeOH"],
    "64-17-5": ["C2H5OH", "CH3CH2OH", "ethyl alcohol"],
    "115-10-6": ["CH3OCH3", "DME"],
    "64-19-7": ["CH3COOH"],
    "67-64-1": ["(CH3)2CO"],
    "50-00-0": ["HCHO"],
    "110-54-3": ["n-Hexane", "n_hexane", "CH3(CH2)4CH3"],
    "75-28-5": ["i-butane", "iso butane"],
    "71-36-3": ["butanol", "1 butanol"],
    "106-99-0": ["1,3 butadiene"],
    "111-42-2": ["DEA"],
    "7704-34-9": ["sulfur", "sulphur", "S"],
    "811-97-2": ["R134a", "r-134a"],
}


@pytest.mark.parametrize("typed, cas", [(typed, cas) for cas in NAMES for typed in NAMES[cas]])
def test_names(typed, cas):
    assert identify(typed).cas == cas


def test_every_abbreviation_is_an_industrial_compound():
    assert all(identify(abbreviation).industrial for abbreviation in ABBREVIATIONS)


@pytest.mark.parametrize(
    "typed, hint",
    [
        ("tolune", "Did you mean 'toluene'"),
        ("C8H10", "xylene.*ethylbenzene"),
        ("C3H7OH", "1-propanol.*isopropanol"),
        ("xylene", "m-xylene.*o-xylene.*p-xylene"),
        ("2-butene", "cis.*trans"),
        ("air", "nitrogen"),
        *((name, "mixture") for name in ["LPG", "Natural_Gas", "gasoline", "biogas", "flue gas", "hexanes", "R410A"]),
        ("polyethylene", "Component"),
        ("C1", "methane"),
        ("N", "N2"),
        ("TNT", "abbreviation"),
        ("67-56-2", "check digit"),
        (" ", "empty"),
    ],
)
def test_refusals(typed, hint):
    with pytest.raises(InputError, match=hint):
        identify(typed)


@pytest.mark.parametrize(
    "typed, cas",
    [
        ("R125", "354-33-6"),
        ("R-744", "124-38-9"),
        ("R764", "7446-09-5"),
        ("HFC-245fa", "460-73-1"),
        ("R1234ze(E)", "29118-24-9"),
        ("r1234ze(z)", "29118-25-0"),
        ("RC318", "115-25-3"),
        ("R-E170", "115-10-6"),
        ("R1270", "115-07-1"),
        ("Freon 113", "76-13-1"),
        ("genetron 22", "75-45-6"),
    ],
)
def test_refrigerants(typed, cas):
    assert identify(typed).cas == cas


def test_each_refrigerant_number_spells_the_formula_of_its_compound():
    numbers = [f"r{number}{suffix}" for number in (*range(10, 400), *range(1100, 1400)) for suffix in SUFFIXES]
    known = {name: identify(name).formula for name in numbers if refrigerant_cas(name)}
    assert len(known) > 50
    assert [name for name, formula in known.items() if formula and not spells_formula(name, formula)] == []


@pytest.mark.parametrize("typed", ["R999", "R729", "UN 1090", "NSC 406696", "E260"])
def test_a_code_is_not_believed(typed):
    with pytest.raises(InputError, match=r"CAS number|mixture"):
        identify(typed)
