"""The native interpreter against NumPy."""

import copy
import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from pivotflow.solver import Model, external
from pivotflow.solver.compiler.formulas import row_by_row
from pivotflow.solver.compiler.jobs import Jobs
from pivotflow.solver.compiler.kernels import Kernel
from pivotflow.solver.compiler.linking import compiled_in_memory
from pivotflow.solver.compiler.machine import Machine, address, machine
from pivotflow.solver.compiler.machine_source import source
from pivotflow.solver.compiler.tracing import PARAMETER, VARIABLE
from pivotflow.solver.symbolic import primitives

needs_machine = pytest.mark.skipif(machine() is None, reason="llvmlite is not installed")
AWKWARD = [0.0, 1.0, -1.0, 0.3, -0.7, 2.5, 1e-300, 800.0, np.inf, -np.inf, np.nan]


@needs_machine
@pytest.mark.parametrize("primitive", sorted(primitives._ELEMENTARY, key=lambda p: p.name), ids=lambda p: p.name)
def test_every_primitive_and_its_slopes_at_awkward_numbers(primitive):
    arity = primitive.partials.__code__.co_argcount - 1 or {"at_most": 2, "sign": 1}[primitive.name]
    function = Kernel((*[VARIABLE] * arity, (primitive, *range(arity)))).value_and_gradient
    source = np.array(AWKWARD)
    indices = np.indices([len(source)] * arity).reshape(arity, -1)
    native, expected = np.empty((2, 1 + arity, indices.shape[1]))
    jobs = Jobs()
    jobs.apply(function, source, indices, np.zeros((0, 0)), native)
    assert function.tape is not None
    jobs.run()
    with np.errstate(all="ignore"):
        function(source[indices], None, expected)
    np.testing.assert_allclose(native, expected, rtol=1e-12)


@needs_machine
@pytest.mark.parametrize("count", [1, 63, 64, 65, 200])
def test_lanes_cover_every_item_once(count):
    function = Kernel((VARIABLE, PARAMETER, (primitives.MULTIPLY, 0, 1))).value
    source, parameters, out = np.arange(count + 0.0), np.linspace(1, 2, count)[None], np.full(count + 1, -1.0)
    jobs = Jobs()
    jobs.apply(function, source, np.arange(count)[None, ::-1].copy(), parameters, out[None, :count])
    jobs.run()
    assert out.tolist() == [*(source[::-1] * parameters[0]), -1.0]


def softmax_and_mean(x, shift):
    weights = np.exp(x - shift[:, None])
    return weights / weights.sum(axis=1, keepdims=True), np.where(shift > 0, x @ np.ones(x.shape[1]), 0.0)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(0, 100), st.integers(1, 7), st.integers(0, 1000))
def test_a_formula_gives_what_its_numpy_code_does(rows, width, seed):
    random = np.random.default_rng(seed)
    arrays = random.normal(size=(rows, width)), random.normal(size=rows)
    for found, expected in zip(row_by_row(softmax_and_mean)(*arrays), softmax_and_mean(*arrays), strict=True):
        assert found == approx(expected, rel=1e-12, abs=1e-14)


def test_a_python_function_runs_between_native_jobs():
    model = Model()
    x = model.variable("x", guess=1.0)
    model.require(np.exp(external(lambda a: a**3, lambda a: [3 * a**2])(np.sqrt(x) + 1)) == np.exp(27.0))
    x.value = 3.9
    model.solve()
    assert x.value == approx(4.0)


def test_jobs_refuse_to_be_copied():
    with pytest.raises(TypeError, match="addresses"):
        copy.deepcopy(Jobs())


def test_numpy_alone_gives_the_same_optimum_and_phases():
    program = (
        "import sys; from pivotflow.examples import benchmark; from pivotflow.flowsheet import PengRobinson;"
        "fs, cost = benchmark.build(); wet = PengRobinson(['methane', 'hexane', 'water']);"
        "print(fs.minimize(cost).objective, wet.flash([4, 3, 3], T=320, P=30e5).h, int('llvmlite' in sys.modules))"
    )

    def run(native):
        environment = {**os.environ, "PIVOTFLOW_NATIVE": native}
        done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, env=environment)
        return [float(word) for word in done.stdout.split()]

    *plain, has_llvm = run("0")
    assert not has_llvm
    assert run("1")[:2] == approx(plain, rel=1e-8)


def test_code_that_is_compiled_in_memory_as_on_other_systems():
    pytest.importorskip("llvmlite")
    native = Machine(compiled_in_memory(source()))
    entries, rows, columns = np.array([2.0, 3.0]), np.array([1, 1]), np.array([0, 1])
    matrix, out = np.array([[1.0, 10.0], [100.0, 1000.0]]), np.zeros((2, 2))
    native.add_rows(2, *map(address, (entries, rows, columns, matrix)), 2, address(out))
    assert out.tolist() == [[0, 0], [302, 3020]]
    assert native.library_function("exp")
