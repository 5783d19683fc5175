"""A column's name and unit, and finding a column by what the user calls it."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass

from .spellings import is_meant_as_unit, is_surely_unit

_BRACKETS = re.compile(r"(.*?)\s*(?:\(((?:[^()]|\([^()]*\))*)\)|\[([^\[\]]*)\]|\{([^{}]*)\})")
_BEFORE_UNIT = re.compile(r"(?i)\s+in\s+|\s*[,/]\s*|\s+|(?=[%°])")
_LONGEST = 200  # anything longer is prose


@dataclass(frozen=True)
class Header:
    text: str  # as it was written
    name: str
    unit: str = ""
    aliases: tuple[str, ...] = ()  # from the other rows of a header that has several
    likely_unit: str = ""  # from a heading above it, or as in P_bar; it holds only for a quantity of its kind
    second_unit: str = ""  # from the row below, where the name has one already


def parse_header(text: str) -> Header:
    """Part "T (°C)", "Feed [kmol/h]", "T / K" or "Purity %" into a name and a unit. "x (ethanol)" is all name."""
    text = " ".join(re.sub("[\u200b\ufeff]", "", text).replace("（", "(").replace("）", ")").split())
    if len(text) > _LONGEST:
        return Header(text, text)
    if match := _BRACKETS.fullmatch(text):
        name, inside = match[1], _inside(match)
        if name and not _is_label(name, inside) and is_meant_as_unit(inside):
            return Header(text, name.rstrip(" ,/"), inside)
    for gap in _BEFORE_UNIT.finditer(text):
        name, rest = text[: gap.start()], unbracketed(text[gap.end() :])
        if name and name.count("(") == name.count(")") and is_surely_unit(rest):
            return Header(text, name, rest)
    for inner in re.finditer(r"[(\[]([^()\[\]]+)[)\]](?=.)|^%", text):  # "T (°C) inlet", "% conversion"
        if is_surely_unit(unit := inner[1] or inner[0]):
            return Header(text, " ".join(text.replace(inner[0], " ").split()) or text, unit)
    for gap in re.finditer("_", text):
        if is_surely_unit(unit := re.sub("_per_|_", "/", text[gap.end() :])):
            return Header(text, text, aliases=(text[: gap.start()],), likely_unit=unit)
    return Header(text, text)


def _inside(brackets: re.Match[str]) -> str:
    return (brackets[2] or brackets[3] or brackets[4] or "").strip()


def _is_label(name: str, inside: str) -> bool:
    """Whether it is a component's letter, as in z[C], which is no temperature."""
    is_temperature = re.search(r"(?i)temp|(?<![a-z])d?t[^.]*$|θ", name)
    return bool(re.fullmatch("[A-F]", inside)) and not is_temperature


def unbracketed(text: str) -> str:
    match = _BRACKETS.fullmatch(text) if len(text) <= _LONGEST else None
    return _inside(match) if match and not match[1] else text


def folded(name: str) -> str:
    """A name without what doesn't count: letter case, spaces, underscores and the kind of bracket."""
    plain = unicodedata.normalize("NFKC", name).casefold()
    return re.sub(r"[\s_]", "", plain).replace("[", "(").replace("]", ")")


def matches(name: str, headers: list[Header]) -> list[int]:
    """The positions of the headers that fit a name best. An exact fit goes first, since t and T may both be there."""
    loose = folded(name)
    tests = (
        lambda header: header.text == name,
        lambda header: header.name == name.strip(),
        lambda header: loose in (folded(header.text), folded(header.name), folded(f"{header.name}({header.unit})")),
        lambda header: loose in map(folded, header.aliases),
    )
    for test in tests:
        if found := [k for k, header in enumerate(headers) if test(header)]:
            return found
    # Asked for with another unit than the table's, which is the one that holds.
    bare = folded(parse_header(name).name)
    return [k for k, header in enumerate(headers) if header.unit and folded(header.name) == bare]
