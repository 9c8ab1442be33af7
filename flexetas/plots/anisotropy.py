"""The direction of the plate boundary, and the ellipses of anisotropic distance."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from flexetas.catalogs.cells import Cells
from flexetas.catalogs.plates import boundary_direction, plate_boundaries
from flexetas.catalogs.region import Region
from flexetas.errors import InputError
from flexetas.models.model import Model
from flexetas.plots.maps import map_or_new, project
from flexetas.plots.style import COLOURS, GREY, INK

_ELLIPSES_ACROSS = 18


def ellipse_map(model: Model, *, ax: Axes | None = None) -> Axes:
    """Map the shape and the direction of a model's ellipse wherever it has fitted events.

    The ellipses vary for `auto` with "local-ellipses". All are drawn with one area, not to scale.
    """
    region, events, plane = model.region, model.catalog, model.plane
    ax, (west, east, south, north) = map_or_new(region, ax), region.bounds
    cells = Cells(region, max(east - west, north - south) / _ELLIPSES_ACROSS)
    rows, columns = np.unique(cells.locate(events.longitude, events.latitude), axis=1)
    longitude, latitude = cells.longitude[columns], np.minimum(cells.latitude[rows], north)
    eta, theta = model.ellipse(longitude, latitude)
    turn = np.linspace(0, 2 * np.pi, 61)[:, None]
    rims = np.sqrt(eta) * np.cos(turn) + 1j * np.sin(turn) / np.sqrt(eta)
    rims *= np.exp(1j * np.radians(theta))
    rims *= 0.5 * cells.size * plane.degree / np.sqrt(eta.max(initial=2))
    x, y = plane.project(longitude, latitude)
    places = project(ax, events.longitude, events.latitude)
    ax.plot(*places, ".", color=GREY, ms=1.5, mew=0, zorder=3, rasterized=True)
    outlines = project(ax, *plane.unproject(x + rims.real, y + rims.imag))
    ax.plot(*outlines, color=COLOURS[1], lw=0.9, zorder=4, gid="ellipse")
    return ax


def boundary_ellipses(
    region: Region,
    theta: float | str = "principal-axis",
    *,
    axis_ratios: Sequence[float] = (2, 3, 4),
    radius: float = 1,
    ax: Axes | None = None,
) -> Axes:
    """Map the line of direction θ and, for each η, the points at Mahalanobis distance `radius`.

    `theta` is in degrees counterclockwise from east in the longitude-latitude plane, and the line
    passes through the region's centre. With "principal-axis" or "regression" it is fitted to the
    plate boundary, and passes through the boundary's centre. `radius` is in degrees.
    """
    if min(axis_ratios, default=1) < 1:
        raise InputError(f"Axis ratios are 1 or more, but {min(axis_ratios)} was given.")
    centre = np.array(region.centre)
    if isinstance(theta, str):
        theta = boundary_direction(region, method=theta)
        centre = _boundary_centre(region)
    ax = map_or_new(region, ax)
    along = np.array([np.cos(np.radians(theta)), np.sin(np.radians(theta))])
    across = np.array([-along[1], along[0]])
    west, east, south, north = region.bounds
    line = centre + np.outer(np.linspace(-1, 1, 800) * np.hypot(east - west, north - south), along)
    line = line[(abs(line[:, 0] - centre[0]) < 180) & region.contains(*line.T)]
    ax.plot(*project(ax, *line.T), color=INK, lw=1, ls="--", zorder=4, label=f"θ = {theta:.2f}°")
    turn = np.linspace(0, 2 * np.pi, 181)
    for number, ratio in enumerate(axis_ratios):
        major = radius * np.sqrt(ratio) * np.cos(turn)
        minor = radius / np.sqrt(ratio) * np.sin(turn)
        ellipse = centre + np.outer(major, along) + np.outer(minor, across)
        colour = COLOURS[(1, 0, 3, 4, 5, 2)[number % 6]]
        ax.plot(*project(ax, *ellipse.T), color=colour, lw=1.3, zorder=4, label=f"η = {ratio:g}")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def _boundary_centre(region: Region) -> np.ndarray:
    """The length-weighted middle of the segments that `boundary_direction` fits."""
    segments = plate_boundaries(region)
    first, last = segments[["lon0", "lat0"]].to_numpy(), segments[["lon1", "lat1"]].to_numpy()
    inside = region.contains(*first.T) & region.contains(*last.T)
    subducting = segments["subduction"].to_numpy()
    choices = (inside & subducting, subducting, inside, np.ones_like(inside))
    used = next(choice for choice in choices if choice.any())
    return np.average((first + last)[used] / 2, axis=0, weights=np.hypot(*(last - first)[used].T))
