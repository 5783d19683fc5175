"""The cache on disk saves work, and no state of it changes an answer."""

import os
import subprocess
import sys
from unittest.mock import Mock

import numpy as np
import pytest

from pivotflow.solver.cache import MOST_VERSIONS, Shelf

posix = pytest.mark.skipif(sys.platform == "win32", reason="It needs the modes of files.")


@pytest.fixture
def root(tmp_path, monkeypatch):
    monkeypatch.setenv("PIVOTFLOW_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def module(tmp_path):
    path = tmp_path / "maker.py"
    path.write_text("version = 1")
    return path


def recalled(module, value):
    """As a new process would get it, which would make `value` if it had to."""
    return Shelf("test", str(module), "numpy").recall(["a key", 1], lambda: value)


def test_an_entry_is_made_once_and_comes_back_to_the_last_digit(root, module):
    make = Mock(return_value=(np.array([0.1 + 0.2, np.inf]), None, "°C"))
    found = [Shelf("test", str(module)).recall("key", make) for _ in range(2)]
    assert found == [[[0.1 + 0.2, np.inf], None, "°C"]] * 2
    assert make.call_count == 1


def test_changed_code_starts_afresh_and_old_versions_go(root, module):
    for version in range(MOST_VERSIONS + 3):
        module.write_text("#" * version)
        assert recalled(module, version) == version
    assert len(list(root.iterdir())) == MOST_VERSIONS


@pytest.mark.parametrize("damage", [lambda text: text[:-1], lambda text: text[:-1] + b"9", lambda _: b"\xff\0"])
def test_a_damaged_entry_is_made_again(root, module, damage):
    recalled(module, 12)
    [entry] = root.glob("*/*")
    entry.write_bytes(damage(entry.read_bytes()))
    assert (recalled(module, 34), recalled(module, 56)) == (34, 34)


@posix
@pytest.mark.parametrize("pattern", ["..", "."])
def test_a_folder_that_others_can_write_to_is_not_read(root, module, pattern):
    recalled(module, "planted")
    [folder] = root.iterdir()
    (folder / pattern).chmod(0o777)
    assert recalled(module, "own") == "own"


@posix
def test_another_users_folder_is_not_read(root, module, monkeypatch):
    recalled(module, "planted")
    monkeypatch.setattr(os, "getuid", lambda: root.stat().st_uid + 1)
    assert recalled(module, "own") == "own"


def test_it_is_not_needed(root, module, monkeypatch):
    root.write_text("a file is in the way")
    assert (recalled(module, 1), recalled(module, 2)) == (1, 2)
    monkeypatch.setenv("PIVOTFLOW_CACHE", "0")
    assert (recalled(module, 1), recalled(module, 2)) == (1, 2)


def test_a_second_process_gets_the_same_optimum_without_the_heavy_libraries(root):
    program = """
import platform, sys
from pivotflow.examples import benchmark
fs, cost = benchmark.build()
fs["F1.T"].value = "120 °F"
print(fs.minimize(cost).objective.hex())
heavy = {"chemicals", "pint"}
if sys.platform == "linux" and platform.machine() == "x86_64":
    heavy |= {"llvmlite", "scipy"}
print(sorted(heavy & set(sys.modules)))
"""
    first, second = (subprocess.check_output([sys.executable, "-c", program], text=True).splitlines() for _ in range(2))
    assert first[0] == second[0]
    assert "pint" in first[1]
    assert second[1] == "[]"
