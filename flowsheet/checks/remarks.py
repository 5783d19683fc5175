"""What is wrong with the equations of a unit that the user wrote, as opposed to its specifications."""

from __future__ import annotations

import numpy as np

from ...solver.compiler.system import System
from ...solver.diagnostics.specifications import Remark
from ...solver.errors import counted, listing
from ...solver.numerics.model_problem import ModelProblem
from ...solver.structure import dulmage_mendelsohn, maximum_matching
from ...solver.symbolic.variables import indices_of
from ..network.unit import PlacedUnit, Unit

_LIBRARY = tuple(f"{__name__.partition('.')[0]}.{folder}." for folder in ("units", "flowsheet"))


def remark_on(unit: PlacedUnit, freedom: int) -> Remark | None:
    """`freedom` is the unit's free variables less its equations."""
    kind = type(unit.definition)
    author = kind.equations
    if unit.children or (str(author.__module__).startswith(_LIBRARY) and author is not Unit.equations):
        return None
    store = unit.store
    own = np.array([i for i in unit.own_indices().tolist() if not store.group_of(i).constant], dtype=int)
    declared = {key: np.intersect1d(indices_of(variable), own) for key, variable in unit.variables.items()}
    none = own[:0]
    separate = np.concatenate([none, *(at for key, at in declared.items() if not unit.declared[key].same_as)])
    # The user may specify or decide what the unit declares, and whatever else they have fixed or freed.
    open_to_user = np.union1d(np.concatenate([none, *declared.values()]), own[store.changed_at[own] > 0])
    free = open_to_user[~store.fixed[open_to_user]]

    system = System(store, unit.constraints)
    rows = np.flatnonzero(system.signs == 0)
    found = unit.own_equations
    title = f"{unit.name} ({kind.__name__})"
    for_outlets = len(own) - len(separate) - (len(rows) - found)
    computed = [key for key, at in declared.items() if np.isin(at, separate).all() and not store.fixed[at].all()]
    count = f"{title} has {counted(found, 'equation')} and needs {found + freedom}"
    if found + freedom != for_outlets:
        count += f" as it is specified: its outlets take {for_outlets}"
        if computed:
            count += f", and {listing(computed)} {'is' if len(computed) == 1 else 'are'} free"

    # With every variable of its own free, what is still surplus cannot be cured by a specification.
    repeated = _partition(ModelProblem(system, rows, own))[0]
    unset = _partition(ModelProblem(system, rows, np.setdiff1d(own, open_to_user)))[1]
    change = f"{'Add' if freedom > 0 else 'Remove'} {counted(abs(freedom), 'equation')}"
    if not repeated and freedom <= len(free):
        return Remark(f"{count}. {change}, if its specifications are right.") if freedom else None
    if freedom:
        lines = [f"{count}."]
    else:
        lines = [f"{title} has the {counted(found, 'equation')} it needs, but not the right ones."]
    if repeated:
        lines.append(f"These repeat or contradict each other: {listing(map(repr, repeated), most=5)}.")
    if unset:
        lines.append(f"Nothing determines {listing(unset, most=4)}.")
    advice = f"{change if freedom else 'Replace one of them'} in {kind.__name__}.equations()"
    if freedom > 0:
        advice += ", or specify what is missing with fix(value)"
    return Remark("\n".join(lines), f"{advice}.")


def _partition(problem: ModelProblem) -> tuple[list[str], list[str]]:
    """The labels of the over-determined equations, and the names of the most usual under-determined variables."""
    store = problem.store
    pattern = problem.sparsity
    parts = dulmage_mendelsohn(pattern, maximum_matching(pattern))
    labels = [problem.system.locate(row)[0].name for row in problem.rows[np.sort(parts.over_rows)].tolist()]
    groups = dict.fromkeys(map(store.group_of, problem.unknowns[np.sort(parts.under_columns)].tolist()))
    # Enthalpy and vapour fraction only follow from the rest.
    names = [group.name for group in groups if group.name.endswith((".F", ".z", ".T", ".P"))]
    return list(dict.fromkeys(labels)), names
