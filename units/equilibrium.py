"""Reactors whose outlet is at chemical equilibrium."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.constants import R
from scipy.linalg import null_space
from scipy.optimize import brentq

from ..flowsheet import Phase, Var
from ..flowsheet.properties import flash
from ..flowsheet.properties.equilibrium import DRY
from ..flowsheet.properties.package import STANDARD_PRESSURE
from ..flowsheet.unit import Equations
from ..solver import Expression, InputError
from .element_potentials import equilibrium_amounts, in_terms_of
from .reactor import Reaction, Reactor

SEED = 1e-100  # of each reacting component is added per mole of feed, so that an absent one has a logarithm


def _ln_fugacity_per_fraction(liquid: Phase, vapor: Phase, beta: Any) -> Any:
    """ln(f / z P°), in one phase or two: z = (1 - β) x + β y, and f = φ x P in either."""
    in_liquid, in_vapor = (np.exp(-phase.ln_fugacity_coefficients) for phase in (liquid, vapor))
    room = (1 - beta + DRY * beta) * in_liquid + beta * in_vapor
    return np.log(vapor.P / STANDARD_PRESSURE) - np.log(room)


class _AtEquilibrium(Reactor):
    """The unknowns are logarithms of moles per mole of feed, so that a trace keeps all its digits."""

    def _declare_amounts(self, reacts: np.ndarray, conserved: np.ndarray) -> None:
        if not self.properties.has_phases:
            raise InputError(
                f"{self.name} needs Gibbs energies, and {type(self.properties).__name__} has none. "
                "Use a ConversionReactor, or a package with properties, such as Ideal."
            )
        for constant in ("Hf", "Sf"):
            self._require_data(constant, reacts)
        self._reacts, self._reacting, self._conserved = reacts, np.flatnonzero(reacts), conserved
        self._nonvolatile = np.array([not component.volatile for component in self.components])[reacts]
        self._ln_amounts = self.declare("ln_amounts", Var("", 0.0, shape=len(self._reacting), internal=True))
        self._amounts: Any = np.exp(self._ln_amounts)
        self._fed = self.inlet.z[self._reacting] + SEED

    def _yields(self, amounts: Any, z: Any) -> Any:
        """Moles of every component per mole of feed. Those that take no part pass through."""
        return self._reacts * amounts[np.maximum(np.cumsum(self._reacts) - 1, 0)] + ~self._reacts * z

    def _formation(self, T: Any) -> Any:
        """G°/RT of the reacting components, as ideal gases at 1 bar."""
        package = self.properties
        H = package.pure("ideal_gas_enthalpy", T) + package.heats_of_formation
        S = package.pure("ideal_gas_entropy", T) + package.entropies_of_formation
        return ((H / T - S) / R)[..., self._reacting] - self._ln_liquid_reference(T)

    def _ln_liquid_reference(self, T: Any) -> Any:
        """ln(f / P°) of the pure liquid for a non-volatile component, whose data describe that. Zero for others."""
        if not self._nonvolatile.any():
            return 0.0
        ln_pressures = self.properties.pure("ln_vapor_pressure", T)[..., self._reacting]
        return self._nonvolatile * (ln_pressures - np.log(STANDARD_PRESSURE))

    def _ln_activities(self) -> Any:
        out = self.outlet
        ln_z = self._ln_amounts - np.log(self._yields(self._amounts, self.inlet.z).sum())
        return ln_z + _ln_fugacity_per_fraction(out.liquid, out.vapor, out.vapor_fraction)[self._reacting]

    def equations(self) -> Equations:
        yield "material balance", self.outlet.carries(self.inlet.F, self._yields(self._amounts, self.inlet.z))
        yield from super().equations()

    def _standard_potentials(self, T: float) -> np.ndarray:
        return self._formation(T)

    def _equilibrium_at(self, T: float) -> tuple[np.ndarray, float]:
        """ln amounts and enthalpy per mole of feed, by substitution between the reactions and a flash."""
        package, z, P = self.properties, self.inlet.z.value, self.P.value
        standard, fed, inert = self._standard_potentials(T), self._fed.value, z[~self._reacts].sum()
        correction = ~self._nonvolatile * np.log(P / STANDARD_PRESSURE) + self._ln_liquid_reference(T)
        passes = 0
        while True:
            ln_amounts = equilibrium_amounts(self._conserved, fed, inert, standard + correction)
            yields = self._yields(np.exp(ln_amounts), z)
            state = flash.flash(package, np.array([T]), np.array([P]), yields[None] / yields.sum())
            found = _ln_fugacity_per_fraction(*flash.phases(package, state), np.clip(state.theta, 0, 1))
            change, passes = found[0, self._reacting] - correction, passes + 1
            if passes == 10 or not abs(change).max() > 0.05:
                return ln_amounts, yields.sum() * flash.enthalpy(package, state)[0]
            correction += change

    def _temperature_for(self, enthalpy: float) -> float:
        def excess(T: float) -> float:
            return self._equilibrium_at(T)[1] - enthalpy

        T = self.inlet.T.value
        too_hot = excess(T) > 0
        while 50 < T < 6000:
            before, T = T, T * (0.75 if too_hot else 1.5)
            if (excess(T) > 0) != too_hot:
                return brentq(excess, before, T, xtol=0.1)  # pyright: ignore[reportReturnType]
        return self.inlet.T.value

    def guess(self) -> None:
        super().guess()
        if (enthalpy := self._enthalpy_wanted()) is not None:
            self.start(self.T, self._temperature_for(enthalpy))
        self.start(self._ln_amounts, self._equilibrium_at(self.T.value)[0])
        self._start_outlet(self._yields(self._amounts.value, self.inlet.z.value))


class EquilibriumReactor(_AtEquilibrium):
    """Takes one reaction, or a list of independent ones, to equilibrium. K comes from Gibbs energies of formation.

    Specify one of `T` and `duty`, and `P` or `pressure_drop` (zero by default). K is taken at T + `approach`, which
    is zero by default: an exothermic reaction stops short of equilibrium if it is positive, an endothermic one if it
    is negative. `extent` is in mol/s, and `ln_K` refers to ideal gases at 1 bar. All three have a value per reaction.
    """

    approach: Any
    extent: Any
    built_keywords = ("approach", "extent")

    def __init__(self, name: str, reactions: Reaction | Sequence[Reaction], **specifications: Any) -> None:
        super().__init__(name, **specifications)
        self._take_reactions(reactions)

    def build(self) -> None:
        matrix, shape = self._stoichiometry(), self._per_reaction
        independent = in_terms_of(matrix.T, range(len(matrix)))[1]
        for k in sorted(set(range(len(matrix))) - set(independent)):
            raise InputError(
                f"{self.name}: the reaction {self._reactions[k]!r} is a combination of those before it, "
                "so it is at equilibrium when they are. Leave it out."
            )
        reacts = abs(matrix).sum(axis=0) > 0
        self._matrix = matrix[:, reacts]
        self._declare_amounts(reacts, null_space(self._matrix).T)
        self.declare("approach", Var("K", shape=shape, difference=True, default=0.0))
        self.declare("extent", Var("mol/s", 0.0, shape=shape, result=True))
        self._advance = self.declare("extent_per_mole", Var("", 0.0, shape=len(matrix), internal=True))
        self.ln_K = self._ln_K(self.outlet.T + self.approach.reshape(-1, 1)).reshape(shape)

    def _ln_K(self, T: Any) -> Any:
        return -(self._matrix * self._formation(T)).sum(axis=-1)

    def equations(self) -> Equations:
        yield "equilibrium", self._matrix @ self._ln_activities() == self.ln_K
        yield "stoichiometry", self._amounts == self._fed + self._advance @ self._matrix
        yield "extent", self.extent == self.inlet.F * self._advance
        yield from super().equations()

    def _standard_potentials(self, T: float) -> np.ndarray:
        return np.linalg.lstsq(self._matrix, -self._ln_K(T + np.reshape(self.approach.value, (-1, 1))))[0]

    def guess(self) -> None:
        super().guess()
        advance = np.linalg.lstsq(self._matrix.T, self._amounts.value - self._fed.value)[0]
        self.start(self._advance, advance)
        self.start(self.extent, self.inlet.F.value * advance.reshape(self._per_reaction))

    def assumptions(self, attempt: int) -> Iterator[tuple[Expression, Any]]:
        yield self.approach, 0.0
        yield from super().assumptions(attempt)

    def explain(self) -> str | None:
        if np.all(self.extent.fixed):
            left = self.inlet.F.value * self._fed.value + np.ravel(self.extent.value) @ self._matrix
            if left.min() < 0:
                name = self.components.names[self._reacting[left.argmin()]]
                return f"{self.name}.extent takes more {name} than its inlet brings. Ask for less, or feed more."
        return super().explain()


class GibbsReactor(_AtEquilibrium):
    """Finds the outlet of least Gibbs energy, among all components but the `inerts`. It needs no reactions.

    Specify one of `T` and `duty`, and `P` or `pressure_drop` (zero by default). The outlet may be vapour, liquid or
    both; there are no solids.
    """

    built_keywords = ()

    def __init__(self, name: str, *, inerts: Any = (), **specifications: Any) -> None:
        super().__init__(name, **specifications)
        self._inerts = list(inerts) if isinstance(inerts, list | tuple | set) else [inerts]

    def build(self) -> None:
        reacts = np.ones(len(self.components), dtype=bool)
        reacts[[self.components.index(inert) for inert in self._inerts]] = False
        if not reacts.any():
            raise InputError(f"{self.name}: every component is among its inerts. Use a Heater, or name fewer.")
        atoms = self.components.atoms[:, reacts]
        # Isomers, for one, tie their elements' balances together, and only independent ones may be written.
        self._declare_amounts(reacts, atoms[in_terms_of(atoms.T, range(len(atoms)))[1]])
        for component, reacting in zip(self.components, reacts):
            if reacting and not component.atoms:
                raise InputError(f"{self.name}: {component.missing('formula')} Or list it in inerts.")
        self._potentials = self.declare("element_potentials", Var("", 0.0, shape=len(self._conserved), internal=True))

    def equations(self) -> Equations:
        chemical_potentials = self._formation(self.T) + self._ln_activities()
        yield "least Gibbs energy", chemical_potentials == self._potentials @ self._conserved
        yield "element balance", self._conserved @ self._amounts == self._conserved @ self._fed
        yield from super().equations()

    def guess(self) -> None:
        super().guess()
        ideal = self._formation(self.T.value) + self._ln_amounts.value + np.log(self.P.value / STANDARD_PRESSURE)
        self.start(self._potentials, np.linalg.lstsq(self._conserved.T, ideal)[0])
