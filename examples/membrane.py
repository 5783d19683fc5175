"""A custom unit: a well-mixed gas membrane, sized for a hydrogen recovery."""

import numpy as np

from pivotflow.flowsheet import Equations, Flowsheet, Ideal, Inlet, Outlet, Unit, Var
from pivotflow.solver import Variable

PERMEANCE = np.array([1e-8, 1e-9])  # mol/(m² s Pa) of hydrogen and methane


class Membrane(Unit):
    feed = Inlet()
    permeate = Outlet()
    retentate = Outlet()
    area = Var("m^2", guess=10, lower=0)
    permeate_pressure = Var("Pa", guess=1e5, lower=0)

    def equations(self) -> Equations:
        feed, low, high = self.feed, self.permeate, self.retentate
        yield "balance", feed.flows == low.flows + high.flows
        yield "flux", low.flows == self.area * PERMEANCE * (high.P * high.z - low.P * low.z)
        yield "permeate pressure", low.P == self.permeate_pressure
        yield "retentate pressure", high.P == feed.P
        yield "permeate temperature", low.T == feed.T
        yield "retentate temperature", high.T == feed.T


def build() -> tuple[Flowsheet, Variable]:
    """The plant, specified for simulation, and the membrane's area."""
    fs = Flowsheet(Ideal(["hydrogen", "methane"]))
    feed = fs.feed("feed", {"hydrogen": 0.5, "methane": 0.5}, T="25 °C", P="20 bar")
    return fs, fs.add(Membrane("M1", area=50, permeate_pressure="1 atm"), feed).area


def main() -> None:
    fs, area = build()
    fs.solve()
    print(fs["M1.permeate"], "\n")
    area.free(1, 500)
    fs.require(fs["M1.permeate"].flows["hydrogen"] >= 0.35, name="recovery")
    print(fs.minimize(area))


if __name__ == "__main__":
    main()
