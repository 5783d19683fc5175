"""The heavy libraries wait until they are needed. `make lint` checks which rooms may import which."""

import subprocess
import sys


def test_a_solve_loads_no_table_or_plot_library():
    program = (
        "import sys; from pivotflow.examples import hda; hda.build()[0].solve();"
        "print([name for name in ('pandas', 'matplotlib', 'pint', 'rich', 'dask') if name in sys.modules])"
    )
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout.strip() == "[]"
