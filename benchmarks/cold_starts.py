"""Cold starts of the examples over random feasible specifications.

    python benchmarks/cold_starts.py [CASES [FIRST_SEED]]

Each case builds an example afresh, scales its feeds by up to a million either way, and draws its specifications
from the ranges below. Every second case then trades one or two specifications for results of that solution, which
keeps it feasible, and solves another fresh flowsheet. The freed variable starts from the example's own value, never
from the answer. A case counts if every solve in it converges and the audit finds mass and energy conserved.
"""

import sys
import warnings
from collections import Counter
from importlib import import_module
from time import process_time
from typing import Any

import numpy as np

from pivotflow.flowsheet import Flowsheet
from pivotflow.solver import PivotflowError

PSI = 6894.757
# example -> (ranges of its specifications, what grows with the plant, results that may be specified instead)
CASES: dict[str, tuple[dict[str, tuple[float, float]], list[str], list[str]]] = {
    "hda": (
        {"H101.T": (450, 750), "R101.conversion": (0.3, 0.9), "F101.T": (285, 340), "S101.fractions[0]": (0.005, 0.9),
         "C101.P": (3.5e5, 6e5), "F102.T": (355, 390), "F102.P": (1e5, 2e5)},
        ["toluene.flows", "gas.flows"],
        ["H101.duty", "R101.T", "F101.duty", "F101.vapor_fraction", "recycle.F", "C101.work", "F102.duty",
         "F102.vapor_fraction", "F102.vapor.z[benzene]", "F101.liquid.z[toluene]", "M101.outlet.z[hydrogen]"],
    ),
    "benchmark": (
        {"makeup.F": (33, 45), "S1.fractions[0]": (0.03, 0.5), "E1.UA": (1e3, 8e3), "H1.T": (430, 480),
         "R1.conversion": (0.9, 0.999), "R1.T": (450, 520), "F1.T": (285, 330), "F2.P": (1.1e5, 6e5)},
        ["benzene.flows", "makeup.F", "E1.UA"],
        ["E1.duty", "E1.hot_T", "E1.approach", "H1.duty", "R1.duty", "F1.duty", "recycle.F", "K1.work",
         "F2.vapor_fraction", "F2.liquid.z[benzene]", "recycle.z[methane]"],
    ),
    "cavett": (
        {"FL1.T": (305, 325), "FL2.T": (320, 345), "FL3.T": (295, 312), "FL4.T": (290, 315),
         "K2.P": (500 * PSI, 850 * PSI), "FL4.P": (10 * PSI, 30 * PSI)},
        ["feed.flows"],
        ["FL1.duty", "FL1.vapor_fraction", "FL2.duty", "FL3.vapor_fraction", "FL4.vapor.F", "K2.work", "condensate.F"],
    ),
    "ammonia": (
        {"R1.T": (650, 780), "F1.T": (245, 290), "S1.fractions[0]": (0.003, 0.3), "K1.P": (180e5, 200e5)},
        ["feed.flows"],
        ["R1.duty", "F1.duty", "recycle.F", "recycle.z[methane]", "recycle.z[ammonia]", "F1.liquid.F"],
    ),
    "two_columns": (
        {"T1.reflux_ratio": (1, 6), "T1.distillate_flow": (22, 38), "T2.reflux_ratio": (0.7, 5),
         "T2.distillate_flow": (30, 48), "T2.P": (0.5e5, 1.3e5), "T1.efficiency": (0.6, 1)},
        ["feed.flows", "T1.distillate_flow", "T2.distillate_flow"],
        ["T1.boilup_ratio", "T1.reboiler_duty", "T1.distillate.z[benzene]", "T1.bottoms.z[benzene]", "T2.reflux",
         "T2.condenser_duty", "T2.distillate.z[toluene]", "T2.bottoms.z[o-xylene]", "T2.bottoms_flow"],
    ),
    "williams_otto": (
        {"R1.volume": (0.03, 0.1), "R1.temperature": (6.0, 6.6), "S1.fractions[0]": (0.08, 0.8),
         "feed A.F": (8, 14), "feed B.F": (20, 34)},
        ["feed A.F", "feed B.F", "R1.volume"],
        ["T1.product.F", "D1.waste.F", "recycle.F", "R1.outlet.z[B]"],
    ),
    "membrane": (
        {"M1.area": (1, 150), "M1.permeate_pressure": (2e4, 5e5), "feed.P": (15e5, 30e5)},
        ["feed.flows", "M1.area"],
        ["M1.permeate.F", "M1.permeate.z[hydrogen]", "M1.retentate.z[hydrogen]"],
    ),
}  # fmt: skip


def fresh(example: str, size: float, specifications: dict[str, float], freed: list[str]) -> Flowsheet:
    fs = import_module(f"pivotflow.examples.{example}").build()[0]
    ranges, extensive, _ = CASES[example]
    for path in {*ranges, *extensive}:
        value = specifications.get(path, fs[path].value) if path not in freed else fs[path].value
        if hasattr(fs[path], "lower"):
            fs[path].free(0, 1 if fs[path].unit == "" and np.all(fs[path].upper <= 1) else np.inf)
        fs[path].fix(value * (size if path in extensive else 1))
    for path in freed:
        fs[path].free()
    return fs


def trades(fs: Flowsheet, example: str, random: np.random.Generator) -> tuple[list[str], list[str]]:
    """Specifications and results that determine each other well: a 1 % change in one moves the other by 0.02 %."""
    ranges, _, results = CASES[example]
    table = fs.sensitivity(of=results, wrt=list(ranges)).to_numpy()
    values = [np.array([float(fs[path].value) for path in paths]) for paths in (results, ranges)]
    with np.errstate(all="ignore"):
        elasticity = np.nan_to_num(table * values[1] / values[0][:, None], posinf=0, neginf=0)
    elasticity[abs(values[0]) < 1e-9 * abs(values[0]).clip(max=1).max()] = 0
    count = int(random.integers(1, 3))
    for _ in range(1000):
        rows, columns = (random.choice(n, count, replace=False) for n in elasticity.shape)
        if np.linalg.svd(elasticity[np.ix_(rows, columns)], compute_uv=False).min() > 0.02:
            return [list(ranges)[k] for k in columns], [results[k] for k in rows]
    return [], []


def solve_soundly(fs: Flowsheet) -> None:
    fs.solve(time_limit=60)
    for finding in fs.audit():
        if "conserve" in finding.message or "balance" in finding.message:
            raise PivotflowError(str(finding))


def run_case(seed: int, note: dict[str, Any]) -> None:
    random = np.random.default_rng(seed)
    example = note["example"] = list(CASES)[seed // 2 % len(CASES)]
    size = 10.0 ** random.choice([-6, -3, 0, 0, 3, 6])
    specifications = {path: random.uniform(*limits) for path, limits in CASES[example][0].items()}
    fs = fresh(example, size, specifications, [])
    solve_soundly(fs)
    if seed % 2:
        note["freed"], note["fixed"] = freed, fixed = trades(fs, example, random)
        traded = fresh(example, size, specifications, freed)
        for path in fixed:
            traded[path].fix(fs[path].value)
        solve_soundly(traded)


def main(cases: int = 560, first: int = 0) -> bool:
    warnings.simplefilter("ignore")
    tried, solved, seconds = Counter[str](), Counter[str](), []
    for seed in range(first, first + cases):
        note: dict[str, Any] = {}
        started = process_time()
        try:
            run_case(seed, note)
            solved[note["example"]] += 1
        except PivotflowError as error:
            print(f"seed {seed} {note}: {str(error).splitlines()[0]}", flush=True)
        tried[note["example"]] += 1
        seconds.append(process_time() - started)
    for example in tried:
        print(f"{example:14} {solved[example]:4} of {tried[example]}")
    print(f"{solved.total()} of {cases} ({100 * solved.total() / cases:.1f} %)")
    print(f"Seconds per case: median {np.median(seconds):.2f}, longest {max(seconds):.1f}")
    return solved.total() >= 0.99 * cases


if __name__ == "__main__":
    sys.exit(0 if main(*map(int, sys.argv[1:])) else 1)
