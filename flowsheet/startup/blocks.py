"""Cut a plant into blocks: the least groups of units that can be solved one after another."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import networkx as nx
import numpy as np

from ...solver.numerics.model_problem import ModelProblem
from ...solver.symbolic.constraints import Constraint, is_in_force
from ...solver.symbolic.store import VariableGroup
from ...solver.symbolic.variables import indices_of
from ..network.circuits import Circuit
from ..network.topology import calculation_order, producer_of
from ..network.unit import PlacedUnit


@dataclass(eq=False)
class PlantBlock:
    """One unit; or several, which a recycle joins, or a specification in one that another has to meet."""

    units: list[PlacedUnit] = field(default_factory=list)  # in the order of calculation
    requirements: list[Constraint] = field(default_factory=list)  # the equations that belong to no unit
    loose: list[VariableGroup] = field(default_factory=list)  # the variables that belong to no unit
    circuits: list[Circuit] = field(default_factory=list)  # the closed loops in it
    needs: list[PlantBlock] = field(default_factory=list)

    @property
    def constraints(self) -> list[Constraint]:
        """Those that are in force."""
        added = [constraint for circuit in self.circuits for constraint in circuit.added]
        every = [*(constraint for unit in self.units for constraint in unit.constraints), *self.requirements, *added]
        return list(filter(is_in_force, dict.fromkeys(every)))


def blocks_of(
    units: Sequence[PlacedUnit], circuits: Sequence[Circuit], problem: ModelProblem, unplaced: np.ndarray
) -> list[PlantBlock]:
    """The block triangular form of a square problem, with whole units for its nodes.

    `unplaced` are decisions that get their value from their unit, so whatever reads them comes after that.
    """
    store, system = problem.store, problem.system
    node_of = {unit.name: k for k, unit in enumerate(units)}
    parts: list[PlacedUnit | Constraint | VariableGroup] = list(units)

    def node(part: Constraint | VariableGroup) -> int:
        if part.owner not in node_of:
            parts.append(part)
        return node_of.get(part.owner, len(parts) - 1)

    of_rows = system.per_row([node(constraint) for constraint in system.constraints]).astype(int)
    of_variables = store.per_variable([node(group) for group in store.groups])
    program = system.program
    read = program.variables[program.columns]
    counts = np.isin(program.rows, problem.rows) & (np.isin(read, problem.unknowns) | np.isin(read, unplaced))
    sources = np.concatenate([of_variables[read[counts]], of_rows[problem.rows]])
    users = np.concatenate([of_rows[program.rows[counts]], of_variables[problem.unknowns[problem.pivots()]]])

    graph = nx.DiGraph()
    graph.add_nodes_from(range(len(units)))
    graph.add_edges_from(divmod(key, len(parts)) for key in np.unique(sources * len(parts) + users).tolist())
    for k, unit in enumerate(units):
        upstream = [*map(producer_of, unit.inlets), *(child.name for child in unit.children)]
        graph.add_edges_from((node_of[name], k) for name in upstream)
    for circuit in circuits:  # the flows that its streams share are started with it
        members = {node_of[unit.name] for unit in circuit.units}
        members |= {
            int(of_variables[indices_of(v).flat[0]]) for stream in circuit.streams for v in (stream.F, stream.z)
        }
        nx.add_cycle(graph, members)
    condensed = nx.condensation(graph)
    members = {key: sorted(condensed.nodes[key]["members"]) for key in condensed}
    blocks: dict[int, PlantBlock] = {}
    for key in nx.lexicographical_topological_sort(condensed, lambda key: members[key][0]):
        held = [parts[k] for k in members[key]]
        own_units = [part for part in held if isinstance(part, PlacedUnit)]
        blocks[key] = PlantBlock(
            own_units if len(own_units) < 2 else [unit for group in calculation_order(own_units) for unit in group],
            [part for part in held if isinstance(part, Constraint)],
            [part for part in held if isinstance(part, VariableGroup)],
            [circuit for circuit in circuits if circuit.units[0] in own_units],
            [blocks[earlier] for earlier in condensed.predecessors(key)],
        )
    return list(blocks.values())
