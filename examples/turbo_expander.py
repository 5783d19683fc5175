"""A turbo-expander plant that takes propane and heavier liquids from natural gas, with the least recompression."""

from pivotflow.flowsheet import Flowsheet, PengRobinson
from pivotflow.solver import Expression
from pivotflow.units import Column, Compressor, Expander, Flash, HeatExchanger, Valve

GAS = {"nitrogen": 0.012, "methane": 0.858, "ethane": 0.068, "propane": 0.036, "butane": 0.018, "hexane": 0.008}


def build() -> tuple[Flowsheet, Expression]:
    """The plant, specified for simulation, and the power of its residue gas compressor."""
    fs = Flowsheet(PengRobinson(list(GAS)))
    gas = fs.feed("gas", GAS, F="2500 kmol/h", T="25 °C", P="62 bar")
    overhead = fs.stream("overhead")
    # The tower's cold overhead chills the feed, so heat goes round the plant although no matter does.
    chiller = fs.add(HeatExchanger("E1", approach=10, zones=4), gas, overhead)
    drum = fs.add(Flash("V1", duty=0), chiller.hot_outlet)

    expander = fs.add(Expander("X1", P="20 bar", efficiency=0.83), drum.vapor)
    valve = fs.add(Valve("JT", P=expander.P), drum.liquid)
    tower = Column("T1", trays=10, feed_tray=[1, 5], condenser=None, P=expander.P, bottoms_purity={"methane": 0.01})
    fs.add(tower, expander.outlet, valve.outlet)
    fs.connect(tower.distillate, overhead)

    # The expander drives a booster on its own shaft, and a second machine does the rest.
    booster = fs.add(Compressor("K1", work=-0.98 * expander.work, efficiency=0.76), chiller.cold_outlet)
    compressor = fs.add(Compressor("K2", P="62 bar", efficiency=0.8), booster.outlet)
    return fs, compressor.work


def propane_recovery(fs: Flowsheet) -> Expression:
    return fs["T1.bottoms"].flows["propane"] / fs["gas"].flows["propane"]


def free_design(fs: Flowsheet) -> None:
    fs["X1.P"].free("12 bar", "32 bar")
    fs["E1.approach"].free(5, 30)
    fs.require(propane_recovery(fs) >= 0.92, name="propane recovery")


def main() -> None:
    fs, power = build()
    fs.solve()
    print(
        f"As specified, {propane_recovery(fs).value:.1%} of the propane is recovered for {power.value / 1e3:.0f} kW.\n"
    )
    free_design(fs)
    print(fs.minimize(power))


if __name__ == "__main__":
    main()
