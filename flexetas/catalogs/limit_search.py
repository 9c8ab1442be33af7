"""Estimating a changing completeness from magnitudes alone: lasting steps, and dips after shocks.

Both rest on one fact. Where a catalog is complete, magnitudes follow the same Gutenberg–Richter
law whatever the time and whatever came before.
"""

from itertools import pairwise

import numpy as np
from scipy.special import xlogy

from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.completeness import FEWEST_FOR_COMPLETENESS, bin_width, rises, slope
from flexetas.catalogs.limits import INSTANT, Limits
from flexetas.catalogs.rounding import Steps, magnitude_steps
from flexetas.catalogs.times import DAY, show_time

# A step needs this log-likelihood ratio, which chance gives in under one catalog in a hundred.
STEP_EVIDENCE = 12.0
# A bin is incomplete if it lacks this share of its events, by this many standard deviations.
LACKING, DEVIATIONS = 0.1, 2.8
# At t days after a shock of magnitude M the limit is M − G − 0.75 log10 t (Helmstetter, Kagan and
# Jackson 2006, who found G = 4.5 in California). G is estimated among these values.
DIP_SLOPE, DIP_OFFSETS = 0.75, np.arange(6.5, 2.9, -0.1)
MOST_SHOCKS, LONGEST_DIP = 30, 30.0
# A fit without the option warns if a lasting change multiplies the events seen by this much.
CLEAR_CHANGE = 1.8


class _Search:
    """A catalog's magnitudes as `bins`, counted from that of the threshold."""

    def __init__(self, times: np.ndarray, magnitudes: np.ndarray, threshold: float) -> None:
        self.times, self.magnitudes, self.threshold = times, magnitudes, threshold
        self.steps = steps = magnitude_steps(magnitudes)
        self.width = bin_width(steps)
        self.lowest = float(steps.up(threshold)) - steps.size / 2
        self.bins = np.floor((magnitudes - self.lowest) / self.width + 1e-6).astype(int).clip(0)

    def limit(self, bins: np.ndarray) -> np.ndarray:
        """The magnitudes that select these bins and all above."""
        if self.steps.size > 0.05:
            values = self.steps.up(self.lowest + bins * self.width)
            return np.where(bins > 0, np.floor(values * 100 + 1e-4) / 100, self.threshold)
        return np.round(self.threshold + bins * self.width, 6)

    def lasting(self, used: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        """(the first event of each step, its first complete bin, b), from the events `used`."""
        bins, rows = self.bins[used], np.flatnonzero(used)
        cuts = [0, *_changes(bins), len(bins)]
        # b-positive starts the search, since it needs no limits.
        excess, firsts = rises(bins.astype(float), Steps(1.0)), np.zeros(len(cuts) - 1, int)
        b, error = 1.0, 0.2
        for _ in range(3):
            if len(excess) > 10 and excess.any():
                b, error = slope(excess * self.width, self.width)
            law = 10 ** (-b * self.width), error / b
            firsts = np.array([_first_complete(bins[i:j], *law) for i, j in pairwise(cuts)])
            excess = bins - np.repeat(firsts, np.diff(cuts))
            excess = excess[excess >= 0]
        return np.r_[0, rows[cuts[1:-1]]].astype(int), firsts, b

    def noise(self, shocks: np.ndarray, times: np.ndarray) -> np.ndarray:
        """The greatest M − 0.75 log10 t, over the shocks before each of the sorted times."""
        level = np.full(len(times), -np.inf)
        for time, magnitude in zip(self.times[shocks], self.magnitudes[shocks], strict=True):
            span = slice(*np.searchsorted(times, [time + INSTANT, time + LONGEST_DIP * DAY]))
            level[span] = np.maximum(
                level[span], magnitude - DIP_SLOPE * np.log10((times[span] - time) / DAY)
            )
        return level

    def dip_bins(self, noise: np.ndarray, offset: float) -> np.ndarray:
        """The first bin that is wholly above noise − G."""
        return np.ceil((noise - offset - self.threshold) / self.width).clip(0, 1000).astype(int)

    def dip_offset(self, noise: np.ndarray, floors: np.ndarray, b: float) -> float | None:
        """The largest G above whose dips small events are not lacking; None if none ever are."""
        depth = noise - floors * self.width
        near = np.flatnonzero(depth > self.threshold + DIP_OFFSETS[-1])
        near, ratio = near[np.argsort(-depth[near])], 10 ** (-b * self.width)

        def surplus(offset: float) -> float:
            """The standard score of the mean magnitude, among the events deepest in the dips."""
            excess = self.bins[near] - np.maximum(floors[near], self.dip_bins(noise[near], offset))
            sums = np.cumsum(excess[excess >= 0] - ratio / (1 - ratio))
            sizes = 2 ** np.arange(3, 30)
            sizes = sizes[sizes <= len(sums)]
            return float(np.max(sums[sizes - 1] * (1 - ratio) / np.sqrt(ratio * sizes), initial=0))

        if surplus(np.inf) < 3.5:
            return None
        scores = np.maximum([surplus(offset) for offset in DIP_OFFSETS], 1.5)
        return float(DIP_OFFSETS[np.argmin(scores)])

    def dip_edges(self, shocks: np.ndarray, offset: float) -> np.ndarray:
        """The times at which the dips begin, and at which they pass each bin."""
        edges = []
        for time, magnitude in zip(self.times[shocks], self.magnitudes[shocks], strict=True):
            levels = np.arange(self.threshold, magnitude, self.width)
            days = np.minimum(10 ** ((magnitude - offset - levels) / DIP_SLOPE), LONGEST_DIP)
            edges.append(time + INSTANT + np.r_[0, days[days > 1e-4]] * DAY)
        return np.concatenate(edges)


def estimated_limits(catalog: Catalog, threshold: float, start: np.datetime64) -> Limits:
    """The catalog's lasting steps of completeness, and its dips after the largest shocks."""
    search = _Search(catalog.time, catalog.magnitude, threshold)
    shocks = _largest(search)
    noise = search.noise(shocks, catalog.time)
    rows, firsts, b = search.lasting(_calm(search, noise))
    lasting = Limits(np.r_[start, catalog.time[rows[1:]]], firsts)
    offset = search.dip_offset(noise, lasting.at(catalog.time), b)
    if offset is None:
        return Limits(lasting.times, search.limit(firsts)).merged()
    times = np.unique(np.r_[lasting.times, search.dip_edges(shocks, offset)])
    # A dip is read in the middle of each step, where it is safely within one bin.
    middles = times + np.r_[np.diff(times) // 2, LONGEST_DIP * DAY]
    bins = np.maximum(lasting.at(times), search.dip_bins(search.noise(shocks, middles), offset))
    return Limits(times, search.limit(bins)).merged()


def changing_completeness(catalog: Catalog, threshold: float) -> str | None:
    """A warning if the completeness of one long stretch clearly differs from another's."""
    every = 1 + len(catalog) // 20_000
    search = _Search(catalog.time[::every], catalog.magnitude[::every], threshold)
    rows, firsts, _ = search.lasting(_calm(search, search.noise(_largest(search), search.times)))
    times = search.times[np.r_[rows, -1]]
    long = np.flatnonzero(np.diff(times) >= (times[-1] - times[0]) / 10)
    if len(long) < 2:
        return None
    worst, best = long[[np.argmax(firsts[long]), np.argmin(firsts[long])]]
    large = [np.mean(part >= firsts[worst]) for part in np.split(search.bins, rows[1:])]
    if large[worst] <= CLEAR_CHANGE * large[best]:
        return None
    limits, days = search.limit(firsts), times.astype("datetime64[D]")
    one, other = sorted([worst, best])
    return (
        f"The completeness changes with time: about {limits[one]:g} from {show_time(days[one])}, "
        f"but {limits[other]:g} from {show_time(days[other])}. The change in the number of events "
        "will pass for triggering. Fit auto or etas with completeness='auto' (--completeness "
        f"auto), or raise the minimum magnitude to {limits[long].max():g}."
    )


def _largest(search: _Search) -> np.ndarray:
    largest = np.argsort(-search.magnitudes, kind="stable")[:MOST_SHOCKS]
    return largest[search.magnitudes[largest] >= search.threshold + 1.5]


def _calm(search: _Search, noise: np.ndarray) -> np.ndarray:
    """The events that are clear of likely dips, or all if that would leave too few."""
    calm = noise - 4 < search.threshold
    return calm if calm.sum() >= FEWEST_FOR_COMPLETENESS else np.ones(len(calm), bool)


def _changes(bins: np.ndarray) -> list[int]:
    """Where the share of events below some magnitude changes, by splitting again and again."""
    count, least = len(bins), FEWEST_FOR_COMPLETENESS // 2
    if count < 2 * least:
        return []

    def fit(small: np.ndarray, size: np.ndarray | int) -> np.ndarray:
        return xlogy(small, small / size) + xlogy(size - small, 1 - small / size)

    before, best, cut = np.arange(least, count - least + 1), STEP_EVIDENCE, 0
    for level in np.unique(np.quantile(bins, np.linspace(0.05, 0.9, 18), method="lower")):
        small = np.cumsum(bins <= level)
        early, total = small[before - 1], small[-1]
        gains = fit(early, before) + fit(total - early, count - before) - fit(total, count)
        if gains.max() > best:
            best, cut = gains.max(), int(before[np.argmax(gains)])
    if not cut:
        return []
    return [*_changes(bins[:cut]), cut, *(cut + later for later in _changes(bins[cut:]))]


def _first_complete(bins: np.ndarray, ratio: float, error: float) -> int:
    """The lowest bin that, alone or with the next few, holds its share of the events from it up.

    Each bin should hold `ratio` times as many as the one before. `error` is b's relative error.
    """
    above = np.cumsum(np.bincount(bins, minlength=bins.max() + 5)[::-1])[::-1]
    spans = np.arange(1, 4)
    shares = 1 - ratio**spans
    for first, count in enumerate(above):
        if count < 10:
            break
        expected = count * shares
        lacking = expected - (count - above[first + spans])
        spread = np.sqrt(expected * (1 - shares) + (error * expected * (1 - shares / 2)) ** 2)
        empty = count == above[first + 1]
        if not (empty or np.any(lacking > np.maximum(DEVIATIONS * spread, LACKING * expected))):
            return first
    return max(first - 1, int(bins.min()))
