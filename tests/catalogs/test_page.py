"""The examples on the book's page about formats run, and print what the page shows."""

import re
from pathlib import Path

import pytest

import flexetas as fx


def test_examples_print_what_the_page_shows(capsys):
    page = (Path(__file__).parents[2] / "book" / "formats.md").read_text(encoding="utf-8")
    with pytest.warns(fx.FlexetasWarning, match="no magnitude"):
        exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), {})
    assert f"```text\n{capsys.readouterr().out}```" in page
