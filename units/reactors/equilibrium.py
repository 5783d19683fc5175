"""The reactor that takes given reactions to equilibrium."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...flowsheet import Equations, Var
from ...solver import Expression, InputError, Variable
from ..keywords import Array, Quantities, Quantity, Reaction
from .at_equilibrium import ReactorAtEquilibrium
from .element_potentials import independent_rows


class EquilibriumReactor(ReactorAtEquilibrium):
    """Takes one reaction, or a list of independent ones, to equilibrium. K comes from Gibbs energies of formation.

    Specify one of `T` and `duty`, and `P` or `pressure_drop` (zero by default).

    Parameters
    ----------
    name : str
        The unit's name in the flowsheet.
    reactions : Reaction or list of Reaction
        Each is text such as "N2 + 3 H2 -> 2 NH3", or {component: coefficient}.
    approach : Quantity or list of Quantity, default 0
        K is taken this far above T, in K. An exothermic reaction stops short of equilibrium if it is positive, and
        an endothermic one if it is negative.
    extent : Quantity or list of Quantity, optional
        How far each reaction goes, in mol/s. It is usually a result.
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
    approach, extent, T, duty, P, pressure_drop : Variable
        As above, whether specified or computed.
    ln_K : Expression
        The logarithm of each reaction's equilibrium constant, for ideal gases at 1 bar.

    Examples
    --------
    >>> from pivotflow.flowsheet import Flowsheet, Ideal
    >>> fs = Flowsheet(Ideal(["carbon monoxide", "water", "CO2", "hydrogen"]))
    >>> gas = fs.feed("gas", {"carbon monoxide": 1, "water": 1}, T=700, P="1 bar")
    >>> shift = fs.add(EquilibriumReactor("R1", "carbon monoxide + water -> CO2 + hydrogen", T=700), gas)
    >>> result = fs.solve()
    >>> print(f"ln K = {shift.ln_K:.1f}, so {shift.extent:.2f} mol/s react")
    ln K = 2.2, so 0.75 mol/s react
    """

    built_keywords = ("approach", "extent")

    approach: Variable
    """How far above T each reaction's K is taken, in K."""
    extent: Variable
    """How far each reaction goes, in mol/s."""
    ln_K: Expression
    """The logarithm of each reaction's equilibrium constant, for ideal gases at 1 bar."""

    def __init__(
        self,
        name: str,
        reactions: Reaction | Sequence[Reaction],
        *,
        approach: Quantities | None = None,
        extent: Quantities | None = None,
        T: Quantity | None = None,
        duty: Quantity | None = None,
        P: Quantity | None = None,
        pressure_drop: Quantity | None = None,
        **specifications: Any,
    ) -> None:
        super().__init__(
            name, approach=approach, extent=extent, T=T, duty=duty, P=P, pressure_drop=pressure_drop, **specifications
        )
        self._take_reactions(reactions)

    def build(self) -> None:
        from scipy.linalg import null_space

        matrix = self._stoichiometry()
        shape = self._per_reaction
        independent = independent_rows(matrix)
        for k, reaction in enumerate(self._reactions):
            if k not in independent:
                raise InputError(
                    f"{self.name}: the reaction {reaction!r} is a combination of those before it, "
                    "so it is at equilibrium when they are. Leave it out."
                )
        reacts = abs(matrix).sum(axis=0) > 0
        self._matrix = matrix[:, reacts]
        self._declare_amounts(reacts, null_space(self._matrix).T)
        self.declare("approach", Var("K", shape=shape, difference=True, default=0.0))
        self.declare("extent", Var("mol/s", 0.0, shape=shape, result=True))
        self._extent_per_mole = self.declare("extent_per_mole", Var("", 0.0, shape=len(matrix), internal=True))
        self.ln_K = self._ln_K(self.outlet.T + self.approach.reshape(-1, 1)).reshape(shape)

    def _ln_K(self, T: Array) -> Any:
        """ln K of each reaction, at the temperature in its row of T."""
        return -(self._matrix * self._formation(T)).sum(axis=-1)

    def equations(self) -> Equations:
        yield "equilibrium", self._matrix @ self._ln_activities() == self.ln_K
        yield "stoichiometry", self._amounts == self._fed + self._extent_per_mole @ self._matrix
        yield "extent", self.extent == self.inlet.F * self._extent_per_mole
        yield from super().equations()

    def _standard_potentials(self, T: float) -> np.ndarray:
        # Each reaction has its own approach, so find potentials that reproduce all the shifted K.
        ln_K = self._ln_K(T + np.reshape(self.approach.value, (-1, 1)))
        return np.linalg.lstsq(self._matrix, -ln_K)[0]

    def guess(self) -> None:
        super().guess()
        extent_per_mole = np.linalg.lstsq(self._matrix.T, self._amounts.value - self._fed.value)[0]
        self.start(self._extent_per_mole, extent_per_mole)
        self.start(self.extent, self.inlet.F.value * extent_per_mole.reshape(self._per_reaction))

    def assumptions(self, attempt: int) -> Iterator[tuple[Expression, float]]:
        yield self.approach, 0.0
        yield from super().assumptions(attempt)

    def explain(self) -> str | None:
        if np.all(self.extent.fixed):
            left = self.inlet.F.value * self._fed.value + np.ravel(self.extent.value) @ self._matrix
            if left.min() < 0:
                name = self.components.names[self._reacting[left.argmin()]]
                return f"{self.name}.extent takes more {name} than its inlet brings. Ask for less, or feed more."
        return super().explain()
