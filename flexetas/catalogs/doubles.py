"""Noticing earthquakes that two agencies each reported, with slightly different values."""

import numpy as np

from flexetas.catalogs.catalog import Catalog
from flexetas.errors import warn

SECONDS, DEGREES, MAGNITUDES = (16, 60), 1.0, 1.0
FEWEST_PAIRS, SMALLEST_SHARE = 25, 0.02


def warn_of_doubles(catalog: Catalog) -> None:
    """Warn if far more events have a like one within seconds than aftershocks explain.

    By Omori's law, lags up to s are about as common as those from s to 4 s.
    """
    ticks = catalog.time.astype(np.int64)
    if len(ticks) < 6 or np.mean(ticks % 60_000_000 == 0) > 0.9:
        return  # times without seconds tie by rounding
    lags = _lags_to_like_events(catalog, ticks / 1e6)
    for seconds in SECONDS:
        close = lags <= seconds
        pairs, later = close.sum(), np.sum(~close & (lags <= 4 * seconds))
        enough = max(FEWEST_PAIRS, SMALLEST_SHARE * len(lags), 4 * later + 3 * np.sqrt(pairs))
        # A few pairs are telling too, if they are nearly the whole catalog.
        if pairs >= enough or (0.4 <= pairs / len(lags) <= 0.5 and not later):
            first = catalog.time[np.argmax(close)].astype("datetime64[s]")
            warn(
                f"{pairs:,} pairs of events, among {len(lags):,} events, are likely duplicates: "
                f"within {seconds} s of each other, and alike in place and magnitude. The first is "
                f"at {first}. Each second report passes for an aftershock, which inflates the "
                "triggering. Keep one agency's report of each earthquake."
            )
            return


def _lags_to_like_events(catalog: Catalog, seconds: np.ndarray) -> np.ndarray:
    """Seconds from each event to the first like one among the next three; else infinity."""
    lags = np.full(len(seconds), np.inf)
    longitude, latitude, magnitude = catalog.longitude, catalog.latitude, catalog.magnitude
    for step in (3, 2, 1):
        one = np.flatnonzero(seconds[step:] - seconds[:-step] <= 4 * max(SECONDS))
        other = one + step
        east = (longitude[other] - longitude[one] + 180) % 360 - 180
        apart = np.hypot(east * np.cos(np.radians(latitude[one])), latitude[other] - latitude[one])
        like = (apart <= DEGREES) & (np.abs(magnitude[other] - magnitude[one]) <= MAGNITUDES)
        lags[one[like]] = (seconds[other] - seconds[one])[like]
    return lags
