"""The flash of many states at once into a vapour and one liquid, with its test of phase stability."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from ...solver.compiler.formulas import row_by_row
from ...solver.symbolic.primitives import Numeric
from .extended_fraction import DRY, LIQUID_ONLY, STEEPNESS, VAPOR_ONLY, clipped, liquid_amounts, single_phase_theta
from .fluid import Fluid, Phase
from .quick_phase import quickly
from .states import States, two_compositions
from .substitution import TINY, converge, limited

# Where no reason is given, a value is empirical.
TWO_LIQUIDS = 0.6  # a "vapour" packed this densely is a second liquid
ALIKE = 5e-3  # phases this close in density and in every mole fraction, relatively, are one fluid
LARGEST_LOGIT = 36.0  # there β is within rounding of 0 or 1

SUBSTITUTIONS = 40  # at most, where the phases cannot merge
MERGING_SUBSTITUTIONS = 60  # at most, where they can

SAME_ROOT = 1e-10  # a difference in G / RT below which a cubic's liquid and vapour roots count as one
SURELY_GROWS = 1e-7  # a drive that proves instability even if its trial phase has not converged
TRIAL_CONVERGED = 1e-5  # the last change in a trial phase's ln K
VOLATILE = 0.8  # Σ z K, by the estimate, below which a dense fluid is surely a compressed liquid
COOLED = 0.75  # the share of its temperature down to which a dense fluid's dew point is sought
COOLING_POINTS = 24  # of each grid in that search


def _imbalance(z: Numeric, K: Numeric, beta: Numeric) -> Numeric:
    x = liquid_amounts(z, K, beta)
    return STEEPNESS * np.log(x.sum(axis=1) / (K * x).sum(axis=1))


@row_by_row
def _imbalance_at(z: Numeric, ln_K: Numeric, beta: Numeric) -> tuple[Numeric]:
    return (_imbalance(z, np.exp(ln_K), beta[:, None]),)


def imbalance(z: np.ndarray, ln_K: np.ndarray, beta: np.ndarray) -> np.ndarray:
    """STEEPNESS ln(Σx / Σy), which rises with β and is zero where two phases coexist."""
    return _imbalance_at(z, ln_K, beta)[0]


def split(z: np.ndarray, ln_K: np.ndarray, anchor: np.ndarray | None = None, stiffness: float = 0.0) -> np.ndarray:
    """θ at given K, by Rachford and Rice. `stiffness` ties β to `anchor` where K says little, as in a pure fluid.

    Between the ends it takes Newton's steps within a bracket, in logit(β), where the function is nearly straight even
    beside its poles.
    """
    anchor = np.full(len(z), 0.5) if anchor is None else anchor
    tie = np.full(len(z), stiffness)
    theta, is_between, K, *search = _ends(z, ln_K, anchor, tie)
    if not is_between.any():
        return theta
    beta = anchor
    for _ in range(25):  # enough for bisection alone to reach the tolerance
        beta, step, *search = _two_steps(z, K, anchor, tie, *search)
        if not abs(step * is_between).max() > 1e-5:  # Newton's next step would be about its square
            break
    return np.where(is_between, beta, theta)


@row_by_row
def _ends(z: Numeric, ln_K: Numeric, anchor: Numeric, stiffness: Numeric) -> tuple[Numeric, ...]:
    """θ if there is one phase, whether there are two, K, and for a search: logit(β) and its bracket."""
    K = np.exp(ln_K)
    at_bubble = _imbalance(z, K, 0.0) - stiffness * anchor
    at_dew = _imbalance(z, K, 1.0) + stiffness * (1 - anchor)
    theta = np.where(at_bubble >= 0, -at_bubble - stiffness * anchor, 1 - at_dew + stiffness * (1 - anchor))
    is_between = np.where(at_bubble < 0, np.where(at_dew > 0, 1.0, 0.0), 0.0)
    start = np.minimum(np.maximum(anchor, 1e-4), 1 - 1e-4)
    return theta, is_between, K, np.log(start / (1 - start)), 0 * anchor - LARGEST_LOGIT, 0 * anchor + LARGEST_LOGIT


@row_by_row
def _two_steps(
    z: Numeric, K: Numeric, anchor: Numeric, stiffness: Numeric, logit: Numeric, low: Numeric, high: Numeric
) -> tuple[Numeric, ...]:
    """β after them, the last step, and the search's new state."""
    step = 0.0
    for _ in range(2):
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
        stepped, middle = logit + step, (low + high) / 2
        logit = np.where(stepped >= low, np.where(stepped <= high, stepped, middle), middle)
    return 1 / (1 + np.exp(-logit)), step, logit, low, high


def substitute(
    package: Fluid, states: States, follow: np.ndarray, iterations: int, stiffness: float = 0.0
) -> tuple[States, np.ndarray]:
    """Converge K, with θ solved anew where `follow` is set. Also returns the last change in ln K."""
    states = states.copy()
    anchor = clipped(states.theta)

    follows = follow.any()

    def resplit(rows: np.ndarray, ln_K: np.ndarray) -> np.ndarray:
        """θ of each row, which may be there several times."""
        theta = states.theta[rows]
        if follows and len(free := follow[rows].nonzero()[0]):
            start = anchor[rows[free]] if stiffness else clipped(theta[free])
            theta[free] = split(states.z.take(rows[free], axis=0), ln_K.take(free, axis=0), start, stiffness)
            states.theta[rows] = theta
        return theta

    def mismatch(rows: np.ndarray, ln_K: np.ndarray) -> tuple[np.ndarray, np.ndarray | bool]:
        found = gaps(package, states.T[rows], states.P[rows], states.z.take(rows, axis=0), resplit(rows, ln_K), ln_K)
        return found.step, package.phases_can_merge and found.contrast == 0

    errors = np.zeros(len(states.T))
    if package.depends_on_composition:
        errors = converge(mismatch, states.ln_K, states.z, iterations, newton=not stiffness)
    resplit(np.arange(len(states.T)), states.ln_K)
    return states, errors


class Gaps(NamedTuple):
    """How far some states are from equilibrium. The last two are zero where the phases cannot merge."""

    step: np.ndarray  # of a substitution in ln K
    imbalance: np.ndarray  # at their vapour fraction
    contrast: np.ndarray
    vapor_packing: np.ndarray


def gaps(package: Fluid, T: np.ndarray, P: np.ndarray, z: np.ndarray, theta: np.ndarray, ln_K: np.ndarray) -> Gaps:
    return Gaps(*quickly(package, "gaps", partial(_gaps, package), T, P, z, theta, ln_K))


def _gaps(package: Fluid, T: Numeric, P: Numeric, z: Numeric, theta: Numeric, ln_K: Numeric) -> tuple[Numeric, ...]:
    x, y = two_compositions(z, ln_K, theta)
    liquid, vapor = package.phase("liquid", T, P, x), package.phase("vapor", T, P, y)
    merging = (contrast(liquid, vapor), vapor.packing) if package.phases_can_merge else (0 * T, 0 * T)
    return _mismatch(liquid, vapor, ln_K), imbalance(z, ln_K, clipped(theta)), *merging


def _mismatch(liquid: Phase, vapor: Phase, ln_K: np.ndarray) -> np.ndarray:
    """The step of a substitution."""
    return limited(liquid.ln_fugacity_coefficients - vapor.ln_fugacity_coefficients) - ln_K


def contrast(liquid: Phase, vapor: Phase) -> Numeric:
    """1 where the liquid is the denser phase, -1 where it is the lighter, and 0 where the two are one fluid."""
    return _contrast(liquid.packing, vapor.packing, liquid.x, vapor.x)[0]


@row_by_row
def _contrast(liquid_packing: Numeric, vapor_packing: Numeric, x: Numeric, y: Numeric) -> tuple[Numeric]:
    ratio = np.log(liquid_packing / vapor_packing)
    unlikeness = np.maximum(abs(ratio), abs(np.log((x + 1e-12) / (y + 1e-12))).max(axis=1))
    return (np.where(unlikeness > ALIKE, np.sign(ratio), 0.0),)


def _estimated(package: Fluid, T: np.ndarray, P: np.ndarray, z: np.ndarray) -> States:
    ln_K = limited(package.starting_ln_K(T, P))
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
    states.theta[:] += (np.where(test.is_real, test.drive, 0) * (1 - 2 * test.trials.theta))[chosen]

    # Near a critical point both trial phases grow, and are themselves close to the two phases of the answer.
    close = np.flatnonzero((vapor_drive > 0) & (liquid_drive > 0) & (abs(states.ln_K * (z > 0)).max(axis=1) < 1))
    states.ln_K[close] = np.log((test.vapor.x[close] + TINY) / (test.liquid.x[n + close] + TINY))
    unstable = np.flatnonzero(test.drive[chosen] > 0)
    if len(unstable):
        _converge_two_phases(package, states, unstable)

    alone = ~test.is_real[chosen]
    if alone.any():
        has_two_roots = abs(test.liquid_gain) > SAME_ROOT
        dense = test.liquid_gain > 0
        if (alone & ~has_two_roots).any():
            dense = np.where(has_two_roots, dense, package.is_liquid(test.liquid)[:n])
        doubtful = np.flatnonzero(alone & dense & ~has_two_roots & _may_be_gas(start, test.liquid.packing[:n]))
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
    trials = start.at(np.arange(2 * n) % n)
    trials.theta[:n], trials.theta[n:] = 0.0, 1.0
    trials, errors = substitute(package, trials, np.zeros(2 * n, dtype=bool), MERGING_SUBSTITUTIONS)
    liquid, vapor = trials.phases(package)
    distance = imbalance(trials.z, trials.ln_K, trials.theta)
    # Minus the tangent-plane distance: positive where the trial phase would grow, whether or not it has converged.
    unsettled = np.concatenate([vapor.x[:n], liquid.x[n:]]) * _mismatch(liquid, vapor, trials.ln_K)
    drive = (distance - STEEPNESS * unsettled.sum(axis=1)) * (2 * trials.theta - 1)
    # The feed is the liquid of the first trials and the vapour of the second. Only its stabler root counts.
    gain = (start.z * (vapor.ln_fugacity_coefficients[n:] - liquid.ln_fugacity_coefficients[:n])).sum(axis=1)
    is_real = np.concatenate([gain >= -SAME_ROOT, gain <= SAME_ROOT])
    is_real &= (drive > SURELY_GROWS) | (errors < TRIAL_CONVERGED)
    is_real &= (contrast(liquid, vapor) > 0) & (vapor.packing < TWO_LIQUIDS)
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
        grid = np.geomspace(warm, cold, COOLING_POINTS).T
        copies = states.at(rows.repeat(COOLING_POINTS))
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
    sound = gaps(package, found.T, found.P, found.z, found.theta, found.ln_K).contrast > 0
    states.put(rows[sound], found.at(sound))
    if not sound.all():
        failed = rows[~sound]
        states.theta[failed] = split(states.z[failed], states.ln_K[failed])
