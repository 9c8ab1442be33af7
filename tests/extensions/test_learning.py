"""The learning model: its twin, planted truths, no leakage, and one λ behind every use of it."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import flexetas as fx
from flexetas.catalogs.cells import Cells
from flexetas.engine.learning import MOST_ECHOES, SHARED
from flexetas.extensions.detection import Detection
from flexetas.extensions.learning import filtering
from flexetas.extensions.learning.law import LearningLaw
from flexetas.forecasts.calibration import daily_quantiles
from flexetas.models.rates import rates_of
from flexetas.numerics.steps import Steps
from tests.extensions.sequences import (
    EPICENTRE,
    LAW,
    MAGNITUDE,
    RUPTURE,
    SHOCK,
    STEADY,
    chance_seen,
    frozen,
    joined,
    learning,
    planted,
)
from tests.models.saved.write import FOLDER
from tests.models.simulated import (
    BOX,
    IN_KM,
    L_SHAPE,
    START,
    catalog_of,
    day,
    fitted,
    small_catalog,
    true_model,
)
from tests.twins import learning as twin

HOUR = 1 / 24


def two_shocks(factor=1):
    return joined(planted(factor, 0), catalog_of(SHOCK + 2.2, 11.7, 41.1, 6.6))


def trained_until(time, catalog):
    """The same parts, with a training that ends at this time."""
    return replace(learning(), catalog=catalog.select(end=day(time)))


def expected_in(model, catalog, start, days, **settings):
    """One window's expected events, by cell."""
    settings = {"horizon": days, "cell_size": 0.25} | settings
    return days * model.forecast(catalog, day(start), day(start + days), **settings)["rate"][0]


def factor_of_shock(model, catalog, time):
    rule = rates_of(model, catalog, day(time), day(time)).filter
    learnt, shock = rule.as_of(0), rule.state.events.magnitude.argmax()
    return learnt.weights[learnt.parents[learnt.owners] == shock].sum() / rule.priors.generic[shock]


@pytest.mark.parametrize(("factor", "shape"), [(1, "ellipses that grow"), (6, "circles")])
def test_the_filter_matches_its_twin(factor, shape):
    model = learning()
    if shape != "circles":
        truth = true_model(replace(IN_KM, k=0.01, gamma=0.8, axis_ratio=2, theta=30))
        model = replace(truth, catalog=model.catalog, learning_law=LAW)
    rule = rates_of(model, two_shocks(factor), day(100), day(112)).filter
    state, priors = rule.state, rule.priors
    wanted = twin.learn(state, LAW, priors, rule.span, rule.numbers.drift, 12, MOST_ECHOES)
    rates, _, _, gained = rule.run(np.array([0, 12.0]))
    learnt = rule.as_of(12)
    assert_allclose(rates, wanted.rates, rtol=3e-3)
    assert gained[1] - gained[0] == pytest.approx(wanted.gained, rel=3e-3)
    own = wanted.factors * (1 - priors.generic_share)
    assert_allclose(learnt.factors, own[learnt.parents], rtol=3e-3)
    assert learnt.level == pytest.approx(wanted.level, rel=1e-3)
    # Some parents have retired, and the larger sequence fills a footprint.
    assert len(learnt.parents) < len(own) and np.ptp(wanted.factors) > 1
    assert (np.bincount(rule.beliefs.echo_of + 1)[1:].max() > MOST_ECHOES) == (factor == 6)


@pytest.mark.parametrize("factor", [0.3, 1, 5])
def test_a_planted_productivity_is_learnt(factor):
    found = [factor_of_shock(learning(STEADY), planted(factor, seed), 112) for seed in range(8)]
    assert np.mean(found) == pytest.approx(factor, rel=0.2)


def test_a_shock_outside_the_region_is_learnt_from_its_aftershocks_inside():
    def factor(aftershocks):
        places = np.random.default_rng(0).normal([10.15, 41], 0.04, (aftershocks, 2))
        inside = catalog_of(SHOCK + np.geomspace(0.05, 1, aftershocks), *places.T, 4.0)
        table = pd.concat([each.table for each in (catalog_of(SHOCK, 9.99, 41, 7.5), inside)])
        catalog = fx.Catalog(pd.concat([frozen().catalog.table, table]), end=day(105))
        return factor_of_shock(learning(), catalog, SHOCK + 1.01)

    assert factor(2) < 0.5 and factor(100) > 2


def test_a_planted_rupture_is_learnt_on_its_side_of_the_epicentre():
    def shares(age):
        rate = expected_in(learning(), planted(3, 0), SHOCK + age, 1, cell_size=0.1)
        x, y = rate["longitude"] - EPICENTRE[0], rate["latitude"] - EPICENTRE[1]
        along = (x * RUPTURE[0] + y * RUPTURE[1]) / np.sum(np.square(RUPTURE))
        near = abs(y - x * RUPTURE[1] / RUPTURE[0]) < 0.25
        sides = (rate.where(near & (abs(along - at) < 0.4)) for at in (-0.7, 0.7))
        return [float(side.sum() / rate.sum()) for side in sides]

    behind, ahead = shares(1e-4)
    assert ahead == pytest.approx(behind, rel=0.25)
    behind, ahead = shares(1)
    assert ahead > 0.45 and behind < 0.03


def test_a_step_of_the_background_is_followed():
    random = np.random.default_rng(0)
    x, y, time = random.uniform([10, 40, 100], [13, 42, 1100], (600, 3)).T
    catalog = joined(frozen().catalog, catalog_of(time, x, y, 4.0), until=1100)
    rule = rates_of(learning(), catalog, day(100), day(1100)).filter
    assert [rule.as_of(time).level for time in (0, 1000)] == pytest.approx([1, 2], rel=0.15)


@pytest.mark.parametrize("law", [LAW, LearningLaw()], ids=["round", "shipped"])
def test_a_forecast_is_smooth_in_the_shocks_magnitude(law):
    followers = catalog_of(SHOCK + np.array([0.1, 0.3, 0.7]), [11.02, 10.97, 11.05], 40.7, 4.2)
    logs = []
    for magnitude in np.linspace(4, 8, 41):
        catalog = joined(frozen().catalog, catalog_of(SHOCK, *EPICENTRE, magnitude), followers)
        counts = expected_in(learning(law), catalog, SHOCK + 1, 1, cell_size=0.5)
        logs.append(np.log([counts.sum(), counts.max()]))
    # Productivity itself grows by ln(10) / 10 with each step.
    assert np.abs(np.diff(logs, axis=0)).max() < np.log(10) / 10
    assert np.abs(np.diff(logs, 2, axis=0)).max() < 0.03
    assert logs[-1][0] > logs[0][0] + 0.5


def test_ranges_hold_as_often_as_they_claim():
    factors = np.random.default_rng(0).gamma(1 / LAW.variance, LAW.variance, 60)
    period, ranks = (day(SHOCK + 1), day(SHOCK + 8)), []
    for seed, factor in enumerate(factors):
        catalog = planted(factor, seed)
        came = len(catalog.between(*period))
        for model in (learning(STEADY), frozen()):
            counts = fx.continuations(
                model, catalog, *period, runs=200, max_magnitude=5.9, seed=seed
            ).counts()
            ranks.append(np.mean(counts < came) + np.mean(counts == came) / 2)
    learnt, still = np.abs(np.reshape(ranks, (-1, 2)).T - 0.5)
    # Of 60, the shares have standard errors of 0.04 and 0.065.
    assert np.mean(learnt <= 0.45) == pytest.approx(0.9, abs=0.09)
    assert np.mean(learnt <= 0.25) == pytest.approx(0.5, abs=0.15)
    assert np.mean(still <= 0.45) < 0.7


def test_the_spreads_widen_a_range_and_keep_its_mean():
    period = day(SHOCK + 1), day(SHOCK + 8)
    narrow, wider, widest = (
        fx.continuations(
            learning(replace(STEADY, **spreads)),
            planted(5, 0),
            *period,
            runs=1000,
            max_magnitude=5.9,
            seed=0,
        ).counts()
        for spreads in ({}, {"spread": 0.3}, {"spread": 0.3, "decay_spread": 0.3})
    )
    assert [wider.mean(), widest.mean()] == pytest.approx([narrow.mean()] * 2, rel=0.03)
    assert np.log(wider).var() - np.log(narrow).var() == pytest.approx(0.3**2, rel=0.2)
    assert np.log(widest).var() > 1.5 * np.log(wider).var()


@pytest.mark.parametrize(
    ("age", "days"), [(-1, 5), (0, 1), (1e-4, 0.1), (HOUR, 1), (0.6, 5), (2.2, 1), (3, 0.1)]
)
def test_nothing_at_or_after_a_window_changes_its_forecast(age, days):
    whole, start = two_shocks(), SHOCK + age
    intruders = catalog_of(start + np.array([0, 0, 1e-3]), 12, 41, [8.6, 4, 7])
    past, period = whole.select(end=day(start)), (day(start), day(start + days))
    results = [
        (
            expected_in(learning(), catalog, start, days),
            fx.continuations(learning(), catalog, *period, runs=20, seed=0).events,
        )
        for catalog in (past, whole, joined(past, intruders))
    ]
    for counts, events in results[1:]:
        assert_allclose(counts, results[0][0], rtol=1e-9)
        pd.testing.assert_frame_equal(events, results[0][1])


@pytest.mark.parametrize("trained", [100, SHOCK + HOUR], ids=["before", "an hour after"])
def test_no_result_depends_on_where_a_call_starts(trained):
    catalog = two_shocks()
    model, whole = trained_until(trained, catalog), (day(trained), day(trained + 8))
    windows = model.forecast(catalog, *whole, cell_size=0.25)["rate"]
    for number in (0, 1, 4, 7):
        known = catalog.select(end=day(trained + number))
        assert_allclose(windows[number], expected_in(model, known, trained + number, 1), rtol=1e-3)

    # The first part lies in the training, and the second straddles its end.
    cuts = day(trained + np.array([-30, -10, 3.9, 4.1, 8]))
    parts = [model.likelihood(catalog, *pair) for pair in pairwise(cuts)]
    together = model.likelihood(catalog, cuts[0], cuts[-1])
    assert sum(part.total for part in parts) == pytest.approx(together.total, abs=1e-3)
    logs = np.concatenate([part.per_event["log_intensity"] for part in parts])
    assert_allclose(logs, together.per_event["log_intensity"], atol=1e-6)


def test_a_sequence_is_learnt_alike_before_and_after_the_training_ends():
    catalog = planted(5, 0)
    # The training's events stay the same, since their number decides how far a law is generic.
    ends = SHOCK - HOUR, SHOCK + HOUR, SHOCK + 0.9
    models = [trained_until(time, joined(frozen().catalog)) for time in ends]
    found = [factor_of_shock(model, catalog, SHOCK + 1) for model in models]
    assert found == pytest.approx([found[0]] * 3, rel=0.01)


@pytest.mark.parametrize(("region", "lost"), [(BOX, 0.02), (L_SHAPE, 0.1)], ids=["box", "polygon"])
def test_likelihood_intensity_cells_and_forecasts_share_one_rate(region, lost):
    """The rupture crosses the polygon's edge, and the integral counts its echoes whole.

    That is a known limit: the cells, which do lose a part of those, hold some percent less.
    """
    base = frozen() if region is BOX else fx.generic_model(frozen().catalog.select(region=region))
    model, catalog, period = replace(base, learning_law=LAW), two_shocks(), (day(101.3), day(111))
    likelihood, events = model.likelihood(catalog, *period), catalog.between(*period)
    events = events.select(region=region)
    at_events = model.intensity(catalog, events.longitude, events.latitude, events.time)
    assert_allclose(likelihood.per_event["log_intensity"], np.log(at_events), atol=1e-4)
    in_cells = fx.diagnose(model, catalog, *period, cell_size=0.25).cells["expected"]
    assert 1 - lost < in_cells.sum() / likelihood.expected_events < 1.005

    cells, row = Cells(region, 0.02), len(events) // 2
    time = events.time[row]
    instant = model.forecast(catalog, time, time + 10**6, kind="start-of-day", cell_size=0.02)
    places = np.meshgrid(cells.longitude, cells.latitude)
    direct = model.intensity(catalog, *places, time) * cells.area * cells.coverage
    assert np.abs(instant["rate"][0] - direct).sum() < 0.02 * direct.sum()
    log_total = likelihood.per_event.eval("log_intensity - spatial")[row]
    assert 1 - lost < direct.sum() / np.exp(log_total) < 1.005


@pytest.mark.parametrize(("age", "days"), [(-1, 5), (0.01, 1), (1, 7), (6, 2)])
def test_continuations_average_to_the_expected_forecast(age, days):
    period = day(SHOCK + age), day(SHOCK + age + days)
    expected = expected_in(learning(), two_shocks(), SHOCK + age, days, cell_size=0.5)
    events = fx.continuations(learning(), two_shocks(), *period, runs=3000, seed=0).events
    counts = np.zeros(expected.shape)
    np.add.at(counts, Cells(BOX, 0.5).locate(events["longitude"], events["latitude"]), 1 / 3000)
    assert counts.sum() == pytest.approx(float(expected.sum()), rel=0.06)
    assert np.abs(counts - expected).sum() < 0.1 * counts.sum()


def test_daily_quantiles_are_those_of_each_day_alone():
    table = daily_quantiles(learning(), planted(3, 0), day(103), day(106), runs=2000)
    alone = fx.continuations(learning(), planted(3, 0), day(105), day(106), runs=2000, seed=1)
    assert table["mean"].iloc[2] == pytest.approx(alone.counts().mean(), rel=0.06)
    assert table["mean"].iloc[0] < 1


def test_retiring_parents_hardly_changes_the_likelihood(monkeypatch):
    catalog, period = planted(3, 0, until=1500), (day(100), day(1500))

    def outcome():
        active = rates_of(learning(), catalog, period[1], period[1]).filter.as_of(0).parents
        return learning().likelihood(catalog, *period), len(active)

    short, few = outcome()
    monkeypatch.setattr(filtering, "NEGLIGIBLE", 1e-12)
    full, everyone = outcome()
    assert everyone == len(catalog) and few < everyone / 10
    assert abs(short.total - full.total) < 0.002 * full.events


def test_the_missed_events_are_the_small_ones():
    # So soon that neither model has yet learnt from the silence.
    period = day(SHOCK + 1e-6), day(SHOCK + 0.004)
    keen = replace(Detection.generic(frozen().magnitudes), coda=20.0)
    futures, complete = (
        fx.continuations(model, planted(1, 0), *period, runs=10_000, seed=0)
        for model in (learning(), replace(learning(), detection=keen))
    )
    events = complete.events
    seen = chance_seen(events["magnitude"], (events["time"] - day(SHOCK)) / np.timedelta64(1, "D"))
    assert seen.mean() < 0.5
    assert len(futures.events) == pytest.approx(seen.sum(), rel=0.1)
    assert futures.counts(6).mean() == pytest.approx(complete.counts(6).mean(), rel=0.25)


def test_events_below_a_stated_limit_are_not_taken_for_a_calm():
    stated = Detection.of(Steps.constant(4.5), 0, np.inf, 4, frozen().magnitudes)
    catalog, model = planted(1, 0, until=1500), replace(learning(), detection=stated)
    found, wanted = (expected_in(each, catalog, 1490, 10).sum() for each in (model, learning()))
    assert float(found) == pytest.approx(float(wanted), rel=0.2)


@pytest.mark.parametrize(
    ("shock", "given", "maximum"), [(6, None, 7.5), (7.5, None, 9), (8.6, None, 9.5), (7.5, 6, 6)]
)
def test_grids_and_simulations_have_one_law_with_room_above_the_shock(shock, given, maximum):
    catalog = joined(frozen().catalog, catalog_of(SHOCK, *EPICENTRE, shock))
    period, limit = (day(SHOCK + 1e-4), day(SHOCK + 1)), {"max_magnitude": given}
    grid = learning().forecast(catalog, *period, cell_size=0.5, **limit)
    futures = fx.continuations(learning(), catalog, *period, runs=200, seed=0, **limit)
    assert grid.attrs["max_magnitude"] == futures.max_magnitude == maximum
    assert futures.events["magnitude"].max() <= maximum
    assert_array_equal(futures.model.magnitudes.frequencies, frozen().magnitudes.frequencies)


def test_a_larger_shock_can_follow_unless_max_magnitude_forbids_it():
    period = day(SHOCK + 1), day(SHOCK + 8)
    futures = fx.continuations(learning(), planted(5, 0), *period, runs=1000, seed=0)
    share = 10 ** (4 - MAGNITUDE) * (1 - 10**-1.5)
    assert futures.counts(MAGNITUDE).sum() == pytest.approx(share * len(futures.events), rel=0.4)
    usual, capped = (
        expected_in(learning(), planted(5, 0), SHOCK + 1, 7, max_magnitude=limit).sum()
        for limit in (None, 4.5)
    )
    assert capped < usual


def test_a_model_of_format_2_learns_by_the_current_rule():
    model = fx.load_model(FOLDER / "version-2-auto.nc")
    assert model.learning_law == LearningLaw()
    assert not fx.load_model(FOLDER / "version-1-auto.nc").learning

    def factor(aftershocks):
        places = np.random.default_rng(0).normal([10.5, 41.3], 0.1, (1 + aftershocks, 2))
        times = 251 + np.r_[0, np.geomspace(0.01, 1, aftershocks)]
        later = catalog_of(times, *places.T, np.r_[7, np.full(aftershocks, 4.0)])
        return factor_of_shock(model, joined(model.catalog, later, until=253), 252.5)

    assert factor(0) < 0.5 and factor(100) > 2


def test_only_auto_learns_and_it_can_be_frozen(tmp_path):
    training, period = small_catalog().between(START, day(500)), (day(500), day(560))
    model, still = replace(fitted("auto"), learning_law=LAW), fx.fit(training, learning=False)
    assert fitted("auto").learning and not still.learning and not fitted("etas").learning
    assert model.likelihood(training).total == still.likelihood(training).total
    model.save(tmp_path / "auto.nc")
    rates = [
        each.forecast(small_catalog(), *period, cell_size=0.5)["rate"]
        for each in (model, fx.load_model(tmp_path / "auto.nc"), still)
    ]
    assert_array_equal(rates[0], rates[1])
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
    model = replace(model, learning_law=LAW)  # The planted sequence follows this law.
    futures = fx.continuations(model, planted(3, 0), *period, runs=300, seed=0)
    assert 0.5 < futures.quantiles(0.5).item() / len(planted(3, 0).between(*period)) < 2
    with pytest.raises(fx.InputError, match="a region, a period and a threshold"):
        fx.generic_model(fx.Catalog(frozen().catalog.table))


def shared_factors(factor, shared_days):
    """H every 100 days after every event's productivity has changed by `factor`, and its prior."""

    def model_with(k):
        return true_model(replace(IN_KM, k=k))

    training = model_with(IN_KM.k).simulate(START, day(1000), seed=0)
    later = model_with(factor * IN_KM.k).simulate(day(1000), day(5000), seed=1, history=training)
    catalog = fx.Catalog(
        pd.concat([training.table, later.table]).drop(columns="parent"), end=day(5000)
    )
    only_shared = replace(LAW, generic_events=1e-9, own_variance=1e-6, shared_days=shared_days)
    model = replace(model_with(IN_KM.k), catalog=training, learning_law=only_shared)
    rule, shared = rates_of(model, catalog, day(1000), day(5000)).filter, []
    for time in range(1000, 4000, 100):
        rule.as_of(time)
        shared.append(rule.beliefs.scalars[SHARED])
    return shared, only_shared.usual_share(model)


@pytest.mark.parametrize("factor", [0.5, 1.3])
def test_a_change_in_every_events_productivity_is_followed(factor):
    shared, _ = shared_factors(factor, shared_days=1e9)
    assert np.mean(shared) == pytest.approx(factor, rel=0.15)


def test_the_shared_factor_forgets_offspring_that_are_long_past():
    shared, usual = shared_factors(0.5, shared_days=1)
    assert np.median(shared) == pytest.approx(usual, rel=0.05)
