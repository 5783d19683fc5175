"""NumPy's functions give for an expression what they give for its value, or refuse."""

import numpy as np
import pytest
from pytest import approx

from pivotflow.flowsheet import Flowsheet, Ideal
from pivotflow.solver import InputError, Model

CALLS = """
    np.diff(cube, 2); np.diff(cube, 0); np.diff(cube, 1, 0); np.diff(cube, n=2, axis=1); np.diff(row, 5)
    np.diff(row, prepend=0); np.diff(grid, axis=0, append=row[None]); np.diff([1, 2], prepend=row)
    np.sum(cube, 1, None, None, True); np.sum(grid, 0, float); np.mean(cube, (0, -1), keepdims=True); np.prod(grid, 1)
    np.max(grid, 1, None, True); np.amin(grid, axis=0); np.cumsum(grid, 0, float); np.cumsum(cube, -2); np.cumsum(grid)
    np.dot(cube, cube.transpose(0, 2, 1)); np.dot(grid, cube.transpose(0, 2, 1)); np.dot(cube, row); np.dot(2, row)
    np.dot(grid[:, 0], cube); grid.dot(row); np.outer(grid, row); np.outer(row, grid); np.outer([[1], [2]], row)
    np.append(grid, grid, 0); np.append(grid, row); np.append(grid, grid, axis=1); np.size(cube, 1); np.size(cube)
    np.linalg.norm(grid); np.linalg.norm(row, 1); np.linalg.norm(row, np.inf); np.linalg.norm(grid, 3, 0, True)
    np.linalg.norm(grid, 'fro'); np.linalg.norm(grid, axis=1); np.linalg.norm(row, -np.inf)
    np.polyval([2], row); np.polyval(row, [1, 2]); np.polyval(np.poly1d([1, 2, 3]), grid)
    np.clip(row, -0.5, None); np.clip(row, a_min=-0.5, a_max=0.2); np.where([2, 0, 1, 0], row, 3)
    np.where(row, row**2, 3); np.concatenate([grid, grid], 1, dtype=float); np.stack([row, row], 1)
    np.take(grid, [9], mode='wrap'); np.reshape(grid, (4, 3), order='F'); np.roll(grid, 1, 1); np.repeat(row, 2)
"""
REFUSED = """
    np.diff(row, -1); np.sum(row, dtype=int); np.sum(row, initial=1); np.max(row, where=True); np.mean(row, 0, int)
    np.sum(row, out=np.zeros(())); np.concatenate([row, row], 0, np.zeros(8)); np.take(row, [0], 0, np.zeros(1))
    np.linalg.norm(grid, 2); np.linalg.norm(row, 0); np.where(row > 0); np.repeat(row, row); np.add.reduce(row)
    np.exp(row, where=True); grid.sum(0, float); np.stack([row, row], dtype=int); np.sort(row)
"""


def cases(text):
    return [case.strip() for line in text.strip().splitlines() for case in line.split(";")]


def variables(model):
    random = np.random.default_rng(0)
    shapes = {"row": (4,), "grid": (3, 4), "cube": (2, 3, 4)}
    return {name: model.variable(name, shape, guess=random.normal(size=shape)) for name, shape in shapes.items()}


@pytest.mark.parametrize("call", cases(CALLS))
def test_arguments_mean_what_they_do_in_numpy(call):
    arrays = variables(Model())
    expected = eval(call, {"np": np, **{name: array.value for name, array in arrays.items()}})
    found = eval(call, {"np": np, **arrays})
    assert np.shape(found) == np.shape(expected) and getattr(found, "value", found) == approx(expected)


@pytest.mark.parametrize("call", cases(REFUSED))
def test_other_arguments_are_refused(call):
    with pytest.raises(InputError):
        eval(call, {"np": np, **variables(Model())})


def test_any_number_but_zero_is_a_true_condition_for_the_derivative_too():
    model = Model()
    x, y = model.variable("x"), model.variable("y")
    x.fix(3)
    model.require(y == np.where(x, x**2, 5 * x) + np.where(2, x, 7 * x))
    model.solve()
    assert model.sensitivity([y], [x]).to_numpy() == approx(7)


def test_component_names_stay_only_on_their_own_axis():
    feed = Flowsheet(Ideal(["benzene", "toluene"])).feed("feed", [1, 2], T=300, P=1e5)
    assert np.stack([feed.flows, 10 * feed.flows])["toluene"].value == approx([2, 20])
    with pytest.raises(InputError, match="no component axis"):
        np.stack([feed.flows, 10 * feed.flows], axis=1)["toluene"]
