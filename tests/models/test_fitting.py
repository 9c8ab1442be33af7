"""What holds for every kind of fit."""

import numba
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import flexetas as fx
from flexetas.core.events import PlaneEvents
from flexetas.fitters import histogram
from flexetas.fitters.declustered_background import DeclusteredBackground
from flexetas.numerics import pairs
from tests.models.simulated import (
    BOX,
    KINDS,
    L_SHAPE,
    START,
    day,
    fitted,
    small_catalog,
    theta_for,
    true_model,
)

every_kind = pytest.mark.parametrize("name", KINDS)
# `auto` also selects among models, which is tested apart and takes longer.
fixed_kinds = pytest.mark.parametrize("name", ["VN-2:1", "etas", "histogram"])


@every_kind
def test_g_integrates_to_its_total_which_only_the_paper_leaves_short_of_one(name):
    model = fitted(name)
    steps = np.linspace(-22, 11, 1500)
    distance, lag = np.exp(steps)[:, None], np.exp(steps)
    integrand = model.triggering_density(distance, lag) * 2 * np.pi * distance**2 * lag
    total = model.triggering.total
    assert np.trapezoid(np.trapezoid(integrand, steps), steps) == pytest.approx(total, abs=1e-3)
    assert 0.75 < total < 0.98 if ":" in name else total == pytest.approx(1, abs=1e-9)
    assert_array_equal(model.triggering_density(1, [0, -1]), 0)


@fixed_kinds
def test_probabilities_sum_to_one_and_are_those_of_the_returned_model(name):
    model = fitted(name)
    catalog, events = model.catalog, model.events
    where = catalog.longitude, catalog.latitude
    mu, intensity = model.background_rate(*where), model.intensity(catalog, *where, catalog.time)
    alone = [
        model.intensity(catalog[np.arange(len(catalog)) == j], *where, catalog.time)
        for j in range(40)
    ]
    triggered, own = np.transpose(alone) - mu[:, None], events["background_probability"]
    if name in ("etas", "histogram"):
        # These two judge an event by the background without its own kernel.
        sample = PlaneEvents.of(catalog, model.plane, model.min_magnitude, model.start, model.end)
        neighbours = model.settings.get("neighbours", histogram.NEIGHBOURS)
        without = DeclusteredBackground(sample, neighbours).at_targets(own.to_numpy())
        mu, intensity = without, intensity - mu + without
    p = triggered / intensity[:, None]
    assert_allclose(own[:40] + p[:40].sum(axis=1), 1, atol=0.005)
    assert_allclose(own, mu / intensity, atol=0.005)
    assert_allclose(events["offspring"][:40], p.sum(axis=0), atol=0.005, rtol=0.005)
    assert own.sum() + events["offspring"].sum() == pytest.approx(len(catalog), rel=1e-9)
    assert (own + events["parent_probability"]).max() <= 1 + 1e-9
    assert (events["parent"] < np.arange(len(events))).all()
    # The paper's edge correction keeps the total only roughly.
    slack = 0.05 if ":" in name else 0.005
    assert model.background.per_day * 500 == pytest.approx(own.sum(), rel=slack)


@every_kind
def test_a_fit_that_does_not_converge_says_so(name):
    with pytest.warns(fx.FlexetasWarning, match="did not converge"):
        model = fx.fit(fitted(name).catalog, name, max_iterations=2, **theta_for(name))
    assert not model.converged and "NOT converged" in repr(model)
    assert fitted(name).converged


@pytest.mark.parametrize("space_kernel", ["power-law", "gaussian"])
@pytest.mark.parametrize("seed", [3, 4, 7, 13])
def test_etas_settles_where_the_data_say_little_about_taper_and_scaling(seed, space_kernel):
    catalog = true_model().simulate(START, day(40 + 40 * seed), seed=seed)
    assert fx.fit(catalog, "etas-uniform", space_kernel=space_kernel, max_iterations=60).converged


@pytest.mark.parametrize("limit", range(1, 8))
def test_max_iterations_is_kept(limit):
    assert fx.fit(small_catalog(), "CS-1:1", max_iterations=limit).iterations == limit


@every_kind
def test_settings_fit_the_same_model_again(name):
    model = fitted(name)
    again = fx.fit(model.catalog, model.name, **model.settings)
    pd.testing.assert_frame_equal(again.events, model.events, check_exact=True)
    # The settings of `auto` hold what it chose, so a refit has no trials to report.
    assert name == "auto" or again.estimates.equals(model.estimates)


@fixed_kinds
def test_grouped_pairs_stay_within_a_hundredth_of_exact_ones(name):
    catalog = true_model(background_rate=0.5).simulate(START, day(1500), seed=2)
    exact, grouped = (
        fx.fit(catalog, name, pairs=pairs, tolerance=2e-5, **theta_for(name))
        for pairs in ("exact", "grouped")
    )
    assert exact.converged and grouped.converged
    for column in ("background_probability", "parent_probability"):
        assert_allclose(grouped.events[column], exact.events[column], atol=0.01, rtol=0)


@fixed_kinds
def test_one_thread_and_two_give_the_same_bits(name):
    catalog = true_model(background_rate=1.0).simulate(START, day(1220), seed=3)

    def results(threads):
        numba.set_num_threads(min(threads, numba.config.NUMBA_NUM_THREADS))
        model = fx.fit(catalog.between(START, day(1200)), name, tolerance=0.01, **theta_for(name))
        period = catalog, day(1200), day(1220)
        return model.events, model.likelihood(*period).per_event, model.forecast(*period)

    before = numba.get_num_threads()
    try:
        for one, two in zip(results(1), results(2), strict=True):
            assert one.equals(two)
    finally:
        numba.set_num_threads(before)


@fixed_kinds
def test_earlier_and_outside_events_are_parents_but_are_not_fitted(name):
    everything = true_model(background_rate=0.2).simulate(START, day(600), seed=4).table
    # Two large shocks that the fit is not shown: just before the period, and just outside.
    unseen = pd.DataFrame(
        {"time": day([99.99, 300]), "longitude": [11.0, 9.995], "latitude": 41.0, "magnitude": 6.0}
    )
    children = unseen.assign(time=day([100.01, 300.02]), longitude=[11.01, 10.005], magnitude=4.2)
    history = fx.Catalog(pd.concat([everything, unseen, children]).drop(columns="parent"))
    catalog = history.select(region=BOX, start=day(100), end=day(600), min_magnitude=4)
    rows = np.flatnonzero(np.isin(catalog.time, children["time"]))
    alone, helped = (
        fx.fit(catalog, name, history=given, **theta_for(name)) for given in (False, history)
    )
    assert len(helped.events) == len(catalog)
    assert (helped.events["parent"][rows] == -2).all() and (alone.events["parent"] > -2).all()
    assert (helped.events["background_probability"][rows] < 0.05).all()
    assert (alone.events["background_probability"][rows] > 0.2).all()
    after = 10.005, 41.0, day(300.01)
    assert helped.intensity(history, *after) > 10 * helped.intensity(catalog, *after)
    # Where the fit saw no outside events, only those that send in several children are parents.
    small = history[history.magnitude < 6]
    assert alone.intensity(small, *after) < 2 * alone.intensity(catalog, *after)


def test_a_history_of_the_fitted_and_later_events_changes_nothing():
    model = fitted("etas-uniform")
    assert fx.fit(model.catalog, "etas-uniform", history=small_catalog()).events.equals(
        model.events
    )


@fixed_kinds
def test_the_background_integrates_to_its_count_over_a_polygon(name):
    model = fx.fit(small_catalog().select(region=L_SHAPE), name, **theta_for(name))
    lon, lat = np.meshgrid(np.arange(10.0025, 13, 0.005), np.arange(40.0025, 42, 0.005))
    km2 = L_SHAPE.contains(lon, lat) * (0.005 * 111.195) ** 2 * np.cos(np.radians(lat))
    count = model.events["background_probability"].sum()
    assert (model.background_rate(lon, lat) * km2).sum() * 560 == pytest.approx(count, rel=0.01)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("VN-0.5:1", {}, "axis ratio"),
        ("etsa", {}, "no model called"),
        ("CS-1:1", {"bandwith": 1}, "no option 'bandwith'"),
        ("CS-1:1", {"bandwidth": np.nan}, "bandwidth must be"),
        ("CS-2:1", {"theta": "north"}, "theta must be"),
        ("CS-1:1", {"tolerance": 0}, "tolerance must be"),
        ("etas", {"units": "miles"}, "units must be"),
        ("etas", {"pairs": "all"}, "pairs must be"),
        ("etas", {"max_iterations": 2.5}, "whole number"),
        ("etas", {"history": "file.csv"}, "Expected a Catalog"),
        ("histogram", {"background": "flat"}, "'varying' or 'constant'"),
    ],
)
def test_bad_settings_are_named(name, options, message):
    with pytest.raises(fx.InputError, match=message):
        fx.fit(small_catalog(), name, **options)


def test_the_wide_groups_of_large_catalogs_still_give_the_exact_probabilities(monkeypatch):
    catalog = fitted("VN-2:1").catalog
    exact = fx.fit(catalog, "CS-1:1", pairs="exact", tolerance=1e-5)
    monkeypatch.setattr(pairs, "GRADES", [(2.0, 4)])
    grouped = fx.fit(catalog, "CS-1:1", pairs="grouped", tolerance=1e-5)
    found, wanted = (model.events["background_probability"] for model in (grouped, exact))
    assert_allclose(found, wanted, atol=0.01)


def test_a_theta_that_the_model_does_not_use_is_reported():
    with pytest.warns(fx.FlexetasWarning, match="histogram does not use it"):
        model = fx.fit(fitted("histogram").catalog, "histogram", theta=30)
    assert model.theta is None
