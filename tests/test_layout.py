"""Imports point one way, and the heavy libraries wait until they are needed."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = ["solver", "flowsheet", "units", "examples"]


@pytest.mark.parametrize("layer", LAYERS)
def test_no_layer_imports_a_higher_one(layer):
    higher = set(LAYERS[LAYERS.index(layer) + 1 :])
    for path in (ROOT / layer).rglob("*.py"):
        depth = len(path.relative_to(ROOT).parts)
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level in (0, depth):
                assert (node.module or "").removeprefix("pivotflow.").split(".")[0] not in higher, path


def test_a_solve_loads_no_table_or_plot_library():
    program = (
        "import sys; from pivotflow.examples import hda; hda.build()[0].solve();"
        "print([name for name in ('pandas', 'matplotlib', 'pint', 'rich', 'dask') if name in sys.modules])"
    )
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout.strip() == "[]"
