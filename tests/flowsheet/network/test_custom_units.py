"""A user's own unit gets what the library's have."""

import inspect

import pytest
from pytest import approx

from pivotflow.flowsheet import Flowsheet, Ideal, Inlet, Outlet, Unit, Var, stoichiometry
from pivotflow.solver import InputError
from pivotflow.units import Heater


class Isomerizer(Unit):
    diagram_symbol = "tube"
    inlet = Inlet()
    outlet = Outlet()
    extent = Var("mol/s", 0.0)
    T = Var("K", same_as="outlet.T")

    def equations(self):
        coefficients = stoichiometry("butane -> isobutane", self.components)
        yield "material balance", self.outlet.flows == self.inlet.flows + self.extent * coefficients
        yield "pressure", self.outlet.P == self.inlet.P


def plant(unit):
    fs = Flowsheet(Ideal(["butane", "isobutane"]))
    fs.add(unit, fs.feed("feed", [1, 0], T=300, P=1e5))
    return fs


def test_its_signature_shows_its_keywords_with_their_units():
    parameters = inspect.signature(Isomerizer).parameters
    assert [(name, parameters[name].annotation) for name in ("extent", "T")] == [("extent", "mol/s"), ("T", "K")]


def test_it_parses_a_reaction_and_chooses_its_symbol():
    fs = plant(Isomerizer("R1", extent=0.25, T=320))
    fs.solve()
    assert fs["R1.outlet"].flows.value == approx([0.75, 0.25])
    assert "Isomerizer</text>" not in fs.diagram().svg
    fs["R1"].diagram_symbol = None
    assert "Isomerizer</text>" in fs.diagram().svg
    fs["R1"].diagram_symbol = "tub"
    with pytest.raises(InputError, match="Did you mean 'tube'"):
        fs.diagram()


def test_writing_the_equations_changes_nothing():
    heater = Heater("H1", T=260, vapor_fraction=0.5)
    plant(heater).solve()
    heater.pressure_drop.fix()
    list(heater.equations())
    assert heater.pressure_drop.fixed
