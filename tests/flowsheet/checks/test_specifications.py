"""Too many specifications, too few, or the right number in the wrong place."""

import random

import numpy as np
import pytest

from pivotflow.examples import ammonia, benchmark, cavett, hda, membrane, two_columns, williams_otto
from pivotflow.flowsheet import Flowsheet, Ideal, Inlet, Outlet, Unit, Var
from pivotflow.solver import SpecificationError
from pivotflow.solver.symbolic.variables import indices_of
from pivotflow.units import Column, Heater, HeatExchanger


def refusal(action, *arguments):
    with pytest.raises(SpecificationError) as caught:
        action(*arguments)
    return str(caught.value)


def named(text):
    return [line.strip().partition(" = ")[0] for line in text.splitlines() if line.startswith("  ")]


def plant():
    fs = Flowsheet(Ideal(["benzene", "toluene"]))
    return fs, fs.feed("feed", {"benzene": 0.5, "toluene": 0.5}, T=350, P=101325)


def scalars(fs):
    """Every number that a user could fix or free."""
    variables = [variable for unit in fs._network.units for variable in unit.shown().values()]
    variables += [getattr(stream, key) for stream in fs.streams for key in ("F", "z", "T", "P")]
    elements = [v[k] if v.shape else v for v in variables for k in range(v.size)]
    return [v for v in elements if not fs._store.group_of(index_of(v)).constant]


def index_of(variable):
    return int(indices_of(variable))


@pytest.mark.parametrize("example", [ammonia, benchmark, cavett, hda, membrane, two_columns, williams_otto])
def test_the_variable_that_was_touched_is_named(example):
    fs, rng = example.build()[0], random.Random(example.__name__)
    for name in fs.analyze().decisions:
        fs[name].fix()
    everything = scalars(fs)
    fixed, free = [v for v in everything if v.fixed], [v for v in everything if not v.fixed]
    refused = 0
    for mistake in ["fix", "free", "move"] * 8:
        with fs._store.draft():
            touched = [rng.choice(free)] * (mistake != "free") + [rng.choice(fixed)] * (mistake != "fix")
            rng.shuffle(touched)
            for variable in touched:
                if variable.fixed:
                    variable.free()
                else:
                    variable.fix()
            structure = fs.analyze()
            if not structure.degrees_of_freedom and not structure.faults:
                continue  # a sound exchange, or a pressure that took the place of a default drop
            text, refused = refusal(fs.solve), refused + 1
            assert len(text.splitlines()) <= 20
            # A new pressure releases its unit's default drop, and so is no fault itself.
            culprits = [v for v in touched if "The number" in text or ("Over" in text) == v.fixed]
            for variable in culprits:
                assert fs._store.user_name(index_of(variable)) in named(text), text
    assert refused >= 12


def test_defaults_are_not_blamed():
    fs, feed = plant()
    fs.add(Heater("H1", T=360, duty=5), feed)
    assert named(refusal(fs.solve)) == ["H1.duty", "H1.T"]
    fs, hot = plant()
    fs.add(HeatExchanger("E1", hot_T=340, cold_T=320), hot, fs.feed("cold", {"benzene": 1}, T=300, P=1e5))
    assert named(refusal(fs.solve)) == ["E1.hot_T", "E1.cold_T"]


def test_a_purity_given_to_the_constructor_comes_first():
    fs, feed = plant()
    fs.add(Column("T1", 10, 5, P=101325, reflux_ratio=2, boilup_ratio=2, distillate_purity={"benzene": 0.9}), feed)
    assert "benzene" in named(refusal(fs.solve))[0]


def test_a_required_equation_conflicts_with_the_unit_that_it_acts_on():
    fs = hda.build()[0]
    fs.require(fs["F102.vapor"].flows["benzene"] == 0.1, name="production")
    assert named(refusal(fs.solve)) == ["equation 'production'", "F102.T", "F102.P"]


def test_later_harmless_changes_are_left_out():
    fs = hda.build()[0]
    fs["recycle.F"].fix(1)
    fs["H101.T"].fix(610)
    assert named(refusal(fs.solve)) == ["recycle.F", "S101.fractions[0]"]


class Pipe(Unit):
    inlet = Inlet()
    outlet = Outlet()
    rise = Var("K", 5, difference=True)

    def __init__(self, name, labels, **specifications):
        super().__init__(name, **specifications)
        self.labels = labels

    def equations(self):
        inlet, outlet = self.inlet, self.outlet
        known = {
            "balance": outlet.flows == inlet.flows,
            "total": outlet.F == inlet.F,
            "heating": outlet.T == inlet.T + self.rise,
            "pressure": outlet.P == inlet.P,
        }
        return [(label, known[label]) for label in self.labels.split()]


@pytest.mark.parametrize("optimize", [False, True])
@pytest.mark.parametrize(
    "labels, words",
    [
        ("balance heating", ["U1 (Pipe) has 3 equations and needs 4", "U1.outlet.P", "Add 1 equation"]),
        ("balance total heating pressure", ["has 5 equations and needs 4", "'total'", "Remove 1 equation"]),
        ("balance total heating", ["not the right ones", "'total'", "U1.outlet.P"]),
    ],
)
def test_a_custom_unit_with_the_wrong_equations(labels, words, optimize):
    fs, feed = plant()
    heater = fs.add(Heater("H1", T=360), fs.add(Pipe("U1", labels, rise=5), feed).outlet)
    if optimize:
        heater.T.free(355, 380)
    text = refusal(fs.minimize, heater.duty) if optimize else refusal(fs.solve)
    assert all(word in text for word in words) and "feed" not in text and "H1" not in text


def test_a_custom_unit_may_leave_its_outlet_to_the_user():
    fs, feed = plant()
    pipe = fs.add(Pipe("U1", "balance heating", rise=5), feed)
    pipe.outlet.P.free(5e4, 1e5)
    fs.maximize(pipe.outlet.P)
    assert np.isclose(pipe.outlet.P.value, 1e5)


def test_a_custom_unit_that_only_lacks_a_specification():
    fs, feed = plant()
    fs.add(Pipe("U1", "balance heating pressure"), feed)
    assert named(refusal(fs.solve))[0] == "U1.rise"
