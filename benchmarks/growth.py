"""How time and memory grow with the number of units and of components. Each case is a process of its own.

Run it as: OPENBLAS_NUM_THREADS=1 python benchmarks/growth.py
"""

import resource
import subprocess
import sys
import warnings
from time import process_time

import numpy as np

from pivotflow.flowsheet import Component, Flowsheet, Ideal, PengRobinson, PropertyPackage
from pivotflow.units import Column, Flash, Heater, Mixer, Pump, Splitter, Valve

CASES = {"units": (100, 1000, 10_000), "Ideal": (12, 25, 50), "PengRobinson": (12, 25, 50)}


def chain(package: PropertyPackage, units: int) -> None:
    fs = Flowsheet(package)
    stream = fs.feed("feed", [5, 5], T=350, P=9e5)
    for k in range(units // 2):
        heater = fs.add(Heater(f"H{k}", duty=-5e4 / units), stream)
        stream = fs.add(Valve(f"V{k}", pressure_drop=4e5 / units), heater.outlet).outlet
    fs.solve()


def cuts(count: int) -> list[Component]:
    """Made-up cuts of a naphtha, whose constants run from about pentane's to about dodecane's."""
    found = []
    for k, share in enumerate(np.linspace(0, 1, count)):
        carbons = round(5 + 7 * share)
        constants = {"Tb": 309 + 180 * share, "Tc": 470 + 188 * share, "Pc": 34e5 - 16e5 * share}
        found.append(Component(f"cut {k}", formula=f"C{carbons}H{2 * carbons + 2}", **constants))
    return found


def recycle_and_column(package: PropertyPackage) -> None:
    count = len(package.components)
    fs = Flowsheet(package)
    recycle = fs.stream("recycle")
    mixer = fs.add(Mixer("M1"), fs.feed("feed", np.ones(count), T=330, P=3e5), recycle)
    drum = fs.add(Flash("F1", T=440, P=2.5e5), mixer.outlet)
    splitter = fs.add(Splitter("S1", fractions=[0.7]), drum.liquid)
    fs.connect(fs.add(Pump("P1", P=3e5, efficiency=0.7), splitter.outlets[1]).outlet, recycle)
    joined = fs.add(Mixer("M2"), drum.vapor, splitter.outlets[0]).outlet
    fs.add(Column("T1", trays=20, feed_tray=10, P=2e5, reflux_ratio=2, distillate_flow=0.3 * count), joined)
    fs.solve()


def run(kind: str, size: int) -> None:
    """A small plant goes first, so that imports are not timed."""
    warnings.simplefilter("ignore")
    recycle_and_column(Ideal(cuts(4)))
    if kind == "units":
        package = Ideal(["benzene", "toluene"])
    else:
        package = (Ideal if kind == "Ideal" else PengRobinson)(cuts(size))
    started = process_time()
    chain(package, size) if kind == "units" else recycle_and_column(package)
    seconds = process_time() - started
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    print(seconds, peak)


def main() -> None:
    for kind, sizes in CASES.items():
        for size in sizes:
            runs = [subprocess.check_output([sys.executable, __file__, kind, str(size)]).split() for _ in range(3)]
            seconds, megabytes = np.array(runs, dtype=float).min(axis=0)
            print(f"| {kind} | {size:,} | {seconds:.2f} | {megabytes:.0f} |", flush=True)


if __name__ == "__main__":
    run(sys.argv[1], int(sys.argv[2])) if sys.argv[1:] else main()
