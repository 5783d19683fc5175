"""Scales on which a model's quantities respond about evenly, so that a step of 1 is a fair step in any of them.

A purity counts by its odds, a flow by its logarithm and a temperature by its share of itself. The inverse hyperbolic
sine stands in for the logarithm, as it has a value at zero and below.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from ..compiler.lowering import lower
from ..compiler.program import Program
from ..compiler.system import System
from ..symbolic.constraints import Constraint, shortfall
from ..symbolic.expressions import Expression, as_expression
from ..symbolic.graph import LEAF, leaf_indices
from ..symbolic.store import Store, element_name
from ..symbolic.variables import Variable

# These are empirical. A floor is the share of its goal below which a quantity no longer counts by its logarithm.
TRACE_FLOOR = 1e-14  # absolute; a smaller mole fraction is rounding
PURITY_FLOOR = 1e-10  # the same for what a share lacks of one, which is a difference and has fewer digits
TRACE_SPAN = 3.0  # further than this from its goal, the logarithm of a trace counts ever less
FLOOR = 0.03
FLOW_WEIGHT = 3.0  # flows and duties say more about where the answer lies than traces do
T_WEIGHT = 15.0  # about d(ln K) / d(ln T)
KINKED_WEIGHT = 4.0
BOUND_WEIGHT = 5.0  # a bound gives way less than a specification does
CONTROL_RANGE = 8.0  # how far a control may go from its start, which is a factor of 3,000

Scale = Callable[[Any], Any]  # takes numbers or expressions


class Target(NamedTuple):
    """What is wanted of some elements: that `left` be equal to, at most or at least `right`. Both are flat."""

    left: Expression
    right: Expression
    sense: str
    names: list[str]
    weight: float = 1.0

    def shortfall(self, position: int) -> str:
        """One element's present state, as in "'purity' is 0.71, but must be >= 0.99"."""
        left, right = (float(side.value[position]) for side in (self.left, self.right))
        return f"{self.names[position]} is {shortfall(left, right, self.sense, self.left.unit)}"


def _target_of(constraint: Constraint, positions: np.ndarray) -> Target:
    relation, residual = constraint.relation, constraint.residual
    left, right = (np.broadcast_to(side, residual.shape).ravel()[positions] for side in (relation.left, relation.right))
    names = [repr(element_name(constraint.path, residual.shape, residual.node.labels, k)) for k in positions.tolist()]
    return Target(cast(Expression, left), cast(Expression, right), relation.sense, names)


def targets_at(system: System, rows: np.ndarray) -> list[Target]:
    positions: dict[Constraint, list[int]] = {}
    for constraint, position in map(system.locate, rows.tolist()):
        positions.setdefault(constraint, []).append(position)
    return [_target_of(constraint, np.array(some)) for constraint, some in positions.items()]


def bounds_as_targets(store: Store, indices: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> list[Target]:
    """Those of some bounds that are narrower than the store's."""
    return [
        target_for(store, index, sense, bounds.item(index))._replace(weight=BOUND_WEIGHT)
        for sense, bounds, is_narrower in ((">=", lower, lower > store.lower), ("<=", upper, upper < store.upper))
        for index in indices[is_narrower[indices]].tolist()
    ]


def target_for(store: Store, index: int, sense: str, value: float) -> Target:
    """A value or a bound for one variable."""
    return Target(_variable(store, index), as_expression([value]), sense, [store.user_name(index)])


def _variable(store: Store, index: int) -> Variable:
    return Variable(store, np.array([index]), None, store.group_of(index).measure)


class Gauges:
    """The readings of some controls, which are store indices, and then of some targets.

    A target reads zero where its two sides are equal. Each reading is wanted between `low` and `high`: for a control
    these are hard limits, and for a target the goal.
    """

    def __init__(self, store: Store, controls: np.ndarray, targets: Sequence[Target]) -> None:
        self.controls = controls
        readings, low, high = [], [], []
        for index in controls.tolist():
            variable = _variable(store, index)
            scale = _control_scale(store, index)
            start = scale(variable.value)
            readings.append(scale(variable))
            low.append(np.fmax(scale(store.lower[index]), start - CONTROL_RANGE))
            high.append(np.fmin(scale(store.upper[index]), start + CONTROL_RANGE))
        for target in targets:
            scale = _target_scale(store, target)
            readings.append(target.weight * (scale(target.left) - scale(target.right)))
            low.append(np.full(target.left.size, -np.inf if target.sense == "<=" else 0.0))
            high.append(np.full(target.left.size, np.inf if target.sense == ">=" else 0.0))
        self.program = Program(store, [lower(reading.node) for reading in readings])
        self.low = np.concatenate([[], *low])
        self.high = np.concatenate([[], *high])

    def distance(self) -> float:
        """From the store's values to the targets."""
        readings = self.program.values()
        return float(np.linalg.norm((readings - np.clip(readings, self.low, self.high))[len(self.controls) :]))


def _odds(floor_at_zero: Any, floor_at_one: Any) -> Scale:
    return lambda share: np.arcsinh(share / floor_at_zero) - np.arcsinh((1 - share) / floor_at_one)


def _logarithmic(floor: Any, weight: float = 1.0) -> Scale:
    return lambda value: weight * np.arcsinh(value / floor)


def _linear(size: Any) -> Scale:
    return lambda value: value / size


def _is_temperature(expression: Expression) -> bool:
    return expression.unit == "K" and not expression.node.measure.difference


def _control_scale(store: Store, index: int) -> Scale:
    value, nominal = abs(store.value[index]), store.nominal[index]
    if index in store.kinks:
        return _linear(max(nominal, value) / KINKED_WEIGHT)
    if _is_temperature(_variable(store, index)):
        return _linear(value / T_WEIGHT)
    if store.declared_lower[index] == 0 and store.declared_upper[index] == 1:
        return _odds(FLOOR * min(value or 1.0, 0.5), FLOOR * min((1 - value) or 1.0, 0.5))
    may_change_sign = store.declared_lower[index] < 0 < store.declared_upper[index]
    return _logarithmic(max(value, nominal) if may_change_sign else FLOOR * (value or nominal))


def _target_scale(store: Store, target: Target) -> Scale:
    left, right = target.left.value, target.right.value
    indices = leaf_indices(target.left.node) if target.left.node.op is LEAF else np.zeros(0, dtype=int)
    if any(index in store.kinks for index in indices.tolist()):
        return _linear(store.nominal[indices] / KINKED_WEIGHT)
    if _is_temperature(target.left):
        return _linear(np.maximum(abs(right), 1.0) / T_WEIGHT)
    is_share = not target.left.unit and target.right.node.store is None
    is_share &= bool(((right > 0) & (right < 1) & (left >= 0) & (left <= 1)).all())
    if is_share and (store.declared_upper[indices] == 1).all() and not store.declared_lower[indices].any():
        # Where a limit is met, it matters little by how much.
        odds = _odds(
            FLOOR * right if target.sense == "<=" else TRACE_FLOOR,
            FLOOR * (1 - right) if target.sense == ">=" else PURITY_FLOOR,
        )
        return lambda share: TRACE_SPAN * np.arcsinh((odds(share) - odds(right)) / TRACE_SPAN)
    size = np.where(right != 0, abs(right), np.where(left != 0, abs(left), 1.0))
    if target.right.node.store is not None:  # both sides move, and either may be far off as yet
        size = np.maximum(size, abs(left))
    keeps_sign = left * right > 0
    return _logarithmic(np.where(keeps_sign, FLOOR * size, np.maximum(size, FLOOR * abs(left))), FLOW_WEIGHT)
