import numpy as np
import pytest
from scipy.stats import norm

import flexetas as fx
from tests.forecasts.made_up import DAY, START, catalog_on, forecast_of, random_case
from tests.twins import scores as twin


def blurred(rates, seed, noise=0.7):
    return rates * np.random.default_rng(seed).lognormal(-(noise**2) / 2, noise, rates.shape)


def compare(a, b, counts, **options):
    a, b = forecast_of(a), forecast_of(b)
    return fx.compare(a, b, catalog_on(a, counts), **options)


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
    # 3,000 samples fix a standard deviation to 1.3%, and a 2.5% quantile to 5% of it.
    assert result.auc_difference / result.z == pytest.approx(full.std(), rel=0.05)
    quantiles = np.quantile(full, [0.025, 0.975])
    assert result.auc_interval == pytest.approx(quantiles, abs=0.2 * full.std())


def test_differences_are_those_of_the_scores():
    rates, counts = random_case(4, mean=0.3)
    a, b = forecast_of(rates), forecast_of(1.3 * blurred(rates, 5, noise=1.5))
    catalog = catalog_on(a, counts)
    result, first, second = fx.compare(a, b, catalog), fx.score(a, catalog), fx.score(b, catalog)
    assert result.auc_difference == pytest.approx(first.partial_auc - second.partial_auc)
    gain = first.log_likelihood_per_event - second.log_likelihood_per_event
    assert result.gain_per_event == pytest.approx(gain)
    assert result.p_value == pytest.approx(norm.sf(result.z))
    assert result.p_value < 0.001
    assert fx.compare(b, a, catalog).p_value > 0.999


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


def test_a_forecast_ties_with_itself():
    rates, counts = random_case(8)
    assert compare(rates, rates, counts) == fx.Comparison(0, (0, 0), 0, 0.5, 0, (0, 0))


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
        "cells": forecast_of(rates[:, :4]),
        "thresholds": forecast_of(rates, max_depth=30.0),
    }
    for what, other in others.items():
        with pytest.raises(fx.InputError, match=f"differ in their {what}"):
            fx.compare(forecast, other, catalog)
    with pytest.raises(fx.InputError, match="Only one cell-day"):
        fx.compare(forecast, forecast, catalog[np.arange(len(catalog)) == 0])
    with pytest.raises(fx.InputError, match="at least 2"):
        fx.compare(forecast, forecast, catalog, samples=0)
