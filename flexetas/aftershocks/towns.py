"""Where a point lies, in the names of towns. They are GeoNames' (CC BY 4.0), kept offline."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from flexetas.catalogs.region import EARTH_RADIUS

TABLE = Path(__file__).with_name("towns.csv.xz")
_DIRECTIONS = ["north", "northeast", "east", "southeast", "south", "southwest", "west", "northwest"]


@cache
def all_towns() -> pd.DataFrame:
    """Each town's name, area (its country, or US state), place and population, largest first."""
    table = pd.read_csv(TABLE, keep_default_na=False)
    return table.sort_values("population", ascending=False, kind="stable", ignore_index=True)


def on_sphere(longitude: ArrayLike, latitude: ArrayLike) -> np.ndarray:
    """Points [..., 3] in km from the Earth's centre. Up to 500 km, a chord is its arc to 0.03%."""
    lon, lat = np.radians(longitude), np.radians(latitude)
    parts = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)
    return EARTH_RADIUS * np.stack(parts, axis=-1)


def points_of(towns: pd.DataFrame) -> np.ndarray:
    return on_sphere(towns["longitude"].to_numpy(), towns["latitude"].to_numpy())


def distances_to_towns(longitude: float, latitude: float) -> pd.Series:
    """The km along the ground to each of `all_towns`."""
    chords = np.linalg.norm(points_of(all_towns()) - on_sphere(longitude, latitude), axis=1)
    return pd.Series(2 * EARTH_RADIUS * np.arcsin(np.minimum(chords / (2 * EARTH_RADIUS), 1)))


def spread_out(towns: pd.DataFrame, km: float) -> pd.DataFrame:
    """The towns in their order, less those within `km` of one that is kept."""
    points, kept = points_of(towns), np.ones(len(towns), dtype=bool)
    tree = KDTree(points)
    for row, point in enumerate(points):
        if kept[row]:
            kept[tree.query_ball_point(point, km)] = False
            kept[row] = True
    return towns[kept]


def place_name(longitude: float, latitude: float) -> str:
    """As in "3 km south of Visso, Italy": from the largest town that is about as near as any."""
    km = distances_to_towns(longitude, latitude)
    row = (km <= 1.25 * km.min()).idxmax()
    town = all_towns().loc[row]
    # The table's places are rounded to about a kilometre.
    if km[row] < 2:
        return f"at {town['name']}, {town['area']}"
    turn, start, end = np.radians([longitude - town["longitude"], town["latitude"], latitude])
    north = np.cos(start) * np.sin(end) - np.sin(start) * np.cos(end) * np.cos(turn)
    bearing = np.degrees(np.arctan2(np.sin(turn) * np.cos(end), north))
    direction = _DIRECTIONS[round(bearing / 45) % 8]
    return f"{km[row]:,.0f} km {direction} of {town['name']}, {town['area']}"
