import re

import numpy as np
import pandas as pd
import pytest
import yaml

from flexetas.book.headlines import after_shocks, daily_forecasts, headlines
from tests.book.readme import (
    FIGURE,
    README,
    ROOT,
    current_figure,
    current_readme,
    front_page_output,
)


def test_the_headlines_are_those_of_the_stored_results():
    fix = "Run `make headlines`."
    assert README.read_text(encoding="utf-8") == current_readme(), fix
    assert front_page_output("text/markdown") == headlines(), fix
    assert FIGURE.read_bytes() == current_figure(), fix


def test_the_links_lead_to_files_and_reach_every_page():
    links = set(re.findall(r"\]\(([^)#]+)", README.read_text(encoding="utf-8")))
    assert [link for link in links if not (ROOT / link).is_file()] == []
    parts = yaml.safe_load((ROOT / "_toc.yml").read_text(encoding="utf-8"))["parts"]
    pages = {page["file"].removesuffix(".ipynb") for part in parts for page in part["chapters"]}
    assert pages <= {link.rpartition(".")[0] for link in links}


def test_the_daily_headline_words_a_clear_loss_and_a_lead_within_chance():
    rows = {
        ("auto", "learning etas", "latest"): (np.log(0.9), -0.2, -0.01),
        ("auto", "family", "latest"): (np.log(1.05), -0.1, 0.2),
    }
    leads = pd.DataFrame(rows, ["gain_per_event", "gain_low", "gain_high"]).T
    text = daily_forecasts(leads.rename_axis(["model", "over", "study"]))
    assert re.findall(r"was (\d+% \w+), a gap (.*?) chance", text) == [
        ("10% lower", "beyond"),
        ("5% higher", "within"),
    ]


@pytest.mark.parametrize(
    ("high", "verdict"), [(-0.02, "less accurate"), (0.2, "level within chance")]
)
def test_the_aftershock_headline_words_a_loss_a_tie_and_a_lead(high, verdict):
    rows = [
        ("world", "all", "auto", 0.87, np.nan, np.nan),
        ("regional", "year", "auto", 0.5, np.nan, np.nan),
        ("regional", "all", "auto", 0.74, np.nan, np.nan),
        ("world", "all", "USGS ETAS", 0.8, 0.02, 0.1),
        ("regional", "all", "USGS ETAS", 0.8, -0.1, high),
    ]
    columns = ["shocks", "windows", "model", "coverage"]
    columns += ["crps_less_auto_low", "crps_less_auto_high"]
    text = after_shocks(pd.DataFrame(rows, columns=columns))
    assert re.findall(r"(\d+)%", text) == ["74"]
    assert f"is {verdict} there, and more accurate worldwide" in text
