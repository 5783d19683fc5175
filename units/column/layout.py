"""The check that a column's trays, feeds, draws and ends fit together."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...solver import InputError

MOST_TRAYS = 2_000


def check_layout(
    name: str, trays: int, feed_trays: Sequence[int], draw_trays: Sequence[int], condenser: str | None, reboiler: bool
) -> None:
    """Refuse a column that cannot be built. The arguments are those of `Column`, with the trays as lists."""
    if not _is_whole_number_up_to(trays, MOST_TRAYS):
        raise InputError(f"{name}: trays must be a whole number from 1 to {MOST_TRAYS}, but is {trays!r}.")
    if condenser not in ("total", "partial", None):
        raise InputError(f"{name}: condenser must be 'total', 'partial' or None, but is {condenser!r}.")
    for tray in (*feed_trays, *draw_trays):
        if not _is_whole_number_up_to(tray, trays):
            raise InputError(
                f"{name} has no tray {tray!r} for a feed or draw. Its trays count from 1 at the top to {trays}."
            )
    if not condenser and 1 not in feed_trays:
        raise InputError(f"{name} has no condenser, so it needs a liquid feed on tray 1.")
    if not reboiler and trays not in feed_trays:
        raise InputError(f"{name} has no reboiler, so it needs a vapour feed on tray {trays}.")


def _is_whole_number_up_to(number: object, most: int) -> bool:
    return isinstance(number, int | np.integer) and 1 <= int(number) <= most
