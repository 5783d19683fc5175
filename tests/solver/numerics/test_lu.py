"""KLU and its fallback behave alike."""

import numpy as np
import pytest
from pytest import approx
from scipy.sparse import csc_array

from pivotflow.solver import Model
from pivotflow.solver.numerics import lu
from pivotflow.solver.numerics.basis import Basis
from pivotflow.solver.numerics.problem import Point


@pytest.fixture(autouse=True, params=["KLU", "SuperLU"])
def backend(request, monkeypatch):
    if request.param == "SuperLU":
        monkeypatch.setattr(lu, "nbklu", None)
    elif lu.nbklu is None:
        pytest.skip("KLU has no wheel for this platform")


def full(n):
    pattern = csc_array(np.ones((n, n)))
    return lu.sparse_lu(pattern.indptr, pattern.indices)


def test_solves_vectors_and_rows_of_matrices():
    random, factors = np.random.default_rng(0), full(6)
    for _ in range(3):
        matrix, sides = random.normal(size=(6, 6)), random.normal(size=(4, 6))
        assert factors.factor(matrix.ravel("F")) > 0
        assert matrix @ factors.solve(sides[0].copy()) == approx(sides[0])
        assert factors.solve(sides.copy()) @ matrix.T == approx(sides)
        assert factors.solve(sides.copy(), transposed=True) @ matrix == approx(sides)


@pytest.mark.parametrize("small", [0, 1e-14, 1e-7])
def test_pivots_are_chosen_again_when_they_turn_bad(small):
    factors = full(2)
    factors.factor(np.array([1, 0.1, 0.1, 1]))
    matrix = np.array([[small, 1], [1, small]])
    assert factors.factor(matrix.ravel("F")) > 0.1
    assert matrix @ factors.solve(np.array([1.0, 2])) == approx([1, 2], rel=1e-14)


def test_a_singular_matrix_is_reported_and_recovered_from():
    factors = full(2)
    for _ in range(2):
        assert factors.factor(np.ones(4)) == 0
        assert factors.factor(np.array([2.0, 1, 1, 2])) > 0
        assert factors.solve(np.array([3.0, 3])) == approx([1, 1])


def test_an_optimization_with_restoration_and_a_repeated_equation():
    model = Model()
    x = model.variable("x", 3, guess=0.1, lower=0, upper=3)
    model.require(x @ x == 12)
    model.require(2 * x @ x == 24)
    model.minimize(((x - 1) ** 2).sum())
    assert x.value == approx([2, 2, 2])


def test_a_pattern_is_analyzed_once():
    recent, pointers = [], np.arange(3)
    diagonal = lu.factorizer_for(recent, pointers, np.array([0, 1]))
    assert lu.factorizer_for(recent, pointers, np.array([1, 0])) is not diagonal
    assert lu.factorizer_for(recent, pointers, np.array([0, 1])) is diagonal


def test_a_second_basis_leaves_the_first_its_factors():
    model = Model()
    x = model.variable("x", 2)
    model.require(np.stack([x[0] ** 2 + x[1], x[0] * x[1]]) == 1)
    problem = model._equations.problem(limits=False)
    places = np.array([2.0, 1.0]), np.array([-1.0, 5.0])
    bases = [Basis(Point(problem, place), np.arange(2)) for place in places]
    for basis, (a, b) in 2 * list(zip(bases, places)):
        jacobian = np.array([[2 * a, 1], [b, a]])
        assert jacobian @ basis.solve(np.array([1.0, 2.0])) == pytest.approx([-1, -2])
        assert jacobian.T @ basis.multipliers(np.array([3.0, 1.0])) == pytest.approx([-3, -1])
