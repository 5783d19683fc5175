"""Exact derivatives of a solution or an optimum by its specifications.

The specifications join the decisions, so one null space holds both. At an optimum the decisions then follow from
the optimality conditions, differentiated with the active set held.
"""

from __future__ import annotations

import warnings
from typing import Any, NamedTuple

import numpy as np
from pandas import DataFrame
from scipy.linalg import null_space
from scipy.sparse import csr_array

from ..compiler.lowering import lower
from ..compiler.program import Program
from ..diagnostics.specifications import describe_faults
from ..errors import InputError, SpecificationError, listing
from ..numerics.basis import Basis
from ..numerics.model_problem import ModelProblem
from ..numerics.problem import Point
from ..runs.equations import EquationSet
from ..runs.run import Optimum
from ..sqp.kink_bounds import KinkBounds
from ..symbolic.store import Store
from ..symbolic.variables import indices_of
from .selection import Lookup, listed, named_outputs, specification

UNDETERMINED = "the equations do not determine them, as happens in an empty stream or at an infinite slope"


class Variant(NamedTuple):
    """The derivatives under one reading of what is ambiguous. They exist where all readings agree."""

    table: np.ndarray
    cause: str


def sensitivity(equations: EquationSet, last_optimum: Optimum | None, find: Lookup, of: Any, wrt: Any) -> DataFrame:
    store = equations.store
    equations.prepare()
    row_names, outputs = named_outputs(store, find, of)
    parameters = _parameters(store, find, wrt)
    optimum = last_optimum if last_optimum and last_optimum.still_holds(equations) else None
    if optimum:
        problem = equations.problem(limits=True, goal=optimum.goal)
    else:
        problem = _solved_problem(equations, was_optimized=last_optimum is not None)
    x = optimum.outcome.point.x if optimum else problem.start
    if not outputs:
        raise InputError("of= is empty. Name at least one expression, such as [heater.duty].")
    program = Program(store, [lower(output.node) for output in outputs])

    with store.draft("value"):
        variants, natural = _derivatives(problem, x, program, parameters, optimum)
        for across in _across_kinks(problem, x):
            names = listing(map(problem.column_name, np.flatnonzero(across != x).tolist()))
            table = _derivatives(problem, across, program, parameters, optimum)[0][0].table
            variants.append(Variant(table, f"there is a phase boundary or other kink at {names}"))
    table, undefined, causes = variants[0].table, np.zeros(natural.shape, dtype=bool), []
    for other, cause in variants:
        differs = ~(abs(other - table) <= 1e-4 * abs(table) + 1e-6 * natural)
        causes += [cause] * bool((differs & ~undefined).any())
        undefined |= differs
    if causes:
        names = listing(name for name, row in zip(row_names, undefined) if row.any())
        reason = "; ".join(dict.fromkeys(causes))
        message = f"Derivatives of {names} are undefined and given as NaN: {reason}. Move a specification slightly."
        warnings.warn(message, RuntimeWarning, stacklevel=3)
    return DataFrame(np.where(undefined, np.nan, table) + 0.0, row_names, [store.name(i) for i in parameters])


def _parameters(store: Store, find: Lookup, wrt: Any) -> np.ndarray:
    indices = [np.ravel(indices_of(specification(store, find, item))) for item in listed(wrt)]
    if not indices:
        raise InputError("wrt= is empty. Name at least one fixed variable, such as [heater.T].")
    return np.concatenate(indices)


def _solved_problem(equations: EquationSet, was_optimized: bool) -> ModelProblem:
    problem = equations.problem(limits=False)
    faults = describe_faults(problem, problem.pivots(), equations.guide)
    if faults and was_optimized:
        raise InputError("The model has changed since it was optimized. Call minimize() or maximize() again.")
    if faults:
        raise SpecificationError(f"Sensitivities need a solution or an optimum, and there is neither.\n{faults}")
    if stale := equations.staleness():
        raise InputError(f"There is nothing to differentiate: {stale}")
    return problem


def _across_kinks(problem: ModelProblem, x: np.ndarray) -> list[np.ndarray]:
    """x moved across some of the kinks that it sits on. One kink can mask another, so every two are also parted."""
    across = KinkBounds(problem).other_side(x)
    if across is None:
        return []
    kinks = np.flatnonzero(across != x)
    bits = [np.arange(len(kinks)) >> bit & 1 for bit in range((len(kinks) - 1).bit_length())]
    halves = [kinks[bit == side] for bit in bits for side in (1, 0)]
    return [*(np.where(np.isin(np.arange(len(x)), half), across, x) for half in halves), across]


def _derivatives(
    problem: ModelProblem,
    x: np.ndarray,
    outputs: Program,
    parameters: np.ndarray,
    optimum: Optimum | None,
) -> tuple[list[Variant], np.ndarray]:
    """The variants at x, and the natural size of their entries."""
    store, program, n = problem.store, problem.system.program, len(x)
    point = Point(problem, x)
    basis = Basis(point, optimum.outcome.pivoted if optimum else np.arange(n))  # pyright: ignore[reportArgumentType]
    distinct, repeats = np.unique(parameters, return_inverse=True)
    sizes = np.maximum(abs(store.value[distinct]), store.nominal[distinct])
    r, p = len(basis.decisions), len(distinct)

    # Rows: the problem's variables, then the parameters. Columns: the decisions, then the parameters.
    directions = np.zeros((n + p, r + p))
    directions[:n, :r] = basis.null_space() * point.scale[:, None]
    directions[n:, r:] = np.diag(sizes)
    entries, inconsistent = program.linearize()[1], np.zeros(p, dtype=bool)
    for k, index in enumerate(distinct):
        taken = program.variables[program.columns] == index
        column = np.bincount(program.rows[taken], entries[taken], program.size)[problem.rows] * sizes[k]
        directions[:n, r + k] = basis.solve(column)
        inconsistent[k] = point.norm(column + point.times(directions[:n, r + k])) > 1e-6
    position = problem.column_of.copy()
    position[distinct] = n + np.arange(p)

    entries, places = outputs.linearize()[1], position[outputs.variables[outputs.columns]]
    kept = places >= 0
    gradients = csr_array((entries[kept], (outputs.rows[kept], places[kept])), (outputs.size, n + p))
    effects = gradients @ directions
    natural = (abs(gradients) @ np.concatenate([point.scale, sizes]))[:, None] / sizes

    if optimum:
        responses = _responses(problem, point, optimum, directions, position, r)
    else:  # a decision here is a variable that a singular Jacobian leaves open
        responses = [Variant(np.zeros((r, p)), UNDETERMINED), Variant(np.ones((r, p)), UNDETERMINED)]
    effects[:, r:][:, inconsistent] = np.nan
    tables = [((effects[:, r:] + effects[:, :r] @ moves) / sizes, cause) for moves, cause in responses]
    return [Variant(table[:, repeats], cause) for table, cause in tables], natural[:, repeats]


def _responses(
    problem: ModelProblem,
    point: Point,
    optimum: Optimum,
    directions: np.ndarray,
    position: np.ndarray,
    r: int,
) -> list[Variant]:
    """How the optimal decisions follow the parameters: with the binding limits, and with those merely touched too."""
    outcome, program, objective = optimum.outcome, problem.system.program, problem.objective_program
    assert objective and outcome.multipliers is not None and outcome.bound_multipliers is not None
    terms = abs(problem.gradient(point.x)[1] * point.scale).sum()
    weights = np.zeros(program.size)
    weights[problem.rows] = outcome.multipliers
    hessian = program.curvature(weights, directions, position[program.variables])
    hessian += objective.curvature(np.ones(1), directions, position[objective.variables])
    size = abs(hessian[:r]).max(initial=0)
    hessian /= max(size, terms, 1e-300)

    scaled = directions[: len(point.x)] / point.scale[:, None]
    binding = abs(outcome.bound_multipliers * point.scale) > 1e-6 * max(terms, size)
    on_bound = np.minimum(point.x - problem.lower, problem.upper - point.x) <= 1e-6 * point.scale
    touching = on_bound & ~binding & ~problem.physical & (abs(scaled).max(axis=1) > 1e-9)
    active_sets, responses = [(binding, UNDETERMINED)], []
    if touching.any():
        names = listing(problem.column_name(k).removeprefix("slack of ") for k in np.flatnonzero(touching).tolist())
        active_sets.append((binding | touching, f"the active set changes here, at the limit or bound of {names}"))
    for active, cause in active_sets:
        rows = scaled[active]
        kkt = np.block([[hessian[:r, :r], rows[:, :r].T], [rows[:, :r], np.zeros((len(rows),) * 2)]])
        sides = -np.vstack([hessian[:r, r:], rows[:, r:]])
        solution = np.linalg.lstsq(kkt, sides, rcond=1e-9)[0] if kkt.size else sides
        unmet = abs(kkt @ solution - sides).max(axis=0, initial=0) > 1e-5 * (1 + abs(sides).max(axis=0, initial=0))
        moves = np.where(unmet, np.nan, solution[:r])
        responses.append(Variant(moves, cause))
        flat = null_space(kkt, 1e-9)[:r] if kkt.size else kkt
        if abs(flat).max(initial=0) > 1e-3:
            responses.append(Variant(moves + flat.sum(axis=1, keepdims=True), "the optimum is not a single point"))
    return responses
