import json
import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import papermill
import pytest
from bs4 import BeautifulSoup
from scipy.stats import poisson

import flexetas as fx
from flexetas.studies import aftershock_sequence, forecast_aftershocks
from flexetas.studies.aftershocks.sources import example_catalog
from flexetas.studies.page import notebook_path
from tests.book.browsing import (
    WIDTHS,
    check_first_screen,
    chromium,
    layout_faults,
    served,
    watched_page,
)
from tests.book.test_how_to import blocks, command_lines, flexetas
from tests.catalogs.fdsn_server import Centre
from tests.checks.truth import BOX, day, etas
from tests.cli.conftest import cli  # noqa: F401

SHOCK, AT = np.datetime64("2020-06-15T08:30", "us"), np.datetime64("2020-06-16T08:30", "us")
HOUR, DAY = np.timedelta64(1, "h"), np.timedelta64(1, "D")


@pytest.fixture(scope="module")
def table():
    """A file's worth of events with ids, among them an M 7.3 named "big"."""
    events = example_catalog(0).table
    events = events[events["time"] > SHOCK - 1000 * DAY].reset_index(drop=True)
    return events.assign(id=np.where(events["time"] == SHOCK, "big", events.index.astype(str)))


def plus(table, *events):
    columns = ["time", "longitude", "latitude", "magnitude"]
    return pd.concat([table, pd.DataFrame(events, columns=columns)], ignore_index=True)


def chosen(table, mainshock="big", at=AT, **options):
    return aftershock_sequence(fx.Catalog(table), mainshock, at, **options)


def test_nothing_from_the_forecasts_time_on_changes_it(table):
    """Later events are larger, smaller, further out and far more, and the first comes at `at`."""
    random, count = np.random.default_rng(0), 20_000
    flood = zip(
        AT + np.arange(count) * np.timedelta64(1, "s"),
        *np.c_[[3, 3], random.uniform(-4, 10, (2, count - 1))],
        np.r_[8.6, random.uniform(1, 5, count - 1)],
        strict=True,
    )
    known = table[(table["time"] < AT) & (table["longitude"] > 1)]
    short, long = (
        forecast_aftershocks(chosen(events, "2020-06-15", model="auto"), runs=100)
        for events in (known, plus(known, *flood))
    )
    assert short.to_usgs() == long.to_usgs()
    assert short.week.identical(long.week)
    assert short.model.catalog.fingerprint() == long.model.catalog.fingerprint()
    assert short.model.end == np.datetime64("2020-06-15")
    assert "observed" not in short.table
    assert long.table.loc[("day", 7.3), "observed"] == 1
    with pytest.raises(fx.InputError, match="would know what it forecasts"):
        chosen(table, train_end=AT + HOUR)


def test_without_triggering_the_table_is_poissons(table):
    model = etas(fx.Region.box(0, 6, 0, 6), k=0, background_rate=2, max_magnitude=9)
    forecast = forecast_aftershocks(chosen(table, model=model), runs=2000)
    for (window, magnitude), row in forecast.table.iterrows():
        days = {"day": 1, "week": 7, "month": 30, "year": 365}[window]
        mean = 2 * days * (10 ** (4 - magnitude) - 1e-5)
        chance = 1 - np.exp(-mean)
        error = np.sqrt(chance * (1 - chance) / 2000)
        assert abs(row["probability"] - chance) <= min(4 * error, 0.6 * chance) + 1e-3 * chance
        quantiles = poisson.ppf([0.025, 0.5, 0.975], mean)
        assert np.abs(row[["low", "median", "high"]] - quantiles).max() <= 1 + 0.2 * mean**0.5
        came = table["time"].between(AT, AT + days * DAY) & (table["magnitude"] >= magnitude)
        assert (row["observed"], row["complete"]) == (came.sum(), True)
    assert "does not learn" in repr(forecast)


@pytest.mark.parametrize(
    "name", ["BIG", "2020-06-15", "2020-06-15T08:30", "2020-06-15 08:41", "2020-06-15T17:30+09:00"]
)
def test_the_mainshock_is_found_by_id_or_rough_time(table, name):
    assert chosen(table, name).mainshock.time[0] == SHOCK


def test_a_doubtful_mainshock_is_named_and_a_wrong_one_refused(table):
    with pytest.warns(fx.FlexetasWarning, match=r"M 7\.3 .* 2 hours from"):
        assert chosen(table, "2020-06-15T06:30").mainshock.time[0] == SHOCK
    for name, at, options, message in [
        ("nobody", AT, {}, "no event with that id"),
        ("big", SHOCK, {}, "not after the mainshock"),
        ("1990-01-01", AT, {}, "no event within a day"),
        (None, AT, {}, "Name the mainshock"),
        ("big", AT, {"region": BOX}, "would not count"),
        ("big", AT, {"model": etas(), "min_magnitude": 5}, "has its own min_magnitude"),
        ("big", AT, {"model": "lost.nc"}, "no model file"),
    ]:
        with pytest.raises(fx.InputError, match=message):
            chosen(table, name, at, **options)


@pytest.mark.parametrize(("days", "role"), [(0.5, "a foreshock"), (-3, "an aftershock")])
def test_a_larger_shock_sets_the_region_and_the_fits_end(table, days, role):
    time = SHOCK + int(days * 24) * HOUR
    far = [(SHOCK - 900 * DAY, x, x, 4.5) for x in (-30, 30)]
    sequence = chosen(plus(table, (time, 4.2, 3.9, 8.1), *far), "2020-06-15T08:30")
    assert (sequence.mainshock.magnitude[0], sequence.largest.magnitude[0]) == (7.3, 8.1)
    assert sequence.training.region == fx.Region.box(-1, 9, -1, 9)
    assert sequence.training.end == min(time, SHOCK).astype("datetime64[D]")
    sequence = chosen(plus(table, (time, 4.2, 3.9, 8.1)), model="generic")
    forecast = forecast_aftershocks(sequence, runs=50)
    assert role in repr(forecast)
    assert forecast.to_usgs()["forecast"][0]["aboveMainshockMag"]["magnitude"] == 7.3
    assert forecast.table.loc[("year", 8.1), "probability"] > 0


def test_the_box_crosses_the_date_line_and_ends_with_a_regional_file(table):
    moved = table.assign(longitude=(table["longitude"] + 177 + 180) % 360 - 180)
    sequence = chosen(moved)
    assert sequence.training.region == fx.Region.box(177, 183, 0, 6)
    assert len(sequence.so_far) == len(chosen(table).so_far) > 20
    with pytest.warns(fx.FlexetasWarning, match="only part.*0,6,0,6"):
        cut = chosen(plus(table, *table.iloc[:150, [0, 1, 2, 4]].to_numpy()).query("latitude < 4"))
    assert cut.training.region.bounds == (0, 6, 0, 4)
    stray = plus(table.query("latitude < 5"), (SHOCK - DAY, 3, 5.001, 4.5))
    assert chosen(stray).training.region.bounds == (0, 6, 0, 5)


def test_the_threshold_is_complete_in_the_older_years_and_bounds_the_fit():
    random, count = np.random.default_rng(0), 200_000
    days, magnitude = random.uniform(-3650, -1, count), 2 + random.exponential(0.434, count)
    places = dict(zip(("longitude", "latitude"), random.uniform(0, 6, (2, count)), strict=True))
    events = pd.DataFrame({"time": SHOCK + (days * 24).astype(int) * HOUR, **places})
    events["magnitude"] = magnitude.round(1)
    shock = (SHOCK, 3, 3, 7.0)
    training = chosen(plus(events, shock), SHOCK, SHOCK + HOUR).training
    assert 2500 < len(training) <= 4000
    missed = (days < -1800) & (random.random(count) > 10 ** (3 * (magnitude - 4.05)))
    assert (
        4 <= chosen(plus(events[~missed], shock), SHOCK, SHOCK + HOUR).training.min_magnitude <= 4.2
    )


def test_a_file_that_stops_dead_is_simulated_on_and_one_that_may_is_named(table):
    busy = [(SHOCK + np.timedelta64(n, "m"), 3.1, 2.8, 4 + n % 7 / 10) for n in range(1, 180)]
    stopped = plus(table[table["time"] <= SHOCK], *busy)
    forecast = forecast_aftershocks(chosen(stopped, model="generic"), runs=50)
    assert SHOCK + 2 * HOUR < forecast.futures["week"].start < SHOCK + 3 * HOUR
    assert "seems to end at 2020-06-15 11:29" in " ".join(repr(forecast).split())
    assert forecast.to_usgs()["forecast"][0]["timeStart"] == AT.astype("M8[ms]").astype(int)
    with pytest.warns(fx.FlexetasWarning, match="24 hours before the forecast"):
        assert chosen(table[table["time"] <= SHOCK]).known.end == AT


def test_a_file_of_the_mainshock_alone_gets_the_generic_model():
    alone = pd.DataFrame([{"time": day(0.5), "longitude": 11, "latitude": 41, "magnitude": 7.0}])
    with pytest.warns(fx.FlexetasWarning, match="too short to show how complete"):
        sequence = chosen(alone, "2020-01-01", None)
    forecast = forecast_aftershocks(sequence, runs=500)
    assert forecast.model.name == "generic"
    assert "world's generic model" in " ".join(repr(forecast).split())
    week = forecast.table.loc[("week", 4.5)]
    assert 3 <= week["median"] <= 60
    assert week["high"] > 4 * week["low"]
    assert forecast.readable("outcome").empty


@pytest.mark.parametrize("by_id", [True, False])
def test_a_download_makes_the_choices_that_the_file_does(table, by_id):
    with Centre(table.drop(columns="id").assign(depth=10.0)) as centre:
        name = f"ev{table['time'].searchsorted(SHOCK)}" if by_id else "2020-06-15"
        with warnings.catch_warnings(action="error", category=fx.FlexetasWarning):
            sequence = aftershock_sequence(None, name, AT, service=centre.url)
        with pytest.raises(fx.InputError, match="Give its time"):
            aftershock_sequence(None, "nobody", AT, service=centre.url)
    for part in ("training", "so_far"):
        assert np.array_equal(getattr(sequence, part).time, getattr(chosen(table), part).time)
    assert sequence.later.end == AT + 365 * DAY


def test_the_command_needs_a_mainshock_and_leaves_nothing_when_it_fails(cli):  # noqa: F811
    assert "synthetic" in cli.error("aftershocks")
    assert "no file" in cli.error("aftershocks lost.csv --mainshock big")
    assert not list(Path().iterdir())


def test_the_how_to_gives_a_sound_report(table, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shift = np.datetime64("2011-03-11T05:46:24") - SHOCK
    moved = table.assign(time=table["time"] + shift)
    name = "<b onclick=x>$a$.csv" if os.name == "posix" else "events.csv"
    for file in (name, "japan.csv"):
        fx.Catalog(moved).save(file)
    ((_, *words),) = command_lines("book/after-an-earthquake.md")
    flexetas(*(word.replace("japan.csv", name) for word in words), "--runs", "200")

    usgs = json.loads(Path("tohoku/forecast.json").read_bytes(), parse_constant=pytest.fail)
    at = pd.Timestamp("2011-03-12T06:00")
    assert usgs["creationTime"] == at.timestamp() * 1000 < usgs["expireTime"]
    since = moved[moved["time"].between("2011-03-11T05:46:25", at)]
    assert usgs["observations"][0] == {"magnitude": 4, "count": len(since)}
    assert {"name", "reference", "parameters"} == set(usgs["model"])
    windows = usgs["forecast"]
    assert [w["label"] for w in windows] == ["1 Day", "1 Week", "1 Month", "1 Year"]
    assert [(w["timeEnd"] - w["timeStart"]) / 86400e3 for w in windows] == [1, 7, 30, 365]
    for window in windows:
        assert [b["magnitude"] for b in window["bins"]] == [4, 5, 6, 7]
        assert all(b["p95minimum"] <= b["median"] <= b["p95maximum"] for b in window["bins"])
        assert 0 < window["aboveMainshockMag"]["probability"] <= window["bins"][-1]["probability"]
    week = pd.read_csv("tohoku/forecast.csv").query("window == 'week'").iloc[0]
    assert week["median"] == windows[1]["bins"][0]["median"]
    assert week["low"] <= week["observed"] <= week["high"]

    with served(tmp_path / "tohoku") as address, chromium() as browser:
        for width in WIDTHS.values():
            with watched_page(browser, address, width) as (page, faults):
                page.goto(address + "report.html")
                assert faults + layout_faults(page) == []
                check_first_screen(page)
                assert "M 7.3 earthquake of 11 March 2011" in page.locator("h1").inner_text()
                assert "no official warning" in page.locator("h1 + div .answer").inner_text()
                assert name in page.locator("main").inner_text()
                assert page.locator("figure").count() == 3

    (code,) = blocks("book/after-an-earthquake.md", "python")
    exec(code, names := {})
    assert 0 < names["chance"] < 0.1


def test_plain_papermill_writes_the_report(tmp_path):
    parameters = {"model": "generic", "runs": 50, "out": str(tmp_path)}
    papermill.execute_notebook(notebook_path("aftershocks"), None, parameters, progress_bar=False)
    page = BeautifulSoup((tmp_path / "report.html").read_bytes(), "html.parser")
    assert "no official warning" in page.select_one(".answer").text
    assert len(page("figure")) == 3
