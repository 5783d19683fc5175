"""The reactor that minimizes the Gibbs energy."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

import numpy as np

from ...flowsheet import Equations, Var
from ...solver import InputError
from ..keywords import ComponentName, Quantity
from .at_equilibrium import ReactorAtEquilibrium
from .element_potentials import independent_rows


class GibbsReactor(ReactorAtEquilibrium):
    """Finds the outlet of least Gibbs energy, among all components but the `inerts`. It needs no reactions.

    Specify one of `T` and `duty`, and `P` or `pressure_drop` (zero by default). The outlet may be vapour, liquid or
    both; there are no solids.

    Parameters
    ----------
    name : str
        The unit's name in the flowsheet.
    inerts : str or list of str, optional
        The components that pass through unchanged.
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
    T, duty, P, pressure_drop : Variable
        As above, whether specified or computed.

    Examples
    --------
    >>> from pivotflow.flowsheet import Flowsheet, Ideal
    >>> fs = Flowsheet(Ideal(["methane", "water", "carbon monoxide", "CO2", "hydrogen"]))
    >>> gas = fs.feed("gas", {"methane": 1, "water": 3}, T=800, P="20 bar")
    >>> reformer = fs.add(GibbsReactor("R1", T=1100), gas)
    >>> result = fs.solve()
    >>> print(f"{reformer.outlet.flows['hydrogen']:.1f} mol/s of hydrogen")
    2.7 mol/s of hydrogen
    """

    built_keywords = ()

    def __init__(
        self,
        name: str,
        *,
        inerts: ComponentName | Collection[ComponentName] = (),
        T: Quantity | None = None,
        duty: Quantity | None = None,
        P: Quantity | None = None,
        pressure_drop: Quantity | None = None,
        **specifications: Any,
    ) -> None:
        super().__init__(name, T=T, duty=duty, P=P, pressure_drop=pressure_drop, **specifications)
        self._inerts = list(inerts) if isinstance(inerts, list | tuple | set) else [inerts]

    def build(self) -> None:
        reacts = np.ones(len(self.components), dtype=bool)
        reacts[[self.components.index(inert) for inert in self._inerts]] = False
        if not reacts.any():
            raise InputError(f"{self.name}: every component is among its inerts. Use a Heater, or name fewer.")
        atoms = self.components.atoms[:, reacts]
        # Isomers, for one, tie their elements' balances together, and only independent ones may be written.
        self._declare_amounts(reacts, atoms[independent_rows(atoms)])
        for component, reacting in zip(self.components, reacts):
            if reacting and not component.atoms:
                raise InputError(f"{self.name}: {component.missing('formula')} Or list it in inerts.")
        self._potentials = self.declare("element_potentials", Var("", 0.0, shape=len(self._conserved), internal=True))

    def equations(self) -> Equations:
        chemical_potentials = self._formation(self.T) + self._ln_activities()
        # At the minimum, each component's potential is the sum of those of its atoms.
        yield "least Gibbs energy", chemical_potentials == self._potentials @ self._conserved
        yield "element balance", self._conserved @ self._amounts == self._conserved @ self._fed
        yield from super().equations()

    def guess(self) -> None:
        super().guess()
        # Fit the elements' potentials to those of the components as ideal gases.
        ideal = self._formation(self.T.value) + self._ln_amounts.value + self._ln_reduced(self.P.value)
        self.start(self._potentials, np.linalg.lstsq(self._conserved.T, ideal)[0])
