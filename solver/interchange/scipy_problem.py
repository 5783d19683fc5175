"""SciPy's callables, bounds and constraints, presented as a `Problem`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.sparse import csc_array, csr_array, issparse, vstack

from ..compiler.program import finite
from ..errors import InputError
from ..numerics.problem import Problem, Sparsity
from ..numerics.steep import finite_slopes
from ..symbolic.variables import default_nominal

# Relative steps. The first is about the cube root of the rounding error, which balances it against truncation.
DIFFERENCE_STEP = 6e-6
NESTED_DIFFERENCE_STEP = 1e-4  # about the fourth root, for differences of slopes that are differences themselves


class Function:
    """A user's function with bounds on its values. It remembers its latest point, and counts its calls."""

    def __init__(self, function: Any, jacobian: object, hessian: object, low: Any = 0.0, high: Any = 0.0) -> None:
        self._function = function
        self.low, self.high = low, high
        self.jacobian: Any = jacobian if callable(jacobian) else None
        self.hessian: Any = hessian if callable(hessian) else None  # (x, weights) -> a matrix or an operator
        self._latest: tuple[bytes, np.ndarray] = b"", np.zeros(0)
        self.error = ""  # the latest that was taken for an undefined value
        self.calls = self.jacobian_calls = 0

    def __call__(self, x: np.ndarray) -> np.ndarray:
        if self._latest[0] != x.tobytes():
            self.calls += 1
            try:
                values = _real(self._function(x.copy())).ravel()
            except (ArithmeticError, ValueError) as error:
                # The math module raises where NumPy returns NaN. At the start, any error is the user's to see.
                if self.calls == 1:
                    raise
                self.error = f"{type(error).__name__}: {error}"
                values = np.full(len(self._latest[1]), np.nan)
            if self.calls > 1 and len(values) != len(self._latest[1]):
                raise InputError(
                    f"A function returned {len(self._latest[1])} values at one point and {len(values)} at another. "
                    "Make it return as many everywhere."
                )
            self._latest = x.tobytes(), values
        return self._latest[1]

    def derivatives(self, x: np.ndarray, lower: np.ndarray, upper: np.ndarray, scale: np.ndarray) -> Any:
        self.jacobian_calls += 1
        values = self(x)
        if self.jacobian:
            return _as_jacobian(self.jacobian(x.copy()), len(values), len(x))
        latest = self._latest
        matrix = np.zeros((len(values), len(x)))
        for k in np.flatnonzero(upper > lower).tolist():
            # A tiny guess gives a step so short that rounding swallows its effect. Then a usual one is taken.
            usual = min(upper[k] - lower[k], 1.0)
            for size in (scale[k], usual) if scale[k] < 1e-3 * usual else (scale[k],):
                step = DIFFERENCE_STEP * size
                matrix[:, k] = self._difference(x, k, values, x[k] - lower[k], upper[k] - x[k], step)
                if (abs(matrix[:, k]) * size > 1e-8 * abs(values)).any():
                    break
        self._latest = latest
        return matrix

    def _difference(self, x: np.ndarray, k: int, values: np.ndarray, below: float, above: float, h: float) -> Any:
        """A second-order difference that stays within the bounds, and on the side where the function is defined."""

        def at(shift: float) -> np.ndarray:
            moved = x.copy()
            moved[k] += shift
            return self(moved)

        slope = (at(h) - at(-h)) / (2 * h) if min(below, above) > 1.01 * h else np.nan
        # Failing that, two steps to one side, the roomier first. The odd 0.01 keeps rounding from crossing a bound.
        for side in sorted((min(h, above / 2.01), -min(h, below / 2.01)), key=abs, reverse=True):
            if side and not np.isfinite(slope).all():
                slope = (4 * (at(side) - values) - (at(2 * side) - values)) / (2 * side)
        return slope


def _real(values: Any) -> np.ndarray:
    """Python gives a complex number for a root of a negative one, where NumPy gives NaN."""
    values = np.asarray(values)
    return np.array(np.where(values.imag == 0, values.real, np.nan) if np.iscomplexobj(values) else values, float)


def _as_jacobian(given: Any, rows: int, columns: int) -> Any:
    """A vector is read row by row. A matrix must have the right shape, as a reshaped transpose is another matrix."""
    matrix: Any = given if issparse(given) else _real(given)
    axes = [size for size in matrix.shape if size != 1]
    is_whole_vector = len(axes) <= 1 and np.prod(axes) == rows * columns
    if not is_whole_vector and axes != [rows, columns]:
        advice = " Transpose it." if matrix.shape == (columns, rows) else ""
        raise InputError(
            f"A Jacobian has shape {matrix.shape}, but must have shape {rows, columns}: "
            f"a row for each value, and a column for each variable.{advice}"
        )
    return matrix.reshape(rows, columns)


def as_functions(constraints: Any) -> list[Function]:
    if constraints is None:
        return []
    is_one = isinstance(constraints, dict | str) or not np.iterable(constraints)
    return [_as_function(item) for item in ([constraints] if is_one else constraints)]


def _as_function(constraint: Any) -> Function:
    if isinstance(constraint, LinearConstraint):
        matrix = csr_array(constraint.A)
        return Function(lambda x: matrix @ x, lambda x: matrix, lambda x, v: None, constraint.lb, constraint.ub)
    if isinstance(constraint, NonlinearConstraint):
        return Function(constraint.fun, constraint.jac, constraint.hess, constraint.lb, constraint.ub)
    kind = str(constraint.get("type")).lower() if isinstance(constraint, dict) and "fun" in constraint else None
    if kind not in ("eq", "ineq"):
        raise InputError(
            "A constraint is a LinearConstraint, a NonlinearConstraint, or a dict with 'fun' and a 'type' of 'eq' or "
            f"'ineq', not {constraint!r}."
        )
    args = constraint.get("args", ())
    function, jacobian = (with_args(constraint.get(key), args) for key in ("fun", "jac"))
    return Function(function, jacobian, None, 0.0, 0.0 if kind == "eq" else np.inf)


def with_args(function: object, args: Sequence[Any]) -> Callable[..., Any] | None:
    return (lambda *leading: function(*leading, *args)) if callable(function) else None


def as_bounds(bounds: Any, n: int) -> tuple[np.ndarray, np.ndarray]:
    if isinstance(bounds, Bounds):
        low, high = bounds.lb, bounds.ub
    else:
        pairs = _pairs(() if bounds is None else bounds) or [(None, None)]
        low = [-np.inf if lower is None else np.asarray(lower).item() for lower, _ in pairs]
        high = [np.inf if upper is None else np.asarray(upper).item() for _, upper in pairs]
    if np.size(low) not in (1, n) or np.size(high) not in (1, n):
        raise InputError(f"There are {np.size(low)} bounds for {n} variables. Give one pair for each.")
    low, high = (np.full(n, np.ravel(side), dtype=float) for side in (low, high))
    if not (low <= high).all():
        raise InputError(f"The lower bound of x[{np.argmin(low <= high)}] is not below its upper bound.")
    return low, high


def _pairs(bounds: Any) -> list[tuple[Any, Any]]:
    try:
        return [(lower, upper) for lower, upper in bounds]
    except (TypeError, ValueError):
        raise InputError("bounds takes a pair (lower, upper) for each variable, or Bounds(lowers, uppers).") from None


class SciPyProblem(Problem):
    """Variables whose bounds coincide are left out. Rows with two different bounds get a slack."""

    def __init__(self, objective: Function, constraints: list[Function], x0: np.ndarray, bounds: Any) -> None:
        self.objective_function = objective
        self.constraints = constraints
        self._low, self._high = as_bounds(bounds, len(x0))
        self._full = np.clip(x0, self._low, self._high)
        self._nominal = default_nominal(self._full, self._low, self._high)
        self.free = np.flatnonzero(self._high > self._low)
        if len(objective(self._full)) != 1:
            raise InputError("The objective function must return one number.")
        sizes = [len(constraint(self._full)) for constraint in constraints]
        self._ends = np.cumsum([0, *sizes])
        low = np.concatenate([[], *(np.broadcast_to(c.low, size) for c, size in zip(constraints, sizes))])
        high = np.concatenate([[], *(np.broadcast_to(c.high, size) for c, size in zip(constraints, sizes))])
        if not (low <= high).all():
            raise InputError("A constraint's lower bound is not below its upper bound.")
        self.slack_rows = np.flatnonzero(high > low)
        self._targets = np.where(high > low, 0.0, low)
        self.lower = np.concatenate([self._low[self.free], low[self.slack_rows]])
        self.upper = np.concatenate([self._high[self.free], high[self.slack_rows]])
        self.start = np.clip(np.concatenate([self._full[self.free], 0.0 * self.slack_rows]), self.lower, self.upper)
        self.nominal = np.concatenate([self._nominal[self.free], np.ones(len(self.slack_rows))])
        self.stride = np.full(len(self.start), np.inf)
        self.physical = np.zeros(len(self.start), dtype=bool)
        self.has_curvature = all(function.hessian for function in (objective, *constraints))
        if not all(function.jacobian for function in (objective, *constraints)):
            self.difference_step = NESTED_DIFFERENCE_STEP
        self._keys = np.zeros(0, dtype=int)  # of the Jacobian's entries: column * rows + row
        self._sparsity: Sparsity | None = None

    def expanded(self, x: np.ndarray) -> np.ndarray:
        """The user's vector of variables."""
        full = self._full.copy()
        full[self.free] = x[: len(self.free)]
        return full

    def derivatives(self, function: Function, x: np.ndarray) -> Any:
        full = self.expanded(x)
        return function.derivatives(full, self._low, self._high, np.maximum(abs(full), self._nominal))

    def residuals(self, x: np.ndarray) -> np.ndarray:
        full = self.expanded(x)
        residuals = np.concatenate([[], *(constraint(full) for constraint in self.constraints)]) - self._targets
        residuals[self.slack_rows] -= x[len(self.free) :]
        return residuals

    def jacobian(self, x: np.ndarray) -> tuple[np.ndarray, Sparsity, np.ndarray]:
        residuals, m = self.residuals(x), len(self._targets)
        found = self._constraint_slopes(x).tocoo()
        slopes = finite_slopes(
            self, x, found.data, found.col, lambda near: self._constraint_slopes(near)[found.row, found.col]
        )
        keys = found.col.astype(int) * m + found.row
        if self._sparsity is None or not np.isin(keys, self._keys).all():  # the pattern is all entries seen so far
            self._keys = np.union1d(self._keys, keys)
            columns, rows = np.divmod(self._keys, max(m, 1))
            self._sparsity = Sparsity(rows, columns, (m, len(self.free))).with_slacks(self.slack_rows)
        entries = np.concatenate([np.zeros(len(self._keys)), -np.ones(len(self.slack_rows))])
        entries[np.searchsorted(self._keys, keys)] = slopes
        self._linearized = self.expanded(x)
        return residuals, self._sparsity, entries

    def _constraint_slopes(self, x: np.ndarray) -> Any:
        blocks = [csr_array(self.derivatives(constraint, x)) for constraint in self.constraints]
        matrix = csc_array(vstack(blocks) if blocks else (0, len(self._full)), dtype=float)[:, self.free]
        matrix.sum_duplicates()
        return matrix

    def _objective_slopes(self, x: np.ndarray) -> np.ndarray:
        row = self.derivatives(self.objective_function, x)
        return (row.toarray() if issparse(row) else row)[0, self.free]

    def objective(self, x: np.ndarray) -> float:
        return float(self.objective_function(self.expanded(x))[0])

    def gradient(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        columns = np.arange(len(self.free))
        gradient = np.zeros(len(x))
        gradient[columns] = finite_slopes(self, x, self._objective_slopes(x), columns, self._objective_slopes)
        self._linearized = self.expanded(x)
        return self.objective(x), gradient

    def curvature(self, multipliers: np.ndarray, directions: np.ndarray, scale: np.ndarray) -> np.ndarray:
        moves = np.zeros((len(self._full), directions.shape[1]))
        moves[self.free] = (directions * scale[:, None])[: len(self.free)]
        total = np.zeros((moves.shape[1],) * 2)
        for function, weights in zip([self.objective_function, *self.constraints], [None, *self.split(multipliers)]):
            matrix: Any = function.hessian(self._linearized.copy(), weights)
            if matrix is not None:
                if not issparse(matrix) and not hasattr(matrix, "matvec"):
                    matrix = finite(np.atleast_2d(matrix))
                total += moves.T @ np.asarray(matrix @ moves)
        return (total + total.T) / 2

    def split(self, per_row: np.ndarray) -> list[np.ndarray]:
        """One array per constraint."""
        return [per_row[a:b] for a, b in zip(self._ends, self._ends[1:])]
