"""Checking the vertices that users give for a region, and finding them in files."""

import json
import os
import re
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from flexetas.errors import InputError, warn


def counterclockwise_ring(vertices: Any, *, unwrap: bool) -> tuple[tuple[float, float], ...]:
    """One spelling for each polygon: counterclockwise from its least vertex, west in −180..180."""
    points = _checked_points(vertices)
    if unwrap:
        points = _unwrapped(points)
    points[:, 0] -= 360 * np.floor((points[:, 0].min() + 180) / 360)
    # Adding 360 leaves rounding errors, which would make equal regions differ.
    points = np.round(points, 10) + 0.0
    points = points[np.any(points != np.roll(points, 1, axis=0), axis=1)]
    if len(points) < 3 or shapely.MultiPoint(points).convex_hull.area == 0:
        raise InputError("The region has no area. Give three or more vertices not on one line.")
    shape = shapely.Polygon(points)
    if not shape.is_valid:
        raise InputError(
            f"The region's edges cross or touch ({shapely.is_valid_reason(shape)}). "
            "List the vertices in order round the outline."
        )
    if np.ptp(points[:, 0]) > 360:
        raise InputError("The region goes more than once round the Earth. Narrow it.")
    ring = [(x, y) for x, y in points.tolist()]
    if not shape.exterior.is_ccw:
        ring.reverse()
    first = ring.index(min(ring))
    return (*ring[first:], *ring[:first])


def _checked_points(vertices: Any) -> np.ndarray:
    try:
        points = np.array(vertices, dtype=float)
    except (TypeError, ValueError):
        points = np.empty(0)
    if points.ndim != 2 or points.shape[1] not in (2, 3) or len(points) < 3:
        raise InputError("A polygon takes three or more (longitude, latitude) pairs of numbers.")
    points = points[:, :2]
    wrong = ~np.all(np.abs(points) <= (720, 90), axis=1)
    if wrong.any():
        x, y = points[wrong][0]
        swapped = " The two seem swapped." * _is_latitude_first(points)
        raise InputError(
            f"The vertex ({x:g}, {y:g}) is not on Earth. Give longitude first, then latitude, "
            f"both in degrees (not projected coordinates).{swapped}"
        )
    return points


def _is_latitude_first(points: np.ndarray) -> bool:
    first, second = np.abs(points[:, :2]).max(axis=0)
    return bool(first <= 90 < second <= 360)


def listed_vertices(
    path: str | os.PathLike[str], latitude_first: bool, encoding: str | None
) -> np.ndarray | None:
    """(longitude, latitude) pairs from .npy, or from a table with a vertex a row; None for JSON."""
    name = f"The region file {path}"
    try:
        with Path(path).open("rb") as stream:
            opening = stream.read(1000)
        if opening.startswith(b"\x93NUMPY"):
            points, is_swapped = np.load(path, allow_pickle=False).astype(float), False
        elif re.match(rb'[^\w#]*\{[^\w]*"', opening):
            return None
        else:
            points, is_swapped = _table_vertices(Path(path), encoding)
    except OSError as error:
        raise InputError(f"{name} cannot be read: {error.strerror}. Check its path.") from None
    except (ValueError, TypeError, EOFError, MemoryError) as error:
        raise InputError(f"{name} is neither GeoJSON nor a list of vertices. {error}") from None
    if points.ndim != 2 or points.shape[1] not in (2, 3) or len(points) < 3:
        raise InputError(
            f"{name} must be GeoJSON, or three or more rows of longitude and latitude."
        )
    if not (is_swapped or latitude_first) and _is_latitude_first(points):
        warn(f"{name} is read with latitude first, since its second column passes 90°.")
        latitude_first = True
    return points[:, [1, 0] if latitude_first and not is_swapped else [0, 1]]


def _table_vertices(path: Path, encoding: str | None) -> tuple[np.ndarray, bool]:
    """A table's numbers, and whether they are already swapped, as its words ask."""
    from flexetas.catalogs.reading.headers import read_header
    from flexetas.catalogs.reading.measures import read_angles
    from flexetas.catalogs.reading.tables import read_table

    rows = read_table(path, encoding)
    roles = [read_header(header).role for header in rows.table]
    if "magnitude" in roles:
        raise InputError("It has magnitudes, and so seems to be a catalog.")
    places = [roles.index(role) for role in ("longitude", "latitude") if role in roles]
    if not places[1:]:
        is_reversed = re.search(r"(?i)\blat.*\b(lon|lng)", rows.notes)
        places = [1, 0] if is_reversed else list(range(len(roles)))
    points = np.column_stack([read_angles(rows, at) for at in places])
    for row in np.flatnonzero(np.isnan(points[:, :2]).any(axis=1)).tolist():
        cells = " ".join(map(str, rows.table.iloc[row].dropna()))
        raise InputError(f"Its {rows.where(row)} is {cells[:60]!r}. Give one vertex on each line.")
    if len(places) > 2 and np.all(np.diff(points[:, 0]) == 1):
        raise InputError("Its first column counts the rows. Head the others lon and lat.")
    return points, places[0] > places[1]


def _unwrapped(points: np.ndarray) -> np.ndarray:
    longitudes = np.unwrap(np.append(points[:, 0], points[0, 0]), period=360)
    if abs(longitudes[-1] - longitudes[0]) > 180:
        raise InputError(
            "The polygon goes round a pole, or has an edge longer than 180° of longitude. "
            "Add vertices along long edges, or use a box for a polar cap."
        )
    return np.column_stack([longitudes[:-1], points[:, 1]])


def geojson_vertices(source: str | os.PathLike[str] | dict[str, Any]) -> np.ndarray:
    """Vertices of the one polygon in a geometry, feature or collection, its parts joined."""
    name = "The GeoJSON" if isinstance(source, dict) else f"The region file {source}"
    try:
        document = source if isinstance(source, dict) else json.loads(Path(source).read_bytes())
        polygons = _polygons(document)
    except OSError as error:
        raise InputError(f"{name} cannot be read: {error.strerror}. Check its path.") from None
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError):
        raise InputError(f"{name} is not valid GeoJSON. Export the polygon again.") from None
    if not polygons:
        raise InputError(f"{name} holds no polygon. Draw the region as a Polygon.")
    rings = [_unwrapped(_checked_points(polygon[0])) for polygon in polygons]
    if any(len(polygon) > 1 for polygon in polygons):
        raise InputError(f"{name} has a hole. A region is one outline: remove the inner ring.")
    if len(rings) == 1:
        return rings[0]
    # GeoJSON cuts a polygon in two where it crosses the date line.
    for ring in rings[1:]:
        ring[:, 0] -= 360 * np.round((ring[:, 0].mean() - rings[0][:, 0].mean()) / 360)
    joined = shapely.union_all([shapely.make_valid(shapely.Polygon(ring)) for ring in rings])
    if joined.geom_type != "Polygon" or len(joined.interiors):
        raise InputError(
            f"{name} holds {len(rings)} polygons that do not join into one outline. "
            "Keep one of them, or draw one outline round them all."
        )
    return shapely.get_coordinates(joined.simplify(0))


def _polygons(node: dict[str, Any]) -> list[Any]:
    if node["type"] == "Polygon":
        return [[node["coordinates"][0], *node["coordinates"][1:]]]
    if node["type"] == "MultiPolygon":
        return [[rings[0], *rings[1:]] for rings in node["coordinates"]]
    children = node.get("features") or node.get("geometries") or [node.get("geometry")]
    return [polygon for child in children if child for polygon in _polygons(child)]
