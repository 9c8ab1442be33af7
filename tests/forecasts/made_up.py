"""Forecasts with given rates, and catalogs with given counts on their cells."""

import numpy as np
import pandas as pd
import xarray as xr

import flexetas as fx
from flexetas.catalogs.cells import Cells

START = np.datetime64("2020-01-01", "us")
DAY = np.timedelta64(1, "D")


def forecast_of(rates, *, region=None, days=1, start=START, **attributes):
    windows, rows, columns = np.shape(rates)
    region = region or fx.Region.box(10, 10 + columns / 10, 40, 40 + rows / 10)
    cells = Cells(region, 0.1)
    lengths = np.broadcast_to(days, windows)
    return xr.Dataset(
        {"rate": (("time", "latitude", "longitude"), np.array(rates, dtype=float))},
        {
            "time": start + (np.cumsum(lengths) - lengths) * DAY,
            "latitude": cells.latitude,
            "longitude": cells.longitude,
            "days": ("time", lengths.astype(float)),
            "coverage": (("latitude", "longitude"), cells.coverage),
        },
        {
            "flexetas_file": "forecast",
            "format_version": 1,
            "model": "made up",
            "kind": "expected",
            "cell_size": 0.1,
            "region": region.to_json(),
            "min_magnitude": 4.0,
            **attributes,
        },
    )


def events_on(forecast, counts):
    places = np.repeat(np.arange(counts.size), counts.ravel().astype(int))
    window, row, column = np.unravel_index(places, counts.shape)
    return pd.DataFrame(
        {
            "time": forecast["time"].to_numpy()[window] + np.timedelta64(6, "h"),
            "longitude": forecast["longitude"].to_numpy()[column],
            "latitude": forecast["latitude"].to_numpy()[row],
            "depth": 10.0,
            "magnitude": 4.5,
        }
    )


def catalog_on(forecast, counts):
    return fx.Catalog(events_on(forecast, counts)).with_coverage(covered=(None, None))


def random_case(seed, shape=(20, 8, 6), mean=0.05):
    """True rates, and counts drawn from them."""
    random = np.random.default_rng(seed)
    rates = mean * random.lognormal(-0.5, 1, shape)
    return rates, random.poisson(rates)
