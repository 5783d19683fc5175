"""The HTML report and its plots."""

import re
import subprocess
import sys
import xml.etree.ElementTree as ET
from html.parser import HTMLParser

import matplotlib
import numpy as np
import pytest

from pivotflow.flowsheet import AuditWarning, BalanceOnly, Flowsheet, Ideal, Unit, Var
from pivotflow.flowsheet.reports.plots import _incidence_image
from pivotflow.solver import InputError, Model
from pivotflow.units import Column, Heater

NAMES = ["_light", r"$\bad{$", '<i id="x">&']


class Page(HTMLParser):
    def __init__(self, fs, folder, **options):
        super().__init__()
        self.tags, self.attributes, self.words = set(), [], []
        fs.report(folder / "report.html", **options)
        self.feed((folder / "report.html").read_text("utf-8"))
        self.text = " ".join(self.words)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.attributes += attrs

    def handle_data(self, data):
        self.words += data.split()


class Pipe(Heater):
    def profiles(self):
        return {"$x$": np.linspace(0, 1, 5), "<b>$y": np.ones((5, 3))}


def heated(kind=Heater, **specifications):
    fs = Flowsheet(BalanceOnly(NAMES))
    return fs, fs.add(kind("<b>H&1", **specifications), fs.feed("<u>", [1, 1, 2], T=300))


@pytest.fixture(scope="module")
def optimum(tmp_path_factory):
    fs, heater = heated(Pipe, T=305)
    heater.T.free(300, 400)
    heater.pressure_drop.free(5e4, 9e4)
    fs.require(heater.T - heater.inlet.T >= 10, name="<s>rise")
    fs.minimize(heater.duty + heater.pressure_drop)
    return Page(fs, tmp_path_factory.mktemp("report"), units={"P": "barg"}, title="<script>")


def test_report_has_every_section(optimum):
    sections = {"diagram", "optimum", "audit", "streams", "units", "profiles", "convergence", "structure"}
    assert sections <= {value for key, value in optimum.attributes if key == "id"}
    assert "T 36.85 °C decision" in optimum.text and "nothing doubtful" in optimum.text


def test_shadow_prices_are_per_unit_shown(optimum):
    assert "Objective 54000" in optimum.text and "<s>rise ≥ 10 °C 400 per °C" in optimum.text
    assert "pressure_drop ≥ 0.5 bar 100 000 per bar" in optimum.text


def test_names_stay_text(optimum):
    assert not optimum.tags & {"b", "i", "u", "s", "script"}
    legend = " ".join(NAMES)
    assert all(text in optimum.text for text in (legend, "$x$", "<b>$y", "<script>"))


def test_report_refers_only_to_itself_and_repeats_no_id(optimum):
    ids = [value for key, value in optimum.attributes if key == "id"]
    assert len(ids) == len(set(ids))
    for key, value in optimum.attributes:
        if key.endswith(("href", "src")) or value.startswith("url("):
            assert value.startswith("data:") or re.sub(r"^(url\()?#|\)$", "", value) in ids


def test_findings_and_broken_limits_are_reported(tmp_path):
    fs = Flowsheet(Ideal(["benzene"]))
    heater = fs.add(Heater("H1", T=320, P=5e5), fs.feed("feed", [1], T=300, P=1e5))
    fs.require(heater.T <= 310, name="gentle")
    with pytest.warns(AuditWarning):
        fs.solve()
    text = Page(fs, tmp_path).text
    assert all(part in text for part in ("2 findings", "Broken limit: gentle", "pressure rises", "flow (kmol/h) 3.6"))


def test_a_loaded_case_is_not_given_another_runs_optimum(tmp_path):
    fs, heater = heated(T=305)
    fs.solve()
    fs.save(tmp_path / "case.json")
    heater.T.free(310, 400)
    fs.minimize(heater.duty)
    fs.load(tmp_path / "case.json")
    text = Page(fs, tmp_path).text
    assert "Objective" not in text and "T 31.85 °C specified" in text


def test_column_profiles_ignore_and_keep_matplotlibs_settings():
    fs = Flowsheet(Ideal(["benzene", "toluene"]))
    feed = fs.feed("feed", [1, 1], T=368, P=101325)
    fs.add(Column("T1", trays=4, feed_tray=2, P=101325, reflux_ratio=1.4, boilup_ratio=1.3), feed)
    fs.solve()
    with matplotlib.rc_context({"text.usetex": True}):
        texts = set(ET.fromstring(fs.profile_plot("T1").svg).itertext())
        assert matplotlib.rcParams["text.usetex"] and matplotlib.rcParams["text.parse_math"]
    assert {"benzene", "toluene", *fs["T1"].profiles()} <= texts
    with pytest.raises(InputError, match="'feed' is not a unit.*Pass T1"):
        fs.profile_plot(feed)


def test_plots_say_what_they_lack():
    fs, pipe = heated(Pipe, T=305)
    for plot in (fs.convergence_plot, lambda: fs.profile_plot(pipe)):
        with pytest.raises(InputError, match=r"Call solve\(\)"):
            plot()
    fs.solve()
    pipe.profiles = lambda: {"x": [0, 1], "y": [1, 2, 3]}
    with pytest.raises(InputError, match=r"shape \(n,\) or \(n, 3\)"):
        fs.profile_plot(pipe)


@pytest.mark.parametrize("size", [20, 3000])
def test_incidence_matrix_is_triangular_with_the_decision_last(size):
    model = Model()
    x, u = model.variable("x", size), model.variable("u")
    model.require(x[:-1] == x[1:] + u)
    model.require(x[-1] == u)
    image, _ = _incidence_image(model.analyze(decisions=[u]))
    square = image[:, : len(image)]
    assert len(image) <= 300 and not np.triu(square, 1).any() and len(set(square.diagonal())) == 1
    assert image[0, -1] not in square and (image[:, -1] == image[0, -1]).all()


def test_heavy_libraries_wait_until_they_are_needed():
    code = "import sys, pivotflow.flowsheet; print({'pandas', 'matplotlib', 'openpyxl'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def test_a_plant_with_no_streams_has_a_report(tmp_path):
    class Sum(Unit):
        total = Var()

        def equations(self):
            yield "total", self.total == 2.125

    fs = Flowsheet(BalanceOnly(["air"]))
    fs.add(Sum("U1"))
    fs.solve()
    fs.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<td>2.125</td>" in page and "<h2>Streams</h2>" not in page
