import tracemalloc
from pathlib import Path

import h5netcdf
import h5py
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import flexetas as fx
from flexetas.forecasts import files
from tests.checks.truth import day, etas
from tests.forecasts.made_up import DAY, START, catalog_on, forecast_of, random_case


@pytest.fixture
def forecast():
    return forecast_of(random_case(0)[0], max_depth=70.0)


@pytest.fixture
def saved(forecast, tmp_path):
    fx.save_forecast(forecast, tmp_path / "forecast.nc")
    return tmp_path / "forecast.nc"


def test_a_forecast_comes_back_exactly_and_opens_in_plain_xarray(forecast, saved):
    xr.testing.assert_identical(fx.load_forecast(saved), forecast)
    plain = xr.load_dataset(saved)
    xr.testing.assert_equal(plain["rate"].drop_vars(["mean_rate"]), forecast["rate"])
    fx.save_forecast(plain, saved)
    xr.testing.assert_identical(fx.load_forecast(saved), forecast)


def test_the_detected_shares_come_back_too(forecast, saved):
    detected = np.random.default_rng(0).random((20, 3))
    forecast.coords.update({"magnitude": [4, 4.1, 4.2]})
    forecast.coords["detected"] = ("time", "magnitude"), detected
    fx.save_forecast([forecast.isel(time=slice(7)), forecast.isel(time=slice(7, None))], saved)
    xr.testing.assert_identical(fx.load_forecast(saved), forecast)


def test_a_file_says_what_cdo_ncdump_gmt_and_gdal_need(tmp_path):
    rates = np.arange(12).reshape(2, 2, 3)
    fx.save_forecast(forecast_of(rates, days=np.array([3, 1])), tmp_path / "forecast.nc")
    file = xr.load_dataset(tmp_path / "forecast.nc", decode_cf=False)
    assert file.attrs["Conventions"].startswith("CF-")
    assert file["time"].attrs["units"] == "seconds since 2020-01-01 00:00:00"
    bounds = {name: file[file[name].attrs["bounds"]].to_numpy() for name in file["rate"].dims}
    assert (bounds["time"] / 86400).tolist() == [[0, 3], [3, 4]]
    assert bounds["latitude"].tolist() == [[40, 40.1], [40.1, 40.2]]
    assert bounds["longitude"][-1].tolist() == [10.2, 10.3]
    units = [file[name].attrs["units"] for name in ("rate", "latitude", "longitude")]
    assert units == ["day-1", "degrees_north", "degrees_east"]
    assert '"EPSG","4326"' in file[file["rate"].attrs["grid_mapping"]].attrs["crs_wkt"]
    # GDAL opens the one map that is no coordinate, and GMT the first with two dimensions.
    maps = {name for name in file if {"latitude", "longitude"} <= set(file[name].dims)}
    assert maps - set(file["rate"].attrs["coordinates"].split()) == {"rate"}
    with h5netcdf.File(tmp_path / "forecast.nc") as raw:
        first = next(values[:] for values in raw.variables.values() if values.ndim == 2)
    np.testing.assert_allclose(first, (3 * rates[0] + rates[1]) / 4)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.integers(-(10**16), 10**16), st.lists(st.integers(1, 10**15), min_size=1, max_size=4))
def test_times_come_back_to_the_microsecond(tmp_path_factory, first, steps):
    times = (first + np.cumsum(steps)).astype("datetime64[us]")
    forecast = forecast_of(np.ones((len(times), 1, 1))).assign_coords(time=times)
    path = tmp_path_factory.mktemp("times") / "forecast.nc"
    fx.save_forecast(forecast, path)
    xr.testing.assert_identical(fx.load_forecast(path), forecast)


def test_a_loaded_forecast_that_xarray_saved_again_still_loads(forecast, saved, tmp_path):
    fx.load_forecast(saved).to_netcdf(tmp_path / "again.nc", engine="h5netcdf")
    xr.testing.assert_identical(fx.load_forecast(tmp_path / "again.nc"), forecast)


@pytest.mark.parametrize(("years", "unit"), [(30, "seconds"), (900, "microseconds")])
def test_a_model_file_has_cf_times_that_come_back_exactly(years, unit, tmp_path):
    truth = etas(background_rate=0.5 / years)
    model = fx.fit(truth.simulate(day(-365 * years), day(0), seed=0), "etas-uniform")
    model.save(tmp_path / "model.nc")
    assert np.array_equal(fx.load_model(tmp_path / "model.nc").catalog.time, model.catalog.time)
    file = xr.load_dataset(tmp_path / "model.nc", decode_times=False)
    assert file.attrs["Conventions"].startswith("CF-")
    assert file["event_time"].attrs["units"].split()[0] == unit
    assert file["event_latitude"].attrs["units"] == "degrees_north"


def test_times_of_the_1600s_come_back(tmp_path):
    old = forecast_of(np.ones((2, 1, 1)), start=np.datetime64("1611-12-02T03:04", "us"))
    fx.save_forecast(old, tmp_path / "old.nc")
    xr.testing.assert_identical(fx.load_forecast(tmp_path / "old.nc"), old)


@pytest.mark.parametrize("name", ["forecast_version_1.nc", "forecast_version_1_cf.nc"])
def test_a_version_1_file_still_loads(name):
    loaded = fx.load_forecast(Path(__file__).with_name(name))
    expected = forecast_of(np.arange(12).reshape(2, 2, 3) / 100, days=np.array([7, 3]))
    xr.testing.assert_identical(loaded, expected)


def test_pieces_make_the_same_file_as_the_whole(forecast, saved):
    pieces = (forecast.isel(time=slice(first, first + 7)) for first in (0, 7, 14))
    fx.save_forecast(pieces, saved)
    xr.testing.assert_identical(fx.load_forecast(saved), forecast)


def test_forecasts_of_one_period_after_another_are_saved_as_one(tmp_path):
    model = etas()
    events = model.simulate(day(0), day(30), seed=0).with_coverage(gaps=(day(22), day(23)))

    def forecast(start, end):
        return model.forecast(events, day(start), day(end), cell_size=1)

    fx.save_forecast([forecast(18, 21), forecast(21, 26)], tmp_path / "parts.nc")
    whole, saved = forecast(18, 26), fx.load_forecast(tmp_path / "parts.nc")
    assert saved.attrs == whole.attrs and saved.attrs["unknown_time"]
    xr.testing.assert_allclose(saved, whole)


def test_pieces_of_different_forecasts_are_refused(forecast, saved):
    later = forecast_of(np.ones((1, 2, 2)), start=START + 20 * DAY)
    for pieces in ([forecast, forecast], [forecast, later]):
        with pytest.raises(fx.InputError, match="not of one forecast"):
            fx.save_forecast(pieces, saved)


def test_a_large_file_is_scored_without_being_held_in_memory(tmp_path, monkeypatch):
    rates, counts = random_case(1, shape=(400, 100, 100), mean=1e-4)
    forecast = forecast_of(rates)
    catalog = catalog_on(forecast, counts)
    expected = fx.score(forecast, catalog)
    fx.save_forecast(forecast, tmp_path / "large.nc")
    monkeypatch.setattr(files, "_BYTES_LOADED_AT_ONCE", 1000)
    tracemalloc.start()
    with fx.load_forecast(tmp_path / "large.nc") as on_disk:
        found = fx.score(on_disk, catalog)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found == expected
    assert peak < rates.nbytes / 2


def test_an_interrupt_leaves_the_earlier_file_whole(forecast, saved):
    def interrupted():
        yield forecast.isel(time=[0])
        raise KeyboardInterrupt

    before = saved.read_bytes()
    with pytest.raises(KeyboardInterrupt):
        fx.save_forecast(interrupted(), saved)
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]


@pytest.mark.parametrize("share", [0, 0.01, 0.5, 0.99])
def test_a_truncated_file_is_refused(saved, share):
    saved.write_bytes(saved.read_bytes()[: int(share * saved.stat().st_size)])
    with pytest.raises(fx.InputError, match=r"forecast\.nc"):
        fx.load_forecast(saved)


@pytest.mark.parametrize("loaded_at_once", [0, 1 << 28])
def test_a_changed_byte_among_the_rates_is_noticed(forecast, saved, monkeypatch, loaded_at_once):
    monkeypatch.setattr(files, "_BYTES_LOADED_AT_ONCE", loaded_at_once)
    content = bytearray(saved.read_bytes())
    content[content.index(forecast["rate"].to_numpy()[3, 0].tobytes())] ^= 1
    saved.write_bytes(content)
    with pytest.raises(fx.InputError, match="damaged"):
        fx.score(fx.load_forecast(saved), catalog_on(forecast, random_case(0)[1]))


def test_foreign_and_newer_files_are_refused(saved, tmp_path):
    xr.Dataset({"rate": ("x", [1.0])}).to_netcdf(tmp_path / "foreign.nc", engine="h5netcdf")
    with pytest.raises(fx.InputError, match=r"foreign\.nc.*not a"):
        fx.load_forecast(tmp_path / "foreign.nc")
    with h5py.File(saved, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(fx.InputError, match="newer"):
        fx.load_forecast(saved)
