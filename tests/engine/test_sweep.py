"""The kernels of the E step, run through `Pairs`, against the dense matrix of probabilities."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from flexetas.core.e_step import Pairs, Terms
from flexetas.engine import pair_lists, sweep
from flexetas.numerics import pairs as pairs_module
from tests.engine.inputs import LATTICE, clustered, table_of
from tests.twins import sweep as twin

# Positions are rounded to 1/128 of a node, which moves a term by up to about 0.1%.
ROUNDING = 1.5e-3
SOURCES, WEIGHTS = clustered(70)
POINTS = SOURCES[:, :3].copy()


def dense(terms, function=twin.probabilities, sources=SOURCES):
    model = terms.background, terms.weights, terms.table, terms.scaling, LATTICE.axes
    return function(sources[:, :3], sources, *model)


@pytest.fixture(params=[0.0, 0.4])
def terms(request):
    return Terms(np.linspace(0.01, 0.05, 70), WEIGHTS, table_of(mixed=True), request.param)


@pytest.fixture
def pairs():
    return Pairs(POINTS, SOURCES, LATTICE, "exact", scaled=True)


def test_sweep_matches_the_dense_matrix(pairs, terms):
    found, (intensity, p) = pairs.expect(terms), dense(terms)
    assert_allclose(found.intensity, intensity, rtol=ROUNDING)
    assert_allclose(found.offspring, p.sum(axis=0), rtol=ROUNDING)
    assert_allclose(found.counts, dense(terms, twin.counts_at_nodes), atol=0.01)
    assert found.background_probability.sum() + found.offspring.sum() == pytest.approx(
        70, rel=1e-12
    )
    assert found.counts.sum() == pytest.approx(found.offspring.sum(), rel=1e-12)


def test_stretch_is_the_derivative_of_the_log_intensities(pairs, terms):
    # The step spans a node or so, which averages over the kinks of the interpolant.
    up, down = (replace(terms, scaling=terms.scaling + step) for step in (0.05, -0.05))
    slope = np.log(dense(up)[0] / dense(down)[0]).sum() / 0.1
    assert pairs.expect(terms).stretch[1] == pytest.approx(slope, abs=0.3)


def test_stretch_has_no_jumps_that_would_keep_a_fit_from_settling(pairs, terms):
    scalings = terms.scaling + np.linspace(0, 0.02, 21)
    stretch = [pairs.expect(replace(terms, scaling=scaling)).stretch[1] for scaling in scalings]
    assert np.abs(np.diff(stretch, 2)).max() < 0.05 * np.abs(np.diff(stretch)).mean()


def test_largest_change_and_likeliest_parents(pairs, terms):
    other = replace(terms, weights=WEIGHTS[::-1].copy(), table=table_of())
    before, after = pairs.expect(terms), pairs.expect(other)
    p = dense(terms)[1]
    change = np.abs(dense(other)[1] - p).max()
    assert pairs.largest_change(before, after) == pytest.approx(change, rel=ROUNDING)
    parents, probabilities = pairs.likeliest_parents(before)
    assert_array_equal(parents, np.r_[-1, p.argmax(axis=1)[1:]])
    assert_allclose(probabilities, p.max(axis=1), rtol=ROUNDING)


def test_lists_too_long_to_keep_give_the_same_result(pairs, terms, monkeypatch):
    monkeypatch.setattr(pairs_module, "MOST_PAIRS_KEPT", 0)
    unkept = Pairs(POINTS, SOURCES, LATTICE, "exact")
    assert unkept.listings is None
    assert_array_equal(unkept.expect(terms).offspring, pairs.expect(terms).offspring)


@pytest.mark.parametrize("scaling", [0.0, 0.4])
def test_grouped_sweep_stays_near_the_dense_matrix(scaling):
    sources, weights = clustered(900)
    terms = Terms(np.full(900, 0.3), weights / 10, table_of(mixed=True), scaling)
    pairs = Pairs(sources[:, :3].copy(), sources, LATTICE, "grouped", scaled=scaling > 0)
    intensity, p = dense(terms, sources=sources)
    pairs.regroup(terms.triggers, intensity)
    found = pairs.expect(terms)
    assert sum(len(listing.entries[1]) for listing in pairs.listings) < 0.5 * 900 * 899 / 2
    assert_allclose(found.intensity, intensity, rtol=0.01)
    assert_allclose(found.offspring, p.sum(axis=0), rtol=0.02, atol=0.005)
    assert_allclose(pairs.likeliest_parents(found)[1], p.max(axis=1), atol=0.005)


@pytest.mark.parametrize("stride", [1, 7, 100])
def test_log_moments(stride):
    assert_allclose(pair_lists.log_moments(SOURCES, stride), twin.log_moments(SOURCES, stride))


def test_add_at_counts_repeated_indices():
    totals, indices, values = np.ones(4), np.array([3, 0, 3], np.uint32), np.array([1.0, 2, 4])
    sweep.add_at(totals, indices, values)
    assert_array_equal(totals, 1 + np.bincount(indices, values))
