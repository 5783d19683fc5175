"""The properties of one phase at a time, on which everything about several phases is built."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np

from ...solver.errors import InputError, listing
from ...solver.symbolic.expressions import Expression, tagged
from ...solver.symbolic.measures import Measure
from ...solver.symbolic.placeholders import placeholder
from ...solver.symbolic.primitives import Numeric, elementwise
from ..components import correlations
from ..components.component import Component
from ..components.components import Components
from ..components.physical import R
from .pair_matrices import LivePairs

PhaseKind = Literal["liquid", "vapor"]
_TRACED = {form.__name__: (kind, elementwise(form)) for kind, form in correlations.FORMS.items()}


def _in_unit(value: Numeric, unit: str) -> Numeric:
    """A package's formula does not show its unit, which text such as "5 kJ/kg" is checked against."""
    return tagged(value, Measure(unit)) if isinstance(value, Expression) else value


class Phase:
    """A liquid or vapour of composition `x`, as numbers or as expressions, for one state or an array of them.

    Components run along the last axis of `x`. `T` and `P` have a last axis of length one, so they broadcast
    against any value per component, and `T[..., None]` against any per pair. Properties are molar, and computed once.

    Get one from `package.phase(kind, T, P, x)`.

    Attributes
    ----------
    kind
        "liquid" or "vapor".
    T, P, x
        In K and Pa, and the mole fractions.
    enthalpy, entropy, volume
        In J/mol, J/(mol K) and m³/mol, with one value per state.
    ln_fugacity_coefficients
        ln φ of each component.
    """

    def __init__(self, properties: Fluid, kind: PhaseKind, T: Numeric, P: Numeric, x: Numeric) -> None:
        self.properties = properties
        self.kind: PhaseKind = kind
        self.x = x
        self.T, self.P = (value[..., None] if hasattr(value, "shape") else np.array([value]) for value in (T, P))
        self._memo: dict[Any, Any] = {}

    def once(self, function: Callable[[Phase], Any]) -> Any:
        """`function(phase)`, computed once, for what several properties share."""
        if function not in self._memo:
            self._memo[function] = function(self)
        return self._memo[function]

    def pure(self, correlation: str) -> Numeric:
        """A property of each pure component at the phase's T. `Fluid.pure` lists them."""
        if correlation not in self._memo:
            self._memo[correlation] = self.properties.pure(correlation, self.T)
        return self._memo[correlation]

    def mean(self, values: Numeric) -> Numeric:
        """The mole-fraction average of a value per component."""
        return (self.x * values).sum(axis=-1)

    @cached_property
    def ln_fugacity_coefficients(self) -> Numeric:
        return self.properties.ln_fugacity_coefficients(self)

    @cached_property
    def enthalpy(self) -> Numeric:
        return _in_unit(self._per_state("enthalpy"), "J/mol")

    @cached_property
    def entropy(self) -> Numeric:
        return _in_unit(self._per_state("entropy"), "J/mol/K")

    @cached_property
    def volume(self) -> Numeric:
        return _in_unit(self._per_state("volume"), "m^3/mol")

    @cached_property
    def compression_volume(self) -> Numeric:
        return _in_unit(self._per_state("compression_volume"), "m^3/mol")

    @cached_property
    def packing(self) -> Numeric:
        return self.properties.packing(self)

    def _per_state(self, method: str) -> Numeric:
        """A package's result with one value per state, also if it is a constant or a formula in T and P alone."""
        value = getattr(self.properties, method)(self)
        axes = max(len(self.x.shape), len(self.T.shape), len(self.P.shape)) - 1
        surplus = len(getattr(value, "shape", ())) - axes
        if surplus == 0:
            return value
        if surplus < 0:
            return value + 0 * self.mean(self.T)  # broadcasts arrays and expressions alike
        if value.shape[-1] != 1:
            raise InputError(
                f"{type(self.properties).__name__}.{method} must give one value per state, but has the shape "
                f"{value.shape}. Put each term with phase.T, phase.P or a value per component inside phase.mean(...)."
            )
        return value[..., 0]


class _WatchedPhase(Phase):
    """A phase that notes whether its composition is read."""

    was_read = False

    def __getattribute__(self, name: str) -> Any:
        if name == "x":
            self.was_read = True
        return super().__getattribute__(name)


class Fluid:
    """The part of a property package that its author writes, by overriding the four methods that take a `Phase`.

    They must work alike on NumPy arrays and on expressions, so use arithmetic and NumPy functions and no `if` on
    values. As it stands the class gives the ideal gas, so an override can add its departure to `super()`.
    """

    #: True for an equation of state, whose liquid and vapour can become one fluid. It overrides the last two methods.
    phases_can_merge = False
    #: False if there is no phase equilibrium at all.
    has_phases = True
    #: Pa. Entropies and Gibbs energies of formation refer to the ideal gas at this pressure.
    standard_pressure = 1e5
    #: The pure-component correlations that must exist, and whose ranges the audit checks: in any phase, in a liquid.
    required_correlations: tuple[str, ...] = ()
    liquid_correlations: tuple[str, ...] = ()
    #: For the library's own use: set in the copy that a flowsheet has once `Flowsheet.parameter` is called.
    live_pairs: LivePairs | None = None

    @property
    def original(self) -> Self:
        """The package that a flowsheet's copy was made from, or else the package itself."""
        return self.live_pairs.original if self.live_pairs else self

    @property
    def liquids(self) -> int:
        """How many liquids a stream can hold."""
        return 1

    def __init__(self, components: Iterable[str | Component]) -> None:
        self.components = components if isinstance(components, Components) else Components(components)
        for correlation in (*self.required_correlations, *self.liquid_correlations):
            self.components.coefficients(correlation)  # missing data is reported at the line that names the component

    def __repr__(self) -> str:
        return f"{type(self).__name__}({list(self.components.names)})"

    def phase(self, kind: PhaseKind, T: Numeric, P: Numeric, x: Numeric) -> Phase:
        """One phase, whether or not it is stable there.

        Parameters
        ----------
        kind
            "liquid" or "vapor".
        T, P
            In K and Pa, as numbers, arrays or expressions.
        x
            The mole fractions, along the last axis.
        """
        if kind not in ("liquid", "vapor"):
            raise InputError(f'A phase is "liquid" or "vapor", not {kind!r}.')
        return Phase(self, kind, T, P, np.array(x, dtype=float) if isinstance(x, list | tuple) else x)

    def liquid_and_vapor(self, T: np.ndarray, P: np.ndarray, x: np.ndarray, y: np.ndarray) -> tuple[Phase, Phase]:
        """A liquid and a vapour as numbers, with a row per state. It is quicker than `phase` for many calls."""
        return self.phase("liquid", T, P, x), self.phase("vapor", T, P, y)

    def pairs(self, keyword: str, *beside: Numeric) -> Numeric:
        """A matrix of binary parameters, for a formula of the quantities `beside` it.

        Among expressions it is an expression too, so that `Flowsheet.parameter` can reach the formula.
        """
        for item in beside:
            if isinstance(item, Expression) and item.node.store:
                return placeholder(item.node.store, (self.original, keyword), getattr(self.original, keyword))
        return getattr(self, keyword)

    def pure(self, correlation: str, T: Numeric) -> Numeric:
        """A correlation of every component, in SI.

        Parameters
        ----------
        correlation
            "ln_vapor_pressure" (of Pa), "heat_of_vaporization" (J/mol) or "liquid_volume" (m³/mol); or
            "ideal_gas_enthalpy" (J/mol) or "ideal_gas_entropy" (J/(mol K)), which are zero at 298.15 K.
        T
            In K. An array needs a last axis of length one.
        """
        if correlation not in _TRACED:
            raise InputError(f"There is no correlation {correlation!r}. The choices are {listing(_TRACED)}.")
        kind, form = _TRACED[correlation]
        return form(T, *self.components.coefficients(kind))

    @cached_property
    def depends_on_composition(self) -> bool:
        """False if K depends on T and P alone, which saves an equation per component in every stream.

        A package declares it as a class attribute. One that does not is taken to depend on whatever it reads.
        """
        if self.phases_can_merge or not self.has_phases:
            return self.phases_can_merge
        return self.reads_composition

    @cached_property
    def reads_composition(self) -> bool:
        """Whether `ln_fugacity_coefficients` looks at `phase.x`. It has no `if` on values, so one call tells."""
        even = np.full((1, len(self.components)), 1 / len(self.components))
        watched = [_WatchedPhase(self, kind, np.array([300.0]), np.array([1e5]), even) for kind in ("liquid", "vapor")]
        with np.errstate(all="ignore"):
            for phase in watched:
                self.ln_fugacity_coefficients(phase)
        return any(phase.was_read for phase in watched)

    @cached_property
    def heats_of_formation(self) -> np.ndarray:
        """Zero where unknown, which matters only in a reaction; reactors check theirs."""
        return np.array([component.Hf or 0.0 for component in self.components])

    @cached_property
    def entropies_of_formation(self) -> np.ndarray:
        return np.array([component.Sf or 0.0 for component in self.components])

    def ln_fugacity_coefficients(self, phase: Phase) -> Numeric:
        """ln φ of each component, so that ln K = ln φ(liquid) - ln φ(vapour)."""
        return np.zeros(len(self.components))

    def enthalpy(self, phase: Phase) -> Numeric:
        """J/mol, from the elements at 298.15 K."""
        return phase.mean(phase.pure("ideal_gas_enthalpy") + self.heats_of_formation)

    def entropy(self, phase: Phase) -> Numeric:
        """J/(mol K), from the elements at 298.15 K and 1 bar."""
        mixing = np.log((phase.x + 1e-20) * phase.P / self.standard_pressure)
        return phase.mean(phase.pure("ideal_gas_entropy") + self.entropies_of_formation - R * mixing)

    def volume(self, phase: Phase) -> Numeric:
        """m³/mol."""
        return phase.mean(R * phase.T / phase.P)

    def compression_volume(self, phase: Phase) -> Numeric:
        """m³/mol, for a pump. It is `volume`, unless that has a correction which the enthalpy does not share."""
        return self.volume(phase)

    def estimate_ln_K(self, T: np.ndarray, P: np.ndarray) -> np.ndarray:
        """A first guess at ln K that needs no composition, for arrays of T and P. No result depends on it."""
        return self._ln_K_of_even_mixture(T, P)

    def starting_ln_K(self, T: np.ndarray, P: np.ndarray) -> np.ndarray:
        """The true ln K where T and P settle it, and otherwise the estimate, which a flash goes on to correct."""
        return self.estimate_ln_K(T, P) if self.depends_on_composition else self._ln_K_of_even_mixture(T, P)

    def _ln_K_of_even_mixture(self, T: np.ndarray, P: np.ndarray) -> np.ndarray:
        even = np.full((len(T), len(self.components)), 1 / len(self.components))
        liquid, vapor = self.phase("liquid", T, P, even), self.phase("vapor", T, P, even)
        return liquid.ln_fugacity_coefficients - vapor.ln_fugacity_coefficients + 0 * even

    def packing(self, phase: Phase) -> np.ndarray:
        """For an equation of state: a density that is greater in the more liquid of two phases, 1 at most."""
        raise NotImplementedError

    def is_liquid(self, phase: Phase) -> np.ndarray:
        """For an equation of state: what to call a fluid that has no second phase near it."""
        raise NotImplementedError
