"""The statistics of a fit, and what is to be said of it in words."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np
from pandas import DataFrame, Index, Series
from scipy.special import chdtrc, ndtri, stdtrit

from ..errors import counted, listing
from .descent import Regression, Standing, standing_of
from .fit_result import Fit
from .parity import ColumnUnit
from .readings import Meter, Settings, missing_readings
from .regress import Regressed

CONFIDENCE = 0.95
# When a matter is worth a word. All are customary or empirical.
CORRELATED = 0.99
INFLATED = 7.0  # a standard error, as it is by that correlation
VAGUE = 3.0  # a standard error, over the value
WILD = 4.0  # standard deviations
UNLIKELY = 1e-3  # the chance of so large a sum of squares
ROUGH = 0.1  # standard errors from where the linearized model has its minimum
MOST_DOUBTS = 5


class Data(NamedTuple):
    """What the table of a fit held. `units` are those of the measured columns' headers."""

    labels: Index
    meters: list[Meter]
    units: list[str]
    settings: Settings
    has_sigma: bool

    def named(self, rows: Iterable[int]) -> str:
        labels = [str(self.labels[row]) for row in sorted(rows)]
        return f"{'row' if len(labels) == 1 else 'rows'} {listing(labels)}"


class _Errors(NamedTuple):
    std: np.ndarray
    correlation: np.ndarray
    freedom: int
    scatter: float  # the standard deviation of a weighted residual


def summarize(
    regression: Regression,
    regressed: Regressed,
    data: Data,
    reasons: dict[int, str],
    units: list[str],
    notes: list[str],
    doubts: list[str],
) -> Fit:
    """`reasons` are why rows could not be solved, and `units` are the parameters'."""
    trial, names = regressed.trial, regression.names
    standing = standing_of(regression, trial, regressed.loss)
    residuals = regression.residuals(trial)
    errors = _errors(standing, regressed, residuals, data.has_sigma)
    level = (1 + CONFIDENCE) / 2
    reach = errors.std * (ndtri(level) if data.has_sigma else stdtrit(max(errors.freedom, 1), level))
    values = trial.parameters
    table = DataFrame({"value": values, "std": errors.std, "low": values - reach, "high": values + reach}, names)

    lacks_input = np.isnan(data.settings.values).sum(axis=1) > 0
    has_reading = ~np.isnan(regression.readings).all(axis=1)
    left_out = {
        row: data.settings.faults.get(row) or reasons.get(row, "The model could not be solved.")
        for row in np.flatnonzero(~trial.is_solved & has_reading).tolist()
    }
    missing = int(np.isnan(regression.readings).sum() + np.isnan(data.settings.values).sum())
    doubts = [
        *_of_unsolved(data, {row: reason for row, reason in left_out.items() if not lacks_input[row]}),
        *_of_parameters(regression, values, standing, errors, units),
        *_of_audit(data, regressed.doubts),
        *doubts,
    ]
    notes = [
        *_of_missing(data, missing, [row for row in left_out if lacks_input[row]]),
        *_of_correlations(names, errors.correlation),
        *_of_residuals(regression, regressed, data, errors),
        *notes,
    ]
    columns = [item.name for item in data.meters]
    return Fit(
        parameters=table,
        correlation=DataFrame(errors.correlation, names, names),
        sum_of_squares=float(residuals @ residuals),
        degrees_of_freedom=errors.freedom,
        measured=DataFrame(regression.readings, data.labels, columns),
        predicted=DataFrame(np.where(trial.is_solved[:, None], trial.predicted, np.nan), data.labels, columns),
        missing=missing,
        left_out=Series(list(left_out.values()), data.labels[list(left_out)], dtype=object, name="reason"),
        iterations=regressed.iterations,
        warnings=doubts,
        notes=notes,
        units=dict(zip(names, units)),
        _shown=[ColumnUnit(item.measure, unit) for item, unit in zip(data.meters, data.units)],
    )


def _errors(standing: Standing, regressed: Regressed, residuals: np.ndarray, has_sigma: bool) -> _Errors:
    """A parameter on a bound counts as known. Without sigmas, the residuals show how exact the readings are."""
    directions, is_free = standing.directions, standing.held == 0
    freedom = len(residuals) - directions.rank
    scatter = 1.0
    if not has_sigma:
        scatter = regressed.scatter or float(residuals @ residuals / max(freedom, 1)) ** 0.5
        scatter = scatter if freedom else np.nan
    covariance = np.full((len(is_free),) * 2, np.nan)
    is_known = ~directions.is_open
    covariance[np.ix_(is_free, is_free)] = np.where(np.outer(is_known, is_known), directions.covariance(), np.nan)
    spread = np.sqrt(np.diag(covariance))
    std = scatter * spread
    std[np.flatnonzero(is_free)[directions.is_open]] = np.inf
    return _Errors(std, np.clip(covariance / np.outer(spread, spread), -1, 1), freedom, scatter)


def _of_unsolved(data: Data, reasons: dict[int, str]) -> Iterator[str]:
    if reasons:
        row, reason = next(iter(reasons.items()))
        them = "it is" if len(reasons) == 1 else "they are"
        first_line = reason.partition("\n")[0]
        yield (
            f"The model could not be solved for {data.named(reasons)}, so {them} left out. "
            f"Row {data.labels[row]}: {first_line}"
        )


def _of_parameters(
    regression: Regression, values: np.ndarray, standing: Standing, errors: _Errors, units: list[str]
) -> Iterator[str]:
    directions, free = standing.directions, np.flatnonzero(standing.held == 0)

    def named(positions: np.ndarray) -> str:
        return listing(regression.names[k] for k in free[positions])

    if directions.is_idle.any():
        yield (
            f"The data cannot determine {named(directions.is_idle)}: near these values no prediction changes with "
            f"{'it' if directions.is_idle.sum() == 1 else 'them'}. Measure something that does, or start elsewhere."
        )
    for group in directions.confounded():
        yield (
            f"The data cannot tell {named(group)} apart: other values fit exactly as well, so these mean nothing "
            "singly. Fit fewer of them, or add experiments that differ in other ways."
        )
    is_vague = (
        (directions.inflation() > INFLATED) & (errors.std[free] > VAGUE * abs(values[free])) & ~directions.is_open
    )
    if is_vague.any():
        others = "apart" if is_vague.sum() > 1 else "apart from the other parameters"
        yield (
            f"The data can hardly tell {named(is_vague)} {others}: the standard error is several times the value. "
            "Fit fewer parameters, or add experiments that differ in other ways."
        )
    for k in np.flatnonzero(standing.held):
        side, bound = ("lower", regression.lower[k]) if standing.held[k] < 0 else ("upper", regression.upper[k])
        yield (
            f"{regression.names[k]} is on its {side} bound, {f'{bound:g} {units[k]}'.rstrip()}, and the data would "
            "take it further. It has no standard error, and the others' take it as known."
        )
    if np.isnan(errors.scatter):
        yield "There are no more readings than parameters, so nothing shows their scatter. Give sigma=, or add rows."
    elif standing.distance > ROUGH:
        yield (
            "No step improves the fit, but the model is not smooth or not responsive here, as at a phase boundary. "
            "The standard errors are rough, and another start may give a better fit."
        )


def _of_audit(data: Data, doubts: dict[int, list[str]]) -> Iterator[str]:
    """One example for each place, since the rows' findings differ in little but their numbers."""
    by_place: dict[str, dict[int, str]] = {}
    for row, texts in doubts.items():
        for text in texts:
            by_place.setdefault("".join(filter(str.isalpha, text)), {}).setdefault(row, text)
    for found in list(by_place.values())[:MOST_DOUBTS]:
        row, text = next(iter(found.items()))
        others = f", and likewise {counted(len(found) - 1, 'other')}" if len(found) > 1 else ""
        yield f"In row {data.labels[row]}{others}: {text}"
    if len(by_place) > MOST_DOUBTS:
        yield f"The audit has {counted(len(by_place) - MOST_DOUBTS, 'more finding')}. Sweep the rows to see them all."


def _of_missing(data: Data, missing: int, lack_input: list[int]) -> Iterator[str]:
    if missing:
        rows = f" For want of an input, the fit leaves out {data.named(lack_input)}." if lack_input else ""
        yield f"{missing_readings(missing)}.{rows}"


def _of_correlations(names: list[str], correlation: np.ndarray) -> Iterator[str]:
    pairs = [pair for pair in combinations(range(len(names)), 2) if abs(correlation[pair]) >= CORRELATED]
    if pairs:
        found = listing((f"{names[i]} with {names[j]} ({correlation[i, j]:.4f})" for i, j in pairs), most=4)
        yield f"Strongly correlated, so hard to tell apart and to be used only together: {found}."


def _of_residuals(regression: Regression, regressed: Regressed, data: Data, errors: _Errors) -> Iterator[str]:
    trial = regressed.trial
    residuals = regression.residuals(trial)
    is_exact = np.linalg.norm(residuals) < 1e-9 * regression.size_of_readings(trial)
    wild = np.argwhere(regression.counted(trial))[(abs(residuals) > WILD * errors.scatter) & ~is_exact]
    if len(wild):
        found = listing((f"{data.meters[k].name!r} in row {data.labels[row]}" for row, k in wild), most=4)
        advice = "" if regressed.loss.is_robust else ' If they are faulty, loss="cauchy" takes away their pull.'
        yield f"More than {WILD:g} standard deviations off: {found}.{advice}"
    total = float(residuals @ residuals)
    is_tested = data.has_sigma and errors.freedom and not regressed.loss.is_robust
    if is_tested and chdtrc(errors.freedom, total) < UNLIKELY:
        yield (
            f"The readings scatter {(total / errors.freedom) ** 0.5:.3g} times as much as sigma says. Either sigma is "
            "too small or the model lacks something, and the standard errors are too small by as much."
        )
    if not data.has_sigma and len({item.measure.unit for item in data.meters}) > 1:
        yield "The measured columns differ in unit, and without sigma= the one with the largest numbers in SI prevails."
