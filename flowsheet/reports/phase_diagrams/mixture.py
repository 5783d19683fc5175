"""Two or three of a package's components, with their phases written as the unknowns of a curve."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull

from ...thermo.fluid import Phase, PhaseKind
from ...thermo.package import PropertyPackage

Kinds = tuple[PhaseKind, ...]
KINDS: Kinds = ("liquid", "vapor")

# All of these are empirical.
BINARY_GRID = np.sinh(np.linspace(-4.1, 4.1, 241))  # of ln(x₁ / x₂)
TERNARY_GRID = np.concatenate([[1e-9, 1e-5, 1e-3], np.linspace(0.01, 1, 24)])
TRACE = 1e-6  # a component with less in both phases has reached the edge of the diagram
ABSENT = -60.0  # ln x of a component that a phase all but lacks
UNSTABLE = 1e-7  # the gain in G / RT by another phase that is more than rounding
LONG_TIE = 0.2  # in mole fraction; between points of the ternary grid, only a tie line is as long


class Tie(NamedTuple):
    """Phases in equilibrium. `u` has each one's ln(x / x_last), and then ln T or ln P if that varies."""

    kinds: Kinds
    u: np.ndarray


class Mixture:
    """A binary of which `T` or `P` is None and varies, or a ternary at both. That variable is the level."""

    def __init__(self, package: PropertyPackage, positions: Sequence[int], T: float | None, P: float | None) -> None:
        self.package = package
        self.positions = list(positions)
        self.T = T
        self.P = P
        self.has_level = T is None or P is None
        self.width = len(positions) - 1  # the unknowns of one phase

    def ratios(self, u: np.ndarray) -> np.ndarray:
        """ln(x / x_last), indexed [..., phase, component]."""
        free = u[..., : u.shape[-1] - self.has_level].reshape(*u.shape[:-1], -1, self.width)
        return np.concatenate([free, np.zeros((*free.shape[:-1], 1))], axis=-1)

    def fractions(self, u: np.ndarray) -> np.ndarray:
        """Mole fractions, indexed [..., phase, component]."""
        return np.exp(_ln_fractions(self.ratios(u)))

    def tie(self, kinds: Kinds, ln_x: np.ndarray, level: float) -> Tie:
        """From the logarithms of amounts, a row per phase."""
        ratios = (ln_x[:, :-1] - ln_x[:, -1:]).ravel()
        return Tie(kinds, np.append(ratios, level) if self.has_level else ratios)

    def tie_with_trace(self, kinds: Kinds, ln_x: np.ndarray, k: int, level: float) -> Tie:
        """From ln x of two phases on an edge of the diagram. Component k, whose ln x is ignored, gets a trace."""
        ln_x = ln_x.copy()
        ln_x[:, k] = ABSENT
        first, second = (self.potentials(kind, row[None], level)[0, k] for kind, row in zip(kinds, ln_x))
        ln_x[:, k] = np.log(TRACE) + np.minimum([second - first, first - second], 0)
        return self.tie(kinds, ln_x, level)

    def phase(self, kind: PhaseKind, x: np.ndarray, levels: np.ndarray | float) -> Phase:
        same = np.ones(len(x))
        T, P = (same * (np.exp(levels) if given is None else given) for given in (self.T, self.P))
        whole = np.zeros((len(x), len(self.package.components)))
        whole[:, self.positions] = x
        return self.package.phase(kind, T, P, whole)

    def potentials(self, kind: PhaseKind, ratios: np.ndarray, levels: np.ndarray | float) -> np.ndarray:
        """ln(f / P) of each component, for rows of one phase."""
        ln_x = _ln_fractions(ratios)
        phase = self.phase(kind, np.exp(ln_x), levels)
        return ln_x + (phase.ln_fugacity_coefficients + 0 * phase.x)[:, self.positions]

    def residuals(self, kinds: Kinds, u: np.ndarray) -> np.ndarray:
        ratios = self.ratios(u)
        first, *others = (self.potentials(kind, ratios[:, k], u[:, -1]) for k, kind in enumerate(kinds))
        return np.concatenate([other - first for other in others], axis=1)

    def contrast(self, kinds: Kinds, u: np.ndarray) -> np.ndarray:
        """How far two phases are from being one, for rows of them. It stays large at an azeotrope."""
        ln_x = _ln_fractions(self.ratios(u))
        squares = ((ln_x[:, 0] - ln_x[:, 1]) ** 2).sum(axis=1)
        if kinds[0] == kinds[1]:
            return np.sqrt(squares)
        if not self.package.phases_can_merge:
            return np.ones(len(u))
        first, second = (self.phase(kind, np.exp(ln_x[:, k]), u[:, -1]).volume for k, kind in enumerate(kinds))
        return np.sqrt(squares + np.log(first / second) ** 2)

    @cached_property
    def grid(self) -> np.ndarray:
        """ln x of the trial phases."""
        if self.width == 1:
            return _ln_fractions(np.column_stack([BINARY_GRID, 0 * BINARY_GRID]))
        first, second = (values.ravel() for values in np.meshgrid(TERNARY_GRID, TERNARY_GRID))
        x = np.column_stack([first, second, 1 - first - second])
        x = x[x[:, 2] >= x[:, :2].max(axis=1)]  # the third of the triangle that is rich in the last component
        return np.log(np.concatenate([np.roll(x, shift, axis=1) for shift in range(3)]))

    def surface(self, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """G / RT of the better phase, and its place in KINDS, indexed [level, trial phase]."""
        ln_x = np.tile(self.grid, (len(levels), 1))
        each = [self.potentials(kind, ln_x, levels.repeat(len(self.grid))) for kind in KINDS]
        gibbs = np.nan_to_num((np.exp(ln_x) * each).sum(axis=2), nan=1e3).reshape(2, len(levels), -1)
        return gibbs.min(axis=0), gibbs.argmin(axis=0)

    def kind_of(self, choice: int, ln_x: np.ndarray, level: float) -> PhaseKind:
        """An equation of state with one root gives it for both kinds, so the package says which it is."""
        if self.package.phases_can_merge:
            return "liquid" if self.package.is_liquid(self.phase(KINDS[choice], np.exp(ln_x)[None], level)) else "vapor"
        return KINDS[choice]

    def first_unstable(self, kinds: Kinds, u: np.ndarray) -> tuple[int, Tie] | None:
        """The first of some tie lines that a third phase undercuts, and roughly the three phases."""
        gibbs, choices = self.surface(u[:, -1] if self.has_level else np.zeros(1))
        gains = self.potentials(kinds[0], self.ratios(u)[:, 0], u[:, -1]) @ np.exp(self.grid).T - gibbs
        for row in np.flatnonzero(gains.max(axis=1) > UNSTABLE)[:1].tolist():
            best, level = gains[row].argmax(), u[row, -1]
            kind = self.kind_of(choices[row * self.has_level, best], self.grid[best], level)
            return row, self.tie((*kinds, kind), np.vstack([self.ratios(u[row]), self.grid[best]]), level)
        return None

    def rough_ties(self, levels: np.ndarray) -> list[Tie]:
        """Tie lines at some levels: where the convex hull of the Gibbs energy passes under trial phases."""
        x, ties = np.exp(self.grid), []
        for level, gibbs, choices in zip(levels, *self.surface(levels)):
            for ends in _bridges(x, gibbs) if self.width == 1 else _longest_bridge(x, gibbs):
                kinds = [self.kind_of(choices[k], self.grid[k], level) for k in ends]
                if self.package.phases_can_merge:  # the denser is a liquid, whatever it would be called alone
                    packing = self.package.packing(self.phase("liquid", x[ends], level))
                    if kinds == ["vapor", "vapor"]:
                        kinds[int(packing.argmax())] = "liquid"
                order = np.argsort(kinds)
                ties.append(self.tie(tuple(kinds[k] for k in order), self.grid[ends[order]], level))
        return ties


def _ln_fractions(ln_amounts: np.ndarray) -> np.ndarray:
    return ln_amounts - np.logaddexp.reduce(ln_amounts, axis=-1, keepdims=True)


def _bridges(x: np.ndarray, gibbs: np.ndarray) -> list[np.ndarray]:
    """The ends of each segment of a binary's lower hull that lies clearly below the points between them."""
    along, heights = x[:, 0].tolist(), gibbs.tolist()
    hull: list[int] = []
    for k in range(len(along)):
        while len(hull) > 1:
            a, b = hull[-2:]
            if (heights[b] - heights[a]) * (along[k] - along[a]) < (heights[k] - heights[a]) * (along[b] - along[a]):
                break
            hull.pop()
        hull.append(k)
    above = gibbs - np.interp(along, x[hull, 0], gibbs[hull])
    return [np.array([a, b]) for a, b in zip(hull, hull[1:]) if b > a + 2 and above[a:b].max() > 10 * UNSTABLE]


def _longest_bridge(x: np.ndarray, gibbs: np.ndarray) -> list[np.ndarray]:
    """The ends of the longest edge of a ternary's lower hull, if it is a tie line."""
    hull = ConvexHull(np.column_stack([x[:, :2], gibbs]), qhull_options="QJ")
    facets = hull.simplices[hull.equations[:, 2] < -1e-2]
    edges = np.concatenate([facets[:, pair] for pair in ([0, 1], [1, 2], [0, 2])])
    lengths = abs(x[edges[:, 0]] - x[edges[:, 1]]).max(axis=1) * (x[edges].min(axis=(1, 2)) > 1e-3)
    return [edges[lengths.argmax()]] if lengths.max() > LONG_TIE else []
