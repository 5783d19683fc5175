"""What a plain model says when it cannot be solved."""

import numpy as np
import pytest

from pivotflow.solver import ConvergenceError, InfeasibleError, Model, SpecificationError


def with_variables(names, **options):
    model = Model()
    return model, *(model.variable(name, **options) for name in names)


def message(kind, action, *arguments):
    with pytest.raises(kind) as caught:
        action(*arguments)
    assert len(str(caught.value).splitlines()) <= 8
    return str(caught.value)


def test_a_guess_outside_the_domain_asks_for_bounds():
    model, x = with_variables("x", guess=-1)
    model.require(np.log(x) == 1, name="growth")
    text = message(ConvergenceError, model.solve)
    assert "'growth'" in text and "log(-1)" in text and "bounds" in text and x.value == -1


def test_a_given_value_outside_the_domain_does_not():
    model, x, y = with_variables("xy", shape=4)
    x.fix([1, 2, -3, 4])
    model.require(y == np.sqrt(x))
    text = message(ConvergenceError, model.solve)
    assert "sqrt(-3) at element [2]" in text and "bounds" not in text


@pytest.mark.parametrize("total, options", [(2, {}), (1e-3, {"lower": 0, "guess": 0})])
def test_a_line_of_solutions_is_no_answer_however_short(total, options):
    model, x, y, w = with_variables("xyw", **options)
    model.require(w == 3, name="apart")
    model.require(x + y == total, name="once")
    model.require(2 * x + 2 * y == 2 * total, name="twice")
    text = message(ConvergenceError, model.solve)
    assert "'once' and 'twice'" in text and "Undetermined: x and y." in text and "apart" not in text


def test_a_double_root_is_an_answer():
    model, x = with_variables("x")
    model.require((x - 2) ** 2 == 0)
    model.solve()
    assert x.value == pytest.approx(2, abs=1e-5)


def test_no_real_root():
    model, x = with_variables("x")
    model.require(x * x + 1 == 0, name="parabola")
    text = message(InfeasibleError, model.solve)
    assert "'parabola'" in text and "no nearer than 1" in text


def test_a_bound_in_the_way():
    model, x = with_variables("x", lower=0, upper=1)
    model.require(2 * x == 6)
    assert "Stuck at a bound: x = 1." in message(InfeasibleError, model.solve)


def test_limits_that_conflict_say_how_near_each_gets():
    model, x, y = with_variables("xy")
    for name, limit in {"demand": x + y >= 5, "cap x": x <= 1, "cap y": y <= 2, "idle": x - y <= 9}.items():
        model.require(limit, name=name)
    text = message(InfeasibleError, model.minimize, x)
    assert "together" in text and "idle" not in text
    assert "'demand', with the others met, gets no nearer than 3," in text


def test_a_limit_that_is_impossible_alone_takes_all_the_blame():
    model, x = with_variables("x", lower=0, upper=1)
    model.require(x >= 3, name="greedy")
    model.require(x <= 0.5, name="modest")
    text = message(InfeasibleError, model.minimize, x)
    assert "'greedy'" in text and "x <= 1" in text and "modest" not in text


def test_arrays_are_named_once():
    model, x = with_variables("x", shape=40)
    model.require(x[1:] == 2 * x[:-1], name="chain")
    assert "x (40 elements)" in message(SpecificationError, model.solve)


def test_an_unbounded_objective():
    model, x = with_variables("x")
    assert "x grows" in message(ConvergenceError, model.minimize, x)
