"""The part of the Earth's surface that a catalog covers and a model describes."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from flexetas.catalogs.outlines import counterclockwise_ring, geojson_vertices, listed_vertices
from flexetas.errors import InputError, warn

EARTH_RADIUS = 6371.0088
# A tenth of a millimetre, in degrees: absorbs rounding, so that a point on an edge is inside.
EDGE_TOLERANCE = 1e-9
# So many that no edge cuts off more than 0.004% of the radius.
_CIRCLE_VERTICES = 360


@dataclass(frozen=True, repr=False)
class Region:
    """A polygon whose edges are straight in longitude and latitude, and belong to it.

    Build one with `Region.box`, `Region.polygon`, `Region.circle` or `Region.from_file`.

    Examples
    --------
    >>> tonga = Region.box(175, -171, -26, -14)
    >>> tonga.contains([-175, 170], [-20, -20])
    array([ True, False])
    """

    _ring: tuple[tuple[float, float], ...]

    @classmethod
    def box(cls, west: float, east: float, south: float, north: float) -> Region:
        """A box in degrees. Across the date line, (175, 189, ...) and (175, -171, ...) agree."""
        try:
            west, east, south, north = (float(side) for side in (west, east, south, north))
        except (TypeError, ValueError):
            raise InputError("A box takes four numbers: west, east, south, north.") from None
        given = f"The box {west:g},{east:g},{south:g},{north:g}"
        order = "The order is west, east, south, north, in degrees."
        if max(abs(south), abs(north)) > 90 >= max(abs(west), abs(east)):
            order += (
                f" Latitude and longitude seem swapped: try {south:g},{north:g},{west:g},{east:g}."
            )
        if not -90 <= south < north <= 90:
            raise InputError(f"{given} needs south < north, both within -90 to 90. {order}")
        if not (abs(west) <= 360 and abs(east) <= 360 and 0 < abs(east - west) <= 360):
            raise InputError(f"{given} needs two different longitudes, within ±360. {order}")
        if east < west:
            east += 360
            if not 0 < east - west <= 180:
                raise InputError(
                    f"{given} has its west side east of its east side. {order} "
                    f"If it really spans {east - west:g}° of longitude, write east as {east:g}."
                )
        corners = [(west, south), (east, south), (east, north), (west, north)]
        return cls(counterclockwise_ring(corners, unwrap=False))

    @classmethod
    def polygon(cls, vertices: ArrayLike) -> Region:
        """A polygon from (longitude, latitude) pairs. Each edge goes the short way round."""
        return cls(counterclockwise_ring(vertices, unwrap=True))

    @classmethod
    def circle(cls, longitude: float, latitude: float, radius: float) -> Region:
        """The points within `radius` km of a centre on the sphere, as a polygon of 360 sides."""
        try:
            longitude, latitude, radius = float(longitude), float(latitude), float(radius)
        except (TypeError, ValueError):
            raise InputError("A circle takes three numbers: longitude, latitude, km.") from None
        given = f"The circle {longitude:g},{latitude:g},{radius:g}"
        if not (abs(longitude) <= 360 and abs(latitude) <= 90 and radius > 0):
            swapped = " The first two seem swapped." * (abs(latitude) > 90 >= abs(longitude))
            raise InputError(f"{given} needs a longitude, a latitude, and km above 0.{swapped}")
        angle, centre = radius / EARTH_RADIUS, np.radians(latitude)
        if angle + abs(centre) >= np.pi / 2:
            raise InputError(f"{given} reaches a pole. Use a box for a polar cap.")
        bearing = np.linspace(0, 2 * np.pi, _CIRCLE_VERTICES, endpoint=False)
        sine = np.sin(centre) * np.cos(angle) + np.cos(centre) * np.sin(angle) * np.cos(bearing)
        east = np.arctan2(
            np.sin(bearing) * np.sin(angle) * np.cos(centre), np.cos(angle) - np.sin(centre) * sine
        )
        vertices = np.degrees([east, np.arcsin(sine)]).T + np.array([longitude, 0])
        return cls(counterclockwise_ring(vertices, unwrap=False))

    @classmethod
    def from_file(
        cls,
        path: str | os.PathLike[str],
        *,
        latitude_first: bool = False,
        encoding: str | None = None,
    ) -> Region:
        """The polygon in a GeoJSON file, or in a list of vertices as text, xlsx or NumPy's .npy.

        Longitude comes first, unless `latitude_first`, a header or the values say otherwise.
        """
        vertices = listed_vertices(path, latitude_first, encoding)
        return cls.from_geojson(path) if vertices is None else cls.polygon(vertices)

    @classmethod
    def from_geojson(cls, source: str | os.PathLike[str] | dict[str, Any]) -> Region:
        """The one polygon in a GeoJSON file or dictionary. It may be cut at the date line."""
        return cls(counterclockwise_ring(geojson_vertices(source), unwrap=False))

    @classmethod
    def from_json(cls, text: str) -> Region:
        """The region that `to_json` wrote."""
        try:
            vertices = json.loads(text)["coordinates"][0]
        except (ValueError, TypeError, LookupError):
            raise InputError("The text is not a region written by Region.to_json.") from None
        return cls(counterclockwise_ring(vertices, unwrap=False))

    def to_json(self) -> str:
        """The region as a GeoJSON polygon."""
        return json.dumps({"type": "Polygon", "coordinates": [[*self._ring, self._ring[0]]]})

    @property
    def vertices(self) -> np.ndarray:
        """(n, 2) longitudes and latitudes, counterclockwise; the first is not repeated."""
        return np.array(self._ring)

    @cached_property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, east, south, north. East exceeds west, so it may pass 180."""
        longitudes, latitudes = zip(*self._ring, strict=True)
        return min(longitudes), max(longitudes), min(latitudes), max(latitudes)

    @property
    def centre(self) -> tuple[float, float]:
        """Longitude and latitude of the middle of the bounds."""
        west, east, south, north = self.bounds
        return (west + east) / 2, (south + north) / 2

    @property
    def shape(self) -> shapely.Polygon:
        """The region as a shapely polygon."""
        return shapely.Polygon(self._ring)

    @cached_property
    def area(self) -> float:
        """Area in km² on the sphere, −R² ∮ sin(latitude) d(longitude), exact along each edge."""
        start = np.radians(self.vertices)
        across, up = (np.roll(start, -1, axis=0) - start).T
        mean_sine = np.sin(start[:, 1] + up / 2) * np.sinc(up / (2 * np.pi))
        return float(-(EARTH_RADIUS**2) * np.sum(across * mean_sine))

    @cached_property
    def is_box(self) -> bool:
        west, east, south, north = self.bounds
        return self._ring == ((west, south), (east, south), (east, north), (west, north))

    def unwrap(self, longitude: ArrayLike) -> np.ndarray:
        """The same meridians, written within 180° of the region's centre."""
        values = np.asarray(longitude, dtype=float)
        return values - 360 * np.round((values - self.centre[0]) / 360)

    def contains(self, longitude: ArrayLike, latitude: ArrayLike) -> np.ndarray:
        """Whether each point is in the region, edges included."""
        x, y = np.broadcast_arrays(self.unwrap(longitude), np.asarray(latitude, dtype=float))
        west, east, south, north = self.bounds
        slack = EDGE_TOLERANCE
        inside = (x >= west - slack) & (x <= east + slack)
        inside = np.asarray(inside & (y >= south - slack) & (y <= north + slack))
        if not self.is_box:
            padded = self.shape.buffer(slack, join_style="mitre")
            shapely.prepare(padded)
            inside[inside.copy()] = shapely.intersects_xy(padded, x[inside], y[inside])
        return inside

    def outline(self, step_degrees: float = 0.1) -> np.ndarray:
        """The vertices, with more between them so that no edge is longer than the step."""
        return shapely.get_coordinates(self.shape.segmentize(step_degrees))[:-1]

    def __repr__(self) -> str:
        sides = ", ".join(f"{side:.10g}" for side in self.bounds)
        if self.is_box:
            return f"Region.box({sides})"
        return f"Region.polygon({len(self._ring)} vertices within {sides})"


def show_bounds(bounds: Iterable[float]) -> str:
    """West, east, south and north, in words."""
    west, east, south, north = bounds
    return f"longitude {west:g} to {east:g}, latitude {south:g} to {north:g}"


def show_region(region: Region) -> str:
    """Its bounds in words, and whether it is less than their box."""
    return "a polygon within " * (not region.is_box) + show_bounds(region.bounds)


def region_from_text(text: str, encoding: str | None = None) -> Region:
    """The region that WEST,EAST,SOUTH,NORTH, circle:LON,LAT,KM, FILE or latlon:FILE names."""
    # Unlike Path.is_file, this accepts text too long to be a file's name.
    if os.path.isfile(path := text.removeprefix("latlon:")):  # noqa: PTH113
        return Region.from_file(path, latitude_first=path != text, encoding=encoding)
    kind, _, numbers = text.replace("−", "-").rpartition(":")
    sides: list[Any] = re.split(r"\s*,\s*", numbers.strip("[]() "))
    if (kind, len(sides)) in (("", 4), ("circle", 3)):
        return Region.circle(*sides) if kind else Region.box(*sides)
    raise InputError(
        f"The region {text!r} is neither WEST,EAST,SOUTH,NORTH, circle:LON,LAT,KM, nor a file of "
        "GeoJSON or of vertices."
    )


def warn_if_swapped(region: Region, longitude: np.ndarray, latitude: np.ndarray) -> None:
    """For a region that holds none of these events: say so if it would the other way round."""
    if count := np.count_nonzero(region.contains(latitude, longitude)):
        warn(
            f"No event is in {region}, but {count:,} would be with latitude and longitude swapped. "
            "Regions take longitude first; for a vertex file with latitude first, give "
            "--region latlon:FILE (in Python, latitude_first=True). Or check the catalog's columns."
        )


def overlap(earlier: Region, later: Region) -> Region:
    """What two selections leave. Where that is no single polygon, the later one stands for it."""
    if earlier == later:
        return later
    turns = round((later.centre[0] - earlier.centre[0]) / 360)
    moved = shapely.Polygon(earlier.vertices + np.array([360.0 * turns, 0]))
    west, east, _, _ = earlier.bounds
    if east - west == 360 or moved.buffer(EDGE_TOLERANCE).covers(later.shape):
        return later
    shared = moved.intersection(later.shape).simplify(0)
    if shared.geom_type != "Polygon" or shared.is_empty:
        return later
    return Region(counterclockwise_ring(shared.exterior.coords, unwrap=False))
