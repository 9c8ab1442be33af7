"""The bands' arithmetic, on made-up refits whose law is known."""

from dataclasses import replace

import numpy as np
import pytest

import flexetas as fx
from flexetas.checks.bands import Bands, Ruler
from flexetas.core.background import Background
from tests.checks.truth import TRIANGLE, day, etas


@pytest.fixture(scope="module")
def model():
    truth = etas(TRIANGLE)
    return replace(truth, catalog=truth.simulate(day(0), day(100), seed=0))


def lognormal_bands(model, *, rate=1, bias=1, deviation=0.1, count=199, seed=0):
    model = replace(model, background=Background.uniform(model.plane, rate))
    random = np.random.default_rng(seed)
    refits = {
        part: values * bias * random.lognormal(0, deviation, (count, len(values)))
        for part, values in Ruler(model).read(model).items()
    }
    return Bands(model, 0.95, refits, refits["place"])


def test_a_band_has_the_refits_spread_and_stands_on_the_estimate(model):
    maps = lognormal_bands(model, bias=0.5).background
    assert maps["estimate"].mean() == pytest.approx(1 / TRIANGLE.area, rel=1e-3)
    assert (maps["low"] / maps["estimate"]).mean() == pytest.approx(np.exp(-0.196), rel=0.005)
    assert (maps["high"] / maps["estimate"]).mean() == pytest.approx(np.exp(0.196), rel=0.005)
    assert maps["bias"].mean() == pytest.approx(0.5, rel=0.005)
    assert np.isnan(maps["estimate"][-1, -1])


def test_curves_are_densities_in_km_and_days(model):
    bands = lognormal_bands(model)
    km, days = bands.distance.index, bands.lag.index
    np.testing.assert_allclose(
        bands.distance["estimate"], (1 + km**2 / 20) ** -2 / (20 * np.pi), rtol=0.01
    )
    total = (0.01**-0.2 - 36525**-0.2) / 0.2
    np.testing.assert_allclose(bands.lag["estimate"], (days + 0.01) ** -1.2 / total, rtol=0.01)
    in_degrees = etas(TRIANGLE, units="degrees", d=20 / 111.195**2 / np.cos(np.radians(41.05)))
    read = Ruler(model).read(in_degrees)
    np.testing.assert_allclose(read["distance"], bands.distance["estimate"], rtol=0.01)


def test_a_change_must_survive_both_chance_and_bias(model):
    earlier = lognormal_bands(model, count=99)

    def change(**later):
        return lognormal_bands(model, **later).background_change(earlier)

    assert change(rate=1.1)["total_differs"] == 0
    assert change(rate=0.5)["total_differs"] == -1
    assert change(rate=2, bias=2)["total_differs"] == 0
    assert change(rate=1, bias=2)["total_differs"] == 0
    doubled = change(rate=2)
    assert doubled["total_differs"] == doubled["differs"].mean() == 1
    assert doubled["total_ratio"] == pytest.approx(2)
    assert doubled["low"].mean() == pytest.approx(2 * np.exp(-0.196 * np.sqrt(2)), rel=0.01)


def test_other_regions_are_not_compared(model):
    other = replace(etas(), catalog=etas().simulate(day(0), day(100), seed=0))
    with pytest.raises(fx.InputError, match="one region"):
        lognormal_bands(model).background_change(lognormal_bands(other))
