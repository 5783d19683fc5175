"""The report: one HTML file with no scripts, which loads nothing."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from math import ceil
from pathlib import Path
from typing import Any

from pandas import isna

from ...solver.diagnostics.analysis import Structure, incidence_of
from ...solver.errors import counted, listing
from ...solver.pictures.picture import Picture
from ...solver.pictures.text import escape, number
from ...solver.result import Result, decision_units
from ..network.findings import Finding
from .diagram.drawing import diagram
from .estimates import Account, account_of
from .measures import Measures, engineering
from .plots import convergence_plot, has_profiles, incidence_plot, profile_plot
from .solution import Solution
from .tables import labelled_rows, stream_table, unit_table

STREAMS_ACROSS = 8
MOST_PROFILES = 12
MOST_SHOWN = 40  # streams, units or rows; the rest are folded away
MOST_DIAGRAM_UNITS = 60  # a larger diagram scrolls


def page(
    solution: Solution,
    audit: Callable[[], list[Finding]],
    analyze: Callable[[], Structure],
    basis: str,
    units: Mapping[str, str] | None,
    title: str,
) -> str:
    units = engineering(solution.has_phases, units)
    solution.require("report")
    result = solution.result
    findings = audit()
    diagram_kind = "diagram" if len(solution.units) <= MOST_DIAGRAM_UNITS else "diagram long"
    measures = Measures(solution.has_phases, units)
    account = account_of(solution.last_estimate.found, measures) if solution.last_estimate else None
    with solution.shown("report") as shown:
        tables = {"Streams": _streams(shown, basis, units), "Units": _units(shown, units, result)}
    sections = {
        "Diagram": _figure(diagram(solution.placed), diagram_kind),
        "Optimum": _optimum(solution, result, measures) if result else "",
        **({account.title: _estimate(solution, account)} if account else {}),
        "Audit": _audit(findings, result),
        "Packages": _packages(solution),
        **tables,
        "Profiles": _profiles(solution) if shown is solution else "",  # they might show what is unobservable
        "Convergence": _convergence(result) if result else "",
        "Structure": _structure(analyze()),
    }
    sections = {escape(name): body for name, body in _with_appendices(sections, solution).items() if body}
    links = "".join(f'<a href="#{_anchor(name)}">{name}</a>' for name in sections)
    body = "\n".join(
        f'<section id="{_anchor(name)}"><h2>{name}</h2>\n{body}</section>' for name, body in sections.items()
    )
    summary = _summary(solution, result, findings, account)
    style = Path(__file__).with_name("report.css").read_text(encoding="utf-8")
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(str(title))}</title>\n<style>\n{style}</style></head>\n"
        f"<body><header><h1>{escape(str(title))}</h1>{summary}<nav>{links}</nav></header>\n"
        f"<main>{body}</main></body></html>\n"
    )


def _summary(solution: Solution, result: Result | None, findings: list[Finding], account: Account | None) -> str:
    components = listing(solution.components.names, most=20)
    plant = f"{counted(len(solution.units), 'unit')} and {counted(len(solution.streams), 'stream')}"
    run = "The values satisfy the equations, but come from no run here."
    if result:
        verb = "Simulated" if result.objective is None else "Optimized"
        run = f"{verb} in {counted(result.iterations, 'iteration')}, {result.seconds:.2g} s."
    if account and solution.last_estimate and solution.holds(solution.last_estimate.values):
        run = escape(account.headline)
    doubts = len(findings) + len(result.broken_limits if result else ())
    warning = f' <a class="warning" href="#audit">{counted(doubts, "finding")} to look at.</a>' if doubts else ""
    packages = listing(dict.fromkeys(type(package).__name__ for package in solution.packages))
    return f"<p>{plant}. {escape(packages)}: {escape(components)}.<br>{run}{warning}</p>"


def _packages(solution: Solution) -> str:
    """Which streams have which, if there are several."""
    if len(solution.packages) < 2:
        return ""
    parts = []
    for package in solution.packages:
        streams = [stream.name for stream in solution.streams if stream.properties is package]
        parts.append(
            f"<h3>{escape(type(package).__name__)}: {escape(listing(package.components.names, most=20))}</h3>"
            f"<p>{counted(len(streams), 'stream')}: {escape(listing(streams, most=len(streams)))}.</p>"
        )
    return "\n".join(parts)


def _figure(picture: Picture, kind: str = "plot") -> str:
    return f'<figure class="{kind}">{picture.svg}</figure>'


def _headed(heading: str, body: str) -> str:
    return f"<h3>{escape(heading)}</h3>{body}"


def _closed(summary: str, body: str) -> str:
    """Only the summary shows, until the reader opens it."""
    return f"<details><summary>{escape(summary)}</summary>{body}</details>"


def _findings(texts: Sequence[str]) -> str:
    items = [f"<li>{escape(text)}</li>" for text in texts]
    return _folded(items, MOST_SHOWN, f"The other {len(items) - MOST_SHOWN}", '<ul class="findings">{}</ul>')


def _folded(parts: Sequence[str], shown: int, summary: str, wrapper: str = "{}") -> str:
    first, rest = (wrapper.format("\n".join(some)) for some in (parts[:shown], parts[shown:]))
    return first + (_closed(summary, rest) if parts[shown:] else "")


def _table(headings: Sequence[str], rows: Iterable[Sequence[Any]], rules: Sequence[int] = ()) -> str:
    """Each row starts with its label. Numbers are set right and text left, with a line above the rows in `rules`."""

    def cell(value: Any) -> str:
        if isna(value) is True:
            return "<td></td>"
        if isinstance(value, str) or not hasattr(value, "__float__"):
            return f'<td class="text">{escape(str(value))}</td>'
        return f"<td>{number(float(value))}</td>"

    head = "".join(f'<th scope="col">{escape(heading)}</th>' for heading in headings)
    body = "\n".join(
        ('<tr class="rule">' if k in rules else "<tr>")
        + f'<th scope="row">{escape(label)}</th>{"".join(map(cell, values))}</tr>'
        for k, (label, *values) in enumerate(rows)
    )
    return f'<div class="table"><table><thead><tr>{head}</tr></thead><tbody>\n{body}</tbody></table></div>'


def _differences(solution: Solution) -> set[str]:
    """The names of the variables and limits that are differences, to which °C and barg add no offset."""
    store = solution.equations.store
    variables = (
        index for group in store.groups if group.measure.difference for index in group.indices.ravel().tolist()
    )
    limits = (c for c in solution.equations.constraints if c.sense != "==" and c.relation.left.node.measure.difference)
    return {*map(store.user_name, variables), *(limit.path for limit in limits)}


def _optimum(solution: Solution, result: Result, measures: Measures) -> str:
    if result.objective is None:
        return ""
    differences = _differences(solution)

    def shown(name: str, value: float, unit: str) -> tuple[Any, str]:
        return measures.convert(value, unit, name in differences or name.rpartition("[")[0] in differences)

    decisions = [(name, *shown(name, value, decision_units(result)[name])) for name, value in result.decisions.items()]
    limits = []
    for name, sense, value, unit, price in result.active_limits:
        size, per = measures.convert(1.0, unit, difference=True)
        sign = "≤" if sense == "<=" else "≥"
        limits.append((name, sign, *shown(name, value, unit), price / size, f"per {per}" if per else ""))
    parts = [("Decisions", _table(["", "value", ""], decisions) if decisions else "<p>There are none.</p>")]
    held = _table(["", "", "limit", "", "shadow price", ""], limits)
    note = '<p class="note">A shadow price is the change in the objective per unit rise of the limit.</p>'
    parts.append(("Active limits", held + note if limits else "<p>No limit or bound holds the optimum back.</p>"))
    columns = "".join(f"<div>{_headed(heading, body)}</div>" for heading, body in parts)
    objective = f"{result.objective:.8g}".replace("-", "\N{MINUS SIGN}")
    return f'<p class="objective">Objective <strong>{objective}</strong></p><div class="beside">{columns}</div>'


def _estimate(solution: Solution, account: Account) -> str:
    assert solution.last_estimate
    is_current = solution.holds(solution.last_estimate.values)
    parts = [f"<p>{escape(account.headline)}{'' if is_current else ' The model has been changed or run since.'}</p>"]
    if account.doubts:
        parts.append(_findings(account.doubts))
    parts += [f"<p>{escape(text)}</p>" for text in account.notes]
    folded = []
    for title, headings, rows, is_folded in account.listings:
        if is_folded:
            folded.append(_closed(title, _table(headings, rows)))
        else:
            parts.append(_headed(title, _table(headings, rows)))
    if account.picture:
        parts.append(_figure(account.picture))
    return "\n".join([*parts, *folded])


def _audit(findings: list[Finding], result: Result | None) -> str:
    texts = [f"Broken limit: {text}" for text in (result.broken_limits if result else ())] + [*map(str, findings)]
    if not texts:
        return '<p class="sound">The independent check of the solution found nothing doubtful.</p>'
    return _findings(texts)


def _streams(solution: Solution, basis: str, units: Mapping[str, str]) -> str:
    table = stream_table(solution, basis, units)
    if table.empty:  # its units have no ports
        return ""
    count = len(solution.components)
    across = ceil(table.shape[1] / ceil(table.shape[1] / STREAMS_ACROSS))  # so that the tables are about equally wide
    parts = [
        _table(
            ["", *table.columns[k : k + across]],
            labelled_rows(table.iloc[:, k : k + across]),
            rules=[len(table) - 2 * count, len(table) - count],
        )
        for k in range(0, table.shape[1], across)
    ]
    shown = ceil(MOST_SHOWN / across)
    return _folded(parts, shown, f"The other {counted(table.shape[1] - shown * across, 'stream')}")


def _units(solution: Solution, units: Mapping[str, str], result: Result | None) -> str:
    table = unit_table(solution, units)
    rows = defaultdict(list)
    for (name, variable), (_, value, unit, specified) in zip(table.index, table.to_numpy().tolist()):
        role = "specified" if specified else ""
        if result and f"{name}.{variable}" in result.decisions:
            role = "decision"
        rows[name].append((variable, value, unit, role))
    cards = [
        f'<div class="card"><h3>{escape(unit.name)} <span>{escape(type(unit).__name__)}</span></h3>'
        f"{_table([], rows[unit.name])}</div>"
        for unit in solution.units
        if unit.name in rows
    ]
    summary = f"The other {counted(len(cards) - MOST_SHOWN, 'unit')}"
    return _folded(cards, MOST_SHOWN, summary, '<div class="cards">{}</div>') if cards else ""


def _with_appendices(sections: Mapping[str, str], solution: Solution) -> dict[str, str]:
    """Their sections follow that of the units."""
    place = list(sections).index("Units") + 1
    names = [*list(sections)[:place], *(str(item.title) for item in solution.appendices), *list(sections)[place:]]
    joined = {name: sections.get(name, "") for name in names}
    for appendix in solution.appendices:
        parts = [_figure(picture) for picture in appendix.pictures()]
        for caption, table in appendix.tables().items():
            parts.append(_headed(str(caption), _table(["", *map(str, table.columns)], labelled_rows(table))))
        joined[str(appendix.title)] += "\n".join(parts)
    return joined


def _anchor(heading: str) -> str:
    return "-".join(heading.lower().split())


def _profiles(solution: Solution) -> str:
    units = [unit for unit in solution.units if has_profiles(unit)]
    parts = [_headed(unit.name, _figure(profile_plot(solution, unit))) for unit in units[:MOST_PROFILES]]
    if others := listing(unit.name for unit in units[MOST_PROFILES:]):
        parts.append(f'<p class="note">For {escape(others)}, call <code>fs.profile_plot(unit)</code>.</p>')
    return "\n".join(parts)


def _convergence(result: Result) -> str:
    body = _figure(convergence_plot(result))
    if result.objective is None and result.iterations > 1:
        body += '<p class="note">A plant is solved part by part, and the residual rises where a new part begins.</p>'
    return body


def _structure(structure: Structure) -> str:
    sizes = [len(rows) for rows in incidence_of(structure).blocks]
    text = (
        f"{counted(structure.equations, 'equation')} in {counted(structure.variables, 'variable')}, "
        f"with a slack for each limit. They fall into {counted(len(sizes), 'block')}, "
        f"the largest of {max(sizes, default=0)}, each of which needs only those above it."
    )
    if decisions := structure.decisions:
        text += f" The last columns are the decisions: {listing(decisions, most=20)}."
    return f"<p>{escape(text)}</p>{_figure(incidence_plot(structure))}"
