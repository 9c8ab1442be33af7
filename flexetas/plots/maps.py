"""The base map: projection, coasts, plate boundaries and the outline of the region."""

import os
from contextlib import suppress
from typing import Any
from weakref import WeakKeyDictionary

import cartopy.crs as ccrs
import matplotlib.pyplot as plt
import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from flexetas.catalogs.plates import plate_boundaries
from flexetas.catalogs.region import Region
from flexetas.errors import InputError
from flexetas.plots.coasts import Bounds, borders, land
from flexetas.plots.style import GREY, INK, LAND, SEA

PLATE_COLOUR = "#0091a5"
_MERCATOR_LIMIT = 75
_SPHERE = ccrs.Globe(ellipse=None, semimajor_axis=6371008.8, semiminor_axis=6371008.8)
# The central longitude of each axes that has its base map.
_CENTRES: WeakKeyDictionary[Axes, float] = WeakKeyDictionary()
# Data folders for which the download has failed, so that each map does not wait for it again.
_WITHOUT_PLATES: set[str | None] = set()


def map_panels(
    region: Region, columns: int = 1, rows: int = 1, *, geography: bool = True
) -> tuple[Figure, Any]:
    """A figure of base maps of `region`, and its axes as `plt.subplots` returns them.

    The maps are cartopy axes: Mercator, which keeps angles, or Lambert's azimuthal equal-area
    projection past 75° of latitude. `geography=False` gives a bare plane, for synthetic data.
    """
    figure, axes = _panels(region, columns, rows, geography)
    for number, ax in enumerate(np.ravel(axes)):
        basemap(region, ax=ax, geography=geography)
        if number % columns:
            ax.tick_params(labelleft=False)
            ax.set_ylabel("")
    return figure, axes


def _panels(region: Region, columns: int, rows: int, geography: bool) -> tuple[Figure, Any]:
    projection = projection_of(region) if geography else None
    west, east, south, north = view_of(region)
    shape = (north - south) / (east - west) * (_stretch(region) if geography else 1)
    shape = 1 if isinstance(projection, ccrs.LambertAzimuthalEqualArea) else shape
    width = min((7.4 - 1.5) / columns, 4.2 / rows / shape)
    return plt.subplots(
        rows,
        columns,
        figsize=((width + 0.25) * columns + 1.5, (width * shape + 0.3) * rows + 0.4),
        layout=ConstrainedLayoutEngine(wspace=0.05),
        subplot_kw={"projection": projection},
    )


def basemap(
    region: Region, *, ax: Axes | None = None, geography: bool = True, view: Region | None = None
) -> Axes:
    """Draw coasts, plate boundaries (solid where subducting) and the outline of `region`.

    `ax` may be cartopy axes, or plain ones, whose coordinates are then longitude and latitude.
    `view` is what the map shows, if not the whole region. When the plate boundaries cannot be
    had, a note on the map says so.
    """
    view = view or region
    if ax is None:
        ax = _panels(view, 1, 1, geography)[1]
    bounds = view_of(view)
    _CENTRES[ax] = region.centre[0]
    x, y = project(ax, *Region.box(*bounds).outline(0.5).T)
    ax.set(xlim=(x.min(), x.max()), ylim=(y.min(), y.max()))
    ax.set_autoscale_on(False)
    for spine in ax.spines.values():
        spine.set(visible=not _projected(ax) or spine.spine_type == "geo", edgecolor=GREY)
    if geography:
        ax.set_facecolor(SEA)
        ax.set_aspect(1 if _projected(ax) else _stretch(view))
        surroundings = _graticule(ax, bounds)
        _coasts(ax, surroundings)
        _plates(ax, surroundings)
    else:
        ax.set(xlabel="x (degrees)", ylabel="y (degrees)", aspect=1)
    ax.add_patch(PathPatch(outline_path(ax, region), fill=False, ec=INK, lw=0.6, zorder=3))
    return ax


def map_or_new(region: Region, ax: Axes | None) -> Axes:
    """`ax` with a base map, drawn now unless it has one."""
    return ax if ax is not None and ax in _CENTRES else basemap(region, ax=ax)


def project(ax: Axes, longitude: ArrayLike, latitude: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Degrees as the data coordinates of a map, whichever way longitudes are wrapped."""
    longitude, latitude = np.broadcast_arrays(np.asarray(longitude, float), latitude)
    if not _projected(ax):
        turns = np.round((longitude - _CENTRES.get(ax, longitude)) / 360)
        return longitude - 360 * turns, latitude
    projection = ax.projection  # type: ignore[attr-defined]
    points = projection.transform_points(
        projection.as_geodetic(), longitude.ravel(), latitude.ravel()
    )
    return points[:, 0].reshape(latitude.shape), points[:, 1].reshape(latitude.shape)


def outline_path(ax: Axes, region: Region) -> Path:
    """The edge of `region` in the data coordinates of a map."""
    points = np.column_stack(project(ax, *region.outline(0.25).T))
    return Path(np.vstack([points, points[:1]]), closed=True)


def view_of(region: Region) -> Bounds:
    """The bounds of `region` with a margin, short of the poles and of a full turn."""
    west, east, south, north = region.bounds
    across = min(0.04 * (east - west), (359.99 - (east - west)) / 2)
    up = 0.04 * (north - south)
    return west - across, east + across, max(south - up, -90), min(north + up, 90)


def latitude_label(degrees: float, _position: object = None) -> str:
    """-33.5 as 33.5°S."""
    degrees = round(degrees, 6)
    return f"{abs(degrees):g}°" + ("N" if degrees > 0 else "S" if degrees < 0 else "")


def longitude_label(degrees: float) -> str:
    """185 as 175°W."""
    degrees = round((degrees + 180) % 360 - 180, 6)
    return f"{abs(degrees):g}°" + ("" if degrees in (0, -180) else "E" if degrees > 0 else "W")


def _projected(ax: Axes) -> bool:
    return hasattr(ax, "projection")


def _stretch(region: Region) -> float:
    return 1 / np.cos(np.radians(region.centre[1]))


def projection_of(region: Region) -> ccrs.Projection:
    longitude, latitude = region.centre
    west, east, south, north = region.bounds
    longitude = (longitude + 180) % 360 - 180
    if max(-south, north) <= _MERCATOR_LIMIT:
        return ccrs.Mercator(longitude, min_latitude=-85, max_latitude=85, globe=_SPHERE)
    if south * north <= 0:
        return ccrs.PlateCarree(longitude, globe=_SPHERE)
    latitude = np.copysign(90, latitude) if east - west > 120 else latitude
    return ccrs.LambertAzimuthalEqualArea(longitude, latitude, globe=_SPHERE)


def _graticule(ax: Any, view: Bounds) -> Bounds:
    """Label the map's edges, and return the bounds of everything that it shows."""
    west, east, south, north = view
    if _projected(ax) and not isinstance(ax.projection, ccrs.Mercator | ccrs.PlateCarree):
        ax.gridlines(
            draw_labels=["left", "bottom"], rotate_labels=False, x_inline=False, y_inline=False,
            color=GREY, linewidth=0.3, xlabel_style={"size": 8}, ylabel_style={"size": 8},
        )  # fmt: skip
        limits = ax.get_xlim(), ax.get_ylim()
        x, y = np.meshgrid(*(np.linspace(low, high, 60) for low, high in limits))
        seen = ax.projection.as_geodetic().transform_points(ax.projection, x, y)
        middle, (bottom, top) = (west + east) / 2, np.nanpercentile(seen[..., 1], [0, 100])
        reach = min(np.nanmax(abs((seen[..., 0] - middle + 180) % 360 - 180)) + 10, 179.99)
        return middle - reach, middle + reach, max(bottom - 2, -90), min(top + 2, 90)
    ax.apply_aspect()
    inches = ax.get_window_extent().size / ax.figure.dpi
    meridians = _ticks(west, east, inches[0] / 0.55)
    parallels = _ticks(south, north, inches[1] / 0.55)
    x, y = project(ax, meridians, south)[0], project(ax, west, parallels)[1]
    ax.set(xticks=x, yticks=y)
    ax.set_xticklabels([longitude_label(value) for value in meridians])
    ax.set_yticklabels([latitude_label(value) for value in parallels])
    return view


def _ticks(low: float, high: float, room: float) -> list[float]:
    locator = MaxNLocator(max(round(room), 2), steps=[1, 2, 3, 5, 10], min_n_ticks=2)
    return [value for value in locator.tick_values(low, high) if low <= value <= high]


def _coasts(ax: Axes, view: Bounds) -> None:
    ground = shapely.orient_polygons(shapely.segmentize(land(view), 0.5))
    rings = [
        Path(np.column_stack(project(ax, *shapely.get_coordinates(ring).T)), closed=True)
        for ring in shapely.get_rings(shapely.get_parts(ground))
    ]
    if rings:
        path = Path.make_compound_path(*rings)
        ax.add_patch(PathPatch(path, facecolor=LAND, linewidth=0, zorder=0.5))
        # The pale line underneath keeps the coast visible on dark colours.
        ax.add_patch(PathPatch(path, fill=False, ec="white", lw=1.2, alpha=0.5, zorder=2))
        ax.add_patch(PathPatch(path, fill=False, ec="#4d5560", lw=0.45, zorder=2))
    if lines := [Path(np.column_stack(project(ax, *line.T))) for line in borders(view)]:
        path = Path.make_compound_path(*lines)
        ax.add_patch(PathPatch(path, fill=False, ec=GREY, lw=0.4, ls=":", zorder=2))


def _plates(ax: Axes, view: Bounds) -> None:
    source, segments = os.environ.get("FLEXETAS_DATA"), None
    if source not in _WITHOUT_PLATES:
        with suppress(InputError):
            segments = plate_boundaries(Region.box(*view))
    if segments is None:
        _WITHOUT_PLATES.add(source)
        note = "Plate boundaries\nnot available"
        ax.text(0.03, 0.02, note, transform=ax.transAxes, fontsize=6.5, color=GREY, zorder=6)
        return
    x, y = project(ax, segments[["lon0", "lon1"]].to_numpy(), segments[["lat0", "lat1"]].to_numpy())
    # A segment that leaves by one side of a whole-Earth map would be drawn back across it.
    turns = np.round((segments[["lon0", "lon1"]].to_numpy() - (view[0] + view[1]) / 2) / 360)
    kept = turns[:, 0] == turns[:, 1]
    lines = np.stack([x, y], axis=-1)
    for subducting, width, dashes in ((True, 1.3, "solid"), (False, 0.9, (0, (2, 1.2)))):
        chosen = list(lines[kept & (segments["subduction"].to_numpy() == subducting)])
        style: dict[str, Any] = {"color": PLATE_COLOUR, "lw": width, "ls": dashes, "gid": "plates"}
        ax.add_collection(LineCollection(chosen, zorder=2.5, **style), autolim=False)
