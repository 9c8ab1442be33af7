"""The simulator against the laws that it should follow."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import flexetas as fx
from flexetas.core import simulation
from flexetas.models import presets
from tests.models.simulated import (
    IN_DEGREES,
    IN_KM,
    L_SHAPE,
    START,
    catalog_of,
    day,
    days,
    true_model,
)
from tests.twins.lookup import shape_matrix

WIDE = fx.Region.box(-20, 20, -20, 20)
# Tests of fit below reject a true law once in a thousand seeds.
LEVEL = 0.001


def assert_poisson(count, mean):
    assert abs(count - mean) < 3.3 * np.sqrt(mean)


@pytest.mark.parametrize("q", [2.0, None])
def test_offspring_of_one_parent_follow_the_formulas(q):
    law = replace(IN_DEGREES, k=0.002, a=3.5, q=q, gamma=0.4, axis_ratio=3, theta=25)
    model = true_model(law, WIDE, max_magnitude=4.2)
    events = model.simulate(START, day(50), seed=0, history=catalog_of(-0.02, 1, 2, 8.0))
    children = events[events.table["parent"].to_numpy() == -2]
    spent, due = law.until(np.array([0.02, 50.02]), 4)
    assert_poisson(len(children), due - spent)
    values, vectors = np.linalg.eigh(shape_matrix(3, 25))
    a, b = (np.c_[children.longitude - 1, children.latitude - 2] @ vectors / np.sqrt(values)).T
    uniforms = (
        (law.until(days(children) + 0.02, 4) - spent) / (due - spent),
        law.within(np.hypot(a, b), 4),
        np.arctan2(a, b) / (2 * np.pi) % 1,
    )
    for uniform in uniforms:
        assert stats.kstest(uniform, "uniform").pvalue > LEVEL


def test_counts_parents_and_magnitudes_of_a_whole_catalog():
    law = replace(IN_DEGREES, q=3.0)
    catalog = true_model(law, WIDE, background_rate=40, b_value=1.2).simulate(
        START, day(500), seed=0, max_magnitude=6
    )
    parent, time, m = catalog.table["parent"].to_numpy(), days(catalog), catalog.magnitude - 4
    triggered = np.flatnonzero(parent >= 0)
    assert_poisson(len(catalog) - len(triggered), 40 * 500)
    assert (parent[triggered] < triggered).all()
    for chosen in (m < 0.5, m >= 1, time > 495):
        assert_poisson(chosen[parent[triggered]].sum(), law.until(500 - time, m)[chosen].sum())
    assert m.max() <= 2
    shares = -np.diff(10 ** (-1.2 * np.linspace(0, 2, 11)))
    assert (
        stats.chisquare(np.histogram(m, 10, (0, 2))[0], len(m) * shares / shares.sum()).pvalue
        > LEVEL
    )


def test_a_uniform_background_fills_a_polygon_evenly():
    catalog = true_model(replace(IN_KM, k=0.0), L_SHAPE, background_rate=100).simulate(
        START, day(200), seed=0
    )
    corner = fx.Region.box(10, 11, 41, 42)
    assert_poisson(len(catalog), 20000)
    assert_poisson(len(catalog.select(region=corner)), 20000 * corner.area / L_SHAPE.area)
    assert stats.kstest(days(catalog) / 200, "uniform").pvalue > LEVEL


def test_the_papers_set_up():
    model = presets.synthetic_model()
    assert model.background.per_day == pytest.approx(0.6, rel=1e-3)
    assert model.background.rate([-2.5, -1, 1], 0.0) == pytest.approx([0, 0.0125, 0.0625])
    r, lag, c, p, d, q = 0.1, 2.0, 0.0327, 1.0947, 0.00204, 1.668
    g = (q - 1) / (np.pi * d) * (1 + r**2 / d) ** -q * (p - 1) / c * (1 + lag / c) ** -p
    found = model.magnitude_productivity(6) * model.triggering_density(r, lag)
    assert found == pytest.approx(0.2 * np.exp(1.7 * 2) * g, rel=0.005)
    catalog = presets.synthetic_catalog(0)
    parent = catalog.table["parent"].to_numpy()
    assert_poisson((parent == -1).sum(), 0.6 * 2400)
    assert_poisson(((parent == -1) & (catalog.longitude < 3)).sum(), 0.1 * 2400)
    assert (parent < np.arange(len(catalog))).all() and (parent == -2).any()


def test_a_seed_fixes_the_catalog_and_later_history_is_ignored():
    def simulate(seed, times):
        return (
            true_model()
            .simulate(START, day(100), seed=seed, history=catalog_of(times, 11, 41, 7, end=day(60)))
            .table
        )

    assert simulate(5, [-1]).equals(simulate(5, [-1, 0, 50]))
    assert not simulate(5, [-1]).equals(simulate(6, [-1]))


def test_a_supercritical_model_stops_and_says_so(monkeypatch):
    monkeypatch.setattr(simulation, "MOST_EVENTS", 5000)
    with pytest.warns(fx.FlexetasWarning, match="stopped"):
        catalog = true_model(replace(IN_KM, k=1.0)).simulate(START, day(100), seed=0)
    assert 4000 < len(catalog) < 6000


def test_an_empty_simulation_is_a_catalog():
    assert len(true_model(background_rate=1e-9).simulate(START, day(1), seed=0)) == 0


@pytest.mark.parametrize(
    "options",
    [
        {"seed": -1},
        {"seed": "one"},
        {"max_magnitude": 3},
        {"max_magnitude": np.nan},
        {"max_magnitude": "big"},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises(fx.InputError, match=next(iter(options))):
        true_model().simulate(START, day(1), **options)
