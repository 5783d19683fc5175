"""The flash that needs no flowsheet: any two specifications give the state that they were taken from."""

from itertools import combinations

import numpy as np
import pytest
from pytest import approx

from pivotflow.flowsheet import NRTL, BalanceOnly, Flowsheet, Ideal, PengRobinson
from pivotflow.solver import ConvergenceError, InputError

KEYS = "T", "P", "vapor_fraction", "h", "s"
MIXTURES = {
    "cubic": (lambda: PengRobinson(["methane", "propane", "hexane"]), [0.3, 0.3, 0.4], 20e5),
    "activity": (lambda: NRTL(["methanol", "water"]), [0.4, 0.6], 1e5),
    "pure": (lambda: PengRobinson(["propane"]), [1.0], 10e5),
}


@pytest.mark.parametrize("pair", list(combinations(KEYS, 2)), ids="-".join)
@pytest.mark.parametrize("mixture", MIXTURES)
def test_any_two_give_the_state_of_a_solved_stream(mixture, pair):
    make, z, P = MIXTURES[mixture]
    fs = Flowsheet(make())
    stream = fs.feed("feed", z, P=P, vapor_fraction=0.4)
    fs.solve()
    state = fs.properties.flash(z, **{key: getattr(stream, key).value for key in pair})
    is_open = mixture == "pure" and pair == ("T", "P")  # every vapour fraction has them
    for key in pair if is_open else (*KEYS, "x", "y", "density", "ln_fugacity_coefficients"):
        assert getattr(state, key) == approx(getattr(stream, key).value, rel=2e-6, abs=1e-6), key


def test_water_boils_where_the_steam_tables_say():
    states = Ideal(["water"]).flash({"H2O": 2}, P=["1 atm", "10 bar"], vapor_fraction=1)
    assert states.T == approx([373.124, 453.028], abs=0.1)


def test_rows_of_states():
    package, z = Ideal(["benzene", "toluene"]), np.array([[1, 1], [1, 3]])
    states = package.flash(z, T=370, P=1e5)
    assert states.h == approx([package.flash(row, T=370, P=1e5).h for row in z])
    assert BalanceOnly(["A"]).flash([1], P=1e5, h=1000).T == approx(308.15)


@pytest.mark.parametrize(
    "z, given, error, words",
    [
        ([1], {"T": 100}, InputError, "takes two"),
        ([1, 1], {"T": 100, "P": 1e5}, InputError, "a value for each of nitrogen"),
        ([0], {"T": 100, "P": 1e5}, InputError, "not all zero"),
        ([1], {"T": -20, "P": 1e5}, InputError, "are in K"),
        ([1], {"T": 100, "vapor_fraction": 50}, InputError, "between 0 and 1"),
        ([1], {"T": 200, "vapor_fraction": 0.5}, ConvergenceError, "critical point"),
    ],
)
def test_mistakes(z, given, error, words):
    with pytest.raises(error, match=words):
        PengRobinson(["nitrogen"]).flash(z, **given)
