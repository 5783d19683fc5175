"""Where to cut a column's feed into distillate and bottoms, when no specification gives their flows.

A cut is the distillate's share of those two products.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from .intake import Intake
from .odds import share_of
from .parts import ColumnParts

# All of these are empirical.
TRACE = 1e-4  # the mole fraction below which a component is not worth a cut
NEARLY_PURE = 0.9  # a mole fraction
RECOVERIES = (0.4, 0.8)  # of a product that is taken past an azeotrope, by attempt
AMPLE_GAP = 2  # a wider gap in ln K between two components makes their cut no more likely
EVENNESS_EXPONENT = 0.2  # how much an even cut is preferred to a lopsided one
# Fenske's stages at total reflux, as shares of the real ones. One specification leaves the sharpness open, and
# overrating it errs toward a product that is not pure enough. With more, the best of several is taken.
SHARPNESS_FOR_ONE = (0.7,)
SHARPNESS_FOR_SEVERAL = (0.1, 0.3, 0.8)
EVEN_CUTS = np.linspace(0.03, 0.97, 16)  # tried besides the cuts between components
NEARBY = 0.03  # the cuts this far toward either end from those are tried too
MOST_REFINED = 3  # of the best cuts that were tried
CUT_TOLERANCE = 1e-3
OFF_BOUNDARY_PENALTY = 0.05  # of cuts that fit alike, prefer one near the boundary between two components
UNEVEN_PENALTY = 0.01  # and then an even one
SAMPLED_LN_ODDS = np.linspace(-10, 10, 81)  # of each component going up, at which Fenske's split is tabulated


def estimate_distillate(column: ColumnParts, intake: Intake, products: float, attempt: int) -> float:
    """The distillate flow at which a split like Fenske's best meets the `column`'s specifications on its products.

    It is per mole of the `intake`, as is `products`, the distillate and bottoms together. Each `attempt` takes the next
    best. The search overwrites the starting values of both products.
    """
    if attempt < 2 and (cut := _cut_past_an_azeotrope(column, intake, RECOVERIES[attempt])):
        return cut * products
    boundaries, gaps = _boundaries(intake)
    if attempt > 1:
        return _scattered_cut(boundaries, attempt) * products
    if len(boundaries) == 0:
        return products / 2
    targets = _Targets(column, intake, products)
    if targets.count > 0 and intake.total != 0:
        sharpnesses = SHARPNESS_FOR_ONE if targets.count == 1 else SHARPNESS_FOR_SEVERAL
        splits = [_fenske(intake, column.stages * sharpness) for sharpness in sharpnesses]

        def mismatch(cut: float) -> float:
            return min(targets.mismatch(split(cut)) for split in splits)

        if cuts := _best_cuts(mismatch, boundaries):
            return float(np.clip(cuts[attempt % len(cuts)], *EVEN_CUTS[[0, -1]])) * products

    # With nothing to go by, cut where the volatilities differ most.
    smaller_product = np.minimum(boundaries, 1 - boundaries)
    clearest_first = np.argsort(-np.minimum(gaps, AMPLE_GAP) * smaller_product**EVENNESS_EXPONENT)
    return float(boundaries[clearest_first[attempt % len(boundaries)]] * products)


def _cut_past_an_azeotrope(column: ColumnParts, intake: Intake, recovery: float) -> float | None:
    """If a pure product is asked of the wrong end, by the estimate of K: the cut that gives it that `recovery`.

    It takes the right volatilities in that product. In ethanol, water and cyclohexane are the light ones, though both
    boil higher. Much of the ethanol goes overhead with them, and Fenske's equation cannot say how much.
    """
    package, present = column.unit.properties, np.flatnonzero(intake.z > TRACE)
    if not package.depends_on_composition or not len(present):
        return None
    for product, end in ((column.bottoms, np.argmin), (column.distillate, np.argmax)):
        wanted = np.flatnonzero(product.z.fixed & (product.z.value > NEARLY_PURE))
        if len(wanted) and present[end(intake.ln_K[present])] != wanted[0]:
            pure = np.eye(len(intake.z))[wanted]
            state = np.array([intake.T]), np.array([column.pressures.value.mean()])
            liquid, vapor = package.liquid_and_vapor(*state, pure, pure)
            ln_K = (liquid.ln_fugacity_coefficients - vapor.ln_fugacity_coefficients)[0]
            if present[end(ln_K[present])] == wanted[0]:
                share = recovery * float(intake.z[wanted[0]])
                return share if product is column.distillate else 1 - share
    return None


def _scattered_cut(boundaries: np.ndarray, attempt: int) -> float:
    """A cut inside one component, drawn so that each has the same chance however little there is of it."""
    random = np.random.default_rng([attempt, 0])
    edges = np.concatenate([[0.0], boundaries, [1.0]])
    cut = np.interp(random.uniform(0.3, len(edges) - 1.3), np.arange(len(edges)), edges)
    return float(np.clip(cut, *EVEN_CUTS[[0, -1]]))


def _boundaries(intake: Intake) -> tuple[np.ndarray, np.ndarray]:
    """The cuts that fall exactly between two components, and the gap in ln K at each."""
    z = intake.z
    lightest_first = np.argsort(-intake.ln_K)
    present = lightest_first[z[lightest_first] > TRACE]
    return np.cumsum(z[present])[:-1], -np.diff(intake.ln_K[present])


class _Targets:
    """The purities, recoveries and required equations that the distillate and the bottoms must meet."""

    def __init__(self, column: ColumnParts, intake: Intake, products: float) -> None:
        self._unit = column.unit
        self._z = intake.z
        self._total_feed = intake.total
        self._products = products
        self._ends = (column.distillate, column.bottoms)
        self._purities = [(stream.z.fixed, stream.z.value) for stream in self._ends]
        self._recoveries = [
            (self._ends.index(product), self._unit.components.index(component), share.value)
            for product, component, share in column.recoveries
            if share.fixed
        ]
        purity_count = sum(np.count_nonzero(fixed) for fixed, _ in self._purities)
        self._temperatures = list(_end_temperatures(column))
        self.count = (
            purity_count + len(self._recoveries) + len(self._temperatures) + len(self._unit.requirement_errors())
        )

    def mismatch(self, shares: np.ndarray) -> float:
        """How far the targets are missed if each end gets its row of `shares` of every component."""
        flows = shares * self._z * self._products + 1e-30  # so that an empty product has a composition
        fractions = flows / flows.sum(axis=1, keepdims=True)
        # A required equation can be judged only at the variables' present values.
        for stream, amounts, z in zip(self._ends, flows, fractions):
            self._unit.start(stream.F, amounts.sum() * self._total_feed)
            self._unit.start(stream.z, z)
        purity_errors = [(z - wanted)[fixed] for z, (fixed, wanted) in zip(fractions, self._purities)]
        recovery_errors = [shares[end, k] - wanted for end, k, wanted in self._recoveries]
        boiling_errors = [np.tanh(np.log(ratios @ fractions[end]) / 2) for end, ratios in self._temperatures]
        errors = np.concatenate([*purity_errors, recovery_errors, boiling_errors, self._unit.requirement_errors()])
        return float(np.linalg.norm(errors))


def _end_temperatures(column: ColumnParts) -> Iterator[tuple[int, np.ndarray]]:
    """For each end whose temperature is given: the ratios that make its product's fractions sum to one there."""
    for end, (stream, row) in enumerate(((column.distillate, 0), (column.bottoms, -1))):
        given = [T.value for T in (stream.T, column.T[row]) if T.fixed]
        is_vapor = end == 0 and not column.has_total_condenser
        is_saturated = end == 1 or is_vapor or stream.vapor_fraction.fixed
        if given and is_saturated and column.P.fixed is not False:
            ln_K = column.unit.properties.estimate_ln_K(np.array(given[:1]), column.pressures.value[[row]])[0]
            yield end, np.exp(np.clip(-ln_K if is_vapor else ln_K, -50, 50))


def _best_cuts(mismatch: Callable[[float], float], boundaries: np.ndarray) -> list[float]:
    """The cuts at which the mismatch has a minimum, best first."""
    from scipy.optimize import minimize_scalar

    below = boundaries * (1 - NEARBY)
    above = NEARBY + below
    grid = np.unique(np.concatenate([EVEN_CUTS, boundaries, below, above]))
    errors = np.array([mismatch(cut) for cut in grid])
    errors_before = np.append(np.inf, errors[:-1])
    errors_after = np.append(errors[1:], np.inf)
    dips = np.flatnonzero((errors <= errors_before) & (errors < errors_after))
    deepest = dips[np.argsort(errors[dips])[:MOST_REFINED]]

    edges = [0, *grid, 1]  # grid[k] lies between edges[k] and edges[k + 2]
    scored = []
    for k in deepest:
        best = minimize_scalar(mismatch, bounds=(edges[k], edges[k + 2]), options={"xatol": CUT_TOLERANCE})
        off_boundary = abs(boundaries - best.x).min()
        score = best.fun + OFF_BOUNDARY_PENALTY * off_boundary + UNEVEN_PENALTY * abs(best.x - 0.5)
        scored.append((score, best.x))
    return [cut for _, cut in sorted(scored)]


def _fenske(intake: Intake, stages: float) -> Callable[[float], np.ndarray]:
    """A function from a cut to each component's shares in the distillate and, in a second row, in the bottoms.

    By Fenske's equation, ln(d / b) is the stages times ln K, plus a shift that is the same for every component.
    """
    ln_odds = stages * intake.ln_K
    shifts = np.unique(np.add.outer(-ln_odds, SAMPLED_LN_ODDS))
    cuts = share_of(ln_odds + shifts[:, None]) @ intake.z

    def split(cut: float) -> np.ndarray:
        shift = np.interp(cut, cuts, shifts)
        return share_of(np.outer([1, -1], ln_odds + shift))

    return split
