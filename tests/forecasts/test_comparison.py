from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

import flexetas as fx
from flexetas.numerics.plane import Plane
from tests.cli.conftest import cli  # noqa: F401
from tests.forecasts.made_up import DAY, START, catalog_on, forecast_of, random_case
from tests.twins import scores as twin

# The made-up events lie on the cells' midpoints, short of the region's edges.
pytestmark = pytest.mark.filterwarnings("ignore:The catalog has no event west")


def blurred(rates, seed, noise=0.7):
    return rates * np.random.default_rng(seed).lognormal(-(noise**2) / 2, noise, rates.shape)


def compare(a, b, counts, method="paper", **options):
    a, b = forecast_of(a), forecast_of(b)
    return fx.compare(a, b, catalog_on(a, counts), method=method, **options)


@pytest.mark.parametrize(
    ("mean", "rounding"),
    [(0.05, None), (0.05, 0.05), (3.0, None), (3.0, 1.5)],
    ids=["few positives", "few positives, ties", "few negatives", "few negatives, ties"],
)
def test_the_spread_is_that_of_redrawing_both_classes_in_full(mean, rounding):
    rates, counts = random_case(1, mean=mean)
    a, b = blurred(rates, 2), blurred(rates, 3, noise=1.2)
    if rounding:
        a, b = np.ceil(a / rounding) * rounding, np.ceil(b / rounding) * rounding
    full = twin.bootstrap_differences(a.ravel(), b.ravel(), counts.ravel() > 0, 3000, seed=0)
    result = compare(a, b, counts, samples=20_000)
    assert result.p_value == pytest.approx(norm.sf(result.z))
    # 3,000 samples fix a standard deviation to 1.3%, and a 2.5% quantile to 5% of it.
    assert result.auc_difference / result.z == pytest.approx(full.std(), rel=0.05)
    quantiles = np.quantile(full, [0.025, 0.975])
    assert result.auc_interval == pytest.approx(quantiles, abs=0.2 * full.std())


@pytest.mark.parametrize("method", ["blocks", "paper"])
def test_differences_are_those_of_the_scores(method):
    rates, counts = random_case(4, shape=(200, 8, 6), mean=0.3)
    a, b = forecast_of(rates), forecast_of(1.3 * blurred(rates, 5, noise=1.5))
    catalog = catalog_on(a, counts)
    result = fx.compare(a, b, catalog, method=method)
    first, second = fx.score(a, catalog), fx.score(b, catalog)
    assert result.auc_difference == pytest.approx(first.partial_auc - second.partial_auc)
    gain = first.log_likelihood_per_event - second.log_likelihood_per_event
    assert result.gain_per_event == pytest.approx(gain)
    assert result.p_value < 0.001
    assert fx.compare(b, a, catalog, method=method).p_value > 0.999


def test_equally_good_forecasts_are_told_apart_at_the_nominal_rate():
    rejected = covered = 0
    for seed in range(200):
        rates, counts = random_case(seed, mean=0.1)
        a, b = blurred(rates, 1000 + seed), blurred(rates, 2000 + seed)
        result = compare(a, b, counts, samples=300)
        rejected += result.p_value < 0.05
        covered += result.auc_interval[0] < 0 < result.auc_interval[1]
    assert 3 <= rejected <= 19  # 99% of Binomial(200, 0.05)
    assert 181 <= covered <= 197


def test_the_gain_and_its_interval_match_pycsep():
    evaluations = pytest.importorskip("csep.core.poisson_evaluations")
    a, counts = random_case(6, mean=0.4)
    b = 0.8 * blurred(a, 7)
    at_events = (np.repeat(rates.ravel(), counts.ravel()) for rates in (a, b))
    theirs = evaluations._t_test_ndarray(*at_events, counts.sum(), a.sum(), b.sum())
    ours = compare(a, b, counts)
    assert ours.gain_per_event == pytest.approx(theirs["information_gain"])
    assert ours.gain_interval == pytest.approx((theirs["ig_lower"], theirs["ig_upper"]))


@pytest.mark.parametrize("method", ["blocks", "paper"])
def test_a_forecast_ties_with_itself(method):
    rates, counts = random_case(8, shape=(28, 8, 6))
    assert compare(rates, rates, counts, method) == fx.Comparison(0, (0, 0), 0, 0.5, 0, (0, 0), 0)


def test_the_seed_fixes_the_result():
    rates, counts = random_case(9)
    results = [compare(rates, blurred(rates, 1), counts, seed=seed) for seed in (1, 1, 2)]
    assert results[0] == results[1] != results[2]


def test_what_cannot_be_compared_has_a_reason():
    rates, counts = random_case(10)
    forecast = forecast_of(rates)
    catalog = catalog_on(forecast, counts)
    others = {
        "days": forecast_of(rates, start=START + DAY),
        "regions": forecast_of(rates[:, :4]),
        "cells": forecast.isel(latitude=[0, 1]),
        "thresholds": forecast_of(rates, max_depth=30.0),
    }
    for what, other in others.items():
        with pytest.raises(fx.InputError, match=f"differ in their {what}"):
            fx.compare(forecast, other, catalog)
    with pytest.raises(fx.InputError, match="1 of the 960 cell-days"):
        fx.compare(forecast, forecast, catalog[np.arange(len(catalog)) == 0])
    with pytest.raises(fx.InputError, match="at least 2"):
        fx.compare(forecast, forecast, catalog, samples=0)
    with pytest.raises(fx.InputError, match="28 days at least"):
        fx.compare(forecast, forecast, catalog)
    with pytest.raises(fx.InputError, match="'blocks' or 'paper'"):
        fx.compare(forecast, forecast, catalog, method="events")


def test_blocks_hold_their_level_where_each_week_favours_one_forecast():
    held = {"blocks": np.zeros(2), "paper": np.zeros(2)}
    for seed in range(100):
        rates, counts = random_case(seed, shape=(140, 8, 6), mean=0.3)
        is_sharp = np.repeat(np.random.default_rng(seed).random(20) < 0.5, 7)[:, None, None]
        blunt = blurred(rates, 1000 + seed, noise=1.2)
        a, b = np.where(is_sharp, rates, blunt), np.where(is_sharp, blunt, rates)
        for method in held:
            found = compare(a, b, counts, method, samples=200)
            held[method] += [
                low < 0 < high for low, high in (found.auc_interval, found.gain_interval)
            ]
    assert min(held["blocks"]) >= 89  # 99.5% of Binomial(100, 0.95)
    assert max(held["paper"]) < 70


def test_the_gain_of_equally_good_models_is_within_chance_on_etas():
    """Models that are mirror images are equally wrong, so their long-run gain is 0."""
    rivals = [fx.studies.planted_model(contrast=contrast) for contrast in (4, 1 / 4)]
    law = {"k": 0.012, "a": 2, "c": 0.01, "p": 1.1, "d": 0.006, "q": 3, "units": "degrees"}
    truth = fx.etas_model(
        rivals[0].region, min_magnitude=4, max_magnitude=7, background_rate=0.3, **law
    )
    period, held, held_by_events = (START, START + 365 * DAY), 0, 0
    for seed in range(100):
        events = truth.simulate(*period, seed=seed)
        first, second = (rival.likelihood(events, *period) for rival in rivals)
        gain = fx.information_gain(first, second)
        assert gain.per_event == pytest.approx((first.total - second.total) / len(events))
        held += gain.interval[0] < 0 < gain.interval[1]
        ratios = first.per_event["log_intensity"] - second.per_event["log_intensity"]
        held_by_events += abs(gain.per_event) < 1.96 * ratios.sem()
    assert 89 <= held < 100 and held_by_events < 70
    assert fx.information_gain(first, first).interval == (0, 0)


def test_a_gain_needs_the_same_events_and_two_blocks():
    truth = fx.studies.planted_model()
    events = truth.simulate(START, START + 100 * DAY, seed=0)
    short, long = (truth.likelihood(events, START, START + days * DAY) for days in (27, 100))
    fewer = truth.likelihood(events[1:], START, START + 100 * DAY)
    # The same events, where a wider region would charge the model for its empty part.
    wider = replace(truth, plane=Plane(fx.Region.box(0, 6.5, 0, 6), truth.units))
    elsewhere = wider.likelihood(fx.Catalog(events.table), START, START + 100 * DAY)
    with_gap = events.with_coverage(gaps=(events.time[3] + 1, events.time[4]))
    pairs = {
        "days as unknown": (truth.likelihood(with_gap, START, START + 100 * DAY), long),
        "differ in their periods": (short, long),
        "differ in their regions": (elsewhere, long),
        "different events": (fewer, long),
        "28 days": (short, short),
    }
    for reason, pair in pairs.items():
        with pytest.raises(fx.InputError, match=reason):
            fx.information_gain(*pair)
    with pytest.raises(fx.InputError, match="two results"):
        fx.information_gain(truth, truth)


def test_no_model_is_compared_on_its_training_days(cli, tmp_path):  # noqa: F811
    events = fx.studies.planted_model().simulate(START, START + 120 * DAY, seed=0)
    model = fx.fit(events.between(START, START + 60 * DAY), "CS-1:1")
    with pytest.warns(fx.FlexetasWarning, match="before the training period ends"):
        made = model.forecast(events, START + 59 * DAY, START + 120 * DAY, cell_size=1)
    fx.save_forecast(made, tmp_path / "forecast.nc")
    forecast = fx.load_forecast(tmp_path / "forecast.nc")
    older = forecast.copy()
    del older.attrs["training_start"], older.attrs["training_end"]
    with pytest.raises(fx.InputError, match=r"CS-1:1 was trained on .* up to 2020-03-01"):
        fx.compare(older, forecast, events)
    with pytest.warns(fx.FlexetasWarning, match="score flatters it"):
        fx.score(forecast, events)
    later = [each.isel(time=slice(1, None)) for each in (older, forecast)]
    assert fx.compare(*later, events).gain_per_event == 0

    model.save("fitted.nc")
    fx.studies.planted_model().save("true.nc")
    events.save("events.csv")
    assert "was trained on" in cli.error("compare forecast.nc forecast.nc events.csv")
    line = "likelihood true.nc events.csv --against fitted.nc --end 2020-04-30 --start"
    assert "was trained on" in cli.error(f"{line} 2020-02-29T23:00")
    assert "gain_per_event" in cli.json(f"{line} 2020-03-01")
