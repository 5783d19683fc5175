"""Sweep the HDA plant over 1,000 cases on one core. Exits with 1 if a case fails or it takes 10 s of CPU time.

Run it as: OPENBLAS_NUM_THREADS=1 python benchmarks/sweep.py
"""

import sys
from time import perf_counter, process_time

import numpy as np

from pivotflow.examples import hda

LIMIT = 10.0
GRID = {
    "R101.conversion": np.linspace(0.5, 0.9, 10),
    "S101.fractions[0]": np.linspace(0.1, 0.5, 10),
    "F101.T": np.linspace(305, 345, 10),
}


def main() -> int:
    fs, cost = hda.build()
    wall, cpu = perf_counter(), process_time()
    table = fs.sweep(GRID, outputs={"cost": cost, "product": "F102.vapor.flows"})
    wall, cpu = perf_counter() - wall, process_time() - cpu
    converged = list(table["status"]).count("converged")
    print(f"{converged} of {len(table)} cases converged: {cpu:.2f} s of CPU time, {wall:.2f} s in all")
    return int(converged < len(table) or cpu >= LIMIT)


if __name__ == "__main__":
    sys.exit(main())
