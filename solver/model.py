"""`Model`: variables, equations, and the verbs that act on them."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeVar, cast, overload

import numpy as np

from .diagnostics.analysis import Structure
from .diagnostics.decisions import choose_pivots
from .diagnostics.specifications import describe_faults
from .errors import InputError, check_new_name, suggestion
from .estimation.estimate import Estimate
from .interchange.cases import load, save
from .numerics.monitor import Monitor, check_limits
from .result import Result
from .runs.equations import EquationSet, Goal
from .runs.run import MAX_ITERATIONS, Answer, Optimum, optimize, simulate
from .sqp.methods import Replay
from .strategies.guide import Guide
from .symbolic.constraints import Constraint, UnnamedConstraint, is_in_force
from .symbolic.dimensions import warn_unless_si
from .symbolic.expressions import Expression, Relation, as_expression
from .symbolic.measures import Measure
from .symbolic.store import Store, VariableGroup
from .symbolic.variables import Variable, declare

if TYPE_CHECKING:
    from pandas import DataFrame

    from .estimation.fit_result import Fit
    from .estimation.reconciliation import Reconciliation

    Data = DataFrame | str | PathLike[str] | Mapping[Any, Any]

MAX_FIT_ITERATIONS = 5000
Outcome = TypeVar("Outcome", Answer, Estimate)


class Model:
    """A set of variables and equations, to simulate or to optimize.

    >>> model = Model()
    >>> x = model.variable("x", 2, guess=1, lower=0)
    >>> _ = model.require(x[0] * x[1] == 4)
    >>> round(model.minimize(x.sum()).objective, 6)
    4.0
    """

    def __init__(self) -> None:
        self._store = Store()
        self._equations = EquationSet(self._store, [], Guide())
        self._variables: dict[str, Variable] = {}
        self._required = 0
        self._result: Result | None = None
        self._optimum: Optimum | None = None
        self._estimate: Estimate | None = None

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
        """Add a variable, and return it.

        Parameters
        ----------
        name
            By which messages, paths and saved cases know it.
        shape
            As NumPy's; a scalar by default.
        guess
            Its starting value, which also tells its size if that is below 1.
        lower, upper
            Its bounds.
        unit
            The SI unit that it is held in, against which typed values such as "25 °C" are checked.
        """
        check_new_name(name, "variable", self._names())
        sizes = np.atleast_1d(shape)
        if sizes.size and (sizes.dtype.kind not in "iu" or (sizes < 1).any()):
            raise InputError(f"The shape of {name} is {shape!r}, not positive whole numbers. Give a value as guess=.")
        warn_unless_si(unit, name)
        group = VariableGroup(name, tuple(sizes.tolist()), Measure(unit))
        self._variables[name] = declare(self._store, group, guess, lower, upper)
        return self._variables[name]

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
        """Add equations or limits. The handle that it returns can `disable()` them again.

        Parameters
        ----------
        relation
            `a == b`, `a <= b` or `a >= b`, of scalars or arrays.
        name
            By which results and messages call it.
        """
        if name:
            constraint = Constraint(self._store, relation, str(name))
        else:
            constraint = UnnamedConstraint(self._store, relation, self._required + 1)
        self._equations.constraints.append(constraint)
        self._required += 1
        return constraint

    def analyze(self, decisions: Sequence[Variable] | None = None) -> Structure:
        """Count equations and variables, choose the decisions and find the blocks, without solving.

        Parameters
        ----------
        decisions
            As for `minimize`.
        """
        problem = self._equations.problem(limits=True)
        column_of = choose_pivots(problem, decisions)
        return Structure(
            problem, column_of, describe_faults(problem, column_of, self._equations.guide, missing_too=False)
        )

    def solve(self, *, max_iterations: int | None = None, time_limit: float | None = None) -> Result:
        """Simulate: find the one state that the equations allow. Limits are reported if broken, not enforced.

        Parameters
        ----------
        max_iterations, time_limit
            When to give up: after so many Newton iterations, or so many seconds.
        """
        return self._run(partial(simulate, self._equations), max_iterations, time_limit).result

    def minimize(
        self,
        objective: Any,
        method: str | Replay = "auto",
        decisions: Sequence[Variable] | None = None,
        *,
        max_iterations: int = MAX_ITERATIONS,
        time_limit: float | None = None,
    ) -> Result:
        """Find a local minimum within the bounds and limits.

        Parameters
        ----------
        objective
            A scalar expression, or its path. A constant asks for any point that meets the limits.
        method
            "auto", or "paper" for the 1982 algorithm with the additions that docs/algorithm.md lists: trial points
            are bent toward the equations once half a step has failed, and it shares with "auto" the exchange of
            pivoted variables, the restoration and the handling of kinks.
        decisions
            The variables to treat as decisions. By default those that you freed, and then the usual specifications.
        max_iterations, time_limit
            When to give up: after so many iterations of the SQP, or so many seconds.
        """
        run = partial(optimize, self._equations, Goal(self._scalar(objective), 1.0), method, decisions)
        return self._run(run, max_iterations, time_limit).result

    def maximize(
        self,
        objective: Any,
        method: str | Replay = "auto",
        decisions: Sequence[Variable] | None = None,
        *,
        max_iterations: int = MAX_ITERATIONS,
        time_limit: float | None = None,
    ) -> Result:
        """Find a local maximum. The parameters are those of `minimize`."""
        run = partial(optimize, self._equations, Goal(self._scalar(objective), -1.0), method, decisions)
        return self._run(run, max_iterations, time_limit).result

    def sensitivity(self, of: Any, wrt: Any) -> DataFrame:
        """Exact total derivatives, a row per element of `of` and a column per fixed variable in `wrt`.

        They are those of the optimum after `minimize` or `maximize`, and otherwise those of the solution.
        An undefined derivative is NaN, with a warning.

        Parameters
        ----------
        of
            A list of expressions or paths, or a dict that names them.
        wrt
            A list of fixed variables or their paths.
        """
        from .studies.sensitivity import sensitivity

        with np.errstate(all="ignore"):
            return sensitivity(self._equations, self._optimum, self.__getitem__, of, wrt)

    def sweep(
        self,
        cases: Mapping[Any, Any] | DataFrame | str | PathLike[str],
        outputs: Mapping[str, Any] | Sequence[str] | None = None,
        executor: Any = None,
        *,
        minimize: Any = None,
        maximize: Any = None,
        method: str = "auto",
        max_iterations: int | None = None,
        time_limit: float | None = None,
    ) -> DataFrame:
        """Simulate, or optimize, many cases, and return a row for each. The model stays as it was.

        Parameters
        ----------
        cases
            A grid `{path: values}` of fixed variables, or a DataFrame or data file with a column per path.
        outputs
            A list of expressions or paths, or a dict that names them. By default all that is computed.
        executor
            A `concurrent.futures` executor or a Dask client, to share the cases out.
        minimize, maximize, method
            An objective for each case, and the method as for `minimize`.
        max_iterations, time_limit
            When to give up on a case, as for `solve` and `minimize`. Its row then says so, and the sweep goes on.
        """
        from .studies.study import Task
        from .studies.sweep import sweep

        check_limits(max_iterations, time_limit)
        task = Task(self._goal(minimize, maximize), method, max_iterations, time_limit)
        return sweep(self._equations, self.__getitem__, cases, outputs, executor, task)

    def fit(
        self,
        data: Data,
        parameters: Any,
        inputs: Any = None,
        measured: Any = None,
        sigma: Any = None,
        *,
        bounds: Mapping[Any, tuple[Any, Any]] | None = None,
        loss: str = "linear",
        max_iterations: int | None = MAX_FIT_ITERATIONS,
        time_limit: float | None = None,
    ) -> Fit:
        """Estimate parameters by least squares, from experiments that the model simulates. A failure changes nothing.

        Parameters
        ----------
        data
            A DataFrame, or a CSV or Excel file, with a row per experiment. A header may give a unit, as in "T (°C)".
        parameters
            A list of fixed variables or their paths. They start from their values, and keep the fitted ones.
        inputs
            `{column: fixed variable or path}`, for what differs between the experiments.
        measured
            `{column: expression or path}`. A missing reading is skipped, and counted.
        sigma
            The readings' standard deviation, or a dict of them by column. Each is a number in the unit of its column's
            header, text such as "0.2 K" or "2 % of reading", a list with one for each row, or the name of a column.
            Without it all readings weigh the same in SI, and the residuals show how exact they are.
        bounds
            `{parameter: (lower, upper)}`, in place of the variable's own. None leaves a side as it is.
        loss
            "linear" for plain least squares; or "huber", "soft_l1" or "cauchy", which discount wild readings.
        max_iterations, time_limit
            When to give up: after so many steps in the parameters, or so many seconds.

        Examples
        --------
        >>> model = Model()
        >>> k, t = model.variable("k"), model.variable("t")
        >>> k.fix(1)
        >>> t.fix(0)
        >>> runs = {"t": [1, 2, 4], "left": [0.61, 0.36, 0.14]}
        >>> fit = model.fit(runs, parameters=[k], inputs={"t": t}, measured={"left": np.exp(-k * t)})
        >>> fit.parameters.loc["k", ["value", "std"]].round(3).tolist()
        [0.501, 0.006]
        """
        from .estimation.fit import Request, fit

        check_limits(max_iterations, time_limit)
        steps = MAX_FIT_ITERATIONS if max_iterations is None else max_iterations
        request = Request(data, parameters, inputs, measured, sigma, bounds, loss, steps)
        run = partial(fit, self._equations, self.__getitem__, request)
        return cast("Fit", self._run(run, None, time_limit).found)  # the fit counts its own steps

    @overload
    def reconcile(self, readings: Data, *, max_iterations: int = ..., time_limit: Any = ...) -> Reconciliation: ...
    @overload
    def reconcile(
        self,
        readings: Data,
        sigma: Any,
        *,
        measured: Any = ...,
        inputs: Any = ...,
        outputs: Any = ...,
        executor: Any = ...,
        max_iterations: int = ...,
        time_limit: Any = ...,
    ) -> Any: ...
    def reconcile(
        self,
        readings: Data,
        sigma: Any = None,
        *,
        measured: Any = None,
        inputs: Any = None,
        outputs: Any = None,
        executor: Any = None,
        max_iterations: int = MAX_ITERATIONS,
        time_limit: float | None = None,
    ) -> Reconciliation | DataFrame:
        """Adjust readings as little as their errors allow, so that they satisfy the equations and bounds.

        A specification with a reading is adjusted too, and one without counts as exact. Given one set of readings, the
        model keeps the reconciled values, and a `Reconciliation` comes back. Given a table of many time stamps, a
        DataFrame with a row for each comes back, and the model stays as it was.

        Parameters
        ----------
        readings
            `{path: (reading, sigma)}`, or a table or file with the columns path, reading and sigma. Or, with `sigma`,
            a table or file with a row per time stamp and a column per meter; or one such row, as a dict or a Series.
        sigma, measured, inputs
            As for `fit`. Without `measured`, the columns are named by their paths.
        outputs, executor
            As for `sweep`: what to estimate besides the readings, and where to share out the rows.
        max_iterations, time_limit
            When to give up on a set of readings, as for `minimize`.

        Examples
        --------
        >>> model = Model()
        >>> feed, top, bottom = (model.variable(name) for name in ("feed", "top", "bottom"))
        >>> _ = model.require(feed == top + bottom)
        >>> result = model.reconcile({"feed": (100, 1), "top": (41, 1), "bottom": (62, 1)})
        >>> result.table["value"].round(6).tolist(), round(result.chi_square, 6), result.suspects
        ([101.0, 40.0, 61.0], 3.0, [])
        """
        from .estimation.reading_sets import Request
        from .estimation.reconcile import reconcile
        from .estimation.series import reconcile_rows

        check_limits(max_iterations, time_limit)
        request = Request(readings, measured, sigma, inputs, outputs, executor, max_iterations, time_limit)
        if not request.is_one_set:
            return reconcile_rows(self._equations, self.__getitem__, request)
        run = partial(reconcile, self._equations, self.__getitem__, request)
        return cast("Reconciliation", self._run(run, max_iterations, time_limit).found)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the values, specifications and bounds to the JSON file at `path`."""
        save(self._equations, path)

    def load(self, path: str | PathLike[str], *, partial: bool = False) -> list[str]:
        """Read what `save` wrote.

        Parameters
        ----------
        path
            The file.
        partial
            Load what matches this model and return the names that don't, and do not refuse the file for them.
        """
        mismatched = load(self._equations, path, partial)
        self._result = self._optimum = self._estimate = None
        return mismatched

    def write_nl(self, path: str | PathLike[str], minimize: Any = None, maximize: Any = None) -> None:
        """Export the model as an AMPL NL file, with the present values as its starting point.

        Parameters
        ----------
        path
            The file. The names of its rows and variables go to .row and .col files beside it.
        minimize, maximize
            The objective, if there is to be one.
        """
        from .interchange.nl import write_nl

        write_nl(self._equations, path, self._goal(minimize, maximize))

    def __repr__(self) -> str:
        equations = sum(c.size for c in self._equations.constraints if is_in_force(c))
        return f"<Model: {equations} equations and limits in {len(self._store.unknowns())} free variables>"

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_optimum": None}

    def _run(self, run: Callable[[Monitor], Outcome], max_iterations: int | None, time_limit: float | None) -> Outcome:
        """The run works on a draft of the values, flags and bounds, which becomes the model's only if it succeeds."""
        check_limits(max_iterations, time_limit)
        with self._store.draft() as draft, Monitor(max_iterations, time_limit) as monitor, np.errstate(all="ignore"):
            outcome = run(monitor)
            for warning in outcome.warnings:
                warnings.warn(warning, stacklevel=3)
            draft.commit()
        self._result = outcome.result
        if isinstance(outcome, Estimate):
            self._optimum, self._estimate = None, outcome
        else:
            self._optimum = outcome.optimum
        return outcome

    def _goal(self, minimize: Any, maximize: Any) -> Goal | None:
        if minimize is not None and maximize is not None:
            raise InputError("Give minimize= or maximize=, not both.")
        if maximize is not None:
            return Goal(self._scalar(maximize), -1.0)
        return None if minimize is None else Goal(self._scalar(minimize), 1.0)

    def _scalar(self, objective: Any) -> Expression:
        if isinstance(objective, Relation):
            raise InputError("The objective is a comparison. Pass that to require(), and an expression here.")
        objective = self[objective] if isinstance(objective, str) else objective
        expression = as_expression(objective)
        if expression.size != 1:
            raise InputError(f"The objective must be one number, but has shape {expression.shape}. Use .sum().")
        if expression.node.store not in (self._store, None):
            raise InputError("The objective uses the variables of another model.")
        return expression
