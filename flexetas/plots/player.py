"""A player that steps through a forecast's maps, as one piece of HTML that needs no network."""

import base64
import html
import io
import json
import os
from dataclasses import dataclass, field
from importlib.resources import files
from string import Template

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from PIL import Image

from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.cells import Cells
from flexetas.catalogs.region import Region
from flexetas.errors import InputError
from flexetas.files import atomic_path
from flexetas.plots.fields import colour_norm, field_map
from flexetas.plots.forecasts import EVENT_COLOUR, RATE_LABEL, event_size, targets, windows
from flexetas.plots.maps import basemap, project, view_of
from flexetas.plots.style import SEQUENTIAL

_LEVELS = 47
_MAX_FRAMES = 1000


@dataclass(frozen=True)
class Player:
    """Shows itself in a notebook; `html` is the fragment to put in a page of your own."""

    title: str
    html: str = field(repr=False)

    def _repr_html_(self) -> str:
        return self.html

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a page that holds the player alone."""
        page = (
            '<!doctype html><html lang="en"><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            f'<link rel="icon" href="data:,"><title>{html.escape(self.title)}</title>'
            f'<body style="font-family: system-ui, sans-serif">{self.html}</body></html>'
        )
        with atomic_path(path) as scratch:
            scratch.write_text(page, encoding="utf-8")


def forecast_player(
    forecast: xr.Dataset,
    catalog: Catalog | None = None,
    *,
    title: str = "Forecast maps",
    geography: bool = True,
) -> Player:
    """Step through a forecast on one colour scale, circling the events of each window.

    Choose the days first, as in `forecast.sel(time=slice("2011-03-01", "2011-03-31"))`.
    Each frame adds about 3 kB. The slider takes the arrow, Home and End keys.
    """
    starts, ends = windows(forecast)
    if len(starts) > _MAX_FRAMES:
        raise InputError(
            f"The forecast has {len(starts)} windows, and the player holds {_MAX_FRAMES}. "
            "Select fewer: forecast.sel(time=slice(first, last))."
        )
    cells = Cells.of_forecast(forecast.attrs)
    region, size = cells.region, cells.size
    rates, inside = forecast["rate"].to_numpy(), forecast["coverage"].to_numpy() > 0
    top = max(rates.max(), 1e-12)
    limits = (float(np.clip(np.quantile(rates[:, inside], 0.1), top / 1e6, top / 10)), float(top))
    norm = colour_norm(rates, "log", limits)

    # One drawing of coasts, ticks and colour bar lies over every frame, which is a bare bitmap.
    figure = _figure(region, geography)
    ax = figure.axes[0]
    blank = np.full(inside.shape, np.nan)
    field_map(
        region, blank, cell_size=size, corner=cells.corner, label=RATE_LABEL, limits=limits, ax=ax
    )
    for patch in ax.patches:
        patch.set_fill(False)
    overlay = io.BytesIO()
    figure.savefig(overlay, format="png", dpi=150, transparent=True)
    figure.set_layout_engine("none")
    width, height = figure.get_size_inches() * 72

    def place(longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
        pixels = ax.transData.transform(np.column_stack(project(ax, longitude, latitude)))
        return np.round(pixels * (72 / figure.dpi) * (1, -1) + (0, height), 1)

    frames = []
    for rate, start, end, days in zip(rates, starts, ends, forecast["days"].values, strict=True):
        date = np.datetime_as_string(start, "D" if start == start.astype("M8[D]") else "m")
        text, circles = f"{date}: forecast {rate.sum() * days:.2f} events", []
        if catalog is not None:
            events = targets(forecast, catalog, start, end)
            radii = np.round(event_size(forecast, events) / 2, 1)
            circles = np.column_stack([place(events.longitude, events.latitude), radii]).tolist()
            text += f", observed {len(events)}"
            text += f" (largest M {events.magnitude.max():.1f})" if len(events) else ""
        shades = np.clip(norm(np.maximum(rate, limits[0])) * _LEVELS, 0, _LEVELS - 1)
        frames.append({"text": text, "events": circles, "map": _bitmap(shades, inside)})

    (west, south), (_, east, _, north) = cells.origin, region.bounds
    left, bottom = place(np.array([west]), np.array([south]))[0]
    right, upper = place(np.array([east]), np.array([north]))[0]
    template = (files("flexetas.plots") / "player.html").read_text(encoding="utf-8")
    fragment = Template(template).substitute(
        title=html.escape(title),
        frames=html.escape(json.dumps(frames, separators=(",", ":")), quote=False).replace(
            "'", "&#39;"
        ),
        last=len(frames) - 1,
        first_map=frames[0]["map"],
        first_text=frames[0]["text"],
        overlay=_png_address(Image.open(overlay).quantize(256)),
        size=f"{width:.1f} {height:.1f}",
        pixels=round(width * 1.7),
        left=left,
        upper=round(bottom - (bottom - upper) * inside.shape[0] * size / (north - south), 2),
        across=round((right - left) * inside.shape[1] * size / (east - west), 2),
        down=round((bottom - upper) * inside.shape[0] * size / (north - south), 2),
        event_colour=EVENT_COLOUR,
    )
    return Player(title, fragment)


def _figure(region: Region, geography: bool) -> Figure:
    """A base map in plain longitude and latitude, where cells are the pixels of a bitmap."""
    west, east, south, north = view_of(region)
    shape = (
        (north - south) / (east - west) / (np.cos(np.radians(region.centre[1])) if geography else 1)
    )
    width = min(4.0, 4.0 / shape)
    figure = Figure(figsize=(width + 1.5, width * shape + 0.5), layout="constrained")
    basemap(region, ax=figure.subplots(), geography=geography)
    return figure


def _bitmap(shades: np.ndarray, inside: np.ndarray) -> str:
    image = Image.fromarray(np.where(inside, shades, _LEVELS).astype(np.uint8)[::-1])
    colours = SEQUENTIAL((np.arange(_LEVELS) + 0.5) / _LEVELS, bytes=True)[:, :3]
    image.putpalette(colours.tobytes() + b"\xff\xff\xff")
    return _png_address(image)


def _png_address(image: Image.Image) -> str:
    encoded = io.BytesIO()
    image.save(encoded, format="png", optimize=True)
    return "data:image/png;base64," + base64.b64encode(encoded.getvalue()).decode()
