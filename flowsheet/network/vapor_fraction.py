"""A stream's vapour fraction, as users fix, free and limit it."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...solver.errors import InputError
from ...solver.symbolic.expressions import Relation, comparable
from ...solver.symbolic.graph import CONSTANT
from ...solver.symbolic.variables import Variable, VariableView, indices_of
from ..thermo.extended_fraction import clipped

INSIDE = 1e-9  # a limit of one phase lies this far inside it, so that it binds before the kink at the boundary does


class VaporFraction(VariableView):
    """The vapour's share of the moles. Specified as 0 or 1, it means the bubble or dew point.

    Specifications and limits act on the extended fraction behind it, which goes on changing in a single phase.
    """

    __slots__ = ()

    def __init__(self, theta: Variable) -> None:
        super().__init__(clipped, [theta.node], (), measure=theta.node.measure)
        self.variable = theta

    @property
    def name(self) -> str:
        return self.variable.name

    @property
    def fixed(self) -> bool:
        return self.variable.fixed

    @property
    def value(self) -> Any:
        """The present value. Assign to it to give a starting value."""
        return self.node.value()

    @value.setter
    def value(self, value: Any) -> None:
        self.variable.value = value

    @property
    def lower(self) -> float:
        """The lower bound. Set it with `free`."""
        return float(clipped(self.variable.lower))

    @property
    def upper(self) -> float:
        """The upper bound. Set it with `free`."""
        return float(clipped(self.variable.upper))

    def fix(self, value: Any = None) -> None:
        self.variable.fix(self.value if value is None else value)

    def free(self, lower: Any = None, upper: Any = None) -> None:
        store, index = self.node.store, indices_of(self)
        assert store
        self.variable.free(lower, upper)
        # No fraction is below 0 or above 1, so those are no bounds. The other way round they mean a single phase.
        if lower is not None:
            store.lower[index] = {0: -np.inf, 1: 1 + INSIDE}.get(self.variable.lower, self.variable.lower)
        if upper is not None:
            store.upper[index] = {0: -INSIDE, 1: np.inf}.get(self.variable.upper, self.variable.upper)

    def _compare(self, other: Any, sense: str) -> Relation:
        other = comparable(other, self)
        if other.node.op is not CONSTANT:
            return Relation(self, other, sense)
        if ((other.node.data < 0) | (other.node.data > 1)).any():
            raise InputError(f"{self.name} lies between 0 and 1, so it cannot be compared with {other.value}.")
        if other.shape or 0 < other.node.data < 1 or sense == "==":
            return Relation(self.variable, other, sense)
        if (sense, float(other.node.data)) in (("<=", 0), (">=", 1)):
            return Relation(self.variable + (INSIDE if sense == "<=" else -INSIDE), other, sense)
        return Relation(self, other, sense)

    def _title(self) -> str:
        return self.name

    def _suffix(self) -> str:
        return ", fixed" if self.fixed else ""
