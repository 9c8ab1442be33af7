import re
import shlex
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

from flexetas.catalogs.region import region_from_text
from flexetas.cli import commands

PAGE = (Path(__file__).parents[2] / "book" / "command-line.md").read_text(encoding="utf-8")


def tonga(cli, file, region, theta=""):
    file = shlex.quote(str(file))
    fit = cli.json(
        f"fit {file} --region={region} --start 2015-01-01 --end 2020-01-01 --min-magnitude 4.5 "
        f"--max-depth 100 --model VN-2:1 {theta} --out model.nc"
    )
    later = "--start 2020-01-01 --end 2020-03-01"
    cli.json(f"forecast model.nc {file} {later} --out forecast.nc")
    scores = cli.json(f"score forecast.nc {file}")
    likelihood = cli.json(f"likelihood model.nc {file} {later}")
    return fit, scores | likelihood, xr.load_dataset("forecast.nc")


def test_tonga_scores_the_same_however_its_longitudes_are_written(cli, data_folder):
    file = data_folder / "tonga.csv"
    table = pd.read_csv(file)
    east = table["longitude"] % 360
    inside = east.between(175, 189) & table["latitude"].between(-26, -14)
    inside &= (table["mag"] >= 4.5) & (table["depth"] <= 100)

    fit, scores, forecast = tonga(cli, file, "175,189,-26,-14")
    assert fit["converged"]
    assert fit["events"] == (inside & table["time"].between("2015", "2020")).sum()
    assert scores["events"] == (inside & table["time"].between("2020", "2020-03")).sum()
    assert scores["partial_auc"] > 0.35
    assert forecast["longitude"][[0, -1]].to_numpy() == pytest.approx([175.05, 188.95])
    busiest = forecast["rate"].sum(["time", "latitude"]).idxmax()
    assert 184 < busiest < 188  # the Tonga trench

    assert region_from_text("175,-171,-26,-14") == region_from_text("175,189,-26,-14")
    table.assign(longitude=(east - 40).round(6)).to_csv("shifted.csv", index=False)
    shifted = tonga(cli, "shifted.csv", "135,149,-26,-14", f"--theta {fit['theta']!r}")[1]
    assert shifted.pop("warnings") == scores.pop("warnings")
    assert shifted == pytest.approx(scores, rel=1e-6)


def test_the_manuals_example_runs(cli, data_folder):
    (example,) = re.findall(r"```bash\n(.*?)```", PAGE, flags=re.DOTALL)
    Path("chile.csv").symlink_to(data_folder / "chile.csv")
    lines = filter(None, example.replace("\\\n", "").splitlines())
    *_, scores, comparison = (cli.json(line.removeprefix("flexetas ")) for line in lines)
    assert 0.35 < scores["partial_auc"] < 0.5
    assert 0 < comparison["p_value"] < 1


def test_the_manual_and_the_commands_have_the_same_options():
    options = [p for c in commands.commands.values() for p in c.params]
    real = {name for p in options for name in p.opts + p.secondary_opts}
    documented = set(re.findall(r"(?<![-\w])--[a-z][a-z-]+", PAGE)) - {"--help"}
    assert documented == {name for name in real if name.startswith("--")}
    assert re.findall(r"^### ([a-z]+)$", PAGE, flags=re.MULTILINE) == list(commands.commands)
