"""Small inputs for figures, and reading back what was drawn."""

import numpy as np
import pandas as pd
import xarray as xr

import flexetas as fx
from flexetas.catalogs.cells import Cells
from flexetas.plots.maps import project


def colour_at(ax, longitude, latitude):
    ax.figure.canvas.draw()
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())
    x, y = ax.transData.transform(np.ravel(project(ax, longitude, latitude)))
    assert ax.bbox.contains(x, y)
    return pixels[int(len(pixels) - y), int(x), :3] / 255


def mesh_of(ax):
    (mesh,) = [item for item in ax.collections if hasattr(item, "get_coordinates")]
    return mesh


def scattered(region, count=400, seed=0):
    random = np.random.default_rng(seed)
    west, east, south, north = region.bounds
    table = {
        "time": pd.Timestamp("2020-01-01") + pd.to_timedelta(random.uniform(0, 100, count), "D"),
        "longitude": random.uniform(west, east, count),
        "latitude": random.uniform(south, north, count),
        "magnitude": 4 + random.exponential(1 / np.log(10), count),
    }
    period = {"start": "2020-01-01", "end": "2020-04-10"}
    return fx.Catalog(pd.DataFrame(table), region=region, min_magnitude=4, **period)


def moving_forecast(region, days=5):
    """A low rate everywhere, and a high one in the cell [day, 2 × day]."""
    cells = Cells(region, 0.5)
    rate = np.full((days, *cells.shape), 1e-4)
    rate[np.arange(days), np.arange(days), 2 * np.arange(days)] = 1
    return xr.Dataset(
        {"rate": (("time", "latitude", "longitude"), rate * cells.coverage)},
        coords={
            "time": pd.date_range("2020-01-01", periods=days),
            "latitude": cells.latitude,
            "longitude": cells.longitude,
            "days": ("time", np.ones(days)),
            "coverage": (("latitude", "longitude"), cells.coverage),
        },
        attrs={"region": region.to_json(), "cell_size": 0.5, "min_magnitude": 4.0},
    )
