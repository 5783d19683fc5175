"""What the report says of the last fit or reconciliation, as plain text and rows."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...solver.estimation import fit_result, reconciliation
from ...solver.estimation.fit_result import Fit
from ...solver.estimation.reconciliation import Reconciliation
from ...solver.pictures.picture import Picture
from .measures import Measures
from .tables import labelled_rows

MOST_ROWS = 500  # of residuals; the worst are shown
MOST_CORRELATED = 12  # parameters, whose correlations fit across a page


class Listing(NamedTuple):
    title: str
    headings: list[str]
    rows: list[list[Any]]
    is_folded: bool = False


class Account(NamedTuple):
    title: str
    headline: str
    doubts: list[str]
    notes: list[str]
    listings: list[Listing]
    picture: Picture | None


def account_of(found: Fit | Reconciliation, measures: Measures) -> Account:
    return _of_fit(found) if isinstance(found, Fit) else _of_reconciliation(found, measures)


def _of_fit(fit: Fit) -> Account:
    """In SI, as a parameter in K is often no temperature."""
    names = list(map(str, fit.parameters.index))
    rows: list[list[Any]] = []
    for name, *numbers in labelled_rows(fit.parameters):
        is_open = np.isinf(numbers[1])
        rows.append([name, *([np.nan] * 4 if is_open else numbers), "not determined" if is_open else fit.units[name]])
    listings = [Listing("Parameters", ["", "value", "standard error", "95 % from", "to", ""], rows)]
    if 1 < len(names) <= MOST_CORRELATED:
        listings.append(Listing("Correlations", ["", *names], labelled_rows(fit.correlation.round(4))))
    residuals = fit.residuals
    sizes = (residuals.abs() / (residuals**2).mean() ** 0.5).max(axis=1).fillna(0).to_numpy()
    shown = residuals.iloc[np.sort(np.argsort(-sizes, kind="stable")[:MOST_ROWS])]
    which = f", for the {MOST_ROWS} worst rows" if len(shown) < len(residuals) else ""
    rows = labelled_rows(shown)
    listings.append(Listing(f"Measured less predicted, in SI{which}", ["row", *map(str, shown.columns)], rows, True))
    if len(fit.left_out):
        rows = [[str(label), reason] for label, reason in fit.left_out.iloc[:MOST_ROWS].items()]
        listings.append(Listing("Rows that are left out", ["row", ""], rows, True))
    return Account("Fit", fit_result.headline(fit), fit.warnings, fit.notes, listings, fit.parity_plot())


def _of_reconciliation(result: Reconciliation, measures: Measures) -> Account:
    differences = reconciliation.differences(result)

    def shown(name: str, levels: list[float], spreads: list[float]) -> tuple[list[float], list[float], str]:
        converted, unit = measures.convert(levels, result.units[name], name in differences)
        return converted.tolist(), measures.convert(spreads, result.units[name], True)[0].tolist(), unit

    remarks = dict.fromkeys(result.nonredundant, "no redundancy") | dict.fromkeys(result.suspects, "suspect")
    remarks |= dict.fromkeys(result.unobservable, "unobservable")
    readings: list[list[Any]] = []
    for name, measured, sigma, value, std, test in labelled_rows(result.table):
        (measured, value), (sigma, std), unit = shown(name, [measured, value], [sigma, std])
        readings.append([name, measured, sigma, value, std, unit, test, remarks.get(name, "")])
    estimates: list[list[Any]] = []
    for name, value, std in labelled_rows(result.estimates):
        (value,), (std,), unit = shown(name, [value], [std])
        estimates.append([name, value, std, remarks.get(name, unit)])
    listings = [Listing("Readings", ["", "measured", "sigma", "reconciled", "std", "", "test", ""], readings)]
    if estimates:
        listings.append(Listing("What has no meter", ["", "value", "std", ""], estimates, True))
    return Account("Reconciliation", reconciliation.headline(result), result.warnings, result.notes, listings, None)
