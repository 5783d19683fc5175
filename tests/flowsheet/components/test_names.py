"""Component names as people type them."""

import pytest

from pivotflow.flowsheet.components.names import identify
from pivotflow.flowsheet.components.vocabulary import ABBREVIATIONS
from pivotflow.solver.errors import InputError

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
