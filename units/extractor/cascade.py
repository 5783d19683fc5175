"""An extractor's stages in plain numbers, by the sum-rates method. They start its equations, and explain a failure."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...flowsheet import PropertyPackage

# All of these are empirical.
SWEEPS = 1200  # at most
SETTLED = 1e-5  # the change in the logarithm of an extraction factor at which Newton's method takes over
ROUGHLY_SETTLED = 1e-3  # the same, before more stages are added
DAMPING = 0.5  # the share of a change that is taken; with all of it, the flows of a long pinch can swing
HEAT_EVERY = 4  # sweeps; enthalpies cost more than fugacities, and matter less
SPLIT_STEPS = 2  # of Newton's method on each stage's split, in a sweep
LONGEST_T_STEP = 10.0  # K
ALIKE = 0.01  # two liquids whose ln K are all smaller are one
VANISHED = 1e-9  # of all that enters
SOLVENT_SHARES = np.geomspace(1e-3, 1e3, 37) / (1 + np.geomspace(1e-3, 1e3, 37))
LARGEST_LN_K = 200.0  # oil in cold water goes past what a float holds


class Intake(NamedTuple):
    """What an extractor is given. Each array has the feed's entry, and then the solvent's."""

    package: PropertyPackage
    stages: int
    F: np.ndarray
    z: np.ndarray
    h: np.ndarray
    T: float  # of all stages, or else a first guess
    P: float
    duty: float | None  # None if every stage is at T

    @property
    def solvent_share(self) -> float:
        return float(self.F[1] / self.F.sum())


class Cascade(NamedTuple):
    """A row per stage, from the feed's end. `R` and `x` are of the raffinate, and `E` and `y` of the extract."""

    T: np.ndarray
    R: np.ndarray
    E: np.ndarray
    x: np.ndarray
    y: np.ndarray

    def one_liquid(self) -> np.ndarray:
        """Which stages have lost a liquid, or have two that are the same."""
        ratios = np.log((self.y + VANISHED) / (self.x + VANISHED))
        has_vanished = np.minimum(self.R, self.E) < VANISHED * (self.R + self.E).max()
        return has_vanished | ~(abs(ratios).max(axis=1) > ALIKE)


def ln_distribution(package: PropertyPackage, T: np.ndarray, P: float, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """ln(y / x) at equilibrium, by stage and component."""
    both = package.phase("liquid", np.tile(T, 2), P, np.concatenate([x, y]))
    in_raffinate, in_extract = np.split(both.ln_fugacity_coefficients + 0 * both.x, 2)
    return np.clip(in_raffinate - in_extract, -LARGEST_LN_K, LARGEST_LN_K)


def layers(intake: Intake, shares: np.ndarray) -> list[Cascade | None]:
    """For each of the solvent's `shares` in a mixture with the feed: the one stage that it makes, if two liquids."""
    feed, solvent = intake.z
    mixtures = feed + shares[:, None] * (solvent - feed)
    found: list[Cascade | None] = []
    for phases in intake.package.flash(mixtures, T=intake.T, P=intake.P).phases:
        liquids = [phase for phase in phases if phase.kind == "liquid"]
        if len(liquids) < 2:
            found.append(None)
            continue
        # The extract is the layer that lies toward the solvent, whether it floats or sinks.
        raffinate, extract = sorted(liquids, key=lambda phase: phase.composition @ (solvent - feed))
        R, E = (np.array([phase.fraction * intake.F.sum()]) for phase in (raffinate, extract))
        found.append(Cascade(np.array([intake.T]), R, E, raffinate.composition[None], extract.composition[None]))
    return found


def splitting_shares(intake: Intake) -> np.ndarray:
    """Those of the solvent's shares, from 1:1000 to 1000:1, at which it makes two liquids with the feed."""
    return SOLVENT_SHARES[[stage is not None for stage in layers(intake, SOLVENT_SHARES)]]


def solve_cascade(intake: Intake) -> Cascade | None:
    """None if feed and solvent together do not make two liquids. It stops where a stage is left with one."""
    [cascade] = layers(intake, np.array([intake.solvent_share]))
    if cascade is None:
        return None
    # Stages are added in turn. Started all at once, those at the solvent's end could dissolve their raffinate.
    while True:
        count = len(cascade.T)
        if not cascade.one_liquid().any():
            cascade = _settled(intake, cascade, SETTLED if count == intake.stages else ROUGHLY_SETTLED)
        if count == intake.stages:
            return cascade
        cascade = _lengthened(cascade, min(max(count - 2, 1), intake.stages - count))


def _lengthened(cascade: Cascade, added: int) -> Cascade:
    """With copies of the inner stage that differs least from its neighbours, as more stages only lengthen a pinch."""
    steps = abs(np.diff(cascade.x, axis=0)).sum(axis=1)
    copies = np.ones(len(cascade.T), dtype=int)
    copies[1 + (steps[:-1] + steps[1:]).argmin() if len(copies) > 2 else 0] += added
    return Cascade(*(values.repeat(copies, axis=0) for values in cascade))


def _settled(intake: Intake, cascade: Cascade, tolerance: float) -> Cascade:
    K = np.exp(ln_distribution(intake.package, cascade.T, intake.P, cascade.x, cascade.y))
    factors = K * (cascade.E / cascade.R)[:, None]
    for sweep in range(SWEEPS):
        cascade = _balanced(intake, cascade.T, factors)
        if cascade.one_liquid().any():
            break
        if intake.duty is not None and sweep % HEAT_EVERY == 0:
            cascade = cascade._replace(T=cascade.T + _temperature_step(intake, cascade, intake.duty))
        K = np.exp(ln_distribution(intake.package, cascade.T, intake.P, *_tie_lines(cascade, K)))
        change = np.log(K * (cascade.E / cascade.R)[:, None] / factors)
        factors = factors * np.exp(DAMPING * change)
        if abs(change).max() < tolerance and sweep % HEAT_EVERY == 0:
            break
    return cascade


def workable_cascade(intake: Intake) -> Cascade | None:
    """That of the nearest inlets which keep two liquids: more or less solvent, or else a pure one.

    A loop starts with too little solvent, or with none. Outlets from such a cascade fill it.
    """
    pure = np.eye(intake.z.shape[1])
    feed = intake.z[0]
    gaps = [(gap.first, gap.second) for gap in intake.package.miscibility_gaps]
    pairs = sorted([*gaps, *(pair[::-1] for pair in gaps)], key=lambda pair: feed[pair[1]] - feed[pair[0]])
    for solvent in [intake.z[1], *(pure[other] for _, other in pairs[:1])]:
        trial = intake._replace(z=np.array([feed, solvent]))
        shares = splitting_shares(trial)
        if len(shares):
            share = (shares[0] + 2 * shares[-1]) / 3 if intake.solvent_share > shares[-1] else shares[len(shares) // 2]
            F = (intake.F[0] or intake.F[1]) * np.array([1, share / (1 - share)])
            cascade = solve_cascade(trial._replace(F=F, duty=None))
            if cascade and not cascade.one_liquid().any():
                return cascade
    return None


def _tie_lines(cascade: Cascade, K: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """x and y of all that is on each stage, by Rachford and Rice's equation, whose root may lie outside 0 to 1.

    Near the plait point, a K from the balances' own x and y would drift to 1 while the flows are still off.
    """
    _, R, E, x, y = cascade
    share = (E / (R + E))[:, None]
    z = x + share * (y - x)
    least, greatest = (extreme(np.where(z > 0, K, 1.0), axis=1, keepdims=True) for extreme in (np.min, np.max))
    has_root = (least < 1) & (greatest > 1)
    low, high = 1 / (1 - np.where(has_root, greatest, 2.0)), 1 / (1 - np.where(has_root, least, 0.5))
    K = np.where(z > 0, K, 1.0)
    for _ in range(SPLIT_STEPS):
        terms = (K - 1) / (1 - share + share * K)
        step = (z * terms).sum(axis=1, keepdims=True) / (z * terms**2).sum(axis=1, keepdims=True)
        share = share + has_root * np.clip(step, (low - share) / 2, (high - share) / 2)
    x = z / (1 - share + share * K)
    return x / x.sum(axis=1, keepdims=True), K * x / (K * x).sum(axis=1, keepdims=True)


def _balanced(intake: Intake, T: np.ndarray, factors: np.ndarray) -> Cascade:
    """`factors` are K E / R: a component's flow in the extract over that in the raffinate."""
    sources = np.zeros_like(factors)
    sources[0] += intake.F[0] * intake.z[0]
    sources[-1] += intake.F[1] * intake.z[1]
    raffinate = _counter_current(factors, sources)
    extract = factors * raffinate
    R, E = raffinate.sum(axis=1), extract.sum(axis=1)
    return Cascade(T, R, E, raffinate / R[:, None], extract / E[:, None])


def _counter_current(factors: np.ndarray, sources: np.ndarray) -> np.ndarray:
    """What each stage passes on, if it sends `factors` times as much back.

    This is Thomas's algorithm with no subtraction in it, so that a trace keeps its digits.
    """
    pivots, carried = np.empty_like(factors), sources.copy()
    escaping = factors[0]
    pivots[0] = 1 + escaping
    for k in range(1, len(factors)):
        escaping = factors[k] * escaping / pivots[k - 1]
        pivots[k] = 1 + escaping
        carried[k] += carried[k - 1] / pivots[k - 1]
    passed = carried / pivots
    for k in reversed(range(len(factors) - 1)):
        passed[k] += factors[k + 1] * passed[k + 1] / pivots[k]
    return passed


def _temperature_step(intake: Intake, cascade: Cascade, duty: float) -> np.ndarray:
    """Newton's step on the heat balances, with the flows held."""
    T, R, E, x, y = cascade
    liquids = intake.package.phase("liquid", np.concatenate([T, T, T + 1, T + 1]), intake.P, np.concatenate([x, y] * 2))
    onward, back, warmer_onward, warmer_back = liquids.enthalpy.reshape(4, -1) * [R, E, R, E]
    fed = intake.F * intake.h
    gain = np.append(fed[0], onward[:-1]) + np.append(back[1:], fed[1]) + duty / len(T) - onward - back
    capacity = warmer_onward - onward
    step = _counter_current((warmer_back - back) / capacity, gain) / capacity
    return np.clip(step, -LONGEST_T_STEP, LONGEST_T_STEP)
