import numpy as np
import pytest
from scipy.stats import kstest

import flexetas as fx
from tests.checks.truth import day, etas, shock


@pytest.fixture(scope="module")
def fitted():
    catalog = etas(p=1.4, k=0.006).simulate(day(0), day(600), history=shock(time=-0.01), seed=0)
    return catalog.table["parent"].to_numpy(), fx.fit(catalog, "etas-uniform", history=shock())


def test_events_are_kept_as_often_as_they_are_background(fitted):
    _, model = fitted
    kept = [np.isin(model.catalog.time, fx.decluster(model, seed=seed).time) for seed in range(200)]
    probabilities = model.events["background_probability"]
    assert np.abs(np.mean(kept, axis=0) - probabilities).max() < 4.5 * 0.5 / np.sqrt(200)
    assert np.mean(kept) == pytest.approx(probabilities.mean(), abs=0.003)


def test_a_declustered_catalog_is_poisson_and_keeps_its_selection(fitted):
    _, model = fitted

    def p_value(catalog):
        gaps = np.diff(catalog.time).astype(float)
        return kstest(gaps / gaps.mean(), "expon").pvalue

    declustered = fx.decluster(model, seed=1)
    assert p_value(model.catalog) < 1e-6 and p_value(declustered) > 0.01
    assert (declustered.region, declustered.end) == (model.region, model.end)
    assert declustered.fingerprint() == fx.decluster(model, seed=1).fingerprint()


def root_and_depth(parents, row):
    depth = 0
    while parents[row] >= 0:
        row, depth = parents[row], depth + 1
    return row, depth


def test_trees_follow_their_links_and_find_the_true_families(fitted):
    true_parents, model = fitted
    trees = fx.family_trees(model)
    walked = [root_and_depth(trees["parent"].to_numpy(), row) for row in trees.index]
    np.testing.assert_array_equal(trees[["family", "generation"]], walked)
    assert trees["generation"].max() >= 3
    assert set(trees.loc[trees["generation"] == 0, "parent"]) == {-1, -2}
    true_families = [root_and_depth(true_parents, row)[0] for row in trees.index]
    assert np.mean(trees["family"] == true_families) > 0.8


@pytest.mark.parametrize("function", [fx.decluster, fx.family_trees])
def test_a_model_without_events_is_refused(function):
    with pytest.raises(fx.InputError, match="built from parameters"):
        function(etas())
