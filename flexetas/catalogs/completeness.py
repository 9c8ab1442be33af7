"""Above which magnitude a catalog holds every event, and how magnitudes fall off above it."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from flexetas.catalogs.catalog import Catalog, extra_column
from flexetas.catalogs.selection import STORAGE_ERROR
from flexetas.errors import FlexetasWarning, InputError

BIN = 0.1
FEWEST_FOR_COMPLETENESS = 50
FEWEST_FOR_FIT = 200
MOST_WINDOWS = 500


@dataclass(frozen=True)
class BValue:
    """The Gutenberg–Richter slope of the `events` at or above `threshold`."""

    value: float
    standard_error: float
    threshold: float
    events: int


def completeness(catalog: Catalog) -> float:
    """The magnitude of completeness by maximum curvature: the fullest bin of 0.1.

    No correction is added. Where detection fades gradually, the true value is somewhat higher.
    """
    if len(catalog) < FEWEST_FOR_COMPLETENESS:
        raise InputError(
            f"Completeness needs {FEWEST_FOR_COMPLETENESS} events, and there are {len(catalog)}. "
            "Widen the region or the period."
        )
    return _fullest(_bins(catalog.magnitude))


def completeness_over_time(catalog: Catalog, *, window: int = 200) -> pd.DataFrame:
    """`completeness` in overlapping runs of `window` events, each at its middle event's `time`.

    A shorter catalog gives one row, and one too short for an estimate gives none.
    """
    if window < FEWEST_FOR_COMPLETENESS:
        raise InputError(f"The window is {window} events. Use {FEWEST_FOR_COMPLETENESS} or more.")
    size = min(int(window), len(catalog))
    spare = len(catalog) - size
    count = min(MOST_WINDOWS, 1 + 4 * spare // size) if size >= FEWEST_FOR_COMPLETENESS else 0
    firsts = np.linspace(0, spare, count).astype(int)
    bins = _bins(catalog.magnitude)
    values = np.array([_fullest(bins[first : first + size]) for first in firsts])
    return pd.DataFrame({"time": catalog.time[firsts + size // 2], "completeness": values})


def b_value(catalog: Catalog, *, threshold: float | None = None) -> BValue:
    """Maximum-likelihood b above `threshold`, by default the magnitude of completeness.

    For magnitudes rounded to steps of δ, with mean excess e over the first step at or above the
    threshold, b = log10(1 + δ/e) / δ, with standard error 1 / (ln 10 · √(n e (e + δ))).
    """
    lowest = completeness(catalog) if threshold is None else float(threshold)
    if catalog.min_magnitude is not None:
        lowest = max(lowest, catalog.min_magnitude)
    magnitudes = catalog.magnitude[catalog.magnitude >= lowest - STORAGE_ERROR]
    if len(magnitudes) < 2 or np.ptp(magnitudes) == 0:
        raise InputError(
            f"A b-value needs different magnitudes at or above {lowest:g}. "
            "Lower the threshold, or widen the region or the period."
        )
    step = _rounding(magnitudes)
    excess = magnitudes.mean() - np.ceil((lowest - STORAGE_ERROR / 2) / step) * step
    value = np.log1p(step / excess) / (step * np.log(10))
    error = 1 / (np.log(10) * np.sqrt(len(magnitudes) * excess * (excess + step)))
    return BValue(float(value), float(error), lowest, len(magnitudes))


def warn_about_quality(catalog: Catalog) -> None:
    """Warn of few events, a threshold below completeness, and mixed magnitude types."""
    for caveat in (_few_events(catalog), _incomplete(catalog), _mixed_types(catalog)):
        if caveat:
            warnings.warn(caveat, FlexetasWarning, stacklevel=3)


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
    # Complete, the first bin would be the fullest; allow for chance in a small catalog.
    first = np.count_nonzero(magnitudes < threshold + BIN - STORAGE_ERROR)
    fullest = np.count_nonzero(_bins(magnitudes) == round(estimate / BIN))
    if estimate <= threshold or fullest - first <= 2 * np.sqrt(fullest + first):
        return None
    return (
        f"The threshold {threshold:g} is below the magnitude of completeness, about {estimate:g}: "
        "small events are missing, which biases rates and productivity. "
        "Consider a higher minimum magnitude (--min-magnitude)."
    )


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
    listed = ", ".join(f"{share:.0%} {scale}" for scale, share in shares.head(4).items())
    return (
        f"Magnitude types are mixed ({listed}). They are used as they stand; "
        "convert them to one scale if the b-value or productivity matters."
    )


def _bins(magnitudes: np.ndarray) -> np.ndarray:
    """Bin k holds [k, k + 1) tenths, so a value on an edge is in the upper bin."""
    return np.floor((magnitudes + STORAGE_ERROR) / BIN).astype(np.int64)


def _fullest(bins: np.ndarray) -> float:
    values, counts = np.unique(bins, return_counts=True)
    return round(float(values[np.argmax(counts)]) * BIN, 1)


def _rounding(magnitudes: np.ndarray) -> float:
    """The step to which most magnitudes are rounded."""
    for step in (0.1, 0.01):
        if np.mean(np.abs(magnitudes - step * np.round(magnitudes / step)) < STORAGE_ERROR) > 0.9:
            on_steps = magnitudes.mean() > step * np.ceil(magnitudes.min() / step - 1e-6)
            return step if on_steps else STORAGE_ERROR
    return STORAGE_ERROR
