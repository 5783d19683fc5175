"""An ammonia synthesis loop whose purge is optimized: purging loses feed, and not purging lets inerts build up."""

from pivotflow.flowsheet import Flowsheet, PengRobinson
from pivotflow.solver import Expression
from pivotflow.units import Compressor, EquilibriumReactor, Flash, Mixer, Splitter

BAR = 1e5


def build() -> tuple[Flowsheet, Expression]:
    """The loop, specified for simulation, and its margin in dollars per second, at illustrative prices."""
    fs = Flowsheet(PengRobinson(["hydrogen", "nitrogen", "argon", "methane", "ammonia"]))
    feed = fs.feed("feed", {"hydrogen": 740, "nitrogen": 247, "argon": 3, "methane": 10}, T=310, P=180 * BAR)
    recycle = fs.stream("recycle")
    mixer = fs.add(Mixer("M1"), feed, recycle)
    converter = fs.add(
        EquilibriumReactor("R1", "nitrogen + 3 hydrogen -> 2 ammonia", T=720, pressure_drop=8 * BAR), mixer.outlet
    )
    separator = fs.add(Flash("F1", T=265, pressure_drop=2 * BAR), converter.outlet)
    purge = fs.add(Splitter("S1", fractions=[0.05]), separator.vapor)
    circulator = fs.add(Compressor("K1", P=180 * BAR, efficiency=0.75), purge.outlets[1])
    fs.connect(circulator.outlet, recycle)

    sales = 0.007 * separator.liquid.flows["ammonia"]
    fuel = purge.outlets[0].flows @ [1e-3, 0, 0, 3e-3, 1e-3]
    return fs, sales + fuel - 2.5e-8 * circulator.work + 2e-9 * separator.duty - 1e-4 * mixer.outlet.F


def free_design(fs: Flowsheet) -> None:
    fs["S1.fractions"].free(0.002, 0.3)


def main() -> None:
    fs, margin = build()
    free_design(fs)
    print(fs.maximize(margin))
    print(fs["recycle"])


if __name__ == "__main__":
    main()
