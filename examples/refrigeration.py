"""A two-stage ammonia refrigerator with an economizer, at the pressure between the stages that takes least power."""

from pivotflow.flowsheet import Flowsheet, PengRobinson
from pivotflow.solver import Expression
from pivotflow.units import Compressor, Flash, Heater, Mixer, Valve


def build() -> tuple[Flowsheet, Expression]:
    """The closed loop, specified for simulation, and the power of both compressors."""
    fs = Flowsheet(PengRobinson(["ammonia"]))
    suction = fs.stream("suction")
    flash_gas = fs.stream("flash gas")
    low_stage = fs.add(Compressor("K1", P="2.5 bar", efficiency=0.78), suction)
    mixer = fs.add(Mixer("M1"), low_stage.outlet, flash_gas)
    high_stage = fs.add(Compressor("K2", P="13.5 bar", efficiency=0.78), mixer.outlet)
    condenser = fs.add(Heater("condenser", vapor_fraction=0), high_stage.outlet)

    # What boils off on the way down to the middle pressure needs only the second compressor.
    economizer = fs.add(Flash("economizer", P=low_stage.P, duty=0), condenser.outlet)
    valve = fs.add(Valve("V1", P="1 bar"), economizer.liquid)
    # The loop has no feed. The cooling duty sets how much circulates.
    evaporator = fs.add(Heater("evaporator", vapor_fraction=1, duty="500 kW", pressure_drop=0), valve.outlet)
    fs.connect(economizer.vapor, flash_gas)
    fs.connect(evaporator.outlet, suction)
    return fs, low_stage.work + high_stage.work


def free_design(fs: Flowsheet) -> None:
    fs["K1.P"].free("1.5 bar", "9 bar")
    fs["K2.P"].free("10 bar", "20 bar")
    fs.require(fs["condenser.T"] >= "32 °C", name="cooling water")


def main() -> None:
    fs, power = build()
    fs.solve()
    print(f"{fs['suction'].mass_flow:.3f} kg/s of ammonia boil at {fs['evaporator.T']:.1f} K.")
    print(f"As specified, the compressors take {power.value / 1e3:.1f} kW.\n")
    free_design(fs)
    print(fs.minimize(power))


if __name__ == "__main__":
    main()
