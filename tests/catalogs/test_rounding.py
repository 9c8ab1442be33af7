"""Rounded magnitudes and coordinates: finding the steps, and b-values that allow for them."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import flexetas as fx
from flexetas.catalogs.completeness import warn_about_quality
from flexetas.catalogs.rounding import coordinate_steps, magnitude_steps
from flexetas.core.magnitudes import MagnitudeLaw
from tests.catalogs.made_up import random_table

pytestmark = pytest.mark.filterwarnings("error")


def stepped(table, step, first):
    """The magnitudes on steps from `first` up, printed with two decimals."""
    return table.assign(magnitude=(first + (table["magnitude"] - 3) // step * step).round(2))


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.sampled_from([0.01, 0.05, 0.085, 0.1, 0.13, 0.2, 0.25, 1 / 3, 0.5]), st.integers(0, 99))
def test_b_values_are_right_for_any_step_and_offset(step, hundredths):
    first = 3 + hundredths / 100
    catalog = fx.Catalog(stepped(random_table(20_000, b=1.1), step, first))
    assert magnitude_steps(catalog.magnitude).size == pytest.approx(step, rel=0.01)
    for threshold in (first, first - step / 2, first + 1.5 * step):
        for method in ("classic", "positive"):
            found = fx.b_value(catalog, threshold, method=method)
            assert found.value == pytest.approx(1.1, abs=3 * found.standard_error)
    assert MagnitudeLaw.estimate(catalog.magnitude).b_value == pytest.approx(1.1, abs=0.05)


@pytest.mark.parametrize(("step", "first"), [(0.2, 3.0), (0.1, 3.05)])
def test_a_few_magnitudes_show_their_steps(step, first):
    counts = np.array([0, 1, 0, 2, 5, 3])
    table = random_table(6).assign(magnitude=first + step * counts)
    expected = np.log10(1 + 1 / counts.mean()) / step
    assert fx.b_value(table, first).value == pytest.approx(expected)


@pytest.mark.parametrize("threshold", [3.2, 3.25])
def test_tenths_mixed_with_hundredths_give_the_right_b_value(threshold):
    table = random_table(100_000)
    coarse = table["time"] < "2020-08-01"
    rounded = np.where(coarse, table["magnitude"].round(1), table["magnitude"].round(2))
    found = fx.b_value(fx.Catalog(table.assign(magnitude=rounded)), threshold)
    assert found.value == pytest.approx(1, abs=3 * found.standard_error)


def test_b_positive_has_an_honest_error_and_withstands_a_change_of_completeness():
    errors = []
    for seed in range(60):
        table = stepped(random_table(3000, seed), 0.1, 3)
        table = table[(table["magnitude"] > 3.65) | (table["time"] > "2020-10-01")]
        found = fx.b_value(fx.Catalog(table), 3, method="positive")
        errors.append((found.value - 1) / found.standard_error)
    assert abs(np.mean(errors)) < 0.4 and np.std(errors) == pytest.approx(1, abs=0.25)
    assert fx.b_value(fx.Catalog(table), 3).value < 0.75


def test_bad_arguments_of_b_value_are_named():
    catalog = fx.Catalog(random_table(100))
    for arguments, keywords, message in (
        ([catalog.magnitude], {}, "Expected a Catalog"),
        ([catalog, "high"], {}, "threshold must be"),
        ([catalog, 9], {}, "different magnitudes"),
        ([catalog], {"method": "aki"}, "'classic' or 'positive'"),
    ):
        with pytest.raises(fx.InputError, match=message):
            fx.b_value(*arguments, **keywords)


UNEVEN = {
    "even tenths preferred": lambda m, u: np.where(u < 0.4, np.round(m * 5) / 5, m.round(1)),
    "halves preferred": lambda m, u: np.where(u < 0.2, np.round(m * 2) / 2, m.round(1)),
    "steps of 0.2": lambda m, u: np.round(m * 5) / 5,
    "converted": lambda m, u: (0.85 * m.round(1) + 0.4).round(2),
    "converted and rounded again": lambda m, u: (0.8 * m.round(1) + 0.6).round(1),
    "stretched and rounded again": lambda m, u: (1.2 * m.round(1) - 0.6).round(1),
    "two scales": lambda m, u: np.where(u < 0.5, (1.5 * (m / 1.5).round(1)).round(2), m.round(2)),
}


@pytest.mark.parametrize("kind", UNEVEN)
def test_no_threshold_above_the_stated_completeness_is_called_incomplete(kind):
    table, generator = random_table(60_000), np.random.default_rng(2)
    table = table[generator.random(len(table)) < 10 ** (3 * (table["magnitude"] - 3.5))]
    rounded = UNEVEN[kind](table["magnitude"], generator.random(len(table)))
    catalog = fx.Catalog(table.assign(magnitude=rounded))
    stated = fx.completeness(catalog)
    assert stated == pytest.approx(3.5, abs=0.21)
    for tenths in range(10):
        with warnings.catch_warnings(action="error"):
            warn_about_quality(catalog.select(min_magnitude=round(stated + tenths / 10, 2)))
    with pytest.warns(fx.FlexetasWarning, match=f"about {stated:g}"):
        warn_about_quality(catalog.select(min_magnitude=3))


def clustered(size=2000, spread=0.03):
    generator = np.random.default_rng(0)
    centres = generator.uniform([-72, -35], [-70, -30], (20, 2))
    return (centres[generator.integers(20, size=size)] + generator.normal(0, spread, (size, 2))).T


@pytest.mark.parametrize("offset", [0, 0.5])
@pytest.mark.parametrize("step", [0.5, 0.25, 0.1, 0.05, 1 / 60, 0.01])
def test_the_step_of_coordinates_is_found(step, offset):
    places = ((np.round(clustered() / step) + offset) * step).round(4).astype(np.float32)
    assert np.all(coordinate_steps(*places.astype(float)) == step)


def test_only_the_coarse_part_of_a_catalog_counts_as_rounded():
    places = clustered().round(3)
    assert not coordinate_steps(*places).any()
    places[:, :600] = places[:, :600].round(1)
    steps = coordinate_steps(*places)
    assert np.all(steps[:600] == 0.1) and np.mean(steps[600:] > 0) < 0.01


def test_a_pile_or_a_tight_cluster_is_no_grid():
    places = clustered().round(4)
    places[:, :500] = [[-71.0], [-33.0]]
    assert not coordinate_steps(*places).any()
    assert not coordinate_steps(*np.random.default_rng(0).normal(9, 1e-4, (2, 900)).round(5)).any()
