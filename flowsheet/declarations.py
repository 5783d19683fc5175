"""What a unit is made of: ports, inner streams and variables."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cache
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar, overload

from ..solver.errors import InputError
from ..solver.variables import Variable
from .stream import Stream

if TYPE_CHECKING:
    from .unit import Unit

Part = TypeVar("Part")


class Declaration(Generic[Part]):
    """A class attribute of a unit. Once the unit is added, each instance has the stream or variable itself."""

    _name = ""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    @overload
    def __get__(self, unit: None, owner: type) -> Self: ...
    @overload
    def __get__(self, unit: Unit, owner: type) -> Part: ...
    def __get__(self, unit: Unit | None, owner: type) -> Self | Part:
        if unit is None:
            return self
        raise InputError(f"{unit.name}.{self._name} exists only after {unit.name} is added: call fs.add(unit, inlets).")


class Inlet(Declaration[Stream]):
    """A stream that the unit receives. `fs.add` takes inlets in the order of their declaration."""


class Inlets(Declaration[list[Stream]]):
    """Any number of inlets, at least one, as a list."""


@dataclass(eq=False)
class Outlet(Declaration[Stream]):
    """A stream that the unit produces. It needs C + 2 equations, or fewer if it shares with another stream.

    The other stream is given by its attribute name, or itself:
    `flows_of`: the same flows in a new state. It needs two equations, and stays regular at zero flow.
    `state_of`: the same composition and state. It needs one equation, for its flow.
    `vapor_of`, `liquid_of`: one phase of that stream. It needs none.
    """

    _: KW_ONLY
    flows_of: str | Stream | None = None
    state_of: str | Stream | None = None
    vapor_of: str | Stream | None = None
    liquid_of: str | Stream | None = None


class Internal(Outlet):
    """A stream inside the unit, such as a flash's mixture before it separates. It is declared like an `Outlet`."""


@dataclass(eq=False)
class Var(Declaration[Variable]):
    """A variable of the unit, held in the SI `unit`. A constructor keyword of the same name fixes it.

    `shape` may hold "components" last. `difference` marks a temperature or pressure difference.
    `same_as` makes it another name for a variable such as "outlet.T", at no cost in equations.
    `default` fixes it unless it, or the variable named by `unless`, is specified or freed.
    `result` marks what is rarely specified, and `internal` what never is; messages and tables follow that.
    `kinks` are values at which the equations change branch, where the optimizer should expect a corner.
    """

    unit: str = ""
    guess: Any = None
    lower: Any = None
    upper: Any = None
    _: KW_ONLY
    shape: int | str | Sequence[int | str] = ()
    difference: bool = False
    same_as: str | None = None
    default: Any = None
    unless: str | None = None
    result: bool = False
    internal: bool = False
    kinks: Sequence[float] = ()


@cache
def declarations_of(kind: type) -> dict[str, Declaration[Any]]:
    names = dict.fromkeys(name for base in reversed(kind.__mro__) for name in vars(base))
    return {name: item for name in names if isinstance(item := getattr(kind, name, None), Declaration)}
