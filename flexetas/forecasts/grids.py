"""Reading a forecast grid piece by piece, and placing a catalog's events on it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from flexetas.catalogs.catalog import Catalog, check_is_catalog
from flexetas.catalogs.cells import Cells
from flexetas.catalogs.coverage import check_coverage
from flexetas.catalogs.doubles import counted_once
from flexetas.catalogs.extent import Need
from flexetas.catalogs.region import Region
from flexetas.catalogs.times import days_between, to_time, to_timedelta
from flexetas.errors import InputError

DIMENSIONS = ("time", "latitude", "longitude")
_VALUES_PER_PIECE = 1 << 18  # small enough to stay in the processor's cache
_RECENT_EVENTS = 200
# Chance gives a silence of this many expected events one time in twenty.
_USUAL_SILENCE = 3


def check_forecast(forecast: xr.Dataset) -> None:
    """Refuse anything that lacks a part of what `Model.forecast` returns."""
    advice = "Pass what Model.forecast or load_forecast returns."
    if not isinstance(forecast, xr.Dataset):
        raise InputError(f"A {type(forecast).__name__} is not a forecast. {advice}")
    missing = [name for name in ("rate", "days", "coverage", *DIMENSIONS) if name not in forecast]
    missing += [name for name in ("region", "cell_size") if name not in forecast.attrs]
    if missing:
        raise InputError(f"The forecast lacks {', '.join(missing)}. {advice}")
    if set(forecast["rate"].dims) != set(DIMENSIONS) or forecast["rate"].size == 0:
        raise InputError(
            "The forecast's rate needs at least one time, latitude and longitude. To keep one "
            "day, select it with a list or a slice, as in forecast.isel(time=[0])."
        )


@dataclass(frozen=True)
class Positives:
    """The cell-days that hold events, in time order."""

    window: np.ndarray  # position along the forecast's time axis
    cell: np.ndarray  # position in the flattened (latitude, longitude) grid
    events: np.ndarray


class ForecastGrid:
    """A checked forecast, seen as expected counts in the cell-days of its region."""

    def __init__(self, forecast: xr.Dataset) -> None:
        check_forecast(forecast)
        self.forecast, self.attributes = forecast, forecast.attrs
        self.region = Region.from_json(forecast.attrs["region"])
        self.longitude = forecast["longitude"].to_numpy()
        self.latitude = forecast["latitude"].to_numpy()
        self.days = forecast["days"].to_numpy().astype(np.float64)
        self.starts = forecast["time"].to_numpy().astype("datetime64[us]")
        self.ends = self.starts + to_timedelta(self.days)
        if not np.all(self.days > 0) or np.any(self.starts[1:] < self.ends[:-1]):
            raise InputError(
                "The forecast's windows overlap or are out of order. Keep windows that follow "
                "one another, as with forecast.sortby('time')."
            )
        self.inside = forecast["coverage"].transpose(*DIMENSIONS[1:]).to_numpy().ravel() > 0
        self._rate = forecast["rate"].variable.transpose(*DIMENSIONS)
        self._step = max(1, _VALUES_PER_PIECE // self.inside.size)

    @cached_property
    def cell_days(self) -> int:
        return int(self.inside.sum()) * len(self.days)

    def tests_training(self) -> bool:
        """Whether any window is in the training period, which older forecasts do not record."""
        if "training_end" not in self.attributes:
            return False
        start, end = (to_time(self.attributes[f"training_{side}"]) for side in ("start", "end"))
        return bool(np.any((self.starts < end) & (self.ends > start)))

    def _rates(self, first: int) -> np.ndarray:
        try:
            # Older xarray misreads a file when a slice passes its end.
            rates = self._rate[first : min(first + self._step, len(self.days))].to_numpy()
        except OSError as error:
            raise InputError(
                f"The forecast's file is damaged ({error}). Compute the forecast again."
            ) from error
        return rates.reshape(len(rates), -1).astype(np.float64, copy=False)

    def counts(self) -> Iterator[np.ndarray]:
        """Expected counts, rate × days, as (window, cell inside the region) arrays."""
        for first in range(0, len(self.days), self._step):
            rates = self._rates(first)
            rates = rates if self.inside.all() else rates.compress(self.inside, axis=1)
            yield _checked(rates * self.days[first : first + self._step, None])

    def sums(self) -> tuple[np.ndarray, np.ndarray]:
        """The expected counts by window, and by cell inside the region."""
        by_window, by_cell = [], np.zeros(self.inside.sum())
        for piece in self.counts():
            by_window.append(piece.sum(axis=1))
            by_cell += piece.sum(axis=0)
        return np.concatenate(by_window), by_cell

    def counts_at(self, positives: Positives) -> np.ndarray:
        """Expected counts in the cell-days that hold events."""
        rates = np.empty(len(positives.window))
        firsts = positives.window // self._step * self._step
        for first in np.unique(firsts):
            span = slice(*np.searchsorted(firsts, [first, first + 1]))
            rates[span] = self._rates(first)[positives.window[span] - first, positives.cell[span]]
        return _checked(rates * self.days[positives.window])

    def positives(self, catalog: Catalog) -> Positives:
        """The cell-days with events that pass the forecast's own region and thresholds."""
        events = counted_once(catalog).select(
            region=self.region,
            start=self.starts[0],
            end=self.ends[-1],
            min_magnitude=self.attributes.get("min_magnitude"),
            max_depth=self.attributes.get("max_depth"),
        )
        window = np.searchsorted(self.starts, events.time, side="right") - 1
        cells = Cells.of_forecast(self.attributes)
        row, column = cells.locate(events.longitude, events.latitude)
        row = _positions(self.latitude, cells.latitude, cells.size)[row]
        column = _positions(self.longitude, cells.longitude, cells.size)[column]
        cell = row * len(self.longitude) + column
        kept = (events.time < self.ends[window]) & (row >= 0) & (column >= 0)
        kept[kept] = self.inside[cell[kept]]
        flat, counts = np.unique(window[kept] * self.inside.size + cell[kept], return_counts=True)
        return Positives(flat // self.inside.size, flat % self.inside.size, counts)

    def during(self, windows: np.ndarray) -> "ForecastGrid":
        """The forecast in the windows that are marked."""
        return self if windows.all() else ForecastGrid(self.forecast.isel(time=windows))

    def covered_by(self, catalog: Catalog) -> np.ndarray:
        """Whether the catalog covers each window. One that covers none is refused."""
        check_is_catalog(catalog)
        by_window, by_cell = self.sums()
        coverage, ends = check_coverage(catalog, self._need(catalog, by_window, by_cell)), self.ends
        for first, last in coverage.assumed[-1:]:
            # A file cut at the forecast's end has its last event a little earlier.
            silence = by_window * days_between(first, ends) / self.days
            is_cut = (self.starts < first) & (ends <= last) & (silence < _USUAL_SILENCE)
            ends = np.where(is_cut, np.minimum(ends, first), ends)
        held = coverage.holds(self.starts, ends)
        if not held.any():
            raise InputError(
                f"There is no score, since no window of the forecast is wholly covered. {coverage} "
                "Pass a catalog that covers the forecast; or, if it misses nothing, declare that "
                "with --covered START/END (covered= in Python)."
            )
        return held

    def _need(self, catalog: Catalog, by_window: np.ndarray, by_cell: np.ndarray) -> Need:
        """What the forecast needs of a catalog, given these sums of its expected counts."""
        floor, depth = self.attributes.get("min_magnitude"), self.attributes.get("max_depth")
        per_day = float(np.min(by_window / self.days))
        # A forecast that is far too high is a bad forecast, and no sign of a bad catalog.
        counted = catalog.select(region=self.region, min_magnitude=floor, max_depth=depth)
        recent = counted.time[counted.time < self.ends[-1]][-_RECENT_EVENTS:]
        if len(recent) > 2 and recent[-1] > recent[0]:
            per_day = min(per_day, len(recent) / days_between(recent[0], recent[-1]))
        # By their south-west corners, so that a box between two places holds whole cells.
        half = self.attributes["cell_size"] / 2
        corners = np.meshgrid(self.longitude - half, self.latitude - half)
        x, y = (grid.ravel()[self.inside] for grid in corners)
        # A uniform background says nothing of where events happen.
        weights = by_cell - by_cell.min()
        excess = np.arange(0.005, 5, 0.01)
        law = np.column_stack([(floor or 0) + excess, 10**-excess / np.sum(10**-excess)])
        return Need(
            owner="forecast",
            region=self.region,
            start=self.starts[0],
            end=self.ends[-1],
            min_magnitude=floor,
            max_depth=depth,
            per_day=per_day,
            places=np.column_stack([x, y, weights]) if weights.sum() > by_cell.sum() / 4 else None,
            magnitudes=law,
        )


def _checked(counts: np.ndarray) -> np.ndarray:
    if not (counts.min(initial=0) >= 0 and counts.max(initial=0) < np.inf):
        raise InputError(
            "The forecast has negative, infinite or missing rates inside its region. "
            "Compute it again, or set `coverage` to 0 in the cells to leave out."
        )
    return counts


def _positions(kept: np.ndarray, whole: np.ndarray, size: float) -> np.ndarray:
    """Where each midpoint of the whole grid is among those a forecast kept; -1 if it isn't."""
    steps = (kept - whole[0]) / size
    nearest = np.rint(steps).astype(np.int64)
    if np.abs(steps - nearest).max() > 1e-3 or nearest.min() < 0 or nearest.max() >= len(whole):
        raise InputError(
            "The forecast's cells are not those of its region and cell size. Instead of "
            "regridding it, compute it again with the `cell_size` that you want."
        )
    positions = np.full(len(whole) + 1, -1)  # the extra entry is what a position of -1 reads
    positions[nearest] = np.arange(len(kept))
    return positions
