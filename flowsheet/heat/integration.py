"""`HeatIntegration`: the least utilities of a plant, as a unit with no ports that reads the others."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import count
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ...solver.errors import InputError, suggestion
from ...solver.symbolic.primitives import Numeric
from ...solver.symbolic.variables import Variable
from ..network.declarations import Var
from ..network.findings import Caveat, Finding
from ..network.network import Network
from ..network.unit import Equations, Unit, placed, require_solved
from .composites import MOST_ZONES, CompositeCurves
from .pieces import Pieces, rounded_part_above
from .section import IntegrationSection
from .selection import Chosen, choose_loads
from .utilities import RAISED, Cascade, Level, Levels

if TYPE_CHECKING:
    from ...solver.pictures.picture import Picture

# All of these are empirical.
PINCHED = 1e-6  # of all the duties; where less heat flows down the cascade, there is a pinch
NEGLIGIBLE = 1e-7  # W
SAME_PINCH = 0.05  # K
CURVE_TOLERANCE = 0.05  # K, of the curves that the audit finds by flashes
OF_UTILITY, OF_DUTIES = 0.01, 1e-3  # the audit allows the greater of these shares as an error in the utilities


class Pinch(NamedTuple):
    """The temperatures of the hot and the cold composite curve at a pinch, in K."""

    hot_T: float
    cold_T: float


class HeatIntegration(Unit):
    """The least heating and cooling that some units need, if they may all exchange heat.

    `Flowsheet.heat_integration` makes it. It changes nothing in the plant: the units keep their duties.

    Attributes
    ----------
    hot_utility, cold_utility, recovered : Variable
        The heat to supply, the heat to take away, and the heat that passes between the units, in W. None is negative.
    approach : Variable
        The least temperature difference, in K.
    utilities : dict
        By name, each level's `T` and `duty`, which are variables, and whether it `is_hot`.
    hot_shortfall, cold_shortfall : Variable
        With levels of that kind: the heat for which none of them is hot enough, or cold enough, in W.
    units : list
        The units that have a load in it.
    loads : dict
        The duty of each load, by a name such as "H1" or "T1.reboiler".
    """

    approach = Var("K", 10.0, 0.0, difference=True)
    hot_utility = Var("W", 0.0, result=True)
    cold_utility = Var("W", 0.0, result=True)
    recovered = Var("W", 0.0, result=True)
    hot_shortfall: Variable
    cold_shortfall: Variable

    def __init__(self, name: str, chosen: list[Chosen], approach: Any, levels: tuple[Any, Any], zones: int) -> None:
        super().__init__(name, approach=approach)
        self.zones = zones
        self.units = list(dict.fromkeys(unit for unit, _ in chosen))
        self._stated = [load for _, load in chosen]
        self._given_levels = levels
        self.loads: dict[str, Any] = {}
        for load in self._stated:
            self.loads[load.name] = self.loads[load.name] + load.duty if load.name in self.loads else load.duty

    def build(self) -> None:
        self._curves = CompositeCurves(self, self._stated, self.zones)
        self._duties: Numeric = self.declare("duties", Var("W", 0.0, shape=len(self._stated), internal=True, kinks=[0]))
        signs = np.where(self._duties >= 0, 1.0, -1.0)
        self._pieces = Pieces(self._curves.loads, self._duties, signs, self.approach / 2)
        self._candidates = self._pieces.corners()
        self._above = self._pieces.parts_above(self._candidates, rounded_part_above)
        # The solver measures a step against the variable, so one near zero would hold every step back.
        self._all_duties = self.declare("all_duties", Var("W", 0.0, internal=True))
        self._raised = self.declare("raised_deficits", Var("W", 0.0, shape=len(self._candidates.T) + 1, internal=True))
        self._deficits = self._raised[:-1] - RAISED * self._all_duties
        self._levels = [
            Levels(self, given, is_hot, len(self._deficits)) for given, is_hot in zip(self._given_levels, (True, False))
        ]
        self.utilities: dict[str, Level] = {}
        for level in (level for kind in self._levels for level in kind.levels):
            if self.utilities.setdefault(level.name, level) is not level:
                raise InputError(f"{self.name} has {level.name!r} as a hot and as a cold utility. Give two names.")
        self._defined = list(self._definitions())

    def _definitions(self) -> Iterator[tuple[str, Variable, Numeric]]:
        """Each variable that it computes, with a label and its value, in an order in which they can be found."""
        yield "duties", self._duties, np.stack([load.duty for load in self._stated])
        above = self._above.sum(axis=1)
        yield "all duties", self._all_duties, abs(self._duties).sum()
        yielded = self._pieces.yielded(self._candidates, self._all_duties)
        raised = RAISED * self._all_duties
        yield "deficits", self._raised, np.append(above - yielded, self._duties.sum()) + raised
        yield "hot utility", self.hot_utility, np.maximum(0.0, (self._raised - raised).max())
        yield "cold utility", self.cold_utility, self.hot_utility - self._duties.sum()
        yield "recovered heat", self.recovered, np.where(self._duties >= 0, self._duties, 0.0).sum() - self.hot_utility
        cascade = Cascade(self._pieces, self._candidates.T, self._deficits, self._all_duties, self.approach)
        for levels, utility in zip(self._levels, (self.hot_utility, self.cold_utility)):
            yield from levels.definitions(cascade, utility)

    def equations(self) -> Equations:
        yield from self._curves.equations()
        for label, variable, value in self._defined:
            yield label, variable == value

    def guess(self) -> None:
        self._curves.guess()
        for _, variable, value in self._defined:
            self.start(variable, value.value)

    @property
    def pinches(self) -> list[Pinch]:
        """Where no heat flows down the cascade, though loads lie on both sides: hottest first.

        A threshold problem, which needs only one kind of utility, may have none.
        """
        require_solved([placed(self)], "find a pinch in")
        half, least = self.approach.value / 2, max(PINCHED * self._all_duties.value, NEGLIGIBLE)
        above = abs(self._above.value).sum(axis=1)
        has_both_sides = (above > least) & (above < self._all_duties.value - least)
        is_closed = self._deficits.value >= self.hot_utility.value - least
        T = np.sort(self._candidates.T.value[has_both_sides & is_closed])[::-1]
        distinct = T[np.diff(T, prepend=np.inf) < -SAME_PINCH]
        return [Pinch(shifted + half, shifted - half) for shifted in distinct.tolist()]

    def range_of(self, load: str) -> tuple[float, float]:
        """The temperatures at which one of its `loads` starts and ends, in K."""
        parts = [part for part in self._curves.loads if part.name == load]
        if not parts:
            raise InputError(f"{self.name} has no load {load!r}.{suggestion(load, self.loads)}")
        return float(parts[0].T.value[0]), float(parts[-1].T.value[-1])

    def composite_plot(self) -> Picture:
        """The hot and cold composite curves, as close as the approach lets them come."""
        return self._curves.plot(self.cold_utility.value, self.pinches)

    def grand_composite_plot(self) -> Picture:
        """The heat that flows down past each shifted temperature, with the utility levels."""
        from .plots import grand_composite_plot

        require_solved([placed(self)], "plot")
        approach = self.approach.value
        cascade = self._curves.values().cascade(approach)
        return grand_composite_plot(self.name, cascade, approach, list(self.utilities.values()))

    def audit(self) -> Iterator[Finding]:
        for levels in self._levels:
            yield from levels.audit(self._all_duties.value)
        curves, approach, found = self._curves.values(CURVE_TOLERANCE), self.approach.value, self.hot_utility.value
        least, true, most = (curves.hot_utility(approach + step * CURVE_TOLERANCE) for step in (-1, 0, 1))
        allowed = max(OF_UTILITY * true, OF_DUTIES * self._all_duties.value, NEGLIGIBLE)
        if not least - allowed <= found <= most + allowed:
            yield Caveat(
                self.name,
                f"with zones={self.zones} it does not follow the heating curves closely. Along them the hot utility "
                f"is {true:.5g} W, not {found:.5g}. Give it zones={min(max(3 * self.zones, 20), MOST_ZONES)}.",
            )

    def explain(self) -> str | None:
        if self.hot_utility.fixed or self.cold_utility.fixed or self.recovered.fixed:
            return (
                f"The utilities of {self.name} do not respond to everything: past a threshold one of them stays at "
                "zero. Check that the value can be reached, or make it a limit and minimize."
            )
        return None

    def __repr__(self) -> str:
        title, *variables = super().__repr__().splitlines()
        return "\n".join([f"{title.partition(':  -> ')[0]}: {', '.join(self.loads)}", *variables])


def integrate(
    network: Network,
    units: Any,
    approach: Any,
    hot_utilities: Mapping[str, Any] | None,
    cold_utilities: Mapping[str, Any] | None,
    zones: int,
    name: str | None,
) -> HeatIntegration:
    """Add one to a plant, and its section to the report."""
    earlier = [unit.definition for unit in network.units if isinstance(unit.definition, HeatIntegration)]
    chosen = choose_loads(network, units, {load: other.name for other in earlier for load in other.loads})
    if name is None:
        name = next(free for k in count(1) if (free := "heat" if k == 1 else f"heat{k}") not in network.names)
    hot, cold = ({} if given is None else given for given in (hot_utilities, cold_utilities))
    integration = network.add(HeatIntegration(name, chosen, approach, (hot, cold), zones), [])
    network.attach(IntegrationSection(integration))
    return integration
