"""Reading reactions."""

import pytest

from pivotflow.flowsheet import stoichiometry
from pivotflow.flowsheet.components.component import Component
from pivotflow.flowsheet.components.components import Components
from pivotflow.solver.errors import InputError

NAMES = ["hydrogen", "oxygen", "water", "1-butene", "1,3-butadiene"]


@pytest.mark.parametrize(
    "reaction, expected",
    [
        *((f"2H2 + O2 {arrow} 2 water", [-2, -1, 2, 0, 0]) for arrow in ["->", "-->", "=", "<=>", "<->", "→", "⇌"]),
        *((f"H2+{half}O2->H2O", [-1, -0.5, 1, 0, 0]) for half in ["1/2 ", "0.5 ", ".5*", "½"]),
        ("1-butene -> 1,3-butadiene + 1333-74-0", [1, 0, 0, -1, 1]),
        ("2 1-butene + oxygen -> 2 1,3-butadiene + 2 water", [0, -1, 2, -2, 2]),
        ({"H2": -2, "O2": -1, "water": 2}, [-2, -1, 2, 0, 0]),
    ],
)
def test_reading(reaction, expected):
    assert stoichiometry(reaction, Components(NAMES), "R1").tolist() == expected


@pytest.mark.parametrize(
    "reaction, hint",
    [
        ("H2 + O2 -> H2O", "balance: O has 2 on the left and 1 on the right"),
        ("H2 + O2", "one arrow"),
        ("H2 + -> H2O", "missing"),
        ("H2 -> H2", "consume"),
        ("2 H2 + oxygn -> 2 H2O", "Did you mean 'oxygen'"),
        ({"H2": "two"}, "number"),
        (None, "one arrow"),
    ],
)
def test_refusals(reaction, hint):
    with pytest.raises(InputError, match=f"R1.*{hint}"):
        stoichiometry(reaction, Components(NAMES), "R1")


def test_without_formulas_mass_must_balance_where_it_is_known():
    components = Components([Component("A", molar_mass=0.1), Component("B", molar_mass=0.2), "C7+"], labels_only=True)
    assert stoichiometry("2A -> B", components, "R1").tolist() == [-2, 1, 0]
    assert stoichiometry("2 C7+ + A -> B", components, "R1").tolist() == [-1, 1, -2]
    with pytest.raises(InputError, match="balance.*100 g.*200 g"):
        stoichiometry("A -> B", components, "R1")
