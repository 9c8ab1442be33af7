"""Agencies' own layouts are read as they are, or by the one command that the refusal gives."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import flexetas as fx
from tests.catalogs.following import follow, run
from tests.catalogs.made_up import random_table

pytestmark = pytest.mark.filterwarnings("error")
EVENTS = pd.DataFrame(
    {
        "time": pd.to_datetime(
            [
                "1998-02-17 00:07:41.5",
                "1998-02-18 21:30:02.0",
                "1998-03-05 09:12:55.5",
                "1998-11-23 16:48:20.0",
            ]
        ).astype("datetime64[us]"),
        "longitude": [131.25, 132.5, 130.75, 131.125],
        "latitude": [33.5, 32.25, 34.75, 33.125],
        "depth": [12.0, 47.5, 8.0, 110.0],
        "magnitude": [4.2, 3.1, 5.6, 3.8],
    }
)
ISO, PLACE = "{t:%Y-%m-%dT%H:%M:%S.%f}", "{y},{x},{z},{m}"
DAY, CLOCK = "{t:%Y-%m-%d}", "{t:%H:%M:%S.%f}"


def text(header, row, hours=0, footer=""):
    """A file with EVENTS in it, at so many hours ahead of UTC."""
    lines = [header]
    for n, time, x, y, z, m in EVENTS.itertuples():
        t = time + pd.Timedelta(hours=hours)
        s = t.second + t.microsecond / 1e6
        into_day = (t - t.normalize()).total_seconds()
        days = (time - EVENTS["time"][0]) / pd.Timedelta(days=1)
        derived = {"s": s, "tenths": int(s % 1 * 10), "seconds": into_day, "hours": into_day / 3600}
        lines.append(
            row.format(n=n, t=t, x=x, y=y, z=z, m=m, metres=z * 1000, days=days, **derived)
        )
    return "\n".join([*lines, footer])


def read(content, **options):
    return fx.read_catalog(io.StringIO(content), **options)


def assert_right(table):
    pd.testing.assert_frame_equal(table.iloc[:, :5], EVENTS, check_dtype=False, check_exact=True)


AS_THEY_ARE = {
    "hours and minutes in one cell": text(
        "YEAR MO DA HRMN SEC LAT LON DEP MAG", "{t:%Y %m %d %H%M} {s} {y} {x} {z} {m}"
    ),
    "the same without zeros in front": text(
        "date,hhmm,sec,lat,lon,dep,mag", "{t:%Y%m%d},{t.hour}{t:%M},{s}," + PLACE
    ),
    "seconds beside a time": text("time,sec,lat,lon,dep,mag", "{t:%Y-%m-%d %H:%M},{s}," + PLACE),
    "a clock in parts beside a time": text(
        "time,hr,min,sec,lat,lon,dep,mag", DAY + ",{t:%H,%M},{s}," + PLACE
    ),
    "milliseconds": text(
        "yr,mo,dy,hr,mi,sec,msec,lat,lon,dep,mag", "{t:%Y,%m,%d,%H,%M,%S},{tenths}00," + PLACE
    ),
    "decimals in their own column": text(
        "date,time_orig,time_orig_decimals,lat_orig,long_orig,depth,Mb,Ms,centroid_lat,Mw",
        DAY + ",{t:%H:%M}:{t.second:2},{tenths},{y},{x},{z},4.4,0,1.5,{m}",
    ),
    "a whole clock under hour": text("Day,Hour,Lat,Lon,Depth,Mag", f"{DAY},{CLOCK},{PLACE}"),
    "a clock with dots": text("date,time,lat,lon,dep,mag", DAY + ",{t:%H.%M.%S.%f}," + PLACE),
    "digits under a header that spells them": text(
        "DDMMYYYY,HHMMSS.SS,LAT,LON,DEPTH,MAG", "{t:%d%m%Y,%H%M%S.%f}," + PLACE
    ),
    "a date joined to its time": text("date,lat,lon,depth,mw", f"{DAY}{CLOCK},{PLACE}"),
    "words beside names": text(
        "eventTimeUTC,epicentre_lat,Origin Lon,Depth_In_Km,depth_error,pref_mag,sigmaMagnitude",
        ISO + ",{y},{x},{z},2.5,{m},0.1",
    ),
    "names run together": text("UTCTIME,LATDEG,LONGE,DEPTHM,MAG", ISO + ",{y},{x},{metres},{m}"),
    "turkish": text(
        "Oluş tarihi;Oluş zamanı;Enlem;Boylam;Der(km);xM;MD;ML",
        "{t:%Y.%m.%d};" + CLOCK + ";{y};{x};{z};{m};0;0",
    ),
    "russian": text('Дата,Время,Широта,Долгота,"Глубина, км",Магнитуда', f"{DAY},{CLOCK},{PLACE}"),
    "italian": text(
        "Tempo Origine (UTC),Latitudine,Longitudine,Profondità (km),Magnitudo", f"{ISO},{PLACE}"
    ),
    "utc beside local time": text(
        "Fecha,Hora,Latitud,Longitud,Profundidad,Magnitud,Fecha UTC,Hora UTC",
        f"2000-01-01,12:00:00,{PLACE},{DAY},{CLOCK}",
        footer='"Datos sujetos a cambios."\n',
    ),
    "a page of preformatted text": text(
        "<html><body><pre>\n#YYY/MM/DD HH:mm:SS.ss LAT LON DEPTH MAG",
        "{t:%Y/%m/%d} " + CLOCK + " {y} {x} {z} {m}",
        footer="</pre>\n<p>Made in 0.2 s</p></body></html>",
    ),
    "a closing tag": text(
        "Results\n<PRE>\ntime,lat,lon,dep,mag", f"{ISO},{PLACE}", footer="</PRE>"
    ),
    "single letters after a date": text(
        "date,h,m,s,lat,lon,dep,mag", DAY + ",{t:%H,%M},{s}," + PLACE
    ),
    "days beside a whole time": text(
        "time,datetime,lat,lon,dep,mag", "{days:.3f}," + f"{ISO},{PLACE}"
    ),
    "spaces inside the date and the clock": text(
        "DATE TIME LAT. LONG. DEPTH MAGNITUDE", "{t:%Y %b %d  %H %M %S.%f} {y} {x} {z} {m}"
    ),
    "default values beside others": text(
        "time,LatM,LonM,MwM,LatDef,LonDef,DepDef,MwDef,ErMwDef", f"{ISO},1.5,2.5,3.5,{PLACE},0.4"
    ),
    "an offset in the header": text("Time (UTC-03:30),Lat,Lon,Depth,Mag", f"{ISO},{PLACE}", -3.5),
    "a column of offsets": text("time,Time Zone,lat,lon,dep,mag", f"{ISO},-03:30,{PLACE}", -3.5),
    "a column of hours": text(
        "date,time,utc_offset,lat,lon,dep,mag", f"{DAY},{CLOCK},8,{PLACE}", 8
    ),
    "a column of zones": text("time,tz,lat,lon,dep,mag", f"{ISO},Asia/Tokyo,{PLACE}", 9),
    "zones beside utc": text("Time (UTC),tz,lat,lon,dep,mag", f"{ISO},Asia/Tokyo,{PLACE}"),
    "zones beside an offset": text("time,tz,lat,lon,dep,mag", f"{ISO}Z,-480,{PLACE}"),
    "the zone of an export": text("Made 10:20:30 PST\ntime,lat,lon,dep,mag", f"{ISO},{PLACE}"),
    "a column of am and pm": text(
        "date,time,AM/PM,lat,lon,dep,mag", DAY + ",{t:%I:%M:%S.%f,%p}," + PLACE
    ),
    "parts that agree": text("time,yr,mo,dy,hr,lat,lon,dep,mag", ISO + ",{t:%Y,%m,%d,%H}," + PLACE),
    "a zone's name in the header": text("Time (Asia/Tokyo),lat,lon,dep,mag", f"{ISO},{PLACE}", 9),
    "a bare offset in the header": text("Time (+05:30),lat,lon,dep,mag", f"{ISO},{PLACE}", 5.5),
    "a zone whose sign is reversed": text("Time (Etc/GMT-9),lat,lon,dep,mag", f"{ISO},{PLACE}", 9),
    "a zone's name after each time": text("time,lat,lon,dep,mag", f"{ISO} Asia/Tokyo,{PLACE}", 9),
    "a format in the header": text("Time (yyyy-mm-ddThh:mm:ss),lat,lon,dep,mag", f"{ISO},{PLACE}"),
    "notes of utc": text(
        "# Time zone: UTC+00:00, lon (-1, 9)\ntime,lat,lon,dep,mag", f"{ISO},{PLACE}"
    ),
    "a zone in the row of units": text(
        "date,time,lat,lon,dep,mag\n,(UTC+9),°N,°E,km,", f"{DAY},{CLOCK},{PLACE}", 9
    ),
    "metres below sea level": text(
        "time,lat,lon,Depth (m below sea level),mag", ISO + ",{y},{x},{metres},{m}"
    ),
    "unix time beside a date": text("date,epoch,lat,lon,dep,mag", DAY + ",{t.value}e-9," + PLACE),
    "units as words between spaces": text(
        "Time UTC Lat Lon Depth km Mag Nst Gap", ISO + " {y} {x} {z} {m} 7 8"
    ),
    "names of two words between wider gaps": text(
        "Time  Lat  Lon  Focal Depth  Az Gap  Mag  Nst  Region",
        ISO + "  {y}  {x}  {z}  5  {m}  7  Off West Kyushu",
    ),
    "gaps that fall alike by chance": text(
        "Time  Lat  Lon  Depth Q  Mag", ISO + "  {y} {x}  {z}  A  {m}"
    ),
    "a list of features": "["
    + text(
        "",
        '{{"geometry": {{"coordinates": [{x}, {y}, {z}]}}, '
        '"properties": {{"time": "{t}", "mag": {m}}}}},',
    ).strip(",\n")
    + "]",
    "a list in json": EVENTS.to_json(orient="records", date_format="iso"),
}


@pytest.mark.parametrize("name", AS_THEY_ARE)
def test_read_as_they_are(name):
    catalog = read(AS_THEY_ARE[name])
    assert_right(catalog.table)
    assert catalog.account.left_out == {}


WITH_OPTIONS = {
    "japanese, in local time": text(
        "発生日,発生時刻,緯度,経度,深さ,Ｍ", f"{DAY},{CLOCK}," + "{y}°N,{x}°E,{z} km,{m}", 9
    ),
    "a country in the header": text("Date_Time_PH,Lat,Lon,Depth,Mag", f"{ISO},{PLACE}", 8),
    "a zone in a note": text("# Times are JST\ntime,lat,lon,dep,mag", f"{ISO},{PLACE}", 9),
    "an offset in a footnote": text("time,lat,lon,dep,mag", f"{ISO},{PLACE}", 3, "# in GMT+3"),
    "a column of abbreviations": text("time,tz,lat,lon,dep,mag", f"{ISO},KST,{PLACE}", 9),
    "offsets under another name": text("time,Zone,lat,lon,dep,mag", f"{ISO},+05:45,{PLACE}", 5.75),
    "hours under another name": text("time,utc_offset_h,lat,lon,dep,mag", f"{ISO},9,{PLACE}", 9),
    "zones under any name": text("time,ref,lat,lon,dep,mag", f"{ISO},JST,{PLACE}", 9),
    "a zone on the year": text(
        "Year (JST),mo,dy,hr,mi,sec,lat,lon,dep,mag", "{t:%Y,%m,%d,%H,%M},{s}," + PLACE, 9
    ),
    "heights for depths": text("time,lat,lon,dep,mag", ISO + ",{y},{x},-{z},{m}"),
    "heights in metres": text("time,lat,lon,z (m),mag", ISO + ",{y},{x},-{metres},{m}"),
    "a magnitude of 9.99": text(
        "time,lat,lon,dep,mag", f"{ISO},{PLACE}", footer="1998-12-01T03:04,1.5,2.5,3,9.99"
    ),
    "a zone after each time": text("time,lat,lon,dep,mag", f"{DAY} {CLOCK} WIB,{PLACE}", 7),
    "metres under kilometres": text("Time|Lat|Lon|Depth/km|Mag", ISO + "|{y}|{x}|{metres}|{m}"),
    "scales with 0 for not measured": text(
        "time,lat,lon,depth,MD,ML,Mw", ISO + ",{y},{x},{z},{n},{m},0"
    ),
    "an unknown name for the date": text(
        "Ziua,time,lat,lon,dep,mag", "{t:%Y%m%d,%H%M%S.%f}," + PLACE
    ),
    "an unknown name for the clock": text("date,Klokke,lat,lon,dep,mag", f"{DAY},{CLOCK},{PLACE}"),
    "an unknown name for hour and minute": text(
        "yr,mo,dy,hrmnt,sec,lat,lon,dep,mag", "{t:%Y,%m,%d,%H%M},{s}," + PLACE
    ),
    "an unknown name for the minute": text(
        "yr,mo,dy,hr,mnt,sec,lat,lon,dep,mag", "{t:%Y,%m,%d,%H,%M},{s}," + PLACE
    ),
    "seconds into the day": text("date,time,lat,lon,dep,mag", DAY + ",{seconds}," + PLACE),
    "hours into the day": text("date,time,lat,lon,dep,mag", DAY + ",{hours:.12f}," + PLACE),
    "swapped positions": text("time,lon,lat,depth,mag", f"{ISO},{PLACE}"),
    "misspelt names": text("time,Latitdue,Longitde,Depht,Magnitdue", f"{ISO},{PLACE}"),
    "everything at once": text(
        "Time (JST),it's $(the) lat,X,reloc_depth,ML,Mw", ISO + ",{y},{x},{metres},{m},", 9
    ),
}


@pytest.mark.parametrize("name", WITH_OPTIONS)
def test_the_proposed_command_gives_the_right_values(name, tmp_path):
    (path := tmp_path / "my events.txt").write_text(WITH_OPTIONS[name], encoding="utf-8")
    assert run("catalog", path).exit_code == 2
    assert_right(follow(path, tmp_path))


@pytest.mark.parametrize("name", WITH_OPTIONS)
def test_the_proposed_python_gives_the_right_values(name):
    warnings.filterwarnings("ignore", "Rows left out: no magnitude")
    with pytest.raises(fx.InputError) as refusal:
        read(WITH_OPTIONS[name])
    keywords = str(refusal.value).partition("give read_catalog ")[2].removesuffix(".")
    assert_right(read(WITH_OPTIONS[name], **eval(f"dict({keywords})")).table)


@pytest.mark.parametrize(
    ("content", "blanks"),
    [
        (text("Local time,lat,lon,dep,size", f"{ISO},{PLACE}", 2), {"ZONE": "+02:00"}),
        (text("Date_Time_MX,lat,lon,dep,mag", f"{ISO},{PLACE}", -6), {"ZONE": "-06:00"}),
        (text("", f"{ISO},{PLACE}"), {"COLUMN": "3 2 5 4"}),
        (text("a,b,c,d,e,f", f"{DAY},{CLOCK}," + "{y},{x},{z},{m}"), {"COLUMN": "d c f e"}),
        (
            text("lat,lon,dep,mag,time,year,month,day", PLACE + ",{days:.11f},{t:%Y,%m,%d}"),
            {"DATE": "1998-02-17T00:07:41.5"},
        ),
        (text("lat,lon,dep,mag,time", PLACE + ",{days:.11f}"), {"DATE": "1998-02-17T00:07:41.5"}),
        (
            text("Fecha,Hora,lat,lon,dep,mag", f"{DAY},{CLOCK},{PLACE}", -6, "En hora local."),
            {"ZONE": "-06:00"},
        ),
        (text("", "{t:%y %m %d %H %M} {s} {y} {x} {z} {m}"), {"COLUMN": "1 2 3 4 5 6 8 7 10 9"}),
        (
            text("", "{n} {y} {x} {z} {t:%Y %m %d %H %M} {s} {m}"),
            {"COLUMN": "5 6 7 8 9 10 3 2 11 4"},
        ),
        (
            text(
                "date,yr,mo,dy,hr,mi,sec,lat,lon,dep,mag",
                "{t:%Y-%m}-01,{t:%Y,%m,%d,%H,%M},{s}," + PLACE,
            ),
            {"COLUMN": "none"},
        ),
        (text("time,yr,mo,dy,lat,lon,dep,mag", ISO + ",{t:%Y,%m},1," + PLACE), {"COLUMN": "time"}),
    ],
    ids=range(11),
)
def test_what_the_file_cannot_tell_is_left_blank_and_not_guessed(content, blanks, tmp_path):
    (path := tmp_path / "events.txt").write_text(content)
    assert_right(follow(path, tmp_path, **blanks))
    with pytest.raises(AssertionError, match="Error"):
        follow(path, tmp_path)


def test_the_command_keeps_the_options_that_were_given(tmp_path):
    (path := tmp_path / "events.txt").write_text(WITH_OPTIONS["metres under kilometres"])
    said = run("catalog", path, "--time-zone", "+01:00", "--event-type", "all").stderr
    assert "--time-zone +01:00 --event-type all --depth-unit m\n" in said


def test_naming_the_clock_leaves_the_date_as_it_is_found():
    content = WITH_OPTIONS["an unknown name for hour and minute"]
    assert_right(read(content, columns={"time": "hrmnt"}).table)


def test_no_command_is_proposed_that_would_fail():
    with pytest.raises(fx.InputError, match=r"Even with --time-zone Asia/Tokyo.*impossible mag"):
        read(text("Time (JST),lat,lon,dep,mag", ISO + ",{y},{x},{z},99"))


def test_the_order_of_a_date_from_its_header_or_from_the_order_of_rows():
    dates = ["05/01", "11/01", "02/02", "09/02", "01/03", "07/03"]
    rows = "".join(f"\n{date}/2011 10:00,1.5,2.5,3" for date in dates)
    assert read("Date (dd/mm/yyyy),lat,lon,mag" + rows).time[1] == np.datetime64("2011-01-11T10")
    with pytest.raises(fx.InputError, match="--date-order dmy\n"):
        read("Date,lat,lon,mag" + rows)


def test_a_column_that_only_sounds_like_a_time_is_kept():
    table = read(text("date,lat,lon,depth,mw,mo,se", f"{ISO},{PLACE},5.25,0.3")).table
    assert_right(table)
    assert (set(table["mo"]), set(table["se"])) == ({5.25}, {0.3})


def test_unnamed_cells_past_the_header_are_passed_over_but_split_cells_are_not():
    with pytest.warns(fx.FlexetasWarning, match="4 rows have unnamed cells"):
        assert_right(read(text("time,lat,lon,dep,mag,note", f"{ISO},{PLACE},,A|4.4,B|4.1")).table)
    for header, row in (
        ("time,lat,lon,dep,mag", ISO + ",33,5,31,2,12,4,2"),
        ("time,lat,lon,dep,mag,place,type", f"{ISO},{PLACE},Town, Land,explosion"),
    ):
        with pytest.raises(fx.InputError, match="more cells than the header"):
            read(text(header, row))


def test_minutes_and_hemispheres_in_their_own_columns():
    header = "time lat_deg lat_min NS lon_deg lon_min mag\n"
    catalog = read(header + "2011-03-04T05:46 12 30.0 S -70 45.0 4\n")
    assert (catalog.longitude[0], catalog.latitude[0]) == (-70.75, -12.5)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("lat,NS,lon,EW", "12.51,s ,70.76,West"),
        ("NS,lat,EW,lon", "S,12.51,W,70.76"),
        ("lat,lon,lat_hem,lon_hem", "12.51,70.76,S,W"),
        ("lat_deg,lat_min,lat_sec,lon_deg,lon_min,lon_sec", "-12,30,36,-70,45,36"),
        ("Latitud (Sur),Longitude (positive west)", "12.51,70.76"),
        ("lat,lon,depth\n,,°S,°W,km", "12.51,70.76,5"),
    ],
)
def test_no_hemisphere_or_part_of_an_angle_is_lost(header, row):
    catalog = read(f"time,mag,{header}\n2011-03-04T05:46,4,{row}\n")
    assert (catalog.longitude[0], catalog.latitude[0]) == pytest.approx((-70.76, -12.51))


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("Time (Mexico City),lat,lon,dep,mag", "--time-zone ZONE"),
        ("Time (SGT),lat,lon,dep,mag", "--time-zone ZONE"),
        ("# All times are local\ntime,lat,lon,dep,mag", "--time-zone ZONE"),
        ("# Time zone: Lima\ntime,lat,lon,dep,mag", "--time-zone ZONE"),
        ("Times in Pacific Time\ntime,lat,lon,dep,mag", "--time-zone ZONE"),
        ("time,lat,lon,Depth (mi),mag", "depths km or m"),
        ("time,lat (rad),lon (rad),dep,mag", "must be degrees"),
    ],
)
def test_a_zone_or_a_unit_that_is_not_understood_stops_the_reading(header, message):
    with pytest.raises(fx.InputError, match=message):
        read(text(header, f"{ISO},{PLACE}"))


def test_two_columns_of_one_name_are_asked_about():
    with pytest.raises(fx.InputError, match="Several columns could be the depth"):
        read(text("time,depth,lat,lon,depth,mag", f"{ISO},1,{PLACE}"))


def test_a_gap_between_spaces_does_not_move_the_cells_after_it():
    content = text("time lat lon dep mag rms", ISO + " {y} {x} {z} {m} 0.3")
    with pytest.warns(fx.FlexetasWarning, match=r"fewer cells than the header: 1 \(line 6"):
        assert_right(read(content + "1999-01-02T03:04 1.5 2.5     3.3 0.4\n").table)


def test_a_zone_on_another_sheet_is_asked_about():
    with pd.ExcelWriter(content := io.BytesIO()) as book:
        EVENTS.to_excel(book, sheet_name="Events", index=False)
        pd.Series(["All times are JST"]).to_excel(book, sheet_name="Notes")
    with pytest.raises(fx.InputError, match="--time-zone Asia/Tokyo"):
        fx.read_catalog(io.BytesIO(content.getvalue()))


def test_rows_marked_as_rejected_are_counted():
    content = text("time,lat,lon,dep,mag,evaluationstatus", f"{ISO},{PLACE},final")
    content = content.replace("final", "rejected", 1)
    assert read(content).account.lines == {"rejected": (2,)}
    assert_right(read(content, event_types="all").table)


def test_a_depth_in_words_is_unknown():
    with pytest.warns(fx.FlexetasWarning, match=r"in words.*'shallow' \(line 3\)"):
        catalog = read(text("time,lat,lon,dep,mag", f"{ISO},{PLACE}").replace("47.5", "shallow"))
    np.testing.assert_array_equal(catalog.depth, [12, np.nan, 8, 110])


@pytest.mark.parametrize(("cells", "blamed"), [("3,0", "day"), ("0,0", "month"), ("2,30", "day")])
def test_the_part_of_a_date_that_is_wrong_is_blamed(cells, blamed):
    content = text("year,month,day,hour,lat,lon,dep,mag", "{t:%Y,%m,%d,%H}," + PLACE)
    with pytest.warns(fx.FlexetasWarning, match=f"In line 6, '{blamed}' is"):
        read(content + f"1511,{cells},4,1.5,2.5,3,4")


@pytest.mark.parametrize(
    ("header", "row", "message", "options"),
    [
        ("time,lat,lon,H,mag", f"{ISO},{PLACE}", "--column depth=H", {"depth": "H"}),
        ("time,lat,lon,reloc depth,mag", f"{ISO},{PLACE}", "--column depth=4", {"depth": 4}),
        ("time,lat,lon,elev_m,mag", ISO + ",{y},{x},-{metres},{m}", "elevation", {"elevation": 4}),
        (
            "time,sec_reloc,lat,lon,dep,mag",
            "{t:%Y-%m-%d %H:%M},{s}," + PLACE,
            "--column second=sec_reloc",
            {"second": 2},
        ),
    ],
)
def test_a_column_like_a_depth_or_a_time_is_not_ignored_in_silence(header, row, message, options):
    with pytest.raises(fx.InputError, match=message):
        read(text(header, row))
    assert_right(read(text(header, row), columns=options).table)
    assert len(read(text(header, row), columns=dict.fromkeys(options, "none"))) == 4


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("{t:%Y-%m-%d} 00:00:{s}," + PLACE, "hours seem lost"),
        ("{t.minute:02}{t:%d}-01-01 {t:%H:%M}," + PLACE, "years are far apart"),
        (ISO + ",{y},{x},{z},0", "4 of 4 magnitudes in 'mag' are exactly 0"),
    ],
)
def test_results_that_make_no_sense_are_refused(row, message):
    with pytest.raises(fx.InputError, match=message):
        read(text("time,lat,lon,dep,mag", row))


@pytest.mark.parametrize(("clock", "lost"), [("12:%M:%S AM", "hours"), ("%I:%M:%S", "AM and PM")])
def test_lost_hours_are_read_only_once_the_column_is_named(clock, lost):
    table = random_table(100)
    content = table.assign(time=table["time"].dt.strftime(f"%Y.%m.%d {clock}")).to_csv()
    with pytest.raises(fx.InputError, match=f"{lost} seem lost(?s:.*)--column time=COLUMN"):
        read(content)
    with pytest.warns(fx.FlexetasWarning, match="seem lost") as said:
        assert len(read(content, columns={"time": "time"})) == 100
    assert said[0].filename == __file__


@pytest.mark.parametrize("placeholder", [9.99, 9.9, 10, 0, -1])
def test_a_number_for_no_magnitude_is_asked_about(placeholder):
    table = random_table(100).round({"magnitude": 2})
    table.loc[:9, "magnitude"] = placeholder
    with pytest.raises(fx.InputError, match=f"--missing-magnitude {placeholder}"):
        read(table.to_csv())
    assert len(read(table.to_csv(), missing_magnitudes="none")) == 100
    with pytest.warns(fx.FlexetasWarning, match="no magnitude: 10"):
        assert len(read(table.to_csv(), missing_magnitudes=placeholder)) == 90


def test_events_under_a_volcano_are_not_taken_for_heights():
    assert read(EVENTS.assign(depth=[-2.5, -1, -0.5, 3]).to_csv()).depth[0] == -2.5


NAMES = {
    "time": ["Origin Time", "Time UTC", "Date Time", "Origin Time (UTC)", "Date and Time"],
    "longitude": ["Longitude E", "Epicentre Lon", "Lon, deg", "Origin Longitude"],
    "latitude": ["Latitude N", "Epicentre Lat", "Lat, deg", "Event Latitude (°N)"],
    "depth": ["Depth km", "Focal Depth", "Depth, km", "Depth in km"],
    "magnitude": ["Local Magnitude", "Magnitude Value", "Mag, ML", "Preferred Magnitude"],
    "note": ["Depth Error km", "Lat Error", "Time Residual", "Felt; or not", "Mag Source"],
}


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.tuples(*map(st.sampled_from, NAMES.values())), st.permutations(range(6)), st.integers(0, 99)
)
def test_csv_tabs_and_xlsx_give_the_same_events(headers, order, seed):
    events = random_table(8, seed).round({"magnitude": 1})
    table = events.assign(note="5 km N of A, B").set_axis(headers, axis=1).iloc[:, order]
    table.to_excel(workbook := io.BytesIO(), index=False)
    texts = (table.to_csv(index=False, sep=mark).encode() for mark in ",\t;")
    for content in (*texts, workbook.getvalue()):
        found = fx.read_catalog(io.BytesIO(content)).table
        pd.testing.assert_frame_equal(found, events.assign(**{headers[5]: "5 km N of A, B"}))


def test_a_short_file_with_every_event_twice_gets_a_warning(tmp_path):
    again = EVENTS.assign(time=EVENTS["time"] + pd.Timedelta(seconds=1), depth=10.0)
    pd.concat([EVENTS, again]).to_csv(path := tmp_path / "events.csv", index=False)
    assert "4 pairs of events" in run("catalog", path).stderr


def test_one_timed_row_does_not_hide_that_the_rest_have_no_time():
    content = text("date,lat,lon,dep,mag", f"{DAY},{PLACE}") + "1998-02-17,1.5,2.5,3,3.5\n"
    with pytest.warns(fx.FlexetasWarning, match="5 of 6 events have no time of day"):
        catalog = read(content + "1999-01-01T10:00:00Z,1.5,2.5,3,4")
    assert list(catalog.magnitude[:2]) == [4.2, 3.5]


def test_a_clean_file_with_unused_parts_of_a_time_reads_back_the_same(tmp_path):
    catalog = read(text("time,hour,sec,lat,lon,dep,mag", f"{ISO},7,3,{PLACE}"))
    catalog[[1]].save(tmp_path / "clean.csv")
    pd.testing.assert_frame_equal(fx.read_catalog(tmp_path / "clean.csv").table, catalog[[1]].table)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.sampled_from([*AS_THEY_ARE.values(), *WITH_OPTIONS.values()]), st.data())
def test_damage_ends_in_a_balanced_account_or_a_clear_error(content, data):
    for _ in range(data.draw(st.integers(1, 3))):
        at, cut = data.draw(st.integers(0, len(content))), data.draw(st.integers(0, 12))
        content = content[:at] + data.draw(st.text(",\n -:.09h(", max_size=3)) + content[at + cut :]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fx.FlexetasWarning)
        try:
            catalog = read(content)
        except fx.InputError as error:
            assert str(error).startswith("Cannot read")
            return
    assert catalog.account.kept == len(catalog) > 0
