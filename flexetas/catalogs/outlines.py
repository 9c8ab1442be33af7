"""Checking the vertices that users give for a region, and finding them in files."""

import io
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


def listed_vertices(path: str | os.PathLike[str], latitude_first: bool) -> np.ndarray | None:
    """(longitude, latitude) pairs from .npy, or from text with a vertex a line; None for JSON."""
    name = f"The region file {path}"
    try:
        content = Path(path).read_bytes()
        if content.startswith(b"\x93NUMPY"):
            points, header = np.load(io.BytesIO(content), allow_pickle=False).astype(float), ""
        else:
            encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
            text = content.decode(encoding, errors="replace").replace("−", "-")
            if text.lstrip().startswith("{"):
                return None
            points, header = _text_vertices(text)
    except OSError as error:
        raise InputError(f"{name} cannot be read: {error.strerror}. Check its path.") from None
    except (ValueError, TypeError, EOFError, MemoryError) as error:
        raise InputError(f"{name} is neither GeoJSON nor a list of vertices: {error}") from None
    if points.ndim != 2 or points.shape[1] not in (2, 3) or len(points) < 3:
        raise InputError(
            f"{name} must be GeoJSON, or three or more rows of longitude and latitude."
        )
    latitude_first = latitude_first or re.search(r"(?i)\blat.*\b(lon|lng)", header) is not None
    if not latitude_first and _is_latitude_first(points):
        warn(f"{name} is read with latitude first, since its second column passes 90°.")
        latitude_first = True
    return points[:, [1, 0] if latitude_first else [0, 1]]


def _text_vertices(text: str) -> tuple[np.ndarray, str]:
    """The rows of numbers, and the last line of words above them."""
    rows: list[list[float]] = []
    header = ""
    for number, line in enumerate(text.splitlines(), 1):
        cells = line.partition("#")[0].strip()
        # Beside semicolons or tabs, a comma between digits is a decimal comma.
        if re.search(r"[;\t]", cells) and "." not in cells:
            cells = re.sub(r"(?<=\d),(?=\d)", ".", cells)
        try:
            row = [float(cell) for cell in re.findall(r'[^\s,;"()\[\]]+', cells)]
        except ValueError:
            row = []
        if row and len(row) == len((rows or [row])[0]):
            rows.append(row)
        elif rows and cells.strip(",;[]>"):
            raise ValueError(f"line {number} is {line[:60]!r}. Give one vertex on each line.")
        elif not rows and line.strip():
            header = line
    return np.array(rows), header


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
