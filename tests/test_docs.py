"""Every Python block of the README and the manual runs, top to bottom, and every link leads somewhere."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FAILS_ON_PURPOSE = "troubleshooting.md"  # has a test of its own


@pytest.mark.filterwarnings("error::pivotflow.flowsheet.AuditWarning")
@pytest.mark.parametrize("page", [p for p in PAGES if p.name != FAILS_ON_PURPOSE], ids=lambda page: page.name)
def test_code_runs_and_prints_what_the_page_shows(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "page"}
    blocks = re.findall(r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", page.read_text("utf-8"), re.M | re.S)
    for code, shown in blocks:
        exec(compile(code, page.name, "exec"), namespace)
        printed = capsys.readouterr().out
        if shown:
            assert without_times(printed).split() == without_times(shown).split()


def without_times(text):
    return re.sub(r"after \d+ iterations?, \S+ s", "", text)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
