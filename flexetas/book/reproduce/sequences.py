"""The shocks of the two aftershock benchmarks, each with the box in which it is followed."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.reading.read import read_catalog
from flexetas.catalogs.region import EARTH_RADIUS, Region
from flexetas.catalogs.sources import find_catalog, supplied_file
from flexetas.catalogs.times import DAY
from flexetas.core.rates import Rates
from flexetas.errors import InputError
from flexetas.extensions.learning.law import REGIONAL_THRESHOLD
from flexetas.models.generic import WORLD_THRESHOLD
from flexetas.models.model import Model
from flexetas.models.rates import rates_of

START, BENCHMARK_START, END = "2004-03-11", "2009-03-11", "2018-01-01"
# In days after the shock. The year is scored apart, where the catalog reaches that far.
YEAR = "year"
WINDOWS = {
    "hour_to_day": (1 / 24, 1.0),
    "to_8_days": (1.0, 8.0),
    YEAR: (1.0, 366.0),
    "to_38_days": (8.0, 38.0),
}
FEWEST_EARLIER, FEWEST_FOR_MAP = 200, 5
# A shock has nothing as large in this many days before it, within a distance of its benchmark's.
ALONE_DAYS = 60
# The regional networks: each one's file, and the year from which its shocks count.
NETWORKS = {
    "california": ("southern_california.csv", "1991-01-01"),
    "italy": ("italy_horus.csv", "1995-01-01"),
}
REGIONAL_TRAINING_DAYS = 3652


class Case(NamedTuple):
    """A shock, with its box's events from the start of training to a year after it.

    `source` is "world" or one of NETWORKS. Events count from the magnitude `counted` up, and maps
    have cells of `cell_size` degrees.
    """

    id: str
    source: str
    time: np.datetime64
    magnitude: float
    catalog: Catalog
    counted: float
    cell_size: float

    @property
    def training(self) -> Catalog:
        """The events up to the midnight before the shock."""
        return self.catalog.select(end=self.time.astype("datetime64[D]"))

    @property
    def windows(self) -> list[str]:
        """Those that the catalog covers."""
        return [name for name in WINDOWS if name != YEAR or self.covers(name)]

    def covers(self, window: str) -> bool:
        assert self.catalog.end is not None
        return bool(self.period(window)[1] <= self.catalog.end)

    def period(self, window: str) -> tuple[np.datetime64, np.datetime64]:
        start, end = (
            self.time + np.timedelta64(round(86400 * day), "s") for day in WINDOWS[window]
        )
        return start, end

    def rates(self, model: Model) -> Rates:
        """The model's rates from the shock until the last window opens."""
        return rates_of(model, self.catalog, self.time, self.period("to_38_days")[0])

    def count(self, window: str) -> int:
        return len(self.catalog.between(*self.period(window)).select(min_magnitude=self.counted))


def world_catalog() -> Catalog:
    """ComCat's events of M 4.5 and more, down to 100 km."""
    path = find_catalog("world.csv", Region.box(-180, 180, -90, 90), START, END, WORLD_THRESHOLD)
    return read_catalog(path).select(
        start=START, end=END, min_magnitude=WORLD_THRESHOLD, max_depth=100
    )


def network_catalog(network: str) -> Catalog:
    """A regional network's events of M 2.5 and more."""
    name, _ = NETWORKS[network]
    if (path := supplied_file(name)) is None:
        raise InputError(
            f"The regional benchmark needs {name} in the folder that FLEXETAS_DATA names. The "
            "book's page of credits says where it comes from."
        )
    return read_catalog(path).select(min_magnitude=REGIONAL_THRESHOLD)


def world_cases(world: Catalog) -> list[Case]:
    """Shocks of M 7 and more, down to 70 km, in the rounded epicentre ± 3°, or ± 5° from M 8."""
    cases = []
    for shock in _alone(world, 7, 500).itertuples():
        if shock.time >= pd.Timestamp(BENCHMARK_START) and shock.depth <= 70:
            half = 5 if shock.magnitude >= 8 else 3
            x, y = round(shock.longitude), round(shock.latitude)
            box = Region.box(x - half, x + half, y - half, min(y + half, 89))
            cases.append(
                _case(shock, "world", world, box, np.datetime64(START), WORLD_THRESHOLD, 0.1)
            )
    return _with_a_past(cases)


def regional_cases(network: str, catalog: Catalog) -> list[Case]:
    """Shocks of M 5 and more, down to 40 km, in the epicentre rounded to 0.5°, ± 1°."""
    cases, shallow = [], catalog.select(max_depth=40)
    for shock in _alone(catalog, 5, 100).itertuples():
        if shock.time >= pd.Timestamp(NETWORKS[network][1]) and shock.depth <= 40:
            x, y = round(2 * shock.longitude) / 2, round(2 * shock.latitude) / 2
            start = np.datetime64(shock.time, "D") - REGIONAL_TRAINING_DAYS
            box = Region.box(x - 1, x + 1, y - 1, y + 1)
            cases.append(_case(shock, network, shallow, box, start, 3.0, 0.05))
    return [case for case in _with_a_past(cases) if case.covers("to_38_days")]


def _case(
    shock: pd.Series,
    source: str,
    catalog: Catalog,
    box: Region,
    start: np.datetime64,
    counted: float,
    cell_size: float,
) -> Case:
    time = np.datetime64(shock.time, "us")
    end = min(time + 367 * DAY, catalog.time[-1] if catalog.end is None else catalog.end)
    # A catalog of its own, which knows nothing of the events before the start.
    events = Catalog(
        catalog.select(region=box, start=start, end=end).table.iloc[:, :5],
        region=box,
        start=start,
        end=end,
        min_magnitude=catalog.min_magnitude,
        max_depth=catalog.max_depth,
    )
    return Case(str(shock.id), source, time, shock.magnitude, events, counted, cell_size)


def _with_a_past(cases: list[Case]) -> list[Case]:
    return [case for case in cases if len(case.catalog.select(end=case.time)) >= FEWEST_EARLIER]


def _alone(catalog: Catalog, smallest: float, km: float) -> pd.DataFrame:
    """The shocks from this magnitude up with nothing as large so near in the ALONE_DAYS before."""
    large = catalog.select(min_magnitude=smallest).table
    lon, lat = np.radians(large[["longitude", "latitude"]].to_numpy().T)
    cosines = np.outer(np.sin(lat), np.sin(lat))
    cosines += np.outer(np.cos(lat), np.cos(lat)) * np.cos(np.subtract.outer(lon, lon))
    times, magnitudes = large["time"].to_numpy(), large["magnitude"].to_numpy()
    days = np.subtract.outer(times, times) / DAY
    near = (cosines > np.cos(km / EARTH_RADIUS)) & (days > 0) & (days <= ALONE_DAYS)
    return large[~(near & np.less_equal.outer(magnitudes, magnitudes)).any(axis=1)]
