"""Plate boundaries (PB2002, Bird 2003) and their direction, which gives the models' θ."""

import json
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from flexetas.catalogs.region import Region
from flexetas.catalogs.sources import find_boundaries
from flexetas.errors import InputError, warn

METHODS = ("principal-axis", "regression")
_ENDS = ["lon0", "lat0", "lon1", "lat1"]
_ASK = "Give the direction yourself, in degrees counterclockwise from east (theta, --theta)."


def plate_boundaries(region: Region) -> pd.DataFrame:
    """Segments that touch the region: lon0, lat0, lon1, lat1 (unwrapped) and subduction."""
    segments = _all_segments(find_boundaries()).copy()
    step = (segments["lon1"] - segments["lon0"] + 180) % 360 - 180
    segments["lon0"] = region.unwrap(segments["lon0"])
    segments["lon1"] = segments["lon0"] + step
    # Lines are cut at the date line, which leaves segments of no length.
    has_length = (step != 0) | (segments["lat0"] != segments["lat1"])
    touching = shapely.intersects(region.shape, shapely.linestrings(_ends(segments)))
    return segments[touching & has_length].reset_index(drop=True)


def boundaries_for_theta(region: Region) -> pd.DataFrame:
    """`plate_boundaries`, or a refusal that says how a fit can do without them."""
    try:
        return plate_boundaries(region)
    except InputError as error:
        raise InputError(f"{error} Or do without them: {_ASK.lower()}") from error


def boundary_direction(region: Region, *, method: str = "principal-axis") -> float:
    """Direction θ of the subducting boundary: degrees in [0, 180), counterclockwise from east.

    A line is fitted, in the longitude-latitude plane, through the midpoints of the segments
    inside the region, weighted by length. "regression" (of latitude on longitude) is the paper's
    method; "principal-axis" also works for a boundary that runs north to south.
    """
    if method not in METHODS:
        raise InputError(f"Unknown method {method!r} for θ. Use {' or '.join(METHODS)}. {_ASK}")
    segments = boundaries_for_theta(region)
    subducting = segments[segments["subduction"]]
    points, weights = _midpoints(subducting, region)
    if not len(points):
        points, weights = _midpoints(segments, region)
        if not len(points):
            raise InputError(f"No plate boundary crosses {region}, so θ has no default. {_ASK}")
        warn(f"No subducting boundary crosses {region}, so θ follows its other plate boundaries.")
    (xx, xy), (_, yy) = np.cov(points.T, aweights=weights, bias=True)
    axis = np.degrees(np.arctan2(2 * xy, xx - yy) / 2)
    angle = axis if method == "principal-axis" else np.degrees(np.arctan2(xy, xx))
    if np.hypot(2 * xy, xx - yy) < 0.5 * (xx + yy):
        doubt = f"The plate boundaries in {region} follow no single line. {_ASK}"
        warn(doubt)
    elif abs((angle - axis + 90) % 180 - 90) > 10:
        doubt = "Regression is unreliable for so steep a boundary. Use principal-axis for θ."
        warn(doubt)
    return float(angle % 180)


def _midpoints(segments: pd.DataFrame, region: Region) -> tuple[np.ndarray, np.ndarray]:
    ends = _ends(segments)
    inside = ends[region.contains(ends[..., 0], ends[..., 1]).all(axis=1)]
    if len(inside) < 3:
        # A small region holds few whole segments, so cut what crosses it into short pieces.
        parts = shapely.get_parts(shapely.intersection(region.shape, shapely.linestrings(ends)))
        lines = parts[shapely.length(parts) > 0]
        tenths = np.linspace(0, 1, 11)
        cuts = shapely.line_interpolate_point(lines[:, None], tenths, normalized=True)
        points = shapely.get_coordinates(cuts).reshape(-1, len(tenths), 2)
        inside = np.stack([points[:, :-1], points[:, 1:]], axis=2).reshape(-1, 2, 2)
    return inside.mean(axis=1), np.linalg.norm(inside[:, 1] - inside[:, 0], axis=1)


def _ends(segments: pd.DataFrame) -> np.ndarray:
    return segments[_ENDS].to_numpy().reshape(-1, 2, 2)


@cache
def _all_segments(path: Path) -> pd.DataFrame:
    try:
        rows = [
            (*first[:2], *second[:2], feature["properties"]["Type"] == "subduction")
            for feature in json.loads(path.read_bytes())["features"]
            for line in [feature["geometry"]["coordinates"]]
            for first, second in pairwise(line)
        ]
    except (OSError, ValueError, TypeError, LookupError):
        raise InputError(f"{path} is not the PB2002 GeoJSON file. Delete or replace it.") from None
    return pd.DataFrame(rows, columns=[*_ENDS, "subduction"])
