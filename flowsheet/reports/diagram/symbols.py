"""The symbols of unit operations, each drawn about the point where its main stream passes."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Literal

from ....solver.errors import InputError, listing, suggestion
from ....solver.pictures.colors import INK, MUTED, PAPER
from ....solver.pictures.text import escape, shortened, text_width
from ...network.unit import PlacedUnit

PITCH = 36  # between neighbouring streams of one unit
_STEEL, _WARM, _COLD, _GREEN, _GOLD, _LIQUID = "#e9eef3", "#fde0cc", "#d6e9fa", "#dcefdc", "#fbf0c8", "#b9d7f0"


@dataclass(frozen=True)
class Symbol:
    """`art` is SVG that reaches `left`, `right` and `reach` (up and down) from the origin.

    `piping` says where streams attach. "sides": left and right. "junction": one on each side, and the others above
    or below. "crossing": two pass through. "parallel": each passes through on its own line.
    "vessel": the top (-1) and bottom (1) products leave by `nozzles`.
    """

    art: str
    left: float
    right: float
    reach: float
    piping: Literal["sides", "junction", "crossing", "parallel", "vessel"] = "sides"
    nozzles: dict[int, tuple[int, int]] = field(default_factory=dict)
    reversible: bool = False  # it may be drawn on a recycle's way back


def _path(outline: str, fill: str = "none", extra: str = "") -> str:
    return f'<path d="{outline}" fill="{fill}"{extra}/>'


def _detail(outline: str) -> str:
    return _path(outline, extra=' stroke-width="1"')


def _circle(radius: float, fill: str, x: float = 0, y: float = 0) -> str:
    return f'<circle cx="{x}" cy="{y}" r="{radius}" fill="{fill}"/>'


def _vessel(half_width: int, reach: int, fill: str) -> str:
    """An upright shell with dished heads."""
    head = f"a{half_width} 10 0 0 1"
    wall = 2 * reach - 20
    return _path(f"M{-half_width} {10 - reach}{head} {2 * half_width} 0v{wall}{head} {-2 * half_width} 0z", fill)


def _heater(fill: str) -> Symbol:
    return Symbol(_circle(18, fill) + _path("M-18 0h7l5.5 -8l11 16l5.5 -8h7"), 18, 18, 18, reversible=True)


def _machine(outline: str) -> Symbol:
    return Symbol(_path(outline, _GOLD), 18, 18, 19, reversible=True)


def _column(condenser: bool, reboiler: bool) -> Symbol:
    trays = "".join(f"M{-17 if k % 2 else -7} {y}h24" for k, y in enumerate(range(-40, 41, 10)))
    art = _vessel(17, 66, _STEEL) + _detail(trays)
    nozzles = {}
    for present, way, fill, outlet in ((condenser, -1, _COLD, -50), (reboiler, 1, _WARM, 80)):
        if present:
            art += _path(f"M0 {66 * way}V{80 * way}H42V{50 * way}H20") + _path(f"M19 {50 * way}l5 -2v4z", INK)
            art += _circle(10, fill, 42, 65 * way) + _detail(f"M32 {65 * way}h4l3 -4l6 8l3 -4h4")
        nozzles[way] = (42, outlet) if present else (0, 66 * way)
    if condenser or reboiler:
        return Symbol(art, 17, 52, 80, "vessel", nozzles)
    return Symbol(art, 17, 17, 66, "vessel", nozzles)


def _drum(inside: str) -> Symbol:
    return Symbol(
        _vessel(17, 34, _STEEL) + inside + _vessel(17, 34, "none"), 17, 17, 34, "vessel", {-1: (0, -34), 1: (0, 34)}
    )


def _multi_stream(streams: int, hot: int) -> Symbol:
    """The first `hot` lines lie on a warm ground, and the others on a cold one."""
    reach, edge = PITCH * streams // 2, PITCH * hot
    art = _path(f"M-26 {-reach}h52v{edge}h-52z", _WARM, ' stroke="none"')
    art += _path(f"M-26 {edge - reach}h52V{reach}h-52z", _COLD, ' stroke="none"')
    lines = "".join(f"M-26 {y}h11l5 -7l10 14l10 -14l5 7h11" for y in range(PITCH // 2 - reach, reach, PITCH))
    return Symbol(art + _path(f"M-26 {-reach}h52V{reach}h-52z{lines}"), 26, 26, reach, "parallel")


_SYMBOLS = {
    "mixer": Symbol(_path("M-13 -15L13 0L-13 15z", _STEEL), 13, 13, 15, "junction"),
    "splitter": Symbol(_path("M13 -15L-13 0L13 15z", _STEEL), 13, 13, 15, "junction"),
    "heater": _heater(_WARM),
    "exchanger": replace(_heater(_STEEL), piping="crossing", reversible=False),
    "multi-stream": _multi_stream(2, 1),
    "valve": Symbol(
        _path("M-14 -8L14 8V-8L-14 8z", _STEEL) + _path("M0 0v-11M-7 -11a7 6 0 0 1 14 0z", _STEEL),
        14,
        14,
        17,
        reversible=True,
    ),
    "translator": Symbol(
        _path("M-14 -12h28v24h-28z", PAPER) + _path("M-14 12L14 -12v24z", _LIQUID), 14, 14, 12, reversible=True
    ),
    "compressor": _machine("M-18 -19L18 -9V9L-18 19z"),
    "expander": _machine("M-18 -9L18 -19V19L-18 9z"),
    "pump": Symbol(
        _path("M-8 10l-6 9h28l-6 -9", _GOLD) + _circle(15, _GOLD) + _path("M-6 -13.7L15 0L-6 13.7"),
        15,
        15,
        19,
        reversible=True,
    ),
    "drum": _drum(
        _path("M-17 10h34v14a17 10 0 0 1 -34 0z", _LIQUID, ' stroke-width="1"')
        + _detail("M-17 -21h34M-17 -14h34M-17 -14" + "l4.25 -7l4.25 7" * 4)
    ),
    "decanter": _drum(
        _path("M-17 -10h34v22h-34z", _GOLD, ' stroke-width="1"')
        + _path("M-17 12h34v12a17 10 0 0 1 -34 0z", _LIQUID, ' stroke-width="1"')
    ),
    "separator": _drum(_path("M-17 16L17 -16", extra=' stroke-dasharray="4 3"')),
    "column": _column(True, True),
    "stirred tank": Symbol(
        _vessel(22, 30, _GREEN) + _path("M0 -33V12M0 12l-11 -4v8l22 -8v8z") + _path("M-5 -40h10v7h-10z", _STEEL),
        22,
        22,
        40,
    ),
    "tube": Symbol(
        _path("M-28 -15h56a9 15 0 0 1 0 30h-56a9 15 0 0 1 0 -30z", _GREEN)
        + _detail("M-26 -15v30M26 -15v30M-26 -7.5h52M-26 0h52M-26 7.5h52"),
        37,
        37,
        15,
    ),
    "reactor": Symbol(_vessel(20, 34, _GREEN) + _detail("M-20 -20h40L-20 20h40z"), 20, 20, 34),
}


def symbol_of(unit: PlacedUnit) -> Symbol:
    """The symbol that the unit declares, if its streams fit that, or else a box."""
    definition = unit.definition
    kind = definition.diagram_symbol
    inlets, outlets = len(unit.inlets), len(unit.outlets)
    if kind is not None and kind not in _SYMBOLS:
        raise InputError(
            f"{unit.name} has diagram_symbol = {kind!r}, and there is no such symbol.{suggestion(str(kind), _SYMBOLS)} "
            f"Choose among {listing(map(repr, _SYMBOLS), most=20)}, or None for a box."
        )
    if kind == "column":
        return _column(bool(getattr(definition, "condenser", True)), bool(getattr(definition, "reboiler", True)))
    if kind == "multi-stream" and inlets == outlets > 0:
        hot = getattr(definition, "hot", 0)
        return _multi_stream(inlets, hot if isinstance(hot, int) else 0)
    if kind and _fits(_SYMBOLS[kind], inlets, outlets):
        cools = kind == "heater" and unit.is_solved and (definition.energy_input() or 0) < 0
        return _heater(_COLD) if cools else _SYMBOLS[kind]
    return _box(shortened(type(definition).__name__, 24), max(inlets, outlets, 1))


def _fits(symbol: Symbol, inlets: int, outlets: int) -> bool:
    if symbol.piping in ("crossing", "parallel"):
        return inlets == outlets == 2
    if symbol.piping == "sides":
        return inlets == outlets == 1
    return True


def _box(caption: str, streams_per_side: int) -> Symbol:
    half = round(text_width(caption, 10) / 2) + 9
    reach = PITCH * streams_per_side // 2 + 4
    art = (
        f'<rect x="{-half}" y="{-reach}" width="{2 * half}" height="{2 * reach}" rx="4" fill="{_STEEL}"/>'
        f'<text y="3.5" font-size="10" text-anchor="middle" fill="{MUTED}" stroke="none">{escape(caption)}</text>'
    )
    return Symbol(art, half, half, reach)
