"""`fit`'s option `completeness`: which events are used, and what share of all they are."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.completeness import FEWEST_FOR_COMPLETENESS, slope
from flexetas.catalogs.limit_search import estimated_limits
from flexetas.catalogs.limits import Limits, given_limits
from flexetas.catalogs.rounding import magnitude_steps
from flexetas.catalogs.selection import STORAGE_ERROR
from flexetas.catalogs.times import days_between
from flexetas.errors import InputError, warn
from flexetas.parts.magnitudes import MagnitudeLaw
from flexetas.process.detection import Detection


class Complete(NamedTuple):
    """The events at or above their own `limits`. `detection` is None if no limit binds."""

    catalog: Catalog
    limits: Limits
    detection: Detection | None


def complete_part(catalog: Catalog, completeness: Any) -> Complete:
    """Apply the option. The threshold rises to the period's lowest limit, if that is higher."""
    first_day, last_day = catalog.time[[0, -1]].astype("datetime64[D]")
    start = first_day.astype("datetime64[us]") if catalog.start is None else catalog.start
    end = last_day + 1 if catalog.end is None else catalog.end
    declared = catalog.min_magnitude
    threshold = float(catalog.magnitude.min()) if declared is None else declared
    if isinstance(completeness, str) and completeness == "auto":
        _enough(len(catalog), "The selection holds")
        limits = estimated_limits(catalog, threshold, start)
    else:
        limits = given_limits(completeness, catalog, start)
    steps = magnitude_steps(catalog.magnitude)
    in_period = np.r_[start, limits.times[(limits.times > start) & (limits.times < end)]]
    lowest = float(limits.at(in_period).min())
    if steps.up(lowest) > steps.up(threshold):
        if declared is not None:
            warn(
                f"The completeness is never below {lowest:g}, so the model and its forecasts count "
                f"magnitudes from {lowest:g}, not from {declared:g}."
            )
        threshold = lowest
    excess = np.maximum(steps.up(limits.magnitudes) - steps.up(threshold), 0)
    limits = Limits(limits.times, np.where(excess > 0, limits.magnitudes, threshold)).merged(excess)
    catalog = catalog.select(start=start, end=end, min_magnitude=threshold)
    catalog = above(catalog, limits)
    _enough(len(catalog), "At or above their limits of completeness there are")
    if len(limits.times) == 1:
        return Complete(catalog, limits, None)
    over = catalog.magnitude - steps.up(limits.at(catalog.time))
    if not over.mean() > 0:
        raise InputError("Every magnitude equals its limit of completeness. Check the column.")
    b_value = slope(over, steps.size)[0]
    shares = 10 ** (-b_value * (steps.up(limits.magnitudes) - steps.up(threshold)))
    changes = days_between(start, limits.times[1:])
    return Complete(
        catalog, limits, Detection(changes, limits.magnitudes, shares, 0 * shares, b_value)
    )


def above(catalog: Catalog, limits: Limits) -> Catalog:
    """The events at or above the limit of their time."""
    return catalog[catalog.magnitude >= limits.at(catalog.time) - STORAGE_ERROR]


def always_seen(catalog: Catalog, detection: Detection | None) -> Catalog:
    """The events above the highest lasting limit, whose rate should be steady."""
    if detection is None:
        return catalog
    worst = detection.worst(0, days_between(catalog.start, catalog.end))
    return catalog.select(min_magnitude=detection.limits[worst])


def complete_law(catalog: Catalog, detection: Detection | None) -> MagnitudeLaw:
    """The law of all magnitudes above the threshold, the unseen ones included."""
    law = MagnitudeLaw.estimate(catalog.magnitude)
    if detection is None:
        return law
    whole = detection.shares[detection.step(days_between(catalog.start, catalog.time))] == 1
    if whole.sum() >= max(200, len(catalog) / 2):
        return replace(MagnitudeLaw.estimate(catalog.magnitude[whole]), maximum=law.maximum)
    assert catalog.min_magnitude is not None
    step = law.values[2] - law.values[1]
    missing = int((law.values[0] - catalog.min_magnitude) / step + 1e-3)
    values = np.r_[law.values[0] + step * np.arange(-missing, 0), law.values].round(6)
    frequencies = 10 ** (-detection.b_value * (values - values[0]))
    return MagnitudeLaw(values, frequencies, detection.b_value, law.maximum)


def _enough(count: int, where: str) -> None:
    if count < FEWEST_FOR_COMPLETENESS:
        raise InputError(
            f"{where} {count} events, and a varying completeness needs {FEWEST_FOR_COMPLETENESS}. "
            "Widen the region or the period, or check the limits."
        )
