"""Say which specifications conflict and which are missing, from the Dulmage-Mendelsohn partition.

Freeing any one specification in the over-determined part, or fixing any one variable in the under-determined
part, repairs the count. Those parts reach far up and down the plant, so the candidates are ranked: what the user
changed last, then what belongs to a unit whose own count is off.
"""

from __future__ import annotations

from itertools import islice
from typing import NamedTuple, Protocol

import numpy as np

from ..errors import counted, listing
from ..numerics.model_problem import ModelProblem
from ..structure import dulmage_mendelsohn, unmatched_columns
from .analysis import freedom_by_owner
from .candidates import Candidate, fixed_in, from_equation, from_variables, home_of, likeliest
from .pinned import pinned_variables

SHOWN = 6


class Remark(NamedTuple):
    """What a model has to say of one part's own equations. With `advice`, they are at fault and no specification."""

    text: str
    advice: str = ""


class Adviser(Protocol):
    """What a model knows beyond its equations. `Guide` describes these methods."""

    def remark(self, owner: str, freedom: int) -> Remark | None: ...
    def omissions(self, undetermined: np.ndarray, optimizing: bool) -> list[str]: ...


class _Fault(NamedTuple):
    """One side of the partition: `size` specifications too many if `surplus`, and else too few."""

    surplus: bool
    size: int
    candidates: list[Candidate]
    owners: list[str]
    suspects: dict[str, int]  # the owners whose own count is off the same way


def describe_faults(problem: ModelProblem, column_of: np.ndarray, adviser: Adviser, missing_too: bool = True) -> str:
    """The message for a structurally singular system, or "" for a sound one.

    `missing_too` is false when optimizing, where free variables are decisions and no fault.
    """
    surplus = int((column_of < 0).sum())
    missing = problem.sparsity.shape[1] - len(column_of) + surplus if missing_too else 0
    if not surplus and not missing:
        return ""
    parts = dulmage_mendelsohn(problem.sparsity, column_of)
    store = problem.store
    freedom = _freedom(problem)
    faults = []
    lines = []
    if surplus:
        constraints = dict.fromkeys(problem.system.locate(row)[0] for row in problem.rows[parts.over_rows].tolist())
        candidates = from_variables(store, fixed_in(problem, parts.over_rows))
        candidates += [from_equation(store, c) for c in constraints if not c.owner]
        faults.append(_fault(True, surplus, candidates, [c.owner for c in constraints], freedom))
    if missing:
        columns = parts.under_columns[parts.under_columns < len(problem.unknowns)]
        faults.append(_fault(False, missing, from_variables(store, problem.unknowns[columns]), [], freedom))
        lines += adviser.omissions(problem.unknowns[columns], optimizing=False)

    suspects = {owner for fault in faults for owner in fault.suspects}
    owners = dict.fromkeys(owner for fault in faults for owner in fault.owners)
    said = {owner: remark for owner in owners if (remark := adviser.remark(owner, freedom.get(owner, 0)))}
    to_blame = [remark for owner, remark in said.items() if remark.advice and (owner in suspects or not suspects)]
    if to_blame:
        return _blame(to_blame)
    if surplus == missing:
        lines.append("The number of specifications is right, but they are in the wrong places.")
    for fault in faults:
        lines.append(_heading(fault))
        lines += [said[owner].text for owner in fault.suspects if owner in said][:2]
        shown = likeliest(fault.candidates, fault.suspects, fault.size, fault.surplus)
        lines.append(f"These {'conflict' if fault.surplus else 'are undetermined'}, likeliest first:")
        lines += [f"  {c.text}" for c in shown[:SHOWN]]
    if surplus:
        in_vain = pinned_variables(problem, column_of)
        lines += [f"{item.name} was freed, but is still held {item.held}." for item in islice(in_vain, 2)]
    return "\n".join([*lines, _advice(faults)])


def describe_faults_for_optimizer(problem: ModelProblem, column_of: np.ndarray, adviser: Adviser, named: bool) -> str:
    """The same for an optimization, where a variable that lacks its equation would pass for a decision.

    If the decisions are `named`, the user means each of them.
    """
    if (column_of < 0).any():
        # Surplus equations of the user's may merely repeat each other; surplus specifications are a mistake.
        rows = dulmage_mendelsohn(problem.sparsity, column_of).over_rows
        if len(fixed_in(problem, rows)):
            return describe_faults(problem, column_of, adviser, missing_too=False)
    for pinned in pinned_variables(problem, column_of):
        if pinned.is_out_of_bounds:
            return f"{pinned.name}: {pinned.reason}"
    if named or not any(group.owner for group in problem.store.groups):  # the rest is about a model's parts
        return ""
    if omissions := _omitted_for_optimizer(problem, column_of, adviser):
        return "\n".join([*omissions, "To have the optimizer choose it, call free(lower, upper) on it."])
    freedom = _freedom(problem)
    if min(freedom.values(), default=0) < 0:  # what one part lacks, another may supply
        return ""
    said = [adviser.remark(owner, count) for owner, count in freedom.items() if count > 0]
    return _blame([remark for remark in said if remark and remark.advice])


def _omitted_for_optimizer(problem: ModelProblem, column_of: np.ndarray, adviser: Adviser) -> list[str]:
    """What is still undetermined once the decisions that the user has freed are set."""
    decisions = unmatched_columns(column_of, problem.sparsity.shape[1])
    is_freed = problem.store.changed_at[problem.unknowns[decisions]] > 0
    if is_freed.all():
        return []
    rest = problem.held(decisions[is_freed])
    columns = dulmage_mendelsohn(rest.sparsity, rest.pivots()).under_columns
    return adviser.omissions(rest.unknowns[columns], optimizing=True)


def _freedom(problem: ModelProblem) -> dict[str, int]:
    """Degrees of freedom by part, with each equation from `require` counted toward the part that it acts on."""
    freedom = freedom_by_owner(problem)
    if freedom.pop("", 0) and freedom:
        for constraint in problem.system.constraints:
            if not constraint.owner and constraint.enabled and constraint.sense == "==":
                owner = home_of(problem.store, constraint)[0]
                if owner in freedom:
                    freedom[owner] -= constraint.size
    # A part does not lack an equation that was left out because it follows from the others.
    for constraint in problem.system.constraints:
        if constraint.is_redundant and freedom.get(constraint.owner, 0) > 0:
            freedom[constraint.owner] = max(freedom[constraint.owner] - constraint.size, 0)
    return freedom


def _fault(surplus: bool, size: int, candidates: list[Candidate], owners: list[str], freedom: dict[str, int]) -> _Fault:
    owners = list(dict.fromkeys([*owners, *(c.owner for c in candidates)]))
    off = {owner: -count if surplus else count for owner, count in freedom.items()}
    return _Fault(surplus, size, candidates, owners, {o: n for o, n in off.items() if n > 0 and o in owners})


def _blame(remarks: list[Remark]) -> str:
    return "\n".join(line for remark in remarks[:2] for line in remark)


def _heading(fault: _Fault) -> str:
    kind, way = ("Over", "many") if fault.surplus else ("Under", "few")
    count = f"{counted(fault.size, 'specification')} too {way}"
    places = list(fault.suspects)
    if len(places) == 1:
        return f"{kind}-specified: {places[0]} has {count}."
    where = f", in {listing(places, most=5)}" if places else ""
    return f"{kind}-specified: the model has {count}{where}."


def _advice(faults: list[_Fault]) -> str:
    steps = []
    for fault in faults:
        some = "one" if fault.size == 1 else fault.size
        which = "them" if len(faults) == 1 else "those that conflict" if fault.surplus else "the undetermined"
        if not fault.surplus:
            steps.append(f"specify {some} of {which} with fix(value)")
            continue
        ways = []
        if not all(c.is_equation for c in fault.candidates):
            ways.append("free()")
        if any(c.is_equation for c in fault.candidates):
            ways.append("disable()")
        steps.append(f"{listing(ways, 'or')} {some} of {which}")
    ending = ""
    if not faults[0].surplus:
        ending = ", or call minimize() to have the optimizer choose"
    elif faults[-1].surplus and faults[-1].size == 1:
        ending = ", or leave it out where it is given"
    return f"To mend it, {', and '.join(steps)}{ending}."
