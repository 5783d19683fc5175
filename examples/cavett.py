"""Cavett's (1963) problem: four flashes, three recycles and sixteen components, with Peng-Robinson."""

from pivotflow.flowsheet import Flowsheet, PengRobinson
from pivotflow.solver import Expression
from pivotflow.units import Compressor, Flash, Mixer

FEED = {  # lbmol/h
    "nitrogen": 358.2, "carbon dioxide": 4965.6, "hydrogen sulfide": 339.4, "methane": 2995.5,
    "ethane": 2395.5, "propane": 2291.0, "isobutane": 604.1, "butane": 1539.9,
    "isopentane": 790.4, "pentane": 1129.9, "hexane": 1764.7, "heptane": 2606.7,
    "octane": 1844.5, "nonane": 1669.0, "decane": 831.7, "undecane": 1214.5,
}  # fmt: skip
MOL_PER_S, PSI = 453.59237 / 3600, 6894.757


def build() -> tuple[Flowsheet, Expression]:
    """The plant, and the work of the compressors that lift each vapour to the drum above. They change no split."""
    fs = Flowsheet(PengRobinson(list(FEED)))
    feed = fs.feed("feed", {name: flow * MOL_PER_S for name, flow in FEED.items()}, T="120 °F", P=270 * PSI)
    condensate, gas_3, gas_4 = fs.stream("condensate"), fs.stream("gas 3"), fs.stream("gas 4")

    second = fs.add(Flash("FL2", T="120 °F"), fs.add(Mixer("M1"), feed, condensate, gas_3).outlet)
    lift_2 = fs.add(Compressor("K2", P=800 * PSI, efficiency=0.75), second.vapor)
    first = fs.add(Flash("FL1", T="100 °F"), lift_2.outlet)
    third = fs.add(Flash("FL3", T="96 °F"), fs.add(Mixer("M2"), second.liquid, gas_4).outlet)
    lift_3 = fs.add(Compressor("K3", P=270 * PSI, efficiency=0.75), third.vapor)
    fourth = fs.add(Flash("FL4", T="85 °F", P=13 * PSI), third.liquid)
    lift_4 = fs.add(Compressor("K4", P=49 * PSI, efficiency=0.75), fourth.vapor)
    fs.connect(first.liquid, condensate)
    fs.connect(lift_3.outlet, gas_3)
    fs.connect(lift_4.outlet, gas_4)
    return fs, lift_2.work + lift_3.work + lift_4.work


def main() -> None:
    fs, work = build()
    print(fs.solve())
    print(f"Gas product {fs['FL1.vapor.F'].value / MOL_PER_S:,.0f} lbmol/h, compression {work.value / 1e6:.2f} MW")
    print(fs["FL1.vapor"])


if __name__ == "__main__":
    main()
