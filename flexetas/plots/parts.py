"""Figures of a model's parts: the background μ, the productivity α·κ and the triggering g."""

import numpy as np
from matplotlib.axes import Axes
from scipy.ndimage import gaussian_filter

from flexetas import arguments
from flexetas.catalogs.cells import Cells
from flexetas.catalogs.region import EARTH_RADIUS
from flexetas.models.model import Model
from flexetas.plots.fields import coloured_mesh, field_map
from flexetas.plots.style import INK, axes_or_new, literal


def background_map(model: Model, *, scale: str = "log", ax: Axes | None = None) -> Axes:
    """Map the background rate μ, on a "log" or a "linear" colour scale."""
    label = "μ (events per km² per day)"
    return field_map(model.region, model.background_rate, label=label, scale=scale, ax=ax)


def relative_productivity_map(model: Model, *, ax: Axes | None = None) -> Axes:
    """Map α: red where events have more offspring than their magnitude implies, blue for fewer."""
    label = "Relative productivity α"
    return field_map(model.region, model.relative_productivity, label=label, scale="ratio", ax=ax)


def productivity_map(
    model: Model, *, magnitude: float | None = None, cell_size: float = 0.2, ax: Axes | None = None
) -> Axes:
    """Map α·κ(magnitude), averaged over the fitted events of each cell and blank without any.

    This is the expected number of direct offspring; `magnitude` defaults to the threshold. A model
    that was built and not fitted has no events, and is mapped at every cell's midpoint.
    """
    magnitude = model.min_magnitude if magnitude is None else magnitude
    events, cells = model.catalog, Cells(model.region, cell_size)
    where = cells.locate(events.longitude, events.latitude)
    total, count = np.zeros(cells.shape), np.zeros(cells.shape)
    np.add.at(total, where, model.relative_productivity(events.longitude, events.latitude))
    np.add.at(count, where, 1)
    mean = total / np.where(count > 0, count, np.nan) * model.magnitude_productivity(magnitude)
    if not len(events):
        alpha = model.relative_productivity(cells.longitude, cells.latitude.clip(max=90)[:, None])
        mean = alpha * model.magnitude_productivity(magnitude)
    label = f"α·κ({magnitude:.1f}) (offspring per event)"
    return field_map(model.region, mean, cell_size=cell_size, label=label, scale="linear", ax=ax)


def productivity_curve(model: Model, *, label: str | None = None, ax: Axes | None = None) -> Axes:
    """Plot κ against magnitude, up to the largest fitted event."""
    low = model.min_magnitude
    high = max(model.catalog.magnitude.max(), low + 0.5) if len(model.catalog) else low + 3
    magnitudes = np.linspace(low, high, 300)
    ax = _curve(ax, magnitudes, model.magnitude_productivity(magnitudes), label or model.name)
    ax.set(xlabel="Magnitude", ylabel="κ (direct offspring per event)")
    return ax


def distance_curve(model: Model, *, label: str | None = None, ax: Axes | None = None) -> Axes:
    """Plot g over distance alone, ∫ g dt over lags up to the training period, in km.

    Distance is Mahalanobis when the model is anisotropic. A model fitted in degrees is shown with
    its unit taken as the side of a square as large as one square degree at the region's centre.
    """
    distances, _, mass = _offspring_table(model)
    density = mass.sum(axis=1) / (np.pi * np.diff(distances**2))
    ax = _curve(ax, _middles(distances), density, label or model.name)
    ax.set(xscale="log", xlabel="Distance (km)", ylabel="Offspring density (per km²)")
    return ax


def lag_curve(model: Model, *, label: str | None = None, ax: Axes | None = None) -> Axes:
    """Plot g over time alone, ∬ g dx dy: the model's Omori law."""
    _, lags, mass = _offspring_table(model)
    density = mass.sum(axis=0) / np.diff(lags)
    ax = _curve(ax, _middles(lags), density, label or model.name)
    ax.set(xscale="log", xlabel="Lag (days)", ylabel="Offspring density (per day)")
    return ax


def triggering_map(model: Model, *, view: str = "density", ax: Axes | None = None) -> Axes:
    """Show g over distance (as in `distance_curve`) and lag together.

    "density" is the share of offspring in a box that spans a factor of ten on each axis.
    "interaction" divides that by the product of its marginals, so a separable g is white; it is
    blank where g puts next to no offspring. Contours enclose about half and nine tenths of them.
    """
    arguments.choice("density", "interaction")("view", view)
    ax = axes_or_new(ax)
    distances, lags, mass = _offspring_table(model)
    density = mass / np.outer(np.diff(np.log10(distances)), np.diff(np.log10(lags)))
    ax.set(xscale="log", yscale="log", xlabel="Lag (days)", ylabel="Distance (km)")
    if view == "density":
        label = "Share per tenfold lag and distance"
        coloured_mesh(ax, lags, distances, density, label=label, scale="linear")
    else:
        separable = np.outer(mass.sum(axis=1), mass.sum(axis=0)) / mass.sum()
        seen = np.maximum(mass, separable) > 1e-3 * mass.max()
        ratio = mass / np.where(seen, separable, np.nan)
        label = "g ÷ product of its marginals"
        coloured_mesh(ax, lags, distances, ratio, label=label, scale="ratio")
    # Smoothed a little, or the contours would trace every step of a histogram.
    mass = gaussian_filter(mass, 3, mode="nearest")
    ranked = np.sort(mass, axis=None)[::-1]
    levels = np.unique(ranked[np.searchsorted(ranked.cumsum() / mass.sum(), [0.9, 0.5])])
    ax.contour(_middles(lags), _middles(distances), mass, levels, colors=INK, linewidths=0.5)
    return ax


def _offspring_table(model: Model) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Log-spaced edges in km and in days, and the share of offspring in each bin between them."""
    unit = 1.0
    if model.units == "degrees":
        unit = np.radians(EARTH_RADIUS) * np.sqrt(np.cos(np.radians(model.region.centre[1])))
    reach = np.sqrt(model.region.area)
    days = 2000 if model.start is None else (model.end - model.start) / np.timedelta64(1, "D")
    distances = np.geomspace(reach / 1000, reach, 91)
    lags = np.geomspace(min(1e-3, days / 1e4), days, 121)
    r, t = np.meshgrid(_middles(distances) / unit, _middles(lags), indexing="ij")
    rings = np.pi * np.diff((distances / unit) ** 2)
    return distances, lags, model.triggering_density(r, t) * np.outer(rings, np.diff(lags))


def _middles(edges: np.ndarray) -> np.ndarray:
    return np.sqrt(edges[1:] * edges[:-1])


def _curve(ax: Axes | None, x: np.ndarray, y: np.ndarray, label: str) -> Axes:
    ax = axes_or_new(ax)
    dashes = ("-", "--", "-.", ":")[len(ax.lines) % 4]
    ax.plot(x, np.where(y > 1e-9 * np.nanmax(y), y, np.nan), ls=dashes, label=literal(label))
    ax.set_yscale("log")
    ax.grid(True)
    ax.legend()
    return ax
