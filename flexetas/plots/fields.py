"""Values over a region as colours, and one colour scale across panels."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import LogNorm, Normalize
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from numpy.typing import ArrayLike

from flexetas.catalogs.cells import Cells
from flexetas.catalogs.region import Region
from flexetas.errors import InputError
from flexetas.plots.maps import map_or_new, outline_path, project
from flexetas.plots.style import DIVERGING, SEQUENTIAL

_SCALES = ("log", "linear", "ratio", "difference")
_CELLS_ACROSS = 320  # a third of a millimetre each, on a printed map
_TINY = 1e-100


def field_map(
    region: Region,
    values: Callable[[np.ndarray, np.ndarray], ArrayLike] | ArrayLike,
    *,
    label: str,
    scale: str = "log",
    limits: tuple[float, float] | None = None,
    cell_size: float | None = None,
    corner: tuple[float, float] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Map a function of (longitude, latitude), or an array [latitude, longitude] of cells.

    An array's cells are `cell_size` degrees wide (default 0.1) and laid from `corner`, as in
    `Model.forecast`. NaN is blank. `scale` is "log" (the top few decades), "linear",
    "ratio" (logarithmic, white at 1) or "difference" (white at 0).
    """
    west, east, south, north = region.bounds
    if callable(values):
        cells = Cells(region, cell_size or max(east - west, north - south) / _CELLS_ACROSS)
        longitude, latitude = np.meshgrid(cells.longitude, np.minimum(cells.latitude, north))
        inside = cells.coverage > 0
        grid = np.full(cells.shape, np.nan)
        grid[inside] = values(longitude[inside], latitude[inside])
    else:
        cells = Cells(region, cell_size or 0.1, corner)
        if np.shape(values) != cells.shape:
            raise InputError(
                f"The array has shape {np.shape(values)}, but cells of {cells.size:g}° over this "
                f"region have shape {cells.shape}. Give the array's cell_size."
            )
        grid = np.where(cells.coverage > 0, values, np.nan)
    ax = map_or_new(region, ax)
    rows, columns = cells.shape
    meridians = np.clip(cells.origin[0] + cells.size * np.arange(columns + 1), west, east)
    parallels = np.clip(cells.origin[1] + cells.size * np.arange(rows + 1), south, north)
    # A hair inside, so that the two sides of a whole-Earth map stay apart.
    meridians[[0, -1]] += 1e-7, -1e-7
    x, y = project(ax, *np.meshgrid(meridians, parallels))
    mesh = coloured_mesh(ax, x, y, grid, label=label, scale=scale, limits=limits)
    mesh.set_clip_path(outline_path(ax, region), ax.transData)
    return ax


def share_scale(axes: Iterable[Axes], *, limits: tuple[float, float] | None = None) -> Axes:
    """Put panels already drawn on one colour scale, with one bar. Returns the panel that has it."""
    panels = np.ravel(axes if isinstance(axes, np.ndarray) else np.array(list(axes), dtype=object))
    meshes = [m for ax in panels for m in ax.collections if m.get_gid() in _SCALES]
    if len({mesh.get_gid() for mesh in meshes}) != 1:
        raise InputError("Draw each panel first, all with the same kind of colour scale.")
    values = np.concatenate([mesh.get_array().compressed() for mesh in meshes])
    norm = colour_norm(values, meshes[0].get_gid(), limits)
    label = next((mesh.get_label() for mesh in meshes), "")
    for mesh in meshes:
        if mesh.colorbar is not None:
            bar, mesh.colorbar = mesh.colorbar, None
            mesh.callbacks.disconnect(mesh.colorbar_cid)
            bar.ax.remove()
        mesh.set_norm(norm)
    _colour_bar(meshes[-1], label, values)
    return meshes[-1].axes


def coloured_mesh(
    ax: Axes,
    x: np.ndarray,
    y: np.ndarray,
    values: np.ndarray,
    *,
    label: str,
    scale: str,
    limits: tuple[float, float] | None = None,
) -> QuadMesh:
    """Colour the cells with corners (x, y), in data coordinates, and add the colour bar."""
    if scale not in _SCALES:
        raise InputError(f"There is no colour scale {scale!r}. Choose from {', '.join(_SCALES)}.")
    if scale in ("log", "ratio"):
        # Zero belongs at the foot of the scale; a blank would read as "no data".
        values = np.maximum(values, _TINY)
    shown = np.ma.masked_invalid(values)
    # Axes.pcolormesh, since cartopy's own would look for wrapped cells in projected points.
    mesh = Axes.pcolormesh(
        ax,
        x,
        y,
        shown,
        norm=colour_norm(shown.compressed(), scale, limits),
        cmap=DIVERGING if scale in ("ratio", "difference") else SEQUENTIAL,
        gid=scale,
        label=f"_{label}",
        zorder=1,
        rasterized=True,
    )
    _colour_bar(mesh, label, shown.compressed())
    return mesh


def colour_norm(values: np.ndarray, scale: str, limits: tuple[float, float] | None) -> Normalize:
    """The map from values to colours."""
    logarithmic = scale in ("log", "ratio")
    if limits is not None:
        if not (0 if logarithmic else -np.inf) < limits[0] < limits[1]:
            raise InputError(f"Colour limits {limits} must rise, and be positive on a log scale.")
        return (LogNorm if logarithmic else Normalize)(*limits)
    values = values if (abs(values) > _TINY).any() else np.ones(1)
    low, high = float(values.min()), float(values.max())
    if scale == "ratio":
        reach = float(np.clip(max(high, 1 / low), 2, 10))
        return LogNorm(1 / reach, reach)
    if scale == "difference":
        reach = max(-low, high) or 1
        return Normalize(-reach, reach)
    if scale == "linear":
        return Normalize(min(low, 0), high if high > min(low, 0) else low + 1)
    if high < 2 * low:
        return LogNorm(low / 2, 2 * high)
    # Three decades, or up to six where one sharp peak would leave the rest of the map blank.
    floor = np.clip(np.quantile(values, 0.75) / 10, high / 1e6, high / 1e3)
    return LogNorm(max(low, floor), high)


def _colour_bar(mesh: Any, label: str, values: np.ndarray) -> None:
    ax, norm = mesh.axes, mesh.norm
    below, above = (values < norm.vmin * (1 - 1e-9)).any(), (values > norm.vmax * (1 + 1e-9)).any()
    ax.apply_aspect()
    inches = ax.get_window_extent().width / ax.figure.dpi
    bar = ax.figure.colorbar(
        mesh,
        cax=ax.inset_axes((1 + 0.08 / inches, 0.06, 0.11 / inches, 0.88)),
        label=label.removeprefix("_"),
        extend=("neither", "min", "max", "both")[below + 2 * above],
    )
    bar.outline.set_linewidth(0.4)
    if isinstance(norm, LogNorm):
        bar.ax.yaxis.set_minor_formatter(NullFormatter())
        if mesh.norm.vmax / mesh.norm.vmin <= 100.1:
            bar.locator = LogLocator(subs=(1, 2, 5))
            bar.formatter = FuncFormatter(lambda value, _: f"{value:g}")
    else:
        bar.formatter.set_powerlimits((-3, 4))
        bar.formatter.set_useMathText(True)
        bar.ax.yaxis.set_offset_position("left")
