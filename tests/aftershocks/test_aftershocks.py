import json
import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import papermill
import pytest
from bs4 import BeautifulSoup
from scipy.stats import norm, poisson

import flexetas as fx
from flexetas.aftershocks.mainshock import find_mainshock
from flexetas.book.tables import read_results
from flexetas.studies import aftershock_sequence, forecast_aftershocks
from tests.aftershocks.sequences import AT, DAY, HOUR, SHOCK, chosen, plus, text_of
from tests.aftershocks.specification import check_usgs
from tests.book.browsing import (
    WIDTHS,
    check_first_screen,
    chromium,
    layout_faults,
    served,
    watched_page,
)
from tests.book.test_how_to import ROOT, blocks, command_lines, flexetas
from tests.catalogs.fdsn_server import Centre
from tests.checks.truth import BOX, day, etas
from tests.cli.conftest import cli  # noqa: F401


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
    # Both files cover the time up to the forecast.
    catalogs = fx.Catalog(known, end=AT), fx.Catalog(plus(known, *flood))
    short, long = (
        forecast_aftershocks(aftershock_sequence(catalog, "2020-06-15", AT, model="auto"), runs=100)
        for catalog in catalogs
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
    model = etas(fx.Region.box(0, 6, 0, 6), k=0, background_rate=0.5, max_magnitude=9)
    forecast = forecast_aftershocks(chosen(table, model=model), runs=2000)
    for (window, magnitude), row in forecast.table.iterrows():
        days = {"day": 1, "week": 7, "month": 30, "year": 365}[window]
        mean = 0.5 * days * (10 ** (4 - magnitude) - 1e-5)
        chance = 1 - np.exp(-mean)
        error = np.sqrt(chance * (1 - chance) / 2000)
        assert abs(row["probability"] - chance) <= min(4 * error, 0.6 * chance) + 1e-3 * chance
        quantiles = poisson.ppf([0.025, 0.5, 0.975], mean)
        assert np.abs(row[["low", "median", "high"]] - quantiles).max() <= 1 + 0.2 * mean**0.5
        came = table["time"].between(AT, AT + days * DAY) & (table["magnitude"] >= magnitude)
        assert (row["observed"], row["complete"]) == (came.sum(), True)
    assert "does not learn" in forecast.explain("caveats").paragraphs[0][0]
    assert "does not learn" in forecast._repr_html_()
    # The format wants magnitude 3, of which a b-value of 1 gives ten times as many.
    usgs = forecast.to_usgs()
    check_usgs(usgs)
    assert "extrapolated with a b-value of 1.00" in usgs["injectableText"]
    for window, days in zip(usgs["forecast"], (1, 7, 30, 365), strict=True):
        quantiles = poisson.ppf(usgs["fractileProbabilities"], 5 * days)
        # The runs' variance errs by 3 √(2 / 2000) at most, and ten times that moves a 1% fractile
        # by one standard deviation.
        tolerance = 1 + np.sqrt(5 * days) * np.abs(norm.ppf(usgs["fractileProbabilities"])) / 2.3
        errors = np.abs(window["bins"][0]["fractileValues"] - quantiles)
        assert (errors <= tolerance + 0.2 * np.sqrt(5 * days)).all()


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
    assert f"The M 7.3 is {role} of the M 8.1." in text_of(forecast)
    usgs = forecast.to_usgs()
    check_usgs(usgs)
    assert usgs["template"] == "Earthquake of Interest"
    assert usgs["forecast"][0]["aboveMainshockMag"]["magnitude"] == 7.3
    # The earlier years run up to the named shock, and so hold a larger one that came before it.
    before = (table["time"] < SHOCK) & (table["magnitude"] >= 5)
    assert f"it had {before.sum() + (days < 0)} earthquakes of magnitude 5" in text_of(forecast)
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


def test_time_that_a_file_does_not_cover_is_unknown_unless_it_is_declared(table):
    busy = [(SHOCK + np.timedelta64(n, "m"), 3.1, 2.8, 4 + n % 7 / 10) for n in range(1, 180, 4)]
    stopped = fx.Catalog(plus(table[table["time"] <= SHOCK], *busy))
    unknown, calm = (
        forecast_aftershocks(aftershock_sequence(events, "big", AT, model="generic"), runs=50)
        for events in (stopped, stopped.with_coverage(covered=(None, AT)))
    )
    told = "last event is at 2020-06-15 11:27 UTC. What came in the last 21 hours is unknown"
    assert told in text_of(unknown) and told in unknown.to_usgs()["injectableText"]
    assert "declared to cover the 21 hours since, so that time counts as calm" in text_of(calm)
    assert "says nothing" in unknown._repr_html_() and "says nothing" not in text_of(calm)
    assert unknown.to_usgs()["forecast"][0]["timeStart"] == AT.astype("M8[ms]").astype(int)
    # A calm would have taught the model that the sequence is dying.
    assert unknown.week["rate"].sum() > 1.5 * calm.week["rate"].sum()
    assert unknown.table.loc[("week", 4), "median"] > 1.5 * calm.table.loc[("week", 4), "median"]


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
def test_a_download_makes_the_choices_that_the_file_does(table, by_id, monkeypatch):
    monkeypatch.delenv("FLEXETAS_OFFLINE", raising=False)
    with Centre(table.drop(columns="id").assign(depth=10.0)) as centre:
        centre.aliases["other1"] = f"ev{table['time'].searchsorted(SHOCK)}"
        name = "other1" if by_id else "2020-06-15"
        with warnings.catch_warnings(action="error", category=fx.FlexetasWarning):
            sequence = aftershock_sequence(None, name, AT, service=centre.url)
        with pytest.raises(fx.InputError, match="no event with the id"):
            aftershock_sequence(None, "nobody", AT, service=centre.url)
        monkeypatch.setenv("FLEXETAS_OFFLINE", "1")
        with pytest.raises(fx.InputError, match="FLEXETAS_OFFLINE=1 forbids"):
            aftershock_sequence(None, name, AT, service=centre.url)
    for part in ("training", "so_far"):
        assert np.array_equal(getattr(sequence, part).time, getattr(chosen(table), part).time)
    assert sequence.later.end == AT + 365 * DAY


@pytest.mark.parametrize(
    ("held", "given"),
    [
        ("0001037000", 1037000),
        ("20100404_0000041", 201004040000041),
        ("quakeml:us.anss.org/event/us7000abcd", "US7000abcd"),
    ],
)
def test_an_id_is_found_as_papermill_or_a_person_gives_it(table, held, given):
    events = fx.Catalog(table.replace({"id": {"big": held}}))
    assert find_mainshock(events, given, AT).time[0] == SHOCK


def test_several_files_with_no_depths(table, tmp_path):
    events = table.drop(columns="depth")
    events[:50].to_csv(tmp_path / "a.csv", index=False)
    events[50:].to_csv(tmp_path / "b.csv", index=False)
    sequence = aftershock_sequence(tmp_path, "big", AT)
    assert (sequence.mainshock.time[0], sequence.training.max_depth) == (SHOCK, None)
    assert sequence.origin == "a.csv and 1 more"


def test_a_number_that_two_ids_spell_is_refused(table):
    with pytest.raises(fx.InputError, match="007 and 7 are both"):
        find_mainshock(fx.Catalog(table.replace({"id": {"big": "007"}})), 7, AT)


def test_a_download_keeps_the_users_files_and_stores_no_password(table, cli, monkeypatch):  # noqa: F811
    monkeypatch.delenv("FLEXETAS_OFFLINE", raising=False)
    mine = {Path(name): "the user's" for name in ("catalog.csv", "model.nc", "report.html")}
    for path, text in mine.items():
        path.write_text(text)
    with Centre(table.drop(columns="id").assign(depth=10.0)) as centre:
        service = centre.url.replace("://", "://me:opensesame@")
        line = f"--mainshock 2020-06-15 --at {AT} --model generic --runs 50 --service {service}"
        result = cli.json(f"aftershocks {line} --out .")
    assert {path: path.read_text() for path in mine} == mine
    assert result["report"] == "report-2.html"
    assert sum("is kept" in warning for warning in result["warnings"]) == 3
    for file in filter(Path.is_file, Path().rglob("*")):
        assert b"opensesame" not in file.read_bytes()
        assert str(Path.cwd()).encode() not in file.read_bytes()


def test_the_page_quotes_the_stored_accuracy():
    scores = read_results("aftershock_scores").table.set_index(["shocks", "windows", "model"])
    auto = scores.loc["regional", "all", "auto"]
    quoted = "held {coverage:.0%} of the counts ({coverage_low:.0%} to {coverage_high:.0%})"
    assert quoted.format(**auto) in (ROOT / "book/after-an-earthquake.md").read_text("utf-8")


@pytest.mark.parametrize(
    ("file", "shock", "threshold", "large"),
    [
        ("san_jacinto.csv", "2010-06-13T03:08", 2, 5.4),
        ("italy_horus.csv", "2016-10-26T19:18", 3.5, 7),
        ("groningen.csv", "2012-08-16T20:30", 1.5, 4),
    ],
)
def test_real_sequences_leave_room_for_larger_shocks(data_folder, file, shock, threshold, large):
    """Their chance is about that of the law, however few the runs and the earlier large events."""
    at = np.datetime64(shock) + 11 * HOUR
    sequence = aftershock_sequence(data_folder / file, shock, at, min_magnitude=threshold)
    week = fx.continuations(sequence.fit(), sequence.source, at, at + 7 * DAY, runs=20, seed=0)
    assert week.max_magnitude > sequence.largest.magnitude[0] + 1
    # With a b-value of 1 and no maximum the ratio is at most 10, and less where events cluster.
    assert 5 < week.probability(large - 1) / week.probability(large) < 20


def test_too_many_runs_are_refused_with_the_limit(table):
    sequence = chosen(table, model="generic")
    with pytest.raises(fx.InputError, match="at most 100000, not 1000000"):
        forecast_aftershocks(sequence, runs=1_000_000)
    with pytest.raises(fx.InputError, match=r"together is 10,000,000. Give --runs \d+ or fewer"):
        forecast_aftershocks(sequence, runs=100_000)


def test_the_command_needs_a_mainshock_and_leaves_nothing_when_it_fails(cli):  # noqa: F811
    assert "synthetic" in cli.error("aftershocks")
    assert "<=100000" in cli.error("aftershocks synthetic --runs 1000000")
    assert "no such file" in cli.error("aftershocks lost.csv --mainshock big")
    assert not list(Path().iterdir())


def check_for_a_decider(page):
    """What a small phone's first screen says, what comes first after it, and how it prints."""
    paragraphs = page.locator("h1, .answer p").all()
    first_screen = " ".join(
        part.inner_text()
        for part in paragraphs
        if part.bounding_box()["y"] + part.bounding_box()["height"] < 640
    )
    for part in ("of Ishinomaki, Japan", "12 March to 19 March 2011", "likeliest near", "at sea"):
        assert part in first_screen
    assert "ther large shock" in first_screen
    text = page.locator("main").inner_text()
    assert text.index("such ranges held?") < text.index("the most important first")
    assert "Caveat:" not in text.partition("Simulated futures")[0]
    # A label of 9 points, in an image of 150 dots an inch.
    scale = page.locator("img").first.evaluate("image => image.width / image.naturalWidth")
    assert 9 / 72 * 150 * scale >= 10
    page.emulate_media(media="print")
    style = "part => getComputedStyle(part).breakInside"
    assert {part.evaluate(style) for part in page.locator("table, figure").all()} == {"avoid"}
    page.emulate_media(media="screen")


def test_the_how_to_gives_a_sound_report(table, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shift = np.datetime64("2011-03-11T05:46:24") - SHOCK
    # The shock is moved to the sea off Japan.
    moved = table.assign(
        time=table["time"] + shift,
        longitude=table["longitude"] + 139,
        latitude=table["latitude"] + 35,
    )
    name = "<b onclick=x>$a$.csv" if os.name == "posix" else "events.csv"
    for file in (name, "japan.csv"):
        fx.Catalog(moved).save(file)
    ((_, *words),) = command_lines("book/after-an-earthquake.md")
    flexetas(*(word.replace("japan.csv", name) for word in words), "--runs", "200")

    usgs = json.loads(Path("tohoku/forecast.json").read_bytes(), parse_constant=pytest.fail)
    at = pd.Timestamp("2011-03-12T06:00")
    assert usgs["creationTime"] == at.timestamp() * 1000 < usgs["expireTime"]
    since = moved[moved["time"].between("2011-03-11T05:46:25", at)]
    check_usgs(usgs)
    assert usgs["observations"][1] == {"magnitude": 4, "count": len(since)}
    windows = usgs["forecast"]
    for window in windows:
        assert [b["magnitude"] for b in window["bins"]] == [3, 4, 5, 6, 7]
        assert 0 < window["aboveMainshockMag"]["probability"] <= window["bins"][-1]["probability"]
    week = pd.read_csv("tohoku/forecast.csv").query("window == 'week'").iloc[0]
    assert week["median"] == windows[1]["bins"][1]["median"]
    assert week["low"] <= week["observed"] <= week["high"]

    with served(tmp_path / "tohoku") as address, chromium() as browser:
        for width in WIDTHS.values():
            with watched_page(browser, address, width) as (page, faults):
                page.goto(address + "report.html")
                assert faults + layout_faults(page) == []
                check_for_a_decider(page)
                check_first_screen(page)
                assert "M 7.3 earthquake of 11 March 2011" in page.locator("h1").inner_text()
                assert "no official warning" in page.locator("h1 + div .answer").inner_text()
                assert name in page.locator("main").inner_text()
                assert page.locator("figure").count() == 4

    (code,) = blocks("book/after-an-earthquake.md", "python")
    exec(code, names := {})
    assert 0 < names["chance"] < 0.1


def test_plain_papermill_writes_the_report(tmp_path):
    parameters = {"model": "generic", "runs": 50, "out": str(tmp_path)}
    papermill.execute_notebook(
        ROOT / "notebooks/aftershocks.ipynb", None, parameters, progress_bar=False
    )
    page = BeautifulSoup((tmp_path / "report.html").read_bytes(), "html.parser")
    assert "no official warning" in page.select_one(".answer").text
    assert len(page("figure")) == 4
