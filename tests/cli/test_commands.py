"""Each command, on a simulated catalog, against what the library gives."""

import json
import sys
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from threading import Thread
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlsplit

import pandas as pd
import pytest
import xarray as xr

import flexetas as fx
from flexetas.models.presets import SYNTHETIC_START, synthetic_catalog

START, SPLIT, END = (
    (pd.Timestamp(SYNTHETIC_START) + pd.Timedelta(days=days)).date() for days in (0, 400, 430)
)
TRAINING = f"--region 0,6,0,6 --min-magnitude 4 --start {START} --end {SPLIT}"
LATER = f"--start {SPLIT} --end {END}"


@pytest.fixture(scope="module")
def known():
    catalog = synthetic_catalog(1).between(START, END)
    return SimpleNamespace(catalog=catalog, model=fx.fit(catalog.between(START, SPLIT), "CS-1:1"))


@pytest.fixture(autouse=True)
def files(cli, known):
    known.catalog.save("events.csv")
    known.model.save("model.nc")


def test_catalog_accounts_for_every_row(cli, known):
    with Path("events.csv").open("a") as file:
        file.write(f"{START}T01:00:00Z,1,1,,\n")
    result = cli.json("catalog events.csv --min-magnitude 4.5 --out clean.csv")
    clean = pd.read_csv("clean.csv")
    assert list(clean)[:5] == ["time", "longitude", "latitude", "depth", "magnitude"]
    assert result["events"] == len(clean) == (known.catalog.magnitude >= 4.5).sum()
    assert result["rows_read"] == len(known.catalog) + 1
    assert result["rows_read"] == result["events"] + sum(result["left_out"].values())
    assert list(result["left_out_lines"].values()) == [[len(known.catalog) + 2]]
    assert cli.json("catalog events.csv --min-magnitude 12")["events"] == 0
    assert cli.run("catalog events.csv").stdout.split()[:2] == ["events", str(len(known.catalog))]


def test_reader_options_settle_an_awkward_file(cli):
    Path("odd.csv").write_text("when,lon,lat,depth,size\n03/04/2011 09:30,140,36,900,5.1\n")
    reading = "--column time=when --column magnitude=5 --depth-unit m --time-zone Asia/Tokyo"
    assert "--date-order" in cli.error(f"catalog odd.csv {reading}")
    cli.json(f"catalog odd.csv {reading} --date-order dmy --event-type all --out clean.csv")
    event = pd.read_csv("clean.csv").iloc[0]
    assert pd.Timestamp(event["time"]) == pd.Timestamp("2011-04-03T00:30Z")
    assert (event["depth"], event["magnitude"]) == (0.9, 5.1)


def test_fit_gives_the_librarys_model(cli, known):
    result = cli.json(f"fit events.csv {TRAINING} --model CS-1:1 --out fitted.nc")
    assert result["events"] == len(known.model.catalog)
    assert (result["iterations"], result["converged"]) == (known.model.iterations, True)
    assert result["theta"] is None
    assert result["fit_seconds"] > 0
    found, expected = fx.load_model("fitted.nc").events, known.model.events
    pd.testing.assert_series_equal(found["offspring"], expected["offspring"])


def test_fit_takes_a_polygon_history_and_settings(cli, known):
    region = fx.Region.polygon([(0, 0), (6, 0), (6, 6), (3, 6)])
    Path("region.geojson").write_text(region.to_json())
    start = START + pd.Timedelta(days=100)
    result = cli.json(
        f"fit events.csv --region region.geojson --start {start} --end {SPLIT} --min-magnitude 4 "
        "--model VN-2:1 --theta -30 --units km --history --pairs exact --tolerance 0.01 "
        "--option bandwidth=0.4 --out fitted.nc"
    )
    chosen = known.catalog.select(region=region, start=start, end=SPLIT)
    settings = {"theta": -30, "units": "km", "pairs": "exact", "tolerance": 0.01, "bandwidth": 0.4}
    expected = fx.fit(chosen, "VN-2:1", history=fx.read_catalog("events.csv"), **settings)
    assert (result["theta"], result["units"]) == (expected.theta, "km")
    found = fx.load_model("fitted.nc").events
    pd.testing.assert_series_equal(found["offspring"], expected.events["offspring"])


def test_the_default_model_is_auto(cli):
    assert cli.json(f"fit events.csv {TRAINING} --out fitted.nc")["model"] == "auto"


def test_a_fit_that_stops_early_warns_plainly(cli):
    line = f"fit events.csv {TRAINING} --model CS-1:1 --max-iterations 1 --out fitted.nc"
    done = cli.run(f"{line} --json --quiet")
    assert json.loads(done.stdout)["converged"] is False
    assert "converge" in done.stderr
    assert all(line.startswith("Warning: ") for line in done.stderr.splitlines())


@pytest.mark.parametrize(
    ("options", "settings"),
    [
        ("", {"kind": "expected"}),
        ("--kind start-of-day", {"kind": "start-of-day"}),
        ("--horizon 7 --cell-size 0.5", {"horizon": 7, "cell_size": 0.5}),
    ],
)
def test_forecast_and_score_give_the_librarys_numbers(cli, known, options, settings):
    events = f"events.csv --covered /{END}"
    made = cli.json(f"forecast model.nc {events} {LATER} {options} --out forecast.nc")
    forecast = known.model.forecast(known.catalog, SPLIT, END, **settings)
    xr.testing.assert_allclose(fx.load_forecast("forecast.nc"), forecast)
    xr.testing.assert_allclose(
        xr.load_dataset("forecast.nc")["rate"].variable, forecast["rate"].variable
    )
    result, expected = cli.json(f"score forecast.nc {events}"), fx.score(forecast, known.catalog)
    assert result["events"] == len(known.catalog.between(SPLIT, END))
    assert result.pop("warnings") == []
    assert result == pytest.approx({name: getattr(expected, name) for name in result})
    assert {"partial_auc", "log_likelihood_per_event"} < result.keys()
    assert made["expected_events"] == pytest.approx(result["expected_events"])


def test_compare_favours_the_model_over_a_flat_forecast(cli, known):
    forecast = known.model.forecast(known.catalog, SPLIT, END)
    fx.save_forecast(forecast, "a.nc")
    fx.save_forecast(forecast.assign(rate=0 * forecast["rate"] + forecast["rate"].mean()), "b.nc")
    result = cli.json("compare a.nc b.nc events.csv --method paper --samples 500 --seed 3")
    assert result["unknown_days"] == 6  # The file's last event is that long before the end.
    assert "--covered" in cli.error("compare a.nc b.nc events.csv")
    by_blocks = cli.json(f"compare a.nc b.nc events.csv --covered /{END}")
    assert result["p_value"] < min(0.001, by_blocks["p_value"])
    assert 0 < result["gain_interval"][0] < result["gain_per_event"]


def test_likelihood_gives_the_librarys_numbers(cli, known):
    other = fx.fit(known.model.catalog, "VN-1:1")
    other.save("other.nc")
    # An interval needs several blocks of time.
    longer = synthetic_catalog(1).between(START, end := END + pd.Timedelta(days=60))
    longer.save("longer.csv")
    period = f"--start {SPLIT} --end {end} --covered /{end}"
    result = cli.json(f"likelihood model.nc longer.csv {period} --against other.nc")
    ours, theirs = (model.likelihood(longer, SPLIT, end) for model in (known.model, other))
    for name in ("events", "temporal", "spatial", "total"):
        assert result[name] == pytest.approx(getattr(ours, name))
    assert result["gain_per_event"] == pytest.approx((ours.total - theirs.total) / ours.events)
    assert result["gain_interval"][0] < result["gain_per_event"] < result["gain_interval"][1]
    plane = cli.json(f"likelihood model.nc events.csv {LATER} --covered /{END} --whole-plane")
    assert (
        plane["total"] == known.model.likelihood(known.catalog, SPLIT, END, whole_plane=True).total
    )


def test_simulate_follows_its_seed(cli):
    line = f"simulate model.nc {LATER} --max-magnitude 5 --history-file events.csv"
    for name, seed in [("a", 1), ("b", 1), ("c", 2)]:
        result = cli.json(f"{line} --seed {seed} --out {name}.csv")
    assert Path("a.csv").read_text() == Path("b.csv").read_text() != Path("c.csv").read_text()
    drawn = fx.read_catalog("c.csv")
    assert len(drawn.between(SPLIT, END)) == result["events"] > 0
    assert drawn.magnitude.max() <= 5


def test_download_asks_the_given_service_for_the_selection(cli):
    queries = []

    class Service(BaseHTTPRequestHandler):
        def do_GET(self):
            queries.append(dict(parse_qsl(urlsplit(self.path).query)))
            self.send_response(200)
            self.end_headers()
            self.wfile.write(
                b"#EventID|Time|Latitude|Longitude|Depth/km|Author|Catalog|Contributor|"
                b"ContributorID|MagType|Magnitude|MagAuthor|EventLocationName\n"
                b"a|2020-01-05T01:02:03|1.5|2.5|10|||||mb|4.6||\n"
            )

    selection = "--region 2,3,1,2 --start 2020-01-01 --end 2020-02-01 --min-magnitude 4.5"
    with HTTPServer(("127.0.0.1", 0), Service) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        service = f"http://127.0.0.1:{server.server_port}/fdsnws/event/1/"
        result = cli.json(f"download {selection} --service {service} --timeout 60 --out got.csv")
        server.shutdown()
    assert result["events"] == 1
    # Asked a little wider, since some services filter on unrounded magnitudes.
    assert float(queries[-1]["minmagnitude"]) == pytest.approx(4.44, abs=1e-3)
    assert fx.read_catalog("got.csv").magnitude.tolist() == [4.6]


def test_reproduce_hands_on_its_options(cli, monkeypatch):
    calls = []
    module = SimpleNamespace(reproduce=lambda out, **options: calls.append((out, options)))
    monkeypatch.setitem(sys.modules, "flexetas.book.reproduce", module)
    cli.json("reproduce")
    cli.json("reproduce --only a --only b --scheduler serial --out there --quiet")
    assert calls == [
        (Path("book/results"), {"parts": None, "scheduler": None, "progress": False}),
        (Path("there"), {"parts": ["a", "b"], "scheduler": "serial", "progress": False}),
    ]


FIT = f"fit events.csv {TRAINING} --model CS-1:1 --out out.nc"
FORECAST = f"forecast model.nc events.csv {LATER} --out out.nc"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("catalog missing.csv", "does not exist"),
        ("catalog model.nc", "model.nc"),
        ("catalog events.csv --region 1,2,3", "WEST,EAST,SOUTH,NORTH"),
        ("catalog events.csv --region 1,2,4,3", "south < north"),
        ("catalog events.csv --region events.csv", "GeoJSON"),
        ("catalog events.csv --start 03/04/2011", "year first"),
        ("catalog events.csv --min-magnitude nan", "not a number"),
        ("catalog events.csv --column magnitude", "NAME=HEADER"),
        ("catalog events.csv --out events.csv", "overwrite the input"),
        ("catalog events.csv --out events.csv/clean.csv", "not a folder"),
        ("catalog events.csv --out nowhere/../events.csv", "overwrite the input"),
        ("catalog events.csv --out model.nc", "is not a catalog"),
        (f"{FIT} --model VX-2:1", "no model called"),
        (f"{FIT} --theta north", "principal-axis"),
        (f"{FIT} --min-magnitude 11", "events"),
        (f"{FIT} --option bandwith=1", "bandwith"),
        (f"{FIT} --option bandwidth=wide", "bandwidth"),
        (f"{FIT} --option model=etas", "not set with --option"),
        (f"{FORECAST} --end {START}", "is empty"),
        (f"{FORECAST} --horizon 0", "above 0"),
        (f"{FORECAST} --cell-size 1e-5", "cell"),
        (f"{FORECAST} --cell-size 0.01 --end 9000-01-01", "period"),
        (f"forecast events.csv events.csv {LATER} --out out.nc", "events.csv"),
        ("score model.nc events.csv", "forecast"),
        ("likelihood model.nc events.csv --start 1900-01-01 --end 1901-01-01", "event"),
        ("study chile", "chile-a"),
        ("study events.csv", "--region"),
    ],
)
def test_bad_input_exits_with_2_and_names_the_cause(cli, line, cause):
    assert cause in cli.error(line)
    assert sorted(file.name for file in Path().iterdir()) == ["events.csv", "model.nc"]


def test_an_output_is_checked_before_the_work(cli, monkeypatch):
    monkeypatch.setattr(fx, "read_catalog", pytest.fail)
    Path("real.csv").write_text("time,lon,lat,mag\n2001-01-01,1,2,3\n")
    Path("scores.csv").hardlink_to("events.csv")
    assert "is not a model" in cli.error(f"{FIT} --out real.csv")
    assert "not simulated" in cli.error(f"simulate model.nc {LATER} --out real.csv")
    assert "is not a CSEP" in cli.error(f"export model.nc events.csv {LATER} --out real.csv")
    assert "overwrite the input" in cli.error("catalog events.csv --out scores.csv")
    periods = f"--train-start {START} --train-end {SPLIT} --forecast-end {END}"
    line = f"study scores.csv --region 0,6,0,6 --min-magnitude 4 {periods} --out ."
    assert "overwrite the input" in cli.error(line)


def test_a_log_gets_no_progress_bars(cli):
    assert cli.run(FORECAST).stderr == ""
    assert cli.json(f"export model.nc events.csv {LATER} --cell-size 1 --out a.dat --quiet")


def test_a_catalog_may_be_several_files_and_none_is_an_output(cli, known):
    known.catalog.between(START, SPLIT).save("parts/1.csv")
    known.catalog.between(SPLIT, END).save("parts/2.csv")
    whole = cli.json(f"likelihood model.nc events.csv {LATER}")
    for files in ("parts", "'parts/*.csv'", "parts/1.csv parts/2.csv"):
        assert cli.json(f"likelihood model.nc {files} {LATER}") == whole
    line = f"simulate model.nc {LATER} --history-file parts --out parts/2.csv"
    assert "overwrite the input" in cli.error(line)


def test_the_regions_file_is_an_input(cli):
    Path("zone.csv").write_text("0,0\n6,0\n6,6\n")
    assert "overwrite the input" in cli.error("catalog events.csv --region zone.csv --out zone.csv")
