"""The pivoted variables: a square, nonsingular choice of the Jacobian's columns, and its factors.

As in the simplex method, the choice is made from [J I]. Column n + i of that is an artificial variable: it
stands in for a pivoted variable where equation i depends on the others.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.linalg import qr
from scipy.sparse import csc_array

from ..compiler.dense_products import bands
from ..compiler.program import ranges
from ..structure import independent_parts, maximum_matching
from .lu import factorizer_for, sparse_lu
from .problem import Point, Sparsity

SINGULAR = 1e-13  # the smallest pivot ratio of a scaled matrix that counts as nonsingular


class _Selection:
    """Chosen columns of [J I], as a square pattern."""

    def __init__(self, sparsity: Sparsity, columns: np.ndarray) -> None:
        n, self._pointers, self._rows = sparsity.shape[1], sparsity.pointers, sparsity.rows
        self.columns, self.pivoted, self.dependent_rows = columns, columns[columns < n], columns[columns >= n] - n
        real, others = self.pivoted, np.ones(n, dtype=bool)
        others[real] = False
        self.decisions = np.flatnonzero(others)
        counts = np.diff(sparsity.pointers)[real]
        self._taken = None if len(real) == n else ranges(sparsity.pointers[real], counts)
        self._ones = np.ones(len(columns) - len(real))
        taken_rows = sparsity.rows if self._taken is None else sparsity.rows[self._taken]
        self.rows = np.concatenate([taken_rows, self.dependent_rows])
        self.pointers = np.cumsum(np.concatenate([[0], counts, self._ones]), dtype=int)
        self.factorizer = (
            factorizer_for(sparsity.factorizations, self.pointers, self.rows)
            if len(columns) and len(self.rows)
            else None
        )

    @cached_property
    def rounds(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Decisions of parts that share no equation, such as parallel trains, need only one solve between them.

        Each round has such decisions, and says which of all decisions moves each pivoted variable. There are no
        rounds where they would save little.
        """
        parts = independent_parts(self._pointers, self._rows, len(self.columns))
        of_decisions, waiting, rounds = parts[self.decisions], np.arange(len(self.decisions)), []
        if 3 * np.bincount(of_decisions).max() > len(of_decisions):
            return []
        while len(waiting):
            served, first = np.unique(of_decisions[waiting], return_index=True)
            owners = np.zeros(parts.max() + 1, dtype=int)
            owners[served] = waiting[first]
            rounds.append((self.decisions[waiting[first]], owners[parts[self.pivoted]]))
            waiting = np.delete(waiting, first)
        return rounds

    def entries(self, point: Point) -> np.ndarray:
        taken = point.scaled_entries if self._taken is None else point.scaled_entries.take(self._taken)
        return np.concatenate([taken, self._ones]) if len(self._ones) else taken


class Basis:
    """Factors of J_x at a point. Columns that make it singular are swapped for artificial ones."""

    def __init__(self, point: Point, columns: np.ndarray) -> None:
        self.point = point
        memo, (m, n) = point.sparsity.memo, point.sparsity.shape
        columns = columns if (columns[1:] > columns[:-1]).all() else np.sort(columns)
        random = None
        while True:
            kept = memo.get("selections", [])
            selection = next((s for s in kept if np.array_equal(s.columns, columns)), None)
            selection = selection or _Selection(point.sparsity, columns)
            memo["selections"] = [selection, *[s for s in kept if s is not selection][:1]]
            entries = selection.entries(point)
            if not m or (selection.factorizer and selection.factorizer.factor(entries) > SINGULAR):
                break
            matrix = csc_array((entries, selection.rows, selection.pointers), (m, m))
            random = random or np.random.default_rng(0)
            columns = _repaired(matrix, columns, n, random)
        self._selection = selection
        self._entries = entries
        self.columns, self.pivoted = selection.columns, selection.pivoted
        self.dependent_rows, self.decisions = selection.dependent_rows, selection.decisions

    def _divide(self, sides: np.ndarray, transposed: bool = False) -> np.ndarray:
        factorizer = self._selection.factorizer
        return factorizer.solve(self._entries, sides, transposed) if factorizer else sides

    def solve(self, residuals: np.ndarray) -> np.ndarray:
        """The step in the pivoted variables that cancels these residuals, to first order."""
        step = np.zeros(len(self.point.x))
        step[self.pivoted] = self._divide(-residuals / self.point.row_size)[: len(self.pivoted)]
        return step * self.point.scale

    def multipliers(self, gradient: np.ndarray) -> np.ndarray:
        """λ with J_xᵀλ = -gradient, in the pivoted variables."""
        sides = np.concatenate([-(gradient * self.point.scale)[self.pivoted], np.zeros(len(self.dependent_rows))])
        return self._divide(sides, transposed=True) / self.point.row_size

    def responses(self, decisions: np.ndarray, together: bool = False) -> np.ndarray:
        """-J_x⁻¹ J_u in scaled variables: a row per decision, or one for their sum, and a column per basic variable."""
        sparsity = self.point.sparsity
        counts = sparsity.pointers[decisions + 1] - sparsity.pointers[decisions]
        taken = ranges(sparsity.pointers[decisions], counts)
        sides = np.zeros((1 if together else len(decisions), sparsity.shape[0]))
        # Decisions that are taken together share no row.
        lines = 0 if together else np.arange(len(counts)).repeat(counts)
        sides[lines, sparsity.rows[taken]] = -self.point.scaled_entries[taken]
        return self._divide(sides) if sides.size else sides

    def null_space(self, spare: int = 0) -> np.ndarray:
        """Z = [-A; I] in scaled variables, with its rows in the order of the variables, and `spare` more columns."""
        n, r, pivoted = len(self.point.x), len(self.decisions), self.pivoted
        directions = np.zeros((n, r + spare))
        rounds = self._selection.rounds if n * r > 50_000 else []
        for together, owners in rounds:
            directions.reshape(-1)[pivoted * (r + spare) + owners] += self.responses(together, True)[0, : len(pivoted)]
        for band in () if rounds else bands(r, n, least=16):
            directions[:, :r][pivoted, band] = self.responses(self.decisions[band])[:, : len(pivoted)].T
        directions[self.decisions, np.arange(r)] = 1.0
        return directions


def null_vectors(point: Point) -> tuple[np.ndarray, np.ndarray]:
    """For a singular square Jacobian, the weights of rows that cancel, and scaled directions that change nothing."""
    basis = Basis(point, np.arange(len(point.x)))
    weights = np.zeros(len(point.residuals))
    if len(basis.decisions):
        weights[basis.dependent_rows] = np.linspace(1, 2, len(basis.dependent_rows))
        weights += basis.multipliers(point.transposed_times(weights / point.row_size)) * point.row_size
    return weights, basis.null_space()


def well_conditioned(point: Point, columns: np.ndarray, largest: float) -> tuple[Basis, np.ndarray]:
    """A basis near the given one in which no decision moves a pivoted variable `largest` times as far.

    Returns it with its null space and one spare column. An artificial variable stays only where no decision can
    replace it.
    """
    for _ in range(3):
        basis = Basis(point, columns)
        directions = basis.null_space(spare=1)
        moves = directions[: point.problem.first_slack]
        if not len(basis.dependent_rows) and max(moves.max(initial=0), -moves.min(initial=0)) <= largest:
            return basis, directions
        columns = _exchanged(basis, largest)
        if np.array_equal(columns, basis.columns):
            return basis, directions
    basis = Basis(point, columns)
    return basis, basis.null_space(spare=1)


def _exchanged(basis: Basis, largest: float) -> np.ndarray:
    """The basis's columns after simplex pivots on the tableau's entries that are too large."""
    n, tableau = len(basis.point.x), basis.responses(basis.decisions)
    columns, decisions = basis.columns.copy(), basis.decisions.copy()
    limits = np.where(columns >= n, 1e-9, np.where(columns >= basis.point.problem.first_slack, np.inf, largest))
    for _ in range(2 * len(decisions) if len(columns) else 0):
        excess = np.maximum(tableau.max(axis=0), -tableau.min(axis=0)) / limits
        i = int(excess.argmax())
        if not excess[i] > 1:
            break
        j = int(abs(tableau[:, i]).argmax())
        row, pivot = tableau[j].copy(), tableau[j, i]
        ratios = tableau[:, i] / pivot
        tableau -= np.outer(ratios, row)
        tableau[:, i] = -ratios
        tableau[j] = 0 if columns[i] >= n else row / pivot  # an artificial variable never comes back
        tableau[j, i] = 0 if columns[i] >= n else 1 / pivot
        columns[i], decisions[j], limits[i] = decisions[j], columns[i], min(largest, 1e4)
    return columns


def _repaired(matrix: csc_array, columns: np.ndarray, n: int, random: np.random.Generator) -> np.ndarray:
    """Replace some columns of a singular matrix by artificial ones, for rows that depend on the others."""
    m = len(columns)
    column_of = maximum_matching(abs(matrix) > SINGULAR)
    if (column_of < 0).any():
        rows, dropped = np.flatnonzero(column_of < 0), np.setdiff1d(np.arange(m), column_of)
    else:
        # Inverse iteration on a slightly perturbed matrix brings out its left and right null vectors.
        nudged = csc_array(matrix + csc_array((random.uniform(1e-12, 2e-12, m), (np.arange(m), column_of)), (m, m)))
        lu = sparse_lu(nudged.indptr, nudged.indices)
        if not lu.factor(nudged.data) > 0:
            return n + np.arange(m)
        spaces = []
        for transposed in (False, True):
            trials = np.nan_to_num(lu.solve(random.normal(size=(min(m, 32), m)), transposed), posinf=1e99, neginf=-1e99)
            span = np.linalg.qr(trials.T)[0]
            _, sizes, mix = np.linalg.svd((matrix.T if transposed else matrix) @ span, full_matrices=False)
            spaces.append((mix[::-1] @ span.T, int((sizes < 1e-11).sum())))
        nullity = max(1, min(spaces[0][1], spaces[1][1]))
        dropped, rows = (
            np.asarray(qr(vectors[:nullity], mode="r", pivoting=True)[-1])[:nullity] for vectors, _ in spaces
        )
    repaired = np.union1d(np.delete(columns, dropped), n + rows)
    return repaired if len(repaired) == m else n + np.arange(m)
