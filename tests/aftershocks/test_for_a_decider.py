"""What the report tells someone who must decide, on a made-up sequence in central Italy."""

import re
from dataclasses import replace
from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar
from scipy.stats import nbinom

import flexetas as fx
from flexetas.aftershocks import maps, towns, trust
from flexetas.aftershocks.usgs import gamma_shape, with_smaller_events
from flexetas.book.reproduce.aftershock_scores import count_scores
from flexetas.plots.maps import project
from flexetas.studies import forecast_aftershocks
from tests.aftershocks.sequences import DAY, HOUR, chosen, plus, text_of
from tests.aftershocks.specification import check_usgs

SHOCK, AT = np.datetime64("2016-10-26T19:18", "us"), np.datetime64("2016-10-27T06:00", "us")


@pytest.fixture(scope="module")
def forecast():
    """An M 6.08 by Visso, with an M 6.2 and an M 5.5 before it and an M 6.6 after the forecast."""
    random = np.random.default_rng(0)

    def events(hours, spread):
        x, y = (random.normal(middle, spread, len(hours)) for middle in (13.09, 42.92))
        magnitude = np.minimum(3 + random.exponential(0.4, len(hours)), 4.9).round(2)
        time = SHOCK + (hours * 3600).astype("timedelta64[s]")
        return pd.DataFrame({"time": time, "longitude": x, "latitude": y, "magnitude": magnitude})

    earlier, since = random.uniform(-20_000, -1, 60), np.geomspace(0.1, 300, 80)
    table = plus(
        pd.concat([events(earlier, 0.4), events(since, 0.03)]),
        (SHOCK - 63 * DAY, 13.23, 42.70, 6.18),
        (SHOCK - 2 * HOUR, 13.12, 42.87, 5.53),
        (SHOCK, 13.09, 42.90, 6.08),
        (SHOCK + 83 * HOUR, 13.11, 42.83, 6.61),
    )
    return forecast_aftershocks(chosen(table, SHOCK, AT, min_magnitude=3), runs=200)


def test_the_answer_says_when_where_and_what_else_has_come(forecast):
    assert forecast.title.endswith(
        "M 6.1 earthquake of 26 October 2016, 3 km south of Visso, Italy"
    )
    when, where, others, *_, basis = BeautifulSoup(forecast._repr_html_(), "html.parser")("p")
    chance = forecast.table.loc[("week", 5), "probability"]
    assert when.strong.text == (
        "Next week, 27 October to 3 November 2016, the chance of an earthquake of magnitude 5 or "
        f"more in this region is {chance:.0%}."
    )
    assert "likeliest near Visso, " in where.strong.text and "Norcia" in where.strong.text
    assert others.text.endswith("M 6.2 (24 August) and M 5.5 (2 hours before this one).")
    assert "up to the shock, it had 2 earthquakes of magnitude 5 or more" in basis.text
    last = forecast.sequence.known.time[-1].astype("datetime64[m]").item()
    assert f"last event is at {last:%Y-%m-%d %H:%M} UTC" in basis.text
    assert "Next week, to 3 Nov" in forecast.readable("chance")


def test_no_number_reads_as_another(forecast):
    shown = [forecast, forecast.sequence, forecast.readable("chance"), forecast.to_usgs()["model"]]
    assert all("6.1" in repr(part) and "6.08" not in repr(part) for part in shown)
    assert forecast.to_usgs()["forecast"][1]["aboveMainshockMag"] == {
        "magnitude": 6.1,
        "probability": forecast.table.loc[("week", 6.1), "probability"],
    }
    # The chance of M 6 does not stand beside that of M 6.1, and a count says what it counts.
    assert "magnitude 6 " not in text_of(forecast)
    assert re.search(
        r"about \d+ earthquakes of .*: very likely \d+ to \d+ of them", text_of(forecast)
    )


def test_a_towns_chance_is_that_of_the_futures_round_it(forecast):
    first, futures = forecast.towns.iloc[0], forecast.futures["week"]
    circle = fx.Region.circle(first["longitude"], first["latitude"], first["km"])
    counted = np.mean(futures.counts(5, region=circle) > 0)
    assert first["probability"] == pytest.approx(counted, abs=3 * np.sqrt(0.25 / futures.runs))
    assert forecast.towns["probability"].max() <= forecast.table.loc[("week", 5), "probability"]
    assert forecast.readable("towns").columns[0].endswith("M ≥ 5 within 10 km")


def test_what_happened_names_the_largest_shock(forecast):
    told = text_of(forecast.explain("outcome"))
    assert "week was an M 6.6, at 2016-10-30 06:18 UTC, 5 km north of Norcia, Italy." in told
    assert "M 6.6" not in text_of(forecast)


def test_a_deep_shock_and_a_limit_of_depth_are_named(forecast):
    sequence = forecast.sequence
    shock = fx.Catalog(sequence.mainshock.table.assign(depth=600.0))
    events = sequence.catalog
    limited = fx.Catalog(events.table.assign(depth=9.0), min_magnitude=3, end=events.end)
    deep = replace(sequence, mainshock=shock, largest=shock, catalog=limited.select(max_depth=650))
    changed = replace(forecast, sequence=deep)
    assert "Visso, Italy, 600 km deep." in text_of(changed)
    assert "deeper than 650 km are not counted" in text_of(changed.explain("outcome"))
    assert "deep" not in text_of(forecast) + text_of(forecast.explain("outcome"))


def test_the_chances_of_large_shocks_are_small_but_never_zero(forecast):
    chances = forecast.table["probability"].unstack("window")[["day", "week", "month", "year"]]
    assert 0 < chances.loc[7, "day"] < 1 / forecast.futures["day"].runs
    assert (chances.loc[5:].diff(axis=1).iloc[:, 1:] > 0).all(axis=None)
    # With room above it, a magnitude more is about ten times as rare.
    assert 7 < chances.loc[6, "day"] / chances.loc[7, "day"] < 15
    check_usgs(forecast.to_usgs())


def test_caveats_come_by_their_effect_in_plain_words(forecast):
    def openings(forecast):
        return [opening for opening, _ in forecast.explain("caveats").paragraphs]

    assert openings(forecast)[0].startswith("Another large shock")
    assert not re.search("b-value|complete|threshold|rounding|types", repr(forecast))
    places = []
    for end in (SHOCK + np.timedelta64(10, "m"), AT - np.timedelta64(10, "m")):
        stale = replace(forecast.coverage, unknown=np.array([(end, AT)]))
        told = openings(replace(forecast, coverage=stale))
        places.append(next(n for n, opening in enumerate(told) if "says nothing" in opening))
    assert places[0] < places[1] and places[1] >= 3


def test_the_record_is_read_from_the_books_results(forecast, tmp_path, monkeypatch):
    scores = pd.read_csv(trust.SCORES, comment="#")
    scores["coverage"] = np.where(scores["windows"] == "year", 0.123, 0.456)
    scores.assign(count=31).to_csv(tmp_path / "scores.csv")
    monkeypatch.setattr(trust, "SCORES", tmp_path / "scores.csv")
    told = text_of(forecast.explain("record"))
    assert re.findall(r"\d+", told) == ["90", *["31", "46", "12"] * 2]
    assert "record of the model auto, and this is generic" in told
    tested = count_scores(np.arange(1, 101), 0)
    assert tested["high"] - tested["low"] == 90


def test_the_map_has_towns_a_true_scale_and_nothing_over_the_peak(forecast, monkeypatch):
    awkward = "<b>$\\a$"
    renamed = forecast.towns.replace({"name": {"Norcia": awkward}})
    monkeypatch.setattr(maps, "all_towns", lambda: towns.all_towns().replace("Norcia", awkward))
    forecast = replace(forecast, towns=renamed)
    for shown in (forecast, forecast.readable("towns")):
        assert awkward in BeautifulSoup(shown._repr_html_(), "html.parser").text
    ax = forecast.map()
    ax.figure.canvas.draw()
    labels = {
        text.get_text(): text.get_window_extent() for text in ax.texts if text.get_fontsize() >= 9
    }
    assert {"Visso", "Camerino", "Spoleto", "<b>\\$\\a\\$"} <= set(labels)
    assert not any(one.overlaps(other) for one, other in combinations(labels.values(), 2))
    star = ax.transData.transform(np.ravel(project(ax, 13.09, 42.90)))
    assert not any(box.contains(*star) for box in labels.values())
    assert "magnitude 3 or more" in (legend := ax.figure.axes[-1].get_xlabel())
    assert "1.6 × 2.2 km" in legend
    (bar,) = ax.findobj(AnchoredSizeBar)
    km = float(bar.txt_label.get_text().removesuffix(" km"))
    x, _ = project(ax, [13, 13 + km / 81.45], 42.9)
    assert bar.size_bar.get_children()[0].get_width() == pytest.approx(x[1] - x[0], rel=0.01)
    plt.close(ax.figure)


def test_the_fan_ends_at_the_tables_numbers(forecast):
    ax = fx.plots.continuation_fan(forecast.futures["week"], forecast.sequence.later, level=0.95)
    ends = {line.get_label(): line.get_ydata()[-1] for line in ax.lines}
    row = forecast.table.loc[("week", 3)]
    assert ends == {"Median": row["median"], "Observed": row["observed"]}
    plt.close(ax.figure)


@pytest.mark.parametrize(
    ("longitude", "latitude", "name"),
    [
        (-117.60, 35.77, "18 km north of Ridgecrest, California"),
        (142.37, 38.30, "94 km east of Ishinomaki, Japan"),
        (13.09, 42.79, "at Norcia, Italy"),
        (-179.9, -18.0, "83 km east of Levuka, Fiji"),
        (180.1, -18.0, "83 km east of Levuka, Fiji"),
    ],
)
def test_a_place_is_named_from_a_town(longitude, latitude, name):
    assert towns.place_name(longitude, latitude) == name


def test_smaller_events_keep_the_spread_between_runs():
    """Poisson counts with gamma means are negative binomial, at any threshold."""
    shape, mean, ratio = 2, 0.3, 10
    fewer, more = (nbinom(shape, shape / (shape + each)) for each in (mean, ratio * mean))
    drawn = fewer.rvs(20_000, random_state=0)
    counts, chance = with_smaller_events(drawn, fewer.sf(0), ratio, gamma_shape(drawn[None]))
    assert chance == pytest.approx(more.sf(0), abs=0.03)
    assert np.quantile(counts, [0.5, 0.975]) == pytest.approx(more.ppf([0.5, 0.975]), abs=1)
