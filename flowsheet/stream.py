"""Material streams: a total flow and an intensive state, whose equations stay regular at zero flow."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..solver.display import ShownAsText
from ..solver.errors import InputError, suggestion
from ..solver.expressions import Expression, Relation, as_expression, tagged
from ..solver.graph import CONSTANT
from ..solver.primitives import AT_MOST, WHERE
from ..solver.store import INTERNAL, Block, Measure
from ..solver.variables import Variable, declare
from .properties import flash
from .properties.equilibrium import STEEPNESS, clipped, liquid_amounts, single_phase_theta
from .properties.package import Phase, PhaseKind

if TYPE_CHECKING:
    from .flowsheet import Flowsheet
    from .unit import Unit

T_RANGE, P_RANGE = (2.0, 1e4), (1e-3, 1e10)
INSIDE = 1e-9  # a limit of one phase lies this far inside it, so that it binds before the kink at the boundary does
# unit, guess, lower, upper, nominal size, Newton stride, rank as a specification
_VARIABLES: dict[str, tuple[Any, ...]] = {
    "F": ("mol/s", 1.0, 0.0, None, 1.0, np.inf, 3),
    "z": ("", None, 0.0, 1.0, 1.0, np.inf, 5),
    "T": ("K", 298.15, *T_RANGE, 100.0, 0.25, 2),
    "P": ("Pa", 101325.0, *P_RANGE, 100.0, 10.0, 2),
    "h": ("J/mol", 0.0, None, None, 1e4, np.inf, INTERNAL),
    "vapor_fraction": ("", 0.5, None, None, 1.0, 0.7, 4),
    "ln_K": ("", 0.0, None, None, 1.0, 2.0, INTERNAL),
    "regime": ("", 0.0, None, None, 1.0, np.inf, INTERNAL),
}


class VaporFraction(Expression):
    """The vapour's share of the moles. Specified as 0 or 1, it means the bubble or dew point.

    Specifications and limits act on the extended fraction behind it, which goes on changing in a single phase.
    """

    __slots__ = ("_theta",)

    def __init__(self, theta: Variable) -> None:
        super().__init__(clipped, [theta], (), measure=theta._measure)
        self._theta = theta

    @property
    def _variable(self) -> Variable:
        return self._theta

    @property
    def name(self) -> str:
        return self._theta.name

    @property
    def fixed(self) -> bool:
        return self._theta.fixed

    def fix(self, value: Any = None) -> None:
        self._theta.fix(self.value if value is None else value)

    def free(self, lower: Any = None, upper: Any = None) -> None:
        store, index = self._theta._store, self._theta._indices
        self._theta.free(lower, upper)
        # No fraction is below 0 or above 1, so those are no bounds. The other way round they mean a single phase.
        if lower is not None:
            store.lower[index] = {0: -np.inf, 1: 1 + INSIDE}.get(self._theta.lower, self._theta.lower)
        if upper is not None:
            store.upper[index] = {0: -INSIDE, 1: np.inf}.get(self._theta.upper, self._theta.upper)

    def _compare(self, other: Any, sense: str) -> Relation:
        other = as_expression(other, self._measure)
        if other._op is not CONSTANT:
            return Relation(self, other, sense)
        if ((other._data < 0) | (other._data > 1)).any():
            raise InputError(f"{self.name} lies between 0 and 1, so it cannot be compared with {other.value}.")
        if other.shape or 0 < other._data < 1 or sense == "==":
            return Relation(self._theta, other, sense)
        if (sense, float(other._data)) in (("<=", 0), (">=", 1)):
            return Relation(self._theta + (INSIDE if sense == "<=" else -INSIDE), other, sense)
        return Relation(self, other, sense)

    def _title(self) -> str:
        return self.name


class Stream(ShownAsText):
    """A flow `F` with mole fractions `z`, at `T` and `P`, as liquid, vapour or both.

    `F`, `z`, `T`, `P`, `vapor_fraction` and the molar enthalpy `h` can be fixed and freed. The other attributes are
    expressions. Arrays over components are indexed by position or by any name of the component.
    """

    F: Variable
    z: Variable
    T: Variable
    P: Variable
    h: Variable
    vapor_fraction: VaporFraction

    def __init__(self, flowsheet: Flowsheet, name: str, producer: Unit | None, shared: dict[str, Variable]) -> None:
        """Made by `Flowsheet.feed`, `Flowsheet.stream` and units. `shared` variables belong to other streams."""
        self._flowsheet, self._name, self._producer = flowsheet, name, producer
        self._consumer: Unit | None = None
        self._joined: Stream | None = None  # the outlet that this stand-in has been connected to
        self._source: Stream | None = None  # where it takes its flows, its state or one phase from
        self._phase: PhaseKind | None = None
        self.comes_from_feed = False  # by a path with no stream from fs.stream in it
        package, store = flowsheet.properties, flowsheet._store
        count = len(package.components)
        self._variables = {key: variable._also_called(f"{name}.{key}") for key, variable in shared.items()}
        self._own = [key for key in _VARIABLES if key not in shared and self._has(key)]
        for key in self._own:
            unit, guess, lower, upper, nominal, stride, rank = _VARIABLES[key]
            shape, labels = ((count,), package.components) if key in ("z", "ln_K") else ((), None)
            owner = producer.name if producer else name
            block = Block(f"{name}.{key}", shape, Measure(unit), labels, owner, rank, physical=True)
            variable = self._variables[key] = declare(
                store, block, 1 / count if key == "z" else guess, lower, upper, nominal
            )
            store.stride[variable._data] = stride
            if producer is None:  # once connected, it is still known by this name
                self._variables[key] = variable._also_called(block.name)
        self._theta = self._variables["vapor_fraction"]
        if "vapor_fraction" in self._own:
            store.block(int(self._theta._data)).fixable = (0.0, 1.0)
            store.kinks[int(self._theta._data)] = (0.0, 1.0)
            if not package.has_phases:
                self._hold_phase("liquid")
        self.F, self.z, self.T, self.P, self.h = (self._variables[key] for key in ("F", "z", "T", "P", "h"))
        self.vapor_fraction = VaporFraction(self._theta)

    def _has(self, key: str) -> bool:
        package = self._flowsheet.properties
        return {"ln_K": package.depends_on_composition, "regime": package.phases_can_merge}.get(key, True)

    def _hold_phase(self, kind: PhaseKind) -> None:
        """Make the vapour fraction a constant."""
        store, index = self._flowsheet._store, int(self._theta._data)
        store.value[index], store.fixed[index] = float(kind == "vapor"), True
        block = store.block(index)
        block.rank, block.constant = INTERNAL, f"{self._name} is always {kind}"

    @property
    def _root(self) -> Stream:
        return self._joined._root if self._joined else self

    @property
    def name(self) -> str:
        return self._root._name

    def _per_component(self, expression: Any, measure: Measure) -> Expression:
        return tagged(expression, measure, self._flowsheet.components)

    @cached_property
    def flows(self) -> Any:
        """mol/s of each component."""
        return self._per_component(self.F * self.z, Measure("mol/s", molar_mass=self._flowsheet.components.molar_mass))

    @cached_property
    def molar_mass(self) -> Expression:
        return tagged(self.z @ self._flowsheet.components.constant("molar_mass"), Measure("kg/mol"))

    @cached_property
    def mass_flows(self) -> Expression:
        return self._per_component(self.flows * self._flowsheet.components.constant("molar_mass"), Measure("kg/s"))

    @cached_property
    def mass_flow(self) -> Expression:
        return self.mass_flows.sum()

    @cached_property
    def mass_fractions(self) -> Expression:
        masses = self._flowsheet.components.constant("molar_mass")
        return self._per_component(self.z * masses / self.molar_mass, Measure(""))

    @cached_property
    def H(self) -> Expression:
        """The enthalpy flow in W, heats of formation included."""
        return tagged(self.F * self.h, Measure("W"))

    @cached_property
    def K(self) -> Expression:
        """y / x at equilibrium."""
        package = self._flowsheet.properties
        if package.depends_on_composition:
            return self._per_component(np.exp(self._variables["ln_K"]), Measure(""))
        liquid, vapor = (package.phase(kind, self.T, self.P, self.z) for kind in ("liquid", "vapor"))
        return self._per_component(
            np.exp(liquid.ln_fugacity_coefficients - vapor.ln_fugacity_coefficients), Measure("")
        )

    @cached_property
    def _amounts(self) -> tuple[Any, Any, Any, Any]:
        """x and y before they are normalized, and their sums."""
        x = liquid_amounts(self.z, self.K, self.vapor_fraction)
        y = self.K * x
        return x, y, x.sum(), y.sum()

    @cached_property
    def x(self) -> Expression:
        """The liquid's mole fractions; in a vapour, those of the first drop."""
        if not self._flowsheet.properties.has_phases:
            return self.z
        return self._per_component(self._amounts[0] / self._amounts[2], Measure(""))

    @cached_property
    def y(self) -> Expression:
        """The vapour's mole fractions; in a liquid, those of the first bubble."""
        return self._per_component(self._amounts[1] / self._amounts[3], Measure(""))

    @cached_property
    def liquid(self) -> Phase:
        return self._flowsheet.properties.phase("liquid", self.T, self.P, self.x)

    @cached_property
    def vapor(self) -> Phase:
        return self._flowsheet.properties.phase("vapor", self.T, self.P, self.y)

    def _over_phases(self, name: str) -> Any:
        liquid = getattr(self.liquid, name)
        if not self._flowsheet.properties.has_phases:
            return liquid
        return (1 - self.vapor_fraction) * liquid + self.vapor_fraction * getattr(self.vapor, name)

    @cached_property
    def s(self) -> Expression:
        """The molar entropy, J/(mol K)."""
        return tagged(self._over_phases("entropy"), Measure("J/mol/K"))

    @cached_property
    def molar_volume(self) -> Expression:
        return tagged(self._over_phases("volume"), Measure("m^3/mol"))

    @cached_property
    def volume_flow(self) -> Expression:
        return tagged(self.F * self.molar_volume, Measure("m^3/s"))

    @cached_property
    def density(self) -> Expression:
        """kg/m³."""
        return tagged(self.molar_mass / self.molar_volume, Measure("kg/m^3"))

    def enthalpy_at(self, T: np.ndarray, P: float) -> np.ndarray:
        """The molar enthalpies, as numbers, that this composition would have at other temperatures and a pressure."""
        package, same = self._flowsheet.properties, np.ones(len(T))
        return flash.enthalpy(package, flash.flash(package, T * same, P * same, np.outer(same, self.z.value)))

    def carries(self, F: Any, amounts: Any) -> Relation:
        """The C equations `flows == F * amounts`, in a form that still sets the composition when F is zero.

        `amounts` are moles per mole of F, such as the yields of a reaction, and need not sum to one.
        """
        # Summed, these give self.F = F Σamounts, and then z = amounts / Σamounts. Any positive size does that.
        total, size = amounts.sum(), self.F + F + self._flowsheet._flow_size
        return self.z * total * (size + self.F - F * total) == amounts * size

    def _equations(self) -> Iterator[tuple[str, Relation]]:
        """What the stream itself contributes, for the variables that it owns."""
        package, source = self._flowsheet.properties, self._source
        if self._phase and source:
            phase, beta = getattr(source, self._phase), source.vapor_fraction
            yield "flow", self.F == source.F * (beta if self._phase == "vapor" else 1 - beta)
            yield "composition", self.z == phase.x
            yield "enthalpy", self.h == phase.enthalpy
            return
        if "z" in self._own and not self._normalized:
            yield "mole fraction sum", self.z.sum() == 1
        if "h" not in self._own:
            return
        yield "enthalpy", self.h == self._over_phases("enthalpy")
        if not package.has_phases:
            return
        theta = self.vapor_fraction + STEEPNESS * np.log(self._amounts[3] / self._amounts[2])
        if package.depends_on_composition:
            ln_K = self.liquid.ln_fugacity_coefficients - self.vapor.ln_fugacity_coefficients
            if package.phases_can_merge:
                # Far from the envelope x = y is the only root, and it is singular. The stability test then sets
                # `regime` to ±1, which Newton keeps, and the stream is one phase until the test says otherwise.
                regime = self._variables["regime"]
                alone = AT_MOST(0.25, regime * regime)
                yield "phase regime", regime == alone * np.sign(regime)
                theta, ln_K = WHERE(alone, single_phase_theta(np.sign(regime), self.T), theta), WHERE(alone, 0.0, ln_K)
            yield "equilibrium", self._variables["ln_K"] == ln_K
        yield "phase split", self._theta == theta

    _normalized = False  # its mole fractions are specified, and already sum to one

    def __getattr__(self, name: str) -> Any:
        hint = "" if name.startswith("_") else suggestion(_SYNONYMS.get(name, name), _PUBLIC)
        raise AttributeError(f"A stream has no attribute {name!r}.{hint}")

    def __setattr__(self, name: str, value: Any) -> None:
        if name in _PUBLIC and (name in self.__dict__ or hasattr(type(self), name)):
            raise InputError(f"Assigning to {self.name}.{name} would not specify it. Write {name}.fix(value).")
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        title = f"Stream {self.name}" + (
            "" if self._flowsheet._is_solved(self._root._producer) else " (not solved yet)"
        )
        state = f"{self.F.value:.6g} mol/s at {self.T.value:.2f} K and {self.P.value / 1e5:.5g} bar"
        names = self._flowsheet.components.names
        width = max(map(len, names))
        rows = [
            f"  {name:{width}} {F:12.6g} mol/s {z:10.6f}" for name, F, z in zip(names, self.flows.value, self.z.value)
        ]
        return "\n".join([f"{title}: {state}, vapour fraction {self.vapor_fraction.value:.4g}", *rows])


_PUBLIC = [
    "F",
    "z",
    "T",
    "P",
    "h",
    "H",
    "s",
    "K",
    "x",
    "y",
    "vapor_fraction",
    "flows",
    "mass_flow",
    "mass_flows",
    "mass_fractions",
    "molar_mass",
    "molar_volume",
    "volume_flow",
    "density",
]
_SYNONYMS = {"temperature": "T", "pressure": "P", "enthalpy": "h", "entropy": "s", "composition": "z"}
