"""The interface of a property package, and the phases that it describes."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any, Literal

import numpy as np
from scipy.constants import R

from ...solver.primitives import elementwise
from . import correlations
from .component import Component
from .components import Components

STANDARD_PRESSURE = 1e5
PhaseKind = Literal["liquid", "vapor"]
_TRACED = {kind: elementwise(form) for kind, form in correlations.FORMS.items()}


class Phase:
    """A liquid or vapour of composition `x`, as numbers or as expressions, for one state or an array of them.

    Components run along the last axis of `x`. `T` and `P` broadcast against it: unless they are scalars, they have
    a last axis of length one. Properties are molar, and computed once.
    """

    def __init__(self, properties: PropertyPackage, kind: PhaseKind, T: Any, P: Any, x: Any) -> None:
        self.properties, self.kind, self.x = properties, kind, x
        self.T, self.P = (value[..., None] if getattr(value, "shape", ()) else value for value in (T, P))
        self._memo: dict[Any, Any] = {}

    def once(self, function: Callable[[Phase], Any]) -> Any:
        """`function(phase)`, computed once, for what several properties share."""
        if function not in self._memo:
            self._memo[function] = function(self)
        return self._memo[function]

    def pure(self, correlation: str) -> Any:
        """A temperature-dependent property of each pure component, such as "heat_of_vaporization"."""
        if correlation not in self._memo:
            self._memo[correlation] = self.properties.pure(correlation, self.T)
        return self._memo[correlation]

    def mean(self, values: Any) -> Any:
        """The mole-fraction average of a value per component."""
        return (self.x * values).sum(axis=-1)

    @cached_property
    def ln_fugacity_coefficients(self) -> Any:
        return self.properties.ln_fugacity_coefficients(self)

    @cached_property
    def enthalpy(self) -> Any:
        return self.properties.enthalpy(self)

    @cached_property
    def entropy(self) -> Any:
        return self.properties.entropy(self)

    @cached_property
    def volume(self) -> Any:
        return self.properties.volume(self)


class PropertyPackage:
    """Base of all property packages. To write one, override the four methods that take a `Phase`.

    They must work alike on NumPy arrays and on expressions, so use arithmetic and NumPy functions and no `if` on
    values. As it stands the class gives the ideal gas, so an override can add its departure to `super()`.
    """

    #: False if K depends on T and P alone, which saves an equation per component in every stream.
    depends_on_composition = True
    #: True for an equation of state, whose liquid and vapour can become one fluid. It overrides the last two methods.
    phases_can_merge = False
    #: False if there is no phase equilibrium at all.
    has_phases = True
    #: The pure-component correlations whose ranges the audit checks, in any phase and in a liquid.
    correlations: tuple[str, ...] = ("ideal_gas_enthalpy",)
    liquid_correlations: tuple[str, ...] = ()

    def __init__(self, components: Iterable[str | Component]) -> None:
        self.components = components if isinstance(components, Components) else Components(components)
        for correlation in (*self.correlations, *self.liquid_correlations):
            self.components.coefficients(correlation)  # missing data is reported at the line that names the component

    def __repr__(self) -> str:
        return f"{type(self).__name__}({list(self.components.names)})"

    def phase(self, kind: PhaseKind, T: Any, P: Any, x: Any) -> Phase:
        return Phase(self, kind, T, P, x)

    def pure(self, correlation: str, T: Any) -> Any:
        """A correlation of every component, in SI. "vapor_pressure" gives its logarithm."""
        return _TRACED[correlation](T, *self.components.coefficients(correlation))

    @cached_property
    def heats_of_formation(self) -> np.ndarray:
        """Zero where unknown, which matters only in a reaction; reactors check theirs."""
        return np.array([component.Hf or 0.0 for component in self.components])

    @cached_property
    def entropies_of_formation(self) -> np.ndarray:
        return np.array([component.Sf or 0.0 for component in self.components])

    def ln_fugacity_coefficients(self, phase: Phase) -> Any:
        """ln φ of each component, so that ln K = ln φ(liquid) - ln φ(vapour)."""
        return np.zeros(len(self.components))

    def enthalpy(self, phase: Phase) -> Any:
        """J/mol, from the elements at 298.15 K."""
        return phase.mean(phase.pure("ideal_gas_enthalpy") + self.heats_of_formation)

    def entropy(self, phase: Phase) -> Any:
        """J/(mol K), from the elements at 298.15 K and 1 bar."""
        mixing = np.log((phase.x + 1e-20) * phase.P / STANDARD_PRESSURE)
        return phase.mean(phase.pure("ideal_gas_entropy") + self.entropies_of_formation - R * mixing)

    def volume(self, phase: Phase) -> Any:
        """m³/mol."""
        return phase.mean(R * phase.T / phase.P)

    def estimate_ln_K(self, T: np.ndarray, P: np.ndarray) -> np.ndarray:
        """A first guess at ln K that needs no composition, for arrays of T and P."""
        even = np.full((len(T), len(self.components)), 1 / len(self.components))
        liquid, vapor = self.phase("liquid", T, P, even), self.phase("vapor", T, P, even)
        return liquid.ln_fugacity_coefficients - vapor.ln_fugacity_coefficients + 0 * even

    def packing(self, phase: Phase) -> np.ndarray:
        """For an equation of state: a density that is greater in the more liquid of two phases, 1 at most."""
        raise NotImplementedError

    def is_liquid(self, phase: Phase) -> np.ndarray:
        """For an equation of state: what to call a fluid that has no second phase near it."""
        raise NotImplementedError
