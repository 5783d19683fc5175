"""The base class of all unit operations."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from html import escape
from operator import attrgetter
from typing import TYPE_CHECKING, Any, Self, TypeVar, overload

import numpy as np

from ..solver.constraints import Constraint
from ..solver.errors import InputError, listing
from ..solver.expressions import Expression, Relation, read
from ..solver.store import INTERNAL, Block, Measure
from ..solver.variables import Variable, declare, underlying
from .declarations import Declaration, Inlet, Inlets, Internal, Outlet, Var
from .keywords import check_call, check_keywords
from .properties.components import Components
from .properties.package import PropertyPackage
from .stream import P_RANGE, T_RANGE, Stream

if TYPE_CHECKING:
    from .findings import Finding
    from .flowsheet import Flowsheet

AnyUnit = TypeVar("AnyUnit", bound="Unit")
Equations = Iterator[tuple[str, Relation]]


@cache
def _declarations(kind: type) -> dict[str, Declaration[Any]]:
    names = dict.fromkeys(name for base in reversed(kind.__mro__) for name in vars(base))
    return {name: item for name in names if isinstance(item := getattr(kind, name, None), Declaration)}


class Unit:
    """A unit operation: its ports, its variables and its equations.

    Declare `Inlet`, `Outlet` and `Var` as class attributes, and yield labelled equations from `equations`. Every
    other method is optional. Constructor keywords fix the variables of those names.
    """

    #: The constructor keywords whose variables `build` declares. Set it in the class that defines `build`, and a
    #: wrong keyword is refused by the constructor, and not only when the unit is added.
    built_keywords: Sequence[str] = ()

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
                k for k, item in _declarations(type(self)).items() if isinstance(item, Var) and not item.internal
            ]
            check_keywords(name, type(self), self._specifications, [*declared, *self.built_keywords])
        for key, value in self._specifications.items():
            declaration = _declarations(type(self)).get(key)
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
            part: Any = self._new_stream(name, declaration)
        else:
            part = self._vars[name] = self._new_variable(name, declaration)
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

    def _attach(self, flowsheet: Flowsheet, inlets: list[Stream]) -> None:
        self._flowsheet, self._inlets = flowsheet, inlets
        declarations = _declarations(type(self))
        self._assign_inlets({key: item for key, item in declarations.items() if isinstance(item, Inlet | Inlets)})
        for key, item in declarations.items():
            if isinstance(item, Outlet) or (isinstance(item, Var) and not item.same_as):
                self.declare(key, item)
        aliases = {key: item for key, item in declarations.items() if isinstance(item, Var) and item.same_as}
        for key, item in aliases.items():
            if str(item.same_as).partition(".")[0] in vars(self):
                self.declare(key, item)
        self.build()
        for key in [key for key in aliases if key not in self._vars]:  # these name parts of inner units
            self.declare(key, aliases[key])
        self._vars = {key: self._vars[key] for key in (*declarations, *self._vars) if key in self._vars}
        known = [key for key in self._vars if not self._declared[key].internal]
        check_keywords(self.name, type(self), self._specifications, known)
        for key, value in self._specifications.items():
            self.specify(self._vars[key], value)
        for key, declaration in self._declared.items():
            if declaration.default is not None and key not in self._specifications:
                flowsheet._defaults.append((self, key))
        self._emit_equations()

    def _assign_inlets(self, ports: dict[str, Declaration[Any]]) -> None:
        spare = len(self._inlets) - len(ports)
        many = any(isinstance(port, Inlets) for port in ports.values())
        if spare < 0 or (spare and not many):
            raise InputError(
                f"{self.name} takes {'at least ' * many}{len(ports)} inlet{'s' * (len(ports) != 1)}"
                f"{f' ({listing(ports)})' if ports else ''}, but was given {len(self._inlets)}."
                + " Join them in a Mixer first."
                * (spare > 0 and bool(ports))
            )
        remaining = list(self._inlets)
        for key, port in ports.items():
            taken = spare + 1 if isinstance(port, Inlets) else 1
            self.__dict__[key], remaining = (
                remaining[:taken] if isinstance(port, Inlets) else remaining[0],
                remaining[taken:],
            )

    def _stream_name(self, key: str) -> str:
        return f"{self.name}.{key}"

    def _new_stream(self, key: str, declaration: Outlet) -> Stream:
        links = {how: link for how, link in vars(declaration).items() if how.endswith("_of") and link is not None}
        if len(links) > 1:
            raise InputError(f"{self.name}.{key} is declared with {listing(links)}. Give at most one.")
        how, link = next(iter(links.items()), ("", None))
        source: Stream | None = attrgetter(link)(self) if isinstance(link, str) else link
        variables = source._variables if source else {}
        shared = {
            "flows_of": ["F", "z"],
            "state_of": [name for name in variables if name != "F"],
        }.get(how, [name for name in variables if name in ("T", "P", "ln_K", "regime")])
        stream = Stream(self._host, self._stream_name(key), self, {name: variables[name] for name in shared})
        upstream = [source] if source else self._inlets
        stream._source, stream.comes_from_feed = source, not upstream or any(s.comes_from_feed for s in upstream)
        if how in ("vapor_of", "liquid_of"):
            stream._phase = "vapor" if how == "vapor_of" else "liquid"
            stream._hold_phase(stream._phase)
        self._streams.append(stream)
        if not isinstance(declaration, Internal):
            self._outlets.append(stream)
        return stream

    def _new_variable(self, key: str, var: Var) -> Any:
        store, name = self._host._store, f"{self.name}.{key}"
        rank = INTERNAL if var.internal else int(var.result)
        if var.same_as:
            target = attrgetter(var.same_as)(self)
            block = store.block(int(underlying(target)._indices.flat[0]))
            if block.owner == self.name:
                block.name, block.rank = name, rank
            return target._also_called(name) if isinstance(target, Variable) else target
        sizes = [var.shape] if isinstance(var.shape, int | str) else list(var.shape)
        labels = self.components if sizes[-1:] == ["components"] else None
        shape = tuple(len(self.components) if size == "components" else int(size) for size in sizes)
        # A kelvin or pascal variable that may be negative, or starts near zero, is a difference too.
        start = read(1e5 if var.guess is None else var.guess, Measure(var.unit or None, var.difference), name)
        absolute = var.unit in ("K", "Pa") and not var.difference and np.min(start) > (50 if var.unit == "K" else 0)
        masses = labels.molar_mass if labels is not None and var.unit == "mol/s" else None
        measure = Measure(var.unit, var.unit in ("K", "Pa") and not absolute, masses)
        guess, lower, upper, nominal = var.guess if var.default is None else var.default, var.lower, var.upper, None
        if absolute:
            limits, usual = (T_RANGE, 298.15) if var.unit == "K" else (P_RANGE, 101325.0)
            guess, lower = usual if guess is None else guess, limits[0] if lower is None else lower
        if var.unit in ("K", "Pa"):
            nominal = 100.0 if var.unit == "K" or absolute else 1e4
        elif var.unit == "" and upper == 1:
            nominal = 1.0
        physical = (absolute and var.lower is None and upper is None) or (var.internal and var.lower == 0)
        block = Block(name, shape, measure, labels, self.name, rank, physical or (var.result and var.lower == 0))
        if var.unit == "" and upper == 1 and np.all(np.greater_equal(-1 if lower is None else lower, 0)):
            block.fixable = (0.0, 1.0)
        variable = declare(store, block, guess, lower, upper, nominal)
        if absolute and var.unit == "K":
            store.stride[variable._data] = 0.25
        if var.kinks:
            store.kinks |= dict.fromkeys(np.ravel(variable._data).tolist(), tuple(var.kinks))
        return variable

    def _emit_equations(self) -> None:
        store = self._host._store
        for count, item in enumerate(self.equations() or (), 1):
            if not (isinstance(item, tuple) and len(item) == 2 and isinstance(item[0], str)):
                raise InputError(
                    f"{self.name}: item {count} of equations() is not a label and an equation. "
                    'Write, for example: yield "balance", self.outlet.flows == self.inlet.flows'
                )
            self._constraints.append(Constraint(store, item[1], item[0], self.name))
        self._own_equations = sum(c._residual.size for c in self._constraints if c._relation.sense == "==")
        self._streams = [stream for stream in self._streams if not stream._joined]
        for stream in self._streams:
            place = stream._name.removeprefix(self.name).lstrip(".")
            for label, relation in stream._equations():
                self._constraints.append(Constraint(store, relation, f"{place} {label}".strip(), self.name))

    def _detach(self, attributes: dict[str, Any]) -> None:
        """Undo a refused `_attach`, so that the unit can be added again."""
        self.__dict__.clear()
        self.__dict__.update(attributes)
        self._reset()

    def __setattr__(self, name: str, value: Any) -> None:
        present = self.__dict__.get(name)
        if isinstance(present, Stream) and isinstance(value, Stream) and present in self._outlets:
            self.connect(value, present)
        elif value is not present and (name in self.__dict__.get("_vars", ()) or name in _declarations(type(self))):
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
            quantity = f"{value} {variable._measure.unit or ''}".rstrip()
            lines.append(f"  {key:{width}}  {quantity}{', fixed' if np.all(variable.fixed) else ''}")
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        return f"<pre>{escape(repr(self))}</pre>"
