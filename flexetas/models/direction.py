"""The direction θ of the ellipse in the paper's models, and where it comes from."""

from typing import NamedTuple

import numpy as np
import shapely

from flexetas.catalogs.catalog import Catalog, check_is_catalog
from flexetas.catalogs.plates import boundaries_for_theta, boundary_direction
from flexetas.catalogs.region import Region
from flexetas.errors import InputError
from flexetas.numerics.plane import Plane

# In degrees. A slab's shallow earthquakes lie within about 250 km of its trench.
TRENCH_REACH = 2.25


class Direction(NamedTuple):
    """θ in degrees counterclockwise from east, and its `origin` in words."""

    theta: float
    origin: str


def ellipse_direction(
    catalog: Catalog, theta: float | str | None = None, units: str = "degrees"
) -> Direction:
    """θ for a fit to this catalog, on a plane in these units. `theta` is as in `fit`.

    By default it follows the trench, as in the paper, if most events lie along one. Otherwise it
    is the long axis of the epicentres. The result has `theta`, and its `origin` in words.
    """
    if not isinstance(theta, str | None):
        return Direction(float(theta), "as given")
    check_is_catalog(catalog)
    if (region := catalog.region) is None or len(catalog) < 2:
        raise InputError("θ needs a catalog with a region and some events. Select those.")
    places = np.column_stack([region.unwrap(catalog.longitude), catalog.latitude])
    if theta or _lie_along_a_trench(region, places):
        angle = boundary_direction(region, method=theta or "principal-axis")
        origin = "the direction of the plate boundary"
    else:
        (xx, xy), (_, yy) = np.cov(places.T)
        angle = float(np.degrees(np.arctan2(2 * xy, xx - yy) / 2) % 180)
        origin = "the long axis of the epicentres, since no trench runs along them"
    return Direction(Plane(region, units).direction(angle), origin)


def _lie_along_a_trench(region: Region, places: np.ndarray) -> bool:
    segments = boundaries_for_theta(region)
    ends = segments.loc[segments["subduction"], ["lon0", "lat0", "lon1", "lat1"]].to_numpy()
    if not len(ends):
        return False
    trench = shapely.multilinestrings(ends.reshape(-1, 2, 2))
    return bool(np.median(shapely.distance(shapely.points(places), trench)) < TRENCH_REACH)
