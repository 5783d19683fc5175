"""The formulas of Fenske, Gilliland and Kirkbride, as numbers or as expressions."""

from __future__ import annotations

import numpy as np

from ..keywords import Array, Value

KIRKBRIDE_EXPONENT = 0.206  # from Kirkbride's correlation for the feed stage
LOGIT_LIMIT = 200  # keeps an exponential and its derivatives far from overflow


def logit(part: Value) -> Array:
    """ln(part / (1 - part)), the logarithm of the odds of a share."""
    return np.log(part / (1 - part))


def share(ln_odds: Array) -> Array:
    """The share that has these `ln_odds`: the inverse of `logit`."""
    return 1 / (1 + np.exp(-np.clip(ln_odds, -LOGIT_LIMIT, LOGIT_LIMIT)))


def fenske(alpha: Array, minimum_stages: Value, heavy_recovery: Value) -> Array:
    """ln(d / b) of every component after `minimum_stages` at total reflux.

    `alpha` holds the volatilities relative to the heavy key, and `heavy_recovery` is that key's share in the bottoms.
    """
    return minimum_stages * np.log(alpha) - logit(heavy_recovery)


def gilliland(X: Value) -> Value:
    """ln(1 - Y), with X = (R - Rmin) / (R + 1) and Y = (N - Nmin) / (N + 1). The numbers are Molokanov's fit."""
    return (1 + 54.4 * X) / (11 + 117.2 * X) * (X - 1) / np.sqrt(X)


def kirkbride(key_ratio: Value, leak_ratio: Value, distillate: Value, bottoms: Value) -> Value:
    """The stages above the feed over those below it.

    `key_ratio` is the light key over the heavy one in the feed. `leak_ratio` is the light key's share in the bottoms
    over the heavy key's in the distillate. `distillate` and `bottoms` are flows on any common basis.
    """
    # This is zH / zL (xB,L / xD,H)² B / D, with the products' mole fractions written out so that none is a divisor.
    return (key_ratio * leak_ratio**2 * distillate / bottoms) ** KIRKBRIDE_EXPONENT
