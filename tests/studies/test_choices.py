import json

import numpy as np
import pytest

import flexetas as fx
from flexetas.studies import get_study
from flexetas.studies.choices import study_from

CORNERS = [[175, -26], [189, -26], [189, -14], [175, -14]]
OWN = {"train_start": 2001, "train_end": "2002-01-01", "forecast_end": 2003, "min_magnitude": "4"}


@pytest.fixture
def file(tmp_path):
    (tmp_path / "events.csv").write_text("")
    return str(tmp_path / "events.csv")


@pytest.mark.parametrize(
    "region", ["175,189,-26,-14", "175, -171, -26, -14", [175, 189, -26, -14], CORNERS, "file"]
)
def test_every_spelling_of_a_region(region, file, tmp_path):
    if region == "file":
        region = str(tmp_path / "region.json")
        shape = {"type": "Polygon", "coordinates": [[*CORNERS, CORNERS[0]]]}
        (tmp_path / "region.json").write_text(json.dumps(shape))
    study = study_from("synthetic", catalog_file=file, region=region, **OWN)
    assert study.region == fx.Region.box(175, 189, -26, -14)
    assert study.forecast_start == np.datetime64("2002-01-01")
    assert (study.name, study.geography, study.theta) == ("events.csv", True, None)


def test_a_changed_study_says_so():
    assert study_from("chile-a", theta=None) == get_study("chile-a")
    changed = study_from("chile-a", min_magnitude=4.5, train_end="2005-01-01")
    assert (changed.name, changed.min_magnitude) == ("chile-a, changed", 4.5)
    assert changed.forecast_start == np.datetime64("2005-01-01")


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        (None, {"min_magnitude": 4}, "needs catalog_file, region, train_start"),
        ("chile-a", {"catalog_file": "nowhere.csv"}, "nowhere.csv. There is no such file"),
        ("chile-a", {"forecast_start": "2005-06-01"}, "events that they have seen"),
        ("chile-a", {"region": "-80,-70,-39,-25"}, "does not cover"),
        ("chile-a", {"min_magnitude": 3}, "does not cover"),
        ("chile-a", {"region": "1,2,3"}, "WEST,EAST,SOUTH,NORTH"),
        ("chile-a", {"region": "1," * 500}, "WEST,EAST,SOUTH,NORTH"),
        ("chile-a", {"theta": "north"}, "principal-axis"),
        ("chile-a", {"max_depth": "nan"}, "Give a number"),
    ],
)
def test_bad_choices_are_refused(name, changes, message):
    with pytest.raises(fx.InputError, match=message):
        study_from(name, **changes)
