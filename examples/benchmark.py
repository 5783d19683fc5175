"""The benchmark: a cyclohexane plant of 156 equations in 161 variables.

Locke, Edahl and Westerberg (1982) give that size for their largest flowsheet, but not the flowsheet itself.
This plant is a stand-in of the same size. Its prices are round figures for illustration.

To keep that size, its exchanger is one zone with straight heating lines, although one side condenses and the other
boils. So E1.UA is 20 % below what its duty takes. `build(zones=10)` follows the curves, and its cost is 0.7 % higher.
"""

from pivotflow.flowsheet import Flowsheet, PengRobinson
from pivotflow.solver import Expression
from pivotflow.units import Compressor, ConversionReactor, Flash, Heater, HeatExchanger, Mixer, Pump, Splitter

SECONDS_PER_YEAR = 8000 * 3600
BAR = 1e5


def build(zones: int = 1) -> tuple[Flowsheet, Expression]:
    """The flowsheet with its five decisions freed, and its yearly cost beyond the benzene, in dollars.

    With more `zones` the exchanger follows its heating curves, and the plant has more equations.
    """
    fs = Flowsheet(PengRobinson(["hydrogen", "methane", "benzene", "cyclohexane"]))
    benzene = fs.feed("benzene", {"benzene": 10}, T=300, P=1.1 * BAR)
    makeup = fs.feed("makeup", {"hydrogen": 0.95, "methane": 0.05}, F=34, T=310, P=25 * BAR)
    recycle, effluent = fs.stream("recycle"), fs.stream("effluent")
    reaction = "benzene + 3 hydrogen -> cyclohexane"

    pump = fs.add(Pump("P1", P=25 * BAR, efficiency=0.7), benzene)
    mixer = fs.add(Mixer("M1"), pump.outlet, makeup, recycle)
    exchanger = HeatExchanger(
        "E1", UA=5e3, zones=zones, straight_lines=zones == 1, hot_pressure_drop=0.5 * BAR, cold_pressure_drop=0.5 * BAR
    )
    fs.add(exchanger, effluent, mixer.outlet)
    heater = fs.add(Heater("H1", T=440, pressure_drop=0.5 * BAR), exchanger.cold_outlet)
    reactor = fs.add(
        ConversionReactor("R1", reaction, key="benzene", conversion=0.998, T=470, pressure_drop=BAR), heater.outlet
    )
    separator = fs.add(Flash("F1", T=310, pressure_drop=0.5 * BAR), exchanger.hot_outlet)
    purge = fs.add(Splitter("S1", fractions=[0.1]), separator.vapor)
    compressor = fs.add(Compressor("K1", P=25 * BAR, efficiency=0.75), purge.outlets[1])
    degasser = fs.add(Flash("F2", P=3 * BAR, duty=0), separator.liquid)
    fs.connect(reactor.outlet, effluent)
    fs.connect(compressor.outlet, recycle)
    for name, outlet in (("purge", purge.outlets[0]), ("off-gas", degasser.vapor), ("cyclohexane", degasser.liquid)):
        fs.connect(outlet, fs.stream(name))

    makeup.F.free(31.6, 36)
    purge.fractions.free(0.02, 0.3)
    exchanger.UA.free(1e3, 2e4)
    separator.T.free(282, 320)
    degasser.P.free(1.1 * BAR, 6 * BAR)

    inlet, product = heater.outlet, degasser.liquid
    fs.require(inlet.flows["hydrogen"] >= 4 * inlet.flows["benzene"], name="hydrogen excess")
    fs.require(inlet.z["hydrogen"] * inlet.P >= 12 * BAR, name="hydrogen pressure")
    fs.require(exchanger.approach >= 10, name="approach")
    fs.require(product.z["cyclohexane"] >= 0.99, name="purity")

    # In dollars per second. Cooling gets dearer as the separator goes below the temperature of cooling water.
    materials = 0.003 * makeup.F + 0.09 * (benzene.F - product.flows["cyclohexane"])
    power = 2.5e-8 * (pump.work + compressor.work)
    steam = 1.2e-8 * heater.duty + 0.2e-8 * reactor.duty
    cooling = -separator.duty * 1e-9 * (1 + ((320 - separator.T) / 10) ** 2)
    capital = 70e3 * (exchanger.UA / 5e3) ** 0.65 + 12e3 * (compressor.work / 1e4) ** 0.8
    return fs, SECONDS_PER_YEAR * (materials + power + steam + cooling) + capital


def main() -> None:
    fs, cost = build()
    print(fs.analyze())
    print(fs.minimize(cost))


if __name__ == "__main__":
    main()
