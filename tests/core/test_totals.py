"""The totals of `forecast` and `continuations` agree, whatever the cells."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.ndimage import gaussian_filter

import flexetas as fx
from flexetas.numerics.fields import Field
from tests.checks.truth import BOX, TRIANGLE, day, etas
from tests.extensions import sequences


def totals(model, catalog, start, horizon, cell_size, heed=True):
    """The forecast's total, and the continuations' mean with its error; None after a warning."""
    period = day(start), day(start + horizon)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        forecast = model.forecast(catalog, *period, cell_size=cell_size, horizon=horizon)
        warned = any("total is unreliable" in str(warning.message) for warning in caught)
        if warned and heed:
            return None
        counts = fx.continuations(model, catalog, *period, runs=2000, seed=0).counts()
    total = float((forecast["rate"] * forecast["days"]).sum())
    return total, counts.mean(), counts.std() / np.sqrt(len(counts))


def agree(total, mean, error):
    return abs(total - mean) < 0.05 * mean + 3 * error


def random_case(seed):
    random = np.random.default_rng(seed)
    width, height = np.exp(random.uniform(np.log(0.3), np.log([120, 12])))
    west, south = random.uniform(-180, 180), random.uniform(-88, 88 - height)
    region = fx.Region.box(west, west + width, south, south + height)
    if random.random() < 0.4:
        region = fx.Region.polygon(region.vertices[:3])
    units = random.choice(["km", "degrees"]).item()
    model = etas(
        region,
        units=units,
        k=random.uniform(0.005, 0.03),
        a=random.uniform(0.5, 1.4),
        d=10 ** random.uniform(0, 2.5) / (1 if units == "km" else 111**2),
        q=random.uniform(1.4, 2.5),
        gamma=random.choice([0, 0.8]),
        axis_ratio=random.choice([1, 3]),
        theta=random.uniform(0, 180),
        max_magnitude=6.5,
    )
    catalog = model.simulate(day(0), day(60), seed=seed)
    if random.random() < 0.7:
        noise = gaussian_filter(random.normal(size=(60, 60)), 2)
        alpha = np.exp(noise / noise.std() * random.uniform(0.2, 0.7))
        field = Field(np.array(model.plane.shape.bounds)[[0, 2, 1, 3]], alpha / alpha.mean())
        model = replace(model, productivity=replace(model.productivity, by_place=field))
    cell_size = max(random.choice([0.1, 0.5, 2]), np.sqrt(width * height / 5000))
    return model, catalog, 60, random.choice([0.25, 1, 7, 30]).item(), float(cell_size)


def test_totals_agree_or_warn_over_random_regions_models_and_horizons():
    found = {seed: totals(*random_case(seed)) for seed in range(20)}
    unwarned = {seed: result for seed, result in found.items() if result}
    assert len(unwarned) >= 15
    assert {seed: result for seed, result in unwarned.items() if not agree(*result)} == {}


@pytest.mark.parametrize("box", [(-60, 60, -5, 5), (-120, 0, 78, 88)])
def test_the_papers_model_of_a_wide_or_polar_box_agrees_with_its_continuations(box):
    truth = etas(fx.Region.box(*box), background_rate=0.6, k=0.02, a=1.2, d=9, q=1.8)
    catalog = truth.simulate(day(0), day(1000), seed=0)
    result = totals(fx.fit(catalog, "VN-1:1"), catalog, 1000, 30, 2, heed=False)
    assert agree(*result)


def total_of(forecast):
    return float((forecast["rate"] * forecast["days"]).sum())


def shock_at(longitude, latitude, magnitude=7.2):
    event = {"time": day(0), "longitude": longitude, "latitude": latitude, "magnitude": magnitude}
    return fx.Catalog(pd.DataFrame([event]), end=day(1 / 24))


@pytest.mark.parametrize(("region", "latitude"), [(BOX, 40.02), (TRIANGLE, 40.11)])
def test_the_week_from_an_hour_after_a_shock_on_the_edge_has_one_total(region, latitude):
    model, catalog = etas(region, k=0.03, gamma=0.5), shock_at(11.03, latitude, 8)
    period = day(1 / 24), day(7 + 1 / 24)
    mean = fx.continuations(model, catalog, *period, runs=2000, seed=0).counts().mean()
    found = [
        total_of(model.forecast(catalog, *period, horizon=7, cell_size=size))
        for size in (0.005, 0.1, 0.7, 3)
    ]
    assert found == pytest.approx([found[0]] * 4, rel=0.01)
    assert found[0] == pytest.approx(mean, rel=0.03)


def test_a_learning_model_has_one_total_in_a_shocks_coda():
    model, catalog = sequences.learning(), sequences.planted(1, 0)
    period = sequences.day(sequences.SHOCK + np.array([0, 7]) + 1 / 24)
    futures = fx.continuations(model, catalog, *period, runs=1000, seed=0)
    coarse, fine = (model.forecast(catalog, *period, horizon=7, cell_size=s) for s in (3, 0.1))
    assert not futures.stopped
    assert total_of(coarse) == pytest.approx(total_of(fine), rel=0.005)
    assert total_of(fine) == pytest.approx(futures.counts().mean(), rel=0.05)
    assert fine["detected"][0, 0] < 0.99 and fine["detected"][0, -1] == 1


def test_a_great_shock_just_outside_has_its_aftershocks_inside():
    model, period = etas(gamma=0.8), (day(1 / 24), day(7))
    outside, on_the_edge = shock_at(11, 39.991, 8.5), shock_at(11, 40, 8.5)
    found, wanted = (
        total_of(model.forecast(c, *period, horizon=7)) for c in (outside, on_the_edge)
    )
    assert 0.9 * wanted < found < wanted
    mean = fx.continuations(model, outside, *period, runs=1000, seed=0).counts().mean()
    assert found == pytest.approx(mean, rel=0.03)


def test_a_small_supercritical_patch_gets_a_warning():
    model, alpha = etas(), np.ones((21, 21))
    alpha[8:12, 8:12] = 6
    field = Field(np.array(model.plane.shape.bounds)[[0, 2, 1, 3]], alpha)
    model = replace(model, productivity=replace(model.productivity, by_place=field))
    assert model.branching_ratio < 1
    assert totals(model, etas().simulate(day(0), day(60), seed=0), 60, 30, 2) is None
