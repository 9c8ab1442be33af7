"""Whether one forecast, or one model, beats another by more than chance."""

import math
from dataclasses import dataclass
from typing import NoReturn

import numpy as np
import xarray as xr
from scipy.special import ndtr

from flexetas import arguments
from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.times import days_between, show_time, to_time
from flexetas.core.likelihood import Likelihood
from flexetas.errors import InputError
from flexetas.forecasts.blocks import Estimate, block_of, ratio_of_sums
from flexetas.forecasts.bootstrap import auc_differences
from flexetas.forecasts.grids import ForecastGrid
from flexetas.forecasts.ranking import rank
from flexetas.forecasts.scoring import tally


@dataclass(frozen=True)
class Comparison:
    """Forecast a against forecast b. Positive differences favour a; intervals are 95%.

    Attributes:
        auc_difference, auc_interval: The partial AUC of a, less that of b.
        z: That difference over its standard error.
        p_value: One-sided, and small when a has the better partial AUC.
        gain_per_event, gain_interval: The information gain: a's Poisson log-likelihood per event,
            less b's.
        unknown_days: The days that were left out because the catalog does not cover them.
    """

    auc_difference: float
    auc_interval: tuple[float, float]
    z: float
    p_value: float
    gain_per_event: float
    gain_interval: tuple[float, float]
    unknown_days: float


@dataclass(frozen=True)
class InformationGain:
    """The difference of two log-likelihoods `per_event`, in nats, with its 95% `interval`.

    `events` is the number of events that it rests on.
    """

    per_event: float
    interval: tuple[float, float]
    events: int


def compare(
    forecast_a: xr.Dataset,
    forecast_b: xr.Dataset,
    catalog: Catalog,
    *,
    method: str = "blocks",
    samples: int = 2000,
    seed: int = 0,
) -> Comparison:
    """Compare two forecasts of the same cells and days, by partial AUC and by likelihood.

    Parameters
    ----------
    forecast_a, forecast_b, catalog
        As for `score`, so only covered days count. A model's training days are refused.
    method
        "blocks" cuts the period into at most 6 equal blocks of 14 days or more, and leaves out
        each in turn, so that a sequence counts once. It needs events in two blocks. "paper" is
        the paper's paired bootstrap of the partial AUC, with CSEP's paired T test of the gain.
        Those take events as independent, and can give intervals several times too narrow.
    samples, seed
        Of the paper's bootstrap.

    Examples
    --------
    >>> import flexetas as fx
    >>> truth = fx.studies.planted_model()
    >>> events = truth.simulate("2000-01-01", "2001-01-01", seed=0)
    >>> good = truth.forecast(events, "2000-01-01", "2001-01-01", cell_size=0.5)
    >>> flat = good.assign(rate=0 * good["rate"] + good["rate"].mean())
    >>> fx.compare(good, flat, events).gain_interval[0] > 0
    True
    """
    method = arguments.choice("blocks", "paper")("method", method)
    samples = arguments.number(2, whole=True, closed=True)("samples", samples)
    grids = ForecastGrid(forecast_a), ForecastGrid(forecast_b)
    _check_alike(*grids)
    for grid in grids:
        if grid.tests_training():
            _refuse_training(grid.attributes["model"], to_time(grid.attributes["training_end"]))
    held = grids[0].covered_by(catalog)
    unknown = float(grids[0].days[~held].sum())
    grids = grids[0].during(held), grids[1].during(held)
    positives = grids[0].positives(catalog)
    if not 2 <= len(positives.events) < grids[0].cell_days:
        raise InputError(
            f"{len(positives.events):,} of the {grids[0].cell_days:,} cell-days hold an event, and "
            "a comparison needs two that do and one that does not. Compare longer forecasts or "
            "smaller cells, or use `score` on each."
        )
    a, b = rank(grids[0], positives), rank(grids[1], positives)
    sums = tally(grids[0], positives, a)
    leads = sums - tally(grids[1], positives, b)
    if method == "blocks":
        auc = ratio_of_sums(leads["credits"], sums["positives"])
        gain = ratio_of_sums(leads["log_likelihood"], sums["events"])
        return Comparison(
            auc.value, auc.interval, auc.z, auc.p_value, gain.value, gain.interval, unknown
        )

    differences = auc_differences(grids, a, b, samples, arguments.seeded(seed))
    low, high = np.quantile(differences, [0.025, 0.975]).tolist()
    difference = float(np.mean(a.credits - b.credits))
    z = Estimate(difference, float(differences.std(ddof=1)), samples - 1).z
    p_value = float(ndtr(-z))
    log_ratios = np.repeat(a.log_counts - b.log_counts, positives.events)
    events = len(log_ratios)
    error = float(log_ratios.std(ddof=1)) / math.sqrt(events)
    gain = Estimate(float(leads["log_likelihood"].sum()) / events, error, events - 1)
    return Comparison(difference, (low, high), z, p_value, gain.value, gain.interval, unknown)


def _refuse_training(name: str, until: np.datetime64) -> NoReturn:
    raise InputError(
        f"The model {name} was trained on days of this period, up to {show_time(until)}. There "
        "the more flexible model wins whether or not it is better, so start the test at that time "
        "or later, or fit the models to an earlier period."
    )


def _check_alike(a: ForecastGrid, b: ForecastGrid) -> None:
    def same(*names: str) -> bool:
        return all(np.array_equal(getattr(a, name), getattr(b, name)) for name in names)

    thresholds = ("min_magnitude", "max_depth")
    _check_same(
        "forecasts",
        days=same("starts", "ends"),
        regions=a.region == b.region,
        cells=same("longitude", "latitude", "inside"),
        thresholds=all(a.attributes.get(name) == b.attributes.get(name) for name in thresholds),
    )


def _check_same(things: str, **same: bool) -> None:
    if differing := [name for name, is_same in same.items() if not is_same]:
        raise InputError(
            f"The two {things} differ in their {' and '.join(differing)}. Fit both models to the "
            "same selection, and test them on one period with the same options."
        )


def information_gain(first: Likelihood, second: Likelihood) -> InformationGain:
    """The first model's gain per event over the second's, on the same events.

    The interval leaves out blocks of time, as `compare` does. It needs a period of 28 days.

    Parameters
    ----------
    first, second
        What `Model.likelihood` gives for one catalog and one period. The models must share their
        region and thresholds, and neither may have been trained on any of that period.

    Examples
    --------
    >>> import flexetas as fx
    >>> models = fx.studies.planted_model(axis_ratio=4), fx.studies.planted_model()
    >>> events = models[0].simulate("2000-01-01", "2002-01-01", seed=0)
    >>> found = [model.likelihood(events, "2000-01-01", "2002-01-01") for model in models]
    >>> fx.information_gain(*found).interval[0] > 0
    True
    """
    if not (isinstance(first, Likelihood) and isinstance(second, Likelihood)):
        raise InputError(
            "information_gain takes two results of model.likelihood(catalog, start, end)."
        )
    a, b = first.model, second.model
    _check_same(
        "likelihoods",
        periods=(first.start, first.days) == (second.start, second.days),
        regions=a.region == b.region,
        thresholds=(a.min_magnitude, a.max_depth) == (b.min_magnitude, b.max_depth),
    )
    if not first.per_event["time"].equals(second.per_event["time"]):
        raise InputError("The two likelihoods are of different events. Use one catalog for both.")
    # Whether a silence is a gap depends on the model's rate, and only a calm is charged for.
    if not math.isclose(first.unknown_days, second.unknown_days, abs_tol=1e-6):
        raise InputError(
            f"The two likelihoods leave out {first.unknown_days:.3g} and {second.unknown_days:.3g} "
            "days as unknown. Declare whether the catalog covers its silences, with --covered or "
            "--gap START/END (covered= or gaps= in Python)."
        )
    for model in (a, b):
        if model.end is not None:
            begins, ends = days_between(first.start, np.array([model.start, model.end]))
            if begins < first.days and ends > 0:
                _refuse_training(model.name, model.end)
    times = first.per_event["time"].to_numpy()
    blocks = block_of(days_between(first.start, times), first.days)
    gains = np.bincount(blocks, _terms(first) - _terms(second))
    gain = ratio_of_sums(gains, np.bincount(blocks))
    return InformationGain(gain.value, gain.interval, first.events)


def _terms(likelihood: Likelihood) -> np.ndarray:
    """Each event's ln λ, less ∫ λ* since the event before; the last takes the period's end too."""
    events = likelihood.per_event
    integral = np.r_[0, events["transformed_time"].to_numpy()[:-1], likelihood.expected_events]
    return events["log_intensity"].to_numpy() - np.diff(integral)
