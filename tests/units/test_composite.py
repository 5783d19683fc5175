"""Units that are made of other units."""

import pytest
from pytest import approx

from pivotflow.flowsheet import Flowsheet, Ideal, Inlet, Outlet, Unit, Var
from pivotflow.flowsheet.testing import check_unit
from pivotflow.solver import InputError, SpecificationError
from pivotflow.units import Compressor, ConversionReactor, Flash, Heater, Mixer, Splitter

GAS = Ideal(["butane", "isobutane"])
INLET = {"flows": [1, 0], "T": 350, "P": 1e5}


class Stage(Unit):
    """A compressor with an aftercooler."""

    inlet = Inlet()
    outlet = Outlet()
    P = Var("Pa", same_as="compressor.P")
    T = Var("K", same_as="cooler.T")
    work = Var("W", same_as="compressor.work", result=True)

    def build(self):
        self.compressor = self.add(Compressor("compressor", efficiency=0.8), self.inlet)
        self.cooler = self.add(Heater("cooler"), self.compressor.outlet)
        self.outlet = self.cooler.outlet


class Train(Unit):
    """Two stages of equal pressure ratio."""

    inlet = Inlet()
    outlet = Outlet()
    P = Var("Pa", same_as="second.P")
    work = Var("W", 0.0, result=True)

    def build(self):
        self.first = self.add(Stage("first", T=350), self.inlet)
        self.second = self.add(Stage("second", T=350), self.first.outlet)
        self.outlet = self.second.outlet

    def equations(self):
        yield "equal ratios", self.first.P**2 == self.inlet.P * self.P
        yield "total work", self.work == self.first.work + self.second.work


class Loop(Unit):
    """A reactor with a recycle."""

    inlet = Inlet()
    outlet = Outlet()
    returned = Var(same_as="split.fractions")
    T = Var("K", same_as="reactor.T")

    def build(self):
        recycle = self.stream("recycle")
        mixer = self.add(Mixer("mixer"), self.inlet, recycle)
        self.reactor = self.add(ConversionReactor("reactor", "butane -> isobutane", conversion=0.2), mixer.outlet)
        self.split = self.add(Splitter("split"), self.reactor.outlet)
        self.connect(self.split.outlets[0], recycle)
        self.outlet = self.split.outlets[1]


def plant():
    fs = Flowsheet(GAS)
    return fs, fs.feed("feed", **INLET)


def test_a_composite_equals_its_parts():
    fs, feed = plant()
    compressor = fs.add(Compressor("C", P=3e5, efficiency=0.8), feed)
    cooler = fs.add(Heater("H", T=340), compressor.outlet)
    fs.solve()
    expected = {"work": compressor.work.value, "cooler.duty": cooler.duty.value, "outlet.T": 340}
    check_unit(Stage("K", P=3e5, T=340), GAS, INLET, expected=expected, swaps={"T": "cooler.duty"})


def test_nested_composites_with_equations_of_their_own():
    train = check_unit(Train("K", P=4e5), GAS, INLET, expected={"first.P": 2e5, "outlet.P": 4e5})
    assert train.work.value == approx(2 * train.first.work.value)


def test_an_inner_recycle():
    expected = {"recycle.F": 3, "outlet.z[butane]": 0.25 * 0.8 / (1 - 0.75 * 0.8)}
    check_unit(Loop("L", returned=0.75, T=400), GAS, INLET, expected=expected, swaps={"T": "reactor.duty"})


def test_used_twice_inside_an_outer_recycle():
    fs, feed = plant()
    back = fs.stream("back")
    first = fs.add(Loop("L1", returned=0.75, T=400), fs.add(Mixer("M"), feed, back).outlet)
    second = fs.add(Loop("L2", returned=0.75, T=380), first.outlet)
    split = fs.add(Splitter("S", [0.5]), second.outlet)
    fs.connect(split.outlets[0], back)
    fs.solve()
    assert split.outlets[1].z["butane"].value == approx(0.5 * 0.25 / (1 - 0.5 * 0.25))


def test_its_outlet_can_close_a_recycle():
    fs, feed = plant()
    back = fs.stream("back")
    split = fs.add(Splitter("S", [0.5]), fs.add(Mixer("M"), feed, back).outlet)
    stage = fs.add(Stage("K", P=2e5, T=350), split.outlets[0])
    fs.connect(stage.outlet, back)
    fs.solve()
    assert stage.outlet.name == "back" and back.F.value == approx(1)


def test_parts_are_found_by_path_and_can_be_optimized():
    fs, feed = plant()
    first = fs.add(Stage("K1", P=1.2e5, T=350), feed)
    second = fs.add(Train("K2", P=8e5), first.outlet)
    assert fs["K2.first.compressor"] is second.first.compressor and fs["K2.outlet"].name == "K2.outlet"
    fs["K1.P"].free(1e5, 8e5)
    fs.minimize(first.work + second.work)
    assert [fs[path].value for path in ("K1.compressor.P", "K2.first.outlet.P")] == approx([2e5, 4e5], rel=1e-5)
    assert [stream.name for stream in fs.streams].count("K2.outlet") == 1
    assert {"K1.outlet", "K2.outlet"} <= set(fs.stream_table().columns)


def test_a_missing_specification_is_named_as_the_user_knows_it():
    fs, feed = plant()
    fs.add(Stage("K", P=2e5), feed)
    with pytest.raises(SpecificationError, match=r"K\.(cooler\.)?T"):
        fs.solve()


def test_a_refused_add_leaves_nothing_behind():
    fs, feed = plant()
    with pytest.raises(InputError, match="no specification 'ratio'"):
        fs.add(Train("K", ratio=2), feed)
    assert fs.units == [] and fs.streams == [feed]
    fs.add(Loop("K", returned=0.5, T=400), feed)
    fs.solve()


def test_an_inlet_cannot_be_used_twice_inside():
    class Greedy(Stage):
        def build(self):
            super().build()
            self.add(Flash("drum", T=300), self.inlet)

    fs, feed = plant()
    with pytest.raises(InputError, match="already goes to K.compressor"):
        fs.add(Greedy("K"), feed)


def test_an_outlet_that_is_never_connected_is_named():
    class Forgetful(Unit):
        inlet = Inlet()
        outlet = Outlet()

        def build(self):
            self.add(Heater("heater", T=400), self.inlet)

    fs, feed = plant()
    with pytest.raises((InputError, SpecificationError), match=r"K\.outlet"):
        fs.add(Forgetful("K"), feed)
        fs.solve()
