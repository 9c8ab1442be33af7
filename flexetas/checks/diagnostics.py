"""`diagnose`: every check of a model against the events of one period."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtr
from scipy.stats import kstest

from flexetas import arguments
from flexetas.arguments import seeded
from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.cells import Cells
from flexetas.catalogs.completeness import BValue, b_value
from flexetas.catalogs.times import days_between, show_time
from flexetas.checks import residuals
from flexetas.core.likelihood import log_likelihood
from flexetas.engine.threads import Array
from flexetas.errors import InputError, warn
from flexetas.models.model import Model, check_is_model
from flexetas.models.rates import scored_rates
from flexetas.numerics import TINY

MOST_CELLS = 20_000


@dataclass(frozen=True, eq=False, repr=False)
class Diagnostics:
    """How `model` fits `catalog`, the events of one period. Small p-values speak against it.

    - `transformed_times` are τ_i = ∫∫∫ λ up to each event, and `expected_events` the same up to
      the period's end. Under the model their gaps are exponential with mean 1, which
      `ks_statistic` and `ks_p_value` test. That test sees wrong clustering but misses a slow
      drift, so `drift_p_value` tests the largest difference between the count so far and τ.
    - `cells` has the observed and expected count of each cell, and their residual: the signed
      root deviance, about standard normal where a few events are expected.
    - `thinned` has the super-thinned points, with `added` true for those that are not events.
      Under the model they are uniform, which `thinned_p_value` tests over the map.
    - `b_value` is that of the events above completeness, or None if they are too few.

    On the training period the p-values are too large, since the model was made to fit it.
    """

    model: Model
    catalog: Catalog
    expected_events: float
    transformed_times: Array
    ks_statistic: float
    ks_p_value: float
    drift_p_value: float
    cells: xr.Dataset
    thinned: pd.DataFrame
    thinned_p_value: float
    b_value: BValue | None

    @property
    def events(self) -> int:
        """The number of events in the period."""
        return len(self.catalog)

    @property
    def branching_ratio(self) -> float:
        """The model's mean number of direct offspring per event."""
        return self.model.branching_ratio

    def __repr__(self) -> str:
        assert self.catalog.start is not None and self.catalog.end is not None
        period = f"{show_time(self.catalog.start)} to {show_time(self.catalog.end)}"
        sizes, b = np.abs(self.cells["residual"].to_numpy()), self.b_value
        slope = b and f"{b.value:.2f} ± {b.standard_error:.2f} from M {b.threshold:g}"
        evenness = show_p(self.thinned_p_value)
        rows = {
            "events": f"{self.events:,} observed, {self.expected_events:,.1f} expected",
            "transformed times": f"KS distance {self.ks_statistic:.3f}, {show_p(self.ks_p_value)}",
            "drift of the count": show_p(self.drift_p_value),
            "cells": f"{np.sum(sizes > 3)} of {np.isfinite(sizes).sum()} with a residual beyond ±3",
            "super-thinning": f"{len(self.thinned):,} points, evenness {evenness}",
            "b-value": slope or "too few events or magnitudes",
            "branching ratio": f"{self.branching_ratio:.2f}",
        }
        lines = "".join(f"\n  {name}: {value}" for name, value in rows.items())
        return f"Diagnostics of {self.model.name}, {period}{lines}"


def show_p(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.3f}"


def drift_p_value(times: Array, end: float) -> float:
    """The chance that Brownian motion on [0, end] strays as far as the count does from τ."""
    ahead = np.arange(1, len(times) + 1) - times
    farthest = max(ahead.max(), 1 - ahead.min(), end - len(times)) / np.sqrt(max(end, TINY))
    reflections = np.arange(200)
    chance = 4 * np.sum((-1.0) ** reflections * ndtr(-(2 * reflections + 1) * farthest))
    return float(np.clip(chance, 0, 1))


def diagnose(
    model: Model,
    catalog: Catalog,
    start: Any = None,
    end: Any = None,
    *,
    cell_size: float | None = None,
    seed: Any = 0,
) -> Diagnostics:
    """Check a model against the events in [start, end), by default its training period.

    Pass the whole catalog: its earlier events are parents. `cell_size` is in degrees, and by
    default follows the number of events. `seed` is for the super-thinning.

    Examples
    --------
    >>> import flexetas as fx
    >>> model = fx.studies.planted_model()
    >>> events = model.simulate("2000-01-01", "2001-01-01", seed=0)
    >>> fx.diagnose(model, events, "2000-01-01", "2001-01-01").ks_p_value > 0.01
    True
    """
    check_is_model(model)
    random = seeded(seed)
    rates, start, end = scored_rates(model, catalog, start, end)
    likelihood, period = log_likelihood(rates, start), (start, end)
    events = model.complete_events(catalog.between(*period).select(region=model.region))
    assert events.start is not None and events.end is not None
    if (events.start, events.end) != period:
        raise InputError(
            f"The catalog covers only {show_time(events.start)} to {show_time(events.end)} of the "
            "period, and the rest would pass for calm. Pass the whole catalog, or that period."
        )
    events = events[rates.state.covered(days_between(start, events.time)) > 0]
    usual_size = residuals.round_cell_size(model.region, np.clip(len(events) / 8, 9, 400))
    size = usual_size if cell_size is None else arguments.positive("cell_size", cell_size)
    cells = Cells(model.region, size)
    if cell_size is not None and np.prod(cells.shape) > MOST_CELLS:
        raise InputError(
            f"Cells of {size:g}° are {np.prod(cells.shape):,}, and residuals take at most "
            f"{MOST_CELLS:,}. Use a larger cell_size, such as {usual_size:g}."
        )
    if model.branching_ratio >= 1:
        warn(
            f"The branching ratio of {model.name} is {model.branching_ratio:.2f}. At 1 or more the "
            "model has no steady state: its long simulations can grow without end."
        )
    times = likelihood.per_event["transformed_time"].to_numpy()
    test = kstest(np.diff(times, prepend=0), "expon")
    observed = residuals.counts_in(cells, events.longitude, events.latitude)
    expected = rates.totals_in(cells)
    intensity = np.exp(likelihood.per_event["log_intensity"].to_numpy())
    thinned = residuals.super_thin(rates, events, intensity, random)
    slope = None
    with suppress(InputError):
        seen = model.detection_from(start)
        days = float(days_between(*period))
        slope = b_value(events, seen.worst(0, days) if seen and seen.stated else None)
    return Diagnostics(
        model,
        events,
        likelihood.expected_events,
        times,
        float(test.statistic),
        float(test.pvalue),
        drift_p_value(times, likelihood.expected_events),
        residuals.cell_residuals(cells, observed, expected),
        thinned,
        residuals.evenness_p_value(thinned, Cells(model.region, usual_size), random),
        slope,
    )
