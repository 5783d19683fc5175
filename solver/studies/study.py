"""Solve one model for many values of its specifications, here or on an executor's workers."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Generator, Mapping
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ThreadPoolExecutor, as_completed
from typing import Any, NamedTuple, Protocol
from uuid import uuid4

import numpy as np

from ..compiler.lowering import Terms, lower
from ..compiler.program import Program
from ..errors import InputError, PivotflowError, SpecificationError
from ..memo import Memo
from ..numerics.monitor import Monitor
from ..runs.equations import EquationSet, Goal
from ..runs.run import MAX_ITERATIONS, Answer, optimize, simulate
from ..symbolic.expressions import Expression
from ..symbolic.graph import Node
from ..symbolic.variables import Variable, indices_of
from .pickling import pack, unpack

# All five are empirical.
TASKS = 32  # enough to keep workers busy
LONGEST_TASK = 50  # cases; few enough to show progress
MOST_SOLUTIONS = 200  # that are remembered as starting points
MOST_NUMBERS = 1e7  # in those solutions together: 80 MB
ON_GRID = 0.01  # how far a point may lie from its place in a line of equal steps, as a share of one step
_EXTRAPOLATION = (), (1,), (3, -1)  # the weights of earlier differences in a constant, a line and a parabola
Cases = Mapping[int, list[np.ndarray]]  # by row: a value for each varied specification


class DaskClient(Protocol):
    def get_executor(self, **options: Any) -> Executor: ...


class Row(NamedTuple):
    """How one case ended."""

    status: str
    reason: str = ""
    warnings: str = ""
    outputs: np.ndarray | None = None
    optimum: Mapping[str, float] = {}  # the objective and the decisions

    @staticmethod
    def of_failure(error: Exception) -> Row:
        if isinstance(error, PivotflowError):
            return Row(str(error.result.status) if error.result else "invalid", str(error))
        return Row("error", f"{type(error).__name__}: {error}")


class Task(NamedTuple):
    """What to do in each case, and when to give up. With no goal, it is to simulate."""

    goal: Goal | None
    method: str
    max_iterations: int | None
    time_limit: float | None

    def run(self, equations: EquationSet) -> Answer:
        if self.goal is None:
            return simulate(equations, Monitor(self.max_iterations, self.time_limit))
        iterations = MAX_ITERATIONS if self.max_iterations is None else self.max_iterations
        return optimize(equations, self.goal, self.method, None, Monitor(iterations, self.time_limit))


class Study:
    """Runs cases on a model, each from the nearest of its recent solutions."""

    def __init__(
        self,
        equations: EquationSet,
        varied: list[Variable],
        spans: np.ndarray,
        outputs: list[Expression],
        task: Task,
    ) -> None:
        self.equations = equations
        self._varied = varied
        self._spans = spans
        self._outputs = [output.node for output in outputs]
        self._compiled = Memo()
        self._task = task
        self._start = equations.store.value.copy()
        memory = int(np.clip(MOST_NUMBERS // len(self._start), 1, MOST_SOLUTIONS))
        self._points = np.zeros((len(spans), 0))  # a column for each solution
        self._solutions: deque[np.ndarray] = deque(maxlen=memory)

    def run(self, values: list[np.ndarray]) -> Row:
        equations, store = self.equations, self.equations.store
        point = np.concatenate([value.ravel() for value in values]) / self._spans
        store.value[:] = self._start_for(point) if self._solutions else self._start
        for variable, value in zip(self._varied, values):
            store.value[indices_of(variable)] = value
        try:
            with store.draft() as run, np.errstate(all="ignore"):
                result, doubts, _ = self._task.run(equations)
                run.commit()
        except SpecificationError:  # no value can mend that
            raise
        except Exception as error:  # a unit's own code may fail at some values, too
            return Row.of_failure(error)
        self._solutions.append(store.value.copy())
        self._points = np.concatenate([self._points, point[:, None]], axis=1)[:, -len(self._solutions) :]
        program = self._compiled.recall("outputs", None, lambda: Program(store, [*map(lower, self._outputs)]))
        with np.errstate(all="ignore"):
            outputs = program.values()
        optimum = {} if result.objective is None else {"objective": result.objective, **result.decisions}
        return Row(str(result.status), "", "\n".join([*map(str, doubts), *result.broken_limits]), outputs, optimum)

    def _start_for(self, point: np.ndarray) -> np.ndarray:
        """The nearest solution, extrapolated if others lie at equal steps behind it, as they do on a grid."""
        store = self.equations.store
        offsets = self._points - point[:, None]
        distances = abs(offsets).sum(axis=0)
        nearest = int((distances <= 1.001 * distances.min()).nonzero()[0][-1])  # of near ties, the latest
        line = [self._solutions[nearest]]
        for steps in range(2, len(_EXTRAPOLATION) + 1):
            gaps = abs(offsets - steps * offsets[:, nearest, None]).sum(axis=0)
            if not gaps.min() < ON_GRID * distances[nearest]:
                break
            line.append(self._solutions[int(gaps.argmin())])
        predicted = line[0]
        for weight, earlier in zip(_EXTRAPOLATION[len(line) - 1], line[1:]):
            predicted = predicted + weight * (line[0] - earlier)
        return np.where((store.lower < predicted) & (predicted < store.upper), predicted, line[0])


def check_executor(executor: object) -> None:
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise InputError(f"executor= takes a concurrent.futures executor or a Dask Client, not {executor!r}.")


def run_on(executor: Executor | DaskClient, study: Study, cases: Cases) -> Generator[dict[int, Row], None, None]:
    """Hand out runs of consecutive cases, and yield their rows as they finish."""
    pool = _as_executor(executor)
    linked = (Node, Terms, *study.equations.guide.linked_types)
    try:
        packed = pack(study, linked, local=isinstance(pool, ThreadPoolExecutor))
    except Exception as error:
        raise InputError(
            f"The model cannot be copied to the executor's workers: {error}. Keep open files, locks and the like "
            "out of its units, or leave out executor=."
        ) from error
    key = uuid4().hex
    numbers = list(cases)
    size = min(len(cases) // TASKS + 1, LONGEST_TASK)
    tasks: dict[Future[dict[int, Row]], list[int]] = {}
    try:
        for first in range(0, len(numbers), size):
            share = numbers[first : first + size]
            try:
                tasks[pool.submit(_run_task, key, packed, {k: cases[k] for k in share})] = share
            except BrokenExecutor as error:
                yield _lost(share, error)
            except RuntimeError as error:
                raise InputError(f"The executor takes no work: {error}. Pass one that is running.") from error
        for task in as_completed(tasks):
            yield _rows(task, tasks[task])
    finally:
        for task in tasks:
            task.cancel()


def _as_executor(executor: Any) -> Executor:
    if not hasattr(executor, "get_executor"):
        return executor
    if getattr(executor, "status", None) in ("closing", "closed"):
        raise InputError("The Dask client is closed, so it takes no work. Make a new Client, or leave out executor=.")
    return executor.get_executor(pure=False)


def _rows(task: Future[dict[int, Row]], share: list[int]) -> dict[int, Row]:
    try:
        return task.result()
    except SpecificationError:
        raise
    except (Exception, CancelledError) as error:
        return _lost(share, error)


def _lost(share: list[int], error: BaseException) -> dict[int, Row]:
    reason = f"The executor returned no result ({type(error).__name__}: {error}). Run these cases again."
    return dict.fromkeys(share, Row("lost", reason))


_worker = threading.local()  # each thread keeps its own copy of the latest study, compiled and warm


def _run_task(key: str, packed: bytes, cases: Cases) -> dict[int, Row]:
    if getattr(_worker, "key", None) != key:
        _worker.study = unpack(packed)
        _worker.key = key
    return {number: _worker.study.run(values) for number, values in cases.items()}
