"""Gridded forecasts, in pieces of bounded size or whole."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
from tqdm import tqdm

from flexetas import arguments
from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.cells import Cells
from flexetas.catalogs.times import days_between, show_time, to_period
from flexetas.engine.threads import one_blas_thread
from flexetas.errors import InputError, warn
from flexetas.process.cascades import Cascades
from flexetas.process.cell_rates import CellRates
from flexetas.process.coverage import check_catalog, warn_of_unseen
from flexetas.process.learnt_rates import LearntRates
from flexetas.process.outlook import Outlook
from flexetas.process.parents import parents_of
from flexetas.process.process import Process

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 1
# Numbers of rates: in one piece, in a forecast held in memory (2 GB), and in any (80 GB).
PIECE_SIZE = 8_000_000
MOST_IN_MEMORY = 250_000_000
MOST_RATES = 10_000_000_000


def _windows(start: Any, end: Any, horizon: float, cells: Cells, most: int) -> np.ndarray:
    """The bounds of the windows. The last window is cut short at the end."""
    start, end = to_period(start, end)
    horizon = arguments.number(1e-5, 36525)("horizon", arguments.in_days(horizon))
    count = math.ceil(days_between(start, end) / horizon - 1e-9)
    if count * max(math.prod(cells.shape), 1000) > most:
        fix = " The command `flexetas forecast` takes more, since it writes the forecast in pieces."
        raise InputError(
            f"{count:,} windows of {math.prod(cells.shape):,} cells are too many: the limit is "
            f"{most:,} rates. Use larger cells (--cell-size), longer windows (--horizon) or a "
            f"shorter period.{fix * (most < MOST_RATES)}"
        )
    return np.r_[
        start + np.arange(max(count, 1)) * np.timedelta64(round(horizon * 86400e6), "us"), end
    ]


def forecast_pieces(
    model: Process,
    catalog: Catalog,
    start: Any,
    end: Any,
    *,
    kind: str = "expected",
    cell_size: float = 0.1,
    horizon: float = 1,
    corner: tuple[float, float] | None = None,
    progress: bool = False,
    most_rates: int | None = None,
) -> Iterator[xr.Dataset]:
    """Consecutive pieces of the forecast that `Model.forecast` describes."""
    import xarray as xr  # Slow to load, and a fit has no need of it.

    arguments.choice("expected", "start-of-day")("kind", kind)
    cells = Cells(model.region, arguments.positive("cell_size", cell_size), corner)
    bounds = _windows(start, end, horizon, cells, most_rates or MOST_RATES)
    check_catalog(model, catalog, bounds[0], bounds[-2])
    warn_of_unseen(model, bounds[0], bounds[-1])
    _, sources, weights, learnt = parents_of(model, catalog, bounds[0], bounds[-1])
    if model.end is not None and bounds[0] < model.end:
        warn(
            f"The forecast starts before the training period ends ({show_time(model.end)}), so the "
            "model has seen later events and its score will flatter it."
        )
    times, days = days_between(bounds[0], bounds[:-1]), np.diff(bounds) / np.timedelta64(1, "D")
    direct = CellRates(model, cells, averaged=kind == "expected")
    learning = learnt and LearntRates(direct, learnt)
    cascades = cache(lambda window, law: Cascades(direct, window, law))

    def rates_in(opening: np.ndarray, window: float) -> np.ndarray:
        if not learning:
            rate = direct(opening, window, sources, weights)
            if direct.averaged:
                cascades(window, model.magnitudes).add_to(rate)
            return rate
        outlooks = [Outlook(learning.learnt, time, window) for time in opening]
        rate, factors = learning(outlooks)
        # The law of magnitudes changes only with the largest rupture so far.
        largest = [outlook.largest for outlook in outlooks]
        firsts = np.unique(largest, return_index=True)[1]
        for alike in map(slice, firsts, [*firsts[1:], None]) if direct.averaged else ():
            law = outlooks[alike.start].magnitudes(model.magnitudes)
            cascades(window, law).add_to(rate[alike], factors[alike])
        return rate

    attributes = {
        "flexetas_file": "forecast",
        "format_version": FORMAT_VERSION,
        "model": model.name,
        "kind": kind,
        "cell_size": cells.size,
        "region": model.region.to_json(),
        "min_magnitude": model.min_magnitude,
    } | ({} if model.max_depth is None else {"max_depth": model.max_depth})
    if cells.corner is not None:
        attributes["corner"] = "{!r} {!r}".format(*cells.corner)
    whole = len(days) - int(days[-1] != days[0])
    cuts = sorted(
        {*range(0, whole, max(PIECE_SIZE // math.prod(cells.shape), 1)), whole, len(days)}
    )
    with tqdm(
        total=len(days), desc="Forecasting", unit=" windows", disable=not progress, leave=False
    ) as bar:
        for piece in map(slice, cuts[:-1], cuts[1:]):
            with one_blas_thread():
                rate = rates_in(times[piece], days[piece.start])
            bar.update(len(rate))
            yield xr.Dataset(
                {
                    "rate": (
                        ("time", "latitude", "longitude"),
                        rate,
                        {"long_name": "events per cell per day"},
                    )
                },
                {
                    "time": bounds[:-1][piece],
                    "latitude": ("latitude", cells.latitude, {"units": "degrees_north"}),
                    "longitude": ("longitude", cells.longitude, {"units": "degrees_east"}),
                    "days": ("time", days[piece]),
                    "coverage": (("latitude", "longitude"), cells.coverage),
                },
                attributes,
            )


def forecast(model: Process, catalog: Catalog, start: Any, end: Any, **settings: Any) -> xr.Dataset:
    """The whole forecast in memory."""
    import xarray as xr

    pieces = list(
        forecast_pieces(model, catalog, start, end, most_rates=MOST_IN_MEMORY, **settings)
    )
    if len(pieces) == 1:
        return pieces[0]
    return xr.concat(
        pieces, "time", data_vars="minimal", coords="minimal", compat="override", join="exact"
    )
