"""Export a model in AMPL's NL format, as in D. M. Gay, "Writing .nl Files" (2005).

The format puts nonlinear constraints before linear ones. Variables come in four groups: nonlinear in both the
constraints and the objective, in the constraints alone, in the objective alone, and linear. Names go to the
customary .row and .col files, so the NL file itself holds only numbers.
"""

from __future__ import annotations

import re
from os import PathLike
from typing import Any

import numpy as np
from scipy.sparse import csr_array, eye_array, vstack

from ..compiler.lowering import lower
from ..compiler.program import Program
from ..compiler.system import System
from ..errors import InputError
from ..files import as_path, atomic_write
from ..numerics.model_problem import ModelProblem
from ..numerics.monitor import Monitor
from ..numerics.problem import Point
from ..runs.equations import EquationSet, Goal
from ..structure import unmatched_columns
from ..symbolic.expressions import Expression, as_expression
from ..symbolic.store import INTERNAL, element_names
from .nl_expressions import ZERO, Graphs

PUSH = 0.01  # how far Ipopt moves its start from the bounds
ROW_SIZE = 64  # of a scaled row's terms; on the examples, Ipopt is less dependable at 1


def write_nl(equations: EquationSet, path: str | PathLike[str], goal: Goal | None) -> None:
    path = as_path(path)
    with equations.store.draft(), np.errstate(all="ignore"):
        equations.prepare()
        if not len(equations.store.unknowns()):
            raise InputError("There is nothing to export, as the model has no free variables. Call free() on some.")
        if not equations.has_solution:
            problem = equations.problem(limits=True)
            decisions = unmatched_columns(problem.pivots(), problem.sparsity.shape[1])
            if simulator := equations.guide.simulator(problem, decisions, Monitor()):
                simulator.start()
        text, rows, columns = _export(equations, *(goal or Goal(as_expression(0.0), 1.0)))
    if re.search("inf|nan", text):
        raise InputError(
            "A constant in the equations or objective is infinite or undefined, which an NL file cannot hold. "
            "Look for log(0), a division by zero or np.inf among the numbers and fixed variables."
        )
    atomic_write(path, text)
    stub = str(path).removesuffix(".nl")
    for suffix, names in ((".row", rows), (".col", columns)):
        atomic_write(stub + suffix, "".join(f"{' '.join(name.splitlines())}\n" for name in names))


def _export(equations: EquationSet, objective: Expression, sign: float) -> tuple[str, list[str], list[str]]:
    """The file's text, and the names of its rows and variables."""
    store, unknowns = equations.store, equations.store.unknowns()
    enabled = [constraint for constraint in equations.constraints if constraint.enabled]
    system = equations.system()
    if not system.enabled().all():
        system = System(store, enabled)
    constraints, target = Graphs(system.program), Graphs(Program(store, [lower(objective.node)]))

    in_constraints, in_objective = (np.isin(unknowns, graphs.nonlinear) for graphs in (constraints, target))
    kinds = np.select([in_constraints & in_objective, in_constraints, in_objective], [0, 1, 2], 3)
    both, constraints_only, objective_only, _ = np.bincount(kinds, minlength=4)
    variables, rows = unknowns[np.argsort(kinds, kind="stable")], np.argsort(~constraints.has_graph, kind="stable")
    number_of = np.full(store.size, -1)
    number_of[variables] = np.arange(len(variables))
    n = len(variables)

    defined, graphs, constants = constraints.write(number_of, n)
    target_defined, [target_graph], [offset] = target.write(number_of, n + len(defined))
    names = [name for group in store.groups for name in element_names(group.name, group.shape, group.labels)]
    names = [names[index] for index in variables.tolist()]
    row_names = [name for c in enabled for name in element_names(c.path, c.residual.shape, c.residual.node.labels)]
    lower_bounds, upper_bounds = store.lower[variables], store.upper[variables]
    start = np.clip(store.value[variables], lower_bounds, upper_bounds)

    # Without the next two steps, Ipopt often fails on a flowsheet even from its optimum. Neither changes the problem.
    problem = equations.problem(limits=True)
    weights = _weights(problem)
    graphs = [g if w == 1 or g == ZERO else f"o2\nn{w!r}\n{g}" for g, w in zip(graphs, weights.tolist())]
    linear = _linear_part(constraints, number_of, n)
    linear.data *= weights.repeat(np.diff(linear.indptr))
    # A physical bound near the start becomes a row, or Ipopt would begin by moving every trace fraction to 1 %.
    physical = problem.physical[problem.column_of[variables]]
    low, high = (np.flatnonzero(physical & (gap < PUSH)) for gap in (start - lower_bounds, upper_bounds - start))
    # Inside a unit such a row says nothing that the equations don't, and a column has thousands.
    unneeded = (store.ranks()[variables] == INTERNAL) & (upper_bounds - lower_bounds == 1)
    lower_bounds[unneeded], upper_bounds[unneeded] = -np.inf, np.inf
    low, high = low[~unneeded[low]], high[~unneeded[high]]
    moved = np.concatenate([low, high])
    signs = np.concatenate([system.signs[rows], np.ones(len(low)), -np.ones(len(high))])
    sides = np.concatenate([0.0 - (weights * constants)[rows], lower_bounds[low], upper_bounds[high]])
    lower_bounds[low], upper_bounds[high] = -np.inf, np.inf
    jacobian = csr_array(vstack([linear[rows], csr_array(eye_array(n))[moved]], format="csr"))
    gradient, m = _linear_part(target, number_of, n), len(signs)
    graphs = [graphs[row] for row in rows.tolist()] + [ZERO] * len(moved)
    row_names = [*(row_names[row] for row in rows.tolist()), *(f"bound of {names[k]}" for k in moved), "objective"]

    # Each count of nonlinear variables is the length of the leading stretch that holds them all.
    leading = both + constraints_only
    header = [
        ("g3 1 1 0", "written by pivotflow"),
        (f" {n} {m} 1 0 {np.count_nonzero(signs == 0)}", "variables, constraints, objectives, ranges, equations"),
        (f" {constraints.has_graph.sum()} {target.has_graph.sum()}", "nonlinear constraints, objectives"),
        (" 0 0", "network constraints"),
        (f" {leading} {leading + objective_only if objective_only else both} {both}", "nonlinear variables"),
        (" 0 0 0 1", "network variables, functions, arithmetic, flags"),
        (" 0 0 0 0 0", "discrete variables"),
        (f" {jacobian.nnz} {gradient.nnz}", "nonzeros in the Jacobian, the gradient"),
        (" " + " ".join(str(max(len(name.encode()) for name in kind)) for kind in (row_names, names)), "longest names"),
        (f" 0 {len(defined)} {len(target_defined)} 0 0", "defined variables"),
    ]
    segments = [
        *(f"{counts}\t# {meaning}\n" for counts, meaning in header),
        *defined,
        *target_defined,
        *(f"C{k}\n{graph}" for k, graph in enumerate(graphs)),
        f"O0 {int(sign < 0)}\n",
        f"o0\n{target_graph}" * int(target.has_graph[0]) + f"n{float(offset)!r}\n",
        f"x{n}\n",
        *(f"{k} {value!r}\n" for k, value in enumerate(start.tolist())),
        "r\n" * bool(m),
        *_ranges(np.where(signs < 0, -np.inf, sides), np.where(signs > 0, np.inf, sides)),
        "b\n",
        *_ranges(lower_bounds, upper_bounds),
        f"k{n - 1}\n",
        *(f"{total}\n" for total in np.bincount(jacobian.indices, minlength=n).cumsum()[:-1].tolist()),
        *_linear_segments("J", jacobian),
        *_linear_segments("G", gradient),
    ]
    return "".join(segments), row_names, names


def _weights(problem: ModelProblem) -> np.ndarray:
    """Scale the units' own rows, by powers of two so that no digit is lost. The user's rows keep their duals."""
    sizes = np.nan_to_num(Point(problem, problem.start).row_size, nan=1.0, posinf=1.0).clip(1e-12, 1e12)
    owned = problem.system.per_row([bool(constraint.owner) for constraint in problem.system.constraints])
    return np.where(owned[problem.rows], ROW_SIZE / 2 ** np.round(np.log2(sizes)), 1.0)


def _linear_part(graphs: Graphs, number_of: np.ndarray, n: int) -> csr_array:
    """The linear coefficients, with an explicit zero for each variable that only a row's graph reads."""
    program, (rows, indices, factors) = graphs.program, graphs.linear
    columns = number_of[program.variables[program.columns]]
    free = columns >= 0
    where = np.concatenate([rows, program.rows[free]]), np.concatenate([number_of[indices], columns[free]])
    return csr_array((np.concatenate([factors, np.zeros(free.sum())]), where), (program.size, n))


def _linear_segments(letter: str, matrix: csr_array) -> list[str]:
    lines = [f"{column} {value!r}\n" for column, value in zip(matrix.indices.tolist(), matrix.data.tolist())]
    ends: Any = matrix.indptr.tolist()
    return [f"{letter}{k} {b - a}\n{''.join(lines[a:b])}" for k, (a, b) in enumerate(zip(ends, ends[1:])) if b > a]


def _ranges(lower: np.ndarray, upper: np.ndarray) -> list[str]:
    forms = ("0 {0!r} {1!r}\n", "1 {1!r}\n", "2 {0!r}\n", "3\n", "4 {0!r}\n")
    kinds = np.where(lower == upper, 4, (lower == -np.inf) + 2 * (upper == np.inf))
    return [forms[kind].format(*pair) for kind, *pair in zip(kinds.tolist(), lower.tolist(), upper.tolist())]
