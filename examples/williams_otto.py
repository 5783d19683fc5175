"""The Williams-Otto (1960) process from custom units, on balances alone. Its best return is 121.109 %.

    A + B -> C,   C + B -> P + E,   P + C -> G

Flows are by mass, in the problem's customary scaled units. T is in hundreds of degrees Rankine.
"""

import numpy as np

from pivotflow.flowsheet import BalanceOnly, Equations, Flowsheet, Inlet, Outlet, Unit, Var
from pivotflow.solver import Expression
from pivotflow.units import Mixer, Splitter

DENSITY = 50
PREFACTORS, ACTIVATIONS = np.array([5.9755e9, 2.5962e12, 9.6283e15]), np.array([120, 150, 200])
#                   A   B   C  E   P    G
YIELDS = np.array([[-1, -1, 2, 0, 0, 0], [0, -1, -2, 2, 1, 0], [0, 0, -1, 0, -0.5, 1.5]])


class StirredTank(Unit):
    inlet = Inlet()
    outlet = Outlet()
    volume = Var(guess=0.06, lower=0)
    temperature = Var(guess=6.0, lower=0)

    def equations(self) -> Equations:
        w = self.outlet.z
        rates = PREFACTORS * np.exp(-ACTIVATIONS / self.temperature) * w[["A", "B", "P"]] * w[["B", "C", "C"]]
        yield "balance", self.outlet.flows == self.inlet.flows + DENSITY * self.volume * (rates @ YIELDS)
        yield from same_conditions(self)


class Decanter(Unit):
    inlet = Inlet()
    waste = Outlet()
    outlet = Outlet()

    def equations(self) -> Equations:
        yield "all G settles", self.waste.flows == self.inlet.flows * np.array([0, 0, 0, 0, 0, 1])
        yield "balance", self.inlet.flows == self.waste.flows + self.outlet.flows
        yield from same_conditions(self)


class Still(Unit):
    inlet = Inlet()
    product = Outlet()
    outlet = Outlet()

    def equations(self) -> Equations:
        free_product = self.inlet.flows["P"] - 0.1 * self.inlet.flows["E"]  # the rest is held in an azeotrope
        yield "overhead", self.product.flows == free_product * np.array([0, 0, 0, 0, 1, 0])
        yield "balance", self.inlet.flows == self.product.flows + self.outlet.flows
        yield from same_conditions(self)


def same_conditions(unit: StirredTank | Decanter | Still) -> Equations:
    for stream in unit.outlet_streams:
        yield f"{stream.name} temperature", stream.T == unit.inlet.T
        yield f"{stream.name} pressure", stream.P == unit.inlet.P


def build() -> tuple[Flowsheet, Expression]:
    """The plant, specified for simulation, and its return on investment in percent."""
    fs = Flowsheet(BalanceOnly(["A", "B", "C", "E", "P", "G"]))
    a, b = fs.feed("feed A", {"A": 1}, F=10), fs.feed("feed B", {"B": 1}, F=20)
    recycle = fs.stream("recycle")
    reactor = fs.add(StirredTank("R1", volume=0.06, temperature=6.2), fs.add(Mixer("M1"), a, b, recycle).outlet)
    decanter = fs.add(Decanter("D1"), reactor.outlet)
    still = fs.add(Still("T1"), decanter.outlet)
    split = fs.add(Splitter("S1", fractions=[0.2]), still.outlet)
    fs.connect(split.outlets[1], recycle)

    holdup = DENSITY * reactor.volume
    sales = 2207 * still.product.F + 50 * split.outlets[0].F
    costs = 168 * a.F + 252 * b.F + 2.22 * reactor.outlet.F + 84 * decanter.waste.F + 60 * holdup
    return fs, 100 * (sales - costs) / (600 * holdup)


def free_design(fs: Flowsheet) -> None:
    fs["R1.volume"].free(0.03, 0.1)
    fs["R1.temperature"].free(5.8, 6.8)
    fs["S1.fractions"].free(0.01, 0.99)
    fs["feed A.F"].free(lower=1)
    fs["feed B.F"].free(lower=1)
    fs.require(fs["T1.product.F"] <= 4.763, name="market")


def main() -> None:
    fs, return_on_investment = build()
    free_design(fs)
    print(fs.maximize(return_on_investment))


if __name__ == "__main__":
    main()
