"""Numerical flashes of many states at once. They give Newton its starting values, and test phase stability."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .extended_fraction import DRY, LIQUID_ONLY, STEEPNESS, VAPOR_ONLY, clipped, liquid_amounts, single_phase_theta
from .fluid import Fluid, Phase

# Where no reason is given, a value is empirical.
TWO_LIQUIDS = 0.6  # a "vapour" packed this densely is a second liquid
ALIKE = 5e-3  # phases this close in density and in every mole fraction, relatively, are one fluid
LARGEST_LN_K = 200  # products of a few such K still fit a float
LARGEST_LOGIT = 36.0  # there β is within rounding of 0 or 1
TINY = 1e-300  # keeps a divisor or a logarithm off zero

SLOW = 11  # substitutions after which Newton's method is the cheaper way on
SUBSTITUTIONS = 40  # at most, where the phases cannot merge
MERGING_SUBSTITUTIONS = 60  # at most, where they can
SETTLED = 1e-6  # the last change in ln K
SETTLED_IF_SLOW = 1e-9  # a slow row is much farther off than its step

SAME_ROOT = 1e-10  # a difference in G / RT below which a cubic's liquid and vapour roots count as one
SURELY_GROWS = 1e-7  # a drive that proves instability even if its trial phase has not converged
TRIAL_CONVERGED = 1e-5  # the last change in a trial phase's ln K
VOLATILE = 0.8  # Σ z K, by the estimate, below which a dense fluid is surely a compressed liquid
COOLED = 0.75  # the share of its temperature down to which a dense fluid's dew point is sought

# What `search` covers, from the vapour side, in K and Pa.
TEMPERATURE_RANGE = (3000.0, 2.0)
PRESSURE_RANGE = (1.0, 1e8)
COARSE_POINTS, NARROWING_POINTS, CRITICAL_POINTS = 60, 24, 400
# Each narrowing of a bracket divides it by 23: these reach rounding, and a width below any two-phase region's.
MOST_NARROWINGS, LABEL_NARROWINGS = 11, 4


class States(NamedTuple):
    """A row per state. A `regime` other than EQUILIBRIUM means one phase with no incipient second one."""

    T: np.ndarray
    P: np.ndarray
    z: np.ndarray
    theta: np.ndarray
    ln_K: np.ndarray
    regime: np.ndarray

    def at(self, rows: np.ndarray) -> States:
        return States(*(field[rows] for field in self))

    def put(self, rows: np.ndarray, other: States) -> None:
        for field, values in zip(self, other):
            field[rows] = values


def phases(package: Fluid, states: States) -> tuple[Phase, Phase]:
    """The liquid and the vapour, present or incipient."""
    K = np.exp(states.ln_K)
    x = liquid_amounts(states.z, K, clipped(states.theta)[:, None])
    x, y = (amounts / amounts.sum(axis=1, keepdims=True) for amounts in (x, K * x))
    return package.liquid_and_vapor(states.T, states.P, x, y)


def enthalpy(package: Fluid, states: States) -> np.ndarray:
    liquid, vapor = phases(package, states)
    beta = clipped(states.theta)
    return (1 - beta) * liquid.enthalpy + beta * vapor.enthalpy if package.has_phases else liquid.enthalpy


def imbalance(z: np.ndarray, K: np.ndarray, beta: np.ndarray) -> np.ndarray:
    """STEEPNESS ln(Σx / Σy), which rises with β and is zero where two phases coexist."""
    x = liquid_amounts(z, K, beta[:, None])
    return STEEPNESS * np.log(x.sum(axis=1) / (K * x).sum(axis=1))


def split(z: np.ndarray, K: np.ndarray, anchor: np.ndarray | None = None, stiffness: float = 0.0) -> np.ndarray:
    """θ at given K, by Rachford and Rice. `stiffness` ties β to `anchor` where K says little, as in a pure fluid."""
    anchor = np.full(len(z), 0.5) if anchor is None else anchor
    at_bubble = imbalance(z, K, np.zeros(len(z))) - stiffness * anchor
    at_dew = imbalance(z, K, np.ones(len(z))) + stiffness * (1 - anchor)
    theta = np.where(at_bubble >= 0, -at_bubble - stiffness * anchor, 1 - at_dew + stiffness * (1 - anchor))
    both = np.flatnonzero((at_bubble < 0) & (at_dew > 0))
    if len(both):
        theta[both] = _two_phase_fraction(z[both], K[both], anchor[both], stiffness)
    return theta


def _two_phase_fraction(z: np.ndarray, K: np.ndarray, anchor: np.ndarray, stiffness: float) -> np.ndarray:
    """β by Newton's method within a bracket. In logit(β) the function is nearly straight even beside its poles."""
    low = np.full(len(z), -LARGEST_LOGIT)
    high = np.full(len(z), LARGEST_LOGIT)
    start = np.clip(anchor, 1e-4, 1 - 1e-4)
    logit = np.log(start / (1 - start))
    for _ in range(50):  # enough for bisection alone to reach the tolerance
        beta = 1 / (1 + np.exp(-logit))
        spread = 1 + beta[:, None] * (K - 1 + DRY)
        x = z / spread
        change = x * (K - 1) / spread
        sum_x, sum_y = x.sum(axis=1), (K * x).sum(axis=1)
        value = STEEPNESS * np.log(sum_x / sum_y) + stiffness * (beta - anchor)
        slope = STEEPNESS * ((K * change).sum(axis=1) / sum_y - change.sum(axis=1) / sum_x) + stiffness
        low = np.where(value < 0, logit, low)
        high = np.where(value < 0, high, logit)
        step = np.minimum(np.maximum(-value / (slope * beta * (1 - beta) + TINY), -4), 4)
        stepped = logit + step
        logit = np.where((stepped >= low) & (stepped <= high), stepped, (low + high) / 2)
        if not abs(step).max() > 1e-5:  # Newton's next step would be about its square
            break
    return 1 / (1 + np.exp(-logit))


def substitute(
    package: Fluid, states: States, follow: np.ndarray, iterations: int, stiffness: float = 0.0
) -> tuple[States, np.ndarray]:
    """Successive substitution on K, with θ solved anew where `follow` is set. Also returns the last change in ln K.

    Every third step is accelerated: at first by extrapolation, and then, for the few rows still left, by Newton.
    """
    states = States(*(field.copy() for field in states))
    anchor = clipped(states.theta)
    errors = np.zeros(len(states.T))
    rows = np.arange(len(states.T))  # those that have not settled
    previous = np.zeros_like(states.ln_K)

    def resplit(rows: np.ndarray) -> None:
        rows = rows[follow[rows]]
        if len(rows):
            start = anchor[rows] if stiffness else clipped(states.theta[rows])
            states.theta[rows] = split(states.z[rows], np.exp(states.ln_K[rows]), start, stiffness)

    resplit(rows)
    if not package.depends_on_composition:
        return states, errors
    for count in range(iterations):
        part = states.at(rows)
        slow = count >= SLOW and not stiffness
        liquid, vapor = phases(package, part)
        step = _mismatch(liquid, vapor, part.ln_K)
        present = step * (part.z > 0)
        errors[rows] = abs(present).max(axis=1)
        if count % 3 == 2 and slow:
            step = _newton_step(package, part, follow[rows], step)
        elif count % 3 == 2:
            step *= _extrapolation(present, previous[rows], errors[rows])[:, None]
        previous[rows] = present
        states.ln_K[rows] += step
        resplit(rows)
        unsettled = errors[rows] > (SETTLED_IF_SLOW if slow else SETTLED)
        # Two phases can be one fluid only where every K is near 1, and that is the cheaper test.
        if package.phases_can_merge and (abs(part.ln_K * (part.z > 1e-9)).max(axis=1) < 2 * ALIKE).any():
            unsettled &= contrast(package, liquid, vapor) != 0
        rows = rows[unsettled]
        if not len(rows):
            break
    return states, errors


def _extrapolation(step: np.ndarray, previous: np.ndarray, size: np.ndarray) -> np.ndarray:
    """The factor that takes a step to the end of its geometric series, along the dominant eigenvector.

    It lengthens a step at most twentyfold, and by at most 0.5 in ln K.
    """
    rate = (step * previous).sum(axis=1) / ((previous**2).sum(axis=1) + TINY)
    boost = 1 / (1 - np.clip(rate, -5, 0.95))
    return np.where(rate < 1, np.minimum(boost, 1 + 0.5 / (size + TINY)), 1)


def _mismatch(liquid: Phase, vapor: Phase, ln_K: np.ndarray) -> np.ndarray:
    """The step of a substitution."""
    return (
        np.minimum(
            np.maximum(liquid.ln_fugacity_coefficients - vapor.ln_fugacity_coefficients, -LARGEST_LN_K), LARGEST_LN_K
        )
        - ln_K
    )


def _newton_step(package: Fluid, states: States, follow: np.ndarray, mismatch: np.ndarray) -> np.ndarray:
    """Newton's step in ln K, for near a critical point, where substitution would take thousands of steps."""
    n, count = states.ln_K.shape
    nudge = 1e-7  # for forward differences, each on a copy of its state
    copies = np.repeat(np.arange(n), count)
    moved = states.at(copies)
    free = follow[copies]
    moved.ln_K[:] += nudge * np.tile(np.eye(count), (n, 1))
    moved.theta[free] = split(moved.z[free], np.exp(moved.ln_K[free]), clipped(moved.theta[free]))
    slopes = (mismatch[copies] - _mismatch(*phases(package, moved), moved.ln_K)) / nudge
    jacobian = np.nan_to_num(slopes).reshape(n, count, count).transpose(0, 2, 1) + 1e-8 * np.eye(count)
    extra = np.linalg.solve(jacobian, mismatch[..., None])[..., 0] - mismatch
    # Newton is drawn to saddles as well, so go the way that substitution goes, and at most halfway to K = 1.
    way = np.where((states.z * (extra + mismatch) * mismatch).sum(axis=1) < 0, -1, 1)
    reach = np.minimum(abs(states.ln_K * (states.z > 0)).max(axis=1), 2) / 2
    return mismatch + extra * (way * np.minimum(1, reach / (abs(extra).max(axis=1) + TINY)))[:, None]


def contrast(package: Fluid, liquid: Phase, vapor: Phase) -> np.ndarray:
    """1 where the liquid is the denser phase, -1 where it is the lighter, and 0 where the two are one fluid."""
    ratio = np.log(package.packing(liquid) / package.packing(vapor))
    unlike = abs(np.log((liquid.x + 1e-12) / (vapor.x + 1e-12))).max(axis=1) > ALIKE
    return np.where((abs(ratio) > ALIKE) | unlike, np.sign(ratio), 0)


def _estimated(package: Fluid, T: np.ndarray, P: np.ndarray, z: np.ndarray) -> States:
    ln_K = np.clip(package.starting_ln_K(T, P), -LARGEST_LN_K, LARGEST_LN_K)
    return States(T, P, z, np.full(len(T), 0.5), ln_K, np.zeros(len(T)))


def flash(package: Fluid, T: np.ndarray, P: np.ndarray, z: np.ndarray) -> States:
    """The stable state at given T and P."""
    n = len(T)
    if not package.has_phases:
        return States(T, P, z, np.zeros(n), np.zeros_like(z), np.zeros(n))
    start = _estimated(package, T, P, z)
    if not package.phases_can_merge:
        return substitute(package, start, np.ones(n, dtype=bool), SUBSTITUTIONS)[0]

    test = _stability_test(package, start)
    vapor_drive, liquid_drive = test.drive[:n], test.drive[n:]
    chosen = np.where(liquid_drive > vapor_drive, np.arange(n, 2 * n), np.arange(n))
    states = test.trials.at(chosen)
    states.theta[:] += (np.where(test.is_real, test.drive, 0) * np.repeat([1, -1], n))[chosen]

    # Near a critical point both trial phases grow, and are themselves close to the two phases of the answer.
    close = np.flatnonzero((vapor_drive > 0) & (liquid_drive > 0) & (abs(states.ln_K * (z > 0)).max(axis=1) < 1))
    states.ln_K[close] = np.log((test.vapor.x[close] + TINY) / (test.liquid.x[n + close] + TINY))
    unstable = np.flatnonzero(test.drive[chosen] > 0)
    if len(unstable):
        _converge_two_phases(package, states, unstable)

    alone = ~test.is_real[chosen]
    if alone.any():
        has_two_roots = abs(test.liquid_gain) > SAME_ROOT
        dense = np.where(has_two_roots, test.liquid_gain > 0, package.is_liquid(test.liquid)[:n])
        doubtful = np.flatnonzero(alone & dense & ~has_two_roots & _may_be_gas(start, package.packing(test.liquid)[:n]))
        if len(doubtful):
            dense[doubtful] = ~_is_above_dew_point(package, start.at(doubtful))
        states.regime[alone] = np.where(dense[alone], LIQUID_ONLY, VAPOR_ONLY)
        states.theta[alone] = single_phase_theta(states.regime[alone], T[alone])
        states.ln_K[alone] = 0.0
    return states


class _Stability(NamedTuple):
    """Two trials for each of n states: the first n look for an incipient vapour, and the last n for a liquid."""

    trials: States
    liquid: Phase
    vapor: Phase
    is_real: np.ndarray  # the trial found a second phase of the kind that it looked for
    drive: np.ndarray  # positive where that phase would grow, and -inf where there is none
    liquid_gain: np.ndarray  # per state: G / RT of the feed as a vapour, less that as a liquid


def _stability_test(package: Fluid, start: States) -> _Stability:
    """Michelsen's tangent-plane test."""
    n = len(start.T)
    trials = start.at(np.tile(np.arange(n), 2))
    trials.theta[:] = np.repeat([0.0, 1.0], n)
    trials, errors = substitute(package, trials, np.zeros(2 * n, dtype=bool), MERGING_SUBSTITUTIONS)
    liquid, vapor = phases(package, trials)
    distance = imbalance(trials.z, np.exp(trials.ln_K), trials.theta)
    # Minus the tangent-plane distance: positive where the trial phase would grow, whether or not it has converged.
    unsettled = np.concatenate([vapor.x[:n], liquid.x[n:]]) * _mismatch(liquid, vapor, trials.ln_K)
    drive = (distance - STEEPNESS * unsettled.sum(axis=1)) * np.repeat([-1, 1], n)
    # The feed is the liquid of the first trials and the vapour of the second. Only its stabler root counts.
    gain = (start.z * (vapor.ln_fugacity_coefficients[n:] - liquid.ln_fugacity_coefficients[:n])).sum(axis=1)
    is_real = np.concatenate([gain >= -SAME_ROOT, gain <= SAME_ROOT])
    is_real &= (drive > SURELY_GROWS) | (errors < TRIAL_CONVERGED)
    is_real &= (contrast(package, liquid, vapor) > 0) & (package.packing(vapor) < TWO_LIQUIDS)
    return _Stability(trials, liquid, vapor, is_real, np.where(is_real, drive, -np.inf), gain)


def _may_be_gas(estimated: States, packing: np.ndarray) -> np.ndarray:
    """Which dense fluids could lie above a dew point: mixtures that are not far above their estimated bubble point."""
    is_mixture = estimated.z.max(axis=1) < 1 - 1e-9
    is_volatile = (estimated.z * np.exp(estimated.ln_K)).sum(axis=1) > VOLATILE
    return is_mixture & is_volatile & (packing < TWO_LIQUIDS)


def _is_above_dew_point(package: Fluid, states: States) -> np.ndarray:
    """Which single phases would, on cooling at their pressure, first form drops. However dense, those are gases."""
    answer = np.zeros(len(states.T), dtype=bool)
    rows = np.arange(len(states.T))  # those that meet a second phase
    warm, cold = states.T, COOLED * states.T
    for _ in range(2):
        grid = np.geomspace(warm, cold, NARROWING_POINTS).T
        copies = states.at(rows.repeat(NARROWING_POINTS))
        test = _stability_test(package, _estimated(package, grid.ravel(), copies.P, copies.z))
        bubbles, drops = test.drive.reshape(2, *grid.shape)
        splits = np.maximum(bubbles, drops) > 0
        met = np.flatnonzero(splits.any(axis=1))
        if not len(met):
            break
        first = splits.argmax(axis=1)[met]
        rows = rows[met]
        answer[rows] = drops[met, first] > bubbles[met, first]
        warm, cold = grid[met, np.maximum(first - 1, 0)], grid[met, first]
    return answer


def _converge_two_phases(package: Fluid, states: States, rows: np.ndarray) -> None:
    """Split these rows in place. One whose phases merge or change places keeps the K of its trial phase."""
    found, _ = substitute(package, states.at(rows), np.ones(len(rows), dtype=bool), MERGING_SUBSTITUTIONS)
    sound = contrast(package, *phases(package, found)) > 0
    states.put(rows[sound], found.at(sound))
    if not sound.all():
        failed = rows[~sound]
        states.theta[failed] = split(states.z[failed], np.exp(states.ln_K[failed]))


def search(
    package: Fluid,
    T: float | None,
    P: float | None,
    z: np.ndarray,
    excess: Callable[[States], np.ndarray],
    rtol: float = 1e-3,
) -> States | None:
    """Find the T or P, whichever is None, at which `excess` first passes through zero, coming from the vapour side.

    It brackets on ever finer grids of flashes, so it cannot be led to a trivial or unstable root. It interpolates in
    the first bracket that is narrower than `rtol`.
    """

    def scan(first: float, last: float, points: int) -> Iterator[tuple[np.ndarray, States, np.ndarray]]:
        """Each pair of neighbours on a grid between which the sign changes: their places, states and excesses."""
        grid = np.geomspace(first, last, points)
        same = np.ones(points)
        states = flash(package, grid if T is None else T * same, grid if P is None else P * same, np.outer(same, z))
        values = excess(states)
        for k in np.flatnonzero((values[:-1] > 0) != (values[1:] > 0)):
            yield grid[k : k + 2], states.at(np.array([k, k + 1])), values[k : k + 2]

    def narrow(ends: np.ndarray) -> States | None:
        """The root in a bracket. None if the sign changes only because one fluid is given another label there."""
        for count in range(MOST_NARROWINGS):
            bracket = next(scan(ends[0], ends[1], NARROWING_POINTS), None)
            if bracket is None:
                break
            ends, pair, values = bracket
            is_narrow = count > 0 and abs(np.log(ends[0] / ends[1])) < rtol
            if count >= LABEL_NARROWINGS and pair.regime[0] != pair.regime[1]:
                break
            if is_narrow and pair.regime[0] == pair.regime[1]:
                weight = values[0] / (values[0] - values[1])
                return States(*((1 - weight) * field[:1] + weight * field[1:] for field in pair))
        return None

    first, last = TEMPERATURE_RANGE if T is None else PRESSURE_RANGE
    coarse = next(scan(first, last, COARSE_POINTS), None)
    if coarse is None:
        return None
    if found := narrow(coarse[0]):
        return found
    # Near the critical point, the tip of the envelope may lie beside that change of label, and between grid points.
    span = 1.4 if T is None else 0.4
    brackets = scan(coarse[0][0] * span, coarse[0][1] / span, CRITICAL_POINTS)
    return next(filter(None, (narrow(ends) for ends, *_ in brackets)), None)
