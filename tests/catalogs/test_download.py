"""Downloads and the cache, against a local server."""

import base64
import hashlib
import json
import warnings
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import flexetas as fx
from flexetas.catalogs import sources
from flexetas.catalogs.download import service
from flexetas.catalogs.download.fetch import download_event
from tests.catalogs.fdsn_server import Centre
from tests.catalogs.made_up import random_table

REGION = fx.Region.box(178, -178, 40, 44)
PERIOD = {"start": "2020-01-01", "end": "2021-01-01"}


@pytest.fixture
def centre(monkeypatch, tmp_path):
    monkeypatch.delenv("FLEXETAS_OFFLINE", raising=False)
    table = random_table(300, west=178).round({"magnitude": 1})
    table["type"] = ["quarry blast", *["earthquake"] * 9] * 30
    # One event where the first split falls, and one at the end, which is not in the period.
    table.loc[[151, 299], "time"] = np.array(["2020-07-02", "2021-01-01"], "datetime64[us]")
    with Centre(table) as running:
        running.waits = []
        clock = SimpleNamespace(sleep=running.waits.append, monotonic=service.time.monotonic)
        monkeypatch.setattr(service, "time", clock)
        monkeypatch.setattr(sources, "CATALOG_SERVICE", running.url)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("FLEXETAS_CACHE", str(tmp_path / "cache"))
        monkeypatch.delenv("FLEXETAS_DATA", raising=False)
        yield running


def download(centre, path, **options):
    return fx.download_catalog(path, **{"region": REGION, "service": centre.url} | PERIOD | options)


def assert_whole(centre, path, **selection):
    earthquakes = centre.table[centre.table["type"] == "earthquake"]
    expected = fx.Catalog(earthquakes, **PERIOD, **selection).table.iloc[:, :5]
    pd.testing.assert_frame_equal(fx.read_catalog(path).table.iloc[:, :5], expected)


@pytest.mark.parametrize("refusal", [(400, "exceeds search limit"), (400, "No"), (413, "")])
def test_windows_are_split_past_the_cap(centre, tmp_path, refusal):
    centre.cap, centre.past_cap = 50, refusal
    download(centre, tmp_path / "a.csv")
    assert_whole(centre, tmp_path / "a.csv")


@pytest.mark.parametrize("slowness", [504, "silence"])
def test_a_window_that_takes_too_long_is_halved_and_never_repeated(centre, tmp_path, slowness):
    centre.cap, centre.past_cap = 100, (slowness, "Gateway Timeout")
    download(centre, tmp_path / "a.csv", timeout=1 if slowness == "silence" else 30)
    assert_whole(centre, tmp_path / "a.csv")
    whole_years = [query for query in centre.queries if query == centre.queries[0]]
    assert len(whole_years) == 1


@pytest.mark.parametrize("cap", [100, 37])
def test_a_centre_that_stops_at_its_cap_in_silence(centre, tmp_path, cap):
    centre.cap, centre.past_cap = cap, None
    download(centre, tmp_path / "a.csv", region=None)
    assert_whole(centre, tmp_path / "a.csv")


@pytest.mark.filterwarnings("ignore:.*with no type")
@pytest.mark.parametrize("reply", [(500, "Oops"), (200, "<html><body>Search form</body></html>")])
def test_text_is_tried_where_csv_fails(centre, tmp_path, reply):
    centre.failing["csv"] = reply
    download(centre, tmp_path / "a.csv")
    assert_whole(centre, tmp_path / "a.csv")
    assert [query["format"] for query in centre.queries].count("csv") == service.ATTEMPTS


def test_a_password_is_sent_and_never_kept(centre, tmp_path):
    address = centre.url.replace("//", "//name:sec%40ret@")
    download(centre, tmp_path / "a.csv", service=address)
    assert centre.logins == {f"Basic {base64.b64encode(b'name:sec@ret').decode()}"}
    assert "name:" not in (tmp_path / "a.csv.query.json").read_text()
    for wrong in (f"{address}/elsewhere", f"{address}/?a=b"):
        with pytest.raises(fx.InputError) as refusal:
            download(centre, tmp_path / "a.csv", service=wrong)
        assert "name:" not in str(refusal.value)


@pytest.mark.parametrize("format", ["text", "xml"])
def test_an_event_is_asked_for_by_its_id(centre, format):
    centre.formats, centre.aliases = {format}, {"other7": "ev7", "lost": 404, "gone": 409}
    for name in ("ev7", "other7", "smi:centre/fdsnws/event/1/query?eventId=ev7", "smi:a.b/ev7"):
        assert list(download_event(name, centre.url).time) == [centre.table["time"][7]]
    for name, message in (("nobody", "no event"), ("lost", "no event"), ("gone", "deleted")):
        with pytest.raises(fx.InputError, match=message):
            download_event(name, centre.url)


def test_the_query_and_its_date_are_recorded(centre, tmp_path):
    triangle = fx.Region.polygon([(178, 40), (182, 40), (178, 44)])
    selection = {"region": triangle, "min_magnitude": 3.2, "max_depth": 50}
    catalog = download(centre, tmp_path / "a.csv", **selection)
    assert_whole(centre, tmp_path / "a.csv", **selection)
    record = json.loads((tmp_path / "a.csv.query.json").read_text())
    assert record["service"] == f"{centre.url}/fdsnws/event/1/query"
    assert (record["events"], record["queries"][0]["minmagnitude"]) == (len(catalog), 3.2)
    assert abs(pd.Timestamp(record["retrieved"]) - pd.Timestamp.now("UTC")) < pd.Timedelta("1h")


@pytest.mark.parametrize("format", ["text", "xml"])
def test_other_centres(centre, tmp_path, format):
    centre.formats, centre.cap = {format}, 100
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        download(centre, tmp_path / "a.csv", service=f"{centre.url}/fdsnws/event/1/")
    assert any("with no type" in str(each.message) for each in said) == (format == "text")
    assert_whole(centre, tmp_path / "a.csv")


def test_a_centre_without_event_types_gets_a_warning(centre, tmp_path):
    centre.formats, centre.parameters = {"text"}, set()
    with pytest.warns(fx.FlexetasWarning, match="blasts"):
        assert len(download(centre, tmp_path / "a.csv")) == 299


def test_passing_faults_are_retried_with_back_off(centre, tmp_path):
    centre.faults = [429, 503, "html", "cut", None, "cut without length"]
    download(centre, tmp_path / "a.csv")
    assert_whole(centre, tmp_path / "a.csv")
    assert centre.waits == [7, 2, 4, 8, 1]


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (500, "status 500"),
        (504, "status 504"),
        (403, "status 403"),
        ("html", "web page"),
        ("cut", "cut off"),
        ("silence", "--timeout"),
        ("trickle", "--timeout"),
    ],
)
def test_a_lasting_fault_leaves_the_earlier_file(centre, tmp_path, fault, message):
    (tmp_path / "a.csv").write_text("earlier")
    centre.faults = [fault] * 20 if message == "--timeout" else [None, *[fault] * 20]
    with pytest.raises(fx.InputError, match=message):
        download(centre, tmp_path / "a.csv", timeout=0.2 if message == "--timeout" else 30)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a.csv": "earlier"}


@pytest.mark.parametrize("format", ["csv", "text"])
def test_no_match_is_said(centre, tmp_path, format):
    centre.formats = {format}
    with pytest.raises(fx.InputError, match="no earthquakes"):
        download(centre, tmp_path / "a.csv", min_magnitude=9)


def test_service_addresses():
    assert service.query_url("usgs") == "https://earthquake.usgs.gov/fdsnws/event/1/query"
    with pytest.raises(fx.InputError, match="Unknown service"):
        service.query_url("nowhere")


def test_catalogs_come_from_the_data_folder_else_from_one_download(centre, tmp_path, monkeypatch):
    query = "a.csv", REGION, *PERIOD.values()
    centre.faults = ["html"] * 10
    with pytest.raises(fx.InputError, match="FLEXETAS_DATA"):
        sources.find_catalog(*query, 3)
    assert not list(sources.cache_folder().iterdir())
    path = sources.find_catalog(*query, 3)
    assert_whole(centre, path)
    centre.queries.clear()
    assert (sources.find_catalog(*query, 3), centre.queries) == (path, [])
    assert sources.find_catalog(*query, 3.5) != path
    (tmp_path / "a.csv").touch()
    monkeypatch.setenv("FLEXETAS_DATA", str(tmp_path))
    assert sources.find_catalog(*query, 3) == tmp_path / "a.csv"


def test_a_period_that_has_not_ended_is_fetched_again(centre):
    query = "a.csv", REGION, "2020-01-01", "2200-01-01", 3
    whole, centre.table = centre.table, centre.table[:100]
    assert len(fx.read_catalog(sources.find_catalog(*query))) == 90
    centre.table = whole
    assert len(fx.read_catalog(sources.find_catalog(*query))) == 270


def test_a_pinned_file_is_kept_only_with_its_checksum(centre):
    pin = "b.json", f"{centre.url}/b.json", hashlib.sha256(b"right").hexdigest()
    centre.files["/b.json"] = "wrong"
    with pytest.raises(fx.InputError, match="checksum"):
        sources.pinned_file(*pin)
    assert not list(sources.cache_folder().iterdir())
    centre.files["/b.json"] = "right"
    assert sources.pinned_file(*pin).read_text() == "right"


def test_the_pinned_checksum_is_that_of_the_real_boundaries(data_folder):
    content = (data_folder / sources.BOUNDARIES).read_bytes()
    assert hashlib.sha256(content).hexdigest() == sources.BOUNDARIES_SHA256
