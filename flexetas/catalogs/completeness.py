"""Above which magnitude a catalog holds every event, and how magnitudes fall off above it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from flexetas import arguments
from flexetas.catalogs.catalog import Catalog, check_is_catalog, extra_column
from flexetas.catalogs.rounding import Rounding, magnitude_steps, share_in_tenths
from flexetas.catalogs.selection import STORAGE_ERROR
from flexetas.errors import InputError, warn

BIN = 0.1
FEWEST_FOR_COMPLETENESS = 50
FEWEST_FOR_FIT = 200
MOST_WINDOWS = 500
# b-positive counts a rise from one magnitude to the next if it is at least this.
LEAST_RISE = 0.2


@dataclass(frozen=True)
class BValue:
    """The Gutenberg–Richter slope of the `events` at or above `threshold`."""

    value: float
    standard_error: float
    threshold: float
    events: int


def completeness(catalog: Catalog | pd.DataFrame) -> float:
    """The magnitude of completeness by maximum curvature: the fullest bin of 0.1.

    Magnitudes rounded to other steps get a bin for each step. No correction is added: where
    detection fades gradually, the true value is somewhat higher.
    """
    catalog = _as_catalog(catalog)
    if len(catalog) < FEWEST_FOR_COMPLETENESS:
        raise InputError(
            f"Completeness needs {FEWEST_FOR_COMPLETENESS} events, and there are {len(catalog)}. "
            "Widen the region or the period."
        )
    return _fullest(lower_edges(catalog.magnitude))


def completeness_over_time(catalog: Catalog | pd.DataFrame, *, window: int = 200) -> pd.DataFrame:
    """`completeness` in overlapping runs of `window` events, each at its middle event's `time`.

    A shorter catalog gives one row, and one too short for an estimate gives none.
    """
    catalog = _as_catalog(catalog)
    if window < FEWEST_FOR_COMPLETENESS:
        raise InputError(f"The window is {window} events. Use {FEWEST_FOR_COMPLETENESS} or more.")
    size = min(int(window), len(catalog))
    spare = len(catalog) - size
    count = min(MOST_WINDOWS, 1 + 4 * spare // size) if size >= FEWEST_FOR_COMPLETENESS else 0
    firsts = np.linspace(0, spare, count).astype(int)
    bins = lower_edges(catalog.magnitude)
    values = np.array([_fullest(bins[first : first + size]) for first in firsts])
    return pd.DataFrame({"time": catalog.time[firsts + size // 2], "completeness": values})


def b_value(
    catalog: Catalog | pd.DataFrame, threshold: float | None = None, *, method: str = "classic"
) -> BValue:
    """Maximum-likelihood b above `threshold`, by default the magnitude of completeness.

    For magnitudes rounded to steps of δ, with mean excess e over the first step at or above the
    threshold, b = log10(1 + δ/e) / δ, with standard error 1 / (ln 10 · √(n e (e + δ))).

    `method="positive"` (van der Elst 2021) applies that to the rises of 0.2 or more from one
    event's magnitude to the next, which a changing completeness hardly disturbs. `events` is then
    the number of rises.

    Parameters
    ----------
    catalog
        The events, or a table that `read_catalog` takes.
    threshold
        The lowest magnitude to count.
    method
        "classic" or "positive".

    Examples
    --------
    >>> events = pd.DataFrame({"magnitude": [3.0, 3.0, 3.1, 3.2, 3.4, 3.7, 4.3]})
    >>> catalog = Catalog(events.assign(time="2020-01-01", longitude=0, latitude=0))
    >>> round(b_value(catalog, threshold=3).value, 2)
    1.0
    """
    catalog = _as_catalog(catalog)
    arguments.choice("classic", "positive")("method", method)
    lowest = completeness(catalog) if threshold is None else threshold
    lowest = arguments.finite("threshold", lowest)
    if catalog.min_magnitude is not None:
        lowest = max(lowest, catalog.min_magnitude)
    magnitudes = catalog.magnitude[catalog.magnitude >= lowest - STORAGE_ERROR]
    steps = magnitude_steps(magnitudes)
    if method == "positive":
        excess, step = rises(magnitudes, steps), steps.size
    else:
        coarse = share_in_tenths(magnitudes, steps)
        excess = magnitudes - (1 - coarse) * steps.up(lowest) - coarse * Rounding(0.1).up(lowest)
        step = (1 - coarse) * steps.size + coarse * 0.1
    if len(excess) < 2 or np.ptp(excess) == 0 or excess.mean() <= 0:
        raise InputError(
            f"A b-value needs more events of different magnitudes at or above {lowest:g}. "
            "Lower the threshold, or widen the region or the period."
        )
    return BValue(*slope(excess, step), lowest, len(excess))


def slope(excess: np.ndarray, step: float) -> tuple[float, float]:
    """b and its standard error, from magnitudes less the lowest step that each could have had."""
    mean, step = excess.mean(), max(step, 1e-9)
    error = 1 / (np.log(10) * np.sqrt(len(excess) * mean * (mean + step)))
    return float(np.log1p(step / mean) / (step * np.log(10))), float(error)


def rises(magnitudes: np.ndarray, steps: Rounding) -> np.ndarray:
    """By how much the rises from one magnitude to the next exceed the least that counts."""
    excess = np.diff(magnitudes) - Rounding(steps.size).up(LEAST_RISE)
    return excess[excess > -steps.size / 2]


def warn_about_quality(catalog: Catalog, completeness_known: bool = False) -> None:
    """Warn of few events, a threshold below completeness, and mixed magnitude types."""
    incomplete = None if completeness_known else _incomplete(catalog)
    for caveat in (_few_events(catalog), incomplete, _mixed_types(catalog)):
        if caveat:
            warn(caveat)


def _few_events(catalog: Catalog) -> str | None:
    if len(catalog) >= FEWEST_FOR_FIT:
        return None
    return (
        f"Too few events for a reliable fit: {len(catalog)}, where {FEWEST_FOR_FIT} or more are "
        "advisable. Widen the region or the period, or lower the minimum magnitude."
    )


def _incomplete(catalog: Catalog) -> str | None:
    if len(catalog) < FEWEST_FOR_COMPLETENESS:
        return None
    magnitudes, estimate = catalog.magnitude, completeness(catalog)
    threshold = magnitudes.min() if catalog.min_magnitude is None else catalog.min_magnitude
    steps, edges = magnitude_steps(magnitudes), lower_edges(magnitudes)
    width, lowest = bin_width(steps), float(steps.up(threshold))
    # Complete, the first bin would be the fullest; allow for chance in a small catalog.
    first = np.count_nonzero(magnitudes < lowest + width - steps.size / 2 - STORAGE_ERROR)
    fullest = np.count_nonzero(edges == estimate)
    if estimate <= threshold or fullest - first <= 2 * np.sqrt(fullest + first):
        return None
    if _only_uneven(magnitudes, edges, steps, lowest, estimate):
        return None
    return (
        f"The threshold {threshold:g} is below the magnitude of completeness, about {estimate:g}: "
        "small events are missing, which biases rates and productivity. "
        "Consider a higher minimum magnitude (--min-magnitude)."
    )


def _only_uneven(
    magnitudes: np.ndarray, edges: np.ndarray, steps: Rounding, lowest: float, fullest: float
) -> bool:
    """Whether uneven rounding explains why the bin at `fullest` holds more than the `lowest`."""
    width = bin_width(steps)
    near = np.rint((edges - fullest) / width).astype(int) + 1
    below, *counts = np.bincount(near[(near >= 0) & (near < 10)], minlength=10)
    # Counts that jump up again at higher magnitudes make a small rise here mean nothing.
    jumps = np.diff(counts) > 3 * np.sqrt(np.add(counts[1:], counts[:-1]))
    if jumps.any() and fullest - lowest < 2.5 * BIN:
        return True
    # A preferred value makes one bin stand out, but leaves no events lacking up to its top.
    top = float(steps.up(fullest + width - STORAGE_ERROR))
    excess = magnitudes[edges > fullest] - top
    if counts[0] - below <= np.sqrt(counts[0] + below) or len(excess) < 20 or excess.mean() <= 0:
        return False
    expected = len(excess) * (10 ** (slope(excess, steps.size)[0] * (top - lowest)) - 1)
    return len(magnitudes) - len(excess) > 0.85 * expected


def _mixed_types(catalog: Catalog) -> str | None:
    column = extra_column(catalog, "magnitude_type")
    if column is None:
        return None
    counts = column.value_counts()
    # Mww, Mwc, Mwb and Mwr are one scale, measured in different ways.
    scales = counts.index.astype(str).str.strip().str.lower().str.replace("^mw.*", "mw", regex=True)
    shares = counts.groupby(scales).sum().sort_values(ascending=False) / counts.sum()
    if len(shares) < 2 or shares.iloc[0] > 0.99:
        return None
    common = shares[shares.round(2) > 0].head(4)
    listed = ", ".join(f"{share:.0%} {scale}" for scale, share in common.items())
    return (
        f"Magnitude types are mixed ({listed}). They are used as they stand; "
        "convert them to one scale if the b-value or productivity matters."
    )


def _as_catalog(given: Catalog | pd.DataFrame) -> Catalog:
    if isinstance(given, pd.DataFrame):
        from flexetas.catalogs.reading.read import read_catalog

        return read_catalog(given)
    check_is_catalog(given)
    return given


def bin_width(steps: Rounding) -> float:
    """0.1, or the magnitudes' own step where bins of 0.1 would hold unequal numbers of steps."""
    return steps.size if steps.size > BIN / 2 else BIN


def lower_edges(magnitudes: np.ndarray) -> np.ndarray:
    """The lower edge of each magnitude's bin. A value on an edge is in the upper bin."""
    steps = magnitude_steps(magnitudes)
    if bin_width(steps) == BIN:
        return np.round(np.floor((magnitudes + STORAGE_ERROR) / BIN) * BIN, 1)
    return np.floor(steps.up(magnitudes - steps.size / 2) * 100 + 1e-4) / 100


def _fullest(edges: np.ndarray) -> float:
    values, counts = np.unique(edges, return_counts=True)
    return float(values[np.argmax(counts)])
