"""`fit`'s option `completeness`: which events are used, and what share of all they are."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from flexetas.catalogs.catalog import Catalog, without
from flexetas.catalogs.completeness import FEWEST_FOR_COMPLETENESS, slope
from flexetas.catalogs.limits import Limits, given_limits
from flexetas.catalogs.rounding import magnitude_steps
from flexetas.catalogs.selection import STORAGE_ERROR
from flexetas.catalogs.times import DAY, TICK, days_between
from flexetas.core.magnitudes import MagnitudeLaw
from flexetas.errors import InputError
from flexetas.extensions.detection import Detection
from flexetas.fitters.detection import COST_OF_A_CHANGE, estimated_detection
from flexetas.numerics import TINY
from flexetas.numerics.fields import Curve
from flexetas.numerics.steps import Steps

BELOW_THE_LIMIT = "below the limit of completeness"
# This many widths above its limit, a catalog holds nine in ten of the events.
COMPLETE_ABOVE = np.log(9)
# With this many events from complete times, and most of all events, those give the law's shape.
ENOUGH_FOR_A_LAW = 200


class Complete(NamedTuple):
    """The events at or above their own `limits`. `detection` is None if no limit binds.

    `law` is that of all magnitudes above the threshold, the unseen ones included.
    """

    catalog: Catalog
    limits: Limits
    detection: Detection | None
    law: MagnitudeLaw


def complete_part(catalog: Catalog, completeness: Any) -> Complete:
    """Apply the option. The threshold rises to the period's lowest limit, if that is higher."""
    start, end, threshold = catalog.start, catalog.end, catalog.min_magnitude
    assert start is not None and end is not None and threshold is not None
    if isinstance(completeness, str) and completeness == "auto":
        _enough(len(catalog), "The selection holds")
        limits = _estimated_limits(catalog, start, threshold)
    else:
        limits = given_limits(completeness, catalog, start)
    steps = magnitude_steps(catalog.magnitude)
    in_period = np.r_[start, limits.times[(limits.times > start) & (limits.times < end)]]
    lowest = float(limits.at(in_period).min())
    if steps.up(lowest) > steps.up(threshold):
        threshold = lowest
    excess = np.maximum(steps.up(limits.magnitudes) - steps.up(threshold), 0)
    limits = Limits(limits.times, np.where(excess > 0, limits.magnitudes, threshold)).merged(excess)
    catalog = above(catalog, limits).select(min_magnitude=threshold)
    _enough(len(catalog), "At or above their limits of completeness there are")
    law = MagnitudeLaw.estimate(catalog.magnitude)
    if len(limits.times) == 1:
        return Complete(catalog, limits, None, law)

    own_limits = limits.at(catalog.time)
    over, whole = catalog.magnitude - steps.up(own_limits), own_limits == threshold
    if not over.mean() > 0:
        raise InputError("Every magnitude equals its limit of completeness. Check the column.")
    b_value = slope(over, steps.size)[0]
    if whole.sum() >= max(ENOUGH_FOR_A_LAW, len(catalog) / 2):
        law = replace(MagnitudeLaw.estimate(catalog.magnitude[whole]), maximum=law.maximum)
    else:
        law = _carried_down(law, threshold, b_value)
    lasting = Steps(days_between(start, limits.times[1:]), limits.magnitudes)
    detection = Detection.of(lasting, 0.0, np.inf, threshold, law)
    # Every event informs b, so its shares are steadier than those counted in the complete times.
    rises = steps.up(detection.shares.x) - steps.up(threshold)
    shares = Curve(detection.shares.x, 10 ** (-b_value * rises))
    return Complete(catalog, limits, replace(detection, shares=shares), law)


def above(catalog: Catalog, limits: Limits) -> Catalog:
    """The events at or above the limit of their time."""
    below = catalog.magnitude < limits.at(catalog.time) - STORAGE_ERROR
    return without(catalog, np.flatnonzero(below), BELOW_THE_LIMIT)


def always_seen(catalog: Catalog, detection: Detection | None) -> Catalog:
    """The events above the highest lasting limit, whose rate should be steady."""
    if detection is None:
        return catalog
    worst = detection.worst(0, days_between(catalog.start, catalog.end))
    return catalog.select(min_magnitude=worst + COMPLETE_ABOVE * detection.width)


def _estimated_limits(catalog: Catalog, start: np.datetime64, threshold: float) -> Limits:
    """Sharp limits, in tenths above the threshold, over which the smooth law misses little."""
    days = days_between(start, catalog.time)
    detection, _ = estimated_detection(days, catalog.magnitude, days >= 0)

    def log_likelihood(limits: Steps) -> float:
        at_events = limits(days)
        chances = detection.chances(catalog.magnitude, at_events) / detection.shares(at_events)
        return float(np.log(chances + TINY).sum())

    # Sharp limits cost events, so dips must show in the magnitudes, and not only in the prior.
    found = detection.limits(days, catalog.magnitude)
    if log_likelihood(found) < log_likelihood(detection.lasting) + COST_OF_A_CHANGE / 2:
        found = detection.lasting
    tenths = np.round((found.values + COMPLETE_ABOVE * detection.width - threshold) / 0.1)
    # A dip begins just after its shock, not at it.
    times = start + TICK * np.r_[0, np.floor(found.changes * (DAY / TICK)) + 1].astype(np.int64)
    distinct = np.r_[np.diff(times).astype(bool), True]
    limits = np.round(threshold + 0.1 * tenths.clip(0), 6)
    return Limits(times[distinct], limits[distinct]).merged()


def _carried_down(law: MagnitudeLaw, threshold: float, b_value: float) -> MagnitudeLaw:
    """Gutenberg–Richter's law from the threshold up, on the same steps of magnitude."""
    step = law.values[2] - law.values[1]
    missing = int((law.values[0] - threshold) / step + 1e-3)
    values = np.r_[law.values[0] + step * np.arange(-missing, 0), law.values].round(6)
    return MagnitudeLaw(values, 10 ** (-b_value * (values - values[0])), b_value, law.maximum)


def _enough(count: int, where: str) -> None:
    if count < FEWEST_FOR_COMPLETENESS:
        raise InputError(
            f"{where} {count} events, and a varying completeness needs {FEWEST_FOR_COMPLETENESS}. "
            "Widen the region or the period, or check the limits."
        )
