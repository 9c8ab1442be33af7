"""Parents and their weights as of a time: what likelihood, simulation and forecasts start from."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.times import days_between
from flexetas.engine.threads import Array
from flexetas.errors import InputError
from flexetas.process.detection import Detection
from flexetas.process.events import PlaneEvents
from flexetas.process.learning import Learnt, learning_stops
from flexetas.process.patches import YOUTH
from flexetas.process.process import Process
from flexetas.process.ruptures import smallest_rupture


class Parents(NamedTuple):
    """Events, their rows as the engine reads them, their α·κ, and what is learnt from them.

    A frozen model learns nothing, and no model does within its training period. A rupture has a
    weight of 0 here, since its aftershocks are part of what is learnt.
    """

    events: PlaneEvents
    sources: Array
    weights: Array
    learnt: Learnt | None = None


def detection_from(model: Process, start: np.datetime64) -> Detection | None:
    """The model's steps of completeness, with time 0 at `start`."""
    if model.detection is None:
        return None
    # Counted in whole microseconds, as events are, so that one on a change stays on its side.
    changes = model.start + np.rint(model.detection.changes * 86400e6).astype("timedelta64[us]")
    return replace(model.detection, changes=days_between(start, changes))


def complete_events(model: Process, catalog: Catalog) -> Catalog:
    """The events within the model's thresholds, and at or above the limit of their time."""
    counted = catalog.select(min_magnitude=model.min_magnitude, max_depth=model.max_depth)
    if model.detection is None:
        return counted
    return counted[
        model.detection.holds(days_between(model.start, counted.time), counted.magnitude)
    ]


def parents_of(
    model: Process,
    catalog: Catalog,
    start: np.datetime64,
    end: np.datetime64,
    as_seen: bool = False,
) -> Parents:
    """The events before `end` that the model counts, with time 0 at `start`.

    Where completeness varies, each also stands for the unseen events of its time. With `as_seen` it
    does not, and the caller allows for them by `Detection.factors`.
    """
    if not isinstance(catalog, Catalog):
        raise InputError(f"Expected a Catalog, not {type(catalog).__name__}. Use read_catalog.")
    events = PlaneEvents.of(
        complete_events(model, catalog), model.plane, model.min_magnitude, start, end
    )
    if not model.outside_parents:
        events = events.where(events.inside)
    weights = model.productivity(events.x, events.y, events.magnitude, events.depth)
    detection = detection_from(model, start)
    if detection and not as_seen:
        law, kappa = model.magnitudes, model.productivity.by_magnitude
        unseen = detection.stand_ins(events.time, law.values, law.probabilities * kappa(law.values))
        weights = weights * (1 + unseen / (kappa(events.magnitude) + 1e-300))
        detection = replace(detection, unseen=0 * detection.unseen)
    sources = events.sources(model.anisotropy)
    if not model.learning or model.end is None or end < model.end or (start < end == model.end):
        return Parents(events, sources, weights)

    first = float(days_between(start, model.end))
    shocks = events.inside & (events.magnitude >= smallest_rupture(model))
    # A sequence that was still young when training ended is learnt from its start.
    shocks &= events.time >= first - YOUTH * (first <= 0)
    origin = np.min(events.time[shocks], initial=first)
    # A time that the catalog does not cover is no silence to learn from.
    begins = min([end, *catalog.time[:1]]) if catalog.start is None else catalog.start
    origin = max(origin, min(float(days_between(start, begins)), events.duration))
    last = float(days_between(start, end if catalog.end is None else min(end, catalog.end)))
    first += np.floor(origin - first)
    stops = learning_stops(events.time, events.time[shocks], first, max(last, first))
    weights = np.where(shocks, 0.0, weights)
    return Parents(
        events, sources, weights, Learnt(model, events, weights, shocks, stops, detection)
    )
