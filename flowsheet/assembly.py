"""Turn a unit's declarations into streams, variables and equations, when it is added to a flowsheet."""

from __future__ import annotations

from operator import attrgetter
from typing import TYPE_CHECKING, Any

import numpy as np

from ..solver.constraints import Constraint
from ..solver.errors import InputError, listing
from ..solver.expressions import read
from ..solver.store import INTERNAL, Block, Measure
from ..solver.variables import Variable, declare, underlying
from .declarations import Declaration, Inlet, Inlets, Internal, Outlet, Var, declarations_of
from .keywords import check_keywords
from .stream import P_RANGE, T_RANGE, Stream

if TYPE_CHECKING:
    from .flowsheet import Flowsheet
    from .unit import Unit


def attach(unit: Unit, flowsheet: Flowsheet, inlets: list[Stream]) -> None:
    unit._flowsheet, unit._inlets = flowsheet, inlets
    declarations = declarations_of(type(unit))
    _assign_inlets(unit, {key: item for key, item in declarations.items() if isinstance(item, Inlet | Inlets)})
    for key, item in declarations.items():
        if isinstance(item, Outlet) or (isinstance(item, Var) and not item.same_as):
            unit.declare(key, item)
    aliases = {key: item for key, item in declarations.items() if isinstance(item, Var) and item.same_as}
    for key, item in aliases.items():
        if str(item.same_as).partition(".")[0] in vars(unit):
            unit.declare(key, item)
    unit.build()
    for key in [key for key in aliases if key not in unit._vars]:  # these name parts of inner units
        unit.declare(key, aliases[key])
    unit._vars = {key: unit._vars[key] for key in (*declarations, *unit._vars) if key in unit._vars}
    known = [key for key in unit._vars if not unit._declared[key].internal]
    check_keywords(unit.name, type(unit), unit._specifications, known)
    for key, value in unit._specifications.items():
        unit.specify(unit._vars[key], value)
    for key, declaration in unit._declared.items():
        if declaration.default is not None and key not in unit._specifications:
            flowsheet._defaults.append((unit, key))
    _emit_equations(unit)


def _assign_inlets(unit: Unit, ports: dict[str, Declaration[Any]]) -> None:
    spare = len(unit._inlets) - len(ports)
    many = any(isinstance(port, Inlets) for port in ports.values())
    if spare < 0 or (spare and not many):
        raise InputError(
            f"{unit.name} takes {'at least ' * many}{len(ports)} inlet{'s' * (len(ports) != 1)}"
            f"{f' ({listing(ports)})' if ports else ''}, but was given {len(unit._inlets)}."
            + " Join them in a Mixer first."
            * (spare > 0 and bool(ports))
        )
    remaining = list(unit._inlets)
    for key, port in ports.items():
        taken = spare + 1 if isinstance(port, Inlets) else 1
        unit.__dict__[key], remaining = (
            remaining[:taken] if isinstance(port, Inlets) else remaining[0],
            remaining[taken:],
        )


def new_stream(unit: Unit, key: str, declaration: Outlet) -> Stream:
    links = {how: link for how, link in vars(declaration).items() if how.endswith("_of") and link is not None}
    if len(links) > 1:
        raise InputError(f"{unit.name}.{key} is declared with {listing(links)}. Give at most one.")
    how, link = next(iter(links.items()), ("", None))
    source: Stream | None = attrgetter(link)(unit) if isinstance(link, str) else link
    variables = source._variables if source else {}
    shared = {
        "flows_of": ["F", "z"],
        "state_of": [name for name in variables if name != "F"],
    }.get(how, [name for name in variables if name in ("T", "P", "ln_K", "regime")])
    stream = Stream(unit._host, unit._stream_name(key), unit, {name: variables[name] for name in shared})
    upstream = [source] if source else unit._inlets
    stream._source, stream.comes_from_feed = source, not upstream or any(s.comes_from_feed for s in upstream)
    if how in ("vapor_of", "liquid_of"):
        stream._phase = "vapor" if how == "vapor_of" else "liquid"
        stream._hold_phase(stream._phase)
    unit._streams.append(stream)
    if not isinstance(declaration, Internal):
        unit._outlets.append(stream)
    return stream


def new_variable(unit: Unit, key: str, var: Var) -> Any:
    store, name = unit._host._store, f"{unit.name}.{key}"
    rank = INTERNAL if var.internal else int(var.result)
    if var.same_as:
        target = attrgetter(var.same_as)(unit)
        block = store.block(int(underlying(target)._indices.flat[0]))
        if block.owner == unit.name:
            block.name, block.rank = name, rank
        return target._also_called(name) if isinstance(target, Variable) else target
    sizes = [var.shape] if isinstance(var.shape, int | str) else list(var.shape)
    labels = unit.components if sizes[-1:] == ["components"] else None
    shape = tuple(len(unit.components) if size == "components" else int(size) for size in sizes)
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
    block = Block(name, shape, measure, labels, unit.name, rank, physical or (var.result and var.lower == 0))
    if var.unit == "" and upper == 1 and np.all(np.greater_equal(-1 if lower is None else lower, 0)):
        block.fixable = (0.0, 1.0)
    variable = declare(store, block, guess, lower, upper, nominal)
    if absolute and var.unit == "K":
        store.stride[variable._data] = 0.25
    if var.kinks:
        store.kinks |= dict.fromkeys(np.ravel(variable._data).tolist(), tuple(var.kinks))
    return variable


def _emit_equations(unit: Unit) -> None:
    store = unit._host._store
    for count, item in enumerate(unit.equations() or (), 1):
        if not (isinstance(item, tuple) and len(item) == 2 and isinstance(item[0], str)):
            raise InputError(
                f"{unit.name}: item {count} of equations() is not a label and an equation. "
                'Write, for example: yield "balance", unit.outlet.flows == unit.inlet.flows'
            )
        unit._constraints.append(Constraint(store, item[1], item[0], unit.name))
    unit._own_equations = sum(c._residual.size for c in unit._constraints if c._relation.sense == "==")
    unit._streams = [stream for stream in unit._streams if not stream._joined]
    for stream in unit._streams:
        place = stream._name.removeprefix(unit.name).lstrip(".")
        for label, relation in stream._equations():
            unit._constraints.append(Constraint(store, relation, f"{place} {label}".strip(), unit.name))


def detach(unit: Unit, attributes: dict[str, Any]) -> None:
    """Undo a refused `attach`, so that the unit can be added again."""
    unit.__dict__.clear()
    unit.__dict__.update(attributes)
    unit._reset()
