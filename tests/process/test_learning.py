"""The learning model: its twin, planted truths, no leakage, and one λ behind every use of it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import flexetas as fx
from flexetas.catalogs.cells import Cells
from flexetas.checks.residuals import integrated_intensity
from flexetas.forecasts.calibration import daily_quantiles
from flexetas.process.outlook import Outlook
from flexetas.process.parents import parents_of
from flexetas.process.ruptures import smallest_rupture
from tests.models.saved.write import FOLDER
from tests.models.simulated import BOX, L_SHAPE, START, catalog_of, day, fitted, small_catalog
from tests.process.sequences import EPICENTRE, LAW, RUPTURE, SHOCK, frozen, learning, planted
from tests.twins import learning as twin


def two_shocks():
    second = catalog_of(SHOCK + 2.2, 11.7, 41.1, 6.6)
    table = pd.concat([planted(1, 0).table, second.table])
    return fx.Catalog(table, region=BOX, start=START, end=day(112), min_magnitude=4)


def test_the_filter_matches_its_dense_twin():
    learnt = parents_of(learning(), two_shocks(), day(100), day(112)).learnt
    means, variances, rates = twin.learn(learnt)
    assert len(learnt.shocks.time) == 2 and np.ptp(means[-1]) > 1
    assert_allclose(learnt.means, means, rtol=1e-3)
    assert_allclose(learnt.variances, variances, rtol=1e-3)
    thinned = rates * learnt.seen[learnt.event_steps]
    assert_allclose(learnt.rates_at(learnt.points), thinned, rtol=1e-3)


@pytest.mark.parametrize("factor", [0.3, 1, 5])
def test_a_planted_productivity_is_found(factor):
    def found(seed):
        # The planted factor is constant, so the prior is told that it does not drift.
        model = replace(learning(), ruptures=replace(LAW, memory=1e9))
        learnt = parents_of(model, planted(factor, seed), day(112), day(112)).learnt
        return learnt.means[-1, -1]

    assert np.mean([found(seed) for seed in range(8)]) == pytest.approx(factor, rel=0.25)


def test_a_planted_rupture_is_found_on_its_side_of_the_epicentre():
    def shares(model, age):
        forecast = model.forecast(planted(3, 0), day(SHOCK + age), day(SHOCK + age + 1))
        rate = forecast["rate"][0] / forecast["rate"].sum()
        x, y = rate["longitude"] - EPICENTRE[0], rate["latitude"] - EPICENTRE[1]
        along = (x * RUPTURE[0] + y * RUPTURE[1]) / np.sum(np.square(RUPTURE))
        near = abs(y - x * RUPTURE[1] / RUPTURE[0]) < 0.25
        return [float(rate.where(near & (abs(along - at) < 0.4)).sum()) for at in (-0.7, 0.7)]

    behind, ahead = shares(learning(), 1e-4)
    assert ahead == pytest.approx(behind, rel=0.25)
    behind, ahead = shares(learning(), 1)
    assert ahead > 0.45 and behind < 0.03


def test_ranges_hold_where_those_of_the_frozen_model_do_not():
    factors = np.random.default_rng(0).gamma(1 / LAW.variance, LAW.variance, 40)
    period, held, errors = (day(SHOCK + 1), day(SHOCK + 8)), [], []
    for seed, factor in enumerate(factors):
        catalog = planted(factor, seed)
        came = len(catalog.between(*period))
        low, middle, high = np.transpose(
            [
                fx.continuations(model, catalog, *period, runs=300, seed=seed).quantiles()
                for model in (learning(), frozen())
            ]
        )
        held.append((low <= came) & (came <= high))
        errors.append(np.log((1 + middle) / (1 + came)))
    assert np.mean(held, axis=0)[0] >= 0.85 and np.mean(held, axis=0)[1] < 0.7
    assert abs(np.mean(errors, axis=0)[0]) < 0.2 and np.std(errors, axis=0)[0] < 0.45


def test_a_drift_of_the_background_is_followed():
    quiet = replace(frozen().productivity, by_magnitude=lambda m: np.zeros(np.shape(m)))
    model = replace(learning(), productivity=quiet)
    random = np.random.default_rng(0)

    def learnt_rate(west, east, south, north):
        """From day 100 this box has 0.4 events a day, on top of the region's even 0.3."""
        x = np.r_[random.uniform(west, east, 240), random.uniform(10, 13, 180)]
        y = np.r_[random.uniform(south, north, 240), random.uniform(40, 42, 180)]
        later = catalog_of(random.uniform(100, 700, 420), x, y, 4.2)
        return model.forecast(later, day(400), day(700), cell_size=0.5)["rate"].mean("time")

    assert float(learnt_rate(*BOX.bounds).sum()) == pytest.approx(0.7, rel=0.15)
    # A cell's 33-fold rise is far beyond the prior, and is followed only in part.
    rate = learnt_rate(11, 11.5, 41, 41.5)
    assert 4 < rate.sel(longitude=11.25, latitude=41.25) / rate.median() < 33


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.sampled_from([-1, 0, 1e-4, 1 / 24, 0.6, 2.2, 3]), st.sampled_from([0.1, 1, 5]))
def test_nothing_at_or_after_a_window_changes_its_forecast(age, horizon):
    whole, start = two_shocks(), day(SHOCK + age)
    end, past = start + (day(horizon) - START), whole[whole.time < start]
    intruders = catalog_of(SHOCK + age + np.array([0, 0, 1e-3]), 12, 41, [8.6, 4, 7])
    intruded = fx.Catalog(pd.concat([past.table, intruders.table]))
    results = [
        (
            learning().forecast(catalog, start, end, horizon=horizon, cell_size=0.25)["rate"],
            fx.continuations(learning(), catalog, start, end, runs=20, seed=0).events,
        )
        for catalog in (whole.select(end=start), whole, intruded)
    ]
    for rate, events in results[1:]:
        assert_allclose(rate, results[0][0], rtol=1e-12)
        pd.testing.assert_frame_equal(events, results[0][1])


def test_a_window_of_many_is_the_same_window_alone():
    model, catalog = learning(), two_shocks()
    whole = model.forecast(catalog, day(100), day(112), cell_size=0.25)["rate"]
    for number in (3, 4, 9):
        period = day(100 + number), day(101 + number)
        alone = model.forecast(catalog.select(end=period[0]), *period, cell_size=0.25)["rate"]
        assert_allclose(whole[number], alone[0], rtol=1e-4)


@pytest.mark.parametrize("region", [BOX, L_SHAPE], ids=["box", "polygon"])
def test_likelihood_intensity_cells_and_forecasts_share_one_rate(region):
    base = frozen() if region is BOX else fx.generic_model(frozen().catalog.select(region=region))
    model, catalog, period = replace(base, ruptures=LAW), two_shocks(), (day(101.3), day(111))
    likelihood, events = model.likelihood(catalog, *period), catalog.between(*period)
    events = events.select(region=region)
    at_events = model.intensity(catalog, events.longitude, events.latitude, events.time)
    assert_allclose(likelihood.per_event["log_intensity"], np.log(at_events), atol=1e-4)
    in_cells = integrated_intensity(model, catalog, *period, Cells(region, 0.25))
    assert in_cells.sum() == pytest.approx(likelihood.expected_events, rel=0.01)

    cells, row = Cells(region, 0.02), len(events) // 2
    time = events.time[row]
    instant = model.forecast(catalog, time, time + 10**6, kind="start-of-day", cell_size=0.02)
    places = np.meshgrid(cells.longitude, cells.latitude)
    direct = model.intensity(catalog, *places, time) * cells.area * cells.coverage
    assert np.abs(instant["rate"][0] - direct).sum() < 0.02 * direct.sum()
    log_total = likelihood.per_event.eval("log_intensity - spatial")[row]
    assert np.exp(log_total) == pytest.approx(direct.sum(), rel=0.02)


@pytest.mark.parametrize(("age", "horizon"), [(-1, 5), (0.01, 1), (1, 7), (6, 2)])
def test_continuations_average_to_the_expected_forecast(age, horizon):
    period = day(SHOCK + age), day(SHOCK + age + horizon)
    model, catalog = learning(), two_shocks()
    expected = model.forecast(catalog, *period, horizon=horizon, cell_size=0.5)["rate"][0] * horizon
    events = fx.continuations(model, catalog, *period, runs=4000, seed=0).events
    counts = np.zeros(expected.shape)
    np.add.at(counts, Cells(BOX, 0.5).locate(events["longitude"], events["latitude"]), 1 / 4000)
    assert counts.sum() == pytest.approx(float(expected.sum()), rel=0.06)
    assert np.abs(counts - expected).sum() < 0.1 * counts.sum()


def test_daily_quantiles_are_those_of_each_day_alone():
    table = daily_quantiles(learning(), planted(3, 0), day(103), day(106), runs=2000)
    alone = fx.continuations(learning(), planted(3, 0), day(105), day(106), runs=2000, seed=1)
    assert table["mean"].iloc[2] == pytest.approx(alone.counts().mean(), rel=0.06)
    assert table["mean"].iloc[0] < 1


def test_the_missed_events_are_the_small_ones_and_a_larger_shock_can_follow():
    period = day(SHOCK + 1e-4), day(SHOCK + 0.02)
    futures = fx.continuations(learning(), planted(1, 0), *period, runs=4000, seed=0)
    keen = replace(learning(), ruptures=replace(LAW, blind=-20.0))
    complete = fx.continuations(keen, planted(1, 0), *period, runs=4000, seed=0)
    assert futures.counts().mean() < 0.2 * complete.counts().mean()
    assert futures.counts(6.5).mean() == pytest.approx(complete.counts(6.5).mean(), rel=0.3)
    assert futures.max_magnitude == 8.5 and futures.probability(7.6) > 0


def test_a_shock_late_in_training_is_still_learnt_as_a_rupture():
    catalog = planted(5, 0)
    model = replace(learning(), catalog=catalog.select(end=day(105)))
    outlook = Outlook(parents_of(model, catalog, day(106), day(106)).learnt, 0, 1)
    assert_allclose(outlook.ages, [106 - SHOCK])
    assert parents_of(model, catalog, START, day(105)).learnt is None


def test_only_auto_learns_and_it_can_be_frozen(tmp_path):
    training, period = small_catalog().between(START, day(500)), (day(500), day(560))
    model, still = fitted("auto"), fx.fit(training, learning=False)
    assert model.learning and not still.learning and not fitted("etas").learning
    assert not fx.load_model(FOLDER / "version-1-auto.nc").learning
    assert model.likelihood(training).total == still.likelihood(training).total
    model.save(tmp_path / "auto.nc")
    rates = [
        each.forecast(small_catalog(), *period, cell_size=0.5)["rate"]
        for each in (model, fx.load_model(tmp_path / "auto.nc"), still)
    ]
    assert_array_equal(rates[0], rates[1])
    assert_allclose(rates[0][0], rates[2][0], rtol=1e-3)
    assert not np.allclose(rates[0][-1], rates[2][-1], rtol=0.01)
    with pytest.raises(fx.InputError, match="Only auto learns"):
        fx.fit(training, "etas", learning=True)


@pytest.mark.parametrize("count", [0, 3, 25])
def test_the_generic_model_needs_few_events_or_none(count, tmp_path):
    earlier = frozen().catalog[:count]
    fx.generic_model(earlier).save(tmp_path / "generic.nc")
    model = fx.load_model(tmp_path / "generic.nc")
    assert model.learning and model.end == day(100)
    assert 0.004 < model.background_per_day <= (count + 1) / 100
    period = day(SHOCK + 1), day(SHOCK + 8)
    futures = fx.continuations(model, planted(3, 0), *period, runs=300, seed=0)
    assert 0.5 < futures.quantiles(0.5).item() / len(planted(3, 0).between(*period)) < 2
    with pytest.raises(fx.InputError, match="a region, a period and a threshold"):
        fx.generic_model(fx.Catalog(frozen().catalog.table))


@pytest.mark.parametrize(
    ("threshold", "largest", "smallest"), [(4, 7, 6), (4, 5.5, 5.55), (1.5, 7, 5), (5.5, 7, 6.5)]
)
def test_which_shocks_are_ruptures(threshold, largest, smallest):
    training = catalog_of(np.arange(100), 11, 41, largest, min_magnitude=threshold)
    assert smallest_rupture(replace(learning(), catalog=training)) == pytest.approx(smallest)
