from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import flexetas as fx
from flexetas.numerics.fields import Field
from flexetas.studies.uncertainty import simulate_again, with_even_productivity
from tests.checks.truth import BOX, day, etas, shock

QUICK = {"replicates": 19, "level": 0.9, "scheduler": "serial"}


def planted():
    """α is 2.4 in the east and 0.2 in the west."""
    model = etas(a=0.8, p=1.5, k=0.009)
    alpha = Field(np.array([-1.0, 1.0, 0.0, 1.0]), np.array([[0.2, 2.4], [0.2, 2.4]]))
    return replace(model, productivity=replace(model.productivity, by_place=alpha))


def test_a_planted_alpha_differs_from_one_where_it_was_planted():
    catalog = planted().simulate(day(0), day(300), seed=0)
    bands = fx.uncertainty(fx.fit(catalog, "VS-1:1", tolerance=0.01), **QUICK)
    differs = bands.relative_productivity["differs"]
    assert differs.sel(longitude=slice(10, 10.6)).mean() < -0.7
    assert differs.sel(longitude=slice(11.4, 12)).mean() > 0.5
    assert bands.productivity_p_value == 1 / 20
    assert "alpha = 1 everywhere" in repr(bands)
    for table in (bands.magnitude_productivity, bands.distance, bands.lag, bands.totals):
        assert ((table["low"] < table["estimate"]) & (table["estimate"] < table["high"])).all()


def test_the_band_of_a_poisson_rate_has_the_poisson_width():
    catalog = etas(k=0, background_rate=2).simulate(day(0), day(100), seed=0)
    model = fx.fit(catalog, "CS-1:1", tolerance=0.05)
    model = replace(model, productivity=etas(k=0).productivity)
    model = replace(model, background=etas(background_rate=2, units="degrees").background)
    bands = fx.uncertainty(model, replicates=39, level=0.68, scheduler="serial")
    events = bands.totals.loc["events"]
    assert (events["high"] - events["low"]) / 2 == pytest.approx(np.sqrt(200), rel=0.4)
    assert bands.productivity_p_value == 1
    assert (bands.relative_productivity["differs"] == 0).all()


def test_simulated_catalogs_keep_the_great_earthquake_and_its_sequence():
    truth, great = etas(), shock(time=0, magnitude=8.5)
    after = truth.simulate(day(1e-9), day(100), history=great, seed=0).table
    selection = {"region": BOX, "start": day(0), "end": day(100), "min_magnitude": 4}
    real = fx.Catalog(pd.concat([great.table, after.drop(columns="parent")]), **selection)
    again = [simulate_again(replace(truth, catalog=real), None, seed)[0] for seed in range(20)]
    largest = np.sort(real.magnitude)[-(len(real) // 100) :]
    for catalog in again:
        np.testing.assert_array_equal(np.sort(catalog.magnitude)[-len(largest) :], largest)
    first_day = [len(catalog.between(day(0), day(1))) for catalog in [real, *again]]
    assert first_day[0] > 50
    assert np.mean(first_day[1:]) == pytest.approx(first_day[0], rel=0.3)


def test_even_productivity_keeps_the_total_offspring():
    model = replace(planted(), catalog=planted().simulate(day(0), day(100), seed=0))
    events = (
        *model.plane.project(model.catalog.longitude, model.catalog.latitude),
        model.catalog.magnitude,
    )
    even = with_even_productivity(model).productivity
    assert even.by_place.is_constant
    assert even(*events).sum() == pytest.approx(model.productivity(*events).sum())


def test_results_follow_the_seed_resume_and_name_their_faults(tmp_path):
    catalog = etas().simulate(day(-50), day(150), history=shock(time=-50.1), seed=0)
    with pytest.warns(fx.FlexetasWarning):
        model = fx.fit(
            catalog.between(day(-49), day(150)), "CS-1:1", history=catalog, max_iterations=2
        )
    few = {"replicates": 3, "level": 0.5, "scheduler": "serial"}
    with pytest.warns(fx.FlexetasWarning, match="3 of 3 refits did not converge"):
        first, kept, other = (
            fx.uncertainty(model, history=catalog, seed=seed, cache=tmp_path, **few).totals
            for seed in (1, 1, 2)
        )
    assert first.equals(kept) and not first.equals(other)
    assert len({file.name.split(".")[0] for file in tmp_path.iterdir()}) == 6
    with pytest.warns(fx.FlexetasWarning, match="did not converge"):
        assert fx.uncertainty(model, seed=1, **few).totals.equals(first)
    with pytest.raises(fx.InputError, match="needs 39 replicates"):
        fx.uncertainty(model, replicates=38)
    with pytest.raises(fx.InputError, match="built from parameters"):
        fx.uncertainty(etas())


def test_parents_outside_the_region_have_offspring_in_every_run():
    truth = replace(etas(d=400), outside_parents=True)
    outside = fx.Catalog(shock(time=50, magnitude=8.5).table.assign(longitude=9.95))
    model = replace(truth, catalog=truth.simulate(day(0), day(100), seed=0))
    catalog, _ = simulate_again(model, outside, 0)
    assert len(catalog.between(day(49), day(50))) < 10 < len(catalog.between(day(50), day(51)))
