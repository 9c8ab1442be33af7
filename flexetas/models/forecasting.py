"""Gridded forecasts, in pieces of bounded size or whole."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from tqdm import tqdm

from flexetas import arguments
from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.cells import Cells, cell_size_for
from flexetas.catalogs.spans import LATEST
from flexetas.catalogs.times import days_between, show_time, to_period, to_timedelta
from flexetas.core.cell_rates import CellRates
from flexetas.core.rates import Rates
from flexetas.engine.threads import one_blas_thread
from flexetas.errors import InputError, warn
from flexetas.extensions.cascades import EXCESSES, Cascades
from flexetas.extensions.detection import PartialSight
from flexetas.extensions.learning.filtering import REMEMBERED
from flexetas.extensions.process import ExtendedProcess
from flexetas.models.rates import magnitudes_of, rates_of
from flexetas.models.sufficiency import check_catalog, warn_of_unseen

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
    return np.r_[start + np.arange(max(count, 1)) * to_timedelta(horizon), end]


def forecast_pieces(
    model: ExtendedProcess,
    catalog: Catalog,
    start: Any,
    end: Any,
    *,
    kind: str = "expected",
    cell_size: float | None = None,
    horizon: float = 1,
    corner: tuple[float, float] | None = None,
    max_magnitude: float | None = None,
    progress: bool = False,
    most_rates: int | None = None,
) -> Iterator[xr.Dataset]:
    """Consecutive pieces of the forecast that `Model.forecast` describes."""
    import xarray as xr  # Slow to load, and a fit has no need of it.

    arguments.choice("expected", "start-of-day")("kind", kind)
    cells = Cells(model.region, cell_size_for(model.region, cell_size), corner)
    bounds = _windows(start, end, horizon, cells, most_rates or MOST_RATES)
    coverage = check_catalog(model, catalog, bounds[0], bounds[-2])
    warn_of_unseen(model, bounds[0], bounds[-1])
    if model.end is not None and bounds[0] < model.end:
        warn(
            f"The forecast starts before the training period ends ({show_time(model.end)}), so the "
            "model has seen later events and its score will flatter it."
        )
    times, days = days_between(bounds[0], bounds[:-1]), np.diff(bounds) / np.timedelta64(1, "D")
    direct = CellRates(model, cells, averaged=kind == "expected")
    cascades = Cascades(direct)

    # A window allows for the unknown span in which it opens itself, and has stand-ins for others.
    gaps_over = np.searchsorted(coverage.unknown[:, 1], bounds[:-1])

    @lru_cache(1)
    def rates_after(gaps: int) -> Rates:
        unknown_from = np.r_[coverage.unknown[:, 0], LATEST][gaps]
        return rates_of(model, catalog, bounds[0], bounds[-1], False, coverage, unknown_from)

    attributes = {
        "flexetas_file": "forecast",
        "format_version": FORMAT_VERSION,
        "model": model.name,
        "kind": kind,
        "cell_size": cells.size,
        "region": model.region.to_json(),
        "min_magnitude": model.min_magnitude,
        "max_magnitude": magnitudes_of(rates_after(gaps_over[0]), times[0], max_magnitude).maximum,
    } | ({} if model.max_depth is None else {"max_depth": model.max_depth})
    attributes |= coverage.attributes()
    if model.end is not None:
        attributes |= {"training_start": str(model.start), "training_end": str(model.end)}
    if cells.corner is not None:
        attributes["corner"] = "{!r} {!r}".format(*cells.corner)
    whole = len(days) - int(days[-1] != days[0])
    step = int(np.clip(PIECE_SIZE // max(cells.coverage.size, len(direct.areas)), 1, REMEMBERED))
    after_gaps = np.flatnonzero(np.diff(gaps_over)) + 1
    cuts = sorted({*range(0, whole, step), *after_gaps, whole, len(days)})
    with tqdm(
        total=len(days), desc="Forecasting", unit=" windows", disable=not progress, leave=False
    ) as bar:
        for piece in map(slice, cuts[:-1], cuts[1:]):
            with one_blas_thread():
                rates, window = rates_after(gaps_over[piece.start]), days[piece.start]
                rate, detection = _in_windows(
                    model, rates, cascades, times[piece], window, max_magnitude
                )
            bar.update(len(rate))
            coordinates = {
                "time": bounds[:-1][piece],
                "latitude": ("latitude", cells.latitude, {"units": "degrees_north"}),
                "longitude": ("longitude", cells.longitude, {"units": "degrees_east"}),
                "days": ("time", days[piece]),
                "coverage": (("latitude", "longitude"), cells.coverage),
            }
            label = {"long_name": "events per cell per day"}
            variable = ("time", "latitude", "longitude"), rate, label
            yield xr.Dataset({"rate": variable}, coordinates | detection, attributes)


def _in_windows(
    model: ExtendedProcess,
    rates: Rates,
    cascades: Cascades,
    times: np.ndarray,
    window: float,
    max_magnitude: float | None,
) -> tuple[np.ndarray, dict[str, Any]]:
    """The rates, and coordinates for the magnitudes that the counts hold if some are missed."""
    direct = cascades.direct
    rate = rates.in_cells(direct, times, window)
    detected = np.ones((len(rate), len(EXCESSES)))
    for number, time in enumerate(times):
        since = min(time, rates.state.unknown_from)
        # The paper's instant is a short window, with cascades only from the unknown time.
        end = time + (window if direct.averaged else (time - since) / 1000)
        if end > time:
            law = magnitudes_of(rates, time, max_magnitude)
            detected[number] = cascades.add_to(rate[number], rates, law, since, time, end)
    if not (direct.averaged and (model.learning or isinstance(rates.state.sight, PartialSight))):
        return rate, {}
    magnitudes = model.min_magnitude + EXCESSES
    return rate, {"magnitude": magnitudes, "detected": (("time", "magnitude"), detected)}


def forecast(
    model: ExtendedProcess, catalog: Catalog, start: Any, end: Any, **settings: Any
) -> xr.Dataset:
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
