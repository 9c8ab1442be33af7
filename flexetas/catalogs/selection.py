"""A choice of region, period and thresholds, and which events pass it."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from flexetas.catalogs.region import Region, overlap
from flexetas.catalogs.times import show_time, to_period, to_time
from flexetas.errors import InputError

# Single precision stores 4.1 as 4.0999999.
STORAGE_ERROR = 1e-6
OUTSIDE_THE_REGION = "outside the region"


def snapped(magnitude: Any) -> np.ndarray:
    """Magnitudes, with those that miss a hundredth by a storage error put back on it."""
    rounded = np.round(magnitude, 2)
    return np.where(np.abs(magnitude - rounded) < STORAGE_ERROR, rounded, magnitude)


@dataclass(frozen=True)
class Selection:
    """Each part is None where nothing was asked."""

    region: Region | None = None
    start: np.datetime64 | None = None
    end: np.datetime64 | None = None
    min_magnitude: float | None = None
    max_depth: float | None = None

    @classmethod
    def checked(
        cls, region: Any, start: Any, end: Any, min_magnitude: Any, max_depth: Any
    ) -> Selection:
        """A selection from what a user typed."""
        if region is not None and not isinstance(region, Region):
            raise InputError(
                f"The region {region!r} is not a Region. Use Region.box(west, east, south, north), "
                "Region.polygon(vertices), Region.circle(lon, lat, km) or Region.from_file(path)."
            )
        if start is not None and end is not None:
            to_period(start, end)
        return cls(
            region,
            None if start is None else to_time(start),
            None if end is None else to_time(end),
            _threshold("minimum magnitude", min_magnitude),
            _threshold("maximum depth", max_depth),
        )

    def tests(self, events: dict[str, np.ndarray]) -> Iterator[tuple[str, np.ndarray]]:
        """Each reason for leaving events out, with the events that it spares."""
        if self.region is not None:
            yield OUTSIDE_THE_REGION, self.region.contains(events["longitude"], events["latitude"])
        if self.start is not None:
            yield "outside the period", events["time"] >= self.start
        if self.end is not None:
            yield "outside the period", events["time"] < self.end
        if self.min_magnitude is not None:
            yield "below the minimum magnitude", events["magnitude"] >= self.min_magnitude
        if self.max_depth is not None:
            yield "deeper than the maximum depth", ~(events["depth"] > self.max_depth + 1e-5)

    def passed(self, events: dict[str, np.ndarray]) -> np.ndarray:
        """Which events pass every test."""
        every = np.ones(len(events["time"]), dtype=bool)
        return np.all([every, *(spared for _, spared in self.tests(events))], axis=0)

    def narrowed(self, later: Selection) -> Selection:
        """Both selections at once: a wider one cannot bring back events that are gone."""
        start, end = _both(max, self.start, later.start), _both(min, self.end, later.end)
        if start is not None and end is not None and start >= end:
            start, end = later.start, later.end
        return Selection(
            _both(overlap, self.region, later.region),
            start,
            end,
            _both(max, self.min_magnitude, later.min_magnitude),
            _both(min, self.max_depth, later.max_depth),
        )

    def summary(self) -> dict[str, str]:
        """The parts that were asked, as text."""
        return {
            name: show_time(value) if isinstance(value, np.datetime64) else str(value)
            for name, value in vars(self).items()
            if value is not None
        }

    def to_json(self) -> str:
        """Text that differs whenever the selection does."""
        region = self.region.to_json() if self.region else None
        return json.dumps(self.summary() | {"region": region}, sort_keys=True)


def _both(narrower: Callable[[Any, Any], Any], earlier: Any, later: Any) -> Any:
    if earlier is None or later is None:
        return later if earlier is None else earlier
    return narrower(earlier, later)


def _threshold(name: str, value: Any) -> float | None:
    if value is None:
        return None
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"The {name} is {value!r}. Give a finite number, or leave it out.")
    return float(snapped(number))
