"""Extractive distillation of acetone and chloroform with toluene, at the solvent flow that takes the least steam."""

from pivotflow.flowsheet import NRTL, Flowsheet
from pivotflow.solver import Expression
from pivotflow.units import Column, Heater, Mixer


def build() -> tuple[Flowsheet, Expression]:
    """Both columns with their solvent loop, specified by purities, and the duty of their reboilers."""
    fs = Flowsheet(NRTL(["acetone", "chloroform", "toluene"]))
    feed = fs.feed("feed", {"acetone": "45 kmol/h", "chloroform": "55 kmol/h"}, T="50 °C", P="1.2 bar")
    makeup = fs.feed("makeup", {"toluene": 1}, F="1 kmol/h", T="25 °C", P="1.2 bar")
    recovered = fs.stream("recovered toluene")
    mixer = fs.add(Mixer("M1"), makeup, recovered)
    solvent = fs.add(Heater("C1", T="50 °C"), mixer.outlet).outlet
    # The make-up is whatever keeps the solvent at its flow.
    makeup.F.free()
    solvent.F.fix("400 kmol/h")

    # Toluene holds the chloroform down, which would otherwise keep acetone with it in an azeotrope.
    extractor = Column(
        "T1",
        trays=36,
        feed_tray=[18, 8],
        P="1.1 bar",
        distillate_purity={"acetone": 0.98},
        distillate_recovery={"acetone": 0.98},
    )
    fs.add(extractor, feed, solvent)
    recovery = Column(
        "T2",
        trays=22,
        feed_tray=10,
        P="1.1 bar",
        distillate_purity={"chloroform": 0.98},
        bottoms_purity={"toluene": 0.999},
    )
    fs.add(recovery, extractor.bottoms)
    fs.connect(recovery.bottoms, recovered)
    return fs, extractor.reboiler_duty + recovery.reboiler_duty


def free_design(fs: Flowsheet) -> None:
    fs["C1.outlet"].F.free("100 kmol/h", "800 kmol/h")
    fs["C1.T"].free("35 °C", "100 °C")


def main() -> None:
    fs, steam = build()
    fs.solve()
    print(f"As specified, the reboilers take {steam.value / 1e6:.3f} MW.\n")
    free_design(fs)
    print(fs.minimize(steam))


if __name__ == "__main__":
    main()
