"""Matplotlib figures as pictures, whatever the user's settings and without changing them."""

from __future__ import annotations

import io
import re
import warnings
import zlib
from collections.abc import Callable
from typing import Any

from matplotlib import cycler, style  # pyright: ignore[reportAttributeAccessIssue]
from matplotlib.figure import Figure

from .colors import BLUE, GREEN, GRID, INK, MUTED, ORANGE, PURPLE
from .picture import Picture
from .text import FONTS, escape

_COLORS = [BLUE, ORANGE, GREEN, "#b5306a", PURPLE, "#8a6d1a", "#1a9cb0", MUTED]
_STYLE: dict[str, Any] = {
    "svg.fonttype": "none",  # text stays text, in any script that the reader's fonts have
    "svg.hashsalt": "pivotflow",
    "text.parse_math": False,
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans"],
    **dict.fromkeys(("text.color", "axes.labelcolor"), INK),
    **dict.fromkeys(("axes.edgecolor", "xtick.color", "ytick.color"), MUTED),
    **dict.fromkeys(("axes.spines.top", "axes.spines.right", "axes.formatter.useoffset", "legend.frameon"), False),
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.grid": True,
    "axes.prop_cycle": cycler(linestyle=["-", "--", ":"]) * cycler(color=_COLORS),
    "grid.color": GRID,
    "lines.markersize": 3.5,
}


def drawn(title: str, size: tuple[float, float], draw: Callable[[Figure], None]) -> Picture:
    """What `draw` puts on a figure of this size in inches."""
    file = io.StringIO()
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(size, layout="constrained")
        draw(figure)
        figure.savefig(file, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return Picture(title, _embeddable(file.getvalue(), title))


def _embeddable(svg: str, title: str) -> str:
    """Give the SVG ids of its own and no style sheet, so that it disturbs nothing else on a page."""
    prefix = f"p{zlib.crc32(svg.encode()):08x}-"

    def mended(tag: re.Match[str]) -> str:
        # DejaVu Sans measured the text. These are narrower, so they fit.
        fonts = tag[0].replace("'DejaVu Sans'", FONTS)
        return re.sub(r'( id="|url\(#|href="#)', rf"\g<1>{prefix}", fonts)

    body = re.sub(r"<style.*?</style>", "", svg[svg.index("<svg") + 4 :], flags=re.S)
    return f'<svg role="img" aria-label="{escape(title)}" stroke-linejoin="round"' + re.sub("<[^>]*>", mended, body)
