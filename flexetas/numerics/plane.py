"""The plane on which a model measures distances: degrees, or km on a local projection."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import ArrayLike

from flexetas.arguments import numbers
from flexetas.catalogs.region import EARTH_RADIUS, Region
from flexetas.engine.threads import Array
from flexetas.errors import InputError, warn

KM_PER_DEGREE = EARTH_RADIUS * np.pi / 180


@dataclass(frozen=True)
class Plane:
    """Coordinates (x east, y north) with their origin at the region's centre.

    "degrees" takes longitude and latitude as they are. "km" is Lambert's azimuthal equal-area
    projection of the sphere: densities per km² are exact everywhere, and distances are within
    0.4% up to 1,000 km from the centre.
    """

    region: Region
    units: str

    def __post_init__(self) -> None:
        if self.units not in ("km", "degrees"):
            raise InputError(f"units must be 'km' or 'degrees', not {self.units!r}.")

    @property
    def degree(self) -> float:
        """One degree of latitude in the plane's units."""
        return KM_PER_DEGREE if self.units == "km" else 1.0

    @property
    def km(self) -> float:
        """One north-south kilometre in the plane's units."""
        return self.degree / KM_PER_DEGREE

    def project(self, longitude: ArrayLike, latitude: ArrayLike) -> tuple[Array, Array]:
        """(x, y) of places given in degrees."""
        lon, lat = np.broadcast_arrays(np.asarray(longitude, float), np.asarray(latitude, float))
        centre_lon, centre_lat = self.region.centre
        # Rounding makes the result the same however far the region lies from Greenwich.
        east = np.round(lon - centre_lon - 360 * np.round((lon - centre_lon) / 360), 10)
        if self.units == "degrees":
            return east, lat - centre_lat
        lam, phi, phi0 = np.radians(east), np.radians(lat), np.radians(centre_lat)
        cosine = np.sin(phi0) * np.sin(phi) + np.cos(phi0) * np.cos(phi) * np.cos(lam)
        stretch = EARTH_RADIUS * np.sqrt(2 / np.maximum(1 + cosine, 1e-12))
        north = np.cos(phi0) * np.sin(phi) - np.sin(phi0) * np.cos(phi) * np.cos(lam)
        return stretch * np.cos(phi) * np.sin(lam), stretch * north

    def place(self, longitude: ArrayLike, latitude: ArrayLike) -> tuple[Array, Array]:
        """`project` for a user's places, which must be on the Earth and the right way round."""
        lon, lat = numbers("longitude", longitude), numbers("latitude", latitude)
        order = "Give the longitude first, then the latitude, in degrees."
        if np.any(np.abs(lat) > 90) or np.any(np.abs(lon) > 720):
            raise InputError(f"A latitude is beyond ±90°, or a longitude is out of range. {order}")
        try:
            lon, lat = np.broadcast_arrays(lon, lat)
        except ValueError:
            raise InputError("Give as many longitudes as latitudes, or one for all.") from None
        inside = self.region.contains
        if lon.size and not inside(lon, lat).any() and inside(lat, lon).all():
            warn(f"The places are outside the region, but would be inside if swapped. {order}")
        return self.project(lon, lat)

    def unproject(self, x: Array, y: Array) -> tuple[Array, Array]:
        """(longitude, latitude) of plane points; NaN for points that are not on the Earth."""
        centre_lon, centre_lat = self.region.centre
        if self.units == "degrees":
            on_earth = (np.abs(x) <= 180) & (np.abs(y + centre_lat) <= 90)
            return tuple(np.where(on_earth, [x + centre_lon, y + centre_lat], np.nan))
        phi0, radius = np.radians(centre_lat), np.maximum(np.hypot(x, y), 1e-12)
        half_chord = np.where(radius < 2 * EARTH_RADIUS, radius / (2 * EARTH_RADIUS), np.nan)
        arc = 2 * np.arcsin(half_chord)
        sine = np.cos(arc) * np.sin(phi0) + y * np.sin(arc) * np.cos(phi0) / radius
        run = radius * np.cos(phi0) * np.cos(arc) - y * np.sin(phi0) * np.sin(arc)
        longitude = centre_lon + np.degrees(np.arctan2(x * np.sin(arc), run))
        return longitude, np.degrees(np.arcsin(np.clip(sine, -1, 1)))

    def contains(self, x: Array, y: Array) -> Array:
        """Whether plane points are in the region, as closely as `shape` follows it."""
        return shapely.intersects_xy(self.shape, x, y)

    def km2_per_area(self, latitude: ArrayLike) -> Array:
        """The km² in one unit of the plane's area at these latitudes."""
        if self.units == "km":
            return np.ones(np.shape(latitude))
        return KM_PER_DEGREE**2 * np.maximum(np.cos(np.radians(latitude)), 1e-9)

    def direction(self, theta: float) -> float:
        """An angle in the longitude-latitude plane, in degrees from east, in this plane."""
        if self.units == "degrees":
            return theta
        angle, squeeze = np.radians(theta), np.cos(np.radians(self.region.centre[1]))
        return float(np.degrees(np.arctan2(np.sin(angle), squeeze * np.cos(angle))))

    @cached_property
    def shape(self) -> shapely.Polygon:
        """The region in this plane, with as few vertices as follow its edges closely."""
        west, east, south, north = self.region.bounds
        outline = self.region.outline(max(east - west, north - south) / 200)
        polygon = shapely.Polygon(np.column_stack(self.project(*outline.T)))
        if not polygon.is_valid or polygon.area == 0:
            raise InputError(
                "The region cannot be laid flat in km: it wraps around the Earth or a pole. "
                "Choose a smaller region, or units='degrees'."
            )
        polygon = shapely.orient_polygons(polygon.simplify(2e-4 * polygon.area / polygon.length))
        shapely.prepare(polygon)
        return polygon

    @cached_property
    def outline(self) -> Array:
        """The vertices of `shape`, counterclockwise."""
        return shapely.get_coordinates(self.shape.exterior)[:-1].copy()

    @property
    def diameter(self) -> float:
        """The diagonal of the box around the region."""
        return float(np.hypot(*np.ptp(self.outline, axis=0)))
