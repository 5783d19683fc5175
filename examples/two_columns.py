"""Two columns that separate benzene, toluene and xylene with the least steam, under purity limits."""

from pivotflow.flowsheet import Flowsheet, Ideal
from pivotflow.solver import Expression
from pivotflow.units import Column


def build() -> tuple[Flowsheet, Expression]:
    """The train, specified for simulation, and the duty of both reboilers."""
    fs = Flowsheet(Ideal(["benzene", "toluene", "o-xylene"]))
    feed = fs.feed("feed", {"benzene": 30, "toluene": 40, "o-xylene": 30}, vapor_fraction=0, P=1.5e5)
    first = fs.add(Column("T1", trays=24, feed_tray=12, P=1.3e5, reflux_ratio=3, distillate_flow=30), feed)
    second = fs.add(Column("T2", trays=24, feed_tray=12, P=1.1e5, reflux_ratio=2, distillate_flow=40), first.bottoms)
    return fs, first.reboiler_duty + second.reboiler_duty


def free_design(fs: Flowsheet) -> None:
    for column in (fs["T1"], fs["T2"]):
        column.reflux_ratio.free(0.2, 10)
        column.distillate_flow.free(20, 50)
    fs.require(fs["T1.distillate"].z["benzene"] >= 0.995, name="benzene purity")
    fs.require(fs["T2.distillate"].z["toluene"] >= 0.98, name="toluene purity")
    fs.require(fs["T2.bottoms"].z["o-xylene"] >= 0.99, name="xylene purity")
    fs.require(fs["T2.bottoms"].flows["o-xylene"] >= 29.5, name="xylene recovery")


def main() -> None:
    fs, steam = build()
    fs.solve()
    print(f"As specified, the reboilers take {steam.value / 1e6:.3f} MW.\n")
    free_design(fs)
    print(fs.minimize(steam))


if __name__ == "__main__":
    main()
