"""Residuals in space: counts against ∫ λ in cells, and super-thinning."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import kl_div

from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.cells import Cells
from flexetas.catalogs.region import Region
from flexetas.catalogs.times import days_between
from flexetas.core.rates import Rates
from flexetas.engine.threads import Array
from flexetas.models.rates import per_km2
from flexetas.numerics import TINY

UNIFORM_SAMPLES = 1999


def round_cell_size(region: Region, count: float) -> float:
    """The round size in degrees that cuts a region into about `count` cells."""
    wanted = np.sqrt(region.shape.area / count)
    sizes = np.outer(10.0 ** np.arange(-5, 2), [1, 2, 2.5, 5]).ravel()
    return round(float(sizes[np.argmin(np.abs(np.log(sizes / wanted)))]), 7)


def on_cells(cells: Cells, **grids: Array) -> xr.Dataset:
    """Arrays [latitude, longitude] as a Dataset that knows its region and cell size."""
    return xr.Dataset(
        {name: (("latitude", "longitude"), grid) for name, grid in grids.items()},
        {"latitude": cells.latitude, "longitude": cells.longitude},
        {"region": cells.region.to_json(), "cell_size": cells.size},
    )


def counts_in(cells: Cells, longitude: Array, latitude: Array) -> Array:
    """How many of these points, all inside the region, each cell holds."""
    counts = np.zeros(cells.shape)
    np.add.at(counts, cells.locate(longitude, latitude), 1)
    return counts


def cell_residuals(cells: Cells, observed: Array, expected: Array) -> xr.Dataset:
    """The counts with their signed root deviance, ±√(2 [n ln(n / e) − n + e]); NaN outside."""
    deviance = 2 * np.maximum(kl_div(observed, np.maximum(expected, TINY)), 0)
    residual = np.sign(observed - expected) * np.sqrt(deviance)
    residual[cells.coverage == 0] = np.nan
    return on_cells(cells, observed=observed, expected=expected, residual=residual)


def super_thin(
    rates: Rates, events: Catalog, intensity: Array, random: np.random.Generator
) -> pd.DataFrame:
    """Points that are a Poisson process of the events' mean rate k, if the model is right.

    An event is kept with probability k / λ, and points are added at the rate k − λ where that
    is positive. `intensity` is λ at the events, which carry the period.
    """
    assert events.start is not None and events.end is not None
    region, days = rates.model.region, float(days_between(events.start, events.end))
    rate = len(events) / (region.area * days)
    kept = events[random.random(len(events)) * intensity < rate]

    west, east, south, north = region.bounds
    count = random.poisson(rate * Region.box(west, east, south, north).area * days)
    longitude = (random.uniform(west, east, count) + 180) % 360 - 180
    lowest, highest = np.sin(np.radians([south, north]))
    latitude = np.degrees(np.arcsin(random.uniform(lowest, highest, count)))
    inside = region.contains(longitude, latitude)
    longitude, latitude = longitude[inside], latitude[inside]
    time = events.start + (events.end - events.start) * random.random(len(longitude))
    at_points = per_km2(rates, longitude, latitude, days_between(events.start, time))
    added = random.random(len(time)) * rate > at_points
    points = {
        "time": np.r_[kept.time, time[added]],
        "longitude": np.r_[kept.longitude, longitude[added]],
        "latitude": np.r_[kept.latitude, latitude[added]],
        "added": np.repeat([False, True], [len(kept), added.sum()]),
    }
    return pd.DataFrame(points).sort_values("time", kind="stable", ignore_index=True)


def evenness_p_value(points: pd.DataFrame, cells: Cells, random: np.random.Generator) -> float:
    """How often as many uniform points fill the cells as unevenly as these, by the deviance."""
    inside = cells.coverage > 0
    areas = (cells.area * cells.coverage)[inside]
    shares = areas / areas.sum()
    observed = counts_in(cells, points["longitude"].to_numpy(), points["latitude"].to_numpy())
    counts = np.vstack([observed[inside], random.multinomial(len(points), shares, UNIFORM_SAMPLES)])
    deviances = kl_div(counts, len(points) * shares).sum(axis=1)
    return float(np.mean(deviances >= deviances[0] - 1e-9))
