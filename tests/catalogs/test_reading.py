"""Files as people save them give the same catalog, or a message with the option that is needed."""

import bz2
import gzip
import io
import lzma
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import flexetas as fx
from flexetas.catalogs.reading import opening, rows
from tests.catalogs.made_up import EXPECTED, HEADER, ROWS, TEXT, assert_expected, random_table

pytestmark = pytest.mark.filterwarnings("error")
TABLE = pd.read_csv(io.StringIO(TEXT))


def read(content, **options):
    content = content.encode() if isinstance(content, str) else content
    return fx.read_catalog(io.BytesIO(content), **options)


def zipped(text):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("events.csv", text)
    return buffer.getvalue()


def with_header(header):
    return EXPECTED.to_csv(index=False, header=header.split(","))


SAVED = {
    "clean": TEXT,
    "newest first": "\n".join([HEADER, *ROWS[::-1]]),
    "semicolons and decimal commas": TABLE.to_csv(index=False, sep=";", decimal=","),
    "quoted decimal commas": TABLE.to_csv(index=False, decimal=","),
    "tabs": TABLE.to_csv(index=False, sep="\t"),
    "bars": TABLE.to_csv(index=False, sep="|"),
    "spaces": EXPECTED.to_string(index=False),
    "all quoted": TABLE.to_csv(index=False, quoting=1),
    "index column": TABLE.to_csv(),
    "columns reversed": TABLE.iloc[:, ::-1].to_csv(index=False),
    "upper case": TEXT.upper(),
    "padded": TEXT.replace(",", " , "),
    "space after commas": TEXT.replace(",", ", "),
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.encode("utf-16"),
    "utf-16 unmarked": TEXT.encode("utf-16-be"),
    "windows": TEXT.replace("\n", "\r\n").encode("cp1252"),
    "old mac": TEXT.replace("\n", "\r"),
    "titles": 'Catalog of Chile, 2011\n"by time, latitude and longitude\n\n' + TEXT,
    "excel's hint": "sep=,\n" + TEXT,
    "comments": f"# made today\n#{HEADER}\n# none missing\n" + "\n".join(ROWS),
    "empty rows": TEXT.replace("\n", "\n\n,,,,,,,,,,\n  \n"),
    "trailing separators": TEXT.replace("\n", ",,\n"),
    "trailing separators in rows": ",\n".join([f"{HEADER}\n{ROWS[0]}", *ROWS[1:], ""]),
    "line break in a cell": TEXT.replace("Off shore", "Off\nshore"),
    "inch mark": TEXT.replace('"Off shore"', '5" off'),
    "stray quotes that pair off": TEXT.replace('"Off shore"', '5" off').replace(
        "off,earthquake,", 'off,earthquake,"'
    ),
    "unclosed quote": TEXT.replace('"Off shore"', '"Off shore'),
    "one quoted column": "\n".join('"' + r.replace('"', '""') + '"' for r in [HEADER, *ROWS]),
    "typographic minus": TEXT.replace(",-", ",−"),
    "other negatives": TEXT.replace("-30.25,-71.5", "(30.25),71.5-"),
    "full-width digits": TEXT.replace("-30.25", "－３０．２５"),
    "ids like comments": EXPECTED.rename(index=lambda n: f"#{n}").to_csv(index_label="id"),
    "hemispheres": TEXT.replace("-30.25,-71.5", "30°15'S,71.5 W"),
    "longitudes to 360": TABLE.assign(longitude=TABLE.longitude + 360).to_csv(index=False),
    "units in headers": with_header("Origin Time (UTC),Lon [°],LAT_deg,Depth/km,Mw"),
    "spanish": with_header("Fecha,Longitud,Latitud,Profundidad,Magnitud"),
    "metres": EXPECTED.assign(depth=EXPECTED.depth * 1000).to_csv().replace("depth", "depth_m"),
    "row of units": EXPECTED.assign(depth=EXPECTED.depth * 1000)
    .to_csv(index=False)
    .replace("\n", "\nUTC,deg,deg,m,\n", 1),
    "row names of R": EXPECTED.rename(index=lambda n: str(n + 1)).to_csv(
        sep=" ", quoting=1, index_label=False
    ),
    "gzip": gzip.compress(TEXT.encode()),
    "bzip2": bz2.compress(TEXT.encode()),
    "xz": lzma.compress(TEXT.encode()),
    "zip": zipped(TEXT),
}


@pytest.mark.parametrize("name", SAVED)
def test_ways_of_saving_give_the_same_catalog(name):
    catalog = read(SAVED[name])
    assert_expected(catalog)
    assert (catalog.account.read, catalog.account.left_out) == (3, {})


@pytest.mark.parametrize(("place", "encoding"), [("Peñón", "cp1252"), ("トカラ列島近海", "cp932")])
def test_place_names_survive_other_encodings(place, encoding):
    content = TEXT.replace("Peñón, Sur", place).encode(encoding)
    assert read(content).table["place"][0] == place


def test_broken_rows_are_named_by_line():
    lines = [
        *("A title", HEADER, ROWS[0].replace("Sur", "\nSur"), ""),
        ROWS[1].replace(",4,", ",,"),
        ROWS[1].replace(",4,", ",NaN,"),
        ROWS[1].replace("-31.125", ""),
        ROWS[1].replace("-31.125", "north"),
        ROWS[1].replace("03-25", "02-30"),
        ROWS[1].replace(",4,", ",4,5,"),
        ROWS[1].replace(",4,", ",-999,"),
        ROWS[1].replace("earthquake", "quarry blast").replace("xx2", "xx9"),
        *(ROWS[1], ROWS[1], ROWS[2], ROWS[2][:50]),
    ]
    with pytest.warns(fx.FlexetasWarning, match=r"no magnitude: 2 \(lines 6, 7\)"):
        catalog = read("\n".join(lines))
    assert_expected(catalog)
    assert catalog.account.lines == {
        "no magnitude": (6, 7),
        "no latitude": (8,),
        "unreadable latitude": (9,),
        "unreadable time": (10,),
        "more cells than the header": (11,),
        "impossible magnitude": (12,),
        "event type quarry blast": (13,),
        "duplicate": (14,),
        "cut off": (17,),
    }
    account = catalog.select(min_magnitude=5).account
    assert (account.read, account.kept) == (13, 1)
    assert account.to_dict()["left_out"]["below the minimum magnitude"] == 2


def test_joined_downloads_give_each_event_once_in_its_latest_revision():
    older = TEXT.replace("2012-", "2011-").replace(",6.1,", ",5.9,").replace("24.120", "25.000")
    for joined in (TEXT + "\ufeff" + older, older + TEXT):
        catalog = read(joined)
        assert_expected(catalog)
        assert catalog.account.left_out == {"duplicate": 3}
    assert_expected(read(EXPECTED.to_csv(index=False) * 2))


def test_ids_that_only_count_rows_do_not_merge_events():
    assert_expected(read(EXPECTED.assign(id=[1, 2, 1]).to_csv(index=False)))


def test_one_id_in_two_places_is_two_events():
    both = EXPECTED.assign(id=["a", "a", "b"], time=EXPECTED.time[0], longitude=[121.5, 148.9, 0])
    assert len(read(both.to_csv(index=False))) == 3


def test_events_at_one_time_keep_their_order():
    table = random_table(1000).round({"magnitude": 1})
    table["time"] = table["time"].dt.floor("D")
    for rows_in_file in (table, table[::-1]):
        with pytest.warns(fx.FlexetasWarning, match="no time of day"):
            catalog = read(rows_in_file.to_csv(index=False))
        assert list(catalog.magnitude) == list(table["magnitude"])
    b = fx.b_value(catalog, 3, method="positive")
    assert abs(b.value - 1) < 2 * b.standard_error


def test_event_types_can_be_chosen():
    text = TEXT.replace('shore",earthquake', 'shore",explosion')
    assert len(read(text)) == 2
    assert len(read(text, event_types="all")) == 3
    assert list(read(text, event_types=["Explosion"]).magnitude) == [4.0]


def test_a_row_of_totals_is_reported_and_no_sign_of_metres():
    with pytest.warns(fx.FlexetasWarning, match=r"unreadable time: 1 \(line 5\)"):
        assert_expected(read(EXPECTED.to_csv(index=False) + "Total,-214.5,-90.9,1380,9.8\n"))


def test_a_magnitude_stored_just_short_passes_its_threshold():
    assert len(read(TEXT.replace(",4,", ",3.9999999,")).select(min_magnitude=4)) == 2


def test_depth_is_optional():
    assert np.isnan(read(EXPECTED.drop(columns="depth").to_csv()).depth).all()
    assert len(read(TEXT.replace(",110,", ",,")).select(max_depth=50)) == 3


@pytest.mark.parametrize("table", [EXPECTED.assign(depth=np.nan), EXPECTED.drop(columns="depth")])
def test_nothing_is_selected_by_a_column_that_is_missing(table):
    content = table.assign(CD=[18, 165, 92]).to_csv(index=False)
    with pytest.raises(fx.InputError, match=r"--column depth=HEADER.*CD"):
        read(content).select(min_magnitude=1).select(max_depth=40)
    assert len(read(content, columns={"depth": "CD"}).select(max_depth=40)) == 1
    assert len(read(content, columns={"depth": "none"}).select(max_depth=40)) == 3
    assert len(read(table.assign(parent=-1).to_csv(index=False)).select(max_depth=40)) == 3
    with pytest.raises(fx.InputError, match="--column event_type"):
        read(content, event_types="earthquake")


AMBIGUOUS = [
    (EXPECTED.assign(depth=EXPECTED.depth * 1000).to_csv(), "--depth-unit", {"depth_unit": "m"}),
    (
        EXPECTED.assign(depth=["29,500", "-1,200", "110,000"]).to_csv(),
        "--depth-unit",
        {"depth_unit": "m"},
    ),
    (
        EXPECTED.assign(ML=1.0).rename(columns={"magnitude": "Mw"}).to_csv(),
        "Several columns could be the magnitude",
        {"columns": {"magnitude": "mw"}},
    ),
    (
        with_header("time,lon,lat,depth,size"),
        "--column magnitude=",
        {"columns": {"magnitude": "size"}},
    ),
    (
        with_header("a,b,c,d,e"),
        "--column",
        {"columns": dict(zip(EXPECTED, "abcde", strict=True))},
    ),
    (
        EXPECTED.to_csv(index=False, header=False),
        "--column",
        {"columns": dict(zip(EXPECTED, range(1, 6), strict=True))},
    ),
]


@pytest.mark.parametrize(("text", "message", "options"), AMBIGUOUS, ids=range(len(AMBIGUOUS)))
def test_ambiguity_names_the_option_that_settles_it(text, message, options):
    with pytest.raises(fx.InputError, match=message):
        read(text)
    assert_expected(read(text, **options))


REFUSED = {
    "is empty": b"",
    "no events": HEADER,
    "web page": "<!DOCTYPE html><html><body>Busy</body></html>",
    "cut off or damaged": gzip.compress(TEXT.encode())[:-20],
    "not a text file": b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR" + bytes(range(256)),
    "No known format": "Dear colleague,\nthe catalog is attached.",
    "other columns than the first": TEXT + TEXT.replace("latitude,longitude", "longitude,latitude"),
    "impossible latitude": TEXT.replace(",-3", ",-13").replace(",-29", ",-129"),
    "Excel 2003": '<Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet"></Workbook>',
    "ISF": "DATA_TYPE EVENT IMS1.0\n1999/05/06 07:08:09.10  0.30  1.5  2.5\nmb 4.4\nSTOP\n",
    "holds kilometres": "time,magnitude,x(km),y(km),z(km)\n2020-01-02T03:04,1.1,2.5,-3.5,4.5",
    "'lon .km.' holds": "time,magnitude,lon (km),lat (km)\n2020-01-02T03:04,1.1,2.5,3.5",
    "'Easting' holds": "time,magnitude,Easting,Northing\n2020-01-02T03:04,1.1,25.5,35.5",
    "not QuakeML": "<kml><Document/></kml>",
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals_name_the_cause(message):
    with pytest.raises(fx.InputError, match=message):
        read(REFUSED[message])


def test_an_encoding_can_be_given():
    content = "Tarih;Saat;Enlem;Boylam;ML;Yer\n2020.10.30;14:51:24;37,9;26,7;6,6;Sığacık Körfezi\n"
    with pytest.raises(fx.InputError, match="--time-zone Europe/Istanbul"):
        read(content.encode("cp1254"))
    catalog = read(content.encode("cp1254"), encoding="cp1254", time_zone="Europe/Istanbul")
    assert catalog.table["Yer"][0] == "Sığacık Körfezi"
    assert catalog.time[0] == np.datetime64("2020-10-30T11:51:24")
    for wrong in ("utf-8", "no such"):
        with pytest.raises(fx.InputError, match="Check --encoding"):
            read(content.encode("cp1254"), encoding=wrong)


@pytest.mark.parametrize("header", ["Lat (°S),Lon (°W)", "Lat°S,Lon°W", "Lat (ºS),Lon (ºW)"])
def test_a_mistaken_encoding_never_loses_a_hemisphere(header):
    content = f"time,{header},mag\n2011-03-04T05:46,30.25,71.5,4\n".encode("cp1252")
    try:
        catalog = read(content)
    except fx.InputError as error:
        assert "--encoding" in str(error)
        catalog = read(content, encoding="cp1252")
    assert (catalog.longitude[0], catalog.latitude[0]) == (-71.5, -30.25)


def test_missing_files_and_folders(tmp_path):
    with pytest.raises(fx.InputError, match=r"absent\.csv.*no such file"):
        fx.read_catalog(tmp_path / "absent.csv")
    with pytest.raises(fx.InputError, match="folder"):
        fx.read_catalog(tmp_path)


def test_limits_are_enforced_before_parsing(monkeypatch):
    assert rows.MAX_ROWS >= 2_000_000
    with pytest.raises(fx.InputError, match="more than 5,000,000 rows"):
        read(TEXT + "1\n" * 5_001_000)
    monkeypatch.setattr(opening, "MAX_BYTES", 10_000)
    for packed in (gzip.compress(TEXT.encode() * 100), zipped(TEXT * 100)):
        with pytest.raises(fx.InputError, match="which is the limit"):
            read(packed)


def test_saved_text_is_no_formula_and_reads_back_unchanged(tmp_path):
    places = ["=1+2", '\'@home, "east"', "-ish\nplace"]
    fx.Catalog(EXPECTED.assign(place=places)).save(tmp_path / "clean.csv.gz")
    saved = pd.read_csv(tmp_path / "clean.csv.gz")
    assert list(saved)[:5] == list(EXPECTED)
    assert saved["time"][0] == "2011-03-04T05:46:24.120000Z"
    assert list(saved["place"]) == ["'" + place for place in places]
    again = fx.read_catalog(tmp_path / "clean.csv.gz")
    assert_expected(again)
    assert list(again.table["place"]) == places


def test_other_columns_are_saved_as_they_were_typed(tmp_path):
    typed = pd.DataFrame(
        {
            "zone": ["007", "010", "21"],
            "version": ["1.10", "1.1", "2.0"],
            "key": ["9007199254740993", "", "9007199254740995"],
            "rms": ["0.20", "-1.50", "3"],
            "stations": ["12", "", "7"],
            "=hdr": ["nan", "NA", "1e5"],
        }
    )
    catalog = read(pd.concat([EXPECTED, typed], axis=1).to_csv(index=False))
    assert list(catalog.table["rms"]) == [0.2, -1.5, 3]
    assert list(catalog.table["version"]) == list(typed["version"])
    for _ in range(2):
        catalog.save(tmp_path / "clean.csv")
        saved = pd.read_csv(tmp_path / "clean.csv", dtype=str, keep_default_na=False)
        assert saved.iloc[:, 5:].to_numpy().tolist() == typed.to_numpy().tolist()
        catalog = fx.read_catalog(tmp_path / "clean.csv")
        assert list(catalog.table)[5:] == list(typed)


def test_a_saved_file_is_what_its_name_says_or_is_refused(tmp_path):
    for name in ("c.zip", "c.csv.zip", "c.csv.bz2", "c.csv.xz", "c.tsv", "c.2011"):
        read(TEXT).save(tmp_path / name)
        assert_expected(fx.read_catalog(tmp_path / name))
    assert (tmp_path / "c.tsv").read_text(encoding="utf-8").startswith("time\tlongitude")
    for name in ("c.xlsx", "c.csv.zst", "c.tar.gz", "c.JSON"):
        with pytest.raises(fx.InputError, match="written as CSV"):
            read(TEXT).save(tmp_path / name)
        assert not (tmp_path / name).exists()


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.sampled_from(list(SAVED)), st.data())
def test_damage_ends_in_a_balanced_account_or_a_clear_error(name, data):
    content = SAVED[name].encode() if isinstance(SAVED[name], str) else SAVED[name]
    for _ in range(data.draw(st.integers(1, 3))):
        at, cut = data.draw(st.integers(0, len(content))), data.draw(st.integers(0, 30))
        junk = data.draw(st.text('",;\t\n -:.9eT#é', max_size=4)).encode()
        content = content[:at] + junk + content[at + cut :]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fx.FlexetasWarning)
        try:
            catalog = read(content)
        except fx.InputError as error:
            assert str(error).startswith("Cannot read")
            return
    assert catalog.account.kept == len(catalog) > 0
    assert np.isfinite(catalog.magnitude + catalog.longitude + catalog.latitude).all()
