"""`Model`: variables, equations, and the verbs that act on them."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from .analysis import Structure, choose_pivots
from .constraints import Constraint, System
from .errors import InputError, suggestion
from .expressions import Expression, Relation, as_expression
from .graph import CONSTANT
from .lowering import Terms, lower
from .model_problem import ModelProblem
from .monitor import Monitor, Outcome
from .program import Program
from .result import Result
from .runs import MAX_ITERATIONS, Optimum, optimize, simulate
from .simulation import solve_square
from .specifications import Remark, describe_faults
from .sqp import Replay
from .store import Block, Measure, Store
from .variables import Variable, declare

if TYPE_CHECKING:
    from pandas import DataFrame


class Model:
    """A set of variables and equations, to simulate or to optimize.

    >>> model = Model()
    >>> x = model.variable("x", 2, guess=1, lower=0)
    >>> _ = model.require(x[0] * x[1] == 4)
    >>> round(model.minimize(x.sum()).objective, 6)
    4.0
    """

    _LINKED: tuple[type, ...] = (Expression, Terms)  # what forms chains too long for a plain pickle
    _doubts: list[str] | None = None  # in a sweep, collects what would otherwise be warnings

    def __init__(self) -> None:
        self._store = Store()
        self._variables: dict[str, Variable] = {}
        self._constraints: list[Constraint] = []
        self._required = 0
        self._result: Result | None = None
        self._optimum: Optimum | None = None
        self._compiled: dict[str, Any] = {}

    def variable(
        self,
        name: str,
        shape: int | Sequence[int] = (),
        guess: Any = None,
        lower: Any = None,
        upper: Any = None,
        *,
        unit: str | None = None,
    ) -> Variable:
        """Add a scalar or array variable. With an SI `unit`, values typed for it are checked against that unit."""
        self._check_name(name, "variable")
        sizes = np.atleast_1d(shape)
        if sizes.size and (sizes.dtype.kind not in "iu" or (sizes < 1).any()):
            raise InputError(f"The shape of {name} is {shape!r}, not positive whole numbers. Give a value as guess=.")
        block = Block(name, tuple(sizes.tolist()), Measure(unit))
        self._variables[name] = declare(self._store, block, guess, lower, upper)
        return self._variables[name]

    def _check_name(self, name: str, kind: str) -> None:
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"A {kind} needs a name, as text, but was given {name!r}.")
        if name in self._names():
            raise InputError(f"The name {name!r} is already in use. Give this {kind} another.")

    def _names(self) -> Mapping[str, Any]:
        return self._variables

    def __getitem__(self, path: str) -> Any:
        """Look something up by its path, such as "x", "x[3]" or "H101.T"."""
        if not isinstance(path, str):
            raise InputError(f"A path is text such as 'H101.T', not {path!r}.")
        indexed = re.fullmatch(r"(.+?)\[((?:[^=\[\]]|\[[^\]]*\])+)\]", path)
        if path in self._names() or not indexed:
            return self._find(path)
        item, inside = self._find(indexed[1]), indexed[2].strip()
        rest = inside.split(",", max(getattr(item, "ndim", 1), 1) - 1)
        try:
            keys = [int(key) if re.fullmatch(r"\s*-?\d+\s*", key) else key.strip(" '\"") for key in rest]
            return item[keys[0] if len(keys) == 1 else tuple(keys)]
        except (IndexError, TypeError):
            raise InputError(f"{indexed[1]} has no element [{inside}].") from None

    def _find(self, path: str) -> Any:
        if path not in self._names():
            raise InputError(f"Nothing here is named {path!r}.{suggestion(path, self._names())}")
        return self._names()[path]

    def require(self, relation: Relation, name: str | None = None) -> Constraint:
        """Add equations `a == b`, or limits `a <= b` or `a >= b`. The handle can `disable()` them again."""
        constraint = Constraint(self._store, relation, str(name) if name else self._default_name(relation))
        self._constraints.append(constraint)
        self._required += 1
        return constraint

    def _default_name(self, relation: Relation) -> str:
        number = self._required + 1
        if not isinstance(relation, Relation):
            return f"equation {number}"
        kind = f"{'equation' if relation.sense == '==' else 'limit'} {number}"
        simple = isinstance(relation.left, Variable) and relation.left.size and relation.right._op is CONSTANT
        return f"{kind} on {relation.left._title()}" if simple else kind

    def analyze(self, decisions: Sequence[Variable] | None = None) -> Structure:
        """Count equations and variables, choose the decisions and find the blocks, without solving."""
        problem = self._problem(limits=True)
        column_of = choose_pivots(problem, decisions)
        return Structure(problem, column_of, describe_faults(problem, column_of, self._remark, missing_too=False))

    def solve(self, *, max_iterations: int | None = None, time_limit: float | None = None) -> Result:
        """Simulate: find the one state that the equations allow. Limits are reported if broken, not enforced."""
        with self._run(max_iterations, time_limit) as monitor:
            self._result, self._optimum = simulate(self, monitor), None
        return self._result

    def minimize(
        self,
        objective: Any,
        method: str | Replay = "auto",
        decisions: Sequence[Variable] | None = None,
        *,
        max_iterations: int = MAX_ITERATIONS,
        time_limit: float | None = None,
    ) -> Result:
        """Find a local minimum. `method` is "auto", or "paper" for the 1982 algorithm as published."""
        with self._run(max_iterations, time_limit) as monitor:
            self._result, self._optimum = optimize(self, self._scalar(objective), 1.0, method, decisions, monitor)
        return self._result

    def maximize(
        self,
        objective: Any,
        method: str | Replay = "auto",
        decisions: Sequence[Variable] | None = None,
        *,
        max_iterations: int = MAX_ITERATIONS,
        time_limit: float | None = None,
    ) -> Result:
        """Find a local maximum, as `minimize` finds a minimum."""
        with self._run(max_iterations, time_limit) as monitor:
            self._result, self._optimum = optimize(self, self._scalar(objective), -1.0, method, decisions, monitor)
        return self._result

    def sensitivity(self, of: Any, wrt: Any) -> DataFrame:
        """Exact total derivatives, a row per element of `of` and a column per fixed variable in `wrt`.

        They are those of the optimum after `minimize` or `maximize`, and otherwise those of the solution. `of` is
        a list of expressions or paths, or a dict that names them. An undefined derivative is NaN, with a warning.
        """
        from .sensitivity import sensitivity

        with np.errstate(all="ignore"):
            return sensitivity(self, of, wrt)

    def sweep(
        self,
        cases: Mapping[Any, Any] | DataFrame,
        outputs: Mapping[str, Any] | Sequence[str] | None = None,
        executor: Any = None,
        *,
        minimize: Any = None,
        maximize: Any = None,
        method: str = "auto",
    ) -> DataFrame:
        """Simulate, or optimize, each case of a grid `{path: values}` or each row of a DataFrame."""
        from .sweep import sweep

        return sweep(self, cases, outputs, executor, minimize, maximize, method)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the values, specifications and bounds to a JSON file."""
        from .cases import save

        save(self, path)

    def load(self, path: str | PathLike[str], *, partial: bool = False) -> list[str]:
        """Read what `save` wrote. With `partial`, load what matches and return the names that don't."""
        from .cases import load

        return load(self, path, partial)

    def write_nl(self, path: str | PathLike[str], minimize: Any = None, maximize: Any = None) -> None:
        """Export the model as an AMPL NL file, with the present values as its starting point.

        The names of its rows and variables go to .row and .col files beside it.
        """
        from .nl import write_nl

        write_nl(self, path, minimize, maximize)

    def __repr__(self) -> str:
        equations = sum(c._residual.size for c in self._constraints if c.enabled)
        return f"<Model: {equations} equations and limits in {len(self._unknowns())} free variables>"

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_compiled": {}, "_optimum": None}

    @contextmanager
    def _run(self, max_iterations: int | None, time_limit: float | None) -> Iterator[Monitor]:
        """Put everything back if a run fails or is interrupted."""
        for name, limit in (("max_iterations", max_iterations), ("time_limit", time_limit)):
            if limit is not None and not (isinstance(limit, int | float | np.number) and limit >= 0):
                raise InputError(f"{name} must be a number, zero or more, but is {limit!r}.")
        before = self._store.snapshot()
        try:
            with Monitor(max_iterations, time_limit) as monitor, np.errstate(all="ignore"):
                yield monitor
        except BaseException:
            self._store.restore(before)
            raise

    @contextmanager
    def _preserved(self) -> Iterator[None]:
        """Work on the model, and leave it as it was."""
        store, attributes = self._store, dict(vars(self))
        before, spoken = store.snapshot(), dict(store.spoken)
        try:
            yield
        finally:
            store.restore(before)
            store.spoken, self.__dict__ = spoken, attributes

    def _scalar(self, objective: Any) -> Expression:
        if isinstance(objective, Relation):
            raise InputError("The objective is a comparison. Pass that to require(), and an expression here.")
        objective = self[objective] if isinstance(objective, str) else objective
        expression = as_expression(objective)
        if expression.size != 1:
            raise InputError(f"The objective must be one number, but has shape {expression.shape}. Use .sum().")
        if expression._store not in (self._store, None):
            raise InputError("The objective uses the variables of another model.")
        return expression

    def _unknowns(self) -> np.ndarray:
        store = self._store
        return np.flatnonzero(~store.fixed[: store.size] & (store.alias[: store.size] == np.arange(store.size)))

    def _cached(self, slot: str, key: Any, make: Callable[[], Any]) -> Any:
        if slot not in self._compiled or self._compiled[slot][0] != key:
            self._compiled[slot] = key, make()
        return self._compiled[slot][1]

    def _system(self) -> System:
        """All constraints, compiled again only when one has been added or streams have been joined."""
        key = len(self._constraints), self._store.merges
        return self._cached("system", key, lambda: System(self._store, self._constraints))

    def _problem(self, limits: bool, objective: Expression | None = None, sign: float = 1.0) -> ModelProblem:
        """The enabled equations, with or without the limits, in the free variables."""
        self._prepare()
        system, unknowns = self._system(), self._unknowns()
        rows = np.flatnonzero(system.enabled() & ((system.signs == 0) | limits))
        key = system, self._store.size, rows.tobytes(), unknowns.tobytes()
        slot = "with limits" if limits else "equations"
        problem = self._cached(slot, key, lambda: ModelProblem(system, rows, unknowns, None, self._settler()))
        if objective is not None:

            def compiled() -> tuple[Program, Expression]:  # the expression is kept so that its id stays its own
                return Program(self._store, [lower(objective if sign > 0 else -objective)]), objective

            problem.objective_program = self._cached("objective", (id(objective), sign, system), compiled)[0]
        problem.refresh()
        return problem

    # What follows is overridden by models that know their physics.

    def _prepare(self) -> None:
        """Bring the specifications up to date, and refuse a model that is unfinished."""

    def _apply_defaults(self) -> None:
        """Fix or release the specifications that hold unless the user says otherwise."""

    def _settler(self) -> Callable[[], None] | None:
        """A function that improves the store's values at each trial point."""
        return None

    def _solve_square(self, problem: ModelProblem, monitor: Monitor) -> Outcome:
        return solve_square(problem, monitor)

    def _find_start(self, problem: ModelProblem, decisions: np.ndarray, monitor: Monitor) -> Callable[[], None] | None:
        """Put a starting point for the optimizer in the store.

        If it is a simulation, return a function that simulates again at the store's values of the decisions.
        """
        return None

    def _find_other_start(
        self, problem: ModelProblem, decisions: np.ndarray, monitor: Monitor, start: np.ndarray, failed: bool
    ) -> Callable[[], None] | None:
        """Like `_find_start`, if the store holds the end of a run that its `start` may have trapped."""
        return None

    def _immaterial(self) -> np.ndarray:
        """Store indices of variables that may be undetermined in the present state."""
        return np.zeros(0, dtype=int)

    def _remark(self, owner: str, freedom: int) -> Remark | None:
        """What is wrong with a part's own equations."""
        return None

    def _cause(self, outcome: Outcome) -> str:
        """The physical cause of a failure, if one is recognized, with what to do as its last sentence."""
        return ""

    def _verify(self, result: Result) -> None:
        """Check an answer by another route. Raise if it is impossible."""

    def _has_solution(self) -> bool:
        """Whether the values come from a solution, even if a specification has changed since."""
        return self._result is not None

    def _loaded(self, solved: bool) -> None:
        """A case has been loaded."""
