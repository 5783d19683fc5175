"""Benzene from toluene with a gas recycle, three columns and a toluene recycle, at the least running cost.

The layout is the usual one of this process. Its sizes and prices are illustrative.
"""

from pivotflow.flowsheet import Flowsheet, PengRobinson, Stream
from pivotflow.solver import Expression
from pivotflow.units import Column, Compressor, ConversionReactor, Flash, Heater, HeatExchanger, Mixer, Pump, Splitter

# $ per mole and per joule
TOLUENE_PRICE, GAS_PRICE = 0.07, 0.004
HEAT_PRICE, POWER_PRICE = 8e-9, 25e-9
SECONDS_PER_YEAR = 8000 * 3600
KIJ = {("hydrogen", "benzene"): 0.277, ("hydrogen", "toluene"): 0.331}  # by E-PPR78, at the drum's 311 K
BIPHENYL_YIELD = 0.01  # the benzene that is lost to biphenyl, over the odds of converting toluene; illustrative


def build() -> tuple[Flowsheet, Expression]:
    """The plant, specified for simulation, and its running cost in $/yr."""
    fs = Flowsheet(PengRobinson(["hydrogen", "methane", "benzene", "toluene", "biphenyl"], kij=KIJ))
    toluene = fs.feed("toluene", {"toluene": 1}, F="130 kmol/h", T="30 °C", P="36 bar")
    gas = fs.feed("gas", {"hydrogen": 0.96, "methane": 0.04}, F="225 kmol/h", T="30 °C", P="36 bar")
    liquid_recycle = fs.stream("liquid recycle")
    liquid = add_reactor_loop(fs, toluene, gas, liquid_recycle)
    fs.connect(add_columns(fs, liquid), liquid_recycle)
    heat = fs["furnace.duty"] + sum(fs[name].reboiler_duty for name in ("T1", "T2", "T3"))
    feeds = TOLUENE_PRICE * toluene.F + GAS_PRICE * gas.F
    return fs, SECONDS_PER_YEAR * (feeds + HEAT_PRICE * heat + POWER_PRICE * fs["K1.work"])


def add_reactor_loop(fs: Flowsheet, *feeds: Stream) -> Stream:
    """Returns the liquid that condenses from the reactor's effluent."""
    gas_recycle = fs.stream("gas recycle")
    effluent = fs.stream("effluent")
    mixer = fs.add(Mixer("M1"), *feeds, gas_recycle)
    exchanger = fs.add(HeatExchanger("E1", cold_T="480 °C", zones=4), effluent, mixer.outlet)
    furnace = fs.add(Heater("furnace", T="620 °C", pressure_drop="1.5 bar"), exchanger.cold_outlet)
    reaction = "toluene + hydrogen -> benzene + methane"
    reactor = fs.add(ConversionReactor("R1", reaction, key="toluene", conversion=0.7, duty=0), furnace.outlet)
    # The further the first reaction goes, the more benzene the second takes.
    loss = BIPHENYL_YIELD * reactor.conversion / (1 - reactor.conversion)
    side_reactor = ConversionReactor("R2", "2 benzene -> biphenyl + hydrogen", key="benzene", conversion=loss, duty=0)
    fs.connect(fs.add(side_reactor, reactor.outlet).outlet, effluent)
    drum = fs.add(Flash("V1", T="38 °C", pressure_drop="2 bar"), exchanger.hot_outlet)
    purge = fs.add(Splitter("S1", fractions=[0.11]), drum.vapor)
    fs.connect(fs.add(Compressor("K1", P="36 bar", efficiency=0.78), purge.outlets[1]).outlet, gas_recycle)
    return drum.liquid


def add_columns(fs: Flowsheet, liquid: Stream) -> Stream:
    """Takes off the gases, the benzene and the biphenyl in turn, and returns the toluene."""
    stabilizer = Column("T1", trays=6, feed_tray=2, P="9 bar", condenser="partial", condenser_T=320, reflux_ratio=0.6)
    fs.add(stabilizer, liquid)
    product = Column(
        "T2",
        trays=28,
        feed_tray=15,
        P="1.5 bar",
        distillate_purity={"benzene": 0.9995},
        distillate_recovery={"benzene": 0.99},
    )
    fs.add(product, stabilizer.bottoms)
    recovery = Column("T3", trays=6, feed_tray=3, P="1.1 bar", reflux_ratio=0.2, distillate_recovery={"toluene": 0.99})
    fs.add(recovery, product.bottoms)
    return fs.add(Pump("P1", P="36 bar", efficiency=0.7), recovery.distillate).outlet


def free_design(fs: Flowsheet) -> None:
    fs["R1.conversion"].free(0.3, 0.9)
    fs["S1.fractions"].free(0.02, 0.4)
    fs["toluene"].F.free("100 kmol/h", "180 kmol/h")
    fs["gas"].F.free("140 kmol/h", "400 kmol/h")
    inlet = fs["furnace.outlet"].flows
    fs.require(inlet["hydrogen"] >= 5 * (inlet["benzene"] + inlet["toluene"]), name="hydrogen against coking")
    fs.require(fs["T2.distillate"].F >= "120 kmol/h", name="production")


def main() -> None:
    fs, cost = build()
    fs.solve()
    print(f"As specified, {3.6 * fs['T2.distillate'].F.value:.1f} kmol/h of benzene cost {cost.value:,.0f} $/yr.\n")
    free_design(fs)
    print(fs.minimize(cost))


if __name__ == "__main__":
    main()
