"""Compiled values and derivatives of random expressions, against NumPy and against differences."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.sparse import coo_array

from pivotflow.solver import Model
from pivotflow.solver.compiler import lowering
from pivotflow.solver.compiler.dense_products import gram
from pivotflow.solver.compiler.index_arrays import numbered
from pivotflow.solver.compiler.lowering import lower
from pivotflow.solver.compiler.program import Program
from pivotflow.solver.symbolic.primitives import UFUNCS

SHAPE = (2, 3)
MATRIX = np.array([[1.0, 0, -2], [0.5, 0, 0], [0, 3, 1]])
# Each takes two arrays of SHAPE, of numbers or of expressions, and gives a third.
OPERATIONS = [
    lambda a, b: a + b,
    lambda a, b: 2 * a - b / 3 + 1,
    lambda a, b: a * b,
    lambda a, b: a / (1 + b**2),
    lambda a, b: np.exp(np.sin(a)) * b,
    lambda a, b: np.log(1 + a**2) - np.sqrt(2 + np.tanh(b)),
    lambda a, b: (1 + a**2) ** np.cos(b),
    lambda a, b: a[::-1] * b[:, [2, 0, 0]],
    lambda a, b: a[0] * b[1, 2] + b[:, :1],
    lambda a, b: a.sum(axis=0) * b,
    lambda a, b: np.sin(a.sum()) + b.mean(axis=1, keepdims=True) * a,
    lambda a, b: np.tanh(a @ MATRIX) * b,
    lambda a, b: (a @ b.T) @ b / 4,
    lambda a, b: np.concatenate([a[:, :1] ** 2, b[:, 1:]], axis=1) * a,
    lambda a, b: np.cumsum(a, axis=1) * np.array([0, 1, 2]) + b.reshape(3, 2).T,
    lambda a, b: np.maximum(a, b * 0.9 + 0.1) * a,
    lambda a, b: np.where(a > 0.3, b**2, np.sin(a)),
    lambda a, b: abs(a - 0.2) * np.minimum(b, 0.4),
]
recipes = st.lists(st.tuples(st.sampled_from(OPERATIONS), st.integers(0, 9), st.integers(0, 9)), min_size=1, max_size=7)


def cooked(recipe, x):
    """Every step reads the latest result and any earlier one, so intermediates are shared."""
    results = [x[0], x[1]]
    for operation, first, second in recipe:
        results.append(operation(results[-1 - first % 2], results[second % len(results)]))
    return results[-1] + results[len(results) // 2]


def differences(function, x, step):
    shifts = step * np.eye(x.size).reshape(-1, *x.shape)
    return np.array([np.ravel(function(x + shift) - function(x - shift)) / (2 * step) for shift in shifts]).T


def check(function, start):
    model = Model()
    x = model.variable("x", start.shape, guess=start)
    expression = function(x)
    program = Program(model._store, [lower(expression.node)])
    weights = np.linspace(-1, 2, program.size)

    def jacobian(values):
        x.value = values
        where = program.rows, program.variables[program.columns]
        return coo_array((program.linearize()[1], where), (program.size, start.size)).toarray()

    assert expression.value == approx(function(start), rel=1e-12)
    assert program.values() == approx(np.ravel(function(start)), rel=1e-10, abs=1e-12)
    first, wider = (differences(function, start, step) for step in (1e-6, 1e-5))
    if not np.allclose(first, wider, 1e-6, 1e-6):  # a corner is within reach
        return False
    second = differences(lambda values: weights @ jacobian(values), start, 1e-6)
    assert jacobian(start) == approx(first, abs=1e-6 * (1 + abs(first).max()))
    hessian = program.curvature(weights, np.eye(start.size), program.variables)
    assert hessian == approx(second, abs=1e-6 * (1 + abs(second).max()))
    return True


@settings(max_examples=120, derandomize=True, deadline=None, database=None)
@given(recipes, st.integers(0, 1000))
def test_random_expressions(recipe, seed):
    assume(check(lambda x: cooked(recipe, x), np.random.default_rng(seed).uniform(-1, 1, (2, *SHAPE))))


@pytest.mark.parametrize("ufunc", UFUNCS, ids=lambda ufunc: ufunc.__name__)
def test_every_elementary_function(ufunc):
    start = np.array([[0.3, 0.8], [0.6, 0.45]]) + (ufunc is np.arccosh)
    assert check(lambda x: ufunc(*(x[k] for k in range(ufunc.nin))), start)


def test_powers_of_zero_have_finite_derivatives():
    assert check(lambda x: x ** np.arange(4.0), np.zeros(4))


def test_nan_in_the_branch_not_taken_does_no_harm():
    with np.errstate(all="ignore"):
        assert check(lambda x: np.where(x > 0, np.sqrt(x), x**2), np.array([-1.0, 2.0]))


def test_a_tall_product_with_the_hessian():
    model = Model()
    x = model.variable("x", 5000, guess=2)
    program = Program(model._store, [lower((x**3).node)])
    program.linearize()
    directions = np.random.default_rng(0).normal(size=(5000, 201))
    directions[:3000, 20:] = 0
    assert np.allclose(gram(directions), directions.T @ directions)
    found = program.curvature(np.ones(5000), directions, program.variables)
    assert np.allclose(found, 12 * directions.T @ directions)


@pytest.mark.parametrize("largest", [5, 2**61])
def test_numbering_agrees_with_unique(largest):
    keys = np.random.default_rng(0).integers(0, largest, 40)
    assert all(map(np.array_equal, numbered(keys), np.unique(keys, return_inverse=True)))


@pytest.mark.parametrize("calls", range(1, 5))
def test_an_interrupted_compilation_leaves_nothing_half_done(calls, monkeypatch):
    model = Model()
    x, y = model.variable("x", 3, guess=[1, 2, 3]), model.variable("y")
    x.fix()
    inner = (x * x).sum()
    model.require(y == np.log(np.sqrt(inner + x).sum() + x).sum() ** 2)
    peel, counter = lowering._peel, iter(range(1, 99))

    def interrupted(*arguments):
        peel(*arguments)
        if next(counter) == calls:
            raise KeyboardInterrupt

    monkeypatch.setattr(lowering, "_peel", interrupted)
    with pytest.raises(KeyboardInterrupt):
        model.solve()
    model.solve()
    assert y.value == pytest.approx(np.log(np.sqrt(14 + x.value).sum() + x.value).sum() ** 2)
