import json
from pathlib import Path
from unicodedata import normalize

import numpy as np
import pytest
from pytest import approx

from pivotflow.examples import hda
from pivotflow.flowsheet import Flowsheet, Ideal, PengRobinson
from pivotflow.solver import InputError, Model
from pivotflow.units import Flash, Heater

VERSION_1 = Path(__file__).parents[2] / "fixtures" / "case_v1.json"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "case.json"


def drum(components=("benzene", "toluene"), package=Ideal):
    fs = Flowsheet(package(list(components)))
    feed = fs.feed("feed", {"benzene": 0.4, "toluene": 0.6}, T=350, P=101325)
    flash = fs.add(Flash("Fläsh", T=370), feed)
    return fs, flash, fs.require(flash.vapor.F >= 0.9, name="yield")


def text_of(model, path):
    model.save(path)
    return path.read_text(encoding="utf-8")


def edited(path, name, **fields):
    case = json.loads(VERSION_1.read_text(encoding="utf-8"))
    case["variables"][name] |= fields
    path.write_text(json.dumps(case))
    return path


def test_a_loaded_case_has_the_same_digits_and_needs_no_iteration(path):
    (saved, cost), (fresh, same_cost) = hda.build(), hda.build()
    saved["F101.T"].fix(315.123456789)
    saved.solve()
    text = text_of(saved, path)
    assert fresh.load(path) == []
    assert same_cost.value == cost.value and text_of(fresh, path) == text
    assert fresh.audit() == [] and fresh.solve().iterations == 0
    assert "usual flow" not in text and "Infinity" not in text


def test_a_case_saved_before_solving_still_starts_cold(path):
    (saved, cost), (used, same_cost) = hda.build(), hda.build()
    saved.save(path)
    used["H101.T"].fix(550)
    used.solve()
    used.load(path)
    assert "not solved yet" in repr(used)
    saved.solve(), used.solve()
    assert same_cost.value == approx(cost.value)


def test_freed_defaults_bounds_and_decisions_come_back(path):
    saved, fresh = hda.build()[0], hda.build()[0]
    untouched = text_of(fresh, path.with_name("untouched.json"))
    saved["F101.P"].free(2e5, 3e5)
    saved["H101.pressure_drop"].free(0, 1e4)
    saved["F102.liquid.F"].free(0.01, 1)
    saved["F102.T"].free()
    saved.save(path)
    fresh.load(path)
    assert fresh.analyze().decisions == saved.analyze().decisions
    assert not fresh["F101.pressure_drop"].fixed and (fresh["F101.P"].lower, fresh["F101.P"].upper) == (2e5, 3e5)
    fresh.load(path.with_name("untouched.json"))
    assert text_of(fresh, path) == untouched and fresh.analyze().degrees_of_freedom == 0


def test_a_specified_enthalpy_is_kept_and_undone(path):
    saved, flash, _ = drum()
    saved.solve()
    flash.mixture.h.fix()
    flash.T.free()
    saved.save(path)
    fresh, flash, _ = drum()
    fresh.load(path)
    assert flash.mixture.h.fixed
    fresh.load(VERSION_1)
    assert not flash.mixture.h.fixed and fresh.solve().status == "converged"


def test_version_1_still_loads():
    fs, flash, limit = drum()
    assert fs.load(VERSION_1) == []
    assert (flash.T.value, flash.pressure_drop.value, limit.enabled) == (371.0, 1000.0, False)
    assert (flash.duty.lower, flash.duty.upper) == (0, 1e5)
    vapor = flash.vapor.F.value
    fs.solve()
    assert flash.vapor.F.value == approx(vapor, rel=0.02) and flash.pressure_drop.value == 1000


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_a_file_saved_again_by_an_editor_loads_the_same(encoding, path):
    plain, again = drum()[0], drum()[0]
    text = normalize("NFD", VERSION_1.read_text(encoding="utf-8"))
    path.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    plain.load(VERSION_1), again.load(path)
    assert text_of(again, path) == text_of(plain, path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda data: data[:500], "cut short.*line"),
        (lambda data: b"", "cut short"),
        (lambda data: b"\x89PNG\xff\xfe", "not Unicode"),
        (lambda data: b"[" * 100_000, "not a saved case"),
        (lambda data: b'{"version": 1}', "not a saved case"),
        (lambda data: data.replace(b'"version": 1', b'"version": 2, "more": 0'), "version 2.*Upgrade"),
        (lambda data: data.replace(b'"feed.P"', b'"feed.T"'), "'feed.T' twice"),
        (lambda data: data.replace(b"350.0", b"NaN"), "feed.T is NaN"),
        (lambda data: data.replace(b"350.0", b"1" * 5000), "not a saved case"),
        (lambda data: data.replace(b'"yield"', b'"purity"'), "purity"),
    ],
)
def test_a_damaged_foreign_or_newer_file_changes_nothing(change, message, path):
    fs = drum()[0]
    before = text_of(fs, path)
    path.write_bytes(change(VERSION_1.read_bytes()))
    with pytest.raises(InputError, match=f"(?s)case.json: .*{message}"):
        fs.load(path)
    assert text_of(fs, path) == before


@pytest.mark.parametrize(
    "fields",
    [{"value": -5}, {"value": "350"}, {"value": True}, {"fixed": "no"}, {"fxed": True}, {"unit": "°C"}, {"upper": 1}],
)
def test_a_bad_edit_is_refused_with_its_path(fields, path):
    fs, flash, _ = drum()
    with pytest.raises(InputError, match="Fläsh.T"):
        fs.load(edited(path, "Fläsh.T", **fields))
    assert flash.T.value == 370


def test_an_edit_overrules_a_default(path):
    fs, flash, _ = drum()
    fs.load(edited(path, "Fläsh.pressure_drop", value=500, changed=0))
    fs.solve()
    assert flash.P.value == approx(101325 - 500)


def test_components_are_matched_by_name():
    fs, other = drum()[0], drum(["toluene", "benzene"])[0]
    fs.load(VERSION_1), other.load(VERSION_1)
    assert list(other["Fläsh.vapor.z"].value) == list(fs["Fläsh.vapor.z"].value[::-1])
    with pytest.raises(InputError, match=r"feed.z\[water\]"):
        drum(["benzene", "toluene", "water"])[0].load(VERSION_1)


def test_a_case_that_does_not_match_lists_the_names_or_loads_in_part():
    fs, flash, _ = drum()
    heater = fs.add(Heater("H9", T=400), flash.vapor)
    with pytest.raises(InputError, match="(?s)Only in the model.*H9.T.*partial=True"):
        fs.load(VERSION_1)
    assert flash.T.value == 370
    assert "H9.duty" in fs.load(VERSION_1, partial=True)
    fs.solve()
    assert (flash.T.value, heater.T.value) == (371, 400)


def test_a_feeds_constant_composition_is_part_of_the_model(path):
    saved, other = (Flowsheet(Ideal(["benzene", "toluene"])) for _ in range(2))
    saved.feed("feed", [0.4, 0.6], F=2, T=300, P=1e5)
    feed = other.feed("feed", [0.5, 0.5], F=1, T=300, P=1e5)
    saved.save(path)
    assert other.load(path, partial=True) == ["feed.z[benzene]", "feed.z[toluene]"]
    assert list(feed.flows.value) == [1, 1]


def test_other_internal_variables_only_call_for_a_solve(path):
    fs, flash, _ = drum(package=PengRobinson)
    assert fs.load(VERSION_1) == [] and "not solved yet" in repr(fs)
    fs.solve()
    fs.save(path)
    fs, flash, _ = drum()
    assert fs.load(path) == [] and fs.solve().status == "converged" and flash.T.value == 371


def test_a_model_with_arrays_and_repeated_names(path):
    def build():
        model = Model()
        x, y = model.variable("x", (2, 2), lower=-1), model.variable("x[0, 0]")
        return model, x, y, [model.require(x.sum() == k * y, name="sum") for k in (1, 2)]

    model, x, y, equations = build()
    x.value, y.value = np.array([[1 / 3, 5e-324], [1e300, -0.0]]), 7
    x[1].fix()
    equations[1].disable()
    model.save(path)
    fresh, same_x, same_y, equations = build()
    equations[0].disable()
    fresh.load(path)
    assert same_x.value.tobytes() == x.value.tobytes() and same_y.value == 7
    assert (same_x.fixed == x.fixed).all() and [equation.enabled for equation in equations] == [True, False]
    with pytest.raises(InputError, match="absent.json: No such file"):
        fresh.load(path.with_name("absent.json"))


def test_a_file_past_the_limit_is_neither_read_nor_written(path, monkeypatch):
    monkeypatch.setattr("pivotflow.solver.interchange.case_file.MOST_BYTES", 100)
    with pytest.raises(InputError, match="over 100 bytes"):
        drum()[0].load(VERSION_1)
    with pytest.raises(InputError, match="may have 100 bytes"):
        drum()[0].save(path)
    assert not path.exists()
