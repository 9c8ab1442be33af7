"""The world's large shocks, each with the box in which its sequence is followed."""

import numpy as np
import pandas as pd

from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.reading.read import read_catalog
from flexetas.catalogs.region import EARTH_RADIUS, Region
from flexetas.catalogs.sources import find_catalog
from flexetas.parts.ruptures import WORLD_THRESHOLD

START, BENCHMARK_START, END = "2004-03-11", "2009-03-11", "2018-01-01"
# A mainshock has nothing as large within this many km in this many days before it.
ALONE_KM, ALONE_DAYS = 500, 60
FEWEST_EARLIER = 200


def world_catalog() -> Catalog:
    """ComCat's events of M 4.5 and more, down to 100 km."""
    path = find_catalog("world.csv", Region.box(-180, 180, -90, 90), START, END, WORLD_THRESHOLD)
    return read_catalog(path).select(
        start=START, end=END, min_magnitude=WORLD_THRESHOLD, max_depth=100
    )


def box_of(shock: pd.Series) -> Region:
    """The rounded epicentre ± 3°, or ± 5° from M 8."""
    half = 5 if shock["magnitude"] >= 8 else 3
    longitude, latitude = round(shock["longitude"]), round(shock["latitude"])
    return Region.box(longitude - half, longitude + half, latitude - half, min(latitude + half, 89))


def mainshocks(world: Catalog, smallest: float) -> pd.DataFrame:
    """The shocks from this magnitude that stand alone, with the `earlier` events in their boxes."""
    large = world.select(min_magnitude=smallest).table
    lon, lat = np.radians(large[["longitude", "latitude"]].to_numpy().T)
    cosines = np.outer(np.sin(lat), np.sin(lat))
    cosines += np.outer(np.cos(lat), np.cos(lat)) * np.cos(np.subtract.outer(lon, lon))
    days = np.subtract.outer(*[large["time"].to_numpy()] * 2) / np.timedelta64(1, "D")
    as_large = np.less_equal.outer(*[large["magnitude"].to_numpy()] * 2)
    near = (cosines > np.cos(ALONE_KM / EARTH_RADIUS)) & (days > 0) & (days <= ALONE_DAYS)
    alone = large[~(near & as_large).any(axis=1)].reset_index(drop=True)
    earlier = [
        len(world.select(region=box_of(shock), end=shock["time"])) for _, shock in alone.iterrows()
    ]
    return alone.assign(earlier=earlier)


def benchmark_shocks(world: Catalog) -> pd.DataFrame:
    """Mainshocks of M 7 and more, down to 70 km, with enough earlier events for a fit."""
    shocks = mainshocks(world, 7)
    chosen = (shocks["time"] >= BENCHMARK_START) & (shocks["depth"] <= 70)
    return shocks[chosen & (shocks["earlier"] >= FEWEST_EARLIER)].reset_index(drop=True)
