"""The machine's routines for sparse matrices, and their NumPy twins, against SciPy's arithmetic."""

import numpy as np
import pytest
from pytest import approx
from scipy.sparse import csr_array, random_array

from pivotflow.solver.compiler import dense_products, jobs, scaling
from pivotflow.solver.compiler.dense_products import gram, sandwich


@pytest.fixture(params=["native", "numpy"])
def either_way(request, monkeypatch):
    if request.param == "numpy":
        for module in (jobs, scaling, dense_products):
            monkeypatch.setattr(module, "machine", lambda: None)
    elif not jobs.machine():
        pytest.skip("There is no native code here.")


def test_scaling(either_way):
    random = np.random.default_rng(0)
    matrix = random_array((90, 70), density=0.5, random_state=random).tocoo()
    matrix.data -= 0.5
    assert matrix.nnz > scaling.FEWEST_ENTRIES
    by_row, by_column = random.normal(size=90), random.normal(size=140)[::2]
    given = matrix.data, matrix.row, matrix.col, by_column
    weighted = matrix.toarray() * by_column
    assert scaling.row_sizes(*given, 90) == approx(abs(weighted).sum(axis=1))
    assert scaling.scaled(*given, by_row) == approx((weighted * by_row[:, None])[matrix.row, matrix.col])


@pytest.mark.parametrize("targets", [None, np.array([2, 0, 2])])
@pytest.mark.parametrize("indices", [None, np.array([1, 1, 0])])
@pytest.mark.parametrize("start", [None, np.array([0.5, 1.5, 2.5])])
def test_sums_of_products(either_way, targets, indices, start):
    left, right, out = np.array([2.0, 3, 5, 7]), np.array([11.0, 13, 17]), np.full(3, np.nan)
    work = jobs.Jobs()
    work.add_products(out, targets, (left, np.array([3, 0, 1])), (right, indices), start)
    work.run()
    expected = np.zeros(3) if start is None else start.copy()
    for i, factor in enumerate([7, 2, 3]):
        expected[i if targets is None else targets[i]] += factor * right[i if indices is None else indices[i]]
    assert out.tolist() == expected.tolist()


@pytest.mark.parametrize("size, width", [(10, 3), (400, 20), (3000, 100), (30_000, 12)])
@pytest.mark.parametrize("form", [np.asarray, csr_array])
def test_products_with_a_tall_matrix(either_way, size, width, form):
    random = np.random.default_rng(size)
    square = random_array((size, size), density=3 / size, format="csr", random_state=random).tocoo()
    tall = random_array((size + 5, width), density=0.2, random_state=random).toarray()
    places = random.integers(0, size + 5, size)
    found = sandwich(square.data, square.row.astype(int), square.col.astype(int), form(tall), places)
    assert np.allclose(found, tall[places].T @ (square @ tall[places]))
    assert np.allclose(gram(form(tall)), tall.T @ tall)
