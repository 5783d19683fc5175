"""Optimize each plant of `plants.py` with both methods, with Ipopt and, where it fits, with full-space SLSQP.

    python benchmarks/compare.py [PLANT ...]

Every solver starts from the same converged simulation, which is not timed with it. Each run is a process of its
own, on one thread. The table is printed as Markdown, and the plot is written to docs/scaling.svg.
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import json
import resource
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

SOLVERS = ("auto", "paper", "Ipopt", "SLSQP")
SLSQP_LIMIT = 1_000  # equations; its matrices are dense
TIME_LIMIT = float(os.environ.get("BENCH_SECONDS", "900"))  # for each process


def simulated(plant: str) -> tuple[Any, Any, dict[str, Any]]:
    """The plant, simulated at its decisions' starting values, with the decisions free again."""
    from plants import PLANTS

    started = perf_counter()
    fs, objective = PLANTS[plant]()
    structure = fs.analyze()
    decisions = [fs[name] for name in structure.decisions]
    for variable in decisions:
        variable.fix()
    fs.solve()
    for variable in decisions:
        variable.free()
    return (
        fs,
        objective,
        {"equations": structure.equations, "decisions": len(decisions), "setup": perf_counter() - started},
    )


def run_pivotflow(plant: str, method: str, nl_file: str) -> dict[str, Any]:
    from pivotflow.solver import PivotflowError

    fs, objective, record = simulated(plant)
    started = perf_counter()
    try:
        result = fs.minimize(objective, method=method, time_limit=0.8 * TIME_LIMIT - record["setup"])
    except PivotflowError as error:
        result = error.result
    seconds = perf_counter() - started
    return {
        **record,
        "status": result.status,
        "iterations": result.iterations,
        "seconds": seconds,
        "objective": result.objective,
    }


def run_export(plant: str, _: str, nl_file: str) -> dict[str, Any]:
    fs, objective, record = simulated(plant)
    fs.write_nl(nl_file, minimize=objective)
    return record


def run_peer(_: str, solver: str, nl_file: str) -> dict[str, Any]:
    """Neither peer scales variables, and in SI both fail. So they get each variable over its starting size."""
    import casadi

    started = perf_counter()
    nlp = casadi.NlpBuilder()
    nlp.import_nl(nl_file)
    model = casadi.Function("model", [casadi.vertcat(*nlp.x)], [nlp.f, casadi.vertcat(*nlp.g)]).expand()
    scale, x = np.maximum(np.abs(nlp.x_init), 1.0), casadi.SX.sym("x", len(nlp.x))
    f, g = model(x * scale)
    limits = {"x0": nlp.x_init / scale, "lbx": nlp.x_lb / scale, "ubx": nlp.x_ub / scale}
    # The equations imply the bounds of trace fractions, and those rows only make the problem degenerate.
    names = Path(nl_file).with_suffix(".row").read_text(encoding="utf-8").splitlines()[:-1]
    kept = [k for k, name in enumerate(names) if not name.startswith("bound of ")]
    limits |= {"lbg": np.array(nlp.g_lb)[kept], "ubg": np.array(nlp.g_ub)[kept]}
    solve = (_ipopt if solver == "Ipopt" else _slsqp)(casadi, x, f, g[kept], limits)
    ready = perf_counter()
    return {**solve(), "setup": ready - started, "seconds": perf_counter() - ready}


def _ipopt(casadi: Any, x: Any, f: Any, g: Any, limits: dict[str, np.ndarray]) -> Any:
    options = {"print_level": 0, "sb": "yes", "max_wall_time": 0.4 * TIME_LIMIT}
    ipopt = casadi.nlpsol("peer", "ipopt", {"x": x, "f": f, "g": g}, {"ipopt": options, "print_time": False})

    def solve() -> dict[str, Any]:
        objective, stats = float(ipopt(**limits)["f"]), ipopt.stats()
        status = stats["return_status"].replace("Solve_Succeeded", "converged").replace("_", " ").lower()
        return {"status": status, "iterations": stats["iter_count"], "objective": objective}

    return solve


def _slsqp(casadi: Any, x: Any, f: Any, g: Any, limits: dict[str, np.ndarray]) -> Any:
    """With exact first derivatives, and with its rows and objective scaled too."""
    from scipy.optimize import Bounds, NonlinearConstraint, minimize

    start = limits["x0"]
    size = abs(float(casadi.Function("f", [x], [f])(start)))
    rows = abs(casadi.Function("J", [x], [casadi.jacobian(g, x)])(start).full()).sum(axis=1)

    def with_slope(expression: Any) -> tuple[Any, Any]:
        value, slope = (casadi.Function("f", [x], [e]) for e in (expression, casadi.jacobian(expression, x)))
        return lambda u: value(u).full().squeeze(), lambda u: slope(u).full().squeeze()

    low, high, constraints = limits["lbg"] / rows, limits["ubg"] / rows, []
    for part in map(np.flatnonzero, (low == high, low != high)):
        value, slope = with_slope((g / rows)[part.tolist()])
        constraints.append(NonlinearConstraint(value, low[part], high[part], jac=slope))
    objective, gradient = with_slope(f / size)

    def solve() -> dict[str, Any]:
        bounds, options = Bounds(limits["lbx"], limits["ubx"]), {"maxiter": 500, "ftol": 1e-12}
        answer = minimize(
            objective, start, (), "SLSQP", gradient, bounds=bounds, constraints=constraints, options=options
        )
        status = "converged" if answer.success else answer.message.lower()
        return {"status": status, "iterations": answer.nit, "objective": float(answer.fun) * size}

    return solve


def in_own_process(plant: str, solver: str, nl_file: str) -> dict[str, Any]:
    command = [sys.executable, __file__, "--one", plant, solver, nl_file]
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=TIME_LIMIT, check=True)
    except subprocess.TimeoutExpired:
        return {"status": f"not done in {TIME_LIMIT:.0f} s"}
    except subprocess.CalledProcessError as error:
        return {"status": f"crashed: {(error.stderr.splitlines() or ['killed'])[-1][:60]}"}
    return json.loads(done.stdout.splitlines()[-1])


def table_row(plant: str, size: dict[str, Any], solver: str, run: dict[str, Any], reference: float | None) -> str:
    cells = [plant, f"{size['equations']:,}", str(size["decisions"]), solver]
    if "seconds" not in run:
        return "| " + " | ".join([*cells, "", "", "", "", run["status"]]) + " |"
    agreement = (
        f"{run['objective']:.8g}" if solver == "auto" or not reference else f"{run['objective'] / reference - 1:+.0e}"
    )
    agreement += "" if run["status"] == "converged" else f" ({run['status']})"
    figures = [str(run["iterations"]), f"{run['setup']:.2f}", f"{run['seconds']:.2f}", f"{run['megabytes']:.0f}"]
    return "| " + " | ".join([*cells, *figures, agreement]) + " |"


def plot(points: dict[str, list[tuple[int, float, bool]]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 4), layout="constrained")
    axes = figure.subplots()
    for solver, runs in points.items():
        solved, failed = (sorted(run[:2] for run in runs if run[2] == state) for state in (True, False))
        (line,) = axes.loglog(*np.reshape(solved, (-1, 2)).T, "o-", label=solver)
        axes.loglog(*np.reshape(failed, (-1, 2)).T, "x", color=line.get_color(), markersize=9)
    axes.set(xlabel="equations", ylabel="seconds to optimize (× not converged)")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, metadata={"Date": None})


def main(names: list[str]) -> None:
    from plants import PLANTS

    print("| plant | equations | decisions | solver | iterations | set-up (s) | optimize (s) | peak MB | optimum |")
    print("|---|--:|--:|---|--:|--:|--:|--:|---|")
    points: dict[str, list[tuple[int, float, bool]]] = {solver: [] for solver in SOLVERS}
    for plant in names or PLANTS:
        with tempfile.TemporaryDirectory() as folder:
            nl_file, reference = str(Path(folder) / "plant.nl"), None
            size = in_own_process(plant, "export", nl_file)
            for solver in SOLVERS[: 3 + (size["equations"] <= SLSQP_LIMIT)]:
                run = in_own_process(plant, solver, nl_file)
                reference = reference or (run["objective"] if run["status"] == "converged" else None)
                print(table_row(plant, size, solver, run, reference), flush=True)
                points[solver].append((size["equations"], run.get("seconds", TIME_LIMIT), run["status"] == "converged"))
    if not names:
        plot(points, Path(__file__).parents[1] / "docs" / "scaling.svg")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--one"]:
        job = {"auto": run_pivotflow, "paper": run_pivotflow, "export": run_export}.get(sys.argv[3], run_peer)
        outcome = job(*sys.argv[2:])
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
        print(json.dumps({**outcome, "megabytes": peak}))
    else:
        main(sys.argv[1:])
