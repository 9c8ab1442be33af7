"""Catalogs in which something other than triggering changes the rate."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from flexetas.book.recovery import recovery_truth
from flexetas.catalogs import sources
from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.events import COLUMNS
from flexetas.catalogs.reading.read import read_catalog
from flexetas.catalogs.region import Region
from flexetas.catalogs.times import DAY, to_time
from flexetas.core.background import Background
from flexetas.engine.threads import Array
from flexetas.models.model import Model
from flexetas.models.presets import etas_model

START, DAYS = to_time("2000-01-01"), 3650
END = START + DAYS * DAY
# The background as a share of its highest, at a share u of the period.
LEVELS: dict[str, Callable[[Array], Array]] = {
    "constant": np.ones_like,
    "rising": lambda u: (1 + 6 * u) / 7,
    "pulse": lambda u: (1 + 6 * np.exp(-0.5 * ((u - 0.5) / 0.1) ** 2)) / 7,
}
# With a step in completeness, the first half of the period has no event below this magnitude.
EARLY_LIMIT = 3.7
SHOCK: dict[str, Any] = {
    "time": START + 2000 * DAY,
    "longitude": 2.0,
    "latitude": 2.0,
    "magnitude": 7.0,
}


class Lookalike(NamedTuple):
    """A catalog, the model behind it, and the share of its events that were truly triggered."""

    catalog: Catalog
    truth: Model
    triggered: float


def independent(level: str, events: int, seed: int) -> Lookalike:
    """About so many events, none of them triggered, at a rate of one of the LEVELS."""
    truth, table = _thinned(level, events, seed)
    return _lookalike(table[table["parent"] < 0], truth)


def clustered(level: str, events: int, seed: int) -> Lookalike:
    """ETAS on a background of one of the LEVELS. `truth` has the highest background."""
    # A background event and its descendants come to about 2.4 events.
    truth, table = _thinned(level, events / 2.4, seed)
    return _lookalike(table, truth)


def with_a_step(events: int, seed: int) -> Lookalike:
    """ETAS whose catalog is complete from M 3.7 for five years, and then from M 3."""
    truth, table = _thinned("constant", events / 1.5, seed)
    seen = (table["time"] > START + DAYS // 2 * DAY) | (table["magnitude"] >= EARLY_LIMIT)
    return _lookalike(table[seen], truth)


def with_a_dip(events: int, seed: int) -> Lookalike:
    """ETAS with one M 7, after which events below 2.5 − 0.75 log10(days) are missed."""
    shape: dict[str, Any] = {"c": 0.01, "p": 1.15, "tau": 1000, "d": 2.0, "q": 1.7, "gamma": 0.8}
    truth = etas_model(
        recovery_truth().region,
        min_magnitude=3,
        background_rate=events / DAYS / 4,
        max_magnitude=5.8,
        k=0.012,
        # The shock's sequence grows with the catalog.
        a=1.6 + 0.16 * np.log(events / 300),
        **shape,
    )
    random, shock = np.random.default_rng(seed), pd.DataFrame([SHOCK])
    before = pd.concat([truth.simulate(START, SHOCK["time"], seed=random).table, shock])
    history = Catalog(before[list(COLUMNS)], start=START)
    after = truth.simulate(history.time[-1] + 1, END, seed=random, history=history)
    limits = 7 - 4.5 - 0.75 * np.log10((after.time - history.time[-1]) / DAY)
    return _lookalike(pd.concat([before, after[after.magnitude >= limits].table]), truth)


def groningen() -> Catalog:
    """KNMI's earthquakes of M 1.5 or more in the Groningen gas field, from 1995 to 2012."""
    region, start, end = Region.box(6.5, 7.1, 53.05, 53.5), "1995-01-01", "2013-01-01"
    # The years before are fetched too, since their events are parents.
    file = sources.find_catalog("groningen.csv", region, "1991-01-01", end, 1.5, service="KNMI")
    return read_catalog(file).select(region=region, start=start, end=end, min_magnitude=1.5)


def _thinned(level: str, background_events: float, seed: int) -> tuple[Model, pd.DataFrame]:
    """A steady simulation, in which each family stays with the chance of its first event's time."""
    model, random = recovery_truth(), np.random.default_rng(seed)
    per_day = background_events / DAYS / LEVELS[level](np.linspace(0, 1, 101)).mean()
    rate = model.background.rate
    rate = replace(rate, values=rate.values * per_day / model.background_per_day)
    truth = replace(model, background=Background(rate, per_day))
    table = truth.simulate(START, END, seed=random).table
    kept = random.random(len(table)) < LEVELS[level]((table["time"] - START) / (END - START))
    kept = np.array(kept)
    for row, parent in enumerate(table["parent"]):
        kept[row] = kept[row if parent < 0 else parent]
    return truth, table[kept]


def _lookalike(table: pd.DataFrame, truth: Model) -> Lookalike:
    events = table[list(COLUMNS)]
    catalog = Catalog(events, region=truth.region, start=START, end=END, min_magnitude=3)
    return Lookalike(catalog, truth, float(np.mean(table["parent"].fillna(-1) != -1)))
