"""Each format, in invented files and in the public samples."""

import io
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest

import flexetas as fx
from tests.catalogs.made_up import EXPECTED, TEXT, assert_expected


@pytest.mark.parametrize(
    ("name", "format", "time", "values"),
    [
        ("fdsn_text.txt", "FDSN text", "2012-04-11T08:38:37", (93.0144, 2.2376, 26.3, 8.6)),
        ("quakeml_emsc.xml", "QuakeML", "2012-04-04T14:21:42.3", (79.689, 41.818, 1, 4.4)),
        ("zmap.txt", "ZMAP", "2012-04-04T14:21:42.3", (79.689, 41.818, 1, 4.4)),
        ("gcmt.ndk", "GCMT ndk", "2013-03-01T03:29:48.7", (144.22, 21.86, 152.1, 5.47)),
        ("csep.csv", "CSEP CSV", "1986-01-06T19:52:42.88", (-121.4566667, 37.0103333, 8.9, 3.7)),
        ("horus.txt", "delimited table", "2017-04-22T04:42:58.06", (13.0005, 42.9043, 11.1, 1.03)),
        ("horus.txt", "delimited table", "2020-09-22T11:01:04.29", (14.0108, 41.615, 6.1, 1.06)),
    ],
)
def test_public_samples(data_folder, name, format, time, values):
    catalog = fx.read_catalog(data_folder.parent / "formats" / name)
    assert (catalog.account.format, catalog.account.left_out) == (format, {})
    event = catalog[catalog.time == np.datetime64(time)].table.iloc[0, 1:5]
    assert tuple(event) == pytest.approx(values, abs=1e-9)


def test_a_sample_without_earthquakes_says_why(data_folder):
    with pytest.raises(fx.InputError, match=r"no usable earthquake.*quarry blast: 1.*quarry: 1"):
        fx.read_catalog(data_folder.parent / "formats" / "quakeml_usgs.xml")


def test_a_lost_ndk_line_costs_one_event(data_folder):
    lines = (data_folder.parent / "formats" / "gcmt.ndk").read_text().splitlines()
    with pytest.warns(fx.FlexetasWarning, match=r"ndk record: 1 \(line 6\)"):
        assert len(fx.read_catalog(io.StringIO("\n".join(lines[:8] + lines[9:])))) == 5


@pytest.fixture(scope="module")
def obspy_catalog():
    from obspy import UTCDateTime
    from obspy.core.event import Catalog, Event, Magnitude, Origin

    events = []
    for time, longitude, latitude, depth, magnitude in EXPECTED.itertuples(index=False):
        when = UTCDateTime(str(time))
        origin = Origin(time=when, longitude=longitude, latitude=latitude, depth=depth * 1000)
        size = Magnitude(mag=magnitude, magnitude_type="ML", origin_id=origin.resource_id)
        event = Event(
            origins=[Origin(time=when + 5, longitude=0, latitude=0), origin],
            magnitudes=[Magnitude(mag=1), size],
            event_type="not reported",
        )
        event.preferred_origin_id, event.preferred_magnitude_id = (
            origin.resource_id,
            size.resource_id,
        )
        events.append(event)
    return Catalog(events)


def test_obspy_catalog(obspy_catalog):
    assert_expected(fx.read_catalog(obspy_catalog))


@pytest.mark.parametrize("format", ["QUAKEML", "ZMAP", "SCML"])
def test_files_written_by_obspy(obspy_catalog, tmp_path, format):
    obspy_catalog.write(str(tmp_path / "events"), format=format)
    assert_expected(fx.read_catalog(tmp_path / "events"))


def test_quakeml_accounts_for_an_event_without_an_origin(obspy_catalog):
    obspy_catalog.write(buffer := io.BytesIO(), format="QUAKEML")
    content = buffer.getvalue().replace(b"</eventP", b'<event publicID="x"/></eventP')
    with pytest.warns(fx.FlexetasWarning, match=r"no time: 1 \(event 4\)"):
        assert_expected(fx.read_catalog(io.BytesIO(content)))
    with pytest.raises(fx.InputError, match="cut off"):
        fx.read_catalog(io.BytesIO(content[:-200]))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_xml_entities_are_not_expanded(tmp_path, encoding):
    (tmp_path / "other.txt").write_text("4.5")
    for entity in ('"4.5"', f'SYSTEM "{(tmp_path / "other.txt").as_uri()}"'):
        text = f"<!DOCTYPE quakeml [<!ENTITY m {entity}>]><quakeml><event>&m;</event></quakeml>"
        with pytest.raises(fx.InputError, match="entities"):
            fx.read_catalog(io.BytesIO(text.encode(encoding)))


def test_pycsep_catalog_and_its_file(tmp_path):
    from csep.core.catalogs import CSEPCatalog

    milliseconds = EXPECTED["time"].to_numpy("datetime64[ms]").astype(int)
    columns = [EXPECTED[name] for name in ("latitude", "longitude", "depth", "magnitude")]
    catalog = CSEPCatalog(data=list(zip("abc", milliseconds, *columns, strict=True)))
    assert_expected(fx.read_catalog(catalog))
    catalog.write_json(tmp_path / "csep.json")
    assert_expected(fx.read_catalog(tmp_path / "csep.json"))
    for header in (True, False):
        catalog.write_ascii(tmp_path / "csep.csv", write_header=header)
        assert_expected(fx.read_catalog(tmp_path / "csep.csv"))


def test_data_frames():
    assert_expected(fx.read_catalog(EXPECTED.iloc[::-1]))
    assert_expected(fx.read_catalog(EXPECTED.astype({"magnitude": "float32", "depth": "Float64"})))
    indexed = EXPECTED.set_index("time").tz_localize("UTC").tz_convert("Asia/Tokyo")
    assert_expected(fx.read_catalog(indexed))
    assert_expected(fx.read_catalog(indexed.rename_axis(None)))


def test_isc_rows_give_their_first_magnitude():
    header = "EVENTID,DATE,TIME,LAT,LON,DEPTH,DEPFIX,AUTHOR,TYPE,MAG\n"
    lines = [
        f"{n},{time.date()},{time.time()},{y},{x},{depth},,AAA,mb,{size}{',BBB,MS,7.7' * n}\n"
        for n, time, x, y, depth, size in EXPECTED.itertuples()
    ]
    catalog = fx.read_catalog(io.StringIO(header + "".join(lines)))
    assert_expected(catalog)
    assert set(catalog.table["magnitude_type"]) == {"mb"}


def test_geojson():
    features = [
        {
            "properties": {"mag": magnitude, "time": time.value // 10**6, "type": "earthquake"},
            "geometry": {"type": "Point", "coordinates": position},
        }
        for time, *position, magnitude in EXPECTED.itertuples(index=False)
    ]
    assert_expected(fx.read_catalog(io.StringIO(json.dumps({"features": features}))))


def test_workbooks(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "events.xlsx"
    book.active.append(["Notes on the data"])
    sheet = book.create_sheet("Events")
    for row in (["A title"], [], ["Date", "Time", "Lon", "Lat", "Depth", "Mag"]):
        sheet.append(row)
    for time, *values in EXPECTED.itertuples(index=False):
        sheet.append([time.date(), time.time(), *values])
    sheet.append([time.date(), time.time(), 1, 2, 3])
    book.save(path)
    with pytest.warns(fx.FlexetasWarning, match=r"no magnitude: 1 \(row 7\)"):
        assert_expected(fx.read_catalog(path))
    pasted = book.create_sheet("Pasted")
    for line in TEXT.splitlines():
        pasted.append([line])
    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.raises(fx.InputError, match="--sheet"):
        fx.read_catalog(path)
    assert_expected(fx.read_catalog(path, sheet="pasted"))


def test_ndk_agrees_with_obspy(data_folder):
    import obspy

    path = data_folder.parent / "formats" / "gcmt.ndk"
    theirs = fx.read_catalog(obspy.read_events(str(path))).table
    pd.testing.assert_frame_equal(fx.read_catalog(path).table, theirs)


def test_ndk_with_a_second_of_sixty_and_fields_that_touch():
    record = [
        "PDE  1999/12/31 23:59:60.0 -20.10 -178.20 600.0 5.5 0.0 SOMEWHERE",
        "C199912312359A   B: 10   20  40 S:  0    0   0 M:  0    0   0 CMT: 1 BOXHD:  2.0",
        "CENTROID:     -2.5 0.1 -20.25 0.01-178.50 0.01 612.3  0.7 FREE O-00000000000000",
        "25  1.000 0.010 -1.000 0.010  0.000 0.010  0.000 0.010  0.000 0.010  0.000 0.010",
        "V10   1.259 90   0   0.000  0  90  -1.259  0   0   1.259  90 45   90 270 45   90",
    ]
    event = fx.read_catalog(io.StringIO("\n".join(record))).table.iloc[0, :5]
    assert tuple(event) == (pd.Timestamp("1999-12-31T23:59:57.5"), -178.5, -20.25, 612.3, 6.0)


def test_a_rejected_origin_is_left_out_or_passed_over(obspy_catalog):
    events = obspy_catalog.copy()
    events[0].origins[1].evaluation_status = "rejected"
    events[1].origins[0].evaluation_status = "rejected"
    events[1].preferred_origin_id = None
    events.write(buffer := io.BytesIO(), format="QUAKEML")
    for source in (events, io.BytesIO(buffer.getvalue())):
        catalog = fx.read_catalog(source)
        assert catalog.account.left_out == {"event type rejected origin": 1}
        assert list(catalog.longitude) == list(EXPECTED["longitude"][1:])


def test_a_bulletin_gives_the_prime_origins_own_magnitude_and_a_steady_id(tmp_path):
    origin = (
        "2009/08/07 06:05:{}               {}   30.5000                  15.0{:>41} {}        {}"
    )
    lines = [
        "DATA_TYPE BULLETIN IMS1.0:short",
        "A bulletin",
        "Event   123456 Somewhere",
        "",
        "   Date       Time        Err   RMS Latitude Longitude  Smaj  Smin  Az Depth",
        origin.format("01.00", "40.1000", "uk", "ONE", "0000001"),
        origin.format("04.00", "40.2000", "ke", "TWO", "0000002"),
        " (#PRIME)",
        "",
        "Magnitude  Err Nsta Author      OrigID",
        "ML     3.3          ONE        0000001",
        "mb     4.4          TWO        0000002",
        "",
        "STOP",
    ]
    (path := tmp_path / "bulletin.txt").write_text("\n".join(lines))
    (event,) = fx.read_catalog(path).table.itertuples()
    assert (event.latitude, event.magnitude, event.id) == (40.2, 4.4, "123456")


def test_with_no_preferred_magnitude_quakeml_gives_that_of_the_origin():
    magnitudes = "".join(
        f"<magnitude><mag><value>{value}</value></mag><originID>{origin}</originID></magnitude>"
        for value, origin in ((3.3, "other"), (4.4, "own"))
    )
    place = "<longitude><value>1</value></longitude><latitude><value>2</value></latitude>"
    origin = f'<origin publicID="own"><time><value>2020-01-02T03:04Z</value></time>{place}</origin>'
    content = f"<quakeml><event>{origin}{magnitudes}</event></quakeml>"
    assert fx.read_catalog(io.StringIO(content)).magnitude[0] == 4.4
