"""Chemical equilibrium of an ideal mixture in plain numbers, which gives the equilibrium reactors their start."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

ROUNDING = 1e-9  # what row reduction leaves below this is zero
TOLERANCE = 1e-12  # in the logarithm of each balance

# These are empirical.
MOST_STEPS = 100
FIRST_AMOUNT = 1e-3  # is added to every component for the first step
NEARLY_BALANCED = 0.5  # in the logarithm of each balance


def in_terms_of(conserved: np.ndarray, order: Iterable[int]) -> tuple[np.ndarray, list[int]]:
    """Row-reduce `conserved`, taking pivot columns in the given `order`.

    Returns its independent rows, and the columns that became pivots.
    """
    rows = conserved.copy()
    basis: list[int] = []
    for column in order:
        k = len(basis)
        if k < len(rows) and abs(rows[k:, column]).max() > 0:
            best = k + int(abs(rows[k:, column]).argmax())
            rows[[k, best]] = rows[[best, k]]
            pivot = rows[k] / rows[k, column]
            rows -= np.outer(rows[:, column], pivot)
            rows[k] = pivot
            rows[abs(rows) < ROUNDING] = 0.0
            basis.append(int(column))
    return rows[: len(basis)], basis


def independent_rows(matrix: np.ndarray) -> list[int]:
    """The positions of the rows of a `matrix` that are no combination of those before them."""
    _, positions = in_terms_of(matrix.T, range(len(matrix)))
    return positions


def equilibrium_amounts(conserved: np.ndarray, fed: np.ndarray, inert: float, standard: np.ndarray) -> np.ndarray:
    """ln n that minimizes Σ n (standard + ln(n / N)), with N = Σn + inert and conserved @ n = conserved @ fed.

    The balances are rewritten for the most abundant species, so that a trace is never the difference of two large
    numbers. Each is solved as ln(positive terms) = ln(negative terms), which is nearly linear in the potentials.
    """
    rows, basis = in_terms_of(conserved, np.argsort(-fed))
    ln_n = np.log(fed + FIRST_AMOUNT)
    ln_total = 0.0
    for _ in range(MOST_STEPS):
        # Put every species in equilibrium with those of the basis.
        potentials = ln_n - ln_total + standard
        ln_n = potentials[basis] @ rows - standard + ln_total

        rows, basis = in_terms_of(conserved, np.argsort(-ln_n))
        totals = rows @ fed
        gains, gain_shares = _log_sum(np.maximum(rows, 0), ln_n, np.maximum(-totals, 0))
        losses, loss_shares = _log_sum(np.maximum(-rows, 0), ln_n, np.maximum(totals, 0))
        moles, fractions = _log_sum(np.ones((1, len(fed))), ln_n, np.array([inert]))
        errors = np.append(gains - losses, moles - ln_total)
        if abs(errors).max() < TOLERANCE:
            break

        # Take a Newton step.
        moves = np.column_stack([rows.T, 1 - rows.sum(axis=0)])  # of ln n, with that of the basis and with ln N
        slopes = np.vstack([gain_shares - loss_shares, fractions]) @ moves
        slopes[-1, -1] -= 1
        if abs(errors[:-1]).max() > NEARLY_BALANCED:  # the total means nothing until the balances are near
            step = np.append(np.linalg.lstsq(slopes[:-1, :-1], -errors[:-1])[0], 0.0)
        else:
            step = np.linalg.lstsq(slopes, -errors)[0]
        ln_n = ln_n + moves @ step
        ln_total = ln_total + step[-1]
    return ln_n


def _log_sum(weights: np.ndarray, ln_n: np.ndarray, constants: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """ln(weights @ n + constants) without overflow, and its derivatives by ln n."""
    with np.errstate(divide="ignore"):
        terms = np.column_stack([np.log(weights) + ln_n, np.log(constants)])
    total = np.logaddexp.reduce(terms, axis=1)
    return total, np.exp(terms[:, :-1] - total[:, None])
