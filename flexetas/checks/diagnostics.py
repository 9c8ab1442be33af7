"""`diagnose`: every check of a model against the events of one period."""

import warnings
from contextlib import suppress
from dataclasses import dataclass, replace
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
from flexetas.catalogs.times import days_between, show_time, to_period, to_time
from flexetas.checks import residuals
from flexetas.checks.grouped import GroupedTriggering
from flexetas.engine.threads import Array
from flexetas.errors import FlexetasWarning, InputError
from flexetas.models.model import Model
from flexetas.process.parents import complete_events, detection_from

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
        rows = {
            "events": f"{self.events:,} observed, {self.expected_events:,.1f} expected",
            "transformed times": f"KS distance {self.ks_statistic:.3f}, {_p(self.ks_p_value)}",
            "drift of the count": _p(self.drift_p_value),
            "cells": f"{np.sum(sizes > 3)} of {np.isfinite(sizes).sum()} with a residual beyond ±3",
            "super-thinning": f"{len(self.thinned):,} points, evenness {_p(self.thinned_p_value)}",
            "b-value": f"{b.value:.2f} ± {b.standard_error:.2f} from M {b.threshold:g}"
            if b
            else "too few events or magnitudes",
            "branching ratio": f"{self.branching_ratio:.2f}",
        }
        lines = "".join(f"\n  {name}: {value}" for name, value in rows.items())
        return f"Diagnostics of {self.model.name}, {period}{lines}"


def _p(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.3f}"


def drift_p_value(times: Array, end: float) -> float:
    """The chance that Brownian motion on [0, end] strays as far as the count does from τ."""
    ahead = np.arange(1, len(times) + 1) - times
    farthest = max(ahead.max(), 1 - ahead.min(), end - len(times)) / np.sqrt(max(end, 1e-300))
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

    Beyond 5,000 events distant parents are taken in groups, unless the model learns in the period.
    The intensity by which points are thinned then errs by up to about 1%.
    """
    if not isinstance(model, Model):
        raise InputError(f"Expected a Model, not {type(model).__name__}. Use fit or load_model.")
    random = seeded(seed)
    g = model.triggering
    quick = replace(model, triggering=GroupedTriggering.on(g.lattice, g.density, g.scaling))
    # Learning takes young parents' exact terms out of the sum, which would magnify its error.
    if model.learning and model.end is not None and end is not None and to_time(end) > model.end:
        quick = model
    likelihood = quick.likelihood(catalog, start, end)
    period = to_period(model.start if start is None else start, model.end if end is None else end)
    events = complete_events(model, catalog.between(*period).select(region=model.region))
    assert events.start is not None and events.end is not None
    if (events.start, events.end) != period:
        raise InputError(
            f"The catalog covers only {show_time(events.start)} to {show_time(events.end)} of the "
            "period, and the rest would pass for calm. Pass the whole catalog, or that period."
        )
    usual_size = residuals.round_cell_size(model.region, np.clip(len(events) / 8, 9, 400))
    size = usual_size if cell_size is None else arguments.positive("cell_size", cell_size)
    cells = Cells(model.region, size)
    if cell_size is not None and np.prod(cells.shape) > MOST_CELLS:
        raise InputError(
            f"Cells of {size:g}° are {np.prod(cells.shape):,}, and residuals take at most "
            f"{MOST_CELLS:,}. Use a larger cell_size, such as {usual_size:g}."
        )
    if model.branching_ratio >= 1:
        warnings.warn(
            f"The branching ratio of {model.name} is {model.branching_ratio:.2f}. At 1 or more the "
            "model has no steady state: its long simulations can grow without end.",
            FlexetasWarning,
            stacklevel=2,
        )
    times = likelihood.per_event["transformed_time"].to_numpy()
    test = kstest(np.diff(times, prepend=0), "expon")
    observed = residuals.counts_in(cells, events.longitude, events.latitude)
    expected = residuals.integrated_intensity(quick, catalog, events.start, events.end, cells)
    intensity = np.exp(likelihood.per_event["log_intensity"].to_numpy())
    thinned = residuals.super_thin(quick, catalog, events, intensity, random)
    slope = None
    with suppress(InputError):
        seen = detection_from(model, events.start)
        days = float(days_between(*period))
        slope = b_value(events, float(seen.limits[seen.worst(0, days)]) if seen else None)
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
