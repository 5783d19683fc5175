"""The third step of a column's start: flows from constant molar overflow, then a few passes over the stages.

Each pass solves the material balances at the present K. A column that boils then moves each temperature toward its
bubble point. An absorber keeps its temperatures, and moves its flows toward the sum of what dissolves.

Where a temperature runs away, as it does in a liquid that would split in two, every stage starts as a flash of the
feed instead.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...flowsheet import Phase, PropertyPackage
from ...solver import PivotflowError
from .intake import Draws, Intake
from .odds import share_of
from .operating_point import OperatingPoint, adjusted
from .parts import ColumnParts

TINY = 1e-300  # keeps a logarithm or a quotient finite
LN_K_LIMIT = 40  # keeps the balances far from overflow

# These are empirical. Flows are per mole of feed.
MOST_PASSES = 30
PASSES_BEFORE_HEAT = 3  # until then the temperatures are too far off for heat balances
VAPOR_TOLERANCE = 2e-2  # relative to the greatest vapour flow
LEAST_LATENT_SHARE = 0.2  # of the usual latent heat; with less, a stage's phases may be one fluid
LEAST_FLOW = 1e-4
LEAST_LIQUID = 1e-3  # that the first vapour flows must leave on each stage
LEAST_VAPOR_SHARE = 1e-2  # of the greatest vapour flow
SLOPE_STEP = 0.01  # the relative change in T over which the slope of ln K is taken
LEAST_SLOPE = 2.0  # of ln K against ln T
LARGEST_T_STEP = 0.06  # relative, in one pass
DISTINCT_VOLUME_RATIO = 0.8  # a liquid with more of its vapour's molar volume may be the same fluid
T_TOLERANCE = 3e-4  # relative
LAST_PASSES, RUNAWAY = 10, 0.15  # a temperature that moves by this share in so many last passes is lost
FLASHED_SHARES = 0.05, 0.95  # the range of the vapour fraction in a flat profile
CORRECTION_TOLERANCE = 5e-3  # in ln K, weighted by the mole fraction
SUMMATION_TOLERANCE = 1e-2  # in ln Σ K x, for an absorber
MOST_THETA_STEPS = 30
THETA_TOLERANCE = 1e-3  # in ln θ


class Profile(NamedTuple):
    """A row per stage, with flows per mole of feed."""

    T: np.ndarray
    L: np.ndarray
    V: np.ndarray
    x: np.ndarray
    y: np.ndarray
    point: OperatingPoint  # as the heat balances have moved it


def returned_reflux(column: ColumnParts, point: OperatingPoint) -> float:
    """The reflux at an operating `point` that enters the `column`'s first stage from outside the stages."""
    return point.reflux if column.has_total_condenser else 0.0


def estimate_profile(
    column: ColumnParts, intake: Intake, draws: Draws, point: OperatingPoint, P: np.ndarray, is_wary: bool
) -> Profile:
    """The profile of a `column` with a given `intake`, side `draws`, operating `point` and stage pressures `P`.

    If it `is_wary`, any profile that does not settle gives way to a flat one.
    """
    package = column.unit.properties
    returned = returned_reflux(column, point)
    liquid_distillate = draws.liquid[0] if column.first_tray_row else 0.0
    L, V = _constant_molar_overflow(intake, draws, point, returned, liquid_distillate)
    first_flows = L, V, point
    T = earlier_T = _first_temperatures(column, intake)
    x = y = np.zeros_like(intake.flows)
    correction = np.zeros_like(intake.flows)  # what the compositions add to the package's estimate of ln K
    for count in range(MOST_PASSES):
        ln_K = package.estimate_ln_K(T, P)
        K = np.exp((ln_K + correction).clip(-LN_K_LIMIT, LN_K_LIMIT))
        x = _solve_balances(intake, draws, K, L, V, returned)
        if column.is_absorber:
            L, V = _absorber_flows(intake, L, x)
        else:
            x = _rescaled_to_distillate(x, K, L[-1], draws, point.distillate)
        x /= x.sum(axis=1, keepdims=True)
        sum_Kx = (K * x).sum(axis=1)  # 1 at the bubble point
        y = K * x / sum_Kx[:, None]

        if column.is_absorber:
            settled = abs(np.log(sum_Kx)).max() < SUMMATION_TOLERANCE
        else:
            step = _bubble_point_step(package, T, P, y, ln_K, sum_Kx)
            T = T * (1 + step)
            settled = abs(step).max() < T_TOLERANCE
        liquid, vapor = package.liquid_and_vapor(T, P, x, y)
        if not column.is_absorber and count >= PASSES_BEFORE_HEAT:
            added = _vapor_by_heat_balance(column, intake, draws, V, L, liquid, vapor)
            settled &= abs(np.cumsum(added - intake.vapor)).max() < VAPOR_TOLERANCE * V.max()
            intake = intake._replace(vapor=(intake.vapor + added) / 2)
            point = adjusted(point, column, intake, draws)
            returned = returned_reflux(column, point)
            L, V = _constant_molar_overflow(intake, draws, point, returned, liquid_distillate)
        elif not column.is_absorber:
            settled = False
        if package.depends_on_composition:
            previous = correction
            correction = _next_correction(package, T, P, liquid, vapor, previous)
            if abs((correction - previous) * x).max() >= CORRECTION_TOLERANCE:
                settled = False
        if settled:
            return Profile(T, L, V, x, y, point)
        if count == MOST_PASSES - LAST_PASSES:
            earlier_T = T
    is_lost = (is_wary and not column.is_absorber) or abs(T / earlier_T - 1).max() > RUNAWAY
    flat = _flat_profile(package, intake, P, *first_flows) if is_lost else None
    return flat or Profile(T, L, V, x, y, point)


def _flat_profile(
    package: PropertyPackage, intake: Intake, P: np.ndarray, L: np.ndarray, V: np.ndarray, point: OperatingPoint
) -> Profile | None:
    """Each stage has two stable phases, from which false time can start the column up. None if the feed has no two."""
    try:
        state = package.flash(
            intake.z, P=P.mean(), vapor_fraction=np.clip(point.distillate, *FLASHED_SHARES), rtol=1e-3
        )
    except PivotflowError:
        return None
    stages = np.ones((len(P), 1))
    return Profile(state.T * stages[:, 0], L, V, state.x * stages, state.y * stages, point)


def _constant_molar_overflow(
    intake: Intake, draws: Draws, point: OperatingPoint, returned: float, liquid_distillate: float
) -> tuple[np.ndarray, np.ndarray]:
    """L and V, if they change only where something is fed or drawn."""
    net_flow_down = np.cumsum(intake.flows.sum(axis=1) - draws.liquid - draws.vapor) - point.distillate
    vapor_added_above = np.concatenate([[0], np.cumsum(intake.vapor - draws.vapor)[:-1]])
    V = point.distillate + point.reflux - vapor_added_above + liquid_distillate
    V[0] = point.distillate + returned
    # No stage may run out of either phase.
    least_vapor = np.maximum(LEAST_VAPOR_SHARE * V.max(), LEAST_LIQUID - net_flow_down[:-1])
    V[1:] = np.maximum(V[1:], least_vapor)
    vapor_from_below = np.append(V[1:], 0)
    L = np.maximum(vapor_from_below + net_flow_down, LEAST_FLOW)
    return L, V


def _vapor_by_heat_balance(
    column: ColumnParts, intake: Intake, draws: Draws, V: np.ndarray, L: np.ndarray, liquid: Phase, vapor: Phase
) -> np.ndarray:
    """What each stage adds to the vapour, by balances from the top down to it, as in Wang and Henke's method."""
    h, H = _without_formation(liquid), _without_formation(vapor)
    latent = H[1:] - h[:-1]
    if column.stages < 2 or not (latent > LEAST_LATENT_SHARE * intake.latent_heat).all():
        return intake.vapor
    heat_added = intake.heat - draws.liquid * h - draws.vapor * H
    net_flow_down = L[:-1] - V[1:]
    if column.condenser and not column.condenser.is_total:  # its duty is whatever keeps the first vapour
        above_first = V[1] * H[1] - L[0] * h[0]
    else:
        reflux = L[0] + V[0] - V[1] - intake.flows[0].sum() + draws.liquid[0] + draws.vapor[0]
        condensed = (
            liquid.properties.phase("liquid", liquid.T[0, 0], liquid.P[0, 0], vapor.x[0]) if column.condenser else None
        )
        above_first = V[0] * H[0] - (reflux * _without_formation(condensed) if condensed else 0.0) - heat_added[0]
    net_heat_up = above_first - np.append(0.0, np.cumsum(heat_added[1:-1]))
    rising = np.append(V[0], (net_heat_up + net_flow_down * h[:-1]) / latent)
    added = np.append(-np.diff(rising), 0.0) + draws.vapor
    added[-1] = intake.vapor[-1]
    if column.condenser and not column.condenser.is_total:
        added[0] = intake.vapor[0]
    return added if np.isfinite(added).all() else intake.vapor


def _without_formation(phase: Phase) -> np.ndarray:
    """Heats of formation cancel only once the compositions are right, and until then they swamp the latent heat."""
    return phase.enthalpy - phase.mean(phase.properties.heats_of_formation)


def _first_temperatures(column: ColumnParts, intake: Intake) -> np.ndarray:
    if not column.is_absorber:
        return np.full(column.stages, intake.T)
    top_down = sorted((feed.row, feed.stream.T.value) for feed in column.feeds)
    rows, temperatures = np.transpose(top_down)
    return np.interp(np.arange(column.stages), rows, temperatures)


def _solve_balances(
    intake: Intake, draws: Draws, K: np.ndarray, L: np.ndarray, V: np.ndarray, returned: float
) -> np.ndarray:
    """The x that meets the material balances at given K and flows. Its rows need not add up to 1.

    Each component has a tridiagonal system. They are laid end to end, with zeros between, and solved in one call.
    """
    from scipy.linalg.lapack import dgtsv  # pyright: ignore[reportAttributeAccessIssue]

    stages, components = K.shape
    leaving = (L + draws.liquid)[:, None] + (V + draws.vapor)[:, None] * K
    leaving[0] -= returned * K[0]
    if leaving.size == 1:
        return intake.flows / leaving
    from_above, from_below = np.zeros((2, components, stages))
    from_above[:, :-1] = -L[:-1]
    from_below[:, :-1] = -V[1:] * K[1:].T
    diagonals = from_above.ravel()[:-1], leaving.T.ravel(), from_below.ravel()[:-1]
    *_factors, x, _status = dgtsv(*diagonals, intake.flows.T.ravel())
    return np.maximum(x.reshape(components, stages).T, 0)


def _absorber_flows(intake: Intake, L: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """With no boiling to set them, L and V follow from what dissolves."""
    dissolved = np.maximum(L * x.sum(axis=1), LEAST_FLOW)
    L = np.sqrt(L * dissolved)  # only half the way, for damping
    # A total balance from each stage down to the bottom gives its vapour.
    liquid_from_above = np.concatenate([[0], L[:-1]])
    fed_here_or_below = np.cumsum(intake.flows.sum(axis=1)[::-1])[::-1]
    V = np.maximum(liquid_from_above + fed_here_or_below - L[-1], LEAST_FLOW)
    return L, V


def _rescaled_to_distillate(
    x: np.ndarray, K: np.ndarray, bottoms: float, draws: Draws, distillate: float
) -> np.ndarray:
    """Holland's θ method: shift every component's split by one factor, so that the distillate has its set flow."""
    in_distillate = distillate * K[0] * x[0]
    elsewhere = bottoms * x[-1] + draws.liquid @ x + draws.vapor @ (K * x)
    fed = in_distillate + elsewhere
    ln_odds = np.log(in_distillate + TINY) - np.log(elsewhere + TINY)
    shift = 0.0
    for _ in range(MOST_THETA_STEPS):  # Newton's method, with steps of at most 1
        shares = share_of(ln_odds + shift)
        slope = (shares * (1 - shares)) @ fed + 1e-12
        step = min(max((distillate - shares @ fed) / slope, -1), 1)
        shift += step
        if abs(step) < THETA_TOLERANCE:
            break
    return x * (share_of(ln_odds + shift) / (share_of(ln_odds) + TINY))


def _bubble_point_step(
    package: PropertyPackage, T: np.ndarray, P: np.ndarray, y: np.ndarray, ln_K: np.ndarray, sum_Kx: np.ndarray
) -> np.ndarray:
    """The relative change in each temperature that one Newton step on ln Σ K x = 0 asks for."""
    warmer_ln_K = package.estimate_ln_K((1 + SLOPE_STEP) * T, P)
    slope = np.maximum((y * (warmer_ln_K - ln_K)).sum(axis=1) / SLOPE_STEP, LEAST_SLOPE)
    return (-np.log(sum_Kx) / slope).clip(-LARGEST_T_STEP, LARGEST_T_STEP)


def _next_correction(
    package: PropertyPackage, T: np.ndarray, P: np.ndarray, liquid: Phase, vapor: Phase, correction: np.ndarray
) -> np.ndarray:
    """Move the correction of ln K half the way to what the present compositions give."""
    found = liquid.ln_fugacity_coefficients - vapor.ln_fugacity_coefficients - package.estimate_ln_K(T, P)
    damped = (correction + found) / 2
    if not package.phases_can_merge:
        return damped
    # Where both phases are one fluid, K is 1, and following that would lead to a column that separates nothing.
    distinct = liquid.compression_volume < DISTINCT_VOLUME_RATIO * vapor.compression_volume  # needs no translation
    return np.where(distinct[:, None], damped, correction)
