"""The parts of `auto` against plain formulas and known truths, and its rule of selection."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, stats

import flexetas as fx
from flexetas.core.anisotropy import Anisotropy
from flexetas.core.events import PlaneEvents
from flexetas.core.iteration import Control
from flexetas.engine.threads import one_blas_thread
from flexetas.fitters import newton as penalised
from flexetas.fitters.auto import background as blended
from flexetas.fitters.auto import productivity as shrunk
from flexetas.fitters.auto import selection as auto
from flexetas.fitters.auto.m_step import Workspace
from flexetas.fitters.auto.triggering import DISTANCE_SCALES, LAG_SCALES, ScaleMixture
from flexetas.fitters.conditions import Conditions
from flexetas.fitters.names import INGREDIENTS
from flexetas.numerics.lattice import Lattice
from flexetas.numerics.mesh import mesh_with_spacing
from flexetas.numerics.multiscale import KernelPyramid
from flexetas.numerics.plane import Plane
from tests.models.simulated import BOX, START, day, fitted, small_catalog, true_model

# In degrees the box is [−1.5, 1.5] × [−1, 1].
PLANE = Plane(BOX, "degrees")


@pytest.fixture(autouse=True)
def small_matrices_on_one_thread():
    with one_blas_thread():
        yield


@cache
def mixture():
    return ScaleMixture(Lattice.wide(1.0), diameter=800.0, duration=1800.0)


def scattered(count, seed=0):
    return np.random.default_rng(seed).uniform([-1.5, -1], [1.5, 1], (count, 2)).T.copy()


@pytest.mark.parametrize("shrink", [1.0, 0.5])
def test_the_mixture_is_a_sum_of_gaussians_times_gamma_densities(shrink):
    g, lattice = mixture(), mixture().lattice
    coefficients = np.random.default_rng(0).normal(size=len(g.start()))
    weights = np.exp(g.design @ coefficients).reshape(DISTANCE_SCALES, LAG_SCALES)
    r, t = lattice.distance.nodes, lattice.lag.nodes
    widths, times = shrink * np.geomspace(0.1, 200, 12)[:, None], np.geomspace(3e-5, 600, 20)
    in_space = np.exp(-0.5 * (r / widths) ** 2) / (2 * np.pi * widths**2)
    in_time = np.array(
        [stats.gamma.pdf(t, 2 if scale > times[0] else 1, scale=scale) for scale in times]
    )
    seen = np.ix_(r < 300, t < 1000)
    plain = in_space.T @ weights @ in_time / weights.sum()
    assert_allclose(g.table(coefficients, shrink)[seen], plain[seen], rtol=0.005)
    assert g.cumulative(coefficients, shrink)[-1, -1] == pytest.approx(1)


@pytest.mark.parametrize("interacting", [False, True])
def test_the_mixture_finds_a_known_density_whose_late_part_is_unseen(interacting):
    g, lattice = mixture(), mixture().lattice
    r, t = lattice.distance.nodes[:, None], lattice.lag.nodes
    size = 4.0 * (1 + t) ** 0.5 if interacting else 4.0
    truth = 0.8 / (np.pi * size) * (1 + r**2 / size) ** -1.8 * 0.1 * (t + 0.01) ** -1.1
    measure = np.outer(lattice.distance.weights, lattice.lag.weights)
    # Half of the parents are watched for 1 day, and half for 100.
    by_node, last = np.zeros(lattice.shape), np.searchsorted(t, [1, 100])
    by_node[-1, last] = 5e4
    counts = truth * measure * 5e4 * (np.arange(len(t))[:, None] <= last).sum(axis=1)
    coefficients, level = g.start(), 0.0
    for _ in range(40):
        coefficients, change = g.improve(
            coefficients, 1.0, counts, np.exp(level) * by_node, interacting
        )
        level += change
    found = np.exp(level) * g.table(coefficients, 1.0)
    seen = np.ix_((r[:, 0] > 1) & (r[:, 0] < 30), (t > 1e-3) & (t < 30))
    assert np.abs(np.log(found[seen] / truth[seen])).mean() < 0.05
    assert (np.linalg.matrix_rank(found[seen], rtol=1e-9) > 1) == interacting


@settings(derandomize=True, max_examples=20, deadline=None)
@given(seed=st.integers(0, 10**6), deviation=st.floats(0.05, 2), level=st.floats(0.01, 100))
def test_penalised_steps_climb_to_the_optimum(seed, deviation, level):
    random = np.random.default_rng(seed)
    x, exposure, prior = random.uniform(0, 4, 60), random.uniform(0, 2, 60), random.normal(size=5)
    design, counts = penalised.hats(x, np.arange(5.0)), random.poisson(level * exposure)
    penalty = penalised.bending_penalty(5, deviation) + 0.01 * np.eye(5)

    def loss(beta):
        logs, offset = np.interp(x, range(5), beta), beta - prior
        roughness = np.sum(np.diff(offset, 2) ** 2) / deviation**2 + 0.01 * offset @ offset
        return np.sum(exposure * np.exp(logs) - counts * logs) + roughness / 2

    beta = prior
    for _ in range(25):
        before, beta = beta, penalised.improve(beta, design, penalty, counts, exposure, prior)
        assert loss(beta) <= loss(before) + 1e-8
    assert loss(beta) <= optimize.minimize(loss, np.zeros(5)).fun + 1e-6


def test_kappa_goes_on_straight_beyond_the_largest_event():
    excess = np.minimum(np.random.default_rng(0).exponential(0.45, 20_000), 2)
    depth = np.linspace(0, 100, len(excess))
    part, factor = shrunk.SmoothProductivity(excess, depth), np.exp(-depth / 100)
    coefficients, visible = part.prior, np.full(len(excess), 0.5)
    for _ in range(10):
        offspring = visible * factor / factor.mean() * 0.2 * np.exp(1.9 * excess)
        coefficients = part.improve(coefficients, offspring, visible, with_depth=True)
    kappa, by_depth = part.curves(coefficients, 4.0)
    assert_allclose(kappa([4, 5, 6, 8]), 0.2 * np.exp(1.9 * np.array([0, 1, 2, 4])), rtol=0.05)
    assert_allclose(by_depth([10, 90]), np.exp([-0.1, -0.9]) / factor.mean(), rtol=0.02)


def test_a_fitted_kappa_extrapolates_where_the_papers_stays_flat():
    catalog = true_model().simulate(START, day(2500), seed=0)
    beyond = catalog.magnitude.max() + np.array([0.5, 1.5])
    ours, papers = (
        np.diff(np.log(model.magnitude_productivity(beyond)))[0]
        for model in (fx.fit(catalog, ingredients=[]), fx.fit(catalog, "CS-1:1"))
    )
    assert ours == pytest.approx(1.3, abs=0.4) and papers == pytest.approx(0, abs=1e-9)


def test_alpha_matches_its_formula_and_is_one_far_from_events():
    (x, y), random = scattered(300), np.random.default_rng(1)
    x = x / 3 - 1
    expected = random.exponential(2, 300)
    offspring = random.poisson(expected * np.where(y > 0, 3, 1)).astype(float)
    mesh = mesh_with_spacing(PLANE, 0.02)
    alpha = shrunk.shrunk_alpha(mesh, x, y, offspring, expected, 0.2)

    weights = 1 / (1 + expected / 5)
    level = weights @ offspring / (weights @ expected)
    squares = (mesh.x[None, :, None] - x) ** 2 + (mesh.y[:, None, None] - y) ** 2
    kernels = np.exp(-squares / (2 * 0.2**2)) * weights
    assert_allclose(alpha, (kernels @ offspring + 5) / (level * kernels @ expected + 5), rtol=0.01)
    north, south, empty = mesh.field(alpha)(np.array([-1, -1, 1.2]), np.array([0.6, -0.6, 0]))
    assert north / south == pytest.approx(3, rel=0.25) and empty == pytest.approx(1)


def test_background_layers_match_their_formula():
    (x, y), at = scattered(150), tuple(scattered(40, seed=1))
    mesh = KernelPyramid.finest_mesh(PLANE)
    found = blended.densities_at(mesh, x, y, np.ones(150), at)
    # An event counts as its own nearest neighbour.
    reach = np.sort(np.hypot(x[:, None] - x, y[:, None] - y))[:, blended.NEIGHBOURS - 1]
    for column, width in zip(found.T, blended.WIDTHS, strict=False):
        across, up = stats.norm(x, width * reach), stats.norm(y, width * reach)
        inside = (across.cdf(1.5) - across.cdf(-1.5)) * (up.cdf(1) - up.cdf(-1))
        plain = (across.pdf(at[0][:, None]) * up.pdf(at[1][:, None]) / inside).mean(axis=1)
        assert_allclose(column, plain, rtol=0.05, atol=0.003)
    assert_allclose(found[:, -1], 1 / 6)
    rates = np.arange(1.0, 7)
    values = blended.blend(mesh, x, y, np.ones(150), rates)
    assert np.sum(values * mesh.areas) == pytest.approx(rates.sum(), rel=0.002)
    assert_allclose(mesh.field(values)(*at), found @ rates, rtol=0.01)


def test_a_cluster_lends_no_support_to_its_own_background():
    x, y = scattered(300)
    x[130:150], y[130:150] = 0.02 * x[130:150], 0.02 * y[130:150]
    mesh, ones, cluster = KernelPyramid.finest_mesh(PLANE), np.ones(300), slice(130, 150)
    own = blended.densities_at(mesh, x, y, ones, (x[cluster], y[cluster]))[:, 3]
    crossed = blended.cross_fitted(mesh, x, y, ones)[cluster, 3]
    assert own.min() > 10 / 6
    assert_allclose(crossed, 1 / 6, rtol=0.35)


def sample_of(catalog):
    return PlaneEvents.of(catalog, Plane(BOX, "km"), 4.0, START, day(500))


def test_a_fold_is_fitted_without_later_events_and_scored_by_the_likelihood():
    catalog, control = small_catalog(), Control("exact", 1e-3, 200, lambda change: None)
    table = catalog.table
    late = table["time"] >= day(375)
    table.loc[late, "longitude"] = 23 - table.loc[late, "longitude"]
    scores = []
    for events in (catalog, fx.Catalog(table)):
        space = Workspace(sample_of(events), Anisotropy.uniform(), "exact")
        steady = Conditions(space.events, fitted("auto").magnitudes)
        fit = auto.Fit.rough(space, 250.0, control, steady)
        trial = replace(fit.estimator, ingredients=frozenset({"fine-alpha"}))
        fit = replace(fit, estimator=trial).resmoothed(250.0, control)
        scores.append(fit.estimator.held_out(fit.state, 375.0))
    assert_allclose(scores[0][0], scores[1][0], atol=1e-6)

    estimate = fit.estimator.estimate(fit.state, fit.solution)
    parts = {name: getattr(estimate, name) for name in ("background", "productivity", "triggering")}
    public = replace(fitted("auto"), **parts, anisotropy=estimate.anisotropy, detection=None)
    likelihood = public.likelihood(catalog, day(250), day(375))
    assert_allclose(scores[0][0], likelihood.per_event["log_intensity"], atol=0.02)
    assert scores[0][1] == pytest.approx(likelihood.expected_events, rel=0.002)


def test_events_after_the_training_period_change_nothing():
    training = small_catalog().between(START, day(500))
    model = fx.fit(training, "auto", history=small_catalog())
    assert model.estimates.equals(fitted("auto").estimates)
    assert model.events.equals(fitted("auto").events)


def test_the_plain_model_is_kept_when_it_is_true():
    table = fitted("auto").estimates
    assert list(table.index) == list(INGREDIENTS) and not table["kept"].any()
    # Simulated events have no depth, so that ingredient is not tried.
    assert list(table.index[table["gain"].isna()]) == ["depth"]
    assert table["gain"].max() <= auto.EVIDENCE


@cache
def planted():
    truth = fx.studies.planted_model(contrast=3, axis_ratio=3, theta=60, spreading=3)
    catalog = truth.simulate(START, day(2500), seed=0)
    return catalog, fx.fit(catalog)


def test_planted_features_are_found():
    _, model = planted()
    kept = set(model.settings["ingredients"])
    assert {"interaction", "ellipse"} <= kept and kept & {"broad-alpha", "fine-alpha"}
    assert model.axis_ratio == pytest.approx(3, rel=0.2) and model.theta == pytest.approx(60, abs=5)
    west, east = (model.relative_productivity(x, np.arange(1, 6)).mean() for x in (1.5, 4.5))
    assert east / west == pytest.approx(3, rel=0.35)
    near, far = model.triggering_density([[3], [30]], [0.3, 30])
    assert (far / near)[1] > 10 * (far / near)[0]


def test_the_settings_refit_the_same_model():
    catalog, model = planted()
    again = fx.fit(catalog, model.name, **model.settings)
    assert again.events.equals(model.events)
    assert again.estimates["found"].str.removeprefix("forced: ").equals(model.estimates["found"])


def test_too_few_events_to_validate_give_the_plain_model():
    model = fx.fit(small_catalog().between(START, day(60)))
    assert model.settings["ingredients"] == [] and model.estimates["gain"].isna().all()


@pytest.mark.parametrize("name", INGREDIENTS)
def test_each_ingredient_can_be_asked_for(name):
    model = fx.fit(small_catalog().between(START, day(200)), ingredients=[name])
    assert model.converged and model.settings["ingredients"] == [name]
    assert list(model.estimates.index[model.estimates["found"] != ""]) == [name]


@pytest.mark.parametrize(
    ("ingredients", "message"),
    [
        ("depth", "must be a list"),
        (["alpha"], "broad-alpha"),
        (["ellipse", "local-ellipses"], "replace each other"),
        (["fine-alpha", "broad-alpha"], "replace each other"),
    ],
)
def test_bad_ingredients_are_refused(ingredients, message):
    with pytest.raises(fx.InputError, match=message):
        fx.fit(small_catalog(), ingredients=ingredients)


def test_other_models_take_no_ingredients():
    with pytest.raises(fx.InputError, match="no option 'ingredients'"):
        fx.fit(small_catalog(), "etas", ingredients=[])
