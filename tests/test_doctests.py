"""The examples in the docstrings of `solver` and `flowsheet` print what they show. The units' have their own test."""

import doctest
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MODULES = [
    ".".join(["pivotflow", *path.relative_to(ROOT).with_suffix("").parts]).removesuffix(".__init__")
    for folder in ("solver", "flowsheet")
    for path in sorted((ROOT / folder).rglob("*.py"))
    if ">>>" in path.read_text("utf-8")
]


@pytest.mark.parametrize("name", MODULES)
def test_the_examples_print_what_they_show(name):
    outcome = doctest.testmod(import_module(name), verbose=False)
    assert outcome.attempted > 0
    assert outcome.failed == 0
