"""The reactor with given conversions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

from ...flowsheet import Equations, Var
from ...solver import Expression, InputError, Variable
from ..guesses import start_flows
from ..keywords import Array, ComponentName, Quantities, Quantity, Reaction
from .reactor import Reactor

Amounts = TypeVar("Amounts", Expression, np.ndarray)


class ConversionReactor(Reactor):
    """Converts given fractions of key reactants, by one reaction or a list of them.

    Specify `conversion`, one of `T` and `duty`, and `P` or `pressure_drop` (zero by default).

    Parameters
    ----------
    name : str
        The unit's name in the flowsheet.
    reaction : Reaction or list of Reaction
        Each is text such as "N2 + 3 H2 -> 2 NH3", or {component: coefficient}.
    key : str or list of str, optional
        The reactant to which each conversion refers. By default it is the reaction's first.
    series : bool, default False
        Whether each reaction acts on what those before it leave, and not on the inlet.
    conversion : Quantity or list of Quantity, optional
        The share of its key that each reaction consumes, from 0 to 1.
    T : Quantity, optional
        The outlet's temperature, in K.
    duty : Quantity, optional
        The heat added, in W. Zero is adiabatic, as the enthalpies include the heat of reaction.
    P : Quantity, optional
        The outlet's pressure, in Pa.
    pressure_drop : Quantity, optional
        The inlet's pressure less the outlet's, in Pa.
    **specifications
        Values for the variables that a subclass adds.

    Attributes
    ----------
    inlet, outlet : Stream
        The ports.
    conversion, T, duty, P, pressure_drop : Variable
        As above, whether specified or computed.

    Examples
    --------
    >>> from pivotflow.flowsheet import Flowsheet, Ideal
    >>> fs = Flowsheet(Ideal(["nitrogen", "hydrogen", "ammonia"]))
    >>> gas = fs.feed("gas", {"nitrogen": 1, "hydrogen": 3}, T=700, P="200 bar")
    >>> reactor = fs.add(ConversionReactor("R1", "N2 + 3 H2 -> 2 NH3", conversion=0.25, T=700), gas)
    >>> result = fs.solve()
    >>> print(f"{reactor.outlet.flows['ammonia']:.2f} mol/s of ammonia, and {reactor.duty.value / 1e3:.0f} kW")
    0.50 mol/s of ammonia, and -26 kW
    """

    built_keywords = ("conversion",)

    conversion: Variable
    """The share of its key that each reaction consumes."""

    def __init__(
        self,
        name: str,
        reaction: Reaction | Sequence[Reaction],
        key: ComponentName | Sequence[ComponentName | None] | None = None,
        *,
        series: bool = False,
        conversion: Quantities | None = None,
        T: Quantity | None = None,
        duty: Quantity | None = None,
        P: Quantity | None = None,
        pressure_drop: Quantity | None = None,
        **specifications: Any,
    ) -> None:
        super().__init__(
            name, conversion=conversion, T=T, duty=duty, P=P, pressure_drop=pressure_drop, **specifications
        )
        self._take_reactions(reaction)
        self._series = series
        count = len(self._reactions)
        self._given_keys = list(key) if isinstance(key, list | tuple) else [key] * count
        if len(self._given_keys) != count:
            raise InputError(f"{name} has {count} reactions and {len(self._given_keys)} keys. Give a key for each.")

    def build(self) -> None:
        self._matrix = self._stoichiometry()
        self._keys = [
            self._key_position(key, reaction, coefficients)
            for key, reaction, coefficients in zip(self._given_keys, self._reactions, self._matrix)
        ]
        self.declare("conversion", Var("", 0.5 / len(self._keys), 0, 1, shape=self._per_reaction))

    def _key_position(self, key: object, reaction: Reaction, coefficients: np.ndarray) -> int:
        """Where a reaction's key is among the components."""
        reactants = np.flatnonzero(coefficients < 0)
        position = self._first_reactant(reaction, reactants) if key is None else self.components.index(key)
        if position is None or position not in reactants:
            names = " or ".join(repr(self.components.names[k]) for k in reactants)
            raise InputError(f"{self.name}: the key of {reaction!r} must be a reactant. Give key={names}.")
        return int(position)

    def _first_reactant(self, reaction: Reaction, reactants: np.ndarray) -> int | None:
        """The position of the reactant that is written first, if it can be told."""
        first_term = reaction.split(" + ")[0].split("->")[0] if isinstance(reaction, str) else next(iter(reaction))
        # Leading digits may belong to the name, as in "1-butene", so try it with them first.
        without_coefficient = str(first_term).lstrip("0123456789./ ")
        for name in (first_term, without_coefficient):
            position = self.components.find(name)
            if position in reactants:
                return position
        return reactants[0] if len(reactants) == 1 else None

    def _reacted(self, fed: Amounts, conversions: Array) -> Amounts:
        """The amounts that the reactions leave of those fed."""
        amounts = fed
        for k, (key, coefficients) in enumerate(zip(self._keys, self._matrix)):
            available = amounts[key] if self._series else fed[key]
            per_mole_of_key = coefficients / -coefficients[key]
            amounts = amounts + per_mole_of_key * (conversions[k] * available)
        return amounts

    def equations(self) -> Equations:
        yields = self._reacted(self.inlet.z, self.conversion.reshape(-1))
        yield "material balance", self.outlet.carries(self.inlet.F, yields)
        yield from super().equations()

    def guess(self) -> None:
        super().guess()
        start_flows(self, self.outlet, self._reacted(self.inlet.z.value, np.ravel(self.conversion.value)))

    def explain(self) -> str | None:
        fed = self.inlet.flows.value
        left = self._reacted(fed, np.ravel(self.conversion.value))
        k = int(left.argmin())
        if left[k] >= -1e-9 * fed.sum():
            return super().explain()
        name = self.components.names[k]
        return (
            f"{self.name} runs out of {name}: its conversion needs {fed[k] - left[k]:.4g} mol/s, and its inlet brings "
            f"{fed[k]:.4g}. Lower {self.name}.conversion, feed more {name}, or make {name} the key."
        )
