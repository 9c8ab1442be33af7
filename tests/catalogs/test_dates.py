"""Every spelling of a time gives the right UTC instant."""

import io

import numpy as np
import pytest

import flexetas as fx
from flexetas.catalogs.times import days_between, to_period, to_time

pytestmark = pytest.mark.filterwarnings("error")


def times(header, *cells, **options):
    lines = [
        f"{header};lat;lon;mag",
        *(f"{cell};1.5;2.5;{3 + at}" for at, cell in enumerate(cells)),
    ]
    catalog = fx.read_catalog(io.StringIO("\n".join(lines)), **options)
    return list(catalog.time[np.argsort(catalog.magnitude)])


def instants(*texts):
    return [np.datetime64(text, "us") for text in texts]


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        *(
            ("time", cell)
            for cell in (
                "2011-03-25T17:46:24Z",
                "2011-03-25 17:46:24 UTC",
                "2011-03-26T02:46:24+0900",
                "2011-03-25 14:16:24-03:30",
                "2011/3/25 17:46:24",
                "25/03/2011 17:46:24",
                "3/25/2011 5:46:24 PM",
                "25.03.2011 17:46:24,0",
                "25-Mar-2011 17:46:24",
                "March 25th, 2011 at 5:46:24 p.m.",
                "Fri, 25 Mar 2011 17:46:24 GMT",
                "Fri Mar 25 17:46:24 2011",
                "17:46:24 25-03-2011",
                "2011年3月25日 17時46分24秒",
                "20110325174624",
                "20110325T174624Z",
                "2011-03-25T17:45:84",
                "1301075184",
                "1301075184000",
                "2011.229426179604",
            )
        ),
        ("date;time", "2011-03-25;17:46:24"),
        ("date;time", "2011-03-25 17:46:24;83.74"),
        ("fecha;hora;minuto;segundo", "25/03/2011;17;46;24"),
        ("Date;Time", "25/03/2011;5:46:24 PM"),
        ("date;time", "20110325;174624.0"),
        ("date;time", "2011-03-25 00:00:00;17:46:24"),
        ("date;hour;minute;second", "2011-03-25;17;46;24"),
        ("year;month;day;time", "2011;3;25;17:46:24"),
        ("YYYY;MM;DD;HH;MM;SS", "2011;03;25;17;46;24"),
        ("Y;M;D;h;m;s", "2011;3;25;17;46;24"),
        ("year;doy;hour;min;sec", "2011;84;17;46;24"),
        ("year;month;day;hour;minute;second", "2011;3;25;17;45;84"),
        ("Fecha;Hora;Fecha UTC;Hora UTC", "2011-03-26;02:46:24;2011-03-25;17:46:24"),
        ("YYY/MM/DD;HH:mm:SS.ss", "2011/03/25;17:46:24.00"),
        ("Time (local);Time (UTC)", "2011-03-26 02:46:24;2011-03-25 17:46:24"),
    ],
)
def test_spellings(header, cell):
    assert times(header, cell) == instants("2011-03-25T17:46:24")


def test_old_times_offsets_and_carries_in_one_column():
    cells = {
        "1611-12-02T14:00:00+09:00": "1611-12-02T05:00",
        "1960-05-22T19:11:14.25": "1960-05-22T19:11:14.25",
        "0869-07-13 12:00": "0869-07-13T12:00",
        "2016-12-31T23:59:60.5Z": "2017-01-01T00:00:00.5",
        "2020-09-22 10:60:64.29": "2020-09-22T11:01:04.29",
        "2020-02-28T24:00:00": "2020-02-29",
        "2020-01-01T00:00:00.123456789Z": "2020-01-01T00:00:00.123456",
    }
    assert times("time", *cells) == instants(*cells.values())


@pytest.mark.parametrize("cut", ["2011", "2011-03", "2011.5"])
def test_a_time_that_was_cut_short_is_not_completed(cut):
    whole = [f"2011-03-25T17:46:{second:02}Z" for second in range(60)]
    cells = "".join(f"{time},1.5,2.5,3\n" for time in (*whole, cut))
    for text in (cells, cells.replace("Z", "")):
        with pytest.warns(fx.FlexetasWarning, match=r"unreadable time: 1 \(line 62\)"):
            assert len(fx.read_catalog(io.StringIO("time,lat,lon,mag\n" + text))) == 60


def test_offsets_may_differ_from_row_to_row():
    cells = "2011-03-11T14:46+09:00", "2011-03-11T05:47", "2011-03-11T00:48-05:00"
    assert times("time", *cells) == instants(*(f"2011-03-11T05:{m}" for m in (46, 47, 48)))


def test_day_and_month_need_a_clue_or_an_option():
    with pytest.raises(
        fx.InputError,
        match=r"'03/04/2011 10:00' \(line 2\)(?s:.*)dmy or mdy(?s:.*)--date-order ORDER",
    ):
        times("time", "03/04/2011 10:00")
    assert times("time", "03/04/2011 10:00", date_order="mdy") == instants("2011-03-04T10:00")
    assert times("time", "03/04/2011 10:00", "13/04/2011 10:00")[0] == to_time("2011-04-03T10:00")
    with pytest.raises(fx.InputError, match="another order"):
        times("time", "13/04/2011 10:00", "14/04/2011 10:00", "04/15/2011 10:00")


def test_two_digit_years_are_read_with_a_warning():
    with pytest.warns(fx.FlexetasWarning, match="two digits"):
        assert times("time", "3/25/11 5:46", "3/25/85 5:46") == instants(
            "2011-03-25T05:46", "1985-03-25T05:46"
        )


@pytest.mark.parametrize(
    ("header", "cell"), [("Time (JST)", "2011-03-11 14:46"), ("time", "2011-03-11 14:46 JST")]
)
def test_local_times_need_their_zone(header, cell):
    with pytest.raises(fx.InputError, match="--time-zone"):
        times(header, cell)
    for zone in ("Asia/Tokyo", "+09:00"):
        assert times(header, cell, time_zone=zone) == instants("2011-03-11T05:46")


def test_a_zone_follows_summer_time_and_spares_times_with_an_offset():
    cells = "2020-01-01 12:00", "2020-07-01 12:00", "2020-07-01T12:00Z"
    expected = instants("2020-01-01T11:00", "2020-07-01T10:00", "2020-07-01T12:00")
    assert times("time", *cells, time_zone="Europe/Rome") == expected


@pytest.mark.parametrize("direction", [1, -1])
def test_the_hour_that_repeats_is_told_by_the_order_of_rows(direction):
    cells = [f"2021-10-31 {clock}" for clock in ("01:30", "02:45", "02:05", "02:50", "03:20")]
    expected = instants(*(f"2021-10-31T{clock}" for clock in ("00:45", "01:05", "01:50", "02:20")))
    assert times("time", *cells[::direction], time_zone="Europe/Rome")[::direction][1:] == expected


def test_or_else_it_is_asked_about():
    with pytest.raises(fx.InputError, match="--repeated-hour ROUND"):
        times("time", "2021-10-31 02:45", time_zone="Europe/Rome")
    for which, utc in (("first", "2021-10-31T00:45"), ("second", "2021-10-31T01:45")):
        options = {"time_zone": "Europe/Rome", "repeated_hour": which}
        assert times("time", "2021-10-31 02:45", **options) == instants(utc)


def test_each_row_has_its_own_zone():
    cells = [f"2020-07-01 12:00;{zone}" for zone in ("+0900", "UTC-3", "Europe/Rome", "5.5", "UTC")]
    clocks = "03:00", "15:00", "10:00", "06:30", "12:00"
    assert times("time;timezone", *cells) == instants(*(f"2020-07-01T{clock}" for clock in clocks))
    for unsure in ("", "-480", "-300", "5.30", "CST", "Asia/Nowhere"):
        with pytest.raises(fx.InputError, match="--time-zone ZONE"):
            times("time;timezone", cells[0], f"2020-07-01 13:00;{unsure}")


def test_a_dates_offset_holds_for_the_clock_beside_it():
    assert times("date;time", "2021-03-01T00:00+09:00;05:30:00") == instants("2021-02-28T20:30")


def test_a_header_and_a_column_of_zones_must_agree():
    header, wanted = "Time (UTC+9);tz", instants("2021-03-01T03:00")
    assert times(header, "2021-03-01 12:00;Asia/Tokyo") == wanted
    with pytest.raises(fx.InputError, match="utc_offset=none"):
        times(header, "2021-03-01 12:00;+08:00")
    assert times(header, "2021-03-01 12:00;+08:00", columns={"utc_offset": None}) == wanted


def test_a_clock_and_columns_of_its_parts_must_agree():
    header, wanted = "time;hour;minute", instants("2021-03-01T12:30:10")
    assert times(header, "2021-03-01 12:30:10;12;30") == wanted
    with pytest.raises(fx.InputError, match="contradicts itself"):
        times(header, "2021-03-01 12:30:10;15;30")
    assert times(header, "2021-03-01 12:30:10;15;30", columns={"time": "time"}) == wanted


def test_what_spreadsheets_do_to_times():
    with pytest.raises(fx.InputError, match="cut the dates off"):
        times("time", "46:24.1")
    with pytest.raises(fx.InputError, match=r"excel_day(?s:.*)--time-origin"):
        times("time", "55645.75")
    with pytest.warns(fx.FlexetasWarning, match="is 2011-03-25"):
        assert times("time", "40627.75") == instants("2011-03-25T18:00")
    assert times("time", "40627.75", columns={"excel_day": "time"}) == instants("2011-03-25T18:00")
    with pytest.warns(fx.FlexetasWarning, match="midnight"):
        times("date", "2011-03-25", "2011-03-26")


def test_times_in_arguments():
    assert to_time("2011-03-11T14:46+09:00") == np.datetime64("2011-03-11T05:46")
    assert days_between("1600-01-01", np.array(["2000-01-01"], "datetime64[us]")) == [146_097]
    for wrong in ("03/04/2011", "soon", "", 2011.5, None, "2011-02-30"):
        with pytest.raises(fx.InputError, match="year first"):
            to_time(wrong)
    with pytest.raises(fx.InputError, match="is empty"):
        to_period("2011-01-01", "2011-01-01")
