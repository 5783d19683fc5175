"""A column's side draws, and the two products of a partial condenser."""

import json

import pytest
from pytest import approx

from pivotflow.flowsheet import AuditWarning, Flowsheet, Ideal, PengRobinson
from pivotflow.flowsheet.testing import check_unit
from pivotflow.solver import InputError
from pivotflow.units import Column

pytestmark = pytest.mark.filterwarnings("error::pivotflow.flowsheet.AuditWarning")
AROMATICS = ["benzene", "toluene", "o-xylene"]


def with_draw(flow, **keywords):
    fs = Flowsheet(Ideal(AROMATICS))
    feed = fs.feed("feed", [3, 4, 3], P=1e5, vapor_fraction=0)
    keywords = {"P": 1e5, "reflux_ratio": 4, "distillate_flow": 3, "liquid_draws": {4: flow}, **keywords}
    return fs, fs.add(Column("T", trays=10, feed_tray=7, **keywords), feed)


@pytest.mark.parametrize("path", ["T.liquid_draws[4].F", "T.liquid_draw_flows[0]"])
def test_a_draw_is_fixed_and_freed_by_either_name(path):
    fs, column = with_draw(None)
    fs[path].fix(2)
    fs.solve()
    assert column.bottoms.F.value == approx(5)
    fs, column = with_draw(2)
    fs[path].free(1, 3)
    assert fs.minimize(column.bottoms.F).objective == approx(4)


def test_a_case_that_lists_both_names_loads_the_one_that_was_fixed(tmp_path):
    path = tmp_path / "case.json"
    with_draw(None)[0].save(path)
    case = json.loads(path.read_text())
    case["variables"]["T.liquid_draws[4].F"] = {"value": 1.5, "unit": "mol/s", "fixed": True, "changed": 1}
    path.write_text(json.dumps(case))
    fs, column = with_draw(2)
    fs.load(path)
    fs.solve()
    assert column.bottoms.F.value == approx(5.5)


def test_a_product_pressure_that_is_freed_in_vain():
    fs, column = with_draw(2)
    column.distillate.P.free(0.5e5, 2e5)
    with pytest.warns(AuditWarning, match="T.distillate.P: .* by T.P = 100000 Pa"):
        fs.minimize(column.reboiler_duty)


def stabilizer(**keywords):
    fs = Flowsheet(PengRobinson(["ethane", "butane", "hexane"]))
    feed = fs.feed("feed", [1, 4, 5], P="8 bar", T=330)
    column = Column("T", trays=10, feed_tray=5, P="8 bar", condenser="partial", reflux_ratio=1.5, **keywords)
    return fs, fs.add(column, feed)


@pytest.mark.parametrize(
    "keywords",
    [
        {"distillate_flow": 1, "liquid_distillate_flow": 4},
        {"condenser_T": 315, "liquid_distillate_flow": 3.5},
        {"condenser_T": 315, "liquid_distillate": True, "bottoms_flow": 5},
        {"distillate_flow": 1, "liquid_distillate": True, "bottoms_purity": {"butane": 0.02}},
    ],
    ids=" ".join,
)
def test_the_vent_and_the_liquid_are_the_two_phases_of_the_condenser(keywords):
    fs, column = stabilizer(**keywords)
    fs.solve()
    vent, liquid = column.distillate, column.liquid_distillate
    both = vent.flows.value + liquid.flows.value
    drum = fs.properties.flash(both / both.sum(), T=column.condenser_T.value, P=8e5)
    assert drum.vapor_fraction == approx(vent.F.value / both.sum(), rel=1e-6)
    assert column.reflux.value == approx(1.5 * both.sum())
    assert sum(column.recovery(product, "butane").value for product in column.outlet_streams) == approx(1)
    assert "T.liquid_distillate" in fs.stream_table().columns
    assert "liquid_distillate" in fs.diagram().svg


def test_a_partial_condenser_on_the_ladder():
    feed = {"flows": [3, 4, 3], "P": 1e5, "vapor_fraction": 0}
    keywords = {"condenser": "partial", "condenser_T": 362, "liquid_distillate_flow": 2, "reflux_ratio": 2}
    column = check_unit(Column("T", trays=6, feed_tray=3, P=1e5, **keywords), Ideal(AROMATICS), feed)
    assert [column.distillate.T.value, column.liquid_distillate.T.value] == approx([362, 362])


def test_a_total_condenser_has_no_second_distillate():
    with pytest.raises(InputError, match="only with condenser='partial'"):
        with_draw(2, liquid_distillate=True)
