import numpy as np
import pytest
from pytest import approx

from pivotflow.examples import hda
from pivotflow.flowsheet import Flowsheet, Ideal, PengRobinson
from pivotflow.solver import InputError, Model, SpecificationError
from pivotflow.units import Flash, Heater, Mixer, Splitter

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def check_by_differences(model, outputs, paths, run):
    run()
    table = model.sensitivity(outputs, paths)
    for path in paths:
        variable, sides = model[path], []
        value = variable.value
        step = 1e-5 * (abs(value) or 1e5)
        for moved in (value + step, value - step):
            variable.fix(moved), run()
            sides.append(np.hstack([output.value for output in outputs]))
        variable.fix(value)
        errors = abs(table[path].to_numpy() * 2 * step - (sides[0] - sides[1]))
        assert (errors <= 1e-4 * abs(sides[0] - sides[1]) + 1e-11 * abs(sides[0])).all(), path


def undefined(model, of, wrt, cause):
    with pytest.warns(RuntimeWarning, match=cause):
        return model.sensitivity(of, wrt).to_numpy().ravel()


def with_parameter(value, shape=(), **bounds):
    model = Model()
    x, p = model.variable("x", shape, guess=0.1, **bounds), model.variable("p")
    p.fix(value)
    return model, x, p


def with_feed(package=Ideal):
    fs = Flowsheet(package(["benzene", "toluene"]))
    return fs, fs.feed("feed", [0.5, 0.5], T=350, P=101325)


@pytest.mark.filterwarnings("ignore:.*the pressure")
def test_a_solution_with_a_recycle():
    fs, cost = hda.build()
    paths = ["H101.T", "R101.conversion", "gas.flows[hydrogen]", "S101.fractions[0]", "F101.pressure_drop"]
    check_by_differences(fs, [cost, fs["recycle.flows"], fs["F102.vapor_fraction"]], paths, fs.solve)


def test_an_equation_of_state():
    fs, feed = with_feed(PengRobinson)
    drum = fs.add(Flash("F", vapor_fraction=0.4), feed)
    check_by_differences(fs, [drum.T, drum.duty, drum.liquid.density], ["F.vapor_fraction", "feed.P"], fs.solve)


def test_the_optimum_of_a_flowsheet():
    fs, cost = hda.build()
    hda.free_design(fs)
    outputs = [cost, fs["F101.T"], fs["F102.T"], fs["F102.P"]]
    check_by_differences(fs, outputs, ["R101.conversion", "gas.flows[hydrogen]"], lambda: fs.minimize(cost))


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_a_maximum_on_a_curved_limit(method):
    model, x, p = with_parameter(2, 2)
    model.require((x**2).sum() <= 1)
    profit = p * x[0] + x[1]
    model.maximize(profit, method)
    assert model.sensitivity([x, profit], p)["p"].to_numpy() == approx(np.array([1, -2, 10]) / 5**1.5, rel=1e-4)


@pytest.mark.parametrize("size", [1e-12, 1e9])
def test_the_size_of_the_objective_does_not_matter(size):
    model, x, p = with_parameter(4, 2)
    model.minimize(size * ((x[0] - p) ** 2 + 1e-5 * (x[1] - p * p) ** 2))
    assert list(model.sensitivity(x, p)["p"]) == approx([1, 8])


def test_rows_and_columns_are_named():
    model, x, p = with_parameter(3, 2)
    model.require(x == p * np.array([1, 2]))
    model.solve()
    assert list(model.sensitivity([x, "x[1]", p**2], "p").index) == ["x[0]", "x[1]", "x[1]", "expression 3"]
    assert model.sensitivity({"y": 2 * x}, [p]).to_dict() == {"p": {"y[0]": approx(2), "y[1]": approx(4)}}


@pytest.mark.parametrize("as_limit", [False, True])
def test_where_the_active_set_changes_only_the_objective_has_a_derivative(as_limit):
    model, x, p = with_parameter(1, upper=9 if as_limit else 1)
    model.require(x <= (1 if as_limit else 9))
    cost = (x - p) ** 2
    model.minimize(cost)
    assert undefined(model, [x, cost], p, "active set changes") == approx([np.nan, 0], nan_ok=True, abs=1e-6)
    for value, slope in ((0.999, 1), (1.001, 0)):
        p.fix(value), model.minimize(cost)
        assert model.sensitivity(x, p).iloc[0, 0] == approx(slope)


def test_a_flat_optimum_determines_only_some_things():
    model, x, p = with_parameter(3, 2)
    model.minimize((x.sum() - p) ** 2)
    assert undefined(model, [x, x.sum()], p, "not a single point") == approx([np.nan, np.nan, 1], nan_ok=True)


def test_a_phase_boundary_is_a_kink_unless_it_is_specified():
    fs, feed = with_feed()
    drum = fs.add(Flash("F", vapor_fraction=0), feed)
    fs.solve()
    assert fs.sensitivity(drum.vapor.F, drum.vapor_fraction).iloc[0, 0] == approx(1)
    drum.vapor_fraction.free(), drum.T.fix(), fs.solve()
    assert undefined(fs, drum.vapor.F, [drum.T, feed.T], "phase boundary") == approx([np.nan, 0], nan_ok=True)


def test_each_of_three_tied_pressures_is_a_kink():
    fs, cost = hda.build()
    fs.solve()
    assert np.isnan(undefined(fs, cost, ["toluene.P", "gas.P", "C101.P"], "M101")).all()


def test_an_empty_branch():
    fs, feed = with_feed()
    splitter = fs.add(Splitter("S", [0.0]), feed)
    heater = fs.add(Heater("H", T=400), splitter.outlets[0])
    mixer = fs.add(Mixer("M"), heater.outlet, splitter.outlets[1])
    fs.solve()
    assert fs.sensitivity(heater.duty, splitter.fractions).iloc[0, 0] == approx(heater.outlet.h.value - feed.h.value)
    heater.T.free(), heater.duty.fix(0), fs.solve()
    assert undefined(fs, [heater.T, mixer.outlet.T], feed.T, "empty stream") == approx([np.nan, 1], nan_ok=True)


def test_a_stale_or_unsolved_state_is_refused():
    model, x, p = with_parameter(4)
    with pytest.raises(SpecificationError, match="neither"):
        model.sensitivity(x, p)
    model.minimize((x - p) ** 2)
    p.fix(5)
    with pytest.raises(InputError, match="changed since it was optimized"):
        model.sensitivity(x, p)
    model.require(x**2 == p)
    with pytest.raises(InputError, match=r"Call solve\(\)"):
        model.sensitivity(x, p)
    model.solve()
    assert model.sensitivity(x, p).iloc[0, 0] == approx(0.5 / 5**0.5)


def test_mistakes_in_the_request_are_named():
    model, x, p = with_parameter(4)
    other = with_parameter(1)[2]
    for of, wrt, message in [
        (p, x, "x is computed"),
        (x, other, "not a variable"),
        (1.0, p, "Output 1"),
        (x, [], "empty"),
    ]:
        with pytest.raises(InputError, match=message):
            model.sensitivity(of, wrt)
