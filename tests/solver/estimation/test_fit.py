"""`fit` on plain models, against SciPy, linear algebra and NIST's certified values."""

import warnings
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize, stats

from pivotflow.solver import ConvergenceError, InputError, Model, SpecificationError, external

pytestmark = pytest.mark.filterwarnings("error")
X = np.linspace(0.5, 6, 12)
NOISE = np.random.default_rng(0).normal(size=len(X))
Y = 3 * np.exp(-0.4 * X) + 0.02 * NOISE


def model_of(formula, start, implicit=False, **bounds):
    model = Model()
    b, x = model.variable("b", len(start), **bounds), model.variable("x")
    b.fix(start)
    x.fix(1)
    y = formula(b, x)
    if implicit:
        unknown = model.variable("y")
        model.require(unknown**3 + unknown == y**3 + y)
        y = unknown
    return model, {"parameters": [b], "inputs": {"x": x}, "measured": {"y": y}}


def fitted(formula, start, y=Y, x=X, implicit=False, **options):
    model, names = model_of(formula, start, implicit)
    return model.fit({"x": x, "y": y}, **names, **options)


def decay(b, x):
    return b[0] * np.exp(-b[1] * x)


@pytest.mark.parametrize("implicit", [False, True])
@pytest.mark.parametrize("sigma", [None, 0.02 + 0.002 * X], ids=["unweighted", "weighted"])
def test_it_agrees_with_curve_fit(implicit, sigma):
    fit = fitted(decay, [1, 1], implicit=implicit, sigma=sigma)
    exact = {"xtol": 1e-14, "ftol": 1e-14, "absolute_sigma": sigma is not None}
    values, covariance = optimize.curve_fit(lambda x, *b: decay(b, x), X, Y, [1, 1], sigma, **exact)
    std = np.sqrt(np.diag(covariance))
    reach = std * (stats.t(10) if sigma is None else stats.norm).ppf(0.975)
    assert fit.parameters.to_numpy() == approx(np.array([values, std, values - reach, values + reach]).T, rel=1e-5)
    assert fit.correlation.to_numpy() == approx(covariance / np.outer(std, std), rel=1e-5)
    assert fit.residuals["y"].to_numpy() == approx(Y - decay(values, X), abs=1e-7)


def test_boxbod_from_its_far_start():
    """From NIST's Statistical Reference Datasets. Most methods end on the plateau at large b[1]."""
    x, y = [1, 2, 3, 5, 7, 10], [109, 149, 149, 191, 213, 224]
    fit = fitted(lambda b, x: b[0] * (1 - np.exp(-b[1] * x)), [1, 1], y, x)
    assert fit.sum_of_squares == approx(1168.0088766, rel=1e-9)
    assert fit.parameters["value"].tolist() == approx([213.80940889, 0.54723748542], rel=1e-6)
    assert fit.parameters["std"].tolist() == approx([12.354515176, 0.10455993237], rel=1e-5)


@pytest.mark.parametrize("start", [[1, 1e4], [0, 0]], ids=["plateau", "zero"])
def test_poor_starts(start):
    assert fitted(decay, start).sum_of_squares == approx(fitted(decay, [3, 0.4]).sum_of_squares)


def test_the_model_keeps_the_estimates_and_its_own_inputs():
    model, names = model_of(decay, [1, 1], implicit=True)
    fit = model.fit({"x": X, "y": Y}, **names)
    assert model["b"].value.tolist() == fit.parameters["value"].tolist()
    assert model["b"].fixed.all() and model["x"].value == 1
    assert model["y"].value == approx(decay(model["b"].value, 1))


def test_parameters_that_cannot_be_told_apart():
    with pytest.warns(UserWarning) as caught:
        fit = fitted(lambda b, x: b[0] * b[2] * np.exp(-b[1] * x) + 0 * b[3], [1, 1, 1, 1])
    idle, confounded = (str(warning.message) for warning in caught)
    assert "cannot determine b[3]" in idle and "cannot tell b[0] and b[2] apart" in confounded
    plain = fitted(decay, [1, 1]).parameters
    assert fit.parameters["std"].tolist() == approx([np.inf, plain["std"].iloc[1], np.inf, np.inf], rel=1e-5)
    assert confounded in repr(fit)


@pytest.mark.parametrize("start", [0.1, 0.3, 2.0])
def test_a_bound_that_holds(start):
    with pytest.warns(UserWarning, match=r"b\[1\] is on its upper bound, 0.3"):
        fit = fitted(decay, [1, start], bounds={"b[1]": (0, 0.3)})
    shape = np.exp(-0.3 * X)
    assert fit.parameters["value"].tolist() == approx([shape @ Y / (shape @ shape), 0.3], rel=1e-6)
    assert fit.parameters["std"].isna().tolist() == [False, True]


def test_a_start_on_a_bound_that_does_not_hold():
    model, names = model_of(decay, [0, 0], lower=0)
    assert model.fit({"x": X, "y": Y}, **names).sum_of_squares == approx(fitted(decay, [1, 1]).sum_of_squares)


@pytest.mark.parametrize("loss", ["huber", "soft_l1", "cauchy"])
@pytest.mark.parametrize("sigma", [None, 0.02])
def test_a_robust_loss_discounts_a_wild_reading(loss, sigma):
    fit = fitted(decay, [1, 1], np.where(np.arange(12) == 5, 50.0, Y), loss=loss, sigma=sigma)
    assert fit.parameters["value"].tolist() == approx([3, 0.4], rel=0.03)
    assert "'y' in row 5" in repr(fit)


def test_missing_readings_are_counted():
    x, y = X.copy(), Y.copy()
    x[2] = y[7] = np.nan
    fit = fitted(decay, [1, 1], y, x)
    without = fitted(decay, [1, 1], np.delete(Y, [2, 7]), np.delete(X, [2, 7]))
    assert fit.parameters.to_numpy() == approx(without.parameters.to_numpy())
    assert (fit.missing, fit.left_out.index.tolist()) == (2, [2])


def root_model(start):
    model = Model()
    a, x, y = model.variable("a"), model.variable("x"), model.variable("y", lower=0)
    a.fix(start)
    x.fix(10)
    model.require(y**2 == x - a)
    return model


def test_a_row_with_no_solution_is_named():
    data = pd.DataFrame({"x": [3, 6, -50, 11], "y": [1, 2, 1, 3]}, index=list("ABCD"))
    with pytest.warns(UserWarning, match="could not be solved for row C"):
        fit = root_model(0).fit(data, "a", ["x"], ["y"])
    assert fit.parameters["value"].tolist() == approx([2])
    assert fit.left_out.index.tolist() == ["C"] and np.isnan(fit.predicted.loc["C", "y"])


def test_a_row_that_only_the_start_cannot_solve_comes_back():
    fit = root_model(4).fit({"x": [3, 6, 11, 18], "y": [1.1, 2, 3, 4]}, "a", ["x"], ["y"])
    assert fit.left_out.empty and fit.degrees_of_freedom == 3


def test_a_row_in_the_way_is_left_out():
    with pytest.warns(UserWarning, match="could not be solved for row 0"):
        fit = root_model(0).fit({"x": [1, 6, 11, 18], "y": [0, 2, 3, 4]}, "a", ["x"], ["y"])
    assert fit.parameters["value"].tolist() == approx([2])


def state_of(model, path):
    model.save(path)
    return path.read_text()


@pytest.mark.parametrize("limit", [{"max_iterations": 1}, {"time_limit": 0}])
def test_a_failure_changes_nothing(limit, tmp_path):
    model, names = model_of(decay, [1, 1], implicit=True)
    before = state_of(model, tmp_path / "case.json")
    with pytest.raises(ConvergenceError, match=next(iter(limit))):
        model.fit({"x": X, "y": Y}, **names, **limit, bounds={"b": (0, 9)})
    assert state_of(model, tmp_path / "case.json") == before


def test_an_interruption_changes_nothing(tmp_path):
    def impatient(rate):
        if rate < 0.6:
            raise KeyboardInterrupt
        return rate

    model, names = model_of(lambda b, x: b[0] * np.exp(-external(impatient)(b[1]) * x), [1, 1], implicit=True)
    before = state_of(model, tmp_path / "case.json")
    with pytest.raises(KeyboardInterrupt):
        model.fit({"x": X, "y": Y}, **names)
    assert state_of(model, tmp_path / "case.json") == before


def test_max_iterations_may_be_none_as_for_solve():
    assert fitted(decay, [1, 1], max_iterations=None).sum_of_squares == approx(fitted(decay, [1, 1]).sum_of_squares)


def test_no_start():
    with pytest.raises(ConvergenceError, match="cannot start: at a = 99"):
        root_model(99).fit({"x": [3, 6], "y": [1, 2]}, "a", ["x"], ["y"])


@pytest.mark.parametrize(
    "sigma, expected",
    [(0.2, 200), ("0.2 kPa", 200), ("10 %", 1e4), ([0.2, 0.2], 200), ("error", 200), ({"P": "2 mbar"}, 200)],
)
def test_the_ways_to_give_sigma(sigma, expected):
    model = Model()
    P = model.variable("P", unit="Pa")
    P.fix(1)
    fit = model.fit({"P (kPa)": [100, 100], "error": [0.2, 0.2]}, [P], measured=[P], sigma=sigma)
    assert fit.parameters.loc["P", ["value", "std"]].tolist() == approx([1e5, expected / 2**0.5])


@pytest.mark.parametrize(
    "change, message",
    [
        ({"parameters": []}, "parameters= is empty"),
        ({"parameters": ["y"]}, "y is computed"),
        ({"parameters": ["b", "b[0]"]}, "given twice"),
        ({"parameters": ["b", "x"]}, "both a parameter and an input"),
        ({"measured": {}}, "measured= is empty"),
        ({"measured": {"y": "b"}}, "shape"),
        ({"measured": {"y": 1.5}}, "not its .value"),
        ({"sigma": 0}, "above zero"),
        ({"sigma": [1, 2]}, "2 values, but there are 12 rows"),
        ({"sigma": {"Y": 1}}, "Did you mean 'y'"),
        ({"bounds": {"x": (0, 1)}}, "not among the parameters"),
        ({"bounds": {"b": (1, 1)}}, "no room"),
        ({"loss": "hubert"}, "Did you mean 'huber'"),
    ],
)
def test_mistakes(change, message):
    model, names = model_of(decay, [1, 1], implicit=True)
    with pytest.raises(InputError, match=message):
        model.fit({"x": X, "y": Y}, **names | change)


def test_the_model_must_be_square():
    model, names = model_of(decay, [1, 1])
    model.variable("forgotten")
    with pytest.raises(SpecificationError, match="forgotten"):
        model.fit({"x": X, "y": Y}, **names)


def test_intervals_cover_the_truth():
    random = np.random.default_rng(1)
    covered = 0
    with warnings.catch_warnings(action="ignore"):
        for _ in range(100):
            row = fitted(decay, [3, 0.4], decay([3, 0.4], X) + 0.05 * random.normal(size=12)).parameters.iloc[1]
            covered += row["low"] < 0.4 < row["high"]
    assert 89 <= covered <= 99  # which 95 % gives 99 times in 100


def test_the_parity_plot_keeps_names_as_text():
    model, names = model_of(decay, [1, 1])
    name = "<b>$y$ & co"
    fit = model.fit({"x": X, name: Y}, **names | {"measured": {name: names["measured"]["y"]}})
    assert name in ElementTree.fromstring(fit.parity_plot().svg).itertext()
