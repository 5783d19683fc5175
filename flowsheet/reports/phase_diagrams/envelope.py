"""The numbers of a P-T envelope: where a mixture of one composition starts to condense or to boil."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

from ...components.database import WATER
from ...thermo.package import PropertyPackage
from .boiling import HIGHEST, boiling_points
from .boundary import CRITICAL, LOWEST, Boundary
from .continuation import at_no_contrast, follow, solve
from .notes import INCOMPLETE
from .water_line import water_dew_line

Row = tuple[str, float, float, str]  # the line, T, P and the name of the point

# All of these are empirical.
COLDEST = 0.3  # of the mixture's mean critical temperature
T_STEP, P_STEP, CONTRAST_STEP = 0.012, 0.12, 0.35  # the longest steps, in the logarithms
PURE_POINTS = 60
MOST_CRITICAL_POINTS = 3
ACROSS = np.arange(3, -4, -1) / 4  # where points are interpolated in a leap, from 1 before to -1 after
NEARLY_CRITICAL = 0.2  # the contrast below which a line that cannot go on has reached the critical point
GAS_TC = 320.0  # K; a component with a lower critical temperature is a gas, which hardly dissolves in water
PIPELINE_PRESSURE = 1e7  # Pa; the water dew line reaches at least this


def envelope_table(package: PropertyPackage, z: np.ndarray) -> tuple[pd.DataFrame, list[str]]:
    """A row per point, and notes."""
    water = _parting_water(package, z)
    if np.count_nonzero(z) == 1:
        curves, notes = [_vapor_pressure(package, int(z.argmax()))], []
    else:
        curves, notes = _envelope(Boundary(package, z, water))
    if water is not None:
        highest = max([PIPELINE_PRESSURE, *(P for curve in curves for _, _, P, _ in curve)])
        pressures = np.union1d(np.geomspace(LOWEST, highest / 5, 10), np.linspace(highest / 5, 1.1 * highest, 14))
        line = zip(water_dew_line(package, z, water, pressures), pressures)
        curves.append([("water dew", T, P, "") for T, P in line if np.isfinite(T)])
        if package.liquids == 1 and package.miscibility_gaps:
            notes.append("The water dew line needs a package with liquids=2.")
    if not package.phases_can_merge:
        notes.append(f"{type(package).__name__} has no critical point, and holds only at low pressure.")
    rows = [(line, number, *rest) for number, curve in enumerate(curves) for line, *rest in curve]
    return pd.DataFrame(rows, columns=["line", "curve", "T", "P", "point"]), notes


def _parting_water(package: PropertyPackage, z: np.ndarray) -> int | None:
    """The position of water, if it is there and most of the rest does not mix with it."""
    for k, component in enumerate(package.components):
        if component.cas == WATER and 0 < z[k] < 1 and package.depends_on_composition:
            is_gas = [(other.Tc or np.inf) < GAS_TC for other in package.components]
            apart = np.array(is_gas)
            for gap in package.miscibility_gaps:
                if k in gap[:2]:
                    apart[gap.first + gap.second - k] = True
            return k if z[apart].sum() > (1 - z[k]) / 2 else None
    return None


def _vapor_pressure(package: PropertyPackage, k: int) -> list[Row]:
    component = package.components[k]
    top = component.Pc or 1e6
    P = np.geomspace(min(LOWEST, top / 100), top, PURE_POINTS)[:-1]
    line = zip(boiling_points(package, k, P, is_isobaric=True), P)
    rows: list[Row] = [("saturation", T, P, "") for T, P in line if np.isfinite(T)]
    if package.phases_can_merge and component.Tc:
        rows.append(("saturation", component.Tc, top, "critical point"))
    return rows


def _envelope(boundary: Boundary) -> tuple[list[list[Row]], list[str]]:
    """From the dew point at the lowest pressure and, if that does not lead all the way round, from the bubble point."""
    curves: list[list[Row]] = []
    notes: list[str] = []
    for is_dew in (True, False):
        rows, stable, end = _trace(boundary, is_dew)
        if end == "critical" and curves and curves[-1][-1][3] == "critical point":  # the two lines meet there
            rows[-1] = (rows[-1][0], *curves[-1][-1][1:3], "")
        for run in np.split(np.arange(len(rows)), np.flatnonzero(np.diff(stable)) + 1):
            if len(run) > 1 and stable[run[0]]:
                curves.append([rows[k] for k in run])
        if not stable.all():
            notes.append("Where a third phase appears first, the line is left out.")
        if end == "lost" and stable[-1:].all():
            notes.append(INCOMPLETE)
        has_bubble_line = any(row[0] == "bubble" for row in rows)
        if has_bubble_line and end in ("closed", "open"):
            break
    _name_extremes(curves)
    return curves, list(dict.fromkeys(notes))


def _name_extremes(curves: list[list[Row]]) -> None:
    """Name the hottest point and the highest, unless that is merely where a line stops."""
    places = [(curve, k) for curve in curves for k in range(len(curve))]
    for name, column in (("cricondentherm", 1), ("cricondenbar", 2)):
        if not places:
            return
        curve, k = max(places, key=lambda place: place[0][place[1]][column])
        row = (*curve[k][:3], name)
        if curve[k][3]:  # a narrow envelope has all three points in one place
            curve.insert(k, row)
        elif 0 < k < len(curve) - 1:
            curve[k] = row
        places = [(curve, k) for curve in curves for k in range(len(curve))]


def _trace(boundary: Boundary, is_dew: bool) -> tuple[list[Row], np.ndarray, str]:
    """From the lowest pressure: the points, which are stable, and how it ends: closed, open, critical or lost."""
    u = boundary.start(is_dew)
    if u is None:
        # With hydrogen, say, there is no bubble point at low pressure.
        return [], np.zeros(0, dtype=bool), "lost" if is_dew else "open"
    rows: list[Row] = []
    stable: list[bool] = []
    heading, end = np.eye(len(u))[-1], "lost"
    for _ in range(MOST_CRITICAL_POINTS + 1):
        points, end = _side(boundary, is_dew, u, heading)
        line, other = ("dew", "bubble") if is_dew else ("bubble", "dew")
        exact = np.array(_with_extremes(boundary, is_dew, points))
        rows += [(line, T, P, "") for T, P in np.exp(exact[:, -2:])]
        stable += boundary.is_stable(is_dew, exact).tolist()
        if end != "critical":
            break
        leap = _leap(boundary, is_dew, points)
        if leap is None:  # the tip of an envelope that is all but one line
            last = np.array(points[-2:])
            T, P = np.exp(at_no_contrast(last, boundary.contrast(is_dew, last)))[-2:]
            rows.append((line, T, P, "critical point"))
            stable.append(stable[-1])
            break
        across, u = leap
        for side, (T, P) in zip(ACROSS, np.exp(across[:, -2:])):
            rows.append((other if side < 0 else line, T, P, "" if side else "critical point"))
            stable.append(stable[-1])
        heading, is_dew = u - points[-1], not is_dew
    return rows, np.array(stable), end


def _side(boundary: Boundary, is_dew: bool, u: np.ndarray, heading: np.ndarray) -> tuple[list[np.ndarray], str]:
    """A dew or a bubble line, and how it ends."""
    package = boundary.package
    Tc, Pc = (
        np.array([getattr(package.components[int(k)], key) or np.nan for k in boundary.present]) for key in ("Tc", "Pc")
    )
    coldest = min(COLDEST * np.nansum(boundary.z[boundary.present] * Tc), 0.9 * np.exp(u[-2]))
    highest = HIGHEST if package.phases_can_merge else np.nanmin([*Pc, HIGHEST]) / 2

    def pace(u: np.ndarray) -> np.ndarray:
        contrast = np.log(boundary.contrast(is_dew, u))
        return np.column_stack([u[:, -2] / T_STEP, u[:, -1] / P_STEP, contrast / CONTRAST_STEP])

    points, before = [u], boundary.contrast(is_dew, u[None])[0]
    for point in follow(partial(boundary.residuals, is_dew), u, heading, pace):
        T, P = np.exp(point[-2:])
        if P < LOWEST:
            return points, "closed"
        if P > highest or T < coldest:
            return points, "open"
        points.append(point)
        contrast = boundary.contrast(is_dew, point[None])[0]
        if contrast < min(CRITICAL, before):
            return points, "critical"
        before = contrast
    return points, "critical" if len(points) > 2 and before < NEARLY_CRITICAL else "lost"


def _leap(boundary: Boundary, is_dew: bool, points: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray] | None:
    """The points at ACROSS, and one as far beyond the critical point as the last is before it."""
    near = np.array(points[-3:])
    k = int(abs(near[-1, : len(boundary.present)]).argmax())
    guess = near[-1] - 2 * near[-1, k] * (near[-1] - near[-2]) / (near[-1, k] - near[-2, k])
    beyond = solve(partial(boundary.residuals, not is_dew), guess, np.eye(len(guess))[k])
    if beyond is None:
        return None
    before, after = boundary.difference(is_dew, near[-1:])[0], boundary.difference(not is_dew, beyond[None])[0]
    if not np.linalg.norm(before + after) < np.linalg.norm(before) / 2:  # the phases have not changed places
        return None
    both = np.vstack([near, beyond])
    curve = np.polynomial.polynomial.polyfit(both[:, k] / near[-1, k], both, len(near))
    return np.polynomial.polynomial.polyval(ACROSS, curve).T, beyond


def _with_extremes(boundary: Boundary, is_dew: bool, points: list[np.ndarray]) -> list[np.ndarray]:
    """With a point put in at each maximum of T or P."""
    points = list(points)
    for column in (-2, -1):
        values = np.array(points)[:, column]
        peaks = np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:])) + 1
        for k in peaks[::-1].tolist():
            three = np.array(points[k - 1 : k + 2])
            chord = three[2] - three[0]
            parabola = np.polynomial.polynomial.polyfit((three - three[1]) @ chord / (chord @ chord), three, 2)
            top = -parabola[1, column] / (2 * parabola[2, column])
            found = solve(partial(boundary.residuals, is_dew), top ** np.arange(3) @ parabola, chord)
            if found is not None and found[column] > values[k]:
                points.insert(k + int(top > 0), found)
    return points
