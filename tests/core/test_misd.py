"""The paper's algorithm against its dense twin, its symmetries, and planted truths."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

import flexetas as fx
from flexetas.core import misd
from flexetas.core.productivity import MagnitudeRegression
from flexetas.engine.threads import one_blas_thread
from flexetas.numerics import lattice
from tests.models.simulated import BOX, IN_DEGREES, START, catalog_of, day, days, true_model
from tests.twins import misd as twin
from tests.twins.lookup import mahalanobis


@cache
def tiny_catalog():
    """Rounded as real catalogs are, with one repeated time and one repeated epicentre."""
    events = true_model(IN_DEGREES, background_rate=0.15).simulate(START, day(250), seed=0)
    time, x, y = days(events), events.longitude.round(3), events.latitude.round(3)
    time[11], x[21], y[21] = time[10], x[20], y[20]
    return catalog_of(time, x, y, events.magnitude.round(1), region=BOX, start=START, end=day(250))


@cache
def dense_fit(variant, axis_ratio):
    catalog = tiny_catalog()
    events = catalog.longitude, catalog.latitude, days(catalog), catalog.magnitude
    ladder = MagnitudeRegression(catalog.magnitude[:-1]).neighbours.astype(int)
    with one_blas_thread():
        return twin.fit(
            *events, BOX.bounds, 250, variant[0] == "V", variant[1] == "S", axis_ratio, 30, ladder
        )


# The binning tolerance: absolute for probabilities, relative for the parts. That it shrinks with
# the lattice and the mesh shows that binning is the only difference.
@pytest.mark.parametrize(("finer", "absolute", "relative"), [(1, 0.02, 0.06), (2.8, 0.005, 0.015)])
@pytest.mark.parametrize("axis_ratio", [1, 2])
@pytest.mark.parametrize("variant", ["CS", "CN", "VS", "VN"])
def test_fit_matches_the_dense_twin(variant, axis_ratio, finer, absolute, relative, monkeypatch):
    monkeypatch.setattr(lattice, "LOG_DISTANCE_STEP", lattice.LOG_DISTANCE_STEP / finer)
    monkeypatch.setattr(lattice, "LOG_LAG_STEP", lattice.LOG_LAG_STEP / finer)
    monkeypatch.setattr(misd, "MESH_CELLS_PER_BANDWIDTH", misd.MESH_CELLS_PER_BANDWIDTH * finer)
    catalog, dense = tiny_catalog(), dense_fit(variant, axis_ratio)
    x, y, time, magnitude = catalog.longitude, catalog.latitude, days(catalog), catalog.magnitude
    model = fx.fit(catalog, f"{variant}-{axis_ratio}:1", theta=30, pairs="exact", tolerance=1e-5)
    events = model.events
    assert model.converged
    assert_allclose(events["background_probability"], dense.p_ii, atol=absolute)
    assert_allclose(events["parent_probability"], dense.p_ij.max(axis=1), atol=absolute)
    clear = dense.p_ij.max(axis=1) > 0.55
    assert (events["parent"] == dense.p_ij.argmax(axis=1))[clear].all()
    mu = model.background_rate(x, y) * model.plane.km2_per_area(y)
    assert_allclose(mu, dense.mu, rtol=relative)
    assert_allclose(model.magnitude_productivity(magnitude), dense.kappa, rtol=relative)
    assert_allclose(model.relative_productivity(x, y), dense.alpha, rtol=relative, atol=absolute)
    i, j = np.nonzero(dense.p_ij > 0.05)
    distance = mahalanobis(x[i] - x[j], y[i] - y[j], axis_ratio, 30)
    assert_allclose(
        model.triggering_density(distance, time[i] - time[j]), dense.g[i, j], rtol=relative
    )


@pytest.mark.parametrize("name", ["CS-1:1", "VN-3:1"])
def test_turning_everything_by_a_right_angle_changes_nothing(name):
    catalog = tiny_catalog()
    x, y = catalog.longitude - 11.5, catalog.latitude - 41
    period = {"start": START, "end": day(250)}
    turned = catalog_of(
        days(catalog), -y, x, catalog.magnitude, region=fx.Region.box(-1, 1, -1.5, 1.5), **period
    )
    first, second = fx.fit(catalog, name, theta=30), fx.fit(turned, name, theta=120)
    for column in ("background_probability", "parent", "parent_probability", "offspring"):
        assert_allclose(second.events[column], first.events[column], atol=1e-6)
    assert_allclose(second.background.rate(-y, x), first.background.rate(x, y), rtol=1e-6)
    assert_allclose(
        second.productivity.by_place(-y, x), first.productivity.by_place(x, y), rtol=1e-6
    )
    assert_allclose(second.triggering.mass, first.triggering.mass, atol=1e-8)


def test_theta_counts_counterclockwise_from_east():
    truth = true_model(replace(IN_DEGREES, axis_ratio=3, theta=30))
    catalog = truth.simulate(START, day(1500), seed=0)
    totals = {
        theta: fx.fit(catalog, "CS-3:1", theta=theta).likelihood(catalog).total
        for theta in (-30, 30, 60, 120)
    }
    assert max(totals, key=totals.get) == 30


def test_two_planted_levels_of_alpha_are_found_in_place():
    truth = fx.studies.planted_model(contrast=3)
    model = fx.fit(truth.simulate(START, day(6700), seed=0), "VS-1:1")
    across, up = np.meshgrid(np.linspace(0.5, 2, 7), np.linspace(0.5, 5.5, 7))
    west, east = (
        model.relative_productivity(across, up),
        model.relative_productivity(6 - across, up),
    )
    assert west.max() < 1 and west.max() < east.min()
    assert east.mean() / west.mean() == pytest.approx(3, rel=0.25)


def late_over_early_distance(g):
    """The geometric mean distance of offspring at 10 to 100 days, over that in the first day."""
    early, late = (
        g.mass[:, g.lags < 1].sum(axis=1),
        g.mass[:, (g.lags > 10) & (g.lags < 100)].sum(axis=1),
    )
    return np.exp(np.log(g.distances) @ (late / late.sum() - early / early.sum()))


def test_a_planted_interaction_is_found_only_where_it_is():
    law = replace(IN_DEGREES, k=0.05, c=0.3, p=1.3, q=3, d=0.006)
    plain, wide = (
        true_model(replace(law, d=d), fx.Region.box(0, 6, 0, 6), 0.2) for d in (0.006, 0.054)
    )
    g = plain.triggering
    spreading = replace(g, density=np.where(g.lags < 3, g.density, wide.triggering.density))
    assert late_over_early_distance(spreading) == pytest.approx(3, rel=0.01)

    def found(truth, name):
        return late_over_early_distance(
            fx.fit(truth.simulate(START, day(5000), seed=0), name).triggering
        )

    assert found(replace(plain, triggering=spreading), "CN-1:1") > 2
    assert found(replace(plain, triggering=spreading), "CS-1:1") == pytest.approx(1)
    assert found(plain, "CN-1:1") < 1.5
