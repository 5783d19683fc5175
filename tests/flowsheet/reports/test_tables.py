"""Stream and unit tables, and their export."""

import csv

import numpy as np
import openpyxl
import pytest
from pytest import approx

from pivotflow.flowsheet import BalanceOnly, Flowsheet, Ideal
from pivotflow.solver import InputError
from pivotflow.units import Flash, Heater, Splitter

ENGINEERING = {"T": "°C", "P": "barg", "flow": "kmol/h", "power": "kW"}
FORMULAS = ["=1+1", "+x", "-x", "@x", " =1", "\t=1", "\r=1", "a\x01b", "＝1", "a;=1", "#N/A"]


@pytest.fixture
def fs():
    fs = Flowsheet(Ideal(["benzene", "toluene"]))
    feed = fs.feed("feed", {"benzene": 1, "toluene": 3}, T="25 °C", P="1 barg")
    fs.add(Flash("F1", vapor_fraction=0.25, pressure_drop="0.5 bar"), feed)
    fs.solve()
    return fs


def test_stream_table_is_numeric_and_in_si(fs):
    table = fs.stream_table()
    assert list(table.columns) == ["feed", "F1.vapor", "F1.liquid"] and set(table.dtypes) == {np.dtype(float)}
    vapor = fs["F1.vapor"]
    assert table["F1.vapor"].to_dict() == approx(
        {
            "T (K)": vapor.T.value,
            "P (Pa)": 151325,
            "vapor fraction": 1,
            "flow (mol/s)": 1,
            "mass flow (kg/s)": vapor.mass_flow.value,
            "enthalpy flow (W)": vapor.H.value,
            **{f"flow of {name} (mol/s)": vapor.flows[name].value for name in fs.components.names},
            **{f"mole fraction of {name}": vapor.z[name].value for name in fs.components.names},
        }
    )
    assert table.loc["vapor fraction", "feed"] == 0


def test_chosen_units_and_mass_basis(fs):
    feed = fs.stream_table(units=ENGINEERING)["feed"]
    assert list(feed[["T (°C)", "P (barg)", "flow (kmol/h)"]]) == approx([25, 1, 14.4])
    feed = fs.stream_table("mass", {"flow": "kg/h"})["feed"]
    assert feed["mass flow of benzene (kg/h)"] == approx(78.11 * 3.6, rel=1e-3)
    assert feed["mass fraction of benzene"] == approx(fs["feed"].mass_fractions["benzene"].value)


def test_unit_table_marks_specifications_and_gives_differences_no_offset(fs):
    table = fs.unit_table(ENGINEERING).loc["F1"]
    assert set(table.index[table["specified"]]) == {"vapor_fraction", "pressure_drop"}
    assert list(table.loc["pressure_drop"]) == ["Flash", approx(0.5), "bar", True]
    assert list(table.loc["duty"]) == ["Flash", approx(fs["F1.duty"].value / 1e3), "kW", False]


@pytest.mark.parametrize(
    "arguments, message",
    [
        ({"basis": "molar"}, '"mole" or "mass"'),
        ({"units": "SI"}, "a unit for each kind"),
        ({"units": {"flows": "kmol/h"}}, "Did you mean 'flow'"),
        ({"units": {"T": "bar"}}, "measures something else.*°C"),
        ({"units": {"P": "barr"}}, "not a known unit"),
        ({"units": {"P": 1e5}}, "not the name of a unit"),
    ],
)
def test_bad_choices_are_explained(fs, arguments, message):
    with pytest.raises(InputError, match=message):
        fs.stream_table(**arguments)


def test_balances_alone_show_only_what_they_know():
    fs = Flowsheet(BalanceOnly(["A", "B"]))
    fs.add(Splitter("S1", [0.2, 0.3]), fs.feed("feed", [1, 3]))
    fs.solve()
    rows = ["T (K)", "P (Pa)", "flow", "flow of A", "flow of B", "mole fraction of A", "mole fraction of B"]
    assert list(fs.stream_table().index) == rows
    assert fs.unit_table().loc["S1", "value"].to_dict() == {"fractions[0]": 0.2, "fractions[1]": 0.3}
    with pytest.raises(InputError, match="molar masses, and 'A' has none"):
        fs.stream_table("mass")


@pytest.mark.parametrize(
    "change",
    [
        lambda fs: fs["feed.T"].fix(300),
        lambda fs: fs.add(Heater("H1", T=400), fs["F1.vapor"]),
        lambda fs: fs.require(fs["F1.T"] == 390),
    ],
)
def test_guesses_are_not_passed_off_as_results(fs, change, tmp_path):
    change(fs)
    for show in (fs.stream_table, fs.unit_table, lambda: fs.report(tmp_path / "r.html")):
        with pytest.raises(InputError, match=r"Call solve\(\)"):
            show()
    assert not list(tmp_path.iterdir())


@pytest.fixture(scope="module")
def named():
    fs = Flowsheet(BalanceOnly(["=A"]))
    for name in FORMULAS:
        fs.add(Heater(f"{name}!", T="-5 °C"), fs.feed(name, [1]))
    fs.solve()
    return fs


def test_csv_keeps_names_as_text_and_numbers_as_numbers(named, tmp_path):
    named.export_tables(tmp_path / "t.csv", units={"T": "°C"})
    assert (tmp_path / "t.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    with open(tmp_path / "t.csv", encoding="utf-8-sig", newline="") as file:
        rows = list(csv.reader(file))
    texts = [*rows[0], *(row[0] for row in rows if row)]
    assert all(text.isprintable() and not text.lstrip().startswith(tuple("=+-@＝")) for text in texts)
    assert {"'=1+1", "'=1+1!", "\\t=1"} <= set(texts)
    assert rows[1][0] == "T (°C)" and [*map(float, rows[1][1:3])] == approx([25, -5])
    assert rows[rows.index([]) + 1] == ["name", "variable", "type", "value", "unit", "specified"]


def test_xlsx_keeps_names_as_text(named, tmp_path):
    named.export_tables(tmp_path / "t.xlsx")
    book = openpyxl.load_workbook(tmp_path / "t.xlsx")
    assert book.sheetnames == ["Streams", "Units"]
    assert not {cell.data_type for sheet in book for row in sheet for cell in row} & {"f", "e"}
    assert [book["Streams"]["B1"].value, book["Streams"]["B2"].value, book["Units"]["A2"].value] == [
        "=1+1",
        298.15,
        "=1+1!",
    ]


def test_export_needs_a_known_format(named, tmp_path):
    with pytest.raises(InputError, match=r"\.csv or \.xlsx"):
        named.export_tables(tmp_path / "t.xls")
