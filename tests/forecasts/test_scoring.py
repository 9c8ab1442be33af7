from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.stats import poisson
from sklearn.metrics import roc_auc_score

import flexetas as fx
from flexetas.engine.ranks import rank_bins
from flexetas.forecasts import grids
from flexetas.forecasts.scoring import Score, sensitivity_at, specificity_at
from tests.forecasts.made_up import DAY, START, catalog_on, events_on, forecast_of, random_case
from tests.twins import scores as twin

SEEDED = settings(derandomize=True, deadline=None, max_examples=60)
NOT_NEGATIVE = st.floats(0, allow_infinity=False) | st.sampled_from([-0.0, 1.0, 1 + 2e-16])


def score_of(rates, counts, **options):
    forecast = forecast_of(rates, **options)
    return fx.score(forecast, catalog_on(forecast, counts))


@SEEDED
@given(arrays(float, 50, elements=NOT_NEGATIVE), st.integers(1, 50))
def test_rank_bins_match_their_twin(values, count):
    levels = np.unique(values[:count])
    np.testing.assert_array_equal(rank_bins(values, levels), twin.rank_bins(values, levels))


@pytest.mark.parametrize("rounding", [None, 0.01, 0.1])
def test_partial_auc_matches_scikit_learn_and_the_twin(rounding):
    rates, counts = random_case(1)
    rates = np.ceil(rates / rounding) * rounding if rounding else rates
    rescaled = roc_auc_score(counts.ravel() > 0, rates.ravel(), max_fpr=0.5)
    found = score_of(rates, counts).partial_auc
    assert found == pytest.approx(0.125 + (2 * rescaled - 1) * 0.375, abs=1e-12)
    assert found == pytest.approx(twin.partial_auc(rates[counts > 0], rates[counts == 0]))


@SEEDED
@given(arrays(int, (2, 3, 2), elements=st.integers(1, 4)), st.permutations(range(12)))
def test_heavy_ties_match_the_twin(rates, order):
    counts = (np.reshape(order, rates.shape) <= order[0] % 11).astype(int)
    expected = twin.partial_auc(rates[counts > 0], rates[counts == 0])
    assert score_of(rates / 100, counts).partial_auc == pytest.approx(expected, abs=1e-12)


def test_constant_perfect_and_perverse_forecasts():
    _, counts = random_case(2)
    assert score_of(np.full(counts.shape, 0.1), counts).partial_auc == pytest.approx(0.125)
    assert score_of(0.01 + counts, counts).partial_auc == 0.5
    assert score_of(0.1 / (1 + counts), counts).partial_auc == 0


def test_the_area_under_the_curve_is_the_score():
    rates, counts = random_case(3)
    rates = np.ceil(rates * 50) / 50
    curve = score_of(rates, counts).roc
    assert curve.iloc[[0, -1]].to_numpy().tolist() == [[1, 0], [0, 1]]
    area = np.trapezoid(curve["sensitivity"], 1 - curve["specificity"])
    assert area == pytest.approx(roc_auc_score(counts.ravel() > 0, rates.ravel()))


def test_likelihood_is_poisson_with_each_windows_length():
    rates, counts = random_case(4, shape=(3, 8, 6), mean=0.6)
    days = np.array([7, 7, 3])
    means = rates * days[:, None, None]
    result = score_of(rates, counts, days=days)
    assert counts.max() > 2
    assert result.events == counts.sum()
    assert result.expected_events == pytest.approx(means.sum())
    expected = poisson.logpmf(counts, means).sum() / counts.sum()
    assert result.log_likelihood_per_event == pytest.approx(expected)


def test_only_events_of_the_forecasts_own_selection_count():
    rates, counts = random_case(5)
    forecast = forecast_of(rates, max_depth=50.0)
    events = events_on(forecast, counts)
    changes = [{"magnitude": 3.9}, {"depth": 51.0}, {"longitude": 9.9}, {"latitude": 41.0}]
    changes += [{"time": START - np.timedelta64(1, "us")}, {"time": START + 20 * DAY}]
    crowded = pd.concat([events, *(events.head(3).assign(**change) for change in changes)])
    assert fx.score(forecast, fx.Catalog(crowded)) == fx.score(
        forecast, catalog_on(forecast, counts)
    )


def test_events_on_corners_and_at_midnight_fall_in_one_cell_day():
    forecast = forecast_of(np.arange(1, 9).reshape(2, 2, 2) / 100)
    corners = {"longitude": [10, 10.1, 10.2], "latitude": [40, 40.1, 40.2], "magnitude": 4.0}
    catalog = fx.Catalog(pd.DataFrame({"time": START + np.array([0, 0, 1]) * DAY, **corners}))
    expected = (np.log([0.01, 0.04, 0.08]).sum() - 0.36) / 3
    assert fx.score(forecast, catalog).log_likelihood_per_event == pytest.approx(expected)


def test_cells_outside_a_polygon_are_left_out():
    triangle = fx.Region.polygon([(179.7, 0), (180.3, 0), (179.7, 0.8)])
    rates, counts = random_case(6, mean=0.1)
    forecast = forecast_of(rates, region=triangle)
    coverage = np.broadcast_to(forecast["coverage"], rates.shape)
    counts[coverage < 0.9] = 0
    forecast["rate"] = forecast["rate"].where(coverage > 0)
    result = fx.score(forecast, catalog_on(forecast, counts))
    negatives = rates[(counts == 0) & (coverage > 0)]
    assert result.partial_auc == pytest.approx(twin.partial_auc(rates[counts > 0], negatives))
    assert result.expected_events == pytest.approx(rates[coverage > 0].sum())


def test_a_forecast_cut_to_some_days_and_cells_is_scored_on_those():
    rates, counts = random_case(7, mean=0.2)
    forecast = forecast_of(rates)
    cut = forecast.isel(time=slice(1, None, 2), latitude=slice(None, 2, -1)).transpose()
    result = fx.score(cut, catalog_on(forecast, counts))
    rates, counts = rates[1::2, 3:], counts[1::2, 3:]
    assert result.events == counts.sum()
    expected = twin.partial_auc(rates[counts > 0], rates[counts == 0])
    assert result.partial_auc == pytest.approx(expected)


def test_the_size_of_the_pieces_changes_nothing(monkeypatch):
    whole = score_of(*random_case(8))
    monkeypatch.setattr(grids, "_VALUES_PER_PIECE", 150)
    assert score_of(*random_case(8)) == whole


def test_one_event_has_a_score_and_a_zero_rate_a_warning():
    rates, counts = np.full((2, 2, 2), 0.1), np.eye(1, 8).reshape(2, 2, 2)
    assert score_of(rates, counts).log_likelihood_per_event == pytest.approx(np.log(0.1) - 0.8)
    assert score_of(counts, counts).log_likelihood_per_event == pytest.approx(-1)
    with pytest.warns(fx.FlexetasWarning, match="rate of 0 where 1 of the events"):
        result = score_of(rates * (1 - counts), counts)
    assert -710 < result.log_likelihood_per_event < -708


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_with_no_event_or_no_empty_cell_there_is_a_likelihood_and_no_auc():
    forecast = forecast_of(np.full((2, 2, 2), 0.5))
    everywhere = catalog_on(forecast, np.ones((2, 2, 2))).select(start=START, end=START + 2 * DAY)
    full, quiet = (
        fx.score(forecast.assign_attrs(min_magnitude=floor), everywhere) for floor in (4.0, 6.0)
    )
    assert full.log_likelihood == pytest.approx(8 * poisson.logpmf(1, 0.5))
    assert (quiet.events, quiet.log_likelihood, quiet.expected_events) == (0, -4, 4)
    assert np.isnan([full.partial_auc, quiet.partial_auc, quiet.log_likelihood_per_event]).all()
    assert full.roc.empty and quiet.roc.empty


@pytest.mark.filterwarnings("ignore:.*is not scored")
def test_only_covered_days_are_scored_and_compared():
    rates, counts = random_case(9, shape=(60, 8, 6))
    forecast, flat = forecast_of(rates), forecast_of(np.full(rates.shape, 0.05))
    whole, file = catalog_on(forecast, counts), fx.Catalog(events_on(forecast, counts))
    last = int(np.flatnonzero(counts[:40].sum(axis=(1, 2)))[-1])
    shorter = [
        (file.between(START, START + 45 * DAY), np.r_[:45]),
        (file[file.time < START + 40 * DAY], np.r_[: last + 1]),
        (whole.with_coverage(gaps=("2020-01-11T12:00", "2020-01-21")), np.r_[:10, 20:60]),
    ]
    for catalog, days in shorter:
        cut, left_out = [each.isel(time=days) for each in (forecast, flat)], 60 - len(days)
        scored, compared = fx.score(cut[0], whole), fx.compare(*cut, whole)
        assert fx.score(forecast, catalog) == replace(scored, unknown_days=left_out)
        assert fx.compare(forecast, flat, catalog) == replace(compared, unknown_days=left_out)
    with pytest.raises(fx.InputError, match=r"no window .* --covered"):
        fx.score(forecast_of(rates[:1], days=60), file[file.time < START + 40 * DAY])


def test_a_catalog_narrower_than_the_forecast_is_refused():
    rates, counts = random_case(9)
    forecast = forecast_of(rates, max_depth=70.0)
    catalog = catalog_on(forecast, counts)
    for word, narrow in {
        "magnitudes": {"min_magnitude": 4.4},
        "depths": {"max_depth": 20},
        "region": {"region": fx.Region.box(10, 10.3, 40, 41)},
    }.items():
        with pytest.raises(fx.InputError, match=f"cover the forecast's {word}"):
            fx.score(forecast, catalog.select(**narrow))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda f: f["rate"], "DataArray is not a forecast"),
        (lambda f: f.drop_vars("coverage"), "lacks coverage"),
        (lambda f: f.isel(time=0), "at least one time"),
        (lambda f: f.isel(time=[1, 0]), "out of order"),
        (lambda f: f.assign(rate=f["rate"] - 0.01), "negative, infinite or missing"),
        (lambda f: f.assign(rate=f["rate"].where(f["rate"] > 0.003)), "or missing"),
        (lambda f: f.assign_coords(latitude=f["latitude"] + 0.03), "not those of its region"),
    ],
)
def test_a_spoilt_forecast_is_refused(spoil, message):
    rates, counts = random_case(10)
    forecast = forecast_of(rates)
    with pytest.raises(fx.InputError, match=message):
        fx.score(spoil(forecast), catalog_on(forecast, counts))


def test_a_roc_curve_is_read_in_both_directions():
    corners = {"specificity": [1, 1, 0.8, 0.8, 0.4, 0], "sensitivity": [0, 0.5, 0.5, 0.75, 1, 1]}
    result = Score(4, *[np.nan] * 6, pd.DataFrame(corners))
    assert sensitivity_at(result, [0.9, 0.6, 0.1]) == pytest.approx([0.5, 0.875, 1])
    assert specificity_at(result, [0.5, 0.6, 1]) == pytest.approx([1, 0.8, 0.4])
