import math

import casadi
import numpy as np
import pytest
from pytest import approx
from scipy.special import erf

from pivotflow.examples import benchmark, hda
from pivotflow.flowsheet import NRTL, Flowsheet, Ideal, PengRobinson
from pivotflow.solver import InputError, Model, external
from pivotflow.solver.symbolic.primitives import UFUNCS
from pivotflow.units import Flash, Mixer, Splitter


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.nl"


def read(path):
    nlp = casadi.NlpBuilder()
    nlp.import_nl(str(path))
    return nlp


def names(path, suffix):
    return path.with_suffix(suffix).read_text(encoding="utf-8").splitlines()


def ipopt(path):
    nlp, options = read(path), {"ipopt.print_level": 0, "ipopt.sb": "yes", "print_time": False, "expand": True}
    solver = casadi.nlpsol("check", "ipopt", nlp, options)
    answer = solver(x0=nlp.x_init, lbx=nlp.x_lb, ubx=nlp.x_ub, lbg=nlp.g_lb, ubg=nlp.g_ub)
    assert solver.stats()["success"]
    return float(answer["f"]), dict(zip(names(path, ".col"), answer["x"].full().ravel()))


def drum_with_recycle(properties, flows, P, limits, key, least):
    fs = Flowsheet(properties)
    recycle = fs.stream("recycle")
    mixer = fs.add(Mixer("M"), fs.feed("feed", flows, T=290, P=P), recycle)
    drum = fs.add(Flash("D", T=np.mean(limits)), mixer.outlet)
    fs.connect(fs.add(Splitter("S", [0.7]), drum.liquid).outlets[1], recycle)
    drum.T.free(*limits)
    fs.require(drum.vapor.flows[key] >= least)
    return fs, drum.duty


def ideal():
    fs, cost = hda.build()
    hda.free_design(fs)
    return fs, cost


def nrtl():
    return drum_with_recycle(NRTL(["ethanol", "water"]), [0.3, 0.7], 1e5, (355, 365), "ethanol", 0.2)


def peng_robinson():
    properties = PengRobinson(["methane", "propane", "n-pentane"])
    return drum_with_recycle(properties, [0.3, 0.4, 0.3], 2e6, (290, 380), "propane", 0.25)


@pytest.mark.parametrize("build", [ideal, nrtl, peng_robinson, benchmark.build])
def test_ipopt_confirms_the_optimum_of_a_flowsheet_exported_unsolved(build, path):
    fs, objective = build()
    before = repr(fs), objective.value
    fs.write_nl(path, minimize=objective)
    assert (repr(fs), objective.value) == before
    assert ipopt(path)[0] == approx(fs.minimize(objective).objective, rel=1e-6)


def test_a_bound_that_is_written_as_a_row_still_holds(path):
    fs = Flowsheet(Ideal(["water"]))
    splitter = fs.add(Splitter("S", [0.5, 0.499]), fs.feed("feed", [1], T=300, P=1e5))
    splitter.fractions[0].free()
    fs.write_nl(path, maximize=splitter.fractions[0])
    assert "bound of S.outlets[2].F" in names(path, ".row")
    assert -ipopt(path)[0] == approx(0.501, rel=1e-6)


def mixed_model():
    """Variables of every group, declared in the reverse of the file's order."""
    model = Model()
    linear, in_objective, in_limit, in_both = (model.variable(name, guess=1, lower=0, upper=9) for name in "docb")
    size = model.variable("size")
    size.fix(4)
    model.require(linear + in_objective - size == 0, name="line")
    model.require(in_limit**2 + in_both**2 + 2 * in_both <= size**2, name="disc")
    model.require(erf(linear) == 5, name="off").disable()
    return model, in_limit + size - (in_objective - 1) ** 2 - (in_both - 2) ** 2


def test_the_header_and_the_order_are_those_that_the_format_requires(path):
    model, profit = mixed_model()
    model.write_nl(path, maximize=profit)
    header = [line.partition("#")[0].split() for line in path.read_text().splitlines()[:10]]
    assert [header[k] for k in (1, 2, 4, 7)] == [list("42101"), list("11"), list("231"), list("43")]
    assert names(path, ".col") == list("bcod") and names(path, ".row") == ["disc", "line", "objective"]
    assert "k3\n1\n2\n3\nJ0 2\n0 2.0\n1 0.0\nJ1 2\n2 1.0\n3 1.0\nG0 3\n" in path.read_text()
    negated, values = ipopt(path)
    assert -negated == approx(model.maximize(profit).objective)
    assert values == approx({name: model[name].value for name in "bcod"}, rel=1e-5)


def test_the_jacobian_lists_variables_that_are_read_through_defined_ones(path):
    fs, cost = ideal()
    fs.write_nl(path, minimize=cost)
    nlp, listed = read(path), set()
    lines = iter(path.read_text().splitlines())
    for line in lines:
        if line.startswith("J"):
            row, count = map(int, line[1:].split())
            listed |= {(row, int(next(lines).split()[0])) for _ in range(count)}
    pattern = casadi.jacobian_sparsity(casadi.vertcat(*nlp.g), casadi.vertcat(*nlp.x))
    assert set(zip(*pattern.get_triplet())) <= listed


def test_every_function_keeps_its_value_and_slope(path):
    model = Model()
    x = model.variable("x", 2, guess=[0.3, 0.6])
    terms = [f(*[x[0] + (f is np.arccosh), x[1]][: f.nin]) for f in UFUNCS if f is not erf]
    terms += [np.arcsinh(-1e9 * x[0]), np.where(x[0] > x[1], x[0], x[1] ** 3), np.cbrt(-x[0])]
    rows = model.require(np.stack(terms) == 0, name="f")
    model.write_nl(path)
    nlp, order = read(path), [int(name[2:-1]) for name in names(path, ".row")[:-1]]
    g, symbols = casadi.vertcat(*nlp.g) - nlp.g_lb, casadi.vertcat(*nlp.x)
    values, slopes = casadi.Function("g", [symbols], [g, casadi.jacobian(g, symbols)])(nlp.x_init)
    assert values.full().ravel() == approx(np.stack(terms).value[order])
    rows.disable()
    x.fix()
    assert slopes.full() == approx(model.sensitivity(terms, x).to_numpy()[order])
    # The ASL would differentiate a comparison that is not inside a floor.
    assert path.read_text().count("o23\n") == path.read_text().count("o13\no23\n") > 0


def test_repeated_parts_are_written_once(path):
    model = Model()
    y = x = model.variable("x", guess=0.5)
    for _ in range(60):
        y = np.maximum(np.sin(y), y * y)
    model.write_nl(path, minimize=y + x)
    assert path.stat().st_size < 10_000


def test_partly_fixed_arrays_and_elements_that_nothing_reads(path):
    model = Model()
    x = model.variable("x", 4, guess=[1, 2, 3, 0], lower=0)
    x[1].fix()
    x[3].fix()
    logs = np.log(x * x * x * x * x * x)  # the last one is infinite
    model.require(logs[0] * logs[1] + logs[2] == 0)
    open_ended = model.require(x[0] <= np.inf)
    model.write_nl(path, minimize=(x**2).sum())
    open_ended.disable()
    assert ipopt(path)[0] == approx(model.minimize((x**2).sum()).objective)
    assert names(path, ".col") == ["x[0]", "x[2]"]


def test_names_stay_out_of_the_file(path):
    model = Model()
    x = model.variable("é\nC0 {0} inf", guess=3)
    model.require(x**2 >= 4, name="two\r\nlines")
    model.write_nl(path, minimize=x)
    assert path.read_bytes().isascii() and names(path, ".row") == ["two lines", "objective"]
    assert ipopt(path)[1] == approx({"é C0 {0} inf": 2})


def test_what_cannot_be_exported_is_refused_and_leaves_the_old_file(path):
    model = Model()
    x, zero = model.variable("x"), model.variable("zero")
    zero.fix(0)
    path.write_text("old")
    for message, goal in [
        ("no erf function", {"minimize": erf(x)}),
        ("^gamma is a plain Python function", {"minimize": external(math.gamma)(x)}),
        ("infinite or undefined", {"minimize": x * np.log(zero)}),
        ("not both", {"minimize": x, "maximize": x}),
    ]:
        with pytest.raises(InputError, match=message):
            model.write_nl(path, **goal)
    with pytest.raises(InputError, match="there is no folder"):
        model.write_nl(path.parent / "absent" / "model.nl")
    with pytest.raises(InputError, match="it is a folder"):
        model.write_nl(path.parent)
    x.fix()
    with pytest.raises(InputError, match="no free variables"):
        model.write_nl(path)
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]
