"""What to say of choices that have not been made, or could not be."""

from __future__ import annotations

import numpy as np

from ..errors import counted, listing
from ..numerics.model_problem import ModelProblem, model_problem_of
from ..numerics.monitor import Outcome
from ..structure import dulmage_mendelsohn
from ..symbolic.choices import open_choices
from ..symbolic.store import Store
from .failures import describe_failure


def describe_undecided(store: Store) -> str:
    """Why the model cannot be used as it stands, or "" if every choice has a number."""
    undecided = [index for index in open_choices(store).tolist() if not store.guessed[index]]
    if not undecided:
        return ""
    example = undecided[0]
    return (
        f"{_with_ranges(store, undecided)} {'is' if len(undecided) == 1 else 'are'} still to be chosen. "
        "Call minimize() or maximize() with an objective first, or give whole numbers: in place of the ranges, "
        f"or as in {store.name(example)}.fix({store.value[example]:g})."
    )


def note_on_surplus(problem: ModelProblem, column_of: np.ndarray) -> str:
    """A line to add where a part with a choice has too many specifications, as the user may count on it to meet one."""
    store = problem.store
    rows = problem.rows[dulmage_mendelsohn(problem.sparsity, column_of).over_rows]
    owners = {problem.system.constraint_at(row).owner for row in rows.tolist()}
    names = [store.name(index) for index in open_choices(store).tolist() if store.group_of(index).owner in owners]
    if not names:
        return ""
    return f"\nWhole numbers, such as {names[0]}, cannot meet an equation exactly. Make it a limit, with <= or >=."


def describe_no_design(relaxed: Outcome, indices: np.ndarray, tried: int) -> list[str]:
    """After a search that ended at the `relaxed` outcome, whose values the store holds, and `tried` some designs."""
    store = model_problem_of(relaxed.point).store
    numbers = listing(f"{store.name(index)} = {store.value[index]:.4g}" for index in indices.tolist())
    lines = [f"No design was found with {_with_ranges(store, indices.tolist())}."]
    if relaxed.point.is_feasible(1e-3) and not relaxed.explanation:
        lines.append(
            f"The equations and limits can be met with {numbers}, but no solution was found for the "
            f"{counted(tried, 'design')} with whole numbers that came nearest."
        )
    else:
        lines += [f"With {numbers}:", *(relaxed.explanation or describe_failure(relaxed, None, None))]
    return [*lines, "Not every design was tried. Widen the ranges or ask for less, or fix() one that you know to work."]


def _with_ranges(store: Store, indices: list[int]) -> str:
    return listing(f"{store.name(index)} from {store.lower[index]:g} to {store.upper[index]:g}" for index in indices)
