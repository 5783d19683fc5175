"""The checks on a unit and its streams before they are joined."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ..solver.errors import InputError, SpecificationError, listing
from .stream import Stream
from .unit import Unit

if TYPE_CHECKING:
    from .flowsheet import Flowsheet


def check_unit(unit: Any) -> None:
    if not isinstance(unit, Unit):
        raise InputError(
            f'fs.add takes a unit and then its inlets, as in fs.add(Heater("H1", T=350), feed), not {unit!r}.'
        )
    if "_flowsheet" not in vars(unit):
        raise InputError(f"{type(unit).__name__}.__init__ must call super().__init__(name, **specifications).")
    if unit._flowsheet is not None:
        raise InputError(f"{unit.name} has already been added to a flowsheet. Make a new unit for each use.")


def check_inlets(flowsheet: Flowsheet, unit: Unit, streams: Sequence[Any]) -> None:
    for k, stream in enumerate(streams):
        _check_stream(flowsheet, stream, unit.name)
        if stream._root in [earlier._root for earlier in streams[:k]]:
            raise InputError(f"Stream {stream.name!r} is given to {unit.name} twice. Pass each inlet once.")
        user = stream._root._consumer
        if user is not None and user is not unit._parent:
            raise InputError(
                f"Stream {stream.name!r} already goes to {user.name}, so it cannot also go to {unit.name}. "
                "Divide it with a Splitter."
            )


def check_connection(flowsheet: Flowsheet, outlet: Any, stream: Any) -> None:
    for item in (outlet, stream):
        _check_stream(flowsheet, item, "connect")
    holder = stream._producer  # a unit that is being built may connect its own outlets
    if stream._joined:
        raise InputError(f"{stream.name!r} is already connected. Join two outlets with a Mixer.")
    if holder is not None and holder in flowsheet._order:
        raise InputError(
            f"{stream.name!r} is already produced by {holder.name}. Write fs.connect(outlet, stream), "
            "with the stream from fs.stream(name) second."
        )
    outlet = outlet._root
    if outlet._producer is None:
        raise InputError(f"Nothing produces {outlet.name!r}. Pass a unit's outlet first, and the stream second.")
    if outlet._consumer is not None and outlet._consumer is not holder:
        raise InputError(
            f"Stream {outlet.name!r} already goes to {outlet._consumer.name}, so it cannot also become "
            f"{stream.name!r}. Divide it with a Splitter."
        )


def check_closed(flowsheet: Flowsheet) -> None:
    for name, stream in flowsheet._placeholders.items():
        if not stream._joined:
            use = f"goes to {stream._consumer.name}" if stream._consumer else "was declared"
            raise SpecificationError(
                f"Stream {name!r} {use}, but nothing produces it. Close the recycle with "
                f"fs.connect(outlet, fs[{name!r}]), or make it a feed with fs.feed."
            )


def _check_stream(flowsheet: Flowsheet, stream: Any, user: str) -> None:
    if isinstance(stream, Unit) and stream._flowsheet:
        outlets = listing((outlet.name for outlet in stream._outlets), "or")
        raise InputError(f"{user} was given the unit {stream.name}, but needs a stream. Pass {outlets}.")
    if not isinstance(stream, Stream):
        remedy = f"Pass fs[{stream!r}]." if isinstance(stream, str) else "Pass a feed or a unit's outlet."
        raise InputError(f"{user} needs a stream, but was given {stream!r}. {remedy}")
    if stream._flowsheet is not flowsheet:
        raise InputError(
            f"Stream {stream.name!r} belongs to another flowsheet, so {user} cannot use it. Add a feed here."
        )
    producer = stream._root._producer
    if producer and stream._root not in producer._outlets:
        raise InputError(f"{stream.name} is inside {producer.name}, so {user} cannot use it. Pass an outlet.")
