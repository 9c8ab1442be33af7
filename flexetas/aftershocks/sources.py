"""A sequence's catalog when there is no file: a download, or the simulated example."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from flexetas.aftershocks import selection
from flexetas.aftershocks.mainshock import check_order, find_mainshock, stated_period
from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.download.fetch import download_catalog, download_event
from flexetas.catalogs.region import Region
from flexetas.catalogs.sources import check_online
from flexetas.catalogs.times import DAY
from flexetas.models.presets import etas_model

EXAMPLE_SHOCK, EXAMPLE_AT = "2020-06-15T08:30", "2020-06-16T08:30"
# A mainshock named by its time is sought worldwide, where smaller events would swell the reply.
SMALLEST_BY_TIME = 3


def now() -> np.datetime64:
    return np.datetime64("now", "us")


def example_catalog(seed: int) -> Catalog:
    """Six years of ETAS, a planted M 7.3, and the 400 days that follow."""
    region = Region.box(0, 6, 0, 6)
    shapes: dict[str, Any] = {"k": 0.01, "a": 2.0, "c": 0.01, "p": 1.15, "d": 10, "q": 2}
    truth = etas_model(region, min_magnitude=4, background_rate=0.2, gamma=1.3, **shapes)
    time, random = np.datetime64(EXAMPLE_SHOCK, "us"), np.random.default_rng(seed)
    before = truth.simulate(time - 6 * selection.YEAR, time, seed=random, max_magnitude=6.5)
    shock = {"time": time, "longitude": 3.1, "latitude": 2.8, "magnitude": 7.3}
    table = pd.concat([before.table, pd.DataFrame([shock])])
    period = time + np.timedelta64(1, "s"), time + 400 * DAY
    after = truth.simulate(*period, history=Catalog(table), seed=random, max_magnitude=7)
    table = pd.concat([table, after.table]).drop(columns="parent")
    return Catalog(table, region=region, start=before.start, end=after.end, min_magnitude=4)


def download_sequence(
    name: Any,
    at: np.datetime64,
    service: str,
    region: Region | None,
    start: np.datetime64 | None,
    min_magnitude: float | None,
) -> tuple[Catalog, Catalog]:
    """The events of the mainshock's area, up to a year after `at`, and the mainshock."""
    check_online("Without a file the events have to be downloaded.")
    with tempfile.TemporaryDirectory() as folder:

        def fetch(**query: Any) -> Catalog:
            return download_catalog(Path(folder, "events.csv"), service=service, **query)

        if period := stated_period(name):
            days = {"start": period[0] - DAY, "end": period[1] + DAY}
            near = fetch(region=region, min_magnitude=SMALLEST_BY_TIME, **days)
            mainshock = find_mainshock(near, name, min(at, now()))
        else:
            mainshock = download_event(str(name), service)
            check_order(mainshock.time[0], at)
        if min_magnitude is None:
            lowest = mainshock.magnitude[0] - selection.WIDEST_RANGE
            min_magnitude = np.clip(lowest, 2.5, 4).round(1)
        if start is None:
            start = (mainshock.time[0] - selection.YEARS[1] * selection.YEAR).astype("M8[D]")
        end = min(at + selection.YEAR, now())
        rest = {"start": start, "end": end, "min_magnitude": min_magnitude}
        events = fetch(region=region or selection.box_around(mainshock), **rest)
        largest = selection.largest_shock(events.select(end=at), mainshock, region)
        if region is None and selection.box_around(largest) != events.region:
            events = fetch(region=selection.box_around(largest), **rest)
    return events, mainshock
