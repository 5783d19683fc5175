"""The pivoted variables: a square, nonsingular choice of the Jacobian's columns, and its factors.

As in the simplex method, the choice is made from [J I]. Column n + i of that is an artificial variable: it
stands in for a pivoted variable where equation i depends on the others.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..compiler.dense_products import Tall, bands, dense, entries_above
from ..compiler.index_arrays import ranges
from ..structure import independent_parts
from .lu import SINGULAR, factorizer_for
from .problem import Point, Sparsity

# All of these are empirical. The first two apply to scaled matrices, whose entries are of order one.
REPLACES_ARTIFICIAL = 1e-9  # the least pivot on which a decision takes an artificial variable's place
LARGEST_AFTER_EXCHANGE = 1e4  # the most that a decision may move a variable that has just been pivoted
MOST_EXCHANGE_ROUNDS = 3
LARGE_NULL_SPACE = 50_000  # entries; for fewer, a search for independent parts does not pay
SPARSE_NULL_SPACE = 0.1  # the share of its entries below which it is quicker to leave out the zeros


@dataclass
class _Rounds:
    """Decisions of parts that share no equation, such as parallel trains, need only one solve between them."""

    turns: np.ndarray  # the round of each decision
    owners: np.ndarray  # by variable and round, the decision that moves it; a last round is for Newton's step

    @cached_property
    def places(self) -> np.ndarray:
        """Of the `owners`' entries, in the dense directions."""
        return (self.owners + np.arange(len(self.owners))[:, None] * (len(self.turns) + 1)).ravel()


class _Selection:
    """Chosen columns of [J I], as a square pattern."""

    def __init__(self, sparsity: Sparsity, columns: np.ndarray) -> None:
        n = sparsity.shape[1]
        self._jacobian_pointers = sparsity.pointers
        self._jacobian_rows = sparsity.rows
        self.columns = columns
        self.pivoted = columns[columns < n]
        self.dependent_rows = columns[columns >= n] - n
        is_decision = np.ones(n, dtype=bool)
        is_decision[self.pivoted] = False
        self.decisions = np.flatnonzero(is_decision)

        counts = np.diff(sparsity.pointers)[self.pivoted]
        # Which of the Jacobian's entries the pivoted columns hold, or None for all.
        self._taken = ranges(sparsity.pointers[self.pivoted], counts) if len(self.decisions) else None
        self._ones = np.ones(len(self.dependent_rows))
        taken_rows = sparsity.rows if self._taken is None else sparsity.rows[self._taken]
        self.rows = np.concatenate([taken_rows, self.dependent_rows])
        self.pointers = np.cumsum(np.concatenate([[0], counts, self._ones]), dtype=int)
        self.factorizer = None
        if len(columns) and len(self.rows):
            self.factorizer = factorizer_for(sparsity.factorizations, self.pointers, self.rows)

    @cached_property
    def decision_entries(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Which of the Jacobian's entries J_u holds, their rows, and where each column starts and how many it has."""
        starts = self._jacobian_pointers[self.decisions]
        counts = self._jacobian_pointers[self.decisions + 1] - starts
        taken = ranges(starts, counts)
        return taken, self._jacobian_rows[taken], np.concatenate([[0], counts.cumsum()]), counts

    @cached_property
    def rounds(self) -> _Rounds | None:
        """None where they would save little."""
        parts = independent_parts(self._jacobian_pointers, self._jacobian_rows, len(self.columns))
        of_decisions = parts[self.decisions]
        counts = np.bincount(of_decisions)
        r = len(self.decisions)
        if 3 * counts.max() > r:
            return None
        turns = np.empty(r, dtype=int)
        turns[np.argsort(of_decisions, kind="stable")] = ranges(0 * counts, counts)
        owners = np.zeros((parts.max() + 1, counts.max() + 1), dtype=np.int32)
        owners[of_decisions, turns] = np.arange(r)
        owners[:, -1] = r
        return _Rounds(turns, owners[parts])

    def entries(self, point: Point) -> np.ndarray:
        taken = point.scaled_entries if self._taken is None else point.scaled_entries.take(self._taken)
        return np.concatenate([taken, self._ones]) if len(self._ones) else taken


def _selection_of(sparsity: Sparsity, columns: np.ndarray) -> _Selection:
    """The pattern remembers its two latest selections."""
    recent = sparsity.memo.get("selections", [])
    if recent and recent[0].columns is columns:
        return recent[0]
    if not (columns[1:] > columns[:-1]).all():
        columns = np.bincount(columns).nonzero()[0]  # in order
    selection = next((known for known in recent if np.array_equal(known.columns, columns)), None)
    if selection is None:
        selection = _Selection(sparsity, columns)
    others = [known for known in recent if known is not selection]
    sparsity.memo["selections"] = [selection, *others[:1]]
    return selection


class Basis:
    """Factors of J_x at a point. Columns that make it singular are swapped for artificial ones.

    That may take several `repairs`, each of which costs two new LUs. If `most_repairs` do not suffice, all columns go.
    """

    def __init__(self, point: Point, columns: np.ndarray, most_repairs: float = np.inf) -> None:
        self.point = point
        self.repairs = 0
        m, n = point.sparsity.shape
        random = None  # made only if a repair needs it
        while True:
            selection = _selection_of(point.sparsity, columns)
            entries = selection.entries(point)
            if not m or (selection.factorizer and selection.factorizer.factor(entries) > SINGULAR):
                break
            self.repairs += 1
            if self.repairs > most_repairs:
                columns = n + np.arange(m)
                continue
            from .repair import repaired  # which loads SciPy

            random = random or np.random.default_rng(0)
            columns = repaired(entries, selection.rows, selection.pointers, selection.columns, n, random)
        self._selection = selection
        self._entries = entries
        self.columns = selection.columns
        self.pivoted = selection.pivoted
        self.dependent_rows = selection.dependent_rows
        self.decisions = selection.decisions

    def _divide(self, sides: np.ndarray, transposed: bool = False) -> np.ndarray:
        factorizer = self._selection.factorizer
        return factorizer.solve(self._entries, sides, transposed) if factorizer else sides

    def solve(self, residuals: np.ndarray) -> np.ndarray:
        """The step in the pivoted variables that cancels these residuals, to first order."""
        step = np.zeros(len(self.point.x))
        step[self.pivoted] = self._divide(-residuals / self.point.row_size)[: len(self.pivoted)]
        return step * self.point.scale

    def solve_each(self, residuals: np.ndarray) -> np.ndarray:
        """`solve` for each row, in fewer passes over the factors."""
        steps = np.zeros((len(residuals), len(self.point.x)))
        if residuals.size:
            steps[:, self.pivoted] = self._divide(-residuals / self.point.row_size)[:, : len(self.pivoted)]
        return steps * self.point.scale

    def multipliers(self, gradient: np.ndarray) -> np.ndarray:
        """λ with J_xᵀλ = -gradient, in the pivoted variables."""
        sides = np.zeros(len(self.columns))
        sides[: len(self.pivoted)] = -(gradient * self.point.scale).take(self.pivoted)
        return self._divide(sides, transposed=True) / self.point.row_size

    def _pushes(self, lines: np.ndarray, line_count: int, band: slice = slice(None)) -> np.ndarray:
        """-J_u in scaled variables, with each column of a band on its line. Those that share one share no row."""
        taken, rows, pointers, counts = self._selection.decision_entries
        first, end, _ = band.indices(len(counts))
        held = slice(pointers[first], pointers[end])
        sides = np.zeros((line_count, len(self.columns)))
        sides[lines.repeat(counts[band]), rows[held]] = -self.point.scaled_entries.take(taken[held])
        return sides

    def responses(self) -> np.ndarray:
        """-J_x⁻¹ J_u in scaled variables: a row per decision, and a column per basic variable."""
        count = len(self.decisions)
        sides = self._pushes(np.arange(count), count)
        return self._divide(sides) if sides.size else sides

    def decision_terms(self, multipliers: np.ndarray) -> np.ndarray:
        """|J_u|ᵀ|λ|: how large the terms are that the equations add to each decision's slope."""
        taken, rows, _, counts = self._selection.decision_entries
        terms = abs(multipliers[rows] * self.point.entries[taken])
        return np.bincount(np.arange(len(counts)).repeat(counts), terms, len(counts))

    def directions(self, may_be_sparse: bool = False) -> Tall:
        """The `null_space`, with the scaled step that `solve` gives for the point's residuals as a last column."""
        point, pivoted = self.point, self.pivoted
        n, r = len(point.x), len(self.decisions)
        if n * r > LARGE_NULL_SPACE and (rounds := self._selection.rounds):
            return self._directions_in(rounds, may_be_sparse and rounds.owners.size < SPARSE_NULL_SPACE * n * r)
        directions = np.zeros((n, r + 1))
        for band in bands(r + 1, n, least=16):
            count = len(self.decisions[band])
            sides = self._pushes(np.arange(count), min(band.stop, r + 1) - band.start, band)
            if band.stop > r:
                sides[-1] = -point.residuals / point.row_size
            solved = self._divide(sides) if sides.size else sides
            directions[pivoted, band] = solved[:, : len(pivoted)].T
        directions[self.decisions, np.arange(r)] = 1.0
        return directions

    def _directions_in(self, rounds: _Rounds, as_sparse: bool) -> Tall:
        n, width = rounds.owners.shape
        sides = self._pushes(rounds.turns, width)
        sides[-1] = -self.point.residuals / self.point.row_size
        moves = np.zeros((n, width))
        for turn, solved in enumerate(self._divide(sides)):
            moves[:, turn][self.pivoted] = solved[: len(self.pivoted)]
        moves[self.decisions, rounds.turns] = 1.0
        shape = n, len(self.decisions) + 1
        if not as_sparse:
            return np.bincount(rounds.places, moves.ravel(), n * shape[1]).reshape(shape)
        from scipy.sparse import csr_array

        pointers = np.arange(0, moves.size + 1, width, dtype=np.int32)
        return csr_array((moves.ravel(), rounds.owners.flatten(), pointers), shape)

    def null_space(self) -> np.ndarray:
        """Z = [-A; I] in scaled variables, with its rows in the order of the variables."""
        return dense(self.directions())[:, :-1]


def null_vectors(point: Point) -> tuple[np.ndarray, np.ndarray]:
    """For a singular square Jacobian, the weights of rows that cancel, and scaled directions that change nothing."""
    basis = Basis(point, np.arange(len(point.x)))
    weights = np.zeros(len(point.residuals))
    if len(basis.decisions):
        # Unequal weights, so that two dependencies do not cancel in a row that they share.
        weights[basis.dependent_rows] = np.linspace(1, 2, len(basis.dependent_rows))
        weights += basis.multipliers(point.transposed_times(weights / point.row_size)) * point.row_size
    return weights, basis.null_space()


def well_conditioned(
    point: Point, columns: np.ndarray, largest: float, may_be_sparse: bool = False
) -> tuple[Basis, Tall]:
    """A basis near the given one in which no decision moves a pivoted variable `largest` times as far.

    Returns it with its `directions`. An artificial variable stays only where no decision can replace it.
    """
    for _ in range(MOST_EXCHANGE_ROUNDS):
        basis = Basis(point, columns)
        directions = basis.directions(may_be_sparse)
        moves = entries_above(directions, point.problem.first_slack)
        if not len(basis.dependent_rows) and max(moves.max(initial=0), -moves.min(initial=0)) <= largest:
            return basis, directions
        columns = _exchanged(basis, largest)
        if np.array_equal(columns, basis.columns):
            return basis, directions
    basis = Basis(point, columns)
    return basis, basis.directions(may_be_sparse)


def _exchanged(basis: Basis, largest: float) -> np.ndarray:
    """The basis's columns after simplex pivots on the tableau's entries that are too large."""
    n = len(basis.point.x)
    tableau = basis.responses()
    columns, decisions = basis.columns.copy(), basis.decisions.copy()
    if not len(columns):
        return columns
    limits = np.full(len(columns), largest, dtype=float)
    limits[columns >= basis.point.problem.first_slack] = np.inf
    limits[columns >= n] = REPLACES_ARTIFICIAL
    for _ in range(2 * len(decisions)):
        excess = np.maximum(tableau.max(axis=0), -tableau.min(axis=0)) / limits
        i = int(excess.argmax())
        if not excess[i] > 1:
            break
        j = int(abs(tableau[:, i]).argmax())
        row = tableau[j].copy()
        pivot = tableau[j, i]
        ratios = tableau[:, i] / pivot
        tableau -= np.outer(ratios, row)
        tableau[:, i] = -ratios
        if columns[i] >= n:  # an artificial variable never comes back
            tableau[j] = 0
        else:
            tableau[j] = row / pivot
            tableau[j, i] = 1 / pivot
        columns[i], decisions[j] = decisions[j], columns[i]
        limits[i] = min(largest, LARGEST_AFTER_EXCHANGE)
    return columns
