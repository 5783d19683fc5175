"""Wall-clock times of everyday tasks, each the median of five fresh processes on one thread.

python benchmarks/timings.py
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import subprocess
import sys
from collections.abc import Callable
from statistics import median
from time import perf_counter


def timed(task: Callable[[], object]) -> float:
    started = perf_counter()
    task()
    return perf_counter() - started


def column(trays: int) -> float:
    from pivotflow.flowsheet import Flowsheet, Ideal
    from pivotflow.units import Column

    properties = Ideal(["benzene", "toluene"])

    def build_and_solve() -> None:
        fs = Flowsheet(properties)
        feed = fs.feed("feed", [20, 20], T=368, P=101325)
        fs.add(Column("T1", trays, trays // 2, P=101325, reflux_ratio=1.4, boilup_ratio=1.3), feed)
        fs.solve()

    return timed(build_and_solve)


def train() -> float:
    from plants import train

    def build_and_optimize() -> None:
        fs, steam = train(1)
        fs.minimize(steam)

    return timed(build_and_optimize)


def command() -> float:
    program = "from pivotflow.examples.cli import main; main(['benchmark'])"
    return timed(lambda: subprocess.run([sys.executable, "-c", program], capture_output=True, check=True))


def audit_share() -> float:
    from pivotflow.examples import hda

    fs, _ = hda.build()
    cold = timed(fs.solve)
    return timed(fs.audit) / cold


TASKS: dict[str, Callable[[], float]] = {
    "`pivotflow benchmark`, the whole process (s)": command,
    "Build and solve a 10-tray column, after imports and data loading (s)": lambda: column(10),
    "The same with 40 trays (s)": lambda: column(40),
    "The 10,000-equation train from nothing to its optimum, after imports (s)": train,
    "The audit of the HDA plant, over its cold solve": audit_share,
}

if __name__ == "__main__":
    if sys.argv[1:]:
        print(TASKS[sys.argv[1]]())
    else:
        for name in TASKS:
            runs = [float(subprocess.check_output([sys.executable, __file__, name])) for _ in range(5)]
            print(f"| {name} | {median(runs):.2f} |", flush=True)
