"""Variables that stand for the binary parameters of a plant's packages."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np

from ...solver.errors import InputError, check_new_name, listing, suggestion
from ...solver.interchange.case_file import spelled
from ...solver.symbolic.measures import Measure
from ...solver.symbolic.placeholders import placeholder, substitute
from ...solver.symbolic.store import VariableGroup
from ...solver.symbolic.variables import Variable, declare
from ..thermo.package import Equilibrium, PropertyPackage
from ..thermo.pair_matrices import LiveElement, pair_matrices
from .network import Network
from .packages import described


class Element(NamedTuple):
    """One binary parameter, of the package that a plant has as its `number`, counting from zero."""

    number: int
    keyword: str
    first: int
    second: int


def find_element(network: Network, keyword: str, first: Any, second: Any, properties: object) -> Element:
    """Without `properties`, of the one package that has such a parameter."""
    if properties is None:
        equilibria = network.equilibria
    elif known := network.known_equilibrium(properties, "the parameter"):
        equilibria = [known]
    else:
        raise InputError("That package is not one of this flowsheet's. Add a feed or a Translator with it first.")
    found, refusals = [], []
    for equilibrium in equilibria:
        try:
            pair = _pair_in(equilibrium.package, keyword, first, second)
            found.append(Element(network.equilibria.index(equilibrium), keyword, *pair))
        except InputError as error:
            refusals.append(str(error))
    if not found:
        raise InputError("\n".join(dict.fromkeys(refusals)))
    if len(found) > 1:
        packages = listing(described(network.equilibria[element.number].package) for element in found)
        raise InputError(
            f"Several packages have this {keyword}: {packages}. Say which, as in properties=stream.properties."
        )
    return found[0]


def _pair_in(package: PropertyPackage, keyword: str, first: Any, second: Any) -> tuple[int, int]:
    matrices = pair_matrices(type(package))
    if not isinstance(keyword, str) or keyword not in matrices:
        has = f"only {listing(map(repr, matrices))}" if matrices else "nor any other. NRTL and PengRobinson have some"
        raise InputError(
            f"{type(package).__name__} has no binary parameter {keyword!r}, {has}.{suggestion(str(keyword), matrices)}"
        )
    i, j = package.components.index(first), package.components.index(second)
    if i == j:
        raise InputError(f"A binary parameter is of two components, but both are {package.components.names[i]}.")
    return (j, i) if matrices[keyword].is_symmetric and j < i else (i, j)


def _name_of(network: Network, element: Element) -> str:
    """Such as "b[ethanol, water]", or "package2.b[ethanol, water]" for the plant's second package."""
    names = network.equilibria[element.number].package.components.names
    prefix = f"package{element.number + 1}." if element.number else ""
    return f"{prefix}{element.keyword}[{names[element.first]}, {names[element.second]}]"


def adopt_parameters(network: Network, names: list[str], some: bool) -> bool:
    """Make the parameters that a saved case names. Unless `some` will do, all its names must be parameters."""
    elements = {spelled(_name_of(network, element)): element for element in _all_elements(network)}
    wanted = [elements[name] for name in names if name in elements]
    if not some and len(wanted) < len(names):
        return False
    for element in wanted:
        parameter_for(network, element)
    return bool(wanted)


def _all_elements(network: Network) -> Iterator[Element]:
    for number, equilibrium in enumerate(network.equilibria):
        for keyword, matrix in pair_matrices(type(equilibrium.package)).items():
            for i, j in permutations(range(len(equilibrium.package.components)), 2):
                if i < j or not matrix.is_symmetric:
                    yield Element(number, keyword, i, j)


def parameter_for(network: Network, element: Element) -> Variable:
    """The fixed variable that stands for it, which is made if there is none yet."""
    name, store = _name_of(network, element), network.store
    if name in network.parameters:
        return network.parameters[name]
    _, keyword, i, j = element
    equilibrium = network.equilibria[element.number]
    original = equilibrium.package.original
    check_new_name(name, "parameter", network.names)
    original.check_parameter(keyword, i, j)
    _check_reached(network, equilibrium, keyword)

    matrix, numbers = pair_matrices(type(original))[keyword], getattr(original, keyword)
    group = VariableGroup(name, (), Measure(matrix.unit, difference=True))
    variable = network.parameters[name] = declare(store, group, float(numbers[i, j]), nominal=matrix.size)
    variable.fix()
    places: list[tuple[int, ...]] = [(i, j), (j, i)] if matrix.is_symmetric else [(i, j)]
    substitute(store, placeholder(store, (original, keyword), numbers), places, variable)
    if equilibrium.package is original:
        equilibrium.package = original.live_copy(store)
    assert equilibrium.package.live_pairs
    equilibrium.package.live_pairs.elements.append(LiveElement(keyword, places, group.start))
    return variable


def _check_reached(network: Network, equilibrium: Equilibrium, keyword: str) -> None:
    """A subclass with formulas of its own may have put the plain numbers into the equations."""
    package = equilibrium.package
    is_in_use = any(stream.record.equilibrium is equilibrium for stream in network.streams)
    if is_in_use and (package.original, keyword) not in network.store.placeholders:
        raise InputError(
            f"The formulas of {type(package).__name__} hold {keyword} as plain numbers, which no variable can replace. "
            f'Have them read self.pairs("{keyword}", phase.x).'
        )


def new_splits(network: Network, indices: np.ndarray) -> Iterator[str]:
    """Where the variables at these store indices have made a package split that holds only one liquid."""
    for equilibrium in network.equilibria:
        package = equilibrium.package
        if not package.live_pairs or package.liquids == 2:
            continue
        pairs = {frozenset(element.places[0]) for element in package.live_pairs.elements if element.variable in indices}
        for gap in package.miscibility_gaps:
            if {gap.first, gap.second} in pairs:
                first, second = (package.components.names[k] for k in (gap.first, gap.second))
                yield (
                    f"With the fitted parameters, {first} and {second} would form two liquids near {gap.T:.0f} K, but "
                    "this package holds only one. If they do split, make the package with liquids=2 and fit again."
                )
