"""The options of `flexetas fit` that hold parameters and declare completeness."""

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
