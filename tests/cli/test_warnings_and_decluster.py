import pandas as pd
import pytest

import flexetas as fx
from tests.checks.truth import BOX, day, etas


@pytest.fixture
def catalog(cli):
    table = etas().simulate(day(0), day(300), seed=0).table.drop(columns="parent")
    catalog = fx.Catalog(table.assign(id=[f"ev{row}" for row in table.index], note="=1+1"))
    catalog.save("whole.csv")
    catalog[catalog.time < day(270)].save("short.csv")
    fit = "fit whole.csv --region=10,12,40,42 --end 2020-09-01 --model etas-uniform --out model.nc"
    assert isinstance(cli.json(fit)["warnings"], list)
    return catalog.select(region=BOX)


def test_warnings_are_in_the_json_and_on_standard_error(cli, catalog):
    line = "forecast model.nc {} --start 2020-10-20 --end 2020-10-21 --out forecast.nc"
    assert cli.json(line.format("whole.csv"))["warnings"] == []
    [warning] = cli.json(line.format("short.csv"))["warnings"]
    assert "last event is on 2020-09" in warning
    done = cli.run(line.format("short.csv"))
    assert f"Warning: {warning}" in done.stderr and warning not in done.stdout


@pytest.mark.parametrize("keep", ["random", "largest"])
@pytest.mark.filterwarnings("ignore:This draw drops")
def test_decluster_writes_the_librarys_events_with_their_columns(cli, catalog, keep):
    result = cli.json(f"decluster model.nc --keep {keep} --seed 3 --out kept.csv")
    model, written = fx.load_model("model.nc"), fx.read_catalog("kept.csv").table
    expected = fx.decluster(model, keep=keep, seed=3).table
    assert list(written["id"]) == list(expected["id"]) and set(written["note"]) == {"=1+1"}
    assert set(pd.read_csv("kept.csv")["note"]) == {"'=1+1"}
    assert (result["events"], result["removed"]) == (
        len(written),
        len(model.catalog) - len(written),
    )
    assert "overwrite" in cli.error("decluster model.nc --out model.nc")


def test_two_dates_are_not_taken_for_one_gap(cli, tmp_path):
    (tmp_path / "a.csv").touch()
    assert "'2015' is not a period" in cli.error("catalog a.csv --gap 2015 --gap 2016")
