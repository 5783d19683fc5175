import itertools
import multiprocessing
import os
import sys
import threading
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from pivotflow.flowsheet import Finding, Flowsheet, Ideal, Inlet, Outlet, PengRobinson, Unit, Var
from pivotflow.solver import InputError, Model, SpecificationError
from pivotflow.units import Flash, Heater, Valve

TEMPERATURES = [360, 368, -5, 370, 380]


def plant(visit=lambda rise: None, package=Ideal):
    """A unit that only cloudpickle can send, and a flash. `visit` is called once in each solved case."""

    class Warmer(Unit):
        inlet = Inlet()
        outlet = Outlet(flows_of="inlet")
        rise = Var("K", 1.0, difference=True)

        def equations(self):
            yield "temperature", self.outlet.T == self.inlet.T + self.rise
            yield "pressure", self.outlet.P == self.inlet.P

        def audit(self):
            visit(self.rise.value)
            if self.rise.value > 50:
                yield Finding(self.name, "too hot")

    fs = Flowsheet(package(["benzene", "toluene"]))
    warmer = fs.add(Warmer("W", rise=5), fs.feed("feed", [0.5, 0.5], T=340, P=101325))
    return fs, fs.add(Flash("F", T=368), warmer.outlet)


def parabola():
    model = Model()
    x, p = model.variable("x", upper=3), model.variable("p")
    p.fix(1)
    return model, x, p


def test_a_grid_gives_every_combination_in_order_as_solve_would():
    fs, drum = plant()
    table = fs.sweep({"F.pressure_drop": ["0 bar", "0.05 bar"], drum.T: [369, 367, 368]}, {"top": drum.vapor.flows})
    assert list(table) == ["F.pressure_drop", "F.T", "top[benzene]", "top[toluene]", "status", "reason", "warnings"]
    assert list(table["F.T"]) == [369, 367, 368] * 2
    for drop, T, *flows in table.iloc[:, :4].itertuples(index=False):
        drum.pressure_drop.fix(drop), drum.T.fix(T), fs.solve()
        assert drum.vapor.flows.value == approx(flows)


def test_a_table_of_cases_keeps_its_index_and_its_failures():
    model, x, p = parabola()
    model.require(x**2 == p)
    cases = pd.DataFrame({"p": [4, -1, "much", np.nan, 9]}, index=list("abcde"))
    table = model.sweep(cases)
    assert list(table.index) == list("abcde") and list(table["x"]) == approx([2, *[np.nan] * 3, 3], nan_ok=True)
    assert list(table["status"] == "converged") == list(table["reason"] == "") == [True, False, False, False, True]
    assert table["status"]["c"] == "invalid" and "much" in table["reason"]["c"]
    assert model.sweep({"p": []}).shape == (0, 5)


def test_arrays_and_their_elements_can_be_varied():
    fs, _ = plant()
    table = fs.sweep({"feed.flows": [[1, 2], {"toluene": "3.6 kmol/h"}]}, ["feed.F"])
    assert list(table["feed.F"]) == approx([3, 1])
    assert list(fs.sweep({"feed.flows[benzene]": 2}, ["feed.F"])["feed.F"]) == approx([2.5])


def test_each_case_can_be_optimized():
    model, x, p = parabola()
    table = model.sweep({p: [1, 2, 5]}, {"twice": 2 * x}, maximize=-((x - p) ** 2))
    assert table[["objective", "x", "twice"]].to_numpy() == approx(np.array([[0, 1, 2], [0, 2, 4], [-4, 3, 6]]))


def test_the_model_is_left_as_it_was(tmp_path):
    def state():
        fs.save(tmp_path / "case.json")
        return (tmp_path / "case.json").read_bytes(), repr(fs), fs._result

    fs, drum = plant()
    for _ in range(2):
        before = state()
        fs.sweep({"F.T": TEMPERATURES, "F.pressure_drop": [100]})
        assert state() == before
        fs.solve()
    drum.T.free(360, 380)
    fs.minimize((drum.vapor.F - 0.3) ** 2)
    slope = fs.sensitivity(drum.T, "feed.P").iloc[0, 0]
    fs.sweep({"feed.P": [1.1e5]}, minimize=drum.duty)
    assert fs.sensitivity(drum.T, "feed.P").iloc[0, 0] == approx(slope)


def test_warnings_broken_limits_and_a_units_own_errors_go_in_the_table(capfd):
    fs, drum = plant(visit=lambda rise: 1 / rise)
    fs.require(drum.duty >= 0, name="no cooling")
    with warnings.catch_warnings(action="error"):
        table = fs.sweep({"W.rise": [1, 0, 60]}, [])
    assert list(table["status"]) == ["converged", "error", "converged"] and "ZeroDivision" in table["reason"][1]
    assert table["warnings"][0] == "" and "W: too hot\nno cooling" in table["warnings"][2]
    assert capfd.readouterr() == ("", "")
    fs["W.rise"].fix(60)
    with pytest.warns(match="too hot"):
        fs.solve()


def test_a_terminal_shows_progress(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    plant()[0].sweep({"F.T": [360, 361]})
    assert "2/2" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (({"F.Temp": [1]},), "no part 'Temp'"),
        (({"F.duty": [1]},), "F.duty is computed"),
        (({"F": [1]},), "not a variable"),
        (({"F.T": [360], "F.vapor.T": [370]},), "twice"),
        (({"F.T": [360]}, {"status": "F.duty"}), "two columns"),
        (({"F.T": [360]}, {"duty": 1.0}), "not a variable or expression"),
        (({"F.T": [360]}, None, 4), "executor="),
        (({"F.T": range(2000), "feed.T": range(2000)},), "4,000,000 cases"),
        (([360, 370],), "takes a grid"),
    ],
)
def test_a_mistake_in_the_request_is_refused_at_once(arguments, message):
    with pytest.raises(InputError, match=message):
        plant(visit=pytest.fail)[0].sweep(*arguments)


def test_degrees_of_freedom_call_for_an_objective():
    with ThreadPoolExecutor(1) as pool:
        for executor in (None, pool):
            with pytest.raises(SpecificationError, match="too few"):
                parabola()[0].sweep({"p": [1, 2]}, executor=executor)


@pytest.mark.parametrize("threads", [False, True])
def test_ctrl_c_keeps_the_finished_rows(threads):
    def interrupt(rise):
        if rise == 3:
            raise KeyboardInterrupt

    fs, _ = plant(interrupt)
    with ThreadPoolExecutor(1) as pool:
        table = fs.sweep({"W.rise": [1, 2, 3, 4]}, ["W.outlet.T"], pool if threads else None)
    assert list(table["status"][:3]) == ["converged", "converged", "interrupted"]
    assert list(table["W.outlet.T"][:2]) == approx([341, 342]) and fs["W.rise"].value == 5


def processes(method, count=2):
    if method not in multiprocessing.get_all_start_methods():
        pytest.skip(f"{method} is not available")
    return ProcessPoolExecutor(count, multiprocessing.get_context(method))


@pytest.mark.parametrize("kind", ["threads", "fork", "spawn"])
def test_executors_give_the_same_table(kind):
    fs, drum = plant(package=PengRobinson)
    request = {"W.rise": [1, 60], "F.T": TEMPERATURES}, {"vapor": drum.vapor.F, "density": drum.liquid.density}
    with ThreadPoolExecutor(3) if kind == "threads" else processes(kind, 1 if kind == "spawn" else 2) as executor:
        pd.testing.assert_frame_equal(fs.sweep(*request, executor), fs.sweep(*request), atol=1e-9)
    with pytest.raises(InputError, match="takes no work"):
        fs.sweep(*request, executor)


def test_long_sums_and_long_chains_of_units_reach_the_workers():
    model, x, p = parabola()
    model.require(sum(np.sin(x) / 1500 for _ in range(1500)) == p)
    fs = Flowsheet(Ideal(["water"]))
    stream = fs.feed("feed", [1], T=300, P=1e6)
    for k in range(100):
        stream = fs.add(Valve(f"V{k}", pressure_drop=1e3) if k % 2 else Heater(f"H{k}", T=310), stream).outlet
    with ThreadPoolExecutor(1) as pool:
        assert model.sweep({p: [0.5]}, [x], pool)["x"][0] == approx(np.pi / 6)
        assert fs.sweep({"feed.P": [2e6]}, {"P": stream.P}, pool)["P"][0] == approx(2e6 - 50e3)


def test_threads_leave_a_units_class_alone():
    fs, _ = plant()
    before = dict(vars(type(fs["W"])))
    with ThreadPoolExecutor(1) as pool:
        fs.sweep({"F.T": [360]}, executor=pool)
    assert before.items() <= vars(type(fs["W"])).items()


def test_a_model_that_cannot_be_sent_says_so():
    fs, drum = plant()
    drum.lock = threading.Lock()
    with ThreadPoolExecutor(1) as pool, pytest.raises(InputError, match="cannot be copied.*lock"):
        fs.sweep({"F.T": [360]}, executor=pool)


def test_a_broken_pool_keeps_the_finished_rows():
    fs, _ = plant(lambda rise: os._exit(1) if rise == 3 else None)
    with processes("fork", 1) as pool:
        table = fs.sweep({"W.rise": [1, 2, 3, 4]}, [], pool)
    assert list(table["status"]) == ["converged"] * 2 + ["lost"] * 2 and "BrokenProcessPool" in table["reason"][3]


def test_dask_makes_up_for_a_worker_lost_midway(tmp_path):
    distributed = pytest.importorskip("distributed")
    marker = tmp_path / "died"

    def die_once(rise):
        if rise == 6 and not marker.exists():
            marker.touch()
            os._exit(1)

    fs, _ = plant(die_once)
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    with distributed.Client(n_workers=2, threads_per_worker=1, **options) as client:
        table = fs.sweep({"W.rise": range(12)}, ["W.outlet.T"], client)
    assert marker.exists() and list(table["W.outlet.T"]) == approx(list(range(340, 352)))


@pytest.mark.parametrize("values", [range(10**10), range(10**30), np.broadcast_to(1.0, 10**10), itertools.count()])
def test_too_many_values_are_refused_before_they_are_listed(values):
    with pytest.raises(InputError, match="more than 1,000,000 values"):
        parabola()[0].sweep({"p": values})


def test_too_large_a_table_is_refused():
    model, _, _ = parabola()
    with pytest.raises(InputError, match="Name fewer"):
        model.sweep({"p": range(10**5)}, [model.variable("y", shape=2000)])


@pytest.mark.parametrize("limit, status", [("time_limit", "time limit"), ("max_iterations", "iteration limit")])
def test_each_case_has_the_limits(limit, status):
    model, x, p = parabola()
    assert list(model.sweep({"p": [1, 2]}, minimize=(x - p - 0.5) ** 4, **{limit: 0})["status"]) == [status] * 2
    model.require(x**3 + x == p + 4)
    assert list(model.sweep({"p": [1, 2]}, **{limit: 0})["status"]) == [status] * 2
    assert list(model.sweep({"p": [1, 2]}, **{limit: 100})["status"]) == ["converged"] * 2
    with pytest.raises(InputError, match=limit):
        model.sweep({"p": [1]}, **{limit: -1})


def test_a_closed_dask_client_is_refused(tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    client = distributed.Client(n_workers=0, **options)
    client.close()
    with pytest.raises(InputError, match="Dask client is closed"):
        plant()[0].sweep({"W.rise": [1, 2]}, executor=client)
