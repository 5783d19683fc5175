"""The stream table and the unit table."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...solver.errors import InputError
from ...solver.symbolic.store import element_name
from ..network.stream import Stream
from ..network.unit import placed
from .measures import Measures
from .solution import Solution


def labelled_rows(table: pd.DataFrame) -> list[list[Any]]:
    """Each row's label as text, and then its cells."""
    return [[str(label), *row] for label, row in zip(table.index, table.to_numpy().tolist())]


def stream_table(solution: Solution, basis: str, units: Mapping[str, str] | None) -> pd.DataFrame:
    if basis not in ("mole", "mass"):
        raise InputError(f'basis is "mole" or "mass", not {basis!r}.')
    measures = Measures(solution.has_phases, units)
    streams, components = solution.streams, solution.components
    lacking = next(
        (item.name for package in solution.packages for item in package.components if not item.molar_mass), ""
    )
    if basis == "mass" and lacking:
        raise InputError(
            f'A table by mass needs molar masses, and {lacking!r} has none. Leave out basis="mass", '
            "or give a Component with its molar_mass."
        )
    solution.require("tabulate")
    F, T, P, h, theta = (
        np.array([stream.record.variables[key].value for stream in streams])
        for key in ("F", "T", "P", "h", "vapor_fraction")
    )
    z = components.spread(streams, (stream.z.value for stream in streams))
    masses = z * components.spread(streams, (stream.properties.components.molar_mass for stream in streams))
    # What a stream's package does not know is left blank.
    has_phases = np.array([stream.properties.has_phases for stream in streams])
    theta, h = np.where(has_phases, [theta, h], np.nan)
    molar_mass = masses.sum(axis=1)
    rows: dict[str, np.ndarray] = {}

    def add(name: str, values: np.ndarray, unit: str = "") -> None:
        values, unit = measures.convert(values, unit)
        rows[f"{name} ({unit})" if unit else name] = values + 0.0  # no negative zero

    add("T", T, "K")
    add("P", P, "Pa")
    if solution.has_phases:
        add("vapor fraction", theta.clip(0, 1).round(12))  # a saturated liquid reads 0, not 1e-17
    second = (1 - theta.clip(0, 1)) * [_second_liquid_share(stream) for stream in streams]
    if (second > 0).any():
        add("second liquid fraction", second.round(12))
    add("flow", F, "mol/s")
    if not np.isnan(molar_mass).all():
        add("mass flow", F * molar_mass, "kg/s")
    if solution.has_phases:
        add("enthalpy flow", F * h, "W")
    if basis == "mole":
        flow, unit = "flow", "mol/s"
        amounts = fractions = z.T
    else:
        flow, unit = "mass flow", "kg/s"
        amounts = masses.T
        fractions = masses.T / molar_mass
    for name, amount in zip(components.names, amounts):
        add(f"{flow} of {name}", F * amount, unit)
    for name, fraction in zip(components.names, fractions):
        add(f"{basis} fraction of {name}", fraction)
    return pd.DataFrame(np.array([*rows.values()]), pd.Index(rows), pd.Index([stream.name for stream in streams]))


def _second_liquid_share(stream: Stream) -> float:
    """The lesser liquid's share of the two."""
    theta = stream.record.variables.get("second_liquid")
    return 0.0 if theta is None else max(min(theta.value, 1 - theta.value), 0.0)


def unit_table(solution: Solution, units: Mapping[str, str] | None) -> pd.DataFrame:
    measures = Measures(solution.has_phases, units)
    solution.require("tabulate")
    rows: list[tuple[Any, ...]] = []
    for unit in solution.units:
        for key, variable in placed(unit).shown().items():
            held = variable.node.measure
            values, measure = measures.convert(variable.value, held.unit, held.difference)
            for k, (value, fixed) in enumerate(zip(np.ravel(values), np.ravel(variable.fixed))):
                name = element_name(key, variable.shape, variable.node.labels, k)
                rows.append((unit.name, name, type(unit).__name__, value + 0.0, measure, bool(fixed)))
    table = pd.DataFrame(rows, columns=pd.Index(["name", "variable", "type", "value", "unit", "specified"]))
    return table.astype({"value": float, "specified": bool}).set_index(["name", "variable"])
