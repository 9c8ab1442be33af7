"""Downloads from local servers with the habits of GeoNet, SeisComP and SCEDC."""

import io

import numpy as np
import pandas as pd
import pytest

import flexetas as fx
from tests.catalogs.fdsn_server import GeoNet, Scedc, SeisComP
from tests.catalogs.made_up import random_table

pytestmark = pytest.mark.filterwarnings("error::flexetas.FlexetasWarning")
PERIOD = {"start": "2020-01-01", "end": "2021-01-01"}
BOX = fx.Region.box(10, 14, 40, 44)


@pytest.fixture
def download(monkeypatch, tmp_path):
    monkeypatch.setenv("no_proxy", "127.0.0.1")

    def run(centre, region=BOX, **selection):
        path = tmp_path / "a.csv"
        with centre:
            return fx.download_catalog(
                path, region=region, service=centre.url, **PERIOD, **selection
            )

    return run


def assert_same(catalog, table, **selection):
    expected = fx.Catalog(table, **PERIOD, **selection).table.iloc[:, :5]
    assert len(expected) > 0
    pd.testing.assert_frame_equal(catalog.table.iloc[:, :5], expected)


def test_geonet_gives_the_whole_lowest_bin_and_the_deepest_events(download):
    table = random_table(5_000)
    table.loc[:20, ["depth", "magnitude"]] = 40.04, 4.0
    selection = {"min_magnitude": 3.2, "max_depth": 40}
    catalog = download(GeoNet(table), **selection)
    assert_same(catalog, GeoNet.printed(table), **selection)
    b = fx.b_value(catalog, threshold=3.2)
    assert abs(b.value - 1) < 2 * b.standard_error


def test_geonet_types_that_are_no_earthquakes_are_counted(download):
    others = [
        "duplicate",
        "not locatable",
        "outside of network interest",
        "volcanic tremor",
        "lahar",
        "bomb detonation",
        "calving",
        "moving aircraft",
    ]
    table = random_table(55).assign(type=[*others, "earthquake", "volcano-tectonic", ""] * 5)
    catalog = download(GeoNet(table))
    assert catalog.account.left_out == {f"event type {name}": 5 for name in others}
    assert len(catalog) == 15


@pytest.mark.parametrize(
    "sides", [(-180, 180), (165, 190), (-180, -170), (-180, 100), (-20, 20), (-20, 0), (60, 360)]
)
def test_geonet_boxes_across_the_date_line_and_greenwich(download, sides):
    table = random_table(144).assign(longitude=np.linspace(-177.5, 180, 144))
    region = fx.Region.box(*sides, -90, 90)
    assert_same(download(GeoNet(table), region), GeoNet.printed(table), region=region)


@pytest.mark.parametrize("has_type_column", [True, False])
@pytest.mark.parametrize(
    "types", [["", ""], ["", "earthquake"], ["induced or triggered event", ""]]
)
def test_seiscomp_keeps_events_with_no_type_and_needs_no_retry(download, types, has_type_column):
    table = random_table(30).round({"magnitude": 2}).assign(type=[*types, "quarry blast"] * 10)
    centre = SeisComP(table)
    centre.has_type_column = has_type_column
    assert_same(download(centre), table[table["type"] != "quarry blast"])
    assert [query["format"] for query in centre.queries].count("csv") == 1


def test_seiscomp_with_no_events_says_so(download):
    with pytest.raises(fx.InputError, match="no earthquakes"):
        download(SeisComP(random_table(5)), min_magnitude=9)


def test_scedc_replies_and_files_saved_from_them(download):
    table = random_table(30).round({"magnitude": 2}).assign(type=["earthquake", "blast"] * 15)
    centre = Scedc(table)
    assert_same(download(centre), table[::2])
    _, saved = centre.answer({"starttime": "2020", "endtime": "2021", "format": "text"})
    assert_same(fx.read_catalog(io.StringIO(saved)), table[::2])


def test_metres_under_a_header_of_kilometres_are_converted(download):
    table = random_table(30).round({"magnitude": 2})
    with pytest.warns(fx.FlexetasWarning, match="metres"):
        assert_same(download(SeisComP(table.assign(depth=table["depth"] * 1000))), table)
