"""What an audit reports."""

from __future__ import annotations

from typing import NamedTuple


class AuditWarning(UserWarning):
    """The equations are solved, but something about the answer is doubtful."""


class Finding(NamedTuple):
    """Something doubtful about a unit or stream.

    Parameters
    ----------
    place
        The name of the unit or stream.
    message
        What is doubtful, and what to do about it.
    impossible
        If True, the solve raises rather than warns.
    """

    place: str
    message: str
    impossible: bool = False

    def __str__(self) -> str:
        return f"{self.place}: {self.message}"

    @classmethod
    def pressure_rise(cls, place: str, before: float, after: float) -> Finding:
        """The finding that the pressure rises with no work put in, from `before` to `after`, in Pa."""
        return cls(
            place,
            f"the pressure rises from {before / 1e5:.6g} to {after / 1e5:.6g} bar with nothing to raise it. "
            "Add a Pump or Compressor upstream, or lower the pressure here.",
        )


class Caveat(Finding):
    """A limit of a model or its data, which is no fault in a unit's equations. `check_unit` lets it pass."""
