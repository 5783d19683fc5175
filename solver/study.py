"""Solve one model for many values of its specifications, here or on an executor's workers."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Generator, Mapping
from concurrent.futures import BrokenExecutor, CancelledError, Future, ThreadPoolExecutor, as_completed
from typing import TYPE_CHECKING, Any, NamedTuple
from uuid import uuid4

import numpy as np

from .errors import InputError, PivotflowError, SpecificationError
from .expressions import Expression
from .graph import evaluate
from .monitor import Monitor
from .pickling import pack, unpack
from .runs import MAX_ITERATIONS, optimize, simulate
from .variables import Variable

if TYPE_CHECKING:
    from .model import Model

TASKS, LONGEST_TASK = 32, 50  # enough tasks to keep workers busy, and few enough cases in each to show progress
_EXTRAPOLATION = (1,), (2, -1), (3, -3, 1)  # the weights of a constant, a line and a parabola
Cases = Mapping[int, list[np.ndarray]]  # by row: a value for each varied specification


class Row(NamedTuple):
    """How one case ended."""

    status: str
    reason: str = ""
    warnings: str = ""
    outputs: np.ndarray | None = None
    optimum: Mapping[str, float] = {}  # the objective and the decisions


class Study:
    """Runs cases on a model, each from the nearest of its recent solutions."""

    def __init__(
        self,
        model: Model,
        varied: list[Variable],
        spans: np.ndarray,
        outputs: list[Expression],
        goal: tuple[Expression | None, float],
        method: str,
    ) -> None:
        self.model, self._varied, self._spans = model, varied, spans
        self._outputs, self._goal, self._method = outputs, goal, method
        self._start = model._store.value.copy()
        memory = int(np.clip(1e7 // len(self._start), 1, 200))
        self._points: deque[np.ndarray] = deque(maxlen=memory)
        self._solutions: deque[np.ndarray] = deque(maxlen=memory)

    def run(self, values: list[np.ndarray]) -> Row:
        model, store, (objective, sign) = self.model, self.model._store, self._goal
        point = np.concatenate([value.ravel() for value in values]) / self._spans
        store.value[:] = self._start_for(point) if self._points else self._start
        for variable, value in zip(self._varied, values):
            store.value[variable._indices] = value
        doubts = model._doubts = []
        try:
            with np.errstate(all="ignore"):
                if objective is None:
                    result = simulate(model, Monitor())
                else:
                    result = optimize(model, objective, sign, self._method, None, Monitor(MAX_ITERATIONS))[0]
        except SpecificationError:  # no value can mend that
            raise
        except PivotflowError as error:
            return Row(str(error.result.status) if error.result else "invalid", str(error))
        except Exception as error:  # a unit's own code may fail at some values
            return Row("error", f"{type(error).__name__}: {error}")
        self._points.append(point)
        self._solutions.append(store.value.copy())
        found = evaluate(*self._outputs)
        outputs = np.concatenate([np.zeros(0), *(np.ravel(found[id(output)]) for output in self._outputs)])
        optimum = {} if result.objective is None else {"objective": result.objective, **result.decisions}
        return Row(str(result.status), "", "\n".join([*doubts, *result.broken_limits]), outputs, optimum)

    def _start_for(self, point: np.ndarray) -> np.ndarray:
        """The nearest solution, extrapolated if others lie at equal steps behind it, as they do on a grid."""
        store, points = self.model._store, np.array(self._points)
        distances = abs(points - point).sum(axis=1)
        nearest = int(np.flatnonzero(distances <= 1.001 * distances.min())[-1])
        line = [self._solutions[nearest]]
        for steps in range(2, len(_EXTRAPOLATION) + 1):
            gaps = abs(points - point - steps * (points[nearest] - point)).sum(axis=1)
            if not gaps.min() < 0.01 * distances[nearest]:
                break
            line.append(self._solutions[int(gaps.argmin())])
        predicted = line[0] + np.dot(_EXTRAPOLATION[len(line) - 1], np.subtract(line, line[0]))
        return np.where((store.lower < predicted) & (predicted < store.upper), predicted, line[0])


def run_on(executor: Any, study: Study, cases: Cases) -> Generator[dict[int, Row], None, None]:
    """Hand out runs of consecutive cases, and yield their rows as they finish."""
    if hasattr(executor, "get_executor"):  # a Dask client
        executor = executor.get_executor(pure=False)
    try:
        packed, key = pack(study, study.model._LINKED, isinstance(executor, ThreadPoolExecutor)), uuid4().hex
    except Exception as error:
        raise InputError(
            f"The model cannot be copied to the executor's workers: {error}. Keep open files, locks and the like "
            "out of its units, or leave out executor=."
        ) from error
    numbers, size = list(cases), min(len(cases) // TASKS + 1, LONGEST_TASK)
    tasks: dict[Future[dict[int, Row]], list[int]] = {}
    try:
        for first in range(0, len(numbers), size):
            share = numbers[first : first + size]
            try:
                tasks[executor.submit(_run_task, key, packed, {k: cases[k] for k in share})] = share
            except BrokenExecutor as error:
                yield _lost(share, error)
            except RuntimeError as error:
                raise InputError(f"The executor takes no work: {error}. Pass one that is running.") from error
        for task in as_completed(tasks):
            yield _rows(task, tasks[task])
    finally:
        for task in tasks:
            task.cancel()


def _rows(task: Future[dict[int, Row]], share: list[int]) -> dict[int, Row]:
    try:
        return task.result()
    except SpecificationError:
        raise
    except (Exception, CancelledError) as error:
        return _lost(share, error)


def _lost(share: list[int], error: BaseException) -> dict[int, Row]:
    reason = f"The executor returned no result ({type(error).__name__}: {error}). Sweep these cases again."
    return dict.fromkeys(share, Row("lost", reason))


_worker = threading.local()  # each thread keeps its own copy of the latest study, compiled and warm


def _run_task(key: str, packed: bytes, cases: Cases) -> dict[int, Row]:
    if getattr(_worker, "key", None) != key:
        _worker.study, _worker.key = unpack(packed), key
    return {number: _worker.study.run(values) for number, values in cases.items()}
