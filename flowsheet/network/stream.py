"""Material streams: a total flow and an intensive state, whose equations stay regular at zero flow."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from ...solver.display import ShownAsText
from ...solver.errors import InputError, suggestion
from ...solver.symbolic.constraints import Constraint
from ...solver.symbolic.expressions import Expression, Relation, tagged
from ...solver.symbolic.measures import Measure
from ...solver.symbolic.store import INTERNAL, Store, VariableGroup
from ...solver.symbolic.variables import Variable, also_called, declare, indices_of
from ..components.components import Components
from ..thermo import flash
from ..thermo.extended_fraction import NO_SECOND_LIQUID
from ..thermo.fluid import Phase, PhaseKind
from ..thermo.package import Equilibrium, PropertyPackage
from ..thermo.portions import PortionKind, portion
from ..thermo.state_table import StateTable
from ..thermo.states import PresentPhase, present_phases
from .vapor_fraction import VaporFraction

T_RANGE, P_RANGE = (2.0, 1e4), (1e-3, 1e10)
T_STRIDE = 0.25  # vapour pressures are exponential in T, so a longer Newton step means nothing
FRACTION_SUM, COMPOSITION = "mole fraction sum", "composition"  # labels of a stream's own equations


class _StateVariable(NamedTuple):
    unit: str
    guess: float | None
    lower: float | None
    upper: float | None
    nominal: float  # the size below which it counts as small
    stride: float  # the longest Newton step, relative to its size
    rank: int  # as a specification; 0 is the most natural
    per_component: bool = False


# The strides are empirical.
_VARIABLES = {
    "F": _StateVariable("mol/s", 1.0, 0.0, None, 1.0, np.inf, 3),
    "z": _StateVariable("", None, 0.0, 1.0, 1.0, np.inf, 5, per_component=True),
    "T": _StateVariable("K", 298.15, *T_RANGE, 100.0, T_STRIDE, 2),
    "P": _StateVariable("Pa", 101325.0, *P_RANGE, 100.0, 10.0, 2),
    "h": _StateVariable("J/mol", 0.0, None, None, 1e4, np.inf, INTERNAL),
    "vapor_fraction": _StateVariable("", 0.5, None, None, 1.0, 0.7, 4),
    "ln_K": _StateVariable("", 0.0, None, None, 1.0, 2.0, INTERNAL, per_component=True),
    "regime": _StateVariable("", 0.0, None, None, 1.0, np.inf, INTERNAL),
    "ln_K_liquids": _StateVariable("", 0.0, None, None, 1.0, 2.0, INTERNAL, per_component=True),
    "second_liquid": _StateVariable("", NO_SECOND_LIQUID, None, None, 1.0, 0.7, INTERNAL),
}


class Site(Protocol):
    """What a stream needs of the plant that it is in."""

    store: Store
    usual_flow: Variable


@dataclass(eq=False)
class StreamRecord:
    """The library's side of a stream. Units are given by name, and "" is none."""

    site: Site
    equilibrium: Equilibrium
    name: str
    producer: str
    variables: dict[str, Variable]  # among which "vapor_fraction" is the extended one, θ
    own: list[str]  # the variables that it does not share with its source
    consumer: str = ""
    joined: Stream | None = None  # the outlet that this stand-in has been connected to
    source: Stream | None = None  # where it takes its flows, its state or one phase from
    portion: PortionKind | None = None  # if it is a part of its source
    is_normalized: bool = False  # what sets its mole fractions already makes them sum to one
    equations: dict[str, Constraint] = field(default_factory=dict)  # those of `equations_of`, by label

    @property
    def theta(self) -> Variable:
        return self.variables["vapor_fraction"]

    @property
    def phase(self) -> PhaseKind | None:
        """The kind of that part."""
        return self.portion and ("vapor" if self.portion == "vapor" else "liquid")

    @property
    def is_flashed(self) -> bool:
        """Whether it has a phase equilibrium of its own."""
        return "h" in self.own and not self.phase

    def hold_phase(self, kind: PhaseKind) -> None:
        """Make the vapour fraction a constant."""
        store, index = self.site.store, int(self.theta.node.data)
        store.value[index] = float(kind == "vapor")
        store.fixed[index] = True
        group = store.group_of(index)
        group.rank = INTERNAL
        group.constant = f"{self.name} is always {kind}"


class Stream(ShownAsText):
    """A flow `F` with mole fractions `z`, at `T` and `P`, as vapour, one or two liquids, or both.

    `F`, `z`, `T`, `P`, `vapor_fraction` and the molar enthalpy `h` can be fixed and freed. The other attributes are
    expressions. Arrays over components are indexed by position or by any name of the component.

    Streams are made by `Flowsheet.feed`, by `Flowsheet.stream` and by units.

    Attributes
    ----------
    F, z, T, P, h, vapor_fraction
        In mol/s, mole fractions, K, Pa, J/mol and as a share of the moles.
    comes_from_feed
        Whether a feed reaches it by a path with no stream from `Flowsheet.stream` in it.
    record
        For the library's own use.
    """

    F: Variable
    z: Variable
    T: Variable
    P: Variable
    h: Variable
    vapor_fraction: VaporFraction

    def __init__(
        self, flowsheet: Site, name: str, producer: str, shared: Mapping[str, Variable], equilibrium: Equilibrium
    ) -> None:
        """`shared` variables belong to another stream."""
        variables = {key: also_called(variable, f"{name}.{key}") for key, variable in shared.items()}
        own = [key for key in equilibrium.variables if key not in shared]
        for key in own:
            variable = _declare(flowsheet.store, key, f"{name}.{key}", producer or name, equilibrium.package.components)
            # Once a stand-in is connected, its variables are still known by its name.
            variables[key] = variable if producer else also_called(variable, f"{name}.{key}")
        self.record = StreamRecord(flowsheet, equilibrium, name, producer, variables, own)
        if "vapor_fraction" in own and equilibrium.only_phase:
            self.record.hold_phase(equilibrium.only_phase)
        self.comes_from_feed = False
        self.F, self.z, self.T, self.P, self.h = (variables[key] for key in ("F", "z", "T", "P", "h"))
        self.vapor_fraction = VaporFraction(self.record.theta)
        self._split = equilibrium.split(variables, self.vapor_fraction)

    @property
    def properties(self) -> PropertyPackage:
        """The package that describes it."""
        return self.record.equilibrium.package

    @property
    def name(self) -> str:
        return connected(self).record.name

    def _per_component(self, expression: Any, measure: Measure) -> Expression:
        return tagged(expression, measure, self.properties.components)

    @cached_property
    def flows(self) -> Any:
        """mol/s of each component."""
        return self._per_component(self.F * self.z, Measure("mol/s", molar_mass=self.properties.components.molar_mass))

    @cached_property
    def molar_mass(self) -> Expression:
        """kg/mol."""
        return tagged(self.z @ self.properties.components.constant("molar_mass"), Measure("kg/mol"))

    @cached_property
    def mass_flows(self) -> Expression:
        """kg/s of each component."""
        return self._per_component(self.flows * self.properties.components.constant("molar_mass"), Measure("kg/s"))

    @cached_property
    def mass_flow(self) -> Expression:
        """kg/s."""
        return self.mass_flows.sum()

    @cached_property
    def mass_fractions(self) -> Expression:
        masses = self.properties.components.constant("molar_mass")
        return self._per_component(self.z * masses / self.molar_mass, Measure(""))

    @cached_property
    def H(self) -> Expression:
        """The enthalpy flow in W, heats of formation included."""
        return tagged(self.F * self.h, Measure("W"))

    @property
    def K(self) -> Expression:
        """y / x at equilibrium."""
        return self._split.K

    @property
    def x(self) -> Expression:
        """The mole fractions of all the liquid; in a vapour, those of the first drop."""
        return self._split.x

    @property
    def y(self) -> Expression:
        """The vapour's mole fractions; in a liquid, those of the first bubble."""
        return self._split.y

    @property
    def phases(self) -> list[PresentPhase]:
        """The phases that are present now, the vapour first, as numbers: `kind`, `fraction` and `composition`."""
        record = self.record
        return present_phases(self.properties, state_table(record.site.store, record.equilibrium, [self]).read())[0]

    @property
    def liquid(self) -> Phase:
        """All the liquid, present or incipient."""
        return self._split.liquid

    @property
    def vapor(self) -> Phase:
        """The vapour phase, present or incipient."""
        return self._split.vapor

    @property
    def ln_fugacity_coefficients(self) -> Expression:
        """ln(f / zP) of each component in the whole stream, however many phases it has."""
        return self._split.ln_fugacity_coefficients

    @cached_property
    def s(self) -> Expression:
        """The molar entropy, J/(mol K)."""
        return tagged(self._split.mean("entropy"), Measure("J/mol/K"))

    @cached_property
    def molar_volume(self) -> Expression:
        """m³/mol."""
        return tagged(self._split.mean("volume"), Measure("m^3/mol"))

    @cached_property
    def compression_volume(self) -> Expression:
        """m³/mol by which a pump's work is reckoned: `molar_volume`, but without a cubic's volume translation."""
        return tagged(self._split.mean("compression_volume"), Measure("m^3/mol"))

    @cached_property
    def volume_flow(self) -> Expression:
        """m³/s."""
        return tagged(self.F * self.molar_volume, Measure("m^3/s"))

    @cached_property
    def density(self) -> Expression:
        """kg/m³."""
        return tagged(self.molar_mass / self.molar_volume, Measure("kg/m^3"))

    def enthalpy_at(self, T: np.ndarray, P: float | np.ndarray) -> np.ndarray:
        """The molar enthalpies, as numbers, that this composition would have at other temperatures and pressures."""
        package, same = self.properties, np.ones(len(T))
        return flash.enthalpy(package, flash.flash(package, T * same, P * same, np.outer(same, self.z.value)))

    def carries(self, F: Any, amounts: Any) -> Relation:
        """The C equations `flows == F * amounts`, in a form that still sets the composition when F is zero.

        `amounts` are moles per mole of F, such as the yields of a reaction, and need not sum to one.
        If F is this stream's own flow, they set the composition alone, and F is left to be specified.
        """
        if isinstance(F, Variable) and indices_of(F) == indices_of(self.F):
            self.record.is_normalized = True
            return self.z * amounts.sum() == amounts
        # Summed, these give self.F = F Σamounts, and then z = amounts / Σamounts. Any positive size does that.
        total, size = amounts.sum(), self.F + F + self.record.site.usual_flow
        return self.z * total * (size + self.F - F * total) == amounts * size

    def __getattr__(self, name: str) -> Any:
        hint = "" if name.startswith("_") else suggestion(_SYNONYMS.get(name, name), _PUBLIC)
        raise AttributeError(f"A stream has no attribute {name!r}.{hint}")

    def __setattr__(self, name: str, value: Any) -> None:
        if name in _PUBLIC and (name in self.__dict__ or hasattr(type(self), name)):
            raise InputError(f"Assigning to {self.name}.{name} would not specify it. Write {name}.fix(value).")
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        producer = connected(self).record.producer
        is_solved = producer and producer in self.record.site.store.solved
        title = f"Stream {self.name}" if is_solved else f"Stream {self.name} (not solved yet)"
        state = f"{self.F.value:.6g} mol/s at {self.T.value:.2f} K and {self.P.value / 1e5:.5g} bar"
        names = self.properties.components.names
        width = max(map(len, names))
        rows = [
            f"  {name:{width}} {F:12.6g} mol/s {z:10.6f}" for name, F, z in zip(names, self.flows.value, self.z.value)
        ]
        vapor = round(self.vapor_fraction.value, 12)  # or a saturated liquid shows its rounding error
        return "\n".join([f"{title}: {state}, vapour fraction {vapor:.4g}", *rows])


def connected(stream: Stream) -> Stream:
    """The outlet that a stand-in has become, or else the stream itself."""
    while stream.record.joined:
        stream = stream.record.joined
    return stream


def equations_of(stream: Stream) -> Iterator[tuple[str, Relation]]:
    """What a stream itself contributes, for the variables that it owns, but for its equilibrium."""
    record, source = stream.record, stream.record.source
    if record.portion and source:
        part = portion(source.properties, record.portion, source.liquid, source.vapor, source.vapor_fraction)
        yield "flow", stream.F == source.F * part.share
        yield COMPOSITION, stream.z == part.x
        yield "enthalpy", stream.h == part.enthalpy
        if part.theta_liquids is not None:
            yield "layer", record.variables["second_liquid"] == part.theta_liquids
        return
    if "z" in record.own and not record.is_normalized:
        yield FRACTION_SUM, stream.z.sum() == 1


def equilibrium_of(stream: Stream) -> Iterator[tuple[str, Relation]]:
    """The further equations of a flashed stream. They are alike in all that have its package."""
    split = stream._split  # noqa: SLF001 (this module's own)
    yield "enthalpy", stream.h == split.mean("enthalpy")
    yield from split.equations()


def has_phases_in_use(stream: Stream) -> bool:
    """Whether an expression for some property of its phases has been made."""
    return stream._split.is_in_use  # noqa: SLF001 (this module's own)


def state_table(store: Store, equilibrium: Equilibrium, streams: Iterable[Stream]) -> StateTable:
    return equilibrium.table(store, [stream.record.variables for stream in streams])


def _declare(store: Store, key: str, name: str, owner: str, components: Components) -> Variable:
    kind = _VARIABLES[key]
    shape, labels = ((len(components),), components) if kind.per_component else ((), None)
    group = VariableGroup(name, shape, Measure(kind.unit), labels, owner, kind.rank, physical=True)
    guess = 1 / len(components) if key == "z" else kind.guess
    variable = declare(store, group, guess, kind.lower, kind.upper, kind.nominal)
    store.stride[variable.node.data] = kind.stride
    if key == "vapor_fraction":
        group.fixable = (0.0, 1.0)
    if key in ("vapor_fraction", "second_liquid"):
        store.kinks[group.start] = (0.0, 1.0)
    return variable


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
    "phases",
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
