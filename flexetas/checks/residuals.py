"""Residuals in space: counts against ∫ λ in cells, and super-thinning."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import kl_div

from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.cells import Cells
from flexetas.catalogs.region import Region
from flexetas.catalogs.times import days_between
from flexetas.engine.lookup import TIME
from flexetas.engine.rates import KNOTS
from flexetas.engine.threads import Array, in_parallel, slices
from flexetas.grids.lattice import HORIZON
from flexetas.models.model import Model
from flexetas.process import likelihood
from flexetas.process.cell_rates import CellRates
from flexetas.process.exposure import Exposure
from flexetas.process.learnt_rates import LearntRates
from flexetas.process.parents import detection_from, parents_of

# A cell that the region's edge cuts is summed over this many parts along each side.
PARTS = 8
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


def integrated_intensity(
    model: Model, catalog: Catalog, start: np.datetime64, end: np.datetime64, cells: Cells
) -> Array:
    """∫ λ over [start, end) and the part of each cell that is inside the region."""
    events, sources, weights, learnt = parents_of(model, catalog, start, end, as_seen=True)
    coarse = CellRates(model, cells, averaged=True)
    fine = CellRates(model, Cells(cells.region, cells.size / PARTS), averaged=True)
    rows, columns = np.nonzero(fine.active)
    owners = np.ravel_multi_index((rows // PARTS, columns // PARTS), cells.shape, mode="clip")
    whole, parts = cells.coverage[coarse.active] == 1, cells.coverage.ravel()[owners] < 1
    geometry = np.vstack([coarse.geometry[whole], fine.geometry[parts]])

    background, aftershocks = fine.background, np.zeros(cells.shape)
    if learnt:
        on_parents, on_patches, aftershocks = LearntRates(coarse, learnt).over_period()
        weights = weights * on_parents
        background = background * learnt.patches.at(on_patches, *fine.geometry[:, :2].T)
    if detection := detection_from(model, start):
        g, period = model.triggering, [(0.0, events.duration)]
        exposure = Exposure(sources, None, g.lattice, events.duration)
        seen, due = (
            exposure.during(period, each).by_parent(exposure.cumulative(g.density), g.scaling)[0]
            for each in (detection, None)
        )
        weights = weights * np.minimum(seen / (due + 1e-12), detection.factors.max())
        background = background * detection.days_in(period) / events.duration

    # A parent adds what it has yet to trigger at the start, less what it has yet to at the end.
    at_start, at_end = sources.copy(), sources.copy()
    at_start[:, TIME] = np.minimum(sources[:, TIME], -1e-15)
    at_end[:, TIME] -= events.duration
    ever = 2 * HORIZON

    def task(part: slice) -> Array:
        before, after = (
            coarse.triggered(geometry, np.zeros(KNOTS), ever, parents[part], weights[part])[:, 0]
            for parents in (at_start, at_end)
        )
        return (before - after) * ever

    triggered = sum(in_parallel(task, slices(len(sources), 500)), np.zeros(len(geometry)))
    triggered = np.maximum(triggered, 0) * np.r_[coarse.areas[whole], fine.areas[parts]]
    places = np.r_[np.flatnonzero(coarse.active)[whole], owners[parts], owners]
    masses = np.r_[triggered, background * fine.areas * events.duration]
    return np.bincount(places, masses, cells.coverage.size).reshape(cells.shape) + aftershocks


def cell_residuals(cells: Cells, observed: Array, expected: Array) -> xr.Dataset:
    """The counts with their signed root deviance, ±√(2 [n ln(n / e) − n + e]); NaN outside."""
    deviance = 2 * np.maximum(kl_div(observed, np.maximum(expected, 1e-300)), 0)
    residual = np.sign(observed - expected) * np.sqrt(deviance)
    residual[cells.coverage == 0] = np.nan
    return on_cells(cells, observed=observed, expected=expected, residual=residual)


def super_thin(
    model: Model, catalog: Catalog, events: Catalog, intensity: Array, random: np.random.Generator
) -> pd.DataFrame:
    """Points that are a Poisson process of the events' mean rate k, if the model is right.

    An event is kept with probability k / λ, and points are added at the rate k − λ where that
    is positive. `intensity` is λ at the events, which carry the period.
    """
    assert events.start is not None and events.end is not None
    region, days = model.region, float(days_between(events.start, events.end))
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
    at_points = likelihood.intensity(model, catalog, longitude, latitude, time, check=False)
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
