"""From a model and a user's catalog to its rates, its intensity, likelihood and simulations."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flexetas.arguments import finite
from flexetas.catalogs.catalog import Catalog, check_is_catalog
from flexetas.catalogs.coverage import Coverage
from flexetas.catalogs.spans import EARLIEST, LATEST, between, difference
from flexetas.catalogs.times import DAY, days_between, show_time, to_period, to_time
from flexetas.core.magnitudes import MagnitudeLaw
from flexetas.core.rates import Rates
from flexetas.core.simulation import MOST_EVENTS, simulate_runs
from flexetas.core.state import State
from flexetas.engine.threads import Array
from flexetas.errors import InputError, warn
from flexetas.extensions.detection import Detection, PartialSight
from flexetas.extensions.inflow import with_inflow
from flexetas.extensions.learning.filtering import WARM_UP, Filter, Span
from flexetas.extensions.learning.rates import LearntRates
from flexetas.extensions.process import ExtendedProcess
from flexetas.extensions.stand_ins import with_stand_ins
from flexetas.models.history import after_training, events_for
from flexetas.models.sufficiency import check_catalog
from flexetas.numerics.steps import Steps

# Simulations draw at most this many unknown days before their start. Stand-ins serve for the rest.
DRAWN_DAYS = 30


def rates_of(
    model: ExtendedProcess,
    catalog: Catalog,
    start: np.datetime64,
    end: np.datetime64,
    as_seen: bool = False,
    coverage: Coverage | None = None,
    unknown_from: np.datetime64 = LATEST,
) -> Rates:
    """The model's rates for [start, end), from the catalog's events before `end`.

    They are those of the events that the catalog holds. Only where a user has stated its limits,
    and unless `as_seen`, they count every event above the threshold. Without a `coverage` all time
    is taken as known. With one, its unknown time before `unknown_from` gets stand-in parents.
    """
    catalog = after_training(model, catalog, start) if coverage else events_for(model, catalog)
    state = with_inflow(State.of(model, model.complete_events(catalog), start, end))
    state = replace(state, level=model.level_from(start))
    if coverage is None or not len(coverage.unknown):
        return _rates(model, catalog, state, start, end, as_seen)

    changes = days_between(start, coverage.unknown).ravel()
    covered = Steps(changes, 1.0 - np.arange(len(changes) + 1) % 2)
    state = replace(state, covered=covered, unknown_from=float(days_between(start, unknown_from)))
    if len(gaps := between(coverage.unknown, EARLIEST, unknown_from)):
        rates = _rates(model, catalog, state, start, end, as_seen)
        state = with_stand_ins(state, rates, days_between(start, gaps))
    if as_seen:
        # What an unknown time holds is a parent, and is not scored.
        inside = state.events.inside & (covered(state.events.time) > 0)
        state = replace(state, events=replace(state.events, inside=inside))
    return _rates(model, catalog, state, start, end, as_seen)


def rates_for_runs(
    model: ExtendedProcess,
    catalog: Catalog,
    start: np.datetime64,
    end: np.datetime64,
    coverage: Coverage,
) -> Rates:
    """`rates_of`, for simulations that begin where the catalog's knowledge ends."""
    unknown_from = LATEST
    if len(coverage.unknown) and coverage.unknown[-1, 1] == end:
        unknown_from = max(coverage.unknown[-1, 0], end - DRAWN_DAYS * DAY)
    return rates_of(model, catalog, start, end, coverage=coverage, unknown_from=unknown_from)


def _rates(
    model: ExtendedProcess,
    catalog: Catalog,
    state: State,
    start: np.datetime64,
    end: np.datetime64,
    as_seen: bool,
) -> Rates:
    """The state's rates, with the model's detection and learning."""
    real = state.multiplicity > 0
    events, detection = state.events.where(real), model.detection_from(start)
    seen = state
    if detection:
        seen = replace(state, sight=PartialSight(detection, events.time, events.magnitude))
    if detection and detection.stated and not as_seen:
        weights = np.where(real, detection.weights_of_all(state), state.weights)
        state = replace(state, weights=weights)
    else:
        state = seen
    in_training = model.end is None or end < model.end or start < end == model.end
    if model.learning_law is None or in_training:
        return Rates(state)

    trained = float(days_between(start, model.end))
    if not detection:
        # Learning must allow for the events that a shock hides, even if the fit did not.
        sight = PartialSight(Detection.generic(model.magnitudes), events.time, events.magnitude)
        seen = replace(state, sight=sight)
        state = replace(state, sight=replace(sight, since=trained))
    # A time that the catalog does not cover is no silence to learn from.
    first = min([end, *catalog.time[:1]]) if catalog.start is None else min(end, catalog.start)
    last = np.inf if catalog.end is None else float(days_between(start, catalog.end))
    span = Span(max(trained - WARM_UP, float(days_between(start, first))), trained, last)
    drift = model.drift.variance if model.drift else 0.0
    return LearntRates(state, Filter(seen, model.learning_law, span, drift))


def magnitudes_of(rates: Rates, time: float, max_magnitude: float | None) -> MagnitudeLaw:
    """The model's law with this maximum magnitude, or else the law that it has by `time`."""
    if max_magnitude is None:
        return rates.magnitudes(time)
    return rates.model.magnitudes.up_to(finite("max_magnitude", max_magnitude))


def intensity(
    model: ExtendedProcess, catalog: Catalog, longitude: ArrayLike, latitude: ArrayLike, time: Any
) -> Array:
    """See `Model.intensity`."""
    times = np.asarray(time)
    if times.dtype.kind != "M":
        times = np.reshape([to_time(each) for each in times.ravel()], times.shape)
    lon, lat, times = np.broadcast_arrays(longitude, latitude, times.astype("datetime64[us]"))
    if not times.size:
        return np.zeros(times.shape)
    if np.isnat(times).any() or not np.isfinite(lon + lat).all():
        raise InputError("Some places or times are missing. Leave them out.")
    first, last = times.min(), times.max()
    check_is_catalog(catalog)
    # λ is conditional on the history up to its time, so to ask for it is to select that end.
    if catalog.end is None and len(catalog) and catalog.time[-1] < last:
        catalog = catalog.select(end=last)
    coverage = check_catalog(model, catalog, first, last)
    rates = rates_of(model, catalog, first, last, as_seen=True, coverage=coverage)
    # Events go on where the catalog has a gap.
    rates.state = replace(rates.state, covered=Steps.constant(1))
    return per_km2(rates, lon, lat, (times - first) / DAY)


def per_km2(rates: Rates, longitude: Array, latitude: Array, days: Array) -> Array:
    """λ per km² and day, at places and days of the rates' period that have one shape."""
    plane = rates.model.plane
    x, y = plane.place(longitude.ravel(), latitude.ravel())
    density = rates.at(np.column_stack([x, y, np.ravel(days)]))
    return density.reshape(np.shape(days)) / plane.km2_per_area(latitude)


def scored_rates(
    model: ExtendedProcess, catalog: Catalog, start: Any, end: Any
) -> tuple[Rates, np.datetime64, np.datetime64]:
    """The rates as seen, and the period, by default that of training. It must hold events."""
    start, end = model.start if start is None else start, model.end if end is None else end
    if start is None or end is None:
        raise InputError("This model has no training period. Give the start and the end.")
    start, end = to_period(start, end)
    coverage = check_catalog(model, catalog, start, end, observed=True)
    # Nothing is scored after the last time that is known, so nothing need stand in there.
    known_until = max(difference([(start, end)], coverage.unknown)[:, 1], default=EARLIEST)
    rates = rates_of(model, catalog, start, end, True, coverage, unknown_from=known_until)
    if not len(rates.state.events.targets):
        raise InputError(
            f"The catalog has no event in the model's region and thresholds from "
            f"{show_time(start)} to {show_time(end)} in time that it covers, so there is no "
            f"likelihood per event. {coverage} Choose another period."
        )
    return rates, start, end


def simulate(
    model: ExtendedProcess,
    start: Any,
    end: Any,
    seed: Any,
    history: Catalog | None,
    max_magnitude: float | None,
) -> Catalog:
    """See `Model.simulate`."""
    start, end = to_period(start, end)
    if history is None:
        rates = rates_of(replace(model, learning_law=None), model.catalog[:0], start, start)
    else:
        coverage = check_catalog(model, history, start, start)
        rates = rates_for_runs(model, history, start, start, coverage)
    law = magnitudes_of(rates, 0, max_magnitude)
    table, stopped = simulate_runs(rates, law, start, end, runs=1, seed=seed)
    if stopped:
        ratio = replace(model, magnitudes=law).branching_ratio
        warn(
            f"The simulation was stopped at about {MOST_EVENTS:,} events, so later generations are "
            f"missing; the branching ratio is {ratio:.2f}. Simulate a shorter period, or lower "
            "max_magnitude."
        )
    return Catalog(
        table.drop(columns="run"),
        region=model.region,
        start=start,
        end=end,
        min_magnitude=model.min_magnitude,
        max_depth=model.max_depth,
    )
