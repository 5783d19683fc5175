"""Say which specifications conflict and which are missing, from the Dulmage-Mendelsohn partition.

Freeing any one specification in the over-determined part, or fixing any one variable in the under-determined
part, repairs the count. Those parts reach far up and down the plant, so the candidates are ranked: what the user
changed last, then what belongs to a unit whose own count is off, then the usual kinds of specification.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .analysis import freedom_by_owner
from .errors import listing
from .model_problem import ModelProblem
from .store import INTERNAL
from .structure import dulmage_mendelsohn

SHOWN = 6
Remark = Callable[[str, int], str]  # (owner, its degrees of freedom) -> what is wrong with its own equations


class Candidate(NamedTuple):
    changed: int  # when the user last touched it; 0 for never
    owner: str
    rank: int
    text: str


def _count(n: int, noun: str = "specification") -> str:
    return f"{n} {noun}{'' if n == 1 else 's'}"


def conflicting_specifications(problem: ModelProblem, rows: np.ndarray) -> np.ndarray:
    """The fixed variables that appear in some rows, as store indices."""
    program, store = problem.system.program, problem.store
    read = np.unique(program.variables[program.columns[np.isin(program.rows, problem.rows[rows])]])
    return read[store.fixed[read]]


def describe_faults(problem: ModelProblem, column_of: np.ndarray, remark: Remark, missing_too: bool = True) -> str:
    """The message for a structurally singular system, or "" for a sound one.

    `missing_too` is false when optimizing, where free variables are decisions and no fault.
    """
    surplus = int((column_of < 0).sum())
    missing = (problem.sparsity.shape[1] - len(column_of) + surplus) * missing_too
    if not surplus and not missing:
        return ""
    parts = dulmage_mendelsohn(problem.sparsity.matrix(), column_of)
    store, freedom = problem.store, freedom_by_owner(problem)

    def candidate(index: int, text: str) -> Candidate:
        block = store.block(index)
        return Candidate(int(store.touched[index]), block.owner, block.rank, text)

    if surplus == missing:
        lines = ["The number of specifications is right, but they are in the wrong places."]
    else:
        faults = [f"{_count(surplus)} too many"] * bool(surplus) + [f"{_count(missing)} too few"] * bool(missing)
        lines = [f"The model has {' in one place and '.join(faults)}{' in another' * (len(faults) - 1)}."]
    if surplus:
        fixed = conflicting_specifications(problem, parts.over_rows)
        candidates = [candidate(i, f"{store.spoken_name(i)} = {store.quantity(i)}") for i in fixed.tolist()]
        required = {problem.system.locate(int(problem.rows[row]))[0]: None for row in parts.over_rows}
        candidates += [Candidate(c._created, "", 1, f"equation '{c.name}'") for c in required if not c._owner]
        owners = {constraint._owner for constraint in required}
        suspects = {owner: n for owner, n in freedom.items() if n < 0 and owner in owners and owner}
        lines += _section(candidates, suspects, surplus, remark, "These conflict, likeliest first:")
    if missing:
        indices = problem.unknowns[parts.under_columns[parts.under_columns < len(problem.unknowns)]]
        candidates = [candidate(i, store.spoken_name(i)) for i in np.sort(indices).tolist()]
        owners = {c.owner for c in candidates}
        suspects = {owner: n for owner, n in freedom.items() if n > 0 and owner in owners and owner}
        lines += _section(candidates, suspects, missing, remark, "These are undetermined, likeliest first:")
    advice = [f"free() or disable() {surplus} of those that conflict"] * bool(surplus)
    advice += [f"fix(value) {missing} of the undetermined"] * bool(missing)
    ending = ", or call minimize() to have the optimizer choose." if missing and not surplus else "."
    return "\n".join([*lines, f"To mend it, {', and '.join(advice)}{ending}"])


def _section(
    candidates: list[Candidate], suspects: dict[str, int], wanted: int, remark: Remark, title: str
) -> list[str]:
    candidates = [c for c in candidates if c.rank < INTERNAL or c.changed]
    candidates.sort(key=lambda c: (-c.changed, c.owner not in suspects, c.rank))
    changed = [c for c in candidates if c.changed and (c.owner in suspects or not c.owner or not suspects)]
    local = [c for c in candidates if c.owner in suspects and not c.changed]
    usual = [c for c in local if c.rank <= 2]
    # Take turns among the suspect units, so that each is named.
    turn = {id(c): sum(other.owner == c.owner for other in local[:k]) for k, c in enumerate(local[:200])}
    local = sorted((usual if len(usual) + len(changed) > wanted else local)[:200], key=lambda c: turn.get(id(c), 200))
    shown = changed[: SHOWN - 2 * bool(local)] + local
    if not suspects or len(shown) <= wanted:
        shown += [c for c in candidates[: 2 * SHOWN] if c not in shown]
    notes = [note for owner, count in list(suspects.items())[:3] if (note := remark(owner, count))]
    texts = [f"  {c.text}" for c in shown[:SHOWN]]
    if len(suspects) > 3:
        notes.append(f"The count is off in {listing(suspects)}.")
    return [*notes, *([title, *texts] if texts else [])]
