"""The options of `flexetas fit` that hold parameters and declare completeness."""

from pathlib import Path

import numpy as np

import flexetas as fx
from tests.models.simulated import small_catalog

FIT = "fit events.csv --region=10,13,40,42 --out model.nc"


def test_parameters_are_held(cli):
    small_catalog().save("events.csv")
    cli.json(f"{FIT} --model etas --fix p=1.15 --fix a=1")
    model = fx.load_model("model.nc")
    assert model.estimates.loc[["p", "a"], "estimate"].tolist() == [1.15, 1]
    assert model.settings["fixed"] == {"p": 1.15, "a": 1}
    assert "fixed p must be a number" in cli.error(f"{FIT} --model etas --fix p=high")


def test_completeness_is_a_column_a_file_or_estimated(cli):
    table = small_catalog().table
    early = table["time"] < "2000-06-01"
    table.assign(mc_current=np.where(early, 4.4, 4.0)).to_csv("events.csv", index=False)
    Path("limits.csv").write_text("time,completeness\n2000-01-01,4.4\n2000-06-01,4\n")
    below = (early & (table["magnitude"] < 4.4)).sum()
    Path("tr.csv").write_text("başlangıç,mc\n2000-01-01,4.4\n2000-06-01,4\n", encoding="cp1254")
    options = dict.fromkeys(("mc_current", "limits.csv", "tr.csv --encoding cp1254"), below)
    for option, left_out in (options | {"auto": 0}).items():
        result = cli.json(f"{FIT} --model etas --min-magnitude 4 --completeness {option}")
        assert (result["events"], result["below_completeness"]) == (len(table) - left_out, left_out)
    assert "mc_current" in cli.error(f"{FIT} --completeness mc")
    assert "overwrite" in cli.error(f"{FIT} --completeness limits.csv --out limits.csv")
