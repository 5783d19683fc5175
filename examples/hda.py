"""Toluene hydrodealkylation with a gas recycle: simulate it, then find its cheapest operation.

The layout, specifications and prices are those of the IDAES flowsheet tutorial.
"""

from pivotflow.flowsheet import Flowsheet, Ideal
from pivotflow.solver import Expression
from pivotflow.units import Compressor, ConversionReactor, Flash, Heater, Mixer, Splitter

SECONDS_PER_YEAR = 365 * 24 * 3600


def build() -> tuple[Flowsheet, Expression]:
    """The plant, specified for simulation, and its yearly cost of heating and cooling in dollars."""
    fs = Flowsheet(Ideal(["hydrogen", "methane", "benzene", "toluene"], noncondensable=["hydrogen", "methane"]))
    toluene = fs.feed("toluene", {"toluene": 0.3}, T=303.2, P=3.5e5)
    gas = fs.feed("gas", {"hydrogen": 0.3, "methane": 0.02}, T=303.2, P=3.5e5)
    recycle = fs.stream("recycle")

    mixer = fs.add(Mixer("M101"), toluene, gas, recycle)
    heater = fs.add(Heater("H101", T=600), mixer.outlet)
    reactor = fs.add(
        ConversionReactor("R101", "toluene + hydrogen -> benzene + methane", key="toluene", conversion=0.75, duty=0),
        heater.outlet,
    )
    drum = fs.add(Flash("F101", T=325), reactor.outlet)
    purge = fs.add(Splitter("S101", fractions=[0.2]), drum.vapor)
    compressor = fs.add(Compressor("C101", P=3.5e5, efficiency=0.8), purge.outlets[1])
    still = fs.add(Flash("F102", T=375, P=1.5e5), drum.liquid)
    fs.connect(compressor.outlet, recycle)

    per_second = 2.2e-7 * heater.duty + 1.9e-7 * still.duty - 0.212e-7 * (drum.duty + reactor.duty)
    return fs, SECONDS_PER_YEAR * per_second


def free_design(fs: Flowsheet) -> None:
    """Cool the reactor, free four decisions and set three limits."""
    fs["R101.duty"].free()
    fs["R101.T"].fix(600)
    fs["H101.T"].free(500, 600)
    fs["F101.T"].free(298, 450)
    fs["F102.T"].free(298, 450)
    fs["F102.P"].free(1.05e5, 1.1e5)
    product = fs["F102.vapor"]
    fs.require(fs["F101.vapor.flows[benzene]"] <= 0.2 * fs["R101.outlet.flows[benzene]"], name="loss")
    fs.require(product.flows["benzene"] >= 0.15, name="production")
    fs.require(product.z["benzene"] >= 0.8, name="purity")


def main() -> None:
    fs, cost = build()
    fs.solve()
    print(f"As specified, the plant costs {cost.value:,.0f} $/yr.\n{fs['F102.vapor']}\n")
    free_design(fs)
    print(fs.minimize(cost))


if __name__ == "__main__":
    main()
