"""Time that a catalog does not cover is integrated over, and is never taken for calm."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import flexetas as fx
from flexetas.catalogs.spans import difference, show_spans, to_spans, within
from flexetas.models import forecasting
from tests.extensions import sequences
from tests.extensions.sequences import SHOCK, frozen, learning, planted
from tests.models.simulated import catalog_of, day, days, true_model

both_models = pytest.mark.parametrize("model", [frozen, learning])


def totals(model, catalog, start, end, horizon=1, **settings):
    period = day(start), day(end)
    forecast = model.forecast(catalog, *period, horizon=horizon, cell_size=0.5, **settings)
    return (forecast["rate"] * forecast["days"]).sum(["latitude", "longitude"]).to_numpy()


def as_file(catalog, kept=slice(None)):
    return fx.Catalog(catalog[kept].table.iloc[:, :5])


@both_models
def test_daily_windows_past_the_end_sum_to_one_long_window_and_to_the_runs(model):
    catalog = planted(1, 0).select(end=day(104))
    daily = totals(model(), catalog, 104, 124)
    assert daily.sum() == pytest.approx(totals(model(), catalog, 104, 124, 20)[0], rel=0.01)
    assert_allclose(totals(model(), catalog, 114, 124), daily[10:], rtol=0.005)
    runs = fx.continuations(model(), catalog, day(114), day(124), runs=5000, seed=0)
    assert runs.counts().mean() == pytest.approx(daily[10:].sum(), rel=0.05)
    assert runs.events["time"].min() >= day(114)


def test_a_file_is_known_up_to_its_last_event_unless_declared_covered():
    model, shock = true_model(), catalog_of(0, 11, 41, 7.5)
    unknown = model.forecast(shock, day(5), day(6))
    declared = model.forecast(shock.with_coverage(covered=(None, day(5))), day(5), day(6))
    assert unknown["rate"].sum() > 1.05 * declared["rate"].sum()
    assert declared["rate"].equals(model.forecast(shock.select(end=day(5)), day(5), day(6))["rate"])
    stated = [[each.attrs[key] for key in ("last_event", "unknown_time", "covered_time")]
              for each in (unknown, declared)]  # fmt: skip
    assert stated == [
        ["2000-01-01", "2000-01-01/2000-01-06", ""],
        ["2000-01-01", "", "/2000-01-06"],
    ]


def test_the_papers_instant_and_the_intensity_allow_for_unknown_time():
    model = true_model(replace(sequences.IN_KM, d=400.0))
    shock, grid = (
        catalog_of(0, 11.5, 41, 7.5, end=day(1e-6)),
        {"kind": "start-of-day", "cell_size": 0.1},
    )
    wanted = totals(model, shock, 20, 20.01, 0.01)[0] / 0.01
    instant = model.forecast(shock, day(20), day(21), **grid)["rate"]
    assert instant.sum() == pytest.approx(wanted, rel=0.02)
    longitude, latitude = np.meshgrid(instant["longitude"], instant["latitude"])
    density = model.intensity(shock, longitude, latitude, day(20))
    assert density.mean() * model.region.area == pytest.approx(wanted, rel=0.05)


@both_models
def test_a_gap_is_the_same_as_an_end_and_leaks_nothing(model):
    whole, gap = planted(1, 0), (day(104), day(110))
    holed = whole[(days(whole) < 104) | (days(whole) >= 110)].with_coverage(gaps=gap)
    ended = totals(model(), whole.select(end=day(104)), 103, 111)
    assert_array_equal(totals(model(), holed, 103, 111), ended)
    # A moment later it has stand-ins, where the catalog that ends has an integral.
    after = totals(model(), holed[days(holed) < 110], 110 + 1e-6, 111)
    assert after == pytest.approx(ended[-1], rel=0.05)


@pytest.fixture(scope="module")
def years():
    return as_file(frozen().simulate(day(100), day(3100), seed=1))


def test_years_of_only_large_events_and_years_of_none_teach_nothing(years):
    recent = days(years) > 3000
    thin, late = as_file(years, recent | (years.magnitude >= 5)), as_file(years, recent)
    calm = totals(learning(), thin.with_coverage(covered="/"), 3010, 3040, 30)
    found = [totals(learning(), each, 3010, 3040, 30) for each in (thin, late)]
    # The first still holds the large shocks to learn from, and the second has nothing.
    wanted = [totals(model, years, 3010, 3040, 30) for model in (learning(), frozen())]
    assert_allclose(found, wanted, rtol=0.1)
    assert calm < 0.5 * found[0]


@both_models
def test_only_covered_days_are_scored(model, years):
    gapped = years.with_coverage(gaps=(day(200), day(300)))
    whole, before, after = (
        model().likelihood(gapped, day(start), day(end))
        for start, end in ((150, 400), (150, 200), (300, 400))
    )
    assert (whole.unknown_days, before.unknown_days) == (100, 0)
    assert whole.events == before.events + after.events
    assert whole.total == pytest.approx(before.total + after.total, rel=1e-4)
    ended = model().likelihood(years.select(end=day(200)), day(150), day(400))
    assert ended.total == pytest.approx(before.total)
    assert fx.diagnose(model(), gapped, day(150), day(400)).events == whole.events
    with pytest.raises(fx.InputError, match="does not cover 2000-07-19/"):
        model().likelihood(gapped, day(220), day(280))


def test_training_that_ends_an_hour_after_a_shock_gives_one_answer_to_every_call():
    catalog, end = planted(1, 0), SHOCK + 1 / 24
    model = replace(learning(), catalog=catalog.select(end=day(end)))
    last_days = [totals(model, catalog, start, end + 2)[-1] for start in end + np.array([-2, 0, 1])]
    assert_allclose(last_days, last_days[0], rtol=0.002)
    first_days = [totals(model, catalog, start, end + 1)[-1] for start in (end - 1, end)]
    assert first_days[0] == pytest.approx(first_days[1], rel=0.002)
    whole = model.likelihood(catalog, day(80), day(107)).total
    for middle in (95, end, 105):
        halves = [model.likelihood(catalog, *day(half)) for half in ([80, middle], [middle, 107])]
        assert halves[0].total + halves[1].total == pytest.approx(whole, rel=1e-4)


def test_memory_does_not_grow_with_the_windows_of_a_learning_model(years, monkeypatch):
    monkeypatch.setattr(forecasting, "REMEMBERED", 16)

    def peak(windows):
        tracemalloc.start()
        period = day(100), day(100 + windows)
        sizes = [
            piece.sizes["time"]
            for piece in forecasting.forecast_pieces(learning(), years, *period, cell_size=1)
        ]
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        assert max(sizes) == 16
        return most

    assert peak(64) < 1.2 * peak(16)


def test_periods_are_read_in_every_form_and_joined():
    given = ["2001/2003", ("2002", np.datetime64("2004")), "/1999-06-01T12:00", ("2010", None)]
    assert show_spans(to_spans("gaps", given)) == [
        "/1999-06-01T12:00:00",
        "2001-01-01/2004-01-01",
        "2010-01-01/",
    ]
    for bad in ("2001", "2001/02/03", 5, ("2003", "2001"), "soon/later"):
        with pytest.raises(fx.InputError):
            to_spans("gaps", bad)


@pytest.mark.parametrize("seed", range(5))
def test_a_difference_of_spans_is_that_of_their_instants(seed):
    random, times = np.random.default_rng(seed), day(np.arange(40))
    spans, others = day(np.sort(random.integers(40, size=(2, 4, 2))))
    wanted = within(spans, times) & ~within(others, times)
    assert_array_equal(within(difference(spans, others), times), wanted)
