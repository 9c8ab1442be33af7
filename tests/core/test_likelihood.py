"""The likelihood against closed forms and a published benchmark, and the information gain."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import flexetas as fx
from flexetas.book.reproduce.san_jacinto import published_etas
from tests.models.simulated import (
    BOX,
    IN_DEGREES,
    IN_KM,
    START,
    day,
    days,
    fitted,
    small_catalog,
    true_model,
)
from tests.twins.edges import cauchy_mass_in_box


@pytest.mark.parametrize(
    ("law", "whole_plane"),
    [
        (replace(IN_DEGREES, q=1.5, gamma=0.6), False),
        (replace(IN_KM, axis_ratio=2, theta=-20), True),
        (replace(IN_KM, q=None, d=30.0, gamma=0.5), True),
    ],
)
def test_every_term_matches_the_formulas(law, whole_plane):
    model, catalog = true_model(law), small_catalog()
    (x, y), time, m = (
        model.plane.project(catalog.longitude, catalog.latitude),
        days(catalog),
        catalog.magnitude - 4,
    )
    seen = (
        np.ones(len(x))
        if whole_plane
        else cauchy_mass_in_box(x, y, (-1.5, 1.5, -1, 1), law.size(m))
    )
    lags, scored = time[:, None] - time, time >= 200

    def integral(until):
        return 0.3 * until + law.until(np.subtract.outer(until, time), m) @ seen

    triggered = (law.in_time(lags, m) * law.in_space(x[:, None] - x, y[:, None] - y, m)).sum(axis=1)
    if model.units == "km":
        intensity = 0.3 / BOX.area + triggered
    else:
        intensity = (0.3 / 6 + triggered) / (111.195**2 * np.cos(np.radians(catalog.latitude)))
    rate = 0.3 + law.in_time(lags, m) @ seen
    temporal = (np.log(rate) - np.diff(integral(time), prepend=0))[scored]
    spatial = np.log(intensity / rate)[scored]
    expected = integral(560.0) - integral(200.0)

    found = model.likelihood(catalog, day(200), day(560), whole_plane=whole_plane)
    assert found.events == scored.sum()
    assert (found.per_event["time"] == catalog.time[scored]).all()
    assert_allclose(found.per_event["temporal"], temporal, atol=0.01)
    assert_allclose(found.per_event["spatial"], spatial, atol=0.01 if law.q else 0.05)
    assert_allclose(
        found.per_event["transformed_time"], integral(time)[scored] - integral(200.0), rtol=0.003
    )
    assert (found.temporal, found.spatial) == pytest.approx(
        (temporal.mean(), spatial.mean()), abs=0.002
    )
    assert found.expected_events == pytest.approx(expected, rel=0.002)
    assert found.total == pytest.approx(
        np.log(intensity[scored]).sum() - expected, abs=0.002 * found.events
    )


def test_a_poisson_model_has_its_closed_form():
    catalog = small_catalog()
    found = true_model(replace(IN_KM, k=0.0)).likelihood(catalog, START, day(560))
    assert found.temporal == pytest.approx(np.log(0.3) - 0.3 * days(catalog)[-1] / len(catalog))
    assert found.spatial == pytest.approx(-np.log(BOX.area), abs=2e-4)


@pytest.mark.parametrize("name", ["etas-uniform", "etas", "histogram"])
def test_a_maximum_of_the_likelihood_expects_as_many_events_as_there_are(name):
    found = fitted(name).likelihood(small_catalog())
    assert found.events == len(fitted(name).catalog)
    assert found.expected_events == pytest.approx(found.events, rel=0.003)


def test_periods_without_events_or_without_bounds_are_refused():
    with pytest.raises(fx.InputError, match="no event"):
        true_model().likelihood(small_catalog(), day(600), day(601))
    with pytest.raises(fx.InputError, match="no training period"):
        true_model().likelihood(small_catalog())


# EarthquakeNPP's ETAS on San Jacinto: its temporal and spatial scores.
PUBLISHED = 1.1325, -5.3981


@pytest.fixture(scope="module")
def san_jacinto(data_folder):
    """The benchmark's catalog, whose magnitudes are rounded to 0.1."""
    table = fx.read_catalog(data_folder / "san_jacinto.csv").table
    table["magnitude"] = np.floor(table["magnitude"] * 10 + 0.5) / 10
    return fx.Catalog(table, region=fx.Region.box(-117, -116, 33, 34), min_magnitude=1)


def test_published_parameters_give_the_published_scores(san_jacinto):
    model = published_etas()
    found = model.likelihood(san_jacinto, "2016-01-01", "2018-01-01", whole_plane=True)
    assert found.events == 4399
    assert (found.temporal, found.spatial) == pytest.approx(PUBLISHED, abs=0.003)


def test_our_own_fit_scores_as_well_as_the_published_one(san_jacinto):
    model = fx.fit(
        san_jacinto.between("2009-01-01", "2016-01-01"), "etas-uniform", history=san_jacinto
    )
    # Each model is scored as it was fitted: ours with its integrals over the region.
    found = model.likelihood(san_jacinto, "2016-01-01", "2018-01-01")
    assert model.converged and len(model.catalog) == 15217
    assert found.temporal >= PUBLISHED[0] - 0.01 and found.spatial >= PUBLISHED[1] - 0.01
