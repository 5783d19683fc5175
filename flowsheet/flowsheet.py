"""`Flowsheet`: a model that is built from feeds and units."""

from __future__ import annotations

import re
import warnings
from collections import ChainMap
from collections.abc import Callable, Iterable, Mapping
from html import escape
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal, Never

import numpy as np

from ..solver.errors import InfeasibleError, InputError, listing, suggestion
from ..solver.files import atomic_write
from ..solver.model import Model
from ..solver.model_problem import ModelProblem
from ..solver.monitor import Monitor, Outcome, Status
from ..solver.result import Result
from ..solver.specifications import Remark
from ..solver.staleness import staleness
from ..solver.store import INTERNAL, Block
from ..solver.variables import declare, underlying
from .assembly import attach, detach
from .audit import Auditor
from .causes import likeliest_cause
from .feed import Feed
from .findings import AuditWarning, Finding
from .initialization import Initializer
from .properties.components import Components
from .properties.package import PropertyPackage
from .remarks import remark_on
from .states import StateTable
from .stream import Stream
from .unit import AnyUnit, Unit
from .wiring import check_closed, check_connection, check_inlets, check_unit
from .zeros import clear_absent_components, deciders_of_empty_streams, immaterial_variables

if TYPE_CHECKING:
    from pandas import DataFrame

    from .reports.picture import Picture

# The usual size of an extensive variable, per mol/s of feed.
_PER_FLOW = {"mol/s": 1e-2, "W": 1e2, "W/K": 1.0, "kg/s": 1e-3}


class Flowsheet(Model):
    """A plant: feeds, units and the streams between them. It has every verb of `Model`, and needs no guesses."""

    _LINKED = (*Model._LINKED, Unit, Stream)

    def __init__(self, properties: PropertyPackage) -> None:
        if not isinstance(properties, PropertyPackage):
            raise InputError('A flowsheet takes a property package, as in Flowsheet(Ideal(["benzene", "toluene"])).')
        super().__init__()
        self.properties = properties
        self._units: dict[str, Unit] = {}
        self._order: list[Unit] = []  # inner units come before the unit that holds them
        self._placeholders: dict[str, Stream] = {}
        self._defaults: list[tuple[Unit, str]] = []
        self._solved: set[Unit] = set()
        self._causes: list[str] = []
        size = Block("usual flow", (), rank=INTERNAL, constant="it follows the largest feed")
        self._flow_size = declare(self._store, size)
        self._store.fixed[self._flow_size._data] = True

    @property
    def _flow_scale(self) -> float:
        return self._flow_size.value

    @property
    def components(self) -> Components:
        return self.properties.components

    @property
    def units(self) -> list[Unit]:
        """Every unit, inner ones included, without the feeds."""
        return [unit for unit in self._order if not isinstance(unit, Feed)]

    @property
    def streams(self) -> list[Stream]:
        """Every feed and outlet, once."""
        return [stream for unit in self._order for stream in unit._outlets if not stream._joined]

    def feed(
        self,
        name: str,
        flows: Any,
        T: Any = None,
        P: Any = None,
        vapor_fraction: Any = None,
        *,
        F: Any = None,
        **misspelt: Never,
    ) -> Stream:
        """Add a feed with `flows` by component, and two of T, P and vapor_fraction. Components left out are zero.

        With a total flow `F`, `flows` are mole fractions instead, so that F alone can be freed or swept.
        """
        return self.add(Feed(name, flows, F, T=T, P=P, vapor_fraction=vapor_fraction, **misspelt)).outlet

    def stream(self, name: str) -> Stream:
        """A stream that is used before it is produced, such as a recycle. Close it later with `connect`."""
        self._check_name(name, "stream")
        self._placeholders[name] = Stream(self, name, None, {})
        return self._placeholders[name]

    def add(self, unit: AnyUnit, *inlets: Stream) -> AnyUnit:
        """Add a unit with its inlets, and return it. If it is refused, the flowsheet stays as it was."""
        check_unit(unit)
        self._check_name(unit.name, "feed" if isinstance(unit, Feed) else "unit")
        streams = [s for item in inlets for s in (item if isinstance(item, list | tuple) else [item])]
        check_inlets(self, unit, streams)
        undo = self._undo_point(unit, streams)
        try:
            self._units[unit.name] = unit
            for stream in streams:
                stream._root._consumer = unit
            first = len(self._store.blocks)
            attach(unit, self, streams)
        except BaseException:
            undo()
            raise
        unit._blocks = [block for block in self._store.blocks[first:] if block.owner == unit.name]
        self._order.append(unit)
        self._constraints += unit._constraints
        return unit

    def _undo_point(self, unit: Unit, inlets: list[Stream]) -> Callable[[], None]:
        store, size, values = self._store, self._store.size, self._store.snapshot()
        collections = self._units, self._placeholders, self._order, self._constraints, self._defaults
        lengths = [len(collection) for collection in collections]
        consumers, attributes = [stream._root._consumer for stream in inlets], dict(vars(unit))

        def undo() -> None:
            store.truncate(size)
            store.restore(values)
            for collection, length in zip(collections, lengths):
                while len(collection) > length:
                    collection.popitem() if isinstance(collection, dict) else collection.pop()
            for stream, consumer in zip(inlets, consumers):
                stream._root._consumer = consumer
            detach(unit, attributes)

        return undo

    def connect(self, outlet: Stream, stream: Stream) -> None:
        """Close a recycle: `outlet` becomes the `stream` that `fs.stream` made, and takes its name."""
        check_connection(self, outlet, stream)
        outlet = outlet._root
        absorbed, kept = (
            np.concatenate([np.ravel(s._variables[key]._data) for key in stream._variables]) for s in (stream, outlet)
        )
        if len(self.components) == 1 and outlet.z._indices == stream.z._indices:  # a closed loop of a pure fluid
            outlet.z.fix(1)
        self._store.merge(absorbed, kept)
        if not isinstance(outlet._producer, Feed):
            for key in outlet._own:
                block = self._store.block(int(outlet._variables[key]._data.flat[0]))
                if block.name == f"{outlet._name}.{key}":
                    block.name = f"{stream._name}.{key}"
            outlet._name = stream._name
        stream._joined, outlet._consumer = outlet, stream._consumer

    def audit(self) -> list[Finding]:
        """Check the present solution by routes other than the solver's. A sound plant gives an empty list."""
        self._require_solved("audit")
        return [Finding("plant", stale)] if (stale := staleness(self)) else self._findings()

    def _findings(self) -> list[Finding]:
        with np.errstate(all="ignore"):
            return self._cached("auditor", self._layout, lambda: Auditor(self)).findings()

    def stream_table(
        self, basis: Literal["mole", "mass"] = "mole", units: Mapping[str, str] | None = None
    ) -> DataFrame:
        """A column per stream, in SI or in `units` such as {"T": "°C", "P": "bar", "flow": "kmol/h", "power": "kW"}."""
        from .reports.tables import stream_table

        return stream_table(self, basis, units)

    def unit_table(self, units: Mapping[str, str] | None = None) -> DataFrame:
        """A row per variable of each unit, with its value and whether it is specified."""
        from .reports.tables import unit_table

        return unit_table(self, units)

    def export_tables(
        self, path: str | PathLike[str], basis: Literal["mole", "mass"] = "mole", units: Mapping[str, str] | None = None
    ) -> None:
        """Write the stream and unit tables to a .csv or .xlsx file."""
        from .reports.export import export

        export(path, {"Streams": self.stream_table(basis, units), "Units": self.unit_table(units)})

    def diagram(self) -> Picture:
        """The flowsheet diagram. It needs no solution."""
        from .reports.diagram import diagram

        return diagram(self._order)

    def incidence_plot(self) -> Picture:
        """Which variables each equation holds, in block triangular form with the decisions last."""
        from .reports.plots import incidence_plot

        return incidence_plot(self.analyze())

    def convergence_plot(self) -> Picture:
        """The course of the last `solve`, `minimize` or `maximize`."""
        from .reports.plots import convergence_plot

        return convergence_plot(self._result)

    def profile_plot(self, unit: Unit | str) -> Picture:
        """The profiles along a column, or any other unit that has a method `profiles`."""
        from .reports.plots import profile_plot

        return profile_plot(self, unit)

    def report(
        self,
        path: str | PathLike[str],
        basis: Literal["mole", "mass"] = "mole",
        units: Mapping[str, str] | None = None,
        *,
        title: str = "Flowsheet report",
    ) -> None:
        """Write the diagram, tables, plots and audit to one HTML file, in °C, bar, kmol/h and kW or in `units`."""
        from .reports.page import page

        atomic_write(path, page(self, basis, units, title))

    def _repr_html_(self) -> str:
        summary = escape(repr(self).partition("\n")[0])
        return f'<p>{summary}</p><div style="max-height: 40em; overflow: auto">{self.diagram().svg}</div>'

    def _require_solved(self, action: str) -> None:
        waiting = [unit.name for unit in self._order if unit not in self._solved]
        if waiting:
            raise InputError(f"There is nothing to {action} yet for {listing(waiting, most=3)}. Call solve() first.")

    def __repr__(self) -> str:
        state = "solved" if self._order and len(self._solved) == len(self._order) else "not solved yet"
        lines = [f"Flowsheet of {len(self.units)} units and {len(self.streams)} streams, {self.properties!r}, {state}"]
        lines += [f"  {repr(unit).splitlines()[0].replace(' (not solved yet)', '')}" for unit in self.units[:30]]
        return "\n".join(lines + [f"  and {len(self.units) - 30} more"] * (len(self.units) > 30))

    def _names(self) -> Mapping[str, Any]:
        return ChainMap[str, Any](self._units, self._placeholders, self._variables)

    def _find(self, path: str) -> Any:
        names = self._names()
        cuts = [len(path), *(k for k in range(len(path) - 1, 0, -1) if path[k] == ".")]
        cut = next((k for k in cuts if path[:k] in names), None)
        if cut is None:
            return super()._find(path.partition(".")[0])
        item, place = names[path[:cut]], path[:cut]
        item = item.outlet if isinstance(item, Feed) else item
        for step in path[cut:].split(".")[1:]:
            parsed = re.fullmatch(r"([A-Za-z]\w*)(?:\[(-?\d+)\])?", step)
            try:
                item = getattr(item, parsed[1] if parsed else "")
                item = item[int(parsed[2])] if parsed and parsed[2] else item
            except (AttributeError, IndexError, TypeError):
                hint = suggestion(step, (name for name in dir(item) if not name.startswith("_")))
                raise InputError(f"{place} has no part {step!r}.{hint}") from None
            place += f".{step}"
        return item

    @property
    def _layout(self) -> tuple[int, int]:
        return len(self._order), self._store.merges

    def _is_solved(self, unit: Unit | None) -> bool:
        return unit in self._solved

    def _variables_of(self, unit: Unit) -> np.ndarray:
        indices = np.concatenate([np.zeros(0, dtype=int), *(block.indices.ravel() for block in unit._blocks)])
        return indices[self._store.alias[indices] == indices]

    def _flashed(self, units: Iterable[Unit]) -> list[Stream]:
        """The streams that have a phase equilibrium of their own."""
        return [stream for unit in units for stream in unit._streams if "h" in stream._own and not stream._phase]

    def _table_of(self, streams: list[Stream]) -> StateTable:
        return StateTable(self.properties, self._store, streams)

    def _table(self) -> StateTable:
        return self._cached("states", self._layout, lambda: self._table_of(self._flashed(self._order)))

    def _prepare(self) -> None:
        check_closed(self)
        self._apply_defaults()
        self._set_scales()

    def _apply_defaults(self) -> None:
        store = self._store
        for unit, key in self._defaults:
            indices, unless = underlying(unit._vars[key])._indices, unit._declared[key].unless
            other = underlying(unit._vars[unless])._indices if unless else indices[None][:0]
            if not store.touched[indices].any():
                store.fixed[indices] = not (store.fixed[other] | (store.touched[other] > 0)).any()
                store.value[indices] = np.where(store.fixed[indices], unit._declared[key].default, store.value[indices])

    def _set_scales(self) -> None:
        """Size flows and duties by the largest feed, so that the plant's size does not matter."""

        def layout() -> tuple[list[np.ndarray], np.ndarray, np.ndarray]:
            feeds = [unit._vars.get("flows", unit.outlet.F) for unit in self._order if isinstance(unit, Feed)]
            sizes = self._store.per_variable([_PER_FLOW.get(b.measure.unit or "", 0.0) for b in self._store.blocks])
            return [np.ravel(variable._data) for variable in feeds], np.flatnonzero(sizes), sizes[sizes > 0]

        feeds, extensive, sizes = self._cached("scales", self._store.size, layout)
        store = self._store
        given = extensive[(sizes == _PER_FLOW["mol/s"]) & store.fixed[extensive]]
        largest = max((store.value[indices].sum() for indices in feeds), default=0.0)
        store.value[self._flow_size._data] = largest or store.value[given].max(initial=0) or 1.0
        store.nominal[extensive] = sizes * self._flow_scale

    def _settler(self) -> Callable[[], None] | None:
        return self._table().settle

    def _solve_square(self, problem: ModelProblem, monitor: Monitor) -> Outcome:
        initializer = Initializer(self, problem, monitor)
        outcome = initializer.solve()
        self._causes = list(initializer.causes.values())
        return outcome

    def _find_start(self, problem: ModelProblem, decisions: np.ndarray, monitor: Monitor) -> Callable[[], None] | None:
        square = problem.held(decisions)
        if len(square.rows) != len(square.unknowns):
            return None
        initializer = Initializer(self, square, monitor.aside())
        started = initializer.start()
        self._causes = list(initializer.causes.values())
        return initializer.follow if started else None

    def _find_other_start(
        self, problem: ModelProblem, decisions: np.ndarray, monitor: Monitor, start: np.ndarray, failed: bool
    ) -> Callable[[], None] | None:
        square, stuck = problem.held(decisions), deciders_of_empty_streams(self, problem.unknowns[decisions])
        problem.write(start)
        stuck |= deciders_of_empty_streams(self, problem.unknowns[decisions]) if failed else set()
        if not stuck or len(square.rows) != len(square.unknowns):
            return None
        initializer = Initializer(self, square, monitor.aside())
        return initializer.follow if initializer.start_elsewhere(stuck) else None

    def _immaterial(self) -> np.ndarray:
        return immaterial_variables(self)

    def _remark(self, owner: str, freedom: int) -> Remark | None:
        return remark_on(self._units[owner], freedom) if owner in self._units else None

    def _cause(self, outcome: Outcome) -> str:
        return likeliest_cause(self, outcome)

    def _verify(self, result: Result) -> None:
        clear_absent_components(self)
        solved, self._solved = self._solved, set(self._order)
        findings = self._findings()
        impossible = [str(finding) for finding in findings if finding.impossible]
        if impossible:
            self._solved = solved
            lines = ["The equations hold, but only in a state that cannot be.", *impossible[:3]]
            raise InfeasibleError("\n".join(lines), result._with_status(Status.INFEASIBLE))
        for finding in findings:
            if self._doubts is None:
                warnings.warn(str(finding), AuditWarning, stacklevel=4)
            else:
                self._doubts.append(str(finding))

    def _has_solution(self) -> bool:
        return len(self._solved) == len(self._order)

    def _loaded(self, solved: bool) -> None:
        self._solved = set(self._order if solved else ())
        self._set_scales()
