"""A pair's parameters, a + b/T each way, fitted to UNIFAC.

Only stable liquids are fitted. Where the two do not mix, those end at the two liquids that coexist, so that matching
their activity coefficients matches the split. Liquids that boil near 1 atm count most, and then those at 298 K.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..components.component import Component
from ..components.correlations import T_REFERENCE, ln_vapor_pressure
from ..components.groups import missing_interaction, tabulated_groups
from ..components.physical import atm
from .group_model import RANGE, GroupModel
from .levelling import MARGIN

#: ln γ from a + b/T, as matrices [..., 2, 2], and from x.
Formula = Callable[[np.ndarray, np.ndarray], np.ndarray]

# All of these are empirical.
_LOGITS = np.sinh(np.linspace(-3.4, 3.4, 137))  # ln(x1 / x2), out to 15 and finest in the middle
_EVERY = 8  # of those, one in so many is fitted
_ISOTHERMS = 4
_COLDEST, _HOTTEST = 230.0, 450.0  # K
_LEAST_SPAN = 40.0  # K
_FAR_FROM_BOILING = 0.1  # the least weight
_AT_ROOM = 0.3  # a weight
_DILUTE = 0.15  # the weight of a component's ln γ at infinite dilution, where that of the main one is about 1
_COEXISTING = 2.0  # the weight of the two liquids of a split
_FALSE_SPLIT = 10.0  # the weight of an activity that hardly rises with its own mole fraction, where the pair mixes
_LEAST_RISE = 0.3  # times UNIFAC's
_LEAST_LN_GAMMA = -5.0  # where an estimate levels off; far below it, a hot gas would condense
_RESTRAINT = 0.003  # the weight that keeps a parameter small if the samples say little of it
_STARTS = ((0.1, 0.1), (1.5, -0.5), (-0.5, 1.5))

_LIQUIDS = 1 / (1 + np.exp(np.column_stack([-_LOGITS, _LOGITS])))


class Estimate(NamedTuple):
    a: np.ndarray  # 2 × 2
    b: np.ndarray
    misfit: float


def obstacle(first: Component, second: Component) -> str:
    """Why UNIFAC cannot describe a pair. Empty if it can."""
    one, other = (tabulated_groups(component)[0] for component in (first, second))
    if not (one and other):
        return f"it has no groups for {(second if one else first).name}"
    for pair in ((one, other), (one, one), (other, other)):
        if missing := missing_interaction(*pair):
            return f"it has no parameters between the groups {missing[0]} and {missing[1]}"
    return ""


def _by_unifac(first: Component, second: Component, T: np.ndarray) -> np.ndarray:
    """ln γ, indexed by T, liquid and component."""
    model = GroupModel([tabulated_groups(component)[0] for component in (first, second)])
    x = np.broadcast_to(_LIQUIDS, (len(T), *_LIQUIDS.shape))
    return model.ln_activity_coefficients(x, model.surroundings(T[:, None, None], x))


def _are_stable(ln_gamma: np.ndarray) -> np.ndarray:
    """Which of the liquids have no other below their tangent."""
    potentials = np.log(_LIQUIDS) + ln_gamma
    gibbs = (_LIQUIDS * potentials).sum(axis=-1)
    return (gibbs[:, None, :] - potentials @ _LIQUIDS.T).min(axis=-1) > -1e-10


def would_split(first: Component, second: Component, T: np.ndarray, share: np.ndarray) -> np.ndarray:
    """By UNIFAC: whether the pair alone is two liquids, at each T and mole fraction of the first."""
    nearest = np.searchsorted(_LIQUIDS[:-1, 0], share)
    return ~_are_stable(_by_unifac(first, second, T))[np.arange(len(T)), nearest]


class Samples:
    """What UNIFAC says of a pair, from room temperature through its boiling range."""

    def __init__(self, first: Component, second: Component) -> None:
        boiling = np.clip([component.Tb or _HOTTEST for component in (first, second)], _COLDEST, _HOTTEST)
        self._cold = min(T_REFERENCE, boiling.min())
        self._hot = max(boiling.max(), self._cold + _LEAST_SPAN)
        T = np.unique([T_REFERENCE, *np.linspace(boiling.min() - 10, self._hot, _ISOTHERMS)])
        ln_gamma = _by_unifac(first, second, T)
        stable = _are_stable(ln_gamma)
        mixes = np.asarray(stable.all(axis=1))
        #: Whether there is only one liquid at all of the temperatures, and the largest ln γ at any.
        self.mixes, self.largest_ln_gamma = bool(mixes.all()), float(ln_gamma.max())

        curves = (component.correlation("vapor_pressure").coefficients for component in (first, second))
        ln_pressures = np.column_stack([ln_vapor_pressure(T, *curve) for curve in curves])
        bubble = (_LIQUIDS * np.exp(ln_gamma + ln_pressures[:, None, :])).sum(axis=-1)
        weight = _FAR_FROM_BOILING + np.exp(-(np.log(bubble / atm) ** 2))
        weight[T == T_REFERENCE] += _AT_ROOM
        beside_gap = stable & ~(np.roll(stable, 1, axis=1) & np.roll(stable, -1, axis=1))
        weight = np.where(beside_gap, _COEXISTING * weight, weight)
        steps = np.arange(len(_LOGITS))
        fitted = beside_gap | (stable & (steps % _EVERY == _EVERY // 2))
        watched = mixes[:, None] & (abs(_LOGITS) < 4) & (steps % 2 == 0)  # for a split that UNIFAC does not have

        chosen = fitted | watched
        rows, columns = np.nonzero(chosen)
        self._x, self._ln_gamma = _LIQUIDS[columns], ln_gamma[chosen]
        by_component = np.where(beside_gap[chosen][:, None], 1, _DILUTE + np.sqrt(self._x))
        self._weights = (weight * fitted)[chosen][:, None] * by_component
        self._mixes_to_next = (rows[1:] == rows[:-1]) & mixes[rows[1:]]
        # The formula is also asked about some liquids at the highest temperature that it will see, which come last.
        inverse_T = np.concatenate([1 / T[rows], np.full(len(_LIQUIDS[::_EVERY]), 1 / (RANGE[1] + MARGIN))])
        self._asked = np.vstack([self._x, _LIQUIDS[::_EVERY]])
        self._warmth = ((1 / self._cold - inverse_T) / (1 / self._cold - 1 / self._hot))[:, None]

    def _rise(self, ln_gamma: np.ndarray) -> np.ndarray:
        """Of the first component's activity, from each liquid to the next."""
        return np.diff(np.log(self._x[:, 0]) + ln_gamma[:, 0])

    def fit(self, formula: Formula) -> Estimate:
        """The unknowns are the two values of a + b/T at each end of the range, which are nearly independent."""
        from scipy.optimize import leastsq

        least_rise = _LEAST_RISE * self._rise(self._ln_gamma)

        def residuals(ends: np.ndarray) -> np.ndarray:
            answers = formula(_off_diagonal(ends[:2] + self._warmth * (ends[2:] - ends[:2])), self._asked)
            ln_gamma, when_hot = answers[: len(self._x)], answers[len(self._x) :]
            return np.concatenate(
                [
                    (self._weights * (ln_gamma - self._ln_gamma)).ravel(),
                    _FALSE_SPLIT * np.minimum(self._rise(ln_gamma) - least_rise, 0) * self._mixes_to_next,
                    _FAR_FROM_BOILING * np.minimum(when_hot - _LEAST_LN_GAMMA, 0).ravel(),
                    _RESTRAINT * ends,
                    10 * _RESTRAINT * (ends[2:] - ends[:2]),
                ]
            )

        with np.errstate(all="ignore"):  # a wild trial step is simply rejected
            fits = [leastsq(residuals, np.tile(start, 2), ftol=1e-6, full_output=True)[0] for start in _STARTS]
            misfits = np.nan_to_num([(residuals(ends) ** 2).sum() for ends in fits], nan=np.inf)
        ends = fits[misfits.argmin()]
        b = (ends[:2] - ends[2:]) / (1 / self._cold - 1 / self._hot)
        return Estimate(_off_diagonal(ends[:2] - b / self._cold), _off_diagonal(b), float(misfits.min()))


def _off_diagonal(values: np.ndarray) -> np.ndarray:
    """Matrices with these two values at [0, 1] and [1, 0]."""
    return values[..., :, None] * (1 - np.eye(2))
