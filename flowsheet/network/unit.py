"""The base class of all unit operations, and the library's record of each unit."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Protocol, Self, TypeVar, overload

import numpy as np

from ...solver.display import ShownAsText
from ...solver.errors import InputError, listing
from ...solver.symbolic.constraints import Constraint
from ...solver.symbolic.copies import Original
from ...solver.symbolic.expressions import Expression, Relation
from ...solver.symbolic.measures import Basis, Measure
from ...solver.symbolic.reading import read
from ...solver.symbolic.store import Store, VariableGroup
from ...solver.symbolic.variables import Variable, indices_of, underlying
from ..components.components import Components
from ..thermo.package import Equilibrium, PropertyPackage
from .appendix import Appendix
from .declarations import Declaration, Outlet, Var, declarations_of
from .findings import Finding
from .keywords import SignatureWithKeywords, check_call, check_keywords, keyword_variables
from .stream import Stream
from .ties import elements, holds_expression

AnyUnit = TypeVar("AnyUnit", bound="Unit")
Equations = Iterator[tuple[str, Relation]]


class Unit(ShownAsText):
    """A unit operation: its ports, its variables and its equations.

    Declare `Inlet`, `Outlet` and `Var` as class attributes, and yield labelled equations from `equations`. Every
    other method is optional. Constructor keywords fix the variables of those names.

    Parameters
    ----------
    name
        By which paths, tables and messages know it.
    **specifications
        A value for each variable that is to be fixed: a number in SI, or text such as "25 °C". Another variable
        or an expression makes it follow that, until it is fixed or freed.
    """

    __signature__ = SignatureWithKeywords()

    #: How many different sets `assumptions` has to offer.
    assumption_sets = 3
    #: True if its equations have one solution, which Newton's method finds from its guess. A long row of such units
    #: is then solved in one go.
    is_simple = False
    #: What the flowsheet diagram draws: one of the names in the manual's "Writing a unit", or None for a box.
    diagram_symbol: str | None = None

    #: The constructor keywords whose variables `build` declares. Set it in the class that defines `build`, and a
    #: wrong keyword is refused by the constructor, and not only when the unit is added.
    built_keywords: Sequence[str] = ()

    def __init_subclass__(cls) -> None:
        for name, item in vars(cls).items():
            if isinstance(item, Declaration) and (name == "name" or hasattr(Unit, name)) and name != "stream":
                raise InputError(f"{cls.__name__}.{name} would hide the {name!r} that every unit has. Rename it.")

    def __new__(cls, *arguments: Any, **keywords: Any) -> Self:
        if arguments or keywords:  # copying and unpickling pass none
            check_call(cls, arguments, keywords)
        return super().__new__(cls)

    def __init__(self, name: str, **specifications: Any) -> None:
        self.name = name
        given = {key: value for key, value in specifications.items() if value is not None}
        self._placed = PlacedUnit(self, given)
        declared = keyword_variables(type(self))
        builder = next(base for base in type(self).__mro__ if "build" in vars(base))
        if "built_keywords" in vars(builder):
            check_keywords(name, type(self), given, [*declared, *self.built_keywords])
        # Refuse a wrong unit at the line that has it. A flow may need a molar mass, which is not known yet.
        for key, value in given.items():
            var = declared.get(key)
            if var and not var.shape and np.isscalar(value) and var.unit not in ("", "mol/s"):
                read(value, Measure(var.unit, bool(var.difference)), f"{name}.{key}")

    def build(self) -> None:
        """Make what class attributes cannot: call `declare`, or `add` inner units. The ports exist by now."""

    def equations(self) -> Iterable[tuple[str, Relation]]:
        """Yield `(label, equation)`: C + 2 equations per outlet, and one per variable that the unit computes."""
        return ()

    def guess(self) -> None:
        """Improve the starting point with `start`. The inlets have values, and the outlets start as their mixture."""

    def assumptions(self, attempt: int) -> Iterable[tuple[Expression, Any]]:
        """Variables and values to assume, best first, while the unit's real specifications lie elsewhere.

        By default they are its variables at their guesses. If that leads nowhere, `attempt` counts up from 0
        to one less than `assumption_sets`.
        """
        return ()

    def softer(self) -> Iterable[tuple[Expression, Any]]:
        """Specified variables, each with a value at which the unit responds more smoothly, such as a low efficiency."""
        return ()

    def holdups(self) -> Iterable[tuple[str, Expression]]:
        """Yield `(label, amount)` for balances written as `outflow == inflow`, with an amount the size of the outflow.

        Where Newton fails, the solver then lets these amounts accumulate in false time until they are steady.
        """
        return ()

    def energy_input(self) -> float | None:
        """The heat and work that enter, in W, for the audit: `duty` plus `work`, or None if it has neither."""
        variables = self._placed.variables
        terms = [variables[name].value for name in ("duty", "work") if name in variables]
        return float(sum([term if isinstance(term, float) else np.sum(term) for term in terms])) if terms else None

    def audit(self) -> Iterable[Finding]:
        """Yield what is doubtful or impossible in the solved unit."""
        return ()

    def explain(self) -> str | None:
        """The likely reason why the unit was not solved with its present inlets. The last sentence says what to do."""
        return None

    def why_impossible(self) -> str | None:
        """Like `explain`, but only with proof that no solution exists for these inlets, such as a balance.

        The search then ends at once, with an `InfeasibleError`.
        """
        return None

    @property
    def properties(self) -> PropertyPackage:
        """The property package of its first inlet. Where its streams may differ, ask each for its own."""
        return self._placed.equilibrium.package

    @property
    def components(self) -> Components:
        """The package's components, in the order of every array over them."""
        return self.properties.components

    @property
    def inlet_streams(self) -> list[Stream]:
        return list(self._placed.inlets)

    @property
    def outlet_streams(self) -> list[Stream]:
        return list(self._placed.outlets)

    @overload
    def declare(self, name: str, declaration: Var) -> Variable: ...
    @overload
    def declare(self, name: str, declaration: Outlet) -> Stream: ...
    def declare(self, name: str, declaration: Var | Outlet) -> Any:
        """In `build`: add a variable, an outlet or an internal stream, as a class attribute would."""
        part = self.__dict__[name] = self._placed.host.declare(self._placed, name, declaration)
        return part

    def add(self, unit: AnyUnit, *inlets: Stream) -> AnyUnit:
        """In `build`: add an inner unit. Its path is this unit's name, a dot, and its own."""
        return self._placed.host.add(unit, inlets, parent=self._placed)

    def stream(self, name: str, *, properties: PropertyPackage | None = None) -> Stream:
        """In `build`: an inner stream that is used before it is produced. By default it has the unit's package."""
        return self._placed.host.stream(f"{self.name}.{name}", self.properties if properties is None else properties)

    def connect(self, outlet: Stream, stream: Stream) -> None:
        """In `build`: close an inner recycle, or make an inner unit's outlet one of this unit's."""
        self._placed.host.connect(outlet, stream)

    def specify(self, variable: Any, value: Any) -> None:
        """In `build`: fix a variable as a constructor keyword would, or make it follow an expression."""
        if isinstance(value, Expression) and not variable.shape and not value.shape:
            self._placed.host.tie(underlying(variable), value)
            return
        if holds_expression(value):
            for element, part in elements(underlying(variable), value):
                self.specify(element, part)
            return
        variable.fix(value)
        self._placed.store.changed_at[indices_of(variable)] = 0  # only the user's later changes count as recent

    def requirement_errors(self) -> np.ndarray:
        """In `guess`: how far the present values are from the equations that `fs.require` puts on this unit.

        Each is relative to the larger of its two sides, or absolute if it is between fractions.
        """
        errors = [np.zeros(0)]
        for constraint in self._placed.requirements:
            left, right = constraint.relation.left.value, constraint.relation.right.value
            measure = constraint.relation.left.node.measure
            floor = 1.0 if measure.unit == "" and measure.basis is Basis.DECLARED else 1e-300
            error = np.ravel((left - right) / np.maximum(np.maximum(abs(left), abs(right)), floor))
            sense = constraint.sense
            errors.append(error.clip(0 if sense == "<=" else None, 0 if sense == ">=" else np.inf))
        return np.concatenate(errors)

    def start(self, variable: Expression, value: Any) -> None:
        """In `guess`: give a starting value, unless the user has specified or guessed one."""
        store, indices = self._placed.store, indices_of(variable)
        value = np.minimum(np.maximum(value, store.lower[indices]), store.upper[indices])
        store.value[indices] = np.where(store.fixed[indices] | store.guessed[indices], store.value[indices], value)

    def __setattr__(self, name: str, value: Any) -> None:
        present, record = self.__dict__.get(name), self.__dict__.get("_placed")
        is_declared = name in declarations_of(type(self)) or (record and name in record.variables)
        if record and isinstance(present, Stream) and isinstance(value, Stream) and present in record.outlets:
            self.connect(value, present)
        elif is_declared and value is not present:
            raise InputError(f"Assigning to {self.name}.{name} would not specify it. Write {name}.fix(value).")
        else:
            super().__setattr__(name, value)

    def __repr__(self) -> str:
        title = f"{type(self).__name__} {self.name}"
        record = self._placed
        if not record.is_added:
            return f"{title}, not added to a flowsheet"
        ports = [", ".join(stream.name for stream in streams) for streams in (record.inlets, record.outlets)]
        lines = [f"{title}{'' if record.is_solved else ' (not solved yet)'}: {ports[0]} -> {ports[1]}"]
        width = max(map(len, record.shown()), default=0)
        for key, variable in record.shown().items():
            value = np.array2string(np.asarray(variable.value), threshold=8, formatter={"all": "{:.6g}".format})
            quantity = f"{value} {variable.unit}".rstrip()
            lines.append(f"  {key:{width}}  {quantity}{', fixed' if np.all(variable.fixed) else ''}")
        return "\n".join(lines)


class Host(Protocol):
    """What a unit needs of the plant that it is in."""

    store: Store
    usual_flow: Variable
    originals: dict[Equilibrium, Original]
    appendices: list[Appendix]

    def attach(self, appendix: Appendix) -> None: ...
    def add(self, unit: AnyUnit, inlets: Sequence[Stream], parent: PlacedUnit | None = None) -> AnyUnit: ...
    def declare(self, unit: PlacedUnit, key: str, declaration: Var | Outlet) -> Variable | Stream: ...
    def stream(self, name: str, properties: PropertyPackage | None = None) -> Stream: ...
    def equilibrium_of(self, properties: object, user: str) -> Equilibrium: ...
    def connect(self, outlet: Stream, stream: Stream) -> None: ...
    def tie(self, variable: Variable, other: Expression) -> None: ...


class PlacedUnit:
    """A unit as the library sees it. The user's object is its `definition`, whose attribute names stay the user's."""

    def __init__(self, definition: Unit, specifications: dict[str, Any]) -> None:
        self.definition = definition
        self.specifications = specifications  # from the constructor
        self.name = definition.name
        self.parent: PlacedUnit | None = None
        self.children: list[PlacedUnit] = []
        self.inlets: list[Stream] = []
        self.outlets: list[Stream] = []
        self.streams: list[Stream] = []  # outlets and internal streams
        self.with_declared_package: list[Stream] = []  # those of them that were given `properties`
        self.has_paired_ports = False  # whether outlets took their packages from the inlets in the same places
        self.variables: dict[str, Any] = {}  # what it declares, by attribute name
        self.declared: dict[str, Var] = {}
        self.groups: list[VariableGroup] = []  # of all the variables that it owns, its streams' included
        self.constraints: list[Constraint] = []
        self.own_equations = 0  # how many came from `equations`, and not from its streams
        self.requirements: Sequence[Constraint] = ()  # the equations from outside that its start should aim at
        self._place: tuple[Host, Equilibrium] | None = None

    def place(self, host: Host, equilibrium: Equilibrium) -> None:
        self.name = self.definition.name
        self._place = host, equilibrium

    @property
    def is_added(self) -> bool:
        return self._place is not None

    def _where(self) -> tuple[Host, Equilibrium]:
        if self._place is None:
            raise InputError(f"{self.name} is not in a flowsheet yet. Call fs.add(unit, inlets) first.")
        return self._place

    @property
    def host(self) -> Host:
        return self._where()[0]

    @property
    def equilibrium(self) -> Equilibrium:
        return self._where()[1]

    @property
    def store(self) -> Store:
        return self.host.store

    @property
    def is_solved(self) -> bool:
        return self.name in self.store.solved

    def own_indices(self) -> np.ndarray:
        """The store indices of its variables, without those that are merged into another unit's."""
        indices = np.concatenate([np.zeros(0, dtype=int), *(group.indices.ravel() for group in self.groups)])
        return indices[self.store.alias[indices] == indices]

    def shown(self) -> dict[str, Any]:
        """The variables that tables show: the scalars and short arrays that aren't internal."""
        return {key: var for key, var in self.variables.items() if not self.declared[key].internal and var.ndim <= 1}


def placed(unit: Unit) -> PlacedUnit:
    if "_placed" not in vars(unit):
        raise InputError(f"{type(unit).__name__}.__init__ must call super().__init__(name, **specifications).")
    return vars(unit)["_placed"]


def reset(unit: Unit, attributes: dict[str, Any], specifications: dict[str, Any]) -> None:
    """Make a unit that was refused as it was before, so that it can be added again."""
    vars(unit).clear()
    vars(unit).update(attributes)
    vars(unit)["_placed"] = PlacedUnit(unit, specifications)


def outlets_of(units: Iterable[PlacedUnit]) -> list[Stream]:
    """Every outlet once, though a unit that holds others shares its own with them."""
    return [stream for unit in units for stream in unit.outlets if not stream.record.joined]


def flashed_streams(units: Iterable[PlacedUnit]) -> list[Stream]:
    return [stream for unit in units for stream in unit.streams if stream.record.is_flashed]


def require_solved(units: Iterable[PlacedUnit], action: str) -> None:
    waiting = [unit.name for unit in units if not unit.is_solved]
    if waiting:
        raise InputError(f"There is nothing to {action} yet for {listing(waiting, most=3)}. Call solve() first.")
