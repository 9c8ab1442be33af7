"""The log-likelihood of a period's events: ℓ = Σ ln λ_i − ∫∫∫ λ."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from flexetas.catalogs.times import to_timedelta
from flexetas.core.process import Process
from flexetas.core.rates import Rates
from flexetas.numerics import TINY


@dataclass(frozen=True, eq=False)
class Likelihood:
    """How well a model explains a period's `events`. With λ*(t) = ∫∫ λ over the region:

    - `temporal` is the mean of ln λ*(t_i) − ∫ λ* dt since the event before, λ* being per day;
    - `spatial` is the mean of ln λ_i − ln λ*(t_i), a density per km²;
    - `total` is Σ ln λ_i − `expected_events`, the last being ∫ λ* dt over the period;
    - `per_event` has each event's time, log_intensity, temporal, spatial and transformed_time
      (∫ λ* dt from the start).

    `temporal` has the wait before the first event and not that after the last, so `total` is only
    nearly events × (temporal + spatial). The period has `days` days from its `start`. Of
    those, the `unknown_days` that the catalog does not cover are not scored. `model` was tested.
    """

    events: int
    temporal: float
    spatial: float
    total: float
    expected_events: float
    per_event: pd.DataFrame = field(repr=False)
    start: np.datetime64 = field(repr=False)
    days: float = field(repr=False)
    unknown_days: float = field(repr=False)
    model: Process = field(repr=False)


def log_likelihood(rates: Rates, start: np.datetime64, whole_plane: bool = False) -> Likelihood:
    """The likelihood of the targets of the rates' period, which begins at `start`."""
    events, plane = rates.state.events, rates.model.plane
    times = events.points[:, 2]
    # The wait for the first target began with the last event before the period.
    earlier = events.time[events.inside & (events.time < 0)]
    wait_begins = earlier[-1] if len(earlier) else 0.0
    course = rates.along(np.r_[wait_begins, 0.0, times, events.duration], whole_plane)
    at_targets = slice(2, -1)
    before_wait, at_start, at_end = course.integral[[0, 1, -1]]
    integral = course.integral[at_targets]

    _, latitude = plane.unproject(*events.places)
    log_intensity = np.log(np.maximum(course.at_targets / plane.km2_per_area(latitude), TINY))
    log_rate = np.log(np.maximum(course.rate[at_targets], TINY))
    per_event = pd.DataFrame(
        {
            "time": start + to_timedelta(times),
            "log_intensity": log_intensity,
            "temporal": log_rate - np.diff(integral, prepend=before_wait),
            "spatial": log_intensity - log_rate,
            "transformed_time": integral - at_start,
        }
    )
    expected = float(at_end - at_start)
    covered = float(rates.state.covered.integral(0, events.duration).y[-1])
    return Likelihood(
        events=len(per_event),
        temporal=float(per_event["temporal"].mean()),
        spatial=float(per_event["spatial"].mean()),
        total=float(log_intensity.sum()) - expected,
        expected_events=expected,
        per_event=per_event,
        start=start,
        days=events.duration,
        unknown_days=events.duration - covered,
        model=rates.model,
    )
