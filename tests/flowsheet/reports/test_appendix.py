"""An appendix adds findings to the audit and a section to the report."""

import cloudpickle
import pandas as pd
import pytest

from pivotflow.flowsheet import Appendix, AuditWarning, BalanceOnly, Finding, Flowsheet
from pivotflow.solver import InputError
from pivotflow.units import Heater


class Permit(Appendix):
    title = "Air <permit>"

    def __init__(self, vent):
        self.vent = vent

    def audit(self):
        if self.vent.F.value > 5:
            yield Finding(self.vent.name, "too much", impossible=self.vent.F.value > 50)

    def tables(self):
        return {"<b>": pd.DataFrame({"flow": [self.vent.F.value], "note": ["<i>"]}, index=["<u>"])}


def plant():
    fs = Flowsheet(BalanceOnly(["air"], heat_capacity=29))
    heater = fs.add(Heater("H1", T=350), fs.feed("air", [1], F=2.125, T=300, P=1e5))
    fs.attach(Permit(heater.outlet))
    return fs


def test_findings_reach_the_audit_of_a_copy_and_of_a_sweep():
    fs = cloudpickle.loads(cloudpickle.dumps(plant()))
    assert list(fs.sweep({"air.F": [2, 60]}, ["H1.duty"])["H1.duty"].isna()) == [False, True]
    fs["air.F"].fix(6)
    with pytest.warns(AuditWarning, match="too much"):
        fs.solve()


def test_the_report_has_its_section_once_with_text_as_text(tmp_path):
    fs = plant()
    fs.attach(fs.appendices[0])
    fs.solve()
    fs.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert page.count("<h3>&lt;b&gt;</h3>") == 1
    assert "<h2>Air &lt;permit&gt;</h2>" in page
    assert '&lt;u&gt;</th><td>2.125</td><td class="text">&lt;i&gt;' in page


def test_a_gap_among_text_is_blank_and_a_date_is_text(tmp_path):
    class Log(Appendix):
        def tables(self):
            return {"log": pd.DataFrame({"by": ["A", None], "on": pd.to_datetime(["2024-03-01", None])}, dtype=object)}

    fs = plant()
    fs.attach(Log())
    fs.solve()
    fs.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert '<td class="text">2024-03-01' in page and ">1</th><td></td><td></td>" in page


def test_only_an_appendix_is_attached():
    with pytest.raises(InputError, match="subclass of Appendix"):
        plant().attach(Permit)
