"""The heavy libraries wait until they are needed. `make lint` checks which rooms may import which."""

import subprocess
import sys

HEAVY = ["pandas", "matplotlib", "pint", "rich", "dask", "scipy.optimize", "scipy.special", "scipy.integrate"]


def test_a_solve_loads_no_library_that_it_does_not_need():
    program = (
        "import sys; from pivotflow.examples import hda; hda.build()[0].solve();"
        f"print([name for name in {HEAVY} if name in sys.modules])"
    )
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout.strip() == "[]"


def test_a_model_that_outlives_the_clean_up_ends_quietly_and_still_solves():
    program = """
import atexit, gc
def solve_at_exit():
    fs = plants.pop()
    fs["H101.T"].fix(610)
    print(fs.solve().status)
atexit.register(solve_at_exit)
from pivotflow.examples import hda
plants = [hda.build()[0] for _ in range(2)]
[fs.solve() for fs in plants]
gc.callbacks.append(lambda *_: plants)
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.stdout.strip(), done.stderr) == ("converged", "")
