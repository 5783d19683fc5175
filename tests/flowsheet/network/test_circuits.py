"""Closed loops, against the first law, closed forms, `thermo`, and the same loops cut open at a feed."""

import numpy as np
import pytest
from pytest import approx
from scipy.constants import R

from pivotflow.flowsheet import Flowsheet, Ideal, Inlet, Outlet, PengRobinson, Unit, Var
from pivotflow.solver import InfeasibleError, SpecificationError
from pivotflow.units import Compressor, Expander, Flash, Heater, HeatExchanger, Mixer, Pump, Splitter, Valve

pytestmark = pytest.mark.filterwarnings("error::pivotflow.flowsheet.AuditWarning")

GASES = ["helium", "neon", "argon"]
CHARGE = np.array([0.5, 0.2, 0.3])


def brayton(gases=GASES, bypass=True, extra=None):
    """A gas turbine cycle of monatomic gases. A quarter of the gas may bypass the heater."""
    fs = Flowsheet(Ideal(gases))
    suction = fs.stream("suction")
    gas = fs.add(Compressor("K", P=4e5, efficiency=1), suction).outlet
    if extra:
        gas = fs.add(extra, gas).outlet
    if bypass:
        gas, cold = fs.add(Splitter("S", [0.75]), gas).outlets
        gas = fs.add(Mixer("M"), fs.add(Heater("H", T=1000), gas).outlet, cold).outlet
    else:
        gas = fs.add(Heater("H", T=1000), gas).outlet
    gas = fs.add(Expander("X", P=1e5, efficiency=1), gas).outlet
    fs.connect(fs.add(Heater("C", T=300), gas).outlet, suction)
    return fs


def compression_work(flow):
    return flow * 2.5 * R * 300 * (4**0.4 - 1)


def charged(**options):
    fs = brayton(**options)
    fs["suction"].z.fix(CHARGE)
    fs["suction"].F.fix(2)
    return fs


def all_fractions(fs, stream):
    stream.z.fix(CHARGE)
    stream.F.fix(2)


def all_but_one_and_work(fs, stream):
    stream.z[1:].fix(CHARGE[1:])
    fs["K.work"].fix(compression_work(2))


def component_flows(fs, stream):
    fs.require(stream.flows == 2 * CHARGE)


def flows_one_by_one(fs, stream):
    for name, share in zip(GASES, CHARGE):
        fs.require(stream.flows[name] == 2 * share)


def fractions_by_equation(fs, stream):
    fs.require(stream.z == CHARGE)
    stream.F.fix(2)


def with_the_sum_written_out(fs, stream):
    fs.require(stream.flows == 2 * CHARGE)
    fs.require(stream.z.sum() == 1)


WAYS = [all_fractions, all_but_one_and_work, component_flows, flows_one_by_one, fractions_by_equation]


@pytest.mark.parametrize("bypass", [False, True])
@pytest.mark.parametrize("way", [*WAYS, with_the_sum_written_out])
def test_each_way_to_give_the_charge_and_the_circulation(way, bypass):
    fs = brayton(bypass=bypass)
    way(fs, fs["X.outlet"])
    assert fs.analyze().degrees_of_freedom == 0
    fs.solve()
    assert fs["suction"].flows.value == approx(2 * CHARGE)
    assert fs["K.work"].value == approx(compression_work(2), rel=1e-4)
    efficiency = -(fs["K.work"] + fs["X.work"]) / fs["H.duty"]
    assert efficiency.value == approx(1 - 4**-0.4, rel=1e-4)


def test_components_that_the_loop_does_not_hold():
    fs = brayton()
    fs["suction"].z.fix({"argon": 1})
    fs["K.work"].fix(compression_work(3))
    fs.solve()
    assert fs["H.outlet"].flows.value == approx([0, 0, 2.25], rel=1e-4)


@pytest.mark.parametrize("bypass", [False, True])
def test_fractions_that_do_not_sum_to_one_are_refused(bypass):
    fs = charged(bypass=bypass)
    fs["suction"].z.fix([0.5, 0.3, 0.3])
    with pytest.raises(SpecificationError, match="fractions of suction sum to 1.1 "):
        fs.solve()
    fs["suction"].z.free()
    fs.require(fs["suction"].flows == CHARGE)
    with pytest.raises(SpecificationError, match="sum to 0.5 "):
        fs.solve()


@pytest.mark.parametrize("bypass", [False, True])
@pytest.mark.parametrize("run", [Flowsheet.solve, lambda fs: fs.minimize("K.work")], ids=["solve", "minimize"])
@pytest.mark.parametrize("lacking, given", [("charge", "circulation"), ("circulation", "charge")])
def test_what_is_not_given_is_named(lacking, given, run, bypass):
    fs = brayton(bypass=bypass)
    if given == "charge":
        fs["suction"].z.fix(CHARGE)
    else:
        fs["K.work"].fix(1e4)
    with pytest.raises(SpecificationError, match=f"The {lacking} of the closed loop through 'suction'") as caught:
        run(fs)
    assert f"The {given}" not in str(caught.value)


def test_another_missing_specification_is_not_blamed_on_the_loop():
    fs = charged()
    fs["H.T"].free()
    with pytest.raises(SpecificationError, match="H.T") as caught:
        fs.solve()
    assert "closed loop" not in str(caught.value)


def test_the_charge_is_optimized():
    fs = charged()
    fs["suction"].z.free(0.1, 1)
    result = fs.minimize(fs["suction"].mass_flow)
    assert fs["suction"].z.value == approx([0.8, 0.1, 0.1], abs=1e-6)
    assert len(result.decisions) == 2


def test_studies_and_files(tmp_path):
    fs = charged()
    fs.solve()
    assert fs.sensitivity(["K.work"], ["suction.F"]).iloc[0, 0] == approx(compression_work(1), rel=1e-4)
    assert list(fs.sweep({"suction.F": [1, 5]}, ["K.work"])["K.work"]) == approx(
        [compression_work(1), compression_work(5)], rel=1e-4
    )
    fs.write_nl(tmp_path / "loop.nl")
    rows, columns = ((tmp_path / f"loop.{kind}").read_text().splitlines() for kind in ("row", "col"))
    assert len([row for row in rows if ":" in row]) == len(columns) == fs.analyze().equations
    fs.save(tmp_path / "loop.json")
    again = brayton()
    again.load(tmp_path / "loop.json")
    assert again.audit() == []
    assert again["X.work"].value == fs["X.work"].value


class Pipe(Unit):
    inlet = Inlet()
    outlet = Outlet()
    leak = Var(default=0.0)

    def equations(self):
        for k in range(len(self.components)):
            yield f"balance {k}", self.outlet.flows[k] == (1 - self.leak) * self.inlet.flows[k]
        yield "temperature", self.outlet.T == self.inlet.T
        yield "pressure", self.outlet.P == self.inlet.P


@pytest.mark.parametrize("bypass", [False, True])
def test_a_unit_of_your_own_and_its_leak(bypass):
    fs = charged(bypass=bypass, extra=Pipe("P"))
    fs.solve()
    assert fs["P.outlet"].flows.value == approx(2 * CHARGE)
    fs["P.leak"].fix(0.01)
    with pytest.raises(InfeasibleError, match="closed loop has no steady state"):
        fs.solve()


def test_a_unit_that_sets_its_own_flows_cuts_the_loop():
    class Charger(Pipe):
        def equations(self):
            yield "charge", self.outlet.flows == 2 * CHARGE
            yield "enthalpy", self.outlet.h == self.inlet.h
            yield "pressure", self.outlet.P == self.inlet.P

    fs = brayton(extra=Charger("P"))
    fs.solve()
    assert fs["suction"].flows.value == approx(2 * CHARGE)


class Recuperator(Unit):
    """Its two sides are told apart only by its equations."""

    hot, cold = Inlet(), Inlet()
    hot_outlet, cold_outlet = Outlet(), Outlet()

    def equations(self):
        for side, inlet, outlet in (("hot", self.hot, self.hot_outlet), ("cold", self.cold, self.cold_outlet)):
            yield f"{side} flows", outlet.flows == inlet.flows
            yield f"{side} pressure", outlet.P == inlet.P
        yield "energy", self.hot.H + self.cold.H == self.hot_outlet.H + self.cold_outlet.H
        yield "cooling", self.hot_outlet.T == 400


@pytest.mark.parametrize("exchanger", [lambda: Recuperator("E"), lambda: HeatExchanger("E", hot_T=400)])
def test_a_loop_that_cools_a_process_stream(exchanger):
    fs = Flowsheet(Ideal(["helium", "argon"]))
    coolant = fs.stream("coolant")
    cooled = fs.add(exchanger(), fs.feed("gas", {"argon": 3}, T=500, P=1e5), coolant)
    fs.connect(fs.add(Heater("C", T=300, P=2e5), cooled.cold_outlet).outlet, coolant)
    coolant.z.fix({"helium": 1})
    cooled.cold_outlet.T.fix(350)
    fs.solve()
    assert coolant.F.value == approx(6, rel=1e-4)  # the heat capacities are equal


@pytest.mark.parametrize("order", [(0, 1, 2, 3, 4, 5), (5, 4, 3, 2, 1, 0), (3, 0, 5, 2, 4, 1)])
def test_nested_recycles_in_any_order(order):
    fs = Flowsheet(Ideal(["helium", "argon"]))
    s = {name: fs.stream(name) for name in "abcdefgh"}
    units = [
        (Mixer("M1", P=1e5), "ab", "c"),
        (Mixer("M2", P=1e5), "cd", "e"),
        (Heater("H", duty=1000), "e", "f"),
        (Splitter("S2", [0.5]), "f", "dg"),
        (Splitter("S1", [0.2]), "g", "bh"),
        (Heater("C", T=300), "h", "a"),
    ]
    for k in order:
        unit, inlets, outlets = units[k]
        fs.add(unit, *(s[name] for name in inlets))
        for outlet, name in zip(unit.outlet_streams, outlets):
            fs.connect(outlet, s[name])
    fs.require(s["a"].flows == [1, 3])
    fs.solve()
    assert s["e"].flows.value == approx([2.5, 7.5])
    assert s["h"].T.value == approx(300 + 1000 / (4 * 2.5 * R), rel=1e-5)


def economized(charge, cut):
    fs = Flowsheet(PengRobinson(["propane", "butane"]))
    suction = fs.feed("suction", charge, P=1e5, vapor_fraction=1) if cut else fs.stream("suction")
    gas = fs.stream("gas")
    low = fs.add(Compressor("K1", P=4e5, efficiency=0.8), suction)
    high = fs.add(Compressor("K2", P=12e5, efficiency=0.8), fs.add(Mixer("M"), low.outlet, gas).outlet)
    drum = fs.add(Flash("D", P=low.P, duty=0), fs.add(Heater("C", vapor_fraction=0), high.outlet).outlet)
    fs.connect(drum.vapor, gas)
    evaporator = fs.add(Heater("E", vapor_fraction=1, P=1e5), drum.liquid)
    if not cut:
        fs.connect(evaporator.outlet, suction)
    return fs


@pytest.mark.parametrize("place", ["suction", "gas", "K2.outlet"])
def test_a_mixture_charged_at_any_stream_matches_the_cut_loop(place):
    cut = economized([8, 2], cut=True)
    cut.solve()
    fs = economized(None, cut=False)
    fs[place].z.fix(cut[place].z.value)
    fs["E.duty"].fix(cut["E.duty"].value)
    fs.solve()
    assert fs["suction"].flows.value == approx([8, 2])
    assert fs["K2.work"].value == approx(cut["K2.work"].value)


def test_a_steam_cycle_with_an_open_feedwater_heater():
    fs = Flowsheet(PengRobinson(["water"]))
    steam = fs.stream("steam")
    high = fs.add(Expander("X1", P="5 bar", efficiency=0.85), steam)
    bleed, rest = fs.add(Splitter("S"), high.outlet).outlets
    low = fs.add(Expander("X2", P="0.1 bar", efficiency=0.85), rest)
    condenser = fs.add(Heater("C", vapor_fraction=0), low.outlet)
    first = fs.add(Pump("P1", P=high.P, efficiency=0.8), condenser.outlet)
    deaerator = fs.add(Mixer("M"), first.outlet, bleed)
    second = fs.add(Pump("P2", P="60 bar", efficiency=0.8), deaerator.outlet)
    fs.connect(fs.add(Heater("B", T="480 °C"), second.outlet).outlet, steam)
    deaerator.outlet.T.fix("140 °C")
    fs.require(high.work + low.work == -1e7)
    fs.solve()
    net_work = sum(unit.work.value for unit in (high, low, first, second))
    assert fs["B.duty"].value + condenser.duty.value == approx(-net_work)
    assert 0.3 < -net_work / fs["B.duty"].value < 1 - condenser.T.value / 753.15


@pytest.mark.parametrize("valve_first", [True, False])
def test_a_flooded_evaporator_takes_its_pressure_from_the_valve(valve_first):
    fs = Flowsheet(PengRobinson(["propane"]))
    suction, returning = fs.stream("suction"), fs.stream("returning")
    compressor = fs.add(Compressor("K", P=12e5, efficiency=0.8), suction)
    condenser = fs.add(Heater("C", vapor_fraction=0), compressor.outlet)
    valve = fs.add(Valve("V", P=2e5), condenser.outlet)
    inlets = (valve.outlet, returning) if valve_first else (returning, valve.outlet)
    drum = fs.add(Flash("D", duty=0), fs.add(Mixer("M"), *inlets).outlet)
    fs.connect(fs.add(Heater("E", vapor_fraction=0.3, duty=1e5, pressure_drop=0), drum.liquid).outlet, returning)
    fs.connect(drum.vapor, suction)
    fs.solve()
    assert drum.P.value == approx(2e5)
    assert -condenser.duty.value == approx(1e5 + compressor.work.value)


def cascade():
    """Ethane cools the load, and is condensed by propane, whose circulation follows from that duty."""
    fs = Flowsheet(PengRobinson(["ethane", "propane"]))
    ethane, propane = fs.stream("ethane"), fs.stream("propane")
    low = fs.add(Compressor("K1", P="12 bar", efficiency=0.8), ethane)
    high = fs.add(Compressor("K2", P="13 bar", efficiency=0.8), propane)
    liquid = fs.add(Heater("C", vapor_fraction=0), high.outlet).outlet
    boiling = fs.add(Valve("V2", P="1.2 bar"), liquid).outlet
    between = fs.add(
        HeatExchanger("E", hot_vapor_fraction=0, cold_vapor_fraction=1, straight_lines=True), low.outlet, boiling
    )
    cold = fs.add(Valve("V1", P="1.5 bar"), between.hot_outlet).outlet
    fs.connect(fs.add(Heater("load", vapor_fraction=1, duty=1e4, pressure_drop=0), cold).outlet, ethane)
    fs.connect(between.cold_outlet, propane)
    ethane.z.fix({"ethane": 1})
    propane.z.fix({"propane": 1})
    return fs


def test_two_loops_in_cascade():
    fs = cascade()
    fs.solve()
    assert -fs["C.duty"].value == approx(1e4 + fs["K1.work"].value + fs["K2.work"].value)


@pytest.mark.parametrize("condensing, warm", [(330, False), (362, True), (362, False)])
def test_pressures_follow_from_saturation_temperatures(condensing, warm):
    from thermo import PR

    fs = Flowsheet(PengRobinson(["propane"]))
    suction = fs.stream("suction")
    compressor = fs.add(Compressor("K", efficiency=0.8), suction)
    condenser = fs.add(Heater("C", vapor_fraction=0, pressure_drop=0), compressor.outlet)
    valve = fs.add(Valve("V"), condenser.outlet)
    evaporator = fs.add(Heater("E", vapor_fraction=1, pressure_drop=0, duty=5e3), valve.outlet)
    fs.connect(evaporator.outlet, suction)
    if warm:
        valve.P.fix(6e5)
        for P in (15e5, 25e5, 32e5, 36e5):
            compressor.P.fix(P)
            fs.solve()
    compressor.P.free()
    valve.P.free()
    condenser.T.fix(condensing)
    evaporator.T.fix(285)
    fs.solve()
    [propane] = fs.components
    reference = PR(Tc=propane.Tc, Pc=propane.Pc, omega=propane.omega, T=300, P=1e5)
    assert [valve.P.value, compressor.P.value] == approx([reference.Psat(285), reference.Psat(condensing)], rel=1e-4)
