from dataclasses import replace

import numpy as np
import pytest

import flexetas as fx
from flexetas.extensions.detection import Detection
from tests.checks.truth import DATE_LINE, day, etas, shock


def assert_as_counted(few, many, magnitude, **where):
    """The computed chance is the share of many runs, within 5% and three deviations of that."""
    counted = np.mean(many.counts(magnitude, **where) > 0)
    noise = np.sqrt(counted * (1 - counted) / many.runs)
    assert abs(few.probability(magnitude, **where) - counted) <= 3 * noise + 0.05 * counted


def test_computed_chances_are_those_of_many_runs():
    model = etas(DATE_LINE, a=2, k=0.006, gamma=0.5)
    arguments = model, shock(DATE_LINE, -0.04, 6.5), day(0), day(1)
    few, many = (fx.continuations(*arguments, runs=runs, seed=runs) for runs in (20, 30_000))
    (x, y), (west, _, south, _) = DATE_LINE.centre, DATE_LINE.bounds
    near, far, corner = (x, y - 0.15, 3), (x + 0.4, y + 0.2, 12), (west, south, 30)
    for area in (None, *(fx.Region.circle(*each) for each in (near, far, corner))):
        for magnitude, end in ((4, None), (5.5, None), (4.5, day(0.1))):
            assert_as_counted(few, many, magnitude, region=area, end=end)
    chances = [few.probability(magnitude) for magnitude in np.arange(4, 7, 0.25)]
    assert chances[0] < 1 and np.all(np.diff(chances) < 0) and chances[-1] > 0


def test_a_coda_hides_no_large_events():
    plain = etas(k=0.002)
    generic = Detection.generic(plain.magnitudes)
    detection = Detection.of(generic.lasting, generic.width, 3, generic.reference, plain.magnitudes)
    arguments = replace(plain, detection=detection), shock(time=-0.001), day(0), day(0.05)
    few, many = (fx.continuations(*arguments, runs=runs, seed=0) for runs in (20, 50_000))
    assert many.events["magnitude"].median() > 5
    assert_as_counted(few, many, 6.3)


def test_the_chance_of_a_greater_shock_is_steady_and_rises_with_the_window():
    model, history = etas(a=1.8, k=0.005, max_magnitude=9.5), shock(magnitude=9.1)
    chances = []
    for seed in range(3):
        futures = fx.continuations(model, history, day(0), day(30), runs=500, seed=seed)
        chances.append([futures.probability(9.1, end=day(days)) for days in (1, 7, 8, 30)])
    assert np.all(np.diff(chances) > 0) and 0 < np.min(chances) < 1 / futures.runs
    assert np.all(np.max(chances, axis=0) < 1.15 * np.min(chances, axis=0))


def test_a_small_area_on_a_quiet_day_has_its_small_chance():
    model, town = etas(background_rate=0.2), fx.Region.circle(11.4, 41.2, 1)
    history = fx.Catalog(shock(time=-1, magnitude=4).table)  # The last day is unknown.
    share = (10**-1.5 - 10**-3) / (1 - 10**-3)
    rate = model.forecast(history, day(0), day(1))["rate"][0].sel(longitude=11.45, latitude=41.25)
    expected = share * rate.item() * town.area / fx.Region.box(11.4, 11.5, 41.2, 41.3).area
    for seed in range(2):
        futures = fx.continuations(model, history, day(0), day(1), runs=100, seed=seed)
        assert not futures.counts(region=town).any()
        assert futures.probability(5.5, region=town) == pytest.approx(expected, rel=0.05)
    moment = model.forecast(history, day(0), day(2e-5))["rate"].sum().item() * 2e-5
    assert futures.probability(5.5, end=day(2e-5)) == pytest.approx(moment * share, rel=0.05)
