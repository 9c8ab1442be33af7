"""Counting once the earthquakes that two agencies each reported, with slightly different values."""

import numpy as np
import pandas as pd

from flexetas.catalogs.catalog import Catalog, extra_column, without
from flexetas.errors import warn

LISTED_TWICE = "listed twice"
# Two reports of one event are no farther apart in seconds, degrees and magnitude. For the first,
# the shorter time is tried first.
SECONDS, DEGREES, MAGNITUDES = (16, 60), 1.0, 1.0
# The repeats in joined lists, and their share of all rows: up to that of four whole lists.
FEWEST_PAIRS, SMALLEST_SHARE, LARGEST_SHARE = 25, 0.02, 0.75
# A strong shock's waves drown a like one this near, in those units. ComCat's catalogs of Chile,
# Japan and Tonga hold no such pair from M 4.5 up, among 45,000 events.
STRONG, DROWNED = 5.0, (5, 0.45, 0.55)
# In a shorter list, any event may be the largest so far.
FEWEST_EVENTS = 20
# A shorter list is too short to fit, too.
FEWEST_TO_MERGE = 10


def counted_once(catalog: Catalog) -> Catalog:
    """The catalog with only the first report of each earthquake. Its account counts the others."""
    ticks = catalog.time.astype(np.int64)
    # Times without seconds tie by rounding, and a simulated catalog has no agencies.
    timed = ticks % 60_000_000 != 0
    if timed.sum() < 6 or extra_column(catalog, "parent") is not None:
        return catalog
    pairs = _like_pairs(catalog, wait=0)
    pairs = pairs[timed[pairs["first"]] | timed[pairs["second"]]]
    # Where nearly every event has a like one, the catalog is just that dense.
    if pairs["second"][pairs["seconds"] <= SECONDS[0]].nunique() > LARGEST_SHARE * len(catalog):
        return catalog
    repeats = pairs["second"][_of_strong_shocks(catalog, pairs) | _of_joined_lists(catalog, pairs)]
    if len(repeats) and len(catalog) < FEWEST_TO_MERGE:
        warn(
            f"{len(repeats)} pairs of events may be duplicates: seconds apart, and alike in place "
            "and magnitude. The list is too short to be sure, so all are kept."
        )
        return catalog
    return without(catalog, repeats.to_numpy(), LISTED_TWICE)


def _of_strong_shocks(catalog: Catalog, pairs: pd.DataFrame) -> np.ndarray:
    """Which pairs are one shock that is strong, or the largest so far."""
    magnitudes, seconds = catalog.magnitude, pairs["second"].to_numpy()
    larger = np.maximum(magnitudes[pairs["first"]], magnitudes[seconds])
    record = (larger >= np.maximum.accumulate(magnitudes)[seconds]) & (seconds >= FEWEST_EVENTS)
    near = (pairs[["seconds", "degrees", "magnitudes"]] <= list(DROWNED)).all(axis=1).to_numpy()
    return near & ((larger >= STRONG) | record) & (len(catalog) >= FEWEST_EVENTS)


def _of_joined_lists(catalog: Catalog, pairs: pd.DataFrame) -> np.ndarray:
    """Which pairs are repeats, if far more events have a like one than aftershocks explain.

    By Omori's law, lags up to s are about as common as those from s to 4 s. In a dense catalog
    chance makes pairs too, and as many after any other moment as after an event.
    """
    lags = pairs.groupby("first")["seconds"].min()
    for seconds in SECONDS:
        count, later = np.sum(lags <= seconds), lags.between(seconds, 4 * seconds, "right").sum()
        enough = max(FEWEST_PAIRS, SMALLEST_SHARE * len(catalog), 4 * later + 3 * np.sqrt(count))
        # A few pairs are telling too, if they are nearly the whole catalog.
        if count < enough and (later or not 0.4 <= count / len(catalog) <= 0.5):
            continue
        by_chance = _like_pairs(catalog, wait=240).groupby("first")["seconds"].min()
        if count >= 2 * np.sum(by_chance <= seconds):
            # Pairs that differ far more than these agencies usually do are true aftershocks.
            differences = pairs[["seconds", "degrees", "magnitudes"]]
            close = differences["seconds"] <= seconds
            usual = differences[close].quantile(0.75)
            return (close & (differences <= 4 * usual + 1e-6).all(axis=1)).to_numpy()
    return np.zeros(len(pairs), bool)


def _like_pairs(catalog: Catalog, wait: float) -> pd.DataFrame:
    """Each event's like ones among the next three from `wait` seconds on, and how they differ."""
    times, rows = catalog.time.astype(np.int64) / 1e6, np.arange(len(catalog))
    following = np.maximum(np.searchsorted(times, times + wait), rows + 1) if wait else rows + 1
    ahead = np.r_[times, np.full(3, np.inf)]
    soon = [ahead[following + step] - times <= wait + 4 * SECONDS[-1] for step in range(3)]
    step, first = np.nonzero(soon)
    second = following[first] + step
    longitude, latitude, magnitude = catalog.longitude, catalog.latitude, catalog.magnitude
    east = (longitude[second] - longitude[first] + 180) % 360 - 180
    north = latitude[second] - latitude[first]
    pairs = pd.DataFrame(
        {
            "first": first,
            "second": second,
            "seconds": times[second] - times[first] - wait,
            "degrees": np.hypot(east * np.cos(np.radians(latitude[first])), north),
            "magnitudes": np.abs(magnitude[second] - magnitude[first]),
        }
    )
    return pairs[(pairs["degrees"] <= DEGREES) & (pairs["magnitudes"] <= MAGNITUDES)]
