"""The aftershock report's maps: with towns and a scale, and sized for a phone."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from flexetas.aftershocks.mainshock import size_of
from flexetas.aftershocks.numbers import Numbers
from flexetas.aftershocks.towns import all_towns, spread_out
from flexetas.aftershocks.where import cells_of
from flexetas.aftershocks.words import date
from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.region import Region
from flexetas.numerics.plane import KM_PER_DEGREE
from flexetas.plots.maps import basemap, outline_path, project, projection_of
from flexetas.plots.style import COLOURS, INK, SEQUENTIAL, literal

# In inches. On a screen of 360 px, the style's 9 points are then 10 px.
FIGURE_SIZE = (3.8, 5.0)
LEAST_KM_ACROSS = 50
# Colours go up by factors of about 3, and cover this many of them.
COLOUR_STEPS = 6
_HALO = [patheffects.withStroke(linewidth=2.5, foreground="white")]


def sequence_map(forecast: Numbers, what: str) -> Axes:
    """Map the week's "forecast", the events "so far", or the week's "outcome" on its forecast."""
    sequence, week = forecast.sequence, forecast.futures["week"]
    view, km = _view(forecast)
    projection = projection_of(view) if sequence.geography else None
    figure, ax = plt.subplots(
        figsize=FIGURE_SIZE, dpi=150, layout="compressed", subplot_kw={"projection": projection}
    )
    basemap(forecast.model.region, ax=ax, geography=sequence.geography, view=view)
    if what == "so far":
        _events(ax, sequence.so_far, COLOURS[1])
        ax.set_title(f"Earthquakes since the M {size_of(sequence.mainshock):.1f}")
    else:
        _expected(ax, forecast)
        heading = "Forecast for" if what == "forecast" else "What came from"
        ax.set_title(
            f"{heading} {date(week.start, week.end, '%b')} to {date(week.end, None, '%b')}"
        )
    if what == "outcome" and sequence.later is not None:
        _events(ax, sequence.later.select(end=week.end), COLOURS[5])
    star = _shocks(ax, forecast)
    figure.legend(
        loc="outside lower center", ncols=2, fontsize=9, columnspacing=1, labelspacing=0.8
    )
    bar = _scale_bar(ax, view, km)
    if sequence.geography:
        figure.draw_without_rendering()
        _towns(ax, forecast.towns, view, km, [star.get_window_extent(), bar.get_window_extent()])
    return ax


def _view(forecast: Numbers) -> tuple[Region, float]:
    """A square round the large shocks, the listed towns and most of the forecast; and its km."""
    region, sequence, cells = forecast.model.region, forecast.sequence, cells_of(forecast.week)
    columns = ["longitude", "latitude"]
    bulk = np.quantile(cells[columns], [0.1, 0.9], 0, weights=cells["share"], method="inverted_cdf")
    tables = sequence.mainshock.table, sequence.other_shocks.table, forecast.towns
    x, y = np.vstack([bulk, *(table[columns].to_numpy(float) for table in tables)]).T
    x = region.unwrap(x)
    middle_x, middle_y = (x.min() + x.max()) / 2, (y.min() + y.max()) / 2
    narrowing = np.cos(np.radians(middle_y))
    tall = max(1.4 * np.ptp(x) * narrowing, 1.4 * np.ptp(y), LEAST_KM_ACROSS / KM_PER_DEGREE)
    wide = min(tall / narrowing, 359)
    south, north = np.clip([middle_y - tall / 2, middle_y + tall / 2], -90, 90)
    west = (middle_x - wide / 2 + 180) % 360 - 180
    return Region.box(west, west + wide, south, north), tall * KM_PER_DEGREE


def _expected(ax: Axes, forecast: Numbers) -> None:
    week, region = forecast.week, forecast.model.region
    expected, size = (week["rate"] * week["days"]).to_numpy()[0], week.attrs["cell_size"]
    steps = np.outer(10.0 ** np.arange(-12, 7), [1, 3]).ravel()
    levels = steps[: np.searchsorted(steps, expected.max()) + 1][-COLOUR_STEPS - 1 :]
    meridians, parallels = (
        np.r_[week[name] - size / 2, week[name][-1] + size / 2]
        for name in ("longitude", "latitude")
    )
    x, y = project(ax, *np.meshgrid(meridians, np.clip(parallels, -90, 90)))
    colours = ListedColormap(SEQUENTIAL(np.linspace(0.15, 0.9, COLOUR_STEPS)))
    shown, norm = np.ma.masked_less(expected, levels[0]), BoundaryNorm(levels, COLOUR_STEPS)
    mesh = Axes.pcolormesh(ax, x, y, shown, cmap=colours, norm=norm, zorder=1)
    mesh.set_clip_path(outline_path(ax, region), ax.transData)
    mesh.set_clip_box(ax.bbox)
    tall = size * KM_PER_DEGREE
    wide = tall * np.cos(np.radians(region.centre[1]))
    label = (
        f"Earthquakes of magnitude {forecast.model.min_magnitude:g} or more to expect\n"
        f"in each cell of {wide:.2g} × {tall:.2g} km"
    )
    ax.figure.colorbar(mesh, ax=ax, location="bottom", pad=0.02, format="%g", label=label)


def _events(ax: Axes, events: Catalog, colour: str) -> None:
    lowest = events.min_magnitude or 0
    order = np.argsort(events.magnitude)
    x, y = project(ax, events.longitude[order], events.latitude[order])
    areas = 8 * 2.2 ** (events.magnitude[order] - lowest)
    ax.scatter(x, y, areas, colour, edgecolor=INK, linewidth=0.2, alpha=0.7, zorder=4)
    ax.scatter([], [], 20, colour, label=f"M {lowest:g} or more, by size")


def _shocks(ax: Axes, forecast: Numbers) -> Any:
    """Stars that are open and unlabelled, so as to hide nothing. Returns the mainshock's."""
    shock, others = forecast.sequence.mainshock, forecast.sequence.other_shocks
    style: dict[str, Any] = {"marker": "*", "ls": "", "mfc": "none", "mec": INK, "zorder": 5}
    x, y = project(ax, shock.longitude, shock.latitude)
    (star,) = ax.plot(x, y, ms=17, path_effects=_HALO, label=f"The M {size_of(shock):.1f}", **style)
    if len(others):
        x, y = project(ax, others.longitude, others.latitude)
        ax.plot(x, y, ms=9, mew=0.8, label="Other large shocks", **style)
    return star


def _scale_bar(ax: Axes, view: Region, km_across: float) -> Any:
    """It is true at the middle of the map."""
    km = MaxNLocator(5, steps=[1, 2, 5]).tick_values(0, km_across)[1]
    longitude, latitude = view.centre
    x, y = project(ax, longitude, latitude + np.array([-0.5, 0.5]) * km / KM_PER_DEGREE)
    length = np.hypot(x[1] - x[0], y[1] - y[0])
    bar = AnchoredSizeBar(
        ax.transData, length, f"{km:g} km", "lower right", pad=0.4, size_vertical=length / 30
    )
    bar.patch.set(alpha=0.8, linewidth=0)
    return ax.add_artist(bar)


def _towns(ax: Axes, listed: pd.DataFrame, view: Region, km: float, taken: list[Bbox]) -> None:
    """Name the listed towns in bold, and then the largest of the others where there is room."""
    towns = all_towns()
    inside = towns[view.contains(towns["longitude"], towns["latitude"])]
    others = spread_out(towns.loc[listed.index.append(inside.index).unique()], km / 6)
    dots = [_dot(ax, town) for town in listed.itertuples()]
    taken += [dot.get_window_extent() for dot in dots]
    for name, dot in zip(listed["name"], dots, strict=True):
        label, _ = _label(ax, dot, name, "bold", taken)
        taken.append(label.get_window_extent())
    for town in others.drop(listed.index, errors="ignore").itertuples():
        dot = _dot(ax, town)
        label, clashes = _label(ax, dot, town.name, "normal", taken)
        if clashes or dot.get_window_extent().count_overlaps(taken):
            label.remove()
            dot.remove()
        else:
            taken += [label.get_window_extent(), dot.get_window_extent()]


def _dot(ax: Axes, town: Any) -> Line2D:
    x, y = project(ax, town.longitude, town.latitude)
    return ax.plot(x, y, "o", ms=5, color=INK, mec="white", mew=0.7, zorder=6)[0]


def _label(ax: Axes, dot: Line2D, name: str, weight: str, taken: list[Bbox]) -> tuple[Text, int]:
    """A name on the side of its dot where it clashes with fewest things, and how many they are."""
    x, y = np.ravel(dot.get_xydata())
    label = ax.annotate(literal(name), (x, y), (0, 0), textcoords="offset points", weight=weight)
    label.set(zorder=7, path_effects=_HALO, in_layout=False)

    def move(side: tuple[int, int]) -> int:
        right, up = side
        across, along = ("center", "left", "right")[right], ("center", "bottom", "top")[up]
        label.set(position=(5 * right, 5 * up), ha=across, va=along)
        box = label.get_window_extent().padded(2)
        return box.count_overlaps(taken) + 4 - ax.bbox.count_contains(box.corners())

    # Names point outward if they can, away from the aftershocks.
    out = 1 if x > np.mean(ax.get_xlim()) else -1
    sides = [(out, 0), (-out, 0), (0, 1), (0, -1)]
    # A name at a corner is harder to match with its dot, so only a listed town may have one.
    if weight == "bold":
        sides += [(out, 1), (out, -1), (-out, 1), (-out, -1)]
    return label, move(min(sides, key=move))
