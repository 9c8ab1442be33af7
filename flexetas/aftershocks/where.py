"""Where a forecast puts its events: near which towns, and how far from the shock."""

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from scipy.spatial import KDTree

from flexetas.aftershocks.towns import all_towns, on_sphere, points_of, spread_out
from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.region import Region
from flexetas.catalogs.times import DAY
from flexetas.forecasts.continuations import Continuations
from flexetas.plots.coasts import land

# "Near" is the least of these km within which some town has this share of the events.
RADII, SHARE = (10, 20, 30, 50, 100, 200, 300, 500), 0.25
# So many towns are listed, unless they have less than this part of the first one's share.
MOST_TOWNS, LEAST_PART = 5, 0.02
NO_TOWNS = pd.DataFrame(columns=["name", "area", "longitude", "latitude", "km", "probability"])


def cells_of(week: xr.Dataset) -> pd.DataFrame:
    """The longitude, the latitude and the share of the events of each cell in the region."""
    cells = week["rate"].isel(time=0).to_series().rename("share").reset_index()
    cells = cells[Region.from_json(week.region).contains(cells["longitude"], cells["latitude"])]
    return cells.assign(share=cells["share"] / cells["share"].sum())


def likeliest_towns(week: xr.Dataset, futures: Continuations, magnitude: float) -> pd.DataFrame:
    """The towns with most events near them, and the `probability` of one so large within `km`."""
    cells, end = cells_of(week), futures.start + 7 * DAY
    tree, shares, towns = KDTree(points_of(cells)), cells["share"].to_numpy(), all_towns()
    gaps, _ = tree.query(points_of(towns), distance_upper_bound=RADII[-1])
    for km in RADII:
        # Of neighbours with much the same surroundings, the largest is the best known.
        near = spread_out(towns[gaps < km], km / 2)
        held = pd.Series(
            [shares[rows].sum() for rows in tree.query_ball_point(points_of(near), km)], near.index
        )
        if held.max() >= SHARE:
            best = near.loc[held[held >= LEAST_PART * held.max()].nlargest(MOST_TOWNS).index]
            circles = [Region.circle(x, y, km) for x, y in best[["longitude", "latitude"]].values]
            chances = [futures.probability(magnitude, region=circle, end=end) for circle in circles]
            best = best.assign(km=km, probability=chances)[NO_TOWNS.columns]
            return best.sort_values("probability", ascending=False, kind="stable")
    return NO_TOWNS


def median_distance(week: xr.Dataset, shock: Catalog) -> float:
    """The km from the shock within which half of the events are expected."""
    cells = cells_of(week)
    km = np.linalg.norm(points_of(cells) - on_sphere(shock.longitude, shock.latitude), axis=1)
    return float(np.quantile(km, 0.5, weights=cells["share"], method="inverted_cdf"))


def share_near_edge(week: xr.Dataset, shock: Catalog) -> float:
    """The share of the events that are expected nearer to the region's edge than to the shock."""
    cells, region = cells_of(week), Region.from_json(week.region)
    points = shapely.points(region.unwrap(cells["longitude"]), cells["latitude"])
    epicentre = shapely.points(region.unwrap(shock.longitude), shock.latitude)
    to_edge, to_shock = (shapely.distance(points, to) for to in (region.shape.exterior, epicentre))
    return float(cells["share"][to_edge < to_shock].sum())


def is_mostly_at_sea(week: xr.Dataset) -> bool:
    cells, region = cells_of(week), Region.from_json(week.region)
    x, y = region.unwrap(cells["longitude"]), cells["latitude"]
    return bool(cells["share"][shapely.contains_xy(land(region.bounds), x, y)].sum() < 0.5)
