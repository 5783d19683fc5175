"""The troubleshooting page shows the messages that its code really gives."""

import re
import warnings
from pathlib import Path

import pytest

from pivotflow.flowsheet import AuditWarning
from pivotflow.solver import PivotflowError

PAGE = (Path(__file__).parents[1] / "docs" / "troubleshooting.md").read_text(encoding="utf-8")
(SETUP, _), *CASES = re.findall(r"```python\n(.*?)```(?:\s*```text\n(.*?)```)?", PAGE, re.S)
NUMBER = re.compile(r"(?<![\w.])-?\d+(?:\.\d+)?(?:e[-+]?\d+)?")


def message_of(code):
    with warnings.catch_warnings():
        warnings.simplefilter("error", AuditWarning)
        with pytest.raises((PivotflowError, AuditWarning)) as caught:
            exec(SETUP + code, {})
    return f"{caught.type.__name__}: {caught.value}"


@pytest.mark.parametrize("code, shown", CASES, ids=range(len(CASES)))
def test_the_page_shows_the_real_message(code, shown):
    real = message_of(code)
    assert NUMBER.sub("#", real).split() == NUMBER.sub("#", shown).split()
    assert [*map(float, NUMBER.findall(real))] == pytest.approx([*map(float, NUMBER.findall(shown))], rel=1e-3)
