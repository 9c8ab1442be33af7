"""The intensity and the log-likelihood of any model, and the gain of one model over another."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.times import days_between, show_time, to_period, to_time
from flexetas.engine.threads import Array, in_parallel, slices
from flexetas.errors import InputError
from flexetas.process.coverage import check_catalog
from flexetas.process.detection import Detection
from flexetas.process.exposure import Exposure
from flexetas.process.parents import Parents, detection_from, parents_of
from flexetas.process.process import Process


@dataclass(frozen=True, eq=False)
class Likelihood:
    """How well a model explains a period's `events`. With λ*(t) = ∫∫ λ over the region:

    - `temporal` is the mean of ln λ*(t_i) − ∫ λ* dt since the event before, λ* being per day;
    - `spatial` is the mean of ln λ_i − ln λ*(t_i), a density per km²;
    - `total` is Σ ln λ_i − `expected_events`, the last being ∫ λ* dt over the period;
    - `per_event` has each event's time, log_intensity, temporal, spatial and transformed_time
      (∫ λ* dt from the start).
    """

    events: int
    temporal: float
    spatial: float
    total: float
    expected_events: float
    per_event: pd.DataFrame = field(repr=False)


@dataclass(frozen=True)
class InformationGain:
    """The difference of two log-likelihoods `per_event`, in nats, with its 95% `interval`.

    `events` is the number of events that it rests on.
    """

    per_event: float
    interval: tuple[float, float]
    events: int


def rate_at(model: Process, parents: Parents, points: Array) -> Array:
    """λ at rows (x, y, t), per unit of the plane's area and day."""
    if parents.learnt:
        return parents.learnt.rates_at(points)
    triggered = model.triggering.rate_at(points, parents.sources, parents.weights)
    return model.background.rate(points[:, 0], points[:, 1]) + triggered


def frozen_region_rates(
    model: Process, parents: Parents, times: Array, whole_plane: bool = False
) -> Array:
    """Two rows: λ* before any learning at the sorted times, and its integral up to them."""
    g, (events, sources, weights, _) = model.triggering, parents
    reach = Exposure(
        sources, None if whole_plane else model.plane, g.lattice, events.duration
    ).reach

    def task(part: slice) -> Array:
        return g.rate_in_region(times, sources[part], weights[part], reach[part])

    background = model.background.per_day * np.array([np.ones(len(times)), times])
    return sum(in_parallel(task, slices(len(sources), 1000)), background)


def intensity(
    model: Process,
    catalog: Catalog,
    longitude: ArrayLike,
    latitude: ArrayLike,
    time: Any,
    check: bool = True,
) -> Array:
    """λ per km² and day at places and times that broadcast together."""
    times = np.asarray(time)
    if times.dtype.kind != "M":
        times = np.array([to_time(each) for each in times.ravel()], "datetime64[us]").reshape(
            times.shape
        )
    lon, lat, times = np.broadcast_arrays(longitude, latitude, times.astype("datetime64[us]"))
    if not times.size:
        return np.zeros(times.shape)
    if np.isnat(times).any() or not np.isfinite(lon + lat).all():
        raise InputError("Some places or times are missing. Leave them out.")
    if check:
        check_catalog(model, catalog, times.min(), times.max())
    parents = parents_of(model, catalog, times.min(), times.max(), as_seen=True)
    x, y = model.plane.place(lon.ravel(), lat.ravel())
    points = np.column_stack([x, y, days_between(times.min(), times.ravel())])
    rate = rate_at(model, parents, points)
    if detection := detection_from(model, times.min()):
        rate = rate * detection.factors[detection.step(points[:, 2])]
    return rate.reshape(times.shape) / model.plane.km2_per_area(lat)


def _along(
    model: Process, parents: Parents, times: Array, detection: Detection | None, whole_plane: bool
) -> tuple[Array, Array, Array]:
    """λ at the targets, and λ* and its integral at `times`: two, then the targets', then one."""
    events, changes = parents.events, detection.changes if detection else np.empty(0)
    every = np.r_[times, changes[(changes > times[0]) & (changes < times[-1])]]
    order = np.argsort(every, kind="stable")
    every, rows = every[order], np.argsort(order)[: len(times)]
    in_region = partial(frozen_region_rates, model, parents, whole_plane=whole_plane)
    if parents.learnt:
        points = np.outer(every, [0, 0, 1])
        points[rows[2:-1]] = events.points
        density, rate, integral = parents.learnt.along(points, in_region, rows[2:-1])
        density = density[rows[2:-1]]
    else:
        density, (rate, integral) = rate_at(model, parents, events.points), in_region(every)
    if detection:
        factors = detection.factors[detection.step(every)]
        density, rate = density * factors[rows[2:-1]], rate * factors
        integral = detection.thinned(every, integral)
    return density, rate[rows], integral[rows]


def log_likelihood(
    model: Process, catalog: Catalog, start: Any, end: Any, whole_plane: bool
) -> Likelihood:
    """See `Model.likelihood`."""
    start, end = model.start if start is None else start, model.end if end is None else end
    if start is None or end is None:
        raise InputError("This model has no training period. Give the start and the end.")
    start, end = to_period(start, end)
    check_catalog(model, catalog, start, end, observed=True)
    parents = parents_of(model, catalog, start, end, as_seen=True)
    events = parents.events
    if not len(events.targets):
        raise InputError(
            f"The catalog has no event in the model's region and thresholds from "
            f"{show_time(start)} to {show_time(end)}, so there is no likelihood per event. "
            "Choose another period."
        )
    earlier = events.time[events.inside & (events.time < 0)]
    times = np.r_[earlier[-1] if len(earlier) else 0.0, 0.0, events.points[:, 2], events.duration]
    detection = detection_from(model, start)
    density, rate, integral = _along(model, parents, times, detection, whole_plane)
    log_rate = np.log(np.maximum(rate[2:-1], 1e-300))
    density = density / model.plane.km2_per_area(model.plane.unproject(*events.places)[1])
    log_intensity = np.log(np.maximum(density, 1e-300))
    per_event = pd.DataFrame(
        {
            "time": start + np.round(times[2:-1] * 86400e6).astype("timedelta64[us]"),
            "log_intensity": log_intensity,
            "temporal": log_rate - np.diff(np.r_[integral[0], integral[2:-1]]),
            "spatial": log_intensity - log_rate,
            "transformed_time": integral[2:-1] - integral[1],
        }
    )
    expected = float(integral[-1] - integral[1])
    means = float(per_event["temporal"].mean()), float(per_event["spatial"].mean())
    return Likelihood(
        len(per_event), *means, float(log_intensity.sum()) - expected, expected, per_event
    )


def information_gain(first: Likelihood, second: Likelihood) -> InformationGain:
    """The first model's gain per event over the second's, on the same events.

    The interval is that of a paired t test on the events' log-intensities, as in CSEP. It treats
    the events as independent, so it is too narrow when one sequence dominates the period.
    """
    if not (isinstance(first, Likelihood) and isinstance(second, Likelihood)):
        raise InputError(
            "information_gain takes two results of model.likelihood(catalog, start, end)."
        )
    if not first.per_event["time"].equals(second.per_event["time"]):
        raise InputError(
            "The two likelihoods are of different events. Use one catalog and one period, and "
            "models with the same region and thresholds."
        )
    if first.events < 2:
        raise InputError("One event gives no interval. Choose a longer period.")
    differences = first.per_event["log_intensity"] - second.per_event["log_intensity"]
    gain = (first.total - second.total) / first.events
    margin = float(stdtrit(first.events - 1, 0.975) * differences.sem())
    return InformationGain(gain, (gain - margin, gain + margin), first.events)
