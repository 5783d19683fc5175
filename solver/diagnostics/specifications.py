"""Say which specifications conflict and which are missing, from the Dulmage-Mendelsohn partition.

Freeing any one specification in the over-determined part, or fixing any one variable in the under-determined
part, repairs the count. Those parts reach far up and down the plant, so the candidates are ranked: what the user
changed last, then what belongs to a unit whose own count is off.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..errors import counted, listing
from ..numerics.model_problem import ModelProblem
from ..structure import dulmage_mendelsohn
from .analysis import freedom_by_owner
from .candidates import Candidate, fixed_in, from_equation, from_variables, home_of, likeliest

SHOWN = 6


class Remark(NamedTuple):
    """What a model has to say of one part's own equations. With `advice`, they are at fault and no specification."""

    text: str
    advice: str = ""


Remarks = Callable[[str, int], Remark | None]  # takes a part and its degrees of freedom


class _Fault(NamedTuple):
    """One side of the partition: `size` specifications too many if `surplus`, and else too few."""

    surplus: bool
    size: int
    candidates: list[Candidate]
    owners: list[str]
    suspects: dict[str, int]  # the owners whose own count is off the same way


def describe_faults(problem: ModelProblem, column_of: np.ndarray, remarks: Remarks, missing_too: bool = True) -> str:
    """The message for a structurally singular system, or "" for a sound one.

    `missing_too` is false when optimizing, where free variables are decisions and no fault.
    """
    surplus = int((column_of < 0).sum())
    missing = (problem.sparsity.shape[1] - len(column_of) + surplus) * missing_too
    if not surplus and not missing:
        return ""
    parts = dulmage_mendelsohn(problem.sparsity.matrix(), column_of)
    store, freedom, faults = problem.store, _freedom(problem), []
    if surplus:
        constraints = dict.fromkeys(problem.system.locate(row)[0] for row in problem.rows[parts.over_rows].tolist())
        candidates = from_variables(store, fixed_in(problem, parts.over_rows))
        candidates += [from_equation(store, c) for c in constraints if not c.owner]
        faults.append(_fault(True, surplus, candidates, [c.owner for c in constraints], freedom))
    if missing:
        columns = parts.under_columns[parts.under_columns < len(problem.unknowns)]
        faults.append(_fault(False, missing, from_variables(store, problem.unknowns[columns]), [], freedom))

    suspects = {owner for fault in faults for owner in fault.suspects}
    owners = dict.fromkeys(owner for fault in faults for owner in fault.owners)
    said = {owner: remark for owner in owners if (remark := remarks(owner, freedom.get(owner, 0)))}
    to_blame = [remark for owner, remark in said.items() if remark.advice and (owner in suspects or not suspects)]
    if to_blame:
        return _blame(to_blame)
    lines = ["The number of specifications is right, but they are in the wrong places."] * (surplus == missing)
    for fault in faults:
        lines.append(_heading(fault))
        lines += [said[owner].text for owner in fault.suspects if owner in said][:2]
        shown = likeliest(fault.candidates, fault.suspects, fault.size, fault.surplus)
        lines.append(f"These {'conflict' if fault.surplus else 'are undetermined'}, likeliest first:")
        lines += [f"  {c.text}" for c in shown[:SHOWN]]
    return "\n".join([*lines, _advice(faults)])


def describe_faults_for_optimizer(problem: ModelProblem, column_of: np.ndarray, remarks: Remarks, named: bool) -> str:
    """The same for an optimization, where a variable that lacks its equation would pass for a decision.

    If the decisions are `named`, the user means each of them.
    """
    if (column_of < 0).any():
        # Surplus equations of the user's may merely repeat each other; surplus specifications are a mistake.
        rows = dulmage_mendelsohn(problem.sparsity.matrix(), column_of).over_rows
        if len(fixed_in(problem, rows)):
            return describe_faults(problem, column_of, remarks, missing_too=False)
    freedom = _freedom(problem)
    if named or min(freedom.values(), default=0) < 0:  # what one part lacks, another may supply
        return ""
    said = [remarks(owner, count) for owner, count in freedom.items() if count > 0]
    return _blame([remark for remark in said if remark and remark.advice])


def _freedom(problem: ModelProblem) -> dict[str, int]:
    """Degrees of freedom by part, with each equation from `require` counted toward the part that it acts on."""
    freedom = freedom_by_owner(problem)
    if freedom.pop("", 0) and freedom:
        for constraint in problem.system.constraints:
            if not constraint.owner and constraint.enabled and constraint.relation.sense == "==":
                owner = home_of(problem.store, constraint)[0]
                if owner in freedom:
                    freedom[owner] -= constraint.residual.size
    return freedom


def _fault(surplus: bool, size: int, candidates: list[Candidate], owners: list[str], freedom: dict[str, int]) -> _Fault:
    owners = list(dict.fromkeys([*owners, *(c.owner for c in candidates)]))
    off = {owner: -count if surplus else count for owner, count in freedom.items()}
    return _Fault(surplus, size, candidates, owners, {o: n for o, n in off.items() if n > 0 and o in owners})


def _blame(remarks: list[Remark]) -> str:
    return "\n".join(line for remark in remarks[:2] for line in remark)


def _heading(fault: _Fault) -> str:
    kind, way = ("Over", "many") if fault.surplus else ("Under", "few")
    count, places = f"{counted(fault.size, 'specification')} too {way}", list(fault.suspects)
    if len(places) == 1:
        return f"{kind}-specified: {places[0]} has {count}."
    return f"{kind}-specified: the model has {count}{f', in {listing(places, most=5)}' * bool(places)}."


def _advice(faults: list[_Fault]) -> str:
    steps = []
    for fault in faults:
        some = "one" if fault.size == 1 else fault.size
        which = "them" if len(faults) == 1 else "those that conflict" if fault.surplus else "the undetermined"
        if not fault.surplus:
            steps.append(f"specify {some} of {which} with fix(value)")
            continue
        equations = [c.is_equation for c in fault.candidates]
        ways = ["free()"] * (not all(equations)) + ["disable()"] * any(equations)
        steps.append(f"{listing(ways, 'or')} {some} of {which}")
    ending = ", or call minimize() to have the optimizer choose" * (not faults[0].surplus)
    ending += ", or leave it out where it is given" * (faults[-1].surplus and faults[-1].size == 1)
    return f"To mend it, {', and '.join(steps)}{ending}."
