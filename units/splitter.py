"""Dividing a stream."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..flowsheet import Equations, Inlet, Outlet, Stream, Unit, Var
from ..solver import InputError, Variable
from .keywords import Quantity


class Splitter(Unit):
    """Divides a stream into `outlets` of the same composition and state.

    Specify `fractions`, or leave some open and fix something else, such as an outlet's flow.

    Parameters
    ----------
    name : str
        The unit's name in the flowsheet.
    fractions : Quantity or list of Quantity, optional
        The inlet's share for each outlet but the last, which takes the rest. Write None for a share that is to be
        computed. Without `fractions` there are two outlets.

    Attributes
    ----------
    inlet : Stream
        The stream to divide.
    outlets : list of Stream
        One more than there are fractions.
    fractions : Variable
        As above, whether specified or computed.

    Examples
    --------
    >>> from pivotflow.flowsheet import Flowsheet, Ideal
    >>> fs = Flowsheet(Ideal(["argon"]))
    >>> gas = fs.feed("gas", {"argon": 10}, T=300, P="1 bar")
    >>> splitter = fs.add(Splitter("S1", [0.2, 0.3]), gas)
    >>> result = fs.solve()
    >>> [round(outlet.F.value, 6) for outlet in splitter.outlets]
    [2.0, 3.0, 5.0]
    """

    diagram_symbol = "splitter"
    is_simple = True
    inlet = Inlet()

    outlets: list[Stream]
    """One more than there are fractions."""
    fractions: Variable
    """The inlet's share for each outlet but the last."""

    def __init__(self, name: str, fractions: Sequence[Quantity | None] | Quantity | np.ndarray = (None,)) -> None:
        super().__init__(name)
        numbers = getattr(fractions, "magnitude", fractions)  # of a Pint quantity
        is_single = np.isscalar(numbers) or getattr(numbers, "shape", None) == ()
        self._given = [fractions] if is_single else list(fractions)  # pyright: ignore[reportArgumentType]
        if not self._given:
            raise InputError(f"{name} needs a fraction for each outlet but the last, such as fractions=[0.2].")

    def build(self) -> None:
        count = len(self._given)
        self.outlets = [self.declare(f"outlets[{k}]", Outlet(state_of="inlet")) for k in range(count + 1)]
        self.fractions = self.declare("fractions", Var("", 1 / (count + 1), 0, 1, shape=count))
        for k, fraction in enumerate(self._given):
            if fraction is not None:
                self.specify(self.fractions[k], fraction)
        if excess := self.explain():
            raise InputError(excess)

    def equations(self) -> Equations:
        flows = np.stack([outlet.F for outlet in self.outlets])
        yield "split", flows[:-1] == self.fractions * self.inlet.F
        yield "material balance", flows.sum() == self.inlet.F

    def energy_input(self) -> float:
        return 0.0

    def explain(self) -> str | None:
        total = self.fractions.value[self.fractions.fixed].sum()
        if total > 1 + 1e-12:
            return (
                f"The fractions of {self.name} add up to {total:g}. "
                "Keep their sum within 1; the last outlet takes the rest."
            )
        drawn = sum(outlet.F.value for outlet in self.outlets if outlet.F.fixed)
        if drawn > self.inlet.F.value > 0:
            return (
                f"{self.name} must deliver {drawn:.6g} mol/s, but receives only {self.inlet.F.value:.6g}. Ask for less."
            )
        return None
