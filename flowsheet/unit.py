"""The base class of all unit operations."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, Self, TypeVar, overload

import numpy as np

from ..solver.constraints import Constraint
from ..solver.display import ShownAsText
from ..solver.errors import InputError
from ..solver.expressions import Expression, Relation, read
from ..solver.store import Block, Measure
from ..solver.variables import Variable, underlying
from .assembly import new_stream, new_variable
from .declarations import Declaration, Outlet, Var, declarations_of
from .keywords import check_call, check_keywords
from .properties.components import Components
from .properties.package import PropertyPackage
from .stream import Stream

if TYPE_CHECKING:
    from .findings import Finding
    from .flowsheet import Flowsheet

AnyUnit = TypeVar("AnyUnit", bound="Unit")
Equations = Iterator[tuple[str, Relation]]


class Unit(ShownAsText):
    """A unit operation: its ports, its variables and its equations.

    Declare `Inlet`, `Outlet` and `Var` as class attributes, and yield labelled equations from `equations`. Every
    other method is optional. Constructor keywords fix the variables of those names.
    """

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
        self._specifications = {key: value for key, value in specifications.items() if value is not None}
        self._flowsheet: Flowsheet | None = None
        self._reset()
        if "built_keywords" in next(vars(base) for base in type(self).__mro__ if "build" in vars(base)):
            declared = [
                k for k, item in declarations_of(type(self)).items() if isinstance(item, Var) and not item.internal
            ]
            check_keywords(name, type(self), self._specifications, [*declared, *self.built_keywords])
        for key, value in self._specifications.items():
            declaration = declarations_of(type(self)).get(key)
            if not isinstance(declaration, Var) or declaration.shape or not np.isscalar(value):
                continue
            if declaration.unit and declaration.unit != "mol/s":
                read(value, Measure(declaration.unit, declaration.difference), f"{name}.{key}")

    def build(self) -> None:
        """Make what class attributes cannot: call `declare`, or `add` inner units. The ports exist by now."""

    def equations(self) -> Iterable[tuple[str, Relation]]:
        """Yield `(label, equation)`: C + 2 equations per outlet, and one per variable that the unit computes."""
        return ()

    def guess(self) -> None:
        """Improve the starting point with `start`. The inlets have values, and the outlets start as their mixture."""

    def assumptions(self, attempt: int) -> Iterable[tuple[Expression, Any]]:
        """Variables and values to assume, best first, while the unit's real specifications lie elsewhere.

        By default they are its variables at their guesses. `attempt` counts up from 0 if that leads nowhere.
        """
        return ()

    def holdups(self) -> Iterable[tuple[str, Expression]]:
        """Yield `(label, amount)` for balances written as `outflow == inflow`, with an amount the size of the outflow.

        Where Newton fails, the solver then lets these amounts accumulate in false time until they are steady.
        """
        return ()

    def energy_input(self) -> float | None:
        """The heat and work that enter, in W, for the audit: `duty` plus `work`, or None if it has neither."""
        terms = [np.sum(self._vars[name].value) for name in ("duty", "work") if name in self._vars]
        return float(sum(terms)) if terms else None

    def audit(self) -> Iterable[Finding]:
        """Yield what is doubtful or impossible in the solved unit."""
        return ()

    def explain(self) -> str | None:
        """Why the unit cannot be solved with its present inlets, if known. The last sentence says what to do."""
        return None

    @property
    def properties(self) -> PropertyPackage:
        return self._host.properties

    @property
    def components(self) -> Components:
        return self._host.components

    @property
    def inlet_streams(self) -> list[Stream]:
        return list(self._inlets)

    @property
    def outlet_streams(self) -> list[Stream]:
        return list(self._outlets)

    @property
    def _host(self) -> Flowsheet:
        if self._flowsheet is None:
            raise InputError(f"{self.name} is not in a flowsheet yet. Call fs.add(unit, inlets) first.")
        return self._flowsheet

    @overload
    def declare(self, name: str, declaration: Var) -> Variable: ...
    @overload
    def declare(self, name: str, declaration: Outlet) -> Stream: ...
    def declare(self, name: str, declaration: Var | Outlet) -> Any:
        """In `build`: add a variable, an outlet or an internal stream, as a class attribute would."""
        if isinstance(declaration, Outlet):
            part: Any = new_stream(self, name, declaration)
        else:
            part = self._vars[name] = new_variable(self, name, declaration)
            self._declared[name] = declaration
        self.__dict__[name] = part
        return part

    def add(self, unit: AnyUnit, *inlets: Stream) -> AnyUnit:
        """In `build`: add an inner unit. Its path is this unit's name, a dot, and its own."""
        unit.name, unit._parent = f"{self.name}.{unit.name}", self
        self._children.append(unit)
        return self._host.add(unit, *inlets)

    def stream(self, name: str) -> Stream:
        """In `build`: an inner stream that is used before it is produced."""
        return self._host.stream(f"{self.name}.{name}")

    def connect(self, outlet: Stream, stream: Stream) -> None:
        """In `build`: close an inner recycle, or make an inner unit's outlet one of this unit's."""
        self._host.connect(outlet, stream)

    def specify(self, variable: Any, value: Any) -> None:
        """In `build`: fix a variable as a constructor keyword would."""
        variable.fix(value)
        self._host._store.touched[underlying(variable)._indices] = 0  # only the user's later changes count as recent

    def requirement_errors(self) -> np.ndarray:
        """In `guess`: how far the present values are from the equations that `fs.require` puts on this unit.

        Each is relative to the larger of its two sides, or absolute if it is between fractions.
        """
        errors = [np.zeros(0)]
        for constraint in self._requirements:
            left, right = constraint._relation.left.value, constraint._relation.right.value
            floor = 1.0 if constraint._relation.left._measure.unit == "" else 1e-300
            errors.append(np.ravel((left - right) / np.maximum(np.maximum(abs(left), abs(right)), floor)))
        return np.concatenate(errors)

    def start(self, variable: Expression, value: Any) -> None:
        """In `guess`: give a starting value, unless the user has specified or guessed one."""
        store, indices = self._host._store, underlying(variable)._indices
        value = np.minimum(np.maximum(value, store.lower[indices]), store.upper[indices])
        store.value[indices] = np.where(store.fixed[indices] | store.guessed[indices], store.value[indices], value)

    # What follows is the flowsheet's side.

    _parent: Unit | None = None
    _blocks: Sequence[Block] = ()
    _requirements: Sequence[Constraint] = ()

    def _reset(self) -> None:
        self._inlets: list[Stream] = []
        self._outlets: list[Stream] = []
        self._streams: list[Stream] = []  # outlets and internal streams
        self._vars: dict[str, Any] = {}
        self._declared: dict[str, Var] = {}
        self._children: list[Unit] = []
        self._constraints: list[Constraint] = []
        self._own_equations = 0

    def _stream_name(self, key: str) -> str:
        return f"{self.name}.{key}"

    def __setattr__(self, name: str, value: Any) -> None:
        present = self.__dict__.get(name)
        if isinstance(present, Stream) and isinstance(value, Stream) and present in self._outlets:
            self.connect(value, present)
        elif value is not present and (name in self.__dict__.get("_vars", ()) or name in declarations_of(type(self))):
            raise InputError(f"Assigning to {self.name}.{name} would not specify it. Write {name}.fix(value).")
        else:
            super().__setattr__(name, value)

    def _shown(self) -> dict[str, Any]:
        """The variables that tables show: the scalars and short arrays that aren't internal."""
        return {key: var for key, var in self._vars.items() if not self._declared[key].internal and var.ndim <= 1}

    def __repr__(self) -> str:
        title = f"{type(self).__name__} {self.name}"
        if self._flowsheet is None:
            return f"{title}, not added to a flowsheet"
        ports = [", ".join(stream.name for stream in streams) for streams in (self._inlets, self._outlets)]
        lines = [f"{title}{'' if self._flowsheet._is_solved(self) else ' (not solved yet)'}: {ports[0]} -> {ports[1]}"]
        width = max(map(len, self._shown()), default=0)
        for key, variable in self._shown().items():
            value = np.array2string(np.asarray(variable.value), threshold=8, formatter={"all": "{:.6g}".format})
            quantity = f"{value} {variable.unit}".rstrip()
            lines.append(f"  {key:{width}}  {quantity}{', fixed' if np.all(variable.fixed) else ''}")
        return "\n".join(lines)
